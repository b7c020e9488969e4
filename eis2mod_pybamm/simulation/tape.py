"""A model's description as a list of instructions, and the compiled loop that carries them out.

Each instruction fills one row of a work array from others, for many lanes side by side, so it runs
on the processor's vector units. A lane is one step of one cell: consecutive steps of a profile, or
neighbouring cells of a pack. The loop knows no physics, and compiles once for all models.
"""

from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import (
    FUNCTIONS,
    OPERATORS,
    Evaluator,
    Expression,
    Lookup,
    Table,
    Value,
)
from eis2mod_pybamm.model.states import Accumulating, Relaxing
from eis2mod_pybamm.simulation import elementary
from eis2mod_pybamm.simulation.compiling import compiled, inlined

# Unsigned, which spares numba its test for a negative index.
Indices = NDArray[np.uint64]
_ONE = np.uint64(1)

_VECTOR = 8
LANES = 96  # enough to fill the vector units, and few enough to stay in the processor's cache

# Rows of the work array: the inputs, the outputs that the solvers need, then the states.
CURRENT, DT, CELSIUS, CAPACITY_SCALE, RESISTANCE_SCALE, VOLTAGE, HEAT, R0, SOC = range(9)
LOWEST_V, HIGHEST_V, LOWEST_SOC, HIGHEST_SOC = range(4)  # `Tape.limits`

_OPERATIONS = (*OPERATORS, *FUNCTIONS, "look_up", "accumulate", "relax")
(
    _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _NEGATIVE, _POWER, _SQRT, _EXP, _ARCSINH, _MINIMUM,
    _MAXIMUM, _LOOK_UP, _ACCUMULATE, _RELAX,
) = range(len(_OPERATIONS))  # fmt: skip


class Tape(NamedTuple):
    """A `CellModel` as compiled code takes it."""

    code: Indices  # per instruction: the operation, the result's row, and operands
    rows: Floats  # what each row of the work array holds at first
    soc: Floats
    temperature_c: Floats
    tables: Floats  # (soc, temperature, column)
    points: int  # where they are read
    limits: Floats


class _Row(int):
    """Tells a row of the work array from a number."""


class _Recorder(Evaluator):
    """Writes down the work that an expression needs, and gives the row of its result."""

    def __init__(self, cell: d.Description, is_scaled: bool) -> None:
        rows: dict[Value, int] = {d.CURRENT: CURRENT, d.CELSIUS: CELSIUS}
        if is_scaled:
            rows |= {d.CAPACITY_SCALE: CAPACITY_SCALE, d.RESISTANCE_SCALE: RESISTANCE_SCALE}
        super().__init__({**cell.parameters, **d.UNSCALED, **{k: _Row(v) for k, v in rows.items()}})
        self.state_rows = dict(zip(cell.states, count(SOC)))
        self.rows = [0.0] * (SOC + len(self.state_rows))
        self.reads, self.code = cell.reads, list[tuple[int, ...]]()
        self.columns = list[Table]()
        self.constants = {k: v.flat[0] for k, v in cell.tables.items() if v.min() == v.max()}
        self.points: dict[tuple[Value, ...], int] = {}
        self.numbers: dict[Value, _Row] = {}

    def row(self, value: Value) -> _Row:
        if isinstance(value, _Row):
            return value
        if value not in self.numbers:
            self.numbers[value] = self.new_row(value)
        return self.numbers[value]

    def new_row(self, value: float = 0.0) -> _Row:
        self.rows.append(value)
        return _Row(len(self.rows) - 1)

    def emit(self, operation: str, result: int, *operands: int) -> _Row:
        self.code.append((_OPERATIONS.index(operation), result, *operands, 0, 0, 0)[:6])
        return _Row(result)

    def compute(self, node: Expression) -> Value:
        if isinstance(node, Accumulating):
            return self.emit("accumulate", self.state_rows[node], self.row(self(node.derivative)))
        if isinstance(node, Relaxing):
            target, rate = self.row(self(node.target)), self.row(self(node.rate_per_s))
            return self.emit("relax", self.state_rows[node], target, rate)
        return super().compute(node)

    def apply(self, operation: str, *operands: Value) -> Value:
        numbers = [each for each in operands if not isinstance(each, _Row)]
        if len(numbers) == len(operands):
            return float(getattr(np, operation)(*numbers))
        if (operation, *numbers) == ("multiply", 0.0):
            return 0.0
        if (operation, *numbers) in (("multiply", 1.0), ("add", 0.0)):
            return next(each for each in operands if isinstance(each, _Row))
        return self.emit(operation, self.new_row(), *map(self.row, operands))

    def look_up(self, node: Lookup, *point: Value) -> Value:
        """One instruction reads all the tables of a point, into rows that follow each other."""
        if node.table in self.constants:
            return self.constants[node.table]
        tables = [each for each in self.reads[node.operands] if each not in self.constants]
        if node.operands not in self.points:
            soc, first = self.row(point[0]), len(self.rows)
            self.rows += [0.0] * len(tables)
            self.emit("look_up", first, soc, len(self.points), len(self.columns), len(tables))
            self.columns += tables
            self.points[node.operands] = first
        return _Row(self.points[node.operands] + tables.index(node.table))


@lru_cache(maxsize=16)
def tape_of(model: CellModel, is_scaled: bool = False) -> tuple[Tape, dict[Value, int]]:
    """The tape, and the row of each state, output and loss. Scales are inputs if `is_scaled`."""
    cell = model.description
    record = _Recorder(cell, is_scaled)
    kept = (d.CURRENT, d.CELSIUS, *cell.states, *cell.losses.values(), *cell.response)
    rows = {node: int(record.row(record(node))) for node in kept}
    for row, node in ((VOLTAGE, cell.voltage), (HEAT, cell.heat), (R0, d.R0)):
        record.emit("add", row, record.row(record(node)), record.row(0.0))
    tables = np.stack([cell.tables[each] for each in record.columns], axis=-1)
    code, grids = _interleaved(record.code), (model.soc, model.temperature_c)
    limits = np.array([model.voltage_min_v, model.voltage_max_v, model.soc[0], model.soc[-1]])
    return Tape(code, np.array(record.rows), *grids, tables, len(record.points), limits), rows


def constant_rows(tape: Tape) -> Indices:
    """The rows that hold the tape's own numbers, which another tape on the same work overwrites."""
    is_constant = np.arange(tape.rows.size) >= SOC
    for operation, result, *operands in tape.code.tolist():
        is_constant[result : result + (operands[3] if operation == _LOOK_UP else 1)] = False
    return np.flatnonzero(is_constant).astype(np.uint64)


def _interleaved(code: list[tuple[int, ...]]) -> Indices:
    """In order of depth: neighbours then do not wait for each other, and run overlapped."""
    depth: dict[int, int] = {}
    for operation, result, *operands in code:
        inputs, results = (operands[:1], operands[3]) if operation == _LOOK_UP else (operands, 1)
        deeper = 1 + max(depth.get(row, 0) for row in inputs)
        depth |= dict.fromkeys(range(result, result + results), deeper)
    return np.array(sorted(code, key=lambda line: (depth[line[1]], line[0])), np.uint64)


@inlined
def padded(lanes: int) -> int:
    """Many lanes are made up to whole vectors, as those left over would be done one by one."""
    return lanes if lanes < 2 * _VECTOR else -(-lanes // _VECTOR) * _VECTOR


def shared_work(rows: int, lanes: int) -> Floats:
    """A work array for several tapes in turn. The caller fills each one's `constant_rows`."""
    size = rows * lanes
    spare = np.ones(size + _VECTOR)
    first = -(spare.ctypes.data // spare.itemsize) % _VECTOR  # no vector straddles two cache lines
    return spare[first : first + size].reshape(rows, -1)


@compiled()
def new_work(tape: Tape, lanes: int) -> Floats:
    return tape.rows.reshape((-1, 1)) + np.zeros(padded(lanes))


@inlined
def _locate(grid: Floats, value: float, i: np.uint64) -> tuple[np.uint64, float]:
    """The grid interval of `value` and its clamped weight, walking from the last interval."""
    while i > 0 and value < grid[i]:
        i -= _ONE
    while i < np.uint64(grid.size - 2) and value >= grid[i + _ONE]:
        i += _ONE
    return i, min(max((value - grid[i]) / (grid[i + _ONE] - grid[i]), 0.0), 1.0)


@inlined
def _look_up(tape: Tape, work: Floats, places: Indices, line: Indices, lanes: int) -> None:
    out, soc, point, first, size = work[line[1] :], work[line[2]], line[3], line[4], line[5]
    for lane in range(lanes):
        i, a = _locate(tape.soc, soc[lane], places[lane, point, 0])
        j, b = _locate(tape.temperature_c, work[CELSIUS, lane], places[lane, point, 1])
        places[lane, point, 0], places[lane, point, 1] = i, j
        lower, upper = tape.tables[i], tape.tables[i + _ONE]
        at = lower[j], upper[j], lower[j + _ONE], upper[j + _ONE]
        w = (1.0 - a) * (1.0 - b), a * (1.0 - b), (1.0 - a) * b, a * b
        for n in range(size):
            c = first + n
            out[n, lane] = w[0] * at[0][c] + w[1] * at[1][c] + w[2] * at[2][c] + w[3] * at[3][c]


@inlined
def step(
    tape: Tape, work: Floats, places: Indices, before: Floats, lanes: int, in_sequence: bool
) -> None:
    """Advance the states by `DT` from `before`, which is (state, lane) and stays as it is.

    With `in_sequence`, a lane starts where the one before it ends; without, `before` has `padded`
    lanes. `places` is (lane, point, 2), and keeps the grid intervals where each lookup ended.
    """
    code, width = tape.code, padded(lanes)
    for line in range(code.shape[0]):
        operation, result, x, y = code[line, 0], code[line, 1], code[line, 2], code[line, 3]
        out, a, b = work[result], work[x], work[y]
        if operation == _ADD:
            for k in range(width):
                out[k] = a[k] + b[k]
        elif operation == _SUBTRACT:
            for k in range(width):
                out[k] = a[k] - b[k]
        elif operation == _MULTIPLY:
            for k in range(width):
                out[k] = a[k] * b[k]
        elif operation == _DIVIDE:
            for k in range(width):
                out[k] = a[k] / b[k]
        elif operation == _NEGATIVE:
            for k in range(width):
                out[k] = -a[k]
        elif operation == _POWER:
            for k in range(width):
                out[k] = a[k] ** b[k]
        elif operation == _SQRT:
            for k in range(width):
                out[k] = np.sqrt(a[k])
        elif operation == _EXP:
            for k in range(width):
                out[k] = elementary.exp(a[k])
        elif operation == _ARCSINH:
            for k in range(width):
                out[k] = elementary.arcsinh(a[k])
        elif operation == _MINIMUM:
            for k in range(width):
                out[k] = min(a[k], b[k])
        elif operation == _MAXIMUM:
            for k in range(width):
                out[k] = max(a[k], b[k])
        elif operation == _LOOK_UP:
            _look_up(tape, work, places, code[line], lanes)
        else:
            start, dt = before[result - np.uint64(SOC)], work[DT]
            _advance(out, a, b, dt, start, lanes, operation == _RELAX, in_sequence)


@inlined
def _advance(
    out: Floats,
    drive: Floats,
    rate: Floats,
    dt: Floats,
    before: Floats,
    lanes: int,
    relaxes: bool,
    in_sequence: bool,
) -> None:
    """The exact step of a state: `drive` is its target if it relaxes, and else its rate."""
    if relaxes:
        for k in range(padded(lanes)):
            out[k] = decay = elementary.exp(-dt[k] * rate[k])
            if not in_sequence:
                out[k] = decay * before[k] + (1.0 - decay) * drive[k]
    if in_sequence:
        x = before[0]
        for k in range(lanes):
            out[k] = x = out[k] * x + (1.0 - out[k]) * drive[k] if relaxes else x + drive[k] * dt[k]
    elif not relaxes:
        for k in range(padded(lanes)):
            out[k] = before[k] + drive[k] * dt[k]
