"""Expressions as CasADi's MX, for the CasADi model and the FMU's C."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import casadi
import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.expression import Evaluator, Lookup, TableKey, Value
from eis2mod_pybamm.model.lookup import bilinear

Reader = Callable[..., dict[str, Value]]

_DEGREE = 3
_EDGE_SHARE = 0.005  # of a grid's span, on either side of each end


class Symbols(Evaluator):
    functions: ClassVar = {
        "sqrt": casadi.sqrt,
        "exp": casadi.exp,
        "expm1": casadi.expm1,
        "tanh": casadi.tanh,
        "arcsinh": casadi.asinh,
        "minimum": casadi.fmin,
        "maximum": casadi.fmax,
        "greater": casadi.gt,
        "where": casadi.if_else,
    }

    def __init__(self, readers: Mapping[Any, Reader], known: Mapping[Value, Value]) -> None:
        """`readers` has one for each point of lookup."""
        super().__init__(known)
        self._readers, self._rows = readers, dict[tuple[Value, ...], dict[str, Value]]()

    def look_up(self, node: Lookup, *point: Value) -> Value:
        if node.operands not in self._rows:
            self._rows[node.operands] = self._readers[node.operands](*point)
        return self._rows[node.operands][node.table.name]

    def column(self, nodes: Iterable[Value]) -> Value:
        return casadi.densify(casadi.vertcat(*map(self, nodes)))


def table_reader(
    grids: Sequence[Floats], tables: Mapping[TableKey, Floats], *, smooth: bool = False
) -> Reader:
    """([soc,] temperature_c) -> each table by its name, clamped at the edges."""
    flat = {k.name: casadi.MX(v.flat[0]) for k, v in tables.items() if not np.ptp(v)}
    tables = {table: values for table, values in tables.items() if table.name not in flat}
    if not tables:
        return lambda *at: flat
    arguments = [casadi.MX.sym("x") for _ in grids]
    point = casadi.vertcat(*map(_gently_clamped if smooth else _clamped, arguments, grids))
    row = (_spline if smooth else _linear)(grids, np.stack(list(tables.values()), axis=-1), point)
    # One output, not one per table: those would make an FMU's step take 30 % longer.
    # A B-spline has no SX form, so SX graphs and IPOPT's `expand` must call it, not inline it.
    read = casadi.Function("table_row", arguments, [row], {"never_inline": bool(smooth)})
    names = [table.name for table in tables]
    return lambda *at: flat | dict(zip(names, casadi.vertsplit(read(*at)), strict=True))


def _clamped(x: Any, grid: Floats) -> Any:
    return casadi.fmin(casadi.fmax(x, grid[0]), grid[-1])


def _gently_clamped(x: Any, grid: Floats) -> Any:
    """With two continuous derivatives: lags and a solver's trials do reach the tables' edges."""
    width = _EDGE_SHARE * (grid[-1] - grid[0])

    def rounding(inside: Any) -> Any:
        return width / 6 * casadi.fmax(1 - casadi.fabs(inside) / width, 0) ** 3

    return _clamped(x, grid) + rounding(x - grid[0]) - rounding(grid[-1] - x)


def _linear(grids: Sequence[Floats], stacked: Floats, point: Any) -> Any:
    axes, options = [grid.tolist() for grid in grids], {"lookup_mode": ["binary"] * len(grids)}
    return casadi.interpolant("rows", "linear", axes, _flattened(stacked), options)(point)


def _spline(grids: Sequence[Floats], stacked: Floats, point: Any) -> Any:
    """Schoenberg's approximation: the bilinear surface with its corners rounded off.

    Unlike a spline through the points it cannot ring, so R stays positive and OCV rising.
    """
    knots = [_knots(grid).tolist() for grid in grids]
    soc, celsius = (np.convolve(k[1:-1], np.ones(_DEGREE) / _DEGREE, "valid") for k in knots)
    coefficients = _flattened(bilinear(grids[0], grids[1], stacked, soc[:, None], celsius))
    return casadi.bspline(
        point, casadi.DM(coefficients), knots, [_DEGREE] * 2, stacked.shape[-1], {}
    )


def _knots(grid: Floats) -> Floats:
    """The grid and its midpoints, which keep each rounding local, with repeated ends."""
    refined = np.sort(np.concatenate([grid, (grid[:-1] + grid[1:]) / 2]))
    return np.pad(refined, _DEGREE, mode="edge")


def _flattened(stacked: Floats) -> Any:
    """CasADi's order: the column runs fastest, then SoC, then temperature."""
    return np.moveaxis(stacked, -1, 0).ravel(order="F").tolist()
