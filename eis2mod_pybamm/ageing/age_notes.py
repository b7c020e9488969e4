"""What `age` says of its result: what changed, and where that is uncertain."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.identify.contradictions import twin_notes
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.identify.plausibility import (
    POOR_SPECTRUM_PERCENT,
    cell_notes,
    spectrum_residuals,
)
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import range_excursion

# Of a spectrum's size to the fresh model's. The M50 reaches 1.3 at 80 % SoH.
_POSSIBLE_RATIOS = 0.2, 20.0
_LEAST_LIKELY_RATIO = 0.8
_ENOUGH_SOC_SPAN = 0.3
_FELT_LOSS = 0.03  # of the capacity: lost as lithium, it moves the OCV by about 15 mV


def refuse_another_cell(fresh: CellModel, points: Sequence[OperatingPoint]) -> None:
    for point in points:
        if not _POSSIBLE_RATIOS[0] < (ratio := _ratio(fresh, point)) < _POSSIBLE_RATIOS[1]:
            raise Eis2modError(
                f"{point.source} is {ratio:.3g} times the fresh model's impedance, which is no "
                "ageing. Check its unit and temperature, and that it is the same type of cell."
            )


def has_left_its_spectra(model: CellModel) -> bool:
    return bool({"paper", "calibrated", "reduced"} & set(model.provenance.method.split(", ")))


def findings(fresh: CellModel, aged: CellModel, points: Sequence[OperatingPoint]) -> list[Note]:
    soc, celsius = np.transpose([(point.soc, point.temperature_c) for point in points])
    tests = {point.source: point.temperature_c for point in points}
    notes = [_changes(fresh, aged, soc, celsius), _misfit(aged, points), *cell_notes(aged, tests)]
    notes += twin_notes([member.spectrum for point in points for member in point.members])
    if leads_ohm := fresh.provenance.leads.potentiostat_ohm:
        message = (
            f"The spectra were taken to have the fresh ones' {1e3 * leads_ohm:.3g} mOhm of leads."
        )
        notes.append(Note(message, "Measure with the same set-up."))
    if has_left_its_spectra(fresh):
        notes.append(
            Note(
                f"This model ({fresh.provenance.method}) does not follow its own spectra closely, "
                "and that difference now passes for ageing.",
                "Age the model that the default method builds, and then calibrate or reduce it.",
                warning=True,
            )
        )
    elif any(branch.process == "unresolved" for branch in fresh.branches):
        message = "The fresh model had no spectra, so its guess at the arcs passes for ageing."
        notes.append(Note(message, "Calibrate it on logs of the aged cell instead.", warning=True))
    if range_excursion(fresh.measured, soc, celsius):
        message = "Some spectra lie where the fresh cell was not measured, so its model may be off."
        notes.append(Note(message, "Repeat points of the fresh campaign.", warning=True))
    if np.median([_ratio(fresh, point) for point in points]) < _LEAST_LIKELY_RATIO:
        message = "The aged cell's impedance is well below the fresh one's."
        notes.append(Note(message, "Check the temperature, and which cell is which.", True))
    notes.append(_reach(soc, celsius))
    if 1 - aged.capacity_ah / fresh.capacity_ah > _FELT_LOSS:
        spectra = [member.spectrum for point in points for member in point.members]
        is_seen = any(
            each.rest_voltage_v is not None and (each.soc, each.discharged_ah) != (None, None)
            for each in spectra
        )
        basis = "the spectra's few rest voltages" if is_seen else "the fresh cell"
        message = f"The OCV's shape rests on {basis}. Lost lithium can move it by tens of mV."
        notes.append(Note(message, "Calibrate on a slow discharge of the aged cell.", not is_seen))
    return notes


def _reach(soc: Floats, celsius: Floats) -> Note:
    def span(values: Floats, form: str) -> str:
        return " to ".join(dict.fromkeys(f"{each:{form}}" for each in (values.min(), values.max())))

    message = f"The aged spectra cover SoC {span(soc, '.2f')} at {span(celsius, '.3g')} C."
    if np.ptp(soc) < _ENOUGH_SOC_SPAN and np.ptp(celsius) == 0:
        message += " That cannot tell a film from slower kinetics, which differ in the cold."
        return Note(message, "Add spectra at SoCs far apart, or in the cold.", warning=True)
    return Note(f"{message} Elsewhere the change is inferred, and the error band is wider.")


def _ratio(model: CellModel, point: OperatingPoint) -> float:
    """Of the sizes, over the slower half of the sweep, which holds the arcs."""
    frequency_hz, measured = point.result.without_inductance()
    modelled = model.impedance(frequency_hz, point.soc, point.temperature_c)
    return float(np.median(np.abs(measured / modelled)[frequency_hz.size // 2 :]))


def _changes(fresh: CellModel, aged: CellModel, soc: Floats, celsius: Floats) -> Note:
    def ohms(model: CellModel) -> dict[str, float]:
        tables = {"R0": model.r0_ohm}
        for branch in model.branches:
            title = "Diffusion" if branch.is_slow else branch.title
            tables[title] = tables.get(title, 0.0) + branch.resistance_ohm
        return {k: float(model.lookup(v, soc, celsius).mean()) for k, v in tables.items()}

    before, after = ohms(fresh), ohms(aged)
    factors = ", ".join(f"{title} x{after[title] / ohm:.2f}" for title, ohm in before.items())
    return Note(f"Ageing: capacity x{aged.capacity_ah / fresh.capacity_ah:.3f}, {factors}.")


def _misfit(aged: CellModel, points: Sequence[OperatingPoint]) -> Note:
    spectra = [member for point in points for member in point.members]
    percent = [each or 0.0 for each in spectrum_residuals(aged, spectra)]
    worst = spectra[int(np.argmax(percent))].spectrum.source
    message = f"The aged model misses its spectra by {max(percent):.1f} % RMS at most ({worst})."
    is_poor = max(percent) > POOR_SPECTRUM_PERCENT
    advice = "Check that spectrum's SoC and temperature. If a new arc has grown, build anew."
    return Note(message, advice if is_poor else "", is_poor)
