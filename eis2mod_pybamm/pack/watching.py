"""How far a trial takes a pack's cells past their limits and a step's endings, compiled."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import Indices, inlined
from eis2mod_pybamm.operation import control, endings, limits
from eis2mod_pybamm.operation.control import Search
from eis2mod_pybamm.operation.limits import Limits
from eis2mod_pybamm.operation.means import LONG_ROW_S
from eis2mod_pybamm.pack import circuit
from eis2mod_pybamm.pack.circuit import CURRENT, IS_IDLE, ONE_C_A, RATE_LIMIT, SOC, TEMPERATURE
from eis2mod_pybamm.pack.ladder import FLOW, VOLTAGE
from eis2mod_pybamm.simulation import kernel

# Full cells at rest pass each other small currents, which must not end the run. C/50 is under any
# usual end of a CCCV charge.
_EXCHANGE_C_RATE = 0.02


class Cells(NamedTuple):
    """Those of a finished row, and whether their own currents count."""

    cells: Floats
    models: Indices
    follows_own: bool
    drains: bool  # whether anything leaks or bleeds


@inlined
def note_voltages(cells: Floats, search: Search) -> None:
    limit_v = cells[circuit.LOW_V + limits.side_of(search)]
    voltage_v, is_idle = cells[VOLTAGE], cells[IS_IDLE]
    for cell in range(voltage_v.size):
        if not is_idle[cell]:
            limits.note_voltage(search, voltage_v[cell], limit_v[cell], cell)


@inlined
def note_currents(cells: Floats, bms: Limits, search: Search) -> None:
    """Each cell's SoC and C-rate. The limit on that is read where the cell starts the row."""
    side, per_soc = limits.side_of(search), limits.c_rate_per_soc(bms, search.dt_s)
    hours, is_new = search.dt_s / 3600.0, not search.has_rates
    for cell in range(cells.shape[1]):
        c_rate = cells[CURRENT, cell] / cells[circuit.CAPACITY_AH, cell]
        soc = cells[SOC, cell] + c_rate * hours
        if is_new:
            cells[RATE_LIMIT, cell] = limits.c_rate_limit(bms, side, cells[TEMPERATURE, cell], soc)
        if not cells[IS_IDLE, cell]:
            excess = limits.soc_excess(bms, search, c_rate, soc, per_soc)
            control.note(search, control.SOC, excess, cell)
            excess = (
                search.sign * cells[FLOW, cell] / cells[ONE_C_A, cell] - cells[RATE_LIMIT, cell]
            )
            control.note(search, control.RATE, excess, cell)
    search.has_rates = 1


@inlined
def note_heat(cells: Floats, start_c: Floats, bms: Limits, search: Search) -> None:
    """With the temperatures advanced. A long row must keep to the C-rate of its end too."""
    side, share = limits.side_of(search), limits.temperature_share(bms, search.dt_s)
    for cell in range(start_c.size if bms.temperature_max_c < np.inf else 0):
        excess = limits.temperature_excess(bms, start_c[cell], cells[TEMPERATURE, cell], share)
        control.note(search, control.TEMPERATURE, excess, cell)
    for cell in range(start_c.size if search.dt_s > LONG_ROW_S and not bms.is_flat[side] else 0):
        if not cells[IS_IDLE, cell]:
            limit = limits.c_rate_limit(bms, side, cells[TEMPERATURE, cell], cells[SOC, cell])
            excess = search.sign * cells[FLOW, cell] / cells[ONE_C_A, cell] - limit
            control.note(search, control.LAST_RATE, excess, cell)


@inlined
def _driving_a(watched: Cells, cell: int, pack_a: float) -> float:
    """The pack's current drives a cell. Where cells can drain or overcharge, so does its own."""
    own = watched.cells[CURRENT, cell]
    is_large = abs(own) > _EXCHANGE_C_RATE * watched.cells[circuit.CAPACITY_AH, cell]
    is_own = watched.follows_own and (is_large or (watched.drains and own > 0.0))
    return float(own if is_own else pack_a)


@inlined
def note_endings(
    watched: Cells, cut: endings.Cut, ends: Floats, search: Search, soc: float
) -> None:
    """A cell that is cut off counts only for its temperature."""
    cells = watched.cells
    for n in range(len(ends)):
        reading = int(ends[n, endings.READING])
        if reading < endings.CELL_V:
            value = endings.of_system(search, reading, soc)
            endings.note(cut, ends, n, search, value, 0, search.trial)
            continue
        values = cells[(VOLTAGE, SOC, TEMPERATURE)[reading - endings.CELL_V]]
        for cell in range(values.size):
            if reading == endings.CELL_C or not cells[IS_IDLE, cell]:
                model = np.int64(watched.models[cell])
                driving = _driving_a(watched, cell, search.trial)
                endings.note(cut, ends, n, search, values[cell], model, driving)


@inlined
def limit_reached(watched: Cells, bounds: Floats, search: Search) -> int:
    """Mark each cell that is being driven past a limit of its model. Voltages come before SoC."""
    cells, first, is_held = watched.cells, kernel.ENDED, search.limit != control.DEMAND
    for cell in range(watched.models.size):
        driving = _driving_a(watched, cell, search.trial)
        margin = limits.HOLD_MARGIN * np.sign(driving)
        voltage = cells[VOLTAGE, cell] + (margin if search.has_bms or is_held else 0.0)
        soc = cells[SOC, cell] + (margin if search.has_bms else 0.0)
        reason = kernel.limit_reached(bounds[watched.models[cell]], driving, voltage, soc)
        if reason != kernel.COMPLETED and not cells[IS_IDLE, cell]:
            cells[circuit.LIMIT_REACHED, cell], first = reason, min(first, reason)
    return kernel.COMPLETED if first == kernel.ENDED else first
