"""What surrounds a pack in each row, checked: its air, its coolant's flow and its heater."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, non_negative_number
from eis2mod_pybamm.model.limits import checked_temperature, checked_temperatures
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.simulation.inputs import per_row


class Cooling(NamedTuple):
    rows: Floats  # the air, the flow and the heater, as (3, row). An unknown flow is infinite
    heater_off_c: float
    given: tuple[str, ...]  # the names of those that are not the pack's own
    findings: tuple[str, ...]

    @property
    def steady_flow(self) -> float | None:
        flow = self.rows[1]
        return float(flow[0]) if flow.min() == flow.max() else None


def own_flow(pack: Layout) -> float:
    return np.inf if pack.coolant_w_per_k is None else pack.coolant_w_per_k


def cooling_of(
    pack: Layout,
    ambient_c: Floats,
    is_thermal: bool,
    is_experiment: bool,
    air_c: ArrayLike | None,
    coolant_w_per_k: ArrayLike | None,
    heater_w: ArrayLike | None,
    heater_off_c: float | None,
) -> Cooling:
    inputs = {"air_c": air_c, "coolant_w_per_k": coolant_w_per_k, "heater_w": heater_w}
    rows = np.zeros((len(inputs), ambient_c.size))
    rows[0], rows[1] = ambient_c, own_flow(pack)
    for row, (name, values) in zip(rows, inputs.items(), strict=True):
        if values is not None:
            row[:] = per_row(values, name, row.size, "steps" if is_experiment else "times")
            if name == "air_c":
                checked_temperatures(row, name)
            else:
                non_negative_number(row.min(), name)
    off_c = np.inf if heater_off_c is None else checked_temperature(heater_off_c, "heater_off_c")
    given = tuple(k for k, v in (inputs | {"heater_off_c": heater_off_c}).items() if v is not None)
    findings = []
    if given and not is_thermal:
        findings.append(f"{given[0]} has no effect: the thermal model runs only with ambient_c.")
    if air_c is not None and not pack._given("air_conductance_w_per_k").any():
        findings.append("air_c has no effect: give the pack air_conductance_w_per_k.")
    if heater_off_c is not None and heater_w is None:
        findings.append("heater_off_c has no effect: that needs heater_w too.")
    if is_thermal and pack.plate_heat_capacity_j_per_k and rows[1].min() == np.inf:
        findings.append(
            "plate_heat_capacity_j_per_k has no effect: without coolant_w_per_k, the flow is so "
            "large that the plate stays at ambient_c."
        )
    return Cooling(rows, off_c, given, tuple(findings))
