"""A simulation against its log: the voltage, the error and the loss by process."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.parts import LAG_MEANINGS, PROCESS_TITLES
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.subjects import checked_scores
from eis2mod_pybamm.report.wording import percent
from eis2mod_pybamm.simulation.validation import Score

_SLICES = 2000  # of the time axis; more than a printed plot has dots
_LOSS_SLICES = 300
_LOSS_TITLES = {
    "ohmic": "Ohmic",
    **{str(process): title for process, title in PROCESS_TITLES.items()},
    "unresolved": "RC branches",
    **{title.lower(): title for title in (*LAG_MEANINGS, "Hysteresis")},
}
# How far a plot follows the model and its band past the data: a share of the data's span, and a
# multiple of their usual distance from it.
_ROOM_OF_SPAN, _ROOM_OF_USUAL = 0.25, 1.5
# The longest log for each unit of time, and the unit in seconds.
_TIME_UNITS = ((300.0, "s", 1.0), (4 * 3600.0, "min", 60.0), (np.inf, "h", 3600.0))


def voltage(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """The measured and the simulated voltage, with the error band if the score has one.

    A long log is thinned, with every extreme kept. Where the model or its band runs away, as it
    does past empty, it leaves the frame.
    """
    ax, time = _time_axes(score, ax)
    measured, simulated = _column(score, "measured_v"), _column(score, "voltage_v")
    earlier = ax.dataLim.frozen()
    _draw(ax, time, measured, color=style.INK, lw=1.0, label="Measured")
    _draw(ax, time, simulated, color=style.ORANGE, lw=0.7, label="Simulated")
    edges = _shade_band(ax, time, score, simulated, 1.0)
    _frame(ax, earlier, time, measured, [simulated, *edges])
    ax.set_ylabel("Voltage (V)")
    return style.finished(ax, legend)


def voltage_error(score: Score, *, ax: Axes | None = None) -> Axes:
    """The simulated less the measured voltage, with the error band around zero."""
    ax, time = _time_axes(score, ax)
    error_mv, zero = 1e3 * _column(score, "error_v"), np.zeros(time.size)
    ax.axhline(0.0, color=style.GREY, lw=0.7)
    earlier = ax.dataLim.frozen()
    _draw(ax, time, error_mv, color=style.INK, lw=0.6)
    _frame(ax, earlier, time, error_mv, [zero, *_shade_band(ax, time, score, zero, 1e3)])
    ax.set_ylabel("Error (mV)")
    return ax


def losses(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """The OCV less the simulated voltage, stacked by process and averaged over slices of time.

    Losses on discharge stack upwards, and those on charge downwards.
    """
    ax, time = _time_axes(score, ax)
    edges = np.linspace(time[0], time[-1], _LOSS_SLICES + 1)
    widths = np.maximum(np.diff(edges), np.finfo(float).tiny)
    above, below = np.zeros((2, _LOSS_SLICES))
    for process, title in _LOSS_TITLES.items():
        loss_mv = 1e3 * np.asarray(score.frame.get(f"{process}_loss_v", 0.0))
        if not loss_mv.any():
            continue
        area = np.cumsum(loss_mv * np.diff(time, prepend=time[0]))
        mean = np.diff(np.interp(edges, time, area)) / widths
        base = np.where(mean >= 0, above, below)
        colour = style.PROCESS_COLOURS[process]
        band = np.repeat(edges, 2)[1:-1], np.repeat(base, 2), np.repeat(base + mean, 2)
        ax.fill_between(*band, color=colour, lw=0, label=title)
        above, below = above + mean.clip(min=0), below + mean.clip(max=0)
    ax.set_ylabel("Loss (mV)")
    return style.finished(ax, legend)


def _column(score: Score, name: str) -> Floats:
    return np.asarray(score.frame[name], dtype=float)


def _time_axes(score: Score, ax: Axes | None) -> tuple[Axes, Floats]:
    """The axes, and the time since the log began in a unit that suits its length."""
    time_s = _column(checked_scores([score])[0], "time_s")
    time_s = time_s - time_s[0]
    unit, seconds = next((name, size) for most, name, size in _TIME_UNITS if time_s[-1] <= most)
    ax = style.axes_for(ax)
    ax.set_xlabel(f"Time ({unit})")
    ax.margins(x=0.005)
    return ax, time_s / seconds


def _draw(ax: Axes, time: Floats, values: Floats, **line: Any) -> None:
    rows = _extreme_rows(time, values)
    ax.plot(time[rows], values[rows], **line)


def _shade_band(ax: Axes, time: Floats, score: Score, middle: Floats, per_v: float) -> list[Floats]:
    """Draw the band around `middle`, and return its edges: none for a score without one."""
    if score.interval is None:
        return []
    low, high = (
        middle + per_v * (_column(score, edge) - _column(score, "voltage_v"))
        for edge in ("voltage_low_v", "voltage_high_v")
    )
    rows = np.union1d(_extreme_rows(time, low), _extreme_rows(time, high))
    label = f"{percent(score.interval)} band"
    ax.fill_between(
        time[rows], low[rows], high[rows], color=style.ORANGE, alpha=0.3, lw=0, label=label
    )
    return [low, high]


def _frame(ax: Axes, earlier: Bbox, time: Floats, data: Floats, others: list[Floats]) -> None:
    """Scale the axes to what they held before, to all of `data`, and to the others near it."""
    usual = np.median(np.abs(np.array(others) - data).max(axis=0))
    room = _ROOM_OF_SPAN * np.ptp(data) + _ROOM_OF_USUAL * usual
    shown = np.clip([data, *others], data.min() - room, data.max() + room)
    ax.dataLim.set(earlier)
    ax.update_datalim([(time[0], shown.min()), (time[-1], shown.max())])
    ax.autoscale_view()


def _extreme_rows(time: Floats, values: Floats) -> np.ndarray:
    """The first, last, lowest and highest row of each slice, which draw the same line as all."""
    if time.size <= 4 * _SLICES:
        return np.arange(time.size)
    slices = np.searchsorted(np.linspace(time[0], time[-1], _SLICES), time)
    first = np.flatnonzero(np.diff(slices, prepend=-1))
    last = np.append(first[1:], time.size) - 1
    by_value = np.lexsort((values, slices))
    return np.unique(np.concatenate([first, last, by_value[first], by_value[last]]))
