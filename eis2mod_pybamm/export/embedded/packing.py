"""A table in a few bits for each number. `cell_unpack` in templates/packed.c reads them back.

A reduced model's resistances bend everywhere, and differently at each temperature. Within 1 mV,
neither knots of their own (20 kB for the Panasonic) nor mixed curves (11 kB) fit a small chip. But
along SoC their logarithm's slope changes little from row to row, so only that change is stored.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats

Integers = NDArray[np.int64]

# A lookup decodes a block from its start. Shorter blocks are quicker, but each costs 7 bytes.
BLOCK_ROWS = 25
# The orders of the exponential Golomb codes of a block's first three numbers.
ORDER_ORDER, STRIDE_ORDER, LEVEL_ORDER = 0, 4, 10
_STRIDES_IN_FINEST_STEP = 8
_LARGEST_ORDER = 16


class Levels(NamedTuple):
    """The table `least * exp(unit * strides * levels) - offset`. A block has one stride."""

    least: float
    offset: float
    unit: float
    strides: Integers  # (soc, temperature)
    levels: Integers

    @property
    def values(self) -> Floats:
        return self.least * np.exp(self.unit * self.strides * self.levels) - self.offset


def offset_of(values: Floats) -> float:
    """What lifts a table above zero, so that it has a logarithm."""
    return 0.0 if values.min() > 0 else _single(np.ptp(values) - values.min())


def levels_of(values: Floats, errors: Floats) -> Levels:
    """Rounds the logarithm of `values + offset_of(values)`, each by at most its error."""
    offset = offset_of(values)
    least = _single(values.min() + offset)
    steps = 2.0 * np.minimum.reduceat(errors, np.arange(0, len(values), BLOCK_ROWS))
    unit = _single(steps.min() / _STRIDES_IN_FINEST_STEP)
    strides = (steps / unit).astype(np.int64).repeat(BLOCK_ROWS, axis=0)[: len(values)]
    levels = np.log((values + offset) / least) / (unit * strides)
    return Levels(least, offset, unit, strides, levels.round().astype(np.int64).clip(0))


def packed_blocks(table: Levels) -> list[bytes]:
    """Those of the coldest column first, each column from low SoC to high."""
    return [
        _block(int(strides[first]), levels[first : first + BLOCK_ROWS])
        for strides, levels in zip(table.strides.T, table.levels.T, strict=True)
        for first in range(0, len(levels), BLOCK_ROWS)
    ]


def _block(stride: int, levels: Integers) -> bytes:
    bends = np.diff(np.diff(levels), prepend=0)
    numbers = np.where(bends < 0, -2 * bends - 1, 2 * bends)
    orders = np.arange(_LARGEST_ORDER)[:, None]
    lengths = 2 * np.floor(np.log2(numbers + 2**orders)) - orders
    order = int(lengths.sum(axis=1).argmin())
    head = [(order, ORDER_ORDER), (stride, STRIDE_ORDER), (int(levels[0]), LEVEL_ORDER)]
    bits = "".join(_golomb(*each) for each in [*head, *((n, order) for n in numbers.tolist())])
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


def _golomb(number: int, order: int) -> str:
    digits = f"{number + (1 << order):b}"
    return "0" * (len(digits) - order - 1) + digits


def _single(value: float) -> float:
    return float(np.float32(value))
