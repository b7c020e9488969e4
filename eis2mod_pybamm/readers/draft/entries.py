"""The lines and entries of a drafted campaign."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.draft.scan import Found

_ROOM_TEMPERATURE_C = 25.0


@dataclass(frozen=True)
class Key:
    """A line of the campaign. A `needed` one is commented out, and its value is an example.

    `ambiguity` says what speaks against a `guess`.
    """

    name: str
    value: object
    guess: str = ""
    needed: str = ""
    ambiguity: str = ""


@dataclass
class Entry:
    """`remark` says what a log is."""

    kind: str
    files: list[str]
    keys: tuple[Key, ...]
    notes: list[Note] = field(default_factory=list)
    remark: str = ""


@dataclass
class Plan:
    """`kept_back` are logs for validation, which the build never sees."""

    top: list[Key]
    entries: list[Entry]
    kept_back: list[Entry] = field(default_factory=list)
    to_measure: str = ""  # what the folder lacks for a model

    @property
    def keys(self) -> list[Key]:
        return [*self.top, *(key for entry in self.entries + self.kept_back for key in entry.keys)]

    def files(self, kind: str) -> list[str]:
        return [name for entry in self.entries if entry.kind == kind for name in entry.files]


def add_entry(entries: list[Entry], new: Entry) -> None:
    """Files of one folder that need the same keys share an entry."""

    def likeness(entry: Entry) -> object:
        folder = PurePosixPath(entry.files[0]).parent if entry.files else None
        return entry.kind, entry.keys, entry.remark, folder

    for entry in entries:
        if likeness(entry) == likeness(new) and not any(key.needed for key in new.keys):
            entry.files += new.files
            entry.notes += [note for note in new.notes if note not in entry.notes]
            return
    entries.append(new)


def named_temperature(file: Found) -> Key:
    celsius, guess = file.named.celsius, "from the name"
    if celsius is None:
        celsius, guess = _ROOM_TEMPERATURE_C, "neither the file nor its name gives one"
    return Key("temperature_c", celsius, guess, ambiguity=file.named.ambiguity)


def borrowed_keys(file: Found) -> list[Key]:
    if not file.borrowed:
        return []
    options, guess = file.borrowed.options, f"it has no header, so as in {file.borrowed.lender}"
    units = [Key("units", options.units)] if options.units else []
    return [Key("columns", options.columns, guess), *units]
