"""`Campaign`: all that was measured on one type of cell."""

from dataclasses import dataclass, field

import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.model.parts import InputFile, Process, Thermal


@dataclass(frozen=True, eq=False)
class SlowCycle:
    """A log that holds a slow discharge, a slow charge or both, as `read_log` returns it."""

    log: pd.DataFrame
    temperature_c: float
    cell: str | None = None
    source: str = "slow cycle"


@dataclass(frozen=True, eq=False)
class Log:
    """Pulses, a rate test or a drive cycle, as `read_log` returns it.

    `temperature_c` is the chamber's, and counts where the log has no cell temperature. Without
    `soc0`, the first SoC is fitted.
    """

    log: pd.DataFrame
    temperature_c: float
    soc0: float | None = None
    source: str = "log"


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

    @property
    def track_count(self) -> int | None:
        return len(self.labels) if self.peaks is None and self.labels else self.peaks


@dataclass(frozen=True, eq=False)
class Campaign:
    """Everything measured on one type of cell."""

    name: str
    nominal_capacity_ah: float
    voltage_min_v: float
    voltage_max_v: float
    spectra: tuple[Spectrum, ...] = ()
    ocv: tuple[SlowCycle | OcvTable, ...] = ()
    circuit: CircuitSettings = field(default_factory=CircuitSettings)
    thermal: Thermal | None = None
    entropic: EntropicTable | None = None
    inputs: tuple[InputFile, ...] = ()
    notes: tuple[Note, ...] = ()
    logs: tuple[Log, ...] = ()
