"""The high-frequency end: the leads' inductance and the zero crossing."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.points import band_taus, rc_response, relative_system

# w_max L / R of the candidates. With its corner inside the band, an R-L plus an RC of the same
# time constant would be a plain resistor, and the fit could trade one for the other.
_CORNERS = (0.001, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.7, 1.0)
_DECADES_FITTED = 3.0
# An inductance must cut the residual by this much to count, unless the spectrum is inductive.
_REQUIRED_GAIN = 0.7


@dataclass(frozen=True)
class Inductance:
    """A resistor in parallel with an inductor: Z = j w L / (1 + j w tau), with tau = L / R."""

    inductance_h: float = 0.0
    tau_s: float = 0.0

    def impedance(self, frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz
        return np.asarray(s * self.inductance_h / (1 + s * self.tau_s))


def fit_inductance(frequency_hz: Floats, impedance: Complexes) -> Inductance:
    """Fit the R-L together with a passive RC chain, so that it takes nothing from the cell."""
    top = frequency_hz >= frequency_hz[0] / 10**_DECADES_FITTED
    top[:8] = True
    frequency_hz, impedance = frequency_hz[top], impedance[top]
    omega_max = 2 * np.pi * frequency_hz[0]
    taus = band_taus(frequency_hz, 6.0) * 2
    taus = np.concatenate([taus[0] * np.array([0.25, 0.5]), taus, taus[-1] * np.array([2, 6, 30])])
    chain = np.column_stack([np.ones(frequency_hz.size), rc_response(frequency_hz, taus)])
    relative = impedance / np.abs(impedance[0])

    def fit(lead: Inductance) -> tuple[float, Inductance]:
        columns = np.column_stack([lead.impedance(frequency_hz), chain])
        weights, misfit = nnls(*relative_system(columns, relative, np.abs(relative)), maxiter=2000)
        henries = float(weights[0] * lead.inductance_h * np.abs(impedance[0]))
        return misfit, Inductance(henries, lead.tau_s if henries else 0.0)

    fits = [fit(Inductance(1 / omega_max, corner / omega_max)) for corner in _CORNERS]
    lowest = min(misfit for misfit, _ in fits)
    # The first that fits as well as any is the nearest to a plain inductor.
    misfit, lead = next(each for each in fits if each[0] <= 1.05 * lowest + 1e-9)
    if impedance[0].imag > 0 or misfit + 1e-4 < _REQUIRED_GAIN * fit(Inductance())[0]:
        return lead
    return Inductance()


def zero_crossing(impedance: Complexes) -> float | None:
    """The real part where the spectrum turns from inductive to capacitive, if it does."""
    capacitive = np.flatnonzero(impedance.imag <= 0)
    if not capacitive.size or capacitive[0] == 0:
        return None
    above, below = impedance[capacitive[0] - 1 : capacitive[0] + 1]
    return float(above.real + (below.real - above.real) * above.imag / (above.imag - below.imag))
