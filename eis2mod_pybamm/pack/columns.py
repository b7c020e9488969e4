"""The columns of a pack's frame, and its energies, from the totals of its rows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.operation import control
from eis2mod_pybamm.operation.rows import demand_columns
from eis2mod_pybamm.pack import totals
from eis2mod_pybamm.pack.layout import Layout

# In the order of `totals.EXTREMES`.
EXTREME_COLUMNS = {
    "current_a": ("cell_current_min_a", "cell_current_max_a"),
    "voltage_v": ("cell_voltage_min_v", "cell_voltage_max_v"),
    "soc": ("cell_soc_min", "cell_soc_max"),
    "temperature_c": ("cell_temperature_min_c", "cell_temperature_max_c"),
}
EXTREME_NAMES = [name for pair in EXTREME_COLUMNS.values() for name in pair]
# In the frame's order.
PLACES = {
    "current_a": totals.CURRENT,
    "voltage_v": totals.VOLTAGE,
    "power_w": totals.POWER,
    "soc": totals.SOC,
    "temperature_c": totals.TEMPERATURE,
    "heat_w": totals.HEAT,
    "busbar_loss_w": totals.BUSBAR_LOSS,
    "cooling_w": totals.COOLING,
    "coolant_outlet_c": totals.OUTLET,
    "air_cooling_w": totals.AIR_COOLING,
    "heater_w": totals.HEATER,
    "bleed_a": totals.BLEED,
    "bleed_loss_w": totals.BLEED_LOSS,
    "leak_a": totals.LEAK,
    "leak_loss_w": totals.LEAK_LOSS,
    **{name: place for place, name in enumerate(EXTREME_NAMES, totals.FIRST_EXTREME)},
    "surface_temperature_c": totals.SURFACE,
}
MEAN_PLACES = PLACES | {
    "power_w": totals.MEAN_POWER,
    "heat_w": totals.MEAN_HEAT,
    "bleed_loss_w": totals.MEAN_BLEED_LOSS,
    "leak_loss_w": totals.MEAN_LEAK_LOSS,
}
_INTEGRALS = {
    "bleed_ah": "bleed_a",
    "bleed_wh": "bleed_loss_w",
    "leak_ah": "leak_a",
    "leak_wh": "leak_loss_w",
    "heat_wh": "heat_w",
    "busbar_loss_wh": "busbar_loss_w",
    "cooling_wh": "cooling_w",
    "air_cooling_wh": "air_cooling_w",
    "heater_wh": "heater_w",
}
# The summary's sums that a pack has only if it has their cause.
OPTIONAL_SUMS = (
    "bleed_ah", "bleed_wh", "leak_ah", "leak_wh", "air_cooling_wh", "heater_wh", "limited_s",
    "unmet_ah", "unmet_wh", "steps_ended_by_bms",
)  # fmt: skip


class Rows(NamedTuple):
    """What a run was asked and what it did, and which columns it has no cause for."""

    asked: Floats
    totals: Floats
    absent: set[str]
    has_means: bool
    has_bms: bool


def columns_of(pack: Layout, rows: Rows) -> dict[str, Any]:
    places, column = MEAN_PLACES if rows.has_means else PLACES, rows.totals.T
    columns = {name: column[place] for name, place in places.items() if name not in rows.absent}
    for each, total in zip(pack._outputs, column[totals.COLUMNS :], strict=True):
        columns[each.name] = each.of_pack(total / (pack.series * pack.parallel), *pack.shape)
    if rows.has_bms:
        columns |= demand_columns(rows.asked, column[totals.DECISION])
        cell = column[totals.DECIDING_CELL].astype(np.int64)
        for name, place in zip(("series", "parallel"), np.divmod(cell, pack.parallel), strict=True):
            columns[f"limiting_{name}"] = pd.arrays.IntegerArray(place, cell < 0)
    return columns


def sums_of(rows: Rows) -> tuple[dict[str, float], float]:
    """The summary's integrals, and the share of the losses by which the energies do not add up.

    That is not zero where a power was met at the end of a long row, and then counts as given.
    """
    column, hours = rows.totals.T, rows.asked[:, control.DT] / 3600.0
    kind, load = rows.asked[:, control.KIND], rows.asked[:, control.LOAD]
    is_limited = column[totals.DECISION] // 2 != control.DEMAND
    is_as_asked = (kind == control.POWER) & ~is_limited & (not rows.has_means)
    given_wh = np.where(is_as_asked, column[totals.POWER], column[totals.MEAN_POWER]) * hours
    sums = {"energy_wh": given_wh.sum()}
    for key, name in _INTEGRALS.items():
        if name not in rows.absent:
            sums[key] = (column[MEAN_PLACES[name]] * hours).sum()
    sums |= {
        "discharged_wh": given_wh.clip(min=0).sum(),
        "charged_wh": (-given_wh).clip(min=0).sum(),
    }
    if rows.has_bms:
        sums["limited_s"] = rows.asked[is_limited, control.DT].sum()
        for key, asked, place in (
            ("unmet_ah", control.CURRENT, totals.CURRENT),
            ("unmet_wh", control.POWER, totals.MEAN_POWER),
        ):
            if (kind == asked).any():
                sums[key] = (abs(load - column[place]) * hours)[is_limited & (kind == asked)].sum()
    missed_wh = (column[totals.MEAN_POWER] * hours - given_wh).sum()
    lost_wh = (np.abs(column[totals.MEAN_HEAT]) * hours).sum() + sums["busbar_loss_wh"]
    overdrawn = float(missed_wh / lost_wh) if lost_wh else 0.0
    return {key: float(value) for key, value in sums.items()}, overdrawn
