"""The compiled pack stepper: sweeps over the groups, and what follows each sweep."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack import circuit, control, heat
from eis2mod_pybamm.pack.circuit import CURRENT, HEAT, SOC, TEMPERATURE, VOLTAGE, Circuit
from eis2mod_pybamm.simulation import elementary, kernel, tape
from eis2mod_pybamm.simulation.compiling import compiled, inlined
from eis2mod_pybamm.simulation.kernel import COMPLETED
from eis2mod_pybamm.simulation.tape import Indices, Tape

# Why a run ended, besides the single cell's reasons.
CUTOFF_CURRENT, TEMPERATURE_MAX, RUNNING = range(kernel.NOT_FINITE + 1, kernel.NOT_FINITE + 4)

# Columns of `Output.totals`. Each extreme over the cells has its least, then its greatest value.
(
    OUT_CURRENT, OUT_VOLTAGE, OUT_SOC, OUT_TEMPERATURE, OUT_HEAT, OUT_BUSBAR_LOSS, OUT_COOLING,
    OUT_EXTREMES,
) = range(8)  # fmt: skip
EXTREMES = (CURRENT, VOLTAGE, SOC, TEMPERATURE)
TOTALS = OUT_EXTREMES + 2 * len(EXTREMES)
_LOWEST_V, _HIGHEST_V, _LOWEST_SOC, _HIGHEST_SOC, _, _HOTTEST = range(OUT_EXTREMES + 2, TOTALS)

# `Output.status`: the rows that are finished, and why the run ended.
ROWS, REASON = range(2)

_HOLD_MARGIN_V = 1e-6  # a charger that holds a cell at its limit has not passed it


class Profile(NamedTuple):
    """`celsius` is the coolant's at the inlet with the thermal model, and else the cells'."""

    dt_s: Floats
    load: Floats
    celsius: Floats
    is_power: bool
    is_thermal: bool
    stop_at_limits: bool
    cutoff_current_a: float  # negative for none
    temperature_max_c: float


class Output(NamedTuple):
    """`traces` is (variable, every `stride`th row, cell), of the cell rows in `recorded`."""

    totals: Floats
    traces: Floats
    recorded: Indices
    stride: int
    status: NDArray[np.int64]


@inlined
def groups_per_block(parallel: int) -> int:
    """Groups are solved in blocks. Threads share out whole blocks, so they change no result."""
    return max(1, tape.LANES // parallel)


@inlined
def _record(pack: Circuit, out: Output, row: int, current: float, voltage: float) -> None:
    cells, totals = pack.cells, out.totals[row]
    charge = capacity = celsius = heat_w = power = 0.0
    for cell in range(cells.shape[1]):
        amperes = cells[CURRENT, cell]
        charge += cells[SOC, cell] * cells[circuit.CAPACITY, cell]
        capacity += cells[circuit.CAPACITY, cell]
        celsius += cells[TEMPERATURE, cell]
        heat_w += cells[HEAT, cell]
        power += amperes * (cells[VOLTAGE, cell] - amperes * cells[circuit.CONTACT, cell])
    totals[OUT_CURRENT], totals[OUT_VOLTAGE], totals[OUT_SOC] = current, voltage, charge / capacity
    totals[OUT_TEMPERATURE], totals[OUT_HEAT] = celsius / cells.shape[1], heat_w
    has_busbars = pack.busbar_ohm > 0.0 or pack.link_ohm > 0.0
    totals[OUT_BUSBAR_LOSS] = max(power - current * voltage, 0.0) if has_busbars else 0.0
    for n in range(len(EXTREMES)):
        values = cells[EXTREMES[n]]
        least = greatest = values[0]
        for cell in range(values.size):
            least, greatest = min(least, values[cell]), max(greatest, values[cell])
        totals[OUT_EXTREMES + 2 * n], totals[OUT_EXTREMES + 2 * n + 1] = least, greatest

    # Rows between strides go to the next slot and are overwritten, so the last row is always kept.
    slot = (row + out.stride - 1) // out.stride
    for n in range(out.recorded.size):
        values, trace = cells[out.recorded[n]], out.traces[n, slot]
        for cell in range(values.size):
            trace[cell] = values[cell]


@inlined
def _reason_to_stop(cell: Tape, profile: Profile, totals: Floats, is_held: bool) -> int:
    current = totals[OUT_CURRENT]
    if profile.stop_at_limits:
        voltage, soc = totals[_LOWEST_V], totals[_LOWEST_SOC]
        if current < 0.0:
            voltage = totals[_HIGHEST_V] - (_HOLD_MARGIN_V if is_held else 0.0)
            soc = totals[_HIGHEST_SOC]
        reason = kernel.limit_reached(cell, current, voltage, soc)
        if reason != COMPLETED:
            return reason
    if totals[_HOTTEST] >= profile.temperature_max_c:
        return TEMPERATURE_MAX
    if is_held and -current <= profile.cutoff_current_a:
        return CUTOFF_CURRENT
    return RUNNING


@inlined
def _conclude(
    cell: Tape,
    pack: Circuit,
    network: heat.Network,
    profile: Profile,
    charger: control.Charger,
    search: Floats,
    out: Output,
) -> int:
    """After a sweep: choose another current, or finish the row and begin the next."""
    row, current = out.status[ROWS], search[control.TRIAL]
    voltage, highest = -(pack.series - 1) * pack.link_ohm * current, -np.inf
    for group in range(pack.series):
        voltage += pack.group_voltage_v[group]
    if not abs(voltage) < np.inf:
        return kernel.NOT_FINITE
    if charger.cell_voltage_v < np.inf:
        for column in range(pack.cells.shape[1]):
            highest = max(highest, pack.cells[VOLTAGE, column])
    share = 1.0 / pack.series if profile.is_power else 1.0
    load = profile.load[row] * share
    if not control.is_met(search, charger, load, profile.is_power, voltage / pack.series, highest):
        if search[control.ATTEMPT] < control.ATTEMPTS:
            return RUNNING
        return kernel.POWER_LIMIT if profile.is_power and load > 0.0 else kernel.NOT_FINITE

    totals = out.totals[row]
    if profile.is_thermal:
        totals[OUT_COOLING] = heat.exchange(pack, network, profile.celsius[row], profile.dt_s[row])
    _record(pack, out, row, current, voltage)
    if not abs(totals[OUT_SOC] + totals[OUT_TEMPERATURE] + totals[OUT_HEAT]) < np.inf:
        return kernel.NOT_FINITE
    out.status[ROWS] = row = row + 1
    reason = _reason_to_stop(cell, profile, totals, search[control.IS_HELD] > 0.0)
    if reason != RUNNING or row == profile.dt_s.size:
        return COMPLETED if reason == RUNNING else reason
    control.begin(search, profile.load[row] * share, profile.is_power)
    if not profile.is_thermal:
        for column in range(pack.cells.shape[1]):
            celsius = profile.celsius[row] + pack.cells[circuit.OFFSET, column]
            pack.cells[TEMPERATURE, column] = celsius
    return RUNNING


@compiled(elementary, tape, kernel, circuit, control, heat)
def advance(
    cell: Tape,
    pack: Circuit,
    network: heat.Network,
    profile: Profile,
    charger: control.Charger,
    search: Floats,
    out: Output,
    first_group: int,
    last_group: int,
    conclusions: int,
) -> None:
    """Sweep these groups and conclude, so many times or until the run ends.

    Threads each sweep their own groups with no conclusion; one then concludes with no groups.
    """
    block = groups_per_block(pack.parallel)
    work = tape.new_work(cell, block * pack.parallel)
    scratch = np.zeros((circuit.SCRATCH_ROWS, block * pack.parallel))
    for _ in range(max(conclusions, 1)):
        row, current = out.status[ROWS], search[control.TRIAL]
        dt, is_repeat = profile.dt_s[row], search[control.ATTEMPT] > 0.0
        for group in range(first_group, last_group, block):
            groups = group, min(group + block, last_group)
            circuit.solve(cell, pack, work, scratch, groups, row, current, dt, is_repeat)
        if conclusions:
            out.status[REASON] = _conclude(cell, pack, network, profile, charger, search, out)
            if out.status[REASON] != RUNNING:
                return
