"""The cell, described once: its states, the tables that they read, and its outputs.

Every back end derives from this file. Current is positive on discharge, and so is a loss.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eis2mod_pybamm._arrays import Floats, frozen_array
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.expression import Lookup, Named, Table, Value, tables_by_point
from eis2mod_pybamm.model.parts import PROCESS_TITLES, Branch
from eis2mod_pybamm.model.states import Accumulating, Relaxing, Start, Variable
from eis2mod_pybamm.model.tables import CellTables

# The inputs. The temperature is the cell's. Scaling the resistances leaves each tau alone.
CURRENT, CELSIUS = Named("current_a"), Named("temperature_c")
CAPACITY_SCALE, RESISTANCE_SCALE = Named("capacity_scale"), Named("resistance_scale")
UNSCALED = {CAPACITY_SCALE: 1.0, RESISTANCE_SCALE: 1.0}

OCV_TABLE = Table("ocv_v", "Open-circuit voltage table [V]")
R0_TABLE = Table("r0_ohm", "R0 [Ohm]")
_HYSTERESIS_TABLE = Table("hysteresis_v", "Hysteresis voltage [V]")
_ENTROPIC_TABLE = Table("entropic_v_per_k", "Entropic change table [V/K]")
_NEW_CAPACITY = Named("capacity_ah", title="Cell capacity [A.h]")
_GAMMA = Named("hysteresis_gamma", title="Hysteresis decay rate")

_CAPACITY = Named("capacity_ah", _NEW_CAPACITY * CAPACITY_SCALE)
_C_RATE = Named("c_rate", CURRENT / _CAPACITY)
# |c|, rounded off at zero so that derivatives stay finite at rest.
_C_RATE_SIZE = Named("c_rate_size", np.sqrt(_C_RATE * _C_RATE + 1e-7**2))

SOC = Accumulating("soc", "SoC", rate_per_s=eq.soc_rate(CURRENT, _CAPACITY))


def _read(table: Table, soc: Value = SOC) -> Lookup:
    return table.at(soc, CELSIUS)


# dh/dt = -gamma (I + |I| h) / (3600 Q): it moves with the charge, and stands still at rest.
HYSTERESIS = Relaxing(
    "hysteresis",
    "Hysteresis state",
    target=-_C_RATE / _C_RATE_SIZE,
    rate_per_s=_GAMMA / 3600.0 * _C_RATE_SIZE,
    start=Start(-1.0, 1.0, "1 after a long charge, -1 after a long discharge"),
)
STARTED = (HYSTERESIS,)  # the states whose first value the user gives, besides SoC

OCV = Named("ocv_v", _read(OCV_TABLE), "Open-circuit voltage [V]")
R0 = Named("r0_ohm", _read(R0_TABLE) * RESISTANCE_SCALE)
_HALF_GAP = Named("hysteresis_v", _read(_HYSTERESIS_TABLE), "Hysteresis voltage [V]")
_ENTROPIC = Named("entropic_v_per_k", _read(_ENTROPIC_TABLE), "Entropic change [V/K]")
_HYSTERESIS_LOSS = -HYSTERESIS * _HALF_GAP
REST_VOLTAGE = OCV - _HYSTERESIS_LOSS
OHMIC = "Ohmic"


@dataclass(frozen=True, eq=False)
class Description:
    """One cell's expressions, and the numbers behind their tables and parameters."""

    tables: dict[Table, Floats]
    parameters: dict[Named, float]
    branches: dict[Variable, Branch]
    further_states: tuple[Variable, ...]
    losses: dict[str, Value]  # by title; with the voltage, they add up to the OCV
    voltage: Named
    heat: Named

    @cached_property
    def states(self) -> tuple[Variable, ...]:
        """The order of a state vector. Programs rely on it, so new states go last."""
        return (SOC, *STARTED, *self.branches, *self.further_states)

    @property
    def response(self) -> tuple[Named, Named, Named]:
        return self.voltage, OCV, self.heat

    @cached_property
    def stacked_tables(self) -> Floats:
        return frozen_array(np.stack(list(self.tables.values()), axis=-1), "tables")

    @cached_property
    def reads(self) -> dict[tuple[Value, ...], list[Table]]:
        return tables_by_point([*self.states, *self.response])


def describe(model: CellTables) -> Description:
    tables = {
        OCV_TABLE: model.ocv_v,
        R0_TABLE: model.r0_ohm,
        _HYSTERESIS_TABLE: model.hysteresis_v,
        _ENTROPIC_TABLE: model.entropic_v_per_k,
    }
    parameters = {_NEW_CAPACITY: model.capacity_ah, _GAMMA: model.hysteresis_gamma}
    tables |= {resistance_table(branch): branch.resistance_ohm for branch in model.branches}
    tables |= {tau_table(branch): branch.tau_s for branch in model.branches}
    branches: dict[Variable, Branch] = {_branch_voltage(b, parameters): b for b in model.branches}
    further_states: list[Variable] = []

    losses = {OHMIC: CURRENT * R0}
    for process, title in PROCESS_TITLES.items():
        losses[title] = _total([v for v, branch in branches.items() if branch.process == process])
    losses["Hysteresis"] = _HYSTERESIS_LOSS

    loss = Named("loss_v", _total(list(losses.values())))
    reversible = -CURRENT * (CELSIUS + eq.ZERO_CELSIUS_K) * _ENTROPIC
    heats = (
        Named("irreversible_heat_w", CURRENT * loss, "Irreversible heat generation [W]"),
        Named("reversible_heat_w", reversible, "Reversible heat generation [W]"),
    )
    voltage = Named("voltage_v", OCV - loss, "Voltage [V]")
    heat = Named("heat_w", heats[0] + heats[1], "Total heat generation [W]")
    return Description(tables, parameters, branches, tuple(further_states), losses, voltage, heat)


def resistance_table(branch: Branch) -> Table:
    return Table(f"{branch.name}_resistance_ohm", f"{branch.title} resistance [Ohm]")


def tau_table(branch: Branch) -> Table:
    return Table(f"{branch.name}_tau_s", f"{branch.title} time constant [s]")


def _branch_voltage(branch: Branch, parameters: dict[Named, float]) -> Relaxing:
    """C dv/dt = I - v / R. Kinetics lower R and leave C, so tau falls with R."""
    r_table, t_table = resistance_table(branch), tau_table(branch)
    resistance, tau = _read(r_table) * RESISTANCE_SCALE, _read(t_table)
    if branch.kinetic_n:
        n = Named(f"{branch.name}_kinetic_n", title=f"{branch.title} Butler-Volmer n")
        parameters[n] = branch.kinetic_n
        u = Named(f"{branch.name}_u", eq.kinetic_drive(resistance, CURRENT, CELSIUS, n))
        factor = Named(f"{branch.name}_factor", eq.asinh_ratio(u))
        resistance, tau = resistance * factor, tau * factor
    return Relaxing(
        f"{branch.name}_v",
        f"{branch.title} branch overpotential [V]",
        target=Named(r_table.name, resistance, r_table.title) * CURRENT,
        rate_per_s=1.0 / Named(t_table.name, tau, t_table.title),
        unit="V",
    )


def _total(terms: list[Value]) -> Value:
    present = [term for term in terms if term != 0.0]
    return sum(present[1:], present[0]) if present else 0.0
