"""A PyBaMM parameter set, completed and paired with the model options that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pybamm

from eis2mod_pybamm._arrays import finite_number
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.model.parts import Thermal

PHYSICS = ("DFN", "SPMe", "SPM")
_DOUBLE_LAYER_F_PER_M2 = 0.2  # what every set in PyBaMM that has one gives
_ELECTRODES = ("Negative", "Positive")
_RATINGS = ("Nominal cell capacity [A.h]", "Lower voltage cut-off [V]", "Upper voltage cut-off [V]")
_OWN_OPTIONS = ("surface form", "thermal", "operating mode")


@dataclass(frozen=True)
class PhysicsCell:
    """`values` is our own copy. `notes` lists what had to be assumed."""

    name: str
    physics: str
    values: Any
    options: dict[str, Any]
    capacity_ah: float
    voltage_min_v: float
    voltage_max_v: float
    notes: tuple[Note, ...]

    def new_model(self) -> Any:
        try:
            return getattr(pybamm.lithium_ion, self.physics)(dict(self.options))
        except (pybamm.OptionError, NotImplementedError) as error:
            raise Eis2modError(
                f"PyBaMM has no {self.physics} model with the options for {self.name}: {error}"
            ) from error


def physics_cell(parameter_set: Any, physics: str, options: Mapping[str, Any]) -> PhysicsCell:
    """Load a set by name, or copy a `ParameterValues`. `options` win over the detected ones."""
    spelled = {each.lower(): each for each in PHYSICS}.get(str(physics).lower())
    if spelled is None:
        raise Eis2modError(f"physics is '{physics}'. Choose from: {', '.join(PHYSICS)}.")
    if fixed := [key for key in _OWN_OPTIONS if key in options]:
        raise Eis2modError(f"The protocol sets the PyBaMM option '{fixed[0]}' itself. Remove it.")
    name, values = _load(parameter_set)
    keys = set(values.keys())
    if not any("Maximum concentration in positive electrode" in key for key in keys):
        raise Eis2modError(
            f"{name} is no lithium-ion parameter set: it has no 'Maximum concentration in positive "
            "electrode [mol.m-3]'. Choose one that PyBaMM's DFN model runs, such as Chen2020."
        )
    notes = []
    for electrode in _ELECTRODES:
        key = f"{electrode} electrode double-layer capacity [F.m-2]"
        if key not in keys:
            values.update({key: _DOUBLE_LAYER_F_PER_M2})
            notes.append(
                Note(
                    f"{name} has no '{key}', so {_DOUBLE_LAYER_F_PER_M2} is assumed.",
                    "It sets the frequency of that electrode's arc, not its size.",
                    warning=True,
                )
            )
    chosen = {**_detected_options(values, keys), **options, "surface form": "differential"}
    capacity, low, high = (_rating(name, values, key) for key in _RATINGS)
    if capacity <= 0 or low >= high:
        raise Eis2modError(
            f"{name} is rated at {capacity:g} Ah, from {low:g} to {high:g} V. The capacity must be "
            "above zero, and the lower cut-off below the upper one."
        )
    return PhysicsCell(name, spelled, values, chosen, capacity, low, high, tuple(notes))


def lumped_thermal(cell: PhysicsCell) -> Thermal | None:
    """The two values of PyBaMM's lumped thermal model at 25 °C, if the set has what they need."""
    symbols = pybamm.ThermalParameters()
    heat_capacity = symbols.rho_c_p_eff(pybamm.Scalar(298.15)) * symbols.geo.V_cell
    conductance = symbols.h_total * symbols.geo.A_cooling
    try:
        values = [float(cell.values.evaluate(each)) for each in (heat_capacity, conductance)]
    except KeyError:
        return None
    return Thermal(*values) if min(values) > 0 else None


def _load(parameter_set: Any) -> tuple[str, Any]:
    if isinstance(parameter_set, pybamm.ParameterValues):
        return "Custom parameter set", parameter_set.copy()
    if not isinstance(parameter_set, str):
        raise Eis2modError(
            "parameter_set must be the name of a PyBaMM parameter set or a "
            f"pybamm.ParameterValues, not a {type(parameter_set).__name__}."
        )
    known = {name.lower(): name for name in pybamm.parameter_sets}
    if parameter_set.lower() not in known:
        nearest = get_close_matches(parameter_set.lower(), known, n=1)
        hint = f"Did you mean '{known[nearest[0]]}'? " if nearest else ""
        raise Eis2modError(
            f"PyBaMM has no parameter set '{parameter_set}'. {hint}"
            f"Installed: {', '.join(sorted(known.values()))}."
        )
    name = known[parameter_set.lower()]
    return name, pybamm.ParameterValues(name)


def _rating(name: str, values: Any, key: str) -> float:
    if values.get(key) is None:
        raise Eis2modError(f"{name} has no '{key}'. Add it.")
    return finite_number(values[key], f"'{key}' of {name}")


def _detected_options(values: Any, keys: set[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if not any("Maximum concentration in negative electrode" in key for key in keys):
        options["working electrode"] = "positive"
    phases = tuple(
        "2"
        if f"Secondary: Maximum concentration in {each.lower()} electrode [mol.m-3]" in keys
        else "1"
        for each in _ELECTRODES
    )
    if "2" in phases:
        options["particle phases"] = phases
    if "Number of reactions in positive electrode" in keys:
        reactions = (
            values[f"Number of reactions in {each.lower()} electrode"] for each in _ELECTRODES
        )
        options["number of MSMR reactions"] = tuple(str(int(count)) for count in reactions)
        options |= dict.fromkeys(
            ("open-circuit potential", "particle", "intercalation kinetics"), "MSMR"
        )
    if values.get("Contact resistance [Ohm]", 0) != 0:
        options["contact resistance"] = "true"
    return options
