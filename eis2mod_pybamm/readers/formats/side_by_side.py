"""Spectra and a log in one file, which may even stand beside each other under one header."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_series, holds_spectra
from eis2mod_pybamm.readers.tables.numbers import is_missing, matches, trimmed
from eis2mod_pybamm.readers.tables.table import Column, RawTable, only_columns
from eis2mod_pybamm.readers.tables.vocabulary import IMPEDANCE_PARTS

_IMPEDANCE_ROLES = ("frequency", *IMPEDANCE_PARTS)


def separate_parts(tables: Sequence[RawTable], options: ReadOptions) -> list[RawTable]:
    """A spectrum with the time and current of its points must not pass for the longest log."""
    parts = [part for table in tables for part in _parts(table, options)]
    if len(parts) == 1:
        return parts
    return [replace(part, size=0) if _is_all_sweeps(part, options) else part for part in parts]


def _is_all_sweeps(table: RawTable, options: ReadOptions) -> bool:
    roles = assign_roles(table.headers, options.columns)
    if not (holds_spectra(roles) and holds_series(roles)):
        return False
    column = table.load(roles["frequency"][:1]).columns[roles["frequency"][0]]
    if isinstance(column, np.ndarray):
        return not (column == 0).any()
    return not matches(trimmed(column), r"^0([.,]0*)?([eE].*)?$").any()


def _parts(table: RawTable, options: ReadOptions) -> list[RawTable]:
    """The log and the spectra, lest one's voltage and temperature be taken for the other's.

    An instrument's rows belong together, and so do those of columns that are equally long and
    have no empty column between them.
    """
    roles = assign_roles(table.headers, options.columns)
    if table.vendor.instrument or not (holds_spectra(roles) and holds_series(roles)):
        return [table]
    everything = {index for index, header in enumerate(table.headers) if header.text}
    impedance = {index for role in _IMPEDANCE_ROLES for index in roles.get(role, ())}
    log = _log_past_a_gap(table) or _log_by_length(table, roles["frequency"], impedance)
    if not log:
        return [table]
    stated = {roles[role][0] for role in options.columns if role in roles}
    of_spectra = everything - log | (set() if holds_series(options.columns) else stated)
    note = Note(
        "The log beside the spectra is taken to have rows of its own, so it gives them no "
        "voltage or temperature.",
        f"If a column belongs to them, name it: {setting('columns', 'HEADER', 'voltage')}.",
    )
    spectra = replace(only_columns(table, of_spectra), notes=(*table.notes, note))
    return [only_columns(table, log | stated - impedance), spectra]


def _roles(table: RawTable, indices: Collection[int]) -> dict[str, list[int]]:
    return assign_roles([table.headers[index] for index in sorted(indices)], {})


def _log_past_a_gap(table: RawTable) -> set[int]:
    blocks = groupby(range(len(table.headers)), lambda index: bool(table.headers[index].text))
    groups = [set(indices) for is_named, indices in blocks if is_named]
    roles = [_roles(table, group) for group in groups]
    if not any(map(holds_spectra, roles)):
        return set()
    return {
        index
        for group, own in zip(groups, roles, strict=True)
        if holds_series(own) and not holds_spectra(own)
        for index in group
    }


def _log_by_length(table: RawTable, frequencies: list[int], impedance: set[int]) -> set[int]:
    named = [index for index, header in enumerate(table.headers) if header.text]
    columns = table.load(named).columns
    filled = {index: _filled_rows(columns[index], index in frequencies) for index in named}
    lengths = {index: int(rows[-1]) + 1 if rows.size else 0 for index, rows in filled.items()}
    # Where time rows come before or between the sweeps, the rows belong together.
    if any(not filled[i].size or np.diff(filled[i], prepend=-1).max() > 2 for i in frequencies):
        return set()
    # A last row that is cut off leaves columns one short.
    of_spectra = {lengths[index] + more for index in frequencies for more in (-1, 0, 1)}
    log = {i for i in named if lengths[i] > 1 and lengths[i] not in of_spectra} - impedance
    return log if holds_series(_roles(table, log)) else set()


def _filled_rows(column: Column, numbers_only: bool) -> Column:
    if isinstance(column, np.ndarray):
        return np.flatnonzero(np.isfinite(column))
    text = trimmed(column)
    return np.flatnonzero(matches(text, r"^\+?[.,]?\d") if numbers_only else ~is_missing(text))
