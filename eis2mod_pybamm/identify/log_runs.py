"""A campaign's logs as runs: checked, with their gaps bridged, and placed on the SoC axis."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note, checked_type
from eis2mod_pybamm.data.campaign import Campaign, Log
from eis2mod_pybamm.data.response import check_scale, step_resistance
from eis2mod_pybamm.data.thermometers import thermometers_of
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.runs import COLUMNS, SENSOR_TOLERANCE_K, Run
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature
from eis2mod_pybamm.simulation.measured_run import whole_log

LOADED_C_RATE = 0.01  # a cycler's offset at rest stays under this
_LEAST_STEP_C_RATE = 0.03
_MOST_C_RATE = 200.0
_OVERSHOOT_V = 0.5  # a pulse may pass a limit before the cycler stops it
_SAMPLES = 400
_MOSTLY = 0.5
_FULL_SOC, _FLAT_SOC = 0.985, 0.05
_PAST_THE_ENDS_SOC = 0.15
_CONTRADICTION_V, _CONTRADICTION_SOC = 0.08, 0.1


def unplaced_runs(campaign: Campaign, only: str | None = None) -> tuple[list[Run], list[Note]]:
    """The logs with this `only`, as runs. One without a first SoC still has to be `placed`."""
    runs, notes = list[Run](), []
    for each in campaign.logs:
        if checked_type(each, Log, "each of logs as a Log").only != only:
            continue
        run = _as_run(each, campaign)
        if twin := next((other for other in runs if other.log.equals(run.log)), None):
            raise Eis2modError(f"{twin.source} and {run.source} are one log. Give it only once.")
        if np.abs(run.log["temperature_c"] - run.temperature_c).min() > SENSOR_TOLERANCE_K:
            message = (
                f"{run.source} is said to be at {run.temperature_c:g} C, but its own temperature, "
                f"which is used, is about {run.log['temperature_c'].median():.0f} C."
            )
            notes.append(Note(message, "Check temperature_c and the columns.", warning=True))
            run = replace(run, temperature_c=round(float(run.log["temperature_c"].median()), 1))
        runs.append(run)
        notes += check_scale(run.log, run.source, campaign.nominal_capacity_ah)
        notes += _window_notes(run, campaign)
    return runs, notes


def _window_notes(run: Run, campaign: Campaign) -> list[Note]:
    low_v, high_v = campaign.voltage_min_v, campaign.voltage_max_v
    voltage = run.log["voltage_v"]
    outside = run.log[(voltage < low_v - _OVERSHOOT_V) | (voltage > high_v + _OVERSHOOT_V)]
    if outside.empty:
        return []
    message = (
        f"{run.source}: the voltage lies far outside {low_v:g} to {high_v:g} V in "
        f"{len(outside):,} row(s), from {outside['voltage_v'].iloc[0]:.3g} V at "
        f"{outside['time_s'].iloc[0]:.10g} s."
    )
    advice = "If it is not the cell's, remove those rows or leave them out with time_s."
    return [Note(message, advice, warning=True)]


def _as_run(given: Log, campaign: Campaign) -> Run:
    source, nominal_ah = given.source, campaign.nominal_capacity_ah
    frame = checked_type(given.log, pd.DataFrame, f"{source} as `read_log` returns it")
    log = whole_log(frame, source, nominal_ah)
    chamber_c = checked_temperature(given.temperature_c, f"{source}: temperature_c")
    sensors = thermometers_of(log, source, chamber_c)
    log = log.assign(temperature_c=sensors.innermost_c if sensors else chamber_c)[list(COLUMNS)]
    soc0 = 1.0 if given.soc0 is None else checked_soc(given.soc0, f"{source}: soc0")
    run = Run(
        source, log, chamber_c, soc0, 0.0, knows_soc0=given.soc0 is not None, thermometers=sensors
    )
    peak, middle_v = log["current_a"].abs().max() / nominal_ah, log["voltage_v"].median()
    if not LOADED_C_RATE < peak < _MOST_C_RATE or not run.drawn_ah.any():
        raise Eis2modError(
            f"{source} peaks at {peak:.2g}C over {run.dt_s.sum():g} s, which is no load that a "
            "cell is tested with. Check nominal_capacity_ah and the unit of the current."
        )
    if not campaign.voltage_min_v - 0.1 < middle_v < campaign.voltage_max_v + 0.1:
        raise Eis2modError(
            f"{source}: its middle voltage, {middle_v:.4g} V, is not between voltage_min_v and "
            f"voltage_max_v ({campaign.voltage_min_v:g} and {campaign.voltage_max_v:g} V)."
        )
    if step_ohm(run, nominal_ah) < 0:
        raise Eis2modError(
            f"{source}: the voltage rises on discharge. Check the sign of the current."
        )
    return run


def deepest(runs: Sequence[Run]) -> Run:
    return max(runs, key=lambda run: np.ptp(run.drawn_ah))


def step_ohm(run: Run, capacity_ah: float) -> float:
    """The resistance a second after the larger steps of the current; NaN if none shows it."""
    time, current, voltage = (run.log.dropna()[name].to_numpy() for name in COLUMNS[:3])
    later = np.searchsorted(time, time + typical("step_response_s")).clip(0, time.size - 1)
    return step_resistance(current, voltage, later, _LEAST_STEP_C_RATE * capacity_ah)


def rest_ends(run: Run, capacity_ah: float) -> np.ndarray:
    """Whether each row is the last of a long rest, or of the rest that the log starts in."""
    time = run.log["time_s"].to_numpy()
    loaded = np.abs(run.log["current_a"].to_numpy()) > LOADED_C_RATE * capacity_ah
    rested_s = time - np.maximum.accumulate(np.where(loaded, time, -np.inf))
    is_last = np.append(loaded[1:], True) & run.log["voltage_v"].notna().to_numpy()
    return np.asarray((rested_s >= typical("least_rest_s")) & is_last)


def ocv_clues(run: Run, capacity_ah: float) -> pd.DataFrame:
    """drawn_ah, ocv_v and is_rest: the rests, and rows under load less their quick loss."""
    rests = np.flatnonzero(rest_ends(run, capacity_ah))
    current = run.log["current_a"].to_numpy()
    moved = np.cumsum(np.abs(current) * run.dt_s)
    loaded = np.searchsorted(moved, moved[-1] * np.linspace(1e-6, 1, _SAMPLES))
    rows = np.union1d(rests, loaded.clip(0, moved.size - 1))
    ocv_v = run.log["voltage_v"].to_numpy() + current * np.nan_to_num(step_ohm(run, capacity_ah))
    clues = {"drawn_ah": run.drawn_ah[rows], "ocv_v": ocv_v[rows], "is_rest": np.isin(rows, rests)}
    return pd.DataFrame(clues).dropna()


def best_start(clues: pd.DataFrame, ocv_at_ah: tuple[Floats, Floats], starts_ah: Floats) -> float:
    """Of these places on a curve of OCV over the charge in the cell, where a run fits best."""
    error_v = np.interp(starts_ah[:, None] - clues["drawn_ah"].to_numpy(), *ocv_at_ah)
    weights = np.where(clues["is_rest"], 1.0, typical("loaded_rows_weight") / len(clues))
    return float(starts_ah[np.argmin(np.abs(error_v - clues["ocv_v"].to_numpy()) @ weights)])


def placed(run: Run, capacity_ah: float, soc: Floats, ocv_v: Floats) -> tuple[Run, list[Note]]:
    """With a first SoC and hysteresis to start the fit from, by a rough OCV curve."""
    notes = soc0_notes(run, capacity_ah, soc, ocv_v) if run.knows_soc0 else []
    if not run.knows_soc0:
        found, first = _shown_start(run, capacity_ah, soc, ocv_v)
        is_full = _starts_full(found, first, soc, ocv_v)
        run = replace(run, soc0=1.0 if is_full else found, looks_full=is_full)
    if problem := past_the_ends(run.soc(capacity_ah)):
        raise Eis2modError(
            f"{run.source} does not fit a cell of {capacity_ah:.4g} Ah: {problem}. Check soc0, "
            "the units of current and time, and that it is the same type of cell."
        )
    # A full cell was last charged, and an empty one last discharged.
    side = (run.soc0 > 1 - typical("near_an_end_soc")) - (run.soc0 < typical("near_an_end_soc"))
    return replace(run, hysteresis0=float(np.tanh(side * typical("log_hysteresis0")))), notes


def soc0_notes(run: Run, capacity_ah: float, soc: Floats, ocv_v: Floats) -> list[Note]:
    """A warning if the run's first rest contradicts its first SoC."""
    found, first = _shown_start(run, capacity_ah, soc, ocv_v)
    if not first["is_rest"] or abs(found - run.soc0) <= _CONTRADICTION_SOC:
        return []
    expected_v = np.interp(run.soc0 - first["drawn_ah"] / capacity_ah, soc, ocv_v)
    if abs(expected_v - first["ocv_v"]) <= _CONTRADICTION_V:
        return []
    message = f"{run.source} has soc0 = {run.soc0:g}, but its rests point to {found:.2f}."
    return [Note(message, "Check soc0, or leave it out.", warning=True)]


def _shown_start(
    run: Run, capacity_ah: float, soc: Floats, ocv_v: Floats
) -> tuple[float, pd.Series]:
    """The best first SoC, and the first clue. Later rests may not have settled, as in the cold."""
    clues, starts_ah = ocv_clues(run, capacity_ah), np.linspace(0, capacity_ah, 501)
    return best_start(clues, (soc * capacity_ah, ocv_v), starts_ah) / capacity_ah, clues.iloc[0]


def _starts_full(found: float, first: pd.Series, soc: Floats, ocv_v: Floats) -> bool:
    """Most tests do. A full LFP cell sinks back to its plateau, where nothing shows the start."""
    around_v = first["ocv_v"] + typical("full_within_v") * np.array([-1, 0, 1])
    low, by_voltage, high = np.interp(around_v, ocv_v, soc)
    is_flat = high - low > _FLAT_SOC and found > 1 - typical("near_an_end_soc")
    return bool(is_flat or max(found, by_voltage * first["is_rest"]) > _FULL_SOC)


def past_the_ends(soc: Floats) -> str | None:
    if soc.min() < -_PAST_THE_ENDS_SOC or soc.max() > 1 + _PAST_THE_ENDS_SOC:
        return f"its current takes the SoC from {soc.min():.2f} to {soc.max():.2f}"
    return None


def goes_both_ways(runs: Sequence[Run], capacity_ah: float) -> bool:
    """Whether the runs hold a long charge and a long discharge, and so can show hysteresis."""
    socs = [run.soc(capacity_ah) for run in runs]
    rise = max((np.max(soc - np.minimum.accumulate(soc)) for soc in socs), default=0.0)
    fall = max((np.max(np.maximum.accumulate(soc) - soc) for soc in socs), default=0.0)
    return bool(min(rise, fall) > 3 * typical("near_an_end_soc"))


def seen_c_rate(run: Run, capacity_ah: float) -> Floats:
    """Zero in a gap, as nothing shows how the cell answered there."""
    return np.asarray(run.log["current_a"].where(run.log["voltage_v"].notna(), 0.0) / capacity_ah)


def loads_the_knee(runs: Sequence[Run], capacity_ah: float) -> bool:
    """Whether a run discharges briskly near empty, and for longer than a pulse lasts."""
    for run in runs:
        time, is_low = run.log["time_s"].to_numpy(), run.soc(capacity_ah) < typical("knee_soc")
        drawn = np.cumsum(is_low * seen_c_rate(run, capacity_ah) * run.dt_s)
        lately = drawn - np.interp(time - typical("sustained_s"), time, drawn)
        if lately.max() > typical("brisk_c_rate") * typical("sustained_s"):
            return True
    return False


def switching_share(run: Run, rows: np.ndarray, capacity_ah: float) -> Floats:
    """For each of these rows, the share of its charge that moves the hysteresis.

    A cell returns from a small reversal to the voltage that it left, while the model's one state
    creeps towards the middle. The rests of a pulse test show that so sharply that the fit would
    drop the hysteresis altogether. So there, only charge past a backlash counts.
    """
    rests = np.abs(run.log["current_a"].to_numpy()) < LOADED_C_RATE * capacity_ah
    if np.average(rests, weights=run.dt_s) < _MOSTLY:
        return np.ones(rows.size)
    soc, half = run.soc(capacity_ah)[rows], typical("minor_loop_soc") / 2
    dragged = list(accumulate(soc, lambda held, now: min(max(held, now - half), now + half)))
    moved, counted = (np.abs(np.diff(each, prepend=soc[0])) for each in (soc, dragged))
    return np.asarray(np.divide(counted, moved, out=np.ones(rows.size), where=moved > 0))
