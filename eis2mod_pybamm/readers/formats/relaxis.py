"""RelaxIS' spectrum export: `Data:` columns for each spectrum, and those of its fit beside them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.tables.headers import Header, assign_roles, holds_spectra, parse_header
from eis2mod_pybamm.readers.tables.layout import Layout, Splitter
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.table import (
    Cells,
    RawTable,
    header_meaning,
    only_columns,
    with_columns,
)

_MEASURED = re.compile(r"(?i)\W*Data: ?(.+)")
_FREQUENCY = re.compile(r"(?i)\W*Data: ?Frequency")
_FITTED = re.compile(r"(?i)\W*(Fit|Model): ?Frequency")
_SETTINGS = {"T": ("temperature", "degC"), "DC": ("voltage", "V")}
_FIRST_HEADER_ROWS = 50
_SETTINGS_ROWS = 4


def relaxis_sections(
    split: Splitter, count: int, delimiters: Sequence[str]
) -> Iterator[tuple[Layout, int | None]]:
    """Each header, with the row that ends its data."""

    def is_header(row: int, delimiter: str) -> bool:
        cells = split(row, delimiter)
        return len(cells) > 2 and any(map(_FREQUENCY.match, cells))

    first = range(min(count, _FIRST_HEADER_ROWS))
    delimiter = next((each for each in delimiters for row in first if is_header(row, each)), None)
    if delimiter is not None:
        rows = [row for row in range(count) if is_header(row, delimiter)]
        for row, stop in zip(rows, [*rows[1:], None], strict=True):
            headers = [parse_header(cell) for cell in split(row, delimiter)]
            yield Layout(headers, row, row + 1, delimiter), stop


def is_fit_alone(table: RawTable) -> bool:
    names = [header.text for header in table.headers]
    return any(map(_FITTED.match, names)) and not any(map(_FREQUENCY.match, names))


def relaxis_spectra(table: RawTable, name: str) -> list[RawTable]:
    """One table for each spectrum of an export. Any other table is passed on."""
    starts = [index for index, header in enumerate(table.headers) if _FREQUENCY.match(header.text)]
    if is_fit_alone(table):
        return [replace(table, headers=[_meaning(header) for header in table.headers])]
    if not starts:
        return [table]
    cells = table.load(range(len(table.headers)))
    # Below the header, a row gives each spectrum's settings, model and source.
    above = [column.slice(0, _SETTINGS_ROWS).to_pylist() for column in cells.columns.values()]
    rows = enumerate(zip(*above, strict=True), 1)
    skip = max((count for count, row in rows if re.search(r"\w=|Model:", " ".join(row))), default=0)

    def load(indices: Sequence[int]) -> Cells:
        columns = {index: cells.columns[index].slice(skip) for index in indices}
        return Cells(
            columns, cells.count - skip, lambda row: cells.place(row + skip), cells.cut_off
        )

    whole = replace(table, headers=[_meaning(header) for header in table.headers], load=load)
    if len(starts) == 1:
        starts = [0]
    spectra = [
        _with_settings(
            only_columns(whole, range(start, stop)),
            [cell for column in above[start:stop] for cell in column[:skip]],
        )
        for start, stop in zip(starts, [*starts[1:], len(table.headers)], strict=True)
    ]
    if any(_MEASURED.match(header.text) for header in table.headers[: starts[0]]) or not all(
        holds_spectra(assign_roles(each.headers, {})) for each in spectra
    ):
        raise Eis2modError(
            f"{name} has RelaxIS' data columns, but not a frequency and then an impedance for "
            "each spectrum. Export it again with Z' and Z'', and leave the columns in their order."
        )
    return spectra


def _meaning(header: Header) -> Header:
    """A fitted column keeps its name, and gets no role."""
    measured = _MEASURED.match(header.text)
    meaning = re.sub(r"(?i)theta ?\(Z\)", "Phase", measured[1]) if measured else ""
    return header_meaning(header.text, meaning)


def _with_settings(table: RawTable, cells: Sequence[str]) -> RawTable:
    """They are written as `T=25, DC=3.7`. The source's name beside them may look alike."""
    pairs = [part for cell in cells for part in re.split(r"[,;]\s+|[,;](?=\D)", cell.strip(' "'))]
    written = {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}
    for key, (quantity, unit) in _SETTINGS.items():
        if (value := number_in(written.get(key, ""))) is not None:
            unit = "K" if key == "T" and value > 200 else unit
            table = with_columns(table, [(header_meaning(key, quantity, unit), written[key])])
            message = f"The setting {key} is taken as the spectrum's {quantity}, in {unit}."
            table.notes += (Note(message, "If it is not, give the right one in the campaign."),)
    return table
