"""Which columns of an OCV table are read against which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.ocv_tables.headings import AXES, VOLTAGES, Heading, of_kind
from eis2mod_pybamm.readers.ocv_tables.values import is_ocv_over, nonzero, numbers
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.grid import is_cell_voltage
from eis2mod_pybamm.readers.tables.units import is_unit, parse_unit

_CHOOSE = setting("columns", "HEADER", "ocv")
# A circuit's parameters are often tabled beside the OCV, and can have values like it.
_CIRCUIT = r"(?i)(r(ct|s|p|int|ohm)?|c|z|q|i|tau|dcr|esr|res\w*|cap\w*|curr\w*)(?![a-z])"


@dataclass(frozen=True)
class Pair:
    axis: Heading
    voltage: Heading

    @property
    def celsius(self) -> float | None:
        return self.axis.celsius if self.voltage.celsius is None else self.voltage.celsius

    @property
    def branch(self) -> str:
        return self.voltage.branch or self.axis.branch


def pairs_in(columns: Columns, headings: Sequence[Heading]) -> list[Pair]:
    """For each temperature in the header: one pair, or one for charge and one for discharge."""
    axes = next((found for kind in AXES if (found := of_kind(headings, kind))), [])
    if not axes:
        return []
    is_stated = columns.options.columns.keys() & set(VOLTAGES)
    named = _plausible(columns, of_kind(headings, *VOLTAGES))
    unknown = [] if is_stated else _like_voltages(columns, of_kind(headings, ""), axes)
    if not named and axes[0].kind != "charge":
        named, unknown = [replace(each, kind="voltage") for each in unknown], []
        if named:
            message = f"The OCV is taken from {_listed(columns, named)}, by the values alone."
            columns.note(Note(message, f"To confirm or change it: {_CHOOSE}.", warning=True))
    if len(named) == 1 and len({(each.celsius, each.branch) for each in axes}) == len(axes) > 1:
        offered = [Pair(axis, named[0]) for axis in axes]  # SoCs over the voltage
    else:
        offered = [Pair(_axis_for(each, axes, named), each) for each in named]
    temperatures: Sequence[float | None] = sorted(
        {each.celsius for each in offered if each.celsius is not None}
    )
    chosen = [
        pair
        for celsius in temperatures or [None]
        for pair in _best(columns, [each for each in offered if each.celsius == celsius])
    ]
    taken = [each.voltage for each in chosen]
    if chosen and (left := [each for each in (*named, *unknown) if each not in taken]):
        is_clear = not temperatures and all(
            each.branch or each.kind not in ("", taken[0].kind) for each in left
        )
        message = f"The voltages of {_listed(columns, left)} are left out."
        advice = f"To read one instead: {_CHOOSE}. A header such as OCV_25C gives its temperature."
        columns.note(Note(message, advice, warning=not is_clear))
    return chosen


def _listed(columns: Columns, headings: Sequence[Heading]) -> str:
    labels = [columns.table.label(each.index) for each in headings]
    return ", ".join(labels[:6]) + (f" and {len(labels) - 6} more" if labels[6:] else "")


def _plausible(columns: Columns, voltages: Sequence[Heading]) -> list[Heading]:
    """Without a spread or a slope that is named after the OCV beside it."""
    known = {each: nonzero(numbers(columns, each.index)) for each in voltages}
    good = [
        each for each in voltages if known[each].size and is_cell_voltage(np.median(known[each]))
    ]
    empty = [each for each in voltages if each.celsius is not None and not known[each].size]
    return [each for each in voltages if each in good or each in empty or not good]


def _like_voltages(
    columns: Columns, others: Sequence[Heading], axes: Sequence[Heading]
) -> list[Heading]:
    return [
        each
        for each in others
        if len(each.unit) == 1 or parse_unit(each.unit, "voltage") or not is_unit(each.unit)
        if not re.match(_CIRCUIT, columns.table.headers[each.index].text)
        if any(is_ocv_over(numbers(columns, x.index), numbers(columns, each.index)) for x in axes)
    ]


def _axis_for(voltage: Heading, axes: Sequence[Heading], voltages: Sequence[Heading]) -> Heading:
    """Tables may stand side by side, each with its own SoC."""
    if len(voltages) == 1:
        return min(axes, key=lambda axis: axis.rank)
    for label in ("celsius", "branch"):
        alike = [axis for axis in axes if getattr(axis, label) == getattr(voltage, label)]
        axes = alike or axes
    before = [axis for axis in axes if axis.index < voltage.index]
    after = [axis for axis in axes if axis.index > voltage.index]
    leads = min(axis.index for axis in axes) < voltages[0].index
    return before[-1] if (leads and before) or not after else after[0]


def _best(columns: Columns, offered: Sequence[Pair]) -> list[Pair]:
    offered = [each for each in offered if each.voltage.kind == "ocv"] or offered
    offered = [each for each in offered if not each.branch] or offered
    best = []
    for branch in dict.fromkeys(each.branch for each in offered):
        peers = [each for each in offered if each.branch == branch]
        rank = min(each.voltage.rank for each in peers)
        first, *tied = [each for each in peers if each.voltage.rank == rank]
        if tied:
            listed = _listed(columns, [each.voltage for each in (first, *tied)])
            raise Eis2modError(
                f"{columns.name} has several columns of OCV that no temperature tells apart: "
                f"{listed}. Give each its temperature, as in OCV_25C, or choose one: {_CHOOSE}."
            )
        best.append(first)
    return best
