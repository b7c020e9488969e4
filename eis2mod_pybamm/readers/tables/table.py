"""The one shape that every file format is brought into."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.options import Sign
from eis2mod_pybamm.readers.tables.headers import Header, parse_header

# Arrow text as it stands in the file, or a NumPy array where the format stores numbers.
Column: TypeAlias = Any


@dataclass(frozen=True)
class Vendor:
    """What is known of an instrument's files beyond their headers."""

    name: str
    signature: str = ""  # a pattern in the text above the table or in the headers
    discharge_sign: Sign | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # by dimension, where none is written
    rest_voltage: str = ""  # a pattern that captures it from the text above the table
    instrument: bool = True


PLAIN = Vendor("plain table", instrument=False)


@dataclass
class Cells:
    """Some columns of a table. `place` names a row as the user would look it up."""

    columns: dict[int, Column]
    count: int
    place: Callable[[int], str]
    cut_off: bool = False  # the last row is incomplete
    sheet_starts: tuple[int, ...] = ()


@dataclass
class RawTable:
    """Headers now, and cells on demand: a long log is read for the few columns that count."""

    headers: Sequence[Header]
    load: Callable[[Sequence[int]], Cells]
    vendor: Vendor = PLAIN
    sheet: str = ""
    preamble: str = ""
    size: int = 0  # rows, where the format tells
    continues: bool = False  # a sheet, which others with its headers may continue
    notes: tuple[Note, ...] = ()
    suggested_columns: dict[str, str] = field(default_factory=dict)  # for `init`
    used: dict[str, str] = field(default_factory=dict)  # filled in by reading, for `inspect`

    @property
    def has_header(self) -> bool:
        return any(header.text for header in self.headers)

    def label(self, index: int) -> str:
        text = self.headers[index].text
        return f"column '{text}'" if text else f"column {index + 1}"


def array_table(
    arrays: Sequence[tuple[str, Column]], vendor: Vendor = PLAIN, sheet: str = ""
) -> RawTable:
    """A table of named columns of one length that are already in memory."""
    size = len(arrays[0][1]) if arrays else 0

    def load(indices: Sequence[int]) -> Cells:
        columns = {index: as_column(arrays[index][1]) for index in indices}
        return Cells(columns, size, lambda row: f"row {row + 1}")

    return RawTable([parse_header(name) for name, _ in arrays], load, vendor, sheet, size=size)


def with_columns(table: RawTable, added: Sequence[tuple[Header, Column | str]]) -> RawTable:
    """The table with more columns on its right.

    A string stands in every row, and a function gives the column for the number of rows.
    """
    width = len(table.headers)

    def load(indices: Sequence[int]) -> Cells:
        cells = table.load([index for index in indices if index < width] or [0])
        columns = dict(cells.columns)
        for index, (_, values) in enumerate(added, width):
            if index in indices:
                values = [values] * cells.count if isinstance(values, str) else values
                columns[index] = as_column(values(cells.count) if callable(values) else values)
        return replace(cells, columns=columns)

    return replace(table, headers=[*table.headers, *(header for header, _ in added)], load=load)


def only_columns(table: RawTable, kept: Collection[int]) -> RawTable:
    """A part of the table. The other columns lose their headers, so that all keep their numbers."""
    headers = [
        header if index in kept else parse_header("") for index, header in enumerate(table.headers)
    ]
    return replace(table, headers=headers, used={}, suggested_columns={})


def header_meaning(text: str, meaning: str, unit: str = "") -> Header:
    """A header that is shown as `text` and understood as `meaning`."""
    return replace(parse_header(meaning, unit), text=text)


def as_column(values: Any) -> Column:
    if isinstance(values, pa.ChunkedArray) and values.type == pa.string() and not values.null_count:
        return values
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    return pa.chunked_array([pa.array([str(value) for value in array], pa.string())])


def join_sheets(tables: Sequence[RawTable]) -> RawTable:
    """One table from text sheets with the same headers, as a log too long for a sheet is saved."""

    def load(indices: Sequence[int]) -> Cells:
        parts = [table.load(indices) for table in tables]
        starts = np.cumsum([0, *(part.count for part in parts)]).tolist()
        places = [part.place for part in parts]

        def place(row: int) -> str:
            part = int(np.searchsorted(starts, row, side="right")) - 1
            return f"sheet '{tables[part].sheet}', {places[part](row - starts[part])}"

        columns = {
            index: pa.chunked_array(
                [chunk for part in parts for chunk in part.columns[index].chunks], pa.string()
            )
            for index in indices
        }
        return Cells(columns, starts[-1], place, sheet_starts=tuple(starts[1:-1]))

    return replace(tables[0], load=load, sheet="", size=sum(table.size for table in tables))
