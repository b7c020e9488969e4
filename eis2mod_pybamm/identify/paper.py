"""Step C of the paper: polynomial trends over OCV, and the reflective Warburg.

The trends are held within the measured values, which keeps them positive. The area of the diffusion
peaks is the paper's R_D, and the five branches of its eq. 8 hold 89 % of that.
"""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.evidence import Evidence, Identified
from eis2mod_pybamm.identify.grid import SOC, across_temperature, smoothed, temperature_grid
from eis2mod_pybamm.identify.labels import branch_names
from eis2mod_pybamm.identify.ocv import ocv_table
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.identify.tracking import DIFFUSION
from eis2mod_pybamm.model.parts import Branch, Process

WARBURG_TERMS = 5
_DIFFUSION: Process = "diffusion"
_SMALLEST_SHARE = 1e-3


def paper_circuit(evidence: Evidence) -> Identified:
    grid = temperature_grid(evidence.temperatures_c, extension_k=0.0, refine=False)
    ocv = ocv_table(evidence.curves, evidence.campaign, grid)
    points, tracks = evidence.points, evidence.tracks
    r0, resistance = _from_zero_crossing(evidence)

    def table(values: Floats, degree: int = 2) -> Floats:
        return _trend_table(points, values, degree, ocv, grid)

    diffusion = tracks.summed_ohm(points, DIFFUSION)
    # Smoothed, as a slope magnifies noise.
    slope = np.transpose([smoothed(np.gradient(curve, SOC), 0.01) for curve in ocv.T])
    elastance = slope / (3600.0 * evidence.capacity_ah)
    ladder_r, ladder_tau = warburg_ladder(
        table(np.maximum(diffusion, _SMALLEST_SHARE * r0)), 1 / elastance
    )
    processes = (*evidence.labels, *[_DIFFUSION] * WARBURG_TERMS)
    ohms, taus = [*map(table, resistance.T), *ladder_r], [*map(table, tracks.tau_s.T), *ladder_tau]
    model = evidence.model(
        SOC,
        grid,
        ocv_v=ocv,
        r0_ohm=table(r0, degree=1),
        branches=list(map(Branch, branch_names(processes), processes, ohms, taus)),
        entropic_v_per_k=np.outer(evidence.entropic_v_per_k(SOC), np.ones(grid.size)),
    )
    return Identified(model, r0, resistance, evidence.runs())


def warburg_ladder(
    resistance_ohm: Floats, capacitance_f: Floats, terms: int = WARBURG_TERMS
) -> tuple[Floats, Floats]:
    """R and tau of eq. 8, from fast to slow: R_n = 6 R_D / (n pi)^2 and C_n = C_D / 2."""
    resistances = np.array([6 * resistance_ohm / (n * np.pi) ** 2 for n in range(terms, 0, -1)])
    return resistances, resistances * capacitance_f / 2


def _from_zero_crossing(evidence: Evidence) -> tuple[Floats, Floats]:
    """R0 at the zero crossing, and the tracks less what the crossing already holds of them.

    Where a spectrum does not cross, the DRT's own series resistance stands in.
    """
    resistance, fitted = evidence.tracks.resistance_ohm, evidence.r0_ohm
    crossing = np.array([point.result.zero_crossing_ohm or 0.0 for point in evidence.points])
    excess = np.maximum(crossing - fitted, 0.0)[:, None]
    faster = np.cumsum(resistance, axis=1) - resistance
    taken = np.clip(excess - faster, 0.0, 0.95 * resistance)
    r0 = np.maximum(fitted + taken.sum(axis=1), _SMALLEST_SHARE * resistance.sum(axis=1))
    return r0, resistance - taken


def _trend_table(
    points: Sequence[OperatingPoint], values: Floats, degree: int, ocv: Floats, grid: Floats
) -> Floats:
    """A polynomial over OCV at each temperature, and straight lines between temperatures."""
    temperatures = np.array([point.temperature_c for point in points])
    soc = np.array([point.soc for point in points])
    measured = sorted(set(temperatures))
    columns = []
    for celsius in measured:
        here, curve = temperatures == celsius, ocv[:, np.searchsorted(grid, celsius)]
        voltage, y = np.interp(soc[here], SOC, curve), values[here]
        order = min(degree, max(here.sum() - 2, min(here.sum() - 1, 1)))
        # Relative residuals, so that the steep rise near empty does not bend the whole trend.
        weights = 1 / np.maximum(y, np.median(y))
        centre = voltage.mean()
        trend = np.polyfit(voltage - centre, y, order, w=weights)
        inside = np.clip(curve, voltage.min(), voltage.max())
        columns.append(np.clip(np.polyval(trend, inside - centre), y.min(), y.max()))
    return across_temperature(measured, columns, grid)
