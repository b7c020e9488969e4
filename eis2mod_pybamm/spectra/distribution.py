"""The distribution of relaxation times: eq. 1 to 5 of the paper.

Z = R0 + 1 / (j w C) + integral of gamma / (1 + j w tau) d ln tau, with gamma a non-negative sum of
Gaussian radial basis functions and a Tikhonov penalty on its second derivative. Residuals are
relative to |Z| and gamma is scaled by the median |Z|, so lambda has no unit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.points import rc_response, relative_system, series_response
from eis2mod_pybamm.spectra.regularisation import LambdaScan, scan_lambda

Regularisation = float | Literal["evidence", "l-curve"]

_CENTRES_PER_DECADE = 10
_SAMPLES_PER_CENTRE = 2
_FAST_EXTENSION_DECADES = 0.6
_SLOW_EXTENSION_DECADES = 1.0
_MARGIN_CENTRES = 3  # gamma is sampled this far past the outer centres
_CENTRE_STEP = np.log(10) / _CENTRES_PER_DECADE
LN_TAU_STEP = _CENTRE_STEP / _SAMPLES_PER_CENTRE

_REWEIGHTINGS = 2
_STIFFNESS_FLOOR = 0.01
_STIFFNESS_POWER = 1.25
_STIFFNESS_WINDOW = np.hanning(7) / np.hanning(7).sum()


@dataclass(frozen=True, eq=False)
class Distribution:
    tau_s: Floats
    gamma_ohm: Floats
    r0_ohm: float
    elastance_per_f: float  # 1 / C of the series capacitor
    scan: LambdaScan

    def impedance(self, frequency_hz: Floats) -> Complexes:
        relaxations = rc_response(frequency_hz, self.tau_s) @ self.gamma_ohm * LN_TAU_STEP
        capacitor = self.elastance_per_f / (2j * np.pi * frequency_hz)
        return np.asarray(self.r0_ohm + relaxations + capacitor)


def solve(
    frequency_hz: Floats,
    impedance: Complexes,
    lambda_: Regularisation,
    noise_floor: float,
    more_decades: float = 0.0,
) -> Distribution:
    """The DRT of a spectrum without inductance, ordered from high to low frequency.

    `noise_floor` is a share of |Z|. `more_decades` lengthens the grid's fast end.
    """
    fast_decades = _FAST_EXTENSION_DECADES + more_decades
    decades = np.log10(frequency_hz[0] / frequency_hz[-1]) + fast_decades + _SLOW_EXTENSION_DECADES
    offsets, basis, curvature = _radial_basis(int(decades * _CENTRES_PER_DECADE + 1e-6) + 1)
    tau = np.exp(offsets) / (2 * np.pi * frequency_hz[0] * 10**fast_decades)

    scale = np.median(np.abs(impedance))
    series = series_response(frequency_hz)
    response = rc_response(frequency_hz, tau)
    relaxations = response.real @ basis + 1j * (response.imag @ basis)  # half a complex product
    columns = np.hstack([series, relaxations * LN_TAU_STEP])
    matrix, vector = relative_system(columns, impedance / scale, np.abs(impedance) / scale)
    # As means, the two terms keep their balance whatever the number of points.
    matrix, vector = matrix / np.sqrt(vector.size), vector / np.sqrt(vector.size)

    fit = _penalised_fit(matrix, vector, lambda_, noise_floor)
    weights, scan = fit(curvature)
    if lambda_ == "evidence":
        for _ in range(_REWEIGHTINGS):
            stiffness = _local_stiffness(basis @ weights[2:])
            weights, scan = fit(stiffness[:, None] * curvature)
    weights = weights * scale
    elastance = weights[1] * 2 * np.pi * frequency_hz[-1]
    return Distribution(tau, basis @ weights[2:], float(weights[0]), float(elastance), scan)


@lru_cache(maxsize=16)
def _radial_basis(centres: int) -> tuple[Floats, Floats, Floats]:
    """Samples of ln tau from the first centre, and each Gaussian and its curvature there."""
    samples = np.arange((centres - 1 + 2 * _MARGIN_CENTRES) * _SAMPLES_PER_CENTRE + 1)
    offsets = samples * LN_TAU_STEP - _MARGIN_CENTRES * _CENTRE_STEP
    sigma = _CENTRE_STEP / np.sqrt(2 * np.log(2))  # half height at the neighbouring centres
    distance = (offsets[:, None] - np.arange(centres) * _CENTRE_STEP) / sigma
    # Cutting the far tails keeps subnormal numbers, which are slow, out of the products.
    basis = np.where(np.abs(distance) < 10, np.exp(-0.5 * np.minimum(distance**2, 100.0)), 0.0)
    return offsets, basis, basis * (distance**2 - 1) / sigma**2 * np.sqrt(LN_TAU_STEP)


def _local_stiffness(gamma: Floats) -> Floats:
    """Weights that let gamma bend in proportion to its height.

    One lambda for all either flattens tall peaks or lets ripples grow between them.
    """
    height = np.convolve(gamma / max(gamma.max(), 1e-12), _STIFFNESS_WINDOW, "same")
    return np.asarray((height + _STIFFNESS_FLOOR) ** -_STIFFNESS_POWER)


def _penalised_fit(
    matrix: Floats, vector: Floats, lambda_: Regularisation, noise_floor: float
) -> Callable[[Floats], tuple[Floats, LambdaScan]]:
    """From a curvature to non-negative weights. The two series elements first carry no penalty."""
    span = np.linalg.qr(matrix[:, :2])[0]
    penalised, rest = (each - span @ (span.T @ each) for each in (matrix[:, 2:], vector))
    gram, moments = matrix.T @ matrix, matrix.T @ vector

    def fit(curvature: Floats) -> tuple[Floats, LambdaScan]:
        penalty = curvature.T @ curvature
        scan = scan_lambda(penalised, rest, vector.size - 2, penalty, lambda_, noise_floor)
        normal = gram.copy()
        normal[2:, 2:] += scan.chosen * penalty
        norms = np.sqrt(np.diag(normal))
        factor = cholesky(normal / np.outer(norms, norms) + 1e-13 * np.eye(norms.size))
        target = solve_triangular(factor, moments / norms, trans="T")
        return nnls(factor, target, maxiter=50 * norms.size)[0] / norms, scan

    return fit
