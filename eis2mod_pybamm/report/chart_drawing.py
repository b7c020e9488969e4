"""A chart, drawn with matplotlib."""

import re
from collections.abc import Callable, Sequence
from inspect import cleandoc, signature
from textwrap import fill
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.charts import Axis, Chart, HeatMap, Series
from eis2mod_pybamm.report.framing import colour_range, extent, map_edges

_HALO = [withStroke(linewidth=3, foreground="white")]
_LOOKS: dict[str, dict[str, Any]] = {
    "line": {"lw": 1.1, "marker": ""},
    "dotted": {"lw": 0.8, "ls": ":"},
    "dashed": {"lw": 0.9, "ls": "--"},
    "whisker": {"lw": 1.5, "marker": "|"},
    "open": {"ls": "", "ms": 3.3, "mfc": "none", "mew": 0.8},
    "filled": {"ls": "", "ms": 5.0, "mec": style.INK, "mew": 0.5, "zorder": 3},
    "dot": {"ls": "", "ms": 3.0, "marker": "."},
    "cross": {"ls": "", "ms": 4.5, "marker": "x", "mew": 0.9},
    "ring": {"ls": "", "ms": 10.0, "marker": "o", "mfc": "none", "mew": 1.5},
    "band": {"alpha": 0.3, "lw": 0},
    "steps": {"lw": 0},
    "level": {"lw": 0.9},
    "upright": {"lw": 0.9},
}
_MIN_RATIO = 1.2  # of a logarithmic axis's ends, so that rounding in a constant does not fill it
_HEADROOM, _MIN_TICK_GAP = 1.3, 0.09  # of a square-root axis
_FEW_POINTS, _LONG_LINE = 25, 500  # few points get larger markers, and many a thinner line
_HEADING = "\n\nParameters\n----------\n"
_SHARED = {
    "subject": "A model, the path of its file, or what `analyse` returned.",
    "analysis": "What `analyse` returned, for a campaign with spectra.",
    "score": "What `validate` returned.",
    "temperature_c": "A temperature with spectra, in °C. Left out, it is the one nearest to 25 °C.",
    "legend": "Whether to add the legend, and any colour bar of the SoC.",
    "ax": "The matplotlib axes to draw on. Left out, a new pyplot figure is made.",
}
_Plot = TypeVar("_Plot", bound=Callable[..., Axes])


def public_plot(function: _Plot) -> _Plot:
    """Completes the docstring with the parameters that plots share, and with the result."""
    summary, _, own = cleandoc(function.__doc__ or "").partition(_HEADING)
    texts = _SHARED | dict(re.findall(r"^([*\w]+)\n    (.+(?:\n    .+)*)", own, re.MULTILINE))
    parameters = signature(function).parameters.values()
    names = ["**" * (each.kind == each.VAR_KEYWORD) + each.name for each in parameters]
    entries = "".join(f"{name}\n    {texts.get(name, '')}\n" for name in names)
    result = "Returns\n-------\nmatplotlib.axes.Axes\n    The axes that were drawn on.\n"
    function.__doc__ = f"{summary}{_HEADING}{entries}\n{result}"
    return function


def drawn(
    chart: Chart, legend: bool, ax: Axes | None, *, is_framed: bool = False, soc_bar: bool = False
) -> Axes:
    """A picture has no "Show all", so its axes take in every point unless it `is_framed`."""
    ax = style.axes_for(ax)
    earlier = ax.dataLim.frozen()
    shown = [s for s in chart.series if s.kind != "unseen" and np.size(s.x) + np.size(s.y)]
    if chart.heat_map:
        _draw_map(ax, chart.heat_map)
    for each in shown:
        look = _look(each)
        if chart.heat_map:
            look |= {"path_effects": _HALO, "clip_on": False}
        _draw(ax, each, look | {"label": _legend_label(ax, each, shown)})
    if is_framed:
        ax.dataLim.set(earlier)
        _frame(ax, chart, shown)
    _set_axis(ax, "x", chart.x)
    _set_axis(ax, "y", chart.y)
    if chart.remark:
        ax.set_title(chart.remark, loc="left", fontsize="medium", parse_math=False)
    if legend and (keys := ax.get_legend_handles_labels()[0]):
        ax.legend(fontsize="small" if len(keys) > 6 else None)
    if legend and soc_bar:
        ax.figure.colorbar(style.soc_scale(), ax=ax, label="SoC (0 to 1)")
    return ax


def _look(series: Series) -> dict[str, Any]:
    look: dict[str, Any] = {"color": series.colour, **_LOOKS[series.kind]}
    if series.kind in ("open", "filled"):
        look["marker"] = style.MARKERS[series.shape % len(style.MARKERS)]
    if series.kind == "open" and np.size(series.x) < _FEW_POINTS:
        look["ms"] = 4.5
    elif series.kind in ("level", "upright"):
        look["ls"] = "--" if series.key else "-"
    elif series.kind == "line" and np.size(series.x) > _LONG_LINE:
        look["lw"] = 0.8
    return look


def _legend_label(ax: Axes, series: Series, shown: Sequence[Series]) -> str | None:
    """The first series of a key carries it, unless an entry of its own must stand for several."""
    alike = [each for each in shown if each.key == series.key] if series.key else []
    if not alike or series is not alike[0]:
        return None
    look = _look(series)
    points = [s for s in shown if s.kind == "open" and not s.key and s.colour == series.colour]
    if any(each.colour != series.colour for each in alike):
        look["color"] = style.INK
    elif points:  # markers without a key are the points of the line of their colour
        look = _look(points[0]) | {"ls": "-"}
    else:
        return series.key
    ax.plot([], [], label=series.key, **look)
    return None


def _draw(ax: Axes, series: Series, look: dict[str, Any]) -> None:
    x, y = (np.atleast_1d(np.asarray(each, dtype=float)) for each in (series.x, series.y))
    if series.kind in ("level", "upright"):
        for at in y if series.kind == "level" else x:
            (ax.axhline if series.kind == "level" else ax.axvline)(at, **look)
            look["label"] = None
    elif series.base is None:
        (ax.fill if series.kind == "band" else ax.plot)(x, y, **look)
    else:
        base = np.asarray(series.base, dtype=float)
        if series.kind == "steps":
            x = np.add.outer(x, (x[1] - x[0]) * np.array([-0.5, 0.5])).ravel()
            base, y = np.repeat(base, 2), np.repeat(y, 2)
        ax.fill_between(x, base, y, **look)
    if series.tag:
        place: dict[str, Any] = {"xytext": (5, -3), "size": 8}
        if series.kind == "filled":
            place = {"xytext": (0, 5), "ha": "center", "weight": "bold", "path_effects": _HALO}
        end = x[-1], y[-1]
        ax.annotate(series.tag, end, textcoords="offset points", parse_math=False, **place)


def _draw_map(ax: Axes, heat_map: HeatMap) -> None:
    (left, right), (bottom, top) = map_edges(heat_map)
    image = ax.imshow(
        np.transpose(heat_map.values),
        style.MAP_COLOURS,
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(left, right, bottom, top),
    )
    image.set_clim(*colour_range(heat_map))
    ax.figure.colorbar(image, ax=ax, label=heat_map.axis.title)
    ax.grid(False)


def _frame(ax: Axes, chart: Chart, shown: Sequence[Series]) -> None:
    usual = [each for each in shown if not each.is_outlier] or shown
    extents = [extent(each, chart) for each in usual]
    axes = enumerate((chart.x, chart.y))
    ends = [[*axis.includes, *(at for each in extents for at in each[n])] for n, axis in axes]
    if all(ends):
        corner, size = np.array([min(at) for at in ends]), np.array([np.ptp(at) for at in ends])
        if chart.has_equal_axes:  # the room that is left over goes above and to the right
            size = ax.bbox.size * (size / ax.bbox.size).max()
        ax.update_datalim([corner, corner + size])
    if chart.has_equal_axes:
        ax.set_aspect("equal", adjustable="datalim")


def _set_axis(ax: Axes, name: str, axis: Axis) -> None:
    ticks = getattr(ax, f"{name}axis")
    ticks.set_label_text(axis.title, parse_math=False)
    ax.update_datalim([(at, at) for at in axis.includes], name == "x", name == "y")
    low, high = getattr(ax.dataLim, f"interval{name}")
    if axis.scale == "log":
        ax.set(**{f"{name}scale": "log"})
    ax.autoscale_view()
    if axis.categories:
        names = [fill(each, 40) for each in axis.categories]
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.set_ylim(len(names) - 0.5, -0.5)
    elif axis.scale == "count":
        ticks.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif axis.scale == "root":
        _use_root_scale(ax, _HEADROOM * max(high, 1e-6))
    elif axis.scale == "log":
        if 0 < high < _MIN_RATIO * low:
            ax.set(**{f"{name}lim": (high / _MIN_RATIO, low * _MIN_RATIO)})
        # Over many decades matplotlib's powers of ten read best, and over few plain numbers do.
        if (decades := np.ptp(np.log10(ticks.get_view_interval()))) < 4:
            locator = LogLocator(subs=(1.0, 2.0, 5.0) if decades < 2 else (1.0,), numticks=8)
            ticks.set_major_locator(locator if decades > 0.7 else MaxNLocator(5, steps=[1, 2, 5]))
            ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            ticks.set_minor_locator(NullLocator())


def _use_root_scale(ax: Axes, top: float) -> None:
    root, square = (lambda y: np.sign(y) * np.sqrt(np.abs(y))), (lambda y: y * np.abs(y))
    ax.set_yscale("function", functions=(root, square))
    ticks = [0.0]
    for value in np.outer(10.0 ** (np.floor(np.log10(top)) + np.arange(-2, 1)), [1, 2, 5]).flat:
        if value <= top and np.sqrt(value / top) - np.sqrt(ticks[-1] / top) >= _MIN_TICK_GAP:
            ticks.append(float(value))
    ax.set(yticks=ticks, ylim=(0.0, top))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
