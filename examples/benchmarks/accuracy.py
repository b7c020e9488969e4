"""Mean RMSE in mV of both methods, of calibration and of reduction, with the targets.

    python accuracy.py [DATA] [--virtual STORE] [--priors]

DATA (default: $EIS2MOD_DATA) holds lg_m50, panasonic_18650pf, dfn_ecker2015 and lfp_26650, each
with its campaign.toml, and leaf_ornl. Without it, only simulated cells are scored. STORE keeps the
campaigns of six PyBaMM parameter sets, which take five minutes to make. --priors adds priors.py.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

import log_builds
import numpy as np
import pandas as pd
import priors
import scoring
import yardstick

import eis2mod_pybamm as e2m

METHODS = ("paper", "refined")


def print_table(title: str, models: Mapping[str, e2m.CellModel], folder: Path) -> None:
    score, targets = scoring.CELLS.get(folder.name, (scoring.simulated, {}))
    rows = {name: score(model, folder) for name, model in models.items()}
    table = pd.DataFrame(rows | ({"target": targets} if targets else {})).T
    print(f"\n{title}\n{table.round(1).to_string(na_rep='')}")
    refined = rows["refined"]
    if missed := [key for key, target in targets.items() if refined[key] > target]:
        print(f"MISSED: {', '.join(missed)}")
    if worse := [key for key, value in rows["paper"].items() if refined[key] > value]:
        print(f"WORSE than the paper's method: {', '.join(worse)}")


def print_against(title: str, found: scoring.Figures, targets: scoring.Figures) -> None:
    table = pd.DataFrame({"reached": found, "target": targets}).T[list(found)]
    print(f"\n{title}\n{table.round(1).to_string(na_rep='')}")
    if missed := [key for key, target in targets.items() if found[key] > target]:
        print(f"MISSED: {', '.join(missed)}")


def built(folder: Path) -> dict[str, e2m.CellModel]:
    return {method: e2m.build(folder / "campaign.toml", method) for method in METHODS}


def demo() -> None:
    campaign, folder = e2m.read_campaign(e2m.demo_campaign()), e2m.demo_campaign().parent
    models, logs = built(folder), scoring.indexed_logs(folder)
    print_table("Demo cell, simulated with PyBaMM's DFN", models, folder)
    model = models["refined"]
    again = e2m.build(scoring.remade(model, campaign))
    apart = ", ".join(f"{k} {scoring.apart_mv(model, again, v):.1f}" for k, v in logs.items())
    print(f"Fitted to its own noisy data, from itself (target 2): {apart}")
    for gain in (1.006, 0.994):
        misled = e2m.build(scoring.with_charge_gain(campaign, gain))
        cost = scoring.simulated(misled, folder)["1C"] - scoring.simulated(model, folder)["1C"]
        print(
            f"Slow charge current x{gain}, at 1C (target 3): costs {cost:.1f}, and moves the "
            f"voltage by {scoring.apart_mv(model, misled, logs['1C']):.1f}"
        )

    time_s, current = yardstick.drive(200_000, model.capacity_ah)
    celsius = np.full(time_s.size, 20.0)
    with tempfile.TemporaryDirectory() as scratch:
        loop = yardstick.compile_loop(Path(scratch))
        runs = {
            "C": lambda: loop(model, time_s, current, celsius, 0.8),
            "simulate": lambda: e2m.simulate(model, time_s, current, temperature_c=20, soc0=0.8),
        }
        np.testing.assert_allclose(runs["C"](), runs["simulate"]()["voltage_v"], atol=1e-8)
        best = yardstick.best_seconds(runs, 7)
    print(f"A step over one of a plain C loop (target 1.2): {best['simulate'] / best['C']:.2f}")


def panasonic(folder: Path) -> None:
    models, start = built(folder), time.perf_counter()
    models["calibrated"] = scoring.calibrated(models["refined"], folder)
    seconds = time.perf_counter() - start
    print_table("Panasonic 18650PF, measured by Phillip Kollmeyer", models, folder)
    print_against("Calibrated", scoring.panasonic(models["calibrated"], folder), scoring.CALIBRATED)

    (us06,) = [log for log in scoring.panasonic_logs(folder, 25) if "US06" in log.attrs["source"]]
    kelvin = e2m.validate(models["calibrated"], us06, 1.0, ambient_c=25).temperature_rmse_k
    print(f"Calibration on one log per temperature: {seconds:.0f} s")
    print(f"Predicted temperature on US06 at 25 C: {kelvin:.2f} K RMSE")
    with tempfile.TemporaryDirectory() as scratch:
        for method in METHODS:
            words = ["build", folder / "campaign.toml", "--method", method]
            words += ["-o", Path(scratch, "cell.json")]
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "eis2mod_pybamm", *words], capture_output=True, check=True
            )
            seconds = time.perf_counter() - start
            print(f"eis2mod build --method {method}, whole process (target 15): {seconds:.1f} s")
    campaign = e2m.read_campaign(folder / "campaign.toml")
    longer = scoring.with_more_rows(campaign, 10)
    runs = {"usual": lambda: e2m.build(campaign), "longer": lambda: e2m.build(longer)}
    best = yardstick.best_seconds(runs, 2)
    print(f"Ten times the log rows (target 2): {best['longer'] / best['usual']:.2f} times as long")


def ecker(folder: Path) -> None:
    models = built(folder)
    print_table("Ecker2015, simulated with PyBaMM's DFN", models, folder)
    logs = [log for log in scoring.indexed_logs(folder)["driving"] if log["temperature_c"][0] == 20]
    for count in (1, 2, 3):
        small = e2m.reduce(models["refined"], count)
        worst = max(scoring.apart_mv(models["refined"], small, [log]) for log in logs)
        print(f"{count} branch(es) against all, worst driving log at 20 C: {worst:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    parser.add_argument("--virtual", type=Path, metavar="STORE")
    parser.add_argument("--priors", action="store_true")
    options = parser.parse_args()
    if options.priors and not (options.data and options.virtual):
        parser.error("--priors needs DATA and --virtual")
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    demo()
    if data := options.data:
        title = "LG M50, measured at WMG, University of Warwick"
        print_table(title, built(data / "lg_m50"), data / "lg_m50")
        panasonic(data / "panasonic_18650pf")
        ecker(data / "dfn_ecker2015")
        title = "LFP 26650, measured by Gao and Onori (spectra) and Kawakita de Souza (logs)"
        print_table(title, built(data / "lfp_26650"), data / "lfp_26650")
        for name, (cell, campaign, score, targets) in log_builds.CASES.items():
            print_against(name, score(e2m.build(campaign(data / cell)), data / cell), targets)
    for name in scoring.VIRTUAL_SETS if options.virtual else ():
        folder = scoring.virtual_folder(name, options.virtual)
        print_table(f"{name}, simulated with PyBaMM's DFN", built(folder), folder)
    if options.priors:
        priors.print_sensitivities(data, options.virtual)


if __name__ == "__main__":
    main()
