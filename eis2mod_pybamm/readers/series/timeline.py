"""A log's time in seconds, never decreasing, from whichever columns hold it."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.vendors import NEWARE
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.clock import (
    DATE,
    DAY_S,
    AmbiguousTimeError,
    duration_seconds,
    stamp_seconds,
)
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.numbers import Parsed, is_missing, matches
from eis2mod_pybamm.readers.tables.table import Column

Rows = NDArray[np.intp]

UNIX_TIME_S = 3e8  # 1979; no test runs for nine years
# Dates as numbers of days, from 1968 to 2105: a spreadsheet's, MATLAB's and the Julian.
_DAY_NUMBERS = ((25_000, 75_000), (718_960, 768_960), (2_440_000, 2_490_000))
_HOUR_S = 3600.0
_ZONE = r":.*(Z|UTC|GMT|[-+]\d\d:?\d?\d?)$|^\d{9,}"  # or Unix time
_LAST_HOUR_OF_CHANGE = 3  # a change is looked for from 23 o'clock to this hour


def is_day_number(value: float) -> bool:
    return any(low < value < high for low, high in _DAY_NUMBERS)


def time_role(columns: Columns) -> str:
    """The column to tell the time by. Elapsed time beats a clock, which may be reset."""
    for role in ("time", "step_time"):
        if role in columns.options.columns:
            return role
    by_steps = "step" in columns or "date" not in columns
    order = ("time", "step_time", "date") if by_steps else ("time", "date", "step_time")
    return min(
        (role for role in order if role in columns), key=columns.is_ambiguous, default="time"
    )


def read_seconds(columns: Columns, role: str) -> Floats:
    """The time of every row as it is written, and NaN where there is none."""
    index = columns.index(role)
    text = columns.text(index)
    if text is None or not columns.is_clock(index):
        return _numeric_seconds(columns, role)
    try:
        seconds = _written_seconds(columns, role, text)
    except AmbiguousTimeError as error:
        first = int(matches(text.slice(0, 200), r"\d").argmax())
        raise columns.error_at(first, index, str(error)) from None
    unread = np.isnan(seconds)
    columns.replace_parsed(
        index, Parsed(seconds, unread & ~is_missing(text) if unread.any() else unread)
    )
    columns.mark_used(role, index)
    return seconds


def _written_seconds(columns: Columns, role: str, text: Column) -> Floats:
    if not matches(text.slice(0, 200), rf"^{DATE}").any():
        days = _dates_beside(columns) if role == "time" else None
        if days is None:
            return duration_seconds(text, columns.written_unit(role))
        text = pc.binary_join_element_wise(days, text, " ")
    elif not matches(text.slice(0, 200), ":").any():
        raise AmbiguousTimeError(
            "is a date without a time of day. Name the time's column: "
            f"{setting('columns', 'HEADER', 'time')}"
        )
    seconds, guess, origin_s = stamp_seconds(text, columns.options.date_order)
    if guess:
        first, other = ("day", "mdy") if guess == "dmy" else ("month", "dmy")
        advice = f"If not: {setting('date_order', other)}."
        columns.note(Note(f"The dates are taken to have the {first} first.", advice))
    known = seconds[np.isfinite(seconds)]
    columns.origin_s = origin_s + float(known.min()) if known.size else 0.0
    return np.round(seconds - known.min(), 6) if known.size else seconds


def _dates_beside(columns: Columns) -> Column | None:
    """The dates that go with a column of times of day."""
    if "date" not in columns or not is_bare_time(columns, "time"):
        return None
    days = columns.text(columns.index("date"))
    if days is None or not matches(days.slice(0, 200), rf"^{DATE}( 00:00:00)?$").all():
        return None
    return pc.replace_substring(days, " 00:00:00", "")


def _numeric_seconds(columns: Columns, role: str) -> Floats:
    raw = columns.parsed(columns.index(role)).values
    known = raw[np.isfinite(raw)]
    first = known.min() if known.size else 0.0
    assume = None
    if first > UNIX_TIME_S:
        assume = ("s", "ms", "us", "ns")[min(3, int(np.log10(first / UNIX_TIME_S) // 3))]
    elif is_day_number(first) and known.size > 1:
        # As seconds, that would be 200 rows a second after a week, or 1,100 after seven hours.
        most = 0.05 if role == "date" else 0.005 if first > 1e5 else 0.0009
        assume = "days" if np.median(np.abs(np.diff(known))) < most else None
    seconds = columns.values(role, assume=assume)
    if columns.guessed_units.get("time") == "days":
        label = columns.table.label(columns.index(role))
        columns.note(Note(f"The time in {label} is taken to count days, as date numbers do."))
    if known.size and role != "step_time":
        start = np.nanmin(seconds)
        if role == "date" or start > UNIX_TIME_S:
            columns.origin_s = float(start)
            # A double holds MATLAB's or the Julian day number only to some microseconds.
            is_coarse = start > max(first, 1e10)
            return np.asarray(np.round(seconds - start, 3 if is_coarse else 6))
    return seconds


def ordered_time(columns: Columns, role: str, seconds: Floats, rows: Rows) -> tuple[Floats, Rows]:
    """The time of `rows`, and those rows in the order of time."""
    time = _without_summer_time(columns, role, seconds[rows], rows)
    steps = np.diff(time)
    back = steps < 0
    if role == "step_time":
        # After a short step the time need not fall, so a new step counts as well.
        return _join_steps(time, back | _step_ends(columns, rows)), rows
    if not back.any():
        return time, rows
    if (steps <= 0).all() and back.sum() > 1:
        columns.note(Note("The rows run from the newest to the oldest, and were turned around."))
        return time[::-1], rows[::-1]
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    if (-steps).max() <= 0.1 * usual:
        count = int(back.sum())
        columns.note(
            Note(f"The time falls by up to {-steps.min():.2g} s in {count:,} rows, and was held.")
        )
        return np.maximum.accumulate(time), rows
    step_ends = _step_ends(columns, rows)
    # Neware's nested export keeps its steps in rows of their own.
    at_steps = step_ends[back].all() or (columns.table.vendor is NEWARE and "step" not in columns)
    if at_steps and (time[1:][back] <= 2 * steps.max()).all() and is_bare_time(columns, role):
        columns.note(Note("The time starts anew in each step, so the steps were joined."))
        return _join_steps(time, step_ends if "step" in columns else back), rows
    # A time of day starts anew at midnight and repeats an hour in autumn, and mm:ss.0 each hour.
    periods = np.where(steps < -DAY_S / 2, DAY_S, _HOUR_S) * back
    wrapped = (steps + periods)[back]
    is_clock = ":" in columns.cell(int(rows[0]), columns.index(role))
    if is_clock and ((wrapped >= 0) & (wrapped <= 10 * usual)).all():
        return time + np.r_[0, np.cumsum(periods)], rows
    stray = _stray_rows(time)
    if stray.sum() <= 0.01 * time.size and (np.diff(time[~stray]) >= 0).all():
        first = columns.cells.place(int(rows[stray.argmax()]))
        message = f"Dropped {stray.sum():,} single rows whose time is out of order, from {first}."
        columns.note(Note(message, warning=True))
        return time[~stray], rows[~stray]
    raise _going_back(columns, role, rows, int(back.argmax()))


def _without_summer_time(columns: Columns, role: str, time: Floats, rows: Rows) -> Floats:
    """A local clock skips an hour in spring and repeats one in autumn, on the hour at night."""
    if not columns.origin_s or re.search(_ZONE, columns.cell(int(rows[0]), columns.index(role))):
        return time
    steps = np.diff(time)
    shift = np.zeros(time.size)
    for row in np.flatnonzero(np.abs(steps) > _HOUR_S / 2).tolist():
        hour_s = np.copysign(_HOUR_S, steps[row])
        around_s = np.abs(np.r_[steps[max(row - 3, 0) : row], steps[row + 1 : row + 4], 0]).max()
        to_change_s = -(columns.origin_s + time[row] + 1e-3) % _HOUR_S
        hour = round((columns.origin_s + time[row] + to_change_s) / _HOUR_S + 1) % 24 - 1
        is_on_the_hour = to_change_s <= steps[row] - hour_s <= min(2 * around_s, _HOUR_S / 2)
        if is_on_the_hour and hour <= _LAST_HOUR_OF_CHANGE + (hour_s < 0):
            shift[row + 1 :] -= hour_s
            message = (
                f"The clock goes {'forward' if hour_s > 0 else 'back'} by an hour before "
                f"{columns.cells.place(int(rows[row + 1]))}, which is taken as the change of "
                "summer time and undone."
            )
            columns.note(
                Note(message, "If it is not, give the times with their zone, or as seconds.")
            )
    return time + shift


def is_bare_time(columns: Columns, role: str) -> bool:
    """Whether the header leaves open if it is a total, a step's time or a time of day."""
    return columns.table.headers[columns.index(role)].core in ("time", "t", "zeit", "时间")


def _step_ends(columns: Columns, rows: Rows) -> NDArray[np.bool_]:
    ends = np.zeros(rows.size - 1, bool)
    for role in ("step", "mode"):
        if role in columns:
            ends |= np.diff(columns.codes(columns.index(role))[0][rows]) != 0
            break
    return ends


def _join_steps(time: Floats, restarts: NDArray[np.bool_]) -> Floats:
    """Total time from the time within each step."""
    lost = np.where(restarts, time[:-1], 0.0)
    return np.maximum.accumulate(time + np.r_[0.0, np.cumsum(lost)])


def _stray_rows(time: Floats) -> NDArray[np.bool_]:
    """Rows out of order between two neighbours that are in order, as a cycler's glitch leaves."""
    before, middle, after = time[:-2], time[1:-1], time[2:]
    return np.asarray(
        np.r_[False, (before <= after) & ((middle < before) | (middle > after)), False]
    )


def _going_back(columns: Columns, role: str, rows: Rows, last_good: int) -> Eis2modError:
    before, row = int(rows[last_good]), int(rows[last_good + 1])
    if any(before < start <= row for start in columns.cells.sheet_starts):
        cure = f"Each sheet holds its own log, so choose one: {setting('sheet', 'NAME')}"
    else:
        cure = (
            "Split or sort the file, or name a column that runs on: "
            f"{setting('columns', 'HEADER', 'time')}. If it counts from each step's start, name "
            "it as step_time instead"
        )
    earlier = columns.cell(before, columns.index(role))
    return columns.error_at(
        row, columns.index(role), f"is a step back in time from '{earlier}'. {cure}"
    )
