"""The description on NumPy's arrays: a cell at rest, and its response to small currents."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC, UNSCALED, Description
from eis2mod_pybamm.model.expression import FUNCTIONS, Evaluator, Lookup, TableKey, Value
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.states import DT, Variable
from eis2mod_pybamm.model.tables import CellTables

_NUDGE = 1e-30
_SLOPE_SPAN = np.array([-1e-6, 0.0, 1e-6])


class StateSpace(NamedTuple):
    """x(k) = A x(k-1) + B I(k) and V(k) = C x(k) + D I(k)."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


class Numbers(Evaluator):
    functions = {name: getattr(np, name) for name in FUNCTIONS}  # noqa: RUF012

    def __init__(self, model: CellTables, cell: Description, known: Mapping[Value, Value]) -> None:
        super().__init__({**cell.parameters, **UNSCALED, **known})
        self.grids, self.cell = (model.soc, model.temperature_c), cell
        self.rows: dict[tuple[Value, ...], dict[TableKey, Value]] = {}

    def look_up(self, node: Lookup, *point: Value) -> Value:
        if node.operands not in self.rows:
            columns = np.moveaxis(self.read_all(*point), -1, 0)
            self.rows[node.operands] = dict(zip(self.cell.tables, columns, strict=True))
        return self.rows[node.operands][node.table]

    def read_all(self, soc: Value, celsius: Value) -> Value:
        return bilinear(*self.grids, self.cell.stacked_tables, soc, celsius)


class _Slopes(Numbers):
    """Derivatives by the complex step: a tiny imaginary part is carried as a slope is."""

    def read_all(self, soc: Value, celsius: Value) -> Value:
        around = np.clip(soc[0].real + _SLOPE_SPAN, self.grids[0][0], self.grids[0][-1])
        if around[0] == around[2]:
            raise Eis2modError(f"soc {soc[0].real:g} lies outside the model's tables.")
        below, here, above = super().read_all(around, celsius)
        return here + 1j * np.outer(soc.imag, (above - below) / (around[2] - around[0]))


def settled_lags(
    model: CellTables, cell: Description, soc: Value, celsius: Value, c_rate: float
) -> Numbers:
    """The cell after a long time at this rate, as far as its lags go."""
    known = {state: state.target for state in cell.further_states}
    point = {SOC: soc, CELSIUS: celsius, CURRENT: c_rate * model.capacity_ah}
    return Numbers(model, cell, {**known, **point})


def impedance(
    model: CellTables, cell: Description, soc: float, celsius: float, omega: Floats
) -> Complexes:
    a, b, c, d = _linearised(model, cell, cell.states, soc, celsius, None)
    states = np.linalg.solve(1j * omega[..., None, None] * np.eye(len(a)) - a, b)
    return np.asarray(-(c @ states + d)[..., 0, 0])


def state_space(
    model: CellTables, cell: Description, soc: float, celsius: float, dt_s: float
) -> StateSpace:
    """Each state is scaled to its part of the voltage, which may be none."""
    moving = [state for state in cell.states if not state.start]  # as in the paper: no hysteresis
    a, b, c, d = _linearised(model, cell, moving, soc, celsius, dt_s)
    scale = np.where(c == 0, 1.0, c)
    return StateSpace(scale.T / scale * a, c.T * b, np.ones(c.shape), d)


def _linearised(
    model: CellTables,
    cell: Description,
    moving: Sequence[Variable],
    soc: float,
    celsius: float,
    dt_s: float | None,
) -> StateSpace:
    """About rest: the step, or with no `dt_s` the ODE. The other states are held at zero."""
    *nudges, current = 1j * _NUDGE * np.eye(len(moving) + 1)
    held = {state: 0.0 for state in cell.states if state not in moving} | {CURRENT: current}
    point = dict(zip(moving, nudges, strict=True)) | {SOC: soc + nudges[0]}

    def slopes(evaluate: _Slopes, nodes: Sequence[Value]) -> tuple[Floats, Floats]:
        matrix = np.array([evaluate(node).imag for node in nodes]) / _NUDGE
        return matrix[:, :-1], matrix[:, -1:]

    now = _Slopes(model, cell, {**held, **point, CELSIUS: celsius})
    if dt_s is None:
        motion = slopes(now, [state.derivative for state in moving])
    else:
        before = {state.before: value for state, value in point.items()}
        motion = slopes(
            _Slopes(model, cell, {**held, **before, CELSIUS: celsius, DT: dt_s}), moving
        )
    return StateSpace(*motion, *slopes(now, [cell.voltage]))
