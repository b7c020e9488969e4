"""The usable and the measured range of SoC, as one table over temperature."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import (
    SOC_MARGIN,
    TEMPERATURE_MARGIN_K,
    TEMPERATURE_MAX_C,
    TEMPERATURE_MIN_C,
)


class Ranges(NamedTuple):
    """`rows` holds empty SoC, full SoC, lowest and highest trusted SoC at each temperature.

    The trusted range is the one outside which `simulate` warns.
    """

    temperature_c: Floats
    rows: Floats
    coldest_c: float
    warmest_c: float


def ranges_of(model: CellModel) -> Ranges:
    measured_c = [each.temperature_c for each in model.measured]
    grid = np.union1d(model.temperature_c, measured_c)
    empty = np.interp(grid, model.temperature_c, model.empty_soc)
    full = np.interp(grid, model.temperature_c, model.full_soc)
    lowest, highest = np.zeros(grid.size), np.ones(grid.size)
    coldest, warmest = TEMPERATURE_MIN_C, TEMPERATURE_MAX_C
    if model.measured:
        lowest = np.interp(grid, measured_c, [max(m.soc_min, 0.0) for m in model.measured])
        highest = np.interp(grid, measured_c, [min(m.soc_max, 1.0) for m in model.measured])
        coldest, warmest = measured_c[0], measured_c[-1]
    rows = np.column_stack([empty, full, lowest - SOC_MARGIN, highest + SOC_MARGIN])
    return Ranges(grid, rows, coldest - TEMPERATURE_MARGIN_K, warmest + TEMPERATURE_MARGIN_K)
