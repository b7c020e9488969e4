"""What the headers of an ageing table mean, and in which unit."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from eis2mod_pybamm.readers.tables.headers import Header
from eis2mod_pybamm.readers.tables.road_names import plain_words
from eis2mod_pybamm.readers.tables.units import Unit, parse_unit, tidy

CYCLING = ("dod", "charge_c_rate", "discharge_c_rate")
CONDITIONS = ("temperature_c", "soc", *CYCLING)
SETTINGS = (*CONDITIONS, "soc_min", "soc_max", "c_rate", "charge_a", "discharge_a")
COUNTS = ("efc", "cycles", "throughput_ah", "discharged_ah")
CAPACITIES = ("soh", "capacity_ah", "capacity_loss", "capacity_loss_ah")
RESULTS = (*CAPACITIES, "resistance_scale", "resistance_ohm", "resistance_increase")
# The other forms from which a quantity can be worked out.
FORMS = {
    "days": ("date",),
    "efc": COUNTS[1:],
    "soh": CAPACITIES[1:],
    "resistance_scale": ("resistance_ohm", "resistance_increase"),
    "charge_c_rate": ("charge_a",),
    "discharge_c_rate": ("discharge_a",),
}


class Quantity(NamedTuple):
    """A header names it if each of `patterns` is among its words, and `unless` is not."""

    dimension: str
    patterns: tuple[str, ...]
    unless: str = ""


_DAYS = {
    "d|days?|tage?n?|jours?|d[ií]as?": 1.0, "stunden?|std|heures?": 1 / 24,
    "w|wks?|weeks?|wochen?|semaines?": 7.0, "mo|mon|mths?|months?|monate?n?|mois": 365.25 / 12,
    "a|y|yrs?|years?|jahre?n?|ans": 365.25,
}  # fmt: skip
_TIME = r"\w*(time|zeit|dauer)|t|age|alter|duration|elapsed|temps|durée|tiempo"
_SPANS = r"days?|tage?|jours?|d[ií]as|hours?|stunden|weeks?|wochen?|months?|monate?|years?|jahre"
_CAPACITY = r"\w*(capacity|kapazit\w*t)|capacit[ée]|capacidad|capa?|q(dis|dch|d|max)?"
_RESISTANCE = r"""\w*(resistance|widerstand)|résistance|impedance|res|[da]c ?i?r|esr|ir
    |r(i|int|dc|s)?|soh ?r"""
_RELATIVE = r"""relative?|rel|norm(ali[sz]ed)?|normiert\w*|retention|retained|ratio|scale|factor
    |%|percent|pct"""
_LOSS = r"loss|lost|fade|fading|degradation|decay|drop|change|delta|\w*verlust"
_GROWTH = r"increase|inc|growth|rise|gain|change|delta|\w*(anstieg|zunahme)"
_SOC = r"soc|state of charge|ladezustand"
_CYCLES = r"cycles?|cyc|\w*zykl(en|us)\w*|ciclos"
_RATE = r"c ?rates?|\w*rate|current|\w*strom|c|i"
_CHARGE = r"charg(e|ing)|cha?|chg|chr?g|lade\w*"
_DISCHARGE = r"discharg(e|ed|ing)|dis|disch|dis ?chg|dch|dchg|dsg|entlade\w*"
_THROUGHPUT = r"throughput|\w*durchsatz|cum(ulat(ive|ed))?|accumulated"
_AT_CHECK_UP = "rpt|check ?up|cu|measurement|pulse|eis|reference|ref|max|min|rise|room"
_EFC = r"efcs?|fecs?|fce|efz|full cycle equivalents?|(eq\w*|äq\w*|full) (\w+ )?(cycles?|zyklen)"
_DOD = r"dod|doc|depth( of \w+)?|\w*tiefe|(delta|δ|d) ?soc|soc (swing|range|window)"
_TEMPERATURE = r"\w*temp[eé]ratur[ea]?|temp|t (° ?|deg ?)?[ckf]|t (amb|cell|storage)|celsius"
_CELL = r"(cell|batt?|battery)(id|no|name)?|zell\w*|batterie|cellule|celda|serial|barcode|specimen"
_NO_CHARGE = f"{_CYCLES}|{_TIME}|{_SPANS}|efc|fec|{_LOSS}|energy"

# The first that fits wins, so a capacity at some temperature is no temperature.
QUANTITIES = {
    "resistance_increase": Quantity("share", (rf"{_RESISTANCE}|widerstands\w+", _GROWTH)),
    "resistance_scale": Quantity("share", (_RESISTANCE, f"{_RELATIVE}|soh ?r")),
    "resistance_ohm": Quantity("impedance", (f"{_RESISTANCE}|total ohm",), _GROWTH),
    "discharged_ah": Quantity(
        "charge", (f"{_THROUGHPUT}|discharged(?! cap)", _DISCHARGE), _NO_CHARGE
    ),
    "throughput_ah": Quantity("charge", (f"{_THROUGHPUT}|total m?ah",), _NO_CHARGE),
    "capacity_loss": Quantity(
        "share", (rf"{_CAPACITY}|soh|fade|\w*verlust|^loss|^degradation", _LOSS), "rate"
    ),
    "capacity_loss_ah": Quantity("charge", (rf"{_CAPACITY}|fade|\w*verlust", _LOSS)),
    "soh": Quantity(
        "share", (f"soh|state of health|retention|{_CAPACITY}", f"soh|health|{_RELATIVE}"), _LOSS
    ),
    "capacity_ah": Quantity("charge", (f"{_CAPACITY}|^m?ah$",), _LOSS),
    "efc": Quantity("count", (f"{_EFC}|vollzyklen",)),
    "dod": Quantity("share", (_DOD,)),
    "soc_min": Quantity("share", (_SOC, "min|minimum|low|lower|bottom")),
    "soc_max": Quantity("share", (_SOC, "max|maximum|high|upper|top")),
    "soc": Quantity("share", (_SOC,), _AT_CHECK_UP),
    "discharge_a": Quantity("current", (_RATE, _DISCHARGE, "m?a"), _AT_CHECK_UP),
    "charge_a": Quantity("current", (_RATE, _CHARGE, "m?a"), _AT_CHECK_UP),
    "discharge_c_rate": Quantity("rate", (_RATE, _DISCHARGE), _AT_CHECK_UP),
    "charge_c_rate": Quantity("rate", (_RATE, _CHARGE), _AT_CHECK_UP),
    "c_rate": Quantity("rate", ("c ?rates?|^rate",), _AT_CHECK_UP),
    "temperature_c": Quantity("temperature", (_TEMPERATURE,), _AT_CHECK_UP),
    "date": Quantity("label", (r"date( ?time)?|\w*datum|time ?stamp|fecha",)),
    "days": Quantity("time", (f"{_TIME}|{_SPANS}",), f"{_CHARGE}|{_DISCHARGE}|rest|pulse"),
    "cycles": Quantity("count", (rf"{_CYCLES}|n ?cyc\w*",), "type|mode|protocol|profile"),
    "cell": Quantity("label", (_CELL,), "type|chemistry|format|model"),
}
# These may as well number the rows, so they name the cell only where their values repeat.
MAYBE_CELL = "(id|name|sample|probe|label|test|series|channel|condition|group)( id| name| no)?"

_OTHER_QUANTITY = r"""sd|stdev|stddev|(?<!zeit )(?<!in )std|sigma|deviation|err|error|uncertainty
    |noise|fit|fitted|predicted|model|simulated|nominal|nom|rated|initial|bol|start|end|limit|self
    |energy|voltage|power|efficiency|per|interval|step|last|previous|next|nenn\w*"""
_OTHER_UNIT = r"[mk]?(ah|wh|v|a|ohms?|ω)|%"
_PREFERRED = f"storage|ag(e)?ing|mean|average|avg|{_DISCHARGE}|total|days?"
_FILLER = rf"""{_PREFERRED}|of|in|at|the|id|no|nr|num|number|name|count|index|n|cell|battery|test|c
    |measured|actual|remaining|residual|internal|ohmic|dc|ac|cycle|cycles|cycling|calendar|chamber
    |ambient|oven|set|mid|cum|cumulative|elapsed|check ?up|rpt|value|full|equivalent|capacity|pulse
    |{_CHARGE}|mittlere?r?|anzahl|stored|on|deg|°|\d+
    |meas|exp|experiment(al)?|obs|observed|true|real|ist|gemessene?"""
_BARE_UNITS = {
    "days": "d|h|hrs?|wks?",
    "temperature_c": "(°|deg) ?[cf]",
    "resistance_ohm": "m?ohms?|m?ω",
}
# The point at which a result was measured, as in DCIR 10 s at 50 % SoC.
_POINT = (
    r"(?i)c/\d+|(?<![a-z\d])\d+([.,]\d+)?\s*(% ?soc|%|(°|deg)? ?c|m?s|sec|k?hz)(?![a-z])"
    r"|(?<=.)soc ?\d+ ?%?"
)
_MIXED_CASE = r"S[oO][CH]|D[oO][DC]|B[oO]L|(?<![a-z])[mkuμ](Ah?|Wh|V|Ohms?|Ω)"


class Meaning(NamedTuple):
    """Of several columns, that of the lowest `rank` is read. `unknown` words leave doubt."""

    quantity: str
    rank: float
    unknown: tuple[str, ...] = ()


def forms_of(quantities: Collection[str]) -> set[str]:
    return {form for each in quantities for form in (each, *FORMS.get(each, ()))}


def stating(key: str) -> str:
    """How to state a value beside the table, as a keyword and as a flag."""
    return f"{key}= (--{re.sub('_(c|ah)$', '', key).replace('_', '-')})"


def unit_of(text: str, dimension: str) -> Unit | None:
    """To days, °C, a fraction, Ah, A or ohms."""
    if dimension == "time":
        for spellings, days in _DAYS.items():
            if re.fullmatch(spellings, text.lower()):
                return Unit(days)
        unit = parse_unit(text, "time")
        return unit and Unit(unit.scale / 86_400)
    if dimension in ("rate", "count"):
        spellings = "c|1/h" if dimension == "rate" else f"{_CYCLES}|efc|fec"
        return Unit(1.0) if re.fullmatch(spellings, text.lower()) else None
    if dimension == "label" or (dimension == "charge" and text.lower() in ("c", "as")):
        return None
    return parse_unit(text, "soc" if dimension == "share" else dimension)


def header_unit(header: Header, dimension: str) -> str:
    if _whole(header) == "temperature_c":
        return ""  # the values may yet show kelvin
    words = _words(_whole(header)).split()
    return next((word for word in words[::-1] if _is_unit(word, dimension)), "")


def meaning_of(header: Header) -> Meaning | None:
    return _meaning(_whole(header))


def mentions(text: str, quantity: str) -> bool:
    """Whether the text has the words of a quantity, whatever else it has."""
    words = f"{_words(text)} {re.sub('[^a-z]+', ' ', text.lower())}"  # with the SoC of SoC50
    return all(_search(each, words) for each in QUANTITIES[quantity].patterns)


@lru_cache(maxsize=4096)
def _meaning(text: str) -> Meaning | None:
    if text in QUANTITIES:
        return Meaning(text, -1)
    words = _words(text)
    if re.fullmatch("(storage |ag(e)?ing |cell |chamber |test )?t", words) and "T" in text:
        return Meaning("temperature_c", 0)  # a time is a small t
    if len(text) > 80 or _search(_OTHER_QUANTITY, words):
        return None
    for name, (dimension, patterns, unless) in QUANTITIES.items():
        if not all(_search(each, words) for each in patterns) or _search(unless, words):
            continue
        rest = re.sub(_bounded("|".join((*patterns, _FILLER))), " ", words).split()
        unknown = tuple(word for word in rest if not _is_unit(word, dimension))
        units = [word for word in words.split() if re.fullmatch(_OTHER_UNIT, word)]
        if all(_is_unit(word, dimension) for word in units) and not (unknown and name == "cell"):
            return Meaning(name, len(unknown) + (0 if _search(_PREFERRED, words) else 0.5), unknown)
    bare = (name for name, units in _BARE_UNITS.items() if re.fullmatch(units, words))
    return next((Meaning(name, 1, (words,)) for name in bare), None)


def _is_unit(word: str, dimension: str) -> bool:
    return not word.isdigit() and unit_of(word, dimension) is not None


def _whole(header: Header) -> str:
    """The header with any unit from the row below it."""
    if header.unit == "s" and header.text.endswith("s"):
        return header.text  # a plural, as in cycles
    is_apart = header.unit and not _search(re.escape(_words(header.unit)), _words(header.text))
    return f"{header.text} ({header.unit})" if is_apart else header.text


@lru_cache(maxsize=4096)
def _words(text: str) -> str:
    text = re.sub(r"(?i)(/|of) ?(initial|nominal|rated|bol)", " relative", text).replace(
        "Δ", "delta "
    )
    text = re.sub(r"(?i)\b([qrc]) ?/ ?\1_?(0|bol|init\w*|nom\w*)\b", r"\1 relative", tidy(text))
    text = re.sub(r"(?i)^c relative", "q relative", re.sub(_POINT, " ", text))
    text = re.sub(r"(?i)(since|from|to|of)[ _](the )?(start|begin\w*|bol|initial|new)", " ", text)
    # These would be taken apart at their capitals.
    words = plain_words(re.sub(_MIXED_CASE, lambda found: f" {found[0].lower()} ", text))
    return re.sub(r"\b(so(?= [ch]\b)|do(?= [dc]\b)|m(?= (ah|ohms?)\b)) ", r"\1", words)


def _bounded(pattern: str) -> str:
    return r"(?<!\S)(" + re.sub(r"\n *", "", pattern) + r")(?!\S)"


def _search(pattern: str, words: str) -> bool:
    return bool(pattern and re.search(_bounded(pattern), words))
