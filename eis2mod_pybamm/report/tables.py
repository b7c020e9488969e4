"""The report's tables."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.identify.plausibility import POOR_SPECTRUM_PERCENT
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import PROCESS_MEANINGS
from eis2mod_pybamm.model.summary import lag_sizes, reference_temperature_c
from eis2mod_pybamm.report.band_summary import intervals_of
from eis2mod_pybamm.report.blocks import TextTable
from eis2mod_pybamm.report.elements import (
    TIME_SCALE_MEANINGS,
    Element,
    arrhenius_fit,
    elements_of,
    has_temperature_span,
)
from eis2mod_pybamm.report.findings import excursion
from eis2mod_pybamm.report.subjects import Subject, fitted_runs, model_of, nearest
from eis2mod_pybamm.report.sweeps import spectra_at
from eis2mod_pybamm.report.wording import (
    MISSING,
    celsius,
    fixed,
    percent,
    significant,
    span,
    with_prefix,
)
from eis2mod_pybamm.simulation.poor_scores import POOR_LOG_PERCENT, escapes_the_band
from eis2mod_pybamm.simulation.validation import Score

_LOG_GROUP_K = 5.0
_LOADED = 0.05  # of the peak current


def element_table(model: CellModel) -> TextTable:
    point = 0.5, reference_temperature_c(model)
    rows = []
    for element in elements_of(model):
        taus = [float(model.lookup(model.branches[n].tau_s, *point)) for n in element.branches]
        energy = MISSING
        if has_temperature_span(model):
            energy = arrhenius_fit(model, element).energy_text
        rows.append(
            (
                element.title,
                significant(1e3 * float(model.lookup(element.resistance_ohm, *point))),
                span(with_prefix(min(taus), "s"), with_prefix(max(taus), "s")) if taus else MISSING,
                energy,
                _meaning(element),
            )
        )
    sizes = lag_sizes(model, model.description)
    for kind, lags in model.description.lags.items():
        times = span(with_prefix(lags.tau_s.min(), "s"), with_prefix(lags.tau_s.max(), "s"))
        size = f"{significant(100 * sizes[kind], 2)}\u00a0% of SoC at 1C"
        rows.append((f"{kind} lag", MISSING, times, MISSING, f"{lags.meaning}; {size}"))
    return TextTable(
        f"The elements, with R and τ at SoC 0.5 and {celsius(point[1])}",
        ("Element", "R (mΩ)", "τ", "Activation energy (kJ/mol)", "Meaning"),
        rows,
        text_columns=(0, 4),
    )


def _meaning(element: Element) -> str:
    if element.process == "ohmic":
        return "electrolyte, foils and tabs"
    scale = element.time_scale
    meaning = TIME_SCALE_MEANINGS[scale] if scale else PROCESS_MEANINGS[element.process]
    if element.kinetic_n is not None:
        meaning += f"; Butler-Volmer, n\u00a0=\u00a0{element.kinetic_n:.3g}"
    return f"{meaning}; {count} branches" if (count := len(element.branches)) > 1 else meaning


def range_table(subject: Subject) -> TextTable:
    headings = ["Temperature", "SoC", "Frequency"]
    ranges = model_of(subject).measured[::-1]
    rows = [
        [
            celsius(each.temperature_c),
            span(fixed(each.soc_min, 2), fixed(each.soc_max, 2)),
            span(
                with_prefix(each.frequency_min_hz, "Hz"), with_prefix(each.frequency_max_hz, "Hz")
            ),
        ]
        for each in ranges
    ]
    temperatures = [each.temperature_c for each in ranges]
    if runs := fitted_runs(subject):
        headings.append("Fitted logs")
        logs_c = [nearest(temperatures, run.temperature_c) for run in runs]
        for row, each_c in zip(rows, temperatures, strict=True):
            row.append(str(logs_c.count(each_c)))
    if isinstance(subject, Analysis) and subject.evidence.points:
        headings += ["Spectra used", "Median residual (%)", "Worst residual (%)"]
        for row, each_c in zip(rows, temperatures, strict=True):
            row += _spectrum_cells([residual for _, residual in spectra_at(subject, each_c)])
    return TextTable("What the measurements cover", headings, rows)


def _spectrum_cells(residuals: Sequence[float | None]) -> list[str]:
    if not (used := [residual for residual in residuals if residual is not None]):
        return [f"0 of {len(residuals)}" if residuals else "0", MISSING, MISSING]
    return [f"{len(used)} of {len(residuals)}", fixed(float(np.median(used))), fixed(max(used))]


def spectrum_table(analysis: Analysis) -> TextTable:
    temperatures = sorted({each.temperature_c for each in analysis.evidence.spectra}, reverse=True)
    pairs = [pair for each in temperatures for pair in spectra_at(analysis, each)]
    return TextTable(
        "Every spectrum, with its residual against the finished model",
        (
            *("Spectrum", "T (°C)", "SoC", "Points kept", "KK (%)", "λ", "DRT (%)"),
            *("Model (%)", "Outcome"),
        ),
        [_spectrum_row(*pair) for pair in pairs],
        text_columns=(0, 8),
        flagged_rows={
            n for n, (_, miss) in enumerate(pairs) if miss is None or miss > POOR_SPECTRUM_PERCENT
        },
    )


def _spectrum_row(each: CheckedSpectrum, residual: float | None) -> tuple[str, ...]:
    place = each.spectrum.source, fixed(each.temperature_c), fixed(each.soc, 2)
    if (result := each.result) is None:
        return *place, f"0 of {each.spectrum.frequency_hz.size}", *[MISSING] * 4, "dropped"
    kept = result.kramers_kronig.kept
    outcome = "dropped" if not each.is_used else "used" if kept.all() else "trimmed"
    return (
        *place,
        f"{kept.sum() if each.is_used else 0} of {kept.size}",
        fixed(result.kramers_kronig.max_residual_percent, 2),
        f"{result.regularisation:.0e}",
        fixed(result.residual_percent, 2),
        fixed(residual),
        outcome,
    )


def _logged_c(score: Score) -> pd.Series:
    """The log's own temperature, if it has one, and not the model's prediction."""
    return score.frame.get("measured_temperature_c", score.frame["temperature_c"])


def loaded_temperature_c(score: Score) -> float:
    """When the load begins: many logs open with a rest in which the cell cools to its chamber."""
    current = score.frame["current_a"].abs().to_numpy()
    return float(_logged_c(score).iloc[np.argmax(current >= _LOADED * current.max())])


def log_group_c(score: Score) -> float:
    return _LOG_GROUP_K * round(loaded_temperature_c(score) / _LOG_GROUP_K)


def error_summary_table(scores: Sequence[Score]) -> TextTable:
    """The logs grouped by their temperature, as in the paper's table I."""
    groups: dict[float, list[Score]] = {}
    for score in scores:
        groups.setdefault(log_group_c(score), []).append(score)
    named = [(celsius(start_c), groups[start_c]) for start_c in sorted(groups, reverse=True)]
    if len(named) > 1:
        named.append(("All", list(scores)))
    return TextTable(
        "Voltage error by the temperature at which the load begins",
        (
            *("Near", "Logs", "Mean RMSE (mV)", "Mean RMSE (% of window)"),
            *("Worst RMSE (mV)", "Largest error (mV)"),
        ),
        [
            (
                name,
                str(len(group)),
                fixed(float(np.mean([score.rmse_mv for score in group]))),
                fixed(float(np.mean([score.rmse_percent for score in group])), 2),
                fixed(max(score.rmse_mv for score in group)),
                fixed(max(score.max_error_mv for score in group), 0),
            )
            for name, group in named
        ],
    )


def log_table(model: CellModel, scores: Sequence[Score]) -> TextTable:
    intervals, rows = intervals_of(scores), []
    for n, score in enumerate(scores, 1):
        temperature, soc = _logged_c(score), score.frame["soc"]
        rows.append(
            (
                str(n),
                score.source,
                span(fixed(temperature.min(), 0), fixed(temperature.max(), 0))
                + " (predicted)"
                * ("measured_temperature_c" not in score.frame and temperature.nunique() > 1),
                span(fixed(soc.max(), 2), fixed(soc.min(), 2)),
                significant(score.frame["current_a"].abs().max() / model.nominal_capacity_ah, 2),
                fixed(score.rmse_mv),
                fixed(score.rmse_percent, 2),
                fixed(score.mean_error_mv),
                fixed(score.max_error_mv, 0),
                *(fixed(score.held_percent if score.interval == i else None, 0) for i in intervals),
                "no" if excursion(model, score) else "yes" if model.measured else MISSING,
            )
        )
    return TextTable(
        "Voltage error of every log",
        (
            *("No.", "Log", "T (°C)", "SoC", "Peak C\u2011rate", "RMSE (mV)", "RMSE (%)"),
            *("Mean (mV)", "Largest (mV)"),
            *(f"In {percent(each)} band (%)".replace(" ", "\u00a0", 2) for each in intervals),
            "In range",
        ),
        rows,
        text_columns=(1,),
        flagged_rows={
            n
            for n, each in enumerate(scores)
            if each.rmse_percent > POOR_LOG_PERCENT or escapes_the_band(each)
        },
    )


def adjustment_tables(model: CellModel) -> Iterator[TextTable]:
    """What `calibrate` gained or `reduce` cost. After a later step, that is another model's."""
    origin = model.provenance
    if origin.calibration and origin.method.endswith("calibrated"):
        yield TextTable(
            "Calibration. Only a log that was held out is an independent test",
            ("Log", "Role", "RMSE before (mV)", "RMSE after (mV)"),
            [
                (
                    each.log,
                    "held out" if each.held_out else "fitted",
                    fixed(each.before_mv),
                    fixed(each.after_mv),
                )
                for each in origin.calibration
            ],
            text_columns=(0, 1),
        )
    if origin.reduction and origin.method.endswith("reduced"):
        yield TextTable(
            f"Reduced for a sample time of {origin.reduction.dt_s:g} s, so an element may hold "
            "several processes. The error against the full model",
            ("Temperature", *(celsius(each.temperature_c) for each in origin.reduction.errors)),
            [("RMSE (mV)", *(fixed(each.rmse_mv) for each in origin.reduction.errors))],
        )


def setting_table(model: CellModel) -> TextTable:
    rows = [
        (key, "automatic" if value is None else json.dumps(value, ensure_ascii=False).strip('"'))
        for key, value in model.provenance.settings.items()
    ]
    return TextTable("Settings", ("Key", "Value"), rows, text_columns=(0, 1))


def input_table(model: CellModel) -> TextTable:
    rows = [(each.path, each.sha256[:16]) for each in model.provenance.inputs]
    return TextTable("The files that the model was made from", ("File", "SHA-256 begins"), rows)
