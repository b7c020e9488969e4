"""The figures of a comparison of check-ups."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eis2mod_pybamm.ageing.comparison import Comparison
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.rendering import new_figure

_MOST_SPECTRA = 12
_COLUMNS = 3
_AGE_MAP = ListedColormap(colormaps["plasma"](np.linspace(0.0, 0.82, 256)))


def trends(comparison: Comparison) -> Figure:
    """A panel for the capacity, if any is known, for the whole resistance and for each process."""
    table, first = comparison.table, comparison.readings[0].fit.processes
    kinds = ["ohmic", *(part.kind for part in first.parts)]
    wholes = [("Whole resistance", "R (mΩ)", "total_ohm", 1e3, "total_exceeds_noise")]
    if table["capacity_ah"].notna().any():
        wholes.insert(0, ("Capacity", "Q (Ah)", "capacity_ah", 1.0, "capacity_exceeds_noise"))
    figure, panels = _grid(len(wholes) + len(kinds))
    for title, unit, column, factor, flag in wholes:
        ax, rows = panels.pop(0), table.drop_duplicates("check_up")
        _trend(ax, rows, factor * rows[column], flag, style.INK)
        ax.set(title=title, ylabel=unit)
    for ax, kind, (name, rows) in zip(
        panels, kinds, table.groupby("process", sort=False), strict=True
    ):
        mohm, noise = 1e3 * rows["resistance_ohm"], 1e3 * rows["noise_ohm"]
        low, high = (mohm.iloc[0] - noise).clip(lower=0), mohm.iloc[0] + noise
        ax.fill_between(rows["check_up"], low, high, color=style.GREY, alpha=0.2, lw=0)
        _trend(ax, rows, mohm, "exceeds_noise", style.PROCESS_COLOURS[kind])
        ax.set(title=first.titles[str(name)], ylabel="R (mΩ)")
    return figure


def spectra(comparison: Comparison) -> Figure:
    """The Nyquist plots with their fits, and each process's resistance over its time constant."""
    figure = new_figure(2.9)
    figure.set_layout_engine("constrained")
    nyquist, peaks = map(style.axes_for, figure.subplots(1, 2))
    last = len(comparison.readings) - 1
    scale = ScalarMappable(Normalize(0, last), _AGE_MAP)
    for number in np.unique(np.linspace(0, last, _MOST_SPECTRA).round().astype(int)):
        each, colour = comparison.readings[number], to_hex(_AGE_MAP(number / last))
        measured, fitted = 1e3 * each.impedance_ohm, 1e3 * each.fit.impedance_ohm
        nyquist.plot(measured.real, -measured.imag, **style.open_markers(colour, size=2.5))
        nyquist.plot(fitted.real, -fitted.imag, color=colour, lw=0.8)
        tau_s, mohm = each.fit.tau_s[1:-1], 1e3 * each.fit.resistance_ohm[1:-1]
        peaks.plot(tau_s, mohm, "o", color=colour, ms=3.5)
        peaks.vlines(tau_s, 0, mohm, color=colour, lw=0.6)
    nyquist.set(title="Nyquist", xlabel="Re Z (mΩ)", ylabel="−Im Z (mΩ)")
    nyquist.set_aspect("equal", adjustable="datalim")
    peaks.set(title="The processes", xlabel="τ (s)", ylabel="R (mΩ)", xscale="log", ylim=(0, None))
    figure.colorbar(scale, ax=peaks, label="Check-up", ticks=MaxNLocator(integer=True))
    return figure


def _grid(count: int) -> tuple[Figure, list[Axes]]:
    rows = -(-count // _COLUMNS)
    figure = new_figure(1.65 * rows)
    figure.set_layout_engine("constrained")
    return figure, [style.axes_for(figure.add_subplot(rows, _COLUMNS, n + 1)) for n in range(count)]


def _trend(ax: Axes, rows: pd.DataFrame, values: pd.Series, flag: str, colour: str) -> None:
    number, exceeds = rows["check_up"], rows[flag]
    ax.plot(number, values, color=colour, lw=0.8)
    ax.plot(number[~exceeds], values[~exceeds], **style.open_markers(colour, size=4))
    ax.plot(number[exceeds], values[exceeds], "o", color=colour, ms=4)
    ax.set_xlabel("Check-up")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
