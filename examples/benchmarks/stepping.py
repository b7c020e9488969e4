"""Nanoseconds per step of one cell: `simulate` and `Stepper.step` beside plain C and the peers.

    python stepping.py [--thevenin-python OTHER_ENVIRONMENT/bin/python]

Each mode of `simulate` is set beside a C loop of the same equations and mode, and `Stepper.step`
beside an empty numba function that takes the arguments of its compiled part. NREL's thevenin is no
dependency of ours, so it runs in an environment of its own (`pip install thevenin`). It has no
kinetics, so its work is lighter.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np
from yardstick import FLAGS, best_seconds, compile_loop, drive, ten_branch_cell, verdict

import eis2mod_pybamm as e2m
from eis2mod_pybamm.simulation.tape import tape_of

SOC0 = 0.8
# Whether the load is a power, whether the thermal model runs, and the target in times C.
MODES = {
    "current": (False, False, 1.2),
    "current, thermal": (False, True, 1.2),
    "power": (True, False, 1.5),
    "power, thermal": (True, True, 1.5),
}
STEPPER_TARGET, STEPPER_CALLS = 10, 2000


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


def compare_modes(cell: e2m.CellModel, loop: Callable[..., np.ndarray], steps: int) -> float:
    """Returns the C loop's seconds per step under a current."""
    time_s, current_a = drive(steps, cell.capacity_ah)
    celsius = 20 + 10 * np.sin(time_s / 900)
    runs, difference = {}, 0.0
    for mode, (is_power, is_thermal, _) in MODES.items():
        temperature = {"ambient_c" if is_thermal else "temperature_c": celsius}
        ours = partial(e2m.simulate, cell, time_s, soc0=SOC0, **temperature)
        load = ours(current_a)["power_w"].to_numpy() if is_power else current_a
        runs[mode, "ours"] = ours = partial(ours, **{"power_w" if is_power else "current_a": load})
        runs[mode, "C"] = plain = partial(
            loop, cell, time_s, load, celsius, SOC0, is_power=is_power, is_thermal=is_thermal
        )
        difference = np.maximum(difference, np.abs(plain() - ours()["voltage_v"].to_numpy()).max())
    if not difference < 1e-6:
        raise SystemExit(f"The C loop's voltage differs by {difference:g} V.")
    ns = {key: 1e9 * seconds / steps for key, seconds in best_seconds(runs, 15).items()}
    print(f"\n{cell.name}; the C loop's voltage equals simulate's within {difference:.0e} V")
    print(
        f"{'simulate':<18}{'ns':>7}{'C, ns':>7}{'/ C under a current':>21}{'/ C':>9}{'target':>8}"
    )
    for mode, (*_, target) in MODES.items():
        own, plain_ns = ns[mode, "ours"], ns[mode, "C"]
        times = f"{own:7.0f}{plain_ns:7.0f}{own / ns['current', 'C']:21.2f}"
        print(f"{mode:<18}{times}{verdict(own / plain_ns, target)}")
    return ns["current", "C"] / 1e9


@numba.njit(nogil=True)
def empty(address, numbers, settings, values, states, is_power, is_thermal):
    return True


def compare_stepper(cell: e2m.CellModel) -> None:
    stepper = e2m.Stepper(cell)
    start = stepper.initial_state(0.5, temperature_c=20)
    amperes = drive(STEPPER_CALLS, cell.capacity_ah / 4)[1].tolist()
    numbers, settings, values = tape_of(cell).numbers, np.zeros(12), np.zeros(60)

    def call_empty() -> None:
        for _ in amperes:
            empty(1, numbers, settings, values, 20, False, False)

    def step(is_power: bool, is_thermal: bool) -> None:
        state, ambient_c = start, 20.0 if is_thermal else None
        for each in amperes:
            if is_power:
                state = stepper.step(state, 1.0, power_w=3.6 * each, ambient_c=ambient_c)
            else:
                state = stepper.step(state, 1.0, current_a=each, ambient_c=ambient_c)

    runs = {"empty": call_empty} | {mode: partial(step, *MODES[mode][:2]) for mode in MODES}
    ns = {name: 1e9 * each / STEPPER_CALLS for name, each in best_seconds(runs, 50).items()}
    print(f"{'Stepper.step':<18}{'ns':>7}{'empty call, ns':>28}{'/ empty':>9}{'target':>8}")
    for mode in MODES:
        ratio = ns[mode] / ns["empty"]
        print(f"{mode:<18}{ns[mode]:7.0f}{ns['empty']:28.0f}{verdict(ratio, STEPPER_TARGET)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--thevenin-python", metavar="PATH", help="a Python that has thevenin")
    parser.add_argument("--steps", type=int, default=100_000, help="for us and for C")
    parser.add_argument("--peer-steps", type=int, default=600, help="0 leaves the peers out")
    arguments = parser.parse_args()
    cell, steps, peer_steps = ten_branch_cell(), arguments.steps, arguments.peer_steps
    warnings.simplefilter("ignore", e2m.RangeWarning)
    print(f"{steps:,} steps of 1 s, the best of 15; C is compiled with {' '.join(FLAGS)}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        loop, peers = compile_loop(Path(folder)), {}
        for each in (e2m.demo_model(), cell):
            plain_s = compare_modes(each, loop, steps)
            compare_stepper(each)
        if peer_steps:
            peers["stock PyBaMM Thevenin"] = stock_pybamm_seconds(cell, peer_steps)
        if peer_steps and arguments.thevenin_python:
            python = arguments.thevenin_python
            peers["NREL thevenin"] = thevenin_seconds(python, cell, peer_steps, Path(folder))
    for name, seconds in peers.items():
        each_s = seconds / peer_steps
        print(f"{name}, once: {1e9 * each_s:,.0f} ns a step, {each_s / plain_s:,.0f} times C")


if __name__ == "__main__":
    main()
