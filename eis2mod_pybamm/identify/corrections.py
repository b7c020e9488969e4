"""Smooth corrections to a model's tables, and the voltage's sensitivity to them."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel, at_rest
from eis2mod_pybamm.model.description import KNEE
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
SURFACE_NAMES = (
    "OCV", "ohmic R", "charge-transfer R", "charge-transfer tau", "fast diffusion R",
    "middle diffusion R", "slow diffusion R",
)  # fmt: skip
_PRIOR_SIGMA = (0.03, 0.25, 0.4, 0.4, 0.4, 0.4, 0.3)
_CAPACITY_SIGMA = 0.02
# A lag acts far from where it builds up, so its gain changes alike at every SoC: by a factor at
# the grid's middle temperature, and by another for each 20 K. Rows: the surface's, the knee's.
_LAG_SIGMA = np.array([[0.4, 0.4], [0.4, 0.4]])
_DEEP_SOC_SWEEP = (0.3, 0.6)
_SHALLOW_OCV_SHARE = 0.1
_LIMIT_SIGMAS = 8.0
_DIFFUSION_BOUNDS_S = (15.0, 250.0)

_SOC_KNOTS = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.95, 1.0])
_KNOT_SPACING_K = 8.0
# A correction fades over these distances from where the logs have been (chosen by the
# Panasonic cell's held-out logs).
_SOC_LENGTH = 0.17
_TEMPERATURE_LENGTH_K = 25.0
_MIN_SLOPE_SHARE = 0.2
_NUDGE = 1e-6


class Corrections:
    """A vector: each surface's values on SoC x temperature knots, the lags', the capacity's."""

    def __init__(self, model: CellModel, soc_swept: float) -> None:
        self.model = model
        count = int(np.ptp(model.temperature_c) / _KNOT_SPACING_K) + 2
        self.knots_c = np.linspace(model.temperature_c[0], model.temperature_c[-1], count)
        self.shape = (len(SURFACE_NAMES), _SOC_KNOTS.size, count)
        # A shallow log cannot tell the capacity and the OCV from slow resistance, and what it
        # did to them would spoil every full discharge.
        depth = np.interp(soc_swept, _DEEP_SOC_SWEEP, [0.0, 1.0])
        sigma = np.array(_PRIOR_SIGMA)
        sigma[OCV] *= max(depth, _SHALLOW_OCV_SHARE)
        on_knots = np.repeat(sigma, _SOC_KNOTS.size * count)
        lags = _LAG_SIGMA.ravel() if model.depletion else ()
        self.sigma = np.concatenate([on_knots, lags, [_CAPACITY_SIGMA * max(depth, 1e-4)]])
        self.on_knots = on_knots.size

    def prior_precision(self) -> Floats:
        def inverse_correlation(knots: Floats, length: float) -> Floats:
            distance = np.sqrt(3) * np.abs(knots[:, None] - knots) / length
            return np.asarray(np.linalg.inv((1 + distance) * np.exp(-distance)))  # Matern 3/2

        surface = np.kron(
            inverse_correlation(_SOC_KNOTS, _SOC_LENGTH),
            inverse_correlation(self.knots_c, _TEMPERATURE_LENGTH_K),
        )
        whole = block_diag(*[surface] * len(SURFACE_NAMES), np.eye(self.sigma.size - self.on_knots))
        return np.asarray(whole / np.outer(self.sigma, self.sigma))

    def bounded(self, vector: Floats) -> Floats:
        return np.clip(vector, -_LIMIT_SIGMAS * self.sigma, _LIMIT_SIGMAS * self.sigma)

    def surfaces(self, vector: Floats) -> Floats:
        """Each surface on the model's grid."""
        knots = np.moveaxis(vector[: self.on_knots].reshape(self.shape), 0, -1)
        grid = np.meshgrid(self.model.soc, self.model.temperature_c, indexing="ij")
        return np.moveaxis(bilinear(_SOC_KNOTS, self.knots_c, knots, *grid), -1, 0)

    def lag_factors(self, vector: Floats) -> Floats:
        """The logarithms for the surface and the knee, over the grid's temperatures; or none."""
        level, slope = vector[self.on_knots : -1].reshape(-1, 2).T
        warmth = (self.model.temperature_c - self.knots_c.mean()) / 20
        return np.asarray(level[:, None] + np.outer(slope, warmth))

    def applied(self, vector: Floats, *, tidy: bool = False) -> CellModel:
        """The corrected model; `tidy` rounds its tables for the file."""
        model, surfaces = self.model, self.surfaces(vector)

        def scaled(table: Floats, logarithm: Floats) -> Floats:
            product = table * np.exp(logarithm)
            return rounded(product) if tidy else product

        def corrected(branch: Branch) -> Branch:
            ohm = scaled(branch.resistance_ohm, surfaces[_surface_of(branch)])
            if branch.process == "charge_transfer":
                branch = replace(branch, tau_s=scaled(branch.tau_s, surfaces[REACTION_TAU]))
            return replace(branch, resistance_ohm=ohm)

        if lags := model.depletion:
            gains = lags.surface_gain, lags.knee_gain
            surface, knee = map(scaled, gains, self.lag_factors(vector))
            lags = replace(lags, surface_gain=surface, knee_gain=knee)
        ocv = _still_rising(model.ocv_v, surfaces[OCV])
        capacity_ah = float(model.capacity_ah * np.exp(vector[-1]))
        return model.replace(
            capacity_ah=float(f"{capacity_ah:.7g}") if tidy else capacity_ah,
            ocv_v=ocv.round(8) if tidy else ocv,
            r0_ohm=scaled(model.r0_ohm, surfaces[OHMIC]),
            branches=tuple(map(corrected, model.branches)),
            depletion=lags,
        )

    def sensitivities(
        self, model: CellModel, run: MeasuredRun, trace: dict[str, Floats], rows: np.ndarray
    ) -> Floats:
        """dV / d(vector) at these rows, about a corrected model and its `simulated` trace."""
        jacobian = np.zeros((rows.size, self.shape[0], self.shape[1] * self.shape[2]))
        knee_lag = sum(trace[state.title] for state in model.description.lags.get(KNEE, ()))
        bulk, knee = (
            (soc, *self._corners(soc, run.temperature_c))
            for soc in (trace["soc"], trace["soc"] - knee_lag)
        )
        for state, branch in model.description.branches.items():
            soc, knots, weights = bulk if branch.process == "diffusion" else knee
            decay, drive, acting = _linearisation(model, branch, run, soc, trace[state.title])
            _add_branch_sensitivities(decay, drive, knots, weights, acting, rows, jacobian)
        here = np.arange(rows.size)[:, None]
        knots, weights = self._corners(trace["soc"][rows], run.temperature_c[rows])
        jacobian[here, OCV, knots] += weights
        jacobian[here, OHMIC, knots] -= weights * trace["ohmic_loss_v"][rows, None]

        # The lags and the capacity move the SoC at which tables are read: each takes another run.
        about = Corrections(model, 1.0)
        nudges = _NUDGE * np.eye(self.sigma.size - self.on_knots, self.sigma.size, self.on_knots)
        voltages = [voltage_v(about.applied(nudge), run)[rows] for nudge in nudges]
        by_factor = (np.transpose(voltages) - trace["voltage_v"][rows, None]) / _NUDGE
        return np.column_stack([jacobian.reshape(rows.size, -1), by_factor])

    def _corners(self, soc: Floats, celsius: Floats) -> tuple[np.ndarray, Floats]:
        """The four knots around each point, and their weights."""
        (i, a), (j, b) = locate(_SOC_KNOTS, soc), locate(self.knots_c, celsius)
        width = self.knots_c.size
        weights = np.column_stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
        return (i * width + j)[:, None] + np.array([0, 1, width, width + 1]), weights


def covering(model: CellModel, celsius: Floats) -> CellModel:
    """The same model on a grid that spans these temperatures, so that each can be corrected."""
    grid = model.temperature_c
    colder = np.arange(grid[0], celsius.min(), -_KNOT_SPACING_K)[::-1] - _KNOT_SPACING_K
    warmer = np.arange(grid[-1], celsius.max(), _KNOT_SPACING_K) + _KNOT_SPACING_K
    return regridded(model, model.soc, np.concatenate([colder, grid, warmer]))


def simulated(model: CellModel, run: MeasuredRun) -> dict[str, Floats]:
    """A log's traces by name: the outputs, the losses, and each state by its title."""
    states = {state.title: state for state in model.description.states}
    return follow(model, *_start(model, run), losses=True, extra=states)[0]


def voltage_v(model: CellModel, run: MeasuredRun) -> Floats:
    return follow(model, *_start(model, run))[0]["voltage_v"]


def _start(model: CellModel, run: MeasuredRun) -> tuple[Floats, float, Profile]:
    series = time_steps(run.time_s)[1], np.array(run.current_a), np.array(run.temperature_c)
    return at_rest(model, run.soc0, run.hysteresis0), 0.0, Profile(*series)


def _surface_of(branch: Branch) -> int:
    if branch.process == "diffusion":
        return FIRST_DIFFUSION + int(np.searchsorted(_DIFFUSION_BOUNDS_S, np.median(branch.tau_s)))
    return CHARGE_TRANSFER if branch.process == "charge_transfer" else OHMIC


def _still_rising(ocv_v: Floats, correction: Floats) -> Floats:
    """The corrected OCV, with a share of its slope kept: a millivolt would tip a plateau."""
    ramp = _MIN_SLOPE_SHARE * ocv_v
    rest = ocv_v + correction - ramp
    from_below = np.maximum.accumulate(rest, axis=0)
    from_above = np.minimum.accumulate(rest[::-1], axis=0)[::-1]
    return np.asarray(ramp + (from_below + from_above) / 2)


def _linearisation(
    model: CellModel, branch: Branch, run: MeasuredRun, soc: Floats, branch_v: Floats
) -> tuple[Floats, Floats, np.ndarray]:
    """dv / d(last v); dv / d(surface) for each surface on the branch; and those surfaces."""
    dt, current, celsius = time_steps(run.time_s)[1], run.current_a, run.temperature_c
    acting = [_surface_of(branch)]
    if branch.process == "charge_transfer":
        acting.append(REACTION_TAU)
    both = np.stack([branch.resistance_ohm, branch.tau_s], axis=-1)
    tables = bilinear(model.soc, model.temperature_c, both, soc, celsius).T
    # Rows: as it is, with R nudged, and with tau nudged.
    resistance, tau = tables[:, None] * np.exp(_NUDGE * np.eye(2, 1 + len(acting), k=1))[..., None]
    if branch.kinetic_n:
        factor = eq.kinetic_factor(resistance, current, celsius, branch.kinetic_n)
        resistance, tau = resistance * factor, tau * factor
    stepped = eq.branch_step(np.append(0.0, branch_v[:-1]), current, resistance, tau, dt)
    return np.exp(-dt / tau[0]), (stepped[1:] - stepped[0]) / _NUDGE, np.array(acting)


@compiled()
def _add_branch_sensitivities(
    decay: Floats,
    drive: Floats,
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
                faded = by_knot[n, knot] * decay[k]
                by_knot[n, knot] = faded if abs(faded) > 1e-30 else 0.0  # subnormals are slow
            for corner in range(4):
                by_knot[n, knots[k, corner]] += drive[n, k] * weights[k, corner]
        if k == rows[written]:
            for n in range(surface_of.size):
                for knot in range(by_knot.shape[1]):
                    jacobian[written, surface_of[n], knot] -= by_knot[n, knot]
            written += 1
