"""The rows of all tables in one frame, with what the user states beside them."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice, checked_type
from eis2mod_pybamm.readers.ageing_table.cells import number_cells, unread_labels
from eis2mod_pybamm.readers.ageing_table.histories import refuse
from eis2mod_pybamm.readers.ageing_table.names import (
    CONDITIONS,
    COUNTS,
    CYCLING,
    QUANTITIES,
    RESULTS,
    forms_of,
    meaning_of,
    stating,
)
from eis2mod_pybamm.readers.ageing_table.quantities import Quantities
from eis2mod_pybamm.readers.ageing_table.sources import Source, sources_of
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.own_tables import frame_table

_OPTIONS = ("sheet", "encoding", "decimal", "date_order")
STATED = ("days", "efc", "cycles", "c_rate", *CONDITIONS)
# The names that the other readers use.
_ALIASES = {
    "time": "days", "temperature": "temperature_c", "capacity": "capacity_ah",
    "resistance": "resistance_ohm", "throughput": "throughput_ah",
}  # fmt: skip
_NUMERIC = [*(each for each in QUANTITIES if each != "cell"), "dashed"]


class Gathered:
    """`rows` has a column for every quantity, and `key`, which numbers the cells.

    Without `has_results`, each row of a table that names no cells stands for itself.
    """

    def __init__(
        self,
        source: Any,
        columns: Mapping[str, str] | None,
        stated: Mapping[str, Any],
        has_results: bool,
    ) -> None:
        for key in stated:
            known = (*STATED, *_OPTIONS, "capacity_ah", "units")
            checked_choice(key, known, f"'{key}' cannot be stated for an ageing table")
        self._named = _by_quantity(columns, "columns")
        self._units = _by_quantity(stated.get("units"), "units")
        self._options = ReadOptions(**{key: stated[key] for key in _OPTIONS if key in stated})
        self._stated = {key: stated[key] for key in STATED if stated.get(key) is not None}
        self._has_results = has_results
        self.notes: list[Note] = []
        parts = self._parts(sources_of(source, self._options, self._named))
        self.rows = pd.concat(parts, ignore_index=True)
        self.rows = self.rows.reindex(columns=list(dict.fromkeys([*self.rows, *_NUMERIC])))
        for quantity, given in self._stated.items():
            self._state(quantity, given, [len(each) for each in parts])
        is_named = "cell" in self.rows
        self.rows["key"] = pd.factorize(self.rows["cell"])[0] if is_named else self.rows.index
        self.new_ah = self._new_capacity(stated.get("capacity_ah"))

    def _parts(self, sources: list[Source]) -> list[pd.DataFrame]:
        whole = [key for key, each in self._stated.items() if not isinstance(each, Mapping)]
        skipped = {form for key in whole for form in _displaced(key)}
        skipped |= set() if self._has_results else set(RESULTS)
        if not self._has_results and len(sources) > 1:
            raise Eis2modError("The conditions are several tables. Give one, or choose a sheet.")
        parts, passed, said = [], [], (self._named, self._units)
        for source in sources:
            try:
                table = Quantities(source.table, self._options, source.name, *said, skipped=skipped)
                self._require_results(table)
            except Eis2modError as error:
                if sum(each.name == source.name for each in sources) == 1:  # else it is a sheet
                    raise
                passed.append((source, error))
                continue
            parts.append(self._part(source, table, len(sources) == 1))
        if not parts:
            raise passed[0][1]
        for (sheet, name, *_), _ in passed:
            message = f"{name}, sheet '{sheet.sheet}' has no check-ups, and is not read."
            advice = "Any conditions must stand beside the check-ups."
            self.notes.append(Note(message, advice, any(map(meaning_of, sheet.headers))))
        return parts

    def _require_results(self, table: Quantities) -> None:
        if self._has_results and not table.found.keys() & RESULTS:
            raise Eis2modError(
                f"{table.name} has no column of SoH, capacity or resistance. It has "
                f"{table.listed() or 'no header'}. Name it: {setting('columns', 'HEADER', 'soh')}."
            )

    def _part(self, source: Source, table: Quantities, is_alone: bool) -> pd.DataFrame:
        rows = table.rows(keep_all=not (self._has_results or source.is_file))
        self.notes += [*table.notes, *unread_labels(source, rows, [*rows, *self._stated])]
        if rows.empty:
            raise Eis2modError(f"{table.name} has no row of numbers below its header.")
        if table.is_comparison and (used := list(rows.filter(["soc", "temperature_c"]))):
            message = (
                f"{table.name} is a comparison, which tells where the spectra were measured. "
                f"That is taken as where the cell aged, for {' and '.join(used)}."
            )
            advice = f"If it aged elsewhere, give {' and '.join(map(stating, used))}."
            self.notes.append(Note(message, advice, warning=True))
        if "cell" in rows and rows["cell"].notna().any():
            refuse(rows, rows["cell"].isna(), "the cell has no name. Fill it in.")
            if not source.is_named:
                return rows
            names = rows["cell"]
        elif not self._has_results:
            return rows.drop(columns="cell", errors="ignore")
        else:
            numbers, notes = number_cells(rows, table.name)
            self.notes += notes
            names = (numbers + 1).astype(str)
        if names.nunique() == 1:
            return rows.assign(cell=source.cell)
        return rows.assign(cell=names if is_alone else source.cell + "/" + names)

    def _state(self, quantity: str, given: Any, sizes: list[int]) -> None:
        rows = self.rows
        if isinstance(given, Mapping):
            parts = [(self._of_cell(quantity, cell), each) for cell, each in given.items()]
        else:
            if np.ndim(given) == 1 and set(sizes) == {len(given)}:
                given = list(given) * len(sizes)
            parts = [(rows.index, given)]
            if quantity in (*CYCLING, "c_rate") and self._has_results and not np.ndim(given):
                # Beside cells that count cycles, those that count none are in storage.
                counts = (
                    rows[list(COUNTS)].notna().any(axis=1).groupby(rows["cell"]).transform("any")
                )
                parts = [(rows.index[counts | (not counts.any())], given)]
        values = []
        for index, each in parts:
            if np.ndim(each) > 1 or (np.ndim(each) and len(each) != len(index)):
                raise Eis2modError(
                    f"{quantity} has {np.size(each)} values for {len(index)} rows. "
                    "Give one number, or one for each check-up."
                )
            values.append(pd.Series(list(each) if np.ndim(each) else each, index))
        column = pd.concat(values) if values else pd.Series()
        frame = frame_table(column.to_frame(quantity))
        table = Quantities(frame, self._options, f"The stated {quantity}", {}, {})
        read = table.rows(keep_all=True).drop(columns="place")
        self.notes += table.notes
        rows.loc[column.index, list(_displaced(quantity))] = np.nan
        rows.loc[column.index, list(read)] = read.to_numpy()

    def _of_cell(self, quantity: str, cell: object) -> pd.Index:
        names = self.rows.get("cell", pd.Series(dtype=str))
        if not (found := names == str(cell)).any():
            cells = ", ".join(f"'{each}'" for each in names.unique()[:20]) or "not named"
            raise Eis2modError(
                f"{quantity} names the unknown cell '{cell}'. The cells are {cells}."
            )
        return self.rows.index[found]

    def _new_capacity(self, given: Any) -> pd.Series:
        new_ah = pd.Series(np.nan, self.rows.index)
        parts: Collection[tuple[pd.Index, Any]] = [] if given is None else [(new_ah.index, given)]
        if isinstance(given, Mapping):
            parts = [(self._of_cell("capacity_ah", cell), each) for cell, each in given.items()]
        for index, each in parts:
            if not (isinstance(each, Real) and 0 < float(each) < math.inf):
                raise Eis2modError(
                    f"capacity_ah is the new cell's capacity: one positive number, not {each!r}."
                )
            new_ah[index] = float(each)
        return new_ah


def _displaced(quantity: str) -> set[str]:
    """What a table's own columns no longer tell, once this is stated."""
    more = {"cycles": ["efc"], "c_rate": CYCLING[1:]}.get(quantity, [])
    return forms_of([quantity, *more])


def _by_quantity(stated: Mapping[str, Any] | None, key: str) -> dict[str, Any]:
    if stated is None:
        return {}
    if not isinstance(stated, Mapping):
        raise Eis2modError(f"{key} must map quantities to values, not be {stated!r}.")
    for name, value in stated.items():
        checked_choice(name, (*QUANTITIES, *_ALIASES), f"{key} has the unknown key {name!r}")
        if key == "units":
            checked_type(value, str, f"the unit of {name} as text")
    return {_ALIASES.get(name, name): value for name, value in stated.items()}
