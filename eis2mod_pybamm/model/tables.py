"""The numbers that a cell model consists of, and the checks on them."""

import dataclasses
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import (
    Floats,
    finite_array,
    finite_number,
    frozen_array,
    positive_number,
)
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.parts import Branch, MeasuredRange, Provenance, Thermal

# The fields that are tables over SoC and temperature, and over temperature alone.
SURFACES = ("ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k")
CURVES = ("empty_soc", "full_soc")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CellTables:
    """The fields of a `CellModel`, which explains them."""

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
        for key in SURFACES:
            self._set_table(key, shape)
        for key in CURVES:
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
    def intercalation_capacitance_f(self) -> Floats:
        """C_D = dQ/dV (eq. 7 of the paper), as a table."""
        slope = np.gradient(self.ocv_v, self.soc, axis=0)
        return frozen_array(3600.0 * self.capacity_ah / slope, "dQ/dV")

    def lookup(self, table: Floats, soc: ArrayLike, temperature_c: ArrayLike) -> Floats:
        """Read one of the model's tables, such as `model.ocv_v`, as every back end does."""
        points = finite_array(soc, "soc"), finite_array(temperature_c, "temperature_c")
        return bilinear(self.soc, self.temperature_c, table, *points)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle lacks the newer fields, and holds what it had cached."""
        type(self).__init__(
            self, **{f.name: state[f.name] for f in fields(self) if f.name in state}
        )

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed, such as `thermal`."""
        return dataclasses.replace(self, **changes)
