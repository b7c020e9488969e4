"""One of the report's charts, drawn with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.charts import SOC_AXIS, Chart

_LOOKS: dict[str, dict[str, Any]] = {
    "line": {"lw": 1.1, "marker": ""},
    "dotted": {"lw": 0.8, "ls": ":"},
    "dashed": {"lw": 0.6, "ls": "--", "alpha": 0.7, "zorder": 1},
    "open": {"ls": "", "ms": 4.0, "mfc": "none", "mew": 0.9},
    "filled": {"ls": "", "ms": 4.5},
    "cross": {"ls": "", "ms": 4.5, "marker": "x"},
    "band": {"alpha": 0.25, "lw": 0},
}
_MIN_RATIO = 1.2  # of a logarithmic axis's ends, so that rounding in a constant does not fill it


def drawn(chart: Chart, legend: bool, ax: Axes | None) -> Axes:
    """It draws lines, markers, and a band that is an outline."""
    ax, shown = style.axes_for(ax), [each for each in chart.series if np.size(each.x)]
    # Markers without a key are the points of the line of their colour, and differ in shape too.
    colours = dict.fromkeys(each.colour for each in shown if each.kind == "open" and not each.key)
    markers = {colour: style.marker(rank) for rank, colour in enumerate(colours)}
    for each in shown:
        look: dict[str, Any] = {"color": each.colour, **_LOOKS[each.kind]}
        if each.kind in ("open", "filled"):
            look["marker"] = markers.get(each.colour, style.marker(each.shape))
        alike = [other for other in shown if other.key == each.key]
        label = each.key if each is alike[0] else ""
        if label and any(other.colour != each.colour for other in alike):
            style.add_key(ax, label, **look | {"color": style.INK})
        elif label and each.colour in markers:
            style.add_key(
                ax, label, **style.open_markers(each.colour, markers[each.colour]) | {"ls": "-"}
            )
        else:
            look["label"] = label or None
        (ax.fill if each.kind == "band" else ax.plot)(each.x, each.y, **look)
    for name, axis in (("x", chart.x), ("y", chart.y)):
        ax.update_datalim([(at, at) for at in axis.includes], name == "x", name == "y")
        title = style.SOC_LABEL if axis == SOC_AXIS else f"{axis.name} ({axis.unit})"
        ax.set(**{f"{name}label": title, f"{name}scale": axis.scale})
        ax.autoscale_view()
        if axis.scale == "log":
            low, high = getattr(ax.dataLim, f"interval{name}")
            if high < _MIN_RATIO * low:
                ax.set(**{f"{name}lim": (high / _MIN_RATIO, low * _MIN_RATIO)})
            style.label_plainly(getattr(ax, f"{name}axis"))
    return style.finished(ax, legend)
