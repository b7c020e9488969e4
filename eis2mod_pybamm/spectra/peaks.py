"""The peaks of a DRT, with overlapping ones told apart by a fit of Gaussians in ln tau."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.spectra.distribution import LN_TAU_STEP

_MIN_PROMINENCE = 0.1  # of a maximum's own height
_RIPPLE = 0.003  # of |Z| or of the tallest peak: what noise alone puts into gamma
_MIN_SHOULDER = 0.25  # -gamma'' / gamma, with ln tau as the axis
_MIN_SEPARATION = 0.9  # in ln tau; a DRT does not resolve closer processes
_MAX_SHIFT = 0.4
_WIDTHS = (0.1, 1.8)


@dataclass(frozen=True)
class Peak:
    """One process: R from the area and tau from the maximum. `width` is sigma in ln tau."""

    resistance_ohm: float
    tau_s: float
    width: float

    @property
    def capacitance_f(self) -> float:
        """Eq. 13 of the paper."""
        return self.tau_s / self.resistance_ohm


def separate_peaks(
    tau_s: Floats, gamma: Floats, modulus: Floats
) -> tuple[tuple[Peak, ...], Floats]:
    """The peaks from fast to slow, and each one's part of gamma as a row.

    The parts add up to gamma, so the tails that a Gaussian misses are not lost. `modulus` is |Z| at
    1 / tau: a peak that holds under 0.5 % of it is lost in the noise and goes to its neighbours.
    """
    x = np.log(tau_s)
    seeds = _seeds(x, gamma, modulus)
    if not seeds.size:
        return (), np.empty((0, gamma.size))
    log_height, centre, width = _fit_gaussians(x, gamma / gamma.max(), seeds)
    while True:
        # The heavy tail hands far-off remnants to the nearest peak, not to the widest.
        shapes = np.exp(log_height) * (1 + ((x - centre) / width) ** 2 / 12) ** -6.5
        parts = gamma * shapes / shapes.sum(axis=0)
        area = parts.sum(axis=1) * LN_TAU_STEP
        share = area / np.interp(centre[:, 0], x, modulus)
        if share.min() >= 0.005 or area.size == 1:
            break
        log_height, centre, width = np.delete([log_height, centre, width], share.argmin(), axis=1)
    peaks = zip(area.tolist(), np.exp(centre[:, 0]).tolist(), width[:, 0].tolist(), strict=True)
    return tuple(Peak(*values) for values in peaks), parts


def _seeds(x: Floats, gamma: Floats, modulus: Floats) -> np.ndarray:
    """Indices of the maxima, and of the shoulders that stand clear of them."""
    noise = np.maximum(_RIPPLE * modulus, _RIPPLE * gamma.max())
    needed = np.maximum(_MIN_PROMINENCE * gamma, noise)
    maxima = np.array([n for n in _maxima(gamma) if _prominence(gamma, n) >= needed[n]], dtype=int)
    bend = -np.gradient(np.gradient(gamma, LN_TAU_STEP), LN_TAU_STEP)
    shoulders = _maxima(bend)
    shoulders = shoulders[((bend >= _MIN_SHOULDER * gamma) & (gamma >= 5 * noise))[shoulders]]
    seeds: list[int] = []
    for group in (maxima, shoulders):
        for index in group[np.argsort(-gamma[group])]:
            if all(abs(x[index] - x[seed]) >= _MIN_SEPARATION for seed in seeds):
                seeds.append(index)
    return np.sort(np.array(seeds, dtype=int))


def _maxima(values: Floats) -> np.ndarray:
    # Not scipy.signal.find_peaks: importing that takes as long as all the DRTs of a campaign.
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def _prominence(values: Floats, index: int) -> float:
    """The drop, on the side where it is smaller, before the curve gets higher than at `index`."""
    sides = values[index::-1], values[index:]
    lows = [side[np.maximum.accumulate(side) <= values[index]].min() for side in sides]
    return float(values[index] - max(lows))


def _fit_gaussians(x: Floats, gamma: Floats, seeds: np.ndarray) -> Floats:
    """ln height, centre and width, each as a column. tanh keeps the last two within bounds."""
    middle, half_range = np.log(_WIDTHS).mean(), np.ptp(np.log(_WIDTHS)) / 2
    weight = 1 / np.sqrt(gamma + 0.02)  # so that small peaks count beside tall ones
    start = np.concatenate([np.log(gamma[seeds]), np.zeros(2 * seeds.size)])
    anchor = 0.02 * np.eye(start.size)

    def unpack(free: Floats) -> Floats:
        log_height, shift, spread = free.reshape(3, -1, 1)
        centre = x[seeds, None] + _MAX_SHIFT * np.tanh(shift)
        width = np.exp(middle + half_range * np.tanh(spread))
        return np.array([np.minimum(log_height, 5.0), centre, width])

    def residual(free: Floats) -> Floats:
        log_height, centre, width = unpack(free)
        curves = np.exp(log_height - 0.5 * np.minimum(((x - centre) / width) ** 2, 100.0))
        return np.concatenate([(curves.sum(axis=0) - gamma) * weight, anchor @ (free - start)])

    def jacobian(free: Floats) -> Floats:
        log_height, centre, width = unpack(free)
        _, shift, spread = 1 - np.tanh(free.reshape(3, -1, 1)) ** 2
        z = (x - centre) / width
        curves = np.exp(log_height - 0.5 * np.minimum(z**2, 100.0)) * weight
        by_centre, by_width = z / width * _MAX_SHIFT * shift, z**2 * half_range * spread
        return np.hstack([np.vstack([curves, curves * by_centre, curves * by_width]), anchor])

    fit = leastsq(residual, start, Dfun=jacobian, col_deriv=True, ftol=1e-4, full_output=True)
    return unpack(fit[0])
