"""LabVIEW's measurement files, whose headers hold rows of numbers and may repeat in the data."""

import re
from collections.abc import Sequence
from dataclasses import replace

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.formats.loggers import with_even_time
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.tables.headers import parse_header
from eis2mod_pybamm.readers.tables.layout import Layout, Splitter
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.table import RawTable, only_columns

_TIME = "x_value"
_MOST_HEADER_ROWS = 200


def labview_layout(split: Splitter, count: int, delimiters: Sequence[str]) -> Layout | None:
    """The row that names the channels, with their units from a row above it."""
    for delimiter in (each for each in delimiters if each != " "):
        units: list[str] = []
        for row in range(min(count, _MOST_HEADER_ROWS)):
            first, *others = split(row, delimiter) or [""]
            if first.lower() == "y_unit_label":
                units = ["", *others]
            elif first.lower() == _TIME and any(others):
                cells = zip([first, *others], [*units, *[""] * len(others), ""], strict=False)
                # Each channel may have a time of its own, and the first stands for them all.
                headers = [parse_header("" if n.lower() == _TIME else n, u) for n, u in cells]
                return Layout([parse_header(first), *headers[1:]], row, row + 1, delimiter)
    return None


def is_labview(layout: Layout) -> bool:
    return layout.headers[0].text.lower() == _TIME


def is_labview_record(cells: Sequence[str]) -> bool:
    """Each row of a segment's header starts with its name."""
    return not re.match(r"[*A-Za-z]", cells[0])


def labview_table(table: RawTable, options: ReadOptions) -> RawTable:
    """With `X_Columns No` the time's column is empty, and `Delta_X` gives the interval."""
    step = re.search(r'(?im)^"?Delta_X"?([\t;,|]) ?"?(\d.*?)"?(\1|$)', table.preamble)
    if not (step and re.search(r'(?im)^"?X_Columns\W+No', table.preamble)):
        return table
    table = only_columns(table, range(1, len(table.headers)))
    sample_s = number_in(step[2])
    if options.sample_s or not sample_s or options.columns.keys() & {"time", "step_time"}:
        return table
    # LabVIEW writes 1 for a signal whose timing it was not told.
    message = f"The rows are taken to be {sample_s:g} s apart, as Delta_X says."
    note = Note(message, f"If not: {setting('sample_s', 0.1)}.", warning=sample_s == 1)
    return with_even_time(replace(table, notes=(*table.notes, note)), sample_s)
