"""How much charge the model gives before it reaches its lower voltage limit."""

import warnings

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._errors import Eis2modWarning
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import Axis, Chart, Series
from eis2mod_pybamm.report.subjects import Subject, model_of, shown_temperatures_c
from eis2mod_pybamm.report.wording import celsius
from eis2mod_pybamm.simulation.single import simulate

_C_RATES = np.geomspace(0.02, 3.0, 14)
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
    return drawn(capacity_chart(subject), legend, ax)


def capacity_chart(subject: Subject) -> Chart:
    """A line for each temperature, and a marker for each slow discharge."""
    model = model_of(subject)
    curves = subject.evidence.curves if isinstance(subject, Analysis) else ()
    cycles = [each for each in curves if each.traces[0].current_a > 0]
    temperatures = [*shown_temperatures_c(model), *(each.temperature_c for each in cycles)]
    colours, series = style.temperature_colours([round(each) for each in temperatures]), []
    for each, colour in colours.items():
        charge_ah, name = [_delivered_ah(model, rate, each) for rate in _C_RATES], celsius(each)
        series.append(Series("line", colour, _C_RATES, charge_ah, key=name, label=name))
    for cycle in cycles:
        c_rate = cycle.traces[0].current_a / model.nominal_capacity_ah
        point = c_rate, (cycle.full_soc - cycle.empty_soc) * model.capacity_ah
        colour = colours[round(cycle.temperature_c)]
        series.append(Series("open", colour, *point, key="Slow cycle", label="Slow cycle"))
    return Chart("", Axis("Current", "C-rate", "log"), Axis("Capacity", "Ah"), series)


def _delivered_ah(model: CellModel, c_rate: float, temperature_c: float) -> float:
    current = c_rate * model.nominal_capacity_ah
    full = float(np.clip(np.interp(temperature_c, model.temperature_c, model.full_soc), 0, 1))
    time = 3600 * model.capacity_ah / current * np.arange(0, full - model.soc[0], _STEP_SOC)
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):  # of the range
        frame = simulate(
            model, time, current, temperature_c=temperature_c, soc0=full, stop_at_limits=True
        )
    return float(current * frame["time_s"].iloc[-1] / 3600)
