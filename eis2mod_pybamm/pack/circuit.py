"""A pack's cells in their circuit, compiled: one or more strings in parallel, of groups in series.

Each cell carries one current through a step, and Kirchhoff's laws hold at the step's end. The
change of SoC is then part of the equation, which keeps any step stable, at rest too. A sweep solves
every group under its string's current. With several strings, sweeps repeat until those agree.
"""

from typing import NamedTuple

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack import batches, ladder
from eis2mod_pybamm.pack.batches import Batches, Shelf
from eis2mod_pybamm.pack.ladder import CONTACT, FLOW, SLOPE, TERMINAL_V, VOLTAGE, Ladders
from eis2mod_pybamm.simulation import tape
from eis2mod_pybamm.simulation.compiling import inlined
from eis2mod_pybamm.simulation.tape import Indices

# A cell's rows, after those that it has as a rung. CURRENT is the one that moves its SoC: its FLOW
# and its LEAK, which is its short's current and its SELF_DISCHARGE. CAPACITY and SCALE are the
# factors on its model. An idle cell is cut off from the pack's terminals.
(
    CURRENT, TEMPERATURE, HEAT, SOC, LEAK, BLEED, SELF_DISCHARGE, CAPACITY, CAPACITY_AH, SCALE,
    OFFSET, IS_IDLE, HOLD_V, LIMIT_REACHED, CELL_ROWS,
) = range(ladder.RUNG_ROWS, ladder.RUNG_ROWS + 15)  # fmt: skip

_SECANT_MIN_V = 1e-10  # a secant over less would be rounding noise


class Circuit(NamedTuple):
    """A pack as compiled code takes it. Cell (s, p) is column s * parallel + p.

    Group g lies in string g % strings.width. Either the strings' width or the groups' is 1.
    """

    series: int
    parallel: int
    has_busbars: bool
    has_leaks: bool
    cells: Floats  # the rungs of `groups`
    groups: Ladders
    strings: Ladders
    models: Indices  # one per cell
    order: Batches
    # (2, batch, state, lane). Step k reads k % 2 and writes the other.
    states: Floats
    places: Indices  # by slot


@inlined
def load_constants(shelf: Shelf, model: int, work: Floats) -> None:
    for n in range(shelf.sizes[model, batches.CONSTANTS]):
        row = shelf.constants[model, n]
        values, number = work[row], shelf.rows[model, row]
        for lane in range(values.size):
            values[lane] = number


@inlined
def load_inputs(cells: Floats, members: Indices, work: Floats, dt: float) -> None:
    for lane in range(members.size):
        cell = members[lane]
        work[tape.DT, lane], work[tape.CELSIUS, lane] = dt, cells[TEMPERATURE, cell]
        work[tape.CAPACITY_SCALE, lane] = cells[CAPACITY, cell]
        work[tape.RESISTANCE_SCALE, lane] = cells[SCALE, cell]


@inlined
def load_currents(cells: Floats, members: Indices, work: Floats, has_leaks: bool) -> None:
    for lane in range(members.size):
        cell = members[lane]
        current = cells[FLOW, cell]
        if has_leaks:
            cells[LEAK, cell] = cells[ladder.SHORT_A, cell] + cells[SELF_DISCHARGE, cell]
            current += cells[LEAK, cell]
        work[tape.CURRENT, lane] = current


@inlined
def remember(cells: Floats, members: Indices, work: Floats, is_same_step: bool) -> None:
    """Keep each cell's latest point on V(I), and the secant from the one before."""
    for lane in range(members.size):
        cell, current, voltage = members[lane], work[tape.CURRENT, lane], work[tape.VOLTAGE, lane]
        change, slope = current - cells[CURRENT, cell], cells[SLOPE, cell]
        fall = cells[VOLTAGE, cell] - voltage
        if is_same_step and change != 0.0 and max(abs(change) * slope, abs(fall)) > _SECANT_MIN_V:
            slope = fall / change
        cells[SLOPE, cell] = max(slope, work[tape.R0, lane])
        cells[CURRENT, cell] = current
        cells[VOLTAGE, cell] = cells[ladder.TRIAL_V, cell] = voltage


@inlined
def store(cells: Floats, members: Indices, work: Floats, after: Floats) -> None:
    """Keep a batch's new states, and its heat."""
    for n in range(after.shape[0]):
        value, result = after[n], work[tape.SOC + n]
        for lane in range(members.size):
            value[lane] = result[lane]
    for lane in range(members.size):
        cell = members[lane]
        contact_heat = cells[CONTACT, cell] * cells[FLOW, cell] ** 2
        cells[HEAT, cell] = work[tape.HEAT, lane] + contact_heat
        cells[SOC, cell] = work[tape.SOC, lane]


@inlined
def add_up_strings(cells: Floats, groups: Floats, strings: Floats) -> float:
    """Give each string the voltage and the slope of its groups. Returns the sum of the voltages."""
    count, total = strings.shape[1], 0.0
    for string in range(count):
        voltage = slope = 0.0
        for group in range(string, groups.shape[1], count):
            voltage += groups[TERMINAL_V, group]
            if count > 1:  # only then is the slope needed, and a group is one cell
                own = 1.0 / (1.0 / cells[SLOPE, group] + cells[ladder.SHORT_SIEMENS, group])
                own += cells[CONTACT, group]
                slope += own / (1.0 + groups[ladder.BLEED_SIEMENS, group] * own)
        strings[VOLTAGE, string] = strings[ladder.TRIAL_V, string] = voltage
        strings[SLOPE, string], total = slope, total + voltage
    return total
