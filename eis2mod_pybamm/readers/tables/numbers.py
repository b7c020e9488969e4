"""Text to numbers, with either decimal mark."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.readers.options import Decimal
from eis2mod_pybamm.readers.tables.table import Column

Flags = NDArray[np.bool_]

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# What instruments and spreadsheets write for a value that they do not have.
_MISSING = r"(?i)^([-+]?(nan|inf|infinity|∞|1\.#.*)|n/?a|nat|null|none|x+|-*|\?+|\*+|#.*)$"
# Any letter, or nearly so: \pL takes Arrow 10 ms to compile, each time that it is used.
LETTERS = r"A-Za-z\x{c0}-\x{1fff}\x{3040}-\x{d7af}"
_OTHER_MARK = {".": ",", ",": "."}


class AmbiguousNumberError(Exception):
    """The cell in `row` could hold a decimal mark or a thousands mark."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


@dataclass(frozen=True)
class Parsed:
    """`values` is NaN where a cell is missing or `unreadable`."""

    values: Floats
    unreadable: Flags


def trimmed(column: Column) -> Column:
    return pc.utf8_trim(column, " \t\"'=\u00a0\ufeff")


def matches(column: Column, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(column, pattern).to_numpy(), dtype=bool)


def is_missing(column: Column) -> Flags:
    return matches(column, _MISSING)


def _grouped(mark: str) -> str:
    """The pattern of a whole number with `mark` between its thousands."""
    return rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+"


def _proves(column: Column, mark: Decimal) -> bool:
    """Whether some cell can only be read with `mark` as the decimal mark."""
    other = _OTHER_MARK[mark]
    fraction = matches(column, rf"^[-+]?\d*\{mark}\d+([eE][-+]?\d+)?$")
    if (fraction & ~matches(column, _grouped(mark) + "$")).any():
        return True
    return bool(matches(column, rf"{_grouped(other)}(\{mark}\d+|\{other}\d{{3}})$").any())


class NumberReader:
    """Reads the columns of one table, whose decimal mark each of them may help to settle."""

    def __init__(self, columns: Iterable[Column], stated: Decimal | None) -> None:
        texts = [column for column in columns if not isinstance(column, np.ndarray)]
        self._samples = [
            column
            if len(column) < 4000
            else column.take(np.arange(0, len(column), len(column) // 2000))
            for column in texts
        ]
        self._stated = stated
        self.guessed_comma = False

    @cached_property
    def _marks_in_table(self) -> set[Decimal]:
        chunks = [chunk for sample in self._samples for chunk in sample.chunks]
        cells = trimmed(pa.chunked_array(chunks, pa.string()))
        if not pc.any(pc.match_substring(cells, ",")).as_py():
            return {"."}
        return {mark for mark in (".", ",") if _proves(cells, mark)}

    def parse(self, column: Column) -> Parsed:
        if isinstance(column, np.ndarray):
            return _finite(column, np.zeros(column.size, bool))
        only_points = self._stated == "." or not (self._stated or "," in self._marks_in_table)
        if only_points and (values := _cast(column)) is not None:
            return _finite(values, np.zeros(values.size, bool))
        text = trimmed(column)
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–]", "-")
        text = self._with_decimal_point(text)
        if (values := _cast(pc.if_else(pc.equal(text, ""), "nan", text))) is not None:
            return _finite(values, np.zeros(values.size, bool))
        text = pc.replace_substring_regex(text, r"[ '’](\d{3})\b", r"\1")  # noqa: RUF001
        text = pc.replace_substring_regex(text, r"(\d)[dD]([-+]\d+)$", r"\1e\2")
        good = matches(text, _NUMBER)
        values = pc.cast(pc.if_else(pa.array(good), text, "nan"), pa.float64()).to_numpy()
        return _finite(values, ~good & ~is_missing(text))

    def _with_decimal_point(self, text: Column) -> Column:
        has = {mark: pc.any(pc.match_substring(text, mark)).as_py() for mark in ".,"}
        if not has[","] and not (has["."] and "," in {self._stated, *self._marks_in_table}):
            return text
        if not has["."] and (
            self._stated == "," or (not self._stated and "," in self._marks_in_table)
        ):
            return pc.replace_substring(text, ",", ".")
        marks = {self._stated} if self._stated else self._marks_of(text, has[","] and has["."])
        if len(marks) == 1:
            other = _OTHER_MARK[next(iter(marks))]
            grouped = pa.array(matches(text, rf"{_grouped(other)}([.,]\d*)?$"))
            text = pc.if_else(grouped, pc.replace_substring(text, other, ""), text)
        return pc.replace_substring(text, ",", ".") if "," in marks else text

    def _marks_of(self, text: Column, has_both: bool) -> set[Decimal]:
        own: set[Decimal] = {mark for mark in (".", ",") if _proves(text, mark)}
        if own:
            return own
        ambiguous = matches(text, rf"{_grouped('.')}$|{_grouped(',')}$")
        if not ambiguous.any():
            return {"."}
        if self._marks_in_table or has_both:
            # Only values such as 1,234, with a mark that the rest of the table does not use.
            raise AmbiguousNumberError(int(ambiguous.argmax()))
        self.guessed_comma |= bool(matches(text, ",").any())
        return {".", ","}


def number_in(text: str) -> float | None:
    """One number from the text above a table."""
    text = text.strip().replace(",", ".")
    return float(text) if re.match(_NUMBER, text) else None


def _cast(column: Column) -> Floats | None:
    try:
        return np.asarray(pc.cast(column, pa.float64()).to_numpy(), dtype=np.float64)
    except pa.ArrowInvalid:
        return None


def _finite(values: Floats, unreadable: Flags) -> Parsed:
    # 9.9e37 is how bench instruments write an overload.
    return Parsed(np.where(np.abs(values) < 1e30, values, np.nan), unreadable)
