"""The surfaces of cells that touch each other, as one linear system that is factorised once.

A surface passes on all the heat that it gets: (T - S) / R = G (S - coolant) + k sum(S - S_beside).
A coolant that warms ties it to the surfaces upstream too. An iteration would slow down without
bound as k R grows, so the system is solved directly. It is made for one flow, and `heat.py`
corrects for any other.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, inlined
from eis2mod_pybamm.pack.recording import require_memory

# With neighbours that conduct this much better than all else, the surfaces are at one temperature.
# With more, the rest would be lost in rounding.
_LARGEST_RATIO = 1e8
_BYTES_PER_CELL = 8000  # the peak while a square pack of about 100,000 cells is factorised


class Triangle(NamedTuple):
    """A sparse triangular matrix without its diagonal, row by row."""

    starts: Indices
    columns: NDArray[np.uint32]
    values: Floats


class Touching(NamedTuple):
    """The factors. The unknowns are the rises over the inlet of the surfaces and of the coolant."""

    stream_w_per_k: float  # the flow that they are for
    lower: Triangle
    upper: Triangle
    inverse_diagonal: Floats
    constants: Floats  # the right-hand side without the cores
    equations: Indices  # each cell's row
    unknowns: Indices  # each cell's column
    work: Floats


_NO_NUMBERS, _NO_INDICES = np.empty(0), np.empty(0, np.uint64)
_EMPTY = Triangle(_NO_INDICES, np.empty(0, np.uint32), _NO_NUMBERS)
# For a pack with no such system, as compiled code needs the same types.
APART = Touching(
    np.inf, _EMPTY, _EMPTY, _NO_NUMBERS, _NO_NUMBERS, _NO_INDICES, _NO_INDICES, _NO_NUMBERS
)


def resolvable_w_per_k(neighbour: float, conductance: Floats, resistance: Floats) -> float:
    others = conductance.max() + 1.0 / resistance[resistance > 0.0].min()
    return min(neighbour, float(_LARGEST_RATIO * others))


def touching(
    shape: tuple[int, int],
    along_series: bool,
    cells: Floats,
    neighbour_w_per_k: float,
    stream_w_per_k: float,
) -> Touching:
    """The rows of `cells` are each cell's G to the coolant and the air, its R and its offset."""
    system = _factorised(shape, along_series, cells.tobytes(), neighbour_w_per_k, stream_w_per_k)
    return system._replace(work=np.empty(system.constants.size))


@lru_cache(maxsize=1)  # a controller runs the same pack many times, for a few rows each
def _factorised(
    shape: tuple[int, int],
    along_series: bool,
    cells: bytes,
    neighbour_w_per_k: float,
    stream_w_per_k: float,
) -> Touching:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    conductance, to_air, resistance, offset_k = np.frombuffer(cells).reshape(4, -1)
    count = conductance.size
    require_memory(count, more_bytes_per_cell=_BYTES_PER_CELL)
    grid = np.arange(count).reshape(shape)
    paths = grid.T if along_series else grid  # a row for each stream, in the order of its flow

    def joining(start: NDArray[np.int64], to: NDArray[np.int64]) -> Any:
        return sparse.csr_matrix((np.ones(to.size), (start.ravel(), to.ravel())), (count, count))

    upstream = joining(paths[:, 1:], paths[:, :-1])
    beside = upstream + joining(paths[1:], paths[:-1])
    beside = neighbour_w_per_k * (beside + beside.T)
    outflow = sparse.diags(conductance + to_air + beside @ np.ones(count)) - beside
    # Each surface's balance is multiplied by its R, which may then be zero.
    matrix = sparse.identity(count) + sparse.diags(resistance) @ outflow
    constants = resistance * conductance * offset_k
    if 0.0 < stream_w_per_k < np.inf:
        taken = conductance / stream_w_per_k  # the share of its gap to a surface that it closes
        carried = sparse.identity(count) - upstream @ sparse.diags(1.0 - taken)
        cooled, warmed = sparse.diags(resistance * conductance), upstream @ sparse.diags(taken)
        matrix = sparse.bmat([[matrix, -cooled], [-warmed, carried]])
        constants = np.concatenate([constants, -(warmed @ offset_k)])
    # The diagonal dominates each row, so no pivoting is needed, and the factors stay sparse.
    options = {"SymmetricMode": True}
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    inverse_diagonal = 1.0 / factors.U.diagonal()
    return Touching(
        stream_w_per_k,
        _by_rows(sparse.tril(factors.L, -1)),
        _by_rows(sparse.diags(inverse_diagonal) @ sparse.triu(factors.U, 1)),
        inverse_diagonal,
        constants[np.argsort(factors.perm_r)],
        factors.perm_r[:count].astype(np.uint64),
        factors.perm_c[:count].astype(np.uint64),
        _NO_NUMBERS,
    )


def _by_rows(matrix: Any) -> Triangle:
    rows = matrix.tocsr()
    rows.eliminate_zeros()
    return Triangle(rows.indptr.astype(np.uint64), rows.indices.astype(np.uint32), rows.data)


@inlined
def _less_row(value: float, triangle: Triangle, row: int, known: Floats) -> float:
    values, columns, other = triangle.values, triangle.columns, 0.0
    # Two sums take turns, so that no entry waits for the one before. That saves up to a third.
    for entry in range(triangle.starts[row], triangle.starts[row + 1]):
        value, other = other, value - values[entry] * known[columns[entry]]
    return value + other


@inlined
def solve(system: Touching, cores_c: Floats, inlet_c: float, surfaces_c: Floats) -> float:
    """Returns the largest change. Other heat at a surface counts as R times it in `cores_c`."""
    work, largest = system.work, 0.0
    for row in range(work.size):
        work[row] = system.constants[row]
    for cell in range(cores_c.size):
        work[system.equations[cell]] += cores_c[cell] - inlet_c
    for row in range(work.size):
        work[row] = _less_row(work[row], system.lower, row, work)
    for row in range(work.size - 1, -1, -1):
        work[row] = _less_row(work[row] * system.inverse_diagonal[row], system.upper, row, work)
    for cell in range(cores_c.size):
        celsius = inlet_c + work[system.unknowns[cell]]
        largest, surfaces_c[cell] = max(largest, abs(celsius - surfaces_c[cell])), celsius
    return largest
