"""How far a change to the tables moves the voltage, tried at every point of their grid."""

from collections.abc import Mapping

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Expression, Lookup, Table, Value
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.numeric import Numbers
from eis2mod_pybamm.model.states import DT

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
        known = {state.before: 0.0 for state in cell.states} | {
            d.SOC: soc,
            d.CELSIUS: celsius,
            d.CURRENT: c_rate * model.capacity_ah,
            DT: np.minimum(dt_s, 3600.0 * SOC_MOVED / np.abs(c_rate)),
        }
        self._whole = whole = _TableByTable(model, cell, known)
        # No cell loses more than the span of its limits. Beyond it, the error grows in proportion.
        span_v = model.voltage_max_v - model.voltage_min_v
        self._weight = span_v / np.maximum(np.abs(whole(d.OCV) - whole(cell.voltage)), span_v)

    def error_v(self, changed: Mapping[Table, Floats]) -> Floats:
        """The worst of the loads, for each SoC and temperature."""
        voltage = self._cell.voltage
        miss_v = _Changed(self._whole, changed)(voltage) - self._whole(voltage)
        return np.asarray((np.abs(miss_v) * self._weight).max(axis=(2, 3)))


class _TableByTable(Numbers):
    """`Numbers` reads all tables at each point, though a lagging SoC needs only a few."""

    def look_up(self, node: Lookup, *point: Value) -> Value:
        return bilinear(*self.grids, self.cell.tables[node.table], *point)


class _Changed(Numbers):
    """Computes only what the changed tables reach, and takes the rest from the whole model."""

    def __init__(self, whole: Numbers, changed: Mapping[Table, Floats]) -> None:
        self.values, self.definitions = {}, {}
        self._whole, self._changed = whole, changed

    def compute(self, node: Expression) -> Value:
        is_changed = isinstance(node, Lookup) and node.table in self._changed
        if node is d.SOC or not (is_changed or self._is_reached(node)):
            return self._whole(node)
        return super().compute(node)

    def _is_reached(self, node: Expression) -> bool:
        return any(self(each) is not self._whole(each) for each in node.operands)

    def look_up(self, node: Lookup, *point: Value) -> Value:
        values = self._changed.get(node.table, self._whole.cell.tables[node.table])
        return bilinear(*self._whole.grids, values, *point)
