"""Units as instruments and people spell them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """value * scale + offset is in the package's unit."""

    scale: float
    offset: float = 0.0


_PREFIXES = {
    "": 1.0, "k": 1e3, "kilo": 1e3, "mega": 1e6, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6,
    "micro": 1e-6, "n": 1e-9,
    # What is left of µ after a trip through the wrong code page.
    "?": 1e-6, "\ufffd": 1e-6, "æ": 1e-6,
}  # fmt: skip


def _prefixed(spellings: str, scale: float = 1.0) -> dict[str, Unit]:
    return {
        prefix + base: Unit(factor * scale)
        for base in spellings.split()
        for prefix, factor in _PREFIXES.items()
    }


def _plain(spellings: str, scale: float = 1.0, offset: float = 0.0) -> dict[str, Unit]:
    return dict.fromkeys(spellings.split(), Unit(scale, offset))


_UNITS = {
    "time": _prefixed("s sec secs second seconds")
    | _plain("millis", 1e-3)
    | _plain("micros", 1e-6)
    | _plain("min mins minute minutes", 60)
    | _plain("h hr hrs hour hours", 3600)
    | _plain("d day days", 86400),
    "current": _prefixed("a amp amps ampere amperes"),
    "voltage": _prefixed("v volt volts"),
    "power": _prefixed("w watt watts"),
    "charge": _prefixed("ah ahr amphr amphour amperehour") | _prefixed("as c coulomb", 1 / 3600),
    "frequency": _prefixed("hz hertz") | _plain("1/s") | _plain("rad/s", 1 / math.tau),
    # Ω turns into O or ? where a code page lacks it, and into Ù from the Greek one.
    "impedance": _prefixed("ohm ohms ω o ù ? \ufffd"),
    "phase": _plain("deg degree degrees grad ° ? \ufffd", math.pi / 180)
    | _plain("rad radian radians"),
    "temperature": _plain("c celsius")
    | _plain("k kelvin", 1, -273.15)
    | _plain("f fahrenheit", 5 / 9, -160 / 9),
    "soc": _plain("1 fraction pu") | _plain("% percent pct", 0.01),
}
DIMENSIONS = tuple(_UNITS)
BASE_UNITS = {
    "time": "s", "current": "A", "voltage": "V", "power": "W", "charge": "Ah", "frequency": "Hz",
    "impedance": "ohm", "phase": "deg", "temperature": "degC", "soc": "fraction",
}  # fmt: skip
OTHER_UNITS = {
    "time": "h", "current": "mA", "voltage": "mV", "power": "kW", "charge": "mAh",
    "frequency": "kHz", "impedance": "mOhm", "phase": "rad", "temperature": "K", "soc": "percent",
}  # fmt: skip


def tidy(text: str) -> str:
    """Text with one spelling for each sign, and UTF-8 that was read as a code page put right."""
    if text.isascii():
        return text.strip()
    try:
        text = text.encode("cp1252").decode("utf-8")
    except UnicodeError:
        text = text.replace("º", "°").replace("˚", "°").replace("´", "'")  # noqa: RUF001
    text = unicodedata.normalize("NFKC", text)
    return text.translate(str.maketrans("′’‘”“−–—", "'''\"\"---", "\ufeff\u200b")).strip()  # noqa: RUF001


@lru_cache(maxsize=4096)
def parse_unit(text: str, dimension: str) -> Unit | None:
    """The unit, if `text` is one of this dimension. It may lead with a factor, as in '0.1 A'."""
    text = re.sub(r"(?i)\s+vs\b.*", "", tidy(text))
    if factor := re.fullmatch(r"(\d*\.?\d+(?:[eE][+-]?\d+)?) +(\S+)", text):
        unit = parse_unit(factor[2], dimension)
        scale = float(factor[1])
        return Unit(scale * unit.scale, unit.offset) if unit and 0 < scale < math.inf else None
    if dimension == "frequency" and text.lower() == "mhz":
        return {"mHz": Unit(1e-3), "MHz": Unit(1e6)}.get(text)  # only the case tells them apart
    if dimension == "impedance" and re.fullmatch("M(Ω|Ohms?)", text):
        return Unit(1e6)
    key = re.sub(r"[\s._·*-]", "", text.lower())
    if dimension == "time" and re.fullmatch(r"[a-z/]+(:[a-z]+)+", key):
        return Unit(1.0)  # a pattern such as h:min:s.ms; the cells then carry their own form
    if dimension == "temperature" and key:
        key = re.sub(r"^(deg(rees?)?|grad|o|\?|[^\x00-\x7f]+)", "", key) or "c"
    return _UNITS[dimension].get(key)


def is_c_rate(text: str) -> bool:
    """Whether a current's unit is the multiple of the capacity that flows in an hour."""
    return re.fullmatch(r"(?i)x?c([-_ ]?rates?)?|1/h|h\^?-1|a/ah", tidy(text)) is not None


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return any(parse_unit(text, dimension) for dimension in DIMENSIONS)
