"""How a log's voltage answers its current, which shows a wrong sign or unit without any model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note

CHECK_THE_UNITS = (
    'Check nominal_capacity_ah, and the units of time and current, as in units = { time = "h" }.'
)
_NOISE_SHARE = 0.1  # of the peak current; a noisy rig's steady load jumps by 4 %
# Measured 10 s pulses move 7 % of the capacity per volt or more, and hours taken for seconds 0.1 %.
_LEAST_SHARE_PER_V, _CLEAR_SWING_V = 0.002, 0.1
_MOST_CAPACITIES = 5.0
_DOUBTFUL_SHARE, _WIDE_SWING_V = 0.02, 0.25  # a whole discharge moves LFP by 0.3 V


@dataclass(frozen=True)
class Swing:
    """How far a log takes the cell, from its fullest point to its emptiest."""

    charge_ah: float
    voltage_v: float  # the part that follows the charge, and not the current
    current_a: float  # at which most of the charge moves

    @property
    def seconds(self) -> float:
        """How long that current takes for that charge."""
        return 3600 * self.charge_ah / self.current_a if self.current_a else 0.0


def swing_of(time_s: Floats, current_a: Floats, voltage_v: Floats) -> Swing:
    """By least squares, with the voltage as a line in the drawn charge and the current."""
    drawn = current_a * np.diff(time_s, prepend=time_s[0]) / 3600
    level = np.cumsum(drawn)
    if not (span := float(np.ptp(level))):
        return Swing(0.0, 0.0, 0.0)
    typical_a = float(np.average(np.abs(current_a), weights=np.abs(drawn)))
    rows = np.flatnonzero(np.isfinite(voltage_v))[:: 1 + time_s.size // 20_000]
    terms = np.column_stack([np.ones(rows.size), level[rows] / span, current_a[rows] / typical_a])
    return Swing(span, -float(np.linalg.lstsq(terms, voltage_v[rows])[0][1]), typical_a)


def voltage_response(current: Floats, voltage: Floats) -> float:
    """How far the voltage moved with the current, in volts; zero where that is not clear.

    It is positive if a positive current charges. Two effects add up: a step in the current moves
    the voltage at once, and a steady current keeps moving it.
    """
    size = np.abs(current)
    if current.size < 2 or not size.any():
        return 0.0
    scale = np.quantile(size[size > 0.01 * size.max()], 0.9)
    jumps = np.clip(np.diff(current) / scale, -1, 1)
    stepping = np.abs(jumps) > 0.05
    moves = np.diff(voltage)
    late = np.r_[moves[1:], 0.0]  # some cyclers sample the voltage before they set the current
    at_once, one_late = (float(jumps[stepping] @ each[stepping]) for each in (moves, late))
    step, moves = (one_late, late) if abs(one_late) > 1.2 * abs(at_once) else (at_once, moves)
    weights = np.where(stepping, 0.0, np.clip(current[1:] / scale, -1, 1))
    drift = float(weights @ moves)
    calm = np.diff(moves)[~stepping[1:] & ~stepping[:-1]]
    noise = 0.6 * float(np.median(np.abs(calm))) if calm.size > 4 else 0.0
    chance = 4 * noise * np.sqrt(2 + 3 * float(jumps[stepping] @ jumps[stepping]))
    total = step + drift
    return total if abs(total) > max(chance, 0.5 * (abs(step) + abs(drift))) else 0.0


def step_resistance(
    current: Floats, voltage: Floats, later: NDArray[np.intp], least_a: float = 0.0
) -> float:
    """From each row to its `later` one, at the larger steps of the current; NaN if none shows it.

    A negative one counts as noise if, over the whole log, the voltage falls on discharge.
    """
    step_a, step_v = current[later] - current[: later.size], voltage[later] - voltage[: later.size]
    least_a = max(least_a, _NOISE_SHARE * np.abs(current).max())
    large = np.abs(step_a) > max(0.3 * np.abs(step_a).max(initial=0), least_a)
    ohm = float(np.median(-step_v[large] / step_a[large])) if large.any() else np.nan
    return np.nan if ohm < 0 and voltage_response(current, voltage) < 0 else ohm


def check_scale(log: pd.DataFrame, source: str, capacity_ah: float) -> list[Note]:
    """A wrong unit of time or current shows in a charge that no cell of this capacity moves.

    Minutes taken for seconds give only a warning, as a hard pulse near empty can look the same.
    """
    swing = swing_of(*(log[name].to_numpy() for name in ("time_s", "current_a", "voltage_v")))
    share = swing.charge_ah / capacity_ah
    is_little = swing.voltage_v > _CLEAR_SWING_V and share < _LEAST_SHARE_PER_V * swing.voltage_v
    message = (
        f"{source} does not fit a cell of {capacity_ah:.4g} Ah: in {np.ptp(log['time_s']):.3g} s "
        f"it moves {swing.charge_ah:.3g} Ah, and the voltage by {abs(swing.voltage_v):.2f} V."
    )
    if is_little or share > _MOST_CAPACITIES:
        raise Eis2modError(f"{message} {CHECK_THE_UNITS}")
    is_doubtful = swing.voltage_v > _WIDE_SWING_V and share < _DOUBTFUL_SHARE
    return [Note(message, CHECK_THE_UNITS, warning=True)] if is_doubtful else []
