"""`CellModel`: the tables that every method ends in and every back end starts from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import (
    Complexes,
    Floats,
    finite_array,
    finite_number,
    frozen_array,
    positive_number,
)
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model import equations, file, summary
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.model.lookup import FIRST_BRANCH, OCV, R0
from eis2mod_pybamm.model.tables import CellTables


class StateSpace(NamedTuple):
    """x(k) = A x(k-1) + B I(k) and V(k) = C x(k) + D I(k)."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CellModel(CellTables):
    """An equivalent circuit, tabulated on a grid of SoC and temperature.

    Tables have shape (soc, temperature); a number stands for a constant table. The SoC grid may
    reach a little past 0 and 1, so that a slow current still meets the voltage limits.
    `empty_soc` and `full_soc` give, per grid temperature, the part of the charge that is usable.
    """

    @cached_property
    def stacked_tables(self) -> Floats:
        """All tables as (soc, temperature, column), in the order that `lookup` names."""
        columns = [self.ocv_v, self.r0_ohm, self.hysteresis_v, self.entropic_v_per_k]
        columns += [branch.resistance_ohm for branch in self.branches]
        columns += [branch.tau_s for branch in self.branches]
        return frozen_array(np.stack(columns, axis=-1), "tables")

    def soc_at_voltage(self, voltage_v: float, temperature_c: float = 25.0) -> float:
        """The SoC, from 0 to 1, at which the cell rests at this voltage."""
        curve = self.lookup(self.ocv_v, self.soc, checked_temperature(temperature_c))
        voltage_v = finite_number(voltage_v, "voltage_v")
        return float(np.clip(np.interp(voltage_v, curve, self.soc), 0.0, 1.0))

    def impedance(
        self, frequency_hz: ArrayLike, soc: float = 0.5, temperature_c: float = 25.0
    ) -> Complexes:
        """The small-signal impedance: R0 + sum R_k / (1 + j w tau_k) + 1 / (j w C_D)."""
        omega = 2 * np.pi * finite_array(frequency_hz, "frequency_hz")
        if (omega <= 0).any():
            raise Eis2modError("frequency_hz must be above zero.")
        r0, resistance, tau, capacitance = self._linearised(soc, temperature_c)
        branches = (resistance / (1 + 1j * omega[..., None] * tau)).sum(axis=-1)
        return np.asarray(r0 + branches + 1 / (1j * omega * capacitance))

    def state_space(
        self, soc: float = 0.5, temperature_c: float = 25.0, dt_s: float = 1.0
    ) -> StateSpace:
        """Eq. 9 to 12 of the paper, for small currents about one operating point.

        The state is the OCV, then each branch's contribution to the terminal voltage. Current is
        positive on discharge, so B and D are negative, and C is all ones.
        """
        dt_s = positive_number(dt_s, "dt_s")
        r0, resistance, tau, capacitance = self._linearised(soc, temperature_c)
        decay = equations.branch_step(1.0, 0.0, resistance, tau, dt_s)
        gain = equations.branch_step(0.0, 1.0, resistance, tau, dt_s)
        return StateSpace(
            A=np.diag([1.0, *decay]),
            B=-np.array([dt_s / capacitance, *gain])[:, None],
            C=np.ones((1, decay.size + 1)),
            D=np.array([[-r0]]),
        )

    def _linearised(self, soc: float, temperature_c: float) -> tuple[float, Floats, Floats, float]:
        """R0, the branches' R and tau, and C_D from the slope that a simulation meets."""
        soc, temperature_c = checked_soc(soc, "soc"), checked_temperature(temperature_c)
        around = np.clip(soc + np.array([-1e-6, 0.0, 1e-6]), self.soc[0], self.soc[-1])
        below, row, above = self.lookup(self.stacked_tables, around, temperature_c)
        if around[2] == around[0]:
            raise Eis2modError(f"soc {soc:g} lies outside the model's tables.")
        slope = (above[OCV] - below[OCV]) / (around[2] - around[0])
        resistance, tau = np.split(row[FIRST_BRANCH:], 2)
        return row[R0], resistance, tau, 3600.0 * self.capacity_ah / slope

    def save(self, path: PathLike) -> Path:
        """Write the model as JSON; `load` reads it back exactly."""
        return file.write(self, path)

    def __str__(self) -> str:
        return summary.as_text(self)

    def __repr__(self) -> str:
        return (
            f"<CellModel {self.name!r}: {self.capacity_ah:.4g} Ah, {len(self.branches)} branches>"
        )

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def load(path: PathLike) -> CellModel:
    """Read a model that `CellModel.save` wrote, with this release or an earlier one."""
    return file.read(path, CellModel)


def require_model(model: object) -> None:
    if not isinstance(model, CellModel):
        raise Eis2modError("model must be a CellModel, as `build` and `load` return it.")


def require_thermal(model: CellModel) -> None:
    if model.thermal is None:
        raise Eis2modError(
            f"'{model.name}' has no thermal values. Give heat_capacity_j_per_k and "
            "conductance_w_per_k under [thermal] in the campaign, or fit them with `calibrate`."
        )
