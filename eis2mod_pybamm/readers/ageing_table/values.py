"""A column of an ageing table as numbers in the package's units."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.ageing_table.names import (
    FORMS,
    QUANTITIES,
    SETTINGS,
    header_unit,
    unit_of,
)
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.own_tables import WITH_UNIT
from eis2mod_pybamm.readers.tables.clock import (
    DATE,
    DAY_S,
    AmbiguousTimeError,
    duration_seconds,
    stamp_seconds,
)
from eis2mod_pybamm.readers.tables.headers import find_column
from eis2mod_pybamm.readers.tables.loaded import LoadedTable
from eis2mod_pybamm.readers.tables.numbers import Flags, is_missing, matches
from eis2mod_pybamm.readers.tables.table import Column, RawTable, as_column

_NUMBER = r"(\d*[.,]?\d+)"
_WINDOW = rf"^{_NUMBER}\s*%?\s*(?:-|–|to|\.\.+)\s*{_NUMBER}\s*%?$"
_DIVIDED_RATE = rf"(?i)-?(?!.*C.*C){_NUMBER}?\s*C?\s*/\s*{_NUMBER}\s*C?"
_DASH = r"^([–—/]|n\.a\.|k\.A\.)$"
_MOST_FRACTION = {"soh": 1.5, "resistance_scale": 20.0, "resistance_increase": 3.0}
_CHANGES = ("capacity_loss", "resistance_increase")
# The first day of 2000 and the length of a day: in a spreadsheet, in MATLAB, and in Unix time.
_EPOCHS = ((36_526, 1.0), (730_486, 1.0), (946_684_800, DAY_S), (946_684_800e3, 1e3 * DAY_S))
_DATED_DAYS = (-6_500, 43_500)  # 1982 to 2119


class Values(LoadedTable):
    """`named` and `units` are the user's, by quantity. Rows that are not data come as NaN."""

    _is_data: Flags

    def __init__(
        self,
        table: RawTable,
        options: ReadOptions,
        name: str,
        named: Mapping[str, str],
        units: Mapping[str, str],
    ) -> None:
        super().__init__(table, options, name)
        self._named, self._units = named, units

    @property
    def notes(self) -> list[Note]:
        return list(self._notes)

    def _columns(self, quantity: str, index: int) -> dict[str, Floats]:
        """The values by quantity, as the cells may turn out to be dates or SoC windows."""
        if (text := self.text(index)) is None:
            if quantity != "date":
                return {quantity: self._in_unit(quantity, index, None)}
            text = as_column([f"{each:.12g}" for each in self.cells.columns[index]])
        text = pc.if_else(pa.array(self._is_data), pc.replace_substring_regex(text, _DASH, "-"), "")
        if quantity == "date":
            text = pc.replace_substring_regex(text, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
        if quantity in ("days", "date") and matches(text, rf":|^{DATE}").any():
            return self._times(index, text)
        if quantity == "date":
            return {"date": self._numbered_dates(index, text)}
        if quantity in ("soc", "dod") and (is_window := matches(text, _WINDOW)).any():
            unit = "%" if matches(text, "%").any() else ""
            ends = (pc.replace_substring_regex(text, _WINDOW, each) for each in (r"\1", r"\2"))
            one, other = (self._in_unit(quantity, index, each, unit) for each in ends)
            low, high = np.where(is_window, np.sort([one, other], axis=0), np.nan)
            return {quantity: np.where(is_window, np.nan, one), "soc_min": low, "soc_max": high}
        columns = {quantity: self._in_unit(quantity, index, text)}
        # Unlike an empty cell, a dash does not continue the cycling of the row above.
        is_dash = is_missing(text) & matches(text, ".")
        if is_dash.any() and quantity in SETTINGS and quantity not in ("temperature_c", "soc"):
            columns["dashed"] = np.where(is_dash, 1.0, np.nan)
        return columns

    def _in_unit(self, quantity: str, index: int, text: Column | None, unit: str = "") -> Floats:
        dimension = QUANTITIES[quantity].dimension
        values, own = self._numbers_in(index, text, dimension)
        if (bare := np.isfinite(values) & (own == "")).any():
            unit = self._unit(quantity, index) or unit
            if dimension == "share":
                own[bare] = self._share_unit(quantity, index, values[bare], unit)
            else:
                own[bare] = unit or max(own) or self._likely_unit(quantity, index, values[bare])
        for name in sorted(set(own) - {""}):
            if (found := unit_of(name, dimension)) is None:
                row = int((own == name).argmax())
                raise self.error_at(row, index, f"is in '{name}', which is no unit of {quantity}")
            if found != (1, 0):
                converted = values * found.scale + found.offset
                values = np.where(own == name, converted.round(12), values)
        return values

    def _numbers_in(
        self, index: int, text: Column | None, dimension: str
    ) -> tuple[Floats, NDArray[np.object_]]:
        """The numbers, and the unit that each cell carries."""
        written, units = self.cells.columns[index], np.full(self.cells.count, "", dtype=object)
        if text is None:
            return np.where(self._is_data & np.isfinite(written), written, np.nan), units
        cells, divisors = text.to_pylist(), np.ones(self.cells.count)
        if dimension == "temperature":  # as in N25 and P45
            cells = [
                re.sub(r"(?i)^(?:([nm])|p)(?=\d)", lambda x: "-" * bool(x[1]), c) for c in cells
            ]
        for row, cell in enumerate(cells):
            if dimension == "rate" and (found := re.fullmatch(_DIVIDED_RATE, cell)):
                cells[row] = found[1] or "1"
                divisors[row] = float(found[2].replace(",", ".")) or np.nan
            elif found := re.fullmatch(WITH_UNIT, cell):
                cells[row], units[row] = found.groups()
        self.cells.columns[index] = as_column(cells)
        self._parsed.pop(index, None)
        parsed = self.parsed(index)
        self.cells.columns[index] = written
        if parsed.unreadable.any():
            problem = "is not a number. Correct it, or leave the cell empty"
            raise self.error_at(int(parsed.unreadable.argmax()), index, problem)
        return parsed.values / divisors, units

    def _unit(self, quantity: str, index: int) -> str:
        """By the user, who may state it for another form of the quantity, or by the header."""
        dimension = QUANTITIES[quantity].dimension
        for key, unit in self._units.items():
            if key == quantity or (quantity in FORMS.get(key, ()) and unit_of(unit, dimension)):
                return unit
        return header_unit(self.table.headers[index], dimension)

    def _likely_unit(self, quantity: str, index: int, values: Floats) -> str:
        if quantity == "days" and not self._is_named(index):
            raise Eis2modError(
                f"{self.name}, {self.table.label(index)} gives no unit of time. Add it to the "
                f"header, as in 'time (h)', or state it: {setting('units', 'h', 'days')}."
            )
        if quantity == "temperature_c" and np.median(values) > 200:
            self._guessed_unit(quantity, index, "in kelvin", warning=False)
            return "K"
        return ""

    def _share_unit(self, quantity: str, index: int, values: Floats, written: str) -> str:
        most = np.abs(values).max()
        is_small = 0 < most <= _MOST_FRACTION.get(quantity, 1.0) + 1e-9
        if written:
            if quantity in self._units or unit_of(written, "share") == (1, 0) or not is_small:
                return written
            if quantity in _CHANGES:
                if most < 0.5:
                    self._guessed_unit(quantity, index, f"in percent, though {most:g} is its most")
                return written
            # A spreadsheet shows 0.9 as 90 %.
            self._guessed_unit(
                quantity, index, "as a fraction, not as percent", quantity in SETTINGS
            )
        elif quantity in _CHANGES and most:
            self._guessed_unit(quantity, index, "as a fraction" if is_small else "in percent")
        elif most and not is_small:
            if quantity in SETTINGS and ((values > 0) & (values <= 1)).any():
                raise Eis2modError(
                    f"{self.name}, {self.table.label(index)} has values up to {most:g} and others "
                    "of at most 1. Give all as fractions, or put (%) in the header."
                )
            self._guessed_unit(quantity, index, "in percent", warning=most < 5)
        return "fraction" if is_small else "%"

    def _times(self, index: int, text: Column) -> dict[str, Floats]:
        """Dates become days since 2000, so that those of several tables agree."""
        known = ~is_missing(text)
        cells, days = text.filter(pa.array(known)), np.full(known.size, np.nan)
        is_date = matches(cells, f"^{DATE}").any()
        try:
            if is_date:
                stamps = as_column(["2000-01-01", *cells.to_pylist()])
                days[known] = stamp_seconds(stamps, self.options.date_order)[0][1:] / DAY_S
            else:
                days[known] = duration_seconds(cells, "h") / DAY_S
        except AmbiguousTimeError:
            raise Eis2modError(
                f"{self.name}, {self.table.label(index)} could have the day or the month first. "
                f"Say which: {setting('date_order', 'dmy')}, or mdy."
            ) from None
        if (faulty := known & np.isnan(days)).any():
            raise self.error_at(int(faulty.argmax()), index, "is no date or time. Correct it")
        return {"date" if is_date else "days": days}

    def _numbered_dates(self, index: int, text: Column) -> Floats:
        values, _ = self._numbers_in(index, text, "time")
        readings = np.array([(values - start) / day for start, day in _EPOCHS])
        faults = (readings < _DATED_DAYS[0]) | (readings > _DATED_DAYS[1])
        if (faulty := faults[best := faults.sum(axis=1).argmin()]).any():
            raise self.error_at(int(faulty.argmax()), index, "is no date. Write it as 2025-01-31")
        return np.asarray(readings[best])

    def _is_named(self, index: int) -> bool:
        return index in (find_column(self.table.headers, each) for each in self._named.values())

    def _guessed_unit(self, quantity: str, index: int, how: str, warning: bool = True) -> None:
        message = f"{self.name}, {self.table.label(index)} is taken {how}."
        advice = f"To state it: {setting('units', 'UNIT', quantity)}."
        self.note(Note(message, advice, bool(warning)))
