"""The search for the largest constant load that a cell or a pack holds for a horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.traces import run_profile

Cause = Literal["voltage", "current", "soc", "peak_power"]

# examples/benchmarks/limits.py measures what these settings leave.
_STEPS, _MOST_HALVINGS = 80, 6
_SETTLED = 2e-4  # what a halving may still move the margin: about 1 mV
_RUNAWAY = 2e-3  # if the last moves it more, the power is past its peak and the voltage collapses
# Before those steps come short ones that grow, as fast branches may turn the voltage round.
_FIRST_TIME_S, _GROWTH = 1e-5, 1.33
_TOLERANCE = 1e-7  # of the load
# At the very peak of the power, a simulation with longer steps finds no current that gives it.
_PEAK_SHARE = 0.99
_USUAL_STEPS, _RESERVE_V = 100, 1.5e-3  # a limit may leave up to 2 mV of its bound


class Side(NamedTuple):
    """The bounds that a load runs into. `sign` is 1 on discharge and -1 on charge."""

    sign: float
    voltage_v: Any  # for a pack, one for each of its models
    current_a: float  # its size, which may be infinite
    soc: float


class Reached(NamedTuple):
    """Where a load took the cell that is furthest along in its direction."""

    peak_a: float  # the whole system's
    voltage_v: Any  # as in `Side`
    soc: float


class Loaded(Protocol):
    """A cell or a pack, where it starts, and for how long it is loaded."""

    @property
    def model(self) -> CellModel: ...
    @property
    def horizon_s(self) -> float: ...
    @property
    def one_c_a(self) -> float: ...
    @property
    def series(self) -> int: ...

    def under(self, sign: float, size: float, is_power: bool, dt_s: Floats) -> Reached | None:
        """None if no current gives that power."""


@dataclass(frozen=True, eq=False)
class Case:
    """One cell as `Loaded`."""

    model: CellModel
    state: Floats
    celsius: float
    scales: tuple[float, float]
    horizon_s: float
    series = 1

    @property
    def one_c_a(self) -> float:
        return self.model.capacity_ah * self.scales[0]

    def under(self, sign: float, size: float, is_power: bool, dt_s: Floats) -> Reached | None:
        load, celsius = np.full(dt_s.size, sign * size), np.full(dt_s.size, self.celsius)
        profile, start = kernel.Profile(dt_s, load, celsius, is_power), self.state.copy()
        out, reason = run_profile(self.model, start, self.celsius, profile, scales=self.scales)
        if reason != kernel.COMPLETED:
            return None
        peak_a, worst_v = np.abs(out["current_a"]).max(), sign * np.min(sign * out["voltage_v"])
        return Reached(float(peak_a), worst_v, float(out["soc"][-1]))


class Trial(NamedTuple):
    """A load's size, and what came of it."""

    size: float
    margin: float  # what it leaves of the tightest bound, as a share; below zero if that is broken
    cause: Cause  # that bound
    peak_a: float
    last_soc: float


def largest_loads(case: Loaded, side: Side) -> tuple[Trial, Trial]:
    """The largest current and the largest power that keep within the bounds all the way."""
    current = _converged(case, side, False, case.one_c_a, 1.0)
    if current.cause == "current":
        current = current._replace(size=side.current_a)
    if not current.size:
        return current, current
    mean_v = case.series * (case.model.voltage_min_v + case.model.voltage_max_v) / 2
    power = _converged(case, side, True, current.size * mean_v, 0.1)
    if side.sign > 0 and power.size and power.cause == "voltage":
        power = _with_reserve(case, side, power)
    return current, power


def _with_reserve(case: Loaded, side: Side, power: Trial) -> Trial:
    """Ordinary steps overdraw a constant power on discharge, so a little voltage is kept back."""
    even = _try(case, side, np.full(_USUAL_STEPS, case.horizon_s / _USUAL_STEPS), True, power.size)
    past_v = -even.margin * case.model.voltage_max_v
    if past_v <= _RESERVE_V:
        return power
    return _converged(
        case, side._replace(voltage_v=side.voltage_v + _RESERVE_V), True, power.size, 1e-3
    )


def _converged(case: Loaded, side: Side, is_power: bool, guess: float, stride: float) -> Trial:
    """The limit for steps of no length, by Richardson's extrapolation.

    A step reads its tables, and takes a power's current, at its end. So the error of a limit is in
    proportion to the step, and halving the steps removes half of it.
    """
    dt_s = _time_steps(case.horizon_s)
    fine = _largest(partial(_try, case, side, dt_s, is_power), guess, stride)
    for _ in range(_MOST_HALVINGS):
        if not fine.size:
            return fine
        coarse, dt_s = fine, np.repeat(dt_s / 2, 2)
        attempt = cache(partial(_try, case, side, dt_s, is_power))
        fine = _largest(attempt, coarse.size, 1 / dt_s.size)
        change = abs(attempt(coarse.size).margin)
        if change < _SETTLED or fine.cause == "peak_power":
            break
    if is_power and (change > _RUNAWAY or fine.cause == "peak_power"):
        return fine._replace(size=_PEAK_SHARE * fine.size, cause="peak_power")
    return fine._replace(size=max(2 * fine.size - coarse.size, 0.0))


def _time_steps(horizon_s: float) -> Floats:
    """Short at the end too, where the voltage may plunge. The first is of no length."""
    times = horizon_s * np.sin(np.linspace(0.0, np.pi / 2, _STEPS + 1))[round(1 / (_GROWTH - 1)) :]
    early = times[0] / _GROWTH ** np.arange(1, np.log(times[0] / _FIRST_TIME_S) / np.log(_GROWTH))
    return np.diff(np.concatenate(([0.0, 0.0], early[::-1], times)))


def _largest(attempt: Callable[[float], Trial], guess: float, stride: float) -> Trial:
    """Bracket the limit by ever longer strides from the guess, and close in by Brent's method."""
    trials: dict[float, Trial] = {}

    def margin(size: float) -> float:
        if size not in trials:
            trials[size] = attempt(size)
        return trials[size].margin

    if margin(0.0) <= 0:
        return trials[0.0]
    holds = margin(guess) >= 0
    while (margin(other := guess * (1 + stride) ** (1 if holds else -1)) >= 0) == holds:
        guess, stride = other, 4 * stride
    brentq(margin, guess, other, xtol=np.finfo(float).tiny, rtol=_TOLERANCE, disp=False)
    best = trials[max(size for size, trial in trials.items() if trial.margin >= 0)]
    beyond = trials[min(size for size in trials if size > best.size)] if best.margin else best
    return best._replace(cause=beyond.cause)


def _try(case: Loaded, side: Side, dt_s: Floats, is_power: bool, size: float) -> Trial:
    if (reached := case.under(side.sign, size, is_power, dt_s)) is None:
        return Trial(size, -1.0, "peak_power", np.nan, np.nan)
    peak_a, voltage_v, last_soc = reached
    spare_v = float(np.min(side.sign * (voltage_v - side.voltage_v)))
    margins: dict[Cause, float] = {
        "soc": side.sign * (last_soc - side.soc),
        "voltage": spare_v / case.model.voltage_max_v,
        "current": 1 - peak_a / side.current_a if side.current_a else 0.0,
    }
    cause = min(margins, key=margins.__getitem__)
    return Trial(size, margins[cause], cause, peak_a, last_soc)
