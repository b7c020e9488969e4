"""The refined method: fitted points, lookups, kinetics, the slow tail and hysteresis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.identify import slow_tail
from eis2mod_pybamm.identify.circuit import Circuit, Evidence
from eis2mod_pybamm.identify.circuit_fit import LADDER_TAU_S, PointFit, fit_point
from eis2mod_pybamm.identify.grid import MID_SOC, SOC, temperature_grid
from eis2mod_pybamm.identify.network import Network
from eis2mod_pybamm.identify.ocv import ocv_table
from eis2mod_pybamm.identify.slow_tail import Tail
from eis2mod_pybamm.identify.surfaces import Surfaces
from eis2mod_pybamm.model.lookup import bilinear
from eis2mod_pybamm.model.parts import Process

# One electrode has n = 1, and two that share an arc evenly act like n = 2.
KINETIC_N = 1.25
# A slow cycle does not show how fast the hysteresis turns. This takes a tenth of the capacity.
HYSTERESIS_GAMMA = 10.0
_EXTENSION_K = 15.0
_SHORT_BAND_HZ = 0.004
_LEAST_DIFFUSION_S = 125.0
_FIT_PASSES = 2
_NEIGHBOURS = 7
_OWN_BRANCH_SHARE = 0.15
_MINOR_RUNG = 0.015


@dataclass(frozen=True, eq=False)
class _PointValues:
    """A row per operating point, NaN where a value was rejected."""

    r0_ohm: Floats
    arc_ohm: Floats
    arc_tau_s: Floats
    ladder_ohm: Floats
    warburg: Floats


def refined_circuit(evidence: Evidence) -> Circuit:
    campaign, settings = evidence.campaign, evidence.campaign.circuit
    grid = temperature_grid(evidence.temperatures_c, extension_k=_EXTENSION_K, refine=True)
    rough_ocv = ocv_table(evidence.curves, campaign, grid)
    elastance = evidence.elastance(rough_ocv)

    fits = _fit_points(evidence, grid, elastance)
    values, arcs, notes = _point_values(fits, evidence)
    surfaces = Surfaces(evidence.points, grid)
    notes += _reject_outliers(values, surfaces, evidence)
    band_tau_s = float(np.median([fit.band_tau_s for fit in fits]))
    trust = np.array([fit.trust * min(fit.band_tau_s / band_tau_s, 1.0) for fit in fits])
    is_kinetic = np.array(arcs) == "charge_transfer"
    arc_ohm = np.empty((len(arcs), SOC.size, grid.size))
    for group in (is_kinetic, ~is_kinetic):  # apart, as their activation energies differ most
        if group.any():
            arc_ohm[group] = surfaces.parts(values.arc_ohm[:, group])
    network = Network(
        temperature_c=grid,
        capacity_ah=evidence.capacity_ah,
        r0_ohm=surfaces.table(values.r0_ohm)[0],
        arc_ohm=arc_ohm,
        arc_tau_s=surfaces.table(values.arc_tau_s),
        is_kinetic=is_kinetic,
        kinetic_n=settings.kinetic_n or KINETIC_N,
        ladder_ohm=surfaces.parts(values.ladder_ohm, trust),
    )
    lowest_soc = surfaces.lowest_soc(values.warburg[:, 0])
    network = slow_tail.extended_to_empty(network, rough_ocv, lowest_soc)
    warburg = surfaces.table(values.warburg, trust)[0]
    tail = slow_tail.tail_of(warburg, band_tau_s, elastance, evidence.capacity_ah)
    network, hysteresis_v, cycle_notes = _with_slow_cycles(network, tail, evidence)

    network = replace(network, ladder_ohm=_without_minor_rungs(network.ladder_ohm))
    is_used = network.ladder_ohm.any(axis=(1, 2))
    rungs = network.ladder_ohm[is_used]
    rung_tau = np.broadcast_to(LADDER_TAU_S[is_used, None, None], rungs.shape)
    gamma = (settings.hysteresis_gamma or HYSTERESIS_GAMMA) if hysteresis_v.any() else 0.0
    ladder: list[Process] = ["diffusion"] * len(rungs)
    return Circuit(
        temperature_c=grid,
        processes=(*arcs, *ladder),
        ocv_v=ocv_table(evidence.curves, campaign, grid, network.loss),
        r0_ohm=network.r0_ohm,
        resistance_ohm=np.concatenate([network.arc_ohm, rungs]),
        tau_s=np.concatenate([network.arc_tau_s, rung_tau]),
        point_resistance_ohm=values.arc_ohm,
        point_tau_s=values.arc_tau_s,
        point_r0_ohm=values.r0_ohm[:, 0],
        kinetic_n=network.kinetic_n,
        hysteresis_v=hysteresis_v,
        hysteresis_gamma=gamma,
        notes=(*notes, *cycle_notes),
    )


def _fit_points(evidence: Evidence, grid: Floats, elastance: Floats) -> list[PointFit]:
    """Fit from the tracked peaks, then again from what the neighbours in SoC agree on.

    On a broad DRT several sets of arcs fit alike, and each spectrum would otherwise pick its own.
    """
    points = evidence.points
    soc, celsius = np.transpose([(point.soc, point.temperature_c) for point in points])
    elastances = bilinear(SOC, grid, elastance, soc, celsius)
    spectra = [point.result.without_inductance() for point in points]
    starts = np.stack([evidence.tracks.resistance_ohm, evidence.tracks.tau_s], axis=1)
    # Spectra that all stop early say nothing of where diffusion ends, and the cold delays that.
    is_short = np.median([frequency[-1] for frequency, _ in spectra]) > _SHORT_BAND_HZ
    warm_s = _LEAST_DIFFUSION_S if is_short else 0.0
    least_s = [warm_s * slow_tail.diffusion_slowdown(c) for c in celsius]
    for _ in range(_FIT_PASSES):
        fits = [
            fit_point(*spectra[n], starts[n, 0], starts[n, 1], elastances[n], least_s[n])
            for n in range(len(points))
        ]
        found = np.array([(fit.resistance_ohm[:-1], fit.tau_s[:-1]) for fit in fits])
        for n in range(len(points)):
            row = np.flatnonzero(celsius == celsius[n])
            near = row[np.argsort(np.abs(soc[row] - soc[n]))[:_NEIGHBOURS]]
            is_minor = found[n, 0] < 0.5 * found[n, 0].sum()
            is_minor[-1] = False
            starts[n] = np.where(is_minor, np.median(found[near], axis=0), starts[n])
    return fits


def _point_values(
    fits: Sequence[PointFit], evidence: Evidence
) -> tuple[_PointValues, tuple[Process, ...], list[Note]]:
    """The fits as arrays, and each arc's process. The slow flank is an arc only if large."""
    ohm, tau = np.array([(fit.resistance_ohm, fit.tau_s) for fit in fits]).swapaxes(0, 1)
    arcs, notes, settings = evidence.labels, [], evidence.campaign.circuit
    is_large = (ohm[:, -1] > _OWN_BRANCH_SHARE * ohm.sum(axis=1)).sum() >= 2
    if is_large and not (settings.peaks or settings.labels):
        arcs = (*arcs, arcs[-1])
        notes.append(Note("The slowest arc is broad in places, so it has a second branch."))
    else:
        tau[:, -1] = np.minimum(tau[:, -1], 4 * tau[:, -2])
        tau[:, -2] = np.exp(np.average(np.log(tau[:, -2:]), weights=ohm[:, -2:], axis=1))
        ohm[:, -2] += ohm[:, -1]
        ohm, tau = ohm[:, :-1], tau[:, :-1]

    shown = np.array([[1.0 if fit.trust else np.nan] for fit in fits])
    if np.isnan(shown).all():
        shown[:] = 1.0
        message = "No spectrum reaches well past its last arc, so diffusion is mostly a guess."
        notes.append(Note(message, "Measure down to 10 mHz or lower.", warning=True))
    r0, warburg = np.array([[[fit.r0_ohm], [fit.warburg]] for fit in fits]).swapaxes(0, 1)
    ladder = np.array([fit.ladder_ohm for fit in fits])
    return _PointValues(r0, ohm, tau, ladder * shown, warburg * shown), arcs, notes


def _reject_outliers(values: _PointValues, surfaces: Surfaces, evidence: Evidence) -> list[Note]:
    notes = []
    for name, judged, *companions in (
        ("ohmic resistance", values.r0_ohm),
        ("arc resistance", values.arc_ohm, values.arc_tau_s),
        ("diffusion resistance", values.ladder_ohm, values.warburg),
    ):
        for n in surfaces.outliers(np.sum(judged, axis=1)):
            source = evidence.points[n].source
            message = f"{source}: its {name} is far from its neighbours' and was left out."
            notes.append(Note(message, "Check its SoC, temperature and contacts.", warning=True))
            for array in (judged, *companions):
                array[n] = np.nan
    return notes


def _with_slow_cycles(
    network: Network, tail: Tail, evidence: Evidence
) -> tuple[Network, Floats, list[Note]]:
    """The network with what the cycles' gaps add to it, and the hysteresis table."""
    settings, none = evidence.campaign.circuit, np.zeros(())
    cycles = [each for each in evidence.curves if len(each.traces) == 2]
    if not cycles:
        if settings.hysteresis:
            raise Eis2modError("hysteresis = true needs a slow cycle with both branches.")
        message = (
            "Without both branches of a slow cycle, hysteresis and slow diffusion are unknown."
        )
        return network, none, [Note(message, "Add a slow charge and discharge under [[ocv]].")]
    # A cycle far from every spectrum would blame its gap on the wrong resistances.
    measured = [point.temperature_c for point in evidence.points]
    reach_k = _EXTENSION_K if max(measured) > min(measured) else _EXTENSION_K / 3
    near = [
        c for c in cycles if min(measured) - reach_k <= c.temperature_c <= max(measured) + reach_k
    ]

    if not near and cycles[-1].temperature_c < min(measured) and not settings.hysteresis:
        message = (
            "The slow cycle is colder than every spectrum, so its gap cannot be split into "
            "resistance and hysteresis, and both were left out."
        )
        return network, none, [Note(message, "Add spectra at its temperature.", warning=True)]
    share = slow_tail.hysteresis_share(network, (near or cycles)[-1], tail, evidence)
    # Switching the hysteresis off only drops it: its part of the gap is still no resistance.
    share = 1.0 if settings.hysteresis else share
    has_hysteresis = share > 0 and settings.hysteresis is not False
    before = network.ladder_ohm.sum(axis=0)
    if near:
        network = slow_tail.explaining_the_gap(network, near, tail, share)
    hysteresis_v = slow_tail.hysteresis_table(network, cycles) if has_hysteresis else none

    celsius = cycles[-1].temperature_c
    ratio = np.median(network.at(network.ladder_ohm.sum(axis=0) / before, celsius)[MID_SOC])
    found = "no hysteresis"
    if share and not has_hysteresis:
        found = "a hysteresis, which is switched off"
    elif share:
        half_width_mv = 1e3 * np.interp(0.5, SOC, network.at(hysteresis_v, celsius))
        found = f"a hysteresis of +/-{half_width_mv:.1f} mV at SoC 0.5"
    message = (
        f"The slow cycle at {celsius:g} C shows {found}, and {ratio:.2f} times the diffusion "
        f"resistance of the spectra."
    )
    advice = "hysteresis and hysteresis_gamma under [circuit] override this."
    return network, hysteresis_v, [Note(message, advice)]


def _without_minor_rungs(ladder: Floats) -> Floats:
    """A rung that matters at no temperature hands its resistance to the nearest one that does."""
    share = np.average(ladder / ladder.sum(axis=0), axis=1, weights=np.gradient(SOC))
    major = np.flatnonzero(share.max(axis=1) >= _MINOR_RUNG)
    nearest = major[np.abs(np.arange(len(ladder))[:, None] - major).argmin(axis=1)]
    return np.array([ladder[nearest == n].sum(axis=0) for n in range(len(ladder))])
