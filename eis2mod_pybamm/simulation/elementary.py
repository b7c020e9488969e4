"""exp and asinh for the compiled steppers, good to a few units in the last place.

The system's versions are calls that the compiler can neither inline nor run on several values at
once. With those, a cell or a pack takes 1.6 times as long (examples/benchmarks/tricks.py).
"""

import math

import numpy as np

from eis2mod_pybamm.simulation.compiling import inlined

_LN2 = math.log(2.0)
# ln 2 in two parts. The first is short, so that its product with an exponent is exact.
_LN2_HIGH = math.floor(_LN2 * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_SQRT2 = math.sqrt(2.0)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Adding this rounds to a whole number, and leaves it as a biased exponent in the lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS
_EXP_SERIES = tuple(1.0 / math.factorial(n) for n in range(14))
_ATANH_SERIES = tuple(1.0 / (2 * n + 1) for n in range(10))


@inlined
def exp(x: float) -> float:
    """2^k exp(r), with r within ln(2)/2 of zero. It levels off below -700 and above 700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    rounded = np.float64(x * (1.0 / _LN2) + _ROUNDER)
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    c, r2 = _EXP_SERIES, r * r
    r4 = r2 * r2
    low = (c[2] + c[3] * r) + (c[4] + c[5] * r) * r2
    middle = (c[6] + c[7] * r) + (c[8] + c[9] * r) * r2
    high = (c[10] + c[11] * r) + (c[12] + c[13] * r) * r2
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    return series * np.int64(rounded.view(np.int64) << _MANTISSA_BITS).view(np.float64)


@inlined
def arcsinh(x: float) -> float:
    """ln(w) for w = |x| + sqrt(x^2 + 1), as k ln(2) + 2 atanh((w - 2^k) / (w + 2^k))."""
    size = abs(x)
    root = np.sqrt(size * size + 1.0)
    w = size + root
    exponent = np.float64(w * _SQRT2).view(np.int64) >> _MANTISSA_BITS
    power = np.int64(exponent << _MANTISSA_BITS).view(np.float64)
    is_small = exponent == _EXPONENT_BIAS  # where w - 1 would lose digits
    s = (size if is_small else w - power) / (1.0 + root if is_small else w + power)
    c, s2 = _ATANH_SERIES, s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = (c[0] + c[1] * s2) + (c[2] + c[3] * s2) * s4
    middle = (c[4] + c[5] * s2) + (c[6] + c[7] * s2) * s4
    series = low + s8 * (middle + s8 * (c[8] + c[9] * s2))
    return math.copysign(np.int32(exponent - _EXPONENT_BIAS) * _LN2 + 2.0 * s * series, x)
