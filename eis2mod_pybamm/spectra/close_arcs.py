"""Peaks that may be two arcs, closer than a DRT resolves.

Two ideal arcs a factor of 2 apart give one peak, as does one slightly depressed arc. The peak's own
impedance is fitted both ways, and with one ideal arc.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import leastsq

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.distribution import Distribution
from eis2mod_pybamm.spectra.peaks import Peak
from eis2mod_pybamm.spectra.points import MISFIT_FLOOR

# In ln tau. One ideal arc gives 0.2, and two that are further apart give two peaks.
_WIDTHS = (0.23, 0.7)
_DECADES_FITTED = 1.5  # to each side
_LEAST_POINTS = 10
_LEAST_SHARE = 0.1  # of |Z| at the peak; a smaller one's shape is lost in the noise
_GAIN = 0.7  # two arcs must cut the misfit of one to this share
_AS_GOOD = 1.1
_LEAST_PART = 0.1
_MOST_FLANK, _LEAST_REACH = 0.1, 1.3  # of the peak's height, at that distance in ln tau


def two_arcs(
    peak: Peak, part: Floats, distribution: Distribution, frequency_hz: Floats, impedance: Complexes
) -> tuple[Peak, Peak] | None:
    """Two ideal arcs that explain a peak, whose gamma is `part`, if one does not."""
    u = 2j * np.pi * frequency_hz * peak.tau_s
    near = np.abs(np.log10(np.abs(u))) <= _DECADES_FITTED
    is_inside = abs(u[-1]) < 0.3 and abs(u[0]) > 3 and near.sum() >= _LEAST_POINTS
    if not (is_inside and _WIDTHS[0] < peak.width < _WIDTHS[1] and _is_alone(peak, distribution)):
        return None
    u, weight = u[near], peak.resistance_ohm / np.abs(impedance[near])
    if np.median(weight) < _LEAST_SHARE:
        return None
    others = replace(distribution, gamma_ohm=distribution.gamma_ohm - part)
    own = (impedance[near] - others.impedance(frequency_hz[near])) / peak.resistance_ohm

    def fit(shape: Callable[[Floats], Complexes], *start: float) -> tuple[float, Floats]:
        def residual(free: Floats) -> Floats:  # the first is an offset, for R0 and the neighbours
            relative = (free[0] + shape(free[1:].clip(-5, 5)) - own) * weight
            return np.concatenate([relative.real, relative.imag])

        best = leastsq(residual, np.array([0.0, *start]), ftol=1e-3, full_output=True)[0]
        return float(np.sqrt(np.mean(residual(best) ** 2) + MISFIT_FLOOR**2)), best[1:].clip(-5, 5)

    def arc(free: Floats, exponent: float = 1.0) -> Complexes:
        return np.asarray(free[0] / (1 + (u * np.exp(free[1])) ** exponent))

    spread = np.sqrt(peak.width**2 - 0.2**2)
    misfit, found = fit(lambda free: arc(free) + arc(free[2:]), 0.5, -spread, 0.5, spread)
    if found[::2].min() < _LEAST_PART or misfit > _GAIN * fit(arc, 1.0, 0.0)[0]:
        return None
    if misfit > _AS_GOOD * fit(lambda free: arc(free, free[2]), 1.0, 0.0, 0.95)[0]:
        return None
    fast, slow = (
        Peak(float(share * peak.resistance_ohm), float(np.exp(shift) * peak.tau_s), 0.0)
        for share, shift in sorted(found.reshape(2, 2).tolist(), key=lambda each: each[1])
    )
    return fast, slow


def _is_alone(peak: Peak, distribution: Distribution) -> bool:
    """Where peaks overlap, the shape of each is more the DRT's choice than the data's."""
    places = np.log(peak.tau_s) + max(3 * peak.width, _LEAST_REACH) * np.array([-1, 0, 1])
    before, top, after = np.interp(places, np.log(distribution.tau_s), distribution.gamma_ohm)
    return bool(max(before, after) < _MOST_FLANK * top)
