"""The header of a grid of voltages, which may hold numbers where other tables have names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from eis2mod_pybamm.readers.tables.headers import parse_header, roles_of
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.units import is_unit, tidy

Axis = Literal["soc", "dod", "charge"]

_CELL_V = (0.5, 6.0)  # from a drained NiMH cell to beyond any lithium cell
_MOST_SOC = 1.1
_CHARGE_ROLES = {"charge", "charged", "discharged", "throughput"}
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


def is_cell_voltage(value: float) -> bool:
    """In V or in mV."""
    return any(_CELL_V[0] <= value / scale <= _CELL_V[1] for scale in (1, 1000))


def only_number(text: str) -> float | None:
    """The number in a text that holds exactly one."""
    found = _NUMBER.findall(tidy(text))
    return number_in(found[0]) if len(found) == 1 and text[0] != "#" else None  # as in #DIV/0!


def axis_of(text: str) -> Axis | None:
    r"""What a header says of the cell's charge, also in a corner such as SoC \ T."""
    if re.search(r"(?i)\bd ?(ocv|[uvqe]) ?/ ?d", text):
        return None  # a slope
    if re.search(r"(?i:(?<![a-z])dod(?![a-z])|depth.?of.?dis|entladetiefe)|(?<=[a-z])D[oO]D", text):
        return "dod"
    for part in (text, *re.split(r"[\\/|]| vs\.? ", text)):
        roles = roles_of(parse_header(part))
        if "soc" in roles:
            return "soc"
        if roles.keys() & _CHARGE_ROLES or re.fullmatch(r"(?i)cap\w*\W*%\W*", part):
            return "charge"
    return None


def heads_grid(names: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether `names` are the header of `rows`, which hold voltages beside SoCs or temperatures."""
    columns = [[row[n] for row in rows if n < len(row) and row[n]] for n in range(len(names))]
    filled = [n for n, cells in enumerate(columns) if cells]
    if len(filled) < 2 or not any(map(_is_number, rows[0])):
        return False
    corner, others = names[filled[0]], [names[n] for n in filled[1:]]
    if any(any(row[len(names) :]) for row in rows[:1]) or _is_remark(others):
        return False
    levels = [n for n in filled[1:] if _are_voltages(columns[n])]
    if any(names[n] for n in levels) and any(axis_of(name) for name in names if name):
        return True
    numbers = [number for name in others if (number := only_number(name)) is not None]
    # Unlike a row of data, SoCs and temperatures rarely have a value such as 3.25 or 3250.
    odd = [n for n in numbers if is_cell_voltage(n) and n > _MOST_SOC and (n % 1 or n > _CELL_V[1])]
    if not 2 <= len(set(numbers)) == len(others) > 4 * len(odd):
        return False
    if axis_of(corner) and all(map(_is_number, others)):
        return True
    steps = {high > low for low, high in pairwise(numbers)}
    # A matrix cannot leave its corner empty.
    is_matrix = only_number(corner) == 0 and len(numbers) > 2 and len(steps) == 1
    return len(levels) == len(others) and (is_matrix or not _is_number(corner))


def _is_remark(cells: Sequence[str]) -> bool:
    """A line above a table may give a value and its unit, as in SoC, 50, %."""
    value, *rest = cells
    is_unit_next = bool(rest) and is_unit(rest[0]) and not _is_number(rest[0])
    return _is_number(value) and (is_unit_next or (bool(rest) and not any(rest)))


def _is_number(text: str) -> bool:
    """With or without a unit."""
    return only_number(text) is not None and not text[0].isalpha()


def _are_voltages(cells: Sequence[str]) -> bool:
    numbers = [number for cell in cells if (number := only_number(cell)) is not None]
    return 3 * sum(map(is_cell_voltage, numbers)) > 2 * len(numbers)
