"""A simulation against its log: the voltage, the error and the loss by process."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.parts import LAG_MEANINGS, PROCESS_TITLES
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.subjects import checked_scores
from eis2mod_pybamm.simulation.validation import Score

_SLICES = 2000  # of the time axis; more than a printed plot has dots
_LOSS_SLICES = 300
_LOSS_TITLES = {
    "ohmic": "Ohmic",
    **{str(process): title for process, title in PROCESS_TITLES.items()},
    **{title.lower(): title for title in (*LAG_MEANINGS, "Hysteresis")},
}
# The longest log for each unit of time, and the unit in seconds.
_TIME_UNITS = ((300.0, "s", 1.0), (4 * 3600.0, "min", 60.0), (np.inf, "h", 3600.0))


def voltage(score: Score, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """The measured and the simulated voltage. A long log is thinned, with every extreme kept."""
    ax, time = _time_axes(score, ax)
    _draw(ax, time, _column(score, "measured_v"), color=style.INK, lw=1.0, label="Measured")
    _draw(ax, time, _column(score, "voltage_v"), color=style.ORANGE, lw=0.7, label="Simulated")
    ax.set_ylabel("Voltage (V)")
    return style.finished(ax, legend)


def voltage_error(score: Score, *, ax: Axes | None = None) -> Axes:
    """The simulated less the measured voltage."""
    ax, time = _time_axes(score, ax)
    ax.axhline(0.0, color=style.GREY, lw=0.7)
    _draw(ax, time, 1e3 * _column(score, "error_v"), color=style.INK, lw=0.6)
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


def _extreme_rows(time: Floats, values: Floats) -> np.ndarray:
    """The first, last, lowest and highest row of each slice, which draw the same line as all."""
    if time.size <= 4 * _SLICES:
        return np.arange(time.size)
    slices = np.searchsorted(np.linspace(time[0], time[-1], _SLICES), time)
    first = np.flatnonzero(np.diff(slices, prepend=-1))
    last = np.append(first[1:], time.size) - 1
    by_value = np.lexsort((values, slices))
    return np.unique(np.concatenate([first, last, by_value[first], by_value[last]]))
