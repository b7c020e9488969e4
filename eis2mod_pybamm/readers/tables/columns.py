"""A table's columns by role, as numbers in the package's units, with every guess noted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import (
    COLUMN_ROLES,
    CORE,
    ReadOptions,
    WrongContentError,
    setting,
)
from eis2mod_pybamm.readers.tables.headers import (
    RANK_BY_STEM,
    assign_roles,
    roles_of,
)
from eis2mod_pybamm.readers.tables.loaded import LoadedTable
from eis2mod_pybamm.readers.tables.plausible import objection
from eis2mod_pybamm.readers.tables.sensors import FULL_SCALE, Sensor, SensorUse, choose_sensor
from eis2mod_pybamm.readers.tables.table import RawTable
from eis2mod_pybamm.readers.tables.units import BASE_UNITS, OTHER_UNITS, Unit, is_c_rate, parse_unit
from eis2mod_pybamm.readers.tables.vocabulary import DIMENSION_OF, IMPLIED_UNITS
from eis2mod_pybamm.readers.tables.words import RANK_UNKNOWN_WORD

_ALTERNATIVES = {"temperature": 4, CORE: 4, "mode": 2}  # how many columns are worth a look
_SINGLE_ROLES = ("time", "current", "voltage", "soc", "ocv")  # two alike are ambiguous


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
    table: RawTable, name: str, role: str, content: str, options: ReadOptions
) -> WrongContentError:
    """The error for a table that lacks a column which `content` needs."""
    if role in options.columns:
        return WrongContentError(_not_found(table, name, role, options))
    shown = ", ".join(f"'{header.text[:40]}'" for header in table.headers[:14] if header.text)
    is_untimed = role == "time" and not options.sample_s
    evenly = f" If it has none, give the rows' interval: {setting('sample_s', 1)}." * is_untimed
    if not table.has_header:
        whole = "; a log needs time, current and voltage" if content == "a log" else ""
        return WrongContentError(
            f"{name} has no header, so its {len(table.headers)} columns are unknown. "
            "Give each by its quantity and number, "
            f"such as {setting('columns', '1', role)}{whole}.{evenly}"
        )
    return WrongContentError(
        f"{name} has no {role} column, which {content} needs. Its columns are {shown}"
        f"{', ...' if len(table.headers) > 14 else ''}. If it is one of them, name it: "
        f"{setting('columns', 'HEADER', role)}.{evenly}"
    )


def _not_found(table: RawTable, name: str, role: str, options: ReadOptions) -> str:
    shown = ", ".join(f"'{header.text[:40]}'" for header in table.headers[:60])
    has = shown if table.has_header else f"{len(table.headers)} columns and no header"
    return f"{name} has no column '{options.columns[role]}' for the {role}. It has {has}."


class Columns(LoadedTable):
    """The loaded columns of one table, by role and in units."""

    def __init__(self, table: RawTable, options: ReadOptions, name: str) -> None:
        super().__init__(table, options, name)
        self.guessed_units: dict[str, str] = {}
        self.origin_s = 0.0  # where the time is by the calendar, what the log's zero stands for
        self._settled_units: dict[str, str] = {}
        self._refuted: dict[tuple[str, int], str] = {}

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def load(
        self, roles: Iterable[str], more: Iterable[int] = (), cores: Sequence[int] = ()
    ) -> None:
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
                self.table.headers, self.options.columns, {*self._refuted, *passed}, cores
            )
            for role in self.options.columns:
                if role in wanted and role not in offered:
                    raise Eis2modError(_not_found(self.table, self.name, role, self.options))
            self.roles = {role: offered[role] for role in wanted if role in offered}
            leading = [(role, index) for role in self.roles for index in self._leading(role)]
            indices |= {index for _, index in leading}
            if indices != loaded:
                self._read(loaded := set(indices))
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

    def is_ambiguous(self, role: str) -> bool:
        """Whether the role's column has words in its name that are unknown or speak of a model."""
        guess = self.table.headers[self.index(role)].guess
        return bool(guess and guess.rank >= RANK_UNKNOWN_WORD) and role not in self.options.columns

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*([_unit_note(self.guessed_units)] if self.guessed_units else []), *self._notes)

    def written_unit(self, role: str, index: int | None = None) -> str:
        """The unit by the user, the header or the vendor, in that order. Empty if none gives it."""
        header = self.table.headers[self.index(role) if index is None else index]
        dimension = DIMENSION_OF[role]
        units = self.options.units
        if stated := units.get(role) or units.get(dimension) or self._settled_units.get(dimension):
            return stated
        if header.is_bare_unit and not parse_unit(header.unit, dimension):
            return ""  # an A that only counts the columns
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
            guess = assume or likely_unit(dimension, raw)
            if guess != name:
                self.guessed_units[dimension] = guess
            name = guess
        unit = self.unit(name, dimension, index)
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

    def temperature(self, role: str, use: SensorUse | None = None) -> Floats | None:
        """The first column of this role whose sensor was alive; NaN where it has no value.

        Without `use`, the column may label spectra or curves.
        """
        if role not in self.roles:
            return None
        use = use or SensorUse(may_be_set=not self._is_one_sweep())
        chosen, notes = choose_sensor(self.table, self.options, role, self._sensors(role), use)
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
                name = name or likely_unit("temperature", raw[~np.isin(raw, FULL_SCALE)])
                unit = self.unit(name, "temperature", index)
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
        is_unsure = tied or self.is_ambiguous(role)
        if is_unsure or (is_plain and (header.guess or by_stem)):
            self.note(
                Note(f"The {role} is taken from {label}.", _naming(role, "For another"), is_unsure)
            )

    def unit(self, name: str, dimension: str, index: int) -> Unit:
        """The unit of this name, which is that of the column at `index`."""
        if unit := parse_unit(name, dimension):
            return unit
        if dimension == "current" and is_c_rate(name):
            if (capacity_ah := self.options.capacity_ah) is None:
                raise Eis2modError(
                    f"{self.name}, {self.table.label(index)} holds C-rates, and the cell's "
                    "capacity is not known here. Give the current of 1C as the unit, such as "
                    f"{setting('units', '2.5 A', 'current')}."
                )
            self.note(Note(f"The current is in C-rates, and 1C is {capacity_ah:g} A."))
            return Unit(capacity_ah)
        raise Eis2modError(
            f"{self.name}, {self.table.label(index)}: '{name}' is not a known unit of {dimension}, "
            f"or not a clear one. State it: {setting('units', BASE_UNITS[dimension], dimension)}. "
            f"A factor may lead it, as in '0.5 {BASE_UNITS[dimension]}'."
        )


def likely_unit(dimension: str, values: Floats) -> str:
    """The base unit, unless the values rule it out. Zeros may be dropouts, so they do not count."""
    known = np.abs(values[np.isfinite(values) & (values != 0)])
    if known.size:
        if dimension == "voltage" and np.median(known) > 1200:
            return "mV"
        if dimension == "temperature" and 200 < np.median(known) < 400:
            return "K"
        if dimension == "soc" and known.max() > 1.5:
            return "percent"
    return BASE_UNITS[dimension]
