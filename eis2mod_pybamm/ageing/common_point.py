"""The SoC and temperature at which check-ups are compared, and each one's spectrum there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note, blaming
from eis2mod_pybamm.ageing.check_ups import CheckUp
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.identify.operating_points import (
    OcvAt,
    OperatingPoint,
    check_spectra,
    operating_points,
)
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C

# Further apart than this, two spectra differ more by their conditions than most ageing shows.
_SAME_SOC, _SAME_K = 0.06, 3.0
_SAME_REST_V = 0.05  # about the same share of SoC, on a sloping OCV
_MOST_LISTED = 12


class Point(NamedTuple):
    """NaN stands for unknown."""

    soc: float = np.nan
    celsius: float = np.nan

    def distance(self, other: "Point") -> float:
        """Up to 1, the two count as the same. What is unknown agrees with everything."""
        return float(np.nan_to_num(np.abs(np.subtract(self, other)) / (_SAME_SOC, _SAME_K)).max())

    def filled(self, other: "Point") -> "Point":
        return Point(*np.where(np.isnan(self), other, self).tolist())

    def __str__(self) -> str:
        soc = "an unknown SoC" if np.isnan(self.soc) else f"SoC {self.soc:.2f}"
        celsius = "an unknown temperature" if np.isnan(self.celsius) else f"{self.celsius:.3g} C"
        return f"{soc} and {celsius}"


USUAL = Point(0.5, DEFAULT_TEMPERATURE_C)


@dataclass(frozen=True, eq=False)
class Placed:
    """A check-up with its usable spectra, by where they were taken. A model has none."""

    check_up: CheckUp
    points: dict[Point, OperatingPoint]
    notes: Sequence[Note] = ()

    def nearest(self, point: Point) -> Point:
        return min(self.points, key=point.distance, default=point)


def placed(check_up: CheckUp, known: Sequence[CheckUp], stated: Point) -> Placed:
    """Spectra that do not say where they were taken count as taken at `stated`.

    A check-up without a capacity or an OCV of its own borrows those of the first `known` one.
    """
    if not check_up.spectra:
        return Placed(check_up, {})
    capacities = [each.capacity_ah for each in (check_up, *known) if each.capacity_ah]
    capacities += [check_up.campaign.nominal_capacity_ah] if check_up.campaign else []
    ocv_at = next((each.ocv_at for each in (check_up, *known) if each.ocv_at), None)
    spectra = [s if capacities else replace(s, discharged_ah=None) for s in check_up.spectra]
    lacks_soc = all(_lacks_soc(each, ocv_at) for each in spectra)
    lacks_celsius = all(each.temperature_c is None for each in spectra)
    assumed = stated.filled(USUAL)
    if lacks_soc:
        _refuse_several_socs(check_up)
        spectra = [replace(each, soc=assumed.soc) for each in spectra]
    if lacks_celsius:
        spectra = [replace(each, temperature_c=assumed.celsius) for each in spectra]
    with blaming(check_up.name):
        limit, capacity_ah = check_up.settings.max_residual_percent, [*capacities, np.nan][0]
        checked, notes = check_spectra(spectra, capacity_ah, ocv_at, "evidence", limit)
        points, averaged = operating_points(checked, "evidence", notes, are_needed=False)
        if not points:
            reason = next(note for note in notes[::-1] if note.warning)
            raise Eis2modError(f"no spectrum is usable. {reason}")
    by_point = {
        Point(
            stated.soc if lacks_soc else each.soc,
            stated.celsius if lacks_celsius else each.temperature_c,
        ): each
        for each in points
    }
    return Placed(check_up, by_point, [*notes, *averaged])


def common_point(check_ups: Sequence[Placed], stated: Point) -> Point:
    """Of the points at which all have a spectrum, the nearest to `stated`, or else to the usual."""
    measured = [each for each in check_ups if each.points]
    wanted = stated.filled(USUAL)
    if not measured:
        model = check_ups[0].check_up.model
        known_c = [each.temperature_c for each in model.measured] if model else []
        nearest_c = min(known_c, key=lambda c: abs(c - USUAL.celsius), default=USUAL.celsius)
        return stated.filled(Point(USUAL.soc, nearest_c))
    fullest = min(measured, key=lambda each: np.isnan(next(iter(each.points))).sum())
    shared = [
        point
        for point in fullest.points
        if all(point.distance(each.nearest(point)) <= 1 for each in measured)
    ]
    if not shared:
        raise Eis2modError(_nothing_shared(fullest, measured, wanted))
    if not (meant := [point for point in shared if point.distance(stated) <= 1]):
        raise Eis2modError(
            f"The check-ups share no spectrum near {wanted}. They share: {_listed(shared)}."
        )
    point = min(meant, key=lambda each: np.nansum(np.abs(np.subtract(each, wanted)) / (1, 60)))
    if len(measured) < len(check_ups) and np.isnan(point).any():
        raise Eis2modError(
            f"{fullest.check_up.name} was taken at {point}, so no model can be set beside it. Give "
            "soc and temperature_c."
        )
    return point


def unlike_rests(spectra: Sequence[Spectrum]) -> tuple[float, float] | None:
    """The lowest and the highest rest voltage, if they are not those of one SoC."""
    rests = [each.rest_voltage_v for each in spectra if each.rest_voltage_v is not None]
    return (min(rests), max(rests)) if rests and np.ptp(rests) > _SAME_REST_V else None


def _lacks_soc(spectrum: Spectrum, ocv_at: OcvAt | None) -> bool:
    by_voltage = spectrum.rest_voltage_v if ocv_at else None
    return (spectrum.soc, spectrum.discharged_ah, by_voltage) == (None, None, None)


def _refuse_several_socs(check_up: CheckUp) -> None:
    if rests := unlike_rests(check_up.spectra):
        raise Eis2modError(
            f"{check_up.name} has spectra that rest at {rests[0]:.3f} to {rests[1]:.3f} V, and no "
            "SoC for them. Give each its soc, as a campaign can, or give one spectrum."
        )


def _nothing_shared(first: Placed, measured: Sequence[Placed], wanted: Point) -> str:
    point = first.nearest(wanted)
    other = max(measured, key=lambda each: point.distance(each.nearest(point)))
    return (
        "The check-ups have no SoC and temperature in common, and a spectrum changes more with "
        f"these than with age. {first.check_up.name} has {_listed(list(first.points))}. "
        f"{other.check_up.name} has {_listed(list(other.points))}. A model fits any point."
    )


def _listed(points: Sequence[Point]) -> str:
    more = "; and more" if points[_MOST_LISTED:] else ""
    return "; ".join(map(str, points[:_MOST_LISTED])) + more
