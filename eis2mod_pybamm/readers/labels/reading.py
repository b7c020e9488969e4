"""The temperature of each name in a set, where the other names help to settle what one means."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from eis2mod_pybamm.readers.labels.mentions import LEAST_C, Mention, mentions_in, signs_in

_MOST_C_RATE = 20.0  # of a power cell's data sheet
_COLDEST_USUAL_C, _COLDEST_C = -20.0, -40.0  # of a data sheet, and of a common climate chamber
_HOTTEST_C = 85.0  # at which cells are tested
_ROOM_C = (20.0, 27.0)
_SET_POINT_STEP_K = 5.0
_SELF_HEATING_K = 4.5


@dataclass(frozen=True)
class Label:
    """`parts` are the thing's own name and then those of its folders, from the nearest.

    `most_c_rate` is the highest C-rate that the thing could be named after.
    """

    parts: tuple[str, ...]
    most_c_rate: float = math.inf
    measured_c: float | None = None


@dataclass(frozen=True)
class Reading:
    """`ambiguity` says what else the name could mean."""

    celsius: float | None = None
    ambiguity: str = ""


@dataclass
class _Series:
    """The mentions that stand at one place in names that start alike."""

    mentions: set[Mention] = field(default_factory=set)
    measured: set[tuple[Mention, float]] = field(default_factory=set)

    def values(self, form: str) -> list[float]:
        return sorted({each.celsius for each in self.mentions if each.form == form})


def temperatures_of(labels: Sequence[Label]) -> list[Reading]:
    series: dict[tuple[int, str], _Series] = {}
    for label in labels:
        for _, mention, key in _placed(label):
            own = series.setdefault(key, _Series())
            own.mentions.add(mention)
            if label.measured_c is not None:
                own.measured.add((mention, label.measured_c))
    plain = {each.celsius for own in series.values() for each in own.mentions if _is_plain(each)}
    plain |= {_set_point(each.measured_c) for each in labels if each.measured_c is not None}
    return [_reading(label, series, plain) for label in labels]


def _placed(label: Label) -> Iterator[tuple[int, Mention, tuple[int, str]]]:
    for place, part in enumerate(label.parts):
        for mention in (*mentions_in(part), *signs_in(part)):
            start = re.sub(r"\d+", "0", mention.before).replace("|", "").rstrip("-_ ")
            yield place, mention, (len(label.parts) - place, start + "±" * (mention.form == "sign"))


def _is_plain(mention: Mention) -> bool:
    return mention.form in ("degrees", "C") and not mention.hyphen


def _set_point(celsius: float) -> float:
    return _SET_POINT_STEP_K * round(celsius / _SET_POINT_STEP_K)


def _reading(label: Label, series: dict[tuple[int, str], _Series], plain: set[float]) -> Reading:
    """The nearest name wins, unless its number may be something else and another's may not."""
    offers: list[tuple[tuple[int, int, bool], Reading, Mention]] = []
    passed_over = ""
    for place, mention, key in _placed(label):
        rival, is_taken = _rival(mention, series[key], label)
        if is_taken:
            signed = _signed(mention, series[key], label, label.parts[place], plain)
            rival = rival if signed.celsius == mention.celsius else ""  # none is negative
            ambiguity = rival and f"'{mention.text}' may be {rival}"
            reading = Reading(
                signed.celsius, "; ".join(filter(None, (ambiguity, signed.ambiguity)))
            )
            doubt = bool(rival) * (2 if mention.form == "sign" else 1)
            offers.append(((doubt, place, mention.form != "degrees"), reading, mention))
        elif rival and not passed_over:
            passed_over = f"'{mention.text}' is taken for {rival}"
    if not offers:
        return Reading(None, passed_over)
    (unsure, nearest, _), best, _ = min(offers, key=lambda offer: offer[0])
    ambiguities = [best.ambiguity] if best.ambiguity else []
    for (other_unsure, place, _), other, mention in offers:
        is_top = place == len(label.parts) - 1 > nearest  # it may sum up what lies below it
        if other.celsius != best.celsius and not is_top and (unsure or not other_unsure):
            ambiguities.append(f"the name also holds '{mention.text}'")
        elif other.celsius != best.celsius and place < nearest and not mention.by_rate_word:
            ambiguities.append(f"{other.ambiguity}, and is passed over")
    return Reading(best.celsius, "; ".join(dict.fromkeys(ambiguities)))


def _rival(mention: Mention, series: _Series, label: Label) -> tuple[str, bool]:
    """What else the number could be, and whether it is likelier to be a temperature."""
    value, values = mention.celsius, series.values(mention.form)
    if mention.form == "degrees":
        return "", True
    if mention.form == "sign":
        return _rival_name(mention, values)
    if mention.form == "T" or mention.counted:
        return _rival_count(mention, values)
    if value <= 0 or value > _MOST_C_RATE:
        is_rate = -LEAST_C < value < 0 and mention.by_rate_word
        return ("a C-rate", False) if is_rate else ("", True)
    could_be_rate = value <= label.most_c_rate
    among_temperatures = values[0] <= 0 or values[-1] > _MOST_C_RATE
    if value < LEAST_C or (value % 1 and value < 2 * LEAST_C):
        is_taken = among_temperatures and value >= 1 and not could_be_rate
        return "" if could_be_rate and not among_temperatures else "a C-rate", is_taken
    if not among_temperatures and values[0] < LEAST_C:
        return "a C-rate", False
    beside = [each for part in label.parts for each in mentions_in(part) if each != mention]
    if any(each.form == "C" and 0 < each.celsius < LEAST_C for each in beside):
        return "", True  # that one is the rate
    if mention.by_rate_word and not among_temperatures:
        return "a C-rate", not could_be_rate
    return "a C-rate" if could_be_rate and not among_temperatures else "", True


def _rival_count(mention: Mention, values: Sequence[float]) -> tuple[str, bool]:
    """Tests, cells and channels are counted in ones, and chambers are set in fives."""
    rival = "the number of a test, cell or channel"
    if mention.celsius < 0:
        return "", True
    if not _are_set_points(values):
        return rival if len(values) == 1 and mention.celsius >= LEAST_C else "", False
    if len(values) > 1 and values[-1] >= _ROOM_C[0]:
        return "", True
    return rival, mention.celsius != LEAST_C or len(values) > 1 or mention.hyphen


def _rival_name(mention: Mention, values: Sequence[float]) -> tuple[str, bool]:
    """N25 beside P45 is a temperature. Alone it may name something, as M50 does a cell."""
    if mention.text.startswith(("minus", "plus")):
        return "", True
    if not _are_set_points(values) or values[0] < _COLDEST_C or values[-1] > _HOTTEST_C:
        return "", False
    if values[0] < 0 <= values[-1] or mention.text.startswith("neg"):
        return "", True
    is_count = mention.counted or (len(values) == 1 and not mention.text[-2:].isdigit())
    return "the name of a sample or a part", not is_count


def _are_set_points(values: Sequence[float]) -> bool:
    usual = sum(not each % _SET_POINT_STEP_K or _ROOM_C[0] <= each <= _ROOM_C[1] for each in values)
    return 2 * usual > len(values) and all(high - low != 1 for low, high in pairwise(values))


def _signed(
    mention: Mention, series: _Series, label: Label, part: str, plain: set[float]
) -> Reading:
    """With its hyphen taken for a minus or for a separator."""
    value = mention.celsius
    if not mention.hyphen or not 0 < value <= -_COLDEST_C:
        return Reading(value)
    is_minus = _settled_minus(mention, series, label)
    if is_minus is not None:
        return Reading(-value if is_minus else value)
    hyphened = [each.celsius for each in series.mentions if each.hyphen]
    has_warm = max(hyphened) > -_COLDEST_USUAL_C
    is_separator = bool(re.search(r"[^\W_]-[^\W_]", part.lower().replace(mention.text, " ", 1)))
    if has_warm and is_separator and len(set(hyphened)) > 1:
        return Reading(value)
    if any(not each.hyphen and each.celsius >= 0 for each in series.mentions):
        is_minus = True  # as in eis_25C and eis-10C
    elif (-value in plain) != (value in plain):
        is_minus = -value in plain
    elif mention.text.startswith("t") and len(set(hyphened)) == 1:
        is_minus = not _ROOM_C[0] < value <= _ROOM_C[1]
    else:
        is_minus = not has_warm and (
            mention.text.startswith("t") or (not is_separator and bool(re.search("[_ ]", part)))
        )
    taken, other = ("a minus", value) if is_minus else ("a separator", -value)
    ambiguity = f"the hyphen in '{part}' is taken for {taken}, but it may be {other:g} °C"
    return Reading(-value if is_minus else value, ambiguity)


def _settled_minus(mention: Mention, series: _Series, label: Label) -> bool | None:
    """Whether the hyphen is a minus, if a measurement, a folder or a sibling leaves no doubt."""
    for other, measured in sorted(series.measured, key=lambda pair: pair[1]):
        if other.hyphen and other.celsius and abs(abs(measured) - other.celsius) < _SELF_HEATING_K:
            return measured < 0
    for other in (each for part in label.parts for each in mentions_in(part)):
        if _is_plain(other) and abs(other.celsius) == mention.celsius:
            return other.celsius < 0
    if any(
        not 0 < each.celsius <= -_COLDEST_C if each.hyphen else each.celsius < 0
        for each in series.mentions
        if each.hyphen or each.before.endswith("-")
    ):
        return False  # as in eis-0C, eis-45C, eis--10C and eis-m10C
    run_in = (each for each in series.mentions if not each.hyphen and each.celsius >= 0)
    return any(re.search(r"[^\W_]\|?$", each.before) for each in run_in) or None
