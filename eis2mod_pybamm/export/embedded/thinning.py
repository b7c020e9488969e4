"""Chooses how each table is stored, so that the voltage stays within a tolerance."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.export.embedded.accuracy import Trials
from eis2mod_pybamm.export.embedded.packing import (
    LARGEST_LEVEL,
    Levels,
    by_block,
    levels_of,
    offset_of,
)
from eis2mod_pybamm.export.thinning import SMALL_TABLE, mixed_from
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.description import HYSTERESIS_TABLE
from eis2mod_pybamm.model.expression import Table

# A filter inverts the OCV, also on LFP's plateau, where it is nearly flat.
_VOLTAGE_TABLE_ERROR_V = 15e-6
_VOLTAGE_TABLE_SHARE = 0.02  # of the tolerance, if that is less
_MOST_CURVES = 3

_TRIED_SHARE = 0.9  # of the tolerance; the rest is for reversals, and loads that were not tried
# Shares of a value. Float resolves no finer, and the coarsest guards what no trial shows.
_FINEST_ERROR, _COARSEST_ERROR = 1e-6, 1e-2
_NUDGE = 1e-4
_MOST_ROUNDS = 100
_LARGE_TABLE = 2000  # numbers. A smaller one saves fewer bytes by rounding, so it is rounded less


class Layered(NamedTuple):
    """A voltage as a curve of floats plus small packed ones, each with a share by temperature."""

    base: Floats
    layers: list[Levels]
    shares: Floats  # (curve, temperature)

    @property
    def values(self) -> Floats:
        curves = np.column_stack([self.base, *(each.values for each in self.layers)])
        return np.asarray(curves @ self.shares)


class Thinned(NamedTuple):
    forms: dict[Table, Layered | Levels]  # the other tables are kept whole
    error_v: float  # the worst of the `Trials`
    tolerance_v: float


def thinned(model: CellModel, tables: Iterable[Table], tolerance_v: float) -> Thinned:
    whole = {table: model.description.tables[table] for table in tables}
    large = {table: values for table, values in whole.items() if _is_worth_thinning(values)}
    if not (large and tolerance_v):
        return Thinned({}, 0.0, tolerance_v)

    trials = Trials(model)
    allowed_v = min(_VOLTAGE_TABLE_ERROR_V, _VOLTAGE_TABLE_SHARE * tolerance_v)
    voltages = {k: _voltage_table(v, allowed_v) for k, v in large.items() if k.name.endswith("_v")}
    gap_v = whole[HYSTERESIS_TABLE]
    if HYSTERESIS_TABLE not in large and len(gap_v) > SMALL_TABLE and np.ptp(gap_v, axis=0).any():
        # The other curves stay floats, which people can read and a filter can invert quickly.
        voltages[HYSTERESIS_TABLE] = _within_v(gap_v[:, :1], allowed_v)
    effects_v = {k: _effect_v(trials, k, v) for k, v in large.items() if k not in voltages}
    wanted_v = _TRIED_SHARE * tolerance_v * min(model.ocv_v.size / _LARGE_TABLE, 1.0)
    errors = {k: wanted_v / v.clip(wanted_v / _COARSEST_ERROR) for k, v in effects_v.items()}
    # Errors seldom all add up, so each table starts with more than its part, and a block gives up
    # what proves too much. The powers set only the number of rounds, and about 2 % of the size.
    shares = np.full(model.ocv_v.shape, max(len(errors), 1) ** -0.35)
    for _ in range(_MOST_ROUNDS):
        tried = voltages | {k: _levels(large[k], shares * error) for k, error in errors.items()}
        forms = {table: form for table, form in tried.items() if form}
        changed = {k: np.broadcast_to(form.values, whole[k].shape) for k, form in forms.items()}
        errors_v = trials.error_v(changed)
        if errors_v.max() <= wanted_v:
            return Thinned(forms, float(errors_v.max()), tolerance_v)
        excess = np.maximum(by_block(np.maximum, errors_v) / wanted_v, 1.0)
        # A lagging SoC reads other rows than its own, so the rest of the column gives up a little.
        excess = np.maximum(excess, excess.max(axis=0) ** 0.2)
        shares /= np.where(excess > 1.0, 1.04 * np.sqrt(excess), 1.0)
    return Thinned({}, 0.0, tolerance_v)


def _is_worth_thinning(values: Floats) -> bool:
    """A table that varies along one axis only is stored as that one curve."""
    return values.size > SMALL_TABLE and all(np.ptp(values, axis=axis).any() for axis in (0, 1))


def _voltage_table(values: Floats, error_v: float) -> Layered | Levels | None:
    if mixed := mixed_from(values, np.ones(values.shape), error_v / 2, _MOST_CURVES):
        (base, *others), weights = mixed
        layer_v = error_v / 2 / np.abs(weights[1:]).sum(axis=0).max(initial=1.0)
        tried = [_within_v((curve - base)[:, None], layer_v) for curve in others]
        if len(layers := [each for each in tried if each]) == len(others):
            return Layered(base, layers, np.vstack([weights.sum(axis=0), weights[1:]]))
    return _within_v(values, error_v)


def _within_v(values: Floats, error_v: float) -> Levels | None:
    return _levels(values, error_v / (values + offset_of(values)))


def _levels(values: Floats, errors: Floats) -> Levels | None:
    if errors.min() < _FINEST_ERROR:
        return None
    found = levels_of(values, errors)
    return found if np.abs(found.levels).max() < LARGEST_LEVEL else None


def _effect_v(trials: Trials, table: Table, values: Floats) -> Floats:
    """How far the voltage moves with the logarithm of each of the table's values."""
    return trials.error_v({table: values + _NUDGE * (values + offset_of(values))}) / _NUDGE
