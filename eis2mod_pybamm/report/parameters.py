"""The model's resistances and time constants, over SoC and temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import ZERO_CELSIUS_K
from eis2mod_pybamm.model.limits import checked_soc
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import SOC_AXIS, TAU_AXIS, Axis, Chart, Series, View
from eis2mod_pybamm.report.elements import (
    Element,
    arrhenius_fit,
    element_named,
    element_of,
    elements_of,
)
from eis2mod_pybamm.report.framing import is_near
from eis2mod_pybamm.report.subjects import Subject, model_of, shown_temperatures_c, with_others
from eis2mod_pybamm.report.wording import celsius

_RESISTANCE = Axis("R", "mΩ", "log")
_TEMPERATURE = Axis("Temperature", "°C")


@public_plot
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
    """
    view = element_view(subject, element_named(model_of(subject), element))
    return drawn(view.charts[0], legend, ax)


@public_plot
def time_constant(
    subject: Subject, element: str, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw a time constant over SoC at each measured temperature, as `resistance` draws R.

    Parameters
    ----------
    element
        A branch's name, or a group's as in `resistance`. A group gives the geometric mean of its
        time constants, weighted by R.
    """
    if (chosen := element_named(model_of(subject), element)).tau_s is None:
        raise Eis2modError("R0 has no time constant. Name a branch.")
    return drawn(element_view(subject, chosen).charts[1], legend, ax)


@public_plot
def arrhenius(
    subject: Subject, *, soc: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw each element's R over 1 / T, with the line that gives its activation energy.

    Parameters
    ----------
    soc
        Where to read R, from 0 to 1. Left out, R is the median over the measured part of SoC 0.2 to
        0.8.
    """
    soc = None if soc is None else checked_soc(soc, "soc")
    return drawn(arrhenius_chart(model_of(subject), soc), legend, ax)


def element_views(subject: Subject, others_c: Sequence[float]) -> list[View]:
    """Each element, and after the two branches that share a peak their sum."""
    elements, shared = elements_of(model_of(subject)), _shared_peak(subject)
    if parts := [each for each in elements if each.branches and each.branches[0] in shared]:
        whole = element_of(model_of(subject), "", shared)
        title = " + ".join(each.title for each in parts)
        elements.insert(elements.index(parts[-1]) + 1, replace(whole, title=title))
    return [element_view(subject, each, others_c) for each in elements]


def element_view(subject: Subject, element: Element, others_c: Sequence[float] = ()) -> View:
    is_sum, remark, shared = len(element.branches) > 1, "", _shared_peak(subject)
    mohm = tau_s = None  # what each operating point's own spectrum shows of the element
    if isinstance(subject, Analysis) and element.process == "ohmic":
        mohm = 1e3 * subject.circuit.point_r0_ohm
    elif not is_sum and set(element.branches) & set(shared):
        remark = "One of two branches for a broad peak.\nSpectra show only their sum."
    elif isinstance(subject, Analysis) and (not is_sum or element.branches == shared):
        evidence, peak = subject.evidence, element.branches[0]
        if evidence.points and peak < len(evidence.labels):
            mohm = 1e3 * subject.circuit.point_resistance_ohm[:, peak]
            tau_s = evidence.tracks.tau_s[:, peak]
    series = _over_soc(subject, 1e3 * element.resistance_ohm, mohm, others_c)
    title = f"{element.title}: {'total R' if is_sum else 'R'}"
    charts = [Chart(title, SOC_AXIS, _RESISTANCE, series, remark=remark)]
    if element.tau_s is not None:
        series = _over_soc(subject, element.tau_s, tau_s, others_c)
        title = f"{element.title}: {'mean τ' if is_sum else 'τ'}"
        charts.append(Chart(title, SOC_AXIS, TAU_AXIS, series, remark=remark))
    return View(charts, element.title)


def _shared_peak(subject: Subject) -> tuple[int, ...]:
    """The first branches are the tracked peaks'. A further arc is the flank of the slowest one."""
    if not isinstance(subject, Analysis) or not subject.evidence.points:
        return ()
    peaks = len(subject.evidence.labels)
    arcs = sum(branch.process != "diffusion" for branch in subject.model.branches)
    return (peaks - 1, peaks) if arcs > peaks else ()


def _over_soc(
    subject: Subject, table: Floats, at_points: Floats | None, others_c: Sequence[float]
) -> list[Series]:
    model = model_of(subject)
    covered = {each.temperature_c: (each.soc_min, each.soc_max) for each in model.measured}
    own_c = shown_temperatures_c(model)
    colours, series, usual = style.temperature_colours(with_others(own_c, others_c)), [], []
    for each, colour in colours.items():
        name, whole = celsius(each), soc_between(model, 0, 1)
        inside = soc_between(model, *covered.get(each, (0, 1))) if each in own_c else whole[:0]
        usual += list(values := model.lookup(table, inside, each))
        series.append(Series("line", colour, inside, values, key=name, label=f"Model, {name}"))
        if inside.size < whole.size:
            values, key = model.lookup(table, whole, each), "" if inside.size else name
            series.append(Series("dotted", colour, whole, values, key=key, label=f"Model, {name}"))
    if isinstance(subject, Analysis) and at_points is not None:
        places = [(point.soc, point.temperature_c) for point in subject.evidence.points]
        soc, temperatures = np.reshape(places, (-1, 2)).T
        with np.errstate(divide="ignore"):
            near = is_near(np.log(at_points), np.log([min(usual) / 2, 2 * max(usual)]))
        for shape, (each, colour) in enumerate(colours.items()):
            here, label = temperatures == each, f"One spectrum, {celsius(each)}"
            framed = soc[here], at_points[here & near]
            point = soc[here], at_points[here]
            series.append(Series("open", colour, *point, shape=shape, label=label, framed=framed))
    return series


def arrhenius_chart(model: CellModel, soc: float | None = None) -> Chart:
    series = []
    for n, element in enumerate(elements_of(model)):
        fit, colour = arrhenius_fit(model, element, soc), element.colour
        key, x = f"{element.title}: {fit.energy_text} kJ/mol", 1e3 / fit.kelvin
        mohm, readings = 1e3 * fit.resistance_ohm, {_TEMPERATURE: fit.kelvin - ZERO_CELSIUS_K}
        series += [
            Series("filled", colour, x, mohm, shape=n, key=key, label=key, readings=readings),
            Series("line", colour, x, 1e3 * fit.fitted_ohm, label=f"Line of {key}"),
        ]
    return Chart("", Axis("1000 / T", "1/K"), _RESISTANCE, series)


def soc_between(model: CellModel, low: float, high: float) -> Floats:
    return np.unique(np.clip(np.append(model.soc, [low, high]), low, high))
