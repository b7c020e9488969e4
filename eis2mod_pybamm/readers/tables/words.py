"""What a name from somebody's own script stands for, by its words: `timeVec`, `V_data`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from eis2mod_pybamm.readers.tables.units import is_unit, parse_unit
from eis2mod_pybamm.readers.tables.vocabulary import (
    DIMENSION_OF,
    IMPEDANCE_PARTS,
    IMPLIED_UNITS,
    MEANINGS,
    Meaning,
)

# By the least telling word beside the quantity. They interleave with the ranks in headers.py.
_RANK_OF_CELL = 60
_RANK_FILLER = 150
_RANK_DERIVED = 210
RANK_UNKNOWN_WORD = 230
RANK_SIMULATED = 250
_MOST_WORDS = 8


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_RANKS = {
    word: rank
    for rank, words in {
        _RANK_OF_CELL: "cell bat batt battery terminal term meas measured measurement actual act",
        _RANK_FILLER: """vec vect vector data dat arr array list series values value vals val col
            column raw exp expt experiment experimental test log logged rec recorded obs observed
            true signal sig trace hist history all full my the of in at df tbl table out output
            result results res pts points samples axis grid lut bp dc eis part pack module ch
            channel sensor surf surface skin read reading profile input rel""",
        _RANK_DERIVED: """mean avg ave average averaged median filt filtered smooth smoothed interp
            resampled corrected clean""",
        RANK_UNKNOWN_WORD: "load app applied",
        RANK_SIMULATED: """sim simu simul simulated simulation model modelled modeled mdl fit
            fitted est estimate estimated pred predicted prediction hat calc calculated ecm ekf""",
    }.items()
    for word in words.split()
}
# Settings, summaries, differences, other scales and other sensors.
_DECOYS = _set(
    """set setpoint sp cmd demand request req target limit limits lim max min maximum minimum range
    start end stop init initial final cutoff threshold thresh nom nominal rated upper lower delta
    diff difference drop rise increment inc interval period constant const offset gain scale scaled
    factor coeff coefficient slope grad gradient rate ratio err error errors residual resid std
    stdev sd sigma variance noise ripple rms peak amplitude ac norm normalised normalized density
    specific per adc counts ticks flag shunt supply anode cathode ref reference efficiency loss
    timeout"""
)
# These speak against a guess by words, but not against a full name beside its unit.
_WEAK_DECOYS = _set("d aux electrode pos neg ln lg sum low high last prev next id idx index no num")
_FREQUENCY_DOMAIN = frozenset(("frequency", *IMPEDANCE_PARTS))
_LABELS = _set("sweep step mode")
_ALLOWED = {
    "ref": _set("soc ocv"), "reference": _set("soc ocv"), "aux": _set("temperature ambient"),
    "neg": _set("imaginary phase"), "set": _set("frequency"), "shunt": _set("current"),
    **dict.fromkeys(("id", "idx", "index", "no", "num", "nr", "number"), _LABELS),
}  # fmt: skip
# Short forms that are too vague for the vocabulary, where no values check them.
_SHORT_FORMS = {
    "vol": "voltage", "pot": "potential", "crnt": "current", "pwr": "power", "cyc": "cycle",
    "times": "time", "currents": "current", "voltages": "voltage", "freqs": "freq",
    "frequencies": "frequency", "temperatures": "temperature", "socs": "soc", "ocvs": "ocv",
    "amb": "ambient", "env": "ambient", "environment": "ambient", "oven": "chamber",
    "room": "ambient", "imp": "impedance", "ph": "phase", "duration": "time",
    "vt": "voltage", "ut": "voltage", "workingelectrode": "ewe", "counterelectrode": "ece",
}  # fmt: skip
_NEED_A_UNIT = _set("r x resistance")
# A table cannot be read without these, so they are worth a guess beside unknown words.
_ESSENTIAL = _FREQUENCY_DOMAIN | _set("time current voltage power soc ocv")
_KNOWN = {*_RANKS, *_DECOYS, *_WEAK_DECOYS, *_ALLOWED, *_SHORT_FORMS, *MEANINGS} - {"d"}

# The condition of a measurement, as in OCV_25C, OCV at -10 degC or Zre_soc50.
_CONDITION = re.compile(
    r"(?i:(?<![a-z])(?:m|n|p|neg|minus|t|soc)_?)?[-+]?\d+(?:[.,p]\d+)?[\s_]*"
    r"(?:(?:°|º|[dD]eg)[\s_]*[cCF]?|[cCKF%]|pct)(?![a-z])|(?i:(?<=[\W_])(?:t|soc)-?\d+)"
)
_CAMEL_CASE = re.compile(r"[A-Z]+(?![a-z])['|]*|\|?[A-Z]?[^A-Z]+|[A-Z]")


@dataclass(frozen=True)
class Guess:
    """`name` is a listed one. Each of `roles` comes with its order among guesses of one `rank`."""

    name: str
    roles: tuple[tuple[str, float], ...]
    rank: int
    unit: str
    negated: bool


def split_words(text: str) -> list[str]:
    """The words between signs, digits and changes of case, and those written as one."""
    words: list[str] = []
    for token in re.findall(r"(?:[^\W\d_]|['|%°])+", text.replace('"', "''")):
        if is_unit(token):
            words.append(token)
        elif joined := _unglued(token):
            words += joined
        else:
            token = token.replace("SoC", "Soc")
            unit = re.search(r"(?<=[a-z]{3})(m[AV]h?|[km]?Hz|mOhms?)$", token)
            for piece in _CAMEL_CASE.findall(token[: unit.start()] if unit else token):
                words += _unglued(piece) or [piece]
            words += [unit[0]] if unit else []
    return words


def _unglued(token: str) -> list[str]:
    """One known word, or two as in `timevec` and `Vmeas`."""
    lower = token.lower()
    if lower in _KNOWN:
        return [token]
    for cut in range(len(token) - 3, 0, -1):
        if lower[:cut] in _KNOWN and lower[cut:] in _KNOWN:
            return [token[:cut], token[cut:]]
    return []


def has_decoy(text: str, role: str) -> bool:
    """Whether a word says that the column is something other than the measured quantity."""
    words = {word.lower() for word in split_words(text)}
    return any(role not in _ALLOWED.get(word, ()) for word in words & _DECOYS)


def guess_name(
    text: str, splits: Callable[[str], Iterable[tuple[str, str]]], unit_below: str
) -> Guess | None:
    """The best guess among the `splits` of a header into a name and a unit."""
    if len(text) > 80 or not re.search(r"[^\W\d_]", text):
        return None
    plain = re.sub(r"[(\[{]\s*[)\]}]", "", _CONDITION.sub(" ", text)).strip(" _@,")
    for whole in dict.fromkeys((plain, text)):
        ways = [(name, unit.strip()) for name, unit in splits(whole) if is_unit(unit)]
        for name, unit in (*ways, (whole, unit_below)):
            guess = _guess(name, unit)
            # In Temp_1_F the F is the unit.
            if guess and (whole == text or DIMENSION_OF.get(guess.roles[-1][0]) != "temperature"):
                return guess
    return None


@lru_cache(maxsize=8192)
def _guess(name: str, unit: str) -> Guess | None:
    words = split_words(name)
    if len(words) > _MOST_WORDS:
        return None
    found = (_with_core(words, core, places, unit) for core, places in _cores(words))
    best = min(filter(None, found), key=lambda guess: guess.rank, default=None)
    if best is None or (best.rank == RANK_UNKNOWN_WORD and re.search(r"[(\[/]", name)):
        return None  # the unknown word may be a unit
    numbered = best.rank == _RANK_OF_CELL and re.search(r"\d", name)
    return replace(best, rank=_RANK_FILLER) if numbered else best


def _cores(words: Sequence[str]) -> Iterator[tuple[str, Sequence[int]]]:
    """Each listed name that neighbouring words spell, with their places. The longest come first."""
    lower = [word.lower() for word in words]
    every = list(range(len(words)))
    telling = [place for place in every if lower[place] not in _RANKS]
    for size in range(len(words), 0, -1):
        for places in (
            row[start : start + size]
            for row in (every, telling)
            for start in range(len(row) - size + 1)
        ):
            if not set(places) & set(telling):
                continue
            written = [lower[place] for place in places]
            full = [_SHORT_FORMS.get(word, word) for word in written]
            for parts in (written, full, full[::-1]):
                core = _SHORT_FORMS.get("".join(parts), "".join(parts))
                # A time step is no step time.
                if core in MEANINGS and (parts in (written, full) or "step" not in parts):
                    yield core, places


def _with_core(words: Sequence[str], core: str, places: Sequence[int], unit: str) -> Guess | None:
    """The guess that the words at `places` name the quantity, if all others agree with it."""
    options = [
        (meaning, *found)
        for meaning in MEANINGS[core]
        if (found := _beside(words, core, places, meaning, unit))
    ]
    if not options:
        return None
    _, rank, unit = min(options, key=lambda option: option[1])
    late = 0.5 if words[places[0]] == "T" else 0.0  # beside a t, it is the temperature
    roles = tuple(
        (meaning.role, meaning.rank / 100 + (late if meaning.role == "time" else 0))
        for meaning, *found in options
        if found == [rank, unit]
    )
    return Guess(core, roles, rank, unit, "neg" in map(str.lower, words))


def _beside(
    words: Sequence[str], core: str, places: Sequence[int], meaning: Meaning, unit: str
) -> tuple[int, str] | None:
    """The rank and the unit that the other words give the role, or None if one rules it out."""
    role, dimension = meaning.role, DIMENSION_OF.get(meaning.role)
    rank = _RANK_OF_CELL if len(places) < len(words) else _RANK_FILLER
    has_unit_word, is_short = False, len(places) == 1 and len(words[places[0]]) < len(core)
    for place, word in enumerate(words):
        lower = word.lower()
        if place in places:
            continue
        could_be_unit = place > places[0] or (len(word) > 1 and lower not in _DECOYS)
        if dimension and could_be_unit and parse_unit(word, dimension):
            if unit and parse_unit(unit, dimension) != parse_unit(word, dimension):
                return None
            unit, has_unit_word = word, True
        elif role in _ALLOWED.get(lower, ()):
            rank = max(rank, _RANK_FILLER if role in _LABELS else _RANK_DERIVED)
        elif lower in _RANKS and not (lower == "log" and role in _FREQUENCY_DOMAIN):
            rank = max(rank, _RANKS[lower])
        elif place == 0 and lower == "current" and role in ("time", "soc"):
            rank = max(rank, _RANK_DERIVED)  # the present one
        elif has_unit_word or is_short or not _may_be_unknown(lower, core, role):
            return None  # after a unit, a word is more of it, as in mA_cm2
        else:
            rank = max(rank, RANK_UNKNOWN_WORD)
    if unit:
        return (rank, unit) if dimension and parse_unit(unit, dimension) else None
    needs_unit = meaning.needs_unit or core in _NEED_A_UNIT
    return None if needs_unit else (rank, "")


def _may_be_unknown(word: str, core: str, role: str) -> bool:
    """Whether a quantity's name still counts beside a word that says nothing we know."""
    if role not in _ESSENTIAL or core in IMPLIED_UNITS or is_unit(word):
        return False
    if len(core) < 4 and core not in ("soc", "ocv", "zre", "zim"):
        return False
    return word == "charge" or not (word in _KNOWN or word in _WEAK_DECOYS)
