"""The campaign that a scanned folder suggests, with the reason for each guess."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePosixPath

import numpy as np

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.draft.entries import (
    Entry,
    Key,
    Plan,
    add_entry,
    borrowed_keys,
    named_temperature,
)
from eis2mod_pybamm.readers.draft.keep_back import Candidate, Choice
from eis2mod_pybamm.readers.draft.loads import Kind, Load
from eis2mod_pybamm.readers.draft.log_entries import candidates, fitted_entries, kept_entries
from eis2mod_pybamm.readers.draft.names import (
    last_number,
    soc_in_name,
    voltage_in_name,
)
from eis2mod_pybamm.readers.draft.scan import Found, Scan
from eis2mod_pybamm.readers.draft.slow import SLOW_HOURS, SlowBranch
from eis2mod_pybamm.readers.temperatures import MAX_GAP_K, group_temperatures

_COUNTER_TOLERANCE_V = 0.1  # between a rest voltage and the slow discharge at the same count
_BELOW_LIMIT_V = 0.015
_LEAST_SPECTRA = 2  # that a build can do with, if it has no log
_REASONS_SHOWN = 5
_MEASURE_PULSES = "a pulse test (HPPC or GITT) from full to empty, with rests of 10 min or more"


def make_plan(
    scan: Scan, name: str, keep_back: Callable[[Choice], list[Candidate]] = Choice.default
) -> Plan:
    """`keep_back` picks the logs for validation. Those of no use move to `scan.other_logs`."""
    measured = [each.temperature_c for file in scan.spectra for each in file.spectra]
    set_points = group_temperatures(value for value in measured if value is not None).values()
    shared = group_temperatures(
        (
            each.temperature_c
            for each in scan.curves
            if each.temperature_c is not None and each.load
        ),
        set(set_points),
    )
    temperatures = {file: _curve_temperature(file, shared) for file in scan.curves}
    curves = _best_curves([file for file in scan.curves if _gives_ocv(file, scan)], temperatures)
    others = [file for file in scan.logs if file not in curves]
    logs = candidates(scan, others, curves, {*set_points, *shared.values()})
    for file in scan.curves:
        if file not in others and not any(each.name == file.name for each in curves):
            scan.other_logs[file.name] = (
                "an OCV table, but another file gives the OCV at its temperature"
                if file.table
                else "slow, but another file is slower or more complete"
            )
    if not (scan.spectra or logs):
        raise _nothing_to_fit(scan, name, bool(curves))
    choice = Choice(logs, bool(curves), len(measured) >= _LEAST_SPECTRA)
    kept = choice.checked(keep_back(choice))
    fitted = [log for log in logs if log not in kept]

    cell = _cell_keys(curves, [log.load for log in fitted])
    plan = Plan([Key("name", name), *cell], [], kept_entries(kept, cell))
    for each in dict.fromkeys(file.name for file in curves):
        add_entry(plan.entries, _ocv_entry(each, curves, temperatures))
    if not choice.shows_ocv(fitted):
        wanted = f"a slow cycle (over {SLOW_HOURS:g} h each way) or an OCV table; none was found"
        plan.entries.append(Entry("ocv", [], (Key("file", "ocv.csv", needed=wanted),)))
        plan.to_measure = f"Nothing shows the OCV. Measure a slow cycle, or {_MEASURE_PULSES}."
    elif not (choice.has_spectra or fitted):
        plan.to_measure = f"One spectrum is too few. Measure more, or {_MEASURE_PULSES}."
    plan.entries += _spectrum_entries(scan.spectra, curves)
    is_placed = curves or plan.to_measure or choice.has_deep(fitted)
    plan.entries += fitted_entries(fitted, need_soc0=not is_placed)
    return plan


def _curve_temperature(file: Found, shared: Mapping[float, float]) -> Key:
    if file.temperature_c is None:
        return named_temperature(file)
    if file.table:
        return Key("temperature_c", file.temperature_c, "as the table gives it")
    return Key("temperature_c", shared[file.temperature_c], "as measured in the log")


def _ocv_entry(name: str, curves: Sequence[Found], temperatures: Mapping[Found, Key]) -> Entry:
    """A table of several temperatures lists them only if slow cycles replace some."""
    used = [file for file in curves if file.name == name]
    notes = list(dict.fromkeys(note for file in used for note in file.notes))
    count = sum(file.name == name for file in temperatures)
    if count == 1:
        keys = temperatures[used[0]], *borrowed_keys(used[0])
        return Entry("ocv", [name, *used[0].later_parts], keys, notes)
    values = [temperatures[file].value for file in used]
    if len(used) == count:
        remark = f"a table at {', '.join(f'{value:g}' for value in values)} °C"
        return Entry("ocv", [name], (), notes, remark)
    key = Key("temperature_c", values, "slow cycles give the OCV at the table's other temperatures")
    return Entry("ocv", [name], (key,), notes)


def _nothing_to_fit(scan: Scan, name: str, has_ocv: bool) -> Eis2modError:
    reasons = [f"\n  {file}: {why}" for file, why in (scan.skipped | scan.other_logs).items()]
    spectra = "spectra at about five SoCs" + ("" if has_ocv else " with a slow cycle")
    return Eis2modError(
        f"{name} holds no impedance spectrum that can be read and no pulse test, rate test or "
        f"drive cycle, in {len(scan.names)} files. For a model, measure {spectra}, or "
        f"{_MEASURE_PULSES}. `eis2mod inspect FILE` shows what is read from one."
        + "".join(reasons[:_REASONS_SHOWN])
    )


def _gives_ocv(file: Found, scan: Scan) -> bool:
    """Whether a file with a slow branch serves better under [[ocv]] than under [[log]]."""
    if file.load is None:
        return True
    if file.load.kind is Kind.PULSES:
        unbroken = (each.paused_hours < each.hours / 4 for each in file.branches if each.discharge)
        return bool(scan.spectra) and any(unbroken)
    slow_a = max(each.charge_ah / each.hours for each in file.branches)
    has_faster_part = file.load.peak_discharge_a > 2 * slow_a
    is_only_load = not scan.spectra and all(other.branches for other in scan.logs)
    return not (has_faster_part and is_only_load)


def _spectrum_entries(files: Sequence[Found], curves: Sequence[Found]) -> list[Entry]:
    discharges = [branch for file in curves for branch in file.branches if branch.discharge]
    reference = max(discharges, key=lambda branch: branch.charge_ah, default=None)
    entries: list[Entry] = []
    for series in _series(files):
        by_counter, by_number = _counter_holds(series, reference), _numbers_are_socs(series)
        for file in series:
            keys, notes = [_placement(file, by_counter, by_number)], list(file.notes)
            if any(spectrum.temperature_c is None for spectrum in file.spectra):
                keys.insert(0, named_temperature(file))
            if file.columns:
                keys.append(
                    Key("columns", dict(file.columns), "three electrodes, so the whole cell's")
                )
                notes = [note for note in notes if "three electrodes" not in note.message]
            add_entry(entries, Entry("eis", [file.name], tuple(keys), notes))
    return entries


def _best_curves(curves: Sequence[Found], temperatures: Mapping[Found, Key]) -> list[Found]:
    """At each temperature: whole cycles before single branches, and the slowest of them."""
    widest = max((float(np.ptp(file.voltages)) for file in curves), default=0.0)
    chosen = []
    for temperature in dict.fromkeys(key.value for key in temperatures.values()):
        peers = [file for file in curves if temperatures[file].value == temperature]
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
    # A build refuses a table and a slow cycle at what it takes for one temperature.
    cycled = np.array([temperatures[file].value for file in chosen if file.branches], float)
    return [
        file
        for file in chosen
        if file.branches or (np.abs(cycled - temperatures[file].value) > MAX_GAP_K).all()
    ]


def _cell_keys(curves: Sequence[Found], fitted: Sequence[Load]) -> list[Key]:
    """The capacity and the voltage limits. A log that stops short of empty cannot tell them."""
    wanted = "from the cell's data sheet"
    capacity = Key("nominal_capacity_ah", 2.5, needed=wanted)
    low, high = Key("voltage_min_v", 2.5, needed=wanted), Key("voltage_max_v", 4.2, needed=wanted)
    charges = [branch.charge_ah for file in curves for branch in file.branches]
    voltages = [file.voltages for file in curves]
    whole = [load for load in fitted if load.is_whole]
    if charges or whole:
        most_ah = float(f"{max(charges or [load.span_ah for load in whole]):.3g}")
        where = "a slow branch" if charges else "a log that runs to empty"
        capacity = Key(capacity.name, most_ah, f"the most charge in {where}")
    elif spans := [
        file.table.capacity_ah for file in curves if file.table and file.table.capacity_ah
    ]:
        capacity = Key(capacity.name, float(f"{max(spans):.3g}"), "the charge in an OCV table")
    if curves or whole:
        reached = np.concatenate(voltages or [load.voltage_v for load in whole])
        where = "the OCV files" if curves else "the logs that run to empty"
        low = Key(low.name, round(20 * float(reached.min())) / 20, f"the lowest voltage of {where}")
        # Unlike a slow cycle, a log may never be charged, and a full cell rests below its limit.
        top_v = float(reached.max()) + (0.0 if curves else _BELOW_LIMIT_V)
        high = Key(high.name, round(20 * top_v) / 20, "their highest")
    return [capacity, low, high]


def _series(files: Sequence[Found]) -> list[list[Found]]:
    """Files that were probably measured in one run: one folder, and one temperature in the name."""
    runs: dict[object, list[Found]] = {}
    for file in files:
        key = PurePosixPath(file.name).parent, file.named.celsius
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
