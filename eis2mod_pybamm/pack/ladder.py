"""Kirchhoff's laws for rungs in parallel between two rails, compiled.

A rung is a cell of a group, or a whole string. The currents are found by Newton's method, with
secants for the slopes dV/dI. Every trial keeps the current law, so only the voltages can disagree.
A cell may have a short across it, inside its contact, and a group a bleed resistor across its
terminals. Their currents are further unknowns.
"""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.compiling import called, inlined

# Rows of `Ladders.rungs`. FLOW is what a rung gives to the rails. VOLTAGE is the last one found,
# inside the CONTACT, and SLOPE is -dV/dI there. TRIAL_V is the voltage under the trial's currents.
(
    FLOW, VOLTAGE, SLOPE, TRIAL_V, CONTACT, IS_OPEN, SHORT_SIEMENS, SHORT_A,
    _RESIDUAL, _STEP, _SHORT_RESIDUAL, _SHORT_STEP, _OWN_PART, _SHARE, RUNG_ROWS,
) = range(15)  # fmt: skip

# Rows of `Ladders.groups`. Over a long row, the mean voltage lies RISE above TERMINAL_V. The last
# two are the line search's.
TERMINAL_V, RISE, BLEED_SIEMENS, BLEED_A, _BLEED_STEP, _DESCENT, _LENGTH, GROUP_ROWS = range(8)

ATTEMPTS = 20_000  # three are usual; a step of days takes a hundred cells over many kinks
_TOLERANCE_V = 1e-8
_RELATIVE_TOLERANCE = 2e-10  # strings of 1500 V agree to 0.3 uV
_BOLD_ATTEMPTS = 20
_STRETCH = np.uint64(25)  # rungs, over which no busbar can make the fold overflow
_TINY = 1e-300  # open rungs at the far end have no weight
_ONE = np.uint64(1)


class Ladders(NamedTuple):
    """Groups of `width` rungs each. At least one rung of every group is not open."""

    width: int
    busbar_ohm: float
    opposite_ends: bool
    has_shorts: bool
    rungs: Floats
    groups: Floats
    rung_tolerances: int  # how many ladders' tolerances a rung's voltage adds up


@inlined
def _guess(rungs: Floats, first: np.uint64, last: np.uint64, total: float) -> None:
    """Share the change of the total by conductance, along each rung's last V(I)."""
    missing, conductance = total, 0.0
    for k in range(first, last):
        own = 1.0 / (rungs[SLOPE, k] + rungs[CONTACT, k])
        rungs[_SHARE, k] = own = 0.0 if rungs[IS_OPEN, k] else own
        missing, conductance = missing - rungs[FLOW, k], conductance + own
    fall = missing / conductance
    for k in range(first, last):
        change = fall * rungs[_SHARE, k]
        rungs[FLOW, k] += change
        rungs[TRIAL_V, k] = rungs[VOLTAGE, k] - rungs[SLOPE, k] * change


@inlined
def _mismatch(
    ladders: Ladders, group: int, first: np.uint64, last: np.uint64, total: float
) -> tuple[float, float]:
    """Find the terminal voltage by way of the first rung. Any other way's excess is a residual.

    Returns the largest residual, and the sum of the last step times the residuals.
    """
    rungs, groups = ladders.rungs, ladders.groups
    returning, has_reference = total if ladders.opposite_ends else 0.0, False
    beyond, drop, detour, reference, worst, along = total, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(first, last):
        if k > first:
            drop += ladders.busbar_ohm * (2.0 * beyond - returning)
            detour += ladders.busbar_ohm * (total - beyond)
        residual = 0.0
        if not rungs[IS_OPEN, k]:
            voltage = rungs[TRIAL_V, k] - rungs[CONTACT, k] * rungs[FLOW, k] - drop
            if not has_reference:
                reference, has_reference = voltage, True
            residual, beyond = voltage - reference, beyond - rungs[FLOW, k]
        rungs[_RESIDUAL, k] = residual
        worst, along = max(worst, abs(residual)), along + rungs[_STEP, k] * residual
        if ladders.has_shorts and rungs[SHORT_SIEMENS, k]:
            residual = rungs[TRIAL_V, k] - rungs[SHORT_A, k] / rungs[SHORT_SIEMENS, k]
            rungs[_SHORT_RESIDUAL, k] = residual
            worst, along = max(worst, abs(residual)), along + rungs[_SHORT_STEP, k] * residual
    groups[TERMINAL_V, group] = reference - detour if ladders.opposite_ends else reference
    if groups[BLEED_SIEMENS, group]:
        residual = groups[TERMINAL_V, group] - groups[BLEED_A, group] / groups[BLEED_SIEMENS, group]
        worst, along = max(worst, abs(residual)), along + groups[_BLEED_STEP, group] * residual
    return worst, along


@inlined
def _fold(ladders: Ladders, first: np.uint64, last: np.uint64) -> tuple[float, float]:
    """The rungs as one source and impedance, from the far end. Each keeps its part in a step.

    Both are carried times a `weight`, so that no rung waits for the last one's division.
    """
    rungs, rails_ohm = ladders.rungs, 2.0 * ladders.busbar_ohm
    source, impedance, weight, rung = 0.0, 1.0, 0.0, last
    while rung > first:
        source, weight, impedance = source / impedance, weight / impedance, 1.0
        for _ in range(min(rung - first, _STRETCH)):
            rung -= _ONE
            slope, residual = rungs[SLOPE, rung], rungs[_RESIDUAL, rung]
            if ladders.has_shorts:
                siemens = rungs[SHORT_SIEMENS, rung]
                slope /= 1.0 + siemens * slope
                residual -= slope * siemens * rungs[_SHORT_RESIDUAL, rung]
            own = (1.0 - rungs[IS_OPEN, rung]) / (slope + rungs[CONTACT, rung])
            impedance += rails_ohm * weight
            pull, added = own * (residual * weight - source), own * impedance
            source, weight = source + added * residual, weight + added
            scale = 1.0 / (weight + _TINY)
            rungs[_OWN_PART, rung], rungs[_SHARE, rung] = pull * scale, added * scale
    return source / weight, impedance / weight


@inlined
def _newton_step(ladders: Ladders, group: int, first: np.uint64, last: np.uint64) -> float:
    """Find the changes of current that cancel all residuals on straight V(I).

    The folded ladder unfolds from its near end. Returns the sum of step times residual, which is
    above zero and falls along the step.
    """
    rungs, groups = ladders.rungs, ladders.groups
    source, impedance = _fold(ladders, first, last)
    left, descent, siemens = 0.0, 0.0, groups[BLEED_SIEMENS, group]
    if siemens:
        residual = groups[TERMINAL_V, group] - groups[BLEED_A, group] / siemens
        left = (residual + source) / (1.0 / siemens + impedance)
        descent = left * residual
    groups[_BLEED_STEP, group] = left
    for k in range(first, last):
        own_part, share = rungs[_OWN_PART, k], rungs[_SHARE, k]
        rungs[_STEP, k] = step = own_part + share * left
        left, descent = (1.0 - share) * left - own_part, descent + step * rungs[_RESIDUAL, k]
        if ladders.has_shorts and rungs[SHORT_SIEMENS, k]:
            slope, residual = rungs[SLOPE, k], rungs[_SHORT_RESIDUAL, k]
            step = (residual - slope * step) / (1.0 / rungs[SHORT_SIEMENS, k] + slope)
            rungs[_SHORT_STEP, k], descent = step, descent + step * residual
    return descent


@inlined
def impedance(ladders: Ladders, group: int) -> float:
    """-dV/dI at a group's terminals. For opposite ends, it takes the two ends to be alike."""
    rungs, siemens, reaching = ladders.rungs, 0.0, 1.0
    for k in range((group + 1) * ladders.width - 1, group * ladders.width - 1, -1):
        passed = 1.0 / (1.0 + 2.0 * ladders.busbar_ohm * siemens)
        own = rungs[SLOPE, k] / (1.0 + rungs[SHORT_SIEMENS, k] * rungs[SLOPE, k])
        siemens = passed * siemens + (1.0 - rungs[IS_OPEN, k]) / (own + rungs[CONTACT, k])
        reaching *= passed
    ohm = 1.0 / siemens
    if ladders.opposite_ends:
        ohm = (ohm * (1.0 + reaching) + ladders.busbar_ohm * (ladders.width - 1)) / 2.0
    return float(ohm / (1.0 + ladders.groups[BLEED_SIEMENS, group] * ohm))


@called
def improve(ladders: Ladders, group: int, current: float, attempt: int) -> bool:
    """Move one group's currents toward Kirchhoff's laws. False if they already hold.

    Attempt 0 starts under a new `current`. Before each later one, the caller fills in TRIAL_V.
    """
    rungs, groups = ladders.rungs, ladders.groups
    first, last = np.uint64(group * ladders.width), np.uint64((group + 1) * ladders.width)
    if ladders.width == 1 and not (ladders.has_shorts or groups[BLEED_SIEMENS, group]):
        rungs[FLOW, first] = current  # nothing to share
        groups[TERMINAL_V, group] = rungs[TRIAL_V, first] - rungs[CONTACT, first] * current
        return not attempt
    total = current + groups[BLEED_A, group]
    if not attempt:
        _guess(rungs, first, last, total)
    worst, along = _mismatch(ladders, group, first, last, total)
    tolerance = max(_TOLERANCE_V, _RELATIVE_TOLERANCE * abs(groups[TERMINAL_V, group]))
    if attempt > _BOLD_ATTEMPTS:  # what is left may be the groups' own error, which no step removes
        tolerance = max(tolerance, 2.0 * ladders.rung_tolerances * _TOLERANCE_V)
    if attempt and not worst > tolerance:
        groups[_DESCENT, group] = 0.0
        return False

    # A long step can meet a knee of the OCV and overshoot. Then it is shortened, not renewed.
    descent, length = groups[_DESCENT, group], groups[_LENGTH, group]
    allowed = 0.5 * descent if attempt < _BOLD_ATTEMPTS else 0.0
    if attempt > 1 and descent > 0.0 and along < -allowed:
        shorter = length * min(max(descent / (descent - along), 0.1), 0.7)
        groups[_LENGTH, group], move = shorter, shorter - length
    else:
        groups[_DESCENT, group] = _newton_step(ladders, group, first, last)
        groups[_LENGTH, group] = move = 1.0

    groups[BLEED_A, group] += move * groups[_BLEED_STEP, group]
    left, closing = current + groups[BLEED_A, group], last - _ONE
    while rungs[IS_OPEN, closing]:
        closing -= _ONE
    for k in range(first, closing):
        rungs[FLOW, k] += move * rungs[_STEP, k]
        left -= rungs[FLOW, k]
    rungs[FLOW, closing] = left  # it takes what is left, so that the sum cannot drift
    if ladders.has_shorts:
        for k in range(first, last):
            rungs[SHORT_A, k] += move * rungs[_SHORT_STEP, k]
    return True
