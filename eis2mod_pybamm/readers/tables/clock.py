"""Times written as h:mm:ss or as dates, to seconds."""

import re
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.readers.options import DateOrder, setting
from eis2mod_pybamm.readers.tables.numbers import LETTERS, matches, trimmed
from eis2mod_pybamm.readers.tables.table import Column

DAY_S = 86_400.0

_MONTH_NAME = rf"[{LETTERS}]{{3,9}}\.?"
DATE = (
    rf"(\d{{1,4}}[-./ ](\d{{1,2}}|{_MONTH_NAME})[-./ ]\d{{1,4}}|{_MONTH_NAME} \d{{1,2}},? \d{{4}})"
)
_CLOCK = (
    r"(?P<hours>\d+):(?P<minutes>\d{1,2})(?::(?P<seconds>\d{1,2})(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?"
)
_STAMP = (
    rf"^(?P<date>{DATE.replace('(', '(?:')})(?:[T\s,_]+{_CLOCK}"
    r"\s*(?:Z|UTC|GMT)?(?:(?P<zone_hours>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?$"
)
_DURATION = rf"^(?:(?P<days>\d+)(?:\s*d(?:ays?)?,?\s*|[-. ]))?{_CLOCK}$"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


class AmbiguousTimeError(Exception):
    """The text could mean two times. The message says what settles it."""


def is_clock(column: Column) -> bool:
    """Whether the cells are dates or times with colons, rather than numbers."""
    if isinstance(column, np.ndarray):
        return False
    return bool(matches(trimmed(column.slice(0, 200)), rf":|^{DATE}").any())


def duration_seconds(text: Column, unit: str) -> Floats:
    """Seconds from [days] h:mm:ss, and NaN for any other text. `unit` may settle 12:30."""
    if (plain := _plain_durations(text)) is not None:
        return plain
    four_parts = r"^(\d+):(\d\d:\d\d:\d\d([.,]\d+)?)$"  # three digits at the end are milliseconds
    if matches(text.slice(max(0, len(text) - 200)), four_parts).any():
        text = pc.replace_substring_regex(text, four_parts, r"\1d \2")
    short = matches(text, r"^\d+:\d\d([.,]\d+)?$")
    if short.any() and not re.match(r"(?i)h", unit):
        if not (re.match(r"(?i)m|s", unit) or matches(text, r"^\d+:\d\d[.,]").any()):
            raise AmbiguousTimeError(
                "could be hours and minutes, or minutes and seconds. "
                f"Say which: {setting('units', 'mm:ss', 'time')}, or hh:mm"
            )
        text = pc.if_else(pa.array(short), pc.binary_join_element_wise("0", text, ":"), text)
    parts = pc.extract_regex(text, _DURATION)
    return DAY_S * _field(parts, "days") + _clock_seconds(parts)


def _plain_durations(text: Column) -> Floats | None:
    """The common case, several times faster than a pattern."""
    parts = pc.split_pattern(pc.replace_substring(text, ",", "."), ":")
    if not pc.all(pc.equal(pc.list_value_length(parts), 3)).as_py():
        return None
    try:
        numbers = pc.cast(pc.list_flatten(parts), pa.float64()).to_numpy().reshape(-1, 3)
    except pa.ArrowInvalid:
        return None
    if not (numbers[:, 0] % 1 == 0).all():  # days.hours
        return None
    return np.asarray(numbers @ [3600.0, 60.0, 1.0])


def stamp_seconds(text: Column, order: DateOrder | None) -> tuple[Floats, DateOrder | None, float]:
    """Seconds, the order of day and month if that was a guess, and their zero as Unix time."""
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            pc.cast(text[:1], kind)
            micros = pc.cast(pc.cast(text, kind), pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            continue
        return (micros - micros[0]) / 1e6, None, float(micros[0] / 1e6)
    day_text, clock = _plain_stamps(text) or _any_stamps(text)
    dates = day_text.combine_chunks().dictionary_encode()
    names, which = dates.dictionary.to_pylist(), dates.indices.to_numpy()
    readings: dict[DateOrder, Floats] = {}
    origins = {}
    for each in (order,) if order else ("dmy", "mdy"):
        days = np.array([_day_number(name, each) for name in names])
        first = days[np.isfinite(days)][:1].sum()
        readings[each] = DAY_S * (days - first)[which] + clock
        origins[each] = DAY_S * float(first - date(1970, 1, 1).toordinal())
    dotted = any("." in name for name in names)
    chosen, is_guess = (order, False) if order else _choose(readings, dotted)
    return readings[chosen], chosen if is_guess else None, origins[chosen]


def _plain_stamps(text: Column) -> tuple[Column, Floats] | None:
    """A date without spaces, a space and a clock time: the common case, and much the fastest."""
    parts = pc.split_pattern(text, " ", max_splits=1)
    if not pc.all(pc.equal(pc.list_value_length(parts), 2)).as_py():
        return None
    clocks = pc.list_element(parts, 1).combine_chunks().dictionary_encode()
    seconds = duration_seconds(pa.chunked_array([clocks.dictionary]), "h")
    if not (seconds <= DAY_S).all() or not matches(text[:1], rf"^{DATE} ").all():
        return None
    return pc.list_element(parts, 0), seconds[clocks.indices.to_numpy()]


def _any_stamps(text: Column) -> tuple[Column, Floats]:
    """Each stamp's date as text, and its seconds into that day in UTC."""
    parts = pc.extract_regex(text, _STAMP)
    zone = 3600 * _field(parts, "zone_hours")
    clock = _clock_seconds(parts) - zone - np.copysign(60 * _field(parts, "zone_minutes"), zone)
    return pc.fill_null(pc.struct_field(parts, "date"), ""), clock


def _choose(readings: dict[DateOrder, Floats], dotted: bool) -> tuple[DateOrder, bool]:
    """The order of day and month, and whether it is a guess."""
    if np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
        return "dmy", False
    unread = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
    if unread["dmy"] != unread["mdy"] or dotted:
        return "mdy" if unread["mdy"] < unread["dmy"] else "dmy", False
    # A log that crosses midnight goes on a day later, not a month later.
    unbroken = [
        order
        for order, seconds in readings.items()
        if np.abs(np.diff(seconds[np.isfinite(seconds)])).max(initial=0) < DAY_S
    ]
    if len(unbroken) != 1:
        raise AmbiguousTimeError(
            f"could be day or month first. Say which: {setting('date_order', 'dmy')}, or mdy"
        )
    return unbroken[0], True


def _day_number(text: str, order: DateOrder) -> float:
    numbers = re.findall(r"\d+", text)
    try:
        if word := re.search(r"[^\W\d]{3}", text):
            month = str(_MONTHS.index(word[0].lower()) + 1)
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        elif numbers and len(numbers[0]) == 4:
            year, month, day = numbers
        else:
            day, month, year = numbers
            if order == "mdy":
                day, month = month, day
        return date(int(year) + (2000 if len(year) < 3 else 0), int(month), int(day)).toordinal()
    except ValueError:
        return np.nan


def _field(parts: Column, name: str, prefix: str = "") -> Floats:
    """A group of the pattern as a number: zero where it is absent, NaN where nothing matched."""
    text = pc.struct_field(parts, name)
    text = pc.if_else(pc.equal(text, ""), "0", text)
    if prefix:
        text = pc.binary_join_element_wise(prefix, text, "")
    return np.asarray(pc.cast(text, pa.float64()).to_numpy(), dtype=np.float64)


def _clock_seconds(parts: Column) -> Floats:
    hours = _field(parts, "hours")
    half = pc.fill_null(pc.struct_field(parts, "half"), "")
    if pc.any(pc.not_equal(half, "")).as_py():
        hours = np.where(matches(half, "."), hours % 12 + 12 * matches(half, "^[Pp]"), hours)
    seconds = _field(parts, "seconds") + _field(parts, "fraction", "0.")
    return 3600 * hours + 60 * _field(parts, "minutes") + seconds
