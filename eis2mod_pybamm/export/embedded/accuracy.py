"""How far a change to the tables moves the voltage, tried at every point of their grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import TableKey
from eis2mod_pybamm.model.numeric import after_loads

# From rest, each of these loads is held for each of these times, or until it has moved this
# share of the capacity. By then it has crossed many rows, whose errors partly cancel.
C_RATES = np.array([-10.0, -1.0, 0.3, 1.0, 3.0, 10.0, 30.0])
DURATIONS_S = np.logspace(-3, 4, 8)
SOC_MOVED = 0.2


class Trials:
    """The voltage that the whole model has under each load, to compare changed tables with."""

    def __init__(self, model: CellModel) -> None:
        self._cell = cell = model.description
        soc, celsius, c_rate, dt_s = np.ix_(model.soc, model.temperature_c, C_RATES, DURATIONS_S)
        load = c_rate, np.minimum(dt_s, 3600.0 * SOC_MOVED / np.abs(c_rate))
        self._model, self._loaded = model, (soc, celsius, load)
        whole = after_loads(model, cell, *self._loaded)
        self._voltage_v = whole(cell.voltage)
        # No cell loses more than the span of its limits. Beyond it, the error grows in proportion.
        span_v = model.voltage_max_v - model.voltage_min_v
        self._weight = span_v / np.maximum(np.abs(whole(d.OCV) - self._voltage_v), span_v)

    def error_v(self, changed: Mapping[TableKey, Floats]) -> float:
        """The worst of all loads, SoCs and temperatures."""
        cell = replace(self._cell, tables={**self._cell.tables, **changed})
        miss_v = after_loads(self._model, cell, *self._loaded)(cell.voltage) - self._voltage_v
        return float((np.abs(miss_v) * self._weight).max())
