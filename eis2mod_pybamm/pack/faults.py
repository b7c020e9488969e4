"""Cells that fail open or short at a given time."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.operation.rows import SAME_S, insertions
from eis2mod_pybamm.pack.batches import Integers
from eis2mod_pybamm.pack.per_cell import Place, checked_entries, checked_place

_LEAST_OHM = 1e-6


class Fault(TypedDict):
    kind: str
    cell: Place
    time_s: float
    resistance_ohm: NotRequired[float]


KEYS = tuple(Fault.__annotations__)


def checked_faults(given: Any, shape: Place) -> list[Fault]:
    def check(entry: dict[str, Any]) -> Fault:
        if missing := [key for key in KEYS[:3] if key not in entry]:
            raise Eis2modError(
                f"{missing[0]} is missing. A fault needs a kind, 'open' or 'short', its cell as "
                "[series, parallel], and its time_s."
            )
        fault = Fault(
            kind=checked_choice(entry["kind"], ("open", "short"), f"kind is {entry['kind']!r}"),
            cell=checked_place(entry["cell"], shape),
            time_s=finite_number(entry["time_s"], "time_s"),
        )
        if ("resistance_ohm" in entry) != (fault["kind"] == "short"):
            raise Eis2modError("give resistance_ohm for a short, and none for an open cell.")
        if "resistance_ohm" in entry:
            ohm = finite_number(entry["resistance_ohm"], "resistance_ohm", low=_LEAST_OHM)
            fault["resistance_ohm"] = ohm
        return fault

    faults = checked_entries(given, "faults", KEYS, check)
    shorts = Counter((each["cell"], each["time_s"]) for each in faults if each["kind"] == "short")
    for (cell, time_s), count in shorts.items():
        if count > 1:
            raise Eis2modError(f"faults gives cell {cell} two shorts at {time_s:g} s. Keep one.")
    return sorted(faults, key=lambda each: each["time_s"])


def after(earlier: Sequence[Fault], faults: Sequence[Fault], start_s: float) -> list[Fault]:
    """The faults of a run that goes on from another. A failed cell stays so, on any clock.

    `earlier` are those that have happened, as they were given. `faults` are the others.
    """
    lasting = [each.copy() for each in {(e["kind"], e["cell"]): e for e in earlier}.values()]
    coming = [each.copy() for each in faults]
    for each in lasting:
        each["time_s"] = start_s
    for each in coming:
        each["time_s"] = max(each["time_s"], start_s)
    return [*lasting, *coming]


def with_fault_times(time_s: Floats, faults: Sequence[Fault]) -> tuple[Floats, Integers]:
    """The times with a row at each fault, and for each the given row whose interval it is in."""
    added = np.unique([each["time_s"] for each in faults])
    rows, added = insertions(time_s, added[added > time_s[0]])
    return np.insert(time_s, rows, added), np.insert(np.arange(time_s.size), rows, rows)


def first_row(fault: Fault, time_s: Floats) -> int:
    """The first row with the fault. The one at its time holds the interval before it."""
    if fault["time_s"] <= time_s[0] + SAME_S:
        return 0
    return int(np.searchsorted(time_s, fault["time_s"] + SAME_S, side="right"))


def by_then(faults: Sequence[Fault], time_s: float) -> list[Fault]:
    return [each for each in faults if each["time_s"] <= time_s + SAME_S]
