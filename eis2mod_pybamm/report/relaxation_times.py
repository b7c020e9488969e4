"""Distributions of relaxation times, their tracked peaks, and the choice of lambda."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._errors import checked_type
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.model.limits import checked_soc
from eis2mod_pybamm.model.parts import PROCESS_TITLES
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import (
    NO_POINTS,
    SOC_AXIS,
    TAU_AXIS,
    Axis,
    Chart,
    Charts,
    Part,
    Series,
    View,
)
from eis2mod_pybamm.report.subjects import checked_points, nearest, nearest_temperature_c
from eis2mod_pybamm.report.wording import celsius, significant, with_prefix
from eis2mod_pybamm.spectra.analysis import DrtResult

_TAIL_OVER_PEAKS = 4.0  # how much taller than the tracked peaks the frame gets
_EVIDENCE_SHOWN = 150.0  # below the best, in ln evidence
_GAMMA = Axis("γ", "mΩ per ln τ", "root", includes=(0.0,))
_LAMBDA = Axis("λ", scale="log", note="no unit")
_LAMBDA_RULES = {
    "evidence": "Each spectrum takes the λ that makes its data most likely.",
    "l-curve": "Each spectrum takes the λ at the corner of its L-curve.",
    "given": "The campaign sets λ; the dots show where it lies on each L-curve.",
}


@public_plot
def drt(result: DrtResult, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Draw one spectrum's DRT, with each peak's share shaded.

    The curve is dotted outside the measured band of frequencies.

    Parameters
    ----------
    result
        What `drt` returned for one spectrum.
    """
    checked_type(result, DrtResult, "what `drt(spectrum)` returns (drt_over_soc takes an Analysis)")
    shades = style.BLUE, style.ORANGE, style.GREEN, style.VERMILION, style.SKY, style.PURPLE
    series = _gamma(result, style.INK)
    for n, (peak, ohm) in enumerate(zip(result.peaks, result.peak_gamma_ohm, strict=True)):
        key = f"{significant(1e3 * peak.resistance_ohm)} mΩ at {with_prefix(peak.tau_s, 's')}"
        colour = shades[n % len(shades)]
        series.append(Series("band", colour, result.tau_s, 1e3 * ohm, base=0 * ohm, key=key))
    ax = drawn(Chart("", TAU_AXIS, replace(_GAMMA, scale="linear"), series), legend, ax)
    ax.set_ylim(bottom=0.0)
    return ax


@public_plot
def drt_over_soc(
    analysis: Analysis,
    *,
    temperature_c: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the DRTs at one temperature, with the tracked peaks numbered from fast to slow.

    Gamma is on a square-root scale, so that small peaks show beside tall ones.
    """
    positions = _positions_near(checked_points(analysis), temperature_c)
    return drawn(_over_soc(analysis, positions), legend, ax, is_framed=True, soc_bar=True)


@public_plot
def drt_over_temperature(
    analysis: Analysis, *, soc: float = 0.5, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the DRT nearest to one SoC at each temperature, as in `drt_over_soc`.

    Parameters
    ----------
    soc
        The SoC to be nearest to, from 0 to 1.
    """
    checked_points(analysis)
    return drawn(_over_temperature(analysis, checked_soc(soc, "soc")), legend, ax, is_framed=True)


@public_plot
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
    """
    if isinstance(subject, DrtResult):
        return drawn(_criterion([(subject, style.BLUE, "", None)]), legend, ax)
    points = checked_points(subject)
    chart = _criterion([_styled(points[n]) for n in _positions_near(points, temperature_c)])
    return drawn(chart, legend, ax, soc_bar=True)


def over_soc_figure(analysis: Analysis) -> Charts:
    caption = (
        "Each peak is a process: its area is a resistance, and its place a time constant. Dots are "
        "the tracked peaks, numbered from fast to slow. The slow peaks without one are diffusion, "
        "and may leave the frame. γ is on a square-root scale."
    )
    positions = _by_temperature(analysis.evidence.points)
    charts = {each_c: [_over_soc(analysis, here)] for each_c, here in positions.items()}
    return _with_pickers("DRTs over SoC", caption, analysis.evidence, charts)


def over_temperature_figure(analysis: Analysis) -> Charts:
    choices = sorted({round(point.soc, 1) for point in analysis.evidence.points}, reverse=True)
    views = [View([_over_temperature(analysis, soc)], f"{soc:.1f}") for soc in choices]
    return Charts(
        "DRTs over temperature",
        "A peak keeps its label wherever the temperature moves it.",
        views,
        picker="Near SoC",
        first_view=choices.index(nearest(choices, 0.5)),
        prints_every_view=False,
    )


def lambda_figure(evidence: Evidence) -> Charts:
    positions, charts = _by_temperature(evidence.points), {}
    choices: list[Series] = []
    every = Chart("Every choice", SOC_AXIS, _LAMBDA, choices)
    for each_c, colour in style.temperature_colours(list(positions)).items():
        here, name = [evidence.points[n] for n in positions[each_c]], celsius(each_c)
        soc, chosen = [p.soc for p in here], [p.result.regularisation for p in here]
        choices.append(Series("filled", colour, soc, chosen, key=name, label=name))
        charts[each_c] = [_criterion([_styled(point) for point in here]), every]
    rule = _LAMBDA_RULES[evidence.points[0].result.distribution.scan.criterion]
    figure = _with_pickers(
        "The choice of λ", f"A larger λ gives a smoother DRT. {rule}", evidence, charts
    )
    return replace(figure, prints_every_view=False)


def _with_pickers(
    title: str, caption: str, evidence: Evidence, charts: Mapping[float, list[Chart]]
) -> Charts:
    views, positions = [], _by_temperature(evidence.points)
    for each_c, here in positions.items():
        values = sorted({round(evidence.points[n].soc, 2) for n in here}, reverse=True)
        parts = [Part(value, f"{value:.2f}") for value in values]
        views.append(View(charts[each_c], celsius(each_c), parts=parts))
    first = list(positions).index(nearest_temperature_c(positions, None))
    return Charts(title, caption, views, picker="Temperature", part_picker="SoC", first_view=first)


def _by_temperature(points: Sequence[OperatingPoint]) -> dict[float, list[int]]:
    """The operating points' positions, from warm to cold."""
    return {
        each: [n for n, point in enumerate(points) if point.temperature_c == each]
        for each in sorted({point.temperature_c for point in points}, reverse=True)
    }


def _positions_near(points: Sequence[OperatingPoint], temperature_c: float | None) -> list[int]:
    positions = _by_temperature(points)
    return positions[nearest_temperature_c(positions, temperature_c)]


def _styled(point: OperatingPoint) -> tuple[DrtResult, str, str, float | None]:
    """Its DRT, colour, label and part."""
    label = f"{celsius(point.temperature_c)}, SoC {point.soc:.2f}"
    return point.result, style.soc_colour(point.soc), label, round(point.soc, 2)


def _criterion(results: Sequence[tuple[DrtResult, str, str, float | None]]) -> Chart:
    """The evidence over lambda, or else the L-curve, with a dot on the choice."""
    series = []
    for result, colour, label, part in results:
        scan = result.distribution.scan
        x, y = scan.residual_norm, scan.penalty_norm
        axes = [replace(_LAMBDA, name=f"{each} norm") for each in ("Residual", "Penalty")]
        if scan.criterion == "evidence":
            x, y = scan.lambdas, scan.log_evidence - scan.log_evidence.max()
            axes = [_LAMBDA, Axis("ln evidence", note="best = 0")]
        chosen, rows = np.argmin(np.abs(np.log(scan.lambdas / scan.chosen))), y >= -_EVIDENCE_SHOWN
        lambdas = {_LAMBDA: scan.lambdas[rows]}
        series += [
            Series("line", colour, x[rows], y[rows], label=label, part=part, readings=lambdas),
            Series("filled", colour, x[chosen], y[chosen], key="Chosen λ", part=part),
        ]
    return Chart("The criterion", axes[0], axes[1], series)


def _gamma(
    result: DrtResult, colour: str, label: str = "", part: float | None = None
) -> list[Series]:
    """A line within the measured band of frequencies, and a dotted one throughout."""
    tau, gamma = result.tau_s, 1e3 * result.gamma_ohm
    fastest, slowest = 1 / (2 * np.pi * result.without_inductance()[0][[0, -1]])
    inside = (tau >= fastest) & (tau <= slowest)
    return [
        Series("line", colour, tau[inside], gamma[inside], label=label, part=part),
        Series("dotted", colour, tau, gamma, key="Not measured", part=part, framed=NO_POINTS),
    ]


def _over_soc(analysis: Analysis, positions: Sequence[int]) -> Chart:
    points = analysis.evidence.points
    return _family(analysis.evidence, {n: _gamma(*_styled(points[n])) for n in positions})


def _over_temperature(analysis: Analysis, soc: float) -> Chart:
    points, curves = analysis.evidence.points, {}
    positions = _by_temperature(points)
    for each_c, colour in style.temperature_colours(list(positions)).items():
        n = min(positions[each_c], key=lambda n: abs(points[n].soc - soc))
        result, _, label, _ = _styled(points[n])
        line, dotted = _gamma(result, colour, label)
        curves[n] = [replace(line, key=label), dotted]
    return _family(analysis.evidence, curves)


def _family(evidence: Evidence, curves: Mapping[int, Sequence[Series]]) -> Chart:
    """The DRTs by the positions of their operating points, with a dot on each tracked peak."""
    peaks = {n: _tracked_peaks(evidence, n) for n in curves}
    tallest = {n: max((height for *_, height in peaks[n]), default=np.inf) for n in curves}
    lines, dots = [], {}
    for n, (line, dotted) in curves.items():
        # Over temperature, which has no parts, the peaks are meant to differ many times over.
        is_far = tallest[n] > _TAIL_OVER_PEAKS * np.median(list(tallest.values()))
        framed = dotted.x, np.minimum(line.y, _TAIL_OVER_PEAKS * tallest[n])
        lines.append(
            replace(line, framed=framed, is_outlier=bool(is_far) and line.part is not None)
        )
        for track, tau_s, height in peaks[n]:
            process = evidence.labels[track]
            key, shade = f"{track + 1}: {PROCESS_TITLES[process]}", style.PROCESS_COLOURS[process]
            dot = Series("filled", shade, tau_s, height, shape=track, key=key, framed=NO_POINTS)
            dots[track, height, n] = replace(
                dot, label=f"Peak {key}, at {line.label}", part=line.part
            )
    for track, highest in {place[0]: place for place in sorted(dots)}.items():
        dots[highest] = replace(dots[highest], tag=str(track + 1))
    series = [
        *lines,
        *(dotted for _, dotted in curves.values()),
        *map(dots.__getitem__, sorted(dots)),
    ]
    return Chart("", TAU_AXIS, _GAMMA, series)


def _tracked_peaks(evidence: Evidence, n: int) -> list[tuple[int, float, float]]:
    """The track, tau and the height in milliohm of each tracked peak of operating point `n`."""
    result, found = evidence.points[n].result, []
    for peak, track in zip(result.peaks, evidence.tracks.members[n], strict=True):
        if track >= 0:
            height = np.interp(np.log(peak.tau_s), np.log(result.tau_s), result.gamma_ohm)
            found.append((int(track), peak.tau_s, 1e3 * float(height)))
    return found
