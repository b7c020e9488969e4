"""The model's resistances and time constants, over SoC and temperature."""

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
from eis2mod_pybamm.report.elements import Element, arrhenius_fit, element_named, elements_of
from eis2mod_pybamm.report.framing import is_near
from eis2mod_pybamm.report.subjects import Subject, model_of, shown_temperatures_c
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
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds what single
        spectra show.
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


def element_view(subject: Subject, element: Element) -> View:
    is_ladder = len(element.branches) > 1
    mohm = tau_s = None  # what each operating point's own spectrum shows of the element
    if isinstance(subject, Analysis) and element.process == "ohmic":
        mohm = 1e3 * subject.circuit.point_r0_ohm
    elif isinstance(subject, Analysis):
        mohm = _column_of(1e3 * subject.circuit.point_resistance_ohm, element)
        tau_s = _column_of(subject.evidence.tracks.tau_s, element)
    series = _over_soc(subject, 1e3 * element.resistance_ohm, mohm)
    title = f"{element.title}: {'total R' if is_ladder else 'R'}"
    charts = [Chart(title, SOC_AXIS, _RESISTANCE, series)]
    if element.tau_s is not None:
        series = _over_soc(subject, element.tau_s, tau_s)
        title = f"{element.title}: {'mean τ' if is_ladder else 'τ'}"
        charts.append(Chart(title, SOC_AXIS, TAU_AXIS, series))
    return View(charts, element.title)


def _over_soc(subject: Subject, table: Floats, at_points: Floats | None) -> list[Series]:
    model = model_of(subject)
    covered = {each.temperature_c: (each.soc_min, each.soc_max) for each in model.measured}
    colours = style.temperature_colours(shown_temperatures_c(model))
    series, usual = [], []
    for each, colour in colours.items():
        name, whole = celsius(each), soc_between(model, 0, 1)
        inside = soc_between(model, *covered.get(each, (0, 1)))
        usual += list(values := model.lookup(table, inside, each))
        series.append(Series("line", colour, inside, values, key=name, label=f"Model, {name}"))
        if inside.size < whole.size:
            values, label = model.lookup(table, whole, each), f"Model, {name}"
            series.append(Series("dotted", colour, whole, values, label=label))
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
            Series("line", colour, x, 1e3 * fit.fitted_ohm),
        ]
    return Chart("", Axis("1000 / T", "1/K"), _RESISTANCE, series)


def _column_of(values: Floats, element: Element) -> Floats | None:
    """The arcs come first among the branches, and only they have a value at each point."""
    first, *others = element.branches
    return values[:, first] if not others and first < values.shape[1] else None


def soc_between(model: CellModel, low: float, high: float) -> Floats:
    return np.unique(np.clip(np.append(model.soc, [low, high]), low, high))
