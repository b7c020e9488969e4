"""The results of a study of packs or of lives."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import checked_choice, checked_type
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.ageing.life.stress import DAYS_PER_YEAR
from eis2mod_pybamm.pack.study import PackStudy
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import Axis, Chart, Series
from eis2mod_pybamm.report.pack_cells import LIFE_AXES, plottable
from eis2mod_pybamm.report.style import BLUE, SKY, VERMILION, page_figure, save_figure

MEASURE_AXES = LIFE_AXES | {
    "cell_soh_min": Axis("Lowest SoH of a cell", note="1 is new"),
    "cell_resistance_scale_max": Axis("Highest resistance of a cell", note="1 is new"),
    "end_of_life_days": Axis("End of life", "days"),
    "duration_s": Axis("Duration", "s"),
    "energy_wh": Axis("Energy given", "Wh"),
    "charge_ah": Axis("Charge given", "Ah"),
    "peak_temperature_c": Axis("Peak temperature", "°C"),
    "peak_cell_current_a": Axis("Peak cell current", "A"),
    "current_imbalance_a": Axis("Current imbalance", "A"),
    "soc_imbalance": Axis("SoC imbalance", note="0 to 1"),
    "temperature_imbalance_k": Axis("Temperature imbalance", "K"),
    "bleed_ah": Axis("Charge bled", "Ah"),
    "bleed_wh": Axis("Energy bled", "Wh"),
    "leak_ah": Axis("Charge leaked", "Ah"),
    "leak_wh": Axis("Energy leaked", "Wh"),
    "heat_wh": Axis("Heat of the cells", "Wh"),
    "busbar_loss_wh": Axis("Loss in the busbars", "Wh"),
    "cooling_wh": Axis("Heat to the coolant", "Wh"),
    "air_cooling_wh": Axis("Heat to the air", "Wh"),
    "heater_wh": Axis("Heater's energy", "Wh"),
    "discharged_wh": Axis("Energy discharged", "Wh"),
    "charged_wh": Axis("Energy charged", "Wh"),
    "steps_ended_by_bms": Axis("Steps that the BMS ended", note="count"),
    "limited_s": Axis("Time at a BMS limit", "s"),
    "unmet_ah": Axis("Charge that the BMS withheld", "Ah"),
    "unmet_wh": Axis("Energy that the BMS withheld", "Wh"),
}
_ARROW = 6  # the marker that points to the right


@public_plot
def pack_study(study: PackStudy, measure: str = "energy_wh", *, ax: Axes | None = None) -> Axes:
    """Draw the median and the 5th to 95th percentile at each point of a sweep.

    A study that swept nothing gives a histogram of its cases. Where a life outlasts its forecast,
    an arrow stands at the forecast's end, and the histogram leaves the case out.

    Parameters
    ----------
    study
        What `Pack.study` or `study_life` returned.
    measure
        A result of the study's cases, such as `"energy_wh"` or `"peak_temperature_c"`, or of lives
        `"soh"` or `"end_of_life_days"`. Their `"energy_wh"` is the usable energy.
    """
    ax = drawn(chart := study_chart(study, measure), False, ax)
    if not chart.series:
        ax.set(xticks=[], yticks=[])
    return ax


def study_chart(study: PackStudy, measure: str, table: pd.DataFrame | None = None) -> Chart:
    """`table` holds the study's 5th, 50th and 95th percentiles, if the caller has them."""
    if table is None:
        table = checked_type(study, PackStudy, "what `Pack.study` returns").percentiles((5, 50, 95))
    if measure == "energy_wh" and "usable_energy_wh" in table:
        measure = "usable_energy_wh"
    axis = MEASURE_AXES[plottable(measure, MEASURE_AXES)]
    checked_choice(measure, MEASURE_AXES.keys() & set(table), f"This study has no {measure}")
    levels, cases = table[measure].to_numpy().reshape(-1, 3).T, study.cases[measure]
    remark, series = "Median, and 5th to 95th percentile", []
    if endless := np.isinf(cases).sum():
        remark += f"\n{endless} of {len(cases)} lives outlast their forecast"
    if not study.swept:
        if (values := cases[np.isfinite(cases)]).size:
            series = _histogram(values.to_numpy(), levels[:, 0])
        count = Axis("Cases", scale="count", includes=(0.0,), note="count")
        return Chart(axis.name, axis, count, series, remark=remark)
    if (rows := np.flatnonzero(np.isinf(levels[2]))).size:
        ends = DAYS_PER_YEAR * table["years"].to_numpy()[2::3]
        levels = np.where(np.isinf(levels), ends, levels)
        series = [Series("filled", VERMILION, ends[rows], rows, shape=_ARROW, key="Outlasts it")]
    low, median, high = levels
    rows, bars = np.arange(median.size), np.transpose([low, high, np.nan * low]).ravel()
    readings = {Axis("5th percentile", axis.unit): low, Axis("95th percentile", axis.unit): high}
    medians = Series("filled", BLUE, median, rows, label="Median", readings=readings)
    series = [Series("whisker", BLUE, bars, rows.repeat(3)), medians, *series]
    swept = Axis(",\n".join(study.swept), categories=point_names(table[::3], study.swept))
    return Chart(axis.name, axis, swept, series, remark=remark)


def point_names(table: pd.DataFrame, swept: tuple[str, ...]) -> list[str]:
    points = table[list(swept)].to_numpy(dtype=object)
    names = [", ".join(v if isinstance(v, str) else f"{v:g}" for v in each) for each in points]
    return names if swept else ["All"] * len(table)


def _histogram(values: Floats, levels: Floats) -> list[Series]:
    pad = max(0.1 * np.ptp(values), 1e-6 * abs(np.median(values)), 1e-9)
    counts, edges = np.histogram(values, 20, (values.min() - pad, values.max() + pad))
    middles, (low, median, high) = (edges[:-1] + edges[1:]) / 2, levels[:, None]
    outer = np.append(low, high)
    return [
        Series("steps", SKY, middles, counts, base=0 * counts, label="Cases"),
        Series("upright", VERMILION, median[np.isfinite(median)], ()),
        Series("upright", VERMILION, outer[np.isfinite(outer)], (), key="5th and 95th percentile"),
    ]


def save_study_plots(study: PackStudy, folder: PathLike) -> list[Path]:
    """Write study.png: energy, peak temperature and imbalance, or of lives the SoH and the end."""
    points = len(study.percentiles(50))
    figure = page_figure(3 * min(max(2.5, 1 + 0.2 * points), 20))
    measures = ("energy_wh", "peak_temperature_c", "soc_imbalance")
    if "end_of_life_days" in study.cases:
        measures = ("energy_wh", "soh", "end_of_life_days")
    for ax, measure in zip(figure.subplots(3), measures, strict=True):
        pack_study(study, measure, ax=ax)
    return [save_figure(figure, Path(folder, "study.png"))]
