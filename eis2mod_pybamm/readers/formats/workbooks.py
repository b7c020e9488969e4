"""Excel and OpenDocument workbooks: one table for each sheet that has one."""

import datetime as dt
import re
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.formats.auxiliary import temperature_layout, with_temperatures
from eis2mod_pybamm.readers.formats.delimited import vendor_tables
from eis2mod_pybamm.readers.formats.labview import labview_layout
from eis2mod_pybamm.readers.formats.nesting import record_test
from eis2mod_pybamm.readers.formats.relaxis import relaxis_sections
from eis2mod_pybamm.readers.formats.vendors import identify
from eis2mod_pybamm.readers.limits import MAX_SHEET_CELLS
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.tables.layout import Finder, Layout, Splitter, find_layout
from eis2mod_pybamm.readers.tables.table import Cells, RawTable

_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_FILLED_ROW = re.compile(rb'(?s).*<c r="[A-Z]+(\d+)"[^>/]*>')
_EXCEL_DAY_ZERO = dt.datetime(1899, 12, 31)

Grid = Sequence[Sequence[Any]]


def refuse_sparse_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is read as a full grid, so one stray cell far out can exhaust the memory."""
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        columns, rows, rest = 26, 0, b""
        with archive.open(member) as sheet:
            while piece := sheet.read(1 << 22):
                piece = rest + piece
                for letters in set(_FAR_CELL.findall(piece)):
                    places = enumerate(reversed(letters))
                    columns = max(columns, sum((code - 64) * 26**place for place, code in places))
                if last := _FILLED_ROW.match(piece):
                    rows = max(rows, int(last[1]))
                rest = piece[-200:]
        if columns * rows > MAX_SHEET_CELLS:
            raise Eis2modError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns; the limit is "
                f"{MAX_SHEET_CELLS:,} cells. Delete stray cells far from the table, or save as CSV."
            )


def workbook_tables(
    path: Path, options: ReadOptions, name: str, finder: Finder | None
) -> list[RawTable]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    tables: list[RawTable] = []
    auxiliary: list[RawTable] = []
    with path.open("rb") as file:  # so that the content counts, not the suffix
        workbook = CalamineWorkbook.from_filelike(file)
    for sheet in workbook.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            cells = workbook.get_sheet_by_name(sheet.name, load_merged_cells=False)
            rows = cells.to_python(skip_empty_area=False)
            if finder:
                layout = finder(_splitter(rows), len(rows), [""])
                tables += [_table(rows, sheet.name, layout, None)] if layout else []
                continue
            tables += sheet_tables(rows, sheet.name, options, name)
            if layout := temperature_layout(_splitter(rows), len(rows)):
                auxiliary.append(_table(rows, sheet.name, layout, None))
    return with_temperatures(tables, auxiliary)


def sheet_tables(rows: Grid, sheet: str, options: ReadOptions, name: str) -> list[RawTable]:
    """The tables in a grid of numbers, dates and text."""
    split = _splitter(rows)
    sections: list[tuple[Layout, int | None]] = list(relaxis_sections(split, len(rows), [""]))
    if not sections:
        grid = split, len(rows), [""]
        layout = labview_layout(*grid) or find_layout(*grid, options)
        sections = [(layout, None)] if layout else []
    return vendor_tables([_table(rows, sheet, *section) for section in sections], options, name)


def _splitter(rows: Grid) -> Splitter:
    @cache
    def split(row: int, _: str) -> list[str]:
        return [_as_text(cell) for cell in rows[row]]

    return split


def _table(rows: Grid, sheet: str, layout: Layout, stop: int | None) -> RawTable:
    split = _splitter(rows)
    kept: Sequence[int] = range(layout.start, stop or len(rows))
    if is_record := record_test(lambda row: split(row, ""), len(rows), layout):
        kept = [row for row in kept if is_record([_as_text(cell) for cell in rows[row]])]

    def load(indices: Sequence[int]) -> Cells:
        columns = {
            index: pa.chunked_array([[_as_text(rows[row][index]) for row in kept]], pa.string())
            for index in indices
        }
        return Cells(columns, len(kept), lambda row: f"row {kept[row] + 1}")

    preamble = "\n".join("\t".join(split(row, "")) for row in range(layout.header_row))
    vendor = identify(layout.headers, preamble)
    return RawTable(layout.headers, load, vendor, sheet, preamble, len(kept), True)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return f"{cell:.0f}"
        text = repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 is no 1234
    if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
        cell = dt.datetime.combine(cell, dt.time())
    if isinstance(cell, dt.datetime) and cell.year <= 1900:
        cell -= _EXCEL_DAY_ZERO  # a duration of a day or more, in a cell formatted as a time
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip()
