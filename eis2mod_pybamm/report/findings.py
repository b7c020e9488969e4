"""Every warning and guess that a report states."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.campaign import Log
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.identify.plausibility import POOR_SPECTRUM_PERCENT, SPECTRA_MISSED
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import range_excursion
from eis2mod_pybamm.model.loads import load_excursion
from eis2mod_pybamm.report.blocks import Finding, Link
from eis2mod_pybamm.report.subjects import Subject, fitted_runs, model_of
from eis2mod_pybamm.report.wording import celsius, counted, fixed, percent
from eis2mod_pybamm.simulation.cut_off import durations_s
from eis2mod_pybamm.simulation.long_load import long_loads
from eis2mod_pybamm.simulation.poor_scores import (
    ESCAPE_ADVICE,
    NOTICED_K,
    PEAK_ADVICE,
    POOR_LOG_ADVICE,
    POOR_LOG_PERCENT,
    escapes_the_band,
    misses_the_peak,
)
from eis2mod_pybamm.simulation.validation import Score

_TOPICS = {
    r"\bcover": "The measured range",
    "OCV|hysteresis": "OCV and dQ/dV",
    r"\b[Tt]he capacity": "Capacity against rate and temperature",
    "resistance|[Oo]hm|diffusion": "R and τ over SoC",
    "spectr": "Spectra against the model",
}


def all_findings(subject: Subject, scores: Sequence[Score]) -> list[Finding]:
    """The report's own checks, then the notes of the build and of the logs."""
    model = model_of(subject)
    spectra = _poor_spectra(subject) if isinstance(subject, Analysis) else None
    own = [
        _poor_logs(scores),
        spectra,
        _excursions(model, scores),
        _logs_that_were_inputs(subject, scores),
        _escapes(scores),
        _unmodelled_warming(model, scores),
        _missed_peaks(scores),
    ]
    notes = dict.fromkeys(model.provenance.notes)
    built = [_of_the_build(note, subject, bool(spectra)) for note in notes]
    return [*filter(None, own), *built, *_log_notes(scores)]


def _of_the_build(note: Note, subject: Subject, lists_spectra: bool) -> Finding:
    """A saved note is only text, so its link goes by the first file or else topic that it names."""
    if lists_spectra and note.message.startswith(SPECTRA_MISSED):
        return Finding(Note(note.message))  # the report's own warning lists each of those spectra
    links = {}
    if isinstance(subject, Analysis):
        links = {each.spectrum.source: _spectrum_link(each) for each in subject.evidence.spectra}
        figures = {"Slow cycles": subject.circuit.runs, "Fitted logs": subject.circuit.logs}
        for title, runs in figures.items():
            links |= {run.source: Link(title, run.source) for run in reversed(runs)}
    else:  # a model file holds neither the spectra nor the fitted logs
        there = r"\1 build's report (eis2mod build --report)"
        texts = note.message, note.advice
        message, advice = (re.sub(r"\b([Tt]he) report\b", there, text) for text in texts)
        note = replace(note, message=message, advice=advice)
    named = [name for name in links if name in note.message]
    found = [links[name] for name in sorted(named, key=lambda n: (note.message.find(n), -len(n)))]
    found += [Link(title) for words, title in _TOPICS.items() if re.search(words, note.message)]
    return Finding(note, link=found[0] if found and note.warning else None)


def _log_link(number: int) -> Link:
    return Link("Validation logs", f"Log {number}")


def _spectrum_link(each: CheckedSpectrum) -> Link:
    return Link("Spectra against the model", celsius(each.temperature_c), round(each.soc, 2))


def excursion(model: CellModel, score: Score) -> str | None:
    soc, temperature = (score.frame[key].to_numpy() for key in ("soc", "temperature_c"))
    current_a = score.frame["current_a"].to_numpy()
    long_a = long_loads(durations_s(score.frame), current_a, 0.0)
    load = load_excursion(model, current_a, long_a, temperature)
    return " ".join(filter(None, [range_excursion(model.measured, soc, temperature), load])) or None


def log_title(number: int, score: Score) -> str:
    """Logs from different folders may share a name, so each has a number too."""
    return f"Log {number}, {score.source}"


def _warning(message: str, advice: str, cases: Sequence[tuple[str, Link, float]]) -> Finding | None:
    """Each case has its text, its link and its size. The warning itself links to the largest."""
    if not cases:
        return None
    texts, links = [text for text, _, _ in cases], [link for _, link, _ in cases]
    return Finding(Note(message, advice, True), texts, max(cases, key=lambda c: c[2])[1], links)


def _poor_logs(scores: Sequence[Score]) -> Finding | None:
    cases = [
        (f"{log_title(n, score)}: {fixed(score.rmse_mv)} mV", _log_link(n), score.rmse_mv)
        for n, score in enumerate(scores, 1)
        if score.rmse_percent > POOR_LOG_PERCENT
    ]
    return _warning(
        f"The RMSE is over {POOR_LOG_PERCENT:g} % of the voltage window on "
        f"{counted(len(cases), 'log')}.",
        POOR_LOG_ADVICE,
        cases,
    )


def _escapes(scores: Sequence[Score]) -> Finding | None:
    cases = []
    for n, score in enumerate(scores, 1):
        if score.interval and escapes_the_band(score):
            text = f"the {percent(score.interval)} band held {fixed(score.held_percent, 0)} %"
            cases.append(
                (f"{log_title(n, score)}: {text}", _log_link(n), -(score.held_percent or 0))
            )
    return _warning(
        f"The error band held far less than it should of {counted(len(cases), 'log')}.",
        ESCAPE_ADVICE,
        cases,
    )


def _poor_spectra(analysis: Analysis) -> Finding | None:
    cases = []
    for each, miss in zip(analysis.evidence.spectra, analysis.residuals_percent, strict=True):
        if miss is not None and miss > POOR_SPECTRUM_PERCENT:
            name = f"{each.spectrum.source} ({celsius(each.temperature_c)}, SoC {each.soc:.2f})"
            cases.append((f"{name}: {fixed(miss)} %", _spectrum_link(each), miss))
    return _warning(
        f"The model misses {counted(len(cases), 'spectrum', 'spectra')} by over "
        f"{POOR_SPECTRUM_PERCENT:g} % RMS.",
        "See in the Nyquist plots whether the spectrum or the model is at fault. Measure it "
        "again, or trust the model less at that point.",
        cases,
    )


def _excursions(model: CellModel, scores: Sequence[Score]) -> Finding | None:
    cases = []
    for n, score in enumerate(scores, 1):
        if message := excursion(model, score):
            where = message.removeprefix("The run leaves the measured range: ")
            text = f"{log_title(n, score)}: {where.removesuffix(' Trust it less there.')}"
            is_on_the_map = where != message and model.measured  # which shows no load
            link = Link("The measured range", part=n) if is_on_the_map else _log_link(n)
            cases.append((text, link, score.rmse_mv))
    return _warning(
        f"The cell leaves the measured range in {counted(len(cases), 'log')}.",
        "Trust the model less there, or add spectra or pulse tests at those points.",
        cases,
    )


def _unmodelled_warming(model: CellModel, scores: Sequence[Score]) -> Finding | None:
    """The scores take the cell's temperature as given, which a later simulation may not have."""
    cases = []
    for n, score in enumerate(() if model.thermal else scores, 1):
        celsius = score.frame["temperature_c"]
        if (rise_k := celsius.max() - celsius.iloc[0]) > NOTICED_K:
            link = replace(_log_link(n), chart="Temperature")
            cases.append((f"{log_title(n, score)}: by {fixed(rise_k, 0)} K", link, rise_k))
    return _warning(
        f"The cell warms in {counted(len(cases), 'log')}, and the model cannot predict that.",
        "The scores use the measured temperature. Give the model the cell's own temperature, not "
        "the chamber's, or fit thermal values with calibrate.",
        cases,
    )


def _missed_peaks(scores: Sequence[Score]) -> Finding | None:
    cases = []
    for n, score in enumerate(scores, 1):
        if (error_k := score.peak_error_k) and misses_the_peak(score):
            text = f"{log_title(n, score)}: by {error_k:+.1f} K"
            if own := score.own_cooling:
                text += f", or {own.peak_error_k:+.1f} K with its own conductance"
            cases.append((text, replace(_log_link(n), chart="Temperature"), abs(error_k)))
    message = f"The thermal model misses the peak temperature of {counted(len(cases), 'log')}."
    return _warning(message, PEAK_ADVICE, cases)


def were_inputs(subject: Subject, scores: Sequence[Score]) -> list[bool]:
    """Whether each log has the name of a file that the model was made from."""
    model = model_of(subject)
    # A campaign that was put together in Python lists no files, but its logs may have names.
    paths = [run.source for run in fitted_runs(subject) if run.source != Log.source]
    paths += [each.path for each in model.provenance.inputs]
    names = {PurePosixPath(path).name for path in paths}
    names |= {each.log for each in model.provenance.calibration if not each.held_out}
    return [score.source in names for score in scores]


def _logs_that_were_inputs(subject: Subject, scores: Sequence[Score]) -> Finding | None:
    seen = were_inputs(subject, scores)
    cases = [(log_title(n, s), _log_link(n), 0.0) for n, s in enumerate(scores, 1) if seen[n - 1]]
    return _warning(
        f"The model was made from files with the same name as {counted(len(cases), 'log')}.",
        "If they are the same files, these errors flatter the model: judge it on other logs.",
        cases,
    )


def _log_notes(scores: Sequence[Score]) -> list[Finding]:
    """Each note once, with the numbers of the logs that have it."""
    logs_of: dict[Note, list[int]] = {}
    for n, score in enumerate(scores, 1):
        for note in score.notes:
            message = note.message.removeprefix(f"{score.source}: ")
            logs_of.setdefault(Note(message, note.advice, note.warning), []).append(n)
    findings = []
    for note, numbers in logs_of.items():
        logs = f"Logs {', '.join(map(str, numbers))}"
        if len(numbers) == 1:
            logs = log_title(numbers[0], scores[numbers[0] - 1])
        elif len(numbers) == len(scores):
            logs = "Every log"
        named = replace(note, message=f"{logs}: {note.message}")
        findings.append(Finding(named, link=_log_link(numbers[0])))
    return findings
