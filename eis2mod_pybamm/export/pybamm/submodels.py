"""The parts of `Eis2modThevenin`. As in PyBaMM, an overpotential is negative on discharge."""

from collections.abc import Mapping, Sequence
from typing import Any

import pybamm

from eis2mod_pybamm.export.pybamm.circuit import Element, circuit_key
from eis2mod_pybamm.export.pybamm.tables import Symbol, search_slope, within_0_and_1
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.parts import PROCESS_TITLES

Variables = dict[str, Symbol]

# Below this C-rate the cell is at rest, and no limit ends the run.
_REST_C_RATE = 1e-6


def _table(name: str, soc: Symbol, celsius: Symbol) -> Symbol:
    return pybamm.FunctionParameter(name, {"SoC": soc, "Cell temperature [degC]": celsius})


class CellParameters(pybamm.EcmParameters):  # type: ignore[misc]
    """The stock parameters, with an OCV that depends on temperature."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__()
        self.is_lumped = options.get("thermal") == "lumped"
        self.Q = pybamm.Parameter("Nominal cell capacity [A.h]")  # the one behind C-rates
        self.initial_hysteresis = pybamm.Parameter("Initial hysteresis state")
        self.first_celsius = self.initial_T_cell if self.is_lumped else self.T_amb(pybamm.Scalar(0))

    def ocv_at(self, soc: Symbol, celsius: Symbol) -> Symbol:
        """The table, shifted to meet the stock SoC-only key at the initial temperature.

        PyBaMM's own tools read that key. The shift is zero unless the user replaces it.
        """
        name = "Open-circuit voltage table [V]"
        inside = within_0_and_1(soc)
        shift = super().ocv(inside) - _table(name, inside, self.initial_T_cell)
        return _table(name, soc, celsius) + shift

    def ocv(self, soc: Symbol) -> Symbol:
        """The rest voltage at the start, which PyBaMM inverts for `initial_soc="3.7 V"`."""
        # PyBaMM passes a shapeless input here, and then fails to simplify a table of it times zero.
        soc = soc + pybamm.NotConstant(pybamm.Vector([0.0]))
        hysteresis_v = _table("Hysteresis voltage [V]", soc, self.first_celsius)
        rest_v = self.ocv_at(soc, self.first_celsius) + self.initial_hysteresis * hysteresis_v
        return rest_v + search_slope(soc)


class OpenCircuit(pybamm.BaseSubModel):  # type: ignore[misc]
    """SoC and hysteresis, and the voltages that they set."""

    def get_fundamental_variables(self) -> Variables:
        return {name: pybamm.Variable(name) for name in ("SoC", "Hysteresis state")}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        soc, celsius = variables["SoC"], variables["Cell temperature [degC]"]
        empty, full = (
            pybamm.FunctionParameter(name, {"Cell temperature [degC]": celsius})
            for name in ("Empty SoC", "Full SoC")
        )
        return variables | {
            "Open-circuit voltage [V]": self.param.ocv_at(soc, celsius),
            "Hysteresis voltage [V]": _table("Hysteresis voltage [V]", soc, celsius),
            "Entropic change [V/K]": _table("Entropic change table [V/K]", soc, celsius),
            "Usable SoC": eq.usable_soc(soc, empty, full),
        }

    def set_rhs(self, variables: Variables) -> None:
        current, hysteresis = variables["Current [A]"], variables["Hysteresis state"]
        capacity, gamma = self.param.cell_capacity, pybamm.Parameter("Hysteresis decay rate")
        self.rhs = {
            variables["SoC"]: eq.soc_rate(current, capacity),
            hysteresis: eq.hysteresis_rate(hysteresis, current, gamma, capacity),
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {
            variables["SoC"]: self.param.initial_soc,
            variables["Hysteresis state"]: self.param.initial_hysteresis,
        }


class RcBranch(pybamm.BaseSubModel):  # type: ignore[misc]
    """One branch, linear or kinetic."""

    def __init__(self, param: Any, element: Element) -> None:
        super().__init__(param)
        self.element = element

    def get_coupled_variables(self, variables: Variables) -> Variables:
        element, current = self.element, variables["Current [A]"]
        soc, celsius = variables["SoC"], variables["Cell temperature [degC]"]
        resistance = _table(element.resistance_key, soc, celsius)
        tau = _table(element.tau_key, soc, celsius)
        if element.is_kinetic:
            kinetic_n = pybamm.Parameter(element.kinetic_key)
            factor = eq.kinetic_factor(resistance, current, celsius, kinetic_n)
            resistance, tau = resistance * factor, tau * factor
        key = element.overpotential_key
        return variables | {
            element.resistance_key: resistance,
            element.tau_key: tau,
            key: -current * resistance if element.is_folded else pybamm.Variable(key),
        }

    def set_rhs(self, variables: Variables) -> None:
        if not self.element.is_folded:
            overpotential = variables[self.element.overpotential_key]
            self.rhs[overpotential] = eq.branch_rate(
                overpotential,
                -variables["Current [A]"],
                variables[self.element.resistance_key],
                variables[self.element.tau_key],
            )

    def set_initial_conditions(self, variables: Variables) -> None:
        if not self.element.is_folded:
            self.initial_conditions[variables[self.element.overpotential_key]] = pybamm.Scalar(0)


class Terminals(pybamm.BaseSubModel):  # type: ignore[misc]
    """The terminal voltage, its parts by process, the heat, and the limits that end a run."""

    def __init__(self, param: Any, elements: Sequence[Element]) -> None:
        super().__init__(param)
        self.elements = elements

    def get_coupled_variables(self, variables: Variables) -> Variables:
        current, ocv = variables["Current [A]"], variables["Open-circuit voltage [V]"]
        celsius, entropic = variables["Cell temperature [degC]"], variables["Entropic change [V/K]"]
        hysteresis = variables["Hysteresis state"], variables["Hysteresis voltage [V]"]
        r0 = variables["R0 [Ohm]"] * pybamm.Parameter(circuit_key(self.elements))
        branches = [variables[element.overpotential_key] for element in self.elements]
        voltage = eq.terminal_voltage(ocv, *hysteresis, current, r0, -sum(branches))

        found = {
            "Voltage [V]": voltage,
            "Overpotential [V]": voltage - ocv,
            "Ohmic overpotential [V]": -current * r0,
            "Hysteresis overpotential [V]": hysteresis[0] * hysteresis[1],
            "Power [W]": voltage * current,
            "Resistance [Ohm]": pybamm.sign(current) * voltage / (current + (abs(current) <= 0)),
            "Total heat generation [W]": eq.heat_flow(current, ocv, voltage, celsius, entropic),
            "Irreversible heat generation [W]": eq.heat_flow(current, ocv, voltage, celsius, 0),
            "Reversible heat generation [W]": eq.heat_flow(current, 0, 0, celsius, entropic),
        }
        pairs = list(zip(self.elements, branches, strict=True))
        for process, title in PROCESS_TITLES.items():
            members = (branch for element, branch in pairs if element.process == process)
            found[f"{title} overpotential [V]"] = sum(members, pybamm.Scalar(0))
        for number, branch in enumerate(branches, 1):
            found[f"Element-{number} overpotential [V]"] = branch
        return variables | found

    def add_events_from(self, variables: Variables) -> None:
        """A limit counts only while the current pushes past it, so a run can start there."""
        soc, voltage = variables["SoC"], variables["Voltage [V]"]
        drive = variables["C-rate"] / _REST_C_RATE
        for name, headroom, direction in (
            ("Minimum voltage [V]", voltage - self.param.voltage_low_cut, 1),
            ("Maximum voltage [V]", self.param.voltage_high_cut - voltage, -1),
            ("Minimum SoC", soc - pybamm.Parameter("Minimum SoC"), 1),
            ("Maximum SoC", pybamm.Parameter("Maximum SoC") - soc, -1),
        ):
            self.events.append(pybamm.Event(name, pybamm.Maximum(headroom, 1 - direction * drive)))


class Temperature(pybamm.BaseSubModel):  # type: ignore[misc]
    """The cell is at the ambient temperature, or is one lumped mass that the ambient cools."""

    def get_fundamental_variables(self) -> Variables:
        ambient = self.param.T_amb(pybamm.t)
        cell = pybamm.Variable("Cell temperature [degC]") if self.param.is_lumped else ambient
        return {
            "Cell temperature [degC]": cell,
            "Cell temperature [K]": cell + eq.ZERO_CELSIUS_K,
            "Ambient temperature [degC]": ambient,
            "Ambient temperature [K]": ambient + eq.ZERO_CELSIUS_K,
        }

    def set_rhs(self, variables: Variables) -> None:
        if self.param.is_lumped:
            cell = variables["Cell temperature [degC]"]
            self.rhs[cell] = eq.temperature_rate(
                cell,
                variables["Total heat generation [W]"],
                variables["Ambient temperature [degC]"],
                self.param.cth_cell,
                pybamm.Parameter("Cell-ambient heat transfer coefficient [W/K]"),
            )

    def set_initial_conditions(self, variables: Variables) -> None:
        if self.param.is_lumped:
            self.initial_conditions[variables["Cell temperature [degC]"]] = self.param.first_celsius
