"""What the tests covered, as a model records it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.evidence import Evidence, Identified
from eis2mod_pybamm.identify.grid import distinct_temperatures, rounded
from eis2mod_pybamm.identify.log_runs import rest_ends, seen_c_rate
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import CellTest, CellTestKind, MeasuredRange
from eis2mod_pybamm.simulation.long_load import long_loads

# A log counts as one of these tests if it stays within the C-rates while it moves half the charge.
_STEADY: dict[CellTestKind, tuple[float, float]] = {
    "slow_cycle": (-0.25, 0.25),
    "discharge_1c": (0.7, 1.4),
}
_WHOLE_SOC = 0.5
_PULSE_PLACES = 4  # a pulse test loads a rested cell in this many tenths of the SoC, or more


def measured_ranges(evidence: Evidence, circuit: Identified) -> tuple[MeasuredRange, ...]:
    """Those of a new model. Spectra are small signals, so they add no current."""
    ranges = []
    for celsius in evidence.dynamic_c:
        points = [point for point in evidence.points if point.temperature_c == celsius]
        hertz = [f for point in points for f in point.result.without_inductance()[0]]
        ranges.append(_widened(empty_range(celsius), [point.soc for point in points], hertz))
    return with_runs(ranges, circuit.model.capacity_ah, circuit.logs, circuit.runs)


def extended(model: CellModel, logs: Sequence[Run]) -> CellModel:
    """The model with these logs in its measured range. What it did not know stays unknown."""
    if not (ranges := list(model.measured)):
        return model
    known_c = [each.temperature_c for each in ranges]
    ends = np.transpose([(each.soc_min, each.soc_max) for each in ranges])
    for celsius in distinct_temperatures((round(run.temperature_c, 1) for run in logs), known_c):
        if celsius not in known_c:
            # A short log between two temperatures must not narrow what they covered there.
            is_between = known_c[0] < celsius < known_c[-1]
            soc = [np.interp(celsius, known_c, end) for end in ends] if is_between else []
            ranges.append(_widened(empty_range(celsius), soc, []))
    return model.replace(measured=with_runs(ranges, model.capacity_ah, logs))


def empty_range(celsius: float) -> MeasuredRange:
    return MeasuredRange(celsius, np.inf, -np.inf, np.inf, -np.inf, 0.0, 0.0)


def with_runs(
    ranges: Sequence[MeasuredRange],
    capacity_ah: float,
    logs: Sequence[Run],
    slow_cycles: Sequence[Run] = (),
) -> tuple[MeasuredRange, ...]:
    """Each run counts at the nearest temperature. A slow cycle adds only its currents.

    A log covers the frequencies from one over its length to half its fastest sampling rate.
    """

    def own(runs: Sequence[Run], wanted: MeasuredRange) -> list[Run]:
        return [
            run
            for run in runs
            if wanted is min(ranges, key=lambda each: abs(each.temperature_c - run.temperature_c))
        ]

    found = []
    for each in ranges:
        own_logs, own_cycles = own(logs, each), own(slow_cycles, each)
        for run in own_logs:
            soc = np.quantile(run.soc(capacity_ah).clip(0, 1), [0, 1])
            hertz = 1 / run.dt_s.sum(), 0.5 / np.quantile(run.dt_s[run.dt_s > 0], 0.05)
            each = _widened(each, soc, hertz)
        for run in (*own_logs, *own_cycles):
            each = _loaded(each, run)
        tests = [CellTest("slow_cycle", round(run.temperature_c, 1)) for run in own_cycles]
        tests += _tests_in(own_logs, capacity_ah)
        found.append(replace(each, tests=tuple(dict.fromkeys([*each.tests, *tests]))))
    return tuple(found)


def _widened(known: MeasuredRange, soc: Iterable[float], hertz: Iterable[float]) -> MeasuredRange:
    soc, hertz = np.fromiter(soc, float).round(4), rounded(np.fromiter(hertz, float))
    return replace(
        known,
        soc_min=float(soc.min(initial=known.soc_min)),
        soc_max=float(soc.max(initial=known.soc_max)),
        frequency_min_hz=float(hertz.min(initial=known.frequency_min_hz)),
        frequency_max_hz=float(hertz.max(initial=known.frequency_max_hz)),
    )


def _loaded(known: MeasuredRange, run: Run) -> MeasuredRange:
    if known.pulse_a is None or known.long_load_a is None:
        return known
    current_a = seen_c_rate(run, 1.0)
    loads_a = np.abs([current_a, long_loads(run.dt_s, current_a, 0.0)]).max(axis=1)
    pulse_a, long_a = np.maximum(rounded(loads_a, 3), [known.pulse_a, known.long_load_a]).tolist()
    return replace(known, pulse_a=pulse_a, long_load_a=long_a)


def _tests_in(logs: Sequence[Run], capacity_ah: float) -> Iterator[CellTest]:
    """The pulses of one test may each have a file of their own."""
    rested_soc = [run.soc(capacity_ah)[:-1][rest_ends(run, capacity_ah)[:-1]] for run in logs]
    tenths = np.unique(np.round(10 * np.concatenate([[], *rested_soc])))
    has_pulses = tenths.size >= _PULSE_PLACES and np.ptp(tenths) >= 10 * _WHOLE_SOC
    for run, starts in zip(logs, rested_soc, strict=True):
        c_rate = seen_c_rate(run, capacity_ah)
        kinds = [k for k, rates in _STEADY.items() if _moved(run, c_rate, *rates) >= _WHOLE_SOC]
        if has_pulses and starts.size:
            kinds.append("pulse_test")
        # Without a stated chamber, a run's temperature is that of the heated cell.
        first_c = round(float(run.log["temperature_c"].iloc[0]), 1)
        for celsius in distinct_temperatures([first_c], [round(run.temperature_c, 1)]):
            yield from (CellTest(kind, celsius) for kind in kinds)


def _moved(run: Run, c_rate: Floats, low: float, high: float) -> float:
    """The most SoC that the run spans without leaving these C-rates."""
    is_within = (low <= c_rate) & (c_rate <= high)
    moved = pd.Series(np.cumsum(is_within * c_rate * run.dt_s) / 3600).groupby(
        np.cumsum(~is_within)
    )
    return float((moved.max() - moved.min()).max())
