"""The clamped bilinear lookup in machine code, and the array of numbers that it reads.

Each axis is cut into even buckets that name the grid's interval at their start, so a lookup needs
no search and no memory of the last one. A grid point's columns lie side by side, and are blended as
vectors. All sizes are in the array, so the code serves any grid.

At one temperature, a column is a straight segment within an interval of SoC. The trials of a
step's current seldom leave that interval, so each lane of a vector keeps its segments until then.
Found anew for each trial, they make a pack take 1.5 times as long (examples/benchmarks/tricks.py).
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.simulation.vectors import (
    VECTOR,
    WHOLE,
    Vector,
    lanes_for,
    load,
    load_whole,
)

_BUCKETS = 2048  # so many that few hold a grid point, where the processor would guess wrong
_FIRST, _LAST, _BUCKETS_PER_UNIT, _FIRST_BUCKET = range(4)
_AXIS_SIZE = _FIRST_BUCKET + _BUCKETS + 1
SOC_AXIS, TEMPERATURE_AXIS, FIRST_CONSTANT = 0, _AXIS_SIZE, 2 * _AXIS_SIZE
# An interval. Its two ends' offsets, plus those along the other axis, lead to the columns.
_LOW, _HIGH, _PER_WIDTH, _LOW_OFFSET, _HIGH_OFFSET, _INTERVAL_SIZE = range(6)
# The rows in which the lanes keep their segments. Each column's start and slope follow these.
_KEPT_CELSIUS, _KEPT_SOC, _KEPT_LOW, _KEPT_HIGH, _KEPT_COLUMNS = range(5)
_AT_ONCE = 4  # columns, as an ordinary processor takes
_TRUE = ir.IntType(1)(1)
# For the same lookup in the C of a pack's FMU.
LAYOUT = {
    "SOC_AXIS": SOC_AXIS, "TEMPERATURE_AXIS": TEMPERATURE_AXIS, "AXIS_FIRST": _FIRST,
    "AXIS_LAST": _LAST, "AXIS_BUCKETS_PER_UNIT": _BUCKETS_PER_UNIT, "AXIS_BUCKETS": _FIRST_BUCKET,
    "INTERVAL_LOW": _LOW, "INTERVAL_HIGH": _HIGH, "INTERVAL_PER_WIDTH": _PER_WIDTH,
    "INTERVAL_OFFSETS": _LOW_OFFSET, "INTERVAL_SIZE": _INTERVAL_SIZE,
}  # fmt: skip


def numbers_of(
    constants: Sequence[float], soc: Floats, temperature_c: Floats, tables: Floats
) -> Floats:
    """The axes, the constants, the intervals, and `tables`, which is (soc, temperature, column)."""
    first_soc = FIRST_CONSTANT + len(constants)
    first_celsius = first_soc + _INTERVAL_SIZE * (soc.size - 1)
    first_table = first_celsius + _INTERVAL_SIZE * (temperature_c.size - 1)
    by_soc = _axis(soc, first_soc, first_table + tables[0].size * np.arange(soc.size))
    offsets = tables.shape[2] * np.arange(temperature_c.size)
    by_celsius = _axis(temperature_c, first_celsius, offsets)
    overread = np.zeros(VECTOR)
    parts = by_soc[0], by_celsius[0], constants, by_soc[1], by_celsius[1], tables, overread
    return np.concatenate(parts, axis=None)


def _axis(grid: Floats, first_interval: int, offsets: np.ndarray) -> tuple[Floats, Floats]:
    """Its head with the buckets, and its intervals. Whole numbers are stored as their bits."""
    # A little early, so that rounding cannot decide which of two intervals a value is read in.
    starts = np.linspace(grid[0], grid[-1], _BUCKETS + 1) - 1e-9 * (grid[-1] - grid[0])
    buckets = first_interval + _INTERVAL_SIZE * np.searchsorted(grid[1:-1], starts, side="right")
    bucket_bits, bits = (each.astype(np.int64).view(np.float64) for each in (buckets, offsets))
    head = np.concatenate(([grid[0], grid[-1], _BUCKETS / (grid[-1] - grid[0])], bucket_bits))
    highs = np.append(grid[1:-1], np.inf)
    return head, np.stack([grid[:-1], highs, 1.0 / np.diff(grid), bits[:-1], bits[1:]], 1)


def kept_rows(columns: int) -> int:
    """How many rows of a step's work a lookup of so many columns keeps its segments in."""
    return _KEPT_COLUMNS + 2 * columns


class _Position(NamedTuple):
    interval: ir.Value
    weight: Vector
    offsets: list[ir.Value]


def look_up(
    numbers: ir.Value, work: ir.Value, is_own: ir.Value, soc: Vector, celsius: Vector, *places: int
) -> list[Vector]:
    """Columns at each lane's point. `places` are the first, their count, and the first kept row.

    Unless the work `is_own`, its kept rows may hold anything.
    """
    builder, (first, count, row) = soc.builder, places
    columns = range(first, first + count)
    soc, celsius = _held(numbers, SOC_AXIS, soc), _held(numbers, TEMPERATURE_AXIS, celsius)
    if soc.lanes == 1:
        return _blend(numbers, soc, celsius, columns)

    kept = builder.gep(work, [WHOLE(row * VECTOR)])

    def of_lanes(row: int) -> Vector:
        return load(builder, kept, row * VECTOR, VECTOR)

    changes = (
        of_lanes(_KEPT_CELSIUS).differs_from(celsius),
        builder.not_(soc.is_above(of_lanes(_KEPT_LOW))),
        soc.is_above(of_lanes(_KEPT_HIGH)),
    )
    stale = builder.zext(builder.bitcast(reduce(builder.or_, changes), ir.IntType(VECTOR)), WHOLE)
    stale = builder.select(is_own, stale, WHOLE(2**VECTOR - 1))
    celsius.store(kept, _KEPT_CELSIUS * VECTOR)
    soc.store(kept, _KEPT_SOC * VECTOR)
    with builder.if_then(builder.icmp_unsigned("!=", stale, WHOLE(0))):
        left = _begin_loop(builder, stale)
        _keep_segment(builder, numbers, builder.gep(kept, [builder.cttz(left, _TRUE)]), columns)
        others = builder.and_(left, builder.sub(left, WHOLE(1)))
        _end_loop(builder, left, others, builder.icmp_unsigned("!=", others, WHOLE(0)))
    beyond = soc - of_lanes(_KEPT_LOW)
    rows = range(_KEPT_COLUMNS, kept_rows(count), 2)
    return [of_lanes(row) + beyond * of_lanes(row + 1) for row in rows]


def _held(numbers: ir.Value, axis: int, value: Vector) -> Vector:
    """Within the grid. NaN becomes its first point, so that no read leaves the array."""
    first, last = (
        load(value.builder, numbers, axis + end).repeated(value.lanes) for end in (_FIRST, _LAST)
    )
    return first.unless(value.is_above(first), value).at_most(last)


def _blend(numbers: ir.Value, soc: Vector, celsius: Vector, columns: range) -> list[Vector]:
    """The columns at one point."""
    a, b = _locate(numbers, SOC_AXIS, soc), _locate(numbers, TEMPERATURE_AXIS, celsius)
    return [
        each
        for low, high in _ends(numbers, a, b, columns)
        for each in (low + a.weight.repeated(low.lanes) * (high - low)).split()
    ][: len(columns)]


def _keep_segment(builder: ir.IRBuilder, numbers: ir.Value, lane: ir.Value, columns: range) -> None:
    """For one lane: its interval of SoC, and each column's start and slope there."""
    a, b = (
        _locate(numbers, axis, load(builder, lane, row * VECTOR))
        for axis, row in ((SOC_AXIS, _KEPT_SOC), (TEMPERATURE_AXIS, _KEPT_CELSIUS))
    )
    per_width = load(builder, a.interval, _PER_WIDTH)
    rows = iter(range(_KEPT_COLUMNS, kept_rows(len(columns))))
    for end, place in ((_LOW, _KEPT_LOW), (_HIGH, _KEPT_HIGH)):
        load(builder, a.interval, end).store(lane, place * VECTOR)
    for low, high in _ends(numbers, a, b, columns):
        slopes = (high - low) * per_width.repeated(low.lanes)
        values = chain(*zip(low.split(), slopes.split(), strict=True))
        for each, row in zip(values, rows, strict=False):  # the last vector may have spare lanes
            each.store(lane, row * VECTOR)


def _ends(
    numbers: ir.Value, soc: _Position, celsius: _Position, columns: range
) -> Iterator[list[Vector]]:
    """A few columns at a time, at this temperature and at both ends of this interval of SoC."""
    builder = soc.weight.builder
    corners = [
        [builder.gep(numbers, [builder.add(i, j)]) for j in celsius.offsets] for i in soc.offsets
    ]
    for first in columns[::_AT_ONCE]:
        lanes = lanes_for(min(_AT_ONCE, columns.stop - first))
        weight = celsius.weight.repeated(lanes)
        ends = ([load(builder, at, first, lanes) for at in end] for end in corners)
        yield [cold + weight * (warm - cold) for cold, warm in ends]


def _locate(numbers: ir.Value, axis: int, value: Vector) -> _Position:
    builder = value.builder
    first, scale = (load(builder, numbers, axis + n) for n in (_FIRST, _BUCKETS_PER_UNIT))
    bucket = builder.fptosi(((value - first) * scale).value, WHOLE)
    start = load_whole(builder, numbers, builder.add(bucket, WHOLE(axis + _FIRST_BUCKET)))
    index = _begin_loop(builder, start)
    interval, following = builder.gep(numbers, [index]), builder.add(index, WHOLE(_INTERVAL_SIZE))
    _end_loop(builder, index, following, value.is_above(load(builder, interval, _HIGH)))
    weight = (value - load(builder, interval, _LOW)) * load(builder, interval, _PER_WIDTH)
    offsets = [load_whole(builder, interval, n) for n in (_LOW_OFFSET, _HIGH_OFFSET)]
    return _Position(interval, weight, offsets)


def _begin_loop(builder: ir.IRBuilder, start: ir.Value) -> ir.PhiInstr:
    """Returns the loop's counter."""
    before, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    counter = builder.phi(WHOLE)
    counter.add_incoming(start, before)
    return counter


def _end_loop(
    builder: ir.IRBuilder, counter: ir.PhiInstr, following: ir.Value, repeats: ir.Value
) -> None:
    counter.add_incoming(following, builder.block)
    after = builder.append_basic_block()
    builder.cbranch(repeats, counter.parent, after)
    builder.position_at_end(after)
