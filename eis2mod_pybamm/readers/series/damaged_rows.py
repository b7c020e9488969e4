"""Rows of a log that are missing or hold no true voltage."""

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.gaps import UNLOGGED
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.numbers import Flags
from eis2mod_pybamm.readers.tables.sensors import between_jumps

# No load takes so much of a cell's voltage from one row to the next, and gives it back as fast.
_DROPOUT_SHARE = 0.4
_LEAST_JUMP_V = 0.8  # but a half cell near 0 V may well be polarised by more than it has
_NOTHING_SHARE = 0.02  # of that margin, so 30 mV
_GAP_STEPS, _LEAST_GAP_S, _GAP_SHARE = 20, 600.0, 0.02  # of its neighbours, and of the log's span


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
    dead = is_off & between_jumps(ends, is_jump, voltage.size)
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
    return np.asarray(dead)


def without_rows(log: pd.DataFrame, dead: Flags) -> pd.DataFrame:
    """Where the current changed within the dropped rows, `unlogged_ah` keeps their charge."""
    kept = log[~dead].reset_index(drop=True)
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
