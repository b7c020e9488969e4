"""A table's columns by role, as numbers in the package's units, with every guess noted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import COLUMN_ROLES, ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.clock import is_clock
from eis2mod_pybamm.readers.tables.headers import (
    RANK_BY_STEM,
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
from eis2mod_pybamm.readers.tables.plausible import objection
from eis2mod_pybamm.readers.tables.sensors import FULL_SCALE, Doubt, Sensor, choose_sensor
from eis2mod_pybamm.readers.tables.summaries import summary_rows
from eis2mod_pybamm.readers.tables.table import Column, Table
from eis2mod_pybamm.readers.tables.units import BASE_UNITS, OTHER_UNITS, Unit, is_unit, parse_unit
from eis2mod_pybamm.readers.tables.vocabulary import DIMENSION_OF, IMPLIED_UNITS
from eis2mod_pybamm.readers.tables.words import RANK_UNKNOWN_WORD

_LONG_ROWS = 100_000
_LABEL_COLUMNS = 12
_ALTERNATIVES = {"temperature": 4, "mode": 2}  # how many columns are worth a look
_SINGLE_ROLES = ("time", "current", "voltage", "soc", "ocv")  # two alike leave a doubt


def _unit_note(guesses: Mapping[str, str]) -> Note:
    """One note for all the units that the file leaves open."""
    listed = ", ".join(f"{dimension} in {unit}" for dimension, unit in guesses.items())
    example = next((each for each in ("impedance", "current") if each in guesses), min(guesses))
    other = OTHER_UNITS if guesses[example] == BASE_UNITS[example] else BASE_UNITS
    advice = f"State any other, such as {setting('units', other[example], example)}."
    return Note(f"Units are guessed: {listed}.", advice, warning="mV" in guesses.values())


def _naming(role: str, lead: str) -> str:
    stated = "time" if role == "date" else role
    return f"{lead}: {setting('columns', 'HEADER', stated)}." if stated in COLUMN_ROLES else ""


def missing_column(
    table: Table, name: str, role: str, content: str, options: ReadOptions
) -> WrongContentError:
    """The error for a table that lacks a column which `content` needs."""
    if role in options.columns:
        return WrongContentError(_not_found(table, name, role, options))
    shown = ", ".join(f"'{header.text[:40]}'" for header in table.headers[:14] if header.text)
    if not table.has_header:
        whole = "; a log needs time, current and voltage" if content == "a log" else ""
        return WrongContentError(
            f"{name} has no header, so its {len(table.headers)} columns are unknown. "
            "Give each by its quantity and number, "
            f"such as {setting('columns', '1', role)}{whole}."
        )
    return WrongContentError(
        f"{name} has no {role} column, which {content} needs. Its columns are {shown}"
        f"{', ...' if len(table.headers) > 14 else ''}. If it is one of them, name it: "
        f"{setting('columns', 'HEADER', role)}."
    )


def _not_found(table: Table, name: str, role: str, options: ReadOptions) -> str:
    shown = ", ".join(f"'{header.text[:40]}'" for header in table.headers[:60])
    has = shown if table.has_header else f"{len(table.headers)} columns and no header"
    return f"{name} has no column '{options.columns[role]}' for the {role}. It has {has}."


class Columns:
    """The loaded columns of one table. `name` starts each message."""

    def __init__(self, table: Table, options: ReadOptions, name: str) -> None:
        self.table, self.options = table, options
        self.name = f"{name}, sheet '{table.sheet}'" if table.sheet else name
        self.roles = assign_roles(table.headers, options.columns)
        self.guessed_units: dict[str, str] = {}
        self._notes = dict.fromkeys(table.notes)
        self._parsed: dict[int, Parsed] = {}
        self._refuted: dict[tuple[str, int], str] = {}
        self._settled_units: dict[str, str] = {}
        self._summaries: dict[tuple[int, ...], Flags] = {}
        self._blanked: Flags | None = None

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def load(self, roles: Iterable[str], more: Iterable[int] = ()) -> None:
        """Read the cells of these roles, and forget the others.

        A column that was guessed from its words gives way to the next if its values refute it.
        """
        wanted, indices = list(roles), set(more)
        loaded: set[int] | None = None
        # Where no time is wanted, a T_data is free to be the temperature.
        passed = {
            ("time", index)
            for index, header in enumerate(self.table.headers)
            if "time" not in wanted and header.guess and header.core == "t" and "T" in header.text
        }
        while True:
            offered = assign_roles(
                self.table.headers, self.options.columns, {*self._refuted, *passed}
            )
            for role in self.options.columns:
                if role in wanted and role not in offered:
                    raise Eis2modError(_not_found(self.table, self.name, role, self.options))
            self.roles = {role: offered[role] for role in wanted if role in offered}
            leading = [(role, index) for role in self.roles for index in self._leading(role)]
            indices |= {index for _, index in leading}
            if indices != loaded:
                self.cells, loaded = self.table.load(sorted(indices)), set(indices)
                self._numbers = NumberReader(self.cells.columns.values(), self.options.decimal)
            refuted = {each: why for each in leading if (why := self._objection(*each))}
            if not refuted:
                break
            self._refuted |= refuted
        playing = {index for _, index in leading}
        for role, index in self._refuted:
            if index not in playing:
                self.note(Note(f"The {self._refusal(role, index)}", _naming(role, "If it is")))

    def _leading(self, role: str) -> list[int]:
        return self.roles[role][: _ALTERNATIVES.get(role, 1)]

    def _objection(self, role: str, index: int) -> str:
        header = self.table.headers[index]
        if not header.guess or role in self.options.columns or role not in DIMENSION_OF:
            return ""
        if DIMENSION_OF[role] == "time" and self.is_clock(index):
            return ""
        return objection(role, header, self.parsed(index))

    def _refusal(self, role: str, index: int) -> str:
        return (
            f"{self.table.label(index)} is not taken as the {role}: {self._refuted[role, index]}."
        )

    def index(self, role: str) -> int:
        """The role's column. It is an error if the values have refuted all that could be it."""
        if role in self.roles:
            return self.roles[role][0]
        if role in self.options.columns or not self._refuted:
            raise missing_column(self.table, self.name, role, "it", self.options)
        role, index = min(self._refuted, key=lambda refuted: refuted[0] != role)
        cure = _naming(role, "Name the right column")
        raise WrongContentError(f"{self.name}: the {self._refusal(role, index)} {cure}")

    def is_doubtful(self, role: str) -> bool:
        """Whether the role's column has words in its name that are unknown or speak of a model."""
        guess = self.table.headers[self.index(role)].guess
        return bool(guess and guess.rank >= RANK_UNKNOWN_WORD) and role not in self.options.columns

    def note(self, note: Note) -> None:
        self._notes[note] = None

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*([_unit_note(self.guessed_units)] if self.guessed_units else []), *self._notes)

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
            except AmbiguousNumberError as doubt:
                problem = (
                    "could hold a decimal mark or a thousands mark. "
                    f"Give the file's decimal mark: {setting('decimal', ',')}, or ."
                )
                raise self.error_at(doubt.row, index, problem) from None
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

    def written_unit(self, role: str, index: int | None = None) -> str:
        """The unit by the user, the header or the vendor, in that order. Empty if none gives it."""
        header = self.table.headers[self.index(role) if index is None else index]
        dimension = DIMENSION_OF[role]
        if stated := self.options.units.get(dimension) or self._settled_units.get(dimension):
            return stated
        if header.unit and (
            parse_unit(header.unit, dimension) or dimension not in self.table.vendor.units
        ):
            if header.unit[0] == "M" and dimension == "impedance" and header.text.isupper():
                self.guessed_units[dimension] = "mOhm"  # capitals hide milli; no cell has MΩ
                return "mOhm"
            return header.unit
        return IMPLIED_UNITS.get(header.core) or self.table.vendor.units.get(dimension, "")

    def settle_unit(self, dimension: str, unit: str) -> None:
        """Take a unit that other columns have shown in place of the guess."""
        self._settled_units[dimension] = unit
        self.guessed_units.pop(dimension, None)

    def values(self, role: str, index: int | None = None, assume: str | None = None) -> Floats:
        """The role's numbers, converted. `assume` is the unit to guess where none is given."""
        index = self.index(role) if index is None else index
        raw, dimension = self.parsed(index).values, DIMENSION_OF[role]
        header = self.table.headers[index]
        name = self.written_unit(role, index)
        if not name or (name == "V" and not header.unit and "voltage" not in self.options.units):
            guess = assume or _likely_unit(dimension, raw)
            if guess != name:
                self.guessed_units[dimension] = guess
            name = guess
        unit = self._unit(name, dimension, index)
        self.mark_used(role, index, name)
        scale = -unit.scale if header.negated else unit.scale
        return raw if (scale, unit.offset) == (1, 0) else raw * scale + unit.offset

    def optional(self, role: str) -> Floats | None:
        """The values of a role that a result can do without, if they have a known unit."""
        if role not in self.roles:
            return None
        if role not in self.options.columns and DIMENSION_OF[role] not in self.options.units:
            unit = self.written_unit(role)
            if unit and not parse_unit(unit, DIMENSION_OF[role]):
                return None
        return (
            self.values(role) if np.isfinite(self.parsed(self.index(role)).values).any() else None
        )

    def temperature(self, role: str, doubt: Doubt | None = None) -> Floats | None:
        """The first column of this role whose sensor was alive; NaN where it has no value.

        Without `doubt`, the column may label spectra or curves.
        """
        if role not in self.roles:
            return None
        doubt = doubt or Doubt(may_be_set=not self._is_one_sweep())
        chosen, notes = choose_sensor(self.table, self.options, role, self._sensors(role), doubt)
        self._notes |= dict.fromkeys(notes)
        if chosen is None:
            return None
        self.roles[role] = [chosen.index]
        if not self.written_unit(role):
            self.guessed_units["temperature"] = chosen.unit
        self.mark_used(role, chosen.index, chosen.unit)
        return chosen.celsius

    def _sensors(self, role: str) -> Iterator[Sensor]:
        for index in self._leading(role):
            raw, name = self.parsed(index).values, self.written_unit(role, index)
            is_foreign = name and not parse_unit(name, "temperature")
            if np.isfinite(raw).any() and (role in self.options.columns or not is_foreign):
                name = name or _likely_unit(
                    "temperature", raw[~np.isin(raw, FULL_SCALE) & (raw != 0)]
                )
                unit = self._unit(name, "temperature", index)
                scale = -unit.scale if self.table.headers[index].negated else unit.scale
                yield Sensor(index, name, raw, raw * scale + unit.offset)

    def _is_one_sweep(self) -> bool:
        if "frequency" not in self.roles:
            return False
        steps = np.diff(self.parsed(self.index("frequency")).values)
        return not ((steps > 0).any() and (steps < 0).any())

    def mark_used(self, role: str, index: int, unit: str = "") -> None:
        label = self.table.label(index)
        self.table.used[role] = f"{label}, in {unit}" if unit else label
        if role in self.options.columns or role not in COLUMN_ROLES or role == "mode":
            return
        header, is_plain = self.table.headers[index], not self.table.vendor.instrument
        ranks = [roles_of(self.table.headers[each]).get(role, 0) for each in self.roles[role][:2]]
        # Several of a spectrum's parts, or of OCV_25C, are all read.
        is_one_of_many = role == "ocv" and any(map(str.isdigit, header.text))
        if index != self.index(role) or is_one_of_many:
            return
        tied = len(ranks) == 2 and ranks[0] == ranks[1] and role in _SINGLE_ROLES
        by_stem = ranks[0] >= RANK_BY_STEM and DIMENSION_OF[role] != "temperature"
        doubtful = tied or self.is_doubtful(role)
        if doubtful or (is_plain and (header.guess or by_stem)):
            self.note(
                Note(f"The {role} is taken from {label}.", _naming(role, "For another"), doubtful)
            )

    def _unit(self, name: str, dimension: str, index: int) -> Unit:
        if unit := parse_unit(name, dimension):
            return unit
        raise Eis2modError(
            f"{self.name}, {self.table.label(index)}: '{name}' is not a known unit of {dimension}, "
            f"or not a clear one. State it: {setting('units', BASE_UNITS[dimension], dimension)}. "
            f"A factor may lead it, as in '0.5 {BASE_UNITS[dimension]}'."
        )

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
        words &= ~known[0] | (~unreadable[1:].all(axis=0) & self.table.vendor.instrument)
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
                if header.text.lower() != self.table.headers[index].text.lower():
                    problem = "starts a second table with other columns. Save each as its own file"
                    raise self.error_at(row, index, problem)


def _counted(count: int, one: str, many: str) -> str:
    return f"1 row {one}:" if count == 1 else f"{count:,} rows {many}, from"


def _likely_unit(dimension: str, values: Floats) -> str:
    """The base unit, unless the values rule it out."""
    known = np.abs(values[np.isfinite(values)])
    if known.size:
        if dimension == "voltage" and np.median(known) > 1200:
            return "mV"
        if dimension == "temperature" and 200 < np.median(known) < 400:
            return "K"
        if dimension == "soc" and known.max() > 1.5:
            return "percent"
    return BASE_UNITS[dimension]
