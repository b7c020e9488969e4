"""Tables with far fewer numbers, for tools that are slow to read them.

A table's curves over SoC look much alike from one temperature to the next. So a few are kept, and
the others are mixed from those. Dropping grid points saves little, as resistances bend everywhere.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import TableKey
from eis2mod_pybamm.model.numeric import after_loads

# The voltage is checked at every grid point, under each of these loads for each of these times.
_C_RATES = np.array([-3.0, -1.0, 0.3, 1.0, 3.0, 6.0])
_DURATIONS_S = np.array([0.1, 10.0, 300.0, 1e4])
_CHECKED_SHARE = 0.5  # of the tolerance; the rest is for loads in between, and for reversals

SMALL_TABLE = 100  # numbers, which are not worth any error
_RELATIVE_ERRORS = 4e-3 / 2.0 ** np.arange(10)
_VOLTAGE_SCALE_V = 0.05
_WEIGHT_DIGITS = 7


class Mixed(NamedTuple):
    """The table `curves.T @ weights`."""

    curves: Floats  # (kept, soc)
    weights: Floats  # (kept, temperature)


def thinned(model: CellModel, tolerance_v: float) -> dict[TableKey, Mixed]:
    """The tables that can be thinned, with a voltage between the limits kept this close."""
    cell = model.description
    large = {k: v for k, v in cell.tables.items() if v.size > SMALL_TABLE and np.ptp(v)}
    if not (large and tolerance_v):
        return {}
    whole_v = _voltages(model, cell)
    is_reached = (whole_v >= model.voltage_min_v) & (whole_v <= model.voltage_max_v)
    for error in _RELATIVE_ERRORS:
        tried = {k: mixed_from(v, error_scale(k, v), error) for k, v in large.items()}
        found = {k: mixed for k, mixed in tried.items() if mixed}
        tables = cell.tables | {k: each.curves.T @ each.weights for k, each in found.items()}
        miss_v = np.abs(_voltages(model, replace(cell, tables=tables)) - whole_v)
        if miss_v.max(where=is_reached, initial=0.0) <= _CHECKED_SHARE * tolerance_v:
            return found
    return {}


def _voltages(model: CellModel, cell: d.Description) -> Floats:
    soc, celsius, c_rate, dt_s = np.ix_(model.soc, model.temperature_c, _C_RATES, _DURATIONS_S)
    return np.asarray(after_loads(model, cell, soc, celsius, (c_rate, dt_s))(cell.voltage))


def error_scale(table: TableKey, values: Floats) -> Floats:
    """What an error is a share of. Where that is the value itself, it stays above zero."""
    if table.name.endswith("_v"):
        return np.full(values.shape, _VOLTAGE_SCALE_V)
    return values if values.min() > 0 else np.full(values.shape, 0.1 * np.abs(values).max())


def mixed_from(values: Floats, scale: Floats, error: float) -> Mixed | None:
    """Keeps the curve that is mixed worst, until all are within `error`, or little is saved."""
    kept: list[int] = []
    miss = np.abs(values / scale)
    while len(kept) < 0.75 * values.size / sum(values.shape):
        kept.append(int(miss.max(axis=0).argmax()))
        curves = rounded(values[:, kept].T, _WEIGHT_DIGITS)
        fitted = [
            np.linalg.lstsq((curves / size).T, column / size)[0]
            for column, size in zip(values.T, scale.T, strict=True)
        ]
        weights = np.transpose(fitted)
        weights[:, kept] = np.eye(len(kept))
        weights = rounded(weights, _WEIGHT_DIGITS)
        miss = np.abs(curves.T @ weights - values) / scale
        if miss.max() <= error:
            return Mixed(curves, weights)
    return None
