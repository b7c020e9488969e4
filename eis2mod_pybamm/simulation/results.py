"""What a run of one cell hands back: its frame and its warnings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modWarning, RangeWarning, warn
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import impossible_voltage, range_excursion
from eis2mod_pybamm.simulation.inputs import long_step
from eis2mod_pybamm.simulation.state import State

_SHORTER = "or in a run max_step_s (--max-step), or in an experiment step_s."
_COLUMNS = (
    "time_s", "current_a", "voltage_v", "soc", "usable_soc", "ocv_v", "temperature_c", "power_w",
    "heat_w",
)  # fmt: skip


def as_frame(
    model: CellModel, time: Floats, out: dict[str, Floats], more: dict[str, Any]
) -> pd.DataFrame:
    empty, full = (
        np.interp(out["temperature_c"], model.temperature_c, end) if np.ptp(end) else end[0]
        for end in (model.empty_soc, model.full_soc)
    )
    derived = {
        "time_s": time[: out["soc"].size].copy(),
        "usable_soc": equations.usable_soc(out["soc"], empty, full),
        "power_w": out["power_w"] if "power_w" in out else out["current_a"] * out["voltage_v"],
    }
    columns = dict.fromkeys(_COLUMNS) | out | derived
    for each in model.description.further_outputs:  # they go last, so that no column moves
        columns[each.name] = columns.pop(each.name)
    return pd.DataFrame(columns | more, copy=False)


def findings_of(
    model: CellModel, start: State, out: dict[str, Floats], is_thermal: bool, overload: str | None
) -> dict[str, str | None]:
    """The warning of each kind, if it is due."""
    soc, celsius = out["soc"], out["temperature_c"]
    heated_c = np.concatenate(([start.temperature_c], celsius)) if is_thermal else None
    rough = long_step(np.concatenate(([start.soc], soc)), heated_c)
    return {
        "range": range_excursion(model.measured, soc, celsius),
        "load": overload,
        "step": rough and f"{rough} Use shorter steps, {_SHORTER}",
        "voltage": impossible_voltage(out["voltage_v"], model.voltage_max_v),
    }


def warn_once(warned: set[str], findings: Mapping[str, str | None]) -> None:
    """`warned` holds the kinds that were given before, and gains the new ones."""
    for kind, message in findings.items():
        if message and kind not in warned:
            warned.add(kind)
            warn(message, RangeWarning if kind in ("range", "load") else Eis2modWarning)
