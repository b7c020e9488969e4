"""Following peaks over SoC and temperature, so that one circuit serves a whole campaign.

A process's R and tau change a hundredfold over a campaign, but C = tau / R hardly does: it is the
capacitance of an interface. Peaks are therefore matched mainly by C, each spectrum to its nearest
neighbour that is already tracked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.spectra.peaks import Peak

OHMIC, DIFFUSION = -1, -2

MAX_TRACKS = 8


@dataclass(frozen=True, eq=False)
class Tracks:
    """R and tau with a row per operating point and a column per track, from fast to slow.

    `members[point][peak]` is the track that a peak belongs to, or OHMIC or DIFFUSION.
    """

    resistance_ohm: Floats
    tau_s: Floats
    members: tuple[tuple[int, ...], ...]

    def summed_ohm(self, points: Sequence[OperatingPoint], member: int) -> Floats:
        """Per point, the resistance of the peaks that are OHMIC, or of those that are DIFFUSION."""
        return np.array(
            [
                sum(
                    p.resistance_ohm
                    for p, m in zip(point.result.peaks, row, strict=True)
                    if m == member
                )
                for point, row in zip(points, self.members, strict=True)
            ],
            dtype=float,
        )


def track_peaks(
    points: Sequence[OperatingPoint], cell_capacitance_f: float, count: int | None
) -> Tracks:
    """Track the peaks that are not diffusion; `count` overrides how many tracks there are."""
    if count is not None and not 1 <= count <= MAX_TRACKS:
        raise Eis2modError(f"[circuit] asks for {count} peaks; give 1 to {MAX_TRACKS}.")
    ohmic = [_count_above_band(point) for point in points]
    resolved = [point.result.peaks[skip:] for point, skip in zip(points, ohmic, strict=True)]
    peaks = [_interface_peaks(each, cell_capacitance_f) for each in resolved]
    if not any(peaks):
        raise Eis2modError(
            "No spectrum shows an arc apart from diffusion. Check that the spectra reach 1 kHz, "
            "and that their unit is right."
        )
    # The cold moves an arc in among the diffusion peaks, but leaves its capacitance.
    known_f = typical("arc_capacitance_reach") * np.percentile(
        [found[-1].capacitance_f for found in peaks if found], typical("usual_percentile")
    )
    for n, every in enumerate(resolved):
        arcs = [k + 1 for k, peak in enumerate(every) if peak.capacitance_f < known_f]
        peaks[n] = list(every[: max([len(peaks[n]), *arcs])])
    if count is None:
        usual = int(
            np.percentile([len(found) for found in peaks if found], typical("usual_percentile"))
        )
        count = min(usual, int(typical("most_tracks")))
        while count > 1 and _has_idle_track(_follow(points, peaks, count)[1], count):
            count -= 1
    # A slip between neighbours would be handed on, so go again with each track's usual C.
    values, _ = _follow(points, peaks, count)
    values, members = _follow(points, peaks, count, np.median(values[:, 1] / values[:, 0], axis=0))
    labelled = tuple(
        (*[OHMIC] * skip, *row, *[DIFFUSION] * (len(point.result.peaks) - skip - len(row)))
        for point, skip, row in zip(points, ohmic, members, strict=True)
    )
    return Tracks(values[:, 0], values[:, 1], labelled)


def _has_idle_track(members: Sequence[Sequence[int]], count: int) -> bool:
    """Whether some track has a peak of its own in too few spectra to be a process."""
    rows = [row for row in members if row]
    return any(
        np.mean([n in row for row in rows]) < typical("least_presence") for n in range(count)
    )


def _follow(
    points: Sequence[OperatingPoint],
    peaks: Sequence[Sequence[Peak]],
    count: int,
    usual_f: Floats | None = None,
) -> tuple[Floats, list[list[int]]]:
    """Per point, the tracks' R and tau and each peak's track; from a central spectrum outwards."""
    usable = [n for n, found in enumerate(peaks) if found]
    place = np.array(
        [[point.temperature_c / typical("kelvin_per_soc"), point.soc] for point in points]
    )
    distance = np.linalg.norm(place[:, None] - place, axis=-1)

    start = min(usable, key=lambda n: (abs(len(peaks[n]) - count), distance[n].sum()))
    tracked: dict[int, Floats] = {}
    members: dict[int, list[int]] = {}
    guide, n = _seed_tracks(peaks[start], count), start
    while True:
        members[n] = _assign(peaks[n], guide, guide[1] / guide[0] if usual_f is None else usual_f)
        tracked[n] = _merge(peaks[n], members[n], guide)
        if len(tracked) == len(points):
            break
        waiting = [m for m in range(len(points)) if m not in tracked]
        n = min(waiting, key=lambda m: distance[m, list(tracked)].min())
        weights = 1 / (distance[n, list(tracked)] + 0.02) ** 4
        guide = np.exp(np.average(np.log(list(tracked.values())), axis=0, weights=weights))
    order = range(len(points))
    return np.array([tracked[n] for n in order]), [members[n] for n in order]


def _count_above_band(point: OperatingPoint) -> int:
    """Peaks faster than the highest frequency cannot be told from the ohmic resistance."""
    fastest_s = 1 / (2 * np.pi * point.result.without_inductance()[0][0])
    return sum(peak.tau_s < fastest_s for peak in point.result.peaks)


def _interface_peaks(peaks: Sequence[Peak], cell_capacitance_f: float) -> list[Peak]:
    """The peaks up to the slowest one that is not diffusion.

    Diffusion stores a good part of the cell's charge, and its peaks lie under one envelope
    R ~ sqrt(tau). An interface has a far smaller capacitance or stands out above that envelope.
    """
    envelope = 0.0
    for n in reversed(range(len(peaks))):
        peak = peaks[n]
        share = peak.capacitance_f / cell_capacitance_f
        height = peak.resistance_ohm / np.sqrt(peak.tau_s)
        is_fast = (
            peak.tau_s < typical("diffusion_tau_s")
            if envelope
            else peak.tau_s < typical("diffusion_tau_s") / 4
        )
        stands_out = height > typical("stands_out") * envelope and (
            is_fast or share < typical("maybe_interface")
        )
        if share < typical("surely_interface") or stands_out:
            return list(peaks[: n + 1])
        envelope = max(envelope, height)
    return []


def _seed_tracks(peaks: Sequence[Peak], count: int) -> Floats:
    """R and tau of `count` tracks: the closest peaks merged, or the broadest split."""
    seeds = [(peak.resistance_ohm, np.log(peak.tau_s), peak.width) for peak in peaks]
    while len(seeds) > count:
        r, x, width = np.transpose(seeds)
        n = int(np.argmin(r[1:] * r[:-1] / (r[1:] + r[:-1]) * np.diff(x) ** 2))
        pair = slice(n, n + 2)
        seeds[pair] = [(r[pair].sum(), np.average(x[pair], weights=r[pair]), width[pair].max())]
    while len(seeds) < count:
        n = int(np.argmax([r * width**2 for r, _, width in seeds]))
        ohm, centre, spread = seeds[n]
        seeds[n : n + 1] = [(ohm / 2, centre + side * spread / 2, spread / 2) for side in (-1, 1)]
    r, x, _ = np.transpose(seeds)
    return np.array([r, np.exp(np.sort(x))])


def _mismatch(peaks: Sequence[Peak], tau_s: Floats, farads: Floats) -> Floats:
    """The squared distance from each peak (rows) to each track (columns)."""
    r, tau = np.log([[peak.resistance_ohm, peak.tau_s] for peak in peaks]).T[:, :, None]
    return np.asarray(
        (tau - r - np.log(farads)) ** 2 + typical("track_tau_weight") * (tau - np.log(tau_s)) ** 2
    )


def _assign(peaks: Sequence[Peak], guide: Floats, farads: Floats) -> list[int]:
    """The cheapest track for each peak that keeps their order; tracks may take none or several."""
    if not peaks:
        return []
    ohms = np.array([peak.resistance_ohm for peak in peaks])
    cost = _mismatch(peaks, guide[1], farads) * (ohms / ohms.sum())[:, None]
    tracks = np.arange(guide.shape[1])
    left_empty = typical("empty_track_cost") + guide[0] / guide[0].sum()
    before = np.concatenate([[0.0], np.cumsum(left_empty)])
    skipping = np.maximum(before[tracks] - before[tracks + 1, None], 0.0)
    skipping[tracks < tracks[:, None]] = np.inf
    total, paths = cost[0] + before[tracks], [[int(track)] for track in tracks]
    for row in cost[1:]:
        options = total[:, None] + skipping
        paths = [[*paths[best], track] for track, best in enumerate(options.argmin(axis=0))]
        total = options.min(axis=0) + row
    return paths[int(np.argmin(total + before[-1] - before[tracks + 1]))]


def _merge(peaks: Sequence[Peak], members: Sequence[int], guide: Floats) -> Floats:
    """Each track's R and tau. One whose peak has merged into another takes back a part of it,
    at its own tau.
    """
    if not peaks:
        return np.array([guide[0] * 1e-3, guide[1]])
    count = guide.shape[1]
    shares = np.zeros((len(peaks), count))
    shares[np.arange(len(peaks)), members] = [peak.resistance_ohm for peak in peaks]
    log_tau = np.log([peak.tau_s for peak in peaks])
    empty = sorted(set(range(count)) - set(members))
    for track in empty:
        after = int(np.searchsorted(members, track))
        neighbours = [n for n in (after - 1, after) if 0 <= n < len(peaks)]
        donor = min(neighbours, key=lambda n: abs(log_tau[n] - np.log(guide[1, track])))
        borrowed = min(guide[0, track], typical("borrowed_share") * shares[donor, members[donor]])
        shares[donor, members[donor]] -= borrowed
        shares[donor, track] = borrowed
    resistance = shares.sum(axis=0)
    tau = np.exp(log_tau @ shares / resistance)
    tau[empty] = guide[1, empty]
    return np.array([resistance, np.sort(tau)])
