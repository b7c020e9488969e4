"""Choosing the DRT's lambda, from the closed form of the fit without its sign constraint."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular

from eis2mod_pybamm._arrays import Floats

_LAMBDAS = np.logspace(-14, 0, 141)
# No instrument is better than this share of |Z|. Without a floor, a computed spectrum would get
# no smoothing at all.
_NOISE_FLOOR = 2e-4


@dataclass(frozen=True, eq=False)
class LambdaScan:
    """The criteria over lambda. `criterion` is "evidence", "l-curve" or "given"."""

    criterion: str
    chosen: float
    lambdas: Floats
    residual_norm: Floats
    penalty_norm: Floats
    log_evidence: Floats


def scan_lambda(
    penalised: Floats,
    vector: Floats,
    freedom: int,
    penalty: Floats,
    rule: float | str,
    noise_floor: float,
) -> LambdaScan:
    """Scan min |penalised x - vector|^2 + lambda x' penalty x, and choose by `rule`.

    Elements without a penalty have been projected out, which leaves `freedom` independent rows.
    The evidence takes the noise to be at least `noise_floor`.
    """
    standard = solve_triangular(cholesky(penalty), penalised.T, trans="T")
    gains, directions = eigh(standard @ standard.T, driver="evd", check_finite=False)
    seen = gains > 1e-13 * gains[-1]
    gains = gains[seen]
    power = (directions[:, seen].T @ (standard @ vector)) ** 2 / gains
    least = noise_floor**2 if rule == "evidence" else 0.0
    unexplained = max(vector @ vector - power.sum(), least) + _NOISE_FLOOR**2

    damping = _LAMBDAS[:, None] / (gains + _LAMBDAS[:, None])
    residual_norm = np.sqrt(damping**2 @ power + unexplained)
    penalty_norm = np.sqrt((1 - damping) ** 2 @ (power / gains) + 1e-300)
    # The marginal likelihood, with the penalty as a Gaussian prior and the noise level fitted.
    log_evidence = 0.5 * (
        np.log(damping).sum(axis=1) - freedom * np.log(damping @ power + unexplained)
    )

    if rule == "evidence":
        chosen = _LAMBDAS[np.argmax(log_evidence)]
    elif rule == "l-curve":
        chosen = _LAMBDAS[_corner(np.log(residual_norm), np.log(penalty_norm))]
    else:
        chosen, rule = float(rule), "given"
    return LambdaScan(str(rule), float(chosen), _LAMBDAS, residual_norm, penalty_norm, log_evidence)


def _corner(x: Floats, y: Floats) -> int:
    """The point of greatest curvature, away from the ends where the curve stands still."""
    dx, dy = np.gradient(x), np.gradient(y)
    speed = np.hypot(dx, dy)
    curvature = (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.maximum(speed, 0.02) ** 3
    return int(np.argmax(curvature))
