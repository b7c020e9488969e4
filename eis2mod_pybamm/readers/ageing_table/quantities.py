"""Which columns of an ageing table hold what, and which of its rows are data."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.ageing_table.names import (
    COUNTS,
    FORMS,
    MAYBE_CELL,
    QUANTITIES,
    RESULTS,
    SETTINGS,
    Meaning,
    forms_of,
    meaning_of,
    mentions,
)
from eis2mod_pybamm.readers.ageing_table.values import Values
from eis2mod_pybamm.readers.label_table import names_in
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.clock import DATE
from eis2mod_pybamm.readers.tables.headers import find_column, parse_header
from eis2mod_pybamm.readers.tables.numbers import Flags, matches
from eis2mod_pybamm.readers.tables.road_names import plain_words
from eis2mod_pybamm.readers.tables.summaries import SUMMARY_WORDS

_VALUE = rf"^([-+−]?[.,]?\d\S*( \S+)?|C/\d+)$|^{DATE}"
_SUMMARY = rf"(?i)^(grand )?({'|'.join(SUMMARY_WORDS.split())})[.:]?$"
_ABSOLUTE = {"soh": "capacity_ah", "resistance_scale": "resistance_ohm"}


class Quantities(Values):
    """`found` has each quantity's columns, the best first. Those in `skipped` are not read."""

    def __init__(self, *arguments: Any, skipped: Collection[str] = ()) -> None:
        super().__init__(*arguments)
        self._skipped = skipped
        self._has_results = "soh" not in skipped
        self._index = {header.text: index for index, header in enumerate(self.table.headers)}
        self.is_comparison = "total_ohm" in self._index and bool(
            self._index.keys() & {"check_up", "process"}
        )
        self._meanings: dict[int, Meaning] = {}
        self.found = self._find_named()
        self.found |= self._find_others()
        self.found = {key: each for key, each in self.found.items() if key not in skipped}

    def listed(self) -> str:
        return ", ".join(f"'{each.text[:40]}'" for each in self.table.headers[:20] if each.text)

    def rows(self, keep_all: bool = False) -> pd.DataFrame:
        """A column for each quantity, the `place` of each row, and the `cell` if one is named."""
        self._read(range(len(self.table.headers)))
        numeric = {key: each for key, each in self.found.items() if key != "cell"}
        read = [index for each in numeric.values() for index in each]
        self._is_data = np.ones(self.cells.count, bool) if keep_all else self._data_rows(read)
        columns: dict[str, Floats] = {}
        for quantity, indices in numeric.items():
            columns |= self._merged(quantity, indices)
        frame = pd.DataFrame(columns, index=range(self.cells.count))
        frame["place"] = [f"{self.name}, {self.cells.place(row)}" for row in frame.index]
        if (cell := self._cell_column()) is not None:
            names = pd.Series([" ".join(each.split()) for each in names_in(self, cell)], dtype=str)
            frame["cell"] = names.mask(names.isin(["", self.table.headers[cell].text])).ffill()
        self._mention_unread()
        if not self.is_comparison:
            return frame[self._is_data]
        # A comparison has a row for each process, and these repeat the check-up's totals.
        keys = {key: names_in(self, self._index.get(key)) for key in ("check_up", "total_ohm")}
        is_repeat = pd.DataFrame(keys).assign(cell=frame.get("cell")).duplicated()
        return frame[self._is_data & ~(is_repeat & self._has_results)]

    def _find_named(self) -> dict[str, list[int]]:
        found = {}
        for quantity, wanted in self._named.items():
            if (index := find_column(self.table.headers, wanted)) is None:
                raise Eis2modError(
                    f"{self.name} has no column '{wanted}' for {quantity}. It has {self.listed()}."
                )
            # The header or the unit may tell that it holds the quantity in another form.
            meaning = meaning_of(self.table.headers[index])
            if meaning and meaning.quantity in FORMS.get(quantity, ()) and quantity != "efc":
                quantity = meaning.quantity
            elif quantity in _ABSOLUTE and self._unit(_ABSOLUTE[quantity], index):
                quantity = _ABSOLUTE[quantity]
            found[quantity] = [index]
        return found

    def _find_others(self) -> dict[str, list[int]]:
        closed = forms_of([*self.found, *(key for key in FORMS if self.found.keys() & FORMS[key])])
        offers: dict[str, list[tuple[float, int]]] = {}
        for index, header in enumerate(self.table.headers):
            is_process = self.is_comparison and re.search(r"(?<!total)_ohm$|^tau_", header.text)
            meaning = None if is_process or self._is_named(index) else meaning_of(header)
            if meaning and meaning.quantity not in closed:
                self._meanings[index] = meaning
                offers.setdefault(meaning.quantity, []).append((meaning.rank, index))
        found = {
            quantity: [index for rank, index in sorted(each) if rank // 1 == min(each)[0] // 1]
            for quantity, each in offers.items()
        }
        if "date" in found and "days" in found:
            # Beside a date, a bare time is the time of day.
            del found["date" if self._unit("days", found["days"][0]) else "days"]
        for quantity in FORMS:
            forms = found.keys() & forms_of([quantity])
            vague = {
                key for key in forms if found[key][1:] or self._meanings[found[key][0]].unknown
            }
            if vague != forms:
                found = {key: each for key, each in found.items() if key not in vague}
        return found

    def _cell_column(self) -> int | None:
        if "cell" in self.found:
            return max(self.found["cell"], key=lambda index: len(set(names_in(self, index))))
        for index, header in enumerate(self.table.headers):
            may_be = self._has_results and re.fullmatch(MAYBE_CELL, plain_words(header.text))
            if may_be and not self.is_comparison:
                names = names_in(self, index)
                if 0 < len(set(names) - {""}) <= len(names) / 2:
                    self._doubt("cell", index, "is taken as the cell's name", warning=False)
                    return index
        return None

    def _data_rows(self, indices: list[int]) -> Flags:
        """The rows with a number, and without a label such as Mean."""
        is_data, is_summary = np.zeros((2, self.cells.count), bool)
        for index in {0, *indices, *self.found.get("cell", ())} & self.cells.columns.keys():
            if (text := self.text(index)) is None:
                is_data |= np.isfinite(self.cells.columns[index]) & (index in indices)
            else:
                is_data |= matches(text, _VALUE) & (index in indices)
                is_summary |= matches(text, _SUMMARY) & self._has_results
        for row in np.flatnonzero(~is_data).tolist():
            later = {index: self.cell(row, index) for index in indices}
            changed = [n for n, text in later.items() if text != self.table.headers[n].text]
            meanings = (meaning_of(parse_header(each)) for each in later.values())
            if changed and sum(bool(each and not each.unknown) for each in meanings) > 1:
                problem = "starts a second table with other columns. Save each as its own file"
                raise self.error_at(row, changed[0], problem)
        if (is_summary := is_summary & is_data).any():
            place = self.cells.place(int(is_summary.argmax()))
            self.note(Note(f"{self.name}: rows that sum up others are skipped, from {place}."))
        if self.cells.cut_off and is_data[-1]:
            place = f"{self.name}, {self.cells.place(self.cells.count - 1)}"
            self.note(Note(f"{place} may be cut off.", "Check its values.", warning=True))
        return np.asarray(is_data & ~is_summary, bool)

    def _merged(self, quantity: str, indices: list[int]) -> dict[str, Floats]:
        """Several columns may share a condition, as one SoC for storage and one for cycling."""
        first, *others = indices
        columns = self._columns(quantity, first)
        if first in self._meanings and self._meanings[first].unknown:
            self._doubt(quantity, first, f"is taken as {quantity}")
        for index in others:
            if quantity not in RESULTS and (quantity != "days" or self._unit("days", index)):
                more = self._columns(quantity, index)
                pairs = [(key, columns.get(key, each), each) for key, each in more.items()]
                slack = quantity == "days"  # days are often rounded
                if not any((abs(b - a) > 0.01 * abs(a) + slack).any() for _, a, b in pairs):
                    columns |= {key: np.where(np.isnan(a), b, a) for key, a, b in pairs}
                    continue
            rival = self.table.label(index)
            if self._meanings[index].rank == self._meanings[first].rank:
                raise Eis2modError(
                    f"{self.name}: {self.table.label(first)} and {rival} could each be {quantity}. "
                    f"Name one: {setting('columns', self.table.headers[first].text, quantity)}. If "
                    "they are several cells, put them below each other, with a column 'cell'."
                )
            self._doubt(quantity, first, f"is read, and not {rival}", quantity not in RESULTS)
        return columns

    def _mention_unread(self) -> None:
        """A condition that is passed over in silence would count as unknown."""
        read = {index for each in self.found.values() for index in each} | self._meanings.keys()
        lacking = QUANTITIES.keys() - forms_of([*self.found, *self._skipped])
        for quantity in ("temperature_c", "soc", "dod", "c_rate", "efc", "cycles"):
            kin = COUNTS if quantity in COUNTS else [each for each in SETTINGS if quantity in each]
            if not lacking.issuperset(kin):
                continue
            for index, header in enumerate(self.table.headers):
                if index not in read and mentions(header.text, quantity):
                    self._doubt(quantity, index, f"is not taken as {quantity}")

    def _doubt(self, quantity: str, index: int, guess: str, warning: bool = True) -> None:
        advice = f"To choose: {setting('columns', 'HEADER', quantity)}."
        self.note(Note(f"{self.name}, {self.table.label(index)} {guess}.", advice, warning))
