"""The laws of fade, and a forecast."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._errors import Eis2modError, checked_choice, checked_type
from eis2mod_pybamm.ageing.life.forecast import Forecast
from eis2mod_pybamm.ageing.life.life import MEASURES, Life
from eis2mod_pybamm.ageing.life.stress import DAYS_PER_YEAR
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import Axis, Chart, Kind, Series
from eis2mod_pybamm.report.pack_cells import LIFE_AXES, pack_map

_FORECAST_VARIABLES = (*MEASURES, "usable_energy_wh")
_MOST_COLOURS, _MOST_NAMES = 8, 6


@public_plot
def life_fit(life: Life, variable: str = "soh", *, ax: Axes | None = None) -> Axes:
    """Draw the check-ups as points against the days, and the law at those days as lines.

    The colour tells the cell's mean temperature. Up to six cells are named.

    Parameters
    ----------
    life
        What `fit_life` or `load_life` returned.
    variable
        `"soh"` or `"resistance_scale"`.
    """
    ax = drawn(fit_chart(life, variable), False, ax)
    ax.legend(ncols=2, fontsize="small")
    return ax


@public_plot
def life_forecast(forecast: Forecast, variable: str = "soh", *, ax: Axes | None = None) -> Axes:
    """Draw a forecast against the years, with its interval and the range of a pack's cells.

    The SoH also shows the level at which the life ends, and the day when a cell first gets there.

    Parameters
    ----------
    forecast
        What `simulate_life` returned.
    variable
        `"soh"`, `"resistance_scale"` or `"usable_energy_wh"`, which has no interval.
    """
    return drawn(forecast_chart(forecast, variable), True, ax)


def fit_chart(life: Life, variable: str) -> Chart:
    table = checked_type(life, Life, "what `fit_life` returns").check_ups
    if checked_choice(variable, MEASURES, f"Cannot plot {variable!r} here") in life.unknown:
        raise Eis2modError(f"Cannot plot {variable}. {life.unknown[variable]}")
    tested = table[table["days"] > 0].groupby("cell", sort=False)
    celsius = tested["temperature_c"].mean()[tested[variable].count() > 0].round() + 0.0
    if is_binned := celsius.nunique() > _MOST_COLOURS:
        celsius = celsius.round(-1) + 0.0
    colours = style.temperature_colours(celsius.dropna().tolist())
    is_cycled = tested["efc"].max()[celsius.index] > 0
    laws, points = [], []
    for cell, degrees in celsius.items():
        rows, colour = table[table["cell"] == cell], colours.get(degrees, style.GREY)
        key, shape = ("Cycled", 2) if is_cycled[cell] else ("Stored", 0)
        found = rows["days"], rows[variable]
        points.append(Series("open", colour, *found, shape=shape, key=key, label=f"Cell {cell}"))
        days, law = np.append(0, rows["days"]), np.append(1, rows[f"{variable}_fitted"])
        kind: Kind = "dashed" if is_cycled[cell] else "line"
        tag = str(cell) if len(celsius) <= _MOST_NAMES else ""
        laws.append(Series(kind, colour, days, law, label=f"The law, for cell {cell}", tag=tag))
    # A line of no length puts each colour into the legend, whichever kinds of cell have it.
    keys = [
        Series("line", colour, 0, np.nan, key=f"{'About ' * is_binned}{degrees:g} °C")
        for degrees, colour in colours.items()
    ]
    axis, remark = LIFE_AXES[variable], "Check-ups as points, and the law as lines"
    return Chart(axis.name, Axis("Time", "days"), axis, keys + points + laws, remark=remark)


def forecast_chart(forecast: Forecast, variable: str) -> Chart:
    years = checked_type(forecast, Forecast, "what `simulate_life` returns, whole")["years"]
    checked_choice(variable, _FORECAST_VARIABLES, f"Cannot plot {variable!r} here")
    series = [
        Series("line", style.BLUE, years, forecast[variable], key="Forecast", label="Forecast")
    ]
    if variable in MEASURES:
        low, high = forecast[f"{variable}_low"], forecast[f"{variable}_high"]
        if np.isfinite(low.iloc[-1]):
            series.append(Series("band", style.BLUE, years, high, base=low, key="Interval"))
        if (cells := forecast.cell(variable).reshape(len(years), -1)).shape[1] > 1:
            low, high, key = cells.min(axis=1), cells.max(axis=1), "Lowest to highest cell"
            series.append(Series("band", style.VERMILION, years, high, base=low, key=key))
    if variable == "soh":
        level, end = forecast._cells.end_soh, forecast.end_of_life().days
        key = "End of life" + (f" on day {end:.0f}" if np.isfinite(end) else ", not reached")
        series.append(Series("level", style.VERMILION, (), level, key=key))
        if np.isfinite(end):
            series.append(Series("filled", style.VERMILION, end / DAYS_PER_YEAR, level, label=key))
    axis = LIFE_AXES[variable]
    return Chart(axis.name, Axis("Time", "years"), axis, series)


def life_ending(forecast: Forecast) -> str:
    end, years = forecast.end_of_life(), forecast["years"].iloc[-1]
    central, early, late = (
        f"{days / DAYS_PER_YEAR:.1f}" if days < np.inf else f"over {years:.3g}" for days in end[:3]
    )
    when = f"comes after {central} years" if end.cell else "is not reached in this time"
    if forecast.attrs["stopped"] and not end.cell:
        return f"The life ends after {central} years, where the forecast stops."
    when += f", at cell {end.cell}" * bool(forecast._cells.is_pack and end.cell)
    when += f" (interval {early} to {late} years)" * bool(np.isfinite(end.days_low))
    return f"The end of life, an SoH of {forecast._cells.end_soh:g}, {when}."


def save_fit_plot(life: Life, path: Path) -> Path:
    measures = [name for name in MEASURES if name not in life.unknown]
    figure = style.page_figure(4.5 * len(measures))
    for row, name in enumerate(measures, 1):
        life_fit(life, name, ax=figure.add_subplot(len(measures), 1, row))
    return style.save_figure(figure, path)


def save_forecast_plots(forecast: Forecast, folder: Path) -> list[Path]:
    """Write forecast.png, and for a pack map.png of the cells at the end."""
    figures = {"forecast.png": style.page_figure(8)}
    for ax, name in zip(figures["forecast.png"].subplots(3), _FORECAST_VARIABLES, strict=True):
        life_forecast(forecast, name, ax=ax)
    if forecast._cells.is_pack:
        figures["map.png"] = style.page_figure(5.2)
        for ax, name in zip(figures["map.png"].subplots(2), MEASURES, strict=True):
            pack_map(forecast, name, ax=ax)
    return [style.save_figure(figure, folder / name) for name, figure in figures.items()]
