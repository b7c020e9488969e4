"""The warning of a far load, as far as a parameter set shows the load before the run."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pybamm

from eis2mod_pybamm.export.pybamm.optional_keys import CAPACITY_SCALE_KEY
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import ZERO_CELSIUS_K
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C
from eis2mod_pybamm.model.loads import LONG_LOAD_S, load_excess, load_excursion
from eis2mod_pybamm.simulation.long_load import long_loads

_NOMINAL_KEY = "Nominal cell capacity [A.h]"


def current_excursion(cell: CellModel, values: Mapping[str, Any], scale: float) -> str | None:
    """For a constant current or a trace over time. An experiment sets one for each step."""
    kelvin = _number(values.get("Initial temperature [K]"), values)
    celsius = DEFAULT_TEMPERATURE_C if kelvin is None else kelvin - ZERO_CELSIUS_K
    scale *= _number(values.get(CAPACITY_SCALE_KEY), values) or 1.0
    given = values.get("Current function [A]")
    if isinstance(given, pybamm.Interpolant) and given.y.ndim == 1:
        time_s, current_a = np.array([given.x[0], given.y], float)
        long_a = long_loads(np.diff(time_s, prepend=time_s[0]), current_a, 0.0)
        return load_excursion(cell, current_a, long_a, np.full(time_s.size, celsius), scale)
    current_a = np.array([_number(given, values) or 0.0])
    held = cell, current_a, current_a, np.array([celsius]), scale
    if (excess := load_excess(*held)) is None:
        return None
    # The set does not say how long the current lasts.
    after_s = 0.0 if excess[0, 0] > 1 else -LONG_LOAD_S * np.log1p(-1 / excess[1, 0])
    since = f" This holds once the current has lasted {after_s:.0f} s." if after_s else ""
    return f"{load_excursion(*held)}{since}"


def _number(value: Any, values: Mapping[str, Any]) -> float | None:
    """An experiment gives a C-rate as a product with the nominal capacity."""
    if isinstance(value, pybamm.Multiplication):
        left, right = (_number(each, values) for each in value.children)
        return None if left is None or right is None else left * right
    if isinstance(value, pybamm.Parameter) and value.name == _NOMINAL_KEY:
        value = values.get(_NOMINAL_KEY)
    if isinstance(value, pybamm.Scalar):
        value = value.value
    return float(value) if isinstance(value, Real) else None
