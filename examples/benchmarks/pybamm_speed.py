"""Build and solve a 1 h, 1 Hz cycle in PyBaMM: our model against stock Thevenin.

    python pybamm_speed.py [cell.json]

The stock model has the same tables and PyBaMM's default settings. The target is 12 times its speed.
"""

import argparse
import os
import time
import warnings
from functools import partial

import numpy as np

import eis2mod_pybamm as e2m

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

TARGET = 12
VARIANTS = {
    "stock Thevenin": {"stock": True},
    "to_pybamm": {},
    "to_pybamm, time_scale_s=1": {"time_scale_s": 1.0},
    "to_pybamm, thermal=True": {"thermal": True},
}


def build_and_solve(cell, time_s, current_a, **options):
    """The seconds from the cell model to the voltage, and that voltage."""
    start = time.perf_counter()
    model, values = e2m.to_pybamm(cell, initial_soc=0.8, **options)
    values["Current function [A]"] = pybamm.Interpolant(time_s, current_a, pybamm.t)
    # No voltage limit may shorten the work.
    values.update({"Lower voltage cut-off [V]": 0, "Upper voltage cut-off [V]": 10})
    solution = pybamm.Simulation(model, parameter_values=values).solve()
    if solution.termination != "final time":
        raise SystemExit(f"The run ended early: {solution.termination}")
    voltage = solution["Voltage [V]"](time_s)
    return time.perf_counter() - start, voltage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", help="a model file (default: the simulated demo cell)")
    parser.add_argument("--seconds", type=int, default=3600, help="the length of the cycle")
    arguments = parser.parse_args()
    cell = e2m.load(arguments.model) if arguments.model else e2m.demo_model()
    warnings.simplefilter("ignore", e2m.Eis2modWarning)

    time_s = np.arange(arguments.seconds + 1.0)
    noise = np.convolve(np.random.default_rng(0).normal(size=time_s.size), np.ones(5) / 5, "same")
    current_a = cell.capacity_ah * (0.4 + 1.5 * noise)
    # PyBaMM ramps the current between samples; `simulate` follows that in short steps.
    fine_s = np.linspace(0, time_s[-1], 200 * arguments.seconds + 1)
    fine = partial(e2m.simulate, cell, fine_s, np.interp(fine_s, time_s, current_a), soc0=0.8)

    print(f"{cell.name}, {len(cell.branches)} branches, PyBaMM {pybamm.__version__}, best of 2")
    print(f"{'':<28}{'seconds':>8}{'speed-up':>10}{'mV RMSE from simulate':>24}")
    stock_s = None
    for name, options in VARIANTS.items():
        if "thermal" in options and not cell.thermal:
            continue
        reference = (fine(ambient_c=25.0) if "thermal" in options else fine()).voltage_v[::200]
        build_and_solve(cell, time_s[:3], current_a[:3], **options)  # loads the solver
        runs = [build_and_solve(cell, time_s, current_a, **options) for _ in range(2)]
        seconds = min(run[0] for run in runs)
        stock_s = stock_s or seconds
        error_mv = 1e3 * np.sqrt(np.mean((runs[0][1] - reference) ** 2))
        print(f"{name:<28}{seconds:8.2f}{stock_s / seconds:10.1f}{error_mv:24.3f}")
        if not options and stock_s / seconds < TARGET:
            print(f"  MISSED the target of {TARGET}")


if __name__ == "__main__":
    main()
