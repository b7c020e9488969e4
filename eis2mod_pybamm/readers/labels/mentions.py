"""Each number in one name that could be a temperature, and what speaks against it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

RANGE_C = (-60.0, 100.0)
LEAST_C = 5.0  # 1 to 4 are C-rates or counts far more often than temperatures

_GAP = "|"  # put between words that were run together; no Windows name holds one
_WORDS = (
    "p?eis|geis|soc|ocv|hppc|gitt|cell|test|temp(?:eratur(?:e)?)?|pulses?|(?:dis)?charge|minus|neg"
    "|dis|chg|run|rest|cycle|fresh|aged|udds|us06"
)
_STAMP = r"(?<!\d)(?:\d{4}-?\d\d-?\d\d|\d\d[-.]\d\d[-.]\d{2,4})T\d\d(?:[-_:.h]?\d\d){1,2}"
_MENTION = re.compile(
    r"(?P<lead>(?<![a-z])t(?:emp(?:erature?)?|_?\|?(?:amb|cell))?\|?[ _]?[=:]?[ _]?)?"
    r"(?P<sign>[-−+]|(?<![a-z])(?:neg|minus)\|?[ _]?|(?<![a-z])[nm]|(?<=(?<![a-z])t)[nm])?"
    r"(?<!\d)(?<!\d\.)(?P<digits>\d+(?:\.\d+)?|\d[,p]\d\d?|\d\d[,p]\d|[23]\d\d[,p]\d\d?)(?![.,p]?\d)"
    r"(?:[ _|]?(?P<degrees>(?:[°º˚?\ufffd]|â°|deg(?:rees?)?|grad)[ _|]?(?:celsius|[cf])?"
    r"|℃|℉|celsius|[do]\|?c)(?![a-z])"
    r"|[ _]?(?P<letter>[ck])(?![a-z]|\d+(?![\d.]*\|?(?:soc|%|pct|c(?![a-z])))"
    r"|[ _|-]?(?:rate|over|hz|ohm|wh|pa(?![a-z])))"
    r"|(?![a-z%]))"
)
# A letter or a word for the sign, and no unit. P45B is a cell, and 2P3S a pack.
_SIGNED = re.compile(
    r"(?<![^\W_])(?P<sign>[nmp]|(?:neg|minus|pos|plus)\|?[ _]?)(?P<digits>\d\d?)"
    r"(?!(?!soc\|?\d)[^\W_]|[.,]\d|%)"
)
_NAMED = (
    r"(?:sample|batch|lot|part|page|so[ch]|(?<![a-z])(?:no|nr|id)|moli\|?cel|inr.?\d{5})[\W_]?$"
)
_RATE_WORD = r"(?:(?:dis)?charg(?:e|ing)|(?<![a-z])(?:disch|dis|d?chg|dch|cha|cc|c?rate|pulses?))"
_COUNTED = (
    r"(?<![a-z])(?:cell|zelle|ch|chan|channel|no|nr|id|sample|batch|lot|run|cycle|rpt)\|?$"
    r"|\d[a-f]+$|\d{5}$"  # a hash, or a type such as ICR18650-26C
)


@dataclass(frozen=True)
class Mention:
    """`celsius` takes a `hyphen`, which may be a minus or only a separator, for a separator.

    `form` is "degrees" where the unit or a word leaves no doubt, "C" for 10C, "T" for T10, and
    "sign" for N10. `before` is the name up to the number and its sign, which a series shares.
    """

    text: str
    celsius: float
    form: Literal["degrees", "C", "T", "sign"]
    before: str
    hyphen: bool = False
    by_rate_word: bool = False
    counted: bool = False  # run into a word such as cell or channel


def with_gaps(name: str) -> str:
    """The name in lower case, with a mark between the words that it runs together."""
    name = re.sub(_STAMP, _GAP, name.replace("–", "-"))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d[CK])(?=[A-Z][a-z])", _GAP, name).lower()
    name = name.replace(f"so{_GAP}c", "soc")
    name = re.sub(rf"({_WORDS})(?=(?:[tnmp]|temp|neg|minus)?-?\d)", rf"\1{_GAP}", name)
    return re.sub(rf"(?<=\d)((?:deg|°)?c|k)(?={_WORDS})", rf"\1{_GAP}", name)


@lru_cache(maxsize=8192)
def mentions_in(name: str) -> tuple[Mention, ...]:
    spaced = with_gaps(name)
    found = (_mention(match, spaced) for match in _MENTION.finditer(spaced))
    return tuple(each for each in found if each and RANGE_C[0] <= each.celsius <= RANGE_C[1])


def signs_in(name: str) -> Iterator[Mention]:
    """Each N25 or P45. Most such words are names, so only the other names can tell."""
    spaced = with_gaps(name)
    for match in _SIGNED.finditer(spaced):
        before, text = spaced[: match.start()], match[0].replace(_GAP, "")
        if not any(text in each.text for each in mentions_in(name)):
            value = float(match["digits"]) * (1 if text[0] == "p" else -1) + 0.0
            yield Mention(text, value, "sign", before, counted=bool(re.search(_NAMED, before)))


def _mention(match: re.Match[str], name: str) -> Mention | None:
    lead, sign, degrees, letter = (
        match[part] or "" for part in ("lead", "sign", "degrees", "letter")
    )
    before = name[: match.start()] + lead
    if not (lead or degrees or letter) or re.search(r"so[ch]\|?$", before):
        return None
    value = float(re.sub("[,p]", ".", match["digits"]))
    text = match[0].replace(_GAP, "")
    if letter == "k":
        # 298K stands for 25 °C, not for 24.85.
        celsius = round(value - 273.15, 2 if value % 1 else 0) + 0.0
        return Mention(text, celsius, "degrees", before)
    hyphen = sign == "-" and bool(re.search(r"[^\W_]\|?$|[)%\]]$", before))
    if sign not in ("", "+") and not hyphen:
        value = 0.0 - value
    if degrees.endswith(("f", "℉")):
        return Mention(text, round((value - 32) / 1.8, 1), "degrees", before)
    is_named = re.search("emp|amb|[=:]", lead) and not 0 < value < LEAST_C  # temp_1 counts
    if degrees or (lead and letter) or is_named:
        return Mention(text, value, "degrees", before, hyphen)
    if lead:
        return Mention(text, value, "T", before, hyphen)
    if value == 5 and re.search(r"(?<![^\W_])0[_-]$", before + sign):
        return None  # 0_5C is C/2
    by_rate_word = re.search(rf"{_RATE_WORD}[ _|]?$", before) or re.match(
        rf"[ _|-]?{_RATE_WORD}", name[match.end() :]
    )
    counted = bool(re.search(_COUNTED, before)) and (not sign or before[-1].isdigit())
    counted |= text.endswith("_c")  # as in cell_12_C
    return Mention(text, value, "C", before, hyphen, bool(by_rate_word), counted)
