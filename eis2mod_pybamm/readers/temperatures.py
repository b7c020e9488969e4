"""Measured temperatures to the few set points that they scatter around."""

from collections.abc import Iterable

import numpy as np

from eis2mod_pybamm._arrays import Floats

# Set points are rarely closer than 5 K; a cell in a chamber wanders by 1 or 2 K.
MAX_GAP_K = 2.5
MAX_SPAN_K = 4.5


def group_temperatures(
    measured: Iterable[float], stated: Iterable[float] = ()
) -> dict[float, float]:
    """Map each measured value to its group's median, or to a stated value that is as good."""
    values = np.sort(np.fromiter(measured, float))
    set_points = list(stated)
    shared: dict[float, float] = {}
    pending: list[Floats] = [values] if values.size else []
    while pending:
        group = pending.pop()
        gaps = np.diff(group)
        if gaps.size and (gaps.max() > MAX_GAP_K or np.ptp(group) > MAX_SPAN_K):
            pending += np.split(group, [int(gaps.argmax()) + 1])
            continue
        middle = round(float(np.median(group)), 1) + 0.0
        nearest = min(set_points, key=lambda value: abs(value - middle), default=np.inf)
        shared |= dict.fromkeys(
            group.tolist(), nearest if abs(nearest - middle) <= MAX_GAP_K else middle
        )
    return shared
