"""A simulation against its log: the voltage, the error, the losses and the temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import NO_POINTS, Axis, Chart, Kind, Series, View
from eis2mod_pybamm.report.framing import extreme_rows, is_no_spike, reach
from eis2mod_pybamm.report.subjects import checked_scores
from eis2mod_pybamm.report.wording import percent
from eis2mod_pybamm.simulation.poor_scores import NOTICED_K
from eis2mod_pybamm.simulation.validation import Score

_PAGE_SLICES = 400  # of about five rows each, so a log takes under 0.1 MB of the page
_PICTURE_SLICES = 2000  # more than a printed plot has dots
_LOSS_SLICES = 300
_LOSS_TITLES: dict[str, str] = {"sei": "SEI", "unresolved": "RC branches"}
# The longest log for each unit of time, and the unit in seconds.
_TIME_UNITS = ((300.0, "s", 1.0), (4 * 3600.0, "min", 60.0), (np.inf, "h", 3600.0))


@public_plot
def voltage(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the measured and the simulated voltage, with the error band if the score has one.

    A long log is thinned, with every extreme kept. Where the model or its band runs away, as it
    does past empty, it leaves the frame. The measured voltage never does, stray samples included.
    """
    return _over_time(_voltage_and_error(score, is_picture=True)[0], legend, ax, is_framed=True)


@public_plot
def voltage_error(score: Score, *, ax: Axes | None = None) -> Axes:
    """Draw the simulated less the measured voltage, with the error band around zero."""
    return _over_time(_voltage_and_error(score, is_picture=True)[1], False, ax, is_framed=True)


@public_plot
def losses(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the OCV less the simulated voltage, stacked by process, as means over slices of time.

    Losses on discharge stack upwards, and those on charge downwards.
    """
    return _over_time(_losses(score), legend, ax)


@public_plot
def temperature(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the measured and the predicted temperature, for each of the log's sensors.

    If the cell was plainly cooled otherwise than the model says, a dashed line shows the prediction
    with the log's own conductance.

    Parameters
    ----------
    score
        What `validate` returned, with a `temperature`.
    """
    return _over_time(_temperature(score, _PICTURE_SLICES), legend, ax)


def log_view(score: Score, label: str, remark: str, name: str = "") -> View:
    """The voltage, its error, the losses, and the temperature if it was predicted or varies."""
    charts = [*_voltage_and_error(score), _losses(score)]
    if score.temperature:
        charts.append(_temperature(score, _PAGE_SLICES // 4))
    elif np.ptp(celsius := _column(score, "temperature_c")) > NOTICED_K:
        time, axis = _elapsed(score)
        rows, key = extreme_rows(time, [celsius], _PAGE_SLICES // 4), "Cell temperature"
        line = Series("line", style.INK, time[rows], celsius[rows], key=key, label=key)
        charts.append(Chart("Temperature", axis, Axis("Temperature", "°C"), [line]))
    return View(charts, label, remark, name=name)


def _over_time(chart: Chart, legend: bool, ax: Axes | None, is_framed: bool = False) -> Axes:
    ax = drawn(chart, legend, ax, is_framed=is_framed)
    ax.margins(x=0.005)
    return ax


def _column(score: Score, name: str) -> Floats:
    return np.asarray(score.frame[name], dtype=float)


def _elapsed(score: Score) -> tuple[Floats, Axis]:
    """The time since the log began, in a unit that suits its length."""
    time_s = _column(checked_scores([score])[0], "time_s")
    time_s = time_s - time_s[0]
    unit, seconds = next((name, size) for most, name, size in _TIME_UNITS if time_s[-1] <= most)
    return time_s / seconds, Axis("Time", unit)


def _voltage_and_error(score: Score, is_picture: bool = False) -> tuple[Chart, Chart]:
    """A model that runs away past empty does not set the axes, nor in the page a stray sample."""
    time, axis = _elapsed(score)
    measured, model = _column(score, "measured_v"), _column(score, "voltage_v")
    error_mv, low, high = 1e3 * _column(score, "error_v"), model, model
    if score.interval:
        low, high = _column(score, "voltage_low_v"), _column(score, "voltage_high_v")
    low_mv, high_mv = 1e3 * (low - model), 1e3 * (high - model)

    good = is_no_spike(measured) | is_picture
    data, others = measured[good], [low[good], model[good], high[good]]
    volts = np.clip([data, *others], *reach(data, others))
    if is_picture:
        rows = extreme_rows(time, [measured, model, error_mv, low, high], _PICTURE_SLICES)
        others = [0 * low_mv, low_mv, high_mv]
        millivolts = np.clip([error_mv, *others], *reach(error_mv, others))
    else:
        rows = extreme_rows(time, [measured, model, error_mv], _PAGE_SLICES)
        usual_mv = error_mv[good][volts[2] == model[good]]
        usual_mv = usual_mv[is_no_spike(usual_mv)] if usual_mv.size else error_mv
        millivolts = np.append(usual_mv, [np.median(low_mv), np.median(high_mv)])

    readings = {
        Axis("Measured", "V"): measured[rows],
        Axis("Model", "V"): model[rows],
        Axis("Error", "mV"): error_mv[rows],
        Axis("Current", "A"): _column(score, "current_a")[rows],
        Axis("SoC"): _column(score, "soc")[rows],
    }

    def line(name: str, colour: str, values: Floats, frame: Floats) -> Series:
        series = Series("line", colour, time[rows], values[rows], key=name, label=name)
        return replace(series, readings=readings, framed=(time, frame))

    def band(base: Floats, top: Floats) -> Sequence[Series]:
        series = Series("band", style.ORANGE, time[rows], top[rows], base=base[rows])
        key = f"{percent(score.interval or 0)} band"
        return [replace(series, key=key, framed=NO_POINTS)] if score.interval else []

    both = (
        line("Measured", style.INK, measured, volts),
        line("Model", style.VERMILION, model, volts),
    )
    zero = Series("level", style.GREY, (), 0.0)
    error = line("Model less measured", style.INK, error_mv, millivolts)
    return (
        Chart("Voltage", axis, Axis("Voltage", "V"), [*both, *band(low, high)]),
        Chart("Error", axis, Axis("Error", "mV"), [zero, error, *band(low_mv, high_mv)]),
    )


def _losses(score: Score) -> Chart:
    time, axis = _elapsed(score)
    edges = np.linspace(time[0], time[-1], _LOSS_SLICES + 1)
    middle, widths = (edges[:-1] + edges[1:]) / 2, np.maximum(np.diff(edges), np.finfo(float).tiny)
    above, below = np.zeros((2, _LOSS_SLICES))
    series, readings = [], {}
    for name in score.frame.filter(regex="_loss_v$"):
        process, loss_mv = name.removesuffix("_loss_v"), 1e3 * _column(score, name)
        if not loss_mv.any():
            continue
        area = np.cumsum(loss_mv * np.diff(time, prepend=time[0]))
        mean = np.diff(np.interp(edges, time, area)) / widths
        base = np.where(mean >= 0, above, below)
        above, below = above + mean.clip(min=0), below + mean.clip(max=0)
        title = _LOSS_TITLES.get(process, process.replace("_", " ").capitalize())
        colour, top = style.PROCESS_COLOURS.get(process, style.GREY), base + mean
        framed, readings[Axis(title, "mV")] = (time, top[is_no_spike(top)]), mean
        series.append(Series("steps", colour, middle, top, base=base, key=title, framed=framed))
    total = Series("unseen", style.INK, middle, above + below, label="Losses", readings=readings)
    series.append(replace(total, framed=NO_POINTS))
    return Chart("Losses", axis, Axis("Loss", "mV", includes=(0.0,)), series)


def _temperature(score: Score, slices: int) -> Chart:
    time, axis = _elapsed(score)
    if score.temperature is None:
        raise Eis2modError(
            f"The score of {score.source} has no predicted temperature. That needs a model with "
            "thermal values, a log with the cell's temperature, and ambient_c."
        )
    frame = score.temperature.frame
    lines: list[tuple[str, Kind, str, Floats]] = []
    colours = {"surface": (style.INK, style.VERMILION), "core": (style.GREY, style.BLUE)}
    for place, (measured, predicted) in colours.items():
        if (logged := f"measured_{place}_c") in frame:
            column = f"predicted_{place}_c"
            lines.append((f"Measured {place}", "line", measured, frame[logged].to_numpy()))
            lines.append((f"Predicted {place}", "line", predicted, frame[column].to_numpy()))
            if own := score.own_cooling:
                name = f"{place.capitalize()}, own cooling"
                lines.append((name, "dashed", predicted, own.frame[column].to_numpy()))
    rows = extreme_rows(time, [values for *_, values in lines], slices)
    readings = {Axis(name, "°C"): values[rows] for name, *_, values in lines}
    series = [
        Series(kind, colour, time[rows], values[rows], key=name, label=name, readings=readings)
        for name, kind, colour, values in lines
    ]
    return Chart("Temperature", axis, Axis("Temperature", "°C"), series)
