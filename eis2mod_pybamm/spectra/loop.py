"""An inductive loop at low frequency: an RC element of negative resistance."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.peaks import Peak
from eis2mod_pybamm.spectra.points import (
    MISFIT_FLOOR,
    band_taus,
    priced_nnls,
    rc_response,
    relative_system,
    series_response,
)

_PER_DECADE = 10
_LEADS_DECADES = 2.0  # below the highest frequency; what is inductive there belongs to the leads
_GAIN = 0.8  # the misfit must fall to this share
_LEAST_SHARE = 0.005  # of |Z| at the loop
# Without a price, negative elements between positive ones would grow without bound.
_SHARE_PER_CHI_SQUARED = 0.001


def find_loop(
    frequency_hz: Floats,
    impedance: Complexes,
    peaks: Sequence[Peak],
    drt_residual: Complexes,
    causal_residual: Complexes,
) -> Peak | None:
    """The loop, if elements of either sign explain the spectrum and passive ones do not."""

    def misfit(residual: Floats | Complexes | float) -> float:
        mean_square = np.sum(np.abs(residual) ** 2) / (2 * frequency_hz.size)
        return float(np.sqrt(mean_square + MISFIT_FLOOR**2))

    noise = misfit(causal_residual)
    if noise > _GAIN * misfit(drt_residual):
        return None
    taus = np.append(band_taus(frequency_hz, _PER_DECADE, 0.6), [peak.tau_s for peak in peaks])
    edge_s = 1 / (2 * np.pi * frequency_hz)
    slow = taus[(taus > edge_s[0] * 10**_LEADS_DECADES) & (taus < edge_s[-1])]
    modulus = np.interp(slow, edge_s, np.abs(impedance))
    series = series_response(frequency_hz)
    scale = np.median(np.abs(impedance))
    passive = scale * np.hstack([series, rc_response(frequency_hz, taus)])
    columns = np.hstack([-modulus * rc_response(frequency_hz, slow), passive])
    matrix, vector = relative_system(columns, impedance, np.abs(impedance))
    without = misfit(nnls(matrix[:, slow.size :], vector, maxiter=50 * columns.shape[1])[1])
    if not slow.size or noise > _GAIN * without:
        return None  # the DRT missed only because it is smooth
    price = np.zeros(columns.shape[1])
    price[: slow.size] = noise**2 / _SHARE_PER_CHI_SQUARED
    weights = priced_nnls(matrix, vector, price)
    shares = weights[: slow.size]
    if misfit(matrix @ weights - vector) > _GAIN * without:
        return None
    # A sharp arc between two time constants of the chain draws negative ones to its sides, so
    # only what the positive ones nearby leave over is a loop.
    ohms = shares * modulus
    centre = slow[shares.argmax()]
    near, near_passive = (np.abs(np.log10(each / centre)) < 0.5 for each in (slow, taus))
    net_ohm = ohms[near].sum() - scale * weights[-taus.size :][near_passive].sum()
    if net_ohm < _LEAST_SHARE * modulus[shares.argmax()]:
        return None
    tau = np.exp(np.average(np.log(slow[near]), weights=ohms[near]))
    return Peak(float(net_ohm), float(tau), 0.0)
