"""Where the header and the data are among rows of text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.tables.grid import heads_grid
from eis2mod_pybamm.readers.tables.headers import (
    Header,
    assign_roles,
    holds_ocv,
    holds_series,
    holds_spectra,
    parse_header,
    roles_of,
)
from eis2mod_pybamm.readers.tables.road_names import road_columns
from eis2mod_pybamm.readers.tables.units import is_unit

MAX_HEADER_ROWS = 20_000
_MAX_COLUMNS = 5000
_LOOK_AHEAD = 40
_ENOUGH_DATA_ROWS = 500  # no header comes after so many
_GRID_ROWS = 12  # that are looked at below a header
_MAX_TITLE_ROWS = 100  # above a grid

_VALUE = re.compile(r"\s*[-+−]?(?=[.,]?\d)[\d.,:/ '-]*\d\.?(?:[eEdD][-+]?\d+)?\s*")
_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")

# The cells of a row, by its number and one of the ways to split it.
Splitter = Callable[[int, str], list[str]]


@dataclass(frozen=True)
class Layout:
    """`start` is the first row below the header and its units."""

    headers: list[Header]
    header_row: int
    start: int
    delimiter: str


# Stands in for `find_layout` where a kind of table has names of its own.
Finder = Callable[[Splitter, int, Sequence[str]], Layout | None]


def count_values(cells: Sequence[str]) -> int:
    """How many cells look like a number, a time or a date."""
    return sum(1 for cell in cells if len(cell) < 60 and _VALUE.fullmatch(cell))


def is_data(cells: Sequence[str]) -> bool:
    """Whether at least two cells do."""
    values = filter(_VALUE.fullmatch, (cell for cell in cells if len(cell) < 60))
    return len(list(islice(values, 2))) == 2


def find_layout(
    split: Splitter, count: int, delimiters: Sequence[str], options: ReadOptions
) -> Layout | None:
    """The best header that has data below it, or else the first block of numbers."""
    best: tuple[tuple[bool, bool, bool, int], Layout] | None = None
    unnamed: Layout | None = None
    named = {role: name for role, name in options.columns.items() if not str(name).isdecimal()}
    data_rows = 0
    for row in range(min(count, MAX_HEADER_ROWS)):
        if data_rows > (3 if best and all(best[0][:2]) else _ENOUGH_DATA_ROWS):
            break
        for delimiter in delimiters:
            cells = split(row, delimiter)
            if not 2 <= len(cells) <= _MAX_COLUMNS:
                continue
            values = count_values(cells)
            if values >= 2 and 3 * values >= sum(map(bool, cells)):
                data_rows += 1
                if unnamed is None and not (best and best[0][2]):
                    unnamed = _unnamed_layout(split, count, row, delimiter)
                break
            found = _named_layout(split, count, row, delimiter, named)
            if found and (best is None or found[0] > best[0]):
                best, data_rows = found, 0
            if found and found[0][0]:
                break  # split at spaces too, the same header would only seem to name more
    # A sentence that lists the quantities has no data of its own, and splits unlike the numbers.
    is_prose = best and unnamed and not best[0][2] and best[1].delimiter != unnamed.delimiter
    named_layout = best[1] if best and not is_prose else None
    layout = _grid_layout(split, count, delimiters, named_layout) or named_layout
    return layout or _single_column(split, count, delimiters[0], options) or unnamed


def _single_column(
    split: Splitter, count: int, delimiter: str, options: ReadOptions
) -> Layout | None:
    """Loads without a time: one number to a row, below a name or with `sample_s` to go by."""
    rows = [(row, split(row, delimiter)) for row in range(min(count, _MAX_TITLE_ROWS))]
    rows = [(row, cells) for row, cells in rows if any(cells)]
    start = next((n for n, (_, cells) in enumerate(rows) if count_values(cells[:1])), len(rows))
    body = [cells for _, cells in rows[start : start + _GRID_ROWS]]
    if len(body) < 2 or any(cells[1:] or not _NUMBER.fullmatch(cells[0]) for cells in body):
        return None
    for row, cells in rows[max(0, start - 2) : start]:
        layout = _below(split, count, row, delimiter)
        if "," not in cells[0] and roles_of(layout.headers[0]):
            return layout
    first = rows[start][0]
    is_bare = options.sample_s and not any("," in cells[0] for cells in body)
    return Layout([parse_header("")], first, first, delimiter) if is_bare else None


def _grid_layout(
    split: Splitter, count: int, delimiters: Sequence[str], named: Layout | None
) -> Layout | None:
    """An OCV table, whose header may be numbers and whose first rows may have empty cells."""
    rows = range(min(count, _MAX_TITLE_ROWS))
    if named:
        roles = assign_roles(named.headers, {})
        if holds_spectra(roles) or holds_series(roles):
            return None
        if holds_ocv(roles):  # its OCV may span columns, with their temperatures below it
            return _grid_at(split, count, named.start, named.delimiter, second_row=True)
    data_rows = 0
    for row in rows:
        for delimiter in delimiters:
            if layout := _grid_at(split, count, row, delimiter):
                return _grid_at(split, count, layout.start, delimiter, second_row=True) or layout
        is_values = any(is_data(split(row, delimiter)) for delimiter in delimiters)
        data_rows = data_rows + 1 if is_values else 0
        if data_rows > 3:
            break
    return None


def _grid_at(
    split: Splitter, count: int, row: int, delimiter: str, second_row: bool = False
) -> Layout | None:
    names = split(row, delimiter) if row < count else []
    if not 2 <= len(names) <= _MAX_COLUMNS or not any(names):
        return None
    if second_row and count_values(names[:1]):
        return None
    layout = _below(split, count, row, delimiter)
    below = range(layout.start, min(count, layout.start + _GRID_ROWS))
    body = [cells for each in below if any(cells := split(each, delimiter))]
    if not body or not heads_grid(names, body):
        return None
    if not second_row:
        return layout
    above = [*split(row - 1, delimiter), *[""] * len(names)]
    headers = [
        header if header.text else parse_header(above[index])
        for index, header in enumerate(layout.headers)
    ]
    return replace(layout, headers=headers)


def _named_layout(
    split: Splitter, count: int, row: int, delimiter: str, stated: Mapping[str, str | int]
) -> tuple[tuple[bool, bool, bool, int], Layout] | None:
    names = split(row, delimiter)
    if not _is_header(names, stated):
        return None
    layout = _below(split, count, row, delimiter)
    roles = _roles(layout.headers, stated)
    columns = [indices[0] for indices in roles.values()]
    streak = 0
    for below in range(layout.start, min(count, layout.start + _LOOK_AHEAD)):
        cells = split(below, delimiter)
        if is_data([cells[index] for index in columns if index < len(cells)]):
            streak += 1
        elif _is_header(cells, {}):
            break
        if streak == 3:
            break
    complete = holds_spectra(roles) or holds_series(roles) or holds_ocv(roles)
    # Words in a title can look like a header, so one without data must be clearly delimited.
    if not streak and not (complete and delimiter != " "):
        return None
    return (complete and streak > 0, streak == 3, streak > 0, len(roles)), layout


def _is_header(cells: Sequence[str], stated: Mapping[str, str | int]) -> bool:
    """Whether the cells name two quantities or more."""
    headers = [parse_header(cell) for cell in cells if not cell.startswith("[")]
    headers = [header for header in headers if not header.is_bare_unit]  # or a row of units would
    known = sum(1 for header in headers if roles_of(header))
    if known + len(stated) == 1:
        known += bool(road_columns(headers, "speed"))
    return known + len(stated) >= 2 and len(_roles(headers, stated)) >= 2


def _roles(headers: Sequence[Header], stated: Mapping[str, str | int]) -> dict[str, list[int]]:
    """A speed counts only beside a lone time, so it never decides where a log's header is."""
    roles = assign_roles(headers, stated)
    if roles.keys() != {"time"}:
        return roles
    speeds = [index for index in road_columns(headers, "speed") if index not in roles["time"]]
    return roles | {"speed": speeds} if speeds else roles


def _below(split: Splitter, count: int, row: int, delimiter: str) -> Layout:
    """The layout with its header in `row`, and the units from the next row if it has them."""
    names = split(row, delimiter)
    units: list[str] = []
    start = row + 1
    for below in range(row + 1, min(count, row + 4)):
        cells = split(below, delimiter)
        if any(cells):
            words = set(cells) - {"1"}
            if not count_values(list(words)) and any(
                is_unit(cell.strip("[](){} ")) for cell in words
            ):
                units, start = cells, below + 1
            break
    units += [""] * len(names)
    headers = [parse_header(name, unit) for name, unit in zip(names, units, strict=False)]
    return Layout(headers, row, start, delimiter)


def _unnamed_layout(split: Splitter, count: int, row: int, delimiter: str) -> Layout | None:
    """Numbers from `row` on, below a header of unknown names or none."""
    width = filled_width(first := split(row, delimiter))
    following = [split(below, delimiter) for below in range(row + 1, min(count, row + 8))]
    following = [cells for cells in following if any(cells)][:3]
    # Between delimiters, the last columns may be empty in some rows or in all.
    size = filled_width if delimiter == " " else len
    is_even = 2 * sum(filled_width(cells) == width for cells in following) >= len(following)
    is_full = all(is_data(cells) and size(cells) == size(first) for cells in following)
    if not following or not (is_even or is_full):
        return None
    above = [each for each in range(max(0, row - 4), row) if any(split(each, delimiter))]
    for candidate in above[-2:]:
        cells = split(candidate, delimiter)
        if width <= filled_width(cells) <= size(first) and not count_values(cells):
            layout = _below(split, count, candidate, delimiter)
            if layout.start > above[-1]:
                return layout
    return Layout([parse_header("")] * width, row, row, delimiter) if is_even else None


def filled_width(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
