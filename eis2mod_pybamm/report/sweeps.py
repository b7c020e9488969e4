"""Spectra as the plots and the report draw them, each with the model's curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.framing import is_near, is_no_spike
from eis2mod_pybamm.report.subjects import checked_analysis, checked_points, nearest_temperature_c
from eis2mod_pybamm.spectra.analysis import DrtResult

_CURVE_POINTS = 200
_PAST_THE_ARCS = 10.0  # times the slowest arc's tau
FAR_LARGER = 2.5  # times the median size: the others would fill under a sixth of the plot


@dataclass(frozen=True, eq=False)
class Sweep:
    """One spectrum as it is drawn. A dropped one has no point kept and an empty curve."""

    colour: str
    frequency_hz: Floats
    impedance_ohm: Complexes
    kept: NDArray[np.bool_]
    curve_hz: Floats
    curve_ohm: Complexes
    result: DrtResult | None
    source: str = ""
    soc: float | None = None  # a loose spectrum has none
    residual_percent: float | None = None  # nor has a dropped one this
    is_far: bool = False  # much larger than the usual spectrum, or well away from it

    @property
    def part(self) -> float | None:
        return None if self.soc is None else round(self.soc, 2)

    def named(self, name: str) -> str:
        return name if self.soc is None else f"{name}, SoC {self.soc:.2f}"

    @property
    def in_frame(self) -> NDArray[np.bool_]:
        """The points that were kept, and those that were left out but lie near them."""
        ohm, kept = self.impedance_ohm, self.kept
        if not kept.any():
            return is_no_spike(ohm.real) & is_no_spike(ohm.imag)
        return is_near(ohm.real, ohm.real[kept]) & is_near(ohm.imag, ohm.imag[kept])

    @property
    def test_percent(self) -> Floats:
        """The larger of the real and the imaginary Kramers-Kronig residual, which is judged."""
        if self.result is None:
            return np.full(self.frequency_hz.size, np.nan)
        residual = 100 * self.result.kramers_kronig.residual
        return np.where(abs(residual.real) >= abs(residual.imag), residual.real, residual.imag)


def sweeps_of(subject: Analysis | DrtResult, temperature_c: float | None) -> list[Sweep]:
    if isinstance(subject, DrtResult):
        hertz = _dense(subject.frequency_hz[subject.kramers_kronig.kept])
        points = subject.frequency_hz, _less_leads(subject), subject.kramers_kronig.kept
        return [Sweep(style.BLUE, *points, hertz, subject.distribution.impedance(hertz), subject)]
    chosen = _chosen_temperature_c(checked_analysis(subject), temperature_c)
    here = spectra_at(subject, chosen)[::-1]
    return with_far_ones_marked([_against_model(*pair, subject.model) for pair in here])


def with_far_ones_marked(sweeps: Sequence[Sweep], lowest_hz: float = 0.0) -> list[Sweep]:
    used = {s: s.impedance_ohm[s.kept & (s.frequency_hz >= lowest_hz)] for s in sweeps}
    if not (used := {each: ohm for each, ohm in used.items() if ohm.size}):
        return list(sweeps)
    start = median_low(ohm.real.min() for ohm in used.values())
    reach = {each: np.abs(ohm - start).max() for each, ohm in used.items()}
    usual = median_low(reach.values())  # so that of two spectra the larger may be far
    return [replace(each, is_far=bool(reach.get(each, 0) > FAR_LARGER * usual)) for each in sweeps]


def spectra_at(
    analysis: Analysis, temperature_c: float
) -> list[tuple[CheckedSpectrum, float | None]]:
    """Each spectrum with its residual against the model, from full to empty."""
    pairs = zip(analysis.evidence.spectra, analysis.residuals_percent, strict=True)
    here = [pair for pair in pairs if pair[0].temperature_c == temperature_c]
    return sorted(here, key=lambda pair: -pair[0].soc)


def _chosen_temperature_c(analysis: Analysis, wanted_c: float | None) -> float:
    return nearest_temperature_c((s.temperature_c for s in analysis.evidence.spectra), wanted_c)


def _against_model(each: CheckedSpectrum, miss: float | None, model: CellModel) -> Sweep:
    colour, result = style.soc_colour(each.soc), each.result
    about = each.spectrum.source, each.soc, miss
    frequency = (result or each.spectrum).frequency_hz
    if result is None or not each.is_used:
        ohm, none = (result or each.spectrum).impedance_ohm, np.zeros(frequency.size, bool)
        return Sweep(colour, frequency, ohm, none, frequency[none], ohm[none], result, *about)
    kept = result.kramers_kronig.kept
    hertz = _dense(frequency[kept])
    curve = model.impedance(hertz, each.soc, each.temperature_c)
    return Sweep(colour, frequency, _less_leads(result), kept, hertz, curve, result, *about)


def _less_leads(result: DrtResult) -> Complexes:
    return result.impedance_ohm - result.leads.impedance(result.frequency_hz)


def _dense(frequency_hz: Floats) -> Floats:
    return np.geomspace(frequency_hz[0], frequency_hz[-1], _CURVE_POINTS)


def end_of_arcs_hz(subject: Analysis | DrtResult, temperature_c: float | None) -> float:
    if isinstance(subject, DrtResult):
        arcs = [peak.tau_s for peak in subject.peaks if peak.tau_s < typical("diffusion_tau_s") / 4]
        slowest_s = max(arcs, default=typical("diffusion_tau_s"))
    elif not subject.evidence.points:
        slowest_s = typical("diffusion_tau_s")
    else:
        evidence = subject.evidence
        chosen = _chosen_temperature_c(subject, temperature_c)
        distance = np.abs([point.temperature_c - chosen for point in evidence.points])
        slowest_s = float(np.median(evidence.tracks.tau_s[distance == distance.min(), -1]))
    return 1 / (2 * np.pi * _PAST_THE_ARCS * slowest_s)


def used_spectra(analysis: Analysis) -> list[tuple[CheckedSpectrum, float]]:
    """Each with its residual against the model, in the order of temperature and then SoC."""
    checked_points(analysis)
    pairs = zip(analysis.evidence.spectra, analysis.residuals_percent, strict=True)
    used = [(each, miss) for each, miss in pairs if miss is not None]
    return sorted(used, key=lambda pair: (pair[0].temperature_c, pair[0].soc, pair[1]))
