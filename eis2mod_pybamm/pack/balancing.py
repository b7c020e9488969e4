"""Passive balancing, compiled: which groups bleed through their resistor in the next step."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import inlined
from eis2mod_pybamm.pack.ladder import BLEED_A, BLEED_SIEMENS, IS_OPEN, TERMINAL_V


class Balancer(NamedTuple):
    siemens: float  # zero for none
    threshold_v: float
    above_v: float


@inlined
def switch(balancer: Balancer, groups: Floats, strings: Floats) -> None:
    """Compare each group's last voltage with the lowest of its string.

    A bleeding group cannot be that lowest. Its resistor pulls its voltage down, and with a small
    threshold the groups would take turns until all were empty.
    """
    count = strings.shape[1]
    for string in range(count):
        lowest = np.inf
        for group in range(string, groups.shape[1], count):
            if not groups[BLEED_SIEMENS, group]:
                lowest = min(lowest, groups[TERMINAL_V, group])
        level = max(lowest + balancer.threshold_v, balancer.above_v)
        for group in range(string, groups.shape[1], count):
            if groups[TERMINAL_V, group] > level and not strings[IS_OPEN, string]:
                groups[BLEED_SIEMENS, group] = balancer.siemens
            else:
                groups[BLEED_SIEMENS, group] = groups[BLEED_A, group] = 0.0


def bleeding(groups: Floats) -> Floats | None:
    """1 for each group whose resistor is on, or None if none is."""
    is_on = np.sign(groups[BLEED_SIEMENS])
    return is_on if is_on.any() else None
