"""exp, powers and asinh for a cell's machine code, good to a few units in the last place.

The system's versions are calls that take one value at a time.
"""

import math
from collections.abc import Sequence

from numpy.polynomial import Chebyshev, Polynomial

from eis2mod_pybamm.simulation.vectors import Vector

_LN2 = math.log(2.0)
# ln 2 in two parts. The first is short, so that its product with an exponent is exact.
_LN2_HIGH = math.floor(_LN2 * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_SQRT2 = math.sqrt(2.0)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Adding this rounds to a whole number, and leaves it as a biased exponent in the lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS
_ROUNDER_BITS = 0x4338 << 48  # without that bias
_EXPONENT_BITS = 0x7FF << _MANTISSA_BITS


def _economised(series: list[float], low: float, high: float, terms: int) -> list[float]:
    """Fewer terms of a Taylor series that are as good from `low` to `high`, by Chebyshev's."""
    short = Polynomial(series).convert([low, high], Chebyshev).truncate(terms)
    return list(map(float, short.convert(kind=Polynomial).coef))


# Of (exp(r) - 1 - r) / r^2, and of (atanh(s) / s - 1) / s^2 in s^2.
_EXP_SERIES = _economised([1 / math.factorial(n) for n in range(2, 16)], -_LN2 / 2, _LN2 / 2, 10)
_ATANH_SERIES = _economised([1 / n for n in range(3, 27, 2)], 0.0, (3 - 2 * _SQRT2) ** 2, 7)


def exp(x: Vector) -> Vector:
    """2^k exp(r), with r within ln(2)/2 of zero. It levels off below -700 and above 700."""
    x = x.at_least(-700.0).at_most(700.0)
    rounded = x * (1.0 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    series = 1.0 + (r + r * r * _polynomial(_EXP_SERIES, r))
    return series * rounded.with_bits("shl", _MANTISSA_BITS)


def power(base: Vector, exponent: Vector) -> Vector:
    """exp(exponent ln(base)). A negative base gives NaN, and zero counts as the least number."""
    base = base.unless(base.is_below(0.0), math.nan).at_least(1e-307)
    nearest = _nearest_power_of_two(base)
    return exp(exponent * _log(nearest, (base - nearest) / (base + nearest)))


def arcsinh(x: Vector) -> Vector:
    """ln(w) for w = |x| + sqrt(x^2 + 1)."""
    size = abs(x)
    root = (size * size + 1.0).sqrt()
    w = size + root
    nearest = _nearest_power_of_two(w)
    is_small = nearest.is_below(2.0)  # where w - 1 would lose digits
    ratio = (w - nearest).unless(is_small, size) / (w + nearest).unless(is_small, 1.0 + root)
    return _log(nearest, ratio).with_sign_of(x)


def _nearest_power_of_two(w: Vector) -> Vector:
    return (w * _SQRT2).with_bits("and_", _EXPONENT_BITS)


def _log(nearest: Vector, s: Vector) -> Vector:
    """ln(w) = k ln(2) + 2 atanh(s), from `nearest` = 2^k and s = (w - 2^k) / (w + 2^k)."""
    k = nearest.with_bits("lshr", _MANTISSA_BITS).with_bits("or_", _ROUNDER_BITS) - _ROUNDER
    return k * _LN2 + s * _polynomial([2.0, *(2.0 * each for each in _ATANH_SERIES)], s * s)


def _polynomial(coefficients: Sequence[float], x: Vector) -> Vector:
    """The even and the odd powers by Horner's rule, so that neither waits for the other."""
    square = x * x
    return _horner(coefficients[::2], square) + x * _horner(coefficients[1::2], square)


def _horner(coefficients: Sequence[float], x: Vector) -> Vector:
    first, *others = coefficients
    return first + x * (_horner(others, x) if others[1:] else others[0])
