"""Distributions of relaxation times, their tracked peaks, and the choice of lambda."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import checked_type
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.model.limits import checked_soc
from eis2mod_pybamm.model.parts import PROCESS_TITLES
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.drt_curves import (
    EVIDENCE_SHOWN,
    TAIL_OVER_PEAKS,
    criterion_curve,
    in_band,
    nearest_to_soc,
    place,
    tracked_peaks,
)
from eis2mod_pybamm.report.subjects import checked_points, nearest_temperature_c
from eis2mod_pybamm.report.wording import significant, with_prefix
from eis2mod_pybamm.spectra.analysis import DrtResult

_GAMMA_LABEL = "γ (mΩ per ln τ)"
_HEADROOM = 1.3
_MIN_TICK_GAP = 0.09  # of the axis


def drt(result: DrtResult, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw one spectrum's DRT, with each peak's share shaded.

    The curve is dotted outside the measured band of frequencies.

    Parameters
    ----------
    result
        What `drt` returned for one spectrum.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    checked_type(result, DrtResult, "what `drt(spectrum)` returns (drt_over_soc takes an Analysis)")
    ax = style.axes_for(ax)
    shades = style.BLUE, style.ORANGE, style.GREEN, style.VERMILION, style.SKY, style.PURPLE
    for n, (peak, part) in enumerate(zip(result.peaks, result.peak_gamma_ohm, strict=True)):
        label = f"{significant(1e3 * peak.resistance_ohm)} mΩ at {with_prefix(peak.tau_s, 's')}"
        colour = shades[n % len(shades)]
        ax.fill_between(result.tau_s, 1e3 * part, color=colour, alpha=0.5, lw=0, label=label)
    _draw_gamma(ax, result, style.INK)
    ax.set(xlabel="τ (s)", ylabel=_GAMMA_LABEL, xscale="log")
    ax.set_ylim(bottom=0.0)
    return style.finished(ax, legend)


def drt_over_soc(
    analysis: Analysis,
    *,
    temperature_c: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the DRTs at one temperature, with the tracked peaks numbered from fast to slow.

    Gamma is on a square-root scale, so that small peaks show beside tall ones.

    Parameters
    ----------
    analysis
        What `analyse` returned, for a campaign with spectra.
    temperature_c
        A temperature with spectra, in °C. Left out, it is the one nearest to 25 °C.
    legend
        Whether to add the legend and the colour bar of the SoC.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    points = checked_points(analysis)
    chosen = nearest_temperature_c((point.temperature_c for point in points), temperature_c)
    colours = {
        n: style.soc_colour(p.soc) for n, p in enumerate(points) if p.temperature_c == chosen
    }
    ax = _draw_family(style.axes_for(ax), analysis.evidence, colours, {})
    return style.finished(ax, legend, soc_bar=True)


def drt_over_temperature(
    analysis: Analysis, *, soc: float = 0.5, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the DRT nearest to one SoC at each temperature, as in `drt_over_soc`.

    Parameters
    ----------
    analysis
        What `analyse` returned, for a campaign with spectra.
    soc
        The SoC to be nearest to, from 0 to 1.
    legend
        Whether to add the legend.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    colours, labels = {}, {}
    points = checked_points(analysis)
    for n, colour in nearest_to_soc(points, checked_soc(soc, "soc")).items():
        colours[n], labels[n] = colour, place(points[n])
    ax = _draw_family(style.axes_for(ax), analysis.evidence, colours, labels)
    return style.finished(ax, legend)


def lambda_choice(
    subject: Analysis | DrtResult,
    *,
    temperature_c: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the criterion that chose the DRT's smoothing, lambda, with a dot on the choice.

    The criterion is the evidence, or else the L-curve.

    Parameters
    ----------
    subject
        What `analyse` returned, or what `drt` returned for one loose spectrum.
    temperature_c
        A temperature with spectra, in °C. Left out, it is the one nearest to 25 °C.
    legend
        Whether to add the legend and the colour bar of the SoC.
    ax
        The matplotlib axes to draw on. Left out, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(subject, DrtResult):
        scans = [(subject.distribution.scan, style.BLUE)]
    else:
        points = checked_points(subject)
        chosen = nearest_temperature_c((point.temperature_c for point in points), temperature_c)
        here = [point for point in points if point.temperature_c == chosen]
        scans = [(point.result.distribution.scan, style.soc_colour(point.soc)) for point in here]
    ax = style.axes_for(ax)
    by_evidence = scans[0][0].criterion == "evidence"
    for scan, colour in scans:
        x, y, n = criterion_curve(scan)
        shown = y >= -EVIDENCE_SHOWN
        ax.plot(x[shown], y[shown], color=colour, lw=0.9)
        ax.plot(x[n], y[n], "o", color=colour, ms=4.5, mec=style.INK, mew=0.5, zorder=3)
    if by_evidence:
        ax.set(xlabel="λ (no unit)", ylabel="ln evidence (best = 0)", xscale="log")
    else:
        ax.set(xlabel="Residual norm (no unit)", ylabel="Penalty norm (no unit)")
        ax.set(xscale="log", yscale="log")
        style.label_plainly(ax.xaxis)
    style.add_key(ax, "Chosen λ", ls="", marker="o", ms=4.5)
    return style.finished(ax, legend, soc_bar=isinstance(subject, Analysis))


def _draw_gamma(ax: Axes, result: DrtResult, colour: str, label: str | None = None) -> None:
    inside = in_band(result)
    ax.plot(result.tau_s, 1e3 * result.gamma_ohm, color=colour, lw=0.7, ls=":")
    ax.plot(result.tau_s[inside], 1e3 * result.gamma_ohm[inside], color=colour, lw=1.0, label=label)


def _draw_family(
    ax: Axes, evidence: Evidence, colours: Mapping[int, str], labels: Mapping[int, str]
) -> Axes:
    """The DRTs of the operating points that `colours` has the positions of."""
    tallest = 0.0
    peaks: list[list[tuple[float, float]]] = [[] for _ in evidence.labels]
    for n, colour in colours.items():
        result = evidence.points[n].result
        _draw_gamma(ax, result, colour, labels.get(n))
        tallest = max(tallest, 1e3 * result.gamma_ohm[in_band(result)].max())
        for track, tau_s, height in tracked_peaks(evidence, n):
            peaks[track].append((tau_s, height))
    for track, process in enumerate(evidence.labels):
        label = f"{track + 1}: {PROCESS_TITLES[process]}"
        _mark_track(ax, track, label, style.PROCESS_COLOURS[process], peaks[track])
    if heights := [height for found in peaks for _, height in found]:
        tallest = min(max(tallest, *heights), TAIL_OVER_PEAKS * max(heights))
    ax.set(xlabel="τ (s)", ylabel=_GAMMA_LABEL, xscale="log")
    ax.margins(x=0.01)
    _use_root_scale(ax, _HEADROOM * max(tallest, 1e-6))
    return ax


def _mark_track(
    ax: Axes, track: int, label: str, colour: str, peaks: list[tuple[float, float]]
) -> None:
    tau, height = np.reshape(peaks, (-1, 2)).T
    look = {"marker": style.marker(track), "ms": 4.2, "mec": style.INK, "mew": 0.5, "zorder": 3}
    ax.plot(tau, height, ls="", color=colour, label=label, **look)  # type: ignore[arg-type]
    if peaks:
        ax.annotate(
            str(track + 1),
            max(peaks, key=lambda peak: peak[1]),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            weight="bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )


def _use_root_scale(ax: Axes, top: float) -> None:
    def root(values: Floats) -> Floats:
        return np.asarray(np.sign(values) * np.sqrt(np.abs(values)))

    def square(values: Floats) -> Floats:
        return np.asarray(values * np.abs(values))

    ax.set_yscale("function", functions=(root, square))
    ticks = [0.0]
    for value in np.outer(10.0 ** (np.floor(np.log10(top)) + np.arange(-2, 1)), [1, 2, 5]).flat:
        if value <= top and np.sqrt(value / top) - np.sqrt(ticks[-1] / top) >= _MIN_TICK_GAP:
            ticks.append(float(value))
    ax.set(yticks=ticks, ylim=(0.0, top))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
