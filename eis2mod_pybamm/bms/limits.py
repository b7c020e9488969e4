"""`power_limits` and their map: the largest constant current and power that can be held."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from eis2mod_pybamm._arrays import finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, RangeWarning, checked_type, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.bms.limits_search import Case, Cause, Side, Trial, largest_loads
from eis2mod_pybamm.bms.pack_limits import PackCase
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_scales,
    checked_soc,
    checked_temperature,
    checked_voltages,
    range_excursion,
    require_order,
)
from eis2mod_pybamm.model.loads import load_excess, load_excursion
from eis2mod_pybamm.pack.conditions import starting_conditions
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.pack.state import PackState
from eis2mod_pybamm.simulation.long_load import share_of
from eis2mod_pybamm.simulation.state import State
from eis2mod_pybamm.simulation.stepper import Stepper

HORIZON_RANGE_S = 1e-3, 1e6
# Above this, a data sheet's current usually binds before the voltage does. The cycles that
# docs/accuracy-and-speed.md scores models on hold up to 3C, with brief peaks above that.
_TRUSTED_C_RATE = 5.0
_MAP_SOC = np.arange(11) / 10


@dataclass(frozen=True)
class PowerLimits:
    """The largest constant power and current, positive on discharge and negative on charge.

    Each field that ends in `limited_by` names what binds: "voltage", "current", "soc", or
    "peak_power" where more power would collapse the voltage from above its bound. The limit is then
    99 % of that peak.

    Attributes
    ----------
    discharge_w
        The largest power out of the cell, in watts. It is positive or zero.
    charge_w
        The largest power into the cell, in watts. It is negative or zero.
    discharge_a
        The largest current out of the cell, in amperes. It is positive or zero.
    charge_a
        The largest current into the cell, in amperes. It is negative or zero.
    discharge_w_limited_by
        What binds `discharge_w`.
    charge_w_limited_by
        What binds `charge_w`.
    discharge_a_limited_by
        What binds `discharge_a`.
    charge_a_limited_by
        What binds `charge_a`.
    """

    discharge_w: float
    charge_w: float
    discharge_a: float
    charge_a: float
    discharge_w_limited_by: Cause
    charge_w_limited_by: Cause
    discharge_a_limited_by: Cause
    charge_a_limited_by: Cause


def power_limits(
    model: CellModel | PathLike | Layout,
    soc: float | None = None,
    temperature_c: float | None = None,
    horizon_s: float = 10.0,
    *,
    state: State | PackState | PackRun | None = None,
    hysteresis: float | None = None,
    voltage_min_v: float | None = None,
    voltage_max_v: float | None = None,
    discharge_max_a: float | None = None,
    charge_max_a: float | None = None,
    soc_min: float = 0.0,
    soc_max: float = 1.0,
    capacity_scale: float = 1.0,
    resistance_scale: float = 1.0,
) -> PowerLimits:
    """The largest constant current, and constant power, that the cell can hold for `horizon_s`.

    The bounds hold from the first instant to the last. A cell at or past a bound gets zero in that
    direction, and keeps its limits in the other. For a pack, the currents and powers are the whole
    pack's, and every cell keeps within the bounds on voltage and SoC.

    Parameters
    ----------
    model
        The cell's model, or the path of its file, or a `Pack`.
    soc
        That of a cell at rest, from 0 to 1. Give this or `state`. A pack takes it per cell, as it
        does the temperature and the hysteresis.
    temperature_c
        The cell's, in °C, which is held. Left out, it is the state's, or 25.
    horizon_s
        How long the load must last, in seconds.
    state
        A running cell's `State`, as `Stepper` gives it, in place of `soc` and `hysteresis`. For a
        pack it is a `PackState`, or a run to go on from.
    hysteresis
        That of a cell at rest: 1 after a charge, -1 after a discharge, and 0 if left out.
    voltage_min_v, voltage_max_v
        The bounds on the voltage, in volts. Left out, they are the model's.
    discharge_max_a, charge_max_a
        Caps on the current in amperes, such as a data sheet's. That on charge may have either sign.
        Without a cap, a limit of over 5C gets a warning.
    soc_min, soc_max
        The SoC that a discharge, and a charge, may reach.
    capacity_scale, resistance_scale
        Factors on the capacity and on the resistances, as in `simulate`.

    Returns
    -------
    PowerLimits
        Positive on discharge, and negative or zero on charge, so all four can go straight to
        `simulate`.

    Notes
    -----
    A `State` does not hold the two scales, so give them again. Near empty and full, the voltage may
    meet its bound before the horizon ends, and then move away from it. Where `simulate` in 100
    steps would pass the bound by over 1.5 mV, the limit has a margin of 1.5 mV. A limit outside the
    measured range, or far beyond the measured currents, gets a warning.
    """
    bounds = voltage_min_v, voltage_max_v, discharge_max_a, charge_max_a, soc_min, soc_max
    if isinstance(model, Layout):
        if (capacity_scale, resistance_scale) != (1.0, 1.0):
            raise Eis2modError("Give a pack's capacity_scale and resistance_scale to the Pack.")
        _require_one_start(soc, hysteresis, state)
        given: dict[str, Any] = {"soc0": soc, "hysteresis0": hysteresis, "start": state}
        first = starting_conditions(model, temperature_c=temperature_c, **given)
        own = [_checked_sides(each, *bounds) for each in model.models]
        return _of_pack(PackCase(model, first, _checked_horizon(horizon_s)), own)
    model, scales = as_model(model), checked_scales(capacity_scale, resistance_scale)
    sides = _checked_sides(model, *bounds)
    start = _checked_start(model, soc, temperature_c, hysteresis, state)
    return _limits_from(model, [start], horizon_s, sides, scales)[0][0]


def power_limit_map(
    model: CellModel | PathLike,
    soc: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    horizon_s: float = 10.0,
    *,
    hysteresis: float = 0.0,
    voltage_min_v: float | None = None,
    voltage_max_v: float | None = None,
    discharge_max_a: float | None = None,
    charge_max_a: float | None = None,
    soc_min: float = 0.0,
    soc_max: float = 1.0,
    capacity_scale: float = 1.0,
    resistance_scale: float = 1.0,
) -> pd.DataFrame:
    """`power_limits` from rest, for each pair of a temperature and an SoC.

    Each kind of warning is given once.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    soc
        One or more, from 0 to 1. Left out, it runs from 0 to 1 in tenths.
    temperature_c
        One or more, in °C. Left out, they are the measured temperatures in whole degrees, or 25.
    horizon_s
        How long the load must last, in seconds.
    hysteresis
        The hysteresis state: 1 after a charge, -1 after a discharge, and 0 midway.
    voltage_min_v, voltage_max_v
        The bounds on the voltage, in volts. Left out, they are the model's.
    discharge_max_a, charge_max_a
        Caps on the current in amperes, such as a data sheet's. That on charge may have either sign.
        Without a cap, a limit of over 5C gets a warning.
    soc_min, soc_max
        The SoC that a discharge, and a charge, may reach.
    capacity_scale, resistance_scale
        Factors on the capacity and on the resistances, as in `simulate`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, with `temperature_c`, `soc`, `horizon_s`, the fields of `PowerLimits`,
        and `is_measured`, which says whether the point lies in the measured range, with no limit
        far beyond the measured currents.
    """
    model, scales = as_model(model), checked_scales(capacity_scale, resistance_scale)
    sides = _checked_sides(
        model, voltage_min_v, voltage_max_v, discharge_max_a, charge_max_a, soc_min, soc_max
    )
    if temperature_c is None:
        measured_c = [round(each.temperature_c) for each in model.measured]
        temperature_c = measured_c or DEFAULT_TEMPERATURE_C
    starts = [
        _checked_start(model, each, celsius, hysteresis, None)
        for celsius in _axis(temperature_c, "temperature_c")
        for each in _axis(_MAP_SOC if soc is None else soc, "soc")
    ]
    limits, is_far = _limits_from(model, starts, horizon_s, sides, scales)
    found = pd.DataFrame(map(asdict, limits))
    points = np.array([(start.soc, start.temperature_c) for start in starts])
    inside = [not range_excursion(model.measured, *point[:, None]) for point in points]
    places = {"temperature_c": points[:, 1], "soc": points[:, 0], "horizon_s": float(horizon_s)}
    return pd.DataFrame(places).join(found).assign(is_measured=inside & ~is_far)


def _axis(values: ArrayLike, name: str) -> list[float]:
    if not (array := finite_array(values, name)).size:
        raise Eis2modError(f"{name} is empty. Give one or more values, or leave it out.")
    return list(np.unique(array).tolist())


def _require_one_start(soc: Any, hysteresis: Any, state: Any) -> None:
    if state is None and soc is None:
        raise Eis2modError("Give the soc of a cell at rest, or the state of a running one.")
    if state is not None and (soc is not None or hysteresis is not None):
        raise Eis2modError("A state has its own soc and hysteresis. Give it or them, not both.")


def _checked_horizon(horizon_s: float) -> float:
    return finite_number(horizon_s, "horizon_s", *HORIZON_RANGE_S, "Give it in seconds.")


def _checked_start(
    model: CellModel,
    soc: float | None,
    temperature_c: float | None,
    hysteresis: float | None,
    state: Any,
) -> State:
    _require_one_start(soc, hysteresis, state)
    if soc is not None:
        celsius = DEFAULT_TEMPERATURE_C if temperature_c is None else temperature_c
        return Stepper(model).initial_state(
            checked_soc(soc, "soc"),
            temperature_c=celsius,
            hysteresis=0.0 if hysteresis is None else hysteresis,
        )
    running = checked_type(state, State, "state as a State, such as `Stepper` gives")
    hint = "SoC is a fraction, not a percentage."
    finite_number(state.soc, "The state's SoC", -1.0, 2.0, hint)
    celsius = state.temperature_c if temperature_c is None else temperature_c
    return replace(running, temperature_c=checked_temperature(celsius))


def _checked_sides(
    model: CellModel,
    voltage_min_v: float | None,
    voltage_max_v: float | None,
    discharge_max_a: float | None,
    charge_max_a: float | None,
    soc_min: float,
    soc_max: float,
) -> dict[str, Side]:
    own_v = model.voltage_min_v, model.voltage_max_v
    low_v, high_v = checked_voltages(own_v, voltage_min_v, voltage_max_v)
    empty, full = checked_soc(soc_min, "soc_min"), checked_soc(soc_max, "soc_max")
    require_order("soc_{}", empty, full)
    out_a = in_a = np.inf
    if discharge_max_a is not None:
        hint = "Current is positive on discharge."
        out_a = finite_number(discharge_max_a, "discharge_max_a", low=0.0, hint=hint)
    if charge_max_a is not None:
        in_a = abs(finite_number(charge_max_a, "charge_max_a"))
    return {"discharge": Side(1.0, low_v, out_a, empty), "charge": Side(-1.0, high_v, in_a, full)}


def _limits_from(
    model: CellModel,
    starts: Sequence[State],
    horizon_s: float,
    sides: dict[str, Side],
    scales: tuple[float, float],
) -> tuple[list[PowerLimits], NDArray[np.bool_]]:
    """For each start, the limits, and whether one is far beyond the measured loads."""
    horizon_s = _checked_horizon(horizon_s)
    found, reached, loads, peaks_a = [], [], [], dict.fromkeys(sides, 0.0)
    for start in starts:
        vector = np.array(list(Stepper(model).named(start).values()))
        case = Case(model, vector, start.temperature_c, scales, horizon_s)
        runs = {name: largest_loads(case, side) for name, side in sides.items()}
        for name, pair in runs.items():
            peaks_a[name] = max(peaks_a[name], *(run.peak_a for run in pair))
            reached += [(run.last_soc, start.temperature_c) for run in pair]
            # A power's current is taken at its peak throughout.
            for peak_a in (sides[name].sign * run.peak_a for run in pair):
                held_a = start.long_load_a + share_of(horizon_s) * (peak_a - start.long_load_a)
                loads.append((peak_a, held_a, start.temperature_c))
        reached.append((start.soc, start.temperature_c))
        found.append(_as_limits(runs))
    warn(range_excursion(model.measured, *np.transpose(reached)), RangeWarning)
    warn(_extrapolation(peaks_a, sides, model.nominal_capacity_ah))
    current_a, long_a, celsius = np.transpose(loads)
    warn(load_excursion(model, current_a, long_a, celsius, scales[0]), RangeWarning)
    excess = load_excess(model, current_a, long_a, celsius, scales[0])
    if excess is None:
        return found, np.zeros(len(starts), bool)
    return found, excess.reshape(2, len(starts), -1).max(axis=(0, 2)) > 1


def _of_pack(case: PackCase, by_model: list[dict[str, Side]]) -> PowerLimits:
    sides = {
        name: side._replace(voltage_v=np.array([own[name].voltage_v for own in by_model]))
        for name, side in by_model[0].items()
    }
    runs = {name: largest_loads(case, side) for name, side in sides.items()}
    peaks_a = {name: max(np.nan_to_num(run.peak_a) for run in pair) for name, pair in runs.items()}
    limits = _as_limits(runs)
    warn(case.excursions([limits.discharge_a, limits.charge_a]), RangeWarning)
    warn(_extrapolation(peaks_a, sides, case.one_c_a))
    return limits


def _as_limits(runs: dict[str, tuple[Trial, Trial]]) -> PowerLimits:
    (out_a, out_w), (in_a, in_w) = runs.values()
    sizes = out_w.size, 0.0 - in_w.size, out_a.size, 0.0 - in_a.size  # no negative zero
    return PowerLimits(*sizes, out_w.cause, in_w.cause, out_a.cause, in_a.cause)


def _extrapolation(peaks_a: dict[str, float], sides: dict[str, Side], one_c_a: float) -> str | None:
    uncapped = {name: peak for name, peak in peaks_a.items() if sides[name].current_a == np.inf}
    high = {name: peak for name, peak in uncapped.items() if peak > _TRUSTED_C_RATE * one_c_a}
    if not high:
        return None
    sizes = " and ".join(f"{a:.0f} A ({a / one_c_a:.1f}C) on {name}" for name, a in high.items())
    caps = " and ".join(f"{name}_max_a (--{name}-max)" for name in high)
    return (
        f"The limits take up to {sizes}. Unless the model was fitted to such currents, that is an "
        f"extrapolation, and it leaves out heating and lithium plating. Give the data sheet's "
        f"current as {caps}."
    )
