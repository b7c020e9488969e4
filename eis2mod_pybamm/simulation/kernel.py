"""The compiled single-cell stepper.

One step, which every back end repeats:

1. SoC and the hysteresis state advance.
2. The tables are read at the new SoC and the step's temperature: the imposed one, or with the
   thermal model the cell's at the start of the step.
3. The branches advance by their exact exponentials; voltage and heat follow.
4. With the thermal model, the temperature advances under that heat.

The work is done in lanes, side by side, so that it runs on the processor's vector units. A lane is
one step of one cell: consecutive steps here, and neighbouring cells in a pack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import ENTROPIC, FIRST_BRANCH, HYSTERESIS, OCV, R0
from eis2mod_pybamm.simulation.compiling import compiled, inlined

# The state vector; the branch voltages follow.
SOC, HYSTERESIS_STATE, TEMPERATURE, FIRST_VOLTAGE = range(4)

# Rows of the output array. The losses, from OUT_OHMIC on, are written if it has room.
OUT_CURRENT, OUT_VOLTAGE, OUT_SOC, OUT_OCV, OUT_TEMPERATURE, OUT_HEAT = range(6)
OUT_OHMIC, OUT_HYSTERESIS, OUT_FIRST_BRANCH = range(6, 9)

# Why a run ended.
COMPLETED, VOLTAGE_MIN, VOLTAGE_MAX, EMPTY, FULL, POWER_LIMIT, NOT_FINITE = range(7)

_POWER_TOLERANCE = 1e-12
_POWER_ITERATIONS = 100
_SECANT_ATTEMPTS = 12

# Rows of the work array. From GAIN on come the gains of the hysteresis and of each branch, then
# their decays: a step takes each of these states from x to gain + decay * x.
IN_CURRENT, IN_DT, IN_SOC, IN_CELSIUS, IN_CAPACITY, IN_RESISTANCE_SCALE = range(6)
VOLTAGE, HEAT, _TABLES = range(6, 9)
GAIN = _TABLES + FIRST_BRANCH

LANES = 96  # enough to fill the vector units, and few enough to stay in the first-level cache

Indices = NDArray[np.int64]


class Cell(NamedTuple):
    """A `CellModel` as compiled code takes it. A `kinetic_n` of zero marks a linear branch."""

    soc: Floats
    temperature_c: Floats
    tables: Floats
    kinetic_n: Floats
    capacity_ah: float
    gamma: float
    heat_capacity_j_per_k: float
    conductance_w_per_k: float
    voltage_min_v: float
    voltage_max_v: float


def cell_of(model: CellModel) -> Cell:
    return Cell(
        model.soc,
        model.temperature_c,
        model.stacked_tables,
        np.array([branch.kinetic_n or 0.0 for branch in model.branches]),
        model.capacity_ah,
        model.hysteresis_gamma,
        model.thermal.heat_capacity_j_per_k if model.thermal else np.nan,
        model.thermal.conductance_w_per_k if model.thermal else np.nan,
        model.voltage_min_v,
        model.voltage_max_v,
    )


@inlined
def work_rows(cell: Cell) -> int:
    return int(GAIN + 2 * (1 + cell.kinetic_n.size))


@inlined
def locate(grid: Floats, value: float, below: int) -> tuple[int, float]:
    """The grid interval of `value` and its clamped weight, walking from the last interval."""
    while below > 0 and value < grid[below]:
        below -= 1
    while below < grid.size - 2 and value >= grid[below + 1]:
        below += 1
    weight = (value - grid[below]) / (grid[below + 1] - grid[below])
    return below, 0.0 if weight < 0.0 else 1.0 if weight > 1.0 else weight


@inlined
def _between(corners: tuple[Floats, ...], a: float, b: float, column: int) -> float:
    c = np.uint64(column)  # spares numba its test for a negative index
    colder = corners[0][c] + a * (corners[1][c] - corners[0][c])
    warmer = corners[2][c] + a * (corners[3][c] - corners[2][c])
    return float(colder + b * (warmer - colder))


@inlined
def prepare(cell: Cell, work: Floats, places: Indices, lanes: int) -> None:
    """Fill the first `lanes` columns of `work` from their inputs.

    `places` holds, per lane, the grid intervals where its last lookup ended.
    """
    tables, count = cell.tables, cell.kinetic_n.size
    decays = GAIN + 1 + count
    for lane in range(lanes):
        i, a = locate(cell.soc, work[IN_SOC, lane], places[lane, 0])
        j, b = locate(cell.temperature_c, work[IN_CELSIUS, lane], places[lane, 1])
        places[lane, 0], places[lane, 1] = i, j
        corners = tables[i, j], tables[i + 1, j], tables[i, j + 1], tables[i + 1, j + 1]
        for column in range(FIRST_BRANCH):
            work[_TABLES + column, lane] = _between(corners, a, b, column)
        for n in range(count):
            work[GAIN + 1 + n, lane] = _between(corners, a, b, FIRST_BRANCH + n)
            work[decays + 1 + n, lane] = _between(corners, a, b, FIRST_BRANCH + count + n)

    current, dt, scale = work[IN_CURRENT], work[IN_DT], work[IN_RESISTANCE_SCALE]
    celsius, capacity = work[IN_CELSIUS], work[IN_CAPACITY]
    for n in range(count):
        resistance, tau, kinetic_n = work[GAIN + 1 + n], work[decays + 1 + n], cell.kinetic_n[n]
        if kinetic_n > 0.0:
            for lane in range(lanes):
                scaled = resistance[lane] * scale[lane]
                factor = eq.kinetic_factor(scaled, current[lane], celsius[lane], kinetic_n)
                resistance[lane] *= factor
                tau[lane] *= factor
    for n in range(count):
        resistance, tau = work[GAIN + 1 + n], work[decays + 1 + n]
        for lane in range(lanes):
            scaled = resistance[lane] * scale[lane]
            gain = eq.branch_step(0.0, current[lane], scaled, tau[lane], dt[lane])
            decay = eq.branch_step(1.0, 0.0, 0.0, tau[lane], dt[lane])
            resistance[lane], tau[lane] = gain, decay
    for lane in range(lanes):
        gain, whole = 0.0, 1.0
        if cell.gamma > 0.0:
            gain = eq.hysteresis_step(0.0, current[lane], cell.gamma, capacity[lane], dt[lane])
            whole = eq.hysteresis_step(1.0, current[lane], cell.gamma, capacity[lane], dt[lane])
        work[GAIN, lane], work[decays, lane] = gain, whole - gain


@inlined
def respond(cell: Cell, work: Floats, lanes: int) -> None:
    """Fill in voltage and heat, once the gain rows hold the states at the end of the step."""
    voltage, heat, current = work[VOLTAGE], work[HEAT], work[IN_CURRENT]
    for lane in range(lanes):
        voltage[lane] = work[GAIN + 1, lane]
    for n in range(2, 1 + cell.kinetic_n.size):
        branch = work[GAIN + n]
        for lane in range(lanes):
            voltage[lane] += branch[lane]
    for lane in range(lanes):
        ocv, hysteresis_v = work[_TABLES + OCV, lane], work[_TABLES + HYSTERESIS, lane]
        voltage[lane] = eq.terminal_voltage(
            ocv, work[GAIN, lane], hysteresis_v, current[lane], ohmic(work, lane), voltage[lane]
        )
    for lane in range(lanes):
        ocv, entropic = work[_TABLES + OCV, lane], work[_TABLES + ENTROPIC, lane]
        celsius = work[IN_CELSIUS, lane]
        heat[lane] = eq.heat_flow(current[lane], ocv, voltage[lane], celsius, entropic)


@inlined
def ohmic(work: Floats, lane: int) -> float:
    """A prepared lane's R0."""
    return float(work[_TABLES + R0, lane] * work[IN_RESISTANCE_SCALE, lane])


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
def _follow(cell: Cell, work: Floats, places: Indices, lanes: int, state: Floats) -> None:
    """Take the lanes as consecutive steps from `state`, which stays as it is."""
    soc, count = state[SOC], 1 + cell.kinetic_n.size
    for lane in range(lanes):
        soc += eq.soc_rate(work[IN_CURRENT, lane], cell.capacity_ah) * work[IN_DT, lane]
        work[IN_SOC, lane] = soc
    prepare(cell, work, places, lanes)
    for n in range(count):
        value = state[FIRST_VOLTAGE + n - 1 if n else HYSTERESIS_STATE]
        gain, decay = work[GAIN + n], work[GAIN + count + n]
        for lane in range(lanes):
            value = gain[lane] + decay[lane] * value
            gain[lane] = value
    respond(cell, work, lanes)


@inlined
def limit_reached(cell: Cell, current: float, voltage: float, soc: float) -> int:
    if current > 0.0 and (voltage <= cell.voltage_min_v or soc <= cell.soc[0]):
        return VOLTAGE_MIN if voltage <= cell.voltage_min_v else EMPTY
    if current < 0.0 and (voltage >= cell.voltage_max_v or soc >= cell.soc[-1]):
        return VOLTAGE_MAX if voltage >= cell.voltage_max_v else FULL
    return COMPLETED


@inlined
def _write(work: Floats, lanes: int, out: Floats, first: int) -> None:
    for lane in range(lanes):
        k = np.uint64(first + lane)
        out[OUT_CURRENT, k], out[OUT_VOLTAGE, k] = work[IN_CURRENT, lane], work[VOLTAGE, lane]
        out[OUT_SOC, k], out[OUT_OCV, k] = work[IN_SOC, lane], work[_TABLES + OCV, lane]
        out[OUT_TEMPERATURE, k], out[OUT_HEAT, k] = work[IN_CELSIUS, lane], work[HEAT, lane]
    if out.shape[0] > OUT_OHMIC:
        for lane in range(lanes):
            k = np.uint64(first + lane)
            out[OUT_OHMIC, k] = work[IN_CURRENT, lane] * ohmic(work, lane)
            out[OUT_HYSTERESIS, k] = -work[GAIN, lane] * work[_TABLES + HYSTERESIS, lane]
            for n in range(out.shape[0] - OUT_FIRST_BRANCH):
                out[OUT_FIRST_BRANCH + n, k] = work[GAIN + 1 + n, lane]


@compiled()
def run(
    cell: Cell,
    state: Floats,
    dt_s: Floats,
    load: Floats,
    celsius: Floats,
    is_power: bool,
    is_thermal: bool,
    stop_at_limits: bool,
    out: Floats,
) -> tuple[int, int]:
    """Advance `state` in place and fill `out`. Returns the rows written and why the run ended."""
    width = 1 if is_power or is_thermal else LANES  # there, a step needs the last one's result
    work, places = np.empty((work_rows(cell), width)), np.zeros((width, 2), np.int64)
    for lane in range(width):
        work[IN_CAPACITY, lane], work[IN_RESISTANCE_SCALE, lane] = cell.capacity_ah, 1.0
    for first in range(0, dt_s.size, width):
        lanes = min(width, dt_s.size - first)
        for lane in range(lanes):
            k = np.uint64(first + lane)
            work[IN_CURRENT, lane], work[IN_DT, lane] = 0.0 if is_power else load[k], dt_s[k]
            work[IN_CELSIUS, lane] = state[TEMPERATURE] if is_thermal else celsius[k]

        # A current takes one pass. A power takes secant passes on V(I), starting from rest.
        last_current = last_voltage = 0.0
        low, high = -np.inf, np.inf
        for attempt in range(_POWER_ITERATIONS):
            _follow(cell, work, places, lanes, state)
            current, voltage = work[IN_CURRENT, 0], work[VOLTAGE, 0]
            surplus = current * voltage - load[first]
            if not is_power or abs(surplus) <= _POWER_TOLERANCE * abs(load[first]):
                break
            if surplus > 0.0:
                high = current
            elif high < np.inf or current == 0.0:  # otherwise it may lie past the power's peak
                low = current
            slope = ohmic(work, 0)
            if current != last_current:
                slope = max(slope, (last_voltage - voltage) / (current - last_current))
            last_current, last_voltage = current, voltage
            guess = current_for_power(load[first], current, voltage, slope)
            work[IN_CURRENT, 0] = bracketed(guess, low, high, attempt)
        else:
            return first, POWER_LIMIT

        if is_thermal:
            work[IN_CELSIUS, 0] = eq.temperature_step(
                state[TEMPERATURE],
                work[HEAT, 0],
                celsius[first],
                cell.heat_capacity_j_per_k,
                cell.conductance_w_per_k,
                dt_s[first],
            )
        reason = COMPLETED
        for lane in range(lanes):
            soc, voltage = work[IN_SOC, lane], work[VOLTAGE, lane]
            if not abs(soc + voltage + work[HEAT, lane] + work[IN_CELSIUS, lane]) < np.inf:
                reason = NOT_FINITE
            elif stop_at_limits:
                reason = limit_reached(cell, work[IN_CURRENT, lane], voltage, soc)
            if reason != COMPLETED:
                lanes = lane if reason == NOT_FINITE else lane + 1
                break
        _write(work, lanes, out, first)
        if lanes:
            last = np.uint64(lanes - 1)
            state[SOC], state[TEMPERATURE] = work[IN_SOC, last], work[IN_CELSIUS, last]
            state[HYSTERESIS_STATE] = work[GAIN, last]
            for n in range(cell.kinetic_n.size):
                state[FIRST_VOLTAGE + n] = work[GAIN + 1 + n, last]
        if reason != COMPLETED:
            return first + lanes, reason
    return dt_s.size, COMPLETED
