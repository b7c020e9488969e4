"""What a set of logs can show of a finished model, and so what `calibrate` may change."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from eis2mod_pybamm.identify.fit.priors import typical, values
from eis2mod_pybamm.identify.log_runs import LOADED_C_RATE, seen_c_rate
from eis2mod_pybamm.identify.misses import Miss, coarse
from eis2mod_pybamm.identify.runs import Run, traces
from eis2mod_pybamm.model.cell import CellModel

_SCALES = np.arange(0.5, 1.21, 0.02)
_CLEAR = 0.5  # of the error that is left at the model's capacity
# Like cells differ by 1 to 2 %. Ageing only takes capacity away, and a cycler's offset can add to a
# slow discharge: 6.5 % to the Panasonic 18650PF's.
_LIKE_CELLS = 0.98, 1.1
_FOLLOWED_SHARE = 0.01  # of the voltage window, in the body of a log


class Shown(NamedTuple):
    """The capacity to start from, and from 0 to 1 how far each kind of correction may go."""

    capacity_scale: float = 1.0
    capacity: float = 1.0
    ocv: float = 1.0
    losses: float = 1.0


def shown_by(model: CellModel, runs: Sequence[Run]) -> Shown:
    """A shallow log cannot tell the capacity and the OCV from slow resistance, and a gentle one
    cannot tell any resistance from the OCV. What they did to those would spoil other loads.
    """
    runs, scale = [coarse(run) for run in runs], 1.0
    if _depth(model, runs, _SCALES[0]):
        scale, is_clear = _best_capacity(model, runs)
        scale = scale if is_clear and _depth(model, runs, scale) else 1.0
    depth = _depth(model, runs, scale)
    ocv = max(depth, typical("shallow_ocv_correction"))
    c_rate = max(_usual_c_rate(model, run) for run in runs)
    if losses := float(np.interp(c_rate, values("gentle_log_c_rate"), [0.0, 1.0])):
        is_aged = abs(np.log(scale)) > typical("same_age")
        return Shown(scale if is_aged else 1.0, depth, ocv, losses)
    # The model's capacity is that of all its tests, and one more like them is no reason to move.
    misses = [Miss(model, replace(run, capacity_scale=scale)) for run in runs]
    limit_v = _FOLLOWED_SHARE * (model.voltage_max_v - model.voltage_min_v)
    if _LIKE_CELLS[0] < scale < _LIKE_CELLS[1] and all(m.rms_v(m.body) < limit_v for m in misses):
        return Shown(scale, 0.0, 0.0, 0.0)
    return Shown(scale, depth, ocv, 0.0)


def _depth(model: CellModel, runs: Sequence[Run], scale: float) -> float:
    swept = max(np.ptp(run.drawn_ah) for run in runs) / (scale * model.capacity_ah)
    return float(np.interp(swept, values("deep_log_soc"), [0.0, 1.0]))


def _usual_c_rate(model: CellModel, run: Run) -> float:
    """The mean over the charge that the run moves."""
    c_rate = np.abs(seen_c_rate(run, model.capacity_ah))
    moved = (c_rate > LOADED_C_RATE) * c_rate * run.dt_s
    return float(c_rate @ moved / moved.sum()) if moved.any() else 0.0


def _best_capacity(model: CellModel, runs: Sequence[Run]) -> tuple[float, bool]:
    """The scale that suits the runs best, whatever their resistance, and whether that is clear."""

    def left_v(scale: float) -> float:
        errors_v = []
        for run in runs:
            found = traces(model, replace(run, capacity_scale=scale))
            seen = run.log["voltage_v"].notna().to_numpy() * run.dt_s
            voltages = np.fmax([found["voltage_v"], run.log["voltage_v"]], model.voltage_min_v)
            error_v, current_a = voltages[0] - voltages[1], run.log["current_a"].to_numpy()
            ohm = (seen * current_a) @ error_v / max(seen @ current_a**2, 1e-12)
            errors_v.append(np.average(np.abs(error_v - ohm * current_a), weights=seen))
        return float(np.mean(errors_v))

    rough = min(_SCALES, key=left_v)
    best = minimize_scalar(left_v, bounds=(rough - 0.02, rough + 0.02), options={"xatol": 5e-4})
    return float(best.x), bool(best.fun < _CLEAR * left_v(1.0))
