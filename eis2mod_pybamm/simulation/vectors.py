"""Arithmetic that writes LLVM's instructions, for one number or for several side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from eis2mod_pybamm._arrays import Floats

VECTOR = 8  # numbers, as the widest processors take at once

DOUBLE, WHOLE = ir.DoubleType(), ir.IntType(64)
_LANE = ir.IntType(32)
# Fusing a multiply with an add is the only liberty taken: NaN and infinity keep their meaning.
_FLAGS = ("contract",)


def aligned_zeros(*shape: int) -> Floats:
    """No vector of it straddles two of the processor's cache lines."""
    size = math.prod(shape)
    spare = np.zeros(size + VECTOR)
    first = -(spare.ctypes.data // spare.itemsize) % VECTOR
    return spare[first : first + size].reshape(shape)


@dataclass(frozen=True)
class Vector:
    """A value of the function that `builder` writes. One lane is a plain number to LLVM."""

    builder: ir.IRBuilder
    value: ir.Value

    @property
    def lanes(self) -> int:
        return int(self.value.type.count) if isinstance(self.value.type, ir.VectorType) else 1

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._arithmetic("fadd", self, other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._arithmetic("fsub", self, other)

    def __rsub__(self, other: float) -> "Vector":
        return self._arithmetic("fsub", other, self)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._arithmetic("fmul", self, other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._arithmetic("fdiv", self, other)

    def __rtruediv__(self, other: float) -> "Vector":
        return self._arithmetic("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Vector":
        return self._new(self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return self._intrinsic("fabs")

    def sqrt(self) -> "Vector":
        return self._intrinsic("sqrt")

    def with_sign_of(self, other: "Vector") -> "Vector":
        return self._intrinsic("copysign", other)

    def is_below(self, other: "Vector | float") -> ir.Value:
        """False for NaN."""
        return self.builder.fcmp_ordered("<", self.value, self._value(other))

    def is_above(self, other: "Vector | float") -> ir.Value:
        """False for NaN."""
        return self.builder.fcmp_ordered(">", self.value, self._value(other))

    def differs_from(self, other: "Vector") -> ir.Value:
        return self.builder.fcmp_unordered("!=", self.value, other.value)

    def unless(self, condition: ir.Value, other: "Vector | float") -> "Vector":
        return self._new(self.builder.select(condition, self._value(other), self.value))

    def at_least(self, other: "Vector | float") -> "Vector":
        """NaN stays."""
        return self.unless(self.is_below(other), other)

    def at_most(self, other: "Vector | float") -> "Vector":
        """NaN stays."""
        return self.unless(self.is_above(other), other)

    def with_bits(self, operation: str, operand: int) -> "Vector":
        """LLVM's operation on whole numbers, applied to each lane's 64 bits."""
        whole = shaped(WHOLE, self.lanes)
        bits = self.builder.bitcast(self.value, whole)
        changed = getattr(self.builder, operation)(bits, _constant(whole, operand))
        return self._new(self.builder.bitcast(changed, self.value.type))

    def split(self, width: int = 1) -> list["Vector"]:
        """Into parts of so many lanes."""
        if self.lanes == width:
            return [self]
        firsts = range(0, self.lanes, width)
        if width > 1:
            return [self.shuffled(self, range(first, first + width)) for first in firsts]
        return [self._new(self.builder.extract_element(self.value, _LANE(n))) for n in firsts]

    def repeated(self, lanes: int) -> "Vector":
        """A single number in every lane. A vector stays as it is."""
        if lanes == self.lanes:
            return self
        empty = ir.Constant(shaped(DOUBLE, lanes), ir.Undefined)
        first = self._new(self.builder.insert_element(empty, self.value, _LANE(0)))
        return first.shuffled(first, [0] * lanes)

    def shuffled(self, other: "Vector | float", lanes: Sequence[int]) -> "Vector":
        """A choice of lanes, where `other`'s are counted after these."""
        mask = ir.Constant(ir.VectorType(_LANE, len(lanes)), list(lanes))
        return self._new(self.builder.shuffle_vector(self.value, self._value(other), mask))

    def store(self, array: ir.Value, index: ir.Value | int) -> None:
        place = _place(self.builder, array, index, self.value.type)
        self.builder.store(self.value, place, align=8)

    def _new(self, value: ir.Value) -> "Vector":
        return Vector(self.builder, value)

    def _value(self, other: "Vector | float") -> ir.Value:
        return other.value if isinstance(other, Vector) else _constant(self.value.type, other)

    def _arithmetic(self, name: str, *operands: "Vector | float") -> "Vector":
        return self._new(getattr(self.builder, name)(*map(self._value, operands), flags=_FLAGS))

    def _intrinsic(self, name: str, *others: "Vector") -> "Vector":
        kind, module = self.value.type, self.builder.module
        name = f"llvm.{name}.{f'v{self.lanes}' if self.lanes > 1 else ''}f64"
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(kind, [kind] * (1 + len(others))), name)
        operands = [each.value for each in (self, *others)]
        return self._new(self.builder.call(module.globals[name], operands))


def lanes_for(count: int) -> int:
    """The least power of two that holds so many numbers."""
    return 1 << (count - 1).bit_length()


def shaped(element: ir.Type, lanes: int) -> ir.Type:
    return element if lanes == 1 else ir.VectorType(element, lanes)


def load(builder: ir.IRBuilder, array: ir.Value, index: ir.Value | int, lanes: int = 1) -> Vector:
    place = _place(builder, array, index, shaped(DOUBLE, lanes))
    return Vector(builder, builder.load(place, align=8))


def load_whole(builder: ir.IRBuilder, array: ir.Value, index: ir.Value | int) -> ir.Value:
    return builder.load(_place(builder, array, index, WHOLE), align=8)


def joined(parts: Sequence[Vector]) -> Vector:
    """Values of equal width, side by side. Single numbers are filled up with the first."""
    vector, width = parts[0], parts[0].lanes
    if width == 1:
        vector = vector.repeated(lanes_for(len(parts)))
    for n, each in enumerate(parts[1:], 1):
        if width == 1:
            value = vector.builder.insert_element(vector.value, each.value, _LANE(n))
            vector = Vector(vector.builder, value)
        else:  # LLVM takes lanes only from two vectors of one width
            as_wide = each.shuffled(each, list(range(width)) * n)
            vector = vector.shuffled(as_wide, range((n + 1) * width))
    return vector


def _place(builder: ir.IRBuilder, array: ir.Value, index: Any, kind: ir.Type) -> ir.Value:
    element = builder.gep(array, [WHOLE(index) if isinstance(index, int) else index])
    return builder.bitcast(element, kind.as_pointer())


def _constant(kind: ir.Type, number: float) -> ir.Constant:
    if isinstance(kind, ir.VectorType):
        return ir.Constant(kind, [kind.element(number)] * kind.count)
    return ir.Constant(kind, number)
