"""The SoC or voltage that people put into the names of files and folders."""

import re
from pathlib import PurePosixPath

from eis2mod_pybamm.readers.labels.mentions import with_gaps

_NUMBER = r"(\d+(?:[.,p]\d+)?)"
_SOCS = (
    rf"{_NUMBER} ?(?:%|pct|percent)[ _-]?(?!dod|soh|[ _-])",
    rf"(?<![\d.])(?<!t){_NUMBER}soc(?!\|?\d)",
    rf"soc[ _=|-]?{_NUMBER}(?![\d.]*(?:c(?![a-z])|deg|°|v))",
    rf"(?<![\d.]){_NUMBER}[ _|-]?soc",
)


def parts_of(name: str) -> tuple[str, ...]:
    """The file's name first, then its folders from the nearest."""
    path = PurePosixPath(name)
    stem = path.stem if re.fullmatch(r"\.([a-zA-Z]\w*|\d{3})", path.suffix) else path.name
    return (stem, *reversed(path.parent.parts))


def _number(text: str) -> float:
    return float(re.sub("[,p]", ".", text))


def soc_in_name(name: str) -> float | None:
    for part in map(with_gaps, parts_of(name)):
        for pattern in _SOCS:
            if (found := re.search(pattern, part)) and (value := _number(found[1])) <= 100:
                is_fraction = value <= 1 and not found[1].isdecimal() and pattern != _SOCS[0]
                return value if is_fraction else value / 100
    return None


def voltage_in_name(name: str) -> float | None:
    for part in parts_of(name.lower()):
        if found := re.search(r"(?<![\d.])(\d[.,p]\d+) ?v(?![a-z])", part):
            return _number(found[1])
        if found := re.search(r"(?<![\d.])([1-4]\d{3}) ?mv", part):
            return int(found[1]) / 1000
    return None


def last_number(name: str) -> int | None:
    found = re.search(r"(?<![^\W_])(\d{1,3})$", parts_of(name)[0])
    return int(found[1]) if found else None
