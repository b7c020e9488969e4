"""A model's temperature against a measured log, as it is cooled and with the log's own cooling."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from eis2mod_pybamm._arrays import Floats, rms
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.thermometers import Thermometers
from eis2mod_pybamm.model.compiling import compiled
from eis2mod_pybamm.model.description import CELSIUS
from eis2mod_pybamm.model.expression import Evaluator, Value
from eis2mod_pybamm.model.parts import Thermal
from eis2mod_pybamm.model.thermal import (
    AMBIENT,
    CORE_TO_AMBIENT,
    SURFACE_SHARE,
    THERMAL_PARAMETERS,
    surface_temperature,
)
from eis2mod_pybamm.simulation import heating, vectors
from eis2mod_pybamm.simulation.cut_off import durations_s, under_load

_COOLING_S = (3.0, 1e6)  # the range of C / G that is searched
_SETTLED = 4.0  # time constants of rest, after which a sensor should read the ambient
# A log was plainly cooled otherwise if a conductance that differs by this factor removes this
# share of the squared error, which somewhere is over this size.
_OTHER_FACTOR, _EXPLAINED_SHARE, _OTHER_K = 1.15, 0.6, 1.0
PLAIN_K = 0.5  # an offset or an error that is worth a note


@dataclass(frozen=True, eq=False)
class TemperatureScore:
    """The thermal model's errors on a log, in kelvin. An error is predicted less measured.

    They are the surface's, unless the log has only a core sensor.

    Attributes
    ----------
    conductance_w_per_k
        The conductance to the surroundings that the prediction used.
    rmse_k
        The RMSE over every row, unweighted.
    loaded_rmse_k
        The RMSE over the time under load, which long rests cannot hide. It is None without a load.
    peak_error_k
        The highest predicted less the highest measured temperature, from the first load on.
    core_rmse_k
        The RMSE of the core over every row, if the log has a core sensor.
    frame
        `time_s`, and for each sensor of the log `measured_surface_c` and `predicted_surface_c`, or
        `measured_core_c` and `predicted_core_c`.
    """

    conductance_w_per_k: float
    rmse_k: float
    loaded_rmse_k: float | None
    peak_error_k: float
    core_rmse_k: float | None
    frame: pd.DataFrame = field(repr=False)


def first_core_c(thermal: Thermal, sensors: Thermometers) -> float:
    """Without a core sensor, the one that gives the surface its first reading."""
    if sensors.core_c is not None or sensors.ambient_c is None:
        return float(sensors.innermost_c[0])
    first_c, share = sensors.outermost_c[0], _formulas(thermal, {})(SURFACE_SHARE)
    return float(first_c + (first_c - sensors.ambient_c[0]) * (1 / share - 1))


def temperature_score(
    thermal: Thermal, frame: pd.DataFrame, sensors: Thermometers, logged: np.ndarray
) -> TemperatureScore:
    """`frame` is a simulation with the thermal model. Rows that fill a gap are not `logged`."""
    frame, errors_k = frame[logged], {}
    table = {"time_s": frame["time_s"].to_numpy()}
    for place, column in (("core", "temperature_c"), ("surface", "surface_temperature_c")):
        if (reading := getattr(sensors, f"{place}_c")) is not None:
            measured, predicted = reading[logged], frame[column].to_numpy()
            table |= {f"measured_{place}_c": measured, f"predicted_{place}_c": predicted}
            errors_k[place] = error_k = predicted - measured
    is_loaded = under_load(frame)
    weights, first = durations_s(frame) * is_loaded, int(is_loaded.argmax())
    return TemperatureScore(
        thermal.conductance_w_per_k,
        rmse_k=rms(error_k),
        loaded_rmse_k=rms(error_k, weights) if weights.any() else None,
        peak_error_k=float(predicted[first:].max() - measured[first:].max()),
        core_rmse_k=rms(errors_k["core"]) if "core" in errors_k else None,
        frame=pd.DataFrame(table),
    )


def own_cooling(
    thermal: Thermal, frame: pd.DataFrame, heat_w: Floats, sensors: Thermometers, source: str
) -> tuple[Thermal | None, Thermometers, list[Note]]:
    """The values with this log's conductance, if that is plainly another, and notes on its rig.

    The sensors come back with the ambient temperature that the cell shows at rest.
    """
    if not (dt_s := durations_s(frame)).any():
        return None, sensors, []
    own = thermal
    for _ in range(2):  # the cooling decides which rests have settled and so show the offset
        offset_k = _offset_k(own, frame, sensors)
        rested = replace(sensors, ambient_c=np.asarray(sensors.ambient_c) + offset_k)
        error_k = _errors(rested, dt_s, heat_w)
        own = _best_cooled(thermal, error_k, dt_s)
    given_k, own_k = error_k(thermal), error_k(own)
    low, high = sorted(each.conductance_w_per_k for each in (own, thermal))
    is_explained = rms(own_k, dt_s) ** 2 < (1 - _EXPLAINED_SHARE) * rms(given_k, dt_s) ** 2
    is_plain = high > _OTHER_FACTOR * low and is_explained and np.abs(given_k).max() > _OTHER_K
    return own if is_plain else None, rested, _offset_notes(offset_k, source)


def _best_cooled(thermal: Thermal, error_k: Callable[[Thermal], Floats], dt_s: Floats) -> Thermal:
    def cooled(logarithm: float) -> Thermal:
        return replace(thermal, conductance_w_per_k=float(f"{np.exp(logarithm):.4g}"))

    bounds = np.log(thermal.heat_capacity_j_per_k / np.array(_COOLING_S))[::-1]
    search = {"bounds": bounds, "options": {"xatol": 2e-3}}
    return cooled(minimize_scalar(lambda x: rms(error_k(cooled(x)), dt_s), **search).x)


def _offset_notes(offset_k: Floats, source: str) -> list[Note]:
    if abs(most_k := max(offset_k.min(), offset_k.max(), key=abs)) <= PLAIN_K:
        return []
    message = (
        f"{source}: At rest the cell reads up to {abs(most_k):.1f} K "
        f"{'over' if most_k > 0 else 'under'} the ambient temperature, which adds to the errors in "
        "temperature."
    )
    return [Note(message, "Give ambient_c (--ambient) as the cell's sensor reads it.")]


def cooling_note(
    source: str, given: TemperatureScore, own: TemperatureScore, is_warning: bool
) -> Note:
    message = (
        f"{source}: The cell was cooled otherwise than the model says: its conductance was "
        f"{own.conductance_w_per_k:.3g} W/K, not {given.conductance_w_per_k:.3g}. With its own, "
        f"the peak is {own.peak_error_k:+z.1f} K off instead of {given.peak_error_k:+z.1f}."
    )
    return Note(message, "Give a model the conductance of the place where it is used.", is_warning)


def _offset_k(thermal: Thermal, frame: pd.DataFrame, sensors: Thermometers) -> Floats:
    """The sensor less the ambient: its mean in each settled rest, and a line between those."""
    time = frame["time_s"].to_numpy()
    loaded_s = np.maximum.accumulate(np.where(under_load(frame), time, time[0]))
    tau_s = thermal.heat_capacity_j_per_k / (_formulas(thermal, {})(CORE_TO_AMBIENT) or 1e-30)
    if not (is_settled := time - loaded_s > _SETTLED * tau_s).any():
        return np.zeros(time.size)
    rows = pd.DataFrame({"s": time, "k": sensors.outermost_c - np.asarray(sensors.ambient_c)})
    rests = rows[is_settled].groupby(loaded_s[is_settled]).mean()
    return np.asarray(np.interp(time, rests["s"], rests["k"]))


def _errors(sensors: Thermometers, dt_s: Floats, heat_w: Floats) -> Callable[[Thermal], Floats]:
    """Those of the outermost sensor under this heat, for any thermal values."""

    def error_k(thermal: Thermal) -> Floats:
        numbers = np.array([getattr(thermal, each.name) for each in THERMAL_PARAMETERS])
        ambient_c = np.array(sensors.ambient_c)
        celsius = _core_c(numbers, first_core_c(thermal, sensors), dt_s, heat_w, ambient_c)
        if sensors.surface_c is not None:
            known = {CELSIUS: celsius, AMBIENT: ambient_c}
            celsius = _formulas(thermal, known)(surface_temperature(CELSIUS))
        return np.asarray(celsius - sensors.outermost_c)

    return error_k


def _formulas(thermal: Thermal, known: dict[Value, Value]) -> Evaluator:
    return Evaluator({each: getattr(thermal, each.name) for each in THERMAL_PARAMETERS} | known)


@compiled(heating, vectors)
def _core_c(
    thermal: Floats, start_c: float, dt_s: Floats, heat_w: Floats, ambient_c: Floats
) -> Floats:
    out, celsius = np.empty(dt_s.size), start_c
    for k in range(dt_s.size):
        given = celsius, heat_w[k], ambient_c[k], dt_s[k]
        out[k] = celsius = heating.temperature_after(thermal, given)
    return out
