"""Which peaks beyond the highest frequency the data place, and which only the grid does.

Far from its top, an arc shows only the product of R and tau. The DRT then piles it up wherever its
grid happens to end. So the grid is made longer, and a peak that grows with it is no finding.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.distribution import Distribution
from eis2mod_pybamm.spectra.peaks import Peak, separate_peaks

_MORE_DECADES = 0.5
# Computed arcs, ideal or depressed, grew by less than this share where their top lay at up to three
# times the highest frequency, and by more where it lay at ten times.
_MOST_GROWTH = 1 / 3


@dataclass(frozen=True, eq=False)
class Placed:
    """`parts` has a row of gamma per peak, and `unplaced` is the rest of it."""

    distribution: Distribution
    peaks: tuple[Peak, ...]
    parts: Floats
    unplaced: Floats


def placed_peaks(
    frequency_hz: Floats,
    impedance: Complexes,
    first: Distribution,
    again: Callable[[float], Distribution],
) -> Placed:
    """The peaks of `first`, the DRT of this spectrum, or of `again` with more decades."""
    edge_s = 1 / (2 * np.pi * frequency_hz)

    def separated(distribution: Distribution) -> Placed:
        modulus = np.interp(distribution.tau_s, edge_s, np.abs(impedance))
        peaks, parts = separate_peaks(distribution.tau_s, distribution.gamma_ohm, modulus)
        return Placed(distribution, peaks, parts, np.zeros(modulus.size))

    found = separated(first)
    if not found.peaks or found.peaks[0].tau_s >= edge_s[0]:
        return found
    longer = again(_MORE_DECADES)
    if first.r0_ohm - longer.r0_ohm > _MOST_GROWTH * found.peaks[0].resistance_ohm:
        return Placed(first, found.peaks[1:], found.parts[1:], found.parts[0])
    # The tail of a depressed arc, piled up, makes a peak that the longer grid does not need.
    return min(found, separated(longer), key=lambda each: len(each.peaks))
