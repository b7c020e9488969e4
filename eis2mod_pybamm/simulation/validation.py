"""A model's voltage against a measured log."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, rms
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, Note, blaming, warn, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.data.campaign import Campaign
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.readers.kept_back import kept_back_entries, read_trial, trial_names
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.toml_file import load_toml
from eis2mod_pybamm.simulation.band import USUAL_INTERVAL, checked_interval
from eis2mod_pybamm.simulation.cut_off import body_rmse_mv, cut_off_errors, durations_s, under_load
from eis2mod_pybamm.simulation.inputs import time_steps
from eis2mod_pybamm.simulation.measured_heat import heat_notes, measured_heat_w
from eis2mod_pybamm.simulation.measured_run import MeasuredRun, as_log, measured_run
from eis2mod_pybamm.simulation.poor_scores import score_warnings
from eis2mod_pybamm.simulation.single import simulate
from eis2mod_pybamm.simulation.temperature_score import (
    PLAIN_K,
    TemperatureScore,
    cooling_note,
    first_core_c,
    own_cooling,
    temperature_score,
)
from eis2mod_pybamm.simulation.unrelaxed import better_soc0


@dataclass(frozen=True, eq=False)
class Score:
    """A model's errors on a log. An error is simulated less measured.

    The first four figures are over every row, unweighted.

    Attributes
    ----------
    rmse_mv
        The root mean square error, in mV.
    rmse_percent
        The same, in per cent of the voltage window.
    max_error_mv
        The size of the largest error, in mV.
    mean_error_mv
        The mean error, in mV. It is positive where the model's voltage is too high.
    soc0
        The SoC that the simulation started from.
    source
        The log's name.
    frame
        The simulation with its losses and any error band, and the columns `measured_v` and
        `error_v`. If the log has the cell's temperature, that is `measured_temperature_c`.
    temperature_rmse_k, peak_error_k
        The `rmse_k` and the `peak_error_k` of `temperature`, or None.
    notes
        The guesses made in reading the log and in finding its start.
    interval
        The share of the rows that the error band should hold. This and the next two are None for a
        model without a band.
    held_percent
        The per cent of the rows that lie inside the band.
    half_width_mv
        The band's mean reach to each side, in mV.
    body_rmse_mv
        The RMSE over time, in mV, without the rows in the emptiest 15 % of the charge that the log
        spans. Both voltages are clipped at the model's lower limit.
    charge_error_percent, energy_error_percent
        The error in the net charge and energy of a discharge to the lower limit, in per cent of
        the measured ones. They are None for a log without such a discharge, and the energy is None
        if the discharge has gaps.
    reached_cut_off
        Whether the model reached the lower limit before the log's discharge ended. If it is False,
        those two errors are estimates, for which the end of the load was repeated.
    temperature
        The errors of the predicted temperature. It is None unless the model has thermal values, the
        log has the cell's temperature, and the ambient one is known.
    own_cooling
        The same with the log's own conductance, and the ambient temperature that its rests show, if
        the cell was plainly cooled otherwise than the model says.
    """

    rmse_mv: float
    rmse_percent: float
    max_error_mv: float
    mean_error_mv: float
    soc0: float
    source: str
    frame: pd.DataFrame = field(repr=False)
    temperature_rmse_k: float | None = None
    notes: tuple[Note, ...] = field(default=(), repr=False)
    interval: float | None = None
    held_percent: float | None = None
    half_width_mv: float | None = None
    body_rmse_mv: float | None = None
    charge_error_percent: float | None = None
    energy_error_percent: float | None = None
    reached_cut_off: bool | None = None
    peak_error_k: float | None = None
    temperature: TemperatureScore | None = field(default=None, repr=False)
    own_cooling: TemperatureScore | None = field(default=None, repr=False)

    @property
    def discharge_rmse_mv(self) -> float | None:
        """The RMSE over the rows that discharge, which rests and charges may hide, or None.

        Rows with under 1 % of the log's largest current count as rest.
        """
        rows = under_load(self.frame) & (self.frame["current_a"].to_numpy() > 0)
        return 1e3 * rms(self.frame["error_v"].to_numpy()[rows]) if rows.any() else None


_Model = CellModel | PathLike
_Models = list[Any] | tuple[_Model, ...]
_Log: TypeAlias = pd.DataFrame | PathLike


@overload
def validate(model: _Model, log: _Log, soc0: float | None = None, **keywords: Any) -> Score: ...
@overload
def validate(
    model: _Models, log: _Log, soc0: float | None = None, **keywords: Any
) -> list[Score]: ...
@overload
def validate(
    model: _Model, log: Campaign, soc0: float | None = None, **keywords: Any
) -> list[Score]: ...
@overload
def validate(
    model: _Models, log: Campaign, soc0: float | None = None, **keywords: Any
) -> list[list[Score]]: ...
def validate(  # type: ignore[misc]  # the overloads leave the keywords to this signature
    model: _Model | _Models,
    log: _Log | Campaign,
    soc0: float | None = None,
    *,
    temperature_c: float | None = None,
    ambient_c: float | None = None,
    hysteresis0: float = 0.0,
    interval: float = USUAL_INTERVAL,
    leads_ohm: float = 0.0,
) -> Score | list[Score] | list[list[Score]]:
    """Simulate a log's current at its measured temperature, and compare the voltages.

    Parameters
    ----------
    model
        The cell's model, or the path of its file. A list of models gives a result for each.
    log
        A file, or a DataFrame as `read_log` returns it, with the current positive on discharge.
        A `Campaign` stands for its `[[validate]]` logs, over whose keys the other arguments win.
    soc0
        The SoC at the first row, from 0 to 1. Left out, it follows from the first voltage, so the
        log must start at rest.
    temperature_c
        The cell's, in °C. It replaces the log's own. A log without one needs this or `ambient_c`,
        if the model was measured at several temperatures.
    ambient_c
        That of the surroundings, in °C. With it the thermal model predicts the cell's temperature
        from the first row on, and the voltage is scored at that. Without it, the voltage is scored
        at the measured temperature, and a log's own ambient serves to score the prediction apart.
    hysteresis0
        The hysteresis at the first row: 1 after a charge, -1 after a discharge, and 0 midway.
    interval
        The share of the rows that the error band should hold, if the model has one.
    leads_ohm
        The resistance of the cycler's leads, in ohms, which is taken out of the log's voltage. A
        build records what it found in `provenance.leads.cycler_ohm`.

    Returns
    -------
    Score
        The errors, and the simulation beside the measurement. A campaign gives a list of scores,
        without the logs that any of the models was made from.

    Notes
    -----
    The log's temperature is the core's if it has a sensor there. A gap that only the charge counter
    shows is simulated, but not scored. The score's `discharge_rmse_mv` is over the rows that
    discharge.
    """
    given = model if isinstance(model, list | tuple) else [model]
    if not (models := [as_model(each) for each in given]):
        raise Eis2modError("The list of models is empty. Give at least one.")
    stated = {"soc0": soc0, "temperature_c": temperature_c, "ambient_c": ambient_c}
    stated["hysteresis0"], interval = hysteresis0, checked_interval(interval)
    stated["leads_ohm"] = leads_ohm
    if isinstance(log, Campaign):
        by_model = _kept_back_scores(models, log, stated, interval)
        return by_model if given is model else by_model[0]
    if str(log if isinstance(log, str | PurePath) else "").lower().endswith(".toml"):
        raise Eis2modError(f"{log} is a campaign. For its kept-back logs, give read_campaign(...).")
    frame = as_log(log)[0]
    scores = [_score(each, frame, stated, interval) for each in models]
    return scores if given is model else scores[0]


def _score(model: CellModel, log: pd.DataFrame, stated: dict[str, Any], interval: float) -> Score:
    run = measured_run(model, log, **stated)
    # This check trusts the model, so it is not part of `measured_run`, which calibration shares.
    if stated["soc0"] is None:
        note = better_soc0(
            model, run.soc0, run.voltage_v, lambda m, soc0: _varied(m, run, soc0=soc0), run.source
        )
        if note:
            warn(str(note))
            run = replace(run, notes=(*run.notes, note))
    score = scored(model, run, stated["ambient_c"], interval)
    for finding in score_warnings(score):
        warn(f"{run.source}: {finding}")
    return score


def overriding(stated: dict[str, Any]) -> dict[str, Any]:
    """The conditions that are not at their defaults, and so win over those of a campaign."""
    given = stated | {key: stated.get(key) or None for key in ("hysteresis0", "leads_ohm")}
    return {key: value for key, value in given.items() if value is not None}


def _kept_back_scores(
    models: Sequence[CellModel], campaign: Campaign, stated: dict[str, Any], interval: float
) -> list[list[Score]]:
    trials = kept_back_entries(load_toml(campaign.path)) if campaign.path else []
    if not trials:
        raise Eis2modError(
            f"The campaign '{campaign.name}' keeps no log back. Add a [[validate]] entry to its "
            "file, or give a log."
        )
    by_model: list[list[Score]] = [[] for _ in models]
    for trial, name in zip(trials, trial_names(trials), strict=True):
        with blaming(trial.place):
            log, own, notes = read_trial(trial, name, [each.provenance.inputs for each in models])
            # A list of scores cannot show the notes of a log that it lacks.
            warn_of(replace(note, warning=note.warning or log is None) for note in notes)
            if log is None:
                continue
            log.attrs["notes"] = [*log.attrs["notes"], *notes]
            for model, scores in zip(models, by_model, strict=True):
                scores.append(_score(model, log, own | overriding(stated), interval))
    return by_model


def scored(
    model: CellModel,
    run: MeasuredRun,
    ambient_c: float | None = None,
    interval: float | None = None,
) -> Score:
    interval = interval if model.uncertainty else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Eis2modWarning)
        frame = _simulated(model, run, ambient_c, losses=True, interval=interval)
    for each in caught:  # again, with the log's name
        warn(f"{run.source}: {each.message}", each.category)
    body_mv = body_rmse_mv(model, frame, run.voltage_v)
    end = cut_off_errors(model, frame, run.voltage_v, partial(_continued, model, run, ambient_c))
    logged, heat = np.isfinite(run.voltage_v), _temperature_figures(model, run, frame, ambient_c)
    if run.thermometers:
        frame["measured_temperature_c"] = run.thermometers.outermost_c
    if not logged.all():
        frame = frame[logged].reset_index(drop=True)
    error = frame["voltage_v"].to_numpy() - run.voltage_v[logged]
    frame["measured_v"], frame["error_v"] = run.voltage_v[logged], error
    held_percent = half_width_mv = None
    if interval:
        half_v = (frame["voltage_high_v"] - frame["voltage_v"]).to_numpy()
        held_percent = 100 * float(np.mean(np.abs(error) <= half_v))
        half_width_mv = 1e3 * float(half_v.mean())
    score = Score(
        rmse_mv=1e3 * rms(error),
        rmse_percent=100 * rms(error) / (model.voltage_max_v - model.voltage_min_v),
        max_error_mv=1e3 * float(np.abs(error).max()),
        mean_error_mv=1e3 * float(error.mean()),
        soc0=run.soc0,
        source=run.source,
        frame=frame,
        notes=run.notes,
        interval=interval,
        held_percent=held_percent,
        half_width_mv=half_width_mv,
        body_rmse_mv=body_mv,
        charge_error_percent=end.charge_percent,
        energy_error_percent=end.energy_percent,
        reached_cut_off=end.reached,
    )
    return replace(score, **heat)


def _temperature_figures(
    model: CellModel, run: MeasuredRun, frame: pd.DataFrame, ambient_c: float | None
) -> dict[str, Any]:
    """Fields of `Score`. With `ambient_c`, the simulation in `frame` is already the prediction."""
    thermal, sensors = model.thermal, run.thermometers
    if thermal is None or sensors is None or sensors.ambient_c is None:
        return {}
    is_asked_for, logged = ambient_c is not None, np.isfinite(run.voltage_v)
    if not (is_asked_for or np.ptp(sensors.outermost_c)):  # a set value, and no reading
        return {}
    predicted = frame if is_asked_for else _varied(model, run, sensors.ambient_c)
    given, own = temperature_score(thermal, predicted, sensors, logged), None
    heat_w = measured_heat_w(frame, run.voltage_v)
    other, rested, notes = own_cooling(thermal, frame, heat_w, sensors, run.source)
    if other:
        cooled = model.replace(thermal=other)
        predicted = _varied(cooled, run, rested.ambient_c, thermometers=rested)
        own = temperature_score(other, predicted, sensors, logged)
        notes.append(cooling_note(run.source, given, own, is_warning=is_asked_for))
    if abs((own or given).peak_error_k) > PLAIN_K:
        notes += heat_notes(frame, run.voltage_v, durations_s(frame), run.source)
    warn_of(notes)
    figures = {"temperature_rmse_k": given.rmse_k, "peak_error_k": given.peak_error_k}
    return figures | {"temperature": given, "own_cooling": own, "notes": (*run.notes, *notes)}


def _simulated(
    model: CellModel, run: MeasuredRun, ambient_c: Floats | float | None, **keywords: Any
) -> pd.DataFrame:
    celsius = run.temperature_c if ambient_c is None else run.temperature_c[0]
    if ambient_c is not None and model.thermal and run.thermometers:
        celsius = first_core_c(model.thermal, run.thermometers)
    keywords |= {"temperature_c": celsius, "ambient_c": ambient_c, "hysteresis0": run.hysteresis0}
    return simulate(model, run.time_s, run.current_a, soc0=run.soc0, **keywords)


def _varied(
    model: CellModel, run: MeasuredRun, ambient_c: Floats | float | None = None, **changes: Any
) -> pd.DataFrame:
    """A simulation that the user did not ask for, and so is not warned about."""
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):
        return _simulated(model, replace(run, **changes), ambient_c)


def _continued(
    model: CellModel, run: MeasuredRun, ambient_c: float | None, last: int, more: Rows
) -> pd.DataFrame:
    """The run up to the row `last`, and then the load of the rows `more` at that temperature."""
    rows = np.append(np.arange(last + 1), more)
    return _varied(
        model,
        run,
        ambient_c,
        time_s=np.cumsum(time_steps(run.time_s)[1][rows]),
        current_a=run.current_a[rows],
        temperature_c=run.temperature_c[np.minimum(np.arange(rows.size), last)],
    )
