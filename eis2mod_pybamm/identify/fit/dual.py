"""Arrays that carry their derivatives by the fit's unknowns through NumPy's arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.expression import DERIVATIVES, Value


@dataclass(frozen=True, eq=False)
class Block:
    """A Jacobian's columns that are not zero, by the first unknown of each run of them.

    A matrix has a row per element, or one row for all.
    """

    matrices: Mapping[int, Floats]


class Dual(NDArrayOperatorsMixin):
    """A vector. Its Jacobian is a sum of blocks, each with a factor for its rows.

    Arithmetic changes only the factors, so it costs little however many unknowns there are.
    """

    def __init__(self, value: Value, factors: Mapping[Block, Value] | None = None) -> None:
        self.value, self.factors = np.atleast_1d(value), factors or {}

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Value, **_: Any) -> "Dual":
        values = [each.value if isinstance(each, Dual) else each for each in operands]
        result, factors = ufunc(*values), dict[Block, Value]()
        for each, derivative in zip(operands, DERIVATIVES[ufunc.__name__], strict=True):
            if isinstance(each, Dual) and each.factors:
                slope = derivative(result, *values)
                for block, factor in each.factors.items():
                    term = slope * factor
                    factors[block] = factors[block] + term if block in factors else term
        return Dual(result, factors)

    @cached_property
    def matrices(self) -> dict[int, Floats]:
        """The Jacobian's columns that are not zero, by the first unknown of each run."""
        found, ones = dict[int, Floats](), np.ones(self.value.size)
        for block, factor in self.factors.items():
            is_plain = isinstance(factor, float) and factor == 1.0
            column = (factor * ones)[:, None]
            for first, matrix in block.matrices.items():
                term = matrix if is_plain and len(matrix) == ones.size else column * matrix
                found[first] = found[first] + term if first in found else term
        return found

    def mapped(self, linear: Callable[[Value], Value]) -> "Dual":
        """The result of a linear function that acts along the first axis."""
        block = Block({first: linear(matrix) for first, matrix in self.matrices.items()})
        return Dual(linear(self.value), {block: 1.0} if block.matrices else {})

    def __getitem__(self, rows: Value) -> "Dual":
        return self.mapped(lambda matrix: matrix[rows])

    @property
    def change(self) -> "Dual":
        """Zero, with this vector's derivatives."""
        return Dual(np.zeros(self.value.shape), self.factors)


def at_most(value: Value, limit: float, rounding: float) -> Value:
    """The smaller of the two, without a corner for the solver to stick on."""
    return value - rounding * np.logaddexp((value - limit) / rounding, 0.0)


def dual(value: Value) -> Dual:
    return value if isinstance(value, Dual) else Dual(value)
