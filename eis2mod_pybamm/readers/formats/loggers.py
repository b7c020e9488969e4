"""Tables of home-made loggers, with no time column or with one row for each signal's value."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.tables.headers import (
    Header,
    assign_roles,
    holds_series,
    holds_spectra,
    parse_header,
    roles_of,
)
from eis2mod_pybamm.readers.tables.numbers import trimmed
from eis2mod_pybamm.readers.tables.table import Column, RawTable, header_meaning, with_columns

_SIGNAL = re.compile(
    r"(signal|channel|variable|parameter|quantity|sensor|field|tag)(name)?|name|kanal"
)
_VALUE = re.compile(r"(signal|phys|physical)?value|val|wert|reading")
_MOST_SIGNALS = 5000


def with_even_time(table: RawTable, sample_s: float) -> RawTable:
    """The table with a time that counts its rows, and that wins over any time of its own."""
    if holds_spectra(assign_roles(table.headers, {})):
        return table
    # Beside the new time, a T is the temperature.
    own = [
        i for i, each in enumerate(table.headers) if "time" in roles_of(each) and each.text != "T"
    ]
    headers = [parse_header("") if i in own else each for i, each in enumerate(table.headers)]
    notes = [
        Note(f"sample_s replaces the time in {table.label(index)}.", "Check that it should.", True)
        for index in own[:1]
    ]
    time = header_meaning("time_s", "Test Time", "s"), lambda count: sample_s * np.arange(count)
    return with_columns(replace(table, headers=headers, notes=(*table.notes, *notes)), [time])


def with_signals_as_columns(table: RawTable) -> RawTable:
    """Rows of time, signal and value get a column for each signal, empty in the others' rows."""
    name, value, unit = (_column(table.headers, each) for each in (_SIGNAL, _VALUE, "units?"))
    if name is None or value is None or holds_series(assign_roles(table.headers, {})):
        return table
    listed = table.load([name, value] if unit is None else [name, value, unit]).columns
    if any(isinstance(listed[index], np.ndarray) for index in listed.keys() - {value}):
        return table
    names, values = trimmed(listed[name]), listed[value]
    signals = pc.unique(names).to_pylist()[:_MOST_SIGNALS]
    units = [
        "" if unit is None else str(listed[unit][pc.index(names, each).as_py()]) for each in signals
    ]

    def column(signal: str, _count: int) -> Column:
        is_own = pc.equal(names, signal)
        if isinstance(values, np.ndarray):
            return np.where(is_own.to_numpy(), values, np.nan)
        return pc.if_else(is_own, values, "")

    named = zip(signals, units, strict=True)
    return with_columns(table, [(parse_header(s, u), partial(column, s)) for s, u in named])


def _column(headers: Sequence[Header], pattern: re.Pattern[str] | str) -> int | None:
    return next((i for i, each in enumerate(headers) if re.fullmatch(pattern, each.key)), None)
