"""A planned campaign as commented TOML."""

import glob
import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from eis2mod_pybamm.readers.draft.plan import Entry, Key, Plan
from eis2mod_pybamm.readers.draft.scan import Scan
from eis2mod_pybamm.readers.options import ReadOptions

_INTRODUCTION = """\
# Drafted by `eis2mod init`. Paths are relative to this file.
# Check each GUESS. Where a line says NEEDED, fill in its value and remove the leading #."""
_OPTIONS_OF = {
    "ocv": ("discharge_sign", "date_order", "sheet", "encoding", "decimal", "units", "columns"),
    "eis": (
        "discharge_sign",
        "capacitive_sign",
        "sheet",
        "encoding",
        "decimal",
        "units",
        "columns",
    ),
}


def render(plan: Plan, scan: Scan, options: ReadOptions) -> str:
    """`options` are those that the files were read with, which each entry then repeats."""
    blocks = [_INTRODUCTION, "\n".join(map(_line, plan.top))]
    blocks += [_entry(entry, scan.names, options) for entry in plan.entries]
    for title, reasons in (
        ("Other logs, for `eis2mod validate` and `eis2mod calibrate`:", scan.other_logs),
        ("Skipped:", scan.skipped),
    ):
        if reasons:
            lines = [_comment(f"  {name}: {reason}") for name, reason in reasons.items()]
            blocks.append("\n".join([f"# {title}", *lines]))
    return "\n\n".join(blocks) + "\n"


def _entry(entry: Entry, names: Sequence[str], options: ReadOptions) -> str:
    lines = [f"[[{entry.kind}]]"]
    if entry.files:
        lines.append(f"file = {_files(entry.files, names)}")
    lines += map(_line, entry.keys)
    own = {key.name for key in entry.keys}
    for name in _OPTIONS_OF[entry.kind]:
        if (value := getattr(options, name)) and name not in own:
            lines.append(_line(Key(name, value)))
    lines += [_comment(f"{'WARNING' if note.warning else 'NOTE'}: {note}") for note in entry.notes]
    return "\n".join(lines)


def _files(files: Sequence[str], names: Sequence[str]) -> str:
    """A glob where one names exactly these files, and otherwise the list."""
    if len(files) == 1:
        return _value(files[0])
    folder, suffix = PurePosixPath(files[0]).parent, PurePosixPath(files[0]).suffix
    beside = [name for name in names if PurePosixPath(name).parent == folder]
    for start in (
        "" if str(folder) == "." else f"{folder}/",
        os.path.commonprefix(files).rstrip("0123456789"),  # noqa: RUF071
    ):
        pattern = f"{glob.escape(start)}*{glob.escape(suffix)}"
        # Windows would match either case.
        if [name for name in beside if fnmatchcase(name.lower(), pattern.lower())] == list(
            files
        ) and all(fnmatchcase(name, pattern) for name in files):
            return _value(pattern)
    return "[\n" + "".join(f"    {_value(name)},\n" for name in files) + "]"


def _line(key: Key) -> str:
    line = f"{key.name} = {_value(key.value)}"
    if key.needed:
        return f"# {line}  # NEEDED: {key.needed}"
    return f"{line}  # GUESS: {key.guess}" if key.guess else line


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, str):
        return json.dumps(_printable(value), ensure_ascii=False)
    return json.dumps(value)


def _comment(text: str) -> str:
    lines = textwrap.wrap(
        _printable(text),
        110,
        subsequent_indent="      ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(f"# {line}" for line in lines)


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else "?" for sign in text)
