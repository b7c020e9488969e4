"""The refined method: one fit of the whole model to the spectra and the slow cycles."""

from collections.abc import Callable, Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.identify.circuit import Circuit, Evidence
from eis2mod_pybamm.identify.fit.logs import Logs
from eis2mod_pybamm.identify.fit.ocv_tables import GivenOcv
from eis2mod_pybamm.identify.fit.parameters import Parameters, Structure
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import MAX_ITERATIONS, Guess, Misfit, Unknowns, solve
from eis2mod_pybamm.identify.fit.spectra import Peaks, Spectra
from eis2mod_pybamm.identify.grid import MID_SOC, SOC, temperature_grid
from eis2mod_pybamm.model.cell import CellModel

_EXTENSION_K = 15.0
_ROUGHLY, _CLOSELY = 40.0, 0.7  # in chi-squared
_PAST_THE_ARCS = 16.0  # times the slowest arc's tau

_Kind = Callable[[Candidate, Guess], list[Misfit]]


def refined_circuit(evidence: Evidence, progress: bool) -> Circuit:
    """Fit roughly with every optional part, then closely with those that are large enough."""
    settings = evidence.campaign.circuit
    grid = temperature_grid(evidence.temperatures_c, extension_k=_EXTENSION_K, refine=True)
    unknowns, runs = Unknowns(), evidence.runs()
    parameters, peaks = Parameters(unknowns, evidence, grid), Peaks(evidence)
    kinds: list[_Kind] = [peaks, Spectra(unknowns, evidence)]
    kinds += [GivenOcv(each) for each in evidence.curves if not each.traces[0].current_a]
    if runs:
        at_an_end = [
            run for run in runs if run.temperature_c == evidence.widest_curves.temperature_c
        ]
        logs = Logs(
            unknowns,
            runs,
            evidence.capacity_ah,
            parameters.rest.start_v,
            anchor=max(at_an_end, key=lambda run: run.soc0, default=None),
            fits_gain=settings.close_charge_balance is not False,
        )
        kinds.append(logs)
    has_gap = any(len(each.traces) == 2 for each in evidence.curves)
    if settings.hysteresis and not has_gap:
        raise Eis2modError("hysteresis = true needs a slow cycle with both branches.")

    with progress_bar(MAX_ITERATIONS, "fitting", show=progress) as bar:

        def fit(
            structure: Structure, used: Sequence[_Kind], start: Floats, tolerance: float
        ) -> tuple[Floats, CellModel]:
            template = parameters.template(structure)

            def problem(guess: Guess) -> list[Misfit]:
                cell = parameters.candidate(template, structure, guess)
                return [misfit for kind in used for misfit in kind(cell, guess)]

            bar.reset()
            vector = solve(problem, start, tolerance, bar.update)
            return vector, parameters.candidate(template, structure, Guess(vector)).as_model()

        whole = Structure(not (settings.peaks or settings.labels), has_gap)
        vector, model = fit(whole, [peaks], np.zeros(unknowns.count), _ROUGHLY)
        vector, model = fit(whole, kinds, vector, _ROUGHLY)
        needed = _needed(model, whole, evidence)
        vector, model = fit(needed, kinds, vector, _CLOSELY)

    # Switching the hysteresis off only drops it: its part of the gap is still no resistance.
    keeps_hysteresis = needed.has_hysteresis and settings.hysteresis is not False
    return Circuit(
        soc=model.soc,
        temperature_c=grid,
        ocv_v=model.ocv_v,
        r0_ohm=model.r0_ohm,
        branches=model.branches,
        point_r0_ohm=evidence.r0_ohm,
        point_resistance_ohm=evidence.tracks.resistance_ohm,
        entropic_v_per_k=model.entropic_v_per_k,
        runs=logs.fitted_runs(Guess(vector)) if runs else (),
        hysteresis_v=model.hysteresis_v if keeps_hysteresis else np.zeros(()),
        hysteresis_gamma=float(f"{model.hysteresis_gamma:.5g}") if keeps_hysteresis else 0.0,
        depletion=model.depletion,
        notes=(*_findings(model, needed, evidence, has_gap), *_gaps_in_the_evidence(evidence)),
    )


def _needed(model: CellModel, whole: Structure, evidence: Evidence) -> Structure:
    """The knee's exponent is fitted only where there is surely no hysteresis.

    Both show in how a charge leaves the knee, and a slow cycle cannot tell them apart.
    """
    has_flank = whole.has_flank
    if has_flank:
        soc, celsius = np.transpose([(p.soc, p.temperature_c) for p in evidence.points])
        arcs = model.branches[: len(evidence.labels) + 1]
        ohm = np.array([model.lookup(arc.resistance_ohm, soc, celsius) for arc in arcs])
        has_flank = np.sort(ohm[-1] / ohm.sum(axis=0))[-2] > typical("least_flank")
    gaps_v = [each.half_gap_v for each in evidence.curves if len(each.traces) == 2]
    is_large = _hysteresis_v(model) > typical("least_hysteresis") * min(gaps_v, default=np.inf)
    has_hysteresis = is_large or bool(evidence.campaign.circuit.hysteresis)
    return Structure(has_flank, has_hysteresis, whole.has_hysteresis and not is_large)


def _hysteresis_v(model: CellModel) -> float:
    return float(np.median(np.interp(SOC[MID_SOC], model.soc, model.hysteresis_v[:, 0])))


def _findings(
    model: CellModel, structure: Structure, evidence: Evidence, has_gap: bool
) -> list[Note]:
    notes = []
    if structure.has_flank:
        notes.append(Note("The slowest arc is broad in places, so it has a second branch."))
    if evidence.campaign.entropic is None and model.entropic_v_per_k.any():
        message = "dOCV/dT is a rough fit to the slow cycles, drawn towards zero."
        notes.append(Note(message, "A measured table under [thermal] overrides this."))
    if not has_gap:
        message = (
            "Without both branches of a slow cycle, hysteresis and slow diffusion are unknown."
        )
        return [*notes, Note(message, "Add a slow charge and discharge under [[ocv]].")]
    found = "no hysteresis"
    if structure.has_hysteresis:
        found = f"a hysteresis of +/-{1e3 * _hysteresis_v(model):.1f} mV at medium SoC"
        found += ", which is switched off" if evidence.campaign.circuit.hysteresis is False else ""
    advice = "hysteresis and hysteresis_gamma under [circuit] override this."
    return [*notes, Note(f"The fit finds {found}.", advice)]


def _gaps_in_the_evidence(evidence: Evidence) -> list[Note]:
    notes = []
    slowest_s = [1 / (2 * np.pi * p.result.without_inductance()[0][-1]) for p in evidence.points]
    if (slowest_s < _PAST_THE_ARCS * evidence.tracks.tau_s[:, -1]).all():
        message = "No spectrum reaches well past its last arc, so diffusion is mostly a guess."
        notes.append(Note(message, "Measure down to 10 mHz or lower.", warning=True))
    warmest = evidence.curves[-1]
    coldest_c = min(point.temperature_c for point in evidence.points)
    if warmest.traces[0].current_a and warmest.temperature_c < coldest_c - _EXTENSION_K:
        message = (
            "The slow cycle is colder than every spectrum by far, so how its gap splits into "
            "resistance and hysteresis is a guess."
        )
        notes.append(Note(message, "Add spectra at its temperature.", warning=True))
    return notes
