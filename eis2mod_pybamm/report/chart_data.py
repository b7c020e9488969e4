"""Figures as the JSON that page.js reads."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.report.blocks import Lookup
from eis2mod_pybamm.report.charts import Axis, Chart, Charts, HeatMap, Series, View
from eis2mod_pybamm.report.framing import colour_range, extent, map_edges
from eis2mod_pybamm.report.style import MAP_COLOURS

_KEPT_BITS = np.uint32(0xFFFFFFE0)  # 18 of the mantissa's 23: steps of 15 µV in 4 V
_MOST_TILES = 10_000  # of a heat map, which then takes up to 30 kB of the page


class ChartData:
    """Each array is stored once, and named by its position."""

    def __init__(self) -> None:
        self._figures: list[dict[str, Any]] = []
        self._lookups: list[dict[str, Any]] = []
        self._arrays: dict[bytes, int] = {}

    def add(self, figure: Charts) -> int:
        """Take a figure in, and return its position."""
        self._figures.append(vars(figure) | {"views": [self._view(v) for v in figure.views]})
        return len(self._figures) - 1

    def add_lookup(self, lookup: Lookup) -> int:
        """Its grids keep every digit. Its tables are added one by one, as arrays."""
        grids = {"soc": lookup.soc.tolist(), "temperature_c": lookup.temperature_c.tolist()}
        measured = np.array(lookup.measured, dtype=float).tolist()
        self._lookups.append(grids | {"measured": measured, "margin_k": lookup.margin_k})
        return len(self._lookups) - 1

    def as_json(self) -> dict[str, Any]:
        lengths = [len(each) // 4 for each in self._arrays]
        numbers = _packed(b"".join(self._arrays))
        palette = [to_hex(each) for each in MAP_COLOURS(np.linspace(0, 1, 128))]
        data = {"figures": self._figures, "lookups": self._lookups, "palette": palette}
        return data | {"lengths": lengths, "numbers": numbers}

    def _view(self, view: View) -> dict[str, Any]:
        charts = [self._chart(chart) for chart in view.charts]
        return vars(view) | {"charts": charts, "parts": [asdict(part) for part in view.parts]}

    def _chart(self, chart: Chart) -> dict[str, Any]:
        series = [self._series(s, chart) for s in chart.series if np.size(s.x) + np.size(s.y)]
        heat_map = chart.heat_map and self._heat_map(chart.heat_map)
        axes = {"x": _axis(chart.x), "y": _axis(chart.y)}
        return vars(chart) | axes | {"series": series, "heat_map": heat_map}

    def _heat_map(self, heat_map: HeatMap) -> dict[str, Any]:
        values, pooled = _pooled(np.asarray(heat_map.values, dtype=float))
        return {
            "values": self.array(values.T),
            "axis": _axis(heat_map.axis),
            "shape": np.shape(heat_map.values),
            "pooled": pooled,
            "edges": map_edges(heat_map),
            "range": colour_range(heat_map),
        }

    def _series(self, series: Series, chart: Chart) -> dict[str, Any]:
        found = {
            "kind": series.kind,
            "colour": series.colour,
            "x": self.array(series.x),
            "y": self.array(series.y),
            "base": None if series.base is None else self.array(series.base),
            "shape": series.shape or None,
            "key": series.key or None,
            "label": series.label or None,
            "readings": [
                (a.name, a.unit, a.scale, self.array(v)) for a, v in series.readings.items()
            ],
            "part": series.part,
            "extent": [[float(f"{at:.7g}") for at in ends] for ends in extent(series, chart)],
            "is_outlier": series.is_outlier or None,
        }
        return {name: value for name, value in found.items() if value is not None}

    def array(self, values: ArrayLike) -> int:
        with np.errstate(over="ignore"):  # what is too large becomes infinite, and is not drawn
            data = np.asarray(values, dtype="<f4").tobytes()
        return self._arrays.setdefault(data, len(self._arrays))


def _axis(axis: Axis) -> dict[str, Any]:
    return asdict(axis) | {"title": axis.title, "includes": [float(at) for at in axis.includes]}


def _packed(floats: bytes) -> str:
    """Each float's bits less those of the one before, as four planes of bytes, deflated.

    Neighbours are alike, so the upper planes are nearly all zero. data.js undoes this.
    """
    bits = (np.frombuffer(floats, "<u4") + ~_KEPT_BITS // 2) & _KEPT_BITS
    planes = np.diff(bits, prepend=np.uint32(0)).astype("<u4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode("ascii")


def _pooled(values: Floats) -> tuple[Floats, list[int]]:
    """A map of few enough tiles, and the rows and columns that each stands for.

    A tile shows its value that is furthest from the median, so that a hot cell is never lost.
    """
    sizes = [1, 1]
    while np.prod(counts := -(-np.array(values.shape) // sizes)) > _MOST_TILES:
        sizes[counts.argmax()] += 1
    finite = values[np.isfinite(values)]
    high, low, middle = values, values, np.median(finite) if finite.size else 0.0
    for axis, size in enumerate(sizes):
        starts = np.arange(0, values.shape[axis], size)
        high, low = np.fmax.reduceat(high, starts, axis), np.fmin.reduceat(low, starts, axis)
    return np.where(high - middle >= middle - low, high, low), sizes
