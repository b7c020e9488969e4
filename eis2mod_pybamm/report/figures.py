"""The report's figures: the plots, laid out for the width of a page.

Users' names stay out of them, as a font may lack their letters and no one can search a picture.
"""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.report import plots, style
from eis2mod_pybamm.report.elements import Element
from eis2mod_pybamm.report.rendering import new_figure
from eis2mod_pybamm.report.subjects import Subject, nearest_temperature_c
from eis2mod_pybamm.report.wording import celsius
from eis2mod_pybamm.simulation.validation import Score

# Room around a panel, in inches. Fixed margins line the figures up down the page, and are quicker
# than a solved layout.
_ABOVE_IN, _BELOW_IN, _LEGEND_IN = 0.22, 0.42, 0.2
_LEGEND_COLUMNS = 5


def circuit(subject: Subject) -> Figure:
    figure = new_figure(1.3)
    plots.circuit(subject, ax=figure.add_axes((0.0, 0.0, 1.0, 1.0)))
    return figure


def single(plot: Callable[..., Axes], subject: Subject, height_in: float, **options: Any) -> Figure:
    """One plot, with its legend beside it."""
    figure = new_figure(height_in)
    ax = plot(subject, legend=False, ax=figure.subplots(), **options)
    entries = ax.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0)).get_texts()
    height_in = max(height_in, _LEGEND_IN * len(entries))
    figure.set_figheight(height_in)
    figure.subplots_adjust(left=0.08, right=0.72, top=0.97, bottom=_BELOW_IN / height_in)
    return figure


def spectra(analysis: Analysis, temperature_c: float) -> Figure:
    figure = new_figure(4.3)
    upper = {"left": 0.08, "right": 0.895, "top": 0.905, "bottom": 0.53, "wspace": 0.22}
    lower = {"left": 0.08, "right": 0.985, "top": 0.385, "bottom": 0.095, "wspace": 0.34}
    whole, arcs = figure.subplots(1, 2, gridspec_kw=upper)
    magnitude, phase, test = figure.subplots(1, 3, gridspec_kw=lower)
    shared: dict[str, Any] = {"temperature_c": temperature_c, "legend": False}
    _title(plots.nyquist(analysis, ax=whole, **shared), "Nyquist")
    _title(plots.nyquist(analysis, arcs_only=True, ax=arcs, **shared), "The arcs, enlarged")
    _title(plots.bode(analysis, ax=magnitude, **shared), "Bode: magnitude")
    _title(plots.bode(analysis, part="phase", ax=phase, **shared), "Bode: phase")
    _title(plots.kramers_kronig(analysis, ax=test, **shared), "Kramers-Kronig")
    _add_soc_bar(figure, arcs)
    _add_legend(figure)
    return figure


def drts_over_soc(analysis: Analysis, temperatures_c: Sequence[float]) -> Figure:
    columns = min(len(temperatures_c), 2)
    rows = -(-len(temperatures_c) // columns)
    figure, grid = _panels(rows, columns, 2.15, has_bar=True)
    for ax, each in zip_longest(grid.flat, temperatures_c):
        if each is None:
            ax.remove()
        else:
            plots.drt_over_soc(analysis, temperature_c=each, legend=False, ax=ax)
            _title(ax, celsius(each))
    _add_soc_bar(figure, grid[0, -1])
    _add_legend(figure)
    return figure


def lambda_choice(analysis: Analysis) -> Figure:
    """The criterion near room temperature, and beside it every operating point's choice."""
    figure, ((left, right),) = _panels(1, 2, 2.1, has_bar=True)
    points = analysis.evidence.points
    shown_c = nearest_temperature_c((point.temperature_c for point in points), None)
    plots.lambda_choice(analysis, legend=False, ax=left)
    _title(left, f"The criterion at {celsius(shown_c)}")
    style.axes_for(right).scatter(
        [point.temperature_c for point in points],
        [point.result.regularisation for point in points],
        c=[style.soc_colour(point.soc) for point in points],
        s=14,
    )
    right.set(xlabel="Temperature (°C)", ylabel="λ (no unit)", yscale="log")
    style.label_plainly(right.yaxis)
    _title(right, "Every choice")
    _add_soc_bar(figure, right)
    _add_legend(figure)
    return figure


def parameters(subject: Subject, elements: Sequence[Element]) -> Figure:
    """A row per element, with R on the left and tau on the right."""
    figure, rows = _panels(len(elements), 2, 1.85)
    for (left, right), element in zip(rows, elements, strict=True):
        plots.resistance(subject, element.name, legend=False, ax=left)
        is_ladder = len(element.branches) > 1
        _title(left, f"{element.title}: {'total R' if is_ladder else 'R'}")
        if element.tau_s is None:
            right.remove()
        else:
            plots.time_constant(subject, element.name, legend=False, ax=right)
            _title(right, f"{element.title}: {'mean τ' if is_ladder else 'τ'}")
    _add_legend(figure)
    return figure


def ocv(subject: Subject) -> Figure:
    figure, ((left, right),) = _panels(1, 2, 2.7)
    _title(plots.ocv(subject, legend=False, ax=left), "OCV")
    _title(plots.incremental_capacity(subject, legend=False, ax=right), "dQ/dV")
    _add_legend(figure)
    return figure


def log(score: Score) -> Figure:
    figure = new_figure(2.75)
    margins = {"left": 0.085, "right": 0.84, "top": 0.98, "bottom": 0.135, "hspace": 0.14}
    axes = figure.subplots(3, 1, sharex=True, height_ratios=[1.6, 1, 1.1], gridspec_kw=margins)
    plots.voltage(score, legend=False, ax=axes[0])
    plots.voltage_error(score, ax=axes[1])
    plots.losses(score, legend=False, ax=axes[2])
    for ax in axes:
        ax.label_outer()
        ax.yaxis.set_label_coords(-0.08, 0.5)
    axes[0].legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))
    if axes[2].collections:
        axes[2].legend(loc="lower left", bbox_to_anchor=(1.0, -0.1), handlelength=1.0, reverse=True)
    return figure


def _panels(
    rows: int, columns: int, row_in: float, *, has_bar: bool = False
) -> tuple[Figure, np.ndarray]:
    """A grid of axes under room for a legend."""
    height_in = _LEGEND_IN + rows * row_in
    figure = new_figure(height_in)
    margins = {
        "left": 0.09,
        "right": 0.895 if has_bar else 0.985,
        "top": 1 - (_LEGEND_IN + _ABOVE_IN) / height_in,
        "bottom": _BELOW_IN / height_in,
        "hspace": (_ABOVE_IN + _BELOW_IN) / (row_in - _ABOVE_IN - _BELOW_IN),
        "wspace": 0.3,
    }
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def _title(ax: Axes, text: str) -> None:
    ax.set_title(text, y=1.0)  # with y given, matplotlib does not measure every tick to place it


def _add_soc_bar(figure: Figure, beside: Axes) -> None:
    box = beside.get_position()
    bar = figure.add_axes((box.x1 + 0.015, box.y0, 0.013, box.height))
    figure.colorbar(style.soc_scale(), cax=bar, label=style.SOC_LABEL)


def _add_legend(figure: Figure) -> None:
    """One legend above the panels, with each of their entries once."""
    entries = style.legend_entries(figure)
    if extra_rows := (len(entries) - 1) // _LEGEND_COLUMNS:
        height_in = figure.get_figheight()
        figure.set_figheight(height_in + extra_rows * _LEGEND_IN)
        shrink = [1.0, height_in / figure.get_figheight()]
        for ax in figure.axes:
            ax.set_position(Bbox(ax.get_position(original=True).get_points() * shrink))
    figure.legend(
        entries.values(), entries, loc="upper center", borderaxespad=0.0, ncols=_LEGEND_COLUMNS
    )
