"""Spectra as the plots and the report draw them, each with the model's curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import style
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
    checked: CheckedSpectrum | None = None  # a loose spectrum has none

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
    here = [each for each in subject.evidence.spectra if each.temperature_c == chosen]
    return [_against_model(each, subject.model) for each in sorted(here, key=lambda s: s.soc)]


def _chosen_temperature_c(analysis: Analysis, wanted_c: float | None) -> float:
    return nearest_temperature_c((s.temperature_c for s in analysis.evidence.spectra), wanted_c)


def _against_model(each: CheckedSpectrum, model: CellModel) -> Sweep:
    colour, result = style.soc_colour(each.soc), each.result
    frequency = (result or each.spectrum).frequency_hz
    if result is None or not each.is_used:
        measured, none = (result or each.spectrum).impedance_ohm, np.zeros(frequency.size, bool)
        no_curve = frequency[none], measured[none]
        return Sweep(colour, frequency, measured, none, *no_curve, result, each)
    kept = result.kramers_kronig.kept
    hertz = _dense(frequency[kept])
    curve = model.impedance(hertz, each.soc, each.temperature_c)
    return Sweep(colour, frequency, _less_leads(result), kept, hertz, curve, result, each)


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
