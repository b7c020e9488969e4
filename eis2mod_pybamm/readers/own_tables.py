"""Tables whose columns have names of their own, such as check-ups and speed traces."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eis2mod_pybamm.readers.tables.headers import Header, parse_header
from eis2mod_pybamm.readers.tables.layout import Layout, Splitter, count_values
from eis2mod_pybamm.readers.tables.table import RawTable, array_table

WITH_UNIT = r"([-+−]?[\d.,]*\d)\s*([^\d\s.,]\D*)"
_TITLE_ROWS = 100


def frame_table(frame: pd.DataFrame) -> RawTable:
    """An index that has a name is a column too."""
    levels = [each for each in frame.index.names if each is not None and each not in frame]
    arrays = []
    for name, values in (frame.reset_index(levels) if levels else frame).items():
        if values.dtype.kind == "m":
            arrays.append((f"{name} (s)", values.dt.total_seconds()))
        elif values.dtype.kind in "iuf":
            arrays.append((str(name), values.to_numpy(float, na_value=np.nan)))
        else:
            arrays.append((str(name), values.astype(object).where(values.notna(), "")))
    return array_table(arrays)


def find_header(
    quantities: Callable[[Sequence[Header]], Collection[object]],
    is_unit: Callable[[str], bool],
    split: Splitter,
    count: int,
    delimiters: Sequence[str],
) -> Layout | None:
    """The row above numbers that names the most quantities."""
    best: tuple[tuple[bool, int, int], Layout] | None = None
    for row in range(min(count, _TITLE_ROWS)):
        for delimiter in delimiters:
            names = split(row, delimiter)
            if not any(names) or 2 * sum(map(_is_value, names)) >= sum(map(bool, names)):
                continue
            rows = range(row + 1, min(count, row + 8))
            below = [(each, cells) for each in rows if any(cells := split(each, delimiter))]
            units, start = [""] * len(names), row + 1
            words = [
                cell.strip("[](){} ") for _, cells in below[:1] for cell in cells if cell != "1"
            ]
            if not any(map(_is_value, words)) and any(map(is_unit, filter(None, words))):
                units, start = below[0][1] + units, below.pop(0)[0] + 1
            headers = [
                replace(parse_header(name), unit=unit.strip("[](){}-# "))
                for name, unit in zip(names, units, strict=False)
            ]
            filled = [cells for _, cells in below[:3] if any(map(_is_value, cells[: len(names)]))]
            # Split at its spaces, a title may seem to name more than the header.
            is_clear = delimiter != " " or all(len(cells) == len(names) for cells in filled)
            score = (is_clear, len(quantities(headers)), min(len(names), *map(len, filled or [[]])))
            if filled and (best is None or score > best[0]):
                best = score, Layout(headers, row, start, delimiter)
    return best[1] if best else None


def _is_value(cell: str) -> bool:
    return bool(count_values([re.sub(r"(?<=\d) ?[^\d\s]{1,6}$", "", cell)]))
