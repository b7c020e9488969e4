"""Which process each track is."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.identify.tracking import Tracks
from eis2mod_pybamm.model.parts import PEAK_TITLES, Process


def label_tracks(
    points: Sequence[OperatingPoint], tracks: Tracks, given: Sequence[Process] | None
) -> tuple[Process, ...]:
    """Label each track by its tau near 25 C, wherever the cold has moved it.

    Every cell has charge transfer. If the paper's band for it holds no major track, the cell's
    double layer is small and its charge transfer is the tracks that dominate.
    """
    if given is not None:
        return _checked(given, tracks.tau_s.shape[1])
    temperatures = np.array([point.temperature_c for point in points])
    nearest = temperatures == temperatures[np.argmin(np.abs(temperatures - typical("bands_c")))]
    tau = np.median(tracks.tau_s[nearest], axis=0)
    share = np.mean(
        tracks.resistance_ohm / tracks.resistance_ohm.sum(axis=1, keepdims=True), axis=0
    )
    first_kinetic = int(np.searchsorted(tau, typical("sei_below_s")))
    if share[first_kinetic:].sum() < typical("major_track") / 2:
        major = (share >= typical("major_track")) & (tau >= typical("contact_below_s") / 2)
        first_kinetic = int(np.argmax(major if major.any() else share))
    return tuple(
        "charge_transfer"
        if n >= first_kinetic
        else "contact"
        if each < typical("contact_below_s")
        else "sei"
        for n, each in enumerate(tau)
    )


def branch_names(processes: Sequence[str]) -> list[str]:
    """The process's name, numbered from fast to slow where it has several branches."""
    return [
        f"{process}_{Counter(processes[: n + 1])[process]}"
        if processes.count(process) > 1
        else process
        for n, process in enumerate(processes)
    ]


def _checked(given: Sequence[Process], count: int) -> tuple[Process, ...]:
    for label in given:
        checked_choice(label, PEAK_TITLES, f"Unknown label '{label}'")
    if len(given) != count:
        raise Eis2modError(f"[circuit] has {len(given)} labels for {count} peaks. Give one each.")
    return tuple(given)
