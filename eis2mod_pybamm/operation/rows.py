"""The rows that a cell or a pack follows: those of a profile, and those of an experiment's step."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.operation import control

# The errors that these lengths leave are measured by examples/benchmarks/experiments.py.
# Under a load, a row moves the SoC by about as much as one of 1 s at 1C.
_ROW_LENGTHS_S = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 60.0, 300.0, 900.0)
# A held voltage ends about one row late, so its rows start short. They grow with the step, as do
# those of a rest, and stay near a thousandth of it.
_HOLD_S, _REST_S, _ROWS_PER_DOUBLING = (0.25, 60.0), 10.0, 1024
# Before those come rows that grow from the step's start, where the fast branches settle.
_FIRST_S, _FIRST_SHARE, _GROWTH = 0.002, 1e-4, 1.15
# A row has one current, so a drive cycle's ramp is a staircase with steps of this height.
_RAMP_C_RATE, _MOST_PARTS = 0.005, 200
_FIRST_PIECE, _LARGEST_PIECE = 4096, 65_536
SAME_S = 1e-9  # rounding in a list of times makes no row of its own
MAX_ROWS = 50_000_000

_NAMES = list(dict.fromkeys(control.LIMITS))
_CODES = np.array([_NAMES.index(each) for each in control.LIMITS], np.int8)
_NAMED = pd.CategoricalDtype(_NAMES)


def rows_of(dt_s: Floats, load: Any, kind: int, *surroundings: Any) -> Floats:
    """The table that compiled code takes, with the columns of `control`."""
    rows = np.zeros((dt_s.size, control.ROW_COLUMNS))
    for column, values in enumerate((dt_s, load, kind, *surroundings)):
        rows[:, column] = values
    return rows


def grown(array: Any, rows: int, axis: int = 0) -> Any:
    """The array with room for so many rows. Doubling it keeps the time linear in them."""
    if rows <= (size := array.shape[axis]):
        return array
    shape = (*array.shape[:axis], max(rows, 2 * size), *array.shape[axis + 1 :])
    larger = np.empty(shape, array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def demand_columns(rows: Floats, decisions: Floats) -> dict[str, Any]:
    """What was asked in each row, and which limit gave less."""
    columns: dict[str, Any] = {}
    for kind, name in enumerate(("demand_a", "demand_w", "demand_v")):
        if (is_asked := rows[:, control.KIND] == kind).any():
            columns[name] = np.where(is_asked, rows[:, control.LOAD], np.nan)
    codes = _CODES[decisions.astype(np.intp)]
    return columns | {"limited_by": pd.Categorical.from_codes(codes, dtype=_NAMED)}


class Spacing(NamedTuple):
    """The rows double in length from the first to the longest."""

    first_s: float
    longest_s: float
    is_graded: bool = True


def usual_spacing(c_rate: float | None) -> Spacing:
    """For a step at this rate, or with None for a held voltage."""
    if c_rate is None:
        return Spacing(*_HOLD_S)
    longest_s = max(each for each in _ROW_LENGTHS_S if each * c_rate <= 1.001 or each == 0.1)
    # A fast step that lasts is one that a BMS slows down.
    return Spacing(min(longest_s, _REST_S), max(longest_s, 1.0))


def step_times(spacing: Spacing, duration_s: float, added_per_s: float) -> Iterator[Floats]:
    """The times since a step's start, piece by piece, as most steps end long before the last.

    The pieces leave room for so many rows that the caller adds in each second.
    """
    start_s, row_s, size = 0.0, spacing.first_s, _FIRST_PIECE
    while True:
        count = _ROWS_PER_DOUBLING if row_s < spacing.longest_s else size
        count = math.ceil(
            min(count / (1.0 + added_per_s * row_s), (duration_s - start_s) / row_s + 1)
        )
        times: Floats = start_s + row_s * np.arange(int(start_s > 0), count + 1, dtype=float)
        if spacing.is_graded and not start_s:
            first_s = min(_FIRST_S, _FIRST_SHARE * duration_s)
            graded = math.log(row_s / (_GROWTH - 1.0) / first_s, _GROWTH)
            times = merged(times, first_s * _GROWTH ** np.arange(graded))
        if times[-1] >= duration_s - SAME_S:
            yield np.append(times[times < duration_s - SAME_S], duration_s)
            return
        yield times
        size = size if row_s < spacing.longest_s else min(2 * size, _LARGEST_PIECE)
        start_s, row_s = float(times[-1]), min(2 * row_s, spacing.longest_s)


def repeated(times: Floats, period_s: float, start_s: float, end_s: float) -> Floats:
    """Those after the start, of the times that come again in each period until the end."""
    first, last = (math.floor(each / period_s) for each in (start_s, end_s))
    if first == last:  # a long drive cycle is taken in pieces
        low, high = np.searchsorted(times, np.array([start_s, end_s]) - first * period_s)
        times = times[low:high]
    found = np.add.outer(period_s * np.arange(first, last + 1), times).ravel()
    return np.asarray(found[found > start_s + SAME_S])


def insertions(times: Floats, others: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Before which rows the others go, and those of them that are new and come before the last."""
    others = others[others < times[-1]]
    places = np.searchsorted(times, others - SAME_S)
    is_new = times[places] > others + SAME_S
    return places[is_new], others[is_new]


def merged(times: Floats, others: Floats) -> Floats:
    return np.insert(times, *insertions(times, others))


class DriveCycle:
    """Straight lines between times and loads. It repeats as in PyBaMM, its first interval apart."""

    def __init__(self, cycle: Floats, c_rate_per_unit: float | None) -> None:
        """With `c_rate_per_unit`, its ramps are cut finely."""
        self.length_s = float(cycle[-1, 0] + cycle[1, 0])
        self._times = np.append(cycle[:, 0], self.length_s)
        self._loads = np.append(cycle[:, 1], cycle[0, 1])
        parts = np.abs(np.diff(self._loads)) * (c_rate_per_unit or 0.0) / _RAMP_C_RATE
        ends = np.append(0, np.cumsum(np.clip(np.ceil(parts), 1, _MOST_PARTS)))
        self.corners_s = np.interp(np.arange(ends[-1]), ends, self._times)  # rows end at these

    def at(self, time_s: Floats) -> Floats:
        return np.interp(time_s % self.length_s, self._times, self._loads)
