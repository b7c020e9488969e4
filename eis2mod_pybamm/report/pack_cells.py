"""The cells of a pack: their spread over time, and their map."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import checked_choice, checked_type
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.ageing.life.forecast import Forecast
from eis2mod_pybamm.ageing.life.stress import DAYS_PER_YEAR
from eis2mod_pybamm.pack.columns import EXTREME_COLUMNS
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.readers.tables.clock import DAY_S
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import Axis, Chart, HeatMap, Series
from eis2mod_pybamm.report.style import BLUE, INK, VERMILION, page_figure, save_figure

_RUN = "what `Pack.simulate` returns"
LIFE_AXES = {
    "soh": Axis("SoH", note="1 is new"),
    "resistance_scale": Axis("Resistance", note="1 is new"),
    "usable_energy_wh": Axis("Usable energy", "Wh"),
    "efc": Axis("Equivalent full cycles", note="count"),
}
_CELL_AXES = LIFE_AXES | {
    "current_a": Axis("Cell current", "A"),
    "soc": Axis("Cell SoC", note="0 to 1"),
    "temperature_c": Axis("Cell temperature", "°C"),
    "surface_temperature_c": Axis("Cell surface temperature", "°C"),
    "voltage_v": Axis("Cell voltage", "V"),
    "heat_w": Axis("Cell heat", "W"),
    "leak_a": Axis("Short and self-discharge", "A"),
    "bleed_a": Axis("Bleed current per cell", "A"),
}


@public_plot
def pack_spread(run: PackRun, variable: str = "current_a", *, ax: Axes | None = None) -> Axes:
    """Draw the band from a pack's lowest to its highest cell over time, and the cells' mean.

    Parameters
    ----------
    run
        What `Pack.simulate` returned.
    variable
        `"current_a"`, `"soc"`, `"temperature_c"` or `"voltage_v"`.
    """
    ax = drawn(spread_chart(run, variable), False, ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)
    return ax


@public_plot
def pack_map(
    run: PackRun | Forecast,
    variable: str = "temperature_c",
    *,
    time_s: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw every cell of a pack at one time, as a coloured map.

    A ring marks the cell that stopped the run, and a cross each one that has failed.

    Parameters
    ----------
    run
        What `Pack.simulate` returned, or `simulate_life`.
    variable
        A variable that the run recorded for each cell, such as `"temperature_c"` or `"soc"`. Of a
        forecast, give `"soh"`, `"resistance_scale"` or `"efc"`.
    time_s
        The recorded time nearest to this is drawn. Left out, it is the end.
    """
    return drawn(map_chart(run, variable, time_s), False, ax)


def spread_chart(run: PackRun, variable: str, rows: Any = slice(None)) -> Chart:
    least, greatest = EXTREME_COLUMNS[plottable(variable, EXTREME_COLUMNS)]
    frame, axis = checked_type(run, PackRun, _RUN).frame.iloc[rows], _CELL_AXES[variable]
    time, low, high = frame["time_s"], frame[least], frame[greatest]
    readings = {Axis("Lowest", axis.unit): low, Axis("Highest", axis.unit): high}
    band = Series("band", BLUE, time, high, base=low, key="Lowest to highest")
    series = [replace(band, label="The cells", readings=readings)]
    if variable != "voltage_v":  # the pack's voltage includes the busbars' drop
        mean = frame[variable]
        if variable == "current_a":
            drained = frame.filter(["bleed_a", "leak_a"]).sum(axis=1)
            mean = (mean + drained / run.pack.series) / run.pack.parallel
        series.append(Series("line", BLUE, time, mean, key="Mean", label="Mean", readings=readings))
    times = [each["time_s"] for each in run.faults if each["time_s"] > time.iloc[0]]
    series.append(Series("upright", INK, times, (), key="Fault"))
    if stop := run.stop:
        series.append(Series("upright", VERMILION, stop.time_s, (), key=f"Stop: {stop.reason}"))
    return Chart(axis.name, Axis("Time", "s"), axis, series)


def map_chart(run: PackRun | Forecast, variable: str, time_s: float | None = None) -> Chart:
    if isinstance(run, Forecast):
        trace, times = run.cell(variable), DAY_S * run["days"].to_numpy()
    else:
        trace, times = checked_type(run, PackRun, _RUN).cell(variable), run.cell_time_s
    row = -1 if time_s is None else np.argmin(np.abs(times - finite_number(time_s, "time_s")))
    return cells_chart(run, variable, trace[row], times[row])


def cells_chart(
    run: Any, variable: str, values: Floats, time_s: float, when: str = "", scale: Any = ()
) -> Chart:
    """Of a run or a forecast. The colours take in the values of `scale` too."""
    series = []
    if isinstance(run, Forecast):
        axes, remark = layout_axes(run._cells.new), f"At year {time_s / DAY_S / DAYS_PER_YEAR:.3g}"
    else:
        axes, remark = layout_axes(run.pack), when or f"At {time_s:g} s"
        if run.stop and run.stop.cell:
            series.append(Series("ring", VERMILION, *run.stop.cell))
            remark += f"; the ringed cell {run.stop.cell} stopped the run"
        if failed := [each["cell"] for each in run.faults if each["time_s"] <= time_s]:
            series.append(Series("cross", INK, *np.transpose(failed)))
            remark += "; a cross is a fault"
    axis = replace(_CELL_AXES[plottable(variable, _CELL_AXES)], includes=scale)
    return Chart(axis.name, *axes, series, remark=remark, heat_map=HeatMap(values, axis))


def layout_axes(pack: Layout) -> tuple[Axis, Axis]:
    names = "Group in series", "Position in group"
    if pack.wiring == "strings":
        names = "Position in string", "String"
    elif (pack.strings or 1) > 1:
        names = "Group in its string", "Position in parallel"
    x, y = (Axis(name, scale="count", note="from 0") for name in names)
    return x, y


def save_run_plots(run: PackRun, mapped: Iterable[str], folder: PathLike) -> list[Path]:
    """Write spread.png, and map.png of the variables in `mapped`."""
    spread, variables = page_figure(7.5), ("current_a", "soc", "temperature_c")
    for ax, variable in zip(spread.subplots(3), variables, strict=True):
        pack_spread(run, variable, ax=ax)
    mapped = list(mapped)
    maps = page_figure(2.6 * len(mapped))
    for ax, variable in zip(maps.subplots(len(mapped), squeeze=False).flat, mapped, strict=True):
        pack_map(run, variable, ax=ax)
    figures = {"spread.png": spread, "map.png": maps}
    return [save_figure(figure, Path(folder, name)) for name, figure in figures.items()]


def plottable(name: str, known: Iterable[str]) -> str:
    return checked_choice(name, known, f"Cannot plot {name!r} here")
