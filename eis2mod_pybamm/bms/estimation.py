"""`estimate_soc`: the SoC filter on a whole log."""

import warnings
from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import linregress

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import (
    Eis2modError,
    Eis2modWarning,
    Note,
    RangeWarning,
    blaming,
    warn,
    warn_of,
)
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.bms.capacity_check import lost_capacity
from eis2mod_pybamm.bms.filter_kernel import COLUMNS
from eis2mod_pybamm.bms.filter_settings import LONGEST_STEP_S, Status
from eis2mod_pybamm.bms.soc_filter import STATUS_NAMES, SocFilter
from eis2mod_pybamm.data.gaps import bridged
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C, range_excursion
from eis2mod_pybamm.model.loads import load_excursion
from eis2mod_pybamm.simulation.inputs import time_steps
from eis2mod_pybamm.simulation.long_load import long_loads
from eis2mod_pybamm.simulation.measured_run import REST_C_RATE, as_log, stated_temperature
from eis2mod_pybamm.simulation.single import simulate

_READINGS = {
    Status.BAD_CURRENT: ("current_a", "Give amperes, or a larger max_current_a (--max-current)."),
    Status.BAD_TEMPERATURE: ("temperature_c", "Give degrees Celsius."),
    Status.BAD_VOLTAGE: ("voltage_v", "Give the voltage of one cell of this type, in volts."),
}
# A cell counts as relaxed if a log starts with no load for the first time here, and drifts by
# less than this up to the second. Of 150 pauses in measured drives, none then misled the filter.
_QUIET_S, _DRIFT_V_PER_S = (5.0, 300.0), 3e-5
_ALIEN_SHARE = 0.15  # of the voltage window; the default's RMSE on measured cells is under 0.05
_UNKNOWN_SD = 0.05


def estimate_soc(
    model: CellModel | PathLike,
    log: pd.DataFrame | PathLike,
    soc0: float = 0.5,
    *,
    temperature_c: float | None = None,
    rested: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Follow the SoC through a log with a Kalman filter, which needs no tuning.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    log
        A file, or a DataFrame as `read_log` returns it, with the current positive on discharge. A
        lost reading may be NaN.
    soc0
        The first guess, from 0 to 1, which may be far off.
    temperature_c
        The cell's, in °C. It replaces the log's own.
    rested
        Whether the cell had relaxed before the log. Left out, it has if the log starts with 5 s or
        more of no current and a steady voltage.
    **settings
        The further ones of `SocFilter`: `soc0_sd`, `hysteresis0`, `offset_sd_a`, `voltage_sd_v`,
        `max_current_a`, `capacity_scale` and `resistance_scale`.

    Returns
    -------
    pandas.DataFrame
        A row for each of the log's, with `time_s`, the fields of `SocEstimate` and `measured_v`.
        Its `attrs["notes"]` holds the guesses and the warnings.

    Notes
    -----
    The log is followed again with less capacity. If 85 % or less about halves the error in the
    voltage and moves the SoC, a warning gives the `capacity_scale` to use. A load far beyond the
    model's tests gives a warning too. `SocFilter` and the C make neither check.
    """
    model = as_model(model)
    frame, source = as_log(log)
    notes = list(frame.attrs.get("notes", ()))
    if temperature_c is not None or "temperature_c" not in frame:
        frame = frame.assign(temperature_c=stated_temperature(model, temperature_c, source, notes))
    elif "core_temperature_c" in frame:
        frame = frame.assign(temperature_c=frame["core_temperature_c"])
    time, samples, is_logged = _samples(frame, source, model.capacity_ah)
    if rested is None:
        rested = _starts_rested(model, time, samples)
        message = f"{source}: took the cell as {'' if rested else 'not '}relaxed at the start."
        notes.append(Note(message, "rested (--rested or --no-rested) overrides this."))

    follower = SocFilter(model, soc0, rested=rested, **settings)
    followed = copy(follower)._follow(samples)
    out = dict(zip(COLUMNS, followed[:, is_logged], strict=True))
    time, (_, _, voltage, celsius) = time[is_logged], samples[:, is_logged]
    status = out["status"].astype(np.int8)
    findings = list(_findings(source, time, status, out["soc_sd"][-1]))
    is_used = status == Status.OK
    findings += _misfit(model, source, (voltage - out["voltage_v"])[is_used])
    findings += lost_capacity(follower, samples, followed, source)
    warn_of(findings)
    warn(range_excursion(model.measured, out["soc"][is_used], celsius[is_used]), RangeWarning)
    warn(
        _overload(model, samples, follower._scales[0], follower.sensors.max_current_a), RangeWarning
    )
    names = pd.Categorical.from_codes(status, pd.Index(STATUS_NAMES))
    result = pd.DataFrame({"time_s": time, **out, "status": names, "measured_v": voltage})
    result.attrs = {"source": source, "notes": (*notes, *follower.notes, *findings)}
    return result


def _samples(log: pd.DataFrame, source: str, capacity_ah: float) -> tuple[Floats, Floats, Any]:
    """The times, the kernel's samples with the log's gaps bridged, and which rows are the log's."""
    readings = "current_a", "voltage_v", "temperature_c"
    for name in ("time_s", *readings):
        if name not in log or log.empty:
            raise Eis2modError(f"{source} has no {name}.")
    with blaming(source):
        time_steps(log["time_s"])
    log = bridged(log.assign(row=np.arange(len(log))), capacity_ah)
    time, dt = time_steps(log["time_s"])
    if dt.max() > LONGEST_STEP_S:
        raise Eis2modError(f"{source} has a step of {dt.max():.3g} s. Give time_s in seconds.")
    try:
        samples = np.array([dt, *(log[name].to_numpy(float, na_value=np.nan) for name in readings)])
    except (TypeError, ValueError) as error:
        raise Eis2modError(
            f"{source}: {', '.join(readings)} must hold numbers ({error})."
        ) from None
    # The rows of a bridge are copies of the one that follows them.
    return time, samples, np.diff(log["row"].to_numpy(), append=-1) != 0


def _overload(model: CellModel, samples: Floats, scale: float, max_current_a: float) -> str | None:
    """A wild or lost reading is no load."""
    dt_s, current_a, _, celsius = samples
    current_a = np.where(np.abs(current_a) <= max_current_a, current_a, 0.0)
    celsius = pd.Series(celsius).ffill().fillna(DEFAULT_TEMPERATURE_C).to_numpy()
    return load_excursion(model, current_a, long_loads(dt_s, current_a, 0.0), celsius, scale)


def _starts_rested(model: CellModel, time: Floats, samples: Floats) -> bool:
    """A pause in a drive has no current either, but its voltage drifts."""
    first = samples[:, : np.searchsorted(time, time[0] + _QUIET_S[1], "right")]
    is_quiet = np.abs(first[1]) <= REST_C_RATE * model.capacity_ah
    rows = int(np.argmin(np.append(is_quiet, False)))
    _, current, voltage, celsius = first[:, :rows]
    if not rows or time[rows - 1] - time[0] < _QUIET_S[0]:
        return False
    try:
        with warnings.catch_warnings(action="ignore", category=Eis2modWarning):
            start = {"soc0": model.soc_at_voltage(voltage[0], celsius[0]), "temperature_c": celsius}
            steady = simulate(model, time[:rows], current - current[0], **start)["voltage_v"]
    except Eis2modError:  # a lost or wild reading, which the filter reports
        return False
    return bool(abs(linregress(time[:rows], voltage - steady.to_numpy()).slope) < _DRIFT_V_PER_S)


def _misfit(model: CellModel, source: str, miss_v: Floats) -> Iterator[Note]:
    """Near empty the band is so wide that another cell's voltage is never refuted."""
    median_v = np.median(np.abs(miss_v[1:])) if miss_v.size > 2 else 0.0
    if median_v > _ALIEN_SHARE * (model.voltage_max_v - model.voltage_min_v):
        message = f"{source}: the model misses the voltage by a median of {median_v:.2f} V."
        yield Note(message, "Is it a log of this cell?", warning=True)


def _findings(source: str, time: Floats, status: Any, last_sd: float) -> Iterator[Note]:
    def rows_with(*kinds: Status) -> str | None:
        rows = np.flatnonzero(np.isin(status, kinds))
        return f"{rows.size} of {time.size} rows, from {time[rows[0]]:g} s" if rows.size else None

    if np.isin(status, list(_READINGS)).all():
        name, advice = _READINGS[Status(int(np.bincount(status).argmax()))]
        raise Eis2modError(f"{source} has no row with a possible {name}. {advice}")
    for kind, (name, advice) in _READINGS.items():
        if rows := rows_with(kind):
            message = f"{source}: {name} is lost or impossible in {rows}, and was not used."
            yield Note(message, advice, warning=True)
    if rows := rows_with(Status.DISAGREES, Status.RESTARTED):
        message = f"{source}: the voltage does not fit the count of the charge in {rows}."
        if restarts := np.count_nonzero(status == Status.RESTARTED):
            message += f" The filter started afresh {restarts} time(s)."
        advice = "Check the sign of the current, the capacity, and that the model is this cell's."
        yield Note(message, advice, warning=bool(restarts))
    if last_sd > _UNKNOWN_SD:
        message = f"{source}: at the end, the SoC is known only to +/-{200 * last_sd:.0f} points."
        yield Note(message, "A rest where the OCV is steep would settle it.", warning=True)
