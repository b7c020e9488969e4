"""The end of an experiment's step, compiled: the row that passes it is cut to end there."""

from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import inlined
from eis2mod_pybamm.operation import control

# What an ending can watch: the whole system, or from CELL_V on each of its cells. LEFT_A is the
# size of the current while a BMS holds a cell at its voltage or SoC.
CURRENT, CURRENT_SIZE, SOC, LEFT_A, CELL_V, CELL_SOC, CELL_C = range(7)
# Columns of a table of endings. SIGN is 1 if the reading rises to its level, and -1 if it falls.
# DIRECTION is the sign that the current must have, or 0. Each model's level follows from LEVEL on.
READING, SIGN, DIRECTION, TOLERANCE, LEVEL = range(5)

# What `judge` can say.
GOES_ON, ENDS, IS_CUT = range(3)
_SHORTEST_S = 1e-4
_SECANT_ATTEMPTS = 4

Cut = Any  # a record of `_CUT`
# The bracket on the row's length with the excess at its ends, the row's greatest excess, and
# the ending that it reached.
_CUT = np.dtype(
    [
        ("low_s", float), ("low", float), ("high_s", float), ("high", float), ("attempt", np.int64),
        ("excess", float), ("ending", np.int64), ("dt_s", float),
    ]
)  # fmt: skip
NO_ENDINGS = np.empty((0, LEVEL))


def new_cut() -> np.ndarray:
    """An array whose one entry is the record."""
    cut = np.zeros(1, _CUT)
    cut["excess"] = -np.inf
    return cut


@inlined
def _is_held(search: control.Search) -> bool:
    return bool(search.limit == control.CELL_VOLTAGE or search.limit == control.SOC)


@inlined
def of_system(search: control.Search, reading: int, soc: float) -> float:
    """NaN where it says nothing. A derating is not the taper that ends a hold."""
    if reading == SOC:
        return soc
    is_taper = search.limit == control.DEMAND or search.limit == control.CELL_VOLTAGE
    counts = _is_held(search) if reading == LEFT_A else is_taper
    return float(search.trial if reading == CURRENT else abs(search.trial)) if counts else np.nan


@inlined
def note(
    cut: Cut,
    table: Floats,
    n: int,
    search: control.Search,
    value: float,
    model: Any,
    driving_a: float,
) -> None:
    """How far this reading of a cell of this model is past ending n, in tolerances."""
    if table[n, DIRECTION] and table[n, DIRECTION] * driving_a <= 0.0:
        return
    excess = table[n, SIGN] * (value - table[n, LEVEL + model]) / table[n, TOLERANCE]
    if _is_held(search):  # perhaps just short of a limit that is also the step's
        excess += 3.0
    if excess >= 0.0 and (cut.excess < 0.0 or n < cut.ending):  # the step's own come first
        cut.ending = n
    if excess > cut.excess:
        cut.excess = excess


@inlined
def judge(cut: Cut, dt_s: float, is_met: bool) -> int:
    """After every `note` of a row. If that IS_CUT, it must be taken again, for `cut.dt_s`.

    A row whose demand was not met is cut too, since an ending may come before the failure.
    """
    excess, cut.excess = cut.excess if is_met else np.inf, -np.inf
    if not cut.attempt:
        cut.low_s, cut.high_s = 0.0, np.inf
        if excess < 0.0:
            cut.low = excess
            return GOES_ON
    if dt_s >= cut.high_s or (excess >= 0.0 and (excess <= 1.0 or dt_s - cut.low_s <= _SHORTEST_S)):
        cut.attempt = 0
        return ENDS
    if excess < 0.0:
        cut.low_s, cut.low = dt_s, excess
    else:
        cut.high_s, cut.high = dt_s, excess
    cut.attempt += 1
    width, share = cut.high_s - cut.low_s, (0.5 - cut.low) / (cut.high - cut.low)
    if not 0.0 < share < 1.0 or (cut.attempt > _SECANT_ATTEMPTS and cut.attempt % 2):
        share = 0.5
    cut.dt_s = cut.low_s + share * width if width > _SHORTEST_S else cut.high_s
    return IS_CUT
