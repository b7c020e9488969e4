"""The cell's description along a log, with derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import Dual, dual
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.compiling import compiled
from eis2mod_pybamm.model.expression import (
    Evaluator,
    Expression,
    Lookup,
    Named,
    TableKey,
    Value,
)
from eis2mod_pybamm.model.lookup import locate
from eis2mod_pybamm.model.states import DT, Accumulating, Relaxing
from eis2mod_pybamm.model.tables import with_numbers

_LEAST_SLOPE = 0.002  # V per unit of SoC, which still rises once rounded to a microvolt


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model while it is being fitted. Its tables are flattened, with SoC as the slow axis."""

    template: CellModel  # gives the parts and the equations; its numbers are replaced
    tables: Mapping[TableKey, Dual]
    parameters: Mapping[str, Dual]  # by name

    def as_model(self) -> CellModel:
        shape = self.template.ocv_v.shape
        found = {key.name: table.value.reshape(shape) for key, table in self.tables.items()}
        found |= {name: number.value[0] for name, number in self.parameters.items()}
        # The entropic term can tip a plateau, and the curve is level past the limits.
        ramp = _LEAST_SLOPE * self.template.soc[:, None]
        found["ocv_v"] = ramp + np.maximum.accumulate(found["ocv_v"] - ramp)
        return with_numbers(self.template, lambda name, value: found.get(name, value))

    @property
    def known(self) -> dict[Value, Value]:
        """The description's parameters."""
        fixed = self.template.description.parameters
        return {key: self.parameters.get(key.name, value) for key, value in fixed.items()}


class Place:
    """Points at which to read a candidate's tables."""

    def __init__(self, cell: Candidate, soc: Value, celsius: Floats) -> None:
        self.tables, self.soc = cell.tables, dual(soc)
        soc, grid, width = self.soc.value, cell.template.soc, cell.template.temperature_c.size
        (i, a), (j, b) = locate(grid, soc), locate(cell.template.temperature_c, celsius)
        self.corners = (i * width + j)[:, None] + np.array([0, 1, width, width + 1])
        weights = np.column_stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
        self.matrix = csr_array(
            (weights.ravel(), self.corners.ravel(), 4 * np.arange(soc.size + 1)),
            shape=(soc.size, grid.size * width),
        )
        per_soc = ((soc > grid[0]) & (soc < grid[-1])) / np.diff(grid)[i]
        self.slope_weights = np.column_stack([b - 1, -b, 1 - b, b]) * per_soc[:, None]

    def read(self, table: TableKey) -> Dual:
        values = self.tables[table]
        found = values.mapped(self.matrix.__matmul__)
        if self.soc.factors:
            found += (values.value[self.corners] * self.slope_weights).sum(1) * self.soc.change
        return found


class Response(Evaluator):
    """Any expression of the description, at every row of several runs that lie end to end.

    `known` gives the inputs, and a state's `before` at each run's first row, unless that is zero.
    """

    def __init__(self, cell: Candidate, is_first: np.ndarray, known: Mapping[Value, Value]) -> None:
        super().__init__({**cell.known, **known})
        self.cell, self.is_first, self.places = cell, is_first, dict[Value, Place]()

    def look_up(self, node: Lookup, *point: Value) -> Value:
        if node.operands not in self.places:
            self.places[node.operands] = Place(self.cell, point[0], self(d.CELSIUS))
        return self.places[node.operands].read(node.table)

    def compute(self, node: Expression) -> Value:
        if isinstance(node, Named) and node.name == d.SURFACE_LIMIT:  # else fixed in the formulas
            return self.cell.parameters.get(node.name, node.operands[0])
        if isinstance(node, Accumulating):
            moved = dual(self(node.derivative) * self(DT))
            return self.values[node.before] + moved.mapped(partial(recurrence, 1.0 - self.is_first))
        if not isinstance(node, Relaxing):
            return super().compute(node)
        decay = dual(np.exp(-self(DT) * self(node.rate_per_s)))
        drive = (1.0 - decay) * self(node.target)
        if node.before in self.values:
            drive = drive + self.is_first * decay * self.values[node.before]
        decay = decay * (1.0 - self.is_first)
        if decay.factors:
            state = recurrence(decay.value, drive.value)
            drive = drive + np.append(0.0, state[:-1]) * decay.change
        return drive.mapped(partial(recurrence, decay.value))


def recurrence(decay: Floats, drive: Floats) -> Floats:
    """x[k] = decay[k] x[k - 1] + drive[k], from zero, along the first axis."""
    state = np.array(drive, order="C")
    _recur(decay, state.reshape(decay.size, -1))
    return state


@compiled()
def _recur(decay: Floats, state: Floats) -> None:
    for k in range(1, state.shape[0]):
        for n in range(state.shape[1]):
            faded = decay[k] * state[k - 1, n]
            state[k, n] += faded if abs(faded) > 1e-30 else 0.0  # subnormals are slow
