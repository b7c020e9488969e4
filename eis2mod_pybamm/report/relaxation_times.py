"""Distributions of relaxation times, their tracked peaks, and the choice of lambda."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eis2mod_pybamm._errors import checked_type
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum, OperatingPoint
from eis2mod_pybamm.model.cell import CellModel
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

_Measured = OperatingPoint | CheckedSpectrum  # the second is a dropped one
_Styled = tuple[DrtResult | None, str, str, float | None]  # with its colour, label and part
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
        "and may leave the frame. Stems are the model's branches, without its lags: a stem's "
        "height is R in mΩ, which stands for a peak's area. γ is on a square-root scale."
    )
    positions = _by_temperature(analysis.evidence.points)

    def charts(each_c: float, here: Sequence[_Measured]) -> list[Chart]:
        chart = _over_soc(analysis, positions.get(each_c, ()))
        series = list(chart.series)
        for each in here:
            result, colour, label, part = _styled(each)
            if result and isinstance(each, CheckedSpectrum):
                line = _gamma(result, colour, label, part)[0]
                series.append(replace(line, kind="dashed", key="Dropped", is_outlier=True))
        for each in {round(each.soc, 2): each for each in reversed(here)}.values():
            is_far = any(s.is_outlier for s in series if s.part == round(each.soc, 2))
            series += [replace(s, is_outlier=is_far) for s in _branches(analysis.model, each)]
        return [replace(chart, series=series)]

    return _with_pickers("DRTs over SoC", caption, analysis.evidence, charts)


def _branches(model: CellModel, at: _Measured) -> list[Series]:
    """The model's branches at a spectrum's SoC and temperature, as stems."""
    tables = [(branch.tau_s, 1e3 * branch.resistance_ohm) for branch in model.branches]
    tau, mohm = model.lookup(np.transpose(tables, (2, 3, 1, 0)), at.soc, at.temperature_c)
    _, colour, _, part = _styled(at)
    label, readings = f"Model's branch, SoC {at.soc:.2f}", {Axis("R", "mΩ"): mohm}
    heads = Series("open", colour, tau, mohm, shape=3, part=part)
    stems = np.transpose([0 * mohm, mohm, np.nan * mohm]).ravel()
    return [
        replace(heads, key="Model's branch", label=label, readings=readings),
        replace(heads, kind="line", x=tau.repeat(3), y=stems),
    ]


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


def lambda_figure(analysis: Analysis) -> Charts:
    evidence, choices = analysis.evidence, []
    positions = _by_temperature(evidence.points)
    for each_c, colour in style.temperature_colours(list(positions)).items():
        points, name = [evidence.points[n] for n in positions[each_c]], celsius(each_c)
        soc, chosen = [p.soc for p in points], [p.result.regularisation for p in points]
        choices.append(Series("filled", colour, soc, chosen, key=name, label=name))
    every = Chart("Every choice", SOC_AXIS, _LAMBDA, choices)
    rule = _LAMBDA_RULES[evidence.points[0].result.distribution.scan.criterion]

    def charts(_: float, here: Sequence[_Measured]) -> list[Chart]:
        return [_criterion([_styled(each) for each in here]), every]

    caption = f"A larger λ gives a smoother DRT. {rule}"
    figure = _with_pickers("The choice of λ", caption, evidence, charts)
    return replace(figure, prints_every_view=False)


def _with_pickers(
    title: str,
    caption: str,
    evidence: Evidence,
    charts: Callable[[float, Sequence[_Measured]], list[Chart]],
) -> Charts:
    """They offer the dropped spectra too, so that they can follow the spectra's pickers."""
    dropped = [each for each in evidence.spectra if not each.is_used]
    every: list[_Measured] = [*evidence.points, *dropped]
    temperatures, views = sorted({each.temperature_c for each in every}, reverse=True), []
    for each_c in temperatures:
        here, parts = [each for each in every if each.temperature_c == each_c], []
        for value in sorted({round(each.soc, 2) for each in here}, reverse=True):
            remarks = [
                f"{s.spectrum.source} was dropped{'' if s.result else ', and has no DRT'}."
                for s in dropped
                if s in here and round(s.soc, 2) == value
            ]
            parts.append(
                Part(value, f"{value:.2f}{' (dropped)' * bool(remarks)}", " ".join(remarks))
            )
        views.append(View(charts(each_c, here), celsius(each_c), parts=parts))
    first = temperatures.index(nearest_temperature_c(temperatures, None))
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


def _styled(at: _Measured) -> _Styled:
    label = f"{celsius(at.temperature_c)}, SoC {at.soc:.2f}"
    if isinstance(at, CheckedSpectrum):
        label = f"{at.spectrum.source} (dropped), {label}"
    return at.result, style.soc_colour(at.soc), label, round(at.soc, 2)


def _criterion(results: Sequence[_Styled]) -> Chart:
    """The evidence over lambda, or else the L-curve, with a dot on the choice."""
    series, axes = [], [_LAMBDA, _LAMBDA]
    for result, colour, label, part in results:
        if result is None:
            continue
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
    hertz = result.without_inductance()[0] if result.is_valid else result.frequency_hz
    fastest, slowest = 1 / (2 * np.pi * hertz[[0, -1]])
    inside = (tau >= fastest) & (tau <= slowest)
    line = Series("line", colour, tau[inside], gamma[inside], label=label, part=part)
    return [
        line,
        replace(line, kind="dotted", x=tau, y=gamma, key="Not measured", framed=NO_POINTS),
    ]


def _over_soc(analysis: Analysis, positions: Sequence[int]) -> Chart:
    points = analysis.evidence.points
    curves = {n: _gamma(points[n].result, *_styled(points[n])[1:]) for n in positions}
    return _family(analysis.evidence, curves)


def _over_temperature(analysis: Analysis, soc: float) -> Chart:
    points, curves = analysis.evidence.points, {}
    positions = _by_temperature(points)
    for each_c, colour in style.temperature_colours(list(positions)).items():
        n = min(positions[each_c], key=lambda n: abs(points[n].soc - soc))
        label = _styled(points[n])[2]
        line, dotted = _gamma(points[n].result, colour, label)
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
