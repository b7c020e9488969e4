"""Plots of the model's tables, its capacity and its measured range: the report's charts."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.limits import checked_soc
from eis2mod_pybamm.report import model_charts
from eis2mod_pybamm.report.capacity_chart import capacity_chart
from eis2mod_pybamm.report.chart_drawing import drawn
from eis2mod_pybamm.report.elements import element_named
from eis2mod_pybamm.report.subjects import (
    Subject,
    checked_scores,
    model_of,
)
from eis2mod_pybamm.simulation.validation import Score


def resistance(
    subject: Subject, element: str = "r0", *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw R over SoC at each measured temperature, dotted where nothing was measured.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds what single
        spectra show.
    element
        `"r0"`, a branch's name, or a group's for the sum of its branches: `"diffusion"`, or without
        spectra `"fast"`, `"medium"` and `"slow"`.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    view = model_charts.element_view(subject, element_named(model_of(subject), element))
    return drawn(view.charts[0], legend, ax)


def time_constant(
    subject: Subject, element: str, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw a time constant over SoC at each measured temperature, as `resistance` draws R.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds what single
        spectra show.
    element
        A branch's name, or a group's as in `resistance`. A group gives the geometric mean of its
        time constants, weighted by R.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if (chosen := element_named(model_of(subject), element)).tau_s is None:
        raise Eis2modError("R0 has no time constant. Name a branch.")
    return drawn(model_charts.element_view(subject, chosen).charts[1], legend, ax)


def arrhenius(
    subject: Subject, *, soc: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw each element's R over 1 / T, with the line that gives its activation energy.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned.
    soc
        Where to read R, from 0 to 1. Left out, R is the median over the measured part of SoC 0.2 to
        0.8.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    soc = None if soc is None else checked_soc(soc, "soc")
    return drawn(model_charts.arrhenius(model_of(subject), soc), legend, ax)


def ocv(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the open-circuit voltage over each temperature's usable SoC.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the slow cycles,
        or the ends of the logs' rests if the OCV comes from those.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return drawn(model_charts.ocv(subject), legend, ax)


def incremental_capacity(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw dQ/dV over the OCV: the paper's intercalation capacitance, with 1 Ah/V = 3600 F.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return drawn(model_charts.incremental_capacity(subject), legend, ax)


def measured_range(
    subject: Subject,
    *,
    scores: Score | Iterable[Score] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw where the model was measured in SoC and temperature, with the paths of scored logs.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the spectra and
        the fitted logs.
    scores
        What `validate` returned, for each log whose path is to be drawn.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not model_of(subject).measured:
        raise Eis2modError("This model does not say what was measured.")
    return drawn(model_charts.measured_range(subject, checked_scores(scores)), legend, ax)


def capacity(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the charge of a constant-current discharge over its C-rate, at held temperatures.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the slow cycles
        as markers.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return drawn(capacity_chart(subject), legend, ax)
