"""One run of a pack: lay out its arrays, drive the compiled stepper, and gather the result."""

from functools import partial

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.pack import circuit, control, heat, recording, stepping
from eis2mod_pybamm.pack.conditions import Conditions
from eis2mod_pybamm.pack.driving import drive
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import EXTREME_COLUMNS, End, PackRun, Stop
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.single import STOP_REASONS
from eis2mod_pybamm.simulation.tape import tape_of

_SAME_VOLTAGE_V = 1e-6

_REASONS = STOP_REASONS | {
    stepping.CUTOFF_CURRENT: "cutoff_current",
    stepping.TEMPERATURE_MAX: "temperature_max",
}


def run(
    pack: Layout,
    conditions: Conditions,
    variables: tuple[str, ...],
    stride: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> PackRun:
    """Follow the profile. A power that the pack cannot give ends the run, and is its stop."""
    rows, cells = conditions.time_s.size, pack.series * pack.parallel
    recording.require_memory(cells, rows, len(variables), stride)
    cell, profile = tape_of(pack.model, True)[0], conditions.profile
    wired, network = _circuit(pack, conditions, cell.points), network_of(pack, conditions)
    least_slope = pack.model.r0_ohm.min() / (1.0 / pack.cell("resistance_scale")).sum(axis=1).max()
    charger = control.Charger(
        conditions.charge_voltage_v / pack.series, conditions.charge_cell_voltage_v, least_slope
    )
    search = np.zeros(control.SEARCH_SIZE)  # the first trial is at rest
    search[[control.SLOPE, control.EXCESS_SLOPE]] = least_slope
    search[[control.LOW, control.HIGH]] = -np.inf, np.inf
    out = stepping.Output(
        np.zeros((rows, stepping.TOTALS)),
        np.empty((len(variables), recording.slots(rows, stride), cells)),
        np.array([recording.VARIABLES[name] for name in variables], dtype=np.uint64),
        stride,
        np.array([0, stepping.RUNNING], dtype=np.int64),
    )
    advance = partial(stepping.advance, cell, wired, network, profile, charger, search, out)
    drive(advance, pack.series, pack.parallel, out, threads, progress)

    done, reason = out.status.tolist()
    if reason == kernel.NOT_FINITE:
        raise Eis2modError(
            f"The pack's equations have no solution at {conditions.time_s[done]:g} s, under a load "
            f"of {profile.load[done]:g}. Check the units of the profile, or take shorter steps."
        )
    frame = _as_frame(pack, conditions, out.totals[:done])
    frame.attrs["stopped"] = _REASONS[reason]
    traces = out.traces[:, : recording.slots(done, stride)]
    traces = traces.reshape(*traces.shape[:2], *pack.shape)
    celsius = wired.cells[circuit.TEMPERATURE].reshape(pack.shape)
    if reason == kernel.POWER_LIMIT and not profile.is_thermal and done:
        celsius = celsius - profile.celsius[done] + profile.celsius[done - 1]
    return PackRun(
        pack=pack,
        frame=frame,
        stop=_stop(wired, conditions.time_s, done, reason),
        _traces=dict(zip(variables, traces, strict=True)),
        _stride=stride,
        _end=End(wired.states[done % 2], celsius),
        _repeat=partial(run, pack, conditions, stride=stride, threads=threads),
    )


def _circuit(pack: Layout, conditions: Conditions, points: int) -> circuit.Circuit:
    cells = np.zeros((circuit.CELL_ROWS, pack.series * pack.parallel))
    cells[circuit.CAPACITY] = pack.cell("capacity_ah").ravel() / pack.model.capacity_ah
    cells[circuit.SCALE] = pack.cell("resistance_scale").ravel()
    cells[circuit.CONTACT] = pack.cell("contact_ohm").ravel()
    cells[circuit.SLOPE] = cells[circuit.SCALE] * pack.model.r0_ohm.min()
    cells[circuit.TEMPERATURE], cells[circuit.OFFSET] = conditions.start_c, conditions.offset_k
    return circuit.Circuit(
        *pack.shape,
        pack.busbar_ohm,
        pack.link_ohm,
        pack.terminals == "opposite_ends",
        cells,
        np.stack([conditions.states] * 2),
        np.zeros((cells.shape[1], points, 2), dtype=np.uint64),
        np.zeros(pack.series),
    )


def network_of(pack: Layout, conditions: Conditions) -> heat.Network:
    capacity, conductance = pack._thermal() if conditions.profile.is_thermal else (np.nan, np.nan)
    along_series = pack.thermal_axis == "series"
    streams = pack.parallel if along_series else pack.series
    stream = np.inf
    if pack.coolant_w_per_k is not None:
        # The stream warms while it passes a cell, so it can never leave warmer than the cell.
        stream = pack.coolant_w_per_k / streams
        conductance = float(-stream * np.expm1(-conductance / stream))
    scratch = np.empty(pack.series * pack.parallel), np.empty(streams)
    return heat.Network(
        capacity, conductance, pack.neighbour_w_per_k, stream, along_series, *scratch
    )


def _as_frame(pack: Layout, conditions: Conditions, totals: Floats) -> pd.DataFrame:
    column, rows = totals.T, len(totals)
    columns = {
        "time_s": conditions.time_s[:rows],
        "current_a": column[stepping.OUT_CURRENT],
        "voltage_v": column[stepping.OUT_VOLTAGE],
        "power_w": column[stepping.OUT_CURRENT] * column[stepping.OUT_VOLTAGE],
        "soc": column[stepping.OUT_SOC],
        "temperature_c": column[stepping.OUT_TEMPERATURE],
        "heat_w": column[stepping.OUT_HEAT],
        "busbar_loss_w": column[stepping.OUT_BUSBAR_LOSS],
    }
    if conditions.profile.is_thermal:
        columns["cooling_w"] = column[stepping.OUT_COOLING]
        if pack.coolant_w_per_k is not None:
            rise = columns["cooling_w"] / pack.coolant_w_per_k
            columns["coolant_outlet_c"] = conditions.profile.celsius[:rows] + rise
    names = [name for pair in EXTREME_COLUMNS.values() for name in pair]
    return pd.DataFrame(columns | dict(zip(names, column[stepping.OUT_EXTREMES :], strict=True)))


def _stop(wired: circuit.Circuit, time_s: Floats, done: int, reason: int) -> Stop | None:
    name = _REASONS[reason]
    if name is None:
        return None
    if reason == kernel.POWER_LIMIT:
        return Stop(name, float(time_s[done]), None)
    voltage, soc = wired.cells[circuit.VOLTAGE], wired.cells[circuit.SOC]
    # Cells of a group with no busbars share one voltage; then the SoC tells them apart.
    ranking = {
        kernel.VOLTAGE_MIN: np.where(voltage <= voltage.min() + _SAME_VOLTAGE_V, -soc, -np.inf),
        kernel.VOLTAGE_MAX: np.where(voltage >= voltage.max() - _SAME_VOLTAGE_V, soc, -np.inf),
        kernel.EMPTY: -soc,
        kernel.FULL: soc,
        stepping.TEMPERATURE_MAX: wired.cells[circuit.TEMPERATURE],
    }.get(reason)
    cell = None if ranking is None else divmod(int(np.argmax(ranking)), wired.parallel)
    return Stop(name, float(time_s[done - 1]), cell)
