"""What each file in a folder is: spectra, a slow cycle, an OCV table, a log or none."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._progress import tracked
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.data.thermometers import has_core_sensor
from eis2mod_pybamm.readers.contents import FileContents, read_contents
from eis2mod_pybamm.readers.draft.headerless import borrowed_options
from eis2mod_pybamm.readers.draft.loads import Kind, Load, load_of
from eis2mod_pybamm.readers.draft.names import parts_of
from eis2mod_pybamm.readers.draft.slow import SlowBranch, slow_branches
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.labels.reading import Label, Reading, temperatures_of
from eis2mod_pybamm.readers.logs import log_in_file
from eis2mod_pybamm.readers.ocv_tables.curves import OcvCurve
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.paths import natural_order, relative_name
from eis2mod_pybamm.readers.series.joining import Part, joined, tests_among
from eis2mod_pybamm.readers.tables.headers import Header

MAX_FILES = 20_000
_SENSORS = ("temperature_c", "ambient_c")
_RATE_MARGIN = 1.5  # a C-rate refers to the nominal capacity, which a cell may exceed


@dataclass(frozen=True)
class Borrowed:
    """How a log without a header was read, by the header of the log `lender`."""

    lender: str
    options: ReadOptions


@dataclass(frozen=True, eq=False)
class Found:
    """A file of use. `name` is relative to the campaign, and `label` starts at the folder."""

    name: str
    label: str
    notes: tuple[Note, ...] = ()
    spectra: tuple[Spectrum, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    branches: tuple[SlowBranch, ...] = ()
    table: OcvCurve | None = None  # a file with several temperatures is found once for each
    temperature_c: float | None = None  # as measured in a slow cycle, or as a table gives it
    load: Load | None = None
    chamber_c: float | None = None  # as far as a log shows it
    has_sensor: bool = False  # whether the log holds the cell's temperature
    has_core_sensor: bool = False
    warming_k: float = 0.0  # from its lowest reading to its highest
    borrowed: Borrowed | None = None
    later_parts: tuple[str, ...] = ()  # the other files of a test that is split
    named: Reading = field(default_factory=Reading)  # the temperature in the label

    @property
    def voltages(self) -> Floats:
        parts = [branch.voltage_v for branch in self.branches]
        return self.table.ocv_v if self.table else np.concatenate(parts)


@dataclass
class Scan:
    """A slow log is among both `curves` and `logs`. `other_logs` and `skipped` give reasons."""

    names: list[str] = field(default_factory=list)
    spectra: list[Found] = field(default_factory=list)
    curves: list[Found] = field(default_factory=list)
    logs: list[Found] = field(default_factory=list)
    other_logs: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    paths: dict[str, list[Path]] = field(default_factory=dict)  # of each name, with its copies


def files_in(folder: Path) -> list[Path]:
    """Every file below the folder, but for hidden ones and Excel's lock files."""
    if not folder.is_dir():
        raise Eis2modError(
            f"{folder} is not a folder. Give the folder that holds the measurements."
        )
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        files += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
        if len(files) > MAX_FILES:
            raise Eis2modError(f"{folder} holds over {MAX_FILES:,} files. Give one cell's folder.")
    return sorted(files, key=lambda path: natural_order(path.as_posix()))


def scan_folder(folder: Path, campaign: Path, options: ReadOptions, *, progress: bool) -> Scan:
    """Read each file once, or a second time if it may have lost its header."""
    scan = Scan()
    paths = {relative_name(path, campaign.parent): path for path in files_in(folder)}
    scan.names = list(paths)
    originals: dict[str, str] = {}
    numbered: dict[str, dict[Found, Part]] = {}
    for name, content, borrowed in _read_all(paths, options, scan.skipped, progress):
        original = originals.setdefault(_fingerprint(content), name)
        scan.paths.setdefault(original, []).append(paths[name])
        if original == name:
            label = f"{folder.resolve().name}/{relative_name(paths[name], folder)}"
            _file_away(scan, content, found := Found(name, label, borrowed=borrowed))
            if scan.logs and scan.logs[-1].name == name and not content.spectra:
                like = numbered.setdefault(re.sub(r"[\W_]*\d+\)?", "", name), {})
                like[found] = Part.of(content.log)
        else:
            scan.skipped[name] = f"holds the same measurement as {original}."
    for like in numbered.values():
        _join_parts(scan, like, options)
    scan.logs.sort(key=lambda file: natural_order(file.name))
    _read_names(scan)
    return scan


def _join_parts(scan: Scan, like: dict[Found, Part], options: ReadOptions) -> None:
    """Logs whose names differ in a count or a time stamp are one test where their clock runs on."""
    files = list(like)
    is_slow = any(curve.name == file.name for curve in scan.curves for file in files)
    for test in tests_among(list(like.values()), None, is_slow):
        first, names = files[test[0]], [files[index].name for index in test]
        numbers = [list(map(int, re.findall(r"\d+", name))) for name in names]
        # Two digits that change by more than one may be a temperature.
        changes = [pair for each in pairwise(numbers) for pair in zip(*each, strict=False)]
        if not names[1:] or any(abs(new - old) > 1 and new < 100 for old, new in changes):
            continue
        if any(files[index].borrowed != first.borrowed for index in test):
            continue  # one entry cannot read its files in two ways
        reading = first.borrowed.options if first.borrowed else options
        log = joined([log_in_file(scan.paths[name][0], reading, name) for name in names], names)
        for kind in (scan.curves, scan.logs):
            kind[:] = [file for file in kind if file.name not in names]
        scan.paths[first.name] += [path for name in names[1:] for path in scan.paths[name]]
        _file_away(scan, FileContents((), log=log), replace(first, later_parts=tuple(names[1:])))


def _read_names(scan: Scan) -> None:
    """Give each file the temperature in its name, which is read beside all the others."""
    files = list(dict.fromkeys([*scan.spectra, *scan.curves, *scan.logs]))
    readings = temperatures_of([_label(file) for file in files])
    named = {file: replace(file, named=each) for file, each in zip(files, readings, strict=True)}
    for kind in (scan.spectra, scan.curves, scan.logs):
        kind[:] = [named[file] for file in kind]


def _label(file: Found) -> Label:
    measured = [file.chamber_c, *(spectrum.temperature_c for spectrum in file.spectra)]
    # The cell holds at least the charge that a log moves.
    load = file.load
    c_rate = _RATE_MARGIN * load.peak_a / load.span_ah if load and load.span_ah else 0.0
    return Label(parts_of(file.label), c_rate, next((c for c in measured if c is not None), None))


def _read_all(
    paths: dict[str, Path], options: ReadOptions, skipped: dict[str, str], progress: bool
) -> Iterator[tuple[str, FileContents, Borrowed | None]]:
    """What can be read. The other files go into `skipped`, each with its reason."""
    headers: dict[tuple[Path, str], dict[Sequence[Header], str]] = {}
    unread = []
    for name, path in tracked(paths.items(), "reading", show=progress):
        if path.suffix.lower() == ".toml":
            continue
        if not name.isprintable() or "\\" in name:
            skipped[name] = "has a name that a campaign cannot hold. Rename it."
            continue
        try:
            content = read_contents(path, options, name)
        except Eis2modError as error:
            skipped[name] = str(error).removeprefix(name).lstrip(",: ")
            unread.append(name)
            continue
        if content.log is not None and len(content.tables) == 1 and not content.spectra:
            beside = headers.setdefault((path.parent, path.suffix), {})
            beside.setdefault(tuple(content.tables[0].headers), name)
        yield name, content, None
    for name in unread:
        lenders = headers.get((paths[name].parent, paths[name].suffix), {})
        if lenders and (found := _read_like(paths[name], name, lenders, options)):
            del skipped[name]
            yield name, *found


def _read_like(
    path: Path, name: str, lenders: dict[Sequence[Header], str], options: ReadOptions
) -> tuple[FileContents, Borrowed] | None:
    """The file by the header of a log beside it, if only one fits and gives a log of a cell."""
    try:
        tables = open_tables(path, options, name)
        ways = [
            Borrowed(lender, borrowed)
            for headers, lender in lenders.items()
            if (borrowed := borrowed_options(tables, headers, options))
        ]
        if not ways or any(way.options != ways[0].options for way in ways):
            return None
        content = read_contents(path, ways[0].options, name)
    except Eis2modError:
        return None  # the first reading's error stands
    is_log = content.log is not None and "voltage_v" in content.log and not content.spectra
    return (content, ways[0]) if is_log else None


def _fingerprint(content: FileContents) -> str:
    """The same for a copy, and for a binary file and its export as text."""
    arrays: list[Floats] = [np.abs(spectrum.impedance_ohm) for spectrum in content.spectra]
    if content.log is not None and not arrays:
        arrays = [
            content.log[name].to_numpy()
            for name in content.log
            if name in ("time_s", "voltage_v", "power_w")
        ]
    arrays += [curve.ocv_v for curve in content.curves]
    sums = " ".join(
        f"{each.size} {each[0]:.5g} {each.sum():.6g} {each.std():.5g}" for each in arrays
    )
    conditions = [(each.temperature_c, each.soc, each.rest_voltage_v) for each in content.spectra]
    conditions += [(each.temperature_c, None, None) for each in content.curves]
    return f"{sums} {np.array(conditions, float).round(3).tolist()}"


def _file_away(scan: Scan, content: FileContents, found: Found) -> None:
    if content.spectra:
        notes = tuple(dict.fromkeys(note for each in content.spectra for note in each.notes))
        columns = [pair for table in content.tables for pair in table.suggested_columns.items()]
        scan.spectra.append(
            replace(found, spectra=tuple(content.spectra), notes=notes, columns=tuple(columns))
        )
    scan.curves += [
        replace(found, table=curve, temperature_c=curve.temperature_c, notes=curve.notes)
        for curve in content.curves
    ]
    log = content.log
    if log is None:
        return
    if not {"current_a", "voltage_v"} <= set(log):
        if not content.spectra:
            hours = np.ptp(log["time_s"].to_numpy()) / 3600
            scan.other_logs[found.name] = f"a profile of {hours:.3g} h, for `eis2mod simulate`"
        return
    load, sensor = load_of(log), next((log[name] for name in _SENSORS if name in log), None)
    found = replace(
        found,
        branches=slow_branches(log),
        temperature_c=None if sensor is None else float(sensor.median()),
        notes=log.attrs["notes"],
        load=load,
        chamber_c=_chamber_c(log),
        has_sensor="temperature_c" in log,
        has_core_sensor=has_core_sensor(log),
        warming_k=float(np.ptp(log.get("temperature_c", 0.0))),
    )
    if found.branches:
        scan.curves.append(found)
    if load.kind is Kind.PULSES or not content.spectra:
        scan.logs.append(found)


def _chamber_c(log: pd.DataFrame) -> float | None:
    if "ambient_c" in log and log["ambient_c"].any():
        return float(log["ambient_c"].median())
    # A load warms the cell, which before that has had time to settle.
    size = log["current_a"].abs()
    before = max(int((size >= size.max() / 10).argmax()) - 1, 0)
    return float(log["temperature_c"].iloc[before]) if "temperature_c" in log else None
