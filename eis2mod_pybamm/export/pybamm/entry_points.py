"""The demo cell as PyBaMM finds it by name: "EIS2MOD_Demo" and "EIS2MOD"."""

from collections.abc import Mapping
from typing import Any

from eis2mod_pybamm.export.pybamm.convert import to_pybamm
from eis2mod_pybamm.identify import demo


def demo_parameter_values() -> dict[str, Any]:
    """
    The simulated demo cell of EIS2MOD, for the model `pybamm.Model("EIS2MOD")`.
    """
    return {"chemistry": "ecm", **to_pybamm(demo.demo_model())[1]}


def demo_model(options: Mapping[str, Any] | None = None) -> Any:
    """
    An equivalent circuit identified from impedance spectra, with the branches of "EIS2MOD_Demo".
    """
    return to_pybamm(demo.demo_model(), options=options)[0]
