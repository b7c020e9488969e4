"""What a finished row leaves behind, compiled: the pack's totals, extremes and cells' traces."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack import circuit, ladder
from eis2mod_pybamm.pack.batches import Batches, Integers
from eis2mod_pybamm.pack.circuit import Circuit
from eis2mod_pybamm.simulation.compiling import inlined
from eis2mod_pybamm.simulation.tape import Indices

# Columns of `Output.totals`.
(
    CURRENT, VOLTAGE, SOC, TEMPERATURE, HEAT, BUSBAR_LOSS, COOLING, BLEED, BLEED_LOSS, LEAK,
    LEAK_LOSS, COLUMNS,
) = range(12)  # fmt: skip
EXTREMES = (circuit.CURRENT, ladder.VOLTAGE, circuit.SOC, circuit.TEMPERATURE)
HOTTEST = 2 * len(EXTREMES) - 1


class Output(NamedTuple):
    """`traces` is (variable, every `stride`th row, cell), of the cell rows in `recorded`.

    `extremes` is (row, model, 2 * EXTREMES): over a model's cells the least, then the greatest.
    """

    totals: Floats
    extremes: Floats
    traces: Floats
    recorded: Indices
    stride: int
    status: Integers


@inlined
def add_leaks(cells: Floats, totals: Floats) -> None:
    """What leaks inside a cell heats it."""
    for cell in range(cells.shape[1]):
        loss = cells[circuit.LEAK, cell] * cells[ladder.VOLTAGE, cell]
        cells[circuit.HEAT, cell] += loss
        totals[LEAK] += cells[circuit.LEAK, cell]
        totals[LEAK_LOSS] += loss


@inlined
def add_bleeding(cells: Floats, groups: Floats, width: int, totals: Floats) -> None:
    for group in range(groups.shape[1]):
        current = groups[ladder.BLEED_A, group]
        totals[BLEED] += current
        totals[BLEED_LOSS] += current * groups[ladder.TERMINAL_V, group]
        for cell in range(group * width, (group + 1) * width):
            cells[circuit.BLEED, cell] = current / width


@inlined
def add_cells(pack: Circuit, totals: Floats, current: float, voltage: float) -> None:
    cells = pack.cells
    charge = capacity = celsius = heat_w = power = 0.0
    for cell in range(cells.shape[1]):
        amperes = cells[ladder.FLOW, cell]
        charge += cells[circuit.SOC, cell] * cells[circuit.CAPACITY_AH, cell]
        capacity += cells[circuit.CAPACITY_AH, cell]
        celsius += cells[circuit.TEMPERATURE, cell]
        heat_w += cells[circuit.HEAT, cell]
        power += amperes * (cells[ladder.VOLTAGE, cell] - amperes * cells[ladder.CONTACT, cell])
    totals[CURRENT], totals[VOLTAGE], totals[SOC] = current, voltage, charge / capacity
    totals[TEMPERATURE], totals[HEAT] = celsius / cells.shape[1], heat_w
    if pack.has_busbars:
        totals[BUSBAR_LOSS] = max(power - current * voltage - totals[BLEED_LOSS], 0.0)


@inlined
def widen(cells: Floats, order: Batches, extremes: Floats) -> float:
    """Take every cell into its model's extremes. Returns the highest temperature."""
    hottest = -np.inf
    for batch in range(order.models.size):
        own = extremes[order.models[batch]]
        members = order.cells[order.first_slot[batch] : order.first_slot[batch + 1]]
        for n in range(len(EXTREMES)):
            values, least, greatest = cells[EXTREMES[n]], own[2 * n], own[2 * n + 1]
            for lane in range(members.size):
                value = values[members[lane]]
                least, greatest = min(least, value), max(greatest, value)
            own[2 * n], own[2 * n + 1] = least, greatest
        hottest = max(hottest, own[HOTTEST])
    return hottest


@inlined
def trace(cells: Floats, out: Output, row: int) -> None:
    # Rows between strides go to the next slot and are overwritten, so the last row is always kept.
    slot = (row + out.stride - 1) // out.stride
    for n in range(out.recorded.size):
        values, kept = cells[out.recorded[n]], out.traces[n, slot]
        for cell in range(values.size):
            kept[cell] = values[cell]
