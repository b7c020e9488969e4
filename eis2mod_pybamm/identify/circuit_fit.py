"""One spectrum fitted with the campaign's circuit, starting from its tracked peaks.

Diffusion is a ladder of fixed time constants. Inside the measured band each rung is free. Past the
band the rungs follow a Warburg, R = a sqrt(tau), for as far as the spectrum bears that out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.points import rc_response, relative_system

LADDER_RATIO = 4.0
LADDER_TAU_S = 0.5 * LADDER_RATIO ** np.arange(8)

# On its own word a spectrum's Warburg goes on to a common diffusion time, but no further than
# this many times the band's slowest tau. It ends sooner where that fits clearly better.
_USUAL_DIFFUSION_S = 400.0
_MAX_REACH = 8.0
_SHORTER_ENDS = 0.5 ** np.arange(5)
_SHORTER_END_GAIN = 1.15

# Multiples of the slowest arc's tau: rungs below the first cannot be told from the arc, those
# below the second still hold some of it, and a band shows diffusion as it ends across the third.
_CLEAR_OF_ARC = 8.0
_SPILL_REACH = 32.0
_TRUSTED_CLEARANCE = (16.0, 100.0)

_LOAD_BANDWIDTH_HZ = 10.0
_R_PRIOR = 0.02
_TAU_PRIOR = 0.04
_ELASTANCE_PRIOR = 0.05
_LADDER_PRIOR = 0.015
_TAU_PASSES = 3
_SMALLEST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class PointFit:
    """The tracks' R and tau, then those of the slowest arc's slow flank as a last entry.

    `trust`, from 0 to 1, is how well the spectrum shows `ladder_ohm` and `warburg` (the a above).
    """

    r0_ohm: float
    resistance_ohm: Floats
    tau_s: Floats
    ladder_ohm: Floats
    warburg: float
    band_tau_s: float
    trust: float


def fit_point(
    frequency_hz: Floats,
    impedance: Complexes,
    peak_ohm: Floats,
    peak_tau_s: Floats,
    elastance: float,
    least_reach_s: float,
) -> PointFit:
    """The peaks and the OCV's 1 / C_D are priors: the spectrum moves them only where it must."""
    band_tau = float(1 / (2 * np.pi * frequency_hz[-1]))
    arc_tau = peak_tau_s[peak_ohm >= 0.1 * peak_ohm.sum()].max()
    reach_s = max(_MAX_REACH * band_tau, least_reach_s)
    ends = np.clip(_USUAL_DIFFUSION_S, band_tau, reach_s) * _SHORTER_ENDS
    ladders = [_rung_groups(_CLEAR_OF_ARC * arc_tau, band_tau, end) for end in ends]
    problem = _Problem(frequency_hz, impedance, peak_ohm, peak_tau_s, elastance)

    tau = peak_tau_s
    for _ in range(_TAU_PASSES):
        tau = problem.better_taus(tau, ladders[0])
    fits = [problem.solve(tau, groups) for groups in ladders]
    lowest = min(misfit for _, misfit in fits)
    best = next(n for n, (_, misfit) in enumerate(fits) if misfit <= _SHORTER_END_GAIN * lowest)
    (r0, _), resistance, amplitudes = np.split(fits[best][0], [2, 2 + tau.size])
    order = np.argsort(tau)
    resistance, tau = np.maximum(resistance, _SMALLEST_SHARE * peak_ohm)[order], tau[order]

    # A broad arc spills into the rungs beside it. What tops the Warburg there is the arc's.
    ladder, warburg = ladders[best] @ amplitudes, float(amplitudes[-1])
    spill = np.maximum(ladder - warburg * np.sqrt(LADDER_TAU_S), 0.0)
    spill[_SPILL_REACH * arc_tau <= LADDER_TAU_S] = 0.0
    flank = np.append(spill, 0.01 * resistance[-1])  # never empty, so that it has a tau
    resistance[-1] -= flank[-1]
    flank_tau = np.exp(np.average(np.log(np.append(LADDER_TAU_S, 4 * tau[-1])), weights=flank))
    clearance = band_tau / max(tau[-1], LADDER_TAU_S[0] / _TRUSTED_CLEARANCE[0])
    smallest = 1e-3 * float(np.abs(impedance[0]))
    return PointFit(
        r0_ohm=max(float(r0), smallest),
        resistance_ohm=np.append(resistance, flank.sum()),
        tau_s=np.append(tau, max(flank_tau, tau[-1])),
        ladder_ohm=ladder - spill + smallest / LADDER_TAU_S.size,
        warburg=max(warburg, smallest / np.sqrt(band_tau)),
        band_tau_s=band_tau,
        trust=float(np.interp(np.log(clearance), np.log(_TRUSTED_CLEARANCE), [0.0, 1.0])),
    )


def _rung_groups(clear_tau: float, band_tau: float, end_tau: float) -> Floats:
    """A column per free amplitude, giving the rungs that it sets; the last is the Warburg's."""
    rungs = np.arange(LADDER_TAU_S.size)
    last = min(int(np.searchsorted(LADDER_TAU_S, band_tau / 3)), rungs[-1])
    first = min(int(np.searchsorted(LADDER_TAU_S, clear_tau)), last)
    fading = np.log(end_tau / LADDER_TAU_S) / np.log(LADDER_RATIO) + 0.5
    shape = np.sqrt(LADDER_TAU_S) * np.where(rungs <= last, 1.0, np.clip(fading, 0.0, 1.0))
    is_member = np.clip(rungs, first, last)[:, None] == rungs[first : last + 1]
    return np.where(is_member, shape[:, None], 0.0)


class _Problem:
    """Unknowns: R0, 1 / C, each track's R, then each group of rungs."""

    def __init__(
        self,
        frequency_hz: Floats,
        impedance: Complexes,
        peak_ohm: Floats,
        peak_tau_s: Floats,
        elastance: float,
    ) -> None:
        self.frequency_hz, self.impedance = frequency_hz, impedance
        self.peak_ohm, self.peak_tau_s, self.elastance = peak_ohm, peak_tau_s, elastance
        self.rungs = rc_response(frequency_hz, LADDER_TAU_S)
        # An error in an arc far above any load's frequency costs a simulation little.
        self.modulus = np.abs(impedance) * (1 + frequency_hz / (frequency_hz + _LOAD_BANDWIDTH_HZ))

    def system(self, tau: Floats, groups: Floats) -> tuple[Floats, Floats]:
        omega = 2 * np.pi * self.frequency_hz
        series = [np.ones(omega.size), -1j / omega]
        columns = np.column_stack(
            [*series, rc_response(self.frequency_hz, tau), self.rungs @ groups]
        )
        matrix, vector = relative_system(columns, self.impedance, self.modulus)
        expected = np.concatenate([[self.elastance], self.peak_ohm])
        # On a plateau the OCV's elastance is near zero, which must not make its prior rigid.
        scale = np.concatenate(
            [[self.elastance + 0.1 * omega[-1] * abs(self.impedance[-1].imag)], self.peak_ohm]
        )
        strength = np.concatenate([[_ELASTANCE_PRIOR], np.full(tau.size, _R_PRIOR)]) / scale
        priors = np.eye(expected.size, matrix.shape[1], k=1) * strength[:, None]
        # Neighbouring rungs would otherwise trade resistance and leave holes in the ladder.
        steps = np.diff(np.eye(matrix.shape[1])[expected.size + 1 :], axis=0)
        typical = abs(self.impedance[-1].imag) + 1e-3 * self.modulus[-1]
        steps *= _LADDER_PRIOR / (typical * np.sqrt(omega[-1]))
        targets = [vector, strength * expected, np.zeros(len(steps))]
        return np.vstack([matrix, priors, steps]), np.concatenate(targets)

    def solve(self, tau: Floats, groups: Floats) -> tuple[Floats, float]:
        matrix, vector = self.system(tau, groups)
        norms = np.linalg.norm(matrix, axis=0)
        weights, misfit = nnls(matrix / norms, vector, maxiter=1000)
        return weights / norms, float(misfit)

    def better_taus(self, tau: Floats, groups: Floats) -> Floats:
        """One Gauss-Newton step in ln tau, with the amplitudes free to follow."""
        matrix, vector = self.system(tau, groups)
        weights = self.solve(tau, groups)[0]
        response = rc_response(self.frequency_hz, tau)
        by_tau = response * (response - 1) * weights[2 : 2 + tau.size]
        slopes = np.zeros((vector.size, tau.size))
        slopes[: 2 * self.modulus.size] = relative_system(by_tau, self.impedance, self.modulus)[0]
        active = matrix[:, weights > 0] * weights[weights > 0]
        prior = np.hstack([_TAU_PRIOR * np.eye(tau.size), np.zeros((tau.size, active.shape[1]))])
        target = np.concatenate(
            [vector - matrix @ weights, _TAU_PRIOR * np.log(self.peak_tau_s / tau)]
        )
        step = np.linalg.lstsq(np.vstack([np.hstack([slopes, active]), prior]), target)[0]
        return np.asarray(tau * np.exp(np.clip(step[: tau.size], -0.4, 0.4)))
