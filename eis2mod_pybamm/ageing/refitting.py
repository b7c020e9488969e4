"""A later spectrum fitted on the first one's processes, so that each keeps its identity.

A fresh DRT of every check-up would not do: its peaks split and merge from one to the next.

Each process may grow, move and broaden, but its capacitance is expected to stay. Where arcs
overlap, one large change is preferred to several small ones, so a change well within the noise is
drawn towards zero.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.ageing.processes import Processes
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.spectra.points import rc_response

_ARC_PRIORS = ("refit_resistance", "refit_capacitance", "refit_width")
_TILTS = 3  # diffusion's level, and the powers of ln tau by which its shape may change
# Of `least_error`, what the estimate allows for. With all of it, a small arc that had doubled lent
# up to a third of its change to its neighbours.
_ROUGH_SHARE = 0.3
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Refit:
    """The arrays have R0, the arcs, any diffusion and then the whole along their last axis."""

    processes: Processes
    resistance_ohm: Floats
    tau_s: Floats  # NaN for R0 and the whole
    log_sd: Floats  # of the resistances, and of the time constants
    impedance_ohm: Complexes  # as fitted
    misfit: float  # RMS, as a share of |Z|
    unknowns: Floats


def refit(
    first: Processes,
    frequency_hz: Floats,
    impedance_ohm: Complexes,
    *,
    lowest_hz: float,
    least_error: float,
    start: Floats | None = None,
) -> Refit:
    """Each process may grow, move and broaden. Diffusion's resistance is that at `lowest_hz`.

    The standard deviations allow for an error of the share `least_error` of |Z| in the spectrum.
    """
    modulus = np.abs(impedance_ohm)
    relative = 1j * frequency_hz / frequency_hz[[0, -1], None]
    # What is left of the leads, and the series capacitance. Both are linear, and projected out.
    free = np.column_stack([relative[0], 1 / relative[1]]) / modulus[:, None]
    free = np.vstack([free.real, free.imag])
    basis = np.linalg.qr(free)[0]

    count = 1 + len(_ARC_PRIORS) * len(first.arcs) + _TILTS
    levels = [0, *range(1, count - _TILTS + 1, len(_ARC_PRIORS))]

    def residuals(unknowns: Floats, scale: float, is_sparing: bool) -> Floats:
        error = (_impedance(_changed(first, unknowns), frequency_hz) - impedance_ohm) / modulus
        stacked, prior = np.concatenate([error.real, error.imag]), unknowns.copy()
        if is_sparing:
            prior[levels] = _cauchy(unknowns[levels] * spread("refit_resistance"))
        return np.concatenate([(stacked - basis @ (basis.T @ stacked)) / scale, prior])

    # Errors of a sweep are smooth, so neighbouring points repeat each other.
    decades = np.log10(frequency_hz[0] / frequency_hz[-1])
    repeats = np.sqrt(max(frequency_hz.size / (typical("spectrum_decade_points") * decades), 1.0))
    unknowns, misfit = np.zeros(count) if start is None else start, spread("spectrum_error")
    for is_sparing in (False, False, True):  # each round also measures the noise anew
        scale = repeats * np.hypot(misfit, _ROUGH_SHARE * least_error)
        fit = least_squares(
            residuals, unknowns, args=(scale, is_sparing), method="lm", xtol=1e-5, ftol=1e-5
        )
        unknowns, left = fit.x, fit.fun[:-count] * scale
        misfit = float(np.sqrt(2 * np.mean(left**2)))

    # With the wide prior: that a change is small must not pass for knowledge of it.
    by_data = fit.jac[:-count] * scale / (repeats * np.hypot(misfit, least_error))
    covariance = np.linalg.inv(by_data.T @ by_data + np.eye(count))
    figures = _log_figures(_changed(first, unknowns), lowest_hz)
    nudged = [_changed(first, each) for each in unknowns + _NUDGE * np.eye(count)]
    slopes = (np.array([_log_figures(each, lowest_hz) for each in nudged]) - figures) / _NUDGE
    error = (left[: modulus.size] + 1j * left[modulus.size :]) * modulus
    resistance_ohm, tau_s = np.exp(figures)
    return Refit(
        _changed(first, unknowns),
        resistance_ohm,
        tau_s,
        np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes)),
        impedance_ohm + error,
        misfit,
        unknowns,
    )


def _cauchy(log_factors: Floats) -> Floats:
    """Residuals of a prior under which one large change is likelier than several small ones."""
    size = np.log1p((log_factors / spread("refit_at_rest")) ** 2)
    return np.asarray(np.sign(log_factors) * np.sqrt(2 * size))


def _changed(first: Processes, unknowns: Floats) -> Processes:
    """An arc keeps its capacitance unless the data say otherwise, so its tau follows its R."""
    sizes = np.array([spread(name) for name in _ARC_PRIORS])
    factors = np.exp(unknowns[1:-_TILTS].reshape(-1, sizes.size).clip(-9, 9) * sizes)
    arcs = []
    for arc, (ohm, farad, width) in zip(first.arcs, factors, strict=True):
        centre_s = arc.mean_tau_s
        tau_s = centre_s * ohm * farad * (arc.tau_s / centre_s) ** width
        arcs.append(replace(arc, ohm=arc.ohm * ohm, tau_s=tau_s))
    if diffusion := first.diffusion:
        decades = np.log10(diffusion.tau_s / diffusion.mean_tau_s)
        level, *shape = unknowns[-_TILTS:].clip(-9, 9)
        tilt = np.polynomial.polynomial.polyval(np.tanh(decades), [0.0, *shape])
        growth = np.exp(spread("refit_resistance") * level + spread("refit_tilt") * tilt)
        diffusion = replace(diffusion, ohm=diffusion.ohm * growth)
    r0_ohm = first.r0_ohm * np.exp(spread("refit_resistance") * unknowns[0].clip(-9, 9))
    return Processes(r0_ohm, arcs, diffusion)


def _impedance(cell: Processes, frequency_hz: Floats) -> Complexes:
    total = sum(rc_response(frequency_hz, each.tau_s) @ each.ohm for each in cell.parts)
    return np.asarray(cell.r0_ohm + total + 0j * frequency_hz)


def _log_figures(cell: Processes, lowest_hz: float) -> Floats:
    """Diffusion goes on past the band's end, so only what shows there is counted."""
    parts = list(cell.arcs)
    if diffusion := cell.diffusion:
        shown = rc_response(np.array([lowest_hz]), diffusion.tau_s)[0].real
        parts.append(replace(diffusion, ohm=diffusion.ohm * shown))
    figures = [(cell.r0_ohm, np.nan), *((each.ohm.sum(), each.mean_tau_s) for each in parts)]
    return np.asarray(np.log([*figures, (sum(ohm for ohm, _ in figures), np.nan)]).T)
