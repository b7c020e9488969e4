"""The compiled single-cell stepper.

One step, which every back end repeats:

1. The states advance by their exact exponentials, each from those that it depends on. So the tables
   are read at the new SoC. The temperature is the imposed one, or with the thermal model the cell's
   at the start of the step.
2. Voltage and heat follow.
3. With the thermal model, the temperature advances under that heat.
"""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.simulation import elementary, tape
from eis2mod_pybamm.simulation.compiling import compiled, inlined
from eis2mod_pybamm.simulation.tape import CELSIUS, CURRENT, DT, HEAT, SOC, VOLTAGE, Indices, Tape

# Why a run ended.
COMPLETED, VOLTAGE_MIN, VOLTAGE_MAX, EMPTY, FULL, POWER_LIMIT, NOT_FINITE = range(7)

_POWER_TOLERANCE = 1e-12
_POWER_ITERATIONS = 100
_SECANT_ATTEMPTS = 12


class Profile(NamedTuple):
    """`celsius` is the ambient temperature with the thermal model, and else the cell's."""

    dt_s: Floats
    load: Floats
    celsius: Floats
    is_power: bool = False
    is_thermal: bool = False
    stop_at_limits: bool = False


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


@inlined
def limit_reached(limits: Floats, current: float, voltage: float, soc: float) -> int:
    if current > 0.0 and (voltage <= limits[tape.LOWEST_V] or soc <= limits[tape.LOWEST_SOC]):
        return VOLTAGE_MIN if voltage <= limits[tape.LOWEST_V] else EMPTY
    if current < 0.0 and (voltage >= limits[tape.HIGHEST_V] or soc >= limits[tape.HIGHEST_SOC]):
        return VOLTAGE_MAX if voltage >= limits[tape.HIGHEST_V] else FULL
    return COMPLETED


@compiled(elementary, tape)
def run(
    cell: Tape,
    state: Floats,
    cell_c: float,
    cooling: tuple[float, float],
    scales: tuple[float, float],
    profile: Profile,
    recorded: Indices,
    out: Floats,
) -> tuple[int, int]:
    """Advance `state` in place, and copy the `recorded` rows of each step's work to `out`.

    `cooling` is the heat capacity and the conductance, and `scales` those of the capacity and the
    resistances. Returns the steps made and why they ended.
    """
    dt_s, load, celsius, is_power, is_thermal, stop_at_limits = profile
    # With power or the thermal model, a step needs the last one's result.
    width = 1 if is_power or is_thermal else min(tape.LANES, dt_s.size)
    work, places = tape.new_work(cell, width), np.zeros((width, cell.points, 2), np.uint64)
    work[tape.CAPACITY_SCALE], work[tape.RESISTANCE_SCALE] = scales
    before = state.reshape((state.size, 1))
    for first in range(0, dt_s.size, width):
        lanes = min(width, dt_s.size - first)
        for lane in range(lanes):
            k = np.uint64(first + lane)
            work[CURRENT, lane], work[DT, lane] = 0.0 if is_power else load[k], dt_s[k]
            work[CELSIUS, lane] = cell_c if is_thermal else celsius[k]

        # A current takes one pass. A power takes secant passes on V(I), starting from rest.
        last_current = last_voltage = 0.0
        low, high = -np.inf, np.inf
        for attempt in range(_POWER_ITERATIONS):
            if lanes == 1:  # spelled out, so that the compiler drops the loops over lanes
                tape.step(cell, work, places, before, 1, True)
            else:
                tape.step(cell, work, places, before, lanes, True)
            current, voltage = work[CURRENT, 0], work[VOLTAGE, 0]
            surplus = current * voltage - load[first]
            if not is_power or abs(surplus) <= _POWER_TOLERANCE * abs(load[first]):
                break
            if surplus > 0.0:
                high = current
            elif high < np.inf or current == 0.0:  # otherwise it may lie past the power's peak
                low = current
            slope = work[tape.R0, 0]
            if current != last_current:
                slope = max(slope, (last_voltage - voltage) / (current - last_current))
            last_current, last_voltage = current, voltage
            guess = current_for_power(load[first], current, voltage, slope)
            work[CURRENT, 0] = bracketed(guess, low, high, attempt)
        else:
            return first, POWER_LIMIT

        if is_thermal:
            warming = eq.warming_k_per_w(*cooling, dt_s[first])
            cell_c = eq.temperature_step(cell_c, work[HEAT, 0], celsius[first], cooling[1], warming)
            work[CELSIUS, 0] = cell_c
        reason = COMPLETED
        for lane in range(lanes):
            soc, voltage = work[SOC, lane], work[VOLTAGE, lane]
            if not abs(soc + voltage + work[HEAT, lane] + work[CELSIUS, lane]) < np.inf:
                reason = NOT_FINITE
            elif stop_at_limits:
                reason = limit_reached(cell.limits, work[CURRENT, lane], voltage, soc)
            if reason != COMPLETED:
                lanes = lane if reason == NOT_FINITE else lane + 1
                break
        for n in range(recorded.size):
            values, trace = work[recorded[n]], out[n, first:]
            for lane in range(lanes):
                trace[lane] = values[lane]
        for n in range(state.size if lanes else 0):
            state[n] = work[SOC + n, lanes - 1]
        if reason != COMPLETED:
            return first + lanes, reason
    return dt_s.size, COMPLETED
