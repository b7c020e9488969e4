"""A reduced model's tables, smoothed so that a few numbers hold each of them.

Lags that became RC pairs follow every ripple of the OCV's slope. No small chip has room for that,
and it is far below what the reduction itself costs.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import hat_weights

# Straight between these points and level beyond them; closer where resistances change fastest.
_KNOTS = np.r_[0.0, 0.01, np.arange(0.025, 0.2, 0.025), 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6]
_KNOTS = np.r_[_KNOTS, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.98, 1.0]
# Each temperature's curve is a mix of this many. With four, the RMSE of two branches on the
# measured cells' logs stays within 5 % of what whole tables give.
_CURVES = 4
_LEAST_SHARE = 0.1  # of the smallest value around a knot, which keeps the fit above zero
_DIGITS = 7  # so that the straight pieces stay straight


def with_small_tables(model: CellModel) -> CellModel:
    if model.soc.size <= _KNOTS.size:
        return model

    def small(values: Floats, scale: Floats) -> Floats:
        return _small(model.soc, values, scale) if np.ptp(values, axis=0).any() else values

    branches = [
        replace(
            branch,
            resistance_ohm=small(branch.resistance_ohm, branch.resistance_ohm + model.r0_ohm),
            tau_s=small(branch.tau_s, branch.tau_s),
        )
        for branch in model.branches
    ]
    return model.replace(r0_ohm=small(model.r0_ohm, model.r0_ohm), branches=tuple(branches))


def _small(soc: Floats, values: Floats, scale: Floats) -> Floats:
    """The nearest such table, with each error as a share of `scale`."""
    knots = soc[np.unique(np.abs(soc - _KNOTS[:, None]).argmin(axis=1))]
    hats = hat_weights(knots, soc).T
    weights = np.sqrt(np.gradient(soc.clip(knots[0], knots[-1])))[:, None] / scale

    def fitted(basis: Floats, table: Floats) -> Floats:
        columns = zip(weights.T, table.T, strict=True)
        solve = partial(nnls, maxiter=100 * basis.shape[1])  # like curves exhaust SciPy's default
        return np.transpose([solve(basis * w[:, None], column * w)[0] for w, column in columns])

    least = np.array([values[hat > 0].min(axis=0) for hat in hats.T])
    straight = hats @ np.maximum(fitted(hats, values), _LEAST_SHARE * least)
    kept: list[int] = []
    mixed = np.zeros(values.shape)
    for _ in range(min(_CURVES, values.shape[1])):
        kept.append(int(np.linalg.norm(weights * (mixed - straight), axis=0).argmax()))
        mixed = straight[:, kept] @ fitted(straight[:, kept], straight)
    return rounded(mixed, _DIGITS)
