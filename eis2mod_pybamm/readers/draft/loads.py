"""What kind of test a log is and how far it takes the cell, from its current and voltage alone."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.data.gaps import UNLOGGED
from eis2mod_pybamm.data.response import step_resistance

LEAST_SWING_V = 0.3  # of a stretch that crosses much of the cell
_LEAST_RESPONSE_V = 0.001
_REST_SHARE = 0.01  # of the peak current
_STEADY_WITHIN, _STEADY_SHARE = 0.2, 0.8  # of the usual current, and of a stretch's charge
_PULSE_S, _LONG_S = 120.0, 600.0
_PULSE_SHARE = 0.25  # a longer load is still a pulse if it moves this little of the log's span
_LEAST_STAIRS = 5
_BINS, _KNEE_BINS, _KNEE_SHARE = 20, 3, 0.25


class Kind(StrEnum):
    PULSES = "pulse test"
    DRIVE = "drive cycle"
    STEPS = "current steps"
    RATE = "rate test"
    CHARGE = "plain charge"
    REST = "rest"


@dataclass(frozen=True, eq=False)
class Load:
    """A log in a few figures, none of which needs the cell's capacity."""

    kind: Kind
    seconds: float
    span_ah: float  # from its fullest point to its emptiest
    peak_a: float
    peak_discharge_a: float
    first_a: float
    first_v: float  # without the quick loss
    starts_fullest: bool
    ohm: float  # at the steps of the current; negative if the voltage rises on discharge
    voltage_v: Floats  # the lowest, the median and the highest
    curve_v: Floats  # without the quick loss, at even steps of charge from fullest to emptiest

    @property
    def swing_v(self) -> float:
        return float(self.curve_v[0] - self.curve_v[-1])

    @property
    def is_deep(self) -> bool:
        """Whether it shows a good part of the OCV curve."""
        return self.swing_v > LEAST_SWING_V and self.span_ah > self.peak_a * _PULSE_S / 3600

    @property
    def is_whole(self) -> bool:
        """Whether it also ends in the steep drop of an empty cell."""
        knee_v = self.curve_v[-1 - _KNEE_BINS] - self.curve_v[-1]
        is_wide = self.is_deep and self.swing_v > 2 * LEAST_SWING_V
        return is_wide and knee_v > _KNEE_SHARE * self.swing_v


def load_of(log: pd.DataFrame) -> Load:
    time, current, voltage = (log[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
    dt_s = np.diff(time, prepend=time[0])
    drawn = np.cumsum(current * dt_s / 3600 + np.asarray(log.get(UNLOGGED, 0.0)))
    # Over two rows, as some cyclers log the voltage one row behind the current.
    ohm = float(np.nan_to_num(step_resistance(current, voltage, np.arange(2, time.size))))
    span_ah = float(np.ptp(drawn))
    is_idle = abs(ohm) * np.ptp(current) < _LEAST_RESPONSE_V and np.ptp(voltage) < LEAST_SWING_V
    return Load(
        kind=Kind.REST if is_idle or not span_ah else _kind(dt_s, current, span_ah),
        seconds=float(dt_s.sum()),
        span_ah=span_ah,
        peak_a=float(np.abs(current).max()),
        peak_discharge_a=float(current.max()),
        first_a=float(current[0]),
        first_v=float(voltage[0] + ohm * current[0]),
        starts_fullest=bool(-drawn.min() <= span_ah / _BINS),
        ohm=ohm,
        voltage_v=np.quantile(voltage, [0, 0.5, 1]),
        curve_v=_curve(drawn, voltage + ohm * current),
    )


def _curve(drawn_ah: Floats, voltage: Floats) -> Floats:
    share = (drawn_ah - drawn_ah.min()) / (np.ptp(drawn_ah) or 1.0)
    lowest = pd.Series(voltage).groupby(np.minimum(share * _BINS // 1, _BINS - 1)).min()
    return np.asarray(np.interp(np.arange(_BINS), lowest.index, lowest))


def _stretches(dt_s: Floats, current: Floats) -> pd.DataFrame:
    """Each spell of load in one direction: seconds, ah (positive on discharge) and is_steady."""
    size = np.abs(current)
    floor = _REST_SHARE * size.max()
    direction = np.where(size > floor, np.sign(current), 0)
    number = np.cumsum(np.diff(direction, prepend=0) != 0)
    rows = pd.DataFrame({"number": number, "size": size, "seconds": dt_s})
    rows = rows.assign(ah=current * dt_s / 3600)[direction != 0].sort_values("size")
    passed = rows["ah"].abs().groupby(rows["number"])
    is_upper_half = passed.cumsum() >= passed.transform("sum") / 2
    usual = rows["size"].where(is_upper_half).groupby(rows["number"]).transform("min")
    rows["steady_ah"] = rows["ah"].where((rows["size"] / usual - 1).abs() < _STEADY_WITHIN, 0.0)
    groups = rows.groupby("number")
    # A tapering charge flickers around the floor as it ends.
    found = groups.sum()[groups["size"].max() > 2 * floor]
    return found.assign(is_steady=found["steady_ah"].abs() >= _STEADY_SHARE * found["ah"].abs())


def _kind(dt_s: Floats, current: Floats, span_ah: float) -> Kind:
    """In a drive cycle, the current keeps changing within the discharges. A pulse test has steady,
    short or shallow loads with time to relax after them, which current steps lack. A rate test has
    long, steady discharges.
    """
    loads = _stretches(dt_s, current)
    out = loads[loads["ah"] > 0]
    varying = out[~out["is_steady"]]
    if 3 * len(varying) > len(out) or 2 * varying["ah"].sum() > out["ah"].sum():
        return Kind.DRIVE
    is_small = (loads["seconds"] <= _PULSE_S) | (loads["ah"].abs() <= _PULSE_SHARE * span_ah)
    pulses = loads[is_small & loads["is_steady"]]
    started = np.cumsum(np.abs(current) > _REST_SHARE * np.abs(current).max()) > 0
    rest_s = float(dt_s[started].sum() - loads["seconds"].sum())
    if 2 * len(pulses) > len(loads) and _relaxes(pulses, rest_s):
        return Kind.PULSES
    if out.empty:
        return Kind.CHARGE
    return Kind.RATE if len(loads) <= 2 or out["seconds"].max() > _LONG_S else Kind.STEPS


def _relaxes(pulses: pd.DataFrame, rest_s: float) -> bool:
    """Long loads need still longer rests, unless they step through the cell one way, as in GITT."""
    is_short = pulses["seconds"].median() <= _PULSE_S
    is_one_way = abs(pulses["ah"].sum()) > 0.8 * pulses["ah"].abs().sum()
    ratio = 0.5 if is_short or (is_one_way and len(pulses) >= _LEAST_STAIRS) else 1.5
    return bool(rest_s >= ratio * pulses["seconds"].sum())
