"""Which rows of a table make up each spectrum."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats

Rows = NDArray[np.intp]

_SAME_FREQUENCY = 1e-3  # in ln f
_LEAST_RUN = 3.5  # shuffled rows run one way for 2.4 points on average


def split_sweeps(
    frequency: Floats, breaks: NDArray[np.bool_], labels: Sequence[Floats]
) -> list[Rows]:
    """Each spectrum's rows, in the order of the file.

    A spectrum ends where the frequency turns back to cover its range again. `breaks` marks the
    points that follow other rows, and `labels` are columns such as a cycle number or the SoC.
    A sweep in several parts stays whole across both.
    """
    logs = np.log(frequency)
    starts = _run_starts(logs)
    moving = np.count_nonzero(np.abs(np.diff(logs)) > _SAME_FREQUENCY) + 1
    changed = breaks.copy()
    for label in labels:
        if np.count_nonzero(np.diff(label)) <= logs.size / 3:
            changed[1:] |= np.diff(label) != 0
    in_order = moving / len(starts) >= _LEAST_RUN or bool(changed[starts[1:]].all())
    if (not in_order or moving <= 0.6 * logs.size) and (groups := _by_labels(logs, labels)):
        return groups
    if not in_order:
        return [np.arange(logs.size)]
    kept = [0]
    for start, stop in pairwise([*starts[1:], logs.size]):
        if changed[start] or _covers_again(logs[kept[-1] : start], logs[start:stop]):
            kept.append(start)
        elif changed[start - 1] and start - 1 > kept[-1]:  # the turning point was measured twice
            kept.append(start - 1)
    return [np.arange(start, stop) for start, stop in pairwise([*kept, logs.size])]


def _run_starts(logs: Floats) -> list[int]:
    """Where each stretch starts in which the frequency goes one way."""
    starts, direction = [0], 0.0
    for index, step in enumerate(np.diff(logs).tolist(), 1):
        if abs(step) <= _SAME_FREQUENCY:
            continue
        if step * direction < 0:
            starts.append(index)
            direction = 0.0
        else:
            direction = step
    return starts


def _covers_again(earlier: Floats, later: Floats) -> bool:
    shared = min(earlier.max(), later.max()) - max(earlier.min(), later.min())
    return bool(
        min(earlier.size, later.size) >= 3 and shared > 0.75 * min(np.ptp(earlier), np.ptp(later))
    )


def _by_labels(logs: Floats, labels: Sequence[Floats]) -> list[Rows]:
    """Groups of rows in any order, by the labels that each leave whole spectra."""
    distinct = np.count_nonzero(np.diff(np.sort(logs)) > _SAME_FREQUENCY) + 1
    group = np.zeros(logs.size, np.intp)
    for label in labels:
        codes = np.unique(label, return_inverse=True)[1]
        finer = np.unique(group * (codes.max() + 1) + codes, return_inverse=True)[1]
        if logs.size / (finer.max() + 1) > max(0.7 * distinct, 2):
            group = finer
    if not group.any():
        return []
    order = np.argsort(group, kind="stable")
    return sorted(
        np.split(order, np.flatnonzero(np.diff(group[order])) + 1), key=lambda rows: rows[0]
    )


def unround(frequency: Floats) -> Floats | None:
    """A falling geometric sweep's last frequencies, where three decimals have blurred them."""
    quantum = 0.001
    coarse = frequency < 25 * quantum
    sharp = np.flatnonzero(frequency > 100 * quantum)[-10:]
    if not coarse.any() or sharp.size < 10 or np.abs(frequency - frequency.round(3)).max() > 1e-9:
        return None
    steady = np.polyfit(sharp, np.log(frequency[sharp]), 1)
    predicted = np.exp(np.polyval(steady, np.arange(frequency.size)))
    fits = np.abs(predicted - frequency) <= quantum / 2 + 0.01 * frequency
    return np.where(coarse, predicted, frequency) if fits[sharp[0] :].all() else None
