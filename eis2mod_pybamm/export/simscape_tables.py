"""R0 and the RC pairs as tables over SoC, temperature and current, and the voltage that they give.

At each point, the resistances are fitted to the full model's response to a step of that current.
So they hold whatever is not linear in the model, without knowing what it is.

The tables have up to 65 SoCs and 35 currents: zero, and C/16 to 16C in both directions. A pair's
time constant falls with the current as the kinetics near it do. It is then adjusted so that the
pair's voltage follows the slope of the OCV, as a lag's loss does. The voltage across R0 always
rises with the current.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator
from scipy.linalg import solve_banded
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.bms.rc_pairs import MATCHED_C_RATE, with_rc_pairs
from eis2mod_pybamm.bms.reduction import HORIZON_S, step_basis, under_load
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.numeric import Numbers, after_loads
from eis2mod_pybamm.model.tables import regridded
from eis2mod_pybamm.simulation.single import simulate

# A straight line between currents that are sqrt(2) apart misses a kinetic R by about 3 % at most.
MOST_C_RATE = 16.0
_SIZES = MOST_C_RATE / np.sqrt(2.0) ** np.arange(17)
_C_RATES = np.concatenate([-_SIZES, [1e-5], _SIZES[::-1]])  # zero itself would give no resistance
_MOST_SOCS, _DIGITS = 64, 4  # these keep a built model's script near 2 MB
_TIMES = 16
_SOC_STEP = 0.01  # the spacing of a built model's grid
_MOST_STRETCH = 10.0  # 100 changes the manual's discharge costs by 2 % at most


@dataclass(frozen=True, eq=False)
class CurrentTables:
    """Their axes are SoC, the cell's temperatures, current and, last, the pair."""

    cell: CellModel  # gives the rest voltage
    soc: Floats
    current_a: Floats  # positive on discharge
    r0_ohm: Floats
    resistance_ohm: Floats
    tau_s: Floats

    def voltage_v(self, load: pd.DataFrame, celsius: float, soc0: float) -> Floats:
        """From rest, with the tables read linearly and held at their edges, as in the block."""
        run = simulate(self.cell, **load, temperature_c=celsius, soc0=soc0, losses=True)
        soc, current_a = run["soc"].to_numpy(), run["current_a"].to_numpy()
        grids = self.soc, self.cell.temperature_c, self.current_a

        def read(table: Floats, soc: Floats) -> Floats:
            point = zip(np.broadcast_arrays(soc, celsius, current_a), grids, strict=True)
            held = tuple(each.clip(grid[0], grid[-1]) for each, grid in point)
            return np.asarray(RegularGridInterpolator(grids, table)(held)).T

        midway = soc - np.diff(soc, prepend=soc[0]) / 2
        dt_s = np.diff(run["time_s"], prepend=run["time_s"].iloc[0])
        targets_v = read(self.resistance_ohm, midway) * current_a
        pairs_v = sum(map(_relaxed, targets_v, np.exp(-dt_s / read(self.tau_s, midway))))
        rest_v = (run["ocv_v"] - run["hysteresis_loss_v"]).to_numpy()
        return np.asarray(rest_v - current_a * read(self.r0_ohm, soc) - pairs_v)


def _relaxed(target: Floats, decay: Floats) -> Floats:
    """Solves x[k] - decay[k] x[k - 1] = (1 - decay[k]) target[k] for all rows at once."""
    bands = np.array([np.ones(decay.size), -np.roll(decay, -1)])
    return np.asarray(solve_banded((1, 0), bands, (1 - decay) * target))


@one_blas_thread()
def current_tables(full: CellModel, linear: CellModel, dt_s: float) -> CurrentTables:
    """Tables for as many pairs as `linear` has, which is the reduction of `full` for `dt_s`."""
    soc = np.union1d(linear.soc[:: ceil(linear.soc.size / _MOST_SOCS)], linear.soc[-1])
    pairs = regridded(linear, soc, linear.temperature_c)
    shortest_s = min(dt_s, *(2 * pair.tau_s.min() for pair in pairs.branches))
    time_s = np.geomspace(shortest_s, max(HORIZON_S, 30 * dt_s), _TIMES)
    tau_s = _time_constants(full, pairs, shortest_s)

    ohmic = regridded(full, soc, full.temperature_c).r0_ohm[..., None, None]
    responses = _step_response_ohm(full, soc, time_s) - ohmic
    ohm = np.empty((*tau_s.shape[:3], 1 + len(pairs.branches)))
    for point in np.ndindex(ohm.shape[:3]):
        ohm[point] = nnls(step_basis(time_s, tau_s[point]), responses[point])[0]
    stretch = _stretch(full, soc, tau_s)
    current_a = rounded(_C_RATES.round(4) * full.capacity_ah, _DIGITS)
    r0_ohm = _with_rising_loss(ohmic[..., 0] + ohm[..., 0], current_a)
    pairs_ohm = np.maximum(ohm[..., 1:] * stretch, 1e-4 * ohmic)  # the block refuses zeros
    tables = (rounded(each, _DIGITS) for each in (r0_ohm, pairs_ohm, tau_s * stretch))
    return CurrentTables(linear, soc, current_a, *tables)


def _step_response_ohm(full: CellModel, soc: Floats, time_s: Floats, moved: float = 0.0) -> Floats:
    """The loss per ampere, from rest with the SoC held. Then the SoC alone is `moved`."""
    soc, celsius, c_rate, _ = np.ix_(soc, full.temperature_c, _C_RATES, np.zeros(1))
    cell, current_a = full.description, c_rate * full.capacity_ah
    value = after_loads(full, cell, soc, celsius, (c_rate, time_s))
    known: dict[Value, Value] = {state: value(state) for state in cell.states}
    known |= {d.SOC: soc + moved, d.CELSIUS: celsius, d.CURRENT: current_a}
    return np.asarray(Numbers(full, cell, known)(d.REST_VOLTAGE - cell.voltage) / current_a)


def _time_constants(full: CellModel, pairs: CellModel, shortest_s: float) -> Floats:
    """Kinetics lower R and leave C, so a pair's tau falls as the R of the branches near it does."""
    sources = regridded(with_rc_pairs(full), pairs.soc, pairs.temperature_c)
    tau_s = np.stack([pair.tau_s for pair in pairs.branches], axis=-1)[:, :, None]
    # R0 takes its share too, as a pair that has long settled.
    places_s = np.concatenate([tau_s, np.full_like(tau_s[..., :1], shortest_s / 20)], axis=-1)
    total_ohm = np.zeros((*pairs.ocv_v.shape, 1 + _C_RATES.size, len(pairs.branches)))
    for branch in sources.branches:
        loaded = [under_load(sources, branch, c_rate) for c_rate in (MATCHED_C_RATE, *_C_RATES)]
        ohm, own_s = np.stack(loaded, axis=-1)[..., None]
        nearness = 1 / (np.log(own_s[:, :, :1] / places_s) ** 2 + 1e-9)
        total_ohm += ohm * nearness[..., :-1] / nearness.sum(axis=-1, keepdims=True)
    return np.asarray(tau_s * total_ohm[:, :, 1:] / total_ohm[:, :, :1])


def _stretch(full: CellModel, soc: Floats, tau_s: Floats) -> Floats:
    """The factor on a pair's R and tau that lets its voltage follow the SoC as a lag's loss does.

    That loss is g(SoC) x, with tau dx/dt = I - x, and changes with g at once. It is exactly a
    pair's voltage if 1 / tau is lowered by d(ln g)/dt, which depends only on SoC and current.
    Here g is what the loss gains between tau / 2 and 2 tau.
    """
    below, at, above = (
        _step_response_ohm(full, soc, 2 * tau_s, moved)
        - _step_response_ohm(full, soc, tau_s / 2, moved)
        for moved in (-_SOC_STEP, 0.0, _SOC_STEP)
    )
    growth_per_s = (below - above) / (2 * _SOC_STEP * at.clip(1e-9)) * _C_RATES[:, None] / 3600
    return np.asarray(1 / (1 - tau_s * growth_per_s).clip(1 / _MOST_STRETCH, _MOST_STRETCH))


def _with_rising_loss(r0_ohm: Floats, current_a: Floats) -> Floats:
    """Lowered until I R0 rises between breakpoints too, or a voltage could have two currents."""
    found, size_a = r0_ohm.copy(), np.abs(current_a)
    for outer in np.argsort(-size_a)[:-1]:
        inner = outer - int(np.sign(current_a[outer]))
        most = 0.99 * (2 - size_a[inner] / size_a[outer])  # with room for rounding
        found[..., inner] = np.minimum(found[..., inner], most * found[..., outer])
    return found
