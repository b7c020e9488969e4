"""The order in which a pack's cells are stepped, so that unlike models still fill whole vectors.

Neighbouring groups form a block, whose currents are solved together. Within a block the cells are
sorted by model and cut into batches, and one pass of a model's tape steps a batch. The more models
a stretch of the pack mixes, the larger its blocks. Threads share out whole blocks, so they change
no result.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.simulation import tape
from eis2mod_pybamm.simulation.compiling import inlined
from eis2mod_pybamm.simulation.tape import Indices, Tape

Integers = NDArray[np.int64]

_LARGEST_BLOCK = 1500  # cells; it leaves a large pack enough blocks for its threads
_LARGEST_BATCH = 4 * tape.LANES // 3


class Shelf(NamedTuple):
    """The models' tapes, stacked. Each array is padded to the largest model's."""

    code: Indices
    rows: Floats
    soc: Floats
    temperature_c: Floats
    tables: Floats
    constants: Indices  # the rows of the work array that must hold their number before a step
    sizes: Integers  # per model: instructions, grid points of each kind, constants and states
    limits: Floats
    points: int


CONSTANTS, STATES = 3, 4  # columns of `Shelf.sizes`


class Batches(NamedTuple):
    """A slot is a cell's place in the stepping order."""

    cells: Indices  # the cell in each slot
    models: Integers  # of each batch
    first_slot: Integers  # of each batch, and the end
    first_batch: Integers  # of each block, and the end
    first_group: Integers  # likewise
    lanes: int  # of the largest batch, padded


@lru_cache(maxsize=4)
def shelf_of(models: tuple[CellModel, ...]) -> Shelf:
    tapes = [tape.tape_of(model, True)[0] for model in models]
    constants = [tape.constant_rows(each) for each in tapes]
    sizes = [
        (len(each.code), each.soc.size, each.temperature_c.size, rows.size, len(states))
        for each, rows, states in zip(
            tapes, constants, (model.description.states for model in models), strict=True
        )
    ]
    return Shelf(
        _stacked([each.code for each in tapes]),
        _stacked([each.rows for each in tapes]),
        _stacked([each.soc for each in tapes]),
        _stacked([each.temperature_c for each in tapes]),
        _stacked([each.tables for each in tapes]),
        _stacked(constants),
        np.array(sizes, dtype=np.int64),
        _stacked([each.limits for each in tapes]),
        max(each.points for each in tapes),
    )


def _stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    largest = np.max([each.shape for each in arrays], axis=0)
    stack = np.zeros((len(arrays), *largest), arrays[0].dtype)
    for layer, each in zip(stack, arrays, strict=True):
        layer[tuple(map(slice, each.shape))] = each
    return stack


@inlined
def tape_at(shelf: Shelf, model: int) -> Tape:
    sizes = shelf.sizes[model]
    return Tape(
        shelf.code[model][: sizes[0]],
        shelf.rows[model],
        shelf.soc[model][: sizes[1]],
        shelf.temperature_c[model][: sizes[2]],
        shelf.tables[model],
        shelf.points,
        shelf.limits[model],
    )


def batches_of(model_index: Integers, width: int) -> Batches:
    """`model_index` has an entry for each cell, and groups are `width` cells that follow on."""
    ends = _block_ends(model_index, width)
    block = np.repeat(np.arange(ends.size - 1), np.diff(ends))
    cells = np.lexsort((model_index, block))
    changes = np.flatnonzero(np.diff(block) | np.diff(model_index[cells])) + 1
    starts: list[int] = []
    for first, last in zip([0, *changes.tolist()], [*changes.tolist(), cells.size], strict=True):
        parts = -(-(last - first) // _LARGEST_BATCH)
        starts += [first + (last - first) * n // parts for n in range(parts)]
    slots = np.array([*starts, cells.size], dtype=np.int64)
    return Batches(
        cells.astype(np.uint64),
        model_index[cells[starts]],
        slots,
        np.searchsorted(slots, ends).astype(np.int64),
        ends // width,
        tape.padded(int(np.diff(slots).max())),
    )


def batch_and_lane(order: Batches) -> tuple[Integers, Integers]:
    """Where each cell is stepped."""
    slots = np.argsort(order.cells)
    batch = np.searchsorted(order.first_slot, slots, side="right") - 1
    return batch, slots - order.first_slot[batch]


def _block_ends(model_index: Integers, width: int) -> Integers:
    """A block grows by pieces that fill the lanes, until it has a piece for each of its models."""
    piece, cells = max(1, tape.LANES // width) * width, model_index.size
    ends, seen = [0], set[int]()
    for end in range(piece, cells, piece):
        seen.update(model_index[end - piece : end].tolist())
        if end - ends[-1] >= min(piece * len(seen), _LARGEST_BLOCK):
            ends.append(end)
            seen.clear()
    return np.array([*ends, cells], dtype=np.int64)
