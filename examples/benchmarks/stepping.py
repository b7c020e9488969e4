"""Nanoseconds per step of one cell with ten branches: `simulate` beside plain C and the peers.

    python stepping.py [--thevenin-python OTHER_ENVIRONMENT/bin/python]

The targets are 200 ns, and 2 times the C loop. NREL's thevenin is no dependency of ours, so it runs
in an environment of its own (`pip install thevenin`). It has no kinetics, so its work is lighter.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from yardstick import FLAGS, best_seconds, compile_loop, drive, ten_branch_cell

import eis2mod_pybamm as e2m

SOC0 = 0.8


def stock_pybamm_seconds(cell: e2m.CellModel, steps: int) -> float:
    """PyBaMM's unmodified Thevenin with the same tables and its default solver, already built."""
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    time_s, current_a = drive(steps, cell.capacity_ah)
    model, values = e2m.to_pybamm(cell.replace(hysteresis_gamma=0.0), stock=True, initial_soc=SOC0)
    values["Current function [A]"] = pybamm.Interpolant(time_s, current_a, pybamm.t)
    simulation = pybamm.Simulation(model, parameter_values=values)
    simulation.build()
    start = time.perf_counter()
    solution = simulation.solve()
    solution["Voltage [V]"](time_s)
    if solution.termination != "final time":
        raise SystemExit(f"PyBaMM ended early: {solution.termination}")
    return time.perf_counter() - start


def thevenin_seconds(python: str, cell: e2m.CellModel, steps: int, folder: Path) -> float:
    at_25 = cell.lookup(cell.stacked_tables, cell.soc, 25.0)
    current_a = drive(steps, cell.capacity_ah)[1]
    job = {"soc": cell.soc, "tables": at_25, "current_a": current_a, "soc0": SOC0}
    np.savez(folder / "job.npz", capacity_ah=cell.capacity_ah, **job)
    script = Path(__file__).with_name("peer_thevenin.py")
    return float(json.loads(subprocess.check_output([python, script, folder / "job.npz"])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--thevenin-python", metavar="PATH", help="a Python that has thevenin")
    parser.add_argument("--steps", type=int, default=100_000, help="for us and for C")
    parser.add_argument("--peer-steps", type=int, default=600, help="0 leaves the peers out")
    arguments = parser.parse_args()
    cell, steps, peer_steps = ten_branch_cell(), arguments.steps, arguments.peer_steps
    time_s, current_a = drive(steps, cell.capacity_ah)
    celsius = 20 + 10 * np.sin(time_s / 900)
    simulate = partial(e2m.simulate, cell, time_s, soc0=SOC0)
    ours = partial(simulate, current_a, temperature_c=celsius)
    power_w = ours()["power_w"].to_numpy()

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = partial(compile_loop(Path(folder)), cell, time_s, current_a, celsius, SOC0)
        difference = np.abs(plain() - ours()["voltage_v"].to_numpy()).max()
        if not difference < 1e-9:
            raise SystemExit(f"The C loop's voltage differs by {difference:g} V.")
        runs = {
            f"plain C loop ({' '.join(FLAGS)})": plain,
            "simulate": ours,
            "simulate, thermal model": partial(simulate, current_a, ambient_c=celsius),
            "simulate, power": partial(simulate, power_w=power_w, temperature_c=celsius),
        }
        per_step = {name: seconds / steps for name, seconds in best_seconds(runs, 15).items()}
        if peer_steps:
            per_step["stock PyBaMM Thevenin"] = stock_pybamm_seconds(cell, peer_steps) / peer_steps
        if peer_steps and arguments.thevenin_python:
            seconds = thevenin_seconds(arguments.thevenin_python, cell, peer_steps, Path(folder))
            per_step["NREL thevenin"] = seconds / peer_steps

    print(f"{cell.name}; {steps:,} steps of 1 s, best of 15; the peers {peer_steps} steps, once")
    print(f"The C loop's voltage equals simulate's within {difference:.0e} V.")
    print(f"{'':<36}{'ns per step':>14}{'times C':>12}")
    plain_s = next(iter(per_step.values()))
    for name, seconds in per_step.items():
        print(f"{name:<36}{1e9 * seconds:14,.0f}{seconds / plain_s:12,.2f}")


if __name__ == "__main__":
    main()
