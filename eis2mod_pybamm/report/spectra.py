"""Spectra against the model, and their Kramers-Kronig test."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import checked_choice
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.plausibility import POOR_SPECTRUM_PERCENT
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import (
    NO_POINTS,
    SOC_AXIS,
    Axis,
    Chart,
    Charts,
    Part,
    Series,
    View,
)
from eis2mod_pybamm.report.subjects import nearest_temperature_c
from eis2mod_pybamm.report.sweeps import (
    FAR_LARGER,
    Sweep,
    end_of_arcs_hz,
    sweeps_of,
    used_spectra,
    with_far_ones_marked,
)
from eis2mod_pybamm.report.wording import celsius, counted, fixed, span
from eis2mod_pybamm.spectra.analysis import DrtResult

FREQUENCY = Axis("Frequency", "Hz", "log")
REAL, IMAGINARY = Axis("Re Z", "mΩ"), Axis("−Im Z", "mΩ", includes=(0.0,))
_Place = Callable[[Floats, Complexes], tuple[Floats, Floats]]
_BODE_PARTS: dict[str, tuple[Axis, _Place]] = {
    "magnitude": (Axis("|Z|", "mΩ", "log"), lambda hertz, ohm: (hertz, 1e3 * np.abs(ohm))),
    "phase": (Axis("−Phase", "°"), lambda hertz, ohm: (hertz, -np.angle(ohm, deg=True))),
}


@public_plot
def nyquist(
    subject: Analysis | DrtResult,
    *,
    temperature_c: float | None = None,
    arcs_only: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the spectra at one temperature against the model, or one spectrum against its DRT.

    The axes are equal, and the leads' inductance is taken off the points.

    Parameters
    ----------
    subject
        What `analyse` returned, or what `drt` returned for one loose spectrum.
    arcs_only
        Whether to cut off the diffusion tail, and let spectra that are far larger than the rest run
        out of the frame.
    """
    sweeps = sweeps_of(subject, temperature_c)
    if arcs_only:
        chart = _nyquist(sweeps, end_of_arcs_hz(subject, temperature_c))
    else:
        chart = _nyquist([replace(each, is_far=False) for each in sweeps])
    return drawn(chart, legend, ax, is_framed=True, soc_bar=isinstance(subject, Analysis))


@public_plot
def bode(
    subject: Analysis | DrtResult,
    *,
    part: Literal["magnitude", "phase"] = "magnitude",
    temperature_c: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the same spectra as `nyquist`, as their magnitude or phase over frequency.

    Parameters
    ----------
    subject
        What `analyse` returned, or what `drt` returned for one loose spectrum.
    part
        `"magnitude"` or `"phase"`.
    """
    checked_choice(part, _BODE_PARTS, f"Unknown part '{part}'")
    chart = _bode(sweeps_of(subject, temperature_c), part)
    return drawn(chart, legend, ax, soc_bar=isinstance(subject, Analysis))


@public_plot
def kramers_kronig(
    subject: Analysis | DrtResult,
    *,
    temperature_c: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the Kramers-Kronig residuals of all points, with crosses on those left out.

    Of the real and the imaginary residual the larger is drawn, as that is what the test judges.

    Parameters
    ----------
    subject
        What `analyse` returned, or what `drt` returned for one loose spectrum.
    """
    chart = _kramers_kronig(subject, sweeps_of(subject, temperature_c))
    return drawn(chart, legend, ax, soc_bar=isinstance(subject, Analysis))


@public_plot
def spectrum_residuals(analysis: Analysis, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw each spectrum's RMS residual against the finished model, over SoC."""
    return drawn(residual_chart(analysis), legend, ax)


def spectra_figure(analysis: Analysis) -> Charts:
    temperatures = sorted({each.temperature_c for each in analysis.evidence.spectra}, reverse=True)
    caption = (
        "The model has no inductance, so that of the leads is taken off the measured points. "
        "Dropped spectra are drawn as measured. Kramers-Kronig residuals are those before trimming."
    )
    return Charts(
        "Spectra against the model",
        caption,
        [_view(analysis, each) for each in temperatures],
        picker="Temperature",
        part_picker="SoC",
        first_view=temperatures.index(nearest_temperature_c(temperatures, None)),
    )


def residual_chart(analysis: Analysis) -> Chart:
    """Every residual is in the frame, as the largest are what a warning names."""
    used, series = used_spectra(analysis), []
    colours = style.temperature_colours([each.temperature_c for each, _ in used])
    for shape, (each_c, colour) in enumerate(colours.items()):
        here, key = [pair for pair in used if pair[0].temperature_c == each_c], celsius(each_c)
        for each, miss in here:
            label = f"{each.spectrum.source}, {key}"
            series.append(
                Series("filled", colour, each.soc, miss, shape=shape, key=key, label=label)
            )
        misses = pd.Series([miss for _, miss in here], [each.soc for each, _ in here])
        medians = misses.groupby(level=0).median()
        series.append(Series("line", colour, medians.index, medians, label=f"Median, {key}"))
    if max(miss for _, miss in used) > (poor := POOR_SPECTRUM_PERCENT):
        series.append(Series("level", style.VERMILION, (), poor, key=f"Poor fit, {poor:g} %"))
    return Chart("", SOC_AXIS, Axis("RMS residual", "% of |Z|", includes=(0.0,)), series)


def _view(analysis: Analysis, temperature_c: float) -> View:
    here = sweeps_of(analysis, temperature_c)
    charts = [
        _nyquist(here),
        _nyquist(here, end_of_arcs_hz(analysis, temperature_c)),
        *(_bode(here, part) for part in _BODE_PARTS),
        _kramers_kronig(analysis, here),
    ]
    values = sorted({each.part for each in here if each.part is not None}, reverse=True)
    parts = [_part(value, [each for each in here if each.part == value]) for value in values]
    return View(charts, celsius(temperature_c), _summary(here), parts)


def _summary(here: Sequence[Sweep]) -> str:
    used = [each for each in here if each.residual_percent is not None]
    trimmed = sum(not each.kept.all() for each in used)
    text = (
        f"{counted(len(here), 'spectrum', 'spectra')}: {trimmed} trimmed and "
        f"{len(here) - len(used)} dropped."
    )
    if far := ", ".join(dict.fromkeys(f"{each.part:.2f}" for each in here if each.is_far)):
        text += f" Too large for the frame: SoC {far}."
    return text


def _part(value: float, here: Sequence[Sweep]) -> Part:
    misses = [each.residual_percent for each in here]
    flags = {
        "dropped": None in misses,
        "poor fit": any(miss and miss > POOR_SPECTRUM_PERCENT for miss in misses),
        "large": any(each.is_far for each in here),
    }
    words = ", ".join(word for word, holds in flags.items() if holds)
    remark = "".join(f"{each.source}: dropped. " for each in here if each.residual_percent is None)
    if known := [miss for miss in misses if miss is not None]:
        which = counted(len(known), "spectrum", "spectra") if len(here) > 1 else here[0].source
        remark += f"The model misses {which} by {span(fixed(min(known)), fixed(max(known)))} %."
    label = f"{value:.2f} ({words})" if words else f"{value:.2f}"
    return Part(value, label, remark.strip(), flags["poor fit"])


def _nyquist(sweeps: Sequence[Sweep], lowest_hz: float = 0.0) -> Chart:
    sweeps = with_far_ones_marked(sweeps, lowest_hz) if lowest_hz else sweeps
    series = _series(sweeps, lambda _, ohm: (1e3 * ohm.real, -1e3 * ohm.imag), lowest_hz)
    return Chart("The arcs, enlarged" if lowest_hz else "Nyquist", REAL, IMAGINARY, series, True)


def _bode(sweeps: Sequence[Sweep], part: str) -> Chart:
    axis, place = _BODE_PARTS[part]
    return Chart(f"Bode: {part}", FREQUENCY, axis, _series(sweeps, place))


def _series(sweeps: Sequence[Sweep], place: _Place, lowest_hz: float = 0.0) -> list[Series]:
    """Each spectrum's points, its model's curve, and the points that were left out."""

    def points(hertz: Floats, ohm: Complexes, rows: NDArray[np.bool_]) -> dict[str, Any]:
        rows = rows & (hertz >= lowest_hz)
        x, y = place(hertz[rows], ohm[rows])
        return {"x": x, "y": y, "readings": {FREQUENCY: hertz[rows]}}

    series = []
    for each in sweeps:
        label, measured = each.named(each.source), (each.frequency_hz, each.impedance_ohm)
        near = points(*measured, ~each.kept & each.in_frame)
        kept, left_out = points(*measured, each.kept), points(*measured, ~each.kept)
        left_out["framed"] = near["x"], near["y"]
        curve = points(each.curve_hz, each.curve_ohm, each.curve_hz > 0)
        fit = "DRT fit" if each.soc is None else "Model"
        # A dropped spectrum may be wrong by any factor, so it does not set the scale.
        shared: dict[str, Any] = {"colour": each.colour, "part": each.part}
        shared["is_outlier"] = each.is_far or not each.kept.any()
        series += [
            Series("open", key="Measured", label=label, **kept, **shared),
            Series("line", key=fit, label=each.named(fit), **curve, **shared),
            Series("cross", key="Left out", label=label, **left_out, **shared),
        ]
    return series


def _kramers_kronig(subject: Analysis | DrtResult, sweeps: Sequence[Sweep]) -> Chart:
    """A few times the limit is all that the axis needs, however far off a point is."""
    limit, series = np.inf, []
    if isinstance(subject, Analysis):
        limit = subject.evidence.campaign.circuit.max_residual_percent
        series.append(Series("level", style.INK, (), (-limit, limit), key=f"Limit, ±{limit:g} %"))
    for each in sweeps:
        hertz, percent, out = each.frequency_hz, each.test_percent, ~each.kept
        framed = hertz, np.nan_to_num(percent).clip(-FAR_LARGER * limit, FAR_LARGER * limit)
        label = each.named(each.source)
        line = Series("line", each.colour, hertz, percent, label=label, part=each.part)
        left_out = replace(line, kind="cross", x=hertz[out], y=percent[out], key="Left out")
        series += [replace(line, framed=framed), replace(left_out, framed=NO_POINTS)]
    return Chart("Kramers-Kronig", FREQUENCY, Axis("Residual", "% of |Z|"), series)
