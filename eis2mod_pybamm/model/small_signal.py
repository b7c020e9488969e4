"""The description linearised about a cell at rest: its impedance and its state space."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC, UNSCALED, Description
from eis2mod_pybamm.model.expression import (
    DERIVATIVES,
    Evaluator,
    Expression,
    Lookup,
    Named,
    TableKey,
    Value,
)
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.states import DT, Relaxing, Variable
from eis2mod_pybamm.model.tables import CellTables

Reader = Callable[[TableKey], Value]

_SLOPE_SPAN = np.array([-1e-6, 0.0, 1e-6])


class StateSpace(NamedTuple):
    """x(k) = A x(k-1) + B I(k) and V(k) = C x(k) + D I(k)."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


class Linearised(Evaluator):
    """Gives an expression's value at rest, and `change` gives its answer to small `changes`.

    `known` holds the SoC, the temperature and the parameters. At rest no SoC lags, so `read` and
    `slope` give each table and its slope over SoC at that one point.
    """

    _sine: tuple[Complexes, Value] | None = None

    def __init__(
        self, cell: Description, known: Mapping[Value, Value], read: Reader, slope: Reader
    ) -> None:
        super().__init__({**dict.fromkeys((CURRENT, *cell.states), 0.0), **UNSCALED, **known})
        self.cell, self.read, self.slope = cell, read, slope
        self.changes: dict[Value, Value] = {}

    def impedance(self, s: Value, elastance_scale: Value = 1.0) -> Value:
        """At each complex frequency. The scale acts on the states that count the charge."""
        self.changes, self._sine = {CURRENT: 1.0}, (s, elastance_scale)
        return -self.change(self.cell.voltage)

    def change(self, node: Value) -> Value:
        if not isinstance(node, Expression) or not node.operands:
            return self.changes.get(node, 0.0)
        if node not in self.changes and self._sine and isinstance(node, Variable):
            self.changes[node] = self._swing(node, *self._sine)
        elif node not in self.changes:
            self.changes[node] = sum(self._by_operand(node, n) for n in range(len(node.operands)))
        return self.changes[node]

    def _swing(self, state: Variable, s: Complexes, elastance_scale: Value) -> Value:
        """The state's differential equation, solved for a sine wave."""
        if not isinstance(state, Relaxing):
            return self.change(state.derivative) * elastance_scale / s
        rate = self(state.rate_per_s)
        # A state with a `start` lasts through a rest, so it counts the charge as the SoC does.
        return (
            self.change(state.target)
            * rate
            * (elastance_scale / s if state.start else 1 / (s + rate))
        )

    def _by_operand(self, node: Expression, n: int) -> Value:
        """Most terms vanish at rest. They are left out, which spares the fit their derivatives."""
        is_idle = node.operation == "multiply" and _is_zero(self(node.operands[1 - n]))
        if is_idle or _is_zero(change := self.change(node.operands[n])):
            return 0.0
        if isinstance(node, Named | Lookup):
            return change * self.slope(node.table) if isinstance(node, Lookup) else change
        return change * DERIVATIVES[node.operation][n](self(node), *map(self, node.operands))

    def apply(self, operation: str, *operands: Value) -> Value:
        factors = {"multiply": operands, "divide": operands[:1]}.get(operation, ())
        return 0.0 if any(map(_is_zero, factors)) else super().apply(operation, *operands)

    def look_up(self, node: Lookup, *point: Value) -> Value:
        return self.read(node.table)


def impedance(
    model: CellTables, cell: Description, soc: float, celsius: float, omega: Floats
) -> Complexes:
    return np.asarray(_at(model, cell, soc, celsius, {}).impedance(1j * omega))


def state_space(
    model: CellTables, cell: Description, soc: float, celsius: float, dt_s: float
) -> StateSpace:
    """Each state is scaled to its part of the voltage, which may be none."""
    moving = [state for state in cell.states if not state.start]  # as in the paper: no hysteresis
    before = {x.before: soc if x is SOC else 0.0 for x in moving}
    rest = _at(model, cell, soc, celsius, {**before, DT: dt_s})
    held, units = {x: 0.0 for x in cell.states if x.start}, np.eye(len(moving) + 1)
    rest.changes = held | dict(zip((*before, CURRENT), units, strict=True))
    a, b = np.hsplit(np.array([rest.change(x) for x in moving]), [-1])
    rest.changes = held | dict(zip((*moving, CURRENT), units, strict=True))
    c, d = np.hsplit(np.array([rest.change(cell.voltage)]), [-1])
    scale = np.where(c == 0, 1.0, c)
    return StateSpace(scale.T / scale * a, c.T * b, np.ones(c.shape), d)


def _at(
    model: CellTables, cell: Description, soc: float, celsius: float, more: Mapping[Value, Value]
) -> Linearised:
    around = np.clip(soc + _SLOPE_SPAN, model.soc[0], model.soc[-1])
    if around[0] == around[2]:
        raise Eis2modError(f"soc {soc:g} lies outside the model's tables.")
    low, here, high = bilinear(model.soc, model.temperature_c, cell.stacked_tables, around, celsius)
    read, slope = (
        dict(zip(cell.tables, each, strict=True)).__getitem__
        for each in (here, (high - low) / (around[2] - around[0]))
    )
    return Linearised(cell, {**cell.parameters, SOC: soc, CELSIUS: celsius, **more}, read, slope)


def _is_zero(value: Value) -> bool:
    return isinstance(value, int | float) and value == 0
