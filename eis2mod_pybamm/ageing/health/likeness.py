"""Whether a spectrum is like those trained on: no further from them than left-out cells were."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.ageing.health.regression import CONDITIONS, Indices, in_blocks
from eis2mod_pybamm.spectra.points import Mask

SAME_CONDITIONS = np.array([0.05, 2.0])  # SoC and kelvin: how well a lab sets them
# A cell's distance is that of most of its spectra, so that one odd spectrum moves no limit.
_MOST = 0.9
_MARGIN = 2.0  # the next cell is often the furthest yet; the manual gives the rate of false flags
_LEAST_GAP = 0.05  # of ln R: new cells of one batch differ by a few percent
_FOREIGN = float(np.log(2))  # half or twice the resistance of the nearest is another kind of cell


@dataclass(frozen=True)
class Likeness:
    """The limits of the two distances that `gaps` gives."""

    condition_gap: float
    resistance_gap: float

    def objections(self, inputs: Floats, known: Floats) -> tuple[list[str], Mask]:
        """For each row, why it is unlike the known ones, if it is, and whether it is foreign."""
        condition, resistance, nearest = gaps(inputs, known)
        found = [""] * len(inputs)
        for row in np.flatnonzero(resistance > self.resistance_gap):
            ratio = np.exp(np.mean((inputs[row] - known[nearest[row]])[CONDITIONS:]))
            found[row] = _unlike(float(ratio), resistance[row], self.resistance_gap)
        for row in np.flatnonzero(condition > self.condition_gap):
            own, other = inputs[row, :CONDITIONS], known[nearest[row], :CONDITIONS]
            differs = np.abs(own - other) > SAME_CONDITIONS
            found[row] = (
                f"nothing was trained on at {_described(own, differs)}; "
                f"the nearest is {_described(other, differs)}"
            )
        return found, resistance > max(self.resistance_gap, _FOREIGN)


def _unlike(ratio: float, gap: float, limit: float) -> str:
    if abs(np.log(ratio)) > np.log(100):
        return (
            f"its resistance is {ratio:.2g} times that trained on: check the unit, ohm or milliohm"
        )
    if abs(np.log(ratio)) > _FOREIGN:
        return f"its resistance is {ratio:.2g} times the nearest trained on: another type of cell?"
    return (
        f"it differs by {100 * np.expm1(gap):.0f} % from the nearest spectrum trained on "
        f"(limit {100 * np.expm1(limit):.0f} %)"
    )


def _described(conditions: Floats, shown: Mask) -> str:
    return " and ".join(np.array([f"SoC {conditions[0]:.2f}", f"{conditions[1]:.1f} degC"])[shown])


def gaps(inputs: Floats, known: Floats) -> tuple[Floats, Floats, Indices]:
    """Each row's distance from the known ones in conditions and in ln R (RMS), and the nearest.

    Resistances are compared only at like conditions, or a cold cell would pass for an old one.
    """
    parts = []
    for block in in_blocks(inputs):
        places = (each[:, :CONDITIONS] / SAME_CONDITIONS for each in (block, known))
        apart = cdist(*places, "chebyshev")
        least = apart.min(axis=1)
        distance = cdist(block[:, CONDITIONS:], known[:, CONDITIONS:])
        distance[apart > least[:, None] + 1] = np.inf
        parts.append((least, distance.min(axis=1), distance.argmin(axis=1)))
    condition, resistance, nearest = map(np.concatenate, zip(*parts, strict=True))
    return condition, resistance / np.sqrt(inputs.shape[1] - CONDITIONS), nearest


def fit_likeness(left_out_gaps: Floats, cells: Indices) -> tuple[Likeness, Indices]:
    """From each spectrum's two gaps to the other cells: the limits, and the cells far from all."""
    each_cell = [left_out_gaps[cells == cell] for cell in np.unique(cells)]
    condition, resistance = np.array([np.quantile(each, _MOST, axis=0) for each in each_cell]).T
    is_odd = resistance > max(_FOREIGN, 3 * np.median(resistance))
    # The median, as one cell alone at some temperature must not open all others.
    likeness = Likeness(
        float(max(1 + 1e-9, _MARGIN * np.median(condition))),
        float(max(_LEAST_GAP, _MARGIN * np.quantile(resistance[~is_odd], _MOST))),
    )
    return likeness, np.flatnonzero(is_odd)
