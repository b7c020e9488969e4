"""A header's name, unit and sign, and the roles that it could play."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from eis2mod_pybamm.readers.options import CORE
from eis2mod_pybamm.readers.tables.units import is_c_rate, is_unit, parse_unit, tidy
from eis2mod_pybamm.readers.tables.vocabulary import (
    CURRENT_ROLES,
    DIMENSION_OF,
    MEANINGS,
    NAMES,
    NOT_MEASURED,
    STEMS,
)
from eis2mod_pybamm.readers.tables.words import (
    RANK_UNKNOWN_WORD,
    Guess,
    guess_name,
    has_decoy,
    split_words,
)

RANK_BY_STEM = 200
_RANK_NUMBERED = 100
_RANK_BARE_UNIT = 220
_RANK_UNKNOWN_UNIT = 300
_MEASURED = frozenset(("meas", "measured", "exp", "expt", "experimental", "actual"))
# Other single letters, such as C and D, more often just count the columns.
_BARE_LETTERS = ("A", "V", "W", "s", "h")


@dataclass(frozen=True)
class Header:
    """`key` is the name in the vocabulary's spelling. `unit` is as written, or empty.

    `guess` is what its words suggest, if the vocabulary does not list the name.
    """

    text: str
    key: str
    unit: str
    negated: bool
    guess: Guess | None = None

    @property
    def core(self) -> str:
        """The listed name that it stands for: `time` for timeVec."""
        return self.guess.name if self.guess else self.key

    @property
    def is_bare_unit(self) -> bool:
        return self.guess is not None and self.guess.rank == _RANK_BARE_UNIT


def spelling(text: str) -> str:
    """The text without what people vary: case, spaces and punctuation."""
    return re.sub(r"[\s_.,:#~()\[\]{}<>\\$-]", "", tidy(text).lower().replace('"', "''"))


@lru_cache(maxsize=8192)
def parse_header(text: str, unit_cell: str = "") -> Header:
    """Take a header apart. `unit_cell` is the cell below it in a row of units."""
    shown = " ".join(text.split())
    bare = tidy(shown[:200]).lstrip("~#%'= ")
    name = re.sub(r"(?i)^(-|minus|neg(ative)?(?![a-z]{6}))[\s_]*", "", bare)
    splits = [(spelling(part), unit.strip()) for part, unit in _splits(name)]
    key, unit = next(
        (split for split in splits if split[0] in MEANINGS),
        next((split for split in splits if is_unit(split[1])), splits[0]),
    )
    below = tidy(unit_cell).strip("[](){} ")
    unit, below = ("" if each in ("-", "#") else each for each in (unit or below, below))
    if is_c_rate(unit) and any(
        each.role in ("current", "c_rate") for each in MEANINGS.get(key, ())
    ):
        key, unit = "crate", ""
    header = Header(shown, key, unit, name != bare)
    if min(_listed_roles(header).values(), default=_RANK_UNKNOWN_UNIT) < _RANK_UNKNOWN_UNIT:
        return header
    guess = guess_name(name, _splits, below) or _by_unit_alone(name.strip("[](){} "))
    if guess is None or (guess.rank == RANK_UNKNOWN_WORD and _role_by_stem(header)):
        return header
    return replace(header, unit=guess.unit, negated=header.negated != guess.negated, guess=guess)


def _by_unit_alone(text: str) -> Guess | None:
    """What a column holds that is headed `mA` or `[s]`."""
    if text in _BARE_LETTERS or (text[1:] and not text[0].isdigit()):
        for role in ("time", "current", "voltage", "power", "temperature"):
            if parse_unit(text, role) and (
                role != "temperature" or re.match("(?i)°|deg|cel", text)
            ):
                return Guess(role, ((role, 0),), _RANK_BARE_UNIT, text, False)
    return None


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read the text as a name and a unit, the likeliest first."""
    yield name, ""
    if bracketed := re.fullmatch(r"(.+?)[(\[{]([^()\[\]{}]*)[)\]}]([\s_]*\d*)", name):
        yield bracketed[1] + bracketed[3], bracketed[2]
    if parted := re.fullmatch(r"(.+?)(?:/|#|,| in )(.+)", name):
        yield parted[1], parted[2]
    for gap in reversed(list(re.finditer(r"[\s_.]+", name))[-2:]):
        if is_unit(name[gap.end() :]) and name[gap.end() :] != "1":
            yield name[: gap.start()], name[gap.end() :]
    for cut in range(max(4, len(name) - 4), len(name)):
        if name[:cut].lower() in MEANINGS and name[cut:].isalpha() and is_unit(name[cut:]):
            yield name[:cut], name[cut:]


@lru_cache(maxsize=8192)
def roles_of(header: Header) -> Mapping[str, float]:
    """The roles that a header could play, each with its rank: lower is better."""
    if not header.guess:
        roles = _listed_roles(header) or _role_by_stem(header)
    else:
        roles = {role: header.guess.rank + order for role, order in header.guess.roles}
    if _MEASURED.intersection(map(str.lower, split_words(header.text))):
        # Beside it, the plain name is a model's or a set point.
        for role in roles.keys() & {"current", "voltage", "temperature"}:
            if roles[role] < RANK_BY_STEM:
                roles[role] = min(roles[role], MEANINGS[role][0].rank - 0.5)
    return roles


def _listed_roles(header: Header) -> dict[str, float]:
    key, penalty = header.key, 0.0
    unnumbered = key.rstrip("0123456789")
    if key not in MEANINGS and (len(unnumbered) > 1 or unnumbered in ("t", "u", "v", "i")):
        key, penalty = unnumbered, _RANK_NUMBERED
    if header.text == "T":
        penalty += 0.5  # beside a t, it is the temperature
    roles: dict[str, float] = {}
    for meaning in MEANINGS.get(key, ()):
        dimension = DIMENSION_OF.get(meaning.role)
        if meaning.role == "time" and key == "t" and key != header.key:
            continue  # T1 is a thermocouple
        if not header.unit or (dimension is None and header.unit == "1"):
            if not meaning.needs_unit:
                roles[meaning.role] = meaning.rank + penalty
        elif dimension and parse_unit(header.unit, dimension):
            roles[meaning.role] = meaning.rank + penalty
        elif not (meaning.needs_unit or is_unit(header.unit)):
            roles[meaning.role] = meaning.rank + _RANK_UNKNOWN_UNIT
    return roles


def _role_by_stem(header: Header) -> dict[str, float]:
    if header.key not in MEANINGS and not re.search(NOT_MEASURED, header.key):
        for role, stem in STEMS.items():
            dimension = DIMENSION_OF[role]
            fits = parse_unit(header.unit, dimension) if header.unit else dimension == "temperature"
            if fits and re.search(stem, header.key) and not has_decoy(header.text, role):
                return {role: RANK_BY_STEM}
    return {}


def find_column(headers: Sequence[Header], wanted: str | int) -> int | None:
    """The column that a user names: by its header, with or without the unit, or by its number."""
    text = " ".join(str(wanted).split())
    typed = parse_header(text)
    tests = (
        lambda header: header.text == text,
        lambda header: header.text.lower() == text.lower(),
        lambda header: header.key == typed.key and header.unit.lower() == typed.unit.lower(),
        lambda header: header.key == typed.key and not typed.unit,
    )
    if isinstance(wanted, str) and text:
        for test in tests:
            for index, header in enumerate(headers):
                if test(header):  # type: ignore[no-untyped-call]
                    return index
    numbered = text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(headers)
    return int(text) - 1 if numbered else None


def assign_roles(
    headers: Sequence[Header],
    stated: Mapping[str, str | int],
    refuted: Container[tuple[str, int]] = (),
    cores: Sequence[int] = (),
) -> dict[str, list[int]]:
    """For each role, the columns that could play it, the best first. No column plays two.

    `refuted` are the roles and columns that the values speak against. `cores` are sensors inside
    the cell, where the caller tells those from the other temperatures.
    """
    roles = {
        role: [index]
        for role, wanted in stated.items()
        if (index := find_column(headers, wanted)) is not None
    }
    taken = {index for (index,) in roles.values()}
    inside = [index for index in cores if index not in taken and (CORE, index) not in refuted]
    if inside and CORE not in stated:
        roles[CORE] = inside
    taken.update(inside)
    has_b = any(header.text == "B" for header in headers)  # so an A is no ampere
    offers: dict[str, list[tuple[float, int]]] = {}
    for index, header in enumerate(headers):
        for role, rank in roles_of(header).items():
            if (role, index) not in refuted and not (header.text == "A" and has_b):
                offers.setdefault(role, []).append((rank, index))
    for role in NAMES:
        free = [index for _, index in sorted(offers.get(role, ())) if index not in taken]
        if free and role not in stated:
            roles[role] = free
            taken.add(free[0])
    return roles


def holds_spectra(roles: Mapping[str, object]) -> bool:
    pairs = ({"real", "imaginary"}, {"modulus", "phase"})
    return "frequency" in roles and any(pair <= roles.keys() for pair in pairs)


def holds_series(roles: Mapping[str, object]) -> bool:
    timed = roles.keys() & {"time", "date", "step_time"}
    return bool(timed and roles.keys() & {*CURRENT_ROLES, "power"})


def holds_ocv(roles: Mapping[str, object]) -> bool:
    return "soc" in roles and ("ocv" in roles or "voltage" in roles)
