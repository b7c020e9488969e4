"""The high-frequency end: the leads' inductance and the zero crossing.

An R-L and an RC element of one time constant add up to a plain resistor. So a fit that is free to
use both can move any part of R0 into a peak that does not exist. Two rules prevent that: lowering
R0 has a price, and RC elements beyond the band are used only where the data ask for them.

On computed spectra with 0.1 % noise, an ideal arc with its top at twice the highest frequency is
still found beside a plain inductor. Strongly fractional leads beside a broad arc raise R0 by up to
6 %.
"""

from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.points import MISFIT_FLOOR, Mask, priced_nnls, relative_system

# Each shape is u^exponent / (1 + corner u), with u = j w / w_max: an inductor, inductors with a
# resistor across them (eddy currents), and fractional ones down to the skin effect's root.
_CORNERS = (0.0, 0.1, 0.17, 0.25, 0.35, 0.5, 0.7, 1.0, 1.5, 2.2, 3.3)
_EXPONENTS = (0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5)
_SHAPES = np.array([(1.0, each) for each in _CORNERS] + [(each, 0.0) for each in _EXPONENTS]).T
_DECADES_FITTED = 3.0
_CHAIN_DECADES = (-0.6, 1.5)  # of w tau, beyond the fitted band's two ends
_CHAIN_PER_DECADE = 10
# Lowering R0 by this share costs one unit of chi-squared. At 0.01, computed spectra of plain RC
# circuits began to show a peak too many.
_TAKEN_PER_CHI_SQUARED = 0.003
# The least noise in that chi-squared, of |Z|: the DRTs of measured cells miss by 0.2 to 0.4 %.
_ACCURACY = 0.002
# Losses are never taken off exactly. With a lower floor, what was left of them split depressed arcs
# in computed spectra without noise.
_NOISE_FLOOR_PER_LOSS = 0.015
# The misfit must fall to this share for an inductance to count, unless the spectrum is inductive.
_GAIN_OF_LEADS = 0.7
# The same for RC elements beyond the band. Range switches and noise alone brought it to 0.85 at
# the lowest, in 1,255 measured spectra of two cell types.
_GAIN_BEYOND_THE_BAND = 0.8
_AS_GOOD = 1.03  # about two standard deviations, for 30 frequencies


@dataclass(frozen=True)
class Inductance:
    """The leads and the cell's windings, as a sum of inductors with losses.

    Near the highest frequency they act like an inductor of `inductance_h` with a resistor across
    it, and `tau_s` is that L / R.
    """

    highest_hz: float = 1.0
    weights_ohm: tuple[float, ...] = (0.0,) * _SHAPES.shape[1]
    noise_floor: float = 0.0  # the share of |Z| that taking off these leads may leave

    def impedance(self, frequency_hz: Floats) -> Complexes:
        return np.asarray(_shapes(frequency_hz / self.highest_hz) @ self.weights_ohm)

    @property
    def inductance_h(self) -> float:
        top = self._at_highest()
        return abs(top) ** 2 / top.imag / (2 * np.pi * self.highest_hz) if top else 0.0

    @property
    def tau_s(self) -> float:
        top = self._at_highest()
        return top.real / top.imag / (2 * np.pi * self.highest_hz) if top else 0.0

    def _at_highest(self) -> complex:
        return complex(self.impedance(np.array([self.highest_hz]))[0])


def _shapes(relative_frequency: Floats) -> Complexes:
    u = 1j * np.asarray(relative_frequency)[..., None]
    return np.asarray(u ** _SHAPES[0] / (1 + _SHAPES[1] * u))


def fit_inductance(frequency_hz: Floats, impedance: Complexes) -> Inductance:
    """Fit the leads together with a passive RC chain, so that they take nothing from the cell."""
    top = frequency_hz >= frequency_hz[0] / 10**_DECADES_FITTED
    top[:8] = True
    relative_frequency, scale = frequency_hz[top] / frequency_hz[0], np.abs(impedance[top]).min()
    first, last = _CHAIN_DECADES[0], _CHAIN_DECADES[1] - np.log10(relative_frequency[-1])
    steps = np.arange(round(first * _CHAIN_PER_DECADE), last * _CHAIN_PER_DECADE)
    taus = np.append(0.0, 10 ** (steps / _CHAIN_PER_DECADE))  # times w_max; the first is R0
    leads = _shapes(relative_frequency)
    columns = np.hstack([leads, 1 / (1 + 1j * np.outer(relative_frequency, taus))])
    relative = impedance[top] / scale
    matrix, vector = relative_system(columns, relative, np.abs(relative))
    # Each column's time constant; the leads have none.
    tau = np.append(np.full(leads.shape[1], np.nan), taus)
    is_lead, is_ohmic = np.isnan(tau), tau == 0
    is_plain_inductor = np.arange(tau.size) == 0

    def fit(used: Mask, fastest: float = 0.0, price: Floats | float = 0.0) -> tuple[float, Floats]:
        """The misfit with its price, and the weights, of these leads, R0 and the chain."""
        used = used | is_ohmic | (tau >= fastest)
        weights = np.zeros(tau.size)
        weights[used] = priced_nnls(matrix[:, used], vector, np.broadcast_to(price, tau.size)[used])
        cost = np.sum((matrix @ weights - vector) ** 2) + np.sum(price * weights)
        return float(np.sqrt(cost / vector.size + MISFIT_FLOOR**2)), weights

    noise = fit(is_lead)[0]
    if impedance[0].imag <= 0 and noise > _GAIN_OF_LEADS * fit(is_ohmic)[0]:
        return Inductance()
    # At the highest frequency, the real part of every other element is taken from R0.
    taken = np.where(is_ohmic, 0.0, columns[0].real)
    price = taken * max(noise, _ACCURACY) ** 2 / _TAKEN_PER_CHI_SQUARED
    lossy, plain = fit(is_lead, 1.0, price), fit(is_plain_inductor, 1.0, price)
    cost, weights = plain if plain[0] <= _AS_GOOD * lossy[0] else lossy
    best = fit(is_plain_inductor)[0]
    if best < cost and best < _GAIN_BEYOND_THE_BAND * fit(is_plain_inductor, 1.0)[0]:
        reaches = (fit(is_plain_inductor, each) for each in taus[taus < 1][::-1])
        weights = next(found for misfit, found in reaches if misfit <= _AS_GOOD * best)
    noise_floor = min(_NOISE_FLOOR_PER_LOSS * float(leads[0].real @ weights[is_lead]), _ACCURACY)
    return Inductance(
        float(frequency_hz[0]), tuple((scale * weights[is_lead]).tolist()), noise_floor
    )


def zero_crossing(impedance: Complexes) -> float | None:
    """The real part where the spectrum turns from inductive to capacitive, if it does."""
    capacitive = np.flatnonzero(impedance.imag <= 0)
    if not capacitive.size or capacitive[0] == 0:
        return None
    above, below = impedance[capacitive[0] - 1 : capacitive[0] + 1]
    return float(above.real + (below.real - above.real) * above.imag / (above.imag - below.imag))
