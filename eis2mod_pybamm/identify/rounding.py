"""Fewer digits, which keep the model file readable."""

from typing import Any

import numpy as np

from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.tables import with_numbers


def tidied(model: CellModel, ocv_decimals: int = 6) -> CellModel:
    def tidy(name: str, value: Any) -> Any:
        if name in ("ocv_v", "hysteresis_v"):
            return value.round(ocv_decimals if name == "ocv_v" else 6)
        return rounded(np.asarray(value), 6 if name == "capacity_ah" else 5)

    return with_numbers(model, tidy)
