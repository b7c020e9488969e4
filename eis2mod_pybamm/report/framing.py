"""Which values set a chart's axes. The others are still drawn, and the page says so."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import median_filter

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.report.charts import Chart, HeatMap, Series

_ROOM = 0.5  # of the span: what is taken in leaves the rest at least half of the axis
_SPIKE_WINDOW = 5  # a running median over five values removes up to two stray ones in a row
# How far a plot follows the model and its band past the data: a share of the data's span, and a
# multiple of their usual distance from it.
_ROOM_OF_SPAN, _ROOM_OF_USUAL = 0.25, 1.5


def is_near(values: ArrayLike, usual: ArrayLike) -> NDArray[np.bool_]:
    """Whether each value lies among the usual ones, or not far beyond them."""
    room = _ROOM * np.ptp(usual)
    return np.asarray((values >= np.min(usual) - room) & (values <= np.max(usual) + room))


def is_no_spike(values: Floats) -> NDArray[np.bool_]:
    """For values in a row, such as a log's voltages. A pulse of three rows is no spike."""
    if values.size < 2 * _SPIKE_WINDOW:
        return np.ones(values.size, bool)
    return is_near(values, median_filter(values, _SPIKE_WINDOW, mode="mirror"))


def extreme_rows(time: Floats, columns: Sequence[Floats], slices: int) -> np.ndarray:
    """Each slice's first and last row, and each column's extremes, which draw the line of all."""
    if time.size <= 4 * slices:
        return np.arange(time.size)
    first = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], slices, endpoint=False)))
    ends = np.append(first[1:], time.size)
    rows = [first, ends - 1]
    for values in columns:
        for extreme in (np.fmin, np.fmax):
            found = np.flatnonzero(
                values == np.repeat(extreme.reduceat(values, first), ends - first)
            )
            rows.append(
                found[np.unique(np.searchsorted(first, found, "right"), return_index=True)[1]]
            )
    return np.unique(np.concatenate(rows))


def reach(data: Floats, others: Sequence[Floats]) -> tuple[float, float]:
    """How far a plot of `data` follows the others, which run away past empty."""
    usual = np.median(np.abs(np.array(others) - data).max(axis=0))
    room = _ROOM_OF_SPAN * np.ptp(data) + _ROOM_OF_USUAL * usual
    return data.min() - room, data.max() + room


def extent(series: Series, chart: Chart) -> list[list[float]]:
    """The least and the greatest x, then y, that the axes must take in. Either may be empty."""
    y = series.y if series.base is None else np.append(series.y, series.base)
    ends = []
    for axis, given in zip((chart.x, chart.y), series.framed or (series.x, y), strict=True):
        values = np.ravel(np.asarray(given, dtype=float))
        values = values[np.isfinite(values) & ((values > 0) | (axis.scale != "log"))]
        ends.append([float(values.min()), float(values.max())] if values.size else [])
    return ends


def map_edges(heat_map: HeatMap) -> list[tuple[float, float]]:
    edges = []
    for centres, count in zip((heat_map.x, heat_map.y), np.shape(heat_map.values), strict=True):
        first, last = centres or (0, count - 1)
        half = (last - first) / max(count - 1, 1) / 2 or 0.5
        edges.append((float(first - half), float(last + half)))
    return edges


def colour_range(heat_map: HeatMap) -> tuple[float, float]:
    values = np.append(heat_map.values, heat_map.axis.includes)
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
