"""Chooses how each table is stored, so that the voltage stays within a tolerance."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.export.embedded.accuracy import Trials
from eis2mod_pybamm.export.embedded.packing import Levels, levels_of, offset_of
from eis2mod_pybamm.export.thinning import SMALL_TABLE, Mixed, mixed_from
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Table

# A filter inverts the OCV, and on LFP's plateau 0.1 mV is a point of SoC.
_VOLTAGE_TABLE_ERROR_V = 15e-6
_VOLTAGE_TABLE_SHARE = 0.02  # of the tolerance, if that is less
_MOST_CURVES = 3

_TRIED_SHARE = 0.8  # of the tolerance; the rest is for reversals, and loads that were not tried
# Shares of a value. Float resolves no finer, and the coarsest guards what no trial shows.
_FINEST_ERROR, _COARSEST_ERROR = 1e-6, 5e-3
_NUDGE = 1e-4


class Thinned(NamedTuple):
    forms: dict[Table, Mixed | Levels]  # the other tables are kept whole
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
    effects_v = {k: _effect_v(trials, k, v) for k, v in large.items() if k not in voltages}
    # Errors seldom all add up, so each table starts with more than its share.
    each_v = _TRIED_SHARE * tolerance_v / np.sqrt(max(len(effects_v), 1))
    errors = {k: each_v / v.clip(each_v / _COARSEST_ERROR) for k, v in effects_v.items()}
    for share in 0.85 ** np.arange(20):
        tried = voltages | {k: _levels(large[k], share * error) for k, error in errors.items()}
        forms = {table: form for table, form in tried.items() if form}
        error_v = float(trials.error_v({k: _values(form) for k, form in forms.items()}).max())
        if error_v <= _TRIED_SHARE * tolerance_v:
            return Thinned(forms, error_v, tolerance_v)
    return Thinned({}, 0.0, tolerance_v)


def _is_worth_thinning(values: Floats) -> bool:
    """A table that varies along one axis only is stored as that one curve."""
    return values.size > SMALL_TABLE and all(np.ptp(values, axis=axis).any() for axis in (0, 1))


def _voltage_table(values: Floats, error_v: float) -> Mixed | Levels | None:
    mixed = mixed_from(values, np.ones(values.shape), error_v, _MOST_CURVES)
    return mixed or _levels(values, error_v / (values + offset_of(values)))


def _levels(values: Floats, errors: Floats) -> Levels | None:
    return levels_of(values, errors) if errors.min() >= _FINEST_ERROR else None


def _effect_v(trials: Trials, table: Table, values: Floats) -> Floats:
    """How far the voltage moves with the logarithm of each of the table's values."""
    return trials.error_v({table: values + _NUDGE * (values + offset_of(values))}) / _NUDGE


def _values(form: Mixed | Levels) -> Floats:
    return form.curves.T @ form.weights if isinstance(form, Mixed) else form.values
