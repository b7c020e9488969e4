"""The compiled SoC filter. export/embedded/templates/filter.c follows it function by function.

The model's own step predicts, with all its states. The covariance covers those errors that last:
the SoC, the hysteresis, the current sensor, and four errors of the model. Branches and lags forget
by themselves. A voltage is turned into the SoC that it points to, so the correction is linear
however wrong the estimate is, and weak where the OCV is flat.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.bms import filter_settings as k
from eis2mod_pybamm.bms.filter_noise import Noise
from eis2mod_pybamm.bms.filter_settings import Sensors, Status
from eis2mod_pybamm.model import limits
from eis2mod_pybamm.model.compiling import Indices, called, compiled, inlined
from eis2mod_pybamm.simulation import machine_code, tape

# The errors. The offset is in amperes, the gain is a share, and the model's four are in standard
# deviations of `Noise`. The first two are also the first two of the cell's states.
SOC, HYSTERESIS, OFFSET, GAIN, REST, QUICK, SLOW, HISTORY = range(ERRORS := 8)

_NUMBERS = (
    "elapsed_s", "sensed_s", "charge_ah", "moved_ah", "seen_s", "miss_vs", "quick_vs", "slow_vs",
    "recent_c_rate", "history_size", "history_s", "blind_s", "doubted_s", "current_a",
    "temperature_c",
)  # fmt: skip
_MEMORY = np.dtype(
    [
        ("covariance", float, (ERRORS, ERRORS)),
        ("error", float, ERRORS),
        *((name, float) for name in _NUMBERS),
        ("has_voltage", bool),
    ],
    align=True,
)
Memory = Any  # one record of that type; templates/filter.h says what each field is
COLUMNS = "soc", "soc_sd", "voltage_v", "hysteresis", "current_offset_a", "status"


class Cell(NamedTuple):
    """A `CellModel` as the filter takes it. Rows are those of the tape's work."""

    step: int  # the address of its machine code
    numbers: Floats
    limits: Floats
    rows: int
    soc: Floats
    temperature_c: Floats
    quick_rows: Indices
    ocv_row: int
    hysteresis_row: int
    ocv_v: Floats
    hysteresis_v: Floats
    gamma: float
    capacity_ah: float
    noise: Noise


@called
def _locate(grid: Floats, value: float) -> tuple[int, float]:
    low, high = 0, grid.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if grid[middle] <= value else (low, middle)
    return low, min(max((value - grid[low]) / (grid[high] - grid[low]), 0.0), 1.0)


@called
def _read(table: Floats, soc: tuple[int, float], celsius: tuple[int, float]) -> float:
    (i, a), (j, b) = soc, celsius
    colder = table[i, j] + a * (table[i + 1, j] - table[i, j])
    warmer = table[i, j + 1] + a * (table[i + 1, j + 1] - table[i, j + 1])
    return float(colder + b * (warmer - colder))


@called
def _soc_at(grid: Floats, ocv_v: Floats, celsius: tuple[int, float], voltage_v: float) -> float:
    """The OCV's inverse. Past the margins it goes on at 1 V per unit of SoC."""
    first, last = max(grid[0], -k.SOC_MARGIN), min(grid[-1], 1 + k.SOC_MARGIN)
    low, high = 0, grid.size - 2
    while low < high:
        middle = (low + high) // 2
        is_above = voltage_v > _read(ocv_v, (middle, 1.0), celsius)
        low, high = (middle + 1, high) if is_above else (low, middle)
    low_v, high_v = _read(ocv_v, (low, 0.0), celsius), _read(ocv_v, (low, 1.0), celsius)
    soc = grid[low] + (grid[low + 1] - grid[low]) * (voltage_v - low_v) / (high_v - low_v)
    if first <= soc <= last:
        return float(soc)
    end = min(max(soc, first), last)
    return float(end + voltage_v - _read(ocv_v, _locate(grid, end), celsius))


@called
def _prior_variance(error: int, sensors: Sensors) -> float:
    if error == OFFSET or error == GAIN:  # noqa: SIM109
        return (sensors.offset_sd_a if error == OFFSET else k.CAPACITY_SD) ** 2
    if error == SOC:
        return k.UNKNOWN_SOC_SD**2
    return k.HYSTERESIS_VARIANCE if error == HYSTERESIS else 1.0


@called
def _forget(memory: Memory, sensors: Sensors, first: int) -> None:
    """Drop what was learnt of the errors from `first` on, and take the past load as unknown."""
    for n in range(first, ERRORS):
        for m in range(ERRORS):
            memory["covariance"][n, m] = memory["covariance"][m, n] = 0.0
        memory["covariance"][n, n], memory["error"][n] = _prior_variance(n, sensors), 0.0
    memory["history_size"], memory["history_s"], memory["doubted_s"] = 1.0, 0.0, 0.0
    memory["has_voltage"] = False


def new_memory(sensors: Sensors, soc_sd: float, is_rested: bool) -> NDArray[Any]:
    memories = np.zeros(1, _MEMORY)
    _forget(memories[0], sensors, SOC)
    memories["covariance"][0, SOC, SOC] = soc_sd**2
    memories["history_size"] = 0.0 if is_rested else 1.0
    memories["temperature_c"] = limits.DEFAULT_TEMPERATURE_C
    return memories


@inlined
def _spread(memory: Memory, sensors: Sensors, gamma: float, capacity_ah: float) -> None:
    """The covariance's step over a window: the count drifts, and the other errors wander."""
    covariance = memory["covariance"]
    by_offset, by_gain = memory["sensed_s"] / 3600 / capacity_ah, -memory["charge_ah"] / capacity_ah
    for n in range(ERRORS):
        covariance[SOC, n] += by_offset * covariance[OFFSET, n] + by_gain * covariance[GAIN, n]
    for n in range(ERRORS):
        covariance[n, SOC] += by_offset * covariance[n, OFFSET] + by_gain * covariance[n, GAIN]
    moved, elapsed_s = memory["moved_ah"] / capacity_ah, memory["elapsed_s"]
    covariance[SOC, SOC] += k.LEAK_VARIANCE_PER_S * elapsed_s
    for n in range(HYSTERESIS, HISTORY):
        spans = moved / k.ERROR_SPAN_SOC
        if n < REST:
            spans = gamma * moved if n == HYSTERESIS else elapsed_s / k.DRIFT_S
        kept = np.exp(-spans)
        for m in range(ERRORS):
            covariance[n, m] *= kept
            covariance[m, n] *= kept
        covariance[n, n] += (1 - kept * kept) * _prior_variance(n, sensors)
        memory["error"][n] *= kept
    memory["history_s"] += elapsed_s
    if elapsed_s > 0:
        gap = 3600 * memory["charge_ah"] / capacity_ah / elapsed_s - memory["recent_c_rate"]
        memory["recent_c_rate"] -= gap * np.expm1(-elapsed_s / k.RECENT_S)


@inlined
def _fits(cell: Cell, memory: Memory, soc: float, found: float, miss_v: float, sd_v: float) -> bool:
    """A plateau makes `found` too unsure to refute anything, so this judges the line up to it."""
    soc_sd, apart = np.sqrt(memory["covariance"][SOC, SOC] + cell.noise.floor_soc**2), found - soc
    is_near = (apart * miss_v / k.SURPRISE) ** 2 <= (apart * sd_v) ** 2 + (miss_v * soc_sd) ** 2
    if memory["history_s"] < 2 * k.PATIENCE_S:  # the first voltage counts much, and may be wild
        return bool(is_near and (abs(miss_v) <= k.SURPRISE * sd_v or not memory["has_voltage"]))
    # The estimate may lie just up the steep end of a plateau.
    celsius = _locate(cell.temperature_c, memory["temperature_c"])
    own_v = _read(cell.ocv_v, _locate(cell.soc, soc), celsius)
    moved = _locate(cell.soc, soc + np.sign(apart) * k.LEEWAY * soc_sd)
    explained_v = abs(_read(cell.ocv_v, moved, celsius) - own_v)
    return bool(is_near or abs(miss_v) <= explained_v + k.SURPRISE * sd_v)


@inlined
def _measure(
    cell: Cell, memory: Memory, sensors: Sensors, soc: float, effect: Floats
) -> tuple[float, float, float, bool]:
    """The SoC that the window's voltage points to, and its variances from rest and from load.

    The last result says whether to believe it. `effect` receives what each error adds to that SoC.
    """
    grid, noise, seen_s = cell.soc, cell.noise, memory["seen_s"]
    celsius = _locate(cell.temperature_c, memory["temperature_c"])
    miss_v = memory["miss_vs"] / seen_s
    ocv_v = _read(cell.ocv_v, _locate(grid, soc), celsius) + miss_v
    found = _soc_at(grid, cell.ocv_v, celsius, ocv_v)

    at = _locate(noise.soc, found), _locate(noise.temperature_c, memory["temperature_c"])
    gap_v = _read(cell.hysteresis_v, _locate(grid, found), celsius)
    gap_variance = k.HYSTERESIS_VARIANCE * gap_v**2
    rest_variance = _read(noise.tables[0], *at) ** 2 + gap_variance + sensors.voltage_sd_v**2
    lasting_v = _read(noise.tables[4], *at) * memory["recent_c_rate"] / k.HISTORY_C_RATE
    history = memory["history_size"] / (1 + memory["history_s"] / k.HISTORY_S)
    effect[HYSTERESIS], effect[REST] = gap_v, np.sqrt(rest_variance + lasting_v**2)
    effect[QUICK] = _read(noise.tables[1], *at) * memory["quick_vs"] / seen_s
    effect[SLOW] = _read(noise.tables[2], *at) * memory["slow_vs"] / seen_s
    effect[HISTORY] = _read(noise.tables[3], *at) * history
    rest_variance += gap_variance
    load_variance = effect[QUICK] ** 2 + effect[SLOW] ** 2 + effect[HISTORY] ** 2 + lasting_v**2

    # The flattest stretch decides, so that no end of a plateau passes for a steep OCV.
    sd_v, soc_per_v = np.sqrt(rest_variance + load_variance), 0.0
    for reach in (-k.REACH, -k.NEAR_REACH, k.NEAR_REACH, k.REACH):
        reach_v = reach * sd_v
        reached = _soc_at(grid, cell.ocv_v, celsius, ocv_v + reach_v)
        soc_per_v = max(soc_per_v, (reached - found) / reach_v)
    for n in range(ERRORS):
        effect[n] *= soc_per_v
    effect[SOC], effect[REST] = 1.0, np.hypot(effect[REST], noise.floor_soc)
    fits = _fits(cell, memory, soc, found, miss_v, sd_v)
    rest_variance = rest_variance * soc_per_v**2 + noise.floor_soc**2
    return found, rest_variance, load_variance * soc_per_v**2, fits


@inlined
def _correct(cell: Cell, memory: Memory, sensors: Sensors, state: Floats, spare: Floats) -> Status:
    covariance, error, effect, shared = memory["covariance"], memory["error"], spare[0], spare[1]
    found, rest_variance, load_variance, fits = _measure(cell, memory, sensors, state[SOC], effect)
    if not fits:
        memory["doubted_s"] += min(memory["elapsed_s"], k.PATIENCE_S / 2)
        return Status.DISAGREES

    surprise, variance = found - state[SOC], 0.0
    for n in range(ERRORS):
        surprise -= effect[n] * error[n]
        shared[n] = 0.0
        for m in range(ERRORS):
            shared[n] += covariance[n, m] * effect[m]
        variance += effect[n] * shared[n]

    # A close sample repeats the last one's error. The first has none to repeat.
    seen_s = memory["seen_s"] if memory["has_voltage"] else k.REST_WORTH_S
    variance += rest_variance * max(k.REST_WORTH_S / seen_s, 1.0)
    variance += load_variance * max(k.LOAD_WORTH_S / seen_s, 1.0)
    for n in range(ERRORS):
        gain = shared[n] / variance
        for m in range(n + 1):
            covariance[n, m] = covariance[m, n] = covariance[n, m] - gain * shared[m]
        if n <= HYSTERESIS:
            state[n] += gain * surprise
        else:
            error[n] += gain * surprise
    memory["has_voltage"], memory["doubted_s"] = True, 0.0
    return Status.OK


@inlined
def _close_window(
    cell: Cell, memory: Memory, sensors: Sensors, state: Floats, spare: Floats
) -> Status:
    _spread(memory, sensors, cell.gamma, cell.capacity_ah)
    status = Status.OK
    # Twice the variance of a blind guess: the start has that once, and is no restart.
    is_lost = not 0 <= memory["covariance"][SOC, SOC] <= 2 * k.UNKNOWN_SOC_SD**2
    if is_lost or memory["doubted_s"] >= k.PATIENCE_S:
        _forget(memory, sensors, SOC)
        for n in range(HYSTERESIS, state.size):  # they were driven at the wrong SoC
            state[n] = 0.0
        status = Status.RESTARTED
    elif memory["seen_s"] > 0:
        status = _correct(cell, memory, sensors, state, spare)
    state[SOC] = min(max(state[SOC], -k.SOC_MARGIN), 1 + k.SOC_MARGIN)
    state[HYSTERESIS] = min(max(state[HYSTERESIS], -1.0), 1.0)
    memory["elapsed_s"] = memory["sensed_s"] = memory["charge_ah"] = memory["moved_ah"] = 0.0
    memory["seen_s"] = memory["miss_vs"] = memory["quick_vs"] = memory["slow_vs"] = 0.0
    return status


@inlined
def _true_current(
    memory: Memory, sensors: Sensors, capacity_ah: float, dt_s: float, current_a: float
) -> float:
    """The best guess of the cell's current. A reading of exactly zero is an open contactor."""
    if abs(current_a) <= sensors.max_current_a:
        last_a = memory["current_a"]
        memory["current_a"] = memory["blind_s"] = 0.0
        if current_a != 0:
            gain = 1 + memory["error"][GAIN]
            memory["current_a"] = (current_a - memory["error"][OFFSET]) * gain
            memory["sensed_s"] += dt_s
            # The current may have changed at any time since the last sample.
            unseen = (memory["current_a"] - last_a) * dt_s / 3600 / capacity_ah
            memory["covariance"][SOC, SOC] += unseen**2 / 3
        return float(memory["current_a"])
    before_s, c_rate = memory["blind_s"], max(abs(memory["current_a"]) / capacity_ah, 1.0)
    memory["blind_s"] += dt_s
    memory["covariance"][SOC, SOC] += (c_rate / 3600) ** 2 * dt_s * (2 * before_s + dt_s)
    if memory["blind_s"] <= k.HOLD_S:
        return float(memory["current_a"])
    _forget(memory, sensors, HISTORY)
    return float(memory["current_a"] * (k.HOLD_S - before_s) / dt_s) if before_s < k.HOLD_S else 0.0


@inlined
def _checked(cell: Cell, sensors: Sensors, current_a: float, voltage_v: float, c: float) -> Status:
    if not abs(current_a) <= sensors.max_current_a:
        return Status.BAD_CURRENT
    if not limits.TEMPERATURE_MIN_C <= c <= limits.TEMPERATURE_MAX_C:
        return Status.BAD_TEMPERATURE
    low_v, high_v = cell.limits[tape.LOWEST_V], cell.limits[tape.HIGHEST_V]
    if not low_v - k.VOLTAGE_MARGIN_V <= voltage_v <= high_v + k.VOLTAGE_MARGIN_V:
        return Status.BAD_VOLTAGE
    return Status.OK


@compiled(machine_code, tape, limits, k, Noise, Cell)
def run(
    cell: Cell,
    sensors: Sensors,
    scales: tuple[float, float],
    state: Floats,
    memories: NDArray[Any],
    samples: Floats,
    out: Floats,
) -> None:
    """Advance `state` and the one of `memories` in place, and fill `out` with the `COLUMNS`.

    `samples` has rows of step, current, voltage and temperature. The steps have been checked.
    """
    memory, spare = memories[0], np.zeros((2, ERRORS))
    work = np.zeros(cell.rows)
    work[tape.CAPACITY_SCALE], work[tape.RESISTANCE_SCALE] = scales
    for row in range(samples.shape[1]):
        dt_s, sensed_a = samples[0, row], samples[1, row]
        voltage_v, celsius = samples[2, row], samples[3, row]
        status = _checked(cell, sensors, sensed_a, voltage_v, celsius)
        if limits.TEMPERATURE_MIN_C <= celsius <= limits.TEMPERATURE_MAX_C:
            memory["temperature_c"] = celsius
        current_a = _true_current(memory, sensors, cell.capacity_ah, dt_s, sensed_a)

        work[tape.CURRENT], work[tape.DT] = current_a, dt_s
        work[tape.CELSIUS] = memory["temperature_c"]
        machine_code.step(cell.step, cell.numbers, work, state, work[tape.SOC :])
        for n in range(state.size):
            state[n] = work[tape.SOC + n]
        model_v = work[tape.VOLTAGE]

        memory["elapsed_s"] += dt_s
        memory["charge_ah"] += current_a * dt_s / 3600
        memory["moved_ah"] += abs(current_a) * dt_s / 3600
        is_first = status == Status.OK and not memory["has_voltage"] and not memory["doubted_s"]
        if is_first and memory["history_size"]:
            c_rate = abs(current_a) / cell.capacity_ah
            memory["history_size"] = max(c_rate / 2 / k.HISTORY_C_RATE, 1.0)
        if status == Status.OK:
            quick_v, weight_s = 0.0, max(dt_s, 1e-6)
            for quick_row in cell.quick_rows:
                quick_v += work[quick_row]
            slow_v = work[cell.ocv_row] - work[cell.hysteresis_row] - quick_v - model_v
            memory["seen_s"] += weight_s
            memory["miss_vs"] += weight_s * (voltage_v - model_v)
            memory["quick_vs"] += weight_s * quick_v
            memory["slow_vs"] += weight_s * slow_v
        # With 0.3, no round sample time falls on the edge, where rounding would decide.
        if is_first or memory["elapsed_s"] + 0.3 * dt_s >= k.WINDOW_S:
            closed = _close_window(cell, memory, sensors, state, spare)
            status = closed if status == Status.OK else status

        out[0, row] = min(max(state[SOC], 0.0), 1.0)
        out[1, row] = np.sqrt(memory["covariance"][SOC, SOC])
        out[2, row], out[3, row] = model_v, state[HYSTERESIS]
        out[4, row], out[5, row] = memory["error"][OFFSET], status.value
