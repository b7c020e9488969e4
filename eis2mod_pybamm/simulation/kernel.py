"""The compiled single-cell stepper.

One step, which every back end repeats:

1. The states advance by their exact exponentials, each from those that it depends on. So the tables
   are read at the new SoC. The temperature is the imposed one, or with the thermal model the cell's
   at the start of the step.
2. Voltage and heat follow.
3. With the thermal model, the temperature advances under that heat.
4. The further outputs follow, at the new temperature.
"""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, compiled, inlined
from eis2mod_pybamm.operation import guesses
from eis2mod_pybamm.simulation import heating, machine_code, power, tape, vectors
from eis2mod_pybamm.simulation.tape import CELSIUS, CURRENT, DT, HEAT, R0, SOC, VOLTAGE
from eis2mod_pybamm.simulation.vectors import VECTOR

# Why a run ended. The last is an ending of an experiment's step.
COMPLETED, VOLTAGE_MIN, VOLTAGE_MAX, EMPTY, FULL, POWER_LIMIT, NOT_FINITE, ENDED = range(8)
STOP_REASONS = {
    COMPLETED: None,
    VOLTAGE_MIN: "voltage_min",
    VOLTAGE_MAX: "voltage_max",
    EMPTY: "empty",
    FULL: "full",
    POWER_LIMIT: "power",
    NOT_FINITE: "overflow",
    ENDED: None,
}

# Rows of `Cell.spare`: each lane's last point on V(I), and its warming with the step that has it.
_LAST_A, _LAST_V, _WARMING, _WARMING_DT, SPARE_ROWS = range(5)

_SETTLED_K = 1e-10
_LEAST_GAIN_PER_PASS = 4.0  # with less, the passes would cost more than steps one by one


class Cell(NamedTuple):
    """A `CellModel` as the kernel takes it, with the arrays to work in."""

    one_step: int  # the address of its machine code
    several_steps: int  # likewise, or zero to take them one by one
    outputs: tuple[int, int]  # likewise, of the further outputs after each of those two, or zeros
    numbers: Floats
    limits: Floats
    thermal: Floats
    narrow: Floats  # (row, 1), with the scales and the thermal parameters filled in
    wide: Floats  # (row, VECTOR), likewise
    spare: Floats


class Profile(NamedTuple):
    """`celsius` is the ambient temperature with the thermal model, and else the cell's."""

    dt_s: Floats
    load: Floats
    celsius: Floats
    is_power: bool = False
    is_thermal: bool = False
    stop_at_limits: bool = False


@inlined
def limit_reached(limits: Floats, current: float, voltage: float, soc: float) -> int:
    if current > 0.0 and (voltage <= limits[tape.LOWEST_V] or soc <= limits[tape.LOWEST_SOC]):
        return VOLTAGE_MIN if voltage <= limits[tape.LOWEST_V] else EMPTY
    if current < 0.0 and (voltage >= limits[tape.HIGHEST_V] or soc >= limits[tape.HIGHEST_SOC]):
        return VOLTAGE_MAX if voltage >= limits[tape.HIGHEST_V] else FULL
    return COMPLETED


@inlined
def _warmed(cell: Cell, work: Floats, lane: int, cell_c: float, ambient_c: float) -> float:
    """The temperature after this lane's step."""
    spare, dt = cell.spare, work[DT, lane]
    if dt != spare[_WARMING_DT, lane]:
        spare[_WARMING, lane] = heating.warming_k_per_w(cell.thermal, (dt,))
        spare[_WARMING_DT, lane] = dt
    given = cell_c, work[HEAT, lane], ambient_c, spare[_WARMING, lane]
    return float(heating.temperature_warmed(cell.thermal, given))


@inlined
def start_lanes(cell: Cell, current_a: float, voltage_v: float) -> None:
    """Give every lane the point on V(I) from which it looks for its power."""
    for lane in range(VECTOR):
        cell.spare[_LAST_A, lane], cell.spare[_LAST_V, lane] = current_a, voltage_v


@inlined
def side_by_side(
    cell: Cell, state: Floats, cell_c: float, profile: Profile, first: int, slope: float
) -> float:
    """Fill the wide work with the steps from `first`. Returns -dV/dI, or -1 if they do not settle.

    A step depends far more on its own current than on those just before it. So passes over all the
    steps at once soon settle their currents for a power, and their temperatures. The passes
    converge only on the smaller of the two currents that give a power, which is the one wanted.
    """
    work, last_a, last_v = cell.wide, cell.spare[_LAST_A], cell.spare[_LAST_V]
    dt_s, load, celsius = profile.dt_s[first:], profile.load[first:], profile.celsius[first:]
    for lane in range(VECTOR):
        work[CURRENT, lane], work[DT, lane] = load[lane], dt_s[lane]
        work[CELSIUS, lane] = cell_c if profile.is_thermal else celsius[lane]
    last_miss = np.inf
    while True:
        if profile.is_power:
            power.aim(work, load, last_a, last_v, slope)
        machine_code.step(cell.several_steps, cell.numbers, work, state, work[SOC:])
        miss = power.mean_miss(work, load) / power.TOLERANCE if profile.is_power else 0.0
        start_c = cell_c
        for lane in range(VECTOR if profile.is_thermal else 0):
            miss += abs(start_c - work[CELSIUS, lane]) * (1.0 / _SETTLED_K)
            work[CELSIUS, lane] = start_c
            start_c = _warmed(cell, work, lane, start_c, celsius[lane])
        if miss <= 1.0:
            return slope
        if not miss * _LEAST_GAIN_PER_PASS < last_miss:
            return -1.0
        if last_miss < np.inf:
            slope = power.common_slope(work, last_a, last_v, slope)
        last_miss = miss
        for lane in range(VECTOR):
            last_a[lane], last_v[lane] = work[CURRENT, lane], work[VOLTAGE, lane]


@compiled(guesses, heating, machine_code, power, tape, vectors, allocates=False)
def run(
    cell: Cell, state: Floats, cell_c: float, profile: Profile, recorded: Indices, out: Floats
) -> tuple[int, int]:
    """Advance `state` in place, and copy the `recorded` rows of each step's work to `out`.

    Returns the steps made and why they ended.
    """
    dt_s, load, celsius, is_power, is_thermal, stop_at_limits = profile
    first, slope = 0, 0.0
    single_steps = 1  # the first one gives the others a point on V(I) to start from
    while first < dt_s.size:
        if cell.several_steps and single_steps <= 0 and first + VECTOR <= dt_s.size:
            work, lanes = cell.wide, VECTOR
            slope = side_by_side(cell, state, cell_c, profile, first, slope)
            if slope < 0.0:
                single_steps = VECTOR
                continue
        else:
            work, lanes, single_steps = cell.narrow, 1, single_steps - 1
            work[DT, 0], work[CELSIUS, 0] = dt_s[first], cell_c if is_thermal else celsius[first]
            lane_0 = work[:, 0]
            if not power.one_step(
                cell.one_step, cell.numbers, lane_0, state, load[first], is_power
            ):
                return first, POWER_LIMIT
            slope = work[R0, 0]

        reason = COMPLETED
        for lane in range(lanes):
            if is_thermal:
                cell_c = _warmed(cell, work, lane, cell_c, celsius[first + lane])
                work[CELSIUS, lane] = cell_c
            soc, voltage = work[SOC, lane], work[VOLTAGE, lane]
            if not abs(soc + voltage + work[HEAT, lane] + work[CELSIUS, lane]) < np.inf:
                reason = NOT_FINITE
            elif stop_at_limits:
                reason = limit_reached(cell.limits, work[CURRENT, lane], voltage, soc)
            if reason != COMPLETED:
                lanes = lane if reason == NOT_FINITE else lane + 1
                break
        if outputs := cell.outputs[0] if work.shape[1] == 1 else cell.outputs[1]:
            for lane in range(lanes):
                work[tape.AMBIENT, lane] = celsius[first + lane]
            machine_code.step(outputs, cell.numbers, work, state, work[SOC:])
        for n in range(recorded.size):
            values, trace = work[recorded[n]], out[n, first:]
            for lane in range(lanes):
                trace[lane] = values[lane]
        for n in range(state.size if lanes else 0):
            state[n] = work[SOC + n, lanes - 1]
        first += lanes
        if reason != COMPLETED:
            return first, reason
        if is_power:
            start_lanes(cell, work[CURRENT, lanes - 1], work[VOLTAGE, lanes - 1])
    return first, COMPLETED
