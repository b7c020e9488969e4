"""What the reports on a pack's run, a study and a life share: the verdict, and the settings."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.report.blocks import (
    Block,
    Facts,
    Finding,
    Findings,
    Heading,
    Headline,
    Section,
    TextTable,
)
from eis2mod_pybamm.report.wording import counted, significant, span

PLACES = "Groups, positions and modules count from 0."
_MOST_ROWS, _MOST_ITEMS = 200, 10


def verdict(
    ending: str, raised: Sequence[str], models: Sequence[CellModel], blocks: Sequence[Block]
) -> Section:
    found = [Finding(Note(text, warning=True)) for text in dict.fromkeys(raised)]
    own = [note for each in models for note in each.provenance.notes]
    if cases := list(dict.fromkeys(note.message for note in own if note.warning)):
        text = f"The cells' model has {counted(len(cases), 'warning')} of its own."
        found.append(Finding(Note(text, "Read the cell's report.", warning=True), cases))
    first: list[Block] = [Headline(f"{ending} No warnings.")]
    if found:
        text = f"⚠ {counted(len(found), 'warning')} to read before you use these results."
        first = [Headline(text, is_warning=True), Findings(found), Headline(ending)]
    return Section("verdict", "Verdict", [*first, *blocks])


def place(pack: Layout, cell: tuple[int, int]) -> str:
    """Such as "(14, 1): group 14, position 1, module 1"."""
    series, parallel = map(int, cell)
    string, position = divmod(parallel, pack._group_width)
    parts = [f"string {string}"] * (pack._string_count > 1)
    if pack.wiring == "strings":
        parts.append(f"position {series}")
    else:
        parts += [f"group {series}", f"position {position}"]
    if pack.groups_per_module:
        parts.append(f"module {series // pack.groups_per_module}")
    return f"({series}, {parallel}): {', '.join(parts)}"


def spanned(values: Any, digits: int = 4) -> str:
    return span(significant(np.min(values), digits), significant(np.max(values), digits))


def table(caption: str, columns: Mapping[str, Any], text: Sequence[int] = (0,)) -> TextTable:
    """Of a long table, only the first and the last rows."""
    rows, half = list(zip(*columns.values(), strict=True)), _MOST_ROWS // 2
    if len(rows) > _MOST_ROWS:
        caption += f" (the first and last {half} of {len(rows)})"
        rows = rows[:half] + rows[-half:]
    return TextTable(caption, list(columns), [[_text(v) for v in row] for row in rows], text)


def settings(pack: Layout, bms: Any = None, tables: Sequence[Block] = ()) -> Section:
    """The tables, and then each setting that is not the default."""
    facts = [("model", _text([each.name for each in pack.models]))]
    for prefix, given in (("", pack), ("bms_", bms)):
        for each in fields(given) if given else ():
            value, default = getattr(given, each.name), np.asarray(each.default)
            if each.name != "model" and not np.array_equal(value, default):
                facts.append((prefix + each.name, _text(value)))
    hint = "Steps, faults, modules and settings" if tables else "The pack, as it was given"
    return Section("details", "Details", [*tables, Heading("The settings"), Facts(facts)], hint)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_text(key)}: {_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple) and value and not isinstance(value[0], int):  # not a cell
        more = f" and {len(value) - _MOST_ITEMS} more" * (len(value) > _MOST_ITEMS)
        return ", ".join(map(_text, value[:_MOST_ITEMS])) + more
    if isinstance(value, np.ndarray | float):
        return spanned(value)
    return value.name if isinstance(value, CellModel) else str(value)
