"""One table's curves of OCV over SoC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.impedance.sweeps import Rows
from eis2mod_pybamm.readers.ocv_tables.headings import Heading
from eis2mod_pybamm.readers.ocv_tables.pairs import Pair
from eis2mod_pybamm.readers.ocv_tables.rows import by_temperature, sweeps
from eis2mod_pybamm.readers.ocv_tables.values import SOC_RANGE, converted
from eis2mod_pybamm.readers.options import WrongContentError, setting
from eis2mod_pybamm.readers.tables.columns import Columns

_LEAST_SOC_SPAN = 0.02  # what fractions come to when they are read as percentages


@dataclass(frozen=True, eq=False)
class OcvCurve:
    """A table's rows by rising SoC, with the temperature and capacity that the table gives."""

    soc: Floats
    ocv_v: Floats
    temperature_c: float | None = None
    capacity_ah: float | None = None
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class _Sweep:
    """`axis` rises. It is in the header's terms until `_towards_full` turns it."""

    axis: Floats
    ocv_v: Floats
    pair: Pair


def curves_of(
    columns: Columns, headings: Sequence[Heading], pairs: Sequence[Pair]
) -> list[OcvCurve]:
    """From cold to warm."""
    found: dict[float | None, list[_Sweep]] = {}
    for pair in pairs:
        for celsius, sweep in _sweeps(columns, headings, pair, is_one_of_many=len(pairs) > 1):
            found.setdefault(celsius, []).append(sweep)
    if not found:
        raise WrongContentError(
            f"{columns.name} has fewer than 2 SoCs with a value in "
            f"{columns.table.label(pairs[0].voltage.index)}; an OCV table needs more."
        )
    _note_branches(columns, found)
    found = {celsius: _towards_full(columns, celsius, each) for celsius, each in found.items()}
    means = {celsius: _mean(found[celsius]) for celsius in sorted(found, key=lambda c: c or 0.0)}
    curves = [OcvCurve(axis, ocv_v, celsius) for celsius, (axis, ocv_v) in means.items()]
    if _counts_charge(pairs[0].axis):
        curves = _over_soc(columns, curves, pairs[0].axis)
    else:
        _check_range(columns, curves)
    return [replace(each, notes=columns.notes) for each in curves]


def _counts_charge(axis: Heading) -> bool:
    return axis.kind == "charge" and axis.unit not in ("%", "percent", "pct")


def _sweeps(
    columns: Columns, headings: Sequence[Heading], pair: Pair, is_one_of_many: bool
) -> list[tuple[float | None, _Sweep]]:
    rows, label = _rows(columns, pair, is_one_of_many), columns.table.label(pair.voltage.index)
    dimension = "charge" if _counts_charge(pair.axis) else "soc"
    axis, axis_unit = converted(columns, pair.axis.index, dimension, pair.axis.unit, rows)
    voltage, unit = converted(columns, pair.voltage.index, "voltage", pair.voltage.unit, rows)
    groups = by_temperature(columns, headings, axis, rows)
    if pair.celsius is not None and len(groups) == 1:
        groups = {pair.celsius: rows}
    found = []
    for celsius, group in groups.items():
        if np.unique(axis[group]).size < 2:
            where = label if len(groups) == 1 else f"curve at {celsius:g} °C"
            columns.note(Note(f"The {where} has fewer than 2 values, and is left out.", "", True))
            continue
        for part in sweeps(columns, headings, axis, group):
            levels, which = np.unique(axis[part], return_inverse=True)
            mean = np.bincount(which, voltage[part]) / np.bincount(which)
            found.append((celsius, _Sweep(levels, mean, pair)))
    for role, heading, name in (
        (pair.axis.kind, pair.axis, axis_unit),
        ("ocv", pair.voltage, unit),
    ):
        shown, used = f"{columns.table.label(heading.index)}, in {name}", columns.table.used
        used[role] = "; ".join(
            dict.fromkeys(filter(None, [*used.get(role, "").split("; "), shown]))
        )
    return found


def _rows(columns: Columns, pair: Pair, is_one_of_many: bool) -> Rows:
    """Among several curves, one that ends earlier than the others is no damage."""
    needed = [pair.axis.index, pair.voltage.index]
    axis, voltage = map(columns.parsed, needed)
    among = voltage.values != 0
    if not among.all():
        columns.note(Note("Voltages of exactly zero are taken for empty cells.", warning=True))
    if is_one_of_many:
        for cells, others in ((voltage, axis), (axis, voltage)):
            empty = np.isnan(cells.values) & ~cells.unreadable
            if (empty & np.isfinite(others.values)).any():
                columns.note(Note("Empty cells are left out of their curves."))
        among &= np.isfinite(voltage.values) | voltage.unreadable
    return np.flatnonzero(columns.complete_rows(needed, among))


def _note_branches(columns: Columns, found: dict[float | None, list[_Sweep]]) -> None:
    advice = f"For one column alone: {setting('columns', 'HEADER', 'ocv')}."
    for each in found.values():
        branches = {sweep.pair.branch for sweep in each}
        if len(branches) == 2:
            columns.note(Note("The OCV is the mean of the charge and the discharge.", advice))
        elif branch := each[0].pair.voltage.branch:
            columns.note(Note(f"The {branch} alone is taken for the OCV."))


def _towards_full(columns: Columns, celsius: float | None, found: list[_Sweep]) -> list[_Sweep]:
    """The sweeps over an axis that rises with the charge in the cell."""
    turned = []
    for sweep in found:
        heading, rises = sweep.pair.axis, sweep.ocv_v[-1] > sweep.ocv_v[0]
        at = "" if celsius is None else f" at {celsius:g} °C"
        if heading.kind == "soc" and not rises:
            raise Eis2modError(
                f"{columns.name}: the voltage{at} does not rise with the SoC. If that column is a "
                "depth of discharge, call it DoD or give 1 minus it. If not, this is no OCV."
            )
        if heading.kind == "dod" and rises:
            raise Eis2modError(
                f"{columns.name}: the voltage{at} rises with the depth of discharge. If that "
                "column is the state of charge, call it SoC."
            )
        full = 0.0 if _counts_charge(heading) else 1.0
        turned.append(
            sweep if rises else _Sweep(full - sweep.axis[::-1], sweep.ocv_v[::-1], sweep.pair)
        )
    if len({each.ocv_v[-1] > each.ocv_v[0] for each in found}) == 2 and _counts_charge(
        found[0].pair.axis
    ):
        # A charge counts from empty and a discharge from full, so only their ends line up.
        span = np.mean([np.ptp(each.axis) for each in turned])
        turned = [replace(s, axis=(s.axis - s.axis[-1]) * span / np.ptp(s.axis)) for s in turned]
    return turned


def _mean(found: Sequence[_Sweep]) -> tuple[Floats, Floats]:
    """Where one sweep ends before another, it keeps its last distance from that one."""
    if len(found) == 1:
        return found[0].axis, found[0].ocv_v
    axis = np.unique(np.concatenate([each.axis for each in found]).round(12))
    voltages = np.array(
        [np.interp(axis, each.axis.round(12), each.ocv_v, np.nan, np.nan) for each in found]
    )
    shared = np.isfinite(voltages).all(axis=0)
    if shared.any():
        offsets = voltages[:, shared] - voltages[:, shared].mean(axis=0)
        voltages -= [np.interp(axis, axis[shared], each) for each in offsets]
    return axis, np.nanmean(voltages, axis=0)


def _over_soc(columns: Columns, curves: Sequence[OcvCurve], axis: Heading) -> list[OcvCurve]:
    """The curves share their full end, as in a build. Without a unit, there is no capacity."""
    full = max(float(each.soc[-1]) for each in curves)
    has_unit = columns.guessed_units.pop("charge", None) is None
    message = (
        f"The SoC comes from {columns.table.label(axis.index)}, which is taken to run between "
        "empty and full."
    )
    columns.note(Note(message, "If it does not, add a column for the SoC."))
    return [
        replace(
            each,
            soc=(each.soc - each.soc[0]) / (full - each.soc[0]),
            capacity_ah=full - float(each.soc[0]) if has_unit else None,
        )
        for each in curves
    ]


def _check_range(columns: Columns, curves: Sequence[OcvCurve]) -> None:
    low, high = min(each.soc[0] for each in curves), max(each.soc[-1] for each in curves)
    is_narrow = high - low < _LEAST_SOC_SPAN
    if low < SOC_RANGE[0] or high > SOC_RANGE[1] or is_narrow:
        raise Eis2modError(
            f"{columns.name}: the SoC runs from {low:g} to {high:g}, not from 0 to 1. "
            f"State its unit: {setting('units', 'fraction' if is_narrow else 'percent', 'soc')}."
        )
