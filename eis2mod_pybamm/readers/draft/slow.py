"""The slow discharge and charge in a log, which can give the OCV."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.readers.draft.loads import LEAST_SWING_V

SLOW_HOURS = 4.0  # C/5, in a cell that gives 80 % of its capacity
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class SlowBranch:
    """A long stretch at one current. `voltage_v` is at even steps of its charge."""

    discharge: bool
    hours: float
    charge_ah: float
    voltage_v: Floats
    paused_hours: float  # at rest between its start and its end


def slow_branches(log: pd.DataFrame) -> tuple[SlowBranch, ...]:
    """The largest discharge and charge that each run for hours at a steady current."""
    if "voltage_v" not in log or "current_a" not in log:
        return ()
    time, current, voltage = (log[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
    charge = np.abs(current) * np.diff(time, prepend=time[0]) / 3600
    if not charge.any():
        return ()
    floor = 0.01 * _usual_current(current, charge)
    direction = np.where(np.abs(current) > floor, np.sign(current), 0)
    loaded = np.flatnonzero(direction)
    turns = np.flatnonzero(np.diff(direction[loaded])) + 1
    best: dict[bool, SlowBranch] = {}
    for start, stop in pairwise([0, *turns.tolist(), loaded.size]):
        rows = loaded[start:stop]
        if (
            rows.size < 20
            or time[rows[-1]] - time[rows[0]] < 3600 * SLOW_HOURS
            or not charge[rows].any()
        ):
            continue
        usual = _usual_current(current[rows], charge[rows])
        steady = np.abs(np.abs(current[rows]) - usual) < 0.1 * usual
        total = float(charge[rows].sum())
        if (
            charge[rows][steady].sum() > 0.8 * total
            and total / usual >= SLOW_HOURS
            and np.ptp(voltage[rows]) > LEAST_SWING_V
        ):
            passed = np.cumsum(charge[rows])
            curve = np.interp(np.linspace(0, total, _CURVE_POINTS), passed, voltage[rows])
            paused = float(time[rows[-1]] - time[rows[0]]) / 3600 - total / usual
            branch = SlowBranch(bool(direction[rows[0]] > 0), total / usual, total, curve, paused)
            if total > best.get(branch.discharge, branch).charge_ah or branch.discharge not in best:
                best[branch.discharge] = branch
    return tuple(best.values())


def _usual_current(current: Floats, charge: Floats) -> float:
    """The size of the current that moves the middle of the charge."""
    return float(np.quantile(np.abs(current), 0.5, weights=charge, method="inverted_cdf"))
