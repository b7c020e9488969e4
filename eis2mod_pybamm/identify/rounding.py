"""Fewer digits, which keep the model file readable."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Branch, Depletion

_Part = TypeVar("_Part", Branch, Depletion)


def tidied(model: CellModel, ocv_decimals: int = 6) -> CellModel:
    return model.replace(
        capacity_ah=float(f"{model.capacity_ah:.6g}"),
        ocv_v=model.ocv_v.round(ocv_decimals),
        r0_ohm=rounded(model.r0_ohm),
        branches=tuple(_tidied(b, "resistance_ohm", "tau_s", "kinetic_n") for b in model.branches),
        hysteresis_v=model.hysteresis_v.round(6),
        entropic_v_per_k=rounded(model.entropic_v_per_k),
        depletion=model.depletion and _tidied(model.depletion, *Depletion.TABLES, "knee_exponent"),
    )


def _tidied(part: _Part, *keys: str) -> _Part:
    present = {key: value for key in keys if (value := getattr(part, key)) is not None}
    changes: dict[str, Any] = {key: rounded(np.asarray(value)) for key, value in present.items()}
    return replace(part, **changes)
