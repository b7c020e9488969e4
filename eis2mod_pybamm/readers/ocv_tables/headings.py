"""What each column of an OCV table holds, and at which temperature."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.labels.mentions import mentions_in, signs_in
from eis2mod_pybamm.readers.labels.reading import Label, temperatures_of
from eis2mod_pybamm.readers.ocv_tables.shapes import degrees_in
from eis2mod_pybamm.readers.ocv_tables.values import holds_voltages, numbers
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.columns import Columns, missing_column
from eis2mod_pybamm.readers.tables.grid import axis_of
from eis2mod_pybamm.readers.tables.headers import Header, find_column, parse_header, roles_of
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.units import parse_unit, tidy
from eis2mod_pybamm.readers.tables.vocabulary import MEANINGS

LEAST_STEP_K = 3.0  # numbers that lie closer count cells or runs
AXES, VOLTAGES = ("soc", "dod", "charge"), ("ocv", "voltage")  # the better one first

_BRANCHES = {
    "discharge": r"(?i)dis(?:ch(?:arg(?:e|ing))?|c)?(?![a-z])|dchg?|dsg|entlade?(?:n|ung)?",
    "charge": r"(?i)charg(?:e|ing)|ch[gar]?(?![a-z]|[ _]?\d\b)|lade?(?:n|ung)?(?![a-z])",
}
_NUMBERED = re.compile(r"(\D*?)([-+]|(?<![A-Za-z])[nm])?(\d+(?:[.,]\d+)?)(\D*)")
_LAST_RANK = 1000.0
_KIND_OF_ROLE = {
    "charge": "charge", "soc": "soc", "voltage": "ocv", "ocv": "ocv", "temperature": "temperature",
}  # fmt: skip


@dataclass(frozen=True)
class Heading:
    """`kind` is one of `AXES` or `VOLTAGES`, "temperature", or empty for any other column.

    Of two columns for one thing, the one of lower `rank` has the plainer name.
    """

    index: int
    kind: str
    unit: str
    celsius: float | None = None
    branch: str = ""
    rank: float = _LAST_RANK


def of_kind(headings: Sequence[Heading], *kinds: str) -> list[Heading]:
    return [each for each in headings if each.kind in kinds]


def branch_in(text: str) -> str:
    return next((name for name, pattern in _BRANCHES.items() if re.search(pattern, text)), "")


def headings_of(columns: Columns) -> list[Heading]:
    texts = _with_degrees(columns, [_whole_text(each) for each in columns.table.headers])
    readings = temperatures_of([Label((text,), most_c_rate=0.0) for text in texts])
    headings = []
    for index, (text, reading) in enumerate(zip(texts, readings, strict=True)):
        headings.append(_heading(columns, index, text, reading.celsius))
        if headings[-1].kind and headings[-1].celsius is not None and reading.ambiguity:
            message = f"The {columns.table.label(index)} is placed at {reading.celsius:g} °C"
            advice = "If that is wrong, write it as in OCV_25degC or OCV_-10degC."
            columns.note(Note(f"{message}, though {reading.ambiguity}.", advice, warning=True))
    return _as_stated(columns, headings)


def _as_stated(columns: Columns, headings: list[Heading]) -> list[Heading]:
    for role, kind in _KIND_OF_ROLE.items():
        if role not in columns.options.columns:
            continue
        index = find_column(columns.table.headers, columns.options.columns[role])
        if index is None:
            raise missing_column(columns.table, columns.name, role, "", columns.options)
        stated = headings[index]
        rivals = next((each for each in (AXES, VOLTAGES) if kind in each), (kind,))
        headings = [replace(each, kind="") if each.kind in rivals else each for each in headings]
        headings[index] = replace(stated, kind=stated.kind if stated.kind == "dod" else kind)
    return headings


def _whole_text(header: Header) -> str:
    """With what stands in a row of units, which may be the temperature or its unit."""
    text = header.text if header.unit in header.text else f"{header.text} ({header.unit})"
    if (number := number_in(text := tidy(text))) is not None:
        return f"{number:g}"
    return re.sub(r"(?<=\d) ?[(\[]((?:°|deg ?)?[CKF])[)\]]", r" \1", text.strip())


def _with_degrees(columns: Columns, texts: list[str]) -> list[str]:
    """Headers such as 25 or OCV_25 get their unit, if their numbers look like set points."""
    found = {
        index: match
        for index, text in enumerate(texts)
        if (match := _NUMBERED.fullmatch(text)) and not mentions_in(text)
        if not re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text)  # a bookkeeper's minus, perhaps
        if _is_plain_voltage(_without_branch(f"{match[1]} {match[4]}"))
    }
    values = sorted(
        {
            float(each[3].replace(",", ".")) * (1 if each[2] in (None, "+") else -1)
            for each in found.values()
        }
    )
    is_named = any(each[1] for each in found.values())
    if len(values) < 1 + is_named or any(b - a < LEAST_STEP_K for a, b in pairwise(values)):
        return texts
    corner = " ".join(text for index, text in enumerate(texts) if index not in found)
    written = columns.options.units.get("temperature") or degrees_in(corner)
    unit = parse_unit(written or ("K" if values[0] > 200 else "C"), "temperature")
    degrees = "°C" if not unit or not unit.offset else "K" if unit.scale == 1 else "°F"
    if not written and not columns.options.columns.keys() & set(VOLTAGES):
        advice = (
            f"State any other unit, such as {setting('units', 'degF', 'temperature')}, or choose "
            f"one column: {setting('columns', 'HEADER', 'ocv')}."
        )
        message = f"The numbers in the header are taken for temperatures in {degrees}."
        columns.note(Note(message, advice, warning=is_named))
    return [
        f"{text[: found[n].end(3)]}{degrees} {found[n][4]}" if n in found else text
        for n, text in enumerate(texts)
    ]


def _is_plain_voltage(text: str) -> bool:
    """After any other word, as in OCV_cell28, a number may count something."""
    header = parse_header(text)
    is_listed = header.key in MEANINGS and bool(roles_of(header).keys() & set(VOLTAGES))
    is_listed = is_listed and (not header.unit or bool(parse_unit(header.unit, "voltage")))
    return is_listed or not text or bool(parse_unit(text, "voltage"))


def _bare(text: str) -> str:
    """What is left of a name once a part is cut out, without the marks that tied that part in."""
    text = re.sub(r"[(\[{][\s,;_]*[)\]}]|@|(?<![A-Za-z])(?:at|bei)(?![A-Za-z])", " ", text)
    text = re.sub(r"(?<=[(\[])[\s,;_]+|[\s,;_]+(?=[)\]])", "", text)
    text = re.sub(r"[\s_]+", " ", text).strip(" ,;:=-/")
    return text[1:-1] if re.fullmatch(r"[(\[][^(\[]*[)\]]", text) else text


def _without_branch(text: str) -> str:
    return _bare(re.sub(_BRANCHES[branch], " ", text) if (branch := branch_in(text)) else text)


def _heading(columns: Columns, index: int, text: str, celsius: float | None) -> Heading:
    rest = text
    for mention in (*mentions_in(text), *signs_in(text)) if celsius is not None else ():
        rest = re.sub(re.escape(mention.text), " ", rest, count=1, flags=re.IGNORECASE)
    rest, branch = _bare(rest), branch_in(rest)
    name = parse_header(_without_branch(rest))
    if (celsius is not None or branch) and (not name.text or parse_unit(name.text, "voltage")):
        values = numbers(columns, index)
        if holds_voltages(values) or (celsius is not None and not (values > 0).sum() > 1):
            return Heading(index, "voltage", name.text, celsius, branch)
    for each in (parse_header(rest), name):
        if axis := axis_of(each.text):
            found = re.search(r"%|(?<![A-Za-z])m?Ah\b|percent|pct", text)
            unit = found[0] if found else "" if re.search(r"[\\/]", each.text) else each.unit
            branch = "" if re.search(r"(?i)of.?(dis)?charge", text) else branch
            rank = min(roles_of(each).values(), default=_LAST_RANK)
            return Heading(index, axis, unit, celsius, branch, rank)
    roles = roles_of(name)
    for kind in VOLTAGES:
        if kind in roles:
            unit = name.unit if celsius is None or parse_unit(name.unit, "voltage") else ""
            return Heading(index, kind, unit, celsius, branch, roles[kind])
    header = columns.table.headers[index]
    roles = roles_of(header)
    if "temperature" in roles or "ambient" in roles:
        return Heading(index, "temperature", header.unit, rank=roles.get("temperature", _LAST_RANK))
    if re.fullmatch(r"(?i)(°|deg ?)[cf]|celsius|kelvin", text):
        return Heading(index, "temperature", text)
    return Heading(index, "", name.unit if header.text else header.unit, celsius)
