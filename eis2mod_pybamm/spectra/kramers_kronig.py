"""The linear Kramers-Kronig test, and what to leave out so that a spectrum passes it.

A chain of RC elements with free signs fits any causal, linear, steady system (Boukamp 1995), so
what such a chain cannot fit is drift, non-linearity or noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.spectra.points import (
    MIN_DECADES,
    MIN_POINTS,
    Mask,
    band_taus,
    rc_response,
    relative_system,
)

_ELEMENTS_PER_DECADE = 3.0
_MAX_ELEMENTS_PER_POINT = 0.7  # more would fit the drift too
_WIDEN_DECADES = 0.3
_MAX_LOW_TRIM = 0.3
_MAX_HIGH_TRIM = 0.15
_MAX_LEAD_TRIM = 0.25
_MAX_STRAYS = 0.2
# Cutting an end is the likelier cure: a drift also shows as a few bad points further in.
_STRAY_COST = 1.2
_WHITE_CORRELATION = 0.2


@dataclass(frozen=True, eq=False)
class KramersKronig:
    """The test's outcome, per point from high to low frequency.

    `residual` is (measured - fitted) / |measured| with every point in the fit.
    `max_residual_percent` is that of the points in `kept`, fitted alone.
    """

    residual: Complexes
    kept: Mask
    max_residual_percent: float
    passed: bool
    finding: str = ""


def check(frequency_hz: Floats, impedance: Complexes, limit_percent: float) -> KramersKronig:
    """Test a spectrum, leaving out as few points as will bring it within the limit."""
    everything = np.ones(frequency_hz.size, dtype=bool)
    residual = _residual(frequency_hz, impedance)
    worst = float(_percent(residual).max())
    if worst <= limit_percent:
        return KramersKronig(residual, everything, worst, True)
    where = frequency_hz[np.argmax(_percent(residual))]
    cause = (
        f"the Kramers-Kronig residual reaches {worst:.1f} % at {where:.3g} Hz "
        f"(limit {limit_percent:g} %)"
    )
    if cure := _cheapest_cure(frequency_hz, impedance, limit_percent):
        return KramersKronig(residual, *cure, True, cause)
    if _is_mere_noise(residual, limit_percent):
        finding = f"{cause}, but it is scatter with an RMS under the limit, so all points were kept"
        return KramersKronig(residual, everything, worst, True, finding)
    if _residual_is_small(frequency_hz, impedance.conj(), limit_percent):
        cause += ", and would pass with the imaginary part's sign flipped"
    return KramersKronig(residual, everything, worst, False, cause)


def trimmed_further(outcome: KramersKronig) -> KramersKronig | None:
    """The outcome with one more point off a drifting end, or None if none can be spared."""
    kept = outcome.kept.copy()
    if kept[-1] or kept.sum() <= max(MIN_POINTS, (1 - _MAX_LOW_TRIM) * kept.size + 1):
        return None
    kept[np.flatnonzero(kept)[-1]] = False
    return replace(outcome, kept=kept)


def without_fastest_point(outcome: KramersKronig) -> KramersKronig | None:
    """The outcome with one point less at the inductive end, or None if none can be spared."""
    kept = outcome.kept.copy()
    if kept.sum() <= max(MIN_POINTS, (1 - _MAX_LEAD_TRIM) * kept.size):
        return None
    kept[np.argmax(kept)] = False
    return replace(
        outcome, kept=kept, finding=outcome.finding or "no inductance explains the leads"
    )


def kept_residual(outcome: KramersKronig, frequency_hz: Floats, impedance: Complexes) -> Complexes:
    """The residual of the points that were kept, fitted alone."""
    kept = outcome.kept
    return outcome.residual if kept.all() else _residual(frequency_hz[kept], impedance[kept])


def _residual(frequency_hz: Floats, impedance: Complexes) -> Complexes:
    taus = band_taus(frequency_hz, _ELEMENTS_PER_DECADE, _WIDEN_DECADES)
    most = int(_MAX_ELEMENTS_PER_POINT * frequency_hz.size)
    if taus.size > most:
        taus = np.geomspace(taus[0], taus[-1], most)
    series = [np.ones(frequency_hz.size), 1j * frequency_hz, -1j / frequency_hz]
    columns = np.column_stack([*series, rc_response(frequency_hz, taus)])
    matrix, vector = relative_system(columns, impedance, np.abs(impedance))
    basis = np.linalg.qr(matrix)[0]
    real, imaginary = np.split(vector - basis @ (basis.T @ vector), 2)
    return np.asarray(real + 1j * imaginary)


def _percent(residual: Complexes) -> Floats:
    return np.asarray(100 * np.maximum(np.abs(residual.real), np.abs(residual.imag)))


def _residual_is_small(frequency_hz: Floats, impedance: Complexes, limit_percent: float) -> bool:
    return bool(_percent(_residual(frequency_hz, impedance)).max() <= limit_percent)


def _cheapest_cure(
    frequency_hz: Floats, impedance: Complexes, limit_percent: float
) -> tuple[Mask, float] | None:
    """The points to keep and their worst residual: one end trimmed, then strays taken out."""
    count = frequency_hz.size
    trims = [(0, low) for low in range(int(_MAX_LOW_TRIM * count) + 1)]
    trims += [(high, 0) for high in range(1, int(_MAX_HIGH_TRIM * count) + 1)]
    best, best_cost = None, np.inf
    for high, low in sorted(trims, key=sum):
        kept = np.zeros(count, dtype=bool)
        kept[high : count - low] = True
        for strays in range(int(_MAX_STRAYS * count) + 1):
            cost, band = high + low + _STRAY_COST * strays, frequency_hz[kept]
            too_short = band.size < MIN_POINTS or band[0] < band[-1] * 10**MIN_DECADES
            if cost >= best_cost or too_short:
                break
            percent = _percent(_residual(band, impedance[kept]))
            if percent.max() <= limit_percent:
                best, best_cost = (kept, float(percent.max())), cost
                break
            kept[np.flatnonzero(kept)[np.argmax(percent)]] = False
    return best


def _is_mere_noise(residual: Complexes, limit_percent: float) -> bool:
    power = np.mean(np.abs(residual) ** 2)
    correlation = np.mean((residual[1:] * residual[:-1].conj()).real) / power
    return bool(100 * np.sqrt(power / 2) <= limit_percent and correlation < _WHITE_CORRELATION)


def describe_cuts(frequency_hz: Floats, kept: Mask) -> str:
    first, last = np.flatnonzero(kept)[[0, -1]]
    cuts = []
    if first:
        cuts.append(f"{_points(first)} above {frequency_hz[first]:.3g} Hz")
    if last < kept.size - 1:
        cuts.append(f"{_points(kept.size - 1 - last)} below {frequency_hz[last]:.3g} Hz (drift)")
    if (strays := frequency_hz[first:last][~kept[first:last]]).size:
        cuts.append(f"{_points(strays.size)} astray at {', '.join(f'{f:.3g}' for f in strays)} Hz")
    return " and ".join(cuts)


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"
