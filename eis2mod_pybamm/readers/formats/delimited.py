"""Text files: the table below any preamble, or the sections of an instrument's file."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.labview import labview_layout, labview_table
from eis2mod_pybamm.readers.formats.landt import landt_table
from eis2mod_pybamm.readers.formats.nesting import record_test
from eis2mod_pybamm.readers.formats.relaxis import is_fit_alone, relaxis_sections, relaxis_spectra
from eis2mod_pybamm.readers.formats.rows import Body, read_body, split_line
from eis2mod_pybamm.readers.formats.vendors import (
    GAMRY,
    RELAXIS,
    VERSASTUDIO,
    ZPLOT,
    identify,
    is_from,
)
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.headers import parse_header
from eis2mod_pybamm.readers.tables.layout import Finder, Layout, count_values, find_layout, is_data
from eis2mod_pybamm.readers.tables.table import Cells, RawTable

# Commas come last, as they also serve as decimal marks.
_DELIMITERS = ("\t", ";", "|", " ", ",")
_HEAD_CHARACTERS = 1 << 20
_MAX_SECTIONED_CHARACTERS = 1 << 28
_MAX_LINE_CHARACTERS = 50_000

_Section = tuple[Layout, int | None]  # with the line that ends it


def text_tables(
    path: Path, encoding: str, options: ReadOptions, name: str, finder: Finder | None = None
) -> list[RawTable]:
    with path.open(encoding=encoding, errors="replace") as stream:
        text = stream.read(_HEAD_CHARACTERS)
        find = next((find for vendor, find in _SECTIONED if is_from(vendor, text[:4000])), None)
        if find:
            text += stream.read(_MAX_SECTIONED_CHARACTERS)
            if stream.read(1):
                raise Eis2modError(f"{name} is too long for its format. Export it as a table.")
    text = text.lstrip("\ufeff").replace("\u00a0", " ")
    lines = [line[:_MAX_LINE_CHARACTERS] for line in text.split("\n")]
    sections: list[_Section] = list(find(lines)) if find else []
    if not sections and (layout := _plain_layout(lines, options, finder)):
        sections = [(layout, None)]
    tables = [_table(path, encoding, name, lines, *section) for section in sections]
    if tables and not options.columns and all(map(is_fit_alone, tables)):
        raise WrongContentError(
            f"{name} is a RelaxIS export with fitted values only. Export it again with the data."
        )
    return vendor_tables(tables, options, name)


def vendor_tables(tables: Sequence[RawTable], options: ReadOptions, name: str) -> list[RawTable]:
    """The tables with what their instruments write beside the columns, in text or in a sheet."""
    tables = [labview_table(landt_table(table, options), options) for table in tables]
    return [part for table in tables for part in relaxis_spectra(table, name)]


def _plain_layout(lines: list[str], options: ReadOptions, finder: Finder | None) -> Layout | None:
    @cache
    def split(row: int, delimiter: str) -> list[str]:
        line = lines[row]
        if delimiter != " ":
            return split_line(line, delimiter) if delimiter in line else [line.strip()]
        line = line.strip().lstrip("#% ")
        if ";" in line or ", " in line or " ," in line or line.count(",") > len(line.split()):
            return [line]
        if re.search(r"[^\W\d] [^\W\d]", line) and re.search(r"\S\s\s+\S", line):
            return re.split(r"\s\s+|\t", line)  # aligned names that have spaces in them
        return split_line(line, delimiter)

    if finder:
        return finder(split, len(lines), _DELIMITERS)
    return labview_layout(split, len(lines), _DELIMITERS) or find_layout(
        split, len(lines), _DELIMITERS, options
    )


def _table(
    path: Path, encoding: str, name: str, lines: list[str], layout: Layout, stop: int | None
) -> RawTable:
    sample = lines[layout.start : min(stop or len(lines), layout.start + 60)]
    is_record = record_test(
        lambda row: split_line(lines[row], layout.delimiter), len(lines), layout
    )
    split = (split_line(line, layout.delimiter) for line in sample)
    rows = list(islice(filter(is_data, filter(is_record, split)), 9))
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(layout.headers)
    layout, notes = _match_widths(layout, [row for row in rows if len(row) == width], name)
    limit = max(width, len(layout.headers))
    body = Body(name, layout.delimiter, layout.start, stop, width, limit, is_record)

    def load(indices: Sequence[int]) -> Cells:
        with path.open(encoding=encoding, errors="replace") as stream:
            return read_body(stream, body, indices)

    preamble = "\n".join(lines[: layout.header_row])
    vendor = identify(layout.headers, preamble)
    return RawTable(layout.headers, load, vendor, preamble=preamble, notes=notes)


def _match_widths(
    layout: Layout, rows: list[list[str]], name: str
) -> tuple[Layout, tuple[Note, ...]]:
    """Account for rows that hold more numbers than the header has names."""
    named = len(layout.headers)
    place = f"{name}, line {layout.header_row + 1}"
    if layout.delimiter == " " and rows and len(rows[0]) != named:
        raise Eis2modError(
            f"{place}: the header has {named} words for {len(rows[0])} columns. Separate the "
            "columns by tabs or commas, or remove the header and give them by number, such as "
            f"{setting('columns', '1', 'time')}."
        )
    if not any(count_values(row[named:]) for row in rows):
        return layout, ()
    if (
        len(rows[0]) == named + 1
        and [row[0] for row in rows[:3]] == ["1", "2", "3"]
        and layout.delimiter != ","
    ):
        return replace(layout, headers=[parse_header(""), *layout.headers]), ()  # R's row names
    if layout.delimiter == "," and not any("." in cell for row in rows for cell in row):
        raise Eis2modError(
            f"{place}: the header has {named} cells but the rows have {len(rows[0])}, as when the "
            "comma is both separator and decimal mark. Export with tabs or semicolons."
        )
    message = f"The rows have {len(rows[0])} cells and the header {named}; the last are ignored."
    return layout, (Note(message, "Check the columns with `eis2mod inspect`.", warning=True),)


def _delimiter_of(lines: Sequence[str]) -> str:
    """The delimiter that splits the first data line into the most numbers."""
    for line in lines:
        for delimiter in _DELIMITERS:
            if count_values(split_line(line, delimiter)) >= 3:
                return delimiter
    return "\t"


def _end(lines: list[str], start: int, pattern: str) -> int:
    rows = range(start, len(lines))
    return next((row for row in rows if re.match(pattern, lines[row])), len(lines))


def _gamry(lines: list[str]) -> Iterator[_Section]:
    for row, line in enumerate(lines):
        if found := re.match(r"(?i)(Z?CURVE\d*)([\t;,])TABLE", line):
            filled = [
                each for each in range(row + 1, min(row + 6, len(lines))) if lines[each].strip()
            ]
            if len(filled) >= 2:
                names, units = (split_line(lines[each], found[2]) for each in filled[:2])
                headers = [
                    parse_header(*pair)
                    for pair in zip(names, units + [""] * len(names), strict=False)
                ]
                start = filled[1] + 1
                yield Layout(headers, filled[0], start, found[2]), _end(lines, start, "[A-Za-z]")


def _versastudio(lines: list[str]) -> Iterator[_Section]:
    for row, line in enumerate(lines):
        if line.startswith("Definition=") and "Segment" in line:
            headers = [parse_header(name.strip()) for name in line.partition("=")[2].split(",")]
            delimiter = _delimiter_of(lines[row + 1 : row + 4])
            yield Layout(headers, row, row + 1, delimiter), _end(lines, row, "<")


def _zplot(lines: list[str]) -> Iterator[_Section]:
    """Its header is spaced whatever separates the numbers, and the point count is unreliable."""
    for row, line in enumerate(lines):
        if re.search(r"(?i)Freq.*Z'.*Z''", line):
            words = split_line(re.sub(r'[";,]', " ", line), " ")
            start = _end(lines, row + 1, r'[\s"]*[-+.\d]')
            delimiter = _delimiter_of(lines[start : start + 3])
            yield Layout([parse_header(word) for word in words], row, start, delimiter), None
            return


def _relaxis(lines: list[str]) -> Iterator[_Section]:
    def split(row: int, delimiter: str) -> list[str]:
        return split_line(lines[row], delimiter)

    return relaxis_sections(split, len(lines), ("\t", ";", "|", ","))


_SECTIONED = (
    (GAMRY, _gamry),
    (VERSASTUDIO, _versastudio),
    (ZPLOT, _zplot),
    (RELAXIS, _relaxis),
)
