"""The campaign that a scanned folder suggests, with the reason for each guess."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.draft.names import (
    last_number,
    soc_in_name,
    temperature_in_name,
    voltage_in_name,
)
from eis2mod_pybamm.readers.draft.scan import SLOW_HOURS, Found, Scan, SlowBranch
from eis2mod_pybamm.readers.temperatures import group_temperatures

_ROOM_TEMPERATURE_C = 25.0
_COUNTER_TOLERANCE_V = 0.1  # between a rest voltage and the slow discharge at the same count


@dataclass(frozen=True)
class Key:
    """A line of the campaign. A `needed` one is commented out, and its value is an example."""

    name: str
    value: object
    guess: str = ""
    needed: str = ""


@dataclass
class Entry:
    kind: str
    files: list[str]
    keys: tuple[Key, ...]
    notes: list[Note] = field(default_factory=list)


@dataclass
class Plan:
    top: list[Key]
    entries: list[Entry]

    @property
    def keys(self) -> list[Key]:
        return [*self.top, *(key for entry in self.entries for key in entry.keys)]


def make_plan(scan: Scan, name: str) -> Plan:
    """Slow logs that a better one makes unnecessary move to the scan's `other_logs`."""
    measured = [each.temperature_c for file in scan.spectra for each in file.spectra]
    set_points = group_temperatures(value for value in measured if value is not None).values()
    shared = group_temperatures(
        (file.temperature_c for file in scan.curves if file.temperature_c is not None),
        set(set_points),
    )
    temperatures = {
        file.name: _named_temperature(file)
        if file.temperature_c is None
        else Key("temperature_c", shared[file.temperature_c], "as measured in the log")
        for file in scan.curves
    }
    curves = _best_curves(scan, temperatures)
    discharges = [branch for file in curves for branch in file.branches if branch.discharge]
    reference = max(discharges, key=lambda branch: branch.charge_ah, default=None)
    plan = Plan([Key("name", name), *_cell_keys(curves)], [])
    for file in curves:
        _add(plan, "ocv", file, (temperatures[file.name],))
    if not curves:
        wanted = f"a slow cycle (over {SLOW_HOURS:g} h each way) or an OCV table; none was found"
        plan.entries.append(Entry("ocv", [], (Key("file", "ocv.csv", needed=wanted),)))
    for series in _series(scan.spectra):
        by_counter, by_number = _counter_holds(series, reference), _numbers_are_socs(series)
        for file in series:
            keys = [_placement(file, by_counter, by_number)]
            if any(spectrum.temperature_c is None for spectrum in file.spectra):
                keys.insert(0, _named_temperature(file))
            if file.columns:
                keys.append(
                    Key("columns", dict(file.columns), "three electrodes, so the whole cell's")
                )
            _add(plan, "eis", file, tuple(keys))
    return plan


def _add(plan: Plan, kind: str, file: Found, keys: tuple[Key, ...]) -> None:
    """Files of one folder that need the same keys share an entry."""
    notes = [
        note for note in file.notes if not (file.columns and "three electrodes" in note.message)
    ]
    folder = PurePosixPath(file.name).parent
    for entry in plan.entries:
        same = entry.kind == kind and entry.keys == keys and not any(key.needed for key in keys)
        if same and PurePosixPath(entry.files[0]).parent == folder:
            entry.files.append(file.name)
            entry.notes += [note for note in notes if note not in entry.notes]
            return
    plan.entries.append(Entry(kind, [file.name], keys, notes))


def _named_temperature(file: Found) -> Key:
    named = temperature_in_name(file.label)
    if named is None:
        return Key("temperature_c", _ROOM_TEMPERATURE_C, "neither the file nor its name gives one")
    return Key("temperature_c", named, "from the name")


def _best_curves(scan: Scan, temperatures: dict[str, Key]) -> list[Found]:
    """At each temperature: whole cycles before single branches, and the slowest of them."""
    widest = max((float(np.ptp(file.voltages)) for file in scan.curves), default=0.0)
    chosen = []
    for temperature in dict.fromkeys(key.value for key in temperatures.values()):
        peers = [file for file in scan.curves if temperatures[file.name].value == temperature]
        logs = [file for file in peers if file.branches and np.ptp(file.voltages) > 0.6 * widest]
        logs = [file for file in logs if len(file.branches) == 2] or logs
        slowest = {
            way: max(
                (each.hours for file in logs for each in file.branches if each.discharge == way),
                default=0.0,
            )
            for way in (True, False)
        }
        logs = [
            file
            for file in logs
            if any(1.5 * each.hours > slowest[each.discharge] for each in file.branches)
        ]
        chosen += logs or [file for file in peers if not file.branches]
    for file in scan.curves:
        if file not in chosen:
            scan.other_logs[file.name] = "slow, but another file is slower or more complete"
    return chosen


def _cell_keys(curves: Sequence[Found]) -> list[Key]:
    wanted = "from the cell's data sheet"
    keys = [
        Key("nominal_capacity_ah", 2.5, needed=wanted),
        Key("voltage_min_v", 2.5, needed=wanted),
        Key("voltage_max_v", 4.2, needed=wanted),
    ]
    if branches := [branch for file in curves for branch in file.branches]:
        capacity = float(f"{max(branch.charge_ah for branch in branches):.3g}")
        keys[0] = Key(keys[0].name, capacity, "the most charge in a slow branch")
    if curves:
        voltages = np.concatenate([file.voltages for file in curves])
        keys[1] = Key(
            keys[1].name,
            round(20 * float(voltages.min())) / 20,
            "the lowest voltage of the OCV files",
        )
        keys[2] = Key(keys[2].name, round(20 * float(voltages.max())) / 20, "their highest")
    return keys


def _series(files: Sequence[Found]) -> list[list[Found]]:
    """Files that were probably measured in one run: one folder, and one temperature in the name."""
    runs: dict[object, list[Found]] = {}
    for file in files:
        key = PurePosixPath(file.name).parent, temperature_in_name(file.label)
        runs.setdefault(key, []).append(file)
    return list(runs.values())


def _counter_holds(series: Sequence[Found], discharge: SlowBranch | None) -> bool:
    """Whether the files' charge counts run from full, as their rest voltages would confirm."""
    spectra = [spectrum for file in series for spectrum in file.spectra]
    counts = np.array([each.discharged_ah for each in spectra], float)
    voltages = np.array([each.rest_voltage_v for each in spectra], float)
    if discharge is None or np.isnan(counts).any() or np.ptp(counts) < 0.05 * discharge.charge_ah:
        return False
    passed = np.linspace(0, discharge.charge_ah, discharge.voltage_v.size)
    errors = np.abs(voltages - np.interp(counts, passed, discharge.voltage_v))
    errors = errors[np.isfinite(errors)]
    fits = not errors.size or np.quantile(errors, 0.7) < _COUNTER_TOLERANCE_V
    return bool(fits and counts.max() < 1.2 * discharge.charge_ah)


def _numbers_are_socs(series: Sequence[Found]) -> bool:
    """Names that end in 10, 50 and 90 give percentages; those that end in 1, 2 and 3 only count."""
    numbers = np.sort(np.array([last_number(file.label) for file in series], float))
    if numbers.size < 3 or np.isnan(numbers).any():
        return False
    return bool(numbers[-1] <= 100 and np.ptp(numbers) >= 50 and np.median(np.diff(numbers)) >= 5)


def _placement(file: Found, by_counter: bool, by_number: bool) -> Key:
    spectra = file.spectra
    if all(each.soc is not None for each in spectra):
        socs = [round(each.soc or 0.0, 6) for each in spectra]
        return Key("soc", socs if len(socs) > 1 else socs[0], "from the file's SoC column")
    if by_counter:
        return Key("soc_from", "charge_counter", "the counter is taken to start from full")
    voltages = np.array([each.rest_voltage_v for each in spectra], float)
    one_point = not np.ptp(voltages) > 0.02
    if one_point and (soc := soc_in_name(file.label)) is not None:
        return Key("soc", soc, "from the name")
    if (voltages > 0.01).all():
        return Key("soc_from", "rest_voltage", "the voltage in the file is taken as a rest voltage")
    if len(spectra) == 1 and (voltage := voltage_in_name(file.label)) is not None:
        return Key("rest_voltage_v", voltage, "from the name")
    if len(spectra) == 1 and by_number:
        return Key(
            "soc", (last_number(file.label) or 0) / 100, "the name's last number, as a percentage"
        )
    example = np.linspace(1, 0, len(spectra)).round(2).tolist() if len(spectra) > 1 else 0.5
    return Key(
        "soc", example, needed="the SoC from 0 to 1; or give discharged_ah or rest_voltage_v"
    )
