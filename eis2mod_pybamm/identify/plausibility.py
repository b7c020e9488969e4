"""A finished model against the data that it came from."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.identify.runs import Run, replayed, timed_rmse_v
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.spectra.points import rms_percent

SPECTRA_MISSED = "The model misses the spectra"
POOR_SPECTRUM_PERCENT = 10.0
_POOR_CYCLE_SHARE = 0.03  # of the voltage window
_MOST_NAMED = 4
_NARROW_SOC_SPAN = 0.3
_SUSPECT_RATIO = 2.5
_IMPOSSIBLE_RATIO = 20.0
_NEGLIGIBLE_DROP_V = 1e-3  # at 1C


def spectrum_residuals(model: CellModel, spectra: Sequence[CheckedSpectrum]) -> list[float | None]:
    """The RMS of |measured - model| / |measured| in percent; None for a dropped spectrum."""
    residuals: list[float | None] = []
    for each in spectra:
        if each.result is None or not each.is_used:
            residuals.append(None)
            continue
        frequency, measured = each.result.without_inductance()
        modelled = model.impedance(frequency, each.soc, each.temperature_c)
        residuals.append(rms_percent((measured - modelled) / np.abs(measured)))
    return residuals


def plausibility_notes(
    model: CellModel, evidence: Evidence, residuals: Sequence[float | None]
) -> list[Note]:
    known = [
        (value, each)
        for value, each in zip(residuals, evidence.spectra, strict=True)
        if value is not None
    ]
    if not known:
        return _coverage_notes(model)
    worst, where = max(known, key=lambda pair: pair[0])
    median = np.median([value for value, _ in known])
    message = (
        f"{SPECTRA_MISSED} by {median:.1f} % RMS in the median, and by {worst:.1f} % "
        f"at most ({where.spectrum.source})."
    )
    is_poor = worst > POOR_SPECTRUM_PERCENT
    advice = "Check that spectrum's SoC and temperature, and its Nyquist plot in the report."
    if (poor := sum(value > POOR_SPECTRUM_PERCENT for value, _ in known)) > 1:
        message += f" It misses {poor} of {len(known)} by over {POOR_SPECTRUM_PERCENT:g} %."
        advice = "The report lists them, each with its SoC and temperature. Check those."
    notes = [Note(message, advice if is_poor else "", is_poor, topic="fit")]
    return [*notes, *_coverage_notes(model), *_scale_notes(model, evidence)]


def slow_cycle_notes(model: CellModel, runs: Sequence[Run]) -> list[Note]:
    errors_mv = [1e3 * timed_rmse_v(replayed(model, run)) for run in runs]
    limit_mv = 1e3 * _POOR_CYCLE_SHARE * (model.voltage_max_v - model.voltage_min_v)
    notes = []
    for run, error_mv in zip(runs, errors_mv, strict=True):
        is_poor = error_mv > limit_mv
        worst_mv = max(each for each in errors_mv if (each > limit_mv) == is_poor)
        message = f"The model misses {run.source} by {error_mv:.1f} mV RMS over time."
        advice = "Check its temperature, and that all files are from one type of cell."
        gist = f"The model misses {{count}} slow cycles by up to {worst_mv:.1f} mV RMS over time."
        notes.append(Note(message, advice if is_poor else "", is_poor, gist, "fit"))
    return notes


def log_notes(model: CellModel, runs: Sequence[Run]) -> list[Note]:
    """Like findings make one line, and each poor log has its own."""
    if not runs:
        return []
    errors_v = [timed_rmse_v(replayed(model, run)) for run in runs]
    ah = [model.capacity_ah * run.capacity_scale for run in runs]
    message = (
        f"The model misses its {len(runs)} log(s) by {1e3 * np.median(errors_v):.1f} mV RMS over "
        f"time in the median, each with a capacity of its own ({min(ah):.4g} to {max(ah):.4g} Ah)."
    )
    notes = [Note(message, "They were fitted: validate on other logs.")]
    if found := [f"{run.source} {run.soc0:.3f}" for run in runs if not run.knows_soc0]:
        if len(found) > _MOST_NAMED:
            found[_MOST_NAMED:] = [f"and {len(found) - _MOST_NAMED} more, which the report lists"]
        notes.append(Note(f"Fitted the first SoC: {', '.join(found)}.", "soc0 overrides this."))
    for run, error_v in zip(runs, errors_v, strict=True):
        if error_v > _POOR_CYCLE_SHARE * (model.voltage_max_v - model.voltage_min_v):
            message = f"The model misses {run.source} by {1e3 * error_v:.0f} mV RMS over time."
            advice = "Check its soc0 and temperature, and that it is of the same type of cell."
            gist = "The model misses {count} logs widely."
            notes.append(Note(message, advice, warning=True, gist=gist))
    return notes


def _coverage_notes(model: CellModel) -> list[Note]:
    notes = []
    if len(model.measured) == 1:
        change = "change with temperature as is typical, not as measured"
        message = (
            f"All spectra and logs are from {model.measured[0].temperature_c:g} C, so resistances "
            f"{change if np.ptp(model.r0_ohm, axis=1).any() else 'do not change with temperature'}."
        )
        notes.append(
            Note(message, "Add spectra or pulses at other temperatures to use the model there.")
        )
    if max(each.soc_max - each.soc_min for each in model.measured) < _NARROW_SOC_SPAN:
        message = "The spectra and logs cover little of the SoC range; elsewhere values are held."
        notes.append(Note(message, "Measure near empty and near full.", warning=True))
    return notes


def _scale_notes(model: CellModel, evidence: Evidence) -> list[Note]:
    """Milliohms read as ohms pass every other check, but the slow cycle contradicts them."""
    linear = [b for b in model.branches if b.process != "diffusion" and b.kinetic_n is None]
    celsius = model.measured[-1].temperature_c
    every_ohm = model.r0_ohm + sum(branch.resistance_ohm for branch in model.branches)
    drop_v = model.capacity_ah * model.lookup(every_ohm, 0.5, celsius)
    advice = "Check the unit of the impedance, and that all files are from one type of cell."
    if drop_v < _NEGLIGIBLE_DROP_V:
        message = f"The spectra give a loss of only {1e3 * drop_v:.2g} mV at 1C."
        return [Note(message, advice, warning=True)]
    curves = min(evidence.curves, key=lambda each: abs(each.temperature_c - celsius))
    table = model.r0_ohm + sum(branch.resistance_ohm for branch in linear)
    ohm = float(model.lookup(table, 0.5, curves.temperature_c))
    if len(curves.traces) == 2:
        discharge, charge = curves.traces
        allowed_ohm = max(2 * curves.half_gap_v, 0.002) / (discharge.current_a - charge.current_a)
    else:
        allowed_ohm = (model.voltage_max_v - model.voltage_min_v) / model.capacity_ah / 2
    message = (
        f"The spectra give at least {ohm:.3g} ohm, but the OCV data leave room for about "
        f"{allowed_ohm:.3g} ohm."
    )
    if ohm > _IMPOSSIBLE_RATIO * allowed_ohm:
        raise Eis2modError(f"{message} {advice}")
    return [Note(message, advice, warning=True)] if ohm > _SUSPECT_RATIO * allowed_ohm else []
