"""The cell's heat balance, as a state of its description."""

import numpy as np

from eis2mod_pybamm.model.expression import Named, Value
from eis2mod_pybamm.model.states import DT, Variable

# Where the cell's temperature is imposed, the ambient one is the same.
AMBIENT = Named("ambient_c")
# Each has the name of its field in `Thermal`. Packs and FMUs may be given other values for them.
HEAT_CAPACITY = Named("heat_capacity_j_per_k", title="Cell thermal mass [J/K]")
CONDUCTANCE = Named("conductance_w_per_k", title="Cell-ambient heat transfer coefficient [W/K]")
THERMAL_PARAMETERS = (HEAT_CAPACITY, CONDUCTANCE)

_NEVER_ZERO = CONDUCTANCE + 1e-30  # an insulated cell then gets the limit, dt / C
# The kelvins that a step adds for each watt of net heat at its start.
WARMING = -np.expm1(-DT * _NEVER_ZERO / HEAT_CAPACITY) / _NEVER_ZERO


class Temperature(Variable):
    """C dT/dt = heat - G (T - T_ambient). The step is exact while the heat is constant."""

    def __init__(self, before: Named, heat: Value) -> None:
        self.before, self.cooling = before, CONDUCTANCE * (before - AMBIENT)
        self.net_heat = net_heat = heat - self.cooling
        self.derivative, self.change = net_heat / HEAT_CAPACITY, WARMING * net_heat
        super().__init__("cell_temperature_c", before + self.change)
