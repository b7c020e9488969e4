"""What a method starts from, and what it delivers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.campaign import Campaign
from eis2mod_pybamm.identify.grid import SOC, smoothed
from eis2mod_pybamm.identify.ocv import SlowCurves
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum, OperatingPoint
from eis2mod_pybamm.identify.tracking import Tracks
from eis2mod_pybamm.model.parts import Process


@dataclass(frozen=True, eq=False)
class Evidence:
    """The campaign after steps A and B of the paper: peaks found, tracked and labelled."""

    campaign: Campaign
    capacity_ah: float
    curves: Sequence[SlowCurves]
    spectra: Sequence[CheckedSpectrum]
    points: Sequence[OperatingPoint]
    tracks: Tracks
    labels: tuple[Process, ...]

    @property
    def temperatures_c(self) -> list[float]:
        """Every temperature at which something was measured."""
        return sorted(
            {p.temperature_c for p in self.points} | {c.temperature_c for c in self.curves}
        )

    def elastance(self, ocv_v: Floats) -> Floats:
        """1 / C_D in 1/F, from an OCV table; smoothed, as a slope magnifies noise."""
        slopes = [smoothed(np.gradient(curve, SOC), 0.01) for curve in ocv_v.T]
        return np.transpose(slopes) / (3600.0 * self.capacity_ah)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A method's tables. Branch tables have shape (branch, soc, temperature), tracks first."""

    temperature_c: Floats
    processes: tuple[Process, ...]
    ocv_v: Floats
    r0_ohm: Floats
    resistance_ohm: Floats
    tau_s: Floats
    # The values that the tracks' tables were drawn through: (point, track), NaN where rejected.
    point_resistance_ohm: Floats
    point_tau_s: Floats
    point_r0_ohm: Floats
    kinetic_n: float | None = None
    hysteresis_v: Floats = field(default_factory=lambda: np.zeros(()))
    hysteresis_gamma: float = 0.0
    notes: tuple[Note, ...] = ()
