"""The long load of model/loads.py, step by step and along a profile."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import loads
from eis2mod_pybamm.model.compiling import compiled, inlined


@inlined
def share_of(dt_s: float) -> float:
    """The share of the way to its current that the long load goes in a step."""
    return float(-np.expm1(-dt_s / loads.LONG_LOAD_S))


@compiled(loads)
def long_loads(dt_s: Floats, current_a: Floats, first_a: float) -> Floats:
    """After each step."""
    found, last_dt_s, share = np.empty(current_a.size), 0.0, 0.0
    for row in range(current_a.size):
        if dt_s[row] != last_dt_s:
            last_dt_s, share = dt_s[row], share_of(dt_s[row])
        first_a += share * (current_a[row] - first_a)
        found[row] = first_a
    return found
