"""A log made ready for a simulation: checked, with its temperatures and its first SoC."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, Note, blaming, warn_of
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm.data.gaps import bridged
from eis2mod_pybamm.data.response import check_scale
from eis2mod_pybamm.data.thermometers import Thermometers, thermometers_of
from eis2mod_pybamm.model.cell import CellModel, checked_hysteresis
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.readers.logs import read_log
from eis2mod_pybamm.simulation.inputs import time_steps
from eis2mod_pybamm.simulation.unrelaxed import end_of_drift

REST_C_RATE = 0.03
_REST_UNCERTAINTY_V = 0.005
_AMBIGUOUS_SOC = 0.15
_OUTSIDE_V = 0.1
_SERIES = ("time_s", "current_a", "voltage_v", "temperature_c")


@dataclass(frozen=True, eq=False)
class MeasuredRun:
    """A log with all that a simulation of it needs. Rows that fill a gap have no voltage."""

    source: str
    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    temperature_c: Floats  # at which the tables are read
    thermometers: Thermometers | None
    soc0: float
    hysteresis0: float
    notes: tuple[Note, ...]


def measured_run(
    model: CellModel,
    log: pd.DataFrame | PathLike,
    soc0: float | None,
    temperature_c: float | None = None,
    ambient_c: float | None = None,
    hysteresis0: float | None = None,
    leads_ohm: float = 0.0,
) -> MeasuredRun:
    frame, source = as_log(log)
    notes = list(frame.attrs.get("notes", ()))

    frame = whole_log(frame, source, model.capacity_ah)

    def column(name: str) -> Floats:
        return finite_array(frame[name], f"{source}: {name}")

    time, current, voltage = column("time_s"), column("current_a"), np.array(frame["voltage_v"])
    most_ohm, hint = model.voltage_max_v / model.capacity_ah, "Give it in ohms, not in mOhm."
    voltage = voltage + current * finite_number(leads_ohm, "leads_ohm", 0.0, most_ohm, hint)
    if ambient_c is not None:
        ambient_c = checked_temperature(ambient_c, "ambient_c")
        frame = frame.drop(columns="ambient_c", errors="ignore")
    sensors = thermometers_of(frame, source, ambient_c) if temperature_c is None else None
    if sensors:
        celsius = sensors.innermost_c
    else:
        given = ambient_c if temperature_c is None else temperature_c
        celsius = np.full(time.size, stated_temperature(model, given, source, notes))
    hysteresis0 = checked_hysteresis(hysteresis0 or 0.0, "hysteresis0")
    series = time, current, voltage, celsius
    start = 1.0 if soc0 is None else checked_soc(soc0), hysteresis0
    run = MeasuredRun(source, *series, sensors, *start, tuple(notes))
    run = _placed(model, run) if soc0 is None else run
    warn_of(doubts := check_scale(frame, source, model.capacity_ah))
    return replace(run, notes=(*run.notes, *doubts))


def _placed(model: CellModel, run: MeasuredRun) -> MeasuredRun:
    """The run with the SoC that its first rest stands for, and notes on how sure that is."""

    def soc_at(row: int) -> tuple[float, Note]:
        rest = run.current_a[row], run.voltage_v[row], run.temperature_c[row], run.hysteresis0
        return soc_at_first_rest(model, *rest, run.source)

    soc0, note = soc_at(0)
    log = pd.DataFrame({name: getattr(run, name) for name in _SERIES})
    row, drift = end_of_drift(model, log, run.hysteresis0, run.source)
    if drift:
        soc0, note = soc_at(row)
    notes = [note, *filter(None, [drift])]
    warn_of(notes)
    return replace(run, soc0=soc0, notes=(*run.notes, *notes))


def as_log(log: pd.DataFrame | PathLike) -> tuple[pd.DataFrame, str]:
    """The log, and its name for messages."""
    wanted = "a log as a path, or a DataFrame as `read_log` returns it"
    frame = log if isinstance(log, pd.DataFrame) else read_log(as_path(log, wanted))
    return frame, str(frame.attrs.get("source", "log"))


def whole_log(log: pd.DataFrame, source: str, capacity_ah: float) -> pd.DataFrame:
    """The log, checked, and with its gaps bridged."""
    for name in ("time_s", "current_a", "voltage_v"):
        if name not in log or log.empty:
            raise Eis2modError(f"{source} has no {name}.")
        log = log.assign(**{name: finite_array(log[name], f"{source}: {name}")})
    with blaming(source):
        time_steps(log["time_s"])
    return bridged(log, capacity_ah)


def stated_temperature(
    model: CellModel, given: float | None, source: str, notes: list[Note]
) -> float:
    if given is not None:
        return checked_temperature(given)
    if len(model.measured) > 1:
        raise Eis2modError(f"{source} has no temperature. Give temperature_c (--temperature).")
    celsius = model.measured[0].temperature_c if model.measured else 25.0
    message = f"{source} has no temperature; took {celsius:g} C."
    notes.append(Note(message, "temperature_c (--temperature) overrides this."))
    return celsius


def soc_at_first_rest(
    model: CellModel,
    current_a: float,
    rest_v: float,
    celsius: float,
    hysteresis: float,
    source: str,
) -> tuple[float, Note]:
    """The SoC that a log's first row stands for, and a note that says how sure that is."""
    if abs(current_a) > REST_C_RATE * model.capacity_ah:
        raise Eis2modError(
            f"{source} does not start at rest, so its SoC is unknown. Give soc0 (--soc0)."
        )
    if not model.voltage_min_v - _OUTSIDE_V <= rest_v <= model.voltage_max_v + _OUTSIDE_V:
        raise Eis2modError(
            f"{source} starts at {rest_v:.4g} V, outside the model's {model.voltage_min_v:g} to "
            f"{model.voltage_max_v:g} V. Is it a log of this cell?"
        )
    soc_at = partial(model.soc_at_voltage, temperature_c=celsius, hysteresis=hysteresis)
    soc = soc_at(rest_v)
    # The nearer the stated hysteresis is to an end, the less of the gap is unknown.
    open_v = (1 - abs(hysteresis)) * float(model.lookup(model.hysteresis_v, soc, celsius))
    low, high = (soc_at(rest_v + side * (_REST_UNCERTAINTY_V + open_v)) for side in (-1, 1))
    message = f"{source}: SoC {soc:.3f} at the start, from the rest voltage of {rest_v:.4f} V."
    if is_flat := high - low > _AMBIGUOUS_SOC:
        message += f" The OCV is flat there, so it may be anything from {low:.2f} to {high:.2f}."
    return soc, Note(message, "soc0 (--soc0) overrides this.", is_flat)
