"""Loads to simulate: a vehicle's power on the road, and the test profiles of the EIS2MOD paper.

Each function returns a DataFrame with `time_s` and the load, positive on discharge. Row k holds
the load of the interval that ends at `time_s[k]`, and the first row is at rest. Columns are named
as the arguments of `simulate`, so `simulate(model, **profile)` runs one.

`road_load` keeps the rows of its speed trace. In the paper's profiles (Iurilli, Brivio, Carrillo
and Wood, section IV), rows are `dt_s` apart, with one more wherever the load changes between two.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.operation.rows import MAX_ROWS
from eis2mod_pybamm.simulation.vehicle import road_load

__all__ = [
    "constant_discharge",
    "current_steps",
    "driving_a",
    "driving_b",
    "driving_sequence",
    "road_load",
    "seasonal_driving",
]

# Seconds, and per cent of the test load. The shape is that of the USABC Dynamic Stress Test.
_PROFILE_A = (
    (16, 0), (28, 12.5), (12, 25), (8, -12.5),
    (16, 0), (24, 12.5), (12, 25), (8, -12.5),
    (16, 0), (24, 12.5), (12, 25), (8, -12.5),
    (16, 0), (36, 12.5), (8, 100), (24, 62.5), (8, -25), (32, 25), (8, -50), (44, 0),
)  # fmt: skip
_PROFILE_B = tuple((120 if percent == 62.5 else s, percent) for s, percent in _PROFILE_A)
_SEASONS_C = {"summer": (15.0, 35.0), "spring": (5.0, 25.0), "winter": (-5.0, 15.0)}
_RAMP_K_PER_S = 2 / 3600


def current_steps(
    capacity_ah: float,
    *,
    c_rates: Sequence[float] = (0.1, 0.2, 0.5, 1.0),
    step_s: float = 300.0,
    dt_s: float = 1.0,
) -> pd.DataFrame:
    """Rest, discharge, rest and charge, at one C-rate after another.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, which turns a C-rate into amperes.
    c_rates
        The sizes of the steps, each above zero.
    step_s
        The length of each step and each rest, in seconds.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` positive on discharge.
    """
    currents = _rates(c_rates, "c_rates") * positive_number(capacity_ah, "capacity_ah")
    loads = np.outer(currents, [0, 1, 0, -1]).ravel()
    durations = np.full(loads.size, positive_number(step_s, "step_s"))
    return _sampled(np.column_stack([durations, loads]), "current_a", dt_s)


def constant_discharge(
    capacity_ah: float, *, c_rate: float = 0.1, depth: float = 1.0, dt_s: float = 10.0
) -> pd.DataFrame:
    """A discharge at a constant current.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, which turns a C-rate into amperes.
    c_rate
        The current's size, above zero.
    depth
        The share of the capacity to draw. To end at the lower voltage limit, give more than 1 and
        simulate with `stop_at_limits`.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` positive on discharge.
    """
    rate = positive_number(c_rate, "c_rate")
    duration = 3600 * positive_number(depth, "depth") / rate
    current = rate * positive_number(capacity_ah, "capacity_ah")
    return _sampled(np.array([[duration, current]]), "current_a", dt_s)


def driving_a(
    capacity_ah: float | None = None,
    *,
    energy_wh: float | None = None,
    peak_rate: float = 1.0,
    dt_s: float = 1.0,
) -> pd.DataFrame:
    """Driving profile A, modelled on IEC 62660-1: 20 steps in 360 s.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, for a profile of current. Give this or `energy_wh`.
    energy_wh
        The cell's, in Wh, for a profile of power.
    peak_rate
        The peak, as a multiple of the capacity or energy per hour. It is the standard's N.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` or `power_w` positive on discharge.
    """
    column, size = _load_column(capacity_ah, energy_wh)
    peak = size * positive_number(peak_rate, "peak_rate")
    return _sampled(_scaled(_PROFILE_A, peak), column, dt_s)


def driving_b(
    capacity_ah: float | None = None,
    *,
    energy_wh: float | None = None,
    peak_rate: float = 1.0,
    dt_s: float = 1.0,
) -> pd.DataFrame:
    """Driving profile B: `driving_a` with a hill climb, its 62.5 % step held for 120 s.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, for a profile of current. Give this or `energy_wh`.
    energy_wh
        The cell's, in Wh, for a profile of power.
    peak_rate
        The peak, as a multiple of the capacity or energy per hour. It is the standard's N.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` or `power_w` positive on discharge.
    """
    column, size = _load_column(capacity_ah, energy_wh)
    peak = size * positive_number(peak_rate, "peak_rate")
    return _sampled(_scaled(_PROFILE_B, peak), column, dt_s)


def driving_sequence(
    capacity_ah: float | None = None,
    *,
    energy_wh: float | None = None,
    peak_rates: Sequence[float] = (1 / 3, 1.0),
    dt_s: float = 1.0,
) -> pd.DataFrame:
    """The paper's run at constant temperature: profile A, then B, at each peak rate.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, for a profile of current. Give this or `energy_wh`.
    energy_wh
        The cell's, in Wh, for a profile of power.
    peak_rates
        The peak of each pair of profiles, as a multiple of the capacity or energy per hour.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, and `current_a` or `power_w` positive on discharge.
    """
    column, size = _load_column(capacity_ah, energy_wh)
    steps = [
        _scaled(shape, size * rate)
        for rate in _rates(peak_rates, "peak_rates")
        for shape in (_PROFILE_A, _PROFILE_B)
    ]
    return _sampled(np.vstack(steps), column, dt_s)


def seasonal_driving(
    capacity_ah: float | None = None,
    *,
    energy_wh: float | None = None,
    season: str = "summer",
    peak_rate: float = 1 / 3,
    dt_s: float = 1.0,
) -> pd.DataFrame:
    """The paper's run at variable temperature, for a full cell.

    Profile A repeats until half of the capacity or energy is drawn. Five minutes of rest and one
    profile B follow, then A again until a fifth is left. The temperature rises and falls at 2 K/h.

    Parameters
    ----------
    capacity_ah
        The cell's, in Ah, for a profile of current. Give this or `energy_wh`.
    energy_wh
        The cell's, in Wh, for a profile of power.
    season
        "summer" spans 15 to 35 °C, "spring" 5 to 25 °C, and "winter" -5 to 15 °C.
    peak_rate
        The peak, as a multiple of the capacity or energy per hour. It is the standard's N.
    dt_s
        The time between rows, in seconds.

    Returns
    -------
    pandas.DataFrame
        With `time_s`, `current_a` or `power_w` positive on discharge, and `temperature_c`.
    """
    checked_choice(season, _SEASONS_C, f"There is no season '{season}'")
    column, size = _load_column(capacity_ah, energy_wh)
    peak = size * finite_number(peak_rate, "peak_rate", 0.01, 10)
    a, b = _scaled(_PROFILE_A, peak), _scaled(_PROFILE_B, peak)
    share_a, share_b = (float(steps[:, 0] @ steps[:, 1]) / (3600 * size) for steps in (a, b))
    before = _repeats(0.5, share_a)
    after = _repeats(0.8 - before * share_a - share_b, share_a)
    frame = _sampled(np.vstack([*[a] * before, [[300, 0]], b, *[a] * after]), column, dt_s)
    low, high = _SEASONS_C[season]
    swept = frame["time_s"] * _RAMP_K_PER_S % (2 * (high - low))
    return frame.assign(temperature_c=high - np.abs(swept - (high - low)))


def _repeats(share: float, share_each: float) -> int:
    return max(0, int(np.ceil(share / share_each - 1e-9)))


def _rates(values: Sequence[float], name: str) -> Floats:
    rates = np.atleast_1d(finite_array(values, name))
    if rates.ndim != 1 or not rates.size or rates.min() <= 0:
        raise Eis2modError(f"{name} must list one or more numbers above zero.")
    return rates


def _load_column(capacity_ah: float | None, energy_wh: float | None) -> tuple[str, float]:
    if capacity_ah is not None and energy_wh is None:
        return "current_a", positive_number(capacity_ah, "capacity_ah")
    if energy_wh is not None and capacity_ah is None:
        return "power_w", positive_number(energy_wh, "energy_wh")
    raise Eis2modError("Give either capacity_ah, for a current, or energy_wh, for a power.")


def _scaled(shape: Sequence[tuple[float, float]], peak: float) -> Floats:
    return np.array([(seconds, peak * percent / 100) for seconds, percent in shape])


def _sampled(steps: Floats, column: str, dt_s: float) -> pd.DataFrame:
    """Rows for steps of (duration, load)."""
    dt = positive_number(dt_s, "dt_s")
    ends = np.cumsum(steps[:, 0])
    if ends[-1] / dt > MAX_ROWS:
        raise Eis2modError(f"The profile would have {ends[-1] / dt:.3g} rows. Raise dt_s.")
    # Rounding merges a sample with a step's end that differs from it only by float error.
    ends = ends.round(9)
    samples = np.arange(0, ends[-1], dt).round(9)
    time = np.union1d(samples[samples < ends[-1]], ends)
    load = steps[np.searchsorted(ends, time), 1]
    load[0] = 0.0
    return pd.DataFrame({"time_s": time, column: load})
