"""`write_report`: a model, its evidence and its scores on one page."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, as_path, refuse_overwrite
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.report import sections
from eis2mod_pybamm.report.blocks import Section
from eis2mod_pybamm.report.capacity import discharges_of
from eis2mod_pybamm.report.findings import all_findings
from eis2mod_pybamm.report.first_figures import first_figures
from eis2mod_pybamm.report.fitted_logs import fitted_logs
from eis2mod_pybamm.report.heat_section import heat
from eis2mod_pybamm.report.pack_page import PackSubject, write_pack_report
from eis2mod_pybamm.report.page import write_page
from eis2mod_pybamm.report.score_tables import comparison
from eis2mod_pybamm.report.subjects import Subject, checked_scores, model_of
from eis2mod_pybamm.report.tables import log_group_c
from eis2mod_pybamm.report.values import values
from eis2mod_pybamm.report.verdict import basis, verdict
from eis2mod_pybamm.simulation.validation import Score


def write_report(
    subject: Subject | PackSubject,
    path: PathLike,
    *,
    scores: Score | Iterable[Score] = (),
    compared: Mapping[str, Score | Iterable[Score]] | None = None,
) -> Path:
    """Write the report on a model, a pack or a life, as one HTML file that needs no network.

    Parameters
    ----------
    subject
        What `analyse` returned, or a model or the path of its file. A model alone gives a report
        without the spectra and the fitted logs. It may also be a `PackRun`, which is repeated once
        for its maps, a `PackStudy` or a whole `Forecast`. These take no scores.
    path
        The HTML file to write. Its folder is made if need be.
    scores
        What `validate` returned for this model, for one log or for several.
    compared
        The scores of other models on the same logs, by each model's name. A table then shows
        them beside this model's.

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    if isinstance(subject, PackSubject):
        if compared is not None or not isinstance(scores, Iterable) or list(scores):
            kind = type(subject).__name__
            raise Eis2modError(f"scores and compared are for a cell's model, not for a {kind}.")
        return write_pack_report(subject, path)
    if not isinstance(subject, Analysis | CellModel):
        as_path(
            subject, "a CellModel or its file, an Analysis, a PackRun, a PackStudy or a Forecast"
        )
    model, logs = model_of(subject), checked_scores(scores)
    if not isinstance(subject, Analysis | CellModel):
        refuse_overwrite(path, [subject])
    content = _sections(subject if isinstance(subject, Analysis) else model, logs)
    if compared is not None and not isinstance(compared, Mapping):
        raise Eis2modError('compared must hold scores by model, as in {"tuned": scores}.')
    if others := {str(name): checked_scores(each) for name, each in (compared or {}).items()}:
        for name, each in others.items():
            if [score.source for score in each] != [score.source for score in logs]:
                raise Eis2modError(
                    f"The scores of '{name}' are not of the same logs as `scores`. Validate "
                    "every model on the same logs, in the same order."
                )
        content.insert(1, comparison(logs, others))
    return write_page(path, "Cell model report", model.name, content)


def _sections(subject: Subject, scores: list[Score]) -> list[Section]:
    model, findings = model_of(subject), all_findings(subject, scores)
    fitted = fitted_logs(subject)
    logs_c = [log_group_c(score) for score in scores]
    discharges = discharges_of(subject, logs_c)
    content = [sections.circuit(model), values(model, discharges)]
    if scores:
        content.append(sections.validation(model, scores))
    if fitted:
        content.append(sections.fitted_logs(fitted))
    if isinstance(subject, Analysis) and subject.evidence.spectra:
        content.append(sections.spectra(subject))
    if isinstance(subject, Analysis) and subject.evidence.points:
        content.append(sections.relaxation_times(subject))
    content.append(sections.parameters(subject, logs_c))
    content.append(sections.open_circuit_voltage(subject, logs_c, discharges))
    if model.thermal:
        content.append(heat(model, model.thermal, scores))
    content.append(sections.record(model, [each for each in findings if not each.note.warning]))
    warnings = [each for each in findings if each.note.warning]
    return [
        verdict(subject, fitted, scores, warnings, first_figures(content)),
        basis(subject, fitted, scores),
        *content,
    ]
