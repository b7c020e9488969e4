"""Tables as PyBaMM parameter functions.

Each is a `functools.partial` of a function here: closures do not pickle, and PyBaMM cannot write
callable objects as JSON.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pybamm

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.parts import Branch

Symbol = Any  # a PyBaMM symbol; arguments may also be numbers

# PyBaMM extrapolates. A flat stretch this long at each end clamps, with no node to evaluate.
_FLAT_STRETCH = 1e9


class Table(NamedTuple):
    """Values on one or two grids, linear between the points and flat beyond them."""

    name: str
    grids: Sequence[Floats]
    values: Floats

    def at(self, *point: Symbol) -> Symbol:
        if not np.ptp(self.values):
            return pybamm.Scalar(self.values.flat[0])
        children = [pybamm.convert_to_symbol(each) for each in point]
        if len(children) == 2 and isinstance(children[1], pybamm.Scalar):
            # At a fixed temperature it is a curve over SoC, which saves a fifth of a run.
            soc, celsius = self.grids
            curve = bilinear(soc, celsius, self.values, soc, float(children[1].value))
            return Table(self.name, [soc], curve).at(children[0])
        grids = [np.array([g[0] - _FLAT_STRETCH, *g, g[-1] + _FLAT_STRETCH]) for g in self.grids]
        return pybamm.Interpolant(grids, np.pad(self.values, 1, mode="edge"), children, self.name)

    def __repr__(self) -> str:
        return f"<table of {self.name}, {self.values.min():.4g} to {self.values.max():.4g}>"


class BranchTables(NamedTuple):
    resistance: Table
    tau: Table
    kinetic_n: float | None


def grid_table(model: CellModel, name: str, values: Floats) -> Table:
    return Table(name, (model.soc, model.temperature_c), values)


def branch_tables(model: CellModel, branch: Branch) -> BranchTables:
    return BranchTables(
        grid_table(model, f"{branch.name} resistance", branch.resistance_ohm),
        grid_table(model, f"{branch.name} time constant", branch.tau_s),
        branch.kinetic_n,
    )


def curve_function(table: Table) -> Any:
    return _bound(_curve, table=table)


def surface_function(table: Table) -> Any:
    return _bound(_surface, table=table)


def is_table(value: Any) -> bool:
    """Whether a parameter still holds a `surface_function`, be it as read from JSON."""
    is_read = getattr(value, "func_name", None) == _surface.__name__
    return is_read or getattr(value, "func", None) is _surface


def ocv_function(table: Table) -> Any:
    """The stock, SoC-only OCV. A table over temperature is read at the initial temperature."""
    return _bound(_ocv, table=table)


def within_0_and_1(soc: Symbol) -> Symbol:
    soc = pybamm.convert_to_symbol(soc)
    return pybamm.Minimum(pybamm.Maximum(soc, pybamm.Scalar(0)), pybamm.Scalar(1))


def search_slope(soc: Symbol) -> Symbol:
    """Zero from SoC 0 to 1, and rising outside.

    PyBaMM finds the SoC of a voltage by a search that stalls where a clamped table is flat.
    """
    return soc - within_0_and_1(soc)


def resistance_function(ohmic: Table | None, branches: Sequence[BranchTables] = ()) -> Any:
    """The settled resistance of these parts in series, with the stock model's arguments."""
    return _bound(_resistance, ohmic=ohmic, branches=tuple(branches))


def capacitance_function(branch: BranchTables) -> Any:
    return _bound(_capacitance, branch=branch)


def _bound(function: Callable[..., Symbol], **tables: Any) -> Any:
    """With the tables out of its signature: an older PyBaMM's `to_json` fills every argument."""
    bound: Any = partial(function, **tables)
    free = [p for p in inspect.signature(function).parameters.values() if p.name not in tables]
    bound.__signature__ = inspect.Signature(free)
    return bound


def _curve(point: Symbol, *, table: Table) -> Symbol:
    """Not `x`, which in the stock set is the OCV: see `release.MIXES_JSON_ARGUMENTS`."""
    return table.at(point)


def _surface(x: Symbol, temperature_c: Symbol, *, table: Table) -> Symbol:
    return table.at(x, temperature_c)


def _ocv(soc: Symbol, *, table: Table) -> Symbol:
    point = soc, pybamm.Parameter("Initial temperature [K]") - eq.ZERO_CELSIUS_K
    return table.at(*point[: len(table.grids)]) + search_slope(soc)


def _resistance(
    temperature_c: Symbol,
    current_a: Symbol,
    soc: Symbol,
    *,
    ohmic: Table | None,
    branches: Sequence[BranchTables],
) -> Symbol:
    total = ohmic.at(soc, temperature_c) if ohmic else 0.0
    for branch in branches:
        resistance = branch.resistance.at(soc, temperature_c)
        if branch.kinetic_n:
            resistance *= eq.kinetic_factor(resistance, current_a, temperature_c, branch.kinetic_n)
        total += resistance
    return total


def _capacitance(
    temperature_c: Symbol, current_a: Symbol, soc: Symbol, *, branch: BranchTables
) -> Symbol:
    return branch.tau.at(soc, temperature_c) / branch.resistance.at(soc, temperature_c)
