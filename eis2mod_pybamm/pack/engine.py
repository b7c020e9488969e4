"""One run of a pack, through a profile or an experiment, and its result."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, whole_number
from eis2mod_pybamm._errors import Eis2modError, RangeWarning, warn
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.operation import control, experiment
from eis2mod_pybamm.operation.endings import NO_ENDINGS
from eis2mod_pybamm.operation.rows import rows_of
from eis2mod_pybamm.pack import balancing, circuit, columns, ladder, recording, run_warnings
from eis2mod_pybamm.pack.batches import vector_and_lane
from eis2mod_pybamm.pack.conditions import Conditions
from eis2mod_pybamm.pack.faults import by_then
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import End, PackRun, Stop
from eis2mod_pybamm.pack.running import RunningPack
from eis2mod_pybamm.pack.stepping import FOLLOWS, LAST_ROW, PAUSE, STAGE

_SAME_VOLTAGE_V = 1e-6
# For each reason that a cell can be the cause of: its row among the cells', and the way it went.
_PASSED = {
    "voltage_min": (ladder.VOLTAGE, -1.0),
    "voltage_max": (ladder.VOLTAGE, 1.0),
    "empty": (circuit.SOC, -1.0),
    "full": (circuit.SOC, 1.0),
}


def run_for_user(
    pack: Layout,
    conditions: Conditions,
    record: Iterable[str] | None = None,
    stride: int = 1,
    threads: int | None = None,
    progress: bool = False,
    *,
    snapshots: recording.Snapshots | None = None,
) -> PackRun:
    """As `run`, with the checks before it, and the errors and warnings after it."""
    for finding in (*conditions.findings(pack), pack._scale_warning()):
        warn(finding)
    stride, rows = whole_number(stride, "stride"), conditions.time_s.size
    threads = None if threads is None else whole_number(threads, "threads")
    if record is None:  # how many rows an experiment will have is not known
        fitting = recording.variables_that_fit(pack.series * pack.parallel, rows, stride)
        record = () if conditions.experiment else fitting
    variables = recording.checked_variables(record, pack._outputs)
    has_modules = (pack.strings or pack.groups_per_module) and (
        variables or not conditions.experiment
    )
    if has_modules and recording.modules_fit(int(np.prod(pack._module_shape)), rows, stride):
        variables += (recording.MODULES,)
    result = run(pack, conditions, variables, stride, threads, progress, snapshots)

    stop, rows = result.stop, len(result.frame)
    may_stop = rows and (conditions.profile.stop_at_limits or conditions.experiment)
    if stop and stop.reason == "power" and not may_stop:
        asked = "the power" if conditions.experiment else f"{conditions.profile.load[rows]:g} W"
        raise Eis2modError(
            f"The pack cannot give {asked} at {stop.time_s:g} s, with its lowest SoC at "
            f"{result._end.states[0].min():.3f}. Ask for less, or stop at the limits."
        )
    if stop and stop.reason == "open_circuit" and not may_stop:
        cure = "Stop at the limits to keep the run until then." if rows else "No row can run."
        raise Eis2modError(f"{stop} The pack then has no voltage. {cure}")
    warn(result._excursion(), RangeWarning)
    return result


def run(
    pack: Layout,
    conditions: Conditions,
    variables: tuple[str, ...],
    stride: int = 1,
    threads: int | None = None,
    progress: bool = False,
    snapshots: recording.Snapshots | None = None,
) -> PackRun:
    """A power that the pack cannot give, or a broken path, is the run's stop."""
    time_s, profile, steps = conditions.time_s, conditions.profile, conditions.experiment
    surroundings, more, findings = (profile.celsius, *conditions.cooling.rows), {}, []

    def on_rows(running: RunningPack, count: int) -> None:
        bar.update(count)
        if snapshots:
            status, cells = running.out.status, running.wired.cells
            dt_s = running.operation.rows[: status[LAST_ROW], control.DT]
            pause = 1 + snapshots.next_row(cells, dt_s, running.done, status[STAGE] == FOLLOWS)
            if not running.done < status[PAUSE] < pause:  # a fault's pause may come first
                status[PAUSE] = pause

    with progress_bar(None if steps else time_s.size, "pack", show=progress) as bar:
        running = RunningPack(pack, conditions, variables, stride, threads, on_rows)
        if steps is None:
            running.reserve(time_s.size)  # which refuses too many rows before they are laid out
            kind = control.POWER if profile.is_power else control.CURRENT
            asked = rows_of(profile.dt_s, profile.load, kind, *surroundings)
            stopped = running.follow(time_s, asked, NO_ENDINGS).failure
        else:
            limits = profile.stop_at_limits, profile.temperature_max_c
            plan = experiment.Plan(steps, np.transpose(surroundings), conditions.step_s, *limits)
            course = experiment.run(running, plan)
            time_s, stopped = np.concatenate(course.time_s), course.stopped
            more = course.columns(steps)
            findings = [*course.warnings.values(), *conditions.idle_faults(time_s.max(initial=0.0))]

    done, out = running.done, running.out
    last_s = float(time_s[done - 1] if done else conditions.time_s[0])
    failed_s = last_s if done >= time_s.size else float(time_s[done])
    if stopped == "overflow":
        raise Eis2modError(
            f"The pack's equations have no solution at {failed_s:g} s, under a load of "
            f"{running.operation.rows[done, control.LOAD]:g}. Check the units of the profile, or "
            "take shorter steps."
        )
    rows = columns.Rows(
        running.operation.rows[:done],
        out.totals[:done],
        _absent(pack, conditions, running),
        running.operation.has_means,
        running.has_bms,
    )
    frame = pd.DataFrame({"time_s": time_s[:done]} | columns.columns_of(pack, rows) | more)
    frame.attrs["stopped"] = stopped
    sums, overdrawn = columns.sums_of(rows)
    if steps and running.has_bms:
        sums["steps_ended_by_bms"] = float(course.ended_by.count("bms"))
    slots, extremes = recording.slots(done, stride), out.extremes[:done]
    dt_s = np.ascontiguousarray(rows.asked[:, control.DT])
    long_a = run_warnings.long_loads_of(pack, conditions.long_load_a, dt_s, extremes)
    findings += run_warnings.out_of_range(pack, extremes, long_a[1:])
    if not (profile.stop_at_limits or conditions.bms):
        findings += run_warnings.past_limits(pack, extremes)
    findings += run_warnings.reversed_voltage(frame["voltage_v"].to_numpy())
    findings += run_warnings.long_steps(pack, frame, overdrawn, "step_s" if steps else "max_step_s")
    traces = out.traces[:, :slots].reshape(len(out.traces), slots, *pack.shape)
    stop_s = failed_s if stopped == "power" else last_s
    return PackRun(
        pack=pack,
        frame=frame,
        stop=Stop(stopped, stop_s, _cause(running, stopped)) if stopped else None,
        faults=by_then(conditions.faults, last_s),
        _traces=dict(zip(running.variables, traces, strict=True)),
        _stride=stride,
        _doubts=tuple(findings),
        _end=_end(pack, conditions, running, last_s, long_a[-1, pack.model_index]),
        _repeat=partial(run, pack, conditions, stride=stride, threads=threads),
        _sums=sums,
        _modules=[out.modules[:slots]] if recording.MODULES in variables else [],
        _conditions=conditions,
        _snapshots=snapshots.kept if snapshots else [],
        _ending_cell=_ending_cell(running) if steps and course.ended_by[-1] == "voltage" else None,
    )


def _absent(pack: Layout, conditions: Conditions, running: RunningPack) -> set[str]:
    """The columns that this run has no cause for."""
    is_thermal, cooling = conditions.profile.is_thermal, conditions.cooling
    causes = {
        "cooling_w": is_thermal,
        "coolant_outlet_c": is_thermal and cooling.rows[1, 0] < np.inf,
        "air_cooling_w": is_thermal and running.network.has_air,
        "heater_w": is_thermal and "heater_w" in cooling.given,
        **dict.fromkeys(("bleed_a", "bleed_loss_w"), pack.bleed_ohm is not None),
        **dict.fromkeys(("leak_a", "leak_loss_w"), running.wired.has_leaks),
    }
    return {name for name, cause in causes.items() if not cause}


def _end(
    pack: Layout, conditions: Conditions, running: RunningPack, last_s: float, long_a: Floats
) -> End:
    wired, done = running.wired, running.done
    celsius = wired.cells[circuit.TEMPERATURE]
    if not conditions.profile.is_thermal and done:  # a row that failed has set its own
        celsius = running.operation.rows[done - 1, control.CELSIUS] + conditions.offset_k
    vector, lane = vector_and_lane(wired.order)
    has_plate = conditions.profile.is_thermal and pack.plate_heat_capacity_j_per_k
    return End(
        wired.states[done % 2][vector, :, lane].T,
        celsius.reshape(pack.shape),
        balancing.bleeding(wired.groups.groups),
        [*conditions.earlier_faults, *by_then(conditions.new_faults, last_s)],
        long_a,
        wired.cells[circuit.PLATE] if has_plate else None,
    )


def _ending_cell(running: RunningPack) -> tuple[int, int] | None:
    """The cell whose voltage ended the last step. `_cause` needs one set of limits for that."""
    current_a = running.out.totals[running.done - 1, columns.PLACES["current_a"]]
    if not current_a or np.ptp(running.tapes.limits[:, :2], axis=0).any():
        return None
    return _cause(running, "voltage_min" if current_a > 0 else "voltage_max")


def _cause(running: RunningPack, stopped: str) -> tuple[int, int] | None:
    """The cell that stopped the run."""
    cells, parallel = running.wired.cells, running.wired.parallel
    if stopped == "open_circuit":
        return running.waiting[-1]["cell"]
    if stopped == "temperature_max":
        return divmod(int(np.argmax(cells[circuit.TEMPERATURE])), parallel)
    if stopped not in _PASSED:
        return None
    (row, sign), place = _PASSED[stopped], list(_PASSED).index(stopped)
    marked = np.flatnonzero(cells[circuit.LIMIT_REACHED] == place + 1)
    past = sign * cells[row]
    if not marked.size:  # an experiment's ending marks none
        past -= sign * running.tapes.limits[running.wired.models, place]
        past[cells[circuit.IS_IDLE] > 0.0] = -np.inf
        marked = np.arange(past.size) if row == ladder.VOLTAGE else np.argmax(past, keepdims=True)
    if row == ladder.VOLTAGE:
        # Cells of a group with no busbars share one voltage; then the SoC tells them apart.
        marked = marked[past[marked] >= past[marked].max() - _SAME_VOLTAGE_V]
    return divmod(int(marked[np.argmax(sign * cells[circuit.SOC, marked])]), parallel)
