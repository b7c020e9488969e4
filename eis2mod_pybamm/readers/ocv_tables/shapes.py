"""A table brought into one shape: SoC down the rows, and the units in the header."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.labels.mentions import mentions_in
from eis2mod_pybamm.readers.ocv_tables.values import (
    holds_voltages,
    is_ocv_over,
    nonzero,
    numbers,
    spans_soc,
)
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.grid import axis_of, only_number
from eis2mod_pybamm.readers.tables.headers import Header, parse_header, roles_of
from eis2mod_pybamm.readers.tables.numbers import trimmed
from eis2mod_pybamm.readers.tables.table import Cells, RawTable
from eis2mod_pybamm.readers.tables.units import is_unit

_MOST_OF_MEDIAN = 1.6  # no cell's OCV lies so far above its middle, but a row of totals does
_WITH_UNIT = r"^([-+−]?[\d.,]*\d)\s*([^\d\s.,][^\d.,]*)$"


def upright(table: RawTable, options: ReadOptions, name: str) -> Columns:
    """All of the table's columns, loaded."""
    columns = _without_units_in_cells(table, options, name)
    used = [n for n in columns.cells.columns if _is_filled(columns, n)]
    if not table.has_header:
        return columns if options.columns.keys() & {"soc", "ocv"} else _named(columns, used)
    numbered = {n: x for n in used[1:] if (x := only_number(table.headers[n].text)) is not None}
    if len(numbered) < max(2, len(used) / 2):
        return columns
    grid = np.array([numbers(columns, n) for n in numbered])
    if not nonzero(grid).size:
        return columns
    grid = np.where(grid < _MOST_OF_MEDIAN * np.median(nonzero(grid)), grid, np.nan)
    # SoC moves the voltage far more than temperature does, whatever the corner says.
    is_across = _usual_swing(grid.T) > _usual_swing(grid)
    if is_across and any(map(holds_voltages, grid.T)) and _is_axis(table, numbered):
        return _transposed(columns, used, numbered)
    corner, first = table.headers[used[0]], numbers(columns, used[0])
    is_open = corner.text == "T" or not roles_of(corner).keys() & {"time", "step", "sweep"}
    is_open = is_open and not any(axis_of(each.text) for each in table.headers)
    if is_open and spans_soc(first) and any(is_ocv_over(first, line) for line in grid):
        message = f"The {table.label(used[0])} is taken for the SoC."
        note = Note(message, "If it is a depth of discharge or a charge, call it DoD or Ah.")
        return _renamed(columns, {used[0]: f"SoC \\ {corner.text}" if corner.text else "SoC"}, note)
    return columns


def _is_axis(table: RawTable, numbered: Mapping[int, float]) -> bool:
    """Whether the header's numbers could be SoCs, or charges that count from zero."""
    values = np.array(list(numbered.values()))
    if np.unique(values).size < values.size or any(
        mentions_in(table.headers[n].text) for n in numbered
    ):
        return False
    return spans_soc(values) or (values.min() == 0 and any("Ah" in h.text for h in table.headers))


def degrees_in(corner: str) -> str:
    r"""The unit of temperature in a header such as SoC \ T (K)."""
    found = re.search(r"(?:°|deg ?|[(\[])([CKF])\b", corner)
    return f"°{found[1]}".replace("°K", "K") if found else ""


def _loaded(
    table: RawTable, headers: list[Header], cells: Cells, options: ReadOptions, name: str
) -> Columns:
    columns = Columns(replace(table, headers=headers, load=lambda _: cells), options, name)
    columns.load((), range(len(headers)))
    return columns


def _reloaded(columns: Columns, headers: list[Header], cells: Cells, note: Note) -> Columns:
    table = replace(columns.table, sheet="", notes=(*columns.notes, note))
    return _loaded(table, headers, cells, columns.options, columns.name)


def _is_filled(columns: Columns, index: int) -> bool:
    text = columns.text(index)
    return text is None or bool(pc.any(pc.not_equal(text, "")).as_py())


def _usual_swing(lines: Floats) -> float:
    swings = [float(np.ptp(known)) for known in map(nonzero, lines) if known.size > 1]
    return float(np.median(swings or [0.0]))


def _without_units_in_cells(table: RawTable, options: ReadOptions, name: str) -> Columns:
    """A spreadsheet saves cells as it shows them: 50%, or 25 °C."""
    cells, headers = table.load(range(len(table.headers))), list(table.headers)
    for index, column in cells.columns.items():
        if isinstance(column, np.ndarray):
            continue
        text = trimmed(column)
        suffixed = text.filter(pc.match_substring_regex(text, _WITH_UNIT))
        units = pc.replace_substring_regex(suffixed, _WITH_UNIT, r"\2").unique().to_pylist()
        is_mixed = pc.any(pc.match_substring_regex(text, r"^[-+\d.,]*[1-9][\d.,]*$")).as_py()
        if len(units) == 1 and is_unit(units[0]) and not is_mixed:
            cells.columns[index] = pc.replace_substring_regex(text, _WITH_UNIT, r"\1")
            headers[index] = replace(headers[index], unit=units[0])
    return _loaded(table, headers, cells, options, name)


def _renamed(columns: Columns, names: Mapping[int, str], note: Note) -> Columns:
    headers = [
        parse_header(names[n], each.unit * (each.unit not in each.text)) if n in names else each
        for n, each in enumerate(columns.table.headers)
    ]
    return _reloaded(columns, headers, columns.cells, note)


def _named(columns: Columns, used: list[int]) -> Columns:
    """Without a header, only two columns leave no doubt."""
    values = {n: numbers(columns, n) for n in used}
    pairs = [
        (soc, ocv)
        for soc in used
        if spans_soc(values[soc])
        for ocv in used
        if ocv != soc and is_ocv_over(values[soc], values[ocv])
    ]
    if not pairs:
        return columns
    soc, ocv = pairs[0]
    stated = f"soc = {soc + 1}, ocv = {ocv + 1}"
    if len(used) == 2:
        message = (
            f"With no header, column {soc + 1} is taken for the SoC and {ocv + 1} for the OCV."
        )
        note = Note(message, f"To confirm it: columns = {{ {stated} }}.", warning=True)
        return _renamed(columns, {soc: "SoC", ocv: "OCV"}, note)
    lead = f"{columns.name} looks like an OCV table, but has no header"
    if len(pairs) == len(used) - 1:
        raise Eis2modError(
            f"{lead} to give the temperatures of its {len(pairs)} columns of voltages. Add one "
            f"such as SoC, OCV_25C, OCV_40C, or choose a column: columns = {{ {stated} }}."
        )
    if len(used) == 3 and 2 * np.unique(values[soc]).size <= values[soc].size:
        (third,) = set(used) - {soc, ocv}
        raise Eis2modError(
            f"{lead} to say what column {third + 1} is. If it is the temperature: "
            f"columns = {{ {stated}, temperature = {third + 1} }}."
        )
    return columns


def _transposed(columns: Columns, used: list[int], socs: Mapping[int, float]) -> Columns:
    """The rows as columns. They are parsed first, so that a bad cell is named where it stands."""
    headers, (first, *across) = columns.table.headers, used
    for index in across:
        if index not in socs and np.isfinite(numbers(columns, index)).any():
            raise Eis2modError(
                f"{columns.name} has SoCs along its header, but {columns.table.label(index)} is "
                "under none. Give it its SoC, or remove it."
            )
    across = list(socs)
    grid = np.array([columns.parsed(n).values for n in across])
    rows = np.flatnonzero(np.isfinite(grid).any(axis=0))
    unreadable = np.array([columns.parsed(n).unreadable[rows] for n in across])
    for column, row in np.argwhere(unreadable)[:1]:
        raise columns.error_at(rows[row], across[column], "is not a number. Correct or empty it")
    corner, beside = headers[first].text, re.sub(r"[-+\d.,_=]+", " ", headers[across[0]].text)
    kind = axis_of(corner) or axis_of(beside) or ("charge" if "Ah" in beside else "soc")
    unit = re.search(r"%|m?Ah", beside + corner)
    axis = {"soc": "SoC", "dod": "DoD", "charge": "Capacity"}[kind]
    turned = [parse_header(axis, unit[0] if unit else "")]
    in_cells = headers[first].unit * (headers[first].unit not in corner)
    for row in rows.tolist():
        label = columns.cell(row, first).strip('"')
        is_bare = re.fullmatch(r"[-+−\d.,]+", label)
        turned.append(parse_header(label, (in_cells or degrees_in(corner)) if is_bare else ""))
    arrays = dict(enumerate([np.array(list(socs.values())), *grid.T[rows]]))
    cells = Cells(arrays, len(socs), lambda row: f"column {across[row] + 1}")
    note = Note(f"The table is read across, with the {axis} in its header.")
    return _reloaded(columns, turned, cells, note)
