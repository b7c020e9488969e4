"""From values at scattered operating points to a table: lookups over SoC, Arrhenius over T."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.grid import SOC, interpolated
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.model.equations import GAS_CONSTANT, ZERO_CELSIUS_K

_MAX_ACTIVATION_J_PER_MOL = 90e3
_END_SOC = 0.03
_STRETCH = 0.05
_CLOSE_SOC = 0.16
_SPIKE = np.log(1.5)
_LONE_SPIKE = np.log(3.0)


class Surfaces:
    """Interpolates positive values, given per operating point; a NaN is left out."""

    def __init__(self, points: Sequence[OperatingPoint], grid: Floats) -> None:
        self.soc = np.array([point.soc for point in points])
        self.celsius = np.array([point.temperature_c for point in points])
        self.grid = grid

    def table(self, values: Floats, trust: Floats | None = None) -> Floats:
        """Shape (column, soc, temperature), from values of shape (point, column)."""
        curves = self._curves(np.log(values), trust)
        measured = sorted(curves)
        stacked = np.stack([curves[celsius].T for celsius in measured], axis=-1)
        return np.asarray(np.exp(_arrhenius(np.array(measured), stacked, self.grid)))

    def parts(self, values: Floats, trust: Floats | None = None) -> Floats:
        """`table` for the parts of a sum, through their running totals.

        Resistance that moves between neighbouring parts then leaves the sum undisturbed.
        """
        totals = self.table(
            np.cumsum(values + 1e-4 * values.sum(axis=1, keepdims=True), axis=1), trust
        )
        parts = np.maximum(np.diff(totals, axis=0, prepend=0.0), 1e-3 * totals[-1])
        return np.asarray(parts * totals[-1] / parts.sum(axis=0))

    def lowest_soc(self, values: Floats) -> Floats:
        """The lowest SoC that has a value, at each grid temperature."""
        known = np.isfinite(values)
        measured = sorted(set(self.celsius[known]))
        lowest = [self.soc[known & (self.celsius == celsius)].min() for celsius in measured]
        return np.asarray(np.interp(self.grid, measured, lowest))

    def outliers(self, values: Floats) -> list[int]:
        """Points that stand out from their neighbours in SoC, and do so at one temperature only."""
        logs, found = np.log(values), list[int]()
        while True:
            excess = [self._excess(logs, n) for n in range(logs.size)]
            worst = int(np.argmax(excess))
            if excess[worst] <= 0:
                return found
            found.append(worst)
            logs[worst] = np.nan

    def _row(self, logs: Floats, celsius: float) -> np.ndarray:
        return np.flatnonzero((self.celsius == celsius) & np.isfinite(logs))

    def _excess(self, logs: Floats, n: int) -> float:
        row = self._row(logs, self.celsius[n])
        if n not in row or row.size < 3:
            return 0.0
        place = int(np.searchsorted(row, n))
        is_end = place in (0, row.size - 1)
        near = row[max(place - 1, 0) : place + 2]
        is_close = np.abs(self.soc[near] - self.soc[n]).max() <= _CLOSE_SOC

        def spike(baseline: Floats) -> float:
            relative = logs[near] - baseline
            own, others = relative[near == n][0], relative[near != n]
            return float(max(own - others.max(), others.min() - own))

        spikes = [] if is_end else [spike(np.zeros(near.size))]
        others = sorted(
            set(self.celsius) - {self.celsius[n]}, key=lambda c: abs(c - self.celsius[n])
        )
        for other in (self._row(logs, celsius) for celsius in others[:2]):
            if other.size >= 3 and np.abs(self.soc[other] - self.soc[n]).min() < _END_SOC:
                spikes.append(spike(np.interp(self.soc[near], self.soc[other], logs[other])))
        if not spikes:
            return 0.0
        is_supported = not is_end and (is_close or len(spikes) > 1)
        return min(spikes) - float(_SPIKE if is_supported else _LONE_SPIKE)

    def _curves(self, logs: Floats, trust: Floats | None) -> dict[float, Floats]:
        """Each temperature's curves on the SoC grid.

        Past its own points, a curve continues with the shape of the nearest one that is finished;
        the temperature with the widest range of SoC goes first.

        Uncertain values come with a `trust`. They all take the first curve's shape, so that errors
        do not pile up from one temperature to the next, and a less trusted point is drawn to it.
        """
        rows = {c: row for c in set(self.celsius) if (row := self._row(logs.sum(axis=1), c)).size}
        widest = max(rows, key=lambda c: (round(np.ptp(self.soc[rows[c]]), 1), rows[c].size, c))
        curves: dict[float, Floats] = {}
        for celsius in sorted(rows, key=lambda c: (abs(c - widest), c)):
            soc, own = self.soc[rows[celsius]], logs[rows[celsius]]
            shape = np.zeros((SOC.size, logs.shape[1]))
            if curves:
                nearest = min(curves, key=lambda c: abs(c - celsius))
                shape = curves[nearest if trust is None else widest]
            at_points = np.transpose([np.interp(soc, SOC, column) for column in shape.T])
            offsets = own - at_points
            if trust is not None:
                weight = trust[rows[celsius]] + 1e-6
                usual = np.average(offsets, axis=0, weights=weight)
                offsets = usual + (weight / weight.max())[:, None] * (offsets - usual)
            curves[celsius] = shape + _through(soc, offsets)
        return curves


def _through(soc: Floats, logs: Floats) -> Floats:
    """Monotone pieces through the points, held past the ends.

    Resistances climb steeply near empty and full. So the axis is stretched there, and the pieces
    join conductances: otherwise one huge value at 0 % would lift all up to a point at 25 %.
    """
    if soc.size == 1:
        return np.repeat(logs, SOC.size, axis=0)

    def stretched(x: Floats) -> Floats:
        return np.asarray(np.log((x + _STRETCH) / (1 + _STRETCH - x)))

    conductance = PchipInterpolator(stretched(soc), np.exp(-logs))
    return np.asarray(-np.log(conductance(stretched(SOC.clip(soc[0], soc[-1])))))


def _arrhenius(measured_c: Floats, logs: Floats, grid: Floats) -> Floats:
    """Straight in 1 / T along the last axis. Past the ends the activation energy is bounded."""
    if measured_c.size == 1:
        return np.repeat(logs, grid.size, axis=-1)
    known, wanted = (-1 / (celsius + ZERO_CELSIUS_K) for celsius in (measured_c, grid))
    inside = interpolated(known, logs, wanted)
    slopes = np.clip(np.diff(logs) / np.diff(known), -_MAX_ACTIVATION_J_PER_MOL / GAS_CONSTANT, 0.0)
    colder, warmer = np.minimum(wanted - known[0], 0.0), np.maximum(wanted - known[-1], 0.0)
    return np.asarray(inside + slopes[..., :1] * colder + slopes[..., -1:] * warmer)
