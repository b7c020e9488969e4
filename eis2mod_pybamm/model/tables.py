"""The numbers that a cell model consists of, and the checks on them."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import (
    Floats,
    finite_array,
    finite_number,
    frozen_array,
    positive_number,
    rising_grid,
)
from eis2mod_pybamm._errors import Eis2modError, checked_type, warn
from eis2mod_pybamm.model.limits import TEMPERATURE_MAX_C, checked_temperatures
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.parts import (
    Branch,
    Depletion,
    MeasuredRange,
    Provenance,
    Thermal,
    gain_names,
)
from eis2mod_pybamm.model.uncertainty import FilterNoise, Uncertainty

# The fields that are tables over SoC and temperature, and over temperature alone.
SURFACES = ("ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k")
CURVES = ("empty_soc", "full_soc")
_OPTIONAL_PARTS = {
    "thermal": Thermal,
    "depletion": Depletion,
    "uncertainty": Uncertainty,
    "filter_noise": FilterNoise,
}

MAX_ENTROPIC_V_PER_K = 0.01  # cells stay under 2 mV/K, so more is a table in mV/K
_SOC_REACH = -1.0, 2.0  # a whole capacity past either end; more is a percentage

_Model = TypeVar("_Model", bound="CellTables")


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
    depletion: Depletion | None = None
    uncertainty: Uncertainty | None = None
    filter_noise: FilterNoise | None = None

    def __post_init__(self) -> None:
        for key in ("soc", "temperature_c"):
            self._set(key, rising_grid(getattr(self, key), key))
        shape = (self.soc.size, self.temperature_c.size)
        for key in SURFACES:
            self._set_table(key, shape)
        for key in CURVES:
            self._set_table(key, shape[1:])
        for key, kind in (("branches", Branch), ("measured", MeasuredRange)):
            wanted = f"{key} as a list of {kind.__name__}"
            parts = getattr(self, key) if np.iterable(getattr(self, key)) else [getattr(self, key)]
            self._set(key, tuple(checked_type(each, kind, wanted) for each in parts))
        checked_type(self.provenance, Provenance, "provenance as another model's `provenance`")
        for key, part in _OPTIONAL_PARTS.items():
            if getattr(self, key) is not None:
                checked_type(getattr(self, key), part, f"{key} as a {part.__name__}, or None")
        self._set("measured", tuple(sorted(self.measured, key=lambda each: each.temperature_c)))
        self._set("nominal_capacity_ah", self.nominal_capacity_ah or self.capacity_ah)
        for key in ("capacity_ah", "nominal_capacity_ah"):
            self._set(key, positive_number(getattr(self, key), key))
        for key in ("voltage_min_v", "voltage_max_v", "hysteresis_gamma"):
            self._set(key, finite_number(getattr(self, key), key, low=0.0))
        self._check_physics(shape)
        self._warn_of_units()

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
        knee_v = self.depletion.knee_v if self.depletion else self.ocv_v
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
            (knee_v.shape == shape, f"the depletion's tables must have the grid's shape {shape}"),
        ):
            if not holds:
                raise Eis2modError(f"Not a valid cell model: {rule}.")

    def _warn_of_units(self) -> None:
        """A wrong prefix leaves a valid model, whose voltages are those of no cell."""
        top_v, branch_ohm = self.voltage_max_v, sum(b.resistance_ohm for b in self.branches)
        # In the cold, the branches' small-signal R can be several times what a 1C load meets.
        ohm = self.r0_ohm + branch_ohm / 4
        for is_odd, units in (
            (ohm.min() * self.capacity_ah > top_v, "resistances in ohm, and capacity_ah in Ah"),
            (self.ocv_v.min() > top_v, "ocv_v in volts"),
            (self.hysteresis_v.max() > top_v / 4, "hysteresis_v in volts"),
            (np.abs(self.entropic_v_per_k).max() > MAX_ENTROPIC_V_PER_K, "entropic_v_per_k in V/K"),
            (self.soc[-1] > _SOC_REACH[1], "soc as a fraction"),
            (self.temperature_c[0] > TEMPERATURE_MAX_C, "temperature_c in degrees Celsius"),
        ):
            if is_odd:
                warn(f"The numbers of '{self.name}' fit no real cell. Check the units: {units}.")

    @property
    def has_hysteresis(self) -> bool:
        """Whether the rest voltage depends on the direction of the last load."""
        return self.hysteresis_gamma > 0 and bool(self.hysteresis_v.any())

    @cached_property
    def intercalation_capacitance_f(self) -> Floats:
        """C_D = dQ/dV (eq. 7 of the paper), as a table."""
        slope = np.gradient(self.ocv_v, self.soc, axis=0)
        return frozen_array(3600.0 * self.capacity_ah / slope, "dQ/dV")

    def lookup(self, table: Floats, soc: ArrayLike, temperature_c: ArrayLike) -> Floats:
        """Read one of the model's tables as every back end does.

        It is linear between the grid's points, and holds the edge beyond them.

        Parameters
        ----------
        table
            A table on the model's grid, such as `model.ocv_v`.
        soc
            One or more SoCs, as fractions. One outside -1 to 2 is refused, as it is most likely a
            percentage.
        temperature_c
            One or more temperatures, in °C. They are broadcast against `soc`. One outside -100 to
            200 is refused, as it is most likely in kelvin.

        Returns
        -------
        numpy.ndarray
            The table's value at each point.
        """
        if np.shape(table)[:2] != self.ocv_v.shape:
            raise Eis2modError("Give lookup a table over SoC and temperature, such as model.ocv_v.")
        soc, celsius = finite_array(soc, "soc"), checked_temperatures(temperature_c)
        for extreme in (soc.min(initial=0.0), soc.max(initial=0.0)):
            finite_number(extreme, "soc", *_SOC_REACH, "SoC is a fraction, not a percentage.")
        return bilinear(self.soc, self.temperature_c, np.asarray(table), soc, celsius)

    def replace(self, **changes: Any) -> Self:
        """Make a checked copy with some fields changed.

        Parameters
        ----------
        **changes
            New values for parameters of `CellModel`, such as `thermal`. The error band is kept, so
            give `uncertainty=None` with a change that it no longer describes.

        Returns
        -------
        CellModel
            The copy. This model stays as it is.
        """
        return dataclasses.replace(self, **changes)


def with_numbers(model: _Model, change: Callable[[str, Any], Any], **others: Any) -> _Model:
    """The model with each table and parameter of its circuit changed, and `others` replaced.

    `change` gets the name that the description gives it, and its value. Every step that makes new
    numbers comes this way, so none has to list the fields.
    """

    def changed(part: object, keys: Sequence[str], prefix: str = "") -> dict[str, Any]:
        present = (key for key in keys if getattr(part, key) is not None)
        return {key: change(prefix + key, getattr(part, key)) for key in present}

    found = changed(model, ("capacity_ah", "hysteresis_gamma", *SURFACES))
    found["branches"] = [
        dataclasses.replace(b, **changed(b, ("resistance_ohm", "tau_s", "kinetic_n"), f"{b.name}_"))
        for b in model.branches
    ]
    if depletion := model.depletion:
        own = changed(depletion, ("surface_v", "knee_v", "knee_exponent", "surface_linear_soc"))
        for kind, (gains, _) in depletion.lags.items():
            own[f"{kind.lower()}_gain"] = list(map(change, gain_names(kind, len(gains)), gains))
        found["depletion"] = dataclasses.replace(depletion, **own)
    return model.replace(**found | others)


def regridded(model: _Model, soc: Floats, temperature_c: Floats) -> _Model:
    """The model with every table read on another grid."""
    old, new = (model.soc, model.temperature_c), np.meshgrid(soc, temperature_c, indexing="ij")
    return with_numbers(
        model,
        lambda _, value: bilinear(*old, value, *new) if np.ndim(value) else value,
        soc=soc,
        temperature_c=temperature_c,
        **{key: np.interp(temperature_c, old[1], getattr(model, key)) for key in CURVES},
    )
