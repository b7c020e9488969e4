"""A table with a row per spectrum: where it is, and its cell, SoC, temperature and SoH."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.formats.rows import Body, read_body, split_line
from eis2mod_pybamm.readers.limits import MAX_BINARY_BYTES
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.headers import Header, parse_header, roles_of, spelling
from eis2mod_pybamm.readers.tables.loaded import LoadedTable
from eis2mod_pybamm.readers.tables.table import Cells, RawTable
from eis2mod_pybamm.readers.text import detect_encoding, is_binary, read_bytes

_NAMES = {
    "file": r"file(name|path)?|path",
    "spectrum": r"spectrum(id|number|no)?",
    "cell": r"(cell|battery)(id|name|number|no)?",
    "soh": r"(soh|stateofhealth)/?(%|percent|pct|1|fraction)?",
}
_PERCENT = r"%|percent|pct"
_LEAST_PERCENT = 1.5
_TITLE_LINES = 100


@dataclass(frozen=True)
class Label:
    """One row. Text that it lacks is empty, and a number None. `place` starts its messages."""

    place: str
    file: str
    spectrum: str
    cell: str
    soc: float | None
    temperature_c: float | None
    soh: float | None


def named_column(headers: Sequence[Header], role: str, name: str) -> int | None:
    found = [n for n, each in enumerate(headers) if re.fullmatch(_NAMES[role], spelling(each.text))]
    if len(found) > 1:
        both = " and ".join(f"'{headers[each].text}'" for each in found)
        raise Eis2modError(f"{name}: the columns {both} could each be the {role}. Rename one.")
    return found[0] if found else None


def names_in(table: LoadedTable, index: int | None) -> list[str]:
    """A column as text. A whole number is the same name however it is stored: 7 or 7.0."""
    if index is None:
        return [""] * table.cells.count
    text = table.text(index)
    cells = map(str, table.cells.columns[index]) if text is None else text.to_pylist()
    return [re.sub(r"^(\d+)[.,]0+$|^(?:nan|None)$", r"\1", each) for each in cells]


def read_labels(path: Path, options: ReadOptions) -> tuple[list[Label], tuple[Note, ...]]:
    table = _table(path, options)
    index = {role: named_column(table.headers, role, str(path)) for role in _NAMES}
    if any(each.text == "T" for each in table.headers):  # in a log, it could be the time
        options = replace(options, columns={"temperature": "T"})
    columns = Columns(table, options, str(path))
    columns.load(("soc", "temperature", "ambient"), (n for n in index.values() if n is not None))
    files, keys, cells = (names_in(columns, index[role]) for role in ("file", "spectrum", "cell"))
    heat = "temperature" if "temperature" in columns else "ambient"
    numeric = [columns.index(role) for role in ("soc", heat) if role in columns]
    numeric += [] if index["soh"] is None else [index["soh"]]
    for each in numeric:
        if (unreadable := columns.parsed(each).unreadable).any():
            raise columns.error_at(int(unreadable.argmax()), each, "is not a number. Correct it")
    absent = np.full(columns.cells.count, np.nan)
    soc, temperature = (columns.values(r) if r in columns else absent for r in ("soc", heat))
    if columns.guessed_units.get("soc") == "percent" and np.nanmedian(soc) <= _LEAST_PERCENT / 100:
        problem = "is no share like the rest. Correct it, or name the column 'soc (%)'"
        raise columns.error_at(int(np.nanargmax(soc)), columns.index("soc"), problem)
    soh = absent if index["soh"] is None else _shares(columns, index["soh"])
    if {"soc": "fraction", "temperature": "degC"}.items() >= columns.guessed_units.items():
        columns.guessed_units.clear()  # these are the table's own units, and no guess
    labels = []
    for row, numbers in enumerate(np.column_stack([soc, temperature, soh]).tolist()):
        place = f"{columns.name}, {columns.cells.place(row)}"
        known = [None if np.isnan(each) else each for each in numbers]
        if files[row] or (keys[row] and index["file"] is None):
            cell = " ".join(cells[row].split())  # a stray space must not make a second cell
            labels.append(Label(place, files[row], keys[row], cell, *known))
        elif cells[row] or keys[row] or known != [None] * 3:
            key = "spectrum" if index["file"] is None else "file"
            raise Eis2modError(f"{place} names no {key}. Fill that in, or remove the row.")
    if not labels:
        raise Eis2modError(f"{path} has no row below its header. Add one for each spectrum.")
    return labels, columns.notes


def _shares(columns: Columns, index: int) -> Floats:
    values, header = columns.parsed(index).values, columns.table.headers[index].text
    is_percent = re.search(_PERCENT, header.lower())
    if is_percent and not (values > _LEAST_PERCENT).any() and np.isfinite(values).any():
        problem = "is a share like the rest, though the header says percent. Name the column soh"
        raise columns.error_at(int(np.isfinite(values).argmax()), index, problem)
    if not is_percent and (high := values > _LEAST_PERCENT).any():
        problem = "is no share of the fresh capacity. For percent, name the column 'soh (%)'"
        raise columns.error_at(int(high.argmax()), index, problem)
    return values / 100 if is_percent else values


def _has_key(headers: Sequence[Header]) -> bool:
    key = f"{_NAMES['file']}|{_NAMES['spectrum']}"
    return any(re.fullmatch(key, spelling(each.text)) for each in headers)


def _table(path: Path, options: ReadOptions) -> RawTable:
    content = read_bytes(path, MAX_BINARY_BYTES)
    encoding = options.encoding or detect_encoding(content)
    text = content.decode(encoding, "replace")
    wanted = (
        f"{path} is no table of labels, which has a row per spectrum and the columns file (or "
        "spectrum), cell, soc, temperature_c and soh."
    )
    if not is_binary(text):
        tables = _text_tables(path, text, encoding)
    else:
        try:
            tables = open_tables(path, options, str(path))
        except WrongContentError as error:
            raise Eis2modError(f"{wanted} If it has only some, save it as CSV.") from error
    tables = [each for each in tables if _has_key(each.headers)]
    if not tables:
        raise Eis2modError(wanted)
    if len(tables) > 1:
        sheets = ", ".join(f"'{each.sheet}'" for each in tables)
        raise Eis2modError(f"{path} has labels on the sheets {sheets}. Put them all on one.")
    return tables[0]


def _text_tables(path: Path, text: str, encoding: str) -> list[RawTable]:
    """`open_tables` looks for rows of numbers, but a label may be all words save one."""
    lines = re.split(r"\r\n|\r|\n", text.lstrip("\ufeff"), maxsplit=_TITLE_LINES)[:_TITLE_LINES]
    headings = [
        (sum(map(_is_known, headers)), -row, delimiter, headers)
        for row, line in enumerate(lines)
        for delimiter in "\t;|,"
        if _has_key(headers := [parse_header(each) for each in split_line(line, delimiter)])
    ]
    if not headings:
        return []
    _, row, delimiter, headers = max(headings, key=lambda each: each[:2])
    body = Body(str(path), delimiter, 1 - row, None, len(headers), len(headers))

    def load(indices: Sequence[int]) -> Cells:
        with path.open(encoding=encoding, errors="replace") as stream:
            cells = read_body(stream, body, [*indices, len(headers)])
        for row, surplus in enumerate(cells.columns.pop(len(headers)).to_pylist()):
            if surplus:
                raise Eis2modError(
                    f"{path}, {cells.place(row)} has more cells than the header. Look for a comma "
                    "within a number or a name."
                )
        return cells

    return [RawTable(headers, load)]


def _is_known(header: Header) -> bool:
    return bool(roles_of(header) or re.fullmatch("|".join(_NAMES.values()), spelling(header.text)))
