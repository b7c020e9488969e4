"""Signs that a log's first voltage is not that of a relaxed cell, and so gives a wrong SoC."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.simulation.cut_off import (
    END_SHARE,
    clipped_error_v,
    drawn_ah,
    durations_s,
    in_body,
)

_ADVICE = "Give soc0 (--soc0), or start the log after a longer rest."
_IDLE_C_RATE = 0.002  # a current sensor's offset, and well below any slow cycle
_DRIFT_V, _DRIFT_SOC = (
    0.003,
    0.003,
)  # the voltage of a rested A123 or Sony VTC5A moves by under 1 mV
_SETTLED_SHARE = 1 / 3  # of those, in the second half of the rest
_ENTROPIC_V_PER_K = 5e-4  # a cell may cool to its chamber in its first rest

# With these, none of 97 sound logs of seven measured and simulated cells gets a warning. With 30 %
# more resistance than the model has, 7 of them do, and 23 without the last of these limits.
_LEAST_SOC, _LEAST_GAIN_V, _FAR_BETTER, _RIVAL = 0.01, 0.008, 2 / 3, 2.0
_CAPACITY_SCALES = np.linspace(0.6, 1.1, 11)  # from a worn-out cell to a better one of its type


def end_of_drift(
    model: CellModel, log: pd.DataFrame, hysteresis: float, source: str
) -> tuple[int, Note | None]:
    """The row that gives the SoC: the last of the first rest if that drifts, with a note.

    The note is a warning if the voltage still moves in the second half of the rest.
    """
    time, voltage, celsius = (log[k].to_numpy() for k in ("time_s", "voltage_v", "temperature_c"))
    is_idle = (log["current_a"].abs() <= _IDLE_C_RATE * model.capacity_ah) & np.isfinite(voltage)
    is_idle &= np.abs(drawn_ah(log)) < _DRIFT_SOC / 2 * model.capacity_ah
    # Some cyclers log the voltage of the first load one row before its current.
    last = max(int(np.argmin(np.append(is_idle, False))) - 2, 0)
    middle = int(np.searchsorted(time[: last + 1], (time[0] + time[last]) / 2, "right")) - 1

    def drifts(row: int, share: float) -> bool:
        before, after = (
            model.soc_at_voltage(voltage[n], celsius[n], hysteresis=hysteresis) for n in (row, last)
        )
        usual_v = share * _DRIFT_V + _ENTROPIC_V_PER_K * abs(celsius[last] - celsius[row])
        moved_v = abs(voltage[last] - voltage[row])
        return bool(moved_v > usual_v and abs(after - before) > share * _DRIFT_SOC)

    if not drifts(0, 1.0):
        return 0, None
    message = (
        f"{source}: The cell had not relaxed at the start, as its voltage moves by "
        f"{1e3 * (voltage[last] - voltage[0]):+.0f} mV in the first {time[last] - time[0]:.0f} s "
        "of rest. The SoC is taken from the end of that rest"
    )
    if drifts(middle, _SETTLED_SHARE):
        return last, Note(f"{message}, where the voltage still moves.", _ADVICE, warning=True)
    return last, Note(f"{message}.")


def better_soc0(
    model: CellModel,
    soc0: float,
    measured_v: Floats,
    simulated: Callable[[CellModel, float], pd.DataFrame],
    source: str,
) -> Note | None:
    """A warning if another first SoC fits the log far better.

    One log cannot tell that from an error in the slow resistances alone, so it names both.
    There is none if a wrong resistance or capacity leaves far less of the error. The SoC is
    not replaced, as a start that was fitted to a log would flatter the model's score on it.
    """
    frame = simulated(model, soc0)
    weights = durations_s(frame) * np.isfinite(measured_v)
    # The steep end would decide the fit. A deep log may be there before the model is.
    drawn, is_early = drawn_ah(frame), frame["usable_soc"].to_numpy() > END_SHARE
    if np.ptp(drawn) > model.capacity_ah / 2:
        is_early &= in_body(frame)
    if (weights * is_early).any():
        weights = weights * is_early
    if not weights.any():
        return None
    root = np.sqrt(weights / weights.sum())

    def weighted_error(each: pd.DataFrame) -> Floats:
        return np.asarray(root * clipped_error_v(model, each, measured_v))

    error = weighted_error(frame)
    if (before := np.linalg.norm(error)) < _LEAST_GAIN_V:
        return None

    def best(cause: Floats) -> float:
        return float(np.linalg.lstsq(cause[:, None], error, rcond=None)[0][0])

    step = _LEAST_SOC if soc0 < 0.5 else -_LEAST_SOC
    by_soc = (weighted_error(simulated(model, soc0 + step)) - error) / step
    other = float(np.clip(soc0 - best(by_soc), 0, 1))
    if abs(other - soc0) < _LEAST_SOC:
        return None
    after = np.linalg.norm(weighted_error(simulated(model, other)))
    if before - after < _LEAST_GAIN_V or after > _FAR_BETTER * before:
        return None
    by_resistance = root * (frame["ocv_v"] - frame["voltage_v"]).to_numpy()
    # The knee makes the capacity's effect far from linear, so a few are simulated.
    others = (model.replace(capacity_ah=scale * model.capacity_ah) for scale in _CAPACITY_SCALES)
    rivals = [weighted_error(simulated(each, soc0)) for each in others]
    rival = min(map(np.linalg.norm, [*rivals, error - best(by_resistance) * by_resistance]))
    if after > _RIVAL * rival:
        return None
    message = (
        f"{source}: A first SoC of {other:.3f} fits far better than the {soc0:.3f} of the rest "
        f"voltage, and lowers the early error from {1e3 * before:.0f} to {1e3 * after:.0f} mV. "
        "Either the cell had not relaxed before the log, or the model's slow resistances are off."
    )
    return Note(message, _ADVICE, warning=True)
