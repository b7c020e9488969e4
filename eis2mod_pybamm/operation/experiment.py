"""Running an experiment's steps, on anything that can follow rows and report its extremes.

A step ends at its limit to about a microvolt, or a tenth of a millisecond. Its first row has no
length, so the time between two steps appears twice. A step with no duration may last a day, or
twice the time of a full charge if that is longer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, blaming
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.operation import control, endings, rows
from eis2mod_pybamm.operation.steps import Experiment, Step

_KINDS = {"A": control.CURRENT, "C": control.CURRENT, "W": control.POWER, "V": control.VOLTAGE}
_TOLERANCE_V, _TOLERANCE_SOC, _TOLERANCE_C_RATE, _TOLERANCE_K = 1e-6, 1e-7, 1e-6, 1e-4
_DAY_S = 86_400.0  # PyBaMM's limit on a step with no duration
_PAST_V = 1.0  # PyBaMM stops an experiment this far past a voltage limit
_NOTICED_V = 0.005
_TAPERED_C_RATE = 0.02  # C/50, under any usual end of a charge
_NO_C_RATE = 10.0  # no step tapers to this, so it is meant as a temperature
_ENDS = (
    "", "duration", "voltage", "current", "soc", "bms", "voltage_min", "voltage_max", "empty",
    "full", "temperature_max", "power", "open_circuit", "overflow",
)  # fmt: skip
_NAMED_ENDS = pd.CategoricalDtype(_ENDS)


class Piece(NamedTuple):
    """How far a system followed some rows."""

    rows: int
    last_dt_s: float  # shorter than was asked, if an ending cut the row
    ending: int | None  # the line of the table that it reached
    failure: str | None  # why it could not go on
    lowest_v: float
    highest_v: float
    limit: str  # the one that lowered the last row's load, if any did


class System(Protocol):
    """A cell or a pack that is being run."""

    models: tuple[CellModel, ...]
    series: int
    one_c_a: float
    has_bms: bool
    marks_s: Floats  # times at which a row must end

    def follow(self, time_s: Floats, table: Floats, ends: Floats) -> Piece: ...


class Plan(NamedTuple):
    """`surroundings` has a row for each step, with the columns of `control` from CELSIUS on."""

    experiment: Experiment
    surroundings: Floats
    step_s: float | None
    stop_at_limits: bool
    temperature_max_c: float


@dataclass
class Course:
    """What became of an experiment. The lists have an entry for each step that began."""

    time_s: list[Floats] = field(default_factory=list)
    ended_by: list[str] = field(default_factory=list)
    stopped: str | None = None
    warnings: dict[str, str] = field(default_factory=dict)  # the first of each kind

    def columns(self, experiment: Experiment) -> dict[str, Any]:
        counts = np.array([each.size for each in self.time_s])
        codes = np.zeros(counts.sum(), np.int8)
        ran = np.flatnonzero(counts)
        codes[np.cumsum(counts)[ran] - 1] = [_ENDS.index(self.ended_by[n]) for n in ran]
        return {
            "cycle": np.repeat(experiment.cycles[: counts.size], counts),
            "step": np.repeat(np.arange(counts.size), counts),
            "ended_by": pd.Categorical.from_codes(codes, dtype=_NAMED_ENDS),
        }


class _Ending(NamedTuple):
    name: str
    reading: int
    sign: int
    level: Any  # one, or one for each model
    tolerance: float
    direction: int = 0
    is_final: bool = False  # whether it ends the whole experiment


def run(system: System, plan: Plan) -> Course:
    experiment, course, clock_s, lowest_v = plan.experiment, Course(), 0.0, np.inf
    safeguards, tables, planned = _safeguards(system, plan), {}, 0.0
    for step in experiment.steps:  # so that a bad step is refused before any has run
        if step not in tables:
            with blaming(f"The step {step.text!r}"):
                ends = [*_endings(step, system), *safeguards]
                tables[step] = ends, _as_table(ends, system), _timing(step, system, plan.step_s)
        planned += 0.0 if step.until else tables[step][2].rows_in(experiment.duration_s)
    _require_few_rows(planned)
    for number, step in enumerate(experiment.steps):
        ends, table, timing = tables[step]
        left_s = experiment.duration_s - clock_s
        time_s, piece = _follow(system, timing, table, plan.surroundings[number], clock_s, left_s)
        ending = None if piece.ending is None else ends[piece.ending]
        course.time_s.append(time_s)
        course.ended_by.append(piece.failure or (ending.name if ending else "duration"))
        took_s = float(time_s[-1]) - clock_s if time_s.size else 0.0
        clock_s, lowest_v = clock_s + took_s, min(lowest_v, piece.lowest_v)
        _judge(course, step, system, piece, ending, took_s, is_out_of_time=took_s >= left_s - 1e-6)
        if experiment.cycles[number : number + 2].count(experiment.cycles[number]) == 1:
            if lowest_v <= experiment.lowest_v and not course.stopped:
                course.stopped = "termination"
            lowest_v = np.inf
        if course.stopped:
            break
    return course


def _judge(
    course: Course,
    step: Step,
    system: System,
    piece: Piece,
    ending: _Ending | None,
    took_s: float,
    is_out_of_time: bool,
) -> None:
    """Whether the experiment goes on after this step, and what the user should know of it."""
    name, say = f"Step {len(course.time_s) - 1}, {step.text!r},", course.warnings.setdefault
    if piece.failure or (ending and ending.is_final):
        course.stopped = course.ended_by[-1]
        say("stop", f"{name} stopped the experiment after {took_s:g} s: {course.stopped}.")
    elif is_out_of_time:
        course.stopped = "termination"
    elif not ending and step.duration_s is None:
        course.stopped = "unfinished"
        held = f" The BMS held its load at the limit {piece.limit}." if piece.limit else ""
        say("stop", f"{name} had not ended after {took_s / 3600:.3g} h, so the run stopped.{held}")
    elif ending and ending.name == "bms":
        say("bms", f"{name} did not reach its end. The BMS ended it, at the limit {piece.limit}.")
    elif ending and not took_s:
        if not step.may_skip:
            raise Eis2modError(f"{name} is at its end when it starts, and may not be skipped.")
        is_celsius = any(each.unit == "C" and each.level >= _NO_C_RATE for each in step.until)
        hint = " There, C is a C-rate. For a temperature, give temperature_max_c." * is_celsius
        say("skip", f"{name} was at its end when it started, so it took no time.{hint}")
    low_v, high_v = _widest_limits_v(system, _NOTICED_V)
    if np.any(step.load) and (piece.lowest_v < low_v or piece.highest_v > high_v):
        reached_v = piece.lowest_v if piece.lowest_v < low_v else piece.highest_v
        cure = "End the step at a voltage, or give stop_at_limits or a bms."
        say("past", f"{name} takes a cell to {reached_v:.3f} V, past its model's limit. {cure}")


class _Timing(NamedTuple):
    """A step in the system's units. `load` is a number or a drive cycle."""

    kind: int
    load: Any
    scale: float
    duration_s: float
    spacing: rows.Spacing
    repeats: list[tuple[Floats, float]]  # times at which rows end too, and their period

    @property
    def added_per_s(self) -> float:
        return sum(times.size / period_s for times, period_s in self.repeats)

    def rows_in(self, most_s: float) -> float:
        return min(self.duration_s, most_s) * max(1.0 / self.spacing.longest_s, self.added_per_s)


def _require_few_rows(count: float) -> None:
    if count > rows.MAX_ROWS:
        raise Eis2modError(
            f"The experiment would have {count:.3g} rows. Shorten it, or give a longer step_s."
        )


def _timing(step: Step, system: System, step_s: float | None) -> _Timing:
    model, kind = system.models[0], _KINDS[step.unit]
    low_v, high_v = model.voltage_min_v, model.voltage_max_v
    one_c = {
        "A": system.one_c_a,
        "C": 1.0,
        "W": system.one_c_a * system.series * (high_v + low_v) / 2,
        "V": (high_v - low_v) / 20,  # about what 1C costs a cell
    }[step.unit]
    load: Any = step.load
    values = np.asarray(load[:, 1] if np.ndim(load) else load)
    for extreme in (values.min(), values.max()) if kind == control.VOLTAGE else ():
        _cell_voltage(extreme, system)
    c_rate = float(np.abs(values).max()) / one_c
    held_rate = None if kind == control.VOLTAGE else c_rate
    spacing = rows.Spacing(step_s, step_s, False) if step_s else rows.usual_spacing(held_rate)
    repeats = [(np.zeros(1), step.period_s)] if step.period_s else []
    if np.ndim(load):
        load = rows.DriveCycle(load, None if step_s else 1.0 / one_c)
        repeats.append((load.corners_s, load.length_s))
    duration_s = step.duration_s or max(_DAY_S, 7200.0 / held_rate if held_rate else 0.0)
    scale = system.one_c_a if step.unit == "C" else 1.0
    return _Timing(kind, load, scale, duration_s, spacing, repeats)


def _widest_limits_v(system: System, margin_v: float) -> tuple[float, float]:
    low = min(model.voltage_min_v for model in system.models)
    high = max(model.voltage_max_v for model in system.models)
    return low - margin_v, high + margin_v


def _cell_voltage(voltage_v: float, system: System) -> float:
    low, high = _widest_limits_v(system, _PAST_V)
    hint = "A voltage is one cell's: the highest or the lowest decides."
    return finite_number(voltage_v, "Its voltage", max(low, 0.0), high, hint)


def _follow(
    system: System,
    timing: _Timing,
    table: Floats,
    surroundings: Floats,
    start_s: float,
    left_s: float,
) -> tuple[Floats, Piece]:
    """One step, whose first row has no length. Returns its times, and its last piece."""
    done, last_s, lowest_v, highest_v = [], 0.0, np.inf, -np.inf
    for times in rows.step_times(
        timing.spacing, min(timing.duration_s, left_s), timing.added_per_s
    ):
        marks_s, load = system.marks_s - start_s, timing.load
        if marks_s.size:
            times = rows.merged(times, marks_s[marks_s > last_s + rows.SAME_S])
        for each, period_s in timing.repeats:
            _require_few_rows(each.size * times[-1] / period_s)
            times = rows.merged(times, rows.repeated(each, period_s, last_s, times[-1]))
        dt_s = np.diff(times, prepend=last_s)
        if isinstance(load, rows.DriveCycle):
            # A short row is right at its end. A long one keeps the charge, with its middle's load.
            load = load.at(times if timing.spacing.is_graded else times - dt_s / 2)
        asked = rows.rows_of(dt_s, load * timing.scale, timing.kind, *surroundings)
        piece = system.follow(start_s + times, asked, table)
        lowest_v, highest_v = min(lowest_v, piece.lowest_v), max(highest_v, piece.highest_v)
        done.append(times[: piece.rows])
        if piece.ending is not None:
            done[-1][-1] = (times[piece.rows - 2] if piece.rows > 1 else last_s) + piece.last_dt_s
        if piece.ending is not None or piece.failure:
            break
        last_s = float(times[-1])
        _require_few_rows(sum(map(len, done)))
    return start_s + np.concatenate(done), piece._replace(lowest_v=lowest_v, highest_v=highest_v)


def _endings(step: Step, system: System) -> list[_Ending]:
    ends, amperes = [], _TOLERANCE_C_RATE * system.one_c_a
    for until in step.until:
        level, sign = until.level, until.sign
        if until.unit == "V":
            ends.append(
                _Ending("voltage", endings.CELL_V, sign, _cell_voltage(level, system), _TOLERANCE_V)
            )
        elif until.unit != "SoC":
            level *= system.one_c_a if until.unit == "C" else 1.0
            reading = endings.CURRENT if sign else endings.CURRENT_SIZE
            ends.append(_Ending("current", reading, sign or -1, level, amperes))
        elif sign or step.unit != "V":
            sign = sign or (1 if step.load < 0 else -1)
            ends.append(_Ending("soc", endings.SOC, sign, level, _TOLERANCE_SOC))
        else:
            ends += [
                _Ending("soc", endings.SOC, way, level, _TOLERANCE_SOC, -way) for way in (1, -1)
            ]
    if system.has_bms and step.duration_s is None:
        # The BMS may keep the step from its own end, which it would then wait for in vain.
        own_a = [abs(each.level) / 2 for each in ends if each.name == "current"]
        level = min([_TAPERED_C_RATE * system.one_c_a, *own_a])
        ends.append(_Ending("bms", endings.LEFT_A, -1, level, amperes))
    return ends


def _safeguards(system: System, plan: Plan) -> list[_Ending]:
    """They lie a little past the limits, so that a step may end or hold at one."""
    past_v, past_soc = 10 * _TOLERANCE_V if plan.stop_at_limits else _PAST_V, 10 * _TOLERANCE_SOC
    low_v, high_v, empty, full = np.transpose(
        [(m.voltage_min_v, m.voltage_max_v, m.soc[0], m.soc[-1]) for m in system.models]
    )
    found = [
        ("voltage_min", endings.CELL_V, -1, low_v - past_v, _TOLERANCE_V, 1),
        ("voltage_max", endings.CELL_V, 1, high_v + past_v, _TOLERANCE_V, -1),
        ("empty", endings.CELL_SOC, -1, empty - past_soc, _TOLERANCE_SOC, 1),
        ("full", endings.CELL_SOC, 1, full + past_soc, _TOLERANCE_SOC, -1),
        ("temperature_max", endings.CELL_C, 1, plan.temperature_max_c, _TOLERANCE_K, 0),
    ]
    return [_Ending(*each, is_final=True) for each in found]


def _as_table(ends: Sequence[_Ending], system: System) -> Floats:
    table = np.empty((len(ends), endings.LEVEL + len(system.models)))
    for line, each in zip(table, ends, strict=True):
        line[: endings.LEVEL] = each.reading, each.sign, each.direction, each.tolerance
        line[endings.LEVEL :] = each.level
    return table
