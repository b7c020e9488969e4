"""The description on NumPy's arrays."""

from collections.abc import Mapping

from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC, UNSCALED, Description
from eis2mod_pybamm.model.expression import Evaluator, Lookup, Value
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.states import DT
from eis2mod_pybamm.model.tables import CellTables


class Numbers(Evaluator):
    def __init__(self, model: CellTables, cell: Description, known: Mapping[Value, Value]) -> None:
        super().__init__({**cell.parameters, **UNSCALED, **known})
        self.grids, self.cell = (model.soc, model.temperature_c), cell

    def look_up(self, node: Lookup, *point: Value) -> Value:
        return bilinear(*self.grids, self.cell.tables[node.table], *point)


def after_loads(
    model: CellTables, cell: Description, soc: Value, celsius: Value, *loads: tuple[Value, Value]
) -> Numbers:
    """The cell after each C-rate for its seconds in turn, from rest, with the SoC held."""
    value = Numbers(model, cell, dict.fromkeys(cell.states, 0.0))
    for c_rate, seconds in loads:
        known: dict[Value, Value] = {state.before: value(state) for state in cell.states}
        known |= {CURRENT: c_rate * model.capacity_ah, DT: seconds, SOC: soc, CELSIUS: celsius}
        value = Numbers(model, cell, known)
    return value
