"""Neware and Landt can nest records in steps in cycles: which rows are the records."""

import re
from collections.abc import Callable, Sequence

from eis2mod_pybamm.readers.formats.labview import is_labview, is_labview_record
from eis2mod_pybamm.readers.tables.layout import Layout, count_values, filled_width, is_data

Row = Sequence[str]

_STEP = re.compile(r"(?i)step|工步|mode$")
_MODE = re.compile(r"(?i)mode|工作模式|工步模式")
_SUMMARY = re.compile(r"(?i)Period|Efficiency|(Start|End|Mid|Med)[-_ ]?Volt|效率|终止电压")
_SAMPLE_ROWS = 60
_LEVEL_ROWS = 6  # the headers of cycles and steps, each with a first row and an empty one


def is_summary_header(cells: Row) -> bool:
    return any(map(_SUMMARY.match, cells))


def record_test(
    cells_of: Callable[[int], Row], count: int, layout: Layout
) -> Callable[[Row], bool] | None:
    """What tells a record from the rows of steps and cycles, if their headers stand above."""
    if is_labview(layout):
        return is_labview_record
    names = [header.text for header in layout.headers]
    rows = range(max(0, layout.header_row - _LEVEL_ROWS), layout.header_row)
    above = [cells_of(row) for row in rows]
    indent = next((index for index, name in enumerate(names) if name), 0)
    sample = range(layout.start, min(count, layout.start + _SAMPLE_ROWS))
    if any(any(row[:indent]) and any(map(_STEP.match, row[: indent + 1])) for row in above):
        is_indented = any(is_data(row) and not any(row[:indent]) for row in map(cells_of, sample))
        return (lambda cells: not any(cells[:indent])) if is_indented else None
    levels = [row for row in above if is_summary_header(row) and not count_values(row)]
    modes = [index for row in levels for index, cell in enumerate(row) if _MODE.fullmatch(cell)]
    if not modes:
        return None
    # With no indent, a step's row names its mode, and a cycle's has another width.
    later = [cells_of(row) for row in sample]
    widths = sorted(map(filled_width, later)) or [0]
    others = set(map(filled_width, levels)) - {filled_width(names), widths[len(widths) // 2]}
    mode = modes[0]
    is_number = not re.search(r"(?i)stat|mode|状态", "".join(names[mode : mode + 1]))

    def is_record(cells: Row) -> bool:
        has_word = is_number and re.match(r"[^\W\d]", "".join(cells[mode : mode + 1]))
        return not (has_word or filled_width(cells) in others)

    return is_record if any(is_data(row) and is_record(row) for row in later) else None
