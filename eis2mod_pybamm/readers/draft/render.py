"""A planned campaign as commented TOML."""

import glob
import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from eis2mod_pybamm.readers.draft.entries import Entry, Key, Plan
from eis2mod_pybamm.readers.draft.scan import Scan
from eis2mod_pybamm.readers.options import ReadOptions

_INTRODUCTION = """\
# Drafted by `eis2mod init`. Paths are relative to this file.
# Check each GUESS. Where a line says NEEDED, fill in its value and remove the leading #."""
_KEPT_BACK = """\
# Kept back for validation: the fit does not see these logs, and `eis2mod build --validate` scores
# the model on them. To fit one instead, change the word validate above it to log."""
_THERMAL = """\
# A log with the cell's temperature gives the heat capacity, the conductance and the entropic heat.
# With a core sensor, it also gives the resistance from core to surface.
# Fitted logs with the cell's temperature: {surfaces}. With a core sensor: {cores}.
# A value that you state here is not fitted. These numbers are only examples.
# [thermal]
# heat_capacity_j_per_k = 70
# conductance_w_per_k = 0.1
# core_to_surface_k_per_w = 3"""
_FILE_OPTIONS = ("sheet", "encoding", "decimal", "units", "columns")
_LOG_OPTIONS = ("discharge_sign", "date_order", "sample_s", *_FILE_OPTIONS)
_SPECTRUM_OPTIONS = ("discharge_sign", "capacitive_sign", *_FILE_OPTIONS)


def render(plan: Plan, scan: Scan, options: ReadOptions) -> str:
    """`options` are those that the files were read with, which each entry then repeats."""
    blocks = [_INTRODUCTION, "\n".join(map(_line, plan.top)), _thermal(plan, scan)]
    blocks += [_entry(entry, scan.names, options) for entry in plan.entries]
    blocks += [_KEPT_BACK] if plan.kept_back else []
    blocks += [_entry(entry, (), options) for entry in plan.kept_back]
    for title, reasons in (
        ("Logs that are not used:", scan.other_logs),
        ("Skipped:", scan.skipped),
    ):
        if reasons:
            lines = [_comment(f"  {name}: {reason}") for name, reason in reasons.items()]
            blocks.append("\n".join([f"# {title}", *lines]))
    return "\n\n".join(blocks) + "\n"


def _thermal(plan: Plan, scan: Scan) -> str:
    names = set(plan.files("log"))
    fitted = [file for file in scan.logs if file.name in names]
    surfaces = sum(file.has_sensor for file in fitted)
    cores = sum(file.has_core_sensor for file in fitted)
    return _THERMAL.format(surfaces=surfaces, cores=cores)


def _entry(entry: Entry, names: Sequence[str], options: ReadOptions) -> str:
    notes = [_comment(f"{'WARNING' if note.warning else 'NOTE'}: {note}") for note in entry.notes]
    # A glob would draw a log into the fit that is added later, for validation.
    return "\n".join([*_lines(entry, () if entry.kind == "log" else names, options), *notes])


def _lines(entry: Entry, names: Sequence[str], options: ReadOptions) -> list[str]:
    lines = [f"[[{entry.kind}]]" + (f"  # {entry.remark}" if entry.remark else "")]
    if entry.files:
        lines += f"file = {_files(entry.files, names)}".split("\n")
    return [*lines, *map(_line, _keys(entry, options))]


def _keys(entry: Entry, options: ReadOptions) -> list[Key]:
    own = {key.name for key in entry.keys}
    names = _SPECTRUM_OPTIONS if entry.kind == "eis" else _LOG_OPTIONS
    stated = [Key(name, getattr(options, name)) for name in names if name not in own]
    return [*entry.keys, *(key for key in stated if key.value)]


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
    ambiguity = f". DOUBT: {key.ambiguity}" if key.ambiguity else ""
    return f"{line}  # GUESS: {_printable(key.guess + ambiguity)}" if key.guess else line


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
