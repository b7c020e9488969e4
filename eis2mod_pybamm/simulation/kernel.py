"""The compiled single-cell stepper.

One step, which every back end repeats:

1. SoC and the hysteresis state advance.
2. The tables are read at the new SoC and the step's temperature: the imposed one, or with the
   thermal model the cell's at the start of the step.
3. The branches advance by their exact exponentials; voltage and heat follow.
4. With the thermal model, the temperature advances under that heat.
"""

import inspect
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba.extending import register_jitable

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import ENTROPIC, FIRST_BRANCH, HYSTERESIS, OCV, R0

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    _Function = TypeVar("_Function", bound=Callable[..., object])

    def njit(**options: object) -> Callable[[_Function], _Function]: ...
else:
    from numba import njit

for _, _equation in inspect.getmembers(eq, inspect.isfunction):
    register_jitable(error_model="numpy")(_equation)

compiled = njit(cache=True, error_model="numpy", nogil=True)
inlined = njit(error_model="numpy", inline="always")

# The state vector; the branch voltages follow.
SOC, HYSTERESIS_STATE, TEMPERATURE, FIRST_VOLTAGE = range(4)

# Rows of the output array. The losses, from OUT_OHMIC on, are written if it has room.
OUT_CURRENT, OUT_VOLTAGE, OUT_SOC, OUT_OCV, OUT_TEMPERATURE, OUT_HEAT = range(6)
OUT_OHMIC, OUT_HYSTERESIS, OUT_FIRST_BRANCH = range(6, 9)

# Why a run ended.
COMPLETED, VOLTAGE_MIN, VOLTAGE_MAX, EMPTY, FULL, POWER_LIMIT = range(6)

_POWER_TOLERANCE = 1e-12
_POWER_ITERATIONS = 60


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
def locate(grid: Floats, value: float, below: int) -> tuple[int, float]:
    """The grid interval of `value` and its clamped weight, walking from the last interval."""
    while below > 0 and value < grid[below]:
        below -= 1
    while below < grid.size - 2 and value >= grid[below + 1]:
        below += 1
    weight = (value - grid[below]) / (grid[below + 1] - grid[below])
    return below, min(max(weight, 0.0), 1.0)


@inlined
def interpolate(tables: Floats, i: int, a: float, j: int, b: float, row: Floats) -> None:
    """Fill `row` with every column's bilinear value."""
    for column in range(row.size):
        colder = tables[i, j, column] + a * (tables[i + 1, j, column] - tables[i, j, column])
        warmer = tables[i, j + 1, column] + a * (
            tables[i + 1, j + 1, column] - tables[i, j + 1, column]
        )
        row[column] = colder + b * (warmer - colder)


@inlined
def _current_for_power(power_w: float, current_a: float, voltage_v: float, slope: float) -> float:
    """The smaller current that gives this power on a straight V(I), or the one that gives most."""
    source_v = voltage_v + slope * current_a
    discriminant = source_v * source_v - 4.0 * slope * power_w
    if discriminant <= 0.0:
        return source_v / (2.0 * slope)
    return float(2.0 * power_w / (source_v + np.sqrt(discriminant)))


@compiled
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
    soc_grid, temperature_grid, tables, kinetic_n = cell[:4]
    count = kinetic_n.size
    row = np.empty(tables.shape[2])
    voltages = np.empty(count)
    i = j = 0
    for k in range(dt_s.size):
        dt = dt_s[k]
        temperature = state[TEMPERATURE] if is_thermal else celsius[k]
        j, b = locate(temperature_grid, temperature, j)

        # A current takes one pass. A power takes secant passes on V(I), starting from rest.
        current = 0.0 if is_power else load[k]
        last_current = last_voltage = 0.0
        for attempt in range(_POWER_ITERATIONS):
            soc = state[SOC] + eq.soc_rate(current, cell.capacity_ah) * dt
            hysteresis = state[HYSTERESIS_STATE]
            if cell.gamma > 0.0:
                hysteresis = eq.hysteresis_step(
                    hysteresis, current, cell.gamma, cell.capacity_ah, dt
                )
            i, a = locate(soc_grid, soc, i)
            interpolate(tables, i, a, j, b, row)
            branch_sum = 0.0
            for n in range(count):
                resistance, tau = row[FIRST_BRANCH + n], row[FIRST_BRANCH + count + n]
                if kinetic_n[n] > 0.0:
                    factor = eq.kinetic_factor(resistance, current, temperature, kinetic_n[n])
                    resistance, tau = resistance * factor, tau * factor
                voltages[n] = eq.branch_step(state[FIRST_VOLTAGE + n], current, resistance, tau, dt)
                branch_sum += voltages[n]
            voltage = eq.terminal_voltage(
                row[OCV], hysteresis, row[HYSTERESIS], current, row[R0], branch_sum
            )
            if not is_power or abs(current * voltage - load[k]) <= _POWER_TOLERANCE * abs(load[k]):
                break
            if attempt == _POWER_ITERATIONS - 1:
                return k, POWER_LIMIT
            slope = row[R0]
            if current != last_current:
                slope = max(slope, (last_voltage - voltage) / (current - last_current))
            last_current, last_voltage = current, voltage
            current = _current_for_power(load[k], current, voltage, slope)

        heat = eq.heat_flow(current, row[OCV], voltage, temperature, row[ENTROPIC])
        if is_thermal:
            temperature = eq.temperature_step(
                temperature,
                heat,
                celsius[k],
                cell.heat_capacity_j_per_k,
                cell.conductance_w_per_k,
                dt,
            )
        state[SOC], state[HYSTERESIS_STATE], state[TEMPERATURE] = soc, hysteresis, temperature
        for n in range(count):
            state[FIRST_VOLTAGE + n] = voltages[n]

        out[OUT_CURRENT, k], out[OUT_VOLTAGE, k], out[OUT_SOC, k] = current, voltage, soc
        out[OUT_OCV, k], out[OUT_TEMPERATURE, k], out[OUT_HEAT, k] = row[OCV], temperature, heat
        if out.shape[0] > OUT_OHMIC:
            out[OUT_OHMIC, k] = current * row[R0]
            out[OUT_HYSTERESIS, k] = -hysteresis * row[HYSTERESIS]
            for n in range(count):
                out[OUT_FIRST_BRANCH + n, k] = voltages[n]

        if stop_at_limits:
            if current > 0.0 and (voltage <= cell.voltage_min_v or soc <= soc_grid[0]):
                return k + 1, VOLTAGE_MIN if voltage <= cell.voltage_min_v else EMPTY
            if current < 0.0 and (voltage >= cell.voltage_max_v or soc >= soc_grid[-1]):
                return k + 1, VOLTAGE_MAX if voltage >= cell.voltage_max_v else FULL
    return dt_s.size, COMPLETED
