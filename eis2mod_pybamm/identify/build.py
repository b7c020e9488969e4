"""`build`: from a campaign to a cell model, as in figure 1 of the paper."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal

from eis2mod_pybamm._arrays import finite_number, non_negative_number, positive_number
from eis2mod_pybamm._digest import digest
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.data.campaign import Campaign
from eis2mod_pybamm.identify.contradictions import order_notes, twin_notes
from eis2mod_pybamm.identify.evidence import Evidence, Identified
from eis2mod_pybamm.identify.gathering import gather_evidence
from eis2mod_pybamm.identify.measured_range import measured_ranges
from eis2mod_pybamm.identify.misses import miss_notes, saved_misses
from eis2mod_pybamm.identify.paper import paper_circuit
from eis2mod_pybamm.identify.plausibility import (
    cell_notes,
    leads_notes,
    plausibility_notes,
    spectrum_residuals,
    start_notes,
)
from eis2mod_pybamm.identify.refined import refined_circuit
from eis2mod_pybamm.identify.rounding import tidied
from eis2mod_pybamm.identify.thermal_fit import campaign_thermal, with_heat
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Provenance
from eis2mod_pybamm.readers.campaign import read_campaign
from eis2mod_pybamm.spectra.distribution import Regularisation

Method = Literal["refined", "paper"]


_LAMBDA_RULES: dict[str, Regularisation] = {"refined": "evidence", "paper": "l-curve"}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A model with the steps that led to it, to pass to the report and the plots.

    Only `model` is part of the public interface.

    Attributes
    ----------
    model
        The model, as `build` returns it.
    residuals_percent
        The misfit of each spectrum against the model, or None for one that was not used.
    evidence
        The checked spectra, slow cycles and logs.
    circuit
        What the method found, with each log as it was fitted.
    """

    model: CellModel
    residuals_percent: Sequence[float | None]
    evidence: Evidence
    circuit: Identified


def build(
    campaign: PathLike | Campaign, method: Method = "refined", *, progress: bool = False
) -> CellModel:
    """Identify a cell model from a campaign's spectra, slow cycles and logs.

    Parameters
    ----------
    campaign
        A campaign.toml, the folder that holds it, or a `Campaign`.
    method
        "refined" fits the model to all the evidence at once, and gives it an error band. "paper"
        follows the paper, so it needs spectra and a slow cycle or an OCV table, and uses no logs.
    progress
        Whether to show a progress bar on a terminal.

    Returns
    -------
    CellModel
        Every guess, trimmed spectrum and warning is in its `provenance.notes`. The warnings are
        also given as `Eis2modWarning`.
    """
    return analyse(campaign, method, progress=progress).model


def analyse(
    campaign: PathLike | Campaign, method: Method = "refined", *, progress: bool = False
) -> Analysis:
    """Do what `build` does, and keep the steps for a report.

    Parameters
    ----------
    campaign
        A campaign.toml, the folder that holds it, or a `Campaign`.
    method
        "refined" fits the model to all the evidence at once, and gives it an error band. "paper"
        follows the paper, so it needs spectra and a slow cycle or an OCV table, and uses no logs.
    progress
        Whether to show a progress bar on a terminal.

    Returns
    -------
    Analysis
        For `write_report` and the plots. Its `model` is what `build` returns.
    """
    checked_choice(method, _LAMBDA_RULES, f"Unknown method '{method}'")
    campaign = campaign if isinstance(campaign, Campaign) else read_campaign(campaign)
    _check(campaign, method)
    rule = campaign.circuit.regularisation or _LAMBDA_RULES[method]
    is_paper = method == "paper"
    with one_blas_thread():
        evidence, notes = gather_evidence(campaign, is_paper, rule, progress)
        circuit = paper_circuit(evidence) if is_paper else refined_circuit(evidence, progress)
        origin = Provenance(
            method, leads=circuit.leads, has_stated_entropic=campaign.entropic is not None
        )
        measured = measured_ranges(evidence, circuit)
        model = tidied(circuit.model).replace(measured=measured, provenance=origin)
        model, found = _with_thermal_values(model, evidence, circuit)
    notes += [*circuit.notes, *found]
    residuals = spectrum_residuals(model, evidence.spectra)
    notes += [*twin_notes(campaign.spectra), *plausibility_notes(model, evidence, residuals)]
    tests = {point.source: point.temperature_c for point in evidence.points}
    notes += cell_notes(model, tests | {run.source: run.temperature_c for run in circuit.logs})
    if not is_paper:
        misses = saved_misses(model, [*circuit.runs, *circuit.logs])
        notes += miss_notes(misses, "the spectra" if evidence.points else "")
        notes += [*order_notes(misses), *start_notes(circuit.logs), *leads_notes(circuit.leads)]
    settings = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in asdict(campaign.circuit).items()
    }
    settings["regularisation"] = rule
    notes = [*campaign.notes, *notes]
    warn_of(digest(notes))
    provenance = replace(
        model.provenance, inputs=campaign.inputs, settings=settings, notes=tuple(notes)
    )
    return Analysis(model.replace(provenance=provenance), residuals, evidence, circuit)


def _with_thermal_values(
    model: CellModel, evidence: Evidence, circuit: Identified
) -> tuple[CellModel, list[Note]]:
    """The finished OCV gives a better heat than the rough one, so the fit is made again."""
    heat = rough = circuit.heat
    if heat is None or heat.rigs or evidence.thermal_logs:
        heat = campaign_thermal(evidence, model, [*circuit.logs, *evidence.thermal_logs])
    if rough and rough.entropic and not evidence.thermal_logs:
        heat = replace(heat, entropic=None)  # the model has it, and its OCV agrees
    model, notes = with_heat(model, heat)
    if not (heat.rigs or evidence.campaign.entropic) and model.entropic_v_per_k.any():
        message = "dOCV/dT is a rough fit to the rest voltages and slow cycles, drawn towards zero."
        notes.append(
            Note(message, "A measured table under [thermal] overrides this.", topic="heat")
        )
    return model, notes


def _check(campaign: Campaign, method: Method) -> None:
    positive_number(campaign.nominal_capacity_ah, "nominal_capacity_ah")
    low = non_negative_number(campaign.voltage_min_v, "voltage_min_v")
    if finite_number(campaign.voltage_max_v, "voltage_max_v") <= low:
        raise Eis2modError("voltage_max_v must be above voltage_min_v.")
    if method == "paper" and campaign.has_voltage_logs and not (campaign.ocv and campaign.spectra):
        raise Eis2modError(
            "The paper's method needs spectra and a slow cycle, and uses no logs. Leave the "
            "method at its default."
        )
    if not (campaign.ocv or campaign.has_voltage_logs):
        raise Eis2modError(
            "The campaign has no slow cycle or OCV table. Add one under [[ocv]], or a pulse test "
            "from full to empty under [[log]]."
        )
    for key in ("regularisation", "kinetic_n", "hysteresis_gamma", "max_residual_percent"):
        if (value := getattr(campaign.circuit, key)) is not None:
            positive_number(value, key)
