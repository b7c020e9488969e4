"""The report's verdict, and what it rests on: what the model is, where it holds, and how well."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.plausibility import POOR_SPECTRUM_PERCENT
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.summary import reference_temperature_c
from eis2mod_pybamm.report import tables
from eis2mod_pybamm.report.band_summary import band_facts, band_tile
from eis2mod_pybamm.report.blocks import (
    Block,
    Facts,
    Finding,
    Findings,
    Headline,
    Row,
    Section,
    Tile,
    Tiles,
)
from eis2mod_pybamm.report.charts import Charts, Part, View
from eis2mod_pybamm.report.findings import were_inputs
from eis2mod_pybamm.report.fitted_logs import FittedLog
from eis2mod_pybamm.report.measured_range import measured_range_chart
from eis2mod_pybamm.report.subjects import Subject, model_of
from eis2mod_pybamm.report.wording import celsius, counted, fixed, significant, span
from eis2mod_pybamm.simulation.poor_scores import POOR_LOG_PERCENT
from eis2mod_pybamm.simulation.validation import Score


def verdict(
    subject: Subject,
    fitted: Sequence[FittedLog],
    scores: Sequence[Score],
    warnings: Sequence[Finding],
    figures: Sequence[Charts],
) -> Section:
    model = model_of(subject)
    tiles = [_voltage_tile(scores), _fit_tile(subject, fitted), band_tile(model, scores)]
    blocks: list[Block] = [_headline(subject, scores, len(warnings))]
    blocks += [Findings(warnings)] if warnings else []
    blocks += [Tiles([*tiles, _range_tile(model)]), Row(figures)]
    return Section("verdict", "Verdict", blocks)


def _headline(subject: Subject, scores: Sequence[Score], warnings: int) -> Headline:
    """It never says that a model is good enough, as that depends on what it is for."""
    poor = sum(score.rmse_percent > POOR_LOG_PERCENT for score in scores)
    seen, logs = sum(were_inputs(subject, scores)), counted(len(scores), "log")
    if not scores:
        text = "Not validated: no log in this report checks the model's voltage."
    elif poor:
        text = (
            f"Check before use: the RMSE is over {POOR_LOG_PERCENT:g} % of the voltage window on "
            f"{poor} of {logs}."
        )
    elif seen:
        text = f"Not independent: the model may have been made from {seen} of {logs}."
    else:
        worst = max(scores, key=lambda score: score.rmse_mv)
        text = (
            f"Checked against {logs}, with an RMSE of {fixed(worst.rmse_mv)} mV "
            f"({fixed(worst.rmse_percent)} %){' at most' * (len(scores) > 1)}."
        )
    if not warnings:
        return Headline(f"{text} No warnings.", is_warning=not scores)
    first = f"⚠ {counted(warnings, 'warning')} to read before you use this model."
    return Headline(f"{first} {text}", is_warning=True)


def _voltage_tile(scores: Sequence[Score]) -> Tile:
    if not scores:
        return Tile("Voltage error", "Not checked", "Run eis2mod validate with --report")
    rmse_mv = float(np.mean([score.rmse_mv for score in scores]))
    logs = "RMSE of one log" if len(scores) == 1 else f"mean RMSE of {len(scores)} logs"
    if discharge_mv := [mv for score in scores if (mv := score.discharge_rmse_mv) is not None]:
        logs += f"; {fixed(float(np.mean(discharge_mv)))} mV on discharge"
    is_poor = any(score.rmse_percent > POOR_LOG_PERCENT for score in scores)
    return Tile("Voltage error", f"{fixed(rmse_mv)} mV", logs, is_poor)


def _fit_tile(subject: Subject, fitted: Sequence[FittedLog]) -> Tile:
    """How well the model follows what it was made from. A model file does not hold that."""
    residuals = subject.residuals_percent if isinstance(subject, Analysis) else ()
    if used := [each for each in residuals if each is not None]:
        median = float(np.median(used))
        detail = f"median; {len(used)} of {len(residuals)} used"
        return Tile(
            "Misfit of spectra", f"{fixed(median)} %", detail, median > POOR_SPECTRUM_PERCENT
        )
    if fitted:
        median = float(np.median([each.rmse_mv for each in fitted]))
        detail = f"median RMSE of {counted(len(fitted), 'log')}"
        return Tile("Misfit of fitted logs", f"{fixed(median)} mV", detail)
    model = model_of(subject)
    capacity = f"{significant(model.capacity_ah, 4)} Ah"
    return Tile("Capacity", capacity, f"nominal {model.nominal_capacity_ah:g} Ah")


def _range_tile(model: CellModel) -> Tile:
    if not (ranges := model.measured):
        return Tile("Measured range", "Unknown", "the model does not say")
    coldest, warmest = (fixed(ranges[n].temperature_c, 0) for n in (0, -1))
    return Tile("Measured range", f"{span(coldest, warmest)} °C", _shared_soc(model, "throughout"))


def basis(subject: Subject, fitted: Sequence[FittedLog], scores: Sequence[Score]) -> Section:
    model = model_of(subject)
    facts = [("Cell", _cell(model)), ("Circuit", _circuit(model)), ("Valid range", _range(model))]
    if isinstance(subject, Analysis):
        facts.append(("Spectra", _spectrum_errors(subject)))
    if fitted:
        facts.append(("Fitted logs", _fitted_errors(fitted)))
    facts += [("Voltage", _voltage_errors(scores)), *band_facts(model, scores)]
    blocks: list[Block] = [Facts(facts), *tables.adjustment_tables(model)]
    if model.measured:
        caption = "Outside it, the model rests on no spectrum and no fitted log."
        parts = [Part(n, f"{n}: {score.source}") for n, score in enumerate(scores, 1)]
        view = View([measured_range_chart(subject, scores)], parts=parts)
        figure = Charts("The measured range", caption, [view], part_picker="Path" if parts else "")
        blocks += [figure, tables.range_table(subject)]
    hint = "What was measured, what is assumed, and what to test next"
    return Section("basis", "What the model rests on", blocks, hint)


def _cell(model: CellModel) -> str:
    return (
        f"{significant(model.capacity_ah, 4)} Ah (nominal {model.nominal_capacity_ah:g} Ah), "
        f"{model.voltage_min_v:g} to {model.voltage_max_v:g} V. Method: {model.provenance.method} "
        f"(built by release {model.provenance.release})."
    )


def _circuit(model: CellModel) -> str:
    text = f"OCV, R0 and {counted(len(model.branches), 'RC branch', 'RC branches')}"
    if kinetic := sum(branch.kinetic_n is not None for branch in model.branches):
        text += f", {kinetic} with Butler-Volmer kinetics"
    if lags := model.description.lags:
        text += f". Lags: {', '.join(lags).lower()}"
    if model.has_hysteresis:
        half_width_v = model.lookup(model.hysteresis_v, 0.5, reference_temperature_c(model))
        text += f". Hysteresis of ±{fixed(1e3 * float(half_width_v))} mV at SoC 0.5"
    else:
        text += ". No hysteresis"
    if model.thermal is None:
        return f"{text}. No thermal model."
    inside = model.thermal.core_to_surface_k_per_w
    return (
        f"{text}. Thermal model: {significant(model.thermal.heat_capacity_j_per_k)} J/K and "
        f"{significant(model.thermal.conductance_w_per_k)} W/K"
        + (f", with {significant(inside)} K/W from core to surface." if inside else ".")
    )


def _range(model: CellModel) -> str:
    if not (ranges := model.measured):
        return "Unknown: the model does not say what was measured."
    text = span(celsius(ranges[0].temperature_c), celsius(ranges[-1].temperature_c))
    soc = _shared_soc(model, "at every temperature")
    text += " only, and" if len(ranges) == 1 else ", with"
    return f"{text} {soc}. Outside the measured range the tables are extended or held."


def _shared_soc(model: CellModel, everywhere: str) -> str:
    ranges = model.measured
    low, high = max(each.soc_min for each in ranges), min(each.soc_max for each in ranges)
    if len(ranges) == 1:
        return f"SoC {low:.2f} to {high:.2f}"
    if low < high:
        return f"SoC {low:.2f} to {high:.2f} {everywhere}"
    return f"no span of SoC that is covered {everywhere}"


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
