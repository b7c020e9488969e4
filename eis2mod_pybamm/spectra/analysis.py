"""`drt`: from one measured spectrum to its peaks."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Complexes, Floats, finite_array, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.spectra import kramers_kronig
from eis2mod_pybamm.spectra.distribution import LN_TAU_STEP, Distribution, Regularisation, solve
from eis2mod_pybamm.spectra.inductance import Inductance, fit_inductance, zero_crossing
from eis2mod_pybamm.spectra.kramers_kronig import KramersKronig
from eis2mod_pybamm.spectra.notes import spectrum_notes
from eis2mod_pybamm.spectra.peaks import Peak
from eis2mod_pybamm.spectra.placing import placed_peaks
from eis2mod_pybamm.spectra.points import ordered_points, rms_percent

_RULES = ("evidence", "l-curve")
_PAST_THE_CROSSING = 5  # points


@dataclass(frozen=True, eq=False, repr=False)
class DrtResult:
    """A spectrum as R0, a series capacitor, the leads' inductance and a DRT.

    The DRT is `gamma_ohm` over `tau_s`. `r0_ohm` and the peaks' resistances add up to the whole.

    Attributes
    ----------
    frequency_hz
        The measured frequencies in Hz, from high to low.
    impedance_ohm
        The measured impedance in complex ohms, with repeats of a frequency averaged.
    kramers_kronig
        The outcome of that test. Its `kept` marks the points that were used.
    zero_crossing_ohm
        The real part where the measured spectrum turns capacitive, in ohms, or None if it never
        crosses. It includes some of the fastest peak.
    peaks
        From fast to slow. Each has `resistance_ohm`, `tau_s`, `capacitance_f`, and its `width` in
        ln tau.
    peak_gamma_ohm
        A row per peak. The rows add up to `gamma_ohm`.
    residual_percent
        The RMS misfit over the points that were kept, in per cent of the modulus.
    is_valid
        Whether the spectrum passed the Kramers-Kronig test, and RC elements explain it.
    notes
        What was left out, and why the spectrum is not valid if it is not.
    leads
        Internal. Use `inductance_h`.
    distribution
        Internal. Use `tau_s` and `gamma_ohm`.
    unplaced_gamma_ohm
        Internal. The part of the distribution that counts in `r0_ohm`.
    """

    frequency_hz: Floats
    impedance_ohm: Complexes
    kramers_kronig: KramersKronig
    zero_crossing_ohm: float | None
    peaks: tuple[Peak, ...]
    peak_gamma_ohm: Floats
    residual_percent: float
    is_valid: bool
    notes: tuple[Note, ...]
    leads: Inductance
    distribution: Distribution
    unplaced_gamma_ohm: Floats | float = 0.0

    @property
    def tau_s(self) -> Floats:
        """The time constants at which the DRT is given, in seconds."""
        return self.distribution.tau_s

    @property
    def gamma_ohm(self) -> Floats:
        """The DRT at each of `tau_s`, in ohms per unit of ln tau."""
        return np.maximum(self.distribution.gamma_ohm - self.unplaced_gamma_ohm, 0.0)

    @property
    def r0_ohm(self) -> float:
        """The series resistance in ohms, with any arc that is too fast to be placed."""
        return self.distribution.r0_ohm + float(np.sum(self.unplaced_gamma_ohm) * LN_TAU_STEP)

    @property
    def series_capacitance_f(self) -> float:
        """The capacitive tail in farads, or infinity where the spectrum shows none."""
        elastance = self.distribution.elastance_per_f
        return 1 / elastance if elastance else np.inf

    @property
    def inductance_h(self) -> float:
        """The leads' inductance near the highest frequency, in henries."""
        return self.leads.inductance_h

    @property
    def regularisation(self) -> float:
        """The lambda that was used."""
        return self.distribution.scan.chosen

    def impedance(self, frequency_hz: ArrayLike) -> Complexes:
        """The fitted impedance, with the inductance.

        Parameters
        ----------
        frequency_hz
            One or more frequencies, in Hz.

        Returns
        -------
        numpy.ndarray
            Complex ohms at each frequency. Capacitive is a negative imaginary part.
        """
        frequency = np.atleast_1d(finite_array(frequency_hz, "frequency_hz"))
        return self.distribution.impedance(frequency) + self.leads.impedance(frequency)

    def without_inductance(self) -> tuple[Floats, Complexes]:
        """The points that the DRT was fitted to.

        Returns
        -------
        tuple
            The frequencies that were kept, in Hz, and the measured impedance there less the leads',
            in complex ohms.
        """
        kept = self.kramers_kronig.kept
        frequency = self.frequency_hz[kept]
        return frequency, self.impedance_ohm[kept] - self.leads.impedance(frequency)

    def __repr__(self) -> str:
        peaks = ", ".join(f"{p.resistance_ohm:.3g} ohm at {p.tau_s:.3g} s" for p in self.peaks)
        return f"<DrtResult: R0 {self.r0_ohm:.4g} ohm; {peaks or 'no peaks'}>"


@one_blas_thread()
def drt(
    spectrum: Spectrum,
    *,
    regularisation: Regularisation = "evidence",
    max_residual_percent: float = 1.0,
) -> DrtResult:
    """Check a spectrum, remove its inductance, and find its DRT and peaks.

    The distribution of relaxation times (DRT) shows how the resistance is spread over time
    constants. Each of its peaks stands for a process in the cell.

    Parameters
    ----------
    spectrum
        One spectrum, such as `read_spectra(path)[0]`.
    regularisation
        How much to smooth the DRT. It is a lambda above zero, "l-curve" for the paper's rule, or
        "evidence" for the most likely lambda, with a penalty that adapts to the peaks.
    max_residual_percent
        The Kramers-Kronig criterion: the largest misfit of a point, in per cent of its modulus.

    Returns
    -------
    DrtResult
        A spectrum that fails a check still gets one, with `is_valid` false and a note that says
        why.
    """
    if not isinstance(spectrum, Spectrum):
        raise Eis2modError("drt takes one Spectrum, such as read_spectra(path)[0].")
    if not isinstance(regularisation, str):
        regularisation = positive_number(regularisation, "lambda")
    else:
        checked_choice(regularisation, _RULES, f"Unknown regularisation '{regularisation}'")
    limit = positive_number(max_residual_percent, "max_residual_percent")

    frequency, impedance = ordered_points(spectrum)
    check = kramers_kronig.check(frequency, impedance, limit)
    while True:
        band, measured = frequency[check.kept], impedance[check.kept]
        leads = fit_inductance(band, measured)
        corrected = measured - leads.impedance(band)
        solved = partial(solve, band, corrected, regularisation, leads.noise_floor)
        distribution = solved()
        residual = (corrected - distribution.impedance(band)) / np.abs(measured)
        unexplained = _unexplained(band, measured, residual, limit, check.passed)
        shorter = _shortened(check, measured, residual) if unexplained and check.passed else None
        if shorter is None:
            break
        check = shorter

    placed = placed_peaks(band, corrected, distribution, solved)
    if placed.distribution is not distribution:
        residual = (corrected - placed.distribution.impedance(band)) / np.abs(measured)
    notes = _check_notes(spectrum.source, frequency, check)
    if unexplained:
        notes.append(Note(f"{spectrum.source}: {unexplained[0]}.", unexplained[1], warning=True))
    elif check.passed:
        causal = kramers_kronig.kept_residual(check, frequency, impedance)
        notes += spectrum_notes(spectrum.source, band, corrected, placed, (residual, causal))
    return DrtResult(
        frequency_hz=frequency,
        impedance_ohm=impedance,
        kramers_kronig=check,
        zero_crossing_ohm=zero_crossing(measured),
        peaks=placed.peaks,
        peak_gamma_ohm=placed.parts,
        residual_percent=rms_percent(residual),
        is_valid=check.passed and not unexplained,
        notes=tuple(notes),
        leads=leads,
        distribution=placed.distribution,
        unplaced_gamma_ohm=placed.unplaced,
    )


def _shortened(
    check: KramersKronig, measured: Complexes, residual: Complexes
) -> KramersKronig | None:
    """One point less at the end that the DRT misses, where that has an innocent cause."""
    inductive = int(np.argmax(measured.imag <= 0))
    if inductive and np.argmax(np.abs(residual)) < inductive + _PAST_THE_CROSSING:
        return kramers_kronig.without_fastest_point(check)  # leads that no inductor explains
    # The test's free signs absorb the start of a drift, which passive elements do not.
    return kramers_kronig.trimmed_further(check)


def _check_notes(source: str, frequency_hz: Floats, check: KramersKronig) -> list[Note]:
    if not check.finding:
        return []
    if not check.passed:
        advice = "Measure again after a longer rest, or raise max_residual_percent."
        return [Note(f"{source}: {check.finding}.", advice, warning=True)]
    cuts = kramers_kronig.describe_cuts(frequency_hz, check.kept)
    if not cuts:
        return [Note(f"{source}: {check.finding}.", gist="{count} spectra scatter, but were kept.")]
    gist = "{count} spectra lost some points that drift, stray or belong to the leads."
    return [Note(f"{source}: {check.finding}; left out {cuts}.", gist=gist)]


def _unexplained(
    frequency_hz: Floats, measured: Complexes, residual: Complexes, limit: float, is_causal: bool
) -> tuple[str, str] | None:
    """Why no RC circuit explains the spectrum and what to do, or None if one does."""
    # Averaging three neighbours tells a shape that is missed from scatter.
    misfit = 100 * np.abs(np.convolve(residual, np.ones(3) / 3, "valid"))
    if misfit.max() <= 3 * limit and rms_percent(residual) <= 2 * limit:
        return None
    phase = np.angle(measured)
    slow_half = phase[phase.size // 2 :]
    if not is_causal and np.median(slow_half) > 0:
        return (
            "the imaginary part is positive at low frequency, where a cell is capacitive",
            "Check whether the file holds Im or -Im.",
        )
    if not is_causal:
        return None
    worst = frequency_hz[np.argmax(misfit) + 1]
    turns_back = measured.real[-1] < (1 - limit / 100) * measured.real[phase.size // 2 :].max()
    cause = (
        ", as with a low-frequency inductive loop or a drift"
        if turns_back or slow_half.max() > 0
        else ""
    )
    return (
        f"no RC circuit explains this spectrum: the DRT misses it by {misfit.max():.1f} % near "
        f"{worst:.3g} Hz{cause}",
        "Its peaks mean little. Check the wiring and the rest before the sweep, or cut that range.",
    )
