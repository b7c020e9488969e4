"""A build from the Leaf's pulse tests beside PyBOP's Thevenin fit: error in mV, time and memory.

    python pulse_fit.py DATA [--pybop-python OTHER_ENVIRONMENT/bin/python]

DATA is that of accuracy.py. PyBOP is no dependency of ours, so it runs in an environment of its
own (`pip install pybop==26.3 pybamm==25.12.0 pandas`). Neither time holds the imports or the
reading of the files.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import log_builds
import numpy as np
import pandas as pd
import scoring
import yardstick

import eis2mod_pybamm as e2m

_COLUMNS = ["time_s", "current_a", "voltage_v"]
_WHOLE_PROCESS = (
    "import sys, pathlib, log_builds, eis2mod_pybamm as e2m;"
    "e2m.build(log_builds.leaf_campaign(pathlib.Path(sys.argv[1])))"
)


def pybop_figures(
    python: str, optimiser: str, campaign: e2m.Campaign, folder: Path
) -> scoring.Figures:
    discharges = [log for logs in log_builds.leaf_discharges(folder).values() for log in logs]
    job = {f"hppc_{n}": each.log[_COLUMNS].to_numpy().T for n, each in enumerate(campaign.logs)}
    job |= {f"discharge_{n}": log[_COLUMNS[:2]].to_numpy().T for n, log in enumerate(discharges)}
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "job.npz"), Path(scratch, "result.npz")
        np.savez(files[0], temperature_c=[each.temperature_c for each in campaign.logs], **job)
        quiet = os.environ | {"PYBAMM_DISABLE_TELEMETRY": "true"}
        words = [python, Path(__file__).with_name("peer_pybop.py"), *files, optimiser]
        subprocess.run(words, check=True, env=quiet, stdout=subprocess.DEVNULL)
        with np.load(files[1]) as saved:
            result = dict(saved)
    print(f"Ran PyBOP {result['version']} with {optimiser}")
    voltages = (result[f"voltage_{n}"] for n in range(len(discharges)))
    return log_builds.leaf_figures(folder, lambda _: next(voltages)) | {"s": result["seconds"]}


def print_whole_process(folder: Path) -> None:
    start = time.perf_counter()
    words = [sys.executable, "-W", "ignore", "-c", _WHOLE_PROCESS, folder.resolve()]
    subprocess.run(words, check=True, cwd=Path(__file__).parent)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"A whole process (targets 30 s and 1 GB): {seconds:.1f} s and {gigabytes:.2f} GB")


def print_comparison(folder: Path, pybop_python: str | None) -> None:
    print("\nNissan Leaf, measured at Oak Ridge National Laboratory")
    print_whole_process(folder)
    campaign = log_builds.leaf_campaign(folder)
    ours = log_builds.leaf(e2m.build(campaign), folder)
    rows = {"ours": ours | yardstick.best_seconds({"s": lambda: e2m.build(campaign)}, 3)}
    for optimiser in ("XNES", "SLSQP") if pybop_python else ():
        rows[f"PyBOP, {optimiser}"] = pybop_figures(pybop_python, optimiser, campaign, folder)
    table = pd.DataFrame(rows, dtype=float).T
    table["times ours"] = ratios = table["s"] / table["s"]["ours"]
    print(table.round(1).to_string())
    if missed := [name for name, ratio in ratios[1:].items() if ratio < 10]:
        print(f"MISSED (10 times as fast): {'; '.join(missed)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--pybop-python", metavar="PATH", help="a Python that has PyBOP")
    options = parser.parse_args()
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    print_comparison(options.data / "leaf_ornl", options.pybop_python)
