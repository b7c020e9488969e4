"""A campaign's spectra, checked, placed at their SoC and averaged into operating points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._progress import tracked
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.grid import SOC, group_temperatures
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.spectra.analysis import DrtResult, drt
from eis2mod_pybamm.spectra.distribution import Regularisation

_MIN_POINTS = 2
_REST_UNCERTAINTY_V = 0.01  # hysteresis and unfinished relaxation
_AMBIGUOUS_SOC = 0.15
_CONTRADICTION_V = 0.06
_CONTRADICTION_SOC = 0.2
_OUTSIDE_SOC = 0.1
_REPEAT_SPREAD = 0.25
_MOST_NAMED = 5

# The OCV on the SoC grid at a temperature.
OcvAt = Callable[[float], Floats]


@dataclass(frozen=True, eq=False)
class CheckedSpectrum:
    """A spectrum as measured, with its analysis unless it is too short to have one."""

    spectrum: Spectrum
    temperature_c: float
    soc: float
    result: DrtResult | None
    is_outlier: bool = False

    @property
    def is_used(self) -> bool:
        return self.result is not None and self.result.is_valid and not self.is_outlier


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """One SoC at one temperature, with the analysis of its spectra's mean."""

    temperature_c: float
    soc: float
    result: DrtResult
    members: Sequence[CheckedSpectrum]

    @property
    def source(self) -> str:
        return ", ".join(each.spectrum.source for each in self.members)


def check_spectra(
    spectra: Sequence[Spectrum],
    capacity_ah: float,
    ocv_at: OcvAt | None,
    rule: Regularisation,
    limit: float,
    progress: bool = False,
) -> tuple[list[CheckedSpectrum], list[Note]]:
    """Place and analyse every spectrum, and say what was trimmed, dropped or doubtful.

    `limit` is the Kramers-Kronig criterion. Without `ocv_at`, rest voltages are passed over.
    """
    temperatures = group_temperatures([_temperature(each) for each in spectra])
    checked, notes, dropped = [], [], {}
    shown = tracked(spectra, "spectra", show=progress)
    for spectrum, celsius in zip(shown, temperatures, strict=True):
        soc, placement_notes = _place(spectrum, capacity_ah, ocv_at(celsius) if ocv_at else None)
        notes += placement_notes
        try:
            result = drt(spectrum, regularisation=rule, max_residual_percent=limit)
            reason = None if result.is_valid else result.notes[-1]
        except Eis2modError as error:
            result, reason = None, Note(str(error), "Measure this point again.")
        if reason:
            dropped[Note(f"Dropped {reason.message}", reason.advice, True)] = spectrum.source
        elif result:
            notes += [replace(note, topic="spectra") for note in result.notes]
        checked.append(CheckedSpectrum(spectrum, celsius, soc, result))
    names = list(dropped.values())
    gist = f"Dropped {{count}} spectra that fail a check: {', '.join(names[:_MOST_NAMED])}"
    gist += " and more." if names[_MOST_NAMED:] else "."
    return checked, [*notes, *(replace(note, gist=gist) for note in dropped)]


def operating_points(
    checked: Sequence[CheckedSpectrum],
    rule: Regularisation,
    notes: Sequence[Note],
    *,
    are_needed: bool,
) -> tuple[list[OperatingPoint], list[Note]]:
    """The usable spectra by temperature and SoC, with repeats averaged."""
    groups: list[list[CheckedSpectrum]] = []
    for each in sorted((c for c in checked if c.is_used), key=lambda c: (c.temperature_c, c.soc)):
        first = groups[-1][0] if groups else None
        if (
            first
            and first.temperature_c == each.temperature_c
            and each.soc - first.soc <= typical("repeat_soc")
        ):
            groups[-1].append(each)
        else:
            groups.append([each])
    if are_needed and len(groups) < _MIN_POINTS:
        reasons = " ".join(str(note) for note in [note for note in notes if note.warning][:3])
        if groups and len(groups[0]) > 1:
            reasons = f"They all have SoC {groups[0][0].soc:.2f}: give each its own. {reasons}"
        raise Eis2modError(
            f"Too few usable spectra: {sum(map(len, groups))} of {len(checked)}, at {len(groups)} "
            f"operating point(s). A build needs {_MIN_POINTS} or more points, or else "
            f"pulse tests under [[log]]. {reasons}".strip()
        )
    averaged = [_average(group, rule) for group in groups]
    return [point for point, _ in averaged], [note for _, found in averaged for note in found]


def _temperature(spectrum: Spectrum) -> float:
    if spectrum.temperature_c is None:
        raise Eis2modError(f"{spectrum.source} has no temperature. Give temperature_c for it.")
    return checked_temperature(spectrum.temperature_c, f"{spectrum.source}: temperature_c")


def _place(spectrum: Spectrum, capacity_ah: float, ocv: Floats | None) -> tuple[float, list[Note]]:
    source, rest_v = spectrum.source, spectrum.rest_voltage_v
    if spectrum.soc is not None:
        soc = checked_soc(spectrum.soc, f"{source}: soc")
    elif spectrum.discharged_ah is not None:
        soc = 1.0 - spectrum.discharged_ah / capacity_ah
        if not -_OUTSIDE_SOC <= soc <= 1 + _OUTSIDE_SOC:
            raise Eis2modError(
                f"{source}: {spectrum.discharged_ah:.4g} Ah out of a full cell does not fit the "
                f"capacity of {capacity_ah:.4g} Ah. Check its sign and unit, or give soc."
            )
    elif rest_v is not None and ocv is not None:
        return _place_by_voltage(source, rest_v, ocv)
    else:
        raise Eis2modError(
            f"{source} has no SoC. Give soc, discharged_ah or rest_voltage_v for it."
        )
    soc = float(np.clip(soc, 0.0, 1.0))
    if rest_v is None or ocv is None:
        return soc, []
    if abs(rest_v - np.interp(soc, SOC, ocv)) <= _CONTRADICTION_V:
        return soc, []
    if abs((by_voltage := np.interp(rest_v, ocv, SOC)) - soc) <= _CONTRADICTION_SOC:
        return soc, []
    message = f"{source} is placed at SoC {soc:.2f}, but rests at {rest_v:.3f} V: {by_voltage:.2f}."
    gist = "{count} spectra are placed at an SoC that their rest voltage contradicts."
    return soc, [Note(message, "Check its soc or charge counter.", warning=True, gist=gist)]


def _place_by_voltage(source: str, rest_v: float, ocv: Floats) -> tuple[float, list[Note]]:
    if not ocv[0] - 0.1 <= rest_v <= ocv[-1] + 0.1:
        raise Eis2modError(
            f"{source}: its rest voltage, {rest_v:.4g} V, is outside the OCV curve "
            f"({ocv[0]:.3g} to {ocv[-1]:.3g} V). Check its unit, or give soc."
        )
    around = rest_v + _REST_UNCERTAINTY_V * np.array([-1.0, 0.0, 1.0])
    low, soc, high = np.interp(around, ocv, SOC).clip(0.0, 1.0).tolist()
    if high - low <= _AMBIGUOUS_SOC:
        return soc, []
    message = (
        f"{source} rests at {rest_v:.3f} V, where the OCV is flat: its SoC is anywhere from "
        f"{low:.2f} to {high:.2f}. It was placed at {soc:.2f}."
    )
    gist = "{count} spectra rest where the OCV is flat, so the SoC of each is a guess."
    return soc, [Note(message, "Give its soc or discharged_ah.", warning=True, gist=gist)]


def _average(
    group: Sequence[CheckedSpectrum], rule: Regularisation
) -> tuple[OperatingPoint, list[Note]]:
    """The mean spectrum on the longest sweep's frequencies."""
    results = [each.result for each in group if each.result]
    source = ", ".join(each.spectrum.source for each in group)
    celsius, soc = group[0].temperature_c, float(np.mean([each.soc for each in group]))
    if len(group) == 1:
        return OperatingPoint(celsius, soc, results[0], group), []
    kept = [result.kramers_kronig.kept for result in results]
    longest = max(range(len(results)), key=lambda n: kept[n].sum())
    frequency = results[longest].frequency_hz[kept[longest]]
    base = results[longest].impedance_ohm[kept[longest]]
    # Past its own ends a sweep keeps its last distance from the longest, so the mean has no step.
    offsets = []
    for result, mask in zip(results, kept, strict=True):
        inside = (
            mask & (result.frequency_hz <= frequency[0]) & (result.frequency_hz >= frequency[-1])
        )
        if inside.any():
            own = result.frequency_hz[inside]
            offset = result.impedance(own) - results[longest].impedance(own)
            offsets.append(np.interp(-np.log(frequency), -np.log(own), offset))
    mean = Spectrum(frequency, base + np.mean(offsets, axis=0), source=source)
    spread = float(np.max(np.median(np.abs(np.array(offsets) / base), axis=1)))
    message = f"Averaged {source} at SoC {soc:.2f}; they differ by up to {100 * spread:.1f} %."
    if spread > _REPEAT_SPREAD:
        gist = "Averaged spectra that differ widely, at {count} operating points."
        note = Note(message, "Check that they are repeats of one point.", warning=True, gist=gist)
    else:
        note = Note(message, gist="Averaged repeats at {count} operating points.", topic="spectra")
    result = drt(mean, regularisation=rule, max_residual_percent=100.0)
    return OperatingPoint(celsius, soc, result, group), [note]
