"""The sections after the verdict: the evidence, each part folded under a hint of what it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.runs import Run, replayed, timed_rmse_v
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import tables
from eis2mod_pybamm.report.blocks import (
    Block,
    CircuitDiagram,
    Finding,
    Findings,
    Heading,
    Paragraph,
    Section,
)
from eis2mod_pybamm.report.capacity import Discharges, capacity_chart
from eis2mod_pybamm.report.charts import Charts, View
from eis2mod_pybamm.report.elements import (
    LOOSE_FIT_RATIO,
    arrhenius_soc,
    has_temperature_span,
    is_unresolved,
    symbols_of,
)
from eis2mod_pybamm.report.fitted_logs import FittedLog, fitted_log_table
from eis2mod_pybamm.report.logs import log_view
from eis2mod_pybamm.report.ocv import incremental_capacity_chart, ocv_chart
from eis2mod_pybamm.report.parameters import arrhenius_chart, element_views
from eis2mod_pybamm.report.relaxation_times import (
    lambda_figure,
    over_soc_figure,
    over_temperature_figure,
)
from eis2mod_pybamm.report.score_tables import body_and_cut_off
from eis2mod_pybamm.report.spectra import residual_chart, spectra_figure
from eis2mod_pybamm.report.subjects import Subject, has_ocv_from_logs, model_of
from eis2mod_pybamm.report.wording import celsius, counted, fixed, percent
from eis2mod_pybamm.simulation.validation import Score

MAX_LOG_FIGURES = 24
MAX_FITTED_FIGURES = 8
_OF_LOGS = (
    "The loss is the OCV less the model's voltage, averaged over short slices of time. A long log "
    "is thinned, with the extremes of each slice kept."
)


def circuit(model: CellModel) -> Section:
    caption = "The parts are in series, from fast to slow."
    if is_unresolved(model):
        caption += (
            " Without spectra, the branches stand for time scales and not for processes, and "
            "logs cannot tell R0 from a branch that settles within one sample."
        )
    if any(branch.kinetic_n is not None for branch in model.branches):
        caption += " An arrow marks a resistance that falls as the current rises."
    if model.description.lags:
        caption += " A lag reads the OCV at a lower SoC during a discharge."
    blocks: list[Block] = [CircuitDiagram(caption, symbols_of(model)), tables.element_table(model)]
    hint = f"R0 and {counted(len(model.branches), 'RC branch', 'RC branches')}, with their values"
    return Section("circuit", "The circuit", blocks, hint)


def spectra(analysis: Analysis) -> Section:
    blocks: list[Block] = [spectra_figure(analysis)]
    if analysis.evidence.points:
        caption = "The RMS of |measured − model| / |measured| over the points that were kept."
        view = View([residual_chart(analysis)])
        blocks.append(Charts("Residuals against the finished model", caption, [view]))
    else:
        blocks.insert(0, Paragraph("Every spectrum was dropped. They are drawn as measured."))
    blocks += [
        Paragraph(
            "In the table, KK is the largest Kramers-Kronig residual after trimming. DRT and Model "
            "are the RMS residuals against the spectrum's own DRT and against the finished model. "
            "The warnings and the record say why points were left out."
        ),
        tables.spectrum_table(analysis),
    ]
    count = counted(len(analysis.evidence.spectra), "spectrum", "spectra")
    return Section("spectra", "Spectra", blocks, f"Nyquist, Bode and Kramers-Kronig of {count}")


def relaxation_times(analysis: Analysis) -> Section:
    evidence = analysis.evidence
    blocks: list[Block] = [over_soc_figure(analysis)]
    if len({point.temperature_c for point in evidence.points}) > 1:
        blocks.append(over_temperature_figure(analysis))
    blocks.append(lambda_figure(analysis))
    hint = f"The DRTs, with {counted(len(evidence.labels), 'tracked peak')}"
    return Section("drt", "Relaxation times", blocks, hint)


def parameters(subject: Subject, logs_c: Sequence[float]) -> Section:
    model = model_of(subject)
    caption = "Lines are the model's tables, dotted where nothing was measured."
    if isinstance(subject, Analysis) and subject.evidence.points:
        caption += " Markers are the values from single spectra."
    views = element_views(subject, logs_c)
    blocks: list[Block] = [Charts("R and τ over SoC", caption, views, picker="Element")]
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
        blocks.append(Charts("Activation energies", caption, [View([arrhenius_chart(model)])]))
    else:
        blocks.append(
            Paragraph("Activation energies need spectra or logs at further temperatures.")
        )
    hint = "Each element over SoC and temperature"
    return Section("parameters", "Resistances and time constants", blocks, hint)


def _temperatures_of_logs_alone(subject: Subject) -> list[float]:
    if not isinstance(subject, Analysis):
        return []
    spectra_c = {point.temperature_c for point in subject.evidence.points}
    return [each for each in subject.evidence.dynamic_c if each not in spectra_c]


def open_circuit_voltage(
    subject: Subject, logs_c: Sequence[float], discharges: Discharges
) -> Section:
    caption = (
        "SoC is a fraction of the one capacity, so a curve that ends early is a temperature at "
        "which less of it is usable. dQ/dV is the intercalation capacitance: 1 Ah/V is 3600 F."
    )
    if has_ocv_from_logs(subject):
        caption += (
            " Without a slow cycle, the OCV is fitted to the logs. It is surest at their rests, "
            "and the fine peaks of dQ/dV mean little."
        )
    view = View([ocv_chart(subject, logs_c), incremental_capacity_chart(subject, logs_c)])
    blocks: list[Block] = [Charts("OCV and dQ/dV", caption, [view])]
    caption = (
        "Lines are the model's discharges to its lower limit, with the cell held at each "
        "temperature, and dotted outside the measured ones. A real cell warms itself at a high "
        "rate, and then gives more."
    )
    view = View([capacity_chart(subject, discharges)])
    blocks.append(Charts("Capacity against rate and temperature", caption, [view]))
    views = []
    for n, run in enumerate(subject.circuit.runs if isinstance(subject, Analysis) else (), 1):
        score = replayed(model_of(subject), replace(run, capacity_scale=1.0))
        views.append(_replay_view(run, score, f"{n}: {run.source}"))
    if views:
        caption = f"The model was made from these, with the current as it was corrected. {_OF_LOGS}"
        blocks.append(Charts("Slow cycles", caption, views, picker="Slow cycle", layout="stack"))
    hint = f"The OCV, dQ/dV and the capacity over the rate{', and the slow cycles' * bool(views)}"
    return Section("ocv", "Open-circuit voltage and capacity", blocks, hint)


def _replay_view(run: Run, score: Score, label: str) -> View:
    remark = (
        f"At {celsius(run.temperature_c)}, from SoC {score.soc0:.2f}. "
        f"RMSE {fixed(1e3 * timed_rmse_v(score))} mV over time. This is no validation."
    )
    return log_view(score, label, remark, run.source)


def fitted_logs(logs: Sequence[FittedLog]) -> Section:
    blocks: list[Block] = [
        Paragraph(
            "The model was fitted to these logs, so their errors are no validation: expect more on "
            "other loads. Each is simulated with the saved model, from its given or fitted first "
            "SoC. The capacity is the one that suits that log best. T is the chamber's."
        ),
    ]
    rmse_mv = [each.rmse_mv for each in logs]
    drawn = {n: logs[n] for n in _worst(rmse_mv, MAX_FITTED_FIGURES)}
    views = {n: _replay_view(each.run, each.score, each.run.source) for n, each in drawn.items()}
    blocks += [*_log_figure("Fitted logs", "Fitted log", views, rmse_mv), fitted_log_table(logs)]
    hint = f"The {counted(len(logs), 'log')} that the model was made from"
    return Section("fitted", "Fitted logs", blocks, hint)


def validation(model: CellModel, scores: Sequence[Score]) -> Section:
    rmse_mv = [score.rmse_mv for score in scores]
    views = {}
    for n in _worst(rmse_mv, MAX_LOG_FIGURES):
        score = scores[n]
        remark = (
            f"From SoC {score.soc0:.2f} and {celsius(tables.loaded_temperature_c(score))}. "
            f"RMSE {fixed(score.rmse_mv)} mV."
        )
        if score.interval:
            held = fixed(score.held_percent, 0)
            remark += f" The {percent(score.interval)} band held {held} % of the rows."
        views[n] = log_view(score, score.source, remark, f"Log {n + 1}")
    blocks: list[Block] = [
        Paragraph(
            "The error is the simulated less the measured voltage, over every row of a log. "
            f"Percentages are of the window from {model.voltage_min_v:g} to "
            f"{model.voltage_max_v:g} V."
        ),
        tables.error_summary_table(scores),
        *_log_figure("Validation logs", "Log", views, rmse_mv),
        tables.log_table(model, scores),
        *body_and_cut_off(scores),
    ]
    hint = f"The voltage, the error and the losses of {counted(len(scores), 'log')}"
    return Section("validation", "Validation", blocks, hint)


def record(model: CellModel, notes: Sequence[Finding]) -> Section:
    blocks: list[Block] = []
    if notes:
        blocks += [Heading("Guesses and findings"), Findings(notes)]
    blocks += [
        each for each in (tables.setting_table(model), tables.input_table(model)) if each.rows
    ]
    blocks = blocks or [Paragraph("The model does not say how it was made.")]
    return Section("record", "Record", blocks, "Every guess, the settings and the input files")


def _ranked(rmse_mv: Sequence[float]) -> list[int]:
    return sorted(range(len(rmse_mv)), key=lambda n: rmse_mv[n])


def _worst(rmse_mv: Sequence[float], most: int) -> list[int]:
    """The positions of the logs to draw."""
    return sorted(_ranked(rmse_mv)[-most:])


def _log_figure(
    title: str, picker: str, views: Mapping[int, View], rmse_mv: Sequence[float]
) -> list[Block]:
    """It opens on the log of the median RMSE, or the nearest to that of those that are drawn."""
    ranked = _ranked(rmse_mv)
    first = next(n for n in ranked[len(ranked) // 2 :] if n in views)
    marks = {}
    if len(ranked) > 2:
        marks = {ranked[len(ranked) // 2]: " (median)", ranked[-1]: " (worst)"}
    shown = [
        replace(view, label=f"{n + 1}{marks.get(n, '')}: {view.label}") for n, view in views.items()
    ]
    figure = Charts(
        title, _OF_LOGS, shown, picker=picker, first_view=list(views).index(first), layout="stack"
    )
    remark = Paragraph(f"The {len(views)} logs with the largest RMSE are drawn.")
    return [remark, figure] if len(views) < len(rmse_mv) else [figure]
