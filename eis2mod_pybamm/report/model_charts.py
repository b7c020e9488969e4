"""The report's charts of the model's tables, its OCV and its measured range."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.grid import SOC
from eis2mod_pybamm.identify.log_runs import rest_ends
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import ZERO_CELSIUS_K
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.charts import SOC_AXIS, Axis, Chart, Series, View
from eis2mod_pybamm.report.drt_charts import TAU
from eis2mod_pybamm.report.elements import Element, arrhenius_fit, elements_of
from eis2mod_pybamm.report.findings import log_title
from eis2mod_pybamm.report.framing import is_near
from eis2mod_pybamm.report.subjects import (
    Subject,
    fitted_runs,
    has_ocv_from_logs,
    model_of,
    nearest,
    shown_temperatures_c,
)
from eis2mod_pybamm.report.wording import celsius
from eis2mod_pybamm.simulation.validation import Score

_RESISTANCE = Axis("R", "mΩ", "log")
_TEMPERATURE = Axis("Temperature", "°C")
_PLATEAU_RATIO = 10.0  # a peak of dQ/dV this many times its mean needs a logarithmic axis
_TRAJECTORY_POINTS = 500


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
        charts.append(Chart(title, SOC_AXIS, TAU, series))
    return View(charts, element.title)


def _over_soc(subject: Subject, table: Floats, at_points: Floats | None) -> list[Series]:
    model = model_of(subject)
    covered = {each.temperature_c: (each.soc_min, each.soc_max) for each in model.measured}
    colours = style.temperature_colours(shown_temperatures_c(model))
    series, usual = [], []
    for each, colour in colours.items():
        name, whole = celsius(each), _soc_between(model, 0, 1)
        inside = _soc_between(model, *covered.get(each, (0, 1)))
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
        for each, colour in colours.items():
            here, label = temperatures == each, f"One spectrum, {celsius(each)}"
            framed = soc[here], at_points[here & near]
            series.append(
                Series("open", colour, soc[here], at_points[here], label=label, framed=framed)
            )
    return series


def arrhenius(model: CellModel, soc: float | None = None) -> Chart:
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


def ocv(subject: Subject) -> Chart:
    """With the ends of the fitted logs' rests if the OCV came from them, or the slow cycles."""
    model, series, colours = model_of(subject), [], {}
    for each, name, colour, soc in _ocv_curves(subject, model):
        volts, colours[each] = model.lookup(model.ocv_v, soc, each), colour
        series.append(Series("line", colour, soc, volts, key=name, label=f"OCV: {name}"))
    if has_ocv_from_logs(subject):
        for run in fitted_runs(subject):
            rows, name = rest_ends(run, model.nominal_capacity_ah), "End of a rest"
            rests = run.soc(model.capacity_ah)[rows], run.log["voltage_v"].to_numpy()[rows]
            colour = colours[nearest(colours, run.temperature_c)]
            series.append(Series("open", colour, *rests, key=name, label=name))
    elif isinstance(subject, Analysis):
        name = "Slow cycle"
        series += [
            Series(
                "dashed", colours[each.temperature_c], SOC, trace.voltage_v, key=name, label=name
            )
            for each in subject.evidence.curves
            for trace in each.traces
            if trace.current_a
        ]
    return Chart("OCV", SOC_AXIS, Axis("Voltage", "V"), series)


def incremental_capacity(subject: Subject) -> Chart:
    model, series = model_of(subject), []
    for each, name, colour, soc in _ocv_curves(subject, model):
        farad = model.lookup(model.intercalation_capacitance_f, soc, each)
        curve = model.lookup(model.ocv_v, soc, each), farad / 3600
        series.append(
            Series("line", colour, *curve, key=name, label=name, readings={SOC_AXIS: soc})
        )
    axis = Axis("dQ/dV", "Ah/V", includes=(0.0,))
    mean_ah_per_v = model.capacity_ah / (model.voltage_max_v - model.voltage_min_v)
    if max(np.max(each.y) for each in series) > _PLATEAU_RATIO * mean_ah_per_v:
        axis = Axis("dQ/dV", "Ah/V", "log")
    return Chart("dQ/dV", Axis("OCV", "V"), axis, series)


def measured_range(subject: Subject, scores: Sequence[Score]) -> Chart:
    model = model_of(subject)
    at, low, high = np.transpose([(r.temperature_c, r.soc_min, r.soc_max) for r in model.measured])
    outline = np.concatenate([low, high[::-1]]), np.concatenate([at, at[::-1]])
    series = [Series("band", style.SKY, *outline, key="Measured range")]
    for each, ends in zip(at, zip(low, high, strict=True), strict=True):
        series.append(Series("line", style.SKY, ends, (each, each), label="Measured range"))
    for run in fitted_runs(subject):
        path = _path(run.soc(model.capacity_ah), run.log["temperature_c"])
        series.append(Series("line", style.GREEN, *path, key="Fitted log", label=run.source))
    for n, score in enumerate(scores, 1):
        path, title = _path(score.frame["soc"], score.frame["temperature_c"]), log_title(n, score)
        series.append(Series("line", style.VERMILION, *path, key="Validation log", label=title))
    for each in subject.evidence.spectra if isinstance(subject, Analysis) else ():
        place, label = (each.soc, each.temperature_c), each.spectrum.source
        if each.is_used:
            series.append(Series("filled", style.BLUE, *place, key="Spectrum", label=label))
        else:
            series.append(Series("cross", style.INK, *place, key="Dropped spectrum", label=label))
    axis = Axis("Cell temperature", "°C", includes=(at.min() - 2, at.max() + 2))
    return Chart("", SOC_AXIS, axis, series)


def _column_of(values: Floats, element: Element) -> Floats | None:
    """The arcs come first among the branches, and only they have a value at each point."""
    first, *others = element.branches
    return values[:, first] if not others and first < values.shape[1] else None


def _soc_between(model: CellModel, low: float, high: float) -> Floats:
    return np.unique(np.clip(np.append(model.soc, [low, high]), low, high))


def _ocv_curves(subject: Subject, model: CellModel) -> list[tuple[float, str, str, Floats]]:
    """Temperature, label, colour and usable SoCs of each curve that is worth drawing."""
    is_constant = not np.ptp(model.ocv_v, axis=1).any()
    if isinstance(subject, Analysis) and not has_ocv_from_logs(subject):
        temperatures = [each.temperature_c for each in subject.evidence.curves]
    else:
        temperatures = shown_temperatures_c(model)[: 1 if is_constant else None]
    curves = []
    for each, colour in style.temperature_colours(temperatures).items():
        empty, full = (
            float(np.interp(each, model.temperature_c, end))
            for end in (model.empty_soc, model.full_soc)
        )
        label = "Every temperature" if is_constant and len(temperatures) == 1 else celsius(each)
        curves.append((each, label, colour, _soc_between(model, empty, full)))
    return curves


def _path(soc: ArrayLike, temperature_c: ArrayLike) -> Floats:
    path = np.array([soc, temperature_c])
    return path[:, np.linspace(0, path.shape[1] - 1, _TRAJECTORY_POINTS).astype(int)]
