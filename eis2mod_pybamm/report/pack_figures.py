"""The figures in the report on a pack's run. Long series are thinned, and keep their extremes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack.columns import EXTREME_COLUMNS
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.charts import Axis, Chart, Charts, HeatMap, Series, View
from eis2mod_pybamm.report.framing import extreme_rows
from eis2mod_pybamm.report.pack_cells import cells_chart, layout_axes, spread_chart
from eis2mod_pybamm.report.pack_parts import PLACES
from eis2mod_pybamm.report.wording import significant

LIMITS = {  # by their names in `limited_by`
    "charge_current": ("Charge current", style.SKY),
    "discharge_current": ("Discharge current", style.GREEN),
    "temperature_max": ("Highest temperature", style.VERMILION),
    "voltage_max": ("Highest cell voltage", style.PURPLE),
    "voltage_min": ("Lowest cell voltage", style.ORANGE),
    "soc_max": ("Highest SoC", style.YELLOW),
    "soc_min": ("Lowest SoC", style.BLUE),
    "pack_voltage": ("Pack voltage", style.GREY),
    "peak_power": ("Peak power", style.INK),
}
_LOADS = (
    ("current_a", "demand_a", Axis("Pack current", "A", includes=(0.0,))),
    ("power_w", "demand_w", Axis("Pack power", "W", includes=(0.0,))),
)
_SLICES, _MAP_COLUMNS = 300, 100


class Clock:
    """A run's times in a unit that suits its length."""

    def __init__(self, run: PackRun) -> None:
        first, last = run.frame["time_s"].iloc[[0, -1]]
        self._unit_s, unit = _unit(last - first)
        # The page holds about five digits, too few for a logger's clock that started long before.
        self._origin_s = first if abs(first) > 10 * (last - first) else 0.0
        self.axis = Axis("Time", unit + f" after {first:.12g} s" * bool(self._origin_s))

    def of(self, time_s: Any) -> Floats:
        return np.asarray((np.asarray(time_s, dtype=float) - self._origin_s) / self._unit_s)

    def at(self, time_s: float) -> str:
        return f"{significant(float(self.of(time_s)), 4)} {self.axis.unit}"

    def chart(self, y: Axis, series: Sequence[Series]) -> Chart:
        """From series over seconds. A line of one point would not show."""
        series = [replace(each, x=self.of(each.x)) for each in series]
        single = [each for each in series if each.kind in ("line", "band") and np.size(each.x) == 1]
        series += [replace(each, kind="filled", base=None, key="") for each in single]
        return Chart(y.name, self.axis, y, series)


def _unit(seconds: float) -> tuple[int, str]:
    return (1, "s") if seconds < 300 else (60, "min") if seconds < 18_000 else (3600, "h")


def lasted(seconds: float) -> str:
    size, unit = _unit(seconds)
    return f"{significant(seconds / size)} {unit}"


def load_figure(run: PackRun) -> Charts:
    frame, clock, profile, charts = run.frame, Clock(run), run._conditions.profile, []
    if "limited_by" not in frame and not run._conditions.experiment:
        asked = "demand_w" if profile.is_power else "demand_a"
        frame = frame.assign(**{asked: profile.load[: len(frame)]})
    held = {name: frame["limited_by"] == name for name in LIMITS if "limited_by" in frame}
    held = {name: rows.to_numpy(float) for name, rows in held.items() if rows.any()}
    names = ["time_s", "voltage_v", "current_a", "power_w", "demand_a", "demand_w"]
    time, *values = frame.filter(names).to_numpy().T
    rows = extreme_rows(time, [*values, *held.values()], _SLICES)
    # A row's load holds over the interval that ends at its time, so each makes a step.
    x, steps = time[rows].repeat(2)[:-1], rows.repeat(2)[1:]
    for given, asked, axis in _LOADS[: 1 + ("demand_w" in frame)]:
        loads = frame.filter([given, asked]).to_numpy()[steps].T
        series = [Series("line", style.BLUE, x, loads[0], key="Delivered", label="Delivered")]
        series += [Series("dashed", style.INK, x, y, key="Asked", label="Asked") for y in loads[1:]]
        low, high = np.nanmin(loads, initial=0), np.nanmax(loads, initial=0)
        for name, is_held in held.items():
            top, (key, colour) = np.where(is_held[steps], high, low), LIMITS[name]
            series.append(Series("band", colour, x, top, base=0 * top + low, key=key))
        charts.append(clock.chart(axis, series))
    voltage = Series("line", style.BLUE, time[rows], values[0][rows], label="The pack")
    charts.append(clock.chart(Axis("Pack voltage", "V"), [voltage]))
    caption = "Discharge is positive." + " Shading shows the BMS's limit that held." * bool(held)
    return Charts("Load and voltage", caption, [View(charts)], layout="stack")


def spread_figure(run: PackRun) -> Charts:
    frame, charts = run.frame, []
    # As in the summary, the current of a row with no length counts for nothing.
    lasting = np.flatnonzero(frame["time_s"].diff() > 0)
    for variable, columns in EXTREME_COLUMNS.items():
        rows = lasting if variable == "current_a" and lasting.size else np.arange(len(frame))
        time, low, high = frame[["time_s", *columns]].to_numpy()[rows].T
        kept = extreme_rows(time, [low, high], _SLICES)
        chart = spread_chart(run, variable, rows[kept])
        # Its edges show a band even where the cells are alike.
        edges = [Series("dotted", style.BLUE, time[kept], each[kept]) for each in (low, high)]
        charts.append(Clock(run).chart(chart.y, [*chart.series, *edges]))
    return Charts("The spread over the cells", "Failed cells count too.", [View(charts)])


def map_figures(run: PackRun) -> list[Charts]:
    moments, clock = run._moments(), Clock(run)
    times = run.frame["time_s"].to_numpy()[[each.row for each in moments]]
    celsius, last = np.array([each.temperature_c for each in moments]), len(times) - 1
    apart_s = np.abs(times - np.linspace(times[0], times[-1], _MAP_COLUMNS)[:, None])
    columns = apart_s.argmin(axis=1)

    def chart(n: int, variable: str, title: str, scale: Sequence[float] = ()) -> Chart:
        values, when = getattr(moments[n], variable), f"At {clock.at(times[n])}"
        return replace(cells_chart(run, variable, values, times[n], when, scale), title=title)

    figures = [Charts("The SoC at the end", PLACES, [View([chart(last, "soc", "")])])]
    if not np.ptp(celsius, axis=(1, 2)).any():
        return figures
    hottest = int(celsius.max(axis=(1, 2)).argmax())
    titles = dict.fromkeys(columns[[_MAP_COLUMNS // 3, -_MAP_COLUMNS // 3]], "On the way")
    titles |= {last: "The end", hottest: "The hottest moment" + ", at the end" * (hottest == last)}
    scale = celsius[list(titles)].min(), celsius.max()
    charts = [chart(n, "temperature_c", titles[n], scale) for n in sorted(titles)]
    caption = f"From {len(times)} moments. A brief peak between two shows only in the spread."
    groups, (start, end) = celsius[columns].max(axis=2), clock.of(times[[0, -1]])
    np.maximum.at(groups, apart_s.argmin(axis=0), celsius.max(axis=2))  # so no moment is lost
    tiles = HeatMap(groups.round(3), Axis("Hottest cell", "°C"), x=(start, end))
    course = Chart("", clock.axis, layout_axes(run.pack)[0], [], heat_map=tiles)
    maps = Charts("The temperature map", "The cells' cores, on one colour scale.", [View(charts)])
    over_time = Charts("Temperature along the pack", caption, [View([course])])
    return [maps, *[over_time] * bool(end > start), *figures]
