"""Ivium's .idf and .ids: for each scan, its settings and then blocks of numbers without names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.vendors import IVIUM
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.headers import parse_header, spelling
from eis2mod_pybamm.readers.tables.layout import count_values
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.table import Cells, RawTable, as_column, with_columns

_IMPEDANCE = ("Re(Z)", "Im(Z)", "Frequency")
_LOGS = {
    "mixedmode": ("Time", "Current", "Voltage"),
    "chronoamperometry": ("Time", "Current", "Voltage"),
    "chronopotentiometry": ("Time", "Voltage", "Current"),
}
_PADDING = ' \t\0\x1a\ufeff\u00a0",;|'  # also what a spreadsheet puts around a lone cell


@dataclass(frozen=True)
class _Scan:
    """`lines` has the number of each row's line."""

    settings: Mapping[str, str]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]

    @property
    def method(self) -> str:
        return " ".join(self.settings.get(key, "") for key in ("method", "technique")).strip()


def is_ivium(start: str) -> bool:
    """By its first block, or by the settings and the binary counts between them."""
    if "Method=" in start and re.search(r'[\r\n][\0 \t",;]{0,9}primary_data\b', start):
        return True
    return "\0" in start[:32] and bool(re.search(r"[\r\n]\0?(Method|Peaks|starttime)=", start))


def ivium_tables(text: str, options: ReadOptions, name: str) -> list[RawTable]:
    lines = re.split(r"\r*\n|\r", text)
    scans = list(_scans(lines, name))
    if not any(scan.rows for scan in scans):
        raise WrongContentError(f"{name} is an Ivium file without a measured point.")
    tables, skipped = [], []
    for count, scan in enumerate(scans, 1):
        if table := _table(scan, options):
            tables.append(replace(table, sheet=f"scan {count}" if len(scans) > 1 else ""))
        elif scan.rows:
            skipped.append(scan.method or "an unnamed method")
    methods = ", ".join(dict.fromkeys(skipped))
    if not tables:
        raise WrongContentError(
            f"{name} is an Ivium file of {methods}, which is not known to hold a spectrum or a "
            "log of time, current and voltage. If it does, give its columns by number, such as "
            f"{setting('columns', '1', 'time')}."
        )
    notes = [Note(f"Left out the scans of {methods}.")] if skipped else []
    if _ends_in_waveforms(lines):
        message = f"The file is cut off after scan {len(scans)}, so later scans may be lost."
        notes.append(Note(message, "Copy it again.", warning=True))
    return [replace(table, notes=(*table.notes, *notes)) for table in tables]


def _ends_in_waveforms(lines: Sequence[str]) -> bool:
    """A spectrum is followed by `osc_data`: a number of blocks, and each block."""
    filled = [bare for line in lines if (bare := line.strip(_PADDING))]
    if "osc_data" not in filled:
        return False
    rest = filled[len(filled) - filled[::-1].index("osc_data") :]
    row = 1
    try:
        for _ in range(int(rest[0])):
            row += 2 + abs(int(rest[row + 1]))
    except IndexError:
        return True
    except ValueError:
        return False  # another layout, which the spectrum does not need
    return row > len(rest)


def _scans(lines: Sequence[str], name: str) -> Iterator[_Scan]:
    filled = (
        (number, bare) for number, line in enumerate(lines, 1) if (bare := line.strip(_PADDING))
    )
    settings: dict[str, str] = {}
    for number, line in filled:
        key, is_setting, value = line.partition("=")
        if is_setting:
            settings[key.strip().lower()] = value.strip()
        elif line == "primary_data":
            rows, numbers = _block(filled, f"{name}, line {number}", name)
            # A cut within the last number leaves it shorter than the one above.
            if len(rows) > 1 and numbers[-1] == len(lines) and _is_cut(rows[-1][-1], rows[-2][-1]):
                raise _damaged(f"{name}, line {numbers[-1]}", "it ends within a number")
            yield _Scan(settings, rows, numbers)
            settings = {}
    if "method" in settings or "peaks" in settings:
        raise _damaged(f"{name}, line {len(lines)}", "it ends before the data of a scan")


def _is_cut(cell: str, above: str) -> bool:
    exponent = re.compile(r"[eE][-+]\d\d+$")
    return bool(exponent.search(above) and not exponent.search(cell))


def _block(
    filled: Iterator[tuple[int, str]], place: str, name: str
) -> tuple[list[list[str]], list[int]]:
    """A block gives its number of columns and of rows, and then the rows."""
    sizes = [next(filled, (0, ""))[1] for _ in range(2)]
    if not all(re.fullmatch(r"\d{1,9}", size) for size in sizes):
        raise _damaged(place, "primary_data is not followed by its size")
    width, count = map(int, sizes)
    rows: list[list[str]] = []
    numbers = []
    for _, (number, line) in zip(range(count), filled, strict=False):
        cells = _cells(line, width)
        if len(cells) != width or (not count_values(cells) and "nan" not in line.lower()):
            problem = f"row {len(rows) + 1:,} of {count:,} does not have {width} numbers"
            raise _damaged(f"{name}, line {number}", problem)
        rows.append(cells)
        numbers.append(number)
    if len(rows) < count:
        raise _damaged(place, f"it ends after {len(rows):,} of {count:,} rows")
    return rows, numbers


def _cells(line: str, width: int) -> list[str]:
    """A comma is a decimal mark, unless a spreadsheet has put it between the cells."""
    cells = re.split(r'",?"?|,"|[\s;|]', line.replace(", ", " "))
    cells = [cell for cell in cells if cell]
    return cells if len(cells) == width else re.split(r'[\s,"]+', line)


def _damaged(place: str, problem: str) -> Eis2modError:
    return Eis2modError(
        f"{place}: the Ivium file is cut off or damaged, as {problem}. Save it again in IviumSoft."
    )


def _table(scan: _Scan, options: ReadOptions) -> RawTable | None:
    if not scan.rows:
        return None
    columns = list(zip(*scan.rows, strict=True))
    is_spectrum = bool(re.search(r"(?i)impedance|\beis\b", scan.method))
    known = _IMPEDANCE if is_spectrum else _LOGS.get(spelling(scan.settings.get("technique", "")))
    if known is None and not options.columns:
        return None
    # A quantity that was not recorded is a column of zeros.
    names = [
        label if is_spectrum or any(map(number_in, column)) else ""
        for label, column in zip([*(known or ()), *[""] * len(columns)], columns, strict=False)
    ]

    def load(indices: Sequence[int]) -> Cells:
        loaded = {index: as_column(columns[index]) for index in indices}
        return Cells(loaded, len(scan.rows), lambda row: f"line {scan.lines[row]}")

    table = RawTable([parse_header(label) for label in names], load, IVIUM, size=len(scan.rows))
    if is_spectrum:
        return _with_held_voltage(table, scan.settings)
    if known and not options.columns:
        message = f"The columns are taken to be {', '.join(known).lower()}, as in {scan.method}."
        advice = f"If not, give each by number, such as {setting('columns', '2', 'voltage')}."
        table.notes = (Note(message, advice),)
    return table


def _with_held_voltage(table: RawTable, settings: Mapping[str, str]) -> RawTable:
    """`E start` is the cell's voltage, unless it is stepped or counts from the open circuit."""
    held = settings.get("e start", "")
    is_absolute = settings.get("apply wrt ocp", "false").lower() == "false"
    if spelling(settings.get("technique", "")) != "constante" or not is_absolute:
        return table
    if not number_in(held):
        return table
    note = Note(
        "The rest voltage is taken to be the potential that was set, E start.",
        "If the cell did not rest there, give its soc.",
    )
    return replace(with_columns(table, [(parse_header("Voltage (V)"), held)]), notes=(note,))
