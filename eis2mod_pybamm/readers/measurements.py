"""What the readers deliver: measurements in the package's units and signs."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Complexes, Floats, frozen_array
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.model.parts import InputFile, Process, Thermal


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One impedance spectrum, in the order measured. Capacitive is a negative imaginary part.

    A build places it by the first of `soc`, `discharged_ah` (from full) and `rest_voltage_v`
    that is set; the others serve as a cross-check.
    """

    frequency_hz: Floats
    impedance_ohm: Complexes
    temperature_c: float | None = None
    soc: float | None = None
    discharged_ah: float | None = None
    rest_voltage_v: float | None = None
    cell: str | None = None
    source: str = "spectrum"
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        frequency = frozen_array(self.frequency_hz, f"{self.source}: frequency_hz")
        given = np.asarray(self.impedance_ohm)
        real = frozen_array(given.real, f"{self.source}: impedance_ohm")
        impedance = real + 1j * frozen_array(given.imag, f"{self.source}: impedance_ohm")
        if frequency.ndim != 1 or frequency.shape != impedance.shape:
            raise Eis2modError(
                f"{self.source}: frequency_hz and impedance_ohm must be lists of one length, "
                f"not of shapes {frequency.shape} and {impedance.shape}."
            )
        if (frequency <= 0).any():
            raise Eis2modError(f"{self.source}: every frequency must be above zero.")
        impedance.flags.writeable = False
        object.__setattr__(self, "frequency_hz", frequency)
        object.__setattr__(self, "impedance_ohm", impedance)


@dataclass(frozen=True, eq=False)
class SlowCycle:
    """A log that holds a slow discharge, a slow charge or both, as `read_log` returns it."""

    log: pd.DataFrame
    temperature_c: float
    cell: str | None = None
    source: str = "slow cycle"


@dataclass(frozen=True, eq=False)
class OcvTable:
    """A finished OCV curve. Without `capacity_ah`, the campaign's nominal capacity counts."""

    soc: Floats
    ocv_v: Floats
    temperature_c: float
    capacity_ah: float | None = None
    cell: str | None = None
    source: str = "OCV table"


@dataclass(frozen=True, eq=False)
class EntropicTable:
    """dOCV/dT over SoC."""

    soc: Floats
    entropic_v_per_k: Floats


@dataclass(frozen=True)
class CircuitSettings:
    """The `[circuit]` table: overrides of what a build would find by itself."""

    peaks: int | None = None  # tracked peaks, without the diffusion ladder
    labels: tuple[Process, ...] | None = None  # one per tracked peak, from fast to slow
    regularisation: float | None = None  # the DRT's lambda
    kinetic_n: float | None = None
    hysteresis: bool | None = None
    hysteresis_gamma: float | None = None
    close_charge_balance: bool | None = None
    max_residual_percent: float = 1.0  # the Kramers-Kronig criterion


@dataclass(frozen=True, eq=False)
class Campaign:
    """Everything measured on one type of cell."""

    name: str
    nominal_capacity_ah: float
    voltage_min_v: float
    voltage_max_v: float
    spectra: tuple[Spectrum, ...]
    ocv: tuple[SlowCycle | OcvTable, ...]
    circuit: CircuitSettings = field(default_factory=CircuitSettings)
    thermal: Thermal | None = None
    entropic: EntropicTable | None = None
    inputs: tuple[InputFile, ...] = ()
    notes: tuple[Note, ...] = ()
