"""The current that gives a power, compiled: for one step, or for several side by side."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import inlined
from eis2mod_pybamm.operation.guesses import bracketed, current_for_power
from eis2mod_pybamm.simulation import machine_code
from eis2mod_pybamm.simulation.tape import CURRENT, R0, SOC, VOLTAGE
from eis2mod_pybamm.simulation.vectors import VECTOR

TOLERANCE = 1e-12
_ITERATIONS = 100


@inlined
def one_step(
    address: int, numbers: Floats, work: Floats, before: Floats, load: float, is_power: bool
) -> bool:
    """Fill a work of one lane, given its other inputs. False if the power is too much.

    A current takes one pass. A power takes secant passes on V(I), starting from rest.
    """
    work[CURRENT] = 0.0 if is_power else load
    last_current = last_voltage = 0.0
    low, high = -np.inf, np.inf
    for attempt in range(_ITERATIONS):
        machine_code.step(address, numbers, work, before, work[SOC:])
        current, voltage = work[CURRENT], work[VOLTAGE]
        surplus = current * voltage - load
        if not is_power or abs(surplus) <= TOLERANCE * abs(load):
            return True
        if surplus > 0.0:
            high = current
        elif high < np.inf or current == 0.0:  # otherwise it may lie past the power's peak
            low = current
        slope = work[R0]
        if current != last_current:
            slope = max(slope, (last_voltage - voltage) / (current - last_current))
        last_current, last_voltage = current, voltage
        guess = current_for_power(load, current, voltage, slope)
        work[CURRENT] = bracketed(guess, low, high, attempt)
    return False


@inlined
def mean_miss(work: Floats, power_w: Floats) -> float:
    """How far the lanes are from their powers, as a share of each."""
    total = 0.0
    for lane in range(VECTOR):
        surplus = work[CURRENT, lane] * work[VOLTAGE, lane] - power_w[lane]
        total += abs(surplus) / abs(power_w[lane]) if surplus else 0.0
    return total / VECTOR


@inlined
def common_slope(work: Floats, last_a: Floats, last_v: Floats, slope: float) -> float:
    """The -dV/dI that fits all lanes' moves since the last pass, or `slope` if there were none."""
    fall = size = 0.0
    for lane in range(VECTOR):
        change = work[CURRENT, lane] - last_a[lane]
        fall, size = fall + (last_v[lane] - work[VOLTAGE, lane]) * change, size + change * change
    return float(max(fall / size, work[R0, 0])) if size else slope


@inlined
def aim(work: Floats, power_w: Floats, last_a: Floats, last_v: Floats, slope: float) -> None:
    """Move each lane's current along that slope, from its last point."""
    for lane in range(VECTOR):
        work[CURRENT, lane] = current_for_power(power_w[lane], last_a[lane], last_v[lane], slope)
