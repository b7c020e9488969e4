"""What an estimator sees of a spectrum: R(tau), the SoC and the temperature.

R(tau) is R0 plus the DRT's integral up to tau, so the resistance that a pulse of about that length
meets. Unlike a list of peaks, it stays smooth where peaks merge or split.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_type
from eis2mod_pybamm._progress import tracked
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.spectra.analysis import drt
from eis2mod_pybamm.spectra.distribution import LN_TAU_STEP

_SAMPLES_PER_DECADE = 2  # a DRT parts two processes only if they are about this far apart
_SHORT_SHARE = 0.1  # of the spectra may fall short of the common band, and not narrow it for all
_BAND_SLACK = 2.0  # in frequency: about the width of a DRT's sharpest peak
_SAME_END = 1.1  # in frequency: instruments round their grids


@dataclass(frozen=True, eq=False)
class Curve:
    """A spectrum's R(tau) from `band_hz`, low to high. Both are empty if it has no DRT."""

    ln_tau: Floats
    resistance_ohm: Floats
    band_hz: Floats
    fault: str = ""

    def features(self, tau_s: Floats) -> Floats:
        if not self.ln_tau.size:
            return np.full(tau_s.size, np.nan)
        return np.asarray(np.log(np.interp(np.log(tau_s), self.ln_tau, self.resistance_ohm)))

    def objection(self, tau_s: Floats) -> str:
        """Why its features at these time constants cannot be trusted, if there is a reason."""
        if self.fault:
            return self.fault
        (low, high), (lowest, highest) = self.band_hz, 1 / (2 * np.pi * tau_s[[-1, 0]])
        if low <= lowest * _BAND_SLACK and high >= highest / _BAND_SLACK:
            return ""
        return (
            f"its usable band, {low:.3g} to {high:.5g} Hz, is short of the "
            f"{lowest:.3g} to {highest:.5g} Hz trained on"
        )


# A spectrum cannot change, so a loop that leaves out each cell in turn needs each DRT only once.
_CURVES: WeakKeyDictionary[Spectrum, dict[tuple[bytes, float], Curve]] = WeakKeyDictionary()


def spectra_in(given: Spectrum | Iterable[Spectrum]) -> list[Spectrum]:
    wanted = "a Spectrum or a list of them, such as read_spectra(path)"
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [checked_type(given, Spectrum, wanted)]
    return [checked_type(each, Spectrum, wanted) for each in given]


def name_of(spectra: Sequence[Spectrum], index: int) -> str:
    """A spectrum's source, or its place in the list if it has none."""
    source = spectra[index].source
    return f"spectra[{index}]" if source == Spectrum.source else source


def curves_of(spectra: Sequence[Spectrum], band_hz: Floats, limit_percent: float) -> list[Curve]:
    """Each is cut to the band first, as a DRT's ends depend on how far the points reach."""
    curves = []
    for spectrum in tracked(spectra, "spectra"):
        frequency = spectrum.frequency_hz
        kept = (frequency >= band_hz[0] / _SAME_END) & (frequency <= band_hz[1] * _SAME_END)
        known, key = _CURVES.setdefault(spectrum, {}), (kept.tobytes(), limit_percent)
        if key not in known:
            known[key] = _curve(
                Spectrum(frequency[kept], spectrum.impedance_ohm[kept]), limit_percent
            )
        curves.append(known[key])
    return curves


def _curve(spectrum: Spectrum, limit_percent: float) -> Curve:
    def gist(message: str) -> str:
        return message.removeprefix(f"{spectrum.source}: ").split(". ")[0].rstrip(".")

    nothing = np.empty(0)
    try:
        result = drt(spectrum, max_residual_percent=limit_percent)
    except Eis2modError as error:
        return Curve(nothing, nothing, nothing, f"in the band trained on, {gist(str(error))}")
    whole = result.distribution
    resistance = whole.r0_ohm + np.cumsum(whole.gamma_ohm) * LN_TAU_STEP
    # With no resistance at all at the fast end, there would be no logarithm.
    resistance = np.maximum(resistance, 1e-3 * np.abs(result.impedance_ohm).min())
    fault = "" if result.is_valid else gist(next(n.message for n in result.notes if n.warning))
    return Curve(np.log(whole.tau_s), resistance, result.without_inductance()[0][[-1, 0]], fault)


def common_band(frequencies_hz: Iterable[Floats]) -> Floats:
    """The lowest and the highest frequency that nearly all of these reach."""
    low, high = np.array([(each.min(), each.max()) for each in frequencies_hz]).T
    lowest = np.quantile(low, 1 - _SHORT_SHARE, method="higher")
    highest = np.quantile(high, _SHORT_SHARE, method="lower")
    if highest < 10 * lowest:
        raise Eis2modError(
            f"The spectra share no decade of frequency: some end at {highest:.3g} Hz, and others "
            f"start at {lowest:.3g} Hz. Give spectra that were measured over one band."
        )
    return np.array([lowest, highest])


def time_constants(band_hz: Floats) -> Floats:
    count = round(_SAMPLES_PER_DECADE * np.log10(band_hz[1] / band_hz[0])) + 1
    return np.asarray(1 / (2 * np.pi * np.geomspace(band_hz[1], band_hz[0], count)))


def conditions_of(spectra: Sequence[Spectrum]) -> Floats:
    """A row of SoC and temperature for each, with NaN for what it does not carry."""
    limits = (
        ("soc", -0.1, 1.1, "Give a share from 0 to 1, not percent."),
        ("temperature_c", -80.0, 150.0, "Give degrees Celsius, not kelvin."),
    )
    found = np.full((len(spectra), 2), np.nan)
    for row, spectrum in enumerate(spectra):
        for column, (key, low, high, hint) in enumerate(limits):
            value = getattr(spectrum, key)
            if value is not None and not (isinstance(value, float) and np.isnan(value)):
                name = f"{name_of(spectra, row)}: {key}"
                found[row, column] = finite_number(value, name, low, high, hint)
    return found
