"""Chooses how each table is stored, so that the voltage stays within a tolerance.

A table loses the rows that lie on a line between others. Its columns are then mixed from a few
curves. All stay plain floats, which a reviewer can read and a chip can look up quickly.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.export.embedded.accuracy import Trials
from eis2mod_pybamm.export.thinning import SMALL_TABLE, Mixed, error_scale, mixed_from
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import TableKey
from eis2mod_pybamm.model.lookup import locate

Rows = NDArray[np.intp]

# Tables of voltages keep every row: a filter inverts the OCV, even where it is nearly flat.
_VOLTAGE_TABLE_ERROR_V = 15e-6
_VOLTAGE_TABLE_SHARE = 0.02  # of the tolerance, if that is less
_TRIED_SHARE = 0.5  # of the tolerance; the rest is for reversals, and loads that were not tried
_ERRORS_PER_V = 4.0 / 2.0 ** np.arange(10)  # the shares of a value to try, per volt of tolerance
_LARGEST_ERROR = 0.05  # which keeps every value above zero


class Thinned(NamedTuple):
    rows: dict[TableKey, Rows]  # those that are kept, alike for these tables; the others keep all
    mixed: dict[TableKey, Mixed]  # of the kept rows
    error_v: float  # the worst of the `Trials`
    tolerance_v: float


def thinned(model: CellModel, tables: Iterable[TableKey], tolerance_v: float) -> Thinned:
    whole = {table: model.description.tables[table] for table in tables}
    large = {k: v for k, v in whole.items() if v.size > SMALL_TABLE and np.ptp(v, axis=0).any()}
    if not (large and tolerance_v):
        return Thinned({}, {}, 0.0, tolerance_v)

    allowed_v = min(_VOLTAGE_TABLE_ERROR_V, _VOLTAGE_TABLE_SHARE * tolerance_v)
    voltages = {k: large.pop(k) for k in list(large) if k.name.endswith("_v")}
    fixed = {k: _mixed(v, np.ones(v.shape), allowed_v) for k, v in voltages.items()}
    scales, trials = {k: error_scale(k, v) for k, v in large.items()}, Trials(model)
    for error in np.minimum(tolerance_v * _ERRORS_PER_V, _LARGEST_ERROR):
        rows = _needed_rows(model.soc, large.values(), scales.values(), error)
        tried = fixed | {k: _mixed(v[rows], scales[k][rows], error) for k, v in large.items()}
        mixed = {table: form for table, form in tried.items() if form}
        kept = {k: v[rows] for k, v in large.items()}
        kept |= {k: form.curves.T @ form.weights for k, form in mixed.items()}
        error_v = trials.error_v(kept | {k: _between(model.soc, rows, kept[k]) for k in large})
        if error_v <= _TRIED_SHARE * tolerance_v:
            return Thinned(dict.fromkeys(large, rows), mixed, error_v, tolerance_v)
    return Thinned({}, {}, 0.0, tolerance_v)


def _mixed(values: Floats, scale: Floats, error: float) -> Mixed | None:
    """A table that is alike at every temperature is stored as its one curve anyway."""
    return mixed_from(values, scale, error) if np.ptp(values, axis=1).any() else None


def _needed_rows(
    soc: Floats, tables: Iterable[Floats], scales: Iterable[Floats], error: float
) -> Rows:
    """Splits each stretch at its worst row, until lines hold all (Ramer, Douglas and Peucker)."""
    values, scale = (np.column_stack([np.ones(soc.size), *each]) for each in (tables, scales))
    kept, stretches = {0, soc.size - 1}, [(0, soc.size - 1)]
    for first, last in stretches:
        inside = slice(first, last + 1)
        line = _between(soc[inside], np.array([0, -1]), values[[first, last]])
        miss = (np.abs(values[inside] - line) / scale[inside].min(axis=0)).max(axis=1)
        if miss.max() > error:
            kept.add(worst := first + int(miss.argmax()))
            stretches += [(first, worst), (worst, last)]
    return np.array(sorted(kept))


def _between(soc: Floats, rows: Rows, values: Floats) -> Floats:
    """Every row, from those that are kept."""
    below, share = locate(soc[rows], soc)
    return np.asarray(values[below] + share[:, None] * np.diff(values, axis=0)[below])
