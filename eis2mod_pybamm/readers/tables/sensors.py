"""Which temperature column comes from a live sensor, and in which rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.formats.vendors import OWN
from eis2mod_pybamm.readers.options import UNIT_ROLES, ReadOptions, setting
from eis2mod_pybamm.readers.tables.numbers import Flags
from eis2mod_pybamm.readers.tables.table import RawTable

_SENSOR_RANGE_C = (-90.0, 200.0)  # an unplugged sensor reads outside it
_SET_POINT_RANGE_C = (-60.0, 90.0)  # cells are tested from -40 to 85 C
# The top of a byte and of a 16-bit integer in hundredths, which would pass for kelvin.
FULL_SCALE = (255.0, 327.6, 327.67, 327.68, 327.7)
# The bottom of a CAN signal, and a DS18B20 that has not measured.
_IDLE_C = (-40.0, 85.0)
_LEAST_JUMP_K = 2.0  # no cell gets from one row to the next by so much
_USUAL_STEPS_IN_A_JUMP = 5
_LONGEST_BRIDGED_SHARE = 0.1  # of a log's rows
_ALWAYS_BRIDGED_ROWS = 5
# A column of this name marks a log that we wrote at exactly 0 C.
TRUE_ZERO = "zero_celsius_is_true"


@dataclass(frozen=True)
class SensorUse:
    """What a column is used for, which decides how far its zeros are believed."""

    may_be_set: bool  # it could step between set points, or label spectra
    is_command: bool = False  # somebody wrote it down, as in a load profile
    is_bridged: bool = False  # its gaps are interpolated, which only short ones allow


@dataclass(frozen=True)
class Sensor:
    """A column, as it is written in `unit` and in Celsius."""

    index: int
    unit: str
    raw: Floats
    celsius: Floats


@dataclass(frozen=True)
class _Finding:
    """`live` is the sensor with NaN in its dead rows, or None if too many are."""

    index: int
    live: Sensor | None
    fault: str = ""
    could_be_true: bool = False
    is_believed: bool = False


def choose_sensor(
    table: RawTable, options: ReadOptions, role: str, sensors: Iterable[Sensor], use: SensorUse
) -> tuple[Sensor | None, list[Note]]:
    """The first sensor without a fault, or else the first that is of use, and why."""
    named = options.columns.get(role)
    is_own = table.vendor is OWN or any(header.text == TRUE_ZERO for header in table.headers)
    is_vouched = named is not None or use.is_command or is_own
    findings = []
    for sensor in sensors:
        findings.append(_examine(sensor, use, is_vouched))
        if not findings[-1].fault:
            break
    usable = [each for each in findings if each.live]
    chosen = min(usable, key=lambda each: bool(each.fault), default=None)
    # Instruments have more sockets than sensors, and the chamber's is rarely missed.
    is_plain = not table.vendor.instrument
    is_missed = (role != "ambient" or "temperature" not in table.used) and (is_plain or not chosen)
    notes = [
        _dead_note(table, role, each, "it is", is_plain)
        for each in findings
        if each is not chosen and is_missed
    ]
    if chosen and chosen.is_believed:
        # To name a column is to overrule the guess, but a number only stands in for a header.
        if str(named).isdecimal():
            message = f"The {table.label(chosen.index)} {chosen.fault}, which is taken as true."
            advice = "If its sensor was dead, give temperature_c (--temperature)."
            notes.append(Note(message, advice, warning=True))
    elif chosen and chosen.fault:
        notes.append(_dead_note(table, role, chosen, "those rows are", is_plain))
    return (chosen.live if chosen else None), notes


def _examine(sensor: Sensor, use: SensorUse, is_vouched: bool) -> _Finding:
    is_mild = np.nanmin(sensor.celsius) > 1 and np.nanmax(sensor.celsius) < _IDLE_C[1]
    if is_mild and np.nanmax(sensor.raw) < FULL_SCALE[0]:
        return _Finding(sensor.index, sensor)  # the common case, without a copy of a long column
    known = np.isfinite(sensor.raw)
    raw = sensor.raw[known]
    impossible, idle = _dead_rows(raw, sensor.celsius[known], use.may_be_set)
    if not (faulty := impossible | idle).any():
        return _Finding(sensor.index, sensor)
    where = "throughout" if faulty.all() else f"in {faulty.sum():,} of {faulty.size:,} rows"
    codes = np.unique(raw[faulty]) + 0.0
    fault = f"reads {codes[0]:g}{f' to {codes[-1]:g}' if codes.size > 1 else ''} {where}"
    dead = impossible if is_vouched else faulty
    is_useless = bool(dead.all())
    if use.is_bridged:
        longest = np.diff(np.flatnonzero(np.r_[True, ~dead, True])).max() - 1
        is_long = longest > max(_ALWAYS_BRIDGED_ROWS, _LONGEST_BRIDGED_SHARE * dead.size)
        is_useless = 2 * dead.sum() >= dead.size or (is_long and not is_vouched)
    celsius = sensor.celsius.copy()
    celsius[np.flatnonzero(known)[dead]] = np.nan
    live = None if is_useless else replace(sensor, celsius=celsius)
    return _Finding(sensor.index, live, fault, bool(idle.any()), not dead.any())


def _dead_note(table: RawTable, role: str, finding: _Finding, what: str, warning: bool) -> Note:
    label, header = table.label(finding.index), table.headers[finding.index].text
    message = f"The {label} {finding.fault}, as a dead sensor does, so {what} left out."
    if finding.could_be_true:
        advice = f"If that is the true temperature, name it: {setting('columns', header, role)}."
    elif finding.fault.endswith("throughout"):
        quantity = role if role in UNIT_ROLES else "temperature"
        advice = f"If its unit is wrong: {setting('units', 'K', quantity)}."
    else:
        advice = f"To use the other rows, name it: {setting('columns', header, role)}."
    return Note(message, advice, warning)


def _dead_rows(raw: Floats, celsius: Floats, may_be_set: bool) -> tuple[Flags, Flags]:
    """The rows that hold no temperature, and those that hold one as a dead sensor would."""
    impossible = (celsius <= _SENSOR_RANGE_C[0]) | (celsius >= _SENSOR_RANGE_C[1])
    zero = (raw == 0) | (np.abs(celsius) < 1e-9)
    suspect = zero | np.isin(raw, FULL_SCALE) | np.isin(celsius, _IDLE_C)
    suspect |= (celsius < _SET_POINT_RANGE_C[0]) | (celsius > _SET_POINT_RANGE_C[1])
    idle = np.zeros(raw.size, bool)
    if not (suspect & ~impossible).any():
        return impossible, idle
    values, suspect = celsius[~impossible], suspect[~impossible]
    steps = np.abs(np.diff(values))
    if not steps.any():
        # Throughout a file these are set points, and so is a 273.15 K that somebody typed.
        is_set_point = values[0] in _IDLE_C or raw[~impossible][0] == 273.15
        idle[~impossible] = not is_set_point
        return impossible, idle
    live_steps = steps[(steps > 0) & ~suspect[1:] & ~suspect[:-1]]
    small = live_steps[live_steps < _LEAST_JUMP_K]
    wanders = small.size > max(1, 4 * (live_steps.size - small.size))
    if may_be_set and not wanders:
        return impossible, idle
    jump = max(_LEAST_JUMP_K, _USUAL_STEPS_IN_A_JUMP * np.median(small) if small.size else 0)
    # A stretch of one value is dead if the temperature jumps to it and jumps away again.
    ends = np.flatnonzero(steps)
    jumps = np.r_[True, steps[ends] >= jump, True]
    idle[~impossible] = suspect & between_jumps(ends, jumps, values.size)
    return impossible, idle


def between_jumps(ends: NDArray[np.intp], jumps: Flags, count: int) -> Flags:
    """Whether each of `count` rows lies in a stretch that is both reached and left by a jump.

    `ends` has the last row of each stretch but the final one. `jumps` says for the first row, each
    of those ends and the last row whether it counts as a jump.
    """
    return np.repeat(jumps[:-1] & jumps[1:], np.diff(np.r_[0, ends + 1, count]))
