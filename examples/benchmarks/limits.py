"""Checks the power limits, of Python and of the C, by simulating them.

    python limits.py [MODEL...] [--cases N]

Each model is tried as it is and reduced to two branches; without any, the demo's is. The cases are
drawn at random. It needs gcc, and takes about a minute for each model.
"""

import argparse
import ctypes
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m

HORIZONS_S = 0.1, 1.0, 10.0, 30.0, 300.0, 3600.0
USER_STEPS = 10, 100, 1000, 3600
LIMITS = "discharge_w", "charge_w", "discharge_a", "charge_a"
_FINE_STEPS = 8000
_CAUSES = "fault", "voltage", "current", "soc", "peak_power"

_DRIVER = """
#include <string.h>
#include "cell.h"

int limits(const float *now, const float *given, const cell_bounds *bounds, cell_limits *found)
{
    cell_state state;
    cell_init(&state, 0.5f, 0.0f);
    memcpy(&state.now, now, sizeof state.now);
    return cell_power_limits(&state, given[0], given[1], bounds, found);
}
"""


class Case(NamedTuple):
    state: e2m.State
    horizon_s: float
    bounds: dict[str, Any]  # in the order of the C's struct


def cases(model: e2m.CellModel, count: int) -> Iterator[Case]:
    """Half are at rest, and half follow two pulses. A third have tighter bounds than the model."""
    random, stepper = np.random.default_rng(0), e2m.Stepper(model)
    for n in range(count):
        soc = random.choice([random.uniform(0, 0.15), random.uniform(0, 1), random.uniform(0, 1)])
        celsius, hysteresis = random.uniform(-20, 45), random.uniform(-1, 1)
        state = stepper.initial_state(soc, temperature_c=celsius, hysteresis=hysteresis)
        for seconds in random.permutation([60.0, 2.0]) if random.random() < 0.5 else ():
            most = e2m.power_limits(model, state=state, horizon_s=seconds)
            load = random.choice([most.discharge_a, most.charge_a]) * random.uniform(0.3, 1)
            state = stepper.run(state, np.linspace(0, seconds, 50), current_a=load)[1]
        is_tight, one_c = random.random() < 1 / 3, model.capacity_ah
        bounds = {
            "voltage_min_v": model.voltage_min_v + 0.3 * is_tight,
            "voltage_max_v": model.voltage_max_v - 0.1 * is_tight,
            "discharge_max_a": one_c * (4 if is_tight else 1000),
            "charge_max_a": one_c * (1.5 if is_tight else 1000),
            "soc_min": 0.05 * is_tight,
            "soc_max": 1 - 0.05 * is_tight,
        }
        yield Case(state, HORIZONS_S[n % len(HORIZONS_S)], bounds)


def compiled(model: e2m.CellModel, folder: Path) -> Callable[[Case], e2m.PowerLimits]:
    e2m.to_c(model, folder)
    (folder / "driver.c").write_text(_DRIVER)
    command = ["gcc", "-O2", "-shared", "-fPIC", "cell.c", "driver.c", "-o", "cell.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "cell.so"))

    def limits(case: Case) -> e2m.PowerLimits:
        now = e2m.Stepper(model).named(case.state).values()
        given = now, (case.state.temperature_c, case.horizon_s), case.bounds.values(), [0] * 8
        arrays = [np.array(list(each), "f4") for each in given]
        library.limits(*(each.ctypes.data_as(ctypes.c_void_p) for each in arrays))
        causes = (_CAUSES[n] for n in arrays[-1][4:].view("i4"))
        return e2m.PowerLimits(*arrays[-1][:4].tolist(), *causes)

    return limits


def spare(model: e2m.CellModel, case: Case, name: str, load: float, times: np.ndarray) -> dict:
    """What a run leaves of each bound, below zero if it is broken. A run that fails leaves -inf."""
    keyword, bounds = "power_w" if name.endswith("_w") else "current_a", case.bounds
    try:
        run = e2m.Stepper(model).run(case.state, times, **{keyword: load})[0]
    except e2m.Eis2modError:
        return {"mv": -np.inf}
    sign, end = (1, "min") if load > 0 else (-1, "max")
    return {
        "mv": 1e3 * (sign * (run.voltage_v - bounds[f"voltage_{end}_v"])).min(),
        "current_share": 1 - run.current_a.abs().max() / bounds[f"{name[:-2]}_max_a"],
        "soc": sign * (run.soc.iloc[-1] - bounds[f"soc_{end}"]),
    }


def converged(model: e2m.CellModel, case: Case, name: str, load: float) -> dict:
    """Fine steps that shorten towards both ends, where the voltage moves fastest."""
    count = _FINE_STEPS * (5 if case.horizon_s > 30 and name == "discharge_w" else 1)
    times = case.horizon_s * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return spare(model, case, name, load, times)


def rows(model: e2m.CellModel, count: int, folder: Path) -> Iterator[dict]:
    in_c = compiled(model, folder)
    for case in cases(model, count):
        started = time.process_time()
        python = e2m.power_limits(model, state=case.state, horizon_s=case.horizon_s, **case.bounds)
        cpu_ms = 1e3 * (time.process_time() - started)
        for code, found in (("Python", python), ("C", in_c(case))):
            for name in LIMITS:
                load, exact = getattr(found, name), getattr(python, name)
                if not (load or exact):
                    continue
                cause = getattr(found, f"{name}_limited_by")
                row = {"code": code, "limit": name, "horizon_s": case.horizon_s, "cause": cause}
                row |= {
                    "cpu_ms": cpu_ms,
                    "low_percent": 100 * (1 - load / exact) if exact else -100,
                }
                row |= converged(model, case, name, load) if load else {}
                for steps in USER_STEPS if code == "Python" and cause == "voltage" else ():
                    times = np.linspace(0, case.horizon_s, steps + 1)
                    row[steps] = spare(model, case, name, load, times)["mv"]
                yield row


def report(table: pd.DataFrame) -> None:
    def within(mv: pd.Series) -> float:
        return 100 * (mv.abs() <= 2).mean()

    bound = table[table.cause == "voltage"]
    print("What binds\n", table.groupby(["code", "cause"]).size().unstack(), sep="")
    print("\nWhere the voltage binds: mV left of it in fine steps, and the % within 2 mV")
    print(bound.groupby(["code", "horizon_s"]).mv.agg(["size", "min", "max", within]).round(2))
    print("\nThe least left of each bound, whichever binds")
    print(table.groupby("code")[["mv", "current_share", "soc"]].min())
    print("\nHow far the C's limits lie below Python's, in %")
    low = table[table.code == "C"].groupby("horizon_s").low_percent
    print(low.quantile([0, 0.5, 0.99, 1]).unstack().round(2))
    print("\nPython's limits in so many even steps: the % within 2 mV, and the least mV left")
    python = bound[bound.code == "Python"]
    by_kind = python.groupby([python.limit == "discharge_w", "horizon_s"])[list(USER_STEPS)]
    print(
        by_kind.agg([within, "min"]).rename_axis(["discharge_w", "horizon_s"]).round(1).to_string()
    )
    print("\nPython's CPU time for four limits, in ms")
    print(table.groupby("horizon_s").cpu_ms.agg(["median", "max"]).round())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--cases", type=int, default=120, help="for each form of each model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    tables = []
    for whole in [e2m.load(path) for path in arguments.models] or [e2m.demo_model()]:
        for model in (whole, e2m.reduce(whole, branches=2)):
            with tempfile.TemporaryDirectory() as folder:
                tables.append(pd.DataFrame(rows(model, arguments.cases, Path(folder))))
    report(pd.concat(tables))


if __name__ == "__main__":
    main()
