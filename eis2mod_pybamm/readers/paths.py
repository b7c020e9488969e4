"""The files that a campaign's `file` key names, less those that `exclude` names."""

import glob
import os
import re
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.toml_file import TomlTable, portable_path


@dataclass(frozen=True)
class NamedFile:
    """`name` is relative to the campaign. A `globbed` file may turn out to be of no use."""

    path: Path
    name: str
    globbed: bool


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts eis_2 before eis_10, and is the same on every system."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(int(part), "") if odd % 2 else (0, part) for odd, part in enumerate(parts)]


def relative_name(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def matches(name: str, pattern: str) -> bool:
    """Whether the pattern names the file or one of its folders, from any level, in any case."""
    parts, wanted = name.lower().split("/"), str(PurePosixPath(portable_path(pattern))).lower()
    pieces = ("/".join(parts[start:end]) for end in range(len(parts) + 1) for start in range(end))
    return any(piece == wanted or fnmatchcase(piece, wanted) for piece in pieces)


def find_files(entry: TomlTable) -> tuple[list[NamedFile], tuple[Note, ...]]:
    """The entry's files: in the order listed, and each glob's in natural order.

    There is a note for each pattern in `exclude` that has no effect.
    """
    entry.require("file")
    found: dict[str, NamedFile] = {}
    for typed in entry.texts("file") or []:
        pattern = os.path.expanduser(portable_path(typed))  # noqa: PTH111
        literal = os.path.isfile(entry.folder / pattern)  # noqa: PTH113
        paths = [entry.folder / pattern] if literal else _globbed(pattern, entry.folder)
        if not paths:
            raise entry.error(_why_nothing(typed, entry.folder))
        globbed = not literal and glob.has_magic(pattern)
        for path in paths:
            name = relative_name(path, entry.folder)
            found.setdefault(name, NamedFile(path, name, globbed))
    excluded = {
        pattern: [name for name in found if matches(name, pattern)]
        for pattern in entry.texts("exclude") or []
    }
    files = [file for name, file in found.items() if all(name not in e for e in excluded.values())]
    if not files:
        raise entry.error(
            f"exclude leaves none of its {len(found)} file(s). Narrow it, or remove the entry."
        )
    return files, tuple(
        Note(f"exclude = '{pattern}' matches no file of its entry.", "Check it, or remove it.")
        for pattern, names in excluded.items()
        if not names
    )


def _globbed(pattern: str, folder: Path) -> list[Path]:
    if "\0" in pattern:
        return []
    # Windows ignores case, and a campaign written there should work everywhere.
    any_case = re.sub(
        r"\[[^\]]*\]|[A-Za-z]",
        lambda match: match[0] if len(match[0]) > 1 else f"[{match[0].lower()}{match[0].upper()}]",
        pattern,
    )
    for attempt in (pattern, any_case):
        names = glob.glob(attempt, root_dir=folder, recursive=True)  # noqa: PTH207
        paths = [folder / name for name in sorted(names, key=natural_order)]
        if files := [path for path in paths if path.is_file()]:
            return files
    return []


def _why_nothing(typed: str, folder: Path) -> str:
    pattern = portable_path(typed)
    path = folder / pattern
    if re.match(r"[A-Za-z]:/|//", pattern) and os.name != "nt":
        return f"'{typed}' is a path on a Windows machine. Give it relative to the campaign."
    if os.path.isdir(path):  # noqa: PTH112
        return f"'{typed}' is a folder. For the files in it, write \"{pattern.rstrip('/')}/*\"."
    if glob.has_magic(pattern):
        return f"no file matches '{typed}' in {folder.resolve()}."
    beside = [each.name for each in path.parent.glob("*")] if os.path.isdir(path.parent) else []  # noqa: PTH112
    near = get_close_matches(path.name, beside, n=1)
    hint = f"Did you mean '{near[0]}'?" if near else "Paths are relative to the campaign file."
    return f"the file '{typed}' does not exist in {folder.resolve()}. {hint}"
