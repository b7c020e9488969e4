"""A pack's values laid out as the arrays that the compiled stepper takes, and faults put in."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack import balancing, circuit, ladder, network, surfaces
from eis2mod_pybamm.pack.batches import batches_of
from eis2mod_pybamm.pack.conditions import Conditions
from eis2mod_pybamm.pack.faults import Fault
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.simulation.vectors import VECTOR, aligned_zeros


def circuit_of(pack: Layout, conditions: Conditions) -> circuit.PackCircuit:
    index, count = pack.model_index.ravel(), pack.series * pack.parallel
    cells = np.zeros((circuit.FIRST_OUTPUT + len(pack._outputs), count))
    for row, name in (
        (circuit.CAPACITY_AH, "capacity_ah"),
        (circuit.SCALE, "resistance_scale"),
        (circuit.SELF_DISCHARGE, "self_discharge_a"),
        (ladder.CONTACT, "contact_ohm"),
    ):
        cells[row] = pack.cell(name).ravel()
    capacity_ah = np.array([model.capacity_ah for model in pack.models])
    cells[circuit.CAPACITY] = cells[circuit.CAPACITY_AH] / capacity_ah[index]
    cells[ladder.SLOPE] = cells[circuit.SCALE] * _least_r0(pack)[index]
    cells[circuit.TEMPERATURE], cells[circuit.OFFSET] = conditions.start_c, conditions.offset_k
    cells[circuit.SURFACE] = conditions.start_c
    plate_c = conditions.start_c - conditions.offset_k
    cells[circuit.PLATE] = plate_c if conditions.plate_c is None else conditions.plate_c
    bms = conditions.bms
    held_v = [bms._voltages(model) if bms else (-np.inf, np.inf) for model in pack.models]
    cells[[circuit.LOW_V, circuit.HIGH_V]] = np.array(held_v)[index].T
    cells[circuit.HIGH_V] = np.minimum(cells[circuit.HIGH_V], conditions.charge_cell_voltage_v)
    cells[circuit.ONE_C_A] = pack._one_c_a.ravel()

    width = pack._group_width
    strings = np.zeros((ladder.RUNG_ROWS, pack.parallel // width))
    strings[ladder.CONTACT] = (pack.series - 1) * pack.link_ohm
    strings[ladder.SLOPE] = cells[ladder.SLOPE].mean() * pack.series / width  # a first guess
    groups = np.zeros((ladder.GROUP_ROWS, count // width))
    if conditions.bleeding is not None:
        groups[ladder.BLEED_SIEMENS] = conditions.bleeding * balancer_of(pack).siemens
    has_shorts = any(fault["kind"] == "short" for fault in conditions.faults)
    opposite_ends = pack.terminals == "opposite_ends"
    rail_ohm = pack.busbar_ohm if pack.rail_ohm is None else pack.rail_ohm
    terminals, nested = np.zeros((ladder.GROUP_ROWS, 1)), pack.series if width > 1 else 0
    order = batches_of(index, width)
    states = aligned_zeros(2, len(order.cells), len(conditions.states), VECTOR)
    states[:] = conditions.states[:, order.cells].transpose(1, 0, 2)
    return circuit.PackCircuit(
        *pack.shape,
        pack.link_ohm,
        max(pack.busbar_ohm, pack.link_ohm, rail_ohm) > 0.0,
        has_shorts or bool(cells[circuit.SELF_DISCHARGE].any()),
        cells,
        ladder.Ladders(width, pack.busbar_ohm, opposite_ends, has_shorts, cells, groups, 0),
        ladder.Ladders(
            strings.shape[1], rail_ohm, opposite_ends, False, strings, terminals, nested
        ),
        index.astype(np.uint64),
        order,
        states,
    )


def _least_r0(pack: Layout) -> Floats:
    return np.array([model.r0_ohm.min() for model in pack.models])


def least_ohm(pack: Layout, conditions: Conditions) -> float:
    """The least slope that the pack's V(I) can have, per group in series."""
    least_r0 = _least_r0(pack)
    ohm = least_r0.min()
    conductance = (ohm / least_r0)[pack.model_index] / pack.cell("resistance_scale")
    conductance += ohm * balancer_of(pack).siemens / pack._group_width
    for fault in conditions.faults:
        conductance[fault["cell"]] += ohm / fault.get("resistance_ohm", np.inf)
    return float(ohm / conductance.sum(axis=1).max())


def balancer_of(pack: Layout) -> balancing.Balancer:
    if pack.bleed_ohm is None or pack.balance_threshold_v is None:
        return balancing.Balancer(0.0, 0.0, 0.0)
    above_v = pack.balance_above_v or 0.0
    return balancing.Balancer(1.0 / pack.bleed_ohm, pack.balance_threshold_v, above_v)


def network_of(pack: Layout, conditions: Conditions, flow_w_per_k: float | None) -> network.Network:
    """For a flow that stays as it is, or with None for any flow."""
    thermal = pack._thermal(are_needed=conditions.profile.is_thermal)
    along_series, count = pack.thermal_axis == "series", len(thermal)
    streams = pack.parallel if along_series else pack.series
    by_cell = np.zeros((network.CELL_ROWS, count))
    by_cell[network.TO_COOLANT] = conductance = thermal[:, network.CONDUCTANCE].copy()
    by_cell[network.TO_AIR] = to_air = pack._given("air_conductance_w_per_k").ravel()
    resistance = thermal[:, network.CORE_TO_SURFACE]
    has_cores = conditions.profile.is_thermal and bool(resistance.any())
    plate_j_per_k = (pack.plate_heat_capacity_j_per_k or 0.0) / count
    neighbour, touching = pack.neighbour_w_per_k, surfaces.APART
    if has_cores and neighbour > 0.0:
        stream = np.inf if flow_w_per_k is None or plate_j_per_k else flow_w_per_k / streams
        conductance = network.arriving_w_per_k(conductance, stream)
        neighbour = surfaces.resolvable_w_per_k(neighbour, conductance + to_air, resistance)
        cells = np.array([conductance, to_air, resistance, conditions.offset_k])
        touching = surfaces.touching(pack.shape, along_series, cells, neighbour, stream)
    return network.Network(
        *pack.shape,
        along_series,
        has_cores,
        bool(to_air.any()),
        neighbour,
        plate_j_per_k,
        conditions.cooling.heater_off_c,
        thermal,
        touching,
        by_cell,
        np.empty((network.STREAM_ROWS, streams)),
        np.empty((3 if plate_j_per_k else 2, count)),
        network.new_now(),
    )


def put_in(fault: Fault, wired: circuit.PackCircuit) -> bool:
    """Change the circuit. False if that leaves no path between the pack's terminals."""
    series, position = fault["cell"]
    cells, column, width = wired.cells, series * wired.parallel + position, wired.groups.width
    if fault["kind"] == "short":
        cells[ladder.SHORT_SIEMENS, column] = 1.0 / fault["resistance_ohm"]
        return True
    string, rung = divmod(position, width)
    cells[circuit.IS_IDLE, column] = 1.0
    if _opened(cells[:, column - rung : column - rung + width], rung):
        return True
    cells[circuit.IS_IDLE].reshape(wired.series, -1, width)[:, string] = 1.0
    wired.groups.groups[[ladder.BLEED_SIEMENS, ladder.BLEED_A], string :: wired.strings.width] = 0.0
    return _opened(wired.strings.rungs, string)


def _opened(rungs: Floats, position: int) -> bool:
    """Open one rung, unless it is the last. The others take its current, as trials keep the sum."""
    closed = np.flatnonzero(rungs[ladder.IS_OPEN] == 0.0)
    if (others := closed[closed != position]).size:
        rungs[ladder.FLOW, others] += rungs[ladder.FLOW, position] / others.size
        rungs[ladder.FLOW, position], rungs[ladder.IS_OPEN, position] = 0.0, 1.0
    return bool(others.size)
