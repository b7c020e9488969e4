"""The rows of a log that a fit needs."""

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import compiled

# A row is kept after each of these changes. A slow cycle then has about 400.
_STEP_V = 0.02
_STEP_SOC = 0.005
_DRIFT_C_RATE, _JUMP_C_RATE = 0.003, 0.01  # each on top of a share of the current
_MAX_ROWS = 1000
_COARSEST = 2.3
# With 100 windows of 6 rows, the calibrated Panasonic is 2 mV worse at -20 C.
_WINDOWS, _DETAIL_ROWS = 200, 3
_MOST_SOC_STEPS = 2000


def thinned(log: pd.DataFrame, capacity_ah: float) -> pd.DataFrame:
    """A slow cycle in a few hundred rows."""
    return merged(log, _coarsened(log, capacity_ah, np.inf))


def sampled_rows(log: pd.DataFrame, capacity_ah: float) -> np.ndarray:
    """The rows that matter in a log with any load.

    Of too many, short windows stay whole. Before each, the rows lie ever further apart, as the
    cell remembers less detail the longer ago it was.
    """
    rows = _coarsened(log, capacity_ah, _COARSEST)
    if rows.size <= 2 * _MAX_ROWS:
        return rows
    # The golden ratio jitters the windows: a fixed stride could lock onto the profile's rhythm.
    count = np.arange(1, _WINDOWS + 1)
    ends = ((count - count * (np.sqrt(5) - 1) / 2 % 1 / 2) * rows.size / _WINDOWS).astype(int)
    back = np.append(np.arange(_DETAIL_ROWS), _DETAIL_ROWS * 2 ** np.arange(20))
    windows = rows[(ends[:, None] - back[back < rows.size / _WINDOWS]).clip(0, rows.size - 1)]
    dt = np.diff(log["time_s"], prepend=log["time_s"].iloc[0])
    moved = np.cumsum(np.abs(log["current_a"].to_numpy()) * dt) / 3600 / capacity_ah
    step = max(2 * _STEP_SOC, moved[-1] / _MOST_SOC_STEPS)
    by_charge = np.flatnonzero(np.diff(moved // step))
    # Long rests keep their ends, which show the OCV.
    waits = np.diff(log["time_s"].to_numpy()[rows])
    longest = np.argsort(waits)[-_WINDOWS:]
    return np.unique(
        [*rows[[0, -1]], *windows.flat, *by_charge, *rows[longest], *rows[longest + 1]]
    )


def merged(log: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """These rows, each with the mean current since the last, so that no charge is lost."""
    current = interval_means(log["time_s"].to_numpy(), log["current_a"].to_numpy(), rows)
    return log.iloc[rows].assign(current_a=current).reset_index(drop=True)


def interval_means(time_s: Floats, values: Floats, rows: np.ndarray) -> Floats:
    """Over the time from each of these rows to the next, without NaNs; or the row's own value."""
    dt = np.diff(time_s, prepend=time_s[0]) * np.isfinite(values)
    area, span = (
        np.diff(np.cumsum(each)[rows], prepend=0.0) for each in (np.nan_to_num(values) * dt, dt)
    )
    return np.asarray(np.divide(area, span, out=values[rows].astype(float), where=span > 0))


def _coarsened(log: pd.DataFrame, capacity_ah: float, coarsest: float) -> np.ndarray:
    time, current = (np.array(log[name]) for name in ("time_s", "current_a"))
    series, coarseness = (time, current / capacity_ah, np.array(log["voltage_v"].ffill())), 1.0
    while (
        keep := _needed_rows(*series, coarseness)
    ).sum() > _MAX_ROWS and 1.5 * coarseness < coarsest:
        coarseness *= 1.5
    return np.flatnonzero(keep)


@compiled()
def _needed_rows(time: Floats, c_rate: Floats, voltage: Floats, coarseness: float) -> np.ndarray:
    """Both sides of each jump in current, rows ever further apart after it, and those that move."""
    keep = np.zeros(time.size, np.bool_)
    keep[0] = keep[-1] = True
    last, jump_s = 0, time[0]
    for k in range(1, time.size):
        if abs(c_rate[k] - c_rate[k - 1]) > coarseness * (_JUMP_C_RATE + 0.1 * abs(c_rate[k - 1])):
            keep[k - 1] = keep[k] = True
            last, jump_s = k, time[k - 1]
            continue
        elapsed = time[k] - time[last]
        change = max(
            abs(voltage[k] - voltage[last]) / _STEP_V,
            abs(c_rate[k]) * elapsed / 3600 / _STEP_SOC,
            abs(c_rate[k] - c_rate[last]) / (_DRIFT_C_RATE + 0.05 * abs(c_rate[last])),
            elapsed / max(0.5 * (time[last] - jump_s), 1.0),
        )
        if change > coarseness:
            keep[k], last = True, k
    return keep
