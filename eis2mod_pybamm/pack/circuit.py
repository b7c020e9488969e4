"""A pack's cells in their circuit, compiled: one or more strings in parallel, of groups in series.

Each cell carries one current through a step, and Kirchhoff's laws hold at the step's end. The
change of SoC is then part of the equation, which keeps any step stable, at rest too. A sweep solves
every group under its string's current. With several strings, sweeps repeat until those agree.
"""

from typing import NamedTuple

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, inlined
from eis2mod_pybamm.pack import ladder
from eis2mod_pybamm.pack.batches import Batches
from eis2mod_pybamm.pack.ladder import SLOPE, TERMINAL_V, VOLTAGE, Ladders

# A cell's rows, after those that it has as a rung. CURRENT is the one that moves its SoC: its FLOW
# and its LEAK, which is its short's current and its SELF_DISCHARGE. TEMPERATURE is the core's,
# SURFACE the surface's, and PLATE that of its part of the cooling plate.
CURRENT, HEAT, SOC, LEAK, BLEED, TEMPERATURE, SURFACE, PLATE = range(
    ladder.RUNG_ROWS, ladder.RUNG_ROWS + 8
)
# CAPACITY and SCALE are the factors on its model. An idle cell is cut off from the terminals.
# A BMS or a charger holds it between LOW_V and HIGH_V, and under RATE_LIMIT times its ONE_C_A.
# TRIAL_A is the CURRENT of a trial with leaks, and R0 the least slope that its V(I) can have.
# AMBIENT is the temperature that cools it. Over a long row, its mean voltage lies RISE above the
# last. The further outputs follow from FIRST_OUTPUT on.
(
    SELF_DISCHARGE, CAPACITY, CAPACITY_AH, SCALE, OFFSET, IS_IDLE, LOW_V, HIGH_V, RATE_LIMIT,
    ONE_C_A, LIMIT_REACHED, TRIAL_A, R0, AMBIENT, RISE, MEAN_HEAT, FIRST_OUTPUT,
) = range(PLATE + 1, PLATE + 18)  # fmt: skip


class PackCircuit(NamedTuple):
    """A pack as compiled code takes it. Cell (s, p) is column s * parallel + p.

    Group g lies in string g % strings.width.
    """

    series: int
    parallel: int
    link_ohm: float
    has_busbars: bool
    has_leaks: bool
    cells: Floats  # the rungs of `groups`
    groups: Ladders
    strings: Ladders
    models: Indices  # one per cell
    order: Batches
    # (2, vector, state, lane). Step k reads k % 2 and writes the other.
    states: Floats


@inlined
def copy_row(source: Floats, target: Floats) -> None:
    """numba's assignment to a slice may allocate, which this code must not."""
    for cell in range(source.size):
        target[cell] = source[cell]


@inlined
def add_up_strings(groups: Ladders, strings: Floats) -> float:
    """Give each string the voltage and the slope of its groups. Returns the sum of the voltages."""
    count, total = strings.shape[1], 0.0
    for string in range(count):
        voltage = slope = 0.0
        for group in range(string, groups.groups.shape[1], count):
            voltage += groups.groups[TERMINAL_V, group]
            if count > 1:  # only then is the slope needed
                slope += ladder.impedance(groups, group)
        strings[VOLTAGE, string] = strings[ladder.TRIAL_V, string] = voltage
        strings[SLOPE, string], total = slope, total + voltage
    return total
