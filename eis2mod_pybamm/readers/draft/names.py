"""The temperature, SoC or voltage that people put into the names of files and folders."""

import re
from pathlib import PurePosixPath

_NUMBER = r"(\d+(?:[.,p]\d+)?)"
# A hyphen after a word only separates; after a gap it is a minus.
_SIGNED = rf"((?<![^\W_])[-−]|(?<=t)-|(?<![a-z])(?:n|m|neg|minus)_?)?(?<![\d.]){_NUMBER}"
_TEMPERATURES = (
    rf"{_SIGNED}[ _]?(?:°c?|℃|deg(?:rees?)?[ _]?c?|dc|oc|gradc?|celsius)(?![a-z])",
    rf"(?<![a-z])t(?:emp)?[ _=]?{_SIGNED}c?(?![a-z\d])",
    rf"{_SIGNED} ?c(?![a-z\d])",
)
_SOCS = (
    rf"{_NUMBER} ?(?:%|pct|percent)[ _-]?(?!dod|soh|[ _-])",
    rf"(?<![\d.]){_NUMBER}soc(?!\d)",
    rf"(?<![a-z])soc[ _=-]?{_NUMBER}(?![\d.]*(?:c|deg|°|v))",
    rf"(?<![\d.]){_NUMBER}[ _-]?soc",
)


def _parts(name: str) -> list[str]:
    """The file's name first, then its folders from the nearest."""
    path = PurePosixPath(name.lower())
    stem = path.stem if re.fullmatch(r"\.([a-z]\w*|\d{3})", path.suffix) else path.name
    return [stem, *reversed(path.parent.parts)]


def _number(text: str) -> float:
    return float(re.sub("[,p]", ".", text))


def temperature_in_name(name: str) -> float | None:
    for pattern in _TEMPERATURES:
        for part in _parts(name):
            for sign, digits in re.findall(pattern, part):
                value = -_number(digits) if sign else _number(digits)
                # 1C and 0.5C are currents, and T1 is a test or a sensor.
                doubtful = pattern != _TEMPERATURES[0] and (0 < value < 5 or value % 1)
                if -60 <= value <= 100 and not doubtful:
                    return value + 0.0
    kelvin = re.search(r"(?<![\d.])([23]\d\d(?:\.\d+)?) ?k(?![a-z])", name.lower())
    return float(round(float(kelvin[1]) - 273.15)) if kelvin else None


def soc_in_name(name: str) -> float | None:
    for part in _parts(name):
        for pattern in _SOCS:
            if (found := re.search(pattern, part)) and (value := _number(found[1])) <= 100:
                is_fraction = value <= 1 and not found[1].isdecimal() and pattern != _SOCS[0]
                return value if is_fraction else value / 100
    return None


def voltage_in_name(name: str) -> float | None:
    for part in _parts(name):
        if found := re.search(r"(?<![\d.])(\d[.,p]\d+) ?v(?![a-z])", part):
            return _number(found[1])
        if found := re.search(r"(?<![\d.])([1-4]\d{3}) ?mv", part):
            return int(found[1]) / 1000
    return None


def last_number(name: str) -> int | None:
    found = re.search(r"(?<![^\W_])(\d{1,3})$", _parts(name)[0])
    return int(found[1]) if found else None
