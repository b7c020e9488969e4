"""The report's charts of the DRTs and of the choice of lambda."""

from collections.abc import Mapping

import numpy as np

from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.model.parts import PROCESS_TITLES
from eis2mod_pybamm.report import style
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
from eis2mod_pybamm.report.drt_curves import (
    EVIDENCE_SHOWN,
    TAIL_OVER_PEAKS,
    by_temperature,
    criterion_curve,
    in_band,
    nearest_to_soc,
    place,
    tracked_peaks,
)
from eis2mod_pybamm.report.subjects import nearest, nearest_temperature_c
from eis2mod_pybamm.report.wording import celsius

TAU = Axis("τ", "s", "log")
_GAMMA = Axis("γ", "mΩ per ln τ", "root", includes=(0.0,))
_LAMBDA = Axis("λ", scale="log")
_LAMBDA_RULES = {
    "evidence": "Each spectrum takes the λ that makes its data most likely.",
    "l-curve": "Each spectrum takes the λ at the corner of its L-curve.",
    "given": "The campaign sets λ; the dots show where it lies on each L-curve.",
}


def over_soc(evidence: Evidence) -> Charts:
    caption = (
        "Each peak is a process: its area is a resistance, and its place a time constant. Dots are "
        "the tracked peaks, numbered from fast to slow. The slow peaks without one are diffusion, "
        "and may leave the frame. γ is on a square-root scale."
    )
    charts = {}
    for each_c, here in by_temperature(evidence.points).items():
        colours = {n: style.soc_colour(evidence.points[n].soc) for n in here}
        charts[each_c] = [_family(evidence, colours, is_over_soc=True)]
    return _with_pickers("DRTs over SoC", caption, evidence, charts)


def over_temperature(evidence: Evidence) -> Charts:
    choices = sorted({round(point.soc, 1) for point in evidence.points}, reverse=True)
    views = [
        View([_family(evidence, nearest_to_soc(evidence.points, soc), False)], f"{soc:.1f}")
        for soc in choices
    ]
    return Charts(
        "DRTs over temperature",
        "A peak keeps its label wherever the temperature moves it.",
        views,
        picker="Near SoC",
        first_view=choices.index(nearest(choices, 0.5)),
        prints_every_view=False,
    )


def lambda_choice(evidence: Evidence) -> Charts:
    criterion = evidence.points[0].result.distribution.scan.criterion
    axes = Axis("Residual norm", scale="log"), Axis("Penalty norm", scale="log")
    if criterion == "evidence":
        axes = _LAMBDA, Axis("ln evidence", "best = 0")
    charts, choices = {}, _every_choice(evidence)
    for each_c, here in by_temperature(evidence.points).items():
        series = []
        for point in (evidence.points[n] for n in here):
            scan, colour = point.result.distribution.scan, style.soc_colour(point.soc)
            x, y, chosen = criterion_curve(scan)
            label, part, rows = place(point), round(point.soc, 2), y >= -EVIDENCE_SHOWN
            lambdas = {_LAMBDA: scan.lambdas[rows]}
            series += [
                Series("line", colour, x[rows], y[rows], label=label, part=part, readings=lambdas),
                Series("filled", colour, x[chosen], y[chosen], key="Chosen λ", part=part),
            ]
        charts[each_c] = [Chart("The criterion", *axes, series), choices]
    caption = f"A larger λ gives a smoother DRT. {_LAMBDA_RULES[criterion]}"
    return _with_pickers("The choice of λ", caption, evidence, charts, prints_every_view=False)


def _every_choice(evidence: Evidence) -> Chart:
    positions, series = by_temperature(evidence.points), []
    for each_c, colour in style.temperature_colours(list(positions)).items():
        here, name = [evidence.points[n] for n in positions[each_c]], celsius(each_c)
        soc, chosen = [p.soc for p in here], [p.result.regularisation for p in here]
        series.append(Series("filled", colour, soc, chosen, key=name, label=name))
    return Chart("Every choice", SOC_AXIS, _LAMBDA, series)


def _with_pickers(
    title: str,
    caption: str,
    evidence: Evidence,
    charts: Mapping[float, list[Chart]],
    prints_every_view: bool = True,
) -> Charts:
    views = []
    for each_c, here in by_temperature(evidence.points).items():
        values = sorted({round(evidence.points[n].soc, 2) for n in here}, reverse=True)
        parts = [Part(value, f"{value:.2f}") for value in values]
        views.append(View(charts[each_c], celsius(each_c), parts=parts))
    return Charts(
        title,
        caption,
        views,
        picker="Temperature",
        part_picker="SoC",
        first_view=list(charts).index(nearest_temperature_c(charts, None)),
        prints_every_view=prints_every_view,
    )


def _family(evidence: Evidence, colours: Mapping[int, str], is_over_soc: bool) -> Chart:
    """The DRTs of the operating points that `colours` has the positions of."""
    peaks = {n: tracked_peaks(evidence, n) for n in colours}
    tallest = {n: max((height for *_, height in peaks[n]), default=np.inf) for n in colours}
    curves, dots = [], []
    for n, colour in colours.items():
        point = evidence.points[n]
        tau, gamma, inside = point.result.tau_s, 1e3 * point.result.gamma_ohm, in_band(point.result)
        label, part = place(point), round(point.soc, 2) if is_over_soc else None
        # Over temperature the peaks are meant to differ many times over.
        is_far = is_over_soc and tallest[n] > TAIL_OVER_PEAKS * np.median(list(tallest.values()))
        curves += [
            Series("dotted", colour, tau, gamma, key="Not measured", part=part, framed=NO_POINTS),
            Series(
                "line",
                colour,
                tau[inside],
                gamma[inside],
                key="" if is_over_soc else label,
                label=label,
                part=part,
                framed=(tau, gamma[inside].clip(max=TAIL_OVER_PEAKS * tallest[n])),
                is_outlier=bool(is_far),
            ),
        ]
        for track, *top in peaks[n]:
            process = evidence.labels[track]
            key, shade = f"{track + 1}: {PROCESS_TITLES[process]}", style.PROCESS_COLOURS[process]
            name = f"Peak {key}, at {label}"
            dots.append(
                Series(
                    "filled",
                    shade,
                    *top,
                    shape=track,
                    key=key,
                    label=name,
                    part=part,
                    framed=NO_POINTS,
                )
            )
    return Chart("", TAU, _GAMMA, [*sorted(dots, key=lambda dot: dot.key), *curves])
