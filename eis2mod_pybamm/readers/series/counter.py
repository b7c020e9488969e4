"""A file's own charge count, which places spectra and checks a log's current and time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.units import OTHER_UNITS

_GAP_STEPS = 5  # a gap is this many usual steps long
_GAPS_FILLED = (
    "[[log]], validate and calibrate fill each gap with the counted charge. Elsewhere the SoC "
    "is wrong from there on: split the log at each gap, or export it whole."
)


def counter_roles(columns: Columns) -> tuple[str, ...]:
    """The best count that the table has: net, one for each direction, or one without a sign."""
    for roles in (("charge",), ("charged", "discharged"), ("throughput",)):
        if all(role in columns for role in roles):
            return roles
    return ()


def _growth(counter: Floats) -> Floats:
    """What a counter adds in each row. Where it starts anew, that is its new value."""
    size = np.abs(np.nan_to_num(counter))
    added = np.diff(size, prepend=0.0)
    return np.where(size < -added, size, added)


def net_charge(columns: Columns) -> Floats | None:
    """The charge in Ah at each row, growing on charge, from the counter's zero."""
    if "charge" in columns:
        net = columns.optional("charge")
        if net is None:
            return None
        stated = columns.options.discharge_sign
        return -net if stated == "positive" else net
    charged, discharged = columns.optional("charged"), columns.optional("discharged")
    if discharged is None:
        return None
    if charged is None:
        return -np.abs(discharged)
    known = np.isfinite(charged) & np.isfinite(discharged)
    net = np.full(known.size, np.nan)
    net[known] = np.cumsum(_growth(charged[known]) - _growth(discharged[known]))
    return net


def _patched(counter: Floats, time: Floats) -> Floats:
    """A lone missing count would hide a gap beside it, so it takes the one nearest in time."""
    known = np.isfinite(counter)
    lone = np.flatnonzero(~known[1:-1] & known[:-2] & known[2:]) + 1
    nearest = np.where(2 * time[lone] < time[lone - 1] + time[lone + 1], lone - 1, lone + 1)
    patched = counter.copy()
    patched[lone] = counter[nearest]
    return patched


def _counted_steps(columns: Columns, rows: Rows, time: Floats) -> Floats | None:
    """The charge counted between each row and the next, with either sign; NaN across a reset."""
    roles = [role for role in counter_roles(columns) if columns.written_unit(role)]
    counters = [
        _patched(values[rows], time)
        for role in roles
        if (values := columns.optional(role)) is not None
    ]
    if not counters or len(counters) != len(counter_roles(columns)):
        return None
    if roles == ["charge"] and np.nanmin(counters[0], initial=0) < 0:
        return np.where(counters[0][1:] == 0, np.nan, np.diff(counters[0]))
    steps = [np.diff(np.abs(counters.pop())) for _ in roles]
    reset = np.any([each < 0 for each in steps], axis=0)
    return np.where(reset, np.nan, steps[0] - (steps[1] if len(steps) > 1 else 0))


def unlogged_charge(
    columns: Columns, rows: Rows, time: Floats, current: Floats, voltage: Floats | None
) -> Floats | None:
    """Per row, the Ah that the counter saw leave in a gap before it, beyond the row's current.

    It reports such gaps, and a counter that shows a unit to be wrong.
    """
    moved = _counted_steps(columns, rows, time)
    if moved is None or not np.nansum(counted := np.abs(moved)):
        return None
    steps = np.diff(time)
    drawn = current[1:] * steps / 3600
    logged = np.abs(drawn)
    gap = steps > _GAP_STEPS * np.median(steps[steps > 0]) if steps.any() else steps > 0
    usual = np.isfinite(counted) & ~gap & (logged > 0)
    if np.count_nonzero(counted[usual]) >= 5:
        ratio = float(logged[usual].sum() / counted[usual].sum())
        if not 0.05 < ratio < 20:
            _report_ratio(columns, ratio)
            return None
    mismatch = np.nan_to_num(np.abs(counted - logged))
    span = max(float(np.ptp(np.cumsum(drawn))), float(np.nanmax(counted)))
    wrong = gap & (mismatch > 0.005 * span) & (mismatch > 0.25 * np.fmax(counted, logged))
    if not wrong.any():
        return None
    first = int(wrong.argmax())
    more = f" There are {wrong.sum():,} such gaps." if wrong.sum() > 1 else ""
    message = (
        f"In a gap of {steps[first]:.0f} s before {columns.cells.place(int(rows[first + 1]))}, "
        f"the charge counter moves by {counted[first]:.3g} Ah but the current gives "
        f"{logged[first]:.3g} Ah.{more}"
    )
    if voltage is None:
        advice = "The SoC is wrong from there on: split the log at each gap, or export it whole."
        columns.note(Note(message, advice, warning=True))
        return None
    columns.note(Note(message, _GAPS_FILLED, warning=True))
    # A counter that only grows says nothing of the direction, but the voltage does.
    direction = np.sign(moved * (moved[usual] @ drawn[usual]))
    if not (direction.any() and (moved < 0).any()):
        direction = _direction_by_voltage(current, voltage, wrong)
    return np.append(0.0, np.where(wrong, direction * counted - drawn, 0.0))


def with_gaps_expected(notes: Iterable[Note]) -> list[Note]:
    """A log's notes for a use that fills its gaps, where they are no cause for a warning."""
    advice = "Each gap is filled with a constant current that moves the counted charge."
    return [Note(each.message, advice) if each.advice == _GAPS_FILLED else each for each in notes]


def _direction_by_voltage(current: Floats, voltage: Floats, is_gap: np.ndarray) -> Floats:
    """1 for a discharge. A relaxation misleads in a single gap, so the stretches are compared."""
    stretch = np.append(0, np.cumsum(is_gap))
    calm = pd.Series(np.abs(current)).groupby(stretch).transform("min") == np.abs(current)
    level = pd.Series(voltage).where(calm).groupby(stretch).median().to_numpy()
    return np.asarray(np.sign(level[stretch[:-1]] - level[stretch[1:]]))


def _report_ratio(columns: Columns, ratio: float) -> None:
    finding = f"current and time give {ratio:.3g} times the charge that the file's counter shows."
    if guessed := sorted(columns.guessed_units.keys() & {"current", "time"}):
        cures = " or ".join(setting("units", OTHER_UNITS[each], each) for each in guessed)
        raise Eis2modError(f"{columns.name}: {finding} State the unit, such as {cures}.")
    columns.note(Note(f"The {finding}", "Check the units.", warning=True))
