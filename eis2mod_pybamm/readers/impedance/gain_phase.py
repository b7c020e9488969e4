"""Bode's relation, which tells a spectrum's sign and form from its numbers alone.

In a passive system the slope of ln|Z| over ln f is close to 2/pi times the phase.
"""

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats

_LEAST_POINTS = 5


def _slopes(frequency: Floats, impedance: Complexes) -> tuple[Floats, Floats, Floats]:
    """From each frequency to the next: the phase, and the rise of ln|Z| as found and as due."""
    usable = (frequency > 0) & (np.abs(impedance) > 0)
    levels, first = np.unique(frequency[usable], return_index=True)
    values = impedance[usable][first]
    phase = np.angle(values)
    middle = (phase[1:] + phase[:-1]) / 2
    return middle, np.diff(np.log(np.abs(values))), 2 / np.pi * middle * np.diff(np.log(levels))


def agreement(frequency: Floats, impedance: Complexes) -> float:
    """About 1 if the imaginary part has its right sign, -1 if not, and 0 if nothing tells."""
    phase, found, due = _slopes(frequency, impedance)
    if phase.size + 1 < _LEAST_POINTS or not phase.any() or np.median(impedance.real) <= 0:
        return 0.0
    return float((phase @ found) / (phase @ due))


def misfit(frequency: Floats, impedance: Complexes) -> float:
    """How far ln|Z| is from what the phase predicts with either sign, as a share of its range."""
    phase, found, due = _slopes(frequency, impedance)
    if phase.size + 1 < _LEAST_POINTS or not found.any() or np.median(impedance.real) <= 0:
        return np.inf
    gain, predicted = np.cumsum(np.r_[0, found]), np.cumsum(np.r_[0, due])
    return float(min(np.std(gain - predicted), np.std(gain + predicted)) / np.ptp(gain))
