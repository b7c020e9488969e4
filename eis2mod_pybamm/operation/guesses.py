"""The next trial in a search, compiled."""

import numpy as np

from eis2mod_pybamm.model.compiling import inlined

_SECANT_ATTEMPTS = 12


@inlined
def current_for_power(power_w: float, current_a: float, voltage_v: float, slope: float) -> float:
    """The smaller current that gives this power on a straight V(I), or the one that gives most."""
    source_v = voltage_v + slope * current_a
    discriminant = source_v * source_v - 4.0 * slope * power_w
    if discriminant <= 0.0:
        return source_v / (2.0 * slope)
    return float(2.0 * power_w / (source_v + np.sqrt(discriminant)))


@inlined
def bracketed(guess: float, low: float, high: float, attempt: int) -> float:
    """The guess, or the bracket's middle where a long step's kinks lead the secants astray."""
    is_slow = attempt > _SECANT_ATTEMPTS and attempt % 2 == 0
    if high - low < np.inf and (is_slow or not low <= guess <= high):
        return 0.5 * (low + high)
    return guess
