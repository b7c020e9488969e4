"""The sections after the verdict: the evidence, in the order in which the model was made."""

from collections.abc import Sequence
from typing import TypeVar

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.runs import replayed, timed_rmse_v
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import figures, plots, tables
from eis2mod_pybamm.report.blocks import (
    Block,
    Finding,
    Findings,
    Heading,
    Paragraph,
    Section,
)
from eis2mod_pybamm.report.elements import (
    LOOSE_FIT_RATIO,
    arrhenius_soc,
    elements_of,
    has_temperature_span,
)
from eis2mod_pybamm.report.findings import log_title
from eis2mod_pybamm.report.fitted_logs import FittedLog, fitted_log_table
from eis2mod_pybamm.report.rendering import as_picture
from eis2mod_pybamm.report.subjects import Subject, has_ocv_from_logs, model_of
from eis2mod_pybamm.report.wording import celsius, counted, fixed, percent
from eis2mod_pybamm.simulation.validation import Score

MAX_LOG_FIGURES = 24
MAX_FITTED_FIGURES = 8
_DRTS_PER_FIGURE = 6
_ELEMENTS_PER_FIGURE = 2
_LAMBDA_RULES = {
    "evidence": "Each spectrum takes the λ that makes its data most likely.",
    "l-curve": "Each spectrum takes the λ at the corner of its L-curve.",
    "given": "The campaign sets λ; the dots show where it lies on each L-curve.",
}

Item = TypeVar("Item")


def spectra(analysis: Analysis) -> Section:
    blocks: list[Block] = []
    if analysis.evidence.points:
        caption = (
            "The RMS of |measured − model| / |measured| over the points that were kept. The model "
            "has no inductance, so that of the leads is taken off the measured points, here and "
            "in the plots below. Dropped spectra are drawn as measured."
        )
        figure = figures.single(plots.spectrum_residuals, analysis, 2.0)
        blocks.append(as_picture(figure, "Residuals against the finished model", caption))
    else:
        blocks.append(Paragraph("Every spectrum was dropped. They are drawn as measured."))
    for each in sorted({each.temperature_c for each in analysis.evidence.spectra}, reverse=True):
        here = [spectrum for spectrum, _ in tables.spectra_at(analysis, each)]
        used = [s.result for s in here if s.result is not None and s.is_used]
        trimmed = sum(not result.kramers_kronig.kept.all() for result in used)
        caption = (
            f"{counted(len(here), 'spectrum', 'spectra')}: {trimmed} trimmed and "
            f"{len(here) - len(used)} dropped. Kramers-Kronig residuals are those before trimming."
        )
        figure = figures.spectra(analysis, each)
        blocks.append(as_picture(figure, f"Spectra at {celsius(each)}", caption))
    blocks += [
        Paragraph(
            "In the table, KK is the largest Kramers-Kronig residual after trimming. DRT and Model "
            "are the RMS residuals against the spectrum's own DRT and against the finished model. "
            "The warnings and the record say why points were left out."
        ),
        tables.spectrum_table(analysis),
    ]
    return Section("spectra", "Spectra", blocks)


def relaxation_times(analysis: Analysis) -> Section:
    points = analysis.evidence.points
    temperatures = sorted({point.temperature_c for point in points}, reverse=True)
    caption = (
        "Markers are the tracked peaks, numbered from fast to slow; the slow peaks without one "
        "are diffusion, and may leave the frame. γ is on a square-root scale, and dotted outside "
        "the measured band."
    )
    blocks: list[Block] = [
        as_picture(figures.drts_over_soc(analysis, part), "DRTs over SoC", caption)
        for part in _parts(temperatures, _DRTS_PER_FIGURE)
    ]
    if len(temperatures) > 1:
        figure = figures.single(plots.drt_over_temperature, analysis, 2.6)
        caption = "A peak keeps its label wherever the temperature moves it."
        blocks.append(as_picture(figure, "DRTs over temperature", caption))
    rule = _LAMBDA_RULES[points[0].result.distribution.scan.criterion]
    caption = f"A larger λ gives a smoother DRT. {rule}"
    blocks.append(as_picture(figures.lambda_choice(analysis), "The choice of λ", caption))
    return Section("drt", "Relaxation times", blocks)


def parameters(subject: Subject) -> Section:
    model = model_of(subject)
    caption = "Lines are the model's tables, dotted outside the measured range of SoC."
    if isinstance(subject, Analysis) and subject.evidence.points:
        caption += " Markers are the values from single spectra."
    blocks: list[Block] = [Paragraph(caption)]
    for part in _parts(elements_of(model), _ELEMENTS_PER_FIGURE):
        title = " and ".join(element.title for element in part)
        blocks.append(as_picture(figures.parameters(subject, part), title, "Over SoC."))
    if has_temperature_span(model):
        low, high = arrhenius_soc(model)
        caption = (
            f"Markers are the tables' median over SoC {low:.2f} to {high:.2f}, at the measured "
            f"temperatures. An energy has a ≈ where a marker is over {LOOSE_FIT_RATIO:g} times "
            "above or below its line: one energy then describes the element poorly."
        )
        if only_logs := ", ".join(map(celsius, _temperatures_of_logs_alone(subject))):
            caption += (
                f" At {only_logs} there are logs but no spectra. Logs show the sum of the quick "
                "elements far better than each one's share, so trust their single energies less."
            )
        figure = figures.single(plots.arrhenius, model, 2.5)
        blocks.append(as_picture(figure, "Activation energies", caption))
    else:
        blocks.append(
            Paragraph("Activation energies need spectra or logs at further temperatures.")
        )
    return Section("parameters", "Resistances and time constants", blocks)


def _temperatures_of_logs_alone(subject: Subject) -> list[float]:
    if not isinstance(subject, Analysis):
        return []
    spectra_c = {point.temperature_c for point in subject.evidence.points}
    return [each for each in subject.evidence.dynamic_c if each not in spectra_c]


def open_circuit_voltage(subject: Subject) -> Section:
    caption = (
        "SoC is a fraction of the one capacity, so a curve that ends early is a temperature at "
        "which less of it is usable. dQ/dV is the intercalation capacitance: 1 Ah/V is 3600 F."
    )
    if has_ocv_from_logs(subject):
        caption += (
            " Without a slow cycle, the OCV is fitted to the logs. It is surest at their rests, "
            "and the fine peaks of dQ/dV mean little."
        )
    blocks: list[Block] = [as_picture(figures.ocv(subject), "OCV and dQ/dV", caption)]
    caption = (
        "Lines are the model's discharges to its lower limit, with the cell held at each "
        "temperature. A real cell warms itself at a high rate, and then gives more."
    )
    figure = figures.single(plots.capacity, subject, 2.4)
    blocks.append(as_picture(figure, "Capacity against rate and temperature", caption))
    for n, run in enumerate(subject.circuit.runs if isinstance(subject, Analysis) else (), 1):
        score = replayed(model_of(subject), run)
        caption = (
            f"At {celsius(run.temperature_c)}, from SoC {score.soc0:.2f}, with the current as the "
            f"build corrected it. RMSE {fixed(1e3 * timed_rmse_v(score))} mV over time. The model "
            "was made from this log, so this is no validation."
        )
        blocks.append(as_picture(figures.log(score), f"Slow cycle {n}, {run.source}", caption))
    return Section("ocv", "Open-circuit voltage and capacity", blocks)


def fitted_logs(logs: Sequence[FittedLog]) -> Section:
    blocks: list[Block] = [
        Paragraph(
            "The model was fitted to these logs, so their errors are no validation: expect more on "
            "other loads. Each is simulated from its own first SoC and with its own capacity, as "
            "tests differ in cell and age. The fit may move a given soc0 a little. T is the "
            "chamber's."
        ),
        fitted_log_table(logs),
    ]
    drawn, remark = _worst([each.rmse_mv for each in logs], MAX_FITTED_FIGURES)
    blocks += remark
    for n in drawn:
        run, score = logs[n].run, logs[n].score
        caption = (
            f"At {celsius(run.temperature_c)}, from SoC {score.soc0:.2f}. "
            f"RMSE {fixed(logs[n].rmse_mv)} mV over time."
        )
        blocks.append(as_picture(figures.log(score), f"Fitted log {n + 1}, {run.source}", caption))
    return Section("fitted", "Fitted logs", blocks)


def validation(model: CellModel, scores: Sequence[Score]) -> Section:
    blocks: list[Block] = [
        Paragraph(
            "The error is the simulated less the measured voltage, over every row of a log. "
            f"Percentages are of the window from {model.voltage_min_v:g} to "
            f"{model.voltage_max_v:g} V. The loss is the OCV less the simulated voltage, averaged "
            "over short slices of time."
        ),
        tables.log_table(model, scores),
    ]
    drawn, remark = _worst([score.rmse_mv for score in scores], MAX_LOG_FIGURES)
    blocks += remark
    for n in drawn:
        score = scores[n]
        caption = (
            f"From SoC {score.soc0:.2f} and {celsius(tables.loaded_temperature_c(score))}. "
            f"RMSE {fixed(score.rmse_mv)} mV."
        )
        if score.interval:
            held = fixed(score.held_percent, 0)
            caption += f" The {percent(score.interval)} band held {held} % of the rows."
        blocks.append(as_picture(figures.log(score), log_title(n + 1, score), caption))
    return Section("validation", "Validation", blocks)


def record(model: CellModel, notes: Sequence[Finding]) -> Section:
    blocks: list[Block] = []
    if notes:
        blocks += [Heading("Guesses and findings"), Findings(notes)]
    blocks += [
        each for each in (tables.setting_table(model), tables.input_table(model)) if each.rows
    ]
    return Section(
        "record", "Record", blocks or [Paragraph("The model does not say how it was made.")]
    )


def _worst(rmse_mv: Sequence[float], most: int) -> tuple[list[int], list[Block]]:
    """The positions of the logs to draw, and a remark if those are not all."""
    drawn = sorted(sorted(range(len(rmse_mv)), key=lambda n: -rmse_mv[n])[:most])
    remark = Paragraph(f"The {most} logs with the largest RMSE are drawn.")
    return drawn, [remark] if len(drawn) < len(rmse_mv) else []


def _parts(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """So that no figure is taller than a page."""
    return [items[start : start + most] for start in range(0, len(items), most)]
