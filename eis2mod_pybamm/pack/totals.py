"""What a finished row leaves behind, compiled: the pack's totals, extremes and cells' traces."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, inlined
from eis2mod_pybamm.pack import circuit, ladder
from eis2mod_pybamm.pack.batches import Integers
from eis2mod_pybamm.pack.circuit import PackCircuit
from eis2mod_pybamm.simulation.vectors import VECTOR

EXTREMES = (circuit.CURRENT, ladder.VOLTAGE, circuit.SOC, circuit.TEMPERATURE)
# Columns of `Records.totals`. Those that start with MEAN are over the row, and the others at its
# end. The extremes over all cells follow from FIRST_EXTREME on. Here and in `block_sums`, the
# further outputs' sums come last.
(
    CURRENT, VOLTAGE, POWER, SOC, TEMPERATURE, SURFACE, HEAT, BUSBAR_LOSS, BLEED, BLEED_LOSS, LEAK,
    LEAK_LOSS, MEAN_POWER, MEAN_HEAT, MEAN_BLEED_LOSS, MEAN_LEAK_LOSS, COOLING, AIR_COOLING, HEATER,
    OUTLET, DECISION, DECIDING_CELL, FIRST_EXTREME,
) = range(23)  # fmt: skip
COLUMNS = FIRST_EXTREME + 2 * len(EXTREMES)
HOTTEST = COLUMNS - 1
_CHARGE, _CAPACITY, _CELSIUS, _SURFACE, _HEAT, _MEAN_HEAT, _POWER, BLOCK_SUMS = range(8)


class Records(NamedTuple):
    """`traces` is (variable, every `stride`th row, cell), of the cell rows in `recorded`.

    `extremes` is (row, model, 2 * EXTREMES): over a model's cells the least, then the greatest.
    """

    totals: Floats
    extremes: Floats
    block_sums: Floats  # the last row's, by block
    batch_extremes: Floats  # likewise, by batch
    traces: Floats
    recorded: Indices
    modules: Floats  # (every `stride`th row, module, string, column); with no modules if not kept
    stride: int
    status: Integers


@inlined
def slot_of(out: Records, row: int) -> int:
    """Rows between strides go to the next slot and are overwritten, so the last one is kept."""
    return (row + out.stride - 1) // out.stride


@inlined
def add_drains(pack: PackCircuit, is_balanced: bool, is_long: bool, totals: Floats) -> None:
    """Begin a row's totals, with what leaks inside the cells and what their resistors bleed."""
    cells, groups, width = pack.cells, pack.groups.groups, pack.groups.width
    for column in range(totals.size):
        totals[column] = 0.0
    for cell in range(cells.shape[1] if pack.has_leaks else 0):
        current, voltage = cells[circuit.LEAK, cell], cells[ladder.VOLTAGE, cell]
        totals[LEAK] += current
        totals[LEAK_LOSS] += current * voltage
        totals[MEAN_LEAK_LOSS] += current * (voltage + is_long * cells[circuit.RISE, cell])
    for group in range(groups.shape[1] if is_balanced else 0):
        current, voltage = groups[ladder.BLEED_A, group], groups[ladder.TERMINAL_V, group]
        totals[BLEED] += current
        totals[BLEED_LOSS] += current * voltage
        totals[MEAN_BLEED_LOSS] += current * (voltage + is_long * groups[ladder.RISE, group])
        for cell in range(group * width, (group + 1) * width):
            cells[circuit.BLEED, cell] = current / width


@inlined
def tally(pack: PackCircuit, block: int, out: Records, row: int, is_long: bool) -> None:
    """One block's sums, extremes and traces."""
    cells, order = pack.cells, pack.order
    first, last = order.first_cell[block], order.first_cell[block + 1]
    charge = capacity = celsius = surface = heat_w = power = 0.0
    for cell in range(first, last):
        amperes = cells[ladder.FLOW, cell]
        charge += cells[circuit.SOC, cell] * cells[circuit.CAPACITY_AH, cell]
        capacity += cells[circuit.CAPACITY_AH, cell]
        celsius += cells[circuit.TEMPERATURE, cell]
        surface += cells[circuit.SURFACE, cell]
        heat_w += cells[circuit.HEAT, cell]
        power += amperes * (cells[ladder.VOLTAGE, cell] - amperes * cells[ladder.CONTACT, cell])
    sums = out.block_sums[block]
    sums[_CHARGE], sums[_CAPACITY], sums[_CELSIUS] = charge, capacity, celsius
    sums[_SURFACE], sums[_HEAT], sums[_POWER] = surface, heat_w, power
    sums[_MEAN_HEAT] = cells[circuit.MEAN_HEAT, first:last].sum() if is_long else heat_w
    for n in range(sums.size - BLOCK_SUMS):
        sums[BLOCK_SUMS + n] = cells[circuit.FIRST_OUTPUT + n, first:last].sum()

    for batch in range(order.first_batch[block], order.first_batch[block + 1]):
        for n in range(len(EXTREMES)):
            values, least, greatest = cells[EXTREMES[n]], np.inf, -np.inf
            for vector in range(order.first_vector[batch], order.first_vector[batch + 1]):
                low, high = np.inf, -np.inf  # each vector's apart, so that none waits for the last
                for lane in range(VECTOR):
                    value = values[order.cells[vector, lane]]
                    low, high = min(low, value), max(high, value)
                least, greatest = min(least, low), max(greatest, high)
            out.batch_extremes[batch, 2 * n], out.batch_extremes[batch, 2 * n + 1] = least, greatest

    for n in range(out.recorded.size):
        values, kept = cells[out.recorded[n]], out.traces[n, slot_of(out, row)]
        for cell in range(first, last):
            kept[cell] = values[cell]


@inlined
def add_tallies(pack: PackCircuit, out: Records, row: int, current: float, is_long: bool) -> None:
    """The row's totals and extremes, from every block's."""
    totals, charge, capacity, celsius, power = out.totals[row], 0.0, 0.0, 0.0, 0.0
    for block in range(out.block_sums.shape[0]):
        sums = out.block_sums[block]
        charge, capacity = charge + sums[_CHARGE], capacity + sums[_CAPACITY]
        celsius, power = celsius + sums[_CELSIUS], power + sums[_POWER]
        totals[HEAT] += sums[_HEAT]
        totals[MEAN_HEAT] += sums[_MEAN_HEAT]
        totals[SURFACE] += sums[_SURFACE]
        for n in range(sums.size - BLOCK_SUMS):
            totals[COLUMNS + n] += sums[BLOCK_SUMS + n]
    voltage, rise = pack.strings.groups[ladder.TERMINAL_V, 0], pack.strings.groups[ladder.RISE, 0]
    totals[CURRENT], totals[VOLTAGE], totals[SOC] = current, voltage, charge / capacity
    totals[POWER], totals[MEAN_POWER] = current * voltage, current * (voltage + is_long * rise)
    totals[TEMPERATURE] = celsius / pack.cells.shape[1]
    totals[SURFACE] /= pack.cells.shape[1]
    if pack.has_busbars:
        totals[BUSBAR_LOSS] = max(power - current * voltage - totals[BLEED_LOSS], 0.0)
    overall = totals[FIRST_EXTREME:]
    for n in range(0, 2 * len(EXTREMES), 2):
        overall[n], overall[n + 1] = np.inf, -np.inf
        for model in range(out.extremes.shape[1]):
            out.extremes[row, model, n], out.extremes[row, model, n + 1] = np.inf, -np.inf
    for batch in range(pack.order.models.size):
        found = out.batch_extremes[batch]
        for own in (out.extremes[row, pack.order.models[batch]], overall):
            for n in range(0, found.size, 2):
                own[n], own[n + 1] = min(own[n], found[n]), max(own[n + 1], found[n + 1])
