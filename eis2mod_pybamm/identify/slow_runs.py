"""The slow cycles as runs: what was logged, from a known SoC, in a few hundred rows."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modWarning
from eis2mod_pybamm.identify.ocv import SlowCurves
from eis2mod_pybamm.identify.slow_cycle import Cycle, Sweep
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.simulation.compiling import compiled
from eis2mod_pybamm.simulation.validation import Score, validate

# A row is kept after each of these changes. A slow cycle then has about 400.
_STEP_V = 0.02
_STEP_SOC = 0.005
_DRIFT_C_RATE, _JUMP_C_RATE = 0.003, 0.01  # each on top of a share of the current
_MAX_ROWS = 1000
_SENSOR_DOUBT_K = 10.0  # a sensor further than this from the chamber is not believed


@dataclass(frozen=True, eq=False)
class Run:
    """A log with the columns of `read_log`, and how the cell stood at its start."""

    source: str
    log: pd.DataFrame
    temperature_c: float  # the chamber's
    soc0: float
    hysteresis0: float
    capacity_scale: float  # this cell's capacity over the model's


def slow_runs(curves: SlowCurves, capacity_ah: float) -> list[Run]:
    """A run for each log of a temperature's slow cycles."""
    runs = []
    for cycle in (each for each in curves.sources if isinstance(each, Cycle)):
        own_ah = cycle.capacity_ah / (curves.full_soc - curves.empty_soc)
        for log in dict.fromkeys(sweep.log for sweep in cycle.sweeps):
            sweeps = [sweep for sweep in cycle.sweeps if sweep.log is log]
            frame, earlier_ah = _logged(sweeps)
            soc0 = curves.full_soc - (sweeps[0].start_ah - earlier_ah) / own_ah
            # A cell that is about to discharge was last charged.
            side = float(np.sign(earlier_ah) if abs(earlier_ah) > own_ah / 10 else sweeps[0].sign)
            start = soc0, side, own_ah / capacity_ah
            runs.append(Run(log.source, thinned(frame, own_ah), curves.temperature_c, *start))
    return runs


def replayed(model: CellModel, run: Run) -> Score:
    """The model against a run, with the current scaled to the model's capacity."""
    log = run.log.assign(current_a=run.log["current_a"] / run.capacity_scale)
    log.attrs = {"source": run.source}
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):  # of range and steps
        return validate(model, log, float(np.clip(run.soc0, 0, 1)), hysteresis0=run.hysteresis0)


def timed_rmse_v(score: Score) -> float:
    """Each row weighs as long as it lasts, as a run's rows crowd where the voltage moves."""
    time = score.frame["time_s"].to_numpy()
    return float(np.sqrt(np.average(score.frame["error_v"][1:] ** 2, weights=np.diff(time))))


def _logged(sweeps: list[Sweep]) -> tuple[pd.DataFrame, float]:
    """The rows around these sweeps with the current corrected, and the Ah drawn before them."""
    cycle, start, end = sweeps[0].log, sweeps[0].context.start, sweeps[-1].context.stop
    time, current, voltage = (
        np.array(cycle.log[name], dtype=float) for name in ("time_s", "current_a", "voltage_v")
    )
    for sweep in sweeps:
        current[sweep.rows] *= sweep.gain
    celsius = np.array(cycle.log.get("temperature_c", np.nan), dtype=float)
    if not np.abs(celsius - cycle.temperature_c).max() <= _SENSOR_DOUBT_K:
        celsius = np.array(cycle.temperature_c)
    columns = {"time_s": time, "current_a": current, "voltage_v": voltage, "temperature_c": celsius}
    drawn_ah = np.cumsum(current * np.diff(time, prepend=time[0])) / 3600
    earlier_ah = drawn_ah[max(sweeps[0].rows.start - 1, start)] - drawn_ah[start]
    return pd.DataFrame(columns).iloc[start:end], float(earlier_ah)


def thinned(log: pd.DataFrame, capacity_ah: float) -> pd.DataFrame:
    """The rows that matter. Each has the mean current since the last, so no charge is lost."""
    time, current, voltage = (np.array(log[name]) for name in ("time_s", "current_a", "voltage_v"))
    coarseness = 1.0
    while (keep := _telling(time, current / capacity_ah, voltage, coarseness)).sum() > _MAX_ROWS:
        coarseness *= 1.5
    charge = np.cumsum(current * np.diff(time, prepend=time[0]))[keep]
    dt = np.diff(time[keep], prepend=time[0])
    mean = np.divide(np.diff(charge, prepend=0.0), dt, out=current[keep], where=dt > 0)
    return log[keep].assign(current_a=mean).reset_index(drop=True)


@compiled()
def _telling(time: Floats, c_rate: Floats, voltage: Floats, coarseness: float) -> np.ndarray:
    """Both sides of each jump in current, rows ever further apart after it, and those that move."""
    keep = np.zeros(time.size, np.bool_)
    keep[0] = keep[-1] = True
    last, jump_s = 0, time[0]
    for k in range(1, time.size):
        if abs(c_rate[k] - c_rate[k - 1]) > coarseness * (_JUMP_C_RATE + 0.1 * abs(c_rate[k - 1])):
            keep[k - 1] = keep[k] = True
            last, jump_s = k, time[k - 1]
            continue
        elapsed = time[k] - time[last]
        change = max(
            abs(voltage[k] - voltage[last]) / _STEP_V,
            abs(c_rate[k]) * elapsed / 3600 / _STEP_SOC,
            abs(c_rate[k] - c_rate[last]) / (_DRIFT_C_RATE + 0.05 * abs(c_rate[last])),
            elapsed / max(0.5 * (time[last] - jump_s), 1.0),
        )
        if change > coarseness:
            keep[k], last = True, k
    return keep
