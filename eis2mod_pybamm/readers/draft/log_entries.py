"""A scanned folder's logs as candidates for the fit, and as [[log]] and [[validate]] entries."""

from collections.abc import Iterable, Sequence

from eis2mod_pybamm.readers.draft.entries import (
    Entry,
    Key,
    add_entry,
    borrowed_keys,
    named_temperature,
)
from eis2mod_pybamm.readers.draft.keep_back import Candidate
from eis2mod_pybamm.readers.draft.loads import Kind, Load
from eis2mod_pybamm.readers.draft.names import soc_in_name
from eis2mod_pybamm.readers.draft.scan import Found, Scan
from eis2mod_pybamm.readers.series.counter import with_gaps_expected
from eis2mod_pybamm.readers.temperatures import group_temperatures

_LEAST_C_RATE, _MOST_C_RATE = 0.01, 200.0
_REST_C_RATE = 0.02
_MOST_CAPACITIES = 1.3
_MARGIN_V = 0.1
# Of the voltage window. With the quick loss added back, 14 measured logs of two cells that start
# full under load begin at 0.97 or above, down to -20 C. Under that, the user is asked.
_NEARLY_FULL = 0.95


def candidates(
    scan: Scan, files: Sequence[Found], curves: Sequence[Found], set_points: Iterable[float]
) -> list[Candidate]:
    """The logs that a build could use. The others move to the scan's `other_logs`."""
    loads = {file: file.load for file in files if file.load}
    capacity_ah = max((each.charge_ah for file in curves for each in file.branches), default=None)
    least_ah = capacity_ah or max((load.span_ah for load in loads.values()), default=0.0)
    voltages = [float(end) for file in curves for end in (file.voltages.min(), file.voltages.max())]
    for file, load in list(loads.items()):
        if reason := _objection(load, least_ah, capacity_ah, voltages):
            scan.other_logs[file.name] = reason
            del loads[file]
    measured = (file.chamber_c for file in loads if file.chamber_c is not None)
    shared = group_temperatures(measured, set_points)
    return [
        Candidate(
            file,
            load,
            named_temperature(file)
            if file.chamber_c is None
            else Key("temperature_c", shared[file.chamber_c], "the chamber's, judged by the log"),
            tuple(scan.paths[file.name]),
        )
        for file, load in loads.items()
    ]


def _objection(
    load: Load, least_ah: float, capacity_ah: float | None, voltages: Sequence[float]
) -> str | None:
    """Why a build would learn nothing from the log, or would refuse it."""
    if load.kind is Kind.REST or load.peak_a <= _LEAST_C_RATE * least_ah:
        return f"a rest of {duration(load)}, with no load to speak of"
    if load.kind is Kind.CHARGE:
        return f"a plain charge of {load.span_ah:.3g} Ah"
    if load.ohm < 0:
        return "its voltage rises on discharge. Check the sign of the current"
    if voltages and not min(voltages) - _MARGIN_V < load.voltage_v[1] < max(voltages) + _MARGIN_V:
        return f"lies around {load.voltage_v[1]:.3g} V, outside the OCV. Is it of this cell?"
    if capacity_ah and (
        load.span_ah > _MOST_CAPACITIES * capacity_ah or load.peak_a >= _MOST_C_RATE * capacity_ah
    ):
        return (
            f"moves {load.span_ah:.3g} Ah at up to {load.peak_a:.3g} A, too much for a cell of "
            f"{capacity_ah:.3g} Ah. Check the units of current and time"
        )
    return None


def duration(load: Load) -> str:
    if load.seconds >= 3600:
        return f"{load.seconds / 3600:.1f} h"
    return f"{load.seconds / 60:.0f} min" if load.seconds >= 120 else f"{load.seconds:.3g} s"


def fitted_entries(logs: Sequence[Candidate], need_soc0: bool) -> list[Entry]:
    """`need_soc0` where there is no OCV curve to place the logs on."""
    entries: list[Entry] = []
    for log in logs:
        add_entry(entries, _entry("log", log, [_soc0(log.file)] if need_soc0 else []))
    return entries


def kept_entries(logs: Sequence[Candidate], top: Sequence[Key]) -> list[Entry]:
    """`top` has the cell's capacity and its voltage limits."""
    capacity_ah, low_v, high_v = (float(str(key.value)) for key in top)
    entries: list[Entry] = []
    for log in logs:
        keys, load = [], log.load
        if abs(load.first_a) > _REST_C_RATE * capacity_ah:  # so there is no rest voltage to go by
            is_high = load.first_v > low_v + _NEARLY_FULL * (high_v - low_v)
            if is_high and load.starts_fullest:
                keys = [Key("soc0", 1.0, "it starts under load at a high voltage")]
            else:
                keys = [Key("soc0", 0.5, needed="the first SoC, 0 to 1, as it starts under load")]
        add_entry(entries, _entry("validate", log, keys))
    return entries


def _entry(kind: str, log: Candidate, more: Sequence[Key]) -> Entry:
    keys = [log.temperature, *more, *borrowed_keys(log.file)]
    notes = with_gaps_expected(log.file.notes)
    remark = log.load.kind.value + (", with a core sensor" if log.file.has_core_sensor else "")
    return Entry(kind, [log.name, *log.file.later_parts], tuple(keys), notes, remark)


def _soc0(file: Found) -> Key:
    if (soc := soc_in_name(file.label)) is not None:
        return Key("soc0", soc, "from the name")
    return Key("soc0", 0.5, needed="the SoC at the start, from 0 to 1, as no log shows the OCV")
