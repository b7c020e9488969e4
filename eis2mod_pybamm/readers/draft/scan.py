"""What each file in a folder is: spectra, a slow cycle, an OCV table, another log or none."""

import os
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._progress import tracked
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.paths import natural_order, relative_name
from eis2mod_pybamm.readers.survey import Survey, survey

MAX_FILES = 20_000
SLOW_HOURS = 4.0  # C/5, in a cell that gives 80 % of its capacity
_LEAST_SWING_V = 0.3
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class SlowBranch:
    """A long stretch at one current. `voltage_v` is at even steps of its charge."""

    discharge: bool
    hours: float
    charge_ah: float
    voltage_v: Floats


@dataclass(frozen=True, eq=False)
class Found:
    """A file of use. `name` is relative to the campaign, and `label` starts at the folder."""

    name: str
    label: str
    notes: tuple[Note, ...] = ()
    spectra: tuple[Spectrum, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    branches: tuple[SlowBranch, ...] = ()
    table_v: Floats | None = None  # the voltages of an OCV table
    temperature_c: float | None = None  # as measured in a slow cycle

    @property
    def voltages(self) -> Floats:
        parts = [branch.voltage_v for branch in self.branches]
        return self.table_v if self.table_v is not None else np.concatenate(parts)


@dataclass
class Scan:
    """`other_logs` and `skipped` give a reason for each name."""

    names: list[str] = field(default_factory=list)
    spectra: list[Found] = field(default_factory=list)
    curves: list[Found] = field(default_factory=list)
    other_logs: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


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
    """Read each file once."""
    scan = Scan()
    originals: dict[str, str] = {}
    for path in tracked(files_in(folder), "reading", show=progress):
        name = relative_name(path, campaign.parent)
        scan.names.append(name)
        if path.suffix.lower() == ".toml":
            continue
        try:
            if not name.isprintable() or "\\" in name:
                raise Eis2modError("has a name that a campaign cannot hold. Rename it.")
            content = survey(path, options, name)
        except Eis2modError as error:
            scan.skipped[name] = str(error).removeprefix(name).lstrip(",: ")
            continue
        original = originals.setdefault(_fingerprint(content), name)
        if original == name:
            label = f"{folder.resolve().name}/{relative_name(path, folder)}"
            _file_away(scan, content, Found(name, label))
        else:
            scan.skipped[name] = f"holds the same measurement as {original}."
    return scan


def _fingerprint(content: Survey) -> str:
    """The same for a copy, and for a binary file and its export as text."""
    arrays: list[Floats] = [np.abs(spectrum.impedance_ohm) for spectrum in content.spectra]
    if content.log is not None and not arrays:
        arrays = [
            content.log[name].to_numpy()
            for name in content.log
            if name in ("time_s", "voltage_v", "power_w")
        ]
    if content.curve:
        arrays = [content.curve.ocv_v]
    sums = " ".join(
        f"{each.size} {each[0]:.5g} {each.sum():.6g} {each.std():.5g}" for each in arrays
    )
    conditions = [(each.temperature_c, each.soc, each.rest_voltage_v) for each in content.spectra]
    return f"{sums} {np.array(conditions, float).round(3).tolist()}"


def _file_away(scan: Scan, content: Survey, found: Found) -> None:
    if content.spectra:
        notes = tuple(dict.fromkeys(note for each in content.spectra for note in each.notes))
        columns = [pair for table in content.tables for pair in table.suggested_columns.items()]
        scan.spectra.append(
            replace(found, spectra=tuple(content.spectra), notes=notes, columns=tuple(columns))
        )
    if content.curve:
        scan.curves.append(replace(found, table_v=content.curve.ocv_v, notes=content.curve.notes))
    log = content.log
    if log is None:
        return
    if branches := slow_branches(log):
        sensor = next((name for name in ("temperature_c", "ambient_c") if name in log), None)
        temperature = float(log[sensor].median()) if sensor else None
        scan.curves.append(
            replace(found, branches=branches, temperature_c=temperature, notes=log.attrs["notes"])
        )
    elif not content.spectra:
        hours = np.ptp(log["time_s"].to_numpy()) / 3600
        kind = "a log" if "voltage_v" in log else "a profile"
        scan.other_logs[found.name] = f"{kind} of {hours:.3g} h with no slow branch"


def slow_branches(log: pd.DataFrame) -> tuple[SlowBranch, ...]:
    """The largest discharge and charge that each run for hours at a steady current."""
    if "voltage_v" not in log or "current_a" not in log:
        return ()
    time, current, voltage = (log[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
    charge = np.abs(current) * np.diff(time, prepend=time[0]) / 3600
    if not charge.any():
        return ()
    floor = 0.01 * _usual_current(current, charge)
    direction = np.where(np.abs(current) > floor, np.sign(current), 0)
    loaded = np.flatnonzero(direction)
    turns = np.flatnonzero(np.diff(direction[loaded])) + 1
    best: dict[bool, SlowBranch] = {}
    for start, stop in pairwise([0, *turns.tolist(), loaded.size]):
        rows = loaded[start:stop]
        if (
            rows.size < 20
            or time[rows[-1]] - time[rows[0]] < 3600 * SLOW_HOURS
            or not charge[rows].any()
        ):
            continue
        usual = _usual_current(current[rows], charge[rows])
        steady = np.abs(np.abs(current[rows]) - usual) < 0.1 * usual
        total = float(charge[rows].sum())
        if (
            charge[rows][steady].sum() > 0.8 * total
            and total / usual >= SLOW_HOURS
            and np.ptp(voltage[rows]) > _LEAST_SWING_V
        ):
            passed = np.cumsum(charge[rows])
            curve = np.interp(np.linspace(0, total, _CURVE_POINTS), passed, voltage[rows])
            branch = SlowBranch(bool(direction[rows[0]] > 0), total / usual, total, curve)
            if total > best.get(branch.discharge, branch).charge_ah or branch.discharge not in best:
                best[branch.discharge] = branch
    return tuple(best.values())


def _usual_current(current: Floats, charge: Floats) -> float:
    """The size of the current that moves the middle of the charge."""
    return float(np.quantile(np.abs(current), 0.5, weights=charge, method="inverted_cdf"))
