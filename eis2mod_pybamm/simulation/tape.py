"""A model's description as a list of instructions for one step, apart from the model's numbers.

Models of one structure share their instructions, and so their machine code.
"""

from functools import lru_cache, reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model import thermal
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Evaluator, Expression, Lookup, TableKey, Value
from eis2mod_pybamm.model.states import Accumulating, Relaxing
from eis2mod_pybamm.simulation.table_lookup import FIRST_CONSTANT, kept_rows, numbers_of

# Rows of a step's work: the inputs, the outputs that the solvers need, which model used it last,
# what only the further outputs read, and then the states. The other outputs follow those.
CURRENT, DT, CELSIUS, CAPACITY_SCALE, RESISTANCE_SCALE = range(5)
VOLTAGE, HEAT, R0, OWNER, AMBIENT, THERMAL = range(5, 11)
SOC = THERMAL + len(thermal.THERMAL_PARAMETERS)
LOWEST_V, HIGHEST_V, LOWEST_SOC, HIGHEST_SOC = range(4)  # `Tape.limits`

_INPUTS: dict[Value, int] = {
    d.CURRENT: CURRENT,
    d.CELSIUS: CELSIUS,
    d.CAPACITY_SCALE: CAPACITY_SCALE,
    d.RESISTANCE_SCALE: RESISTANCE_SCALE,
    thermal.AMBIENT: AMBIENT,
    **dict(zip(thermal.THERMAL_PARAMETERS, count(THERMAL))),
}
_LARGEST_WHOLE_EXPONENT = 64


class Instruction(NamedTuple):
    """`operands` are earlier instructions, by position. `places` are rows, states or columns."""

    operation: str
    operands: tuple[int, ...] = ()
    places: tuple[int, ...] = ()


class Tape(NamedTuple):
    code: tuple[Instruction, ...]
    output_code: tuple[Instruction, ...]  # for the further outputs, once the temperature has moved
    numbers: Floats  # the constants and the tables, laid out by `numbers_of`
    limits: Floats
    thermal: Floats  # the `THERMAL_PARAMETERS`
    rows: dict[Value, int]  # of each input, state, output and loss
    wide_row_count: int  # with those in which a vector's lookups keep their segments

    @property
    def row_count(self) -> int:
        return max(self.rows.values()) + 1


class _Result(int):
    """Tells an instruction's position from a number."""


class _Recorder(Evaluator):
    """Writes down the work that an expression needs, and gives the position of its result."""

    def __init__(self, cell: d.Description, free_row: int) -> None:
        self.free_row = free_row
        self.cell, self.constants, self.columns = cell, list[float](), list[TableKey]()
        self.flat = {k: v.flat[0] for k, v in cell.tables.items() if v.min() == v.max()}

    def record(self, given: dict[Value, int], wanted: dict[Value, int]) -> tuple[Instruction, ...]:
        """The code that fills the `wanted` rows from the `given` ones. A state fills its own."""
        self.code, self.points = dict[Instruction, _Result](), dict[tuple[Value, ...], _Result]()
        inputs = {node: self.emit("input", places=(row,)) for node, row in given.items()}
        super().__init__({**self.cell.parameters, **inputs})
        for node, row in wanted.items():
            result = self(node)
            if node not in self.cell.states:
                self.emit("output", result, places=(row,))
        return tuple(self.code)

    def emit(self, operation: str, *operands: Value, places: tuple[int, ...] = ()) -> _Result:
        instruction = Instruction(operation, tuple(map(self._result, operands)), places)
        return self.code.setdefault(instruction, _Result(len(self.code)))

    def _result(self, value: Value) -> _Result:
        if isinstance(value, _Result):
            return value
        self.constants.append(value)
        return self.emit("constant", places=(FIRST_CONSTANT + len(self.constants) - 1,))

    def compute(self, node: Expression) -> Value:
        if not isinstance(node, Accumulating | Relaxing):
            return super().compute(node)
        dt, state = self.emit("input", places=(DT,)), (self.cell.states.index(node),)
        if isinstance(node, Accumulating):
            gained = self.apply("multiply", self(node.derivative), dt)
            return self.emit("advance", gained, places=state)
        exponent = self.emit("multiply", self.emit("negative", dt), self(node.rate_per_s))
        decay = self.emit("exp", exponent)
        gained = self.apply("multiply", self.emit("subtract", 1.0, decay), self(node.target))
        return self.emit("advance", gained, decay, places=state)

    def apply(self, operation: str, *operands: Value) -> Value:
        numbers = [each for each in operands if not isinstance(each, _Result)]
        if len(numbers) == len(operands):
            return float(getattr(np, operation)(*numbers))
        if (operation, *numbers) == ("multiply", 0.0):
            return 0.0
        if (operation, *numbers) in (("multiply", 1.0), ("add", 0.0)):
            return next(each for each in operands if isinstance(each, _Result))
        if operation == "divide" and numbers and isinstance(operands[0], _Result):
            return self.apply("multiply", operands[0], self.apply("divide", 1.0, operands[1]))
        if operation == "power" and numbers and isinstance(operands[0], _Result):
            return self._power(*operands)
        return self.emit(operation, *operands)

    def _power(self, base: _Result, exponent: float) -> Value:
        """A whole exponent is multiplied out, so that the base may be negative."""
        if exponent % 1 or abs(exponent) > _LARGEST_WHOLE_EXPONENT:
            return self.emit("power", base, exponent)
        factors: list[Value] = [base] * abs(int(exponent))
        product = reduce(lambda a, b: self.apply("multiply", a, b), factors, 1.0)
        return product if exponent >= 0 else self.emit("divide", 1.0, product)

    def look_up(self, node: Lookup, *point: Value) -> Value:
        """One instruction reads all the tables of a point."""
        if node.table in self.flat:
            return self.flat[node.table]
        tables = [each for each in self.cell.reads[node.operands] if each not in self.flat]
        if node.operands not in self.points:
            places = len(self.columns), len(tables), self.free_row
            self.points[node.operands] = self.emit("look_up", *point, places=places)
            self.columns += tables
            self.free_row += kept_rows(len(tables))
        return self.emit("column", self.points[node.operands], places=(tables.index(node.table),))


@lru_cache(maxsize=16)
def tape_of(model: CellModel) -> Tape:
    cell = model.description
    states = dict[Value, int](zip(cell.states, count(SOC)))
    stepped = states | {cell.voltage: VOLTAGE, cell.heat: HEAT, d.R0: R0}
    free = count(SOC + len(states))
    others = {x: next(free) for x in (*cell.losses.values(), d.OCV) if x not in stepped}
    further: dict[Value, int] = dict(zip(cell.further_outputs, free, strict=False))
    recorder = _Recorder(cell, next(free))
    code = recorder.record(_INPUTS, stepped | others)
    kept = _INPUTS | states | {cell.voltage: VOLTAGE, cell.heat: HEAT}
    output_code = recorder.record(kept, further) if further else ()
    tables = np.stack([cell.tables[each] for each in recorder.columns], axis=-1)
    return Tape(
        code,
        output_code,
        numbers_of(recorder.constants, model.soc, model.temperature_c, tables),
        np.array([model.voltage_min_v, model.voltage_max_v, model.soc[0], model.soc[-1]]),
        np.array(list(cell.thermal.values())),
        _INPUTS | stepped | others | further,
        recorder.free_row,
    )
