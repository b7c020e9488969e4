"""Rows of a log that are missing or hold no true voltage, and signals on rows of their own."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.gaps import UNLOGGED
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.numbers import Flags, Parsed
from eis2mod_pybamm.readers.tables.vocabulary import DIMENSION_OF

# No load takes so much of a cell's voltage from one row to the next, and gives it back as fast.
_DROPOUT_SHARE = 0.4
_LEAST_JUMP_V = 0.8  # but a half cell near 0 V may well be polarised by more than it has
_NOTHING_SHARE = 0.02  # of that margin, so 30 mV
_GAP_STEPS, _LEAST_GAP_S, _GAP_SHARE = 20, 600.0, 0.02  # of its neighbours, and of the log's span


def gather_on_voltage_rows(columns: Columns, load_role: str, seconds: Floats) -> Flags | None:
    """Where each signal has rows of its own, bring all to the voltage's, and give those rows."""
    has_load, has_voltage = (
        np.isfinite(columns.parsed(columns.index(role)).values) & np.isfinite(seconds)
        for role in (load_role, "voltage")
    )
    fewest = min(has_load.sum(), has_voltage.sum())
    if fewest < 2 or 2 * (has_load & has_voltage).sum() >= fewest:
        return None
    step_s = np.median(np.abs(np.diff(seconds[has_voltage])))
    load = columns.parsed(columns.index(load_role))
    for role, (index, *_) in columns.roles.items():
        if DIMENSION_OF.get(role, "time") != "time" and role != "voltage":
            parsed = columns.parsed(index)
            values = _as_last_logged(parsed.values, seconds, step_s)
            columns.replace_parsed(index, Parsed(values, parsed.unreadable))
    logged, kept = (
        np.abs(each.values[rows][1:]) @ np.abs(np.diff(seconds[rows]))
        for each, rows in (
            (load, has_load),
            (columns.parsed(columns.index(load_role)), has_voltage),
        )
    )
    message = (
        "Current and voltage stand on rows of their own, so each voltage gets the current that "
        "was logged with it, or else last before it."
    )
    # A current that is logged only when it changes cannot be checked so.
    if has_load.sum() > has_voltage.sum() and abs(kept - logged) > 0.03 * logged > 0:
        advice = "The voltage was logged too seldom for this load."
        columns.note(Note(f"{message} That keeps {kept / logged:.0%} of the charge.", advice, True))
    else:
        columns.note(Note(message))
    return np.asarray(has_voltage)


def _as_last_logged(values: Floats, seconds: Floats, step_s: float) -> Floats:
    """A value holds until the next. Of a signal that comes in every step, the nearest counts."""
    logged = pd.DataFrame({"value": values, "time": np.where(np.isnan(values), np.nan, seconds)})
    logged = logged.iloc[np.argsort(seconds, kind="stable")]
    last, coming = logged.ffill().sort_index(), logged.bfill().sort_index()
    wait_s, age_s = ((each["time"] - seconds).abs() for each in (coming, last))
    is_nearer = (wait_s < age_s.fillna(step_s / 2)) & ~(age_s + wait_s > 1.5 * step_s)
    return np.asarray(coming["value"].where(is_nearer, last["value"]))


def dropouts(columns: Columns, rows: Rows, voltage: Floats) -> Flags:
    """Where the voltage jumps to nothing, the other sign or full scale, and back."""
    margin_v = _DROPOUT_SHARE * (level_v := np.quantile(np.abs(voltage), 0.9))
    is_off = (voltage < margin_v) | (voltage > level_v + margin_v)
    ends = np.flatnonzero(np.diff(is_off))
    # At the log's ends there is one jump less to go by, and a new cell may start near 0 V.
    is_first, is_last = voltage[[0, -1]] < _NOTHING_SHARE * margin_v
    # A logger's filter spreads a jump over a few rows.
    around = voltage[np.clip(ends[:, None] + np.arange(-2, 4), 0, voltage.size - 1)]
    is_jump = np.r_[is_first, np.ptp(around, axis=1) > max(margin_v, _LEAST_JUMP_V), is_last]
    starts = np.r_[0, ends + 1]
    is_dead = is_off[starts] & is_jump[:-1] & is_jump[1:]
    dead = np.repeat(is_dead, np.diff(starts, append=voltage.size))
    if np.count_nonzero(~dead) < 2 or not dead.any():
        return np.zeros(voltage.size, bool)
    near = binary_dilation(dead, iterations=2)
    if np.count_nonzero(~near) >= 2:
        rows_at = np.arange(voltage.size)
        dead |= near & (
            np.abs(voltage - np.interp(rows_at, rows_at[~near], voltage[~near])) > margin_v / 3
        )
    first = int(dead.argmax())
    message = (
        f"Dropped {dead.sum():,} of {dead.size:,} rows whose voltage cannot be the cell's, from "
        f"{voltage[first]:g} V in {columns.cells.place(int(rows[first]))}."
    )
    columns.note(Note(message, "Check the leads there.", warning=bool(dead.mean() > 0.001)))
    return dead


def without_rows(log: pd.DataFrame, dead: Flags) -> pd.DataFrame:
    """Where the current changed within the dropped rows, `unlogged_ah` keeps their charge."""
    kept = log[~dead].reset_index(drop=True)
    if "current_a" not in log:
        return kept
    counted, logged = (
        (each["current_a"] * each["time_s"].diff().fillna(0) / 3600).cumsum().to_numpy()
        for each in (log, kept)
    )
    counted = (counted + np.cumsum(np.asarray(log.get(UNLOGGED, 0.0))))[~dead]
    counted, logged = (np.diff(each, prepend=each[0]) for each in (counted, logged))
    is_off = np.abs(counted - logged) > 0.25 * np.fmax(np.abs(counted), np.abs(logged))
    is_off &= np.abs(counted - logged) > 1e-4 * np.ptp(np.cumsum(counted))
    return (
        kept.assign(**{UNLOGGED: np.where(is_off, counted - logged, 0)}) if is_off.any() else kept
    )


def warn_of_gaps_under_load(columns: Columns, rows: Rows, time: Floats, current: Floats) -> None:
    """A logger that paused looks just like a load that went on unlogged."""
    steps = np.diff(time)
    drawn_ah = current[1:] * steps / 3600
    around_s = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    is_gap = (steps > np.maximum(_GAP_STEPS * around_s, _LEAST_GAP_S)) & (around_s > 0)
    is_gap &= np.abs(drawn_ah) > _GAP_SHARE * np.ptp(np.cumsum(drawn_ah))
    if is_gap.any() and steps.size > _GAP_STEPS:
        first = int(is_gap.argmax())
        message = (
            f"There is a gap of {steps[first]:.0f} s before "
            f"{columns.cells.place(int(rows[first + 1]))}. That row's current is taken to have "
            f"flowed throughout it, which moves {abs(drawn_ah[first]):.3g} Ah."
        )
        advice = "If the test stood still or its clock was set, correct the time or use time_s."
        columns.note(Note(message, advice, warning=True))
