"""The compiled pack stepper: sweeps over the groups, and what follows each sweep."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack import balancing, batches, circuit, control, heat, ladder, totals
from eis2mod_pybamm.pack.batches import Shelf
from eis2mod_pybamm.pack.circuit import CURRENT, SOC, TEMPERATURE, Circuit
from eis2mod_pybamm.pack.ladder import FLOW, TERMINAL_V, VOLTAGE
from eis2mod_pybamm.pack.totals import Output
from eis2mod_pybamm.simulation import elementary, kernel, tape
from eis2mod_pybamm.simulation.compiling import compiled, inlined
from eis2mod_pybamm.simulation.kernel import COMPLETED, NOT_FINITE
from eis2mod_pybamm.simulation.tape import Indices

# Why a run ended, besides the single cell's reasons.
CUTOFF_CURRENT, TEMPERATURE_MAX, OPEN_CIRCUIT, RUNNING = range(NOT_FINITE + 1, NOT_FINITE + 5)

# `Output.status`: the rows that are finished, why the run ended, the row before which it pauses
# for a fault, and the attempt at sharing the pack's current among the strings.
ROWS, REASON, PAUSE, SHARING = range(4)

_HOLD_MARGIN_V = 1e-6  # a charger that holds a cell at its limit has not passed it
# Full cells at rest pass each other small currents, which must not end the run. C/50 is under any
# usual end of a CCCV charge.
_EXCHANGE_C_RATE = 0.02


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


@inlined
def _limit_reached(
    cells: Floats,
    models: Indices,
    limits: Floats,
    current: float,
    margin_v: float,
    follows_own: bool,
    drains: bool,
) -> int:
    """Mark each cell that is being driven past a limit of its own. Voltages come before SoC.

    The pack's current drives it. Where cells can drain or overcharge each other, so does its own.
    """
    first = RUNNING
    for cell in range(models.size):
        own, driving = cells[CURRENT, cell], current
        is_large = abs(own) > _EXCHANGE_C_RATE * cells[circuit.CAPACITY_AH, cell]
        if follows_own and (is_large or (drains and own > 0.0)):
            driving = own
        voltage = cells[VOLTAGE, cell] - (margin_v if driving < 0.0 else 0.0)
        reason = kernel.limit_reached(limits[models[cell]], driving, voltage, cells[SOC, cell])
        if reason != COMPLETED and not cells[circuit.IS_IDLE, cell]:
            cells[circuit.LIMIT_REACHED, cell], first = reason, min(first, reason)
    return first


@inlined
def _excess_v(cells: Floats) -> float:
    """How far the highest cell lies over the voltage that the charger holds it to."""
    excess = -np.inf
    for cell in range(cells.shape[1]):
        if not cells[circuit.IS_IDLE, cell]:
            excess = max(excess, cells[VOLTAGE, cell] - cells[circuit.HOLD_V, cell])
    return excess


@inlined
def _conclude(
    limits: Floats,
    pack: Circuit,
    network: heat.Network,
    profile: Profile,
    charger: control.Charger,
    balancer: balancing.Balancer,
    search: Floats,
    out: Output,
) -> int:
    """With Kirchhoff's laws met: choose another current, or finish the row and begin the next."""
    row, current, status = out.status[ROWS], search[control.TRIAL], out.status
    cells, groups, strings = pack.cells, pack.groups.groups, pack.strings.rungs
    voltage = pack.strings.groups[TERMINAL_V, 0]
    excess = _excess_v(cells) if charger.holds_cells else -np.inf
    share = 1.0 / pack.series if profile.is_power else 1.0
    load = profile.load[row] * share
    if not control.is_met(search, charger, load, profile.is_power, voltage / pack.series, excess):
        if search[control.ATTEMPT] < control.ATTEMPTS:
            return RUNNING
        return kernel.POWER_LIMIT if profile.is_power and load > 0.0 else NOT_FINITE

    sums, dt, is_held = out.totals[row], profile.dt_s[row], search[control.IS_HELD] > 0.0
    if pack.has_leaks:
        totals.add_leaks(cells, sums)
    if balancer.siemens:
        totals.add_bleeding(cells, groups, pack.groups.width, sums)
    if profile.is_thermal:
        sums[totals.COOLING] = heat.exchange(cells, network, profile.celsius[row], dt)
    totals.add_cells(pack, sums, current, voltage)
    hottest = totals.widen(cells, pack.order, out.extremes[row])
    totals.trace(cells, out, row)
    if not abs(voltage + sums[totals.SOC] + sums[totals.TEMPERATURE] + sums[totals.HEAT]) < np.inf:
        return NOT_FINITE
    status[ROWS] = row = row + 1

    if profile.stop_at_limits:
        drains = sums[totals.LEAK] + sums[totals.BLEED] > 0.0
        follows_own = dt > 0.0 and (drains or pack.strings.width > 1 or len(limits) > 1)
        margin = _HOLD_MARGIN_V if is_held else 0.0
        reason = _limit_reached(cells, pack.models, limits, current, margin, follows_own, drains)
        if reason != RUNNING:
            return reason
    if hottest >= profile.temperature_max_c:
        return TEMPERATURE_MAX
    if is_held and -current <= profile.cutoff_current_a:
        return CUTOFF_CURRENT
    if row == profile.dt_s.size:
        return COMPLETED

    control.begin(search, profile.load[row] * share, profile.is_power)
    if balancer.siemens:
        balancing.switch(balancer, groups, strings)
    if not profile.is_thermal:
        for cell in range(cells.shape[1]):
            cells[TEMPERATURE, cell] = profile.celsius[row] + cells[circuit.OFFSET, cell]
    return RUNNING


_CALLED = elementary, tape, kernel, ladder, batches, circuit, control, heat, balancing, totals


@compiled(*_CALLED, allocates=False)
def advance(
    shelf: Shelf,
    pack: Circuit,
    network: heat.Network,
    profile: Profile,
    charger: control.Charger,
    balancer: balancing.Balancer,
    search: Floats,
    out: Output,
    work: Floats,
    first_block: int,
    last_block: int,
    conclusions: int,
) -> None:
    """Sweep these blocks and conclude, so many times or until the run ends or pauses.

    Threads each sweep their own blocks with no conclusion; one then concludes with no blocks.
    A block that cannot be solved gets NaN for a voltage.
    """
    cells, order, strings, status = pack.cells, pack.order, pack.strings, out.status
    loaded, has_strings = -1, strings.width > 1
    for _ in range(max(conclusions, 1)):
        row = status[ROWS]
        is_repeat = search[control.ATTEMPT] > 0.0 or status[SHARING] > 1
        for block in range(first_block, last_block):
            first_batch, last_batch = order.first_batch[block], order.first_batch[block + 1]
            # A lone batch stays in the work array from one attempt to the next.
            is_alone = last_batch == first_batch + 1
            for attempt in range(ladder.ATTEMPTS):
                has_moved = False
                for group in range(order.first_group[block], order.first_group[block + 1]):
                    current = strings.rungs[FLOW, group % strings.width if has_strings else 0]
                    has_moved |= ladder.improve(pack.groups, group, current, attempt)
                for batch in range(first_batch, last_batch):
                    model, first = order.models[batch], order.first_slot[batch]
                    members = order.cells[first : order.first_slot[batch + 1]]
                    if has_moved:
                        if model != loaded:
                            circuit.load_constants(shelf, model, work)
                            loaded = model
                        if not (attempt and is_alone):
                            circuit.load_inputs(cells, members, work, profile.dt_s[row])
                        circuit.load_currents(cells, members, work, pack.has_leaks)
                        cell, before = (
                            batches.tape_at(shelf, model),
                            pack.states[row % 2, batch],
                        )
                        tape.step(cell, work, pack.places[first:], before, members.size, False)
                        circuit.remember(cells, members, work, is_repeat or attempt > 0)
                    if has_moved != is_alone:  # a lone batch at its end; others after each step
                        after = pack.states[1 - row % 2, batch][
                            : shelf.sizes[model, batches.STATES]
                        ]
                        circuit.store(cells, members, work, after)
                if not has_moved:
                    break
            else:
                pack.groups.groups[TERMINAL_V, order.first_group[block]] = np.nan
        if not conclusions:
            return

        only = strings.groups.shape[1] - 1  # a literal 0 would have `improve` compiled again
        if not abs(circuit.add_up_strings(cells, pack.groups.groups, strings.rungs)) < np.inf:
            status[REASON] = NOT_FINITE
        elif ladder.improve(strings, only, search[control.TRIAL], status[SHARING]):
            status[SHARING] += 1
            status[REASON] = RUNNING if status[SHARING] < ladder.ATTEMPTS else NOT_FINITE
        else:
            status[REASON] = _conclude(
                shelf.limits, pack, network, profile, charger, balancer, search, out
            )
            status[SHARING] = 0
            ladder.improve(strings, only, search[control.TRIAL], status[SHARING])
            status[SHARING] += 1
        if status[REASON] != RUNNING or status[ROWS] == status[PAUSE]:
            return
