"""`CellModel`: the tables that every method ends in and every back end starts from."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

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
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.model.lookup import FIRST_BRANCH, OCV, R0, bilinear
from eis2mod_pybamm.model.parts import Branch, MeasuredRange, Provenance, Thermal


class StateSpace(NamedTuple):
    """x(k) = A x(k-1) + B I(k) and V(k) = C x(k) + D I(k)."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CellModel:
    """An equivalent circuit, tabulated on a grid of SoC and temperature.

    Tables have shape (soc, temperature); a number stands for a constant table. The SoC grid may
    reach a little past 0 and 1, so that a slow current still meets the voltage limits.
    `empty_soc` and `full_soc` give, per grid temperature, the part of the charge that is usable.
    """

    name: str
    capacity_ah: float
    voltage_min_v: float
    voltage_max_v: float
    soc: Floats
    temperature_c: Floats
    ocv_v: Floats
    r0_ohm: Floats
    branches: tuple[Branch, ...]
    nominal_capacity_ah: float = 0.0  # zero: the same as capacity_ah
    hysteresis_v: Floats = field(default_factory=lambda: np.zeros(()))
    hysteresis_gamma: float = 0.0
    entropic_v_per_k: Floats = field(default_factory=lambda: np.zeros(()))
    empty_soc: Floats = field(default_factory=lambda: np.zeros(()))
    full_soc: Floats = field(default_factory=lambda: np.ones(()))
    thermal: Thermal | None = None
    measured: tuple[MeasuredRange, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        for key in ("soc", "temperature_c"):
            grid = frozen_array(getattr(self, key), key)
            if grid.ndim != 1 or grid.size < 2 or (np.diff(grid) <= 0).any():
                raise Eis2modError(f"The grid {key} needs two or more strictly rising values.")
            self._set(key, grid)
        shape = (self.soc.size, self.temperature_c.size)
        for key in ("ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k"):
            self._set_table(key, shape)
        for key in ("empty_soc", "full_soc"):
            self._set_table(key, shape[1:])
        self._set("branches", tuple(self.branches))
        self._set("measured", tuple(sorted(self.measured, key=lambda each: each.temperature_c)))
        self._set("nominal_capacity_ah", self.nominal_capacity_ah or self.capacity_ah)
        for key in ("capacity_ah", "nominal_capacity_ah"):
            self._set(key, positive_number(getattr(self, key), key))
        for key in ("voltage_min_v", "voltage_max_v", "hysteresis_gamma"):
            self._set(key, finite_number(getattr(self, key), key, low=0.0))
        self._check_physics(shape)

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _set_table(self, key: str, shape: tuple[int, ...]) -> None:
        table = finite_array(getattr(self, key), key)
        if table.ndim and table.shape != shape:
            raise Eis2modError(f"{key} has shape {table.shape}, but the grid needs {shape}.")
        self._set(key, frozen_array(np.broadcast_to(table, shape), key))

    def _check_physics(self, shape: tuple[int, int]) -> None:
        names = {branch.name for branch in self.branches}
        on_grid = all(b.resistance_ohm.shape == b.tau_s.shape == shape for b in self.branches)
        for holds, rule in (
            (isinstance(self.name, str), "name must be text"),
            (self.voltage_min_v < self.voltage_max_v, "voltage_min_v must be under voltage_max_v"),
            ((np.diff(self.ocv_v, axis=0) > 0).all(), "ocv_v must rise with SoC"),
            ((self.r0_ohm > 0).all(), "r0_ohm must be above zero"),
            ((self.hysteresis_v >= 0).all(), "hysteresis_v must not be negative"),
            ((self.empty_soc < self.full_soc).all(), "empty_soc must be under full_soc"),
            (bool(names), "there must be at least one branch"),
            (len(names) == len(self.branches), "each branch needs a name of its own"),
            (on_grid, f"each branch's tables must have the grid's shape {shape}"),
        ):
            if not holds:
                raise Eis2modError(f"Not a valid cell model: {rule}.")

    @property
    def has_hysteresis(self) -> bool:
        return self.hysteresis_gamma > 0 and bool(self.hysteresis_v.any())

    @cached_property
    def stacked_tables(self) -> Floats:
        """All tables as (soc, temperature, column), in the order that `lookup` names."""
        columns = [self.ocv_v, self.r0_ohm, self.hysteresis_v, self.entropic_v_per_k]
        columns += [branch.resistance_ohm for branch in self.branches]
        columns += [branch.tau_s for branch in self.branches]
        return frozen_array(np.stack(columns, axis=-1), "tables")

    @cached_property
    def intercalation_capacitance_f(self) -> Floats:
        """C_D = dQ/dV (eq. 7 of the paper), as a table."""
        slope = np.gradient(self.ocv_v, self.soc, axis=0)
        return frozen_array(3600.0 * self.capacity_ah / slope, "dQ/dV")

    def lookup(self, table: Floats, soc: ArrayLike, temperature_c: ArrayLike) -> Floats:
        """Read one of the model's tables, such as `model.ocv_v`, as every back end does."""
        points = finite_array(soc, "soc"), finite_array(temperature_c, "temperature_c")
        return bilinear(self.soc, self.temperature_c, table, *points)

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

    def replace(self, **changes: Any) -> "CellModel":
        """A checked copy with some fields changed, such as `thermal`."""
        return dataclasses.replace(self, **changes)

    def save(self, path: PathLike) -> Path:
        """Write the model as JSON; `load` reads it back exactly."""
        from eis2mod_pybamm.model.file import save

        return save(self, path)

    def __str__(self) -> str:
        from eis2mod_pybamm.model.summary import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return (
            f"<CellModel {self.name!r}: {self.capacity_ah:.4g} Ah, {len(self.branches)} branches>"
        )

    def _repr_html_(self) -> str:
        from eis2mod_pybamm.model.summary import as_html

        return as_html(self)


def require_model(model: object) -> None:
    if not isinstance(model, CellModel):
        raise Eis2modError("model must be a CellModel, as `build` and `load` return it.")


def require_thermal(model: CellModel) -> None:
    if model.thermal is None:
        raise Eis2modError(
            f"'{model.name}' has no thermal values. Give heat_capacity_j_per_k and "
            "conductance_w_per_k under [thermal] in the campaign, or fit them with `calibrate`."
        )
