"""`age`: a whole model of the aged cell, from the fresh one's and a few spectra."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import OneOrEach, one_each, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.ageing.age_notes import findings, refuse_another_cell
from eis2mod_pybamm.ageing.changes import Changes
from eis2mod_pybamm.ageing.check_ups import CheckUp, Spectra, as_check_up, ocv_of, order_notes
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.identify.fit.corrections import covering
from eis2mod_pybamm.identify.fit.leads import constant
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns, covariance_root, solve
from eis2mod_pybamm.identify.fit.spectra import Spectra as SpectrumEvidence
from eis2mod_pybamm.identify.fit.uncertainty import OCV_TITLE, fitted_uncertainty
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.identify.operating_points import (
    OperatingPoint,
    check_spectra,
    operating_points,
)
from eis2mod_pybamm.identify.rounding import tidied
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.uncertainty import Uncertainty

_CAPACITY_SHARES = 0.3, 1.2
_SAME = {"soc": 0.05, "temperature_c": 4.0}
_TOLERANCE = 0.01  # in chi-squared; the fit is small, so care is cheap


def age(
    model: CellModel | PathLike,
    spectra: Spectra,
    capacity_ah: float | None = None,
    *,
    soc: OneOrEach = None,
    temperature_c: OneOrEach = None,
) -> CellModel:
    """Update a fresh cell's model from a few spectra of the aged cell, and its capacity.

    Parameters
    ----------
    model
        The fresh cell's, as `build` gave it, or the path of its file.
    spectra
        Spectra, their files, or a campaign, which needs nothing but `[[eis]]`. Three SoCs far
        apart, at one temperature, will do. Their rest voltages, beside an SoC, correct the OCV.
    capacity_ah
        The aged cell's, in Ah, from a discharge as slow as the fresh model's. Left out, a
        campaign's slow cycle gives it, or else the fresh one is kept with a warning.
    soc
        One value for all spectra or one each, in place of their own. It is a share of the aged
        capacity, from 0 to 1.
    temperature_c
        The same for their temperature, in °C.

    Returns
    -------
    CellModel
        With the fresh model's branches. `provenance.notes` says what changed.

    Notes
    -----
    This is the joint fit with the fresh model as its prior. R0, each arc and diffusion get a
    factor, which acts at every SoC and temperature. Slower kinetics multiply an arc, while a film
    adds the same resistance at every SoC. Spectra at several SoCs tell the two apart, which decides
    how the growth carries over to other temperatures.
    """
    fresh, check_up = as_model(model), as_check_up(spectra)
    if not check_up.spectra:
        raise Eis2modError("age needs spectra of the aged cell, not a model or logs alone.")
    capacity_ah, notes = _capacity(fresh, check_up, capacity_ah)
    given = _stated(_stated(check_up.spectra, "soc", soc), "temperature_c", temperature_c)
    if max(np.size(np.array(each, dtype=object)) for each in (soc, temperature_c)) > 1:
        notes += order_notes([each.source for each in given])
    if check_up.ocv_at:
        message = "The campaign's slow cycles and logs give only the capacity here."
        notes.append(Note(message, "`build` uses them whole, and so does `calibrate`."))
    limit, ocv_at = check_up.settings.max_residual_percent, check_up.ocv_at or ocv_of(fresh)
    checked, found = check_spectra(given, capacity_ah, ocv_at, "evidence", limit)
    points, averaged = operating_points(checked, "evidence", found, are_needed=False)
    if not points:
        raise Eis2modError(f"No spectrum is usable. {next(n for n in found[::-1] if n.warning)}")

    refuse_another_cell(fresh, points)
    aged = _fitted(fresh, capacity_ah, points)
    notes = [*check_up.notes, *notes, *found, *averaged, *findings(fresh, aged, points)]
    warn_of(notes)
    record = fresh.provenance.after("aged", notes, check_up.inputs)
    return aged.replace(name=f"{fresh.name}, aged", provenance=record)


def _stated(spectra: Sequence[Spectrum], key: str, value: OneOrEach) -> list[Spectrum]:
    values = one_each(value, key, len(spectra), "spectra")
    own = [found for each in spectra if (found := getattr(each, key)) is not None]
    if len(set(values)) == 1 and None not in values and own and np.ptp(own) > _SAME[key]:
        raise Eis2modError(
            f"{key} = {values[0]} would replace the spectra's own, which run from {min(own):g} to "
            f"{max(own):g}. Leave it out, or give one for each."
        )
    changes: list[dict[str, Any]] = [{} if each is None else {key: each} for each in values]
    return [replace(each, **change) for each, change in zip(spectra, changes, strict=True)]


def _capacity(fresh: CellModel, check_up: CheckUp, given: float | None) -> tuple[float, list[Note]]:
    if (capacity_ah := check_up.capacity_ah if given is None else given) is None:
        message = f"The aged capacity is unknown, so the fresh {fresh.capacity_ah:.4g} Ah is kept."
        return fresh.capacity_ah, [Note(message, "Give capacity_ah.", warning=True)]
    share = positive_number(capacity_ah, "capacity_ah") / fresh.capacity_ah
    if not _CAPACITY_SHARES[0] <= share <= _CAPACITY_SHARES[1]:
        raise Eis2modError(
            f"capacity_ah is {capacity_ah:g}, and the fresh model has {fresh.capacity_ah:.4g} Ah. "
            "Give the same cell's capacity in Ah, not in mAh or as a state of health."
        )
    return float(capacity_ah), []


@one_blas_thread()
def _fitted(fresh: CellModel, capacity_ah: float, points: Sequence[OperatingPoint]) -> CellModel:
    measured_c, unknowns = sorted({point.temperature_c for point in points}), Unknowns()
    changes = Changes(unknowns, covering(fresh, np.array(measured_c)), capacity_ah, points)
    spectra = SpectrumEvidence(unknowns, points, constant(fresh.provenance.leads.potentiostat_ohm))

    def misfits(guess: Guess, is_robust: bool = True) -> list[Misfit]:
        # Only rest voltages move the OCV: a spectrum's capacitance shows its slope too locally.
        cell = changes.with_fresh_ocv(guess)
        found = [spectra.of_impedance(cell, guess)]
        found += spectra.of_rests(changes.with_aged_ocv(cell, guess), guess)
        return found if is_robust else [Misfit(each.residual, each.weight) for each in found]

    vector = np.zeros(unknowns.count)
    for is_robust in (False, True):  # a robust start would take the ageing for outliers
        vector = solve(partial(misfits, is_robust=is_robust), vector, _TOLERANCE, lambda: None)
    aged = tidied(changes(Guess(vector)).as_model(), ocv_decimals=8)
    if fresh.uncertainty is None:
        return aged
    cell, root = changes(Guess(vector, True)), covariance_root(misfits, vector)
    return aged.replace(
        uncertainty=_added(fresh.uncertainty, fitted_uncertainty(cell, root, measured_c, []))
    )


def _added(fresh: Uncertainty, change: Uncertainty) -> Uncertainty:
    """The fresh model's variances plus those of the change.

    No log has loaded the aged cell, so it stays untested everywhere.
    """
    grid = np.meshgrid(change.soc, change.temperature_c, indexing="ij")
    before = dict(zip(Uncertainty.TABLES, np.moveaxis(fresh.left_open(*grid), -1, 0), strict=True))
    ocv_v, quick, slow = (
        rounded(np.hypot(before[key], getattr(change, key)), 2) for key in Uncertainty.TABLES[:3]
    )
    parts = {**fresh.parts} | {k: max(v, fresh.parts.get(k, v)) for k, v in change.parts.items()}
    if change.ocv_v.max() < fresh.floor_v:  # next to no capacity is lost, so nothing is assumed
        parts |= {k: v for k, v in fresh.parts.items() if k == OCV_TITLE}
    return replace(change, ocv_v=ocv_v, quick_share=quick, slow_share=slow, parts=parts)
