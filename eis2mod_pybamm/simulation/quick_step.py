"""`Stepper.step` without its checks' cost, for the usual step that has nothing to report.

Bad input, a failure and anything that may need a warning give None. The checked way then takes that
step again, so the messages stand in one place.
"""

import struct
from collections.abc import Callable, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import limits, loads
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.compiling import compiled
from eis2mod_pybamm.operation import guesses
from eis2mod_pybamm.simulation import heating, inputs, long_load, machine_code, power, tape, vectors
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.state import State
from eis2mod_pybamm.simulation.tape import CELSIUS, CURRENT, DT, HEAT, SOC, VOLTAGE

# The state, the step's length, its load, whether that is a power, the cell's or the ambient
# temperature, and whether it is the ambient one.
QuickStep = Callable[[State, float, float, bool, float, bool], State | None]

# A step's array holds these, the states before the step, and then the work. The step leaves the
# surface's temperature in place of the cell's.
_DT, _LOAD, _GIVEN_C, _CELL_C, _LONG_LOAD, _BEFORE = range(6)
# The settings. Within their bounds no warning is due. The thermal parameters come last.
(
    _CAPACITY_SCALE, _RESISTANCE_SCALE, _LOW_SOC, _HIGH_SOC, _LOW_C, _HIGH_C, _LOW_V, _HIGH_V,
    _HIGH_A, _HIGH_LONG_A, _LONG_SOC, _LONG_K, _THERMAL,
) = range(13)  # fmt: skip

_CALLED = guesses, heating, inputs, limits, loads, long_load, machine_code, power, tape, vectors


@compiled(*_CALLED, allocates=False)
def advance(
    address: int,
    numbers: Floats,
    settings: Floats,
    values: Floats,
    states: int,
    is_power: bool,
    is_thermal: bool,
) -> bool:
    """Fill the work at the end of `values`, and update the long load. False unless all is usual."""
    total = 0.0
    for n in range(_BEFORE + states):
        total += values[n]
    dt, given_c, cell_c = values[_DT], values[_GIVEN_C], values[_CELL_C]
    is_possible = limits.TEMPERATURE_MIN_C <= given_c <= limits.TEMPERATURE_MAX_C
    if not (is_possible and dt >= 0.0 and abs(total) < np.inf):
        return False
    before, work = values[_BEFORE:], values[_BEFORE + states :]
    work[DT], work[CELSIUS] = dt, cell_c if is_thermal else given_c
    work[tape.CAPACITY_SCALE] = settings[_CAPACITY_SCALE]
    work[tape.RESISTANCE_SCALE] = settings[_RESISTANCE_SCALE]
    if not power.one_step(address, numbers, work, before, values[_LOAD], is_power):
        return False
    if is_thermal:
        given = cell_c, work[HEAT], given_c, dt
        work[CELSIUS] = heating.temperature_after(settings[_THERMAL:], given)
    values[_CELL_C] = heating.surface_c(settings[_THERMAL:], (work[CELSIUS], given_c))
    values[_LONG_LOAD] += long_load.share_of(dt) * (work[CURRENT] - values[_LONG_LOAD])
    soc, celsius, voltage = work[SOC], work[CELSIUS], work[VOLTAGE]
    return bool(
        abs(soc + voltage + work[HEAT] + celsius) < np.inf
        and settings[_LOW_SOC] <= soc <= settings[_HIGH_SOC]
        and settings[_LOW_C] <= celsius <= settings[_HIGH_C]
        and settings[_LOW_V] <= voltage <= settings[_HIGH_V]
        and abs(work[CURRENT]) <= settings[_HIGH_A]
        and abs(values[_LONG_LOAD]) <= settings[_HIGH_LONG_A]
        and abs(soc - before[0]) <= settings[_LONG_SOC]
        and (not is_thermal or abs(celsius - cell_c) <= settings[_LONG_K])
    )


class QuietBox(NamedTuple):
    """Within these bounds no warning is due."""

    low_soc: float
    high_soc: float
    low_c: float
    high_c: float
    low_v: float
    high_v: float
    most_a: float
    most_long_a: float


def quiet_box(
    model: CellModel,
    capacity_scale: float,
    soc: ArrayLike,
    celsius: ArrayLike,
    loads_a: ArrayLike,
    warned: Set[str],
) -> QuietBox:
    """Around cells with this current and long load. The kinds in `warned` are due no more."""
    anything = -np.inf, np.inf
    inside = limits.range_around(model.measured, soc, celsius)
    low_c, high_c = anything if "range" in warned else inside[2:]
    most_a = np.full(2, np.inf)
    if "load" not in warned and (far := loads.load_limits(model)):
        # The limits rise with the temperature, so those at the coldest one hold throughout.
        if (np.abs(loads_a) > capacity_scale * far.at(low_c)).any():
            low_c = max(low_c, float(np.min(celsius)) - 1.0)
        most_a = capacity_scale * far.at(low_c)
    socs = anything if "range" in warned else inside[:2]
    volts = anything if "voltage" in warned else limits.possible_voltages(model.voltage_max_v)
    return QuietBox(*map(float, (*socs, low_c, high_c, *volts, *most_a)))


def quick_step(
    model: CellModel, scales: tuple[float, float], near: State, warned: Set[str]
) -> QuickStep:
    """For steps near this state."""
    loads_a = near.current_a, near.long_load_a
    box = quiet_box(model, scales[0], near.soc, near.temperature_c, loads_a, warned)
    long_steps = (
        (np.inf, np.inf) if "step" in warned else (inputs.LONG_STEP_SOC, inputs.LONG_STEP_K)
    )
    settings = np.array([*scales, *box, *long_steps, *tape.tape_of(model).thermal])
    address, cell = address_of(model, Lanes.ONE), tape.tape_of(model)
    numbers, branches, states = cell.numbers, len(model.branches), len(model.description.states)
    size = _BEFORE + states + cell.row_count
    pack: Callable[..., None] = struct.Struct(f"{_BEFORE + states}d").pack_into
    # The surface's temperature, the long load, and then the work, whose rows come two later.
    results = struct.Struct(f"{8 * _CELL_C}x2d{8 * states}x{SOC + states}d")
    unpack: Callable[..., tuple[float, ...]] = results.unpack_from
    soc, celsius, current, voltage = (2 + row for row in (SOC, CELSIUS, CURRENT, VOLTAGE))
    first_branch = soc + 2
    first_further, empty, new = first_branch + branches, np.empty, object.__new__

    def step(
        state: State, dt_s: float, load: float, is_power: bool, given_c: float, is_thermal: bool
    ) -> State | None:
        values, voltages = empty(size), state.branch_voltages_v
        try:
            pack(
                values, 0, dt_s, load, given_c, state.temperature_c, state.long_load_a, state.soc,
                state.hysteresis, *voltages, *state.further_states,
            )  # fmt: skip
        except (OverflowError, struct.error, TypeError):
            return None
        if len(voltages) != branches:
            return None
        if not advance(address, numbers, settings, values, states, is_power, is_thermal):
            return None
        work, after = unpack(values), new(State)
        fields = after.__dict__  # a frozen class's constructor would take a third of the step
        fields["soc"], fields["hysteresis"] = work[soc], work[soc + 1]
        fields["temperature_c"], fields["long_load_a"] = work[celsius], work[1]
        fields["surface_temperature_c"] = work[0]
        fields["branch_voltages_v"] = work[first_branch:first_further]
        fields["current_a"], fields["voltage_v"] = work[current], work[voltage]
        fields["further_states"] = work[first_further:]
        return after

    return step
