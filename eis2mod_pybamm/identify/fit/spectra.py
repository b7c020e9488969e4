"""The spectra as evidence: their impedance, their tracked peaks and their rest voltages."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.fit.dual import Dual, dual
from eis2mod_pybamm.identify.fit.leads import NO_LEADS, Ohms
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate, Place
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.small_signal import Linearised

_PER_DECADE = 4  # more frequencies would repeat each other


class Peaks:
    """The tracked DRT peaks as evidence, which starts each branch at its own process."""

    def __init__(self, evidence: Evidence) -> None:
        self.tracks = evidence.tracks
        self.soc, self.celsius = np.transpose([(p.soc, p.temperature_c) for p in evidence.points])

    def __call__(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        at, ones = Place(cell, self.soc, self.celsius), np.ones(self.soc.size)
        found = zip(
            cell.template.branches, self.tracks.resistance_ohm.T, self.tracks.tau_s.T, strict=False
        )
        return [
            Misfit(np.log(at.read(table) / values) / spread("peak_error"), ones)
            for branch, ohm, tau in found
            for table, values in ((d.resistance_table(branch), ohm), (d.tau_table(branch), tau))
        ]


class Spectra:
    """Each point has an SoC and a series capacitance of its own."""

    def __init__(
        self, unknowns: Unknowns, points: Sequence[OperatingPoint], leads: Ohms = NO_LEADS
    ) -> None:
        self.leads = leads
        soc, self.celsius = np.transpose([(p.soc, p.temperature_c) for p in points])
        each = np.eye(len(points))
        ageing = spread("spectra_capacity") * (1 - soc)
        self.soc = unknowns.add(soc, np.column_stack([spread("spectrum_soc") * each, ageing]))
        self.elastance = unknowns.add(0.0, spread("spectrum_capacitance") * each)
        self.hysteresis = unknowns.add(typical("spectra_hysteresis"), spread("spectra_hysteresis"))

        hertz, ohm = zip(*map(thinned, points), strict=True)
        self.point = np.repeat(np.arange(len(points)), [len(f) for f in hertz])
        self.frequency_hz, self.impedance_ohm = np.concatenate(hertz), np.concatenate(ohm)
        fast = self.frequency_hz / (self.frequency_hz + typical("load_bandwidth_hz"))
        self.error_ohm = (
            spread("spectrum_error")
            * np.abs(self.impedance_ohm)
            * (1 + typical("fast_spectrum_error") * fast)
        )
        rests = [[m.spectrum.rest_voltage_v for m in point.members] for point in points]
        self.rested = [n for n, found in enumerate(rests) if None not in found]
        self.rest_v = np.array([np.mean(np.array(rests[n])) for n in self.rested])

    def __call__(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        return [self.of_impedance(cell, guess), *self.of_rests(cell, guess)]

    def of_impedance(self, cell: Candidate, guess: Guess) -> Misfit:
        weight = np.full(self.point.size, typical("spectrum_decade_points") / _PER_DECADE)
        error = (
            self.impedance(cell, guess) + self.leads(guess) - self.impedance_ohm
        ) / self.error_ohm
        return Misfit(error, weight, typical("degrees_of_freedom"), self.point)

    def of_rests(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        if not (count := len(self.rested)):
            return []
        at = Place(cell, self.soc(guess)[self.rested], self.celsius[self.rested])
        rest_v = at.read(d.OCV_TABLE) + at.read(d.HYSTERESIS_TABLE) * self.hysteresis(guess)
        weight = np.full(count, min(typical("spectra_rest_points") / count, 1.0))
        error = (rest_v - self.rest_v) / spread("spectrum_rest_error_v")
        return [Misfit(error, weight, typical("degrees_of_freedom"))]

    def impedance(self, cell: Candidate, guess: Guess) -> Dual:
        """The description's, but for the slopes of its tables.

        Those are taken over a span of SoC, as an electrode's particles differ in their charge.
        """
        soc, celsius = self.soc(guess)[self.point], self.celsius[self.point]
        span = np.minimum(soc.value, 1 - soc.value).clip(
            typical("spectrum_end_slope_soc"), typical("spectrum_slope_soc")
        )
        low, at, high = (Place(cell, soc + side, celsius) for side in (-span, 0.0, span))
        rest = Linearised(
            cell.template.description,
            {**cell.known, d.SOC: soc, d.CELSIUS: celsius},
            at.read,
            cache(lambda table: (high.read(table) - low.read(table)) / (2 * span)),
        )
        elastance_scale = np.exp(self.elastance(guess))[self.point]
        return dual(rest.impedance(2j * np.pi * self.frequency_hz, elastance_scale))


def thinned(point: OperatingPoint) -> tuple[Floats, Complexes]:
    frequency, ohm = point.result.without_inductance()
    bins = np.round(_PER_DECADE * np.log10(frequency / frequency[-1]))
    kept = np.unique(bins, return_index=True)[1]
    return frequency[kept], ohm[kept]
