"""The search for a row's current, compiled: as much of the demand as every limit allows.

A cell or a pack steps under the `trial` current, notes how far that takes it past each limit, and
asks `is_met`. The search keeps a straight line through the last trials for each limit, and aims at
the first one that the current would cross. Its memory is a record, as a run can pause at any trial.
"""

from typing import Any

import numpy as np

from eis2mod_pybamm.model.compiling import inlined
from eis2mod_pybamm.operation.guesses import bracketed, current_for_power

# Columns of the rows that a system follows. CELSIUS is the cells' temperature, or with the thermal
# model the ambient one. Only a pack reads the last three: its air, its coolant's flow, its heater.
DT, LOAD, KIND, CELSIUS, AIR, FLOW, HEATER, ROW_COLUMNS = range(8)
# The kinds of demand. A voltage is that of the highest cell on charge, and else of the lowest.
CURRENT, POWER, VOLTAGE = range(3)

# What can decide a row's current. All but the last have a line. Those from LAST_RATE on are known
# only once the temperatures have advanced.
DEMAND, PACK_VOLTAGE, CELL_VOLTAGE, SOC, RATE, LAST_RATE, TEMPERATURE, PEAK_POWER = range(8)
_LINES = PEAK_POWER
# In volts, C-rates and kelvin. Each lies above what the tolerance of Kirchhoff's laws leaves open.
_TOLERANCES = (5e-7, 5e-8, 5e-7, 1e-6, 1e-6, 1e-6, 5e-6)
_POWER_TOLERANCE = 1e-8
_SECANT_MIN_V = 1e-7
_NO_CURRENT_C_RATE = 1e-9
_PEAK_TOLERANCE = 1e-4  # of the current, where the power hardly depends on it
ATTEMPTS, _PATIENCE = 100, 80

Search = Any  # a record of `_SEARCH`
_SEARCH = np.dtype(
    [
        # Of the system. Voltages and ohms are per group in series.
        ("one_c_a", float), ("least_ohm", float), ("has_bms", np.int64),
        # Of the row. `sign` is 1 on discharge and -1 on charge; `low` and `high` are sizes.
        # `has_rates` tells a pack that it has read its cells' limits on the C-rate.
        ("kind", np.int64), ("load", float), ("dt_s", float), ("sign", float), ("trial", float),
        ("attempt", np.int64), ("low", float), ("high", float), ("has_turned", np.int64),
        ("limit", np.int64), ("watches_heat", np.int64), ("has_rates", np.int64),
        # The last point on V(I), and the slope there.
        ("current_a", float), ("voltage_v", float), ("ohm", float),
        # For each line: the trial's excess and its cell, the last excess, and its rise per ampere.
        ("found", float, _LINES), ("cell", np.int64, _LINES), ("excess", float, _LINES),
        ("slope", float, _LINES),
        # The line that held the row before, and the current that it allowed.
        ("held_by", np.int64), ("allowed_a", float),
    ]
)  # fmt: skip


def new_search(one_c_a: float, least_ohm: float, has_bms: bool) -> np.ndarray:
    """An array whose one entry is the search. Its first trial under a power is at rest."""
    search = np.zeros(1, _SEARCH)
    search["one_c_a"], search["has_bms"], search["sign"] = one_c_a, has_bms, 1.0
    search["least_ohm"] = search["ohm"] = search["slope"][:, :SOC] = least_ohm
    search["slope"][:, SOC:], search["excess"], search["held_by"] = 1.0 / one_c_a, -np.inf, -1
    return search


@inlined
def begin(search: Search, kind: int, load: float, dt_s: float) -> None:
    """Start a row, with a trial from the lines of the row before."""
    sign = search.sign if kind == VOLTAGE or load == 0.0 else np.sign(load)
    line, last_a, last_line = search.limit, search.allowed_a, search.held_by
    search.held_by = -1
    if sign != search.sign or kind != search.kind:
        _turn(search, sign)
    elif line < _LINES and search.excess[line] > -np.inf and search.current_a != 0.0:
        search.held_by, search.allowed_a = line, _crossing(search, line)
        if line == last_line and dt_s < 2.0 * search.dt_s:
            # A held current goes on as it went, so the first trial often meets the limit.
            drift_a = (search.allowed_a - last_a) * dt_s / search.dt_s
            search.excess[line] -= search.slope[line] * drift_a
    if kind == VOLTAGE:
        search.excess[DEMAND] += sign * (load - search.load)
    search.kind, search.load, search.dt_s = kind, load, dt_s
    search.attempt = search.has_turned = search.has_rates = 0
    search.low, search.high = 0.0, np.inf
    search.watches_heat = LAST_RATE <= line < _LINES
    search.limit = PEAK_POWER if kind == POWER else DEMAND
    _try(search, _aim(search))


@inlined
def _turn(search: Search, sign: float) -> None:
    """Charge and discharge have limits of their own."""
    search.sign, search.low, search.high, search.has_rates = sign, 0.0, np.inf, 0
    for line in range(_LINES):
        search.excess[line] = -np.inf


@inlined
def _try(search: Search, size: float) -> None:
    search.trial = search.sign * size + 0.0  # no negative zero
    for line in range(_LINES):
        search.found[line] = -np.inf


@inlined
def note(search: Search, line: int, excess: float, cell: int) -> None:
    """The trial takes this cell so far past a limit."""
    if excess > search.found[line]:
        search.found[line], search.cell[line] = excess, cell


@inlined
def _crossing(search: Search, line: int) -> float:
    return float(search.sign * search.current_a - search.excess[line] / search.slope[line])


@inlined
def _aim(search: Search) -> float:
    """The size of the next trial."""
    size, last_a = abs(search.load), abs(search.current_a)
    if search.kind == VOLTAGE:
        is_known = search.excess[DEMAND] > -np.inf
        size = np.inf if is_known else search.sign * search.current_a
    elif search.kind == POWER and size:
        current = current_for_power(search.load, search.current_a, search.voltage_v, search.ohm)
        size = search.sign * current if search.voltage_v else 0.0
    if search.has_bms or search.kind == VOLTAGE:
        # A trial of many times the capacity would tell nothing, as the tables end long before.
        size = min(size, max(4.0 * last_a, search.one_c_a * min(5.0, 3600.0 / search.dt_s)))
    allowed = np.inf
    for line in range(_LINES):
        if search.excess[line] > -np.inf:
            allowed = min(allowed, _crossing(search, line))
    return max(min(size, allowed), 0.0) if allowed > _NO_CURRENT_C_RATE * search.one_c_a else 0.0


@inlined
def _learn(search: Search, voltage_v: float) -> None:
    """Move V(I) and every line to the trial. Two trials of one row give a slope."""
    change, fall = search.trial - search.current_a, search.voltage_v - voltage_v
    has_secant = search.attempt > 0 and change != 0.0
    if has_secant and max(abs(change) * search.ohm, abs(fall)) > _SECANT_MIN_V:
        search.ohm = max(fall / change, search.least_ohm)
    for line in range(_LINES if has_secant else 0):
        rise = search.found[line] - search.excess[line]
        is_clear = max(abs(change) * search.slope[line], abs(rise)) > _TOLERANCES[line]
        if abs(rise) < np.inf and is_clear:
            least = search.least_ohm if line < SOC else 1e-3 / search.one_c_a
            search.slope[line] = max(search.sign * rise / change, least)
    for line in range(_LINES):
        search.excess[line] = search.found[line]
    search.current_a, search.voltage_v = search.trial, voltage_v


@inlined
def _surplus(search: Search) -> float:
    """How far the trial lies past the demand, in tolerances."""
    if search.kind == VOLTAGE:
        return float(search.excess[DEMAND] / _TOLERANCES[DEMAND])
    if search.kind == CURRENT or search.load == 0.0:
        return 0.0 if search.trial == search.load else -np.inf
    return float((search.trial * search.voltage_v / search.load - 1.0) / _POWER_TOLERANCE)


@inlined
def is_met(search: Search, voltage_v: float) -> bool:
    """Whether the trial is the row's current. Then `limit` says why, and else there is a new trial.

    The search has failed once it has made all its `ATTEMPTS`.
    """
    _learn(search, voltage_v)
    size, own, worst, line = abs(search.trial), _surplus(search), -np.inf, DEMAND
    for each in range(DEMAND + 1, _LINES):
        if search.excess[each] > worst * _TOLERANCES[each]:
            worst, line = search.excess[each] / _TOLERANCES[each], each
    if own > 1.0 and not size and not search.has_turned:  # a voltage that lies the other way
        search.has_turned = 1
        _turn(search, -search.sign)
        _try(search, 0.0)
        return False
    is_over = bool(size) and max(own, worst) > 1.0
    if not is_over and max(own, worst) >= -1.0:
        search.limit = DEMAND if own >= -1.0 else line
        return True

    may_yield, aim = search.has_bms or search.kind == VOLTAGE, _aim(search)
    is_at_peak = search.has_bms and search.load > 0.0 and search.kind == POWER
    is_at_peak = is_at_peak and search.ohm * size >= (1.0 - _PEAK_TOLERANCE) * voltage_v
    if is_over:
        search.high, search.limit = size, line if worst > 1.0 else search.limit
        search.low = search.low if search.low < size else 0.0
    elif search.high < np.inf and not is_at_peak:  # past the power's peak, more current gives less
        search.low = size
    width = search.high - search.low
    is_stuck = search.attempt >= _PATIENCE or width <= 2.0 * _NO_CURRENT_C_RATE * search.one_c_a
    if not is_over and is_at_peak and (is_stuck or abs(aim - size) <= _PEAK_TOLERANCE * size):
        search.limit = PEAK_POWER
        return True
    if not is_over and may_yield and is_stuck:
        return True
    search.attempt += 1
    if may_yield and is_stuck:
        aim = search.low
    _try(search, bracketed(aim, search.low, search.high, search.attempt))
    return False


@inlined
def retreats(search: Search) -> bool:
    """After a trial that had no solution: whether there is a smaller one.

    Past the end of the tables a cell's voltage can rise with its current, and no limit lies there.
    """
    size = abs(search.trial)
    if not (search.has_bms or search.kind == VOLTAGE) or size <= search.low:
        return False
    search.high, search.attempt = size, search.attempt + 1
    _try(search, 0.5 * (search.low + size))
    return bool(search.attempt < _PATIENCE)


@inlined
def watch_heat(search: Search) -> None:
    """From now on the row's trials advance the temperatures too, which may forbid earlier ones."""
    search.watches_heat = 1
    search.low = search.low if search.low == abs(search.trial) else 0.0


@inlined
def decision(search: Search) -> int:
    """What decided a met row, as an index into `LIMITS`."""
    return int(2 * search["limit"] + (search["sign"] < 0.0))


# The names of `decision`, on discharge and on charge.
LIMITS = (
    "", "", "", "pack_voltage", "voltage_min", "voltage_max", "soc_min", "soc_max",
    "discharge_current", "charge_current", "discharge_current", "charge_current",
    "temperature_max", "temperature_max", "peak_power", "peak_power",
)  # fmt: skip
