"""The refined circuit while it is being built, and its response to a slow cycle."""

from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.circuit_fit import LADDER_TAU_S
from eis2mod_pybamm.identify.grid import SOC, interpolated, smoothed
from eis2mod_pybamm.identify.ocv import SlowCurves, Trace
from eis2mod_pybamm.model import equations as eq

_GAP_SMOOTHING_SOC = 0.03
_UNSETTLED_SOC = 0.04  # a sweep's start and end say little about its steady loss
_FIRST_SAMPLE_S = 10.0


@dataclass(frozen=True, eq=False)
class Network:
    """Tables on (soc, temperature), with a leading axis for the arcs and the ladder's rungs."""

    temperature_c: Floats
    capacity_ah: float
    r0_ohm: Floats
    arc_ohm: Floats
    arc_tau_s: Floats
    is_kinetic: np.ndarray
    kinetic_n: float
    ladder_ohm: Floats

    def at(self, table: Floats, celsius: float) -> Floats:
        return interpolated(self.temperature_c, table, [celsius])[..., 0]

    def loss(self, trace: Trace, celsius: float) -> Floats:
        """The voltage across the network along a sweep that starts from rest."""
        current = trace.current_a
        if not current:
            return np.zeros(SOC.size)
        arcs = self.at(self.arc_ohm, celsius)
        factor = eq.kinetic_factor(arcs, current, celsius, self.kinetic_n)
        factor[~self.is_kinetic] = 1.0
        resistance = np.vstack([arcs * factor, self.at(self.ladder_ohm, celsius)])
        rung_tau = np.outer(LADDER_TAU_S, np.ones(SOC.size))
        tau = np.vstack([self.at(self.arc_tau_s, celsius) * factor, rung_tau])

        visited = np.flatnonzero(np.isfinite(trace.voltage_v))[:: -1 if current > 0 else 1]
        elapsed = (SOC[visited] - trace.start_soc) / eq.soc_rate(current, self.capacity_ah)
        steps = np.diff(np.maximum(elapsed, 0.0) + _FIRST_SAMPLE_S, prepend=0.0)
        loss, voltages = current * self.at(self.r0_ohm, celsius), np.zeros(len(tau))
        for n, dt in zip(visited, steps, strict=True):
            voltages = eq.branch_step(voltages, current, resistance[:, n], tau[:, n], dt)
            loss[n] += voltages.sum()
        return loss

    def unexplained_gap(self, cycle: SlowCurves) -> Floats:
        """The half gap, in volts, that is left once the losses are taken off both branches."""
        discharge, charge = (t.voltage_v + self.loss(t, cycle.temperature_c) for t in cycle.traces)
        half_gap = (charge - discharge) / 2
        low, high = SOC[np.isfinite(half_gap)][[0, -1]]
        settled = (low + _UNSETTLED_SOC <= SOC) & (high - _UNSETTLED_SOC / 2 >= SOC)
        return smoothed(half_gap, _GAP_SMOOTHING_SOC, settled)
