"""The unit of a log's time, by the dates or the charge counter beside it."""

from collections.abc import Iterator

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.response import swing_of
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.series.timeline import UNIX_TIME_S, Rows, is_day_number
from eis2mod_pybamm.readers.tables.clock import (
    DATE,
    DAY_S,
    AmbiguousTimeError,
    duration_seconds,
    is_clock,
    stamp_seconds,
)
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.headers import assign_roles
from eis2mod_pybamm.readers.tables.numbers import (
    AmbiguousNumberError,
    NumberReader,
    matches,
    trimmed,
)
from eis2mod_pybamm.readers.tables.table import Column
from eis2mod_pybamm.readers.tables.units import parse_unit

COUNTER_ROLES = ("charge", "charged", "discharged", "throughput")
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "days": DAY_S, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}
_SAMPLED_ROWS = 1000
_MOST_DAYS = 60  # that a column of day numbers spans, if its name does not say that it is a date
_TICKS_PER_STRETCH = 4  # so a stretch is timed to within a third
_COARSE_TOLERANCE = 1.4
_COUNTER_TOLERANCE = 1.15  # minutes and amperes are 1.44 from days and milliamperes
_FEWEST_COUNTED_ROWS = 5
# Of 230 measured logs, 10 s pulses are the fastest at 4 mV/s, and C/100 cycles the slowest at
# 2 uV/s and 116 h. Milliseconds at ten rows a second look like 100 s.
_FASTEST_V_PER_S, _SLOWEST_V_PER_S = 0.01, 1e-6
_LONGEST_S, _COARSE_STEP_S = 150 * 3600.0, 100.0
_CELL_V, _FEWEST_ROWS = 4.0, 20


def clock_columns(columns: Columns) -> list[int]:
    """The columns that could tell how fast the time runs."""
    roles = assign_roles(columns.table.headers, {})
    return [*roles.get("date", [])[:2], *roles.get("time", [])[:3]]


def in_seconds(
    columns: Columns, role: str, load_role: str, clocks: list[int], time: Floats, rows: Rows
) -> Floats:
    """The time, converted again if what stands beside it shows another unit than was guessed."""
    index = columns.index(role)
    if role == "date" or not time[-1] > time[0] or columns.is_clock(index):
        return time
    written = columns.written_unit(role)
    taken = parse_unit(written or columns.guessed_units.get("time", "s"), "time")
    scale, label = taken.scale if taken else 1.0, columns.table.label(index)
    paces = {each: _pace(columns, each, time, rows) for each in clocks if each != index}
    paces = {each: pace for each, pace in paces.items() if pace}
    if any(_near(pace, 1, _COARSE_TOLERANCE) for pace in paces.values()):
        return time
    for clock, pace in paces.items():
        fits = [
            name for name, size in _SECONDS.items() if _near(pace * scale, size, _COARSE_TOLERANCE)
        ]
        witness = columns.table.label(clock)
        if fits and not (columns.table.headers[index].unit or "time" in columns.options.units):
            return _settle(columns, role, fits[0], witness, time / scale)
        message = f"The time in {label} runs at {1 / pace:.3g} times the pace of {witness}."
        unit = fits[0] if fits else f"{pace * scale:.3g} s"
        advice = f"If that clock is right: {setting('units', unit, 'time')}."
        columns.note(Note(message, advice, warning=True))
        return time
    if written or scale != 1 or load_role != "current":
        return time
    return _by_counter(columns, role, time, rows)


def warn_of_odd_pace(columns: Columns, time: Floats, current: Floats, voltage: Floats) -> None:
    """With a time that is only guessed to be in seconds, the cell must move at a cell's pace."""
    if columns.guessed_units.get("time") != "s" or columns.origin_s or time.size < _FEWEST_ROWS:
        return
    swing, steps = swing_of(time, current, voltage), np.diff(time)
    if not swing.charge_ah:
        return
    in_series = max(1.0, float(np.median(voltage)) / _CELL_V)
    volts_per_s = abs(swing.voltage_v) / in_series / swing.seconds
    is_coarse = np.median(steps[steps > 0]) >= _COARSE_STEP_S and volts_per_s < _SLOWEST_V_PER_S
    if (is_fast := volts_per_s > _FASTEST_V_PER_S) or is_coarse or swing.seconds > _LONGEST_S:
        message = (
            f"The time has no unit. In seconds, the load would move the cell by "
            f"{abs(swing.voltage_v):.2g} V in {swing.seconds:.3g} s, which is "
            f"{'faster than cells go' if is_fast else 'slower than cells are tested'}."
        )
        advice = f"State it, such as {setting('units', 'h' if is_fast else 'ms', 'time')}."
        columns.note(Note(message, advice, warning=True))


def _settle(columns: Columns, role: str, unit: str, witness: str, raw: Floats) -> Floats:
    index = columns.index(role)
    columns.settle_unit("time", unit)
    columns.mark_used(role, index, unit)
    message = f"The time in {columns.table.label(index)} is in {_spelt(unit)}, as {witness} shows."
    columns.note(Note(message, f"If not: {setting('units', 's', 'time')}."))
    return raw * _SECONDS[unit]


def _spelt(unit: str) -> str:
    return {"min": "minutes", "h": "hours", "s": "seconds"}.get(unit, unit)


def _near(value: Floats | float, target: float, factor: float) -> np.ndarray:
    return np.asarray((value > target / factor) & (value < target * factor))


def _pace(columns: Columns, clock: int, time: Floats, rows: Rows) -> float:
    """The clock's seconds per second of `time`, or zero if no pace holds for most of the log.

    Each stretch has a vote, as a pause, midnight or summer time spoils only its own.
    """
    sample = np.unique(np.linspace(0, rows.size - 1, _SAMPLED_ROWS).astype(int))
    stamps = _stamps(columns, clock, rows[sample])
    known = np.isfinite(stamps)
    stamps, time = stamps[known], time[sample][known]
    steps = np.diff(stamps).round(3)
    if not (steps > 0).any():
        return 0.0
    whole = (each for each in (DAY_S, 3600.0, 60.0, 1.0) if not (steps % each).any())
    tick = next(whole, float(steps[steps > 0].min()))
    for least, tolerance in ((0.0, 1.02), (_TICKS_PER_STRETCH * tick, _COARSE_TOLERANCE)):
        ends = list(_stretch_ends(stamps, least))
        passed = np.diff(time[ends])
        paces = np.diff(stamps[ends])[passed > 0] / passed[passed > 0]
        pace = float(np.quantile(paces, 0.5, method="lower")) if paces.size else 0.0
        if pace > 0 and np.mean(_near(paces, pace, tolerance)) > 0.5:
            return pace
    return 0.0


def _stretch_ends(stamps: Floats, least: float) -> Iterator[int]:
    last = -np.inf
    for row, stamp in enumerate(stamps.tolist()):
        if abs(stamp - last) >= least:
            last = stamp
            yield row


def _stamps(columns: Columns, index: int, rows: Rows) -> Floats:
    """The column's seconds in these rows, and NaN if it does not say what it counts."""
    column, header = columns.cells.columns[index], columns.table.headers[index]
    cells = column[rows] if isinstance(column, np.ndarray) else trimmed(column.take(rows))
    try:
        if is_clock(cells):
            return _text_stamps(columns, cells, header.unit)
        numbers = NumberReader([cells], columns.options.decimal).parse(cells).values
    except (AmbiguousTimeError, AmbiguousNumberError):
        return np.full(rows.size, np.nan)
    first = next(iter(numbers[np.isfinite(numbers)]), 0.0)
    if header.unit and (unit := parse_unit(header.unit, "time")):
        return numbers * unit.scale
    is_date = index in columns.roles.get("date", ()) or np.ptp(numbers) < _MOST_DAYS
    if is_date and is_day_number(first):
        return numbers * DAY_S
    sizes = (
        size for size in (1, 1e-3, 1e-6, 1e-9) if 1 < first * size / UNIX_TIME_S < 14
    )  # to 2100
    return numbers * next(sizes, np.nan)


def _text_stamps(columns: Columns, text: Column, unit: str) -> Floats:
    if not matches(text, rf"^{DATE}").any():
        is_time_of_day = "date" in columns and not unit
        seconds = duration_seconds(text, "h" if is_time_of_day else unit)
        return seconds + DAY_S * np.cumsum(np.diff(seconds, prepend=0) < -DAY_S / 2)  # midnight
    try:
        return stamp_seconds(text, columns.options.date_order)[0]
    except AmbiguousTimeError:
        return stamp_seconds(text, "dmy")[0]  # the order only matters across midnight


def _by_counter(columns: Columns, role: str, time: Floats, rows: Rows) -> Floats:
    """A counter gives the product of two units, so it settles them only if one pair has it."""
    currents = _AMPERES
    if name := columns.written_unit("current"):
        written = parse_unit(name, "current")
        currents = {"": written.scale} if written else {}
    current = columns.parsed(columns.index("current")).values[rows]
    for counter in (each for each in COUNTER_ROLES if each in columns):
        unit = parse_unit(columns.written_unit(counter) or "Ah", "charge")
        counted = columns.parsed(columns.index(counter)).values[rows]
        product = unit and 3600 * unit.scale * _counted_share(counted, current, time)
        if not product:
            continue
        pairs = [
            (time_unit, current_unit)
            for time_unit, seconds in _SECONDS.items()
            for current_unit, amperes in currents.items()
            if _near(product, seconds * amperes, _COUNTER_TOLERANCE)
        ]
        if len(pairs) != 1 or pairs[0][0] == "s":
            return time
        ((time_unit, current_unit),) = pairs
        witness = f"the charge in {columns.table.label(columns.index(counter))}"
        if not columns.written_unit(counter):
            message = f"If {witness} is in Ah, the time is in {_spelt(time_unit)}, not in seconds."
            columns.note(
                Note(message, f"If so: {setting('units', time_unit, 'time')}.", warning=True)
            )
            return time
        if current_unit not in ("", "A"):
            columns.settle_unit("current", current_unit)
            message = f"The current is in {current_unit}, as {witness} shows."
            columns.note(Note(message, f"If not: {setting('units', 'A', 'current')}."))
        return _settle(columns, role, time_unit, witness, time)
    return time


def _counted_share(counter: Floats, current: Floats, time: Floats) -> float:
    """What the counter moves per current and time as they are written; zero if that is unclear."""
    steps, moved = np.diff(time), np.abs(np.diff(counter))
    usual = (steps <= 5 * np.median(steps[steps > 0])) & np.isfinite(moved)
    usual &= np.abs(counter[1:]) >= np.abs(counter[:-1]) / 2  # not where it starts anew
    drawn = (current[1:] + current[:-1]) / 2 * steps
    shares = []
    for sign in (1, -1):  # a counter may count one direction only
        flowing = usual & (sign * current[1:] > 0) & (sign * current[:-1] > 0)
        if np.count_nonzero(moved[flowing]) >= _FEWEST_COUNTED_ROWS and drawn[flowing].any():
            shares.append(float(moved[flowing].sum() / abs(drawn[flowing].sum())))
    return max(shares) if shares and max(shares) < _COUNTER_TOLERANCE * min(shares) else 0.0
