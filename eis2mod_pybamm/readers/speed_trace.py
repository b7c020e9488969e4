"""A vehicle's speed and the road's grade over time, from a file or a DataFrame."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice, checked_type
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.formats.loggers import with_even_time
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.own_tables import WITH_UNIT, find_header, frame_table
from eis2mod_pybamm.readers.series.timeline import Rows, ordered_time, read_seconds, time_role
from eis2mod_pybamm.readers.tables.columns import Columns, missing_column
from eis2mod_pybamm.readers.tables.headers import Header, assign_roles, find_column
from eis2mod_pybamm.readers.tables.layout import Layout, Splitter, find_layout
from eis2mod_pybamm.readers.tables.numbers import Flags
from eis2mod_pybamm.readers.tables.road_names import plain_words, road_columns
from eis2mod_pybamm.readers.tables.sensors import between_jumps
from eis2mod_pybamm.readers.tables.table import RawTable
from eis2mod_pybamm.readers.tables.units import is_unit


class _Unit(NamedTuple):
    spellings: str  # a pattern for the last words of a header
    scale: float  # to m/s, to rise over run, or to radians


_UNITS = {
    "speed": {
        "km/h": _Unit(r"(km|kilomet(er|re)s?) ?(p|per)? ?(h|hr|hour)( 1)?|kph", 1 / 3.6),
        "m/s": _Unit(r"(m|met(er|re)s?) ?(p|per)? ?(s|sec|second)( 1)?", 1.0),
        "mph": _Unit(r"mph|(mi|miles?) (per )?(h|hr|hour)", 0.44704),
    },
    "grade": {
        "percent": _Unit("%|percent|pct", 0.01),
        "fraction": _Unit("fraction|ratio|m m", 1.0),
        "deg": _Unit("°|deg|degrees?", math.pi / 180),
    },
}

# Road vehicles stay well within these, so a table beyond them has a wrong unit or a faulty row.
_MOST_M_PER_S, _USUAL_M_PER_S = 400 / 3.6, 250 / 3.6
_MOST_M_PER_S2 = 15.0
# The hardest step in UDDS, HWFET, US06 and WLTC takes 1.4 to 3.8 m/s². In milliseconds that were
# read as seconds, none could take a thousandth of the most.
_USUAL_M_PER_S2, _GENTLE_M_PER_S2, _LEAST_M_PER_S2 = 4.0, 0.2, _MOST_M_PER_S2 / 1000
_LOGGED_ROWS = 20  # a shorter table was typed, and may hold anything
_TIME_UNITS = {"us": 1e-6, "ms": 1e-3, "0.1 s": 0.1, "min": 60.0, "h": 3600.0, "days": 86_400.0}
_PLANNED = r"\b(sim\w*|model\w*|pred\w*|est|target|set\w*|ref\w*|soll\w*|demand|cmd|desired)\b"
_MOST_GRADE = 0.5
_LEAST_GRADE = 0.002  # a road whose steepest part is flatter was probably given as a fraction


@dataclass(frozen=True)
class SpeedTrace:
    """The time rises strictly. `grade` is rise over run, and positive uphill."""

    time_s: Floats
    speed_m_per_s: Floats
    grade: Floats
    name: str
    notes: tuple[Note, ...]


def read_speed_trace(
    source: PathLike | pd.DataFrame,
    named: Mapping[str, str | int],
    units: Mapping[str, str],
    options: ReadOptions,
) -> SpeedTrace:
    """`named` and `units` are the user's `columns` and `units`, which `options` cannot hold."""
    options = replace(options, columns=_of_time(named, "columns"), units=_of_time(units, "units"))
    table, name = _table(source, options)
    columns = Columns(table, options, name)
    found = {role: _find(columns, role, named.get(role)) for role in _UNITS}
    indices = {role: index for role, index in found.items() if index is not None}
    if time_role(columns) not in columns:
        raise missing_column(table, name, "time", "a speed trace", options)
    if "speed" not in indices:
        raise Eis2modError(
            f"{columns.name} has no speed column. It has {_listed(table)}. "
            f"If it is one of them, name it: {_setting('columns', 'speed', 'HEADER')}."
        )
    if "grade" not in indices and sum(bool(header.text) for header in table.headers) > 2:
        has_height = bool(road_columns(table.headers, "altitude"))
        advice = f"Add one, or name it: {_setting('columns', 'grade', 'HEADER')}."
        columns.note(
            Note("No column is a grade, so the road is taken as flat.", advice, has_height)
        )

    columns.load(["time", "step_time", "date"], indices.values())
    clock = time_role(columns)
    said = {role: _unit_in_cells(columns, index) for role, index in indices.items()} | {**units}
    if not columns.is_clock(timed := columns.index(clock)):
        columns.settle_unit("time", _unit_in_cells(columns, timed) or "")
    seconds = read_seconds(columns, clock)
    needed = [timed, *indices.values()]
    if (skipped := columns.skip_summaries(needed)).any():
        # The round numbers of a typed table may add up by chance.
        place = columns.cells.place(int(skipped.argmax()))
        message = f"{columns.name}, {place} looks like a total or a mean, and is not driven."
        columns.note(Note(message, "If it is data, change its time a little.", warning=True))
    keep = columns.complete_rows(needed, strict=True)
    time, rows = ordered_time(columns, clock, seconds, np.flatnonzero(keep))
    if not time.size or time[-1] == time[0]:
        raise Eis2modError(f"{columns.name} needs rows at two or more times below its header.")
    unit = _unit(columns, "speed", indices["speed"], said["speed"])
    speed = columns.parsed(indices["speed"]).values[rows] * _UNITS["speed"][unit].scale
    driven = ~_dropouts(columns, rows, time, speed)
    rows, time, speed = rows[driven], time[driven], speed[driven]
    _check_time(columns, timed, rows, time, speed)
    _check_speed(columns, indices["speed"], unit, rows, time, speed)
    grade = np.zeros(time.size)
    if "grade" in indices:
        grade = _grade(columns, indices["grade"], said["grade"], rows)
    later = np.r_[True, np.diff(time) > 0]
    return SpeedTrace(time[later], speed[later], grade[later], columns.name, columns.notes)


def _of_time(stated: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(stated, Mapping):
        raise Eis2modError(f"{key} must map quantities to values, not be {stated!r}.")
    for role in stated:
        checked_choice(role, ("time", "step_time", *_UNITS), f"{key} has the unknown key {role!r}")
    return {role: value for role, value in stated.items() if role not in _UNITS}


def _table(source: PathLike | pd.DataFrame, options: ReadOptions) -> tuple[RawTable, str]:
    if isinstance(source, pd.DataFrame):
        table, sample_s = frame_table(source), options.sample_s
        return with_even_time(table, sample_s) if sample_s else table, "The DataFrame"
    path = as_path(source, "a file's path or a DataFrame")
    tables = open_tables(path, options, str(path), partial(_layout, options))
    most = max(len(_quantities(table.headers)) for table in tables)
    traces = [table for table in tables if len(_quantities(table.headers)) == most]
    if len(traces) > 1:
        sheets = ", ".join(f'"{table.sheet}"' for table in traces[:20])
        raise Eis2modError(f"{path} holds several tables. Choose one as the sheet: {sheets}.")
    return traces[0], str(path)


def _layout(stated: ReadOptions, split: Splitter, count: int, ways: Sequence[str]) -> Layout | None:
    """A log's header needs two columns of plain numbers below it, and a speed's does not."""
    usual = find_layout(split, count, ways, stated)
    if usual and (stated.columns or len(_quantities(usual.headers)) > 1):
        return usual
    own = find_header(_quantities, is_unit, split, count, ways)
    return own if own and "speed" in _quantities(own.headers) else usual


def _quantities(headers: Sequence[Header]) -> set[str]:
    timed = assign_roles(headers, {}).keys() & {"time", "date"}
    return {"speed", *timed} if road_columns(headers, "speed") else set()


def _setting(key: str, role: str, value: str) -> str:
    return f'{key} = {{ {role} = "{value}" }}'


def _listed(table: RawTable, indices: Sequence[int] = ()) -> str:
    return ", ".join(map(table.label, (indices or range(len(table.headers)))[:14])) or "no columns"


def _find(columns: Columns, role: str, stated: str | int | None) -> int | None:
    table = columns.table
    if stated is not None:
        if (index := find_column(table.headers, stated)) is None:
            raise Eis2modError(
                f"{columns.name} has no column '{stated}' for the {role}. It has {_listed(table)}."
            )
        return index
    found = road_columns(table.headers, role)
    measured = [n for n in found if not re.search(_PLANNED, plain_words(table.headers[n].text))]
    if len(measured) == 1 < len(found):
        found, advice = measured, f"For another: {_setting('columns', role, 'HEADER')}."
        columns.note(Note(f"The {role} is taken from {_listed(table, found)}.", advice))
    if len(found) > 1:
        raise Eis2modError(
            f"{columns.name}: the {role} could be in any of {_listed(table, found)}. "
            f"Name one: {_setting('columns', role, table.headers[found[0]].text)}."
        )
    return found[0] if found else None


def _unit_in_cells(columns: Columns, index: int) -> str | None:
    """Take off a unit that each number carries, as a spreadsheet's 2.5% does."""
    text = columns.text(index)
    if not (text and (found := re.fullmatch(WITH_UNIT, columns.cell(0, index)))):
        return None
    columns.cells.columns[index] = pc.replace_substring(text, found[2], "")
    return found[2]


def _unit(columns: Columns, role: str, index: int, stated: str | None) -> str:
    """By the user, the header or the row below it. The values cannot tell km/h from mph."""
    header, known = columns.table.headers[index], _UNITS[role]
    # A number before the unit may be a factor, as in 0.1 km/h, so such a unit is not taken.
    texts, lead = [header.text, header.unit], r"(.*\D )?"
    if stated is not None:
        texts, lead = [checked_type(stated, str, f"the {role}'s unit as text")], ""
    for text in texts:
        for name, unit in known.items():
            if re.fullmatch(f"{lead}({unit.spellings})", plain_words(text)):
                return name
    cause = "its header gives no known unit" if stated is None else f"'{stated}' is no known unit"
    first, *others = known
    raise Eis2modError(
        f"{columns.name}, {columns.table.label(index)}: {cause} of {role}. "
        f"State it: {_setting('units', role, first)}, or {' or '.join(others)}."
    )


def _dropouts(columns: Columns, rows: Rows, time: Floats, speed: Floats) -> Flags:
    """The stops that are both reached and left harder than anybody drives."""
    # A wheel's sensor reads 0 below walking pace, so a step counts as at least a second long.
    is_hard = np.abs(np.diff(speed)) > _USUAL_M_PER_S2 * np.diff(time).clip(min=1)
    ends = np.flatnonzero(np.diff(is_zero := speed == 0))
    is_cut = between_jumps(ends, np.r_[False, is_hard[ends], False], speed.size)
    dropped = is_cut & is_zero & (time.size > _LOGGED_ROWS)
    if dropped.any():
        place = f"{columns.name}, {columns.cells.place(int(rows[dropped.argmax()]))}"
        message = f"{place}: the speed drops out to 0. Such rows are bridged: {dropped.sum()}."
        columns.note(Note(message, "If the vehicle did stop, write 0.01.", warning=True))
    return np.asarray(dropped)


def _check_time(columns: Columns, index: int, rows: Rows, time: Floats, speed: Floats) -> None:
    """A wrong unit of time shows in the acceleration, and a lost stretch in the rows' spacing."""
    steps, changes = np.diff(time), np.abs(np.diff(speed))
    peak = float((changes[steps > 0] / steps[steps > 0]).max())
    unit, span = columns.guessed_units.get("time"), time[-1] - time[0]
    is_logged = np.count_nonzero(changes) > _LOGGED_ROWS
    is_slow = 0 < peak < (_GENTLE_M_PER_S2 if unit and is_logged else _LEAST_M_PER_S2)
    is_sudden = np.count_nonzero(changes > _MOST_M_PER_S2 * steps) > _LOGGED_ROWS
    is_short = span < 60 and speed.mean() > 5
    if (is_slow or is_sudden or is_short) if unit else (is_slow and is_logged):
        likely_s = 2 * peak / _USUAL_M_PER_S2 * _TIME_UNITS.get(unit or "", 1) or 3600.0
        other = min(_TIME_UNITS, key=lambda each: abs(math.log(likely_s / _TIME_UNITS[each])))
        message = (
            f"{columns.name}: by {columns.table.label(index)}, the trip takes {span:.3g} s and "
            f"accelerates at up to {peak:.2g} m/s², so the time's unit seems wrong."
        )
        note = Note(message, f"State it, such as {_setting('units', 'time', other)}.", warning=True)
        if unit and is_logged and (is_sudden or peak < _LEAST_M_PER_S2):
            raise Eis2modError(str(note))
        columns.note(note)
    usual = np.quantile(steps, 0.9, method="lower")
    is_gap = (steps > max(60, 20 * usual)) & (speed[1:] + speed[:-1] > 1)
    if is_gap.any() and time.size > _LOGGED_ROWS:
        place = f"{columns.name}, {columns.cells.place(int(rows[is_gap.argmax() + 1]))}"
        message = f"{place}: the time leaps by {steps[is_gap][0]:g} s, and all of it is driven."
        columns.note(Note(message, "If the clock changed or the logger paused, correct it.", True))


def _check_speed(
    columns: Columns, index: int, unit: str, rows: Rows, time: Floats, speed: Floats
) -> None:
    cure = f"If the speed is not in {unit}, state its unit: {_setting('units', 'speed', 'UNIT')}"
    too_sudden = np.r_[False, np.abs(np.diff(speed)) > _MOST_M_PER_S2 * np.diff(time)]
    for faulty, problem in (
        (speed < 0, "is a negative speed. Give its size, also where the vehicle reverses"),
        (speed > _MOST_M_PER_S, f"is over {3.6 * _MOST_M_PER_S:.0f} km/h. Correct the row. {cure}"),
        (
            too_sudden,
            f"takes more than {_MOST_M_PER_S2:g} m/s² to reach from the row before. Correct the "
            f"row, or state the right units: {_setting('units', 'time', 'min')}, or that of speed",
        ),
    ):
        if faulty.any():
            raise columns.error_at(int(rows[faulty.argmax()]), index, problem)
    if speed.max() > _USUAL_M_PER_S:
        message = f"The speed in {columns.table.label(index)} reaches {3.6 * speed.max():.0f} km/h."
        columns.note(Note(message, f"{cure}.", warning=True))


def _grade(columns: Columns, index: int, stated: str | None, rows: Rows) -> Floats:
    values = columns.parsed(index).values[rows]
    if stated is None and not values.any():
        return values  # a flat road is flat in any unit
    unit = _unit(columns, "grade", index, stated)
    grade = values * _UNITS["grade"][unit].scale
    if unit == "deg":
        grade = np.tan(grade.clip(-math.pi / 2, math.pi / 2))
    cure = f"If its unit is not {unit}, state that: {_setting('units', 'grade', 'UNIT')}"
    if (steep := np.abs(grade) > _MOST_GRADE).any():
        problem = f"is a grade of over {100 * _MOST_GRADE:g} %. Correct the row. {cure}"
        raise columns.error_at(int(rows[steep.argmax()]), index, problem)
    if unit == "percent" and stated is None and 0 < (most := np.abs(grade).max()) < _LEAST_GRADE:
        message = f"The grade in {columns.table.label(index)} is at most {100 * most:.2g} %."
        columns.note(Note(message, f"{cure}.", warning=True))
    return grade
