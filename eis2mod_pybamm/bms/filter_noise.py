"""How far the SoC filter trusts the model and the sensors."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.bms.filter_settings import HISTORY_C_RATE
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import hat_weights
from eis2mod_pybamm.model.numeric import after_loads
from eis2mod_pybamm.model.uncertainty import FilterNoise

# Coarse, as firmware holds these tables too.
_SOC = np.array([0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0])
_TEMPERATURES, _BEYOND_K = 5, 20.0
_FINE_SOC = np.linspace(0.0, 1.0, 101)

# A model with no band. It is about twice what the measured cells' bands give.
_ASSUMED: tuple[Any, Any, Any, float] = 0.01, 0.3, 0.4, 0.005
_LARGEST_SHARE = 5.0  # a full cell on charge shows a rise that no RC pair holds
_LEAST_V = 1e-4  # keeps the filter's divisions safe with a band of no width

# Loads from rest, each as a C-rate and its seconds.
_LONG_LOAD = HISTORY_C_RATE, 1800.0
_PAUSE = 0.0, 60.0
_COMPARED = np.array([[-1.0, -0.3, 0.3, 1.0, 2.0]]), np.array([[10.0], [900.0]])


class Noise(NamedTuple):
    """The model's standard deviations. `tables` is (`FilterNoise.TABLES`, soc, temperature).

    They are that of the voltage at rest, those of the quick and the slow losses as shares, what an
    unknown load before the start may have left, and what the model misses in a pause after a long
    load. The last two hold for `HISTORY_C_RATE`. `floor_soc` is the OCV's error along the SoC.
    """

    soc: Floats
    temperature_c: Floats
    tables: Floats
    floor_soc: float


@lru_cache(maxsize=16)
def noise_of(model: CellModel) -> tuple[Noise, Note | None]:
    """From the error band, or from that of the model which this one was reduced from."""
    if model.uncertainty is None and (kept := model.filter_noise):
        tables = np.array([getattr(kept, key) for key in kept.TABLES])
        return Noise(kept.soc.copy(), kept.temperature_c.copy(), tables, kept.floor_soc), None
    inside = np.linspace(model.temperature_c[0], model.temperature_c[-1], _TEMPERATURES)
    celsius = np.r_[inside[0] - _BEYOND_K, inside, inside[-1] + _BEYOND_K].round(2)
    soc, at_c = np.meshgrid(_FINE_SOC, celsius, indexing="ij")
    history_v = np.abs(_losses_v(model, soc, at_c, _LONG_LOAD)[1])
    note, lasting_v = None, 0 * history_v
    if uncertainty := model.uncertainty:
        ocv_v, quick, slow, untested = np.moveaxis(uncertainty.left_open(soc, at_c), -1, 0)
        # A share is huge where its loss happens to vanish, which must not spread to its neighbours.
        rest_v, floor_soc = np.hypot(ocv_v, uncertainty.floor_v), uncertainty.floor_soc
        quick = np.hypot(quick.clip(max=1), untested * uncertainty.floor_quick_share)
        slow = np.hypot(slow.clip(max=1), uncertainty.floor_slow_share)
    else:
        rest_v, quick, slow, floor_soc = _ASSUMED
        lasting_v = slow * history_v
        note = Note(
            f"'{model.name}' has no error band, so the SoC filter assumes how wrong it may be.",
            "A model from `build` with the default method, or from `calibrate`, needs no guess.",
            warning=True,
        )
    rest_v = np.maximum(rest_v, _LEAST_V)
    tables = np.array(np.broadcast_arrays(rest_v, quick, slow, history_v, lasting_v))
    return Noise(_SOC, celsius, rounded(_coarse(tables), 2), floor_soc), note


def reduced_noise(full: CellModel, reduced: CellModel) -> FilterNoise | None:
    """The full model's noise, and what the reduction adds to it."""
    noise, guess = noise_of(full)
    if guess:
        return None
    soc, celsius = np.meshgrid(_FINE_SOC, noise.temperature_c, indexing="ij")
    loads = soc[..., None, None], celsius[..., None, None], _COMPARED
    full_v, reduced_v = (sum(_losses_v(each, *loads)) for each in (full, reduced))
    missed = np.minimum(np.abs(full_v / reduced_v - 1), _LARGEST_SHARE)
    tables = noise.tables.copy()
    tables[1:3] = np.hypot(tables[1:3], _coarse(np.sqrt(np.mean(missed**2, axis=(-2, -1)))))
    full_v, reduced_v = (_losses_v(m, soc, celsius, _LONG_LOAD, _PAUSE)[1] for m in (full, reduced))
    tables[4] = np.hypot(tables[4], _coarse(full_v - reduced_v))
    named = dict(zip(FilterNoise.TABLES, rounded(tables, 2), strict=True))
    return FilterNoise(noise.soc, noise.temperature_c, floor_soc=noise.floor_soc, **named)


def _losses_v(
    model: CellModel, soc: Floats, celsius: Floats, *loads: tuple[Any, Any]
) -> list[Floats]:
    """The quick ones and the slow ones after these loads in turn, during which the SoC is held."""
    cell = model.description
    return list(map(after_loads(model, cell, soc, celsius, *loads), cell.quick_and_slow_loss))


def _coarse(tables: Floats) -> Floats:
    """From `_FINE_SOC` to `_SOC`, as the root mean square around each point."""
    weights = hat_weights(_SOC, _FINE_SOC)
    return np.asarray(np.sqrt(weights / weights.sum(axis=1, keepdims=True) @ tables**2))
