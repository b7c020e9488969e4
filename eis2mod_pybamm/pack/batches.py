"""The order in which a pack's cells are stepped, so that unlike models still fill whole vectors.

Neighbouring groups form a block, whose currents are solved together. Within a block the cells of
one model are a batch, which is cut into vectors, and one call of the model's machine code steps a
vector. The more models a stretch of the pack mixes, the larger its blocks. Threads share out whole
blocks, so they change no result.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.compiling import Indices
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.tape import tape_of
from eis2mod_pybamm.simulation.vectors import VECTOR

Integers = NDArray[np.int64]

# In cells. A piece leaves few lanes empty, and stays in the processor's cache. The largest block
# leaves a large pack enough blocks for its threads.
_PIECE = 20 * VECTOR
_LARGEST_BLOCK = 1500


class Tapes(NamedTuple):
    """The models' tapes, a row for each."""

    steps: Indices  # the addresses of their machine code
    outputs: Indices  # likewise, of their further outputs
    output_rows: Indices  # where that code leaves each of the pack's
    numbers: Floats
    limits: Floats
    work_rows: int


class Batches(NamedTuple):
    cells: Indices  # (vector, lane). A batch's last cell also fills the lanes that are left over
    models: Integers  # of each batch
    first_vector: Integers  # of each batch, and the end
    first_batch: Integers  # of each block, and the end
    first_group: Integers  # likewise
    first_cell: Indices  # likewise


@lru_cache(maxsize=4)
def tapes_of(models: tuple[CellModel, ...], outputs: tuple[str, ...]) -> Tapes:
    steps, own = zip(*((address_of(m, Lanes.CELLS), tape_of(m)) for m in models), strict=True)
    rows = [{x.name: tape_of(m).rows[x] for x in m.description.further_outputs} for m in models]
    further = [address_of(m, Lanes.CELLS, outputs=True) if outputs else 0 for m in models]
    return Tapes(
        np.array(steps, np.uint64),
        np.array(further, np.uint64),
        np.array([[each[name] for name in outputs] for each in rows], np.uint64),
        _stacked([each.numbers for each in own]),
        _stacked([each.limits for each in own]),
        max(each.wide_row_count for each in own) + 2,  # for a long row's means
    )


def _stacked(arrays: Sequence[Floats]) -> Floats:
    stack = np.zeros((len(arrays), max(each.size for each in arrays)))
    for row, each in zip(stack, arrays, strict=True):
        row[: each.size] = each
    return stack


def batches_of(model_index: Integers, width: int) -> Batches:
    """`model_index` has an entry for each cell, and groups are `width` cells that follow on."""
    ends = _block_ends(model_index, width)
    block = np.repeat(np.arange(ends.size - 1), np.diff(ends))
    cells = np.lexsort((model_index, block))
    changes = np.flatnonzero(np.diff(block) | np.diff(model_index[cells])) + 1
    starts = np.array([0, *changes, cells.size])
    places = [
        np.minimum(np.arange(first, last + -(last - first) % VECTOR), last - 1)
        for first, last in pairwise(starts)
    ]
    return Batches(
        cells[np.concatenate(places)].astype(np.uint64).reshape(-1, VECTOR),
        model_index[cells[starts[:-1]]],
        np.cumsum([0, *map(len, places)], dtype=np.int64) // VECTOR,
        np.searchsorted(starts, ends).astype(np.int64),
        ends // width,
        ends.astype(np.uint64),
    )


def vector_and_lane(order: Batches) -> tuple[Integers, Integers]:
    """Where each cell is stepped."""
    return np.divmod(np.unique(order.cells, return_index=True)[1], VECTOR)


def most_vectors(order: Batches) -> int:
    """In one block."""
    return int(np.diff(order.first_vector[order.first_batch]).max())


def _block_ends(model_index: Integers, width: int) -> Integers:
    """A block grows by pieces, until it has a piece for each of its models."""
    piece, cells = max(1, _PIECE // width) * width, model_index.size
    ends, seen = [0], set[int]()
    for end in range(piece, cells, piece):
        seen.update(model_index[end - piece : end].tolist())
        if end - ends[-1] >= min(piece * len(seen), _LARGEST_BLOCK):
            ends.append(end)
            seen.clear()
    return np.array([*ends, cells], dtype=np.int64)
