"""How much charge the model gives before it reaches its lower voltage limit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.integrate import trapezoid

from eis2mod_pybamm._errors import Eis2modWarning
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.ocv import SlowCurves
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import Axis, Chart, Kind, Series
from eis2mod_pybamm.report.subjects import (
    Subject,
    is_measured_temperature,
    model_of,
    nearest,
    shown_temperatures_c,
    with_others,
)
from eis2mod_pybamm.report.wording import celsius
from eis2mod_pybamm.simulation.single import simulate

Discharges = Mapping[float, Sequence[tuple[float, float]]]  # by temperature: Ah and Wh at each rate
C_RATES = 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0
_STEP_SOC = 0.001


@public_plot
def capacity(subject: Subject, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the charge of a constant-current discharge over its C-rate, at held temperatures.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the slow cycles
        as markers.
    """
    return drawn(capacity_chart(subject, discharges_of(subject)), legend, ax)


def discharges_of(subject: Subject, others_c: Sequence[float] = ()) -> Discharges:
    """At the measured temperatures, those of the slow cycles, and any others."""
    model, cycles_c = model_of(subject), [each.temperature_c for each in _slow_discharges(subject)]
    temperatures = with_others(shown_temperatures_c(model), [*cycles_c, *others_c])
    return {each: [_delivered(model, rate, each) for rate in C_RATES] for each in temperatures}


def capacity_chart(subject: Subject, discharges: Discharges) -> Chart:
    """A line for each temperature, and a marker for each slow discharge."""
    model, colours, series = model_of(subject), style.temperature_colours(list(discharges)), []
    for each, colour in colours.items():
        (charge_ah, energy_wh), name = np.transpose(discharges[each]), celsius(each)
        kind: Kind = "line" if is_measured_temperature(model, each) else "dotted"
        line = Series(kind, colour, C_RATES, charge_ah, key=name, label=name)
        series.append(replace(line, readings={Axis("Energy", "Wh"): energy_wh}))
    for cycle in _slow_discharges(subject):
        c_rate = cycle.traces[0].current_a / model.nominal_capacity_ah
        point = c_rate, (cycle.full_soc - cycle.empty_soc) * model.capacity_ah
        colour = colours[nearest(colours, cycle.temperature_c)]
        series.append(Series("open", colour, *point, key="Slow cycle", label="Slow cycle"))
    return Chart("", Axis("Current", "C-rate", "log"), Axis("Capacity", "Ah"), series)


def _slow_discharges(subject: Subject) -> list[SlowCurves]:
    curves = subject.evidence.curves if isinstance(subject, Analysis) else ()
    return [each for each in curves if each.traces[0].current_a > 0]


def _delivered(model: CellModel, c_rate: float, temperature_c: float) -> tuple[float, float]:
    current = c_rate * model.nominal_capacity_ah
    full = float(np.clip(np.interp(temperature_c, model.temperature_c, model.full_soc), 0, 1))
    time = 3600 * model.capacity_ah / current * np.arange(0, full - model.soc[0], _STEP_SOC)
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):  # of the range
        frame = simulate(
            model, time, current, temperature_c=temperature_c, soc0=full, stop_at_limits=True
        )
    charge_ah, volts = current * np.array(frame["time_s"]) / 3600, np.array(frame["voltage_v"])
    if volts.size > 1 and volts[-1] < (limit_v := model.voltage_min_v):  # within the last step
        charge_ah[-1], volts[-1] = np.interp(limit_v, volts[:-3:-1], charge_ah[:-3:-1]), limit_v
    return float(charge_ah[-1]), float(trapezoid(volts, charge_ah))
