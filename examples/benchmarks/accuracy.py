"""Mean RMSE in mV of both methods, of calibration and of reduction.

    python accuracy.py [DATA]

DATA (default: $EIS2MOD_DATA) holds panasonic_18650pf, dfn_ecker2015 and lfp_26650, each with its
campaign.toml. Without it, only the bundled, simulated demo cell is scored.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m

METHODS = ("paper", "refined")
Groups = Mapping[str, Sequence[pd.DataFrame]]


def print_table(
    title: str, models: Mapping[str, e2m.CellModel], groups: Groups, soc0: float | None = None
) -> None:
    table = {
        name: [
            np.mean([e2m.validate(model, log, soc0).rmse_mv for log in logs])
            for model in models.values()
        ]
        for name, logs in groups.items()
    }
    print(f"\n{title}\n{pd.DataFrame(table, index=list(models)).round(1).to_string()}")


def built(folder: Path) -> dict[str, e2m.CellModel]:
    return {method: e2m.build(folder / "campaign.toml", method) for method in METHODS}


def indexed_logs(folder: Path) -> Groups:
    index = pd.read_csv(folder / "profiles" / "index.csv")
    return {
        kind: [e2m.read_log(folder / file) for file in rows.file]
        for kind, rows in index.groupby("kind")
    }


def panasonic(folder: Path) -> None:
    groups, fitted = {}, []
    for celsius in (25, 10, 0, -10, -20):
        paths = sorted(folder.glob(f"{celsius}degC/Drive*/*.mat"))
        fitted += [e2m.read_log(path) for path in paths if "Cycle_1" in path.name]
        groups[f"{celsius} C"] = [
            e2m.read_log(path) for path in paths if "Cycle_1" not in path.name
        ]
    for celsius in (10, -20):
        groups[f"from {celsius} C"] = [
            e2m.read_log(p) for p in folder.glob(f"{celsius}degC Trise/*.mat")
        ]
    models, start = built(folder), time.perf_counter()
    models["calibrated"] = e2m.calibrate(models["refined"], fitted, soc0=1.0, progress=True)
    seconds = time.perf_counter() - start
    print_table("Panasonic 18650PF, measured by Phillip Kollmeyer", models, groups, 1.0)

    (us06,) = [log for log in groups["25 C"] if "US06" in log.attrs["source"]]
    kelvin = e2m.validate(models["calibrated"], us06, 1.0, ambient_c=25).temperature_rmse_k
    print(f"Calibration on {len(fitted)} logs: {seconds:.0f} s")
    print(f"Predicted temperature on US06 at 25 C: {kelvin:.2f} K RMSE")
    with tempfile.TemporaryDirectory() as scratch:
        for method in METHODS:
            words = [
                "build",
                folder / "campaign.toml",
                "--method",
                method,
                "-o",
                Path(scratch, "cell.json"),
            ]
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "eis2mod_pybamm", *words], capture_output=True, check=True
            )
            seconds = time.perf_counter() - start
            print(f"eis2mod build --method {method}, whole process: {seconds:.1f} s")


def ecker(folder: Path) -> None:
    models, groups = built(folder), indexed_logs(folder)
    print_table("Ecker2015, simulated with PyBaMM's DFN", models, groups)
    logs = [log for log in groups["driving"] if log["temperature_c"][0] == 20]
    for count in (1, 2, 3):
        pair = models["refined"], e2m.reduce(models["refined"], count)
        voltages = [[e2m.validate(model, log).frame["voltage_v"] for model in pair] for log in logs]
        worst = max(np.sqrt(np.mean((full - small) ** 2)) for full, small in voltages)
        print(f"{count} branch(es) against all, worst driving log at 20 C: {1e3 * worst:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    data = parser.parse_args().data
    warnings.simplefilter("ignore", e2m.RangeWarning)
    demo = e2m.demo_campaign().parent
    print_table("Demo cell, simulated with PyBaMM's DFN", built(demo), indexed_logs(demo))
    if data:
        panasonic(data / "panasonic_18650pf")
        ecker(data / "dfn_ecker2015")
        lfp = data / "lfp_26650"
        title = "LFP 26650, measured by Gao and Onori (spectra) and Kawakita de Souza (logs)"
        print_table(title, built(lfp), {"UDDS": [e2m.read_log(lfp / "udds.csv")]}, 1.0)


if __name__ == "__main__":
    main()
