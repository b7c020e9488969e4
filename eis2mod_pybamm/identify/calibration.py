"""`calibrate`: small, smooth corrections that fit a model to time-domain logs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import PathLike, sha256_of
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.identify.corrections import (
    OCV,
    SURFACE_NAMES,
    Corrections,
    covering,
    simulated,
    voltage_v,
)
from eis2mod_pybamm.identify.thermal_fit import fit_thermal
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.parts import InputFile
from eis2mod_pybamm.simulation.validation import MeasuredRun, measured_run, rms

Log: TypeAlias = pd.DataFrame | PathLike
Logs: TypeAlias = Log | Iterable[Log]
PerLog = float | Sequence[float | None] | None

_ITERATIONS = 8
_DAMPINGS = (0.0, 3.0, 30.0, 300.0, 3000.0)
_CONVERGED = 0.005
_ROWS_PER_LOG = 12_000
# A log's errors come from the model, not from noise, so its rows are far from independent.
# Chosen by the Panasonic cell's held-out logs: 150 costs 2 to 4 mV at three temperatures.
_INDEPENDENT_ROWS = 400.0
_SMALLEST_ERROR_V = 0.001
_HOPELESS_SHARE = 0.35  # of the voltage window
_PAST_THE_ENDS_SOC = 0.15


def calibrate(
    model: CellModel | PathLike,
    logs: Logs,
    soc0: PerLog = None,
    *,
    held_out: Logs = (),
    temperature_c: PerLog = None,
    ambient_c: PerLog = None,
    hysteresis0: PerLog = 0.0,
    progress: bool = False,
) -> CellModel:
    """Fit corrections to the OCV, the capacity and each process's resistance.

    `soc0`, `temperature_c`, `ambient_c` and `hysteresis0` are one value for all, or one for each of
    `logs` and then of `held_out`, which are scored but not fitted. Thermal values are fitted if the
    model has none or `ambient_c` is given. The errors before and after are in the result's
    `provenance.settings["calibration"]`.
    """
    model, fitted, scored = as_model(model), _as_list(logs), _as_list(held_out)
    if not fitted:
        raise Eis2modError("calibrate needs at least one log.")
    count = len(fitted) + len(scored)
    given = {"soc0": soc0, "temperature_c": temperature_c, "ambient_c": ambient_c}
    given["hysteresis0"] = hysteresis0
    options = zip(*(_per_log(value, name, count) for name, value in given.items()), strict=True)
    runs = [
        measured_run(model, log, *each) for log, each in zip(fitted + scored, options, strict=True)
    ]
    before = [_checked_rmse_v(model, run) for run in runs]

    training = runs[: len(fitted)]
    for run in runs[len(fitted) :]:
        if any(np.array_equal(run.voltage_v, each.voltage_v) for each in training):
            raise Eis2modError(f"{run.source} is both fitted and held out. Give it only once.")
    swept = max(np.ptp(simulated(model, run)["soc"]) for run in training)
    visited_c = np.concatenate([run.temperature_c for run in training])
    corrections = Corrections(covering(model, visited_c), swept)
    vector = _fit(corrections, training, progress)
    tuned = corrections.applied(vector, tidy=True)
    notes = [note for run in runs for note in run.notes]
    notes.append(_size_note(corrections, vector))
    if model.thermal is None or ambient_c is not None:
        thermal, note = fit_thermal(tuned, training)
        tuned = tuned.replace(thermal=thermal or model.thermal)
        notes.append(note)

    errors: list[dict[str, Any]] = [
        {
            "log": Path(run.source).name,
            "held_out": n >= len(fitted),
            "before_mv": round(1e3 * before[n], 2),
            "after_mv": round(1e3 * rms(_error_v(tuned, run)), 2),
        }
        for n, run in enumerate(runs)
    ]
    notes += [
        Note(f"Calibration made {each['log']} worse.", "Check it, or add logs like it.", True)
        for each in errors
        if each["after_mv"] > 1.1 * each["before_mv"] + 1.0
    ]
    record = model.provenance.after("calibrated", notes, _input_files(fitted), calibration=errors)
    return tuned.replace(provenance=record)


def _as_list(logs: Logs) -> list[Log]:
    is_list = isinstance(logs, Iterable) and not isinstance(logs, pd.DataFrame | str)
    return list(logs) if is_list else [logs]  # type: ignore[arg-type]


def _per_log(value: PerLog, name: str, count: int) -> list[float | None]:
    values = np.array(value, dtype=object).ravel().tolist()
    if len(values) not in (1, count):
        raise Eis2modError(
            f"{name} has {len(values)} values for {count} logs. Give one, or one each."
        )
    return list(values * (count // len(values)))


def _error_v(model: CellModel, run: MeasuredRun) -> Floats:
    return np.asarray(voltage_v(model, run) - run.voltage_v)


def _checked_rmse_v(model: CellModel, run: MeasuredRun) -> float:
    """The error before, unless it shows a log that corrections would only paper over."""
    trace = simulated(model, run)
    soc, error_v = trace["soc"], rms(trace["voltage_v"] - run.voltage_v)
    if soc.min() < -_PAST_THE_ENDS_SOC or soc.max() > 1 + _PAST_THE_ENDS_SOC:
        problem = f"its current takes the SoC from {soc.min():.2f} to {soc.max():.2f}"
    elif error_v > _HOPELESS_SHARE * (model.voltage_max_v - model.voltage_min_v):
        problem = f"the model misses it by {1e3 * error_v:.0f} mV RMSE"
    else:
        return error_v
    raise Eis2modError(
        f"{run.source} does not belong to this model: {problem}. Check soc0, the sign and unit of "
        "the current, and that it is the same type of cell."
    )


def _fit(corrections: Corrections, runs: Sequence[MeasuredRun], progress: bool) -> Floats:
    """Levenberg-Marquardt on the logs' mean RMSE, held back by the corrections' prior."""
    precision = corrections.prior_precision()
    evidence = _INDEPENDENT_ROWS * len(runs)
    samples = [(run, _sampled_rows(run.time_s.size)) for run in runs]

    def assess(vector: Floats) -> tuple[float, Floats, Floats]:
        model = corrections.applied(vector)
        errors = np.hypot(
            [rms(_error_v(model, run)[rows]) for run, rows in samples], _SMALLEST_ERROR_V
        )
        return 2 * evidence * np.log(errors.mean()) + vector @ precision @ vector, vector, errors

    lowest, vector, errors = assess(np.zeros(len(precision)))
    with progress_bar(_ITERATIONS * len(runs), "calibrating", show=progress) as bar:
        for _ in range(_ITERATIONS):
            model = corrections.applied(vector)
            normal, gradient = precision.copy(), precision @ vector
            for (run, rows), error_v in zip(samples, errors, strict=True):
                trace = simulated(model, run)
                residual = (trace["voltage_v"] - run.voltage_v)[rows]
                jacobian = corrections.sensitivities(model, run, trace, rows)
                weight = _INDEPENDENT_ROWS / (rows.size * error_v * errors.mean())
                used = jacobian.any(axis=0)  # a log comes near few of the temperature knots
                part = jacobian.compress(used, axis=1)
                normal[np.ix_(used, used)] += weight * (part.T @ part)
                gradient += weight * (jacobian.T @ residual)
                bar.update()
            steps = (np.linalg.solve(normal + each * precision, gradient) for each in _DAMPINGS)
            trials = (assess(corrections.bounded(vector - step)) for step in steps)
            better = next((trial for trial in trials if trial[0] < lowest), None)
            if better is None:
                break
            gain = lowest - better[0]
            lowest, vector, errors = better
            if gain < _CONVERGED * evidence:
                break
    return vector


def _sampled_rows(count: int) -> np.ndarray:
    """Rows spread by the golden ratio: a fixed stride could lock onto the profile's rhythm."""
    if count <= _ROWS_PER_LOG:
        return np.arange(count)
    return np.unique((np.arange(_ROWS_PER_LOG) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int))


def _size_note(corrections: Corrections, vector: Floats) -> Note:
    surfaces = [*corrections.surfaces(vector), *corrections.lag_factors(vector)]
    sizes = [
        f"{name} {1e3 * each.min():+.0f} to {1e3 * each.max():+.0f} mV"
        if n == OCV
        else f"{name} x{np.exp(each.min()):.2f} to x{np.exp(each.max()):.2f}"
        for n, (name, each) in enumerate(
            zip((*SURFACE_NAMES, "surface lag", "knee lag"), surfaces, strict=False)
        )
    ]
    return Note(f"Corrections: capacity x{np.exp(vector[-1]):.3f}, {', '.join(sizes)}.")


def _input_files(logs: Sequence[Log]) -> list[InputFile]:
    """A frame that `read_log` made still knows its file."""
    paths = [log.attrs.get("path") if isinstance(log, pd.DataFrame) else log for log in logs]
    files = [Path(path) for path in paths if path]
    return [InputFile(file.name, sha256_of(file)) for file in files if file.is_file()]
