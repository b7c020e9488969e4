"""The map of a cell's power limits."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.bms.limits import power_limit_map
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import SOC_AXIS, Axis, Chart, Series
from eis2mod_pybamm.report.subjects import Subject, model_of
from eis2mod_pybamm.report.wording import celsius

_UNITS = {"power": "W", "current": "A"}
_CAUSES = {
    "current": ("Current binds", 1),
    "soc": ("SoC binds", 3),
    "peak_power": ("Peak of the power", 2),
}


@public_plot
def power_limits(
    subject: Subject | pd.DataFrame,
    quantity: str = "power",
    *,
    legend: bool = True,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw the largest power or current over SoC at each temperature, with charge below zero.

    Lines are dotted where nothing was measured. An open marker shows where the voltage is not
    what binds.

    Parameters
    ----------
    subject
        A model, the path of its file, what `analyse` returned, or a table from `power_limit_map`
        with one horizon.
    quantity
        `"power"` or `"current"`.
    **options
        With a model, any further arguments of `power_limit_map`.
    """
    unit = _UNITS[checked_choice(quantity, _UNITS, f"Cannot plot the limit of {quantity!r}")]
    columns = [f"{direction}_{unit.lower()}" for direction in ("discharge", "charge")]
    table = _as_map(subject, options, columns)
    lines, others = [Series("level", style.GREY, (), 0.0)], []
    for each, colour in style.temperature_colours(table["temperature_c"].tolist()).items():
        rows, name = table[table["temperature_c"] == each].sort_values("soc"), celsius(each)
        for column in columns:
            soc, limit = rows["soc"], rows[column]
            lines.append(Series("line", colour, soc, limit.where(rows["is_measured"]), key=name))
            others.append(Series("dot", colour, soc, limit, label=name))
            if not rows["is_measured"].all():
                others.append(Series("dotted", colour, soc, limit, key="Not measured"))
            for cause, (key, shape) in _CAUSES.items():
                binds = rows[f"{column}_limited_by"] == cause
                others.append(
                    Series("open", colour, soc[binds], limit[binds], shape=shape, key=key)
                )
    held = f"{quantity.capitalize()} for {table['horizon_s'].iloc[0]:g} s, positive on discharge"
    return drawn(Chart("", SOC_AXIS, Axis(held, unit), lines + others), legend, ax)


def _as_map(
    subject: Subject | pd.DataFrame, options: dict[str, Any], columns: list[str]
) -> pd.DataFrame:
    if not isinstance(subject, pd.DataFrame):
        return power_limit_map(model_of(subject), **options)
    if options:
        raise Eis2modError(f"The table is already worked out. Give {min(options)} with a model.")
    causes = [f"{column}_limited_by" for column in columns]
    needed = {"temperature_c", "soc", "horizon_s", "is_measured", *columns, *causes}
    if not needed <= set(subject) or subject["horizon_s"].nunique() != 1:
        raise Eis2modError("Give a model, or a table from `power_limit_map` with one horizon.")
    return subject


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise Eis2modError(f"Cannot write {path}: end the name in .png, .svg or .pdf.")


def write_limit_map(table: pd.DataFrame, path: Path) -> Path:
    """The power and the current side by side, as a picture."""
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    for quantity, ax in zip(_UNITS, figure.subplots(1, 2), strict=True):
        power_limits(table, quantity, legend=False, ax=ax)
    keys = {
        k: h for ax in figure.axes for h, k in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside right upper", frameon=False)
    return style.save_figure(figure, path)
