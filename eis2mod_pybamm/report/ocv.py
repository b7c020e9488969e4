"""The open-circuit voltage, and its slope."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.grid import SOC
from eis2mod_pybamm.identify.log_runs import rest_ends
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import SOC_AXIS, Axis, Chart, Series
from eis2mod_pybamm.report.parameters import soc_between
from eis2mod_pybamm.report.subjects import (
    Subject,
    fitted_runs,
    has_ocv_from_logs,
    model_of,
    nearest,
    shown_temperatures_c,
    with_others,
)
from eis2mod_pybamm.report.wording import celsius

_PLATEAU_RATIO = 10.0  # a peak of dQ/dV this many times its mean needs a logarithmic axis


@public_plot
def ocv(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the open-circuit voltage over each temperature's usable SoC.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the slow cycles,
        or the ends of the logs' rests if the OCV comes from those.
    """
    return drawn(ocv_chart(subject), legend, ax)


@public_plot
def incremental_capacity(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw dQ/dV over the OCV: the paper's intercalation capacitance, with 1 Ah/V = 3600 F."""
    return drawn(incremental_capacity_chart(subject), legend, ax)


def ocv_chart(subject: Subject, others_c: Sequence[float] = ()) -> Chart:
    """With the ends of the fitted logs' rests if the OCV came from them, or the slow cycles."""
    model, series, colours = model_of(subject), [], {}
    for each, name, colour, soc in _ocv_curves(subject, others_c):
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


def incremental_capacity_chart(subject: Subject, others_c: Sequence[float] = ()) -> Chart:
    model, series = model_of(subject), []
    for each, name, colour, soc in _ocv_curves(subject, others_c):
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


def _ocv_curves(
    subject: Subject, others_c: Sequence[float]
) -> list[tuple[float, str, str, Floats]]:
    """Temperature, label, colour and usable SoCs of each curve that is worth drawing."""
    model = model_of(subject)
    is_constant = not np.ptp(model.ocv_v, axis=1).any()
    if isinstance(subject, Analysis) and not has_ocv_from_logs(subject):
        temperatures = [each.temperature_c for each in subject.evidence.curves]
    else:
        temperatures = shown_temperatures_c(model)[: 1 if is_constant else None]
    temperatures, curves = with_others(temperatures, () if is_constant else others_c), []
    for each, colour in style.temperature_colours(temperatures).items():
        empty, full = (
            float(np.interp(each, model.temperature_c, end))
            for end in (model.empty_soc, model.full_soc)
        )
        label = "Every temperature" if is_constant and len(temperatures) == 1 else celsius(each)
        curves.append((each, label, colour, soc_between(model, empty, full)))
    return curves
