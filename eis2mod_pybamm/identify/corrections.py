"""Smooth corrections to a model's tables, and the voltage's sensitivity to them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel, at_rest
from eis2mod_pybamm.model.description import KNEE, KNEE_TABLE, SURFACE, SURFACE_TABLE
from eis2mod_pybamm.model.lookup import bilinear, locate
from eis2mod_pybamm.model.parts import Branch
from eis2mod_pybamm.model.tables import regridded
from eis2mod_pybamm.simulation.compiling import compiled
from eis2mod_pybamm.simulation.inputs import time_steps
from eis2mod_pybamm.simulation.kernel import Profile
from eis2mod_pybamm.simulation.single import follow
from eis2mod_pybamm.simulation.validation import MeasuredRun

# Each surface corrects one kind of process, so no branch takes over another's job. The OCV's is
# added, in volts. The others are logarithms of factors.
OCV, OHMIC, CHARGE_TRANSFER, REACTION_TAU, FIRST_DIFFUSION = range(5)
KNEE_LAG = 7
_SURFACE_NAMES = (
    "OCV", "ohmic R", "charge-transfer R", "charge-transfer tau", "fast diffusion R",
    "middle diffusion R", "slow diffusion R", "knee lag",
)  # fmt: skip
_PRIOR_SIGMA = (0.03, 0.25, 0.4, 0.4, 0.4, 0.4, 0.3, 0.8)
_CAPACITY_SIGMA = 0.02
_DEEP_SOC_SWEEP = (0.3, 0.6)
_SHALLOW_OCV_SHARE = 0.1
_LIMIT_SIGMAS = 8.0
_DIFFUSION_BOUNDS_S = (15.0, 250.0)

_SOC_KNOTS = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.95, 1.0])
_KNOT_SPACING_K = 8.0
# A correction fades over these distances from where the logs have been.
_SOC_LENGTH = 0.15
_TEMPERATURE_LENGTH_K = 18.0
_MIN_SLOPE_SHARE = 0.2
_NUDGE = 1e-4


class Corrections:
    """A vector of each surface's values on SoC x temperature knots, then the capacity's."""

    def __init__(self, model: CellModel, soc_swept: float) -> None:
        self.model = model
        count = int(np.ptp(model.temperature_c) / _KNOT_SPACING_K) + 2
        self.knots_c = np.linspace(model.temperature_c[0], model.temperature_c[-1], count)
        self.names = _SURFACE_NAMES[: None if model.depletion else KNEE_LAG]
        self.shape = (len(self.names), _SOC_KNOTS.size, count)
        # A shallow log cannot tell the capacity and the OCV from slow resistance, and what it
        # did to them would spoil every full discharge.
        depth = np.interp(soc_swept, _DEEP_SOC_SWEEP, [0.0, 1.0])
        sigma = np.array(_PRIOR_SIGMA[: len(self.names)])
        sigma[OCV] *= max(depth, _SHALLOW_OCV_SHARE)
        self.sigma = np.append(
            np.repeat(sigma, _SOC_KNOTS.size * count), _CAPACITY_SIGMA * max(depth, 1e-4)
        )

    def prior_precision(self) -> Floats:
        def inverse_correlation(knots: Floats, length: float) -> Floats:
            distance = np.sqrt(3) * np.abs(knots[:, None] - knots) / length
            return np.asarray(np.linalg.inv((1 + distance) * np.exp(-distance)))  # Matern 3/2

        surface = np.kron(
            inverse_correlation(_SOC_KNOTS, _SOC_LENGTH),
            inverse_correlation(self.knots_c, _TEMPERATURE_LENGTH_K),
        )
        whole = block_diag(*[surface] * len(self.names), 1.0)
        return np.asarray(whole / np.outer(self.sigma, self.sigma))

    def bounded(self, vector: Floats) -> Floats:
        return np.clip(vector, -_LIMIT_SIGMAS * self.sigma, _LIMIT_SIGMAS * self.sigma)

    def surfaces(self, vector: Floats) -> Floats:
        """Each surface on the model's grid."""
        knots = np.moveaxis(vector[:-1].reshape(self.shape), 0, -1)
        grid = np.meshgrid(self.model.soc, self.model.temperature_c, indexing="ij")
        return np.moveaxis(bilinear(_SOC_KNOTS, self.knots_c, knots, *grid), -1, 0)

    def applied(self, vector: Floats, *, tidy: bool = False) -> CellModel:
        """The corrected model; `tidy` rounds its tables for the file."""
        model, surfaces = self.model, self.surfaces(vector)

        def scaled(table: Floats, surface: int) -> Floats:
            product = table * np.exp(surfaces[surface])
            return rounded(product) if tidy else product

        def corrected(branch: Branch) -> Branch:
            surface = _surface_of(branch)
            tau = scaled(branch.tau_s, REACTION_TAU) if surface == CHARGE_TRANSFER else branch.tau_s
            return replace(branch, resistance_ohm=scaled(branch.resistance_ohm, surface), tau_s=tau)

        if depletion := model.depletion:
            surface = zip(
                depletion.surface_gain, _diffusion_surface(depletion.surface_tau_s), strict=True
            )
            depletion = replace(
                depletion,
                surface_gain=np.array([scaled(*each) for each in surface]),
                knee_gain=scaled(depletion.knee_gain, KNEE_LAG),
            )
        ocv = _still_rising(model.ocv_v, surfaces[OCV])
        return model.replace(
            capacity_ah=float(f"{model.capacity_ah * np.exp(vector[-1]):.7g}"),
            ocv_v=ocv.round(8) if tidy else ocv,
            r0_ohm=scaled(model.r0_ohm, OHMIC),
            branches=tuple(map(corrected, model.branches)),
            depletion=depletion,
        )

    def sensitivities(
        self, model: CellModel, run: MeasuredRun, trace: dict[str, Floats], rows: np.ndarray
    ) -> Floats:
        """dV / d(vector) at these rows, about a corrected model and its `simulated` trace.

        With depletion they are approximate, which costs the solver only speed.
        """
        soc = trace["soc"]
        i, a = locate(_SOC_KNOTS, soc)
        j, b = locate(self.knots_c, run.temperature_c)
        corner = i * self.knots_c.size + j
        knots = corner[:, None] + np.array([0, 1, self.knots_c.size, self.knots_c.size + 1])
        weights = np.column_stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])

        states = [*_linearised_branches(model, run, trace), *_linearised_lags(model, run, trace)]
        decay, drive, to_volts, surface_of = map(np.array, zip(*states, strict=True))
        jacobian = np.zeros((rows.size, self.shape[0], self.shape[1] * self.shape[2]))
        _add_sensitivities(decay, drive, to_volts, knots, weights, surface_of, rows, jacobian)
        here = np.arange(rows.size)[:, None]
        jacobian[here, OCV, knots[rows]] += weights[rows]
        jacobian[here, OHMIC, knots[rows]] -= weights[rows] * trace["ohmic_loss_v"][rows, None]

        # The capacity moves the SoC, and so every table: that takes a second run.
        larger = simulated(model.replace(capacity_ah=model.capacity_ah * np.exp(_NUDGE)), run)
        by_capacity = (larger["voltage_v"] - trace["voltage_v"])[rows] / _NUDGE
        return np.column_stack([jacobian.reshape(rows.size, -1), by_capacity])


def covering(model: CellModel, celsius: Floats) -> CellModel:
    """The same model on a grid that spans these temperatures, so that each can be corrected."""
    grid = model.temperature_c
    colder = np.arange(grid[0], celsius.min(), -_KNOT_SPACING_K)[::-1] - _KNOT_SPACING_K
    warmer = np.arange(grid[-1], celsius.max(), _KNOT_SPACING_K) + _KNOT_SPACING_K
    return regridded(model, model.soc, np.concatenate([colder, grid, warmer]))


def simulated(model: CellModel, run: MeasuredRun) -> dict[str, Floats]:
    """A log's traces by name: the outputs, the losses, and each state by its title."""
    series = time_steps(run.time_s)[1], np.array(run.current_a), np.array(run.temperature_c)
    states = {state.title: state for state in model.description.states}
    state = at_rest(model, run.soc0, run.hysteresis0)
    return follow(model, state, 0.0, Profile(*series), losses=True, extra=states)[0]


def _diffusion_surface(tau_s: Floats | float) -> np.ndarray:
    return FIRST_DIFFUSION + np.searchsorted(_DIFFUSION_BOUNDS_S, tau_s)


def _surface_of(branch: Branch) -> int:
    if branch.process == "diffusion":
        return int(_diffusion_surface(np.median(branch.tau_s)))
    return CHARGE_TRANSFER if branch.process == "charge_transfer" else OHMIC


def _still_rising(ocv_v: Floats, correction: Floats) -> Floats:
    """The corrected OCV, with a share of its slope kept: a millivolt would tip a plateau."""
    ramp = _MIN_SLOPE_SHARE * ocv_v
    rest = ocv_v + correction - ramp
    from_below = np.maximum.accumulate(rest, axis=0)
    from_above = np.minimum.accumulate(rest[::-1], axis=0)[::-1]
    return np.asarray(ramp + (from_below + from_above) / 2)


class _Linearised(NamedTuple):
    """A state along a log: d(state) / d(its last value), d(state) / d(surface), -dV / d(state)."""

    decay: Floats
    drive: Floats
    to_volts: Floats
    surface: int


def _lagged_soc(model: CellModel, trace: dict[str, Floats], kind: str) -> Floats:
    lags = model.description.lags.get(kind, ())
    return np.asarray(trace["soc"] - sum(trace[state.title] for state in lags))


def _linearised_branches(
    model: CellModel, run: MeasuredRun, trace: dict[str, Floats]
) -> Iterator[_Linearised]:
    dt, current, celsius = time_steps(run.time_s)[1], run.current_a, run.temperature_c
    reaction_soc, ones = _lagged_soc(model, trace, KNEE), np.ones(dt.size)
    for state, branch in model.description.branches.items():
        acting = [_surface_of(branch)]
        if branch.process == "charge_transfer":
            acting.append(REACTION_TAU)
        soc = trace["soc"] if branch.process == "diffusion" else reaction_soc
        both = np.stack([branch.resistance_ohm, branch.tau_s], axis=-1)
        tables = bilinear(model.soc, model.temperature_c, both, soc, celsius).T
        # Rows: as it is, with R nudged, and with tau nudged.
        by_r, by_tau = np.exp(_NUDGE * np.eye(2, 1 + len(acting), k=1))[:, :, None]
        resistance, tau = tables[0] * by_r, tables[1] * by_tau
        if branch.kinetic_n:
            factor = eq.kinetic_factor(resistance, current, celsius, branch.kinetic_n)
            resistance, tau = resistance * factor, tau * factor
        last = np.append(0.0, trace[state.title][:-1])
        plain, *nudged = eq.branch_step(last, current, resistance, tau, dt)
        for stepped, surface in zip(nudged, acting, strict=True):
            yield _Linearised(np.exp(-dt / tau[0]), (stepped - plain) / _NUDGE, ones, surface)


def _linearised_lags(
    model: CellModel, run: MeasuredRun, trace: dict[str, Floats]
) -> Iterator[_Linearised]:
    if not (depletion := model.depletion):
        return
    cell, dt = model.description, time_steps(run.time_s)[1]
    for kind, table, power in (
        (SURFACE, SURFACE_TABLE, 1),
        (KNEE, KNEE_TABLE, depletion.knee_exponent),
    ):
        slope = np.gradient(cell.tables[table], model.soc, axis=0)
        point = _lagged_soc(model, trace, kind), run.temperature_c
        to_volts = bilinear(model.soc, model.temperature_c, slope, *point)
        lags = (trace[state.title] for state in cell.lags[kind])
        for lag, tau in zip(lags, depletion.lags[kind][1], strict=True):
            decay = np.exp(-dt / tau)
            drive = power * (lag - decay * np.append(0.0, lag[:-1]))
            surface = KNEE_LAG if kind == KNEE else int(_diffusion_surface(tau))
            yield _Linearised(decay, drive, to_volts, surface)


@compiled()
def _add_sensitivities(
    decay: Floats,
    drive: Floats,
    to_volts: Floats,
    knots: np.ndarray,
    weights: Floats,
    surface_of: np.ndarray,
    rows: np.ndarray,
    jacobian: Floats,
) -> None:
    by_knot = np.zeros((surface_of.size, jacobian.shape[2]))
    written = 0
    for k in range(rows[-1] + 1):
        for n in range(surface_of.size):
            for knot in range(by_knot.shape[1]):
                faded = by_knot[n, knot] * decay[n, k]
                by_knot[n, knot] = faded if abs(faded) > 1e-30 else 0.0  # subnormals are slow
            for corner in range(4):
                by_knot[n, knots[k, corner]] += drive[n, k] * weights[k, corner]
        if k == rows[written]:
            for n in range(surface_of.size):
                for knot in range(by_knot.shape[1]):
                    jacobian[written, surface_of[n], knot] -= to_volts[n, k] * by_knot[n, knot]
            written += 1
