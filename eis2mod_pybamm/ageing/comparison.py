"""Check-ups of one cell side by side: the capacity, and each process's R and tau."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Complexes, Floats, OneOrEach, one_each, positive_number
from eis2mod_pybamm._errors import Eis2modError, Note, blaming, checked_choice
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.ageing.check_ups import CheckUp, Given, as_check_up
from eis2mod_pybamm.ageing.common_point import (
    Placed,
    Point,
    common_point,
    placed,
)
from eis2mod_pybamm.ageing.comparison_notes import comparison_notes
from eis2mod_pybamm.ageing.processes import Processes, of_model, of_spectrum
from eis2mod_pybamm.ageing.refitting import refit
from eis2mod_pybamm.ageing.table import Reading, as_table
from eis2mod_pybamm.identify.fit.priors import spread
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.spectra.points import MIN_DECADES, MIN_POINTS

CheckUps: TypeAlias = Iterable[Given] | Mapping[Any, Given]
Capacities: TypeAlias = OneOrEach | Mapping[Any, float]

_MODEL_HZ = np.logspace(4, -2, 61)
# The measured cells' resistance times capacity is 0.04 to 0.2 ohm Ah, over about 1.5 V. It only
# helps to tell arcs from diffusion, whose capacitances are decades apart.
_FARAD_OHMS = 3600 * 0.1 / 1.5
_MOST_RATIO = 20.0


@dataclass(frozen=True, eq=False)
class Comparison:
    point: Point
    readings: Sequence[Reading]
    table: pd.DataFrame
    notes: Sequence[Note]


@one_blas_thread()
def compared(
    check_ups: CheckUps, soc: float | None, temperature_c: float | None, capacity_ah: Capacities
) -> Comparison:
    """`compare` explains the arguments."""
    stated = Point(
        np.nan if soc is None else checked_soc(soc, "soc"),
        np.nan if temperature_c is None else checked_temperature(temperature_c),
    )
    given = _as_check_ups(check_ups, capacity_ah)
    _refuse_mixed_units(given)
    every = [placed(each, given, stated) for each in given]
    point = common_point(every, stated)
    measured = [each.points[each.nearest(point)].result for each in every if each.points]
    model_hz = measured[0].without_inductance()[0] if measured else _model_band(given[0], point)
    first, readings = _processes(every[0], point, model_hz), list[Reading]()
    for each in every:
        with blaming(each.check_up.name):
            readings.append(_reading(each, point, first, model_hz, readings))
    notes = comparison_notes(every, point, readings)
    table = as_table(readings, point)
    table.attrs["notes"] = notes
    return Comparison(point, readings, table, notes)


def _as_check_ups(check_ups: CheckUps, capacity_ah: Capacities) -> list[CheckUp]:
    if isinstance(check_ups, Mapping):
        found = [replace(as_check_up(each), name=str(name)) for name, each in check_ups.items()]
    elif isinstance(check_ups, Iterable) and not isinstance(check_ups, str | os.PathLike):
        found = [as_check_up(each) for each in check_ups]
    else:
        found = []
    if len(found) < 2:
        raise Eis2modError("compare needs a list of two or more check-ups, the earliest first.")
    if capacity_ah is None:
        return found
    if isinstance(capacity_ah, pd.Series) and capacity_ah.index.inferred_type == "string":
        capacity_ah = capacity_ah.to_dict()
    if isinstance(capacity_ah, Mapping):
        names = [each.name for each in found]
        by_name = {
            checked_choice(str(name), names, f"capacity_ah names no check-up with {name!r}"): ah
            for name, ah in capacity_ah.items()
        }
        capacity_ah = [by_name.get(name) for name in names]
    if np.size(np.array(capacity_ah, dtype=object)) == 1:
        raise Eis2modError(
            f"Give capacity_ah as a list, with one for each of {len(found)} check-ups."
        )
    capacities = one_each(capacity_ah, "capacity_ah", len(found), "check-ups")
    return [
        each
        if ah is None or pd.isna(ah)
        else replace(each, capacity_ah=positive_number(ah, "capacity_ah"))
        for each, ah in zip(found, capacities, strict=True)
    ]


def _refuse_mixed_units(check_ups: Sequence[CheckUp]) -> None:
    known = [each.capacity_ah for each in check_ups if each.capacity_ah]
    if known and max(known) > _MOST_RATIO * min(known):
        raise Eis2modError(
            f"The capacities run from {min(known):g} to {max(known):g} Ah, which is no ageing. "
            "Give those of one cell, in one unit."
        )


def _model_band(first: CheckUp, point: Point) -> Floats:
    """What the first model's data cover of the usual band, if they cover enough of it."""
    assert first.model
    if ranges := first.model.measured:
        near = min(ranges, key=lambda each: abs(each.temperature_c - point.celsius))
        band = _MODEL_HZ[near.frequency_min_hz <= _MODEL_HZ]
        if near.frequency_max_hz > _MODEL_HZ[0] / 100:
            band = band[band <= near.frequency_max_hz]
        if band.size > _MODEL_HZ.size / 2:
            return band
    return _MODEL_HZ


def _processes(first: Placed, point: Point, model_hz: Floats) -> Processes:
    check_up = first.check_up
    if check_up.model:
        return of_model(check_up.model, *point, model_hz)
    own = first.points[first.nearest(point)]
    farads = _FARAD_OHMS / float(np.median(own.result.impedance_ohm.real))
    if (campaign := check_up.campaign) is not None:
        window_v = campaign.voltage_max_v - campaign.voltage_min_v
        farads = 3600 * (check_up.capacity_ah or campaign.nominal_capacity_ah) / window_v
    with blaming(check_up.name):
        return of_spectrum(own, list(first.points.values()), farads, check_up.settings)


def _reading(
    each: Placed, point: Point, first: Processes, model_hz: Floats, before: Sequence[Reading]
) -> Reading:
    own = each.nearest(point)
    if model := each.check_up.model:
        hertz, ohm, error = model_hz, model.impedance(model_hz, *point), spread("spectrum_error")
    else:
        (hertz, ohm), error = each.points[own].result.without_inductance(), spread("repeat_error")
    if before:
        hertz, ohm = _in_the_band(hertz, ohm, before[0])
    fit = refit(
        first,
        hertz,
        ohm,
        lowest_hz=(before[0].frequency_hz if before else hertz)[-1],
        least_error=error,
        start=before[-1].fit.unknowns if before else None,
    )
    return Reading(each.check_up, own, hertz, ohm, fit)


def _in_the_band(hertz: Floats, ohm: Complexes, first: Reading) -> tuple[Floats, Complexes]:
    """Outside its own band, the first spectrum's processes say nothing."""
    inside = (hertz <= 1.1 * first.frequency_hz[0]) & (hertz >= first.frequency_hz[-1] / 1.1)
    hertz, ohm = hertz[inside], ohm[inside]
    if hertz.size < MIN_POINTS or np.log10(hertz[0] / hertz[-1]) < MIN_DECADES:
        raise Eis2modError(
            f"it shares too few frequencies with {first.check_up.name}, which has "
            f"{first.frequency_hz[-1]:.3g} to {first.frequency_hz[0]:.3g} Hz. Sweep the same band."
        )
    before = np.interp(hertz, first.frequency_hz[::-1], np.abs(first.impedance_ohm[::-1]))
    if not 1 / _MOST_RATIO < (ratio := np.median(np.abs(ohm) / before)) < _MOST_RATIO:
        raise Eis2modError(
            f"its impedance is {ratio:.3g} times that of {first.check_up.name}, which is no "
            "ageing. Check its unit, and that it is the same cell."
        )
    return hertz, ohm
