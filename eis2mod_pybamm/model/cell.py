"""`CellModel`: the tables that every method ends in and every back end starts from."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Complexes, Floats, finite_array, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm.model import file, numeric, small_signal, summary
from eis2mod_pybamm.model.description import (
    CELSIUS,
    HYSTERESIS,
    REST_VOLTAGE,
    SOC,
    Description,
    describe,
)
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.model.parts import Thermal
from eis2mod_pybamm.model.small_signal import StateSpace
from eis2mod_pybamm.model.tables import CellTables


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CellModel(CellTables):
    """An equivalent circuit, tabulated on a grid of SoC and temperature.

    Tables have the shape (soc, temperature), and a number stands for a constant table. A model
    cannot be changed, so use `replace` for a changed copy.

    Parameters
    ----------
    name
        The cell's.
    capacity_ah
        The charge between SoC 0 and 1, in Ah.
    voltage_min_v, voltage_max_v
        The cell's voltage window, in volts.
    soc
        The rising grid of SoC. It may reach a little past 0 and 1, so that a slow current still
        meets the voltage limits.
    temperature_c
        The rising grid of temperature, in °C.
    ocv_v
        The table of the open-circuit voltage (OCV), in volts. It must rise with SoC.
    r0_ohm
        The table of the series resistance, in ohms.
    branches
        One or more RC branches, with their tables on this grid.
    nominal_capacity_ah
        From the data sheet, in Ah. Zero stands for `capacity_ah`.
    hysteresis_v
        The table of half the gap between the rest voltages after a charge and after a discharge, in
        volts. By default there is none.
    hysteresis_gamma
        How fast the hysteresis changes sides, per capacity moved.
    entropic_v_per_k
        The table of dOCV/dT, in V/K, or zero by default. It acts on the heat only.
    empty_soc, full_soc
        For each temperature of the grid, the ends of the usable charge. By default 0 and 1.
    thermal
        The values of the thermal model. Without them, the cell's temperature must be given.
    measured
        For each measured temperature, the SoC, the frequencies and the currents that the tests
        covered. A run outside that SoC, or far beyond those currents, gets a `RangeWarning`.
    provenance
        How the model was made: its `method`, `release`, `inputs`, `settings` and `notes`, the
        scores of its `calibration` and its `reduction`, and the `leads` that were kept out of it.
    depletion
        With it, the cell reaches its limits early under load and recovers at rest.
    uncertainty
        With it, a simulation can have an error band.
    filter_noise
        `reduce` sets it, so that the SoC filter knows how wrong a model without a band may be.
    """

    @cached_property
    def description(self) -> Description:
        """The states, lookups and outputs that every back end derives from."""
        return describe(self)

    @property
    def stacked_tables(self) -> Floats:
        """All tables as (soc, temperature, column), in the description's order."""
        return self.description.stacked_tables

    def soc_at_voltage(
        self, voltage_v: float, temperature_c: float = 25.0, *, hysteresis: float = 0.0
    ) -> float:
        """Find the SoC at which the cell rests at this voltage.

        Parameters
        ----------
        voltage_v
            The rest voltage of one cell, in volts.
        temperature_c
            The cell's, in °C.
        hysteresis
            The hysteresis state: 1 after a charge, -1 after a discharge, and 0 midway.

        Returns
        -------
        float
            The SoC. A voltage past either end gives 0 or 1.
        """
        curve = rest_voltage(self, self.soc, checked_temperature(temperature_c), hysteresis)
        rising = np.maximum.accumulate(curve)  # hysteresis can tip a plateau
        hint = "Give one cell's voltage, in volts."
        voltage_v = finite_number(voltage_v, "voltage_v", 0.0, 2 * self.voltage_max_v, hint)
        return float(np.clip(np.interp(voltage_v, rising, self.soc), 0, 1))

    def impedance(
        self, frequency_hz: ArrayLike, soc: float = 0.5, temperature_c: float = 25.0
    ) -> Complexes:
        """The small-signal impedance, `R0 + sum R_k / (1 + j w tau_k) + 1 / (j w C_D)`.

        Each lag acts as one more branch, whose R is its gain times the slope of its part of the
        OCV, over Q. The hysteresis moves with the charge, which adds a capacitance of
        `3600 Q / (gamma M)`.

        Parameters
        ----------
        frequency_hz
            One or more frequencies above zero, in Hz.
        soc
            The state of charge, from 0 to 1.
        temperature_c
            The cell's, in °C.

        Returns
        -------
        numpy.ndarray
            Complex ohms at each frequency. Capacitive is a negative imaginary part.
        """
        omega = 2 * np.pi * finite_array(frequency_hz, "frequency_hz")
        if (omega <= 0).any():
            raise Eis2modError("frequency_hz must be above zero.")
        point = checked_soc(soc, "soc"), checked_temperature(temperature_c)
        return small_signal.impedance(self, self.description, *point, omega)

    def state_space(
        self, soc: float = 0.5, temperature_c: float = 25.0, dt_s: float = 1.0
    ) -> StateSpace:
        """Eq. 9 to 12 of the paper, for small currents about one operating point.

        The state is the OCV, then what each branch and each lag adds to the terminal voltage.
        Current is positive on discharge, so B and D are negative, and C is all ones.

        Parameters
        ----------
        soc
            The state of charge, from 0 to 1.
        temperature_c
            The cell's, in °C.
        dt_s
            The sample time, in seconds.

        Returns
        -------
        tuple
            The matrices `A`, `B`, `C` and `D`, also by those names, of `x(k) = A x(k-1) + B I(k)`
            and `V(k) = C x(k) + D I(k)`, in volts and amperes.
        """
        point = checked_soc(soc, "soc"), checked_temperature(temperature_c)
        return small_signal.state_space(
            self, self.description, *point, positive_number(dt_s, "dt_s")
        )

    def save(self, path: PathLike) -> Path:
        """Write the model as JSON, which `load` reads back exactly.

        A model that would not load again, as with a NaN among its settings, is not saved.

        Parameters
        ----------
        path
            The file to write, such as "cell.json". An earlier one is replaced.

        Returns
        -------
        Path
            The file.
        """
        return file.write(self, path)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **file.unpickled(state))

    def __str__(self) -> str:
        return summary.as_text(self, self.description)

    def __repr__(self) -> str:
        return (
            f"<CellModel {self.name!r}: {self.capacity_ah:.4g} Ah, {len(self.branches)} branches>"
        )

    def _repr_html_(self) -> str:
        return summary.as_html(self, self.description)


def load(path: PathLike) -> CellModel:
    """Read a model that `CellModel.save` wrote, with this release or an earlier one.

    Parameters
    ----------
    path
        The model file.

    Returns
    -------
    CellModel
        The model, exactly as it was saved.
    """
    return file.read(path, CellModel)


def as_model(model: CellModel | PathLike) -> CellModel:
    if isinstance(model, CellModel):
        return model
    return load(as_path(model, "a CellModel, or the path of a model file"))


def checked_hysteresis(value: float, name: str = "The initial hysteresis") -> float:
    assert HYSTERESIS.start
    return finite_number(value, name, HYSTERESIS.start.low, HYSTERESIS.start.high)


def at_rest(model: CellModel, soc: float | Floats, hysteresis: float | Floats) -> Floats:
    """The state vector of a resting cell; with arrays, of a cell in each column."""
    states = model.description.states
    vector = np.zeros((len(states), *np.shape(soc)))
    vector[states.index(SOC)], vector[states.index(HYSTERESIS)] = soc, hysteresis
    return vector


def rest_voltage(model: CellModel, soc: ArrayLike, celsius: float, hysteresis: float) -> Floats:
    known = {SOC: soc, CELSIUS: celsius, HYSTERESIS: checked_hysteresis(hysteresis)}
    return np.asarray(numeric.Numbers(model, model.description, known)(REST_VOLTAGE))


def require_thermal(model: CellModel) -> Thermal:
    if model.thermal is None:
        raise Eis2modError(
            f"'{model.name}' has no thermal values. Give heat_capacity_j_per_k and "
            "conductance_w_per_k under [thermal] in the campaign, or fit them with `calibrate`."
        )
    return model.thermal
