"""The error band around a simulated voltage."""

from collections.abc import Mapping

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.uncertainty import Uncertainty

USUAL_INTERVAL = 0.9
NO_BAND = (
    "has no basis for an error band. A model gets one from `build` with the default method or "
    "from `calibrate`, and loses it in `reduce`."
)
_SLOPE_SPAN_SOC = 0.02
# Past its limit in model/loads.py, a load makes the losses uncertain, and at this multiple of it
# by their whole size. Where PyBaMM's DFNs of the LG M50 (Chen2020, OKane2022) reach 2.5 V at 5C,
# which is 1.18 times the limit, their losses exceed those of the models by 73 and 149 %.
_WHOLLY_UNKNOWN = 1.25


def checked_interval(interval: float) -> float:
    hint = "It is the share of the time that the band should hold, such as 0.9."
    if not 0 < finite_number(interval, "interval") < 1:
        raise Eis2modError(f"interval is {interval:g}, but must lie between 0 and 1. {hint}")
    return float(interval)


def require_uncertainty(model: CellModel) -> Uncertainty:
    if model.uncertainty is None:
        raise Eis2modError(f"'{model.name}' {NO_BAND}")
    return model.uncertainty


def band_traces(model: CellModel) -> dict[str, Value]:
    """What a run must record for `half_width_v`, besides its usual outputs."""
    cell = model.description
    return {f"_{n}": each for n, each in enumerate([cell.losses["Hysteresis"], *cell.quick_losses])}


def floor_variance(
    model: CellModel,
    uncertainty: Uncertainty,
    soc: Floats,
    untested: Floats,
    quick_v: Floats,
    slow_v: Floats,
) -> Floats:
    """What the circuit cannot express, under these quick and slow losses."""
    ends = (model.soc + np.array([[-1], [1]]) * _SLOPE_SPAN_SOC).clip(model.soc[0], model.soc[-1])
    low_v, high_v = np.interp(ends, model.soc, model.ocv_v.mean(axis=1))
    by_soc_v = uncertainty.floor_soc * (high_v - low_v) / (ends[1] - ends[0])
    # The one state of the hysteresis is rough, so the cell may be anywhere in the gap.
    typical = (
        uncertainty.floor_v**2 + model.has_hysteresis * model.hysteresis_v.mean(axis=1) ** 2 / 3
    )
    # Where logs have loaded the cell, the errors on those say more than other cells' errors do.
    tested = 1 - untested**4
    left = 1 - tested * (1 - uncertainty.tested_share**2)
    resting = left * np.interp(soc, model.soc, typical) + tested * uncertainty.tested_v**2
    resting = resting + np.interp(soc, model.soc, by_soc_v**2)
    quick, slow = (
        uncertainty.floor_quick_share * untested * quick_v,
        uncertainty.floor_slow_share * slow_v,
    )
    return np.asarray(resting + quick**2 + slow**2)


def deviations_in(interval: float) -> float:
    """The half-width that holds this share of a logistic distribution: errors have long tails."""
    return float(np.sqrt(3) / np.pi * np.log((1 + interval) / (1 - interval)))


def usual_variance(
    model: CellModel,
    uncertainty: Uncertainty,
    soc: Floats,
    celsius: Floats,
    quick_v: Floats,
    slow_v: Floats,
) -> Floats:
    """What the evidence leaves open, and the floors."""
    ocv_v, quick_share, slow_share, untested = uncertainty.left_open(soc, celsius).T
    left_open = ocv_v**2 + (quick_share * quick_v) ** 2 + (slow_share * slow_v) ** 2
    floor = floor_variance(model, uncertainty, soc, untested, quick_v, slow_v)
    return np.asarray(left_open + floor)


def overload_variance(excess: Floats | float, loss_v: Floats) -> Floats:
    """What a load adds that is this multiple of its limit."""
    return np.asarray((np.clip((excess - 1) / (_WHOLLY_UNKNOWN - 1), 0, 1) * loss_v) ** 2)


def half_width_v(
    model: CellModel, traces: Mapping[str, Floats], interval: float, excess: Floats | None = None
) -> Floats:
    """`excess` is that of `load_excess`."""
    uncertainty, soc = require_uncertainty(model), traces["soc"]
    hysteresis_v, *quick = (traces[name] for name in band_traces(model))
    quick_v = sum(quick[1:], quick[0])
    slow_v = traces["ocv_v"] - traces["voltage_v"] - hysteresis_v - quick_v
    variance = usual_variance(model, uncertainty, soc, traces["temperature_c"], quick_v, slow_v)
    if excess is not None:
        variance += overload_variance(excess.max(axis=0), quick_v + slow_v)
    return np.asarray(deviations_in(interval) * np.sqrt(variance))
