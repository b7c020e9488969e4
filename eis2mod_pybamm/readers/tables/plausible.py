"""Whether a column's values bear out the role that its name suggests."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.readers.tables.headers import Header
from eis2mod_pybamm.readers.tables.numbers import Parsed
from eis2mod_pybamm.readers.tables.words import RANK_UNKNOWN_WORD

_MOST_ROWS = 20_000  # of a long column, spread evenly
_FEWEST_ROWS = 8  # fewer may run on or stand still by chance
_NEVER_EMPTY = ("time", "current", "voltage", "frequency", "real", "imaginary")
_HIGHEST_CELL_V = 6.0
_WIDEST_PACK_SWING = 3.0  # 4.2 V over 2 V, with room to spare


def objection(role: str, header: Header, parsed: Parsed) -> str:
    """What speaks against the role, or nothing. Quantiles let a few stray rows pass."""
    stride = 1 + parsed.values.size // _MOST_ROWS
    values = parsed.values[::stride]
    values = values[np.isfinite(values)]
    if values.size < np.count_nonzero(parsed.unreadable[::stride]):
        return "most of its cells are not plain numbers"
    if parsed.values.size and role in _NEVER_EMPTY and not np.isfinite(parsed.values).any():
        return "it is empty"
    if values.size < 2:
        return ""
    if role in ("time", "date", "step_time"):
        return _against_time(header, parsed.values[np.isfinite(parsed.values)])
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], method="nearest").tolist()
    extent = f"its values run from {values.min():.4g} to {values.max():.4g}"
    if role in ("voltage", "ocv"):
        least, most = sorted((abs(low), abs(high)))
        steady = most <= max(_HIGHEST_CELL_V, _WIDEST_PACK_SWING * least)
        fits = bool(header.unit) or (low * high > 0 and steady and most < 1e6)
    elif role == "frequency":
        fits = low >= 0 and values.max() > max(values.min(), 0)
    elif role in ("real", "modulus"):
        fits = middle >= 0 if role == "real" else low >= 0
    elif role == "phase":
        fits = max(-low, high) <= 360
    elif role == "soc":
        fits = low >= -10 and high <= 110
    else:
        fits = True
    if not fits:
        return extent
    if values.size < _FEWEST_ROWS:
        return ""
    is_vague = header.guess is not None and header.guess.rank == RANK_UNKNOWN_WORD
    if role == "voltage" and is_vague and not np.ptp(values):
        return "it never changes, like a setting"
    is_small_t = role == "temperature" and header.core == "t" and "T" not in header.text
    runs_on = _counts_up(values) or (is_small_t and np.mean(np.diff(values) > 0) > 0.9)
    if role in ("current", "temperature") and len(header.core) == 1 and not header.unit and runs_on:
        return "it counts up from row to row, like an index or a time"
    return ""


def _against_time(header: Header, values: Floats) -> str:
    steps = np.diff(values)
    forward, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    # It may start anew in each step, or run from the newest row to the oldest.
    if not (forward > 2 * back or (back > 1 and not forward)):
        return "its values do not run on"
    if header.key == "duration" and (back or values.size < 3 * _FEWEST_ROWS):
        return "it may be the length of each step"
    may_be_temperature = header.core == "t" and "T" in header.text and not header.unit
    if may_be_temperature and not _counts_up(values):
        return "it does not count up from zero, and may be a temperature"
    return ""


def _counts_up(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.mean(steps > 0) > 0.9 and 0 <= values[0] <= 2 * np.median(steps))
