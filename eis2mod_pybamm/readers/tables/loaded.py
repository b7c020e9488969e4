"""A table's loaded cells as numbers, and which of its rows are data."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.tables.clock import is_clock
from eis2mod_pybamm.readers.tables.headers import (
    assign_roles,
    parse_header,
    roles_of,
)
from eis2mod_pybamm.readers.tables.numbers import (
    AmbiguousNumberError,
    Flags,
    NumberReader,
    Parsed,
    trimmed,
)
from eis2mod_pybamm.readers.tables.summaries import summary_rows
from eis2mod_pybamm.readers.tables.table import Column, RawTable
from eis2mod_pybamm.readers.tables.units import is_unit

_LONG_ROWS = 100_000
_LABEL_COLUMNS = 12


class LoadedTable:
    """Columns by their index. `roles` says what they are, and `name` starts each message."""

    def __init__(self, table: RawTable, options: ReadOptions, name: str) -> None:
        self.table, self.options = table, options
        self.name = f"{name}, sheet '{table.sheet}'" if table.sheet else name
        self.roles = assign_roles(table.headers, options.columns)
        self._notes = dict.fromkeys(table.notes)
        self._parsed: dict[int, Parsed] = {}
        self._summaries: dict[tuple[int, ...], Flags] = {}
        self._blanked: Flags | None = None

    def _read(self, indices: Iterable[int]) -> None:
        self.cells = self.table.load(sorted(indices))
        self._numbers = NumberReader(self.cells.columns.values(), self.options.decimal)

    def note(self, note: Note) -> None:
        self._notes[note] = None

    def error_at(self, row: int, index: int, problem: str) -> Eis2modError:
        cell = self.cell(row, index)
        shown = f"'{cell[:60]}'" if cell else "the empty cell"
        place = f"{self.name}, {self.cells.place(row)}, {self.table.label(index)}"
        return Eis2modError(f"{place}: {shown} {problem}.")

    def cell(self, row: int, index: int) -> str:
        return str(self.cells.columns[index][row]).strip()

    def is_clock(self, index: int) -> bool:
        return is_clock(self.cells.columns[index])

    def text(self, index: int) -> Column | None:
        """The column's cells, unless the format stores it as numbers."""
        column = self.cells.columns[index]
        return None if isinstance(column, np.ndarray) else trimmed(column)

    def parsed(self, index: int) -> Parsed:
        """The numbers as they stand in the file."""
        if index not in self._parsed:
            try:
                self._parsed[index] = self._numbers.parse(self.cells.columns[index])
            except AmbiguousNumberError as error:
                problem = (
                    "could hold a decimal mark or a thousands mark. "
                    f"Give the file's decimal mark: {setting('decimal', ',')}, or ."
                )
                raise self.error_at(error.row, index, problem) from None
            values = self._parsed[index].values
            if self._blanked is not None:
                self._blank(index, self._blanked)
            elif values.size > _LONG_ROWS and np.isfinite(values).all():
                self.cells.columns[index] = values  # the text takes more memory than the rest
                pa.default_memory_pool().release_unused()
            if self._numbers.guessed_comma:
                advice = f"If it separates thousands: {setting('decimal', '.')}."
                self.note(Note("The comma is taken as the decimal mark.", advice))
        return self._parsed[index]

    def replace_parsed(self, index: int, parsed: Parsed) -> None:
        self._parsed[index] = parsed

    def codes(self, index: int) -> tuple[Floats, list[str]]:
        """A column of labels as one number per row, and the text of each number."""
        text = self.text(index)
        if text is None:
            return np.nan_to_num(self.cells.columns[index]), []
        encoded = pc.dictionary_encode(text).unify_dictionaries()
        if not encoded.chunks:
            return np.empty(0), []
        codes = pa.chunked_array([chunk.indices for chunk in encoded.chunks]).to_numpy()
        return codes.astype(np.float64), encoded.chunks[0].dictionary.to_pylist()

    def skip_summaries(self, needed: Sequence[int], whole_rows: bool = True) -> Flags:
        """Empty the rows that sum up others, with a note. The first needed column runs on."""
        if tuple(needed) in self._summaries:
            return self._summaries[tuple(needed)]
        rows = summary_rows(
            [self.parsed(index) for index in needed],
            [self.cells.columns[index] for index in needed],
            lambda: self._other_columns(needed),
            needed[0] in self.roles.get("frequency", ()),
            self.table.vendor.instrument,
        )
        if count := int(rows.sum()):
            first = self.cells.place(int(rows.argmax()))
            message = (
                f"Skipped {_counted(count, 'that sums up others', 'that sum up others')} {first}."
            )
            self.note(Note(message, "If that is data, remove its label or correct it."))
            for index in list(self._parsed) if whole_rows else needed:
                self._blank(index, rows)
        if self._blanked is not None:
            rows = rows | self._blanked
        if count and whole_rows:
            self._blanked = rows
        self._summaries[tuple(needed)] = rows
        return rows

    def _blank(self, index: int, rows: Flags) -> None:
        parsed = self._parsed[index]
        self._parsed[index] = Parsed(
            np.where(rows, np.nan, parsed.values), parsed.unreadable & ~rows
        )

    def _other_columns(self, needed: Sequence[int]) -> list[Column]:
        """Where a label may stand: in the first columns or the last."""
        every = range(len(self.table.headers))
        others = sorted({*every[:_LABEL_COLUMNS], *every[-_LABEL_COLUMNS:]} - set(needed))
        unread = [index for index in others if index not in self.cells.columns]
        columns = self.cells.columns | (self.table.load(unread).columns if unread else {})
        return [columns[index] for index in others]

    def complete_rows(
        self, needed: Sequence[int], among: Flags | None = None, strict: bool = False
    ) -> Flags:
        """The rows with a number in each needed column; the others are counted in a note.

        A cell that is neither a number nor missing is an error: dropping it could drop every
        row of one kind. With `strict`, so is a missing one.
        """
        summaries = self.skip_summaries(needed)
        parts = [self.parsed(index) for index in needed]
        known = np.array([np.isfinite(part.values) for part in parts])
        keep = known.all(axis=0)
        wanted = ~summaries if among is None else among & ~summaries
        if self.cells.cut_off and keep.size and not strict:
            if wanted[-1] and known[:, -1].any():
                place = self.cells.place(keep.size - 1)
                self.note(Note(f"Dropped 1 row that is cut off: the last, {place}.", warning=True))
            wanted[-1] = False
        if (keep | ~wanted).all():
            return keep & wanted
        unreadable = np.array([part.unreadable for part in parts]) & wanted
        # Messages, footers and repeated headers hold words, and at most a time.
        words = unreadable.any(axis=0) & ~known[1:].any(axis=0)
        # With sample_s every row has a time. Then a lone word might be a faulty load.
        is_counted = bool(self.options.sample_s) and len(needed) > 2
        words &= (
            ~known[0] | is_counted | (~unreadable[1:].all(axis=0) & self.table.vendor.instrument)
        )
        self._refuse_second_table(needed, words)
        faulty = unreadable & ~words
        empty = wanted & ~keep & ~words & ~self._blank_rows(needed, wanted & ~known.any(axis=0))
        if strict:
            faulty |= ~known & empty
        if faulty.any():
            row = int(faulty.any(axis=0).argmax())
            raise self.error_at(
                row,
                needed[int(faulty[:, row].argmax())],
                "is not a number. Correct or remove the row",
            )
        for rows, reason, warning in (
            (words, "of text", False),
            (empty, "with an empty cell or NaN", True),
        ):
            if count := int(rows.sum()):
                first = self.cells.place(int(rows.argmax()))
                self.note(
                    Note(f"Dropped {_counted(count, reason, reason)} {first}.", warning=warning)
                )
        return keep & wanted

    def _blank_rows(self, needed: Sequence[int], candidates: Flags) -> Flags:
        blank = candidates.copy()
        for index in needed if blank.any() else ():
            text = self.text(index)
            blank &= False if text is None else pc.equal(text, "").to_numpy()
        return blank

    def _refuse_second_table(self, needed: Sequence[int], words: Flags) -> None:
        """A header further down may only repeat the first, as its units are not looked at."""
        for row in np.flatnonzero(words)[:1000].tolist():
            later: Mapping[int, str] = {index: self.cell(row, index).strip('"') for index in needed}
            headers = [parse_header(text) for text in later.values()]
            if sum(bool(roles_of(header)) and not is_unit(header.text) for header in headers) < 2:
                continue
            for index, header in zip(needed, headers, strict=True):
                if (
                    self.text(index) is not None
                    and header.text.lower() != self.table.headers[index].text.lower()
                ):
                    problem = "starts a second table with other columns. Save each as its own file"
                    raise self.error_at(row, index, problem)


def _counted(count: int, one: str, many: str) -> str:
    return f"1 row {one}:" if count == 1 else f"{count:,} rows {many}, from"
