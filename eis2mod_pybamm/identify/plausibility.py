"""A finished model against the data that it came from."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import CheckedSpectrum
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.numeric import after_loads
from eis2mod_pybamm.model.parts import Leads
from eis2mod_pybamm.spectra.points import rms_percent

SPECTRA_MISSED = "The model misses the spectra"
POOR_SPECTRUM_PERCENT = 10.0
# Near empty and full, a point of SoC changes a spectrum by tens of per cent, and so do like cells.
_NEAR_AN_END_SOC, _POOR_AT_AN_END_PERCENT = (0.06, 0.99), 50.0
_FAR_FROM_NOMINAL = 0.25  # the sound measured cells have 84 to 105 %
_GENTLE_PULSE = 0.1, 10.0  # C-rate and seconds
_LEAST_FALL_PER_K = 0.001  # in ln R. The sound measured cells have 0.005 or more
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
        modelled += model.provenance.leads.potentiostat_ohm
        residuals.append(rms_percent((measured - modelled) / np.abs(measured)))
    return residuals


def is_poor(percent: float, soc: float) -> bool:
    is_inside = _NEAR_AN_END_SOC[0] < soc < _NEAR_AN_END_SOC[1]
    return percent > (POOR_SPECTRUM_PERCENT if is_inside else _POOR_AT_AN_END_PERCENT)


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
    is_bad = any(is_poor(value, each.soc) for value, each in known)
    advice = "Check that spectrum's SoC and temperature, and its Nyquist plot in the report."
    if (poor := sum(value > POOR_SPECTRUM_PERCENT for value, _ in known)) > 1:
        message += f" It misses {poor} of {len(known)} by over {POOR_SPECTRUM_PERCENT:g} %."
        advice = "The report lists them, each with its SoC and temperature. Check those."
    notes = [Note(message, advice if is_bad else "", is_bad, topic="fit")]
    return [*notes, *_coverage_notes(model), *_scale_notes(model, evidence)]


def start_notes(runs: Sequence[Run]) -> list[Note]:
    if not (found := [f"{run.source} {run.soc0:.3f}" for run in runs if not run.knows_soc0]):
        return []
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED:] = [f"and {len(found) - _MOST_NAMED} more, which the report lists"]
    return [Note(f"Fitted the first SoC: {', '.join(found)}.", "soc0 overrides this.")]


def cell_notes(model: CellModel, tests: Mapping[str, float]) -> list[Note]:
    """What no real cell does. `tests` has the temperature of each spectrum and log, by name."""
    notes = []
    if abs((share := model.capacity_ah / model.nominal_capacity_ah) - 1) > _FAR_FROM_NOMINAL:
        message = (
            f"The capacity is {model.capacity_ah:.4g} Ah, which is {share:.0%} of the nominal "
            f"{model.nominal_capacity_ah:g} Ah."
        )
        advice = (
            "Unless the cell is that aged, check that figure and the units of time and current."
        )
        notes.append(Note(message, advice, warning=True))

    def named(celsius: float) -> str:
        nearest = min(tests, key=lambda name: abs(tests[name] - celsius), default="")
        is_near = nearest and abs(tests[nearest] - celsius) <= typical("same_test_k")
        return f"{celsius:.3g} C" + (f" ({nearest})" if is_near else "")

    for cold, warm in pairwise(model.measured):
        soc = np.linspace(max(cold.soc_min, warm.soc_min), min(cold.soc_max, warm.soc_max), 11)
        celsius = np.array([[cold.temperature_c], [warm.temperature_c]])
        loaded = after_loads(model, model.description, soc, celsius, _GENTLE_PULSE)
        loss_v = np.median(loaded(sum(model.description.quick_and_slow_loss)), axis=1)
        cold_ohm, warm_ohm = loss_v / (_GENTLE_PULSE[0] * model.capacity_ah)
        if np.log(cold_ohm / warm_ohm) < _LEAST_FALL_PER_K * np.ptp(celsius):
            message = (
                f"The resistance does not fall with temperature: it is {1e3 * cold_ohm:.3g} mOhm "
                f"at {named(cold.temperature_c)} and {1e3 * warm_ohm:.3g} at "
                f"{named(warm.temperature_c)}."
            )
            advice = "Those tests contradict each other. Check their temperatures and contacts."
            notes.append(Note(message, advice, warning=True))
    return notes


def leads_notes(leads: Leads) -> list[Note]:
    if not (ohm := leads.cycler_ohm or leads.potentiostat_ohm):
        return []
    more, less = ("logs", "spectra") if leads.cycler_ohm else ("spectra", "logs")
    message = (
        f"The {more} show {1e3 * ohm:.3g} mOhm more in series than the {less}. That was taken for "
        f"the {'cycler' if leads.cycler_ohm else 'potentiostat'}'s leads, and kept out of the cell."
    )
    advice = "An aged cell can look the same."
    if leads.cycler_ohm:
        advice += f" Score that cycler's logs with leads_ohm = {ohm:g} (--leads)."
    return [Note(message, advice, warning=True)]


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
