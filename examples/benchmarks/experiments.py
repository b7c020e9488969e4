"""Experiments beside PyBaMM's, and what a BMS and a controller in Python cost.

    python experiments.py [accuracy] [speed]

The targets: each step's duration within 0.2 % or 1 s of PyBaMM's on the exported model, and the
voltage within 1 mV RMSE; a CC-CV cycle 50 times faster than there; a BMS at most 1.5 times the run
without one; 96s4p stepped from Python at most 2 times one call; time linear in cells and rows.
"""

import os
import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from pack_speed import MISMATCH
from yardstick import all_seconds, drive

import eis2mod_pybamm as e2m

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

CCCV = ("Discharge at 1C until 3 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20")
BMS = e2m.Bms(
    soc_min=0.05,
    soc_max=0.95,
    temperature_max_c=55,
    charge_c_rate={-10: 0.05, 0: 0.3, 25: 2.0},
    discharge_c_rate=3,
)


def experiments() -> dict[str, tuple[object, dict[str, float]]]:
    """Each with its start. Those with `ambient_c` run the thermal model."""
    step, time_s = pybamm.step, np.arange(121.0)
    swing = np.random.default_rng(0).normal(size=time_s.size).cumsum()
    ramps = np.column_stack([time_s, 3 + 4 * np.sin(swing)])
    pulse = (
        "Discharge at 2C for 10 seconds",
        "Rest for 40 seconds",
        "Charge at 1.5C for 10 seconds",
    )
    listed = {
        "CC-CV cycle": ([CCCV], {"soc0": 0.9}),
        "pulses": ([(*pulse, "Rest for 10 minutes")] * 3, {"soc0": 0.5, "temperature_c": 0}),
        "power": (["Discharge at 20 W until 2.9 V", "Charge at 12 W until 4.1 V"], {"soc0": 0.8}),
        "slow": (["Discharge at C/20 until 2.7 V", "Rest for 5 hours"], {"soc0": 0.4}),
        "hold low": (
            ["Discharge at 3 A for 2 hours or until 3.3 V", "Hold at 3.3 V until 200 mA"],
            {"soc0": 0.6, "temperature_c": 10},
        ),
        "voltage jump": (
            ["Hold at 3.9 V for 5 minutes", "Hold at 3.6 V until C/5"],
            {"soc0": 0.55},
        ),
        "self-heating": (
            ["Discharge at 2C until 3 V", "Rest for 20 minutes", *CCCV[1:]],
            {"soc0": 0.9, "ambient_c": -5},
        ),
        "temperatures": (
            [
                step.string("Discharge at 1C for 10 minutes", temperature="35oC"),
                step.string("Discharge at 1C until 3.2 V", temperature="-5oC"),
                step.string("Rest for 30 minutes", temperature="15oC"),
            ],
            {"soc0": 0.9, "ambient_c": 35},
        ),
        "drive cycle": (
            [step.current(ramps, duration=400), step.rest(100)],
            {"soc0": 0.7, "temperature_c": 15},
        ),
        "power cycle": (
            [step.power(ramps * [1, 3], duration=3000, termination="< 3.1 V"), step.rest(60)],
            {"soc0": 0.25, "ambient_c": 20},
        ),
    }
    return {name: (pybamm.Experiment(steps), start) for name, (steps, start) in listed.items()}


def in_pybamm(model: e2m.CellModel, experiment: object, start: dict, **tolerances: float) -> object:
    celsius = start.get("ambient_c", start.get("temperature_c", 25))
    thevenin, values = e2m.to_pybamm(
        model, thermal="ambient_c" in start, temperature_c=celsius, initial_soc=start["soc0"]
    )
    solver = {"solver": pybamm.IDAKLUSolver(**tolerances)} if tolerances else {}
    return pybamm.Simulation(thevenin, experiment, parameter_values=values, **solver)


def misses(model: e2m.CellModel, experiment: object, start: dict) -> tuple[float, float]:
    """The worst step's error in duration, as a share of what is allowed, and its RMSE in mV.

    Each step is compared on its own clock, at even times.
    """
    solution = in_pybamm(model, experiment, start, rtol=1e-8, atol=1e-8).solve()
    theirs = [step for cycle in solution.cycles for step in cycle.steps]
    ours = [rows for _, rows in e2m.run_experiment(model, experiment, **start).groupby("step")]
    late, rmse_mv = [], []
    for reference, rows in zip(theirs, ours, strict=True):
        time_s, duration_s = rows["time_s"] - rows["time_s"].iloc[0], np.ptp(reference.t)
        late.append(abs(time_s.max() - duration_s) / max(0.002 * duration_s, 1.0))
        even_s = np.linspace(0, min(duration_s, time_s.max()), 2002)[1:-1]
        error_v = np.interp(even_s, time_s, rows["voltage_v"])
        error_v -= reference["Voltage [V]"](reference.t[0] + even_s)
        rmse_mv.append(1e3 * np.sqrt(np.mean(error_v**2)))
    return max(late), max(rmse_mv)


def accuracy(model: e2m.CellModel) -> None:
    print(f"{'worst step of':<16}{'duration / allowed':>20}{'RMSE, mV':>10}")
    for name, each in experiments().items():
        late, rmse_mv = misses(model, *each)
        print(f"{name:<16}{late:20.2f}{rmse_mv:10.2f}{'  MISSED' * bool(max(late, rmse_mv) > 1)}")


def report(title: str, slow: object, fast: object, is_missed: object, turns: int = 15) -> None:
    """The median over turns of the first one's time over the second's."""
    all_seconds({"slow": slow, "fast": fast}, 1)  # compiles
    seconds = all_seconds({"slow": slow, "fast": fast}, turns)
    ratio = np.median(seconds["slow"] / seconds["fast"])
    each_ms = " / ".join(f"{1e3 * np.median(each):.3g}" for each in seconds.values())
    print(f"{title:<66}{ratio:7.2f}  ({each_ms} ms){'  MISSED' * bool(is_missed(ratio))}")


def is_costly(ratio: float) -> bool:
    return ratio > 1.5


def cell_stepped(model: e2m.CellModel, current_a: np.ndarray, bms: e2m.Bms | None = None) -> None:
    stepper = e2m.Stepper(model, bms=bms)
    state = stepper.initial_state(0.8)
    for amperes in current_a.tolist():
        state = stepper.step(state, 1.0, current_a=amperes)


def stepped(pack: e2m.Pack, current_a: np.ndarray) -> None:
    stepper = e2m.Stepper(pack)
    state = stepper.initial_state(0.8, temperature_c=20)
    for amperes in current_a[1:].tolist():
        limited_a = amperes if state.cell_voltage_min_v > 2.5 else 0.0
        state = stepper.step(state, 1.0, current_a=limited_a, ambient_c=20.0)


def speed(model: e2m.CellModel) -> None:
    cycle = pybamm.Experiment([CCCV]), {"soc0": 0.9}
    ours, built = partial(e2m.run_experiment, model, [CCCV], soc0=0.9), in_pybamm(model, *cycle)
    first = lambda: in_pybamm(model, *cycle).solve()  # noqa: E731
    report("CC-CV, PyBaMM over ours", first, ours, lambda x: x < 50)
    report("  once PyBaMM has built its model", built.solve, ours, lambda x: x < 50)

    cooling = {"conductance_w_per_k": 0.3, "neighbour_w_per_k": 0.1, "coolant_w_per_k": 80.0}
    pack = e2m.Pack(model, 96, 4, **cooling, **MISMATCH)
    time_s, current_a = drive(3601, model.nominal_capacity_ah)
    days_s = np.arange(0.0, 5 * 86_400, 900.0)
    daily_w = 2.0 * np.sin(2 * np.pi * days_s / 86_400)
    long_s, long_a = drive(28_001, model.nominal_capacity_ah)
    warming, fixed = {"ambient_c": 20.0, "soc0": 0.8}, {"soc0": 0.8}
    loads = {
        "a drive in amperes": (time_s, "current_a", current_a, warming),
        "a drive in watts": (time_s, "power_w", 3.6 * current_a, warming),
        "a drive at a fixed temperature": (time_s, "current_a", current_a, fixed),
        "eight hours of that": (long_s, "current_a", long_a, fixed),
        "a charge that it always limits": (
            time_s[:1200],
            "current_a",
            -10.5,
            warming | {"soc0": 0.1},
        ),
        "days of storage in rows of 900 s": (days_s, "power_w", daily_w, warming | {"soc0": 0.9}),
    }
    for system, simulate in (("96s4p", pack.simulate), ("a cell", partial(e2m.simulate, model))):
        for title, (times, name, load, start) in loads.items():
            scale = 1 if system == "a cell" else 4 if name == "current_a" else 384
            run = partial(simulate, times, **{name: scale * load}, **start)
            with_bms = partial(run, bms=BMS)
            report(f"With a BMS over without: {system}, {title}", with_bms, run, is_costly)
    run = partial(cell_stepped, model, current_a[:600])
    title = "With a BMS over without: a cell, stepped from Python"
    report(title, partial(run, bms=BMS), run, is_costly)

    whole = partial(pack.simulate, time_s, 4 * current_a, ambient_c=20.0, soc0=0.8, record=[])
    report(
        "96s4p from Python over one call",
        partial(stepped, pack, 4 * current_a),
        whole,
        lambda x: x > 2,
    )

    def charge(series: int, minutes: int) -> object:
        steps = [f"Charge at 1C for {minutes} minutes"]
        system = replace(pack, series=series, coolant_w_per_k=series)
        return partial(
            e2m.run_experiment, system, steps, soc0=0.1, ambient_c=20, bms=BMS, threads=1
        )

    report(
        "An experiment with 8 times the cells", charge(768, 5), charge(96, 5), lambda x: x > 10, 5
    )
    report(
        "An experiment with 8 times the rows", charge(96, 40), charge(96, 5), lambda x: x > 10, 5
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    for part in (accuracy, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(e2m.demo_model())
