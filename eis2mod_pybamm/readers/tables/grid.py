"""The header of a grid of voltages, which may hold numbers where other tables have names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from eis2mod_pybamm.readers.tables.headers import parse_header, roles_of
from eis2mod_pybamm.readers.tables.numbers import number_in

Axis = Literal["soc", "dod", "charge"]

_CELL_V = (0.5, 6.0)  # from a drained NiMH cell to beyond any lithium cell
_CHARGE_ROLES = {"charge", "charged", "discharged", "throughput"}
_NUMBER = re.compile(r"[-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


def is_cell_voltage(value: float) -> bool:
    """In V or in mV."""
    return any(_CELL_V[0] <= value / scale <= _CELL_V[1] for scale in (1, 1000))


def only_number(text: str) -> float | None:
    """The number in a text that holds exactly one."""
    found = _NUMBER.findall(text)
    return number_in(found[0].replace("−", "-")) if len(found) == 1 else None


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
    levels = [n for n in filled[1:] if names[n] and _are_voltages(columns[n])]
    if not levels or not any(n < len(rows[0]) and only_number(rows[0][n]) for n in levels):
        return False
    if any(axis_of(name) for name in names if name):
        return True
    numbers = [number for n in filled[1:] if (number := only_number(names[n])) is not None]
    if not 2 <= len(levels) == len(numbers) == len(filled) - 1 or _are_voltages(names[1:]):
        return False
    corner = only_number(names[filled[0]])
    steps = {high > low for low, high in pairwise(numbers)}
    # A matrix cannot leave its corner empty.
    return corner is None or (corner == 0 and len(numbers) > 2 and len(steps) == 1)


def _are_voltages(cells: Sequence[str]) -> bool:
    numbers = [number for cell in cells if (number := only_number(cell)) is not None]
    return 3 * sum(map(is_cell_voltage, numbers)) > 2 * len(numbers)
