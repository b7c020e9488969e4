"""The cell as CasADi functions."""

from typing import Any

import casadi
import numpy as np

from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import FIRST_BRANCH, HYSTERESIS, OCV, R0


def table_lookup(model: CellModel, soc: Any, temperature_c: Any) -> Any:
    """Every column of the stacked tables, bilinear and clamped. Pass MX: SX generates wrong C."""
    grids = [model.soc, model.temperature_c]
    values = model.stacked_tables.transpose(1, 0, 2).ravel()
    interpolant = casadi.interpolant("tables", "linear", [g.tolist() for g in grids], values)
    point = [
        casadi.fmin(casadi.fmax(value, grid[0]), grid[-1])
        for value, grid in zip((soc, temperature_c), grids, strict=True)
    ]
    return interpolant(casadi.vertcat(*point))


class CasadiModel:
    """The state is SoC, the hysteresis state and the branch voltages."""

    def __init__(self, model: CellModel) -> None:
        count = len(model.branches)
        x = casadi.MX.sym("x", 2 + count)
        current, celsius, dt = (casadi.MX.sym(n) for n in ("current_a", "temperature_c", "dt_s"))
        soc = x[0] + eq.soc_rate(current, model.capacity_ah) * dt
        h = eq.hysteresis_step(x[1], current, model.hysteresis_gamma, model.capacity_ah, dt)
        row = table_lookup(model, soc, celsius)
        voltages = []
        for n, branch in enumerate(model.branches):
            resistance, tau = row[FIRST_BRANCH + n], row[FIRST_BRANCH + count + n]
            if branch.kinetic_n:
                factor = eq.kinetic_factor(resistance, current, celsius, branch.kinetic_n)
                resistance, tau = resistance * factor, tau * factor
            voltages.append(eq.branch_step(x[2 + n], current, resistance, tau, dt))
        voltage = eq.terminal_voltage(row[OCV], h, row[HYSTERESIS], current, row[R0], sum(voltages))
        self._size = 2 + count
        self.step = casadi.Function(
            "step", [x, current, celsius, dt], [casadi.vertcat(soc, h, *voltages), voltage]
        )

    def initial_state(self, soc: float) -> np.ndarray:
        return np.array([soc] + [0.0] * (self._size - 1))


def to_casadi(model: CellModel) -> CasadiModel:
    return CasadiModel(model)
