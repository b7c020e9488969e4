"""A table in a few bits for each number. templates/packed.c describes the form, and reads it.

A reduced model's resistances bend everywhere, and differently at each temperature. For the
Panasonic with two branches, knots of each column's own took 19 kB, mixed curves with their
remainders 11 kB, and this takes 6 kB.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats

Integers = NDArray[np.int64]

# A lookup decodes a block from its start, so shorter ones are quicker. 25 rows cost 0.7 kB more.
BLOCK_ROWS = 49
KEY_SPACING = 3  # saves 16 to 30 % on four cells, against none; 4 and 6 do no better
# The orders of the Golomb codes of a block's first two numbers, and what sets that of the third.
STRIDE_ORDER, LEVEL_ORDER, FIRST_SIZE = 4, 8, 16
_STRIDES_IN_FINEST_STEP = 12
LARGEST_LEVEL = 2**20  # its codes then have at most the 25 digits that the C reads at once


class Levels(NamedTuple):
    """`unit * strides * levels` is each logarithm, less what the key columns give for it."""

    least: float
    offset: float
    unit: float
    strides: Integers  # (soc, temperature), and the same within a block
    levels: Integers
    values: Floats  # the table that they stand for


def offset_of(values: Floats) -> float:
    """What lifts a table above zero, so that it has a logarithm."""
    return 0.0 if values.min() > 0 else _single(max(np.ptp(values), 1e-6) - values.min())


def by_block(reduction: np.ufunc, values: Floats) -> Floats:
    """Each value replaced by its block's largest, say."""
    reduced = reduction.reduceat(values, np.arange(0, len(values), BLOCK_ROWS))
    return np.asarray(reduced.repeat(BLOCK_ROWS, axis=0)[: len(values)])


def levels_of(values: Floats, errors: Floats) -> Levels:
    """Rounds the logarithm of `values + offset_of(values)`, each by at most its error."""
    columns = values.shape[1]
    offset = offset_of(values)
    least = _single(values.min() + offset)
    logarithms = np.log((values + offset) / least)

    widest = 2.0 * by_block(np.minimum, errors)
    unit = _single(widest.min() / _STRIDES_IN_FINEST_STEP)
    strides = (widest / unit).astype(np.int64)
    steps = unit * strides

    keys = np.union1d(np.arange(0, columns, KEY_SPACING), [columns - 1])
    rounded = ((logarithms / steps).round() * steps)[:, keys]
    from_keys = np.array([np.interp(np.arange(columns), keys, row) for row in rounded])
    from_keys[:, keys] = 0.0
    levels = ((logarithms - from_keys) / steps).round().astype(np.int64)
    kept = least * np.exp(from_keys + steps * levels) - offset
    return Levels(least, offset, unit, strides, levels, kept)


def packed_blocks(table: Levels) -> list[bytes]:
    """Those of the coldest column first, each column from low SoC to high."""
    return [
        _block(int(strides[first]), levels[first : first + BLOCK_ROWS])
        for strides, levels in zip(table.strides.T, table.levels.T, strict=True)
        for first in range(0, len(levels), BLOCK_ROWS)
    ]


def _block(stride: int, levels: Integers) -> bytes:
    bits = _golomb(stride, STRIDE_ORDER) + _golomb(_unsigned(int(levels[0])), LEVEL_ORDER)
    size = FIRST_SIZE
    for bend in np.trim_zeros(np.diff(np.diff(levels), prepend=0), "b").tolist():
        bits += _golomb(_unsigned(bend), (size // 8).bit_length())
        size = size // 2 + _unsigned(bend)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


def _unsigned(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


def _golomb(number: int, order: int) -> str:
    digits = f"{number + (1 << order):b}"
    return "0" * (len(digits) - order - 1) + digits


def _single(value: float) -> float:
    return float(np.float32(value))
