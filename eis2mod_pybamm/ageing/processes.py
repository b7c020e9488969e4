"""The first check-up as a sum of named processes, on which the later ones are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.data.campaign import CircuitSettings
from eis2mod_pybamm.identify.labels import branch_names, label_tracks
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.identify.tracking import DIFFUSION, OHMIC, track_peaks
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Process, title_of
from eis2mod_pybamm.spectra.distribution import LN_TAU_STEP
from eis2mod_pybamm.spectra.points import band_taus, rc_response, relative_system, series_response

_NEGLIGIBLE = 1e-5  # of a peak's resistance
_LEAST_R0 = 0.01  # of the median |Z|: changes are factors, so none may start at zero


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One process as RC elements in series: the samples of a peak, or a model's branch."""

    name: str
    kind: Process
    ohm: Floats
    tau_s: Floats

    @property
    def mean_tau_s(self) -> float:
        """The geometric mean, weighted by resistance."""
        return float(np.exp(np.average(np.log(self.tau_s), weights=self.ohm)))


@dataclass(frozen=True, eq=False)
class Processes:
    """A spectrum without its leads and its series capacitance. The arcs go from fast to slow."""

    r0_ohm: float
    arcs: Sequence[Relaxation]
    diffusion: Relaxation | None

    @property
    def parts(self) -> list[Relaxation]:
        return [*self.arcs, *([self.diffusion] if self.diffusion else [])]

    @property
    def titles(self) -> dict[str, str]:
        """By name, from R0 on."""
        return {"ohmic": "Ohmic"} | {
            each.name: title_of(each.name, each.kind) for each in self.parts
        }


def of_spectrum(
    point: OperatingPoint,
    others: Sequence[OperatingPoint],
    cell_capacitance_f: float,
    settings: CircuitSettings,
) -> Processes:
    """Its peaks, grouped and named as a build from all of these `others` would do."""
    tracks, result = track_peaks(others, cell_capacitance_f, settings.track_count), point.result
    members = np.array(tracks.members[others.index(point)], dtype=int)

    def ohm_of(member: int) -> Floats:
        return np.asarray(result.peak_gamma_ohm[members == member].sum(axis=0) * LN_TAU_STEP)

    least_ohm = _LEAST_R0 * float(np.median(np.abs(result.impedance_ohm)))
    labels = label_tracks(others, tracks, settings.labels)
    arcs = [
        _relaxation(name, label, ohm_of(n), result.tau_s)
        for n, (name, label) in enumerate(zip(branch_names(labels), labels, strict=True))
    ]
    return Processes(
        max(result.r0_ohm + float(ohm_of(OHMIC).sum()), least_ohm),
        [arc for arc in arcs if arc],
        _relaxation("diffusion", "diffusion", ohm_of(DIFFUSION), result.tau_s),
    )


def of_model(model: CellModel, soc: float, celsius: float, frequency_hz: Floats) -> Processes:
    """Its own branches. The slow ones and the lags are one process, as a spectrum shows them."""

    def read(table: Floats) -> Floats:
        return model.lookup(table, [soc], celsius)

    r0_ohm = float(read(model.r0_ohm)[0])
    arcs = [
        Relaxation(each.name, each.process, read(each.resistance_ohm), read(each.tau_s))
        for each in model.branches
        if not each.is_slow
    ]
    whole = model.impedance(frequency_hz, soc, celsius)
    slow = whole - r0_ohm - sum(rc_response(frequency_hz, arc.tau_s) @ arc.ohm for arc in arcs)
    tau_s = band_taus(frequency_hz, per_decade=8, widen_decades=0.5)
    columns = np.hstack([rc_response(frequency_hz, tau_s), series_response(frequency_hz)[:, 1:]])
    ohm = nnls(*relative_system(columns, slow, np.abs(whole)), maxiter=50 * tau_s.size)[0][:-1]
    ohm[ohm < _NEGLIGIBLE * r0_ohm] = 0.0
    return Processes(r0_ohm, arcs, _relaxation("diffusion", "diffusion", ohm, tau_s))


def _relaxation(name: str, kind: Process, ohm: Floats, tau_s: Floats) -> Relaxation | None:
    counts = ohm > _NEGLIGIBLE * ohm.sum()
    return Relaxation(name, kind, ohm[counts], tau_s[counts]) if counts.any() else None
