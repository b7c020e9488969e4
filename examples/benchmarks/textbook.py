"""A textbook equivalent circuit, as a yardstick: an OCV, R0 and two RC pairs.

The resistances are linear between knots of SoC, and each temperature has a least-squares fit of
its own. It gets the same data as the product: the logs, or else the spectra, and any slow cycle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear, nnls

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.fit.response import recurrence
from eis2mod_pybamm.identify.grid import SOC
from eis2mod_pybamm.identify.ocv import ocv_curve
from eis2mod_pybamm.model.lookup import hat_weights
from eis2mod_pybamm.simulation.cut_off import durations_s

KNOTS = np.array([0, 0.05, *np.arange(0.1, 1.01, 0.1)])
_OCV_KNOTS = np.array([0, 0.01, 0.025, *np.arange(0.05, 0.96, 0.05), 0.99, 1])
_TAU_S = 10 ** np.arange(0, 3.1, 0.5)
_ARC_TAU_S = 10 ** np.arange(-3, 2.6, 0.25)
_SMOOTHING = 1e-3  # carries the values to knots that no log visits


@dataclass(frozen=True)
class Circuit:
    """At one temperature. `ohm` has a row for R0 and each pair, and `tau_s` one for each pair."""

    celsius: float
    ocv_v: np.ndarray
    ohm: np.ndarray
    tau_s: np.ndarray


@dataclass(frozen=True)
class Textbook:
    capacity_ah: float
    circuits: Sequence[Circuit]

    def voltage(self, log: pd.DataFrame, soc0: float, capacity_scale: float) -> np.ndarray:
        current, dt_s = log["current_a"].to_numpy(), durations_s(log)
        soc = soc0 - np.cumsum(current * dt_s) / (3600 * self.capacity_ah * capacity_scale)
        known_c = np.array([each.celsius for each in self.circuits])
        weights = [np.interp(log["temperature_c"], known_c, row) for row in np.eye(known_c.size)]

        def read(knots: np.ndarray, rows: Sequence[np.ndarray]) -> np.ndarray:
            return sum(w * np.interp(soc, knots, row) for w, row in zip(weights, rows, strict=True))

        r0, *ohm = (read(KNOTS, [each.ohm[n] for each in self.circuits]) for n in range(3))
        voltage = read(SOC, [each.ocv_v for each in self.circuits]) - r0 * current
        for n, own in enumerate(ohm):
            decay = np.exp(-dt_s / read(KNOTS, [each.tau_s[n] for each in self.circuits]))
            voltage -= recurrence(decay, (1 - decay) * own * current)
        return voltage


def fitted(analysis: e2m.Analysis) -> Textbook:
    """It borrows the product's first OCV curve, which the logs correct, and their first SoCs."""
    evidence = analysis.evidence
    circuits = []
    for celsius in evidence.dynamic_c:
        nearest = min(evidence.curves, key=lambda each: abs(each.temperature_c - celsius))
        ocv_v = ocv_curve(nearest, evidence.campaign)
        if runs := [run for run in evidence.logs if abs(run.temperature_c - celsius) <= 4]:
            circuits.append(Circuit(celsius, *_from_logs(runs, evidence, ocv_v)))
        else:
            points = [point for point in evidence.points if point.temperature_c == celsius]
            circuits.append(Circuit(celsius, ocv_v, *_from_spectra(points, evidence, ocv_v)))
    return Textbook(evidence.capacity_ah, circuits)


def first_soc(circuit: Textbook, log: pd.DataFrame, soc0: float | None) -> float:
    celsius = log["temperature_c"].iloc[0]
    nearest = min(circuit.circuits, key=lambda each: abs(each.celsius - celsius))
    by_rest = np.interp(log["voltage_v"].iloc[0], np.maximum.accumulate(nearest.ocv_v), SOC)
    return min(by_rest, 1.0) if soc0 is None else soc0


def _from_logs(runs, evidence, ocv_v):
    """Linear in the resistances and in the OCV's correction, with a search over the two taus."""
    count, products = KNOTS.size, 0.0
    for run in runs:
        soc, current = run.soc(evidence.capacity_ah), run.log["current_a"].to_numpy()
        drive = hat_weights(KNOTS, soc).T * current[:, None]
        decays = [np.exp(-run.dt_s / tau) for tau in _TAU_S]
        columns = [drive, *(recurrence(each, (1 - each)[:, None] * drive) for each in decays)]
        columns.append(-hat_weights(_OCV_KNOTS, soc).T)
        rows = np.column_stack([*columns, np.interp(soc, SOC, ocv_v) - run.log["voltage_v"]])
        rows = (rows * np.sqrt(run.dt_s / run.dt_s.sum())[:, None])[np.isfinite(rows[:, -1])]
        products = products + rows.T @ rows
    first_ocv, best = count * (1 + _TAU_S.size), (np.inf, None, None)
    for pair in combinations(range(1, _TAU_S.size + 1), 2):
        used = [n * count + k for n in (0, *pair) for k in range(count)]
        used += range(first_ocv, first_ocv + _OCV_KNOTS.size)
        steps = np.kron(np.eye(3), np.diff(np.eye(count), axis=0)) * evidence.capacity_ah
        normal = products[np.ix_(used, used)] + 1e-8 * np.eye(len(used))
        normal[: 3 * count, : 3 * count] += _SMOOTHING * steps.T @ steps
        root = np.linalg.cholesky(normal)
        aim = np.linalg.solve(root, products[used, -1])
        lower = np.where(np.arange(len(used)) < 3 * count, 0, -np.inf)
        found = lsq_linear(root.T, aim, (lower, np.inf), method="bvls")
        best = min(best, (2 * found.cost - aim @ aim, pair, found.x), key=lambda each: each[0])
    _, pair, values = best
    tau_s = np.outer(_TAU_S[np.array(pair) - 1], np.ones(count))
    corrected_v = ocv_v + np.interp(SOC, _OCV_KNOTS, values[3 * count :])
    return corrected_v, values[: 3 * count].reshape(3, count), tau_s


def _from_spectra(points, evidence, ocv_v):
    """A fit to each spectrum, less the capacitance of the OCV's slope."""
    found = []
    for point in points:
        hertz, ohm = point.result.without_inductance()
        s, slope = 2j * np.pi * hertz, np.interp(point.soc, SOC, np.gradient(ocv_v, SOC))
        aim, fits = (ohm - slope / (3600 * evidence.capacity_ah * s)) / np.abs(ohm), []
        for pair in combinations(_ARC_TAU_S, 2):
            shapes = 1 / (1 + np.outer(s, [0, *pair])) / np.abs(ohm)[:, None]
            values, miss = nnls(np.vstack([shapes.real, shapes.imag]), np.r_[aim.real, aim.imag])
            fits.append((miss, *values, *pair))
        found.append(min(fits)[1:])
    soc = [point.soc for point in points]
    tables = np.array([np.interp(KNOTS, soc, each) for each in np.transpose(found)])
    return tables[:3], tables[3:]
