"""The report's first section: what the model is, where it holds, how well, and what to look at."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.summary import reference_temperature_c
from eis2mod_pybamm.report import figures, plots, tables
from eis2mod_pybamm.report.band_summary import band_facts
from eis2mod_pybamm.report.blocks import Block, Facts, Finding, Findings, Heading, Section
from eis2mod_pybamm.report.elements import is_unresolved
from eis2mod_pybamm.report.fitted_logs import FittedLog
from eis2mod_pybamm.report.rendering import as_picture
from eis2mod_pybamm.report.subjects import Subject, model_of
from eis2mod_pybamm.report.wording import celsius, counted, fixed, significant, span
from eis2mod_pybamm.simulation.validation import Score


def verdict(
    subject: Subject,
    fitted: Sequence[FittedLog],
    scores: Sequence[Score],
    warnings: Sequence[Finding],
) -> Section:
    model = model_of(subject)
    facts = [("Cell", _cell(model)), ("Circuit", _circuit(model)), ("Valid range", _range(model))]
    if isinstance(subject, Analysis):
        facts.append(("Spectra", _spectrum_errors(subject)))
    if fitted:
        facts.append(("Fitted logs", _fitted_errors(fitted)))
    facts += [("Voltage", _voltage_errors(scores)), *band_facts(model, scores)]
    facts.append(("Warnings", f"{len(warnings)}, listed below." if warnings else "None."))

    caption = "From fast to slow."
    if is_unresolved(model):
        caption += (
            " Without spectra, the branches stand for time scales and not for processes, and "
            "logs cannot tell R0 from a branch that settles within one sample."
        )
    if any(branch.kinetic_n is not None for branch in model.branches):
        caption += " An arrow marks a resistance that falls as the current rises."
    if model.depletion:
        caption += " A lag reads the OCV at a lower SoC during a discharge."
    blocks: list[Block] = [
        Facts(facts),
        as_picture(figures.circuit(model), "The circuit", caption),
        tables.element_table(model),
    ]
    if scores:
        blocks.append(tables.error_summary_table(scores))
    blocks += tables.adjustment_tables(model).values()
    if model.measured:
        blocks.append(tables.range_table(subject))
    if warnings:
        blocks += [Heading("Warnings"), Findings(warnings)]
    if model.measured:
        figure = figures.single(plots.measured_range, subject, 2.2, scores=scores)
        caption = "Outside it, the model rests on no spectrum and no fitted log."
        blocks.append(as_picture(figure, "The measured range", caption))
    return Section("verdict", "Verdict", blocks)


def _cell(model: CellModel) -> str:
    return (
        f"{significant(model.capacity_ah, 4)} Ah (nominal {model.nominal_capacity_ah:g} Ah), "
        f"{model.voltage_min_v:g} to {model.voltage_max_v:g} V. Method: {model.provenance.method}."
    )


def _circuit(model: CellModel) -> str:
    text = f"OCV, R0 and {counted(len(model.branches), 'RC branch', 'RC branches')}"
    if kinetic := sum(branch.kinetic_n is not None for branch in model.branches):
        text += f", {kinetic} with Butler-Volmer kinetics"
    if model.depletion:
        text += ". Surface depletion"
    if model.has_hysteresis:
        half_width_v = model.lookup(model.hysteresis_v, 0.5, reference_temperature_c(model))
        text += f". Hysteresis of ±{fixed(1e3 * float(half_width_v))} mV at SoC 0.5"
    else:
        text += ". No hysteresis"
    if model.thermal is None:
        return f"{text}. No thermal model."
    return (
        f"{text}. Thermal model: {significant(model.thermal.heat_capacity_j_per_k)} J/K and "
        f"{significant(model.thermal.conductance_w_per_k)} W/K."
    )


def _range(model: CellModel) -> str:
    if not (ranges := model.measured):
        return "Unknown: the model does not say what was measured."
    text = span(celsius(ranges[0].temperature_c), celsius(ranges[-1].temperature_c))
    low, high = max(each.soc_min for each in ranges), min(each.soc_max for each in ranges)
    if len(ranges) == 1:
        text += f" only, and SoC {low:.2f} to {high:.2f}"
    elif low < high:
        text += f", and SoC {low:.2f} to {high:.2f} at every temperature"
    else:
        text += ", with no span of SoC that every temperature covers"
    return f"{text}. Outside the measured range the tables are extended or held."


def _spectrum_errors(analysis: Analysis) -> str:
    used = [residual for residual in analysis.residuals_percent if residual is not None]
    if not used:
        count = len(analysis.residuals_percent)
        return f"{f'0 of {count} used' if count else 'None'}, so the resistances come from logs."
    return (
        f"{len(used)} of {len(analysis.residuals_percent)} used. The model misses them by "
        f"{fixed(float(np.median(used)))} % RMS in the median, and by {fixed(max(used))} % at most."
    )


def _fitted_errors(logs: Sequence[FittedLog]) -> str:
    rmse_mv = [each.rmse_mv for each in logs]
    text = f"{fixed(float(np.median(rmse_mv)))} mV RMS over time"
    if len(logs) > 1:
        text += f" in the median, and by {fixed(max(rmse_mv))} mV at most"
    return f"The model misses its {counted(len(logs), 'log')} by {text}. This is no validation."


def _voltage_errors(scores: Sequence[Score]) -> str:
    if not scores:
        return "Not checked against a log in this report. Run eis2mod validate with --report."
    rmse_mv = [score.rmse_mv for score in scores]
    percent = fixed(float(np.mean([score.rmse_percent for score in scores])), 2)
    text = f"RMSE of {fixed(float(np.mean(rmse_mv)))} mV ({percent} % of the voltage window)"
    if len(scores) == 1:
        return f"{text} on one log."
    return (
        f"{text} as the mean of {len(scores)} logs, which range from {fixed(min(rmse_mv))} to "
        f"{fixed(max(rmse_mv))} mV."
    )
