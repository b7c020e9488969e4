"""Kirchhoff's laws for the parallel groups, compiled.

Each cell carries one current through a step, and the laws hold at the step's end. The change of
SoC is then part of the equation, which keeps any step stable, at rest too. The currents are found
by Newton's method on the single cell's step, with secants for the slopes dV/dI.
"""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.simulation import tape
from eis2mod_pybamm.simulation.compiling import inlined
from eis2mod_pybamm.simulation.tape import Indices, Tape

# Rows of `Circuit.cells`. Those up to SOC can be recorded. SLOPE is -dV/dI, and
# CAPACITY and SCALE are the factors on the model's capacity and resistances.
CURRENT, VOLTAGE, TEMPERATURE, HEAT, SOC, SLOPE, CAPACITY, SCALE, CONTACT, OFFSET = range(10)
CELL_ROWS = 10

# Rows of the scratch array. A group keeps its line search in the column of its first cell.
_RESIDUAL, _STEP, _OWN_PART, _SHARE, _DESCENT, _LENGTH = range(6)
SCRATCH_ROWS = 6

_TOLERANCE_V = 1e-8
_SECANT_MIN_V = 1e-10  # a secant over less would be rounding noise
_ATTEMPTS = 20_000  # three are usual; a step of days takes a hundred cells over many kinks
_BOLD_ATTEMPTS = 20


class Circuit(NamedTuple):
    """A pack as compiled code takes it. Cell (s, p) is column s * parallel + p."""

    series: int
    parallel: int
    busbar_ohm: float
    link_ohm: float
    opposite_ends: bool
    cells: Floats
    # (2, state, cell). Step k reads k % 2 and writes the other.
    states: Floats
    places: Indices
    group_voltage_v: Floats


@inlined
def _mismatch(pack: Circuit, work: Floats, scratch: Floats, cell: int, lane: int) -> float:
    """The group's voltage by way of its first cell; each other way's excess goes in _RESIDUAL."""
    total = 0.0
    for p in range(pack.parallel):
        total += work[tape.CURRENT, lane + p]
    returning = total if pack.opposite_ends else 0.0
    beyond, drop, detour, first = total, 0.0, 0.0, 0.0
    for p in range(pack.parallel):
        current = work[tape.CURRENT, lane + p]
        if p:
            drop += pack.busbar_ohm * (2.0 * beyond - returning)
            detour += pack.busbar_ohm * (total - beyond)
        voltage = work[tape.VOLTAGE, lane + p] - pack.cells[CONTACT, cell + p] * current - drop
        if not p:
            first = voltage
        scratch[_RESIDUAL, lane + p] = voltage - first
        beyond -= current
    return first - detour if pack.opposite_ends else first


@inlined
def _newton_step(pack: Circuit, scratch: Floats, cell: int, lane: int) -> float:
    """Fill _STEP with the exchange of current that cancels the residuals on straight V(I).

    The ladder folds into one source and impedance from its far end, and unfolds from its near
    end. Returns the sum of step times residual, which is above zero and falls along the step.
    """
    source = impedance = 0.0
    for p in range(pack.parallel - 1, -1, -1):
        own = pack.cells[SLOPE, cell + p] + pack.cells[CONTACT, cell + p]
        residual = scratch[_RESIDUAL, lane + p]
        if p == pack.parallel - 1:
            source, impedance = residual, own
        else:
            beyond = impedance + 2.0 * pack.busbar_ohm
            conductance = 1.0 / (own + beyond)
            scratch[_OWN_PART, lane + p] = (residual - source) * conductance
            scratch[_SHARE, lane + p] = share = beyond * conductance
            source, impedance = source + (residual - source) * share, own * share
    left = descent = 0.0
    for p in range(pack.parallel):
        step = left
        if p < pack.parallel - 1:
            step = scratch[_OWN_PART, lane + p] + scratch[_SHARE, lane + p] * left
        scratch[_STEP, lane + p] = step
        descent += step * scratch[_RESIDUAL, lane + p]
        left -= step
    return descent


@inlined
def _guess(pack: Circuit, work: Floats, cell: int, lane: int, current: float) -> None:
    """Share the change of the pack's current by conductance, along each cell's last V(I)."""
    cells, missing, conductance = pack.cells, current, 0.0
    for p in range(pack.parallel):
        missing -= cells[CURRENT, cell + p]
        conductance += 1.0 / (cells[SLOPE, cell + p] + cells[CONTACT, cell + p])
    for p in range(pack.parallel):
        slope = cells[SLOPE, cell + p]
        change = missing / (conductance * (slope + cells[CONTACT, cell + p]))
        work[tape.CURRENT, lane + p] = cells[CURRENT, cell + p] + change
        work[tape.VOLTAGE, lane + p] = cells[VOLTAGE, cell + p] - slope * change


@inlined
def _improve(
    pack: Circuit, work: Floats, scratch: Floats, cell: int, lane: int, current: float, attempt: int
) -> bool:
    """Move one group's currents toward Kirchhoff's laws. False if they already hold."""
    voltage = _mismatch(pack, work, scratch, cell, lane)
    pack.group_voltage_v[cell // pack.parallel] = voltage
    worst = along = 0.0
    for p in range(pack.parallel):
        worst = max(worst, abs(scratch[_RESIDUAL, lane + p]))
        along += scratch[_STEP, lane + p] * scratch[_RESIDUAL, lane + p]
    if attempt and not worst > _TOLERANCE_V * max(1.0, 0.1 * abs(voltage)):
        scratch[_DESCENT, lane] = 0.0
        return False

    # A long step can meet a knee of the OCV and overshoot. Then it is shortened, not renewed.
    descent, length = scratch[_DESCENT, lane], scratch[_LENGTH, lane]
    allowed = 0.5 * descent if attempt < _BOLD_ATTEMPTS else 0.0
    if attempt > 1 and descent > 0.0 and along < -allowed:
        shorter = length * min(max(descent / (descent - along), 0.1), 0.7)
        scratch[_LENGTH, lane], move = shorter, shorter - length
    else:
        scratch[_DESCENT, lane] = _newton_step(pack, scratch, cell, lane)
        scratch[_LENGTH, lane] = move = 1.0
    left = current  # the last cell takes what is left, so that the sum cannot drift
    for p in range(pack.parallel - 1):
        work[tape.CURRENT, lane + p] += move * scratch[_STEP, lane + p]
        left -= work[tape.CURRENT, lane + p]
    work[tape.CURRENT, lane + pack.parallel - 1] = left
    return True


@inlined
def _remember(cells: Floats, work: Floats, first: int, lanes: int, is_same_step: bool) -> None:
    """Keep each cell's latest point on V(I), and the secant from the one before."""
    currents, voltages, slopes = (
        cells[CURRENT, first:],
        cells[VOLTAGE, first:],
        cells[SLOPE, first:],
    )
    for lane in range(lanes):
        change, slope = work[tape.CURRENT, lane] - currents[lane], slopes[lane]
        fall = voltages[lane] - work[tape.VOLTAGE, lane]
        if is_same_step and change != 0.0 and max(abs(change) * slope, abs(fall)) > _SECANT_MIN_V:
            slope = fall / change
        slopes[lane] = max(slope, work[tape.R0, lane])
        currents[lane], voltages[lane] = work[tape.CURRENT, lane], work[tape.VOLTAGE, lane]


@inlined
def solve(
    cell: Tape,
    pack: Circuit,
    work: Floats,
    scratch: Floats,
    groups: tuple[int, int],
    row: int,
    current: float,
    dt: float,
    is_repeat: bool,
) -> None:
    """Step a few groups under the pack's current. If that fails, their voltages are NaN.

    `is_repeat` says that this step has been solved before, under another current.
    """
    cells, first = pack.cells, groups[0] * pack.parallel
    lanes = (groups[1] - groups[0]) * pack.parallel
    for lane in range(lanes):
        column = np.uint64(first + lane)
        work[tape.DT, lane], work[tape.CELSIUS, lane] = dt, cells[TEMPERATURE, column]
        work[tape.CAPACITY_SCALE, lane] = cells[CAPACITY, column]
        work[tape.RESISTANCE_SCALE, lane] = cells[SCALE, column]
    for lane in range(0, lanes, pack.parallel):
        _guess(pack, work, first + lane, lane, current)
    before = pack.states[row % 2, :, first:]
    for attempt in range(_ATTEMPTS):
        has_moved = False
        for lane in range(0, lanes, pack.parallel):
            has_moved |= _improve(pack, work, scratch, first + lane, lane, current, attempt)
        if not has_moved:
            break
        tape.step(cell, work, pack.places[first:], before, lanes, False)
        _remember(cells, work, first, lanes, is_repeat or attempt > 0)
    else:
        pack.group_voltage_v[groups[0]] = np.nan

    after = pack.states[1 - row % 2]
    for n in range(after.shape[0]):
        value, result = after[n, first:], work[tape.SOC + n]
        for lane in range(lanes):
            value[lane] = result[lane]
    for lane in range(lanes):
        column = np.uint64(first + lane)
        contact_heat = cells[CONTACT, column] * cells[CURRENT, column] ** 2
        cells[HEAT, column] = work[tape.HEAT, lane] + contact_heat
        cells[SOC, column] = work[tape.SOC, lane]
