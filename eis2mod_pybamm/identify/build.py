"""`build`: from a campaign to a cell model, as in figure 1 of the paper."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note, checked_choice
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.data.campaign import Campaign
from eis2mod_pybamm.identify.circuit import Circuit, Evidence
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.identify.labels import label_tracks
from eis2mod_pybamm.identify.ocv import ocv_table, slow_curves
from eis2mod_pybamm.identify.operating_points import OperatingPoint, check_spectra, operating_points
from eis2mod_pybamm.identify.outliers import contradicting
from eis2mod_pybamm.identify.paper import paper_circuit
from eis2mod_pybamm.identify.plausibility import (
    plausibility_notes,
    slow_cycle_notes,
    spectrum_residuals,
)
from eis2mod_pybamm.identify.refined import refined_circuit
from eis2mod_pybamm.identify.tracking import track_peaks
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Branch, Depletion, MeasuredRange, Provenance
from eis2mod_pybamm.readers.campaign import read_campaign
from eis2mod_pybamm.spectra.distribution import Regularisation

Method = Literal["refined", "paper"]

_Part = TypeVar("_Part", Branch, Depletion)

_LAMBDA_RULES: dict[str, Regularisation] = {"refined": "evidence", "paper": "l-curve"}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A model with the steps that led to it, to pass to the report and the plots.

    Only `model` is part of the public interface.
    """

    model: CellModel
    residuals_percent: Sequence[float | None]  # of each spectrum against the model, if used
    evidence: Evidence
    circuit: Circuit


def build(
    campaign: PathLike | Campaign, method: Method = "refined", *, progress: bool = False
) -> CellModel:
    """Identify a cell model from a `campaign.toml` or a `Campaign`.

    Every guess, trimmed spectrum and warning is in `model.provenance.notes`.
    """
    return analyse(campaign, method, progress=progress).model


def analyse(
    campaign: PathLike | Campaign, method: Method = "refined", *, progress: bool = False
) -> Analysis:
    """`build`, keeping the analysis for a report."""
    checked_choice(method, _LAMBDA_RULES, f"Unknown method '{method}'")
    campaign = campaign if isinstance(campaign, Campaign) else read_campaign(campaign)
    _check(campaign)
    rule = campaign.circuit.regularisation or _LAMBDA_RULES[method]
    with one_blas_thread():
        evidence, notes = _gather_evidence(campaign, method, rule, progress)
        is_paper = method == "paper"
        circuit = paper_circuit(evidence) if is_paper else refined_circuit(evidence, progress)
    notes += circuit.notes
    model = _assemble(evidence, circuit)
    if not is_paper:
        notes += slow_cycle_notes(model, circuit.runs)
    residuals = spectrum_residuals(model, evidence.spectra)
    notes += plausibility_notes(model, evidence, residuals)
    settings = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in asdict(campaign.circuit).items()
    }
    settings["regularisation"] = rule
    provenance = Provenance(method, campaign.inputs, settings, (*campaign.notes, *notes))
    return Analysis(model.replace(provenance=provenance), residuals, evidence, circuit)


def _check(campaign: Campaign) -> None:
    positive_number(campaign.nominal_capacity_ah, "nominal_capacity_ah")
    low = finite_number(campaign.voltage_min_v, "voltage_min_v", low=0.0)
    if finite_number(campaign.voltage_max_v, "voltage_max_v") <= low:
        raise Eis2modError("voltage_max_v must be above voltage_min_v.")
    if not campaign.ocv:
        raise Eis2modError("The campaign has no slow cycle or OCV table. Add one under [[ocv]].")
    for key in ("regularisation", "kinetic_n", "hysteresis_gamma", "max_residual_percent"):
        if (value := getattr(campaign.circuit, key)) is not None:
            positive_number(value, key)


def _gather_evidence(
    campaign: Campaign, method: Method, rule: Regularisation, progress: bool
) -> tuple[Evidence, list[Note]]:
    settings = campaign.circuit
    capacity_ah, curves, ocv_notes = slow_curves(campaign)

    def ocv_at(celsius: float) -> Floats:
        return ocv_table(curves, campaign, np.array([celsius]))[:, 0]

    spectra, check_notes = check_spectra(campaign, capacity_ah, cache(ocv_at), rule, progress)
    points, repeat_notes = operating_points(spectra, rule, check_notes)
    if method == "refined":
        left_out = contradicting(points)
        points = [point for point in points if point not in left_out]
        doubted = [member for point in left_out for member in point.members]
        spectra = [replace(each, is_outlier=each in doubted) for each in spectra]
        repeat_notes += left_out.values()
    capacitance_f = 3600 * capacity_ah / (campaign.voltage_max_v - campaign.voltage_min_v)
    count = len(settings.labels) if settings.peaks is None and settings.labels else settings.peaks
    tracks = track_peaks(points, capacitance_f, count)
    labels = label_tracks(points, tracks, settings.labels)
    notes = [*ocv_notes, *check_notes, *repeat_notes]
    if settings.labels is None:
        message = f"Tracked {len(labels)} peak(s) besides diffusion: {', '.join(labels)}."
        notes.append(Note(message, "peaks and labels under [circuit] override this."))
    return Evidence(campaign, capacity_ah, curves, spectra, points, tracks, labels), notes


def _assemble(evidence: Evidence, circuit: Circuit) -> CellModel:
    campaign, grid = evidence.campaign, circuit.temperature_c
    measured_c, empty, full = np.transpose(
        [(each.temperature_c, each.empty_soc, each.full_soc) for each in evidence.curves]
    )
    return CellModel(
        name=campaign.name,
        capacity_ah=float(f"{evidence.capacity_ah:.6g}"),
        nominal_capacity_ah=campaign.nominal_capacity_ah,
        voltage_min_v=campaign.voltage_min_v,
        voltage_max_v=campaign.voltage_max_v,
        soc=circuit.soc,
        temperature_c=grid,
        ocv_v=circuit.ocv_v.round(6),
        r0_ohm=rounded(circuit.r0_ohm),
        branches=tuple(
            _rounded(branch, "resistance_ohm", "tau_s", "kinetic_n") for branch in circuit.branches
        ),
        hysteresis_v=circuit.hysteresis_v.round(6),
        hysteresis_gamma=circuit.hysteresis_gamma,
        entropic_v_per_k=rounded(circuit.entropic_v_per_k),
        empty_soc=np.interp(grid, measured_c, empty).round(5),
        full_soc=np.interp(grid, measured_c, full).round(5),
        thermal=campaign.thermal,
        measured=_measured_ranges(evidence.points),
        depletion=circuit.depletion
        and _rounded(circuit.depletion, *Depletion.TABLES, "knee_exponent"),
    )


def _rounded(part: _Part, *keys: str) -> _Part:
    """With fewer digits in these fields, which keeps the model file readable."""
    present = {key: value for key in keys if (value := getattr(part, key)) is not None}
    changes: dict[str, Any] = {key: rounded(np.asarray(value)) for key, value in present.items()}
    return replace(part, **changes)


def _measured_ranges(points: Sequence[OperatingPoint]) -> tuple[MeasuredRange, ...]:
    ranges = []
    for celsius in sorted({point.temperature_c for point in points}):
        here = [point for point in points if point.temperature_c == celsius]
        soc = [round(point.soc, 4) for point in here]
        hertz = rounded(np.concatenate([point.result.without_inductance()[0] for point in here]))
        ranges.append(
            MeasuredRange(celsius, min(soc), max(soc), float(hertz.min()), float(hertz.max()))
        )
    return tuple(ranges)
