"""What the slow cycle adds to the spectra: slower resistance, or hysteresis.

Half the gap between charge and discharge is I R plus the hysteresis. Diffusion can hold only so
much of it. For a ladder R = a sqrt(tau), spheres with capacitance C_D end at R_D = 3.1 a^2 C_D. A
gap within that is resistance that the spectra missed; a gap beyond it shows hysteresis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.circuit import Evidence
from eis2mod_pybamm.identify.circuit_fit import LADDER_RATIO, LADDER_TAU_S
from eis2mod_pybamm.identify.grid import MID_SOC, SOC, across_temperature
from eis2mod_pybamm.identify.network import Network
from eis2mod_pybamm.identify.ocv import SlowCurves, ocv_curve
from eis2mod_pybamm.model.equations import GAS_CONSTANT, ZERO_CELSIUS_K

_SPHERE = 3.1
_SPHERE_ALLOWANCE = 3.0  # one electrode may hold all of a and only a part of 1 / C_D
# V per unit of SoC. On a plateau dQ/dV is no guide to diffusion, and would allow any R_D.
_PLATEAU_SLOPE = 0.6
# The slowest diffusion that is believed without hysteresis, at 25 C, and how the cold slows it.
_LONGEST_DIFFUSION_S = 600.0
_DIFFUSION_J_PER_MOL = 30e3

_SMALLEST_HYSTERESIS_V = 0.001
_HYSTERESIS_CAP = 1.5  # times its median: the gap's rise at the ends is mostly diffusion
_TOWARDS_EMPTY_SOC = (0.15, 0.3)
_WIDENING = 0.5
_SMALLEST_RATIO = 0.5
_PASSES = 3
_REFERENCE_C_RATE = 0.25
_MAX_EXTENSION = 4.0


@dataclass(frozen=True, eq=False)
class Tail:
    """What the spectra say about diffusion past their band; tables on (soc, temperature)."""

    warburg: Floats
    band_tau_s: float
    sphere_ohm: Floats


def diffusion_slowdown(celsius: float) -> float:
    """How many times longer than at 25 C diffusion usually takes."""
    coldness = 1 / (celsius + ZERO_CELSIUS_K) - 1 / (25 + ZERO_CELSIUS_K)
    return float(np.exp(_DIFFUSION_J_PER_MOL / GAS_CONSTANT * coldness))


def tail_of(warburg: Floats, band_tau_s: float, elastance: Floats, capacity_ah: float) -> Tail:
    elastance = np.maximum(elastance, _PLATEAU_SLOPE / (3600 * capacity_ah))
    return Tail(warburg, band_tau_s, _SPHERE * warburg**2 / elastance)


def extended_to_empty(network: Network, ocv_v: Floats, lowest_soc: Floats) -> Network:
    """Below the lowest spectrum, diffusion resistance grows with the OCV's slope.

    The slope is that over the SoC by which the particles' surface leads under a moderate load.
    """
    total = network.ladder_ohm.sum(axis=0)
    wanted = total.copy()
    for j, (ocv, lowest) in enumerate(zip(ocv_v.T, lowest_soc, strict=True)):
        usual = max(np.ptp(ocv[MID_SOC]) / np.ptp(SOC[MID_SOC]), _PLATEAU_SLOPE)
        drop_v = _REFERENCE_C_RATE * network.capacity_ah * np.median(total[MID_SOC, j])
        lead = np.clip(drop_v / usual, 0.01, 0.25)
        slope = np.maximum((ocv - np.interp(SOC - lead, SOC, ocv)) / lead, usual)
        growth = np.where(lowest > SOC, slope / np.interp(lowest, SOC, slope), 0.0)
        growth = np.minimum(np.maximum.accumulate(growth[::-1])[::-1], _MAX_EXTENSION)
        wanted[:, j] = np.maximum(total[:, j], np.interp(lowest, SOC, total[:, j]) * growth)
    return replace(network, ladder_ohm=network.ladder_ohm * wanted / total)


def hysteresis_share(
    network: Network, warmest: SlowCurves, tail: Tail, evidence: Evidence
) -> float:
    """How much of the warmest cycle's unexplained gap is hysteresis, from 0 to 1."""
    celsius = warmest.temperature_c
    gap_v = _typical(network.unexplained_gap(warmest))
    if gap_v < _SMALLEST_HYSTERESIS_V:
        return 0.0
    # A resistance taken from an uncertain gap would be magnified tenfold at 1C.
    if warmest.was_rebalanced or _rest_offset_v(warmest, evidence) > gap_v / 2:
        return 1.0
    longest_s = _LONGEST_DIFFUSION_S * diffusion_slowdown(celsius)
    most_ohm = np.minimum(1.5 * tail.sphere_ohm, 2 * tail.warburg * np.sqrt(longest_s))
    room_ohm = network.at(np.maximum(most_ohm - network.ladder_ohm.sum(axis=0), 0.0), celsius)
    room_v = _typical(room_ohm) * _current_a(warmest)
    share = min((gap_v - room_v) / (0.5 * room_v + _SMALLEST_HYSTERESIS_V), 1.0)
    return share if share * gap_v >= _SMALLEST_HYSTERESIS_V else 0.0


def explaining_the_gap(
    network: Network, cycles: Sequence[SlowCurves], tail: Tail, share: float
) -> Network:
    """Lengthen or shorten the ladder until it explains what is not hysteresis in each gap."""
    start, warmest = network.ladder_ohm, cycles[-1]
    total, gap = start.sum(axis=0), network.unexplained_gap(warmest)
    # Towards empty the gap widens because diffusion slows, up to what the spectra make credible.
    credible_v = _WIDENING * _current_a(warmest) * network.at(total, warmest.temperature_c)
    widening_v = np.clip(gap - _typical(gap), 0.0, credible_v)
    hysteresis_v = share * (gap - widening_v * np.interp(SOC, _TOWARDS_EMPTY_SOC, [1.0, 0.0]))
    ratios = np.ones((len(cycles), SOC.size))
    for _ in range(_PASSES):
        for n, cycle in enumerate(cycles):
            missing = (network.unexplained_gap(cycle) - hysteresis_v) / _current_a(cycle)
            before, sphere = (network.at(t, cycle.temperature_c) for t in (total, tail.sphere_ohm))
            largest = 1 + _SPHERE_ALLOWANCE * sphere / before
            ratios[n] = np.clip(ratios[n] + missing / before, _SMALLEST_RATIO, largest)
        ratio = _table(cycles, list(ratios), network)
        network = replace(network, ladder_ohm=_resized(start, total * ratio, tail))
    return network


def hysteresis_table(network: Network, cycles: Sequence[SlowCurves]) -> Floats:
    gaps = [np.maximum(network.unexplained_gap(cycle), 0.0) for cycle in cycles]
    return _table(cycles, [np.minimum(g, _HYSTERESIS_CAP * _typical(g)) for g in gaps], network)


def _resized(ladder: Floats, total: Floats, tail: Tail) -> Floats:
    """Change only the rungs that the spectra did not see, the fastest of them filling first."""
    tau = LADDER_TAU_S[:, None, None]
    unseen = np.clip(np.log(tau / tail.band_tau_s) / np.log(LADDER_RATIO) + 0.5, 0.0, 1.0)
    seen = ladder * (1 - unseen)
    room = np.maximum(ladder, tail.warburg * np.sqrt(tau)) * unseen
    wanted = np.maximum(total - seen.sum(axis=0), 0.0)
    filled = np.clip(wanted - (np.cumsum(room, axis=0) - room), 0.0, room)
    return np.asarray(np.maximum(seen + filled, 1e-4 * total))


def _rest_offset_v(cycle: SlowCurves, evidence: Evidence) -> float:
    """How far the rested cell stays from the cycle's middle, where its SoC is known otherwise."""
    middle = ocv_curve(cycle, evidence.campaign)
    offsets = [
        each.spectrum.rest_voltage_v - np.interp(each.soc, SOC, middle)
        for each in evidence.spectra
        if each.spectrum.rest_voltage_v and abs(each.temperature_c - cycle.temperature_c) <= 5
    ]
    return abs(float(np.median(offsets))) if len(offsets) >= 3 else 0.0


def _table(cycles: Sequence[SlowCurves], columns: Sequence[Floats], network: Network) -> Floats:
    return across_temperature([c.temperature_c for c in cycles], columns, network.temperature_c)


def _typical(curve: Floats) -> float:
    return float(np.median(curve[MID_SOC]))


def _current_a(cycle: SlowCurves) -> float:
    return float(np.mean([abs(trace.current_a) for trace in cycle.traces]))
