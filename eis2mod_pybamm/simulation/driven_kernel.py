"""The compiled loop of one cell under a BMS or in an experiment."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, compiled, inlined
from eis2mod_pybamm.operation import control, endings, guesses, limits, means
from eis2mod_pybamm.operation.control import Search
from eis2mod_pybamm.operation.limits import Limits
from eis2mod_pybamm.simulation import heating, kernel, machine_code, power, tape, vectors
from eis2mod_pybamm.simulation.tape import CELSIUS, CURRENT, DT, HEAT, SOC, VOLTAGE
from eis2mod_pybamm.simulation.vectors import VECTOR

# The last rows of a run's traces.
POWER, DECISION = -2, -1


class Driven(NamedTuple):
    """`cell.narrow` keeps the temperature from one row to the next."""

    cell: kernel.Cell
    is_thermal: bool
    stop_at_limits: bool
    capacity_ah: float
    voltages_v: tuple[float, float]  # the BMS's
    limits: Limits
    search: Search
    cut: endings.Cut


@inlined
def _step(cell: kernel.Cell, work: Floats, state: Floats, dt: float, nodes: int) -> float:
    """Fill the work, with the row's mean as its heat. Returns the mean voltage."""
    mean_v = mean_w = 0.0
    for node in range(nodes):
        work[DT] = dt * means.SHARES[nodes, node]
        machine_code.step(cell.one_step, cell.numbers, work, state, work[SOC:])
        mean_v += means.WEIGHTS[nodes, node] * work[VOLTAGE]
        mean_w += means.WEIGHTS[nodes, node] * work[HEAT]
    work[DT] = dt
    machine_code.step(cell.one_step, cell.numbers, work, state, work[SOC:])
    if nodes:
        work[HEAT] = mean_w
    return float(mean_v if nodes else work[VOLTAGE])


@inlined
def _note_limits(
    driven: Driven,
    work: Floats,
    soc: float,
    start_c: float,
    end_c: float,
    shares: tuple[float, float],
) -> None:
    search, bms, current = driven.search, driven.limits, work[CURRENT]
    side, c_rate = limits.side_of(search), abs(current) / search.one_c_a
    excess = limits.soc_excess(bms, search, current / driven.capacity_ah, soc, shares[0])
    control.note(search, control.SOC, excess, 0)
    control.note(search, control.RATE, c_rate - limits.c_rate_limit(bms, side, start_c, soc), 0)
    if search.dt_s > means.LONG_ROW_S:
        excess = c_rate - limits.c_rate_limit(bms, side, end_c, work[SOC])
        control.note(search, control.LAST_RATE, excess, 0)
    excess = limits.temperature_excess(bms, start_c, end_c, shares[1])
    control.note(search, control.TEMPERATURE, excess, 0)


@inlined
def _look_ahead(driven: Driven, state: Floats, cell_c: float, rows: Floats) -> bool:
    """Fill the wide work with the next rows at their full demand. False if they do not suit that.

    Each lane is then its row's first trial, for as long as the rows before it kept theirs. At a
    fixed temperature, that takes 40 % off the loop's time.
    """
    search, dt_s = driven.search, rows[:, control.DT]
    if len(rows) < VECTOR:
        return False
    for lane in range(VECTOR):
        if dt_s[lane] > means.LONG_ROW_S:
            return False
    load, celsius = rows[:, control.LOAD], rows[:, control.CELSIUS]
    is_power = search.kind == control.POWER
    ahead = kernel.Profile(dt_s, load, celsius, is_power, driven.is_thermal, False)
    kernel.start_lanes(driven.cell, search.current_a, search.voltage_v)
    return kernel.side_by_side(driven.cell, state, cell_c, ahead, 0, search.ohm) >= 0.0


@inlined
def _take_lane(driven: Driven, work: Floats, lane: int) -> bool:
    """Make the lane the trial, unless the search has reason to try another current."""
    search = driven.search
    if lane >= VECTOR or search.attempt:
        return False
    if search.kind == control.CURRENT and search.trial != search.load:
        return False
    for n in range(work.size):
        work[n] = driven.cell.wide[n, lane]
    search.trial = work[CURRENT] = work[CURRENT] + 0.0  # no negative zero
    return True


_CALLED = (
    control, endings, guesses, heating, kernel, limits, machine_code, means, power, tape, vectors,
)  # fmt: skip


@compiled(*_CALLED, allocates=False)
def run(
    driven: Driven,
    state: Floats,
    rows: Floats,
    ends: Floats,
    recorded: Indices,
    out: Floats,
    first: int,
) -> tuple[int, int]:
    """Follow the rows from `first` on, and advance `state` in place.

    Returns the rows that are then done, and why it stopped. An ending cuts its row short.
    """
    cell, search, cut = driven.cell, driven.search, driven.cut
    work, row = cell.narrow[:, 0], first
    cell_c, known_dt, warming, shares = work[CELSIUS], -1.0, 0.0, (0.0, 0.0)
    lane, next_look = VECTOR, first + 1  # the first row gives the others a point on V(I)
    while row < len(rows):
        if cell.several_steps and row >= next_look and search.limit == control.DEMAND:
            lane = 0 if _look_ahead(driven, state, cell_c, rows[row:]) else VECTOR
            next_look = row + VECTOR
        dt, given_c = rows[row, control.DT], rows[row, control.CELSIUS]
        if dt != known_dt:
            known_dt = dt
            warming = heating.warming_k_per_w(cell.thermal, (limits.warming_s(search, dt),))
            shares = (
                limits.c_rate_per_soc(driven.limits, dt),
                limits.temperature_share(driven.limits, dt),
            )
        control.begin(search, int(rows[row, control.KIND]), rows[row, control.LOAD], dt)
        start_c = end_c = cell_c if driven.is_thermal else given_c
        work[CELSIUS], nodes, mean_v, is_met = start_c, 0, 0.0, False
        while not is_met and search.attempt < control.ATTEMPTS:
            if _take_lane(driven, work, lane):
                mean_v = work[VOLTAGE]
            else:
                work[CURRENT], lane = search.trial, VECTOR
                if dt > means.LONG_ROW_S:
                    moved = abs(search.trial) * dt / (3600.0 * driven.capacity_ah)
                    nodes = max(nodes, means.node_count(dt, moved))
                mean_v = _step(cell, work, state, dt, nodes)
            if driven.is_thermal:
                given = start_c, work[HEAT], given_c, warming
                end_c = heating.temperature_warmed(cell.thermal, given)
            if not abs(work[SOC] + mean_v + work[HEAT] + end_c) < np.inf:
                return row, kernel.NOT_FINITE
            limits.note_voltage(search, work[VOLTAGE], driven.voltages_v[limits.side_of(search)], 0)
            if search.has_bms:
                _note_limits(driven, work, state[0], start_c, end_c, shares)
            is_met = control.is_met(search, mean_v)

        verdict, soc, voltage = endings.GOES_ON, work[SOC], work[VOLTAGE]
        if len(ends):
            for n in range(len(ends)):
                reading = int(ends[n, endings.READING])
                if reading < endings.CELL_V:
                    value = endings.of_system(search, reading, soc)
                else:
                    value = (voltage, soc, end_c)[reading - endings.CELL_V]
                endings.note(cut, ends, n, search, value, 0, search.trial)
            verdict = endings.judge(cut, dt, is_met)
        if verdict == endings.IS_CUT:
            rows[row, control.DT], lane = cut.dt_s, VECTOR
            continue
        if not is_met:
            return row, kernel.POWER_LIMIT
        work[CELSIUS], work[tape.AMBIENT], cell_c = end_c, given_c, end_c
        if cell.outputs[0]:
            machine_code.step(cell.outputs[0], cell.numbers, work, state, work[SOC:])
        for n in range(recorded.size):
            out[n, row] = work[recorded[n]]
        out[POWER, row], out[DECISION, row] = work[CURRENT] * mean_v, control.decision(search)
        for n in range(state.size):
            state[n] = work[SOC + n]
        row, lane = row + 1, lane + 1
        if verdict == endings.ENDS:
            return row, kernel.ENDED
        if driven.stop_at_limits:
            margin = limits.HOLD_MARGIN * search.sign
            reason = kernel.limit_reached(cell.limits, search.trial, voltage + margin, soc + margin)
            if reason != kernel.COMPLETED:
                return row, reason
    return row, kernel.COMPLETED
