"""A given model as the prior: the unknowns are smooth corrections to its tables."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import cholesky

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import Dual, at_most, dual
from eis2mod_pybamm.identify.fit.priors import spread, typical, values
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import Guess, Unknown, Unknowns
from eis2mod_pybamm.identify.grid import interpolated
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.identify.shown import Shown
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import TableKey
from eis2mod_pybamm.model.parts import Branch
from eis2mod_pybamm.model.tables import regridded

_SLOW_BRANCHES = ("fast diffusion R", "middle diffusion R", "slow diffusion R")
OCV = "OCV"
_EVERYTHING = Shown()


class Corrections:
    """Each acts on one kind of process, so that no branch takes over another's job.

    The OCV's is added, in volts. The others are logarithms of factors. All fade out beyond the
    SoCs and the temperatures that the runs span.
    """

    def __init__(
        self, unknowns: Unknowns, model: CellModel, runs: Sequence[Run], shown: Shown = _EVERYTHING
    ) -> None:
        self.model, self.tables = model, dict[str, list[TableKey]]()
        grid = model.temperature_c
        knots_c = np.linspace(
            grid[0], grid[-1], int(np.ptp(grid) / typical("correction_knot_k")) + 2
        )
        over_soc = smooth_shapes(values("correction_knots"), model.soc, typical("correction_soc"))
        over_celsius = smooth_shapes(knots_c, grid, typical("correction_k"))
        surface: Floats = np.asarray(np.kron(over_soc, over_celsius))
        # A lag acts far from where it builds up, so its gain changes alike at every SoC.
        curve = np.tile(over_celsius, (model.soc.size, 1))
        ocv_v = spread("ocv_correction_v") * shown.ocv
        self.unknowns: dict[str, Unknown] = {OCV: unknowns.add(0.0, ocv_v * surface)}
        self.capacity = unknowns.add(0.0, spread("capacity_correction") * shown.capacity)

        near, near_in_celsius = _fading(model, runs)
        self.near = {OCV: near}

        def correct(table: TableKey, name: str, prior: str, shapes: Floats) -> None:
            if name not in self.unknowns:
                size = spread(f"{prior}_correction") * shown.losses
                self.unknowns[name] = unknowns.add(0.0, size * shapes)
                self.near[name] = near if shapes is surface else near_in_celsius
            self.tables.setdefault(name, []).append(table)

        correct(d.R0_TABLE, "ohmic R", "ohmic", surface)
        for branch in model.branches:
            name, prior = _kind_of(branch)
            correct(d.resistance_table(branch), name, prior, surface)
            if prior == "reaction":
                correct(d.tau_table(branch), "charge-transfer tau", prior, surface)
        for kind, lags in model.description.lags.items():
            for table in lags.gains:
                correct(table, f"{kind.lower()} lag", "lag", curve)

    def __call__(self, guess: Guess) -> Candidate:
        return self._applied(guess, self._faded(guess))

    def for_uncertainty(self, guess: Guess) -> Candidate:
        """The same cell with unfaded derivatives, so that it stays uncertain far from the runs."""
        whole = {k: each(Guess(guess.vector, True)).change for k, each in self.unknowns.items()}
        return self._applied(guess, {k: whole[k] + v.value for k, v in self._faded(guess).items()})

    def _faded(self, guess: Guess) -> dict[str, Dual]:
        return {name: each(guess) * self.near[name] for name, each in self.unknowns.items()}

    def _applied(self, guess: Guess, found: Mapping[str, Dual]) -> Candidate:
        tables, numbers = numbers_of(self.model)
        for name, keys in self.tables.items():
            factor = np.exp(found[name])
            tables |= {key: tables[key] * factor for key in keys}
        tables[d.OCV_TABLE] = tables[d.OCV_TABLE] + still_rising(self.model, found[OCV])
        numbers[d.NEW_CAPACITY.name] = numbers[d.NEW_CAPACITY.name] * np.exp(self.capacity(guess))
        return Candidate(self.model, tables, numbers)

    def sizes(self, guess: Guess) -> dict[str, Floats]:
        """The least and the greatest of each correction that the runs could show."""
        found = {name: each.value for name, each in self._faded(guess).items() if each.value.any()}
        ranges = {name: np.array([each.min(), each.max()]) for name, each in found.items()}
        return {name: each if name == OCV else np.exp(each) for name, each in ranges.items()}


def numbers_of(model: CellModel) -> tuple[dict[TableKey, Dual], dict[str, Dual]]:
    """The tables and the parameters of a candidate that equals the model."""
    cell = model.description
    tables = {key: Dual(table.ravel()) for key, table in cell.tables.items()}
    return tables, {key.name: Dual(value) for key, value in cell.parameters.items()}


def still_rising(model: CellModel, correction: Dual) -> Dual:
    """The OCV's correction, limited so that the OCV keeps a share of its slope on a plateau."""
    ocv_v, count = model.ocv_v, model.soc.size
    room = (1 - typical("least_corrected_slope")) * np.diff(ocv_v, axis=0).ravel()
    fall = correction[: -ocv_v.shape[1]] - correction[ocv_v.shape[1] :]
    excess: Dual = fall - room * at_most(fall / room, 1.0, 0.02)

    def running(rises: Floats) -> Floats:
        total = np.cumsum(np.insert(rises.reshape(count - 1, -1), 0, 0.0, axis=0), axis=0)
        return np.asarray((total - total[count // 2]).reshape(-1, *rises.shape[1:]))

    return dual(correction + excess.mapped(running))


def covering(model: CellModel, celsius: Floats) -> CellModel:
    """The same model on a grid that spans these temperatures, so that each can be corrected."""
    grid, step_k = model.temperature_c, typical("correction_knot_k")
    colder = np.arange(grid[0], celsius.min(), -step_k)[::-1] - step_k
    warmer = np.arange(grid[-1], celsius.max(), step_k) + step_k
    return regridded(model, model.soc, np.concatenate([colder, grid, warmer]))


def _fading(model: CellModel, runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """On the flattened grid, from 1 to 0: by SoC and temperature, and by temperature alone."""

    def along(grid: Floats, visited: Floats, reach: str) -> Floats:
        beyond = grid - grid.clip(visited.min(), visited.max())
        return np.asarray(np.exp(-((beyond / typical(reach)) ** 2) / 2))

    by_soc = along(model.soc, np.hstack([run.soc(model.capacity_ah) for run in runs]), "reach_soc")
    by_k = along(model.temperature_c, np.hstack([r.log["temperature_c"] for r in runs]), "reach_k")
    return np.outer(by_soc, by_k).ravel(), np.tile(by_k, by_soc.size)


def smooth_shapes(knots: Floats, grid: Floats, length: float) -> Floats:
    """Shapes on the grid that add up to a Matern 3/2 process, which changes over this length."""
    distance = np.sqrt(3) * np.abs(knots[:, None] - knots) / length
    return interpolated(knots, cholesky((1 + distance) * np.exp(-distance)), grid).T


def _kind_of(branch: Branch) -> tuple[str, str]:
    """The name of the correction to its R, and of that correction's prior."""
    if branch.is_slow:
        return _SLOW_BRANCHES[
            np.searchsorted(values("slow_branch_bounds_s"), np.median(branch.tau_s))
        ], "diffusion"
    if branch.process in ("charge_transfer", "unresolved"):
        return "charge-transfer R", "reaction"
    return "ohmic R", "ohmic"
