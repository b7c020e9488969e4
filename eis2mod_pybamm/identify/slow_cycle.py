"""A slow cycle's discharge and charge branches, laid on one charge axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_array
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.data.campaign import Campaign, SlowCycle
from eis2mod_pybamm.identify.fit.priors import typical

REST_C_RATE = 0.001
_MAX_C_RATE = 0.35
_ADVISED_C_RATE = 0.13
_MIN_DEPTH = 0.4  # of the nominal capacity; a very cold cell gives no more
_MAX_DEPTH = 2.0
_MIN_ROWS = 20
_STEADY_TOLERANCE = 0.2
_REST_TOLERANCE_V = 0.01
_BALANCE_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False)
class Sweep:
    """One branch at constant current. `passed_ah` counts from its start and skips no charge."""

    current_a: float  # positive on discharge
    passed_ah: Floats
    voltage_v: Floats
    total_ah: float  # with any constant-voltage phase
    rest_before_v: float | None
    rest_after_v: float | None
    log: SlowCycle
    rows: slice  # of the log
    context: slice  # those rows, the rests around them, and any step that belongs to the cycle
    start_ah: float = 0.0  # charge taken out, counted from the cycle's fullest point
    gain: float = 1.0  # what the logged current has been multiplied by

    @property
    def source(self) -> str:
        return self.log.source

    @property
    def sign(self) -> float:
        return float(np.sign(self.current_a))

    @property
    def discharged_ah(self) -> Floats:
        return self.start_ah + self.sign * self.passed_ah

    @property
    def hours(self) -> float:
        return self.total_ah / abs(self.current_a)

    def with_offset(self, offset_a: float) -> "Sweep":
        """The sweep once the current sensor's offset is subtracted."""
        scale = 1 - offset_a / self.current_a
        return replace(
            self,
            current_a=self.current_a * scale,
            passed_ah=self.passed_ah * scale,
            total_ah=self.total_ah * scale,
            gain=self.gain * scale,
        )


@dataclass(frozen=True, eq=False)
class Cycle:
    """The sweeps of one cell at one temperature: a discharge, a charge or both."""

    sweeps: tuple[Sweep, ...]
    capacity_ah: float
    full_rest_v: float | None
    notes: tuple[Note, ...]


def find_cycles(logs: Sequence[SlowCycle], campaign: Campaign) -> list[Cycle]:
    """One cycle for each log with both branches; logs with one branch each are paired up."""
    found = [_main_sweeps(log, campaign) for log in logs]
    pairs = [sweeps for sweeps in found if len(sweeps) == 2]
    singles = [sweeps[0] for sweeps in found if len(sweeps) == 1]
    discharges = [sweep for sweep in singles if sweep.sign > 0]
    charges = [sweep for sweep in singles if sweep.sign < 0]
    if discharges and charges:
        count = max(len(discharges), len(charges))
        pairs += [
            [discharges[n % len(discharges)], charges[n % len(charges)]] for n in range(count)
        ]
    else:
        pairs += [[sweep] for sweep in singles]
    return [_join(sweeps, campaign) for sweeps in pairs]


def _main_sweeps(cycle: SlowCycle, campaign: Campaign) -> list[Sweep]:
    """The deepest slow discharge and the slow charge next to it, in the order measured."""
    sweeps = _slow_sweeps(cycle, campaign)
    deepest = max(range(len(sweeps)), key=lambda n: (sweeps[n].sign, sweeps[n].total_ah))
    main = sweeps[deepest]
    if deepest + 1 < len(sweeps) and sweeps[deepest + 1].sign != main.sign:
        return [main, sweeps[deepest + 1]]
    if deepest and sweeps[deepest - 1].sign != main.sign:
        return [sweeps[deepest - 1], main]
    if len(sweeps) > 1:
        return [main]
    # What follows is too fast for a sweep, but still shows how the cell recovers.
    return [replace(main, context=slice(main.context.start, len(cycle.log)))]


def _slow_sweeps(cycle: SlowCycle, campaign: Campaign) -> list[Sweep]:
    nominal_ah = campaign.nominal_capacity_ah
    if missing := {"time_s", "current_a", "voltage_v"} - set(cycle.log.columns):
        raise Eis2modError(f"{cycle.source} has no column {', '.join(sorted(missing))}.")
    time, current, voltage = (
        finite_array(cycle.log[name], f"{cycle.source}: {name}")
        for name in ("time_s", "current_a", "voltage_v")
    )
    charge = np.abs(current) * np.diff(time, prepend=time[:1]) / 3600
    active = np.flatnonzero(np.abs(current) > REST_C_RATE * nominal_ah)
    turns = np.flatnonzero(np.diff(np.sign(current[active]))) + 1
    sweeps, objection = [], "no current flows"
    deepest_ah = -1.0
    for start, end in pairwise([0, *turns, active.size] if active.size else []):
        rows = active[start:end]
        total_ah = float(charge[rows].sum())
        if total_ah <= deepest_ah and total_ah < _MIN_DEPTH * nominal_ah:
            continue
        order = rows[np.argsort(current[rows])]
        typical_a = float(current[order[np.searchsorted(np.cumsum(charge[order]), total_ah / 2)]])
        steady = np.abs(current[rows] / typical_a - 1) < _STEADY_TOLERANCE
        reason = _objection(total_ah, typical_a, charge[rows][steady], nominal_ah)
        if reason and total_ah > deepest_ah:
            objection = reason
        deepest_ah = max(deepest_ah, total_ah)
        if reason:
            continue
        rest_start = active[start - 1] + 1 if start else 0
        rest_end = active[end] - 1 if end < active.size else time.size - 1
        sweep = Sweep(
            current_a=float(np.average(current[rows][steady], weights=charge[rows][steady])),
            passed_ah=np.cumsum(charge[rows])[steady],
            voltage_v=voltage[rows][steady],
            total_ah=total_ah,
            rest_before_v=float(voltage[rows[0] - 1]) if rest_start < rows[0] else None,
            rest_after_v=float(voltage[rest_end]) if rest_end > rows[-1] else None,
            log=cycle,
            rows=slice(rows[0], rows[-1] + 1),
            context=slice(rest_start, rest_end + 1),
        )
        _check_voltage(sweep, campaign)
        sweeps.append(sweep)
    if not sweeps:
        raise Eis2modError(
            f"{cycle.source} is no slow cycle: {objection}. [[ocv]] needs a full discharge or "
            "charge at a constant current, C/10 or slower."
        )
    return sweeps


def _objection(total_ah: float, current_a: float, steady_ah: Floats, nominal_ah: float) -> str:
    """Why a run of one sign of current is no slow sweep; empty if it is one."""
    if not _MIN_DEPTH * nominal_ah <= total_ah <= _MAX_DEPTH * nominal_ah:
        return (
            f"its longest discharge or charge moves {total_ah:.3g} Ah, and nominal_capacity_ah is "
            f"{nominal_ah:g} (check that, and the units of time and current)"
        )
    if abs(current_a) > _MAX_C_RATE * nominal_ah:
        return f"it runs at {abs(current_a) / nominal_ah:.2g}C"
    if steady_ah.sum() < 0.7 * total_ah:
        return "its current is not constant"
    if steady_ah.size < _MIN_ROWS:
        return f"it has only {steady_ah.size} rows under load"
    return ""


def _check_voltage(sweep: Sweep, campaign: Campaign) -> None:
    if sweep.sign * (sweep.voltage_v[0] - sweep.voltage_v[-1]) <= 0:
        raise Eis2modError(
            f"{sweep.source}: the voltage does not {'fall' if sweep.sign > 0 else 'rise'} on "
            f"{'discharge' if sweep.sign > 0 else 'charge'}. Check the sign of the current."
        )
    middle = np.median(sweep.voltage_v)
    if not campaign.voltage_min_v < middle < campaign.voltage_max_v:
        raise Eis2modError(
            f"{sweep.source}: its middle voltage, {middle:.4g} V, is not between voltage_min_v and "
            f"voltage_max_v ({campaign.voltage_min_v:g} and {campaign.voltage_max_v:g} V)."
        )


def _join(sweeps: list[Sweep], campaign: Campaign) -> Cycle:
    """Start the second sweep where the first ends, and count charge from the fullest point."""
    notes: list[Note] = []
    if len(sweeps) == 2 and _starts_part_full(sweeps[0], sweeps[1]):
        message = f"{sweeps[0].source}: the discharge did not start full; only the charge was used."
        notes = [Note(message, "Start from a full cell.", warning=True)]
        discharge, charge = sweeps
        start = (discharge if discharge.log is charge.log else charge).context.start
        sweeps = [replace(charge, context=slice(start, charge.context.stop))]
    elif len(sweeps) == 2:
        offset_a, notes = _current_offset(sweeps[0], sweeps[1], campaign)
        sweeps = _balanced(sweeps, offset_a)
    first = sweeps[0]
    starts = [0.0, first.total_ah] if first.sign > 0 else [first.total_ah, 0.0]
    sweeps = [replace(sweep, start_ah=start) for sweep, start in zip(sweeps, starts, strict=False)]
    main = max(sweeps, key=lambda sweep: sweep.sign)
    notes += _coverage_notes(main, campaign)
    full_rest_v = main.rest_before_v if main.sign > 0 else main.rest_after_v
    return Cycle(tuple(sweeps), main.total_ah, full_rest_v, tuple(notes))


def _starts_part_full(first: Sweep, second: Sweep) -> bool:
    """Whether a charge returned clearly more than the discharge took, and ended higher."""
    is_longer = (
        first.sign > 0 and second.total_ah > (1 + typical("side_reactions")) * first.total_ah
    )
    return is_longer and _plausible_shortfall(first, second)[0] == -np.inf


def _balanced(sweeps: list[Sweep], offset_a: float) -> list[Sweep]:
    """A small surplus of charge is lost in side reactions, and says nothing of the discharge."""
    discharge, charge = sorted(sweeps, key=lambda sweep: -sweep.sign)
    if offset_a < 0 and charge.total_ah < (1 + typical("side_reactions")) * discharge.total_ah:
        on_charge_a = offset_a * (discharge.hours + charge.hours) / charge.hours
        return [sweep.with_offset(on_charge_a) if sweep is charge else sweep for sweep in sweeps]
    return [sweep.with_offset(offset_a) for sweep in sweeps]


def _coverage_notes(sweep: Sweep, campaign: Campaign) -> list[Note]:
    notes = []
    if (c_rate := abs(sweep.current_a) / campaign.nominal_capacity_ah) > _ADVISED_C_RATE:
        message = f"{sweep.source} runs at {c_rate:.2g}C, which blurs the OCV."
        notes.append(Note(message, "Measure at C/10 or slower.", warning=True))
    window = campaign.voltage_max_v - campaign.voltage_min_v
    limit = campaign.voltage_min_v if sweep.sign > 0 else campaign.voltage_max_v
    if sweep.sign * (sweep.voltage_v[-1] - limit) > 0.15 * window:
        message = (
            f"{sweep.source} stops at {sweep.voltage_v[-1]:.3g} V, short of the limit of "
            f"{limit:g} V, so the capacity is too small and the OCV's end is a guess."
        )
        notes.append(Note(message, "Use a cycle that reaches the limit.", warning=True))
    # A full LFP cell rests well under its limit, so a small distance needs a short capacity too.
    start_v = sweep.rest_before_v or sweep.voltage_v[0]
    is_small = sweep.total_ah < 0.93 * campaign.nominal_capacity_ah
    if sweep.sign > 0 and campaign.voltage_max_v - start_v > (0.05 if is_small else 0.25) * window:
        message = f"{sweep.source} starts at {start_v:.3g} V, well under voltage_max_v."
        advice = "Check that limit, and that the discharge starts full: its start counts as SoC 1."
        notes.append(Note(message, advice, warning=True))
    return notes


def _current_offset(first: Sweep, second: Sweep, campaign: Campaign) -> tuple[float, list[Note]]:
    """The sensor offset that closes the charge balance, where the voltage shows it to be open.

    A cold sweep that stops early also returns less charge, but its rest voltage says so.
    """
    setting = campaign.circuit.close_charge_balance
    shortfall_ah = first.total_ah - second.total_ah
    least, likely, most = _plausible_shortfall(first, second)
    slack = _BALANCE_TOLERANCE * first.total_ah
    if setting is False or (least - slack <= shortfall_ah <= most + slack and not setting):
        return 0.0, []
    offset_a = first.sign * (shortfall_ah - likely) / (first.hours + second.hours)
    out_ah, in_ah = (s.total_ah for s in sorted((first, second), key=lambda s: -s.sign))
    found = f"{first.source}: {out_ah:.4g} Ah out and {in_ah:.4g} Ah in do not match the voltages."
    if abs(offset_a) > typical("largest_offset") * abs(first.current_a) and not setting:
        raise Eis2modError(
            f"{found} That is too much for a sensor's offset. Check the log for gaps, or set "
            "close_charge_balance under [circuit] to true or false."
        )
    message = f"{found} Closed the balance with a current offset of {1e3 * offset_a:.3g} mA."
    return offset_a, [Note(message, "close_charge_balance = false under [circuit] keeps it open.")]


def _plausible_shortfall(first: Sweep, second: Sweep) -> tuple[float, float, float]:
    """How far short of the first sweep's start the second may end: least, likely and most."""
    falling = np.minimum.accumulate(first.sign * first.voltage_v)

    def passed_at(voltage: float) -> float:
        return float(np.interp(-voltage, -falling, first.passed_ah, left=0.0))

    end = first.sign * second.voltage_v[-1]
    start = falling[0] if first.rest_before_v is None else first.sign * first.rest_before_v
    if second.rest_after_v is None:
        # With no rest to go by, the polarisation is read off the first sweep's start.
        near, far = np.interp(np.array([0.015, 0.03]) * first.total_ah, first.passed_ah, falling)
        polarisation = start - (2 * near - far)
        rest = end - max(polarisation, 0.0)
    else:
        rest = first.sign * second.rest_after_v
        polarisation = max(end - rest, 0.0)
    if second.total_ah > 1.002 * second.passed_ah[-1] and second.rest_after_v is None:
        rest, polarisation = end, polarisation / 2  # a constant-voltage phase filled the cell
    onset = min(
        polarisation,
        max(start - np.interp(typical("onset") * first.total_ah, first.passed_ah, falling), 0.0),
    )
    least = -np.inf if rest > start + _REST_TOLERANCE_V else 0.0
    most = passed_at(rest - 2 * polarisation - _REST_TOLERANCE_V)
    likely = 0.0 if rest >= start - _REST_TOLERANCE_V / 2 else passed_at(rest - onset)
    return least, likely, most
