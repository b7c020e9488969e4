"""Gaps in a log, during which only the cycler's charge counter saw what happened."""

import numpy as np
import pandas as pd

UNLOGGED = "unlogged_ah"  # a log's column: charge taken out before a row, beyond its own current

# Such a gap usually holds a moderate load, and then the rest before the next pulses.
_C_RATE, _LONGEST_SHARE = 0.5, 0.5
_PARTS = 8  # of the load, so that no step moves the SoC far


def bridged(log: pd.DataFrame, capacity_ah: float) -> pd.DataFrame:
    """The log with a load in each gap that moves the counted charge. New rows have no voltage."""
    if UNLOGGED not in log:
        return log
    time, current, unlogged = (log[name].to_numpy() for name in ("time_s", "current_a", UNLOGGED))
    after = np.flatnonzero(unlogged[1:]) + 1
    gap_s = time[after] - time[after - 1]
    counted_ah = unlogged[after] + current[after] * gap_s / 3600
    load_s = np.clip(3600 * np.abs(counted_ah) / (_C_RATE * capacity_ah), 1e-3, None)
    load_s = np.minimum(load_s, _LONGEST_SHARE * gap_s)
    loaded = time[after - 1, None] + np.outer(load_s, np.arange(1, _PARTS + 1) / _PARTS)
    new = log.iloc[np.repeat(after, _PARTS + 1)].assign(
        time_s=np.column_stack([loaded, time[after]]).ravel(),
        current_a=np.outer(3600 * counted_ah / load_s, [1.0] * _PARTS + [0.0]).ravel(),
        voltage_v=np.nan,
    )
    order = np.argsort(np.append(np.repeat(after, _PARTS + 1), np.arange(len(log))), kind="stable")
    whole = pd.concat([new, log]).iloc[order].drop(columns=UNLOGGED).reset_index(drop=True)
    whole.attrs = log.attrs
    return whole
