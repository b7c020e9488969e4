"""The model's tables as one CasADi function of SoC and temperature."""

from typing import Any

import casadi
import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel

_DEGREE = 3


def table_function(model: CellModel, *, smooth: bool = False) -> Any:
    """(soc, temperature_c) -> every column of `model.stacked_tables`, clamped at the edges."""
    grids = model.soc, model.temperature_c
    arguments = [casadi.MX.sym("soc"), casadi.MX.sym("temperature_c")]
    point = casadi.vertcat(
        *(
            casadi.fmin(casadi.fmax(value, grid[0]), grid[-1])
            for value, grid in zip(arguments, grids, strict=True)
        )
    )
    row = _spline(model, point) if smooth else _bilinear(model, point)
    # A B-spline has no SX form, so SX graphs and IPOPT's `expand` must call it, not inline it.
    return casadi.Function("table_row", arguments, [row], {"never_inline": bool(smooth)})


def _bilinear(model: CellModel, point: Any) -> Any:
    grids = [model.soc.tolist(), model.temperature_c.tolist()]
    values = _flattened(model.stacked_tables)
    options = {"lookup_mode": ["binary"] * 2}
    return casadi.interpolant("tables", "linear", grids, values, options)(point)


def _spline(model: CellModel, point: Any) -> Any:
    """Schoenberg's approximation: the bilinear surface with its corners rounded off.

    Unlike a spline through the points it cannot ring, so R stays positive and OCV rising.
    """
    knots = [_knots(model.soc), _knots(model.temperature_c)]
    soc, celsius = (np.convolve(k[1:-1], np.ones(_DEGREE) / _DEGREE, "valid") for k in knots)
    coefficients = model.lookup(model.stacked_tables, soc[:, None], celsius[None, :])
    return casadi.bspline(
        point,
        casadi.DM(_flattened(coefficients)),
        [k.tolist() for k in knots],
        [_DEGREE] * 2,
        coefficients.shape[-1],
        {},
    )


def _knots(grid: Floats) -> Floats:
    """The grid and its midpoints, which keep each rounding local, with repeated ends."""
    refined = np.sort(np.concatenate([grid, (grid[:-1] + grid[1:]) / 2]))
    return np.pad(refined, _DEGREE, mode="edge")


def _flattened(tables: Floats) -> Any:
    """CasADi's order: the column runs fastest, then SoC, then temperature."""
    return tables.transpose(1, 0, 2).ravel().tolist()
