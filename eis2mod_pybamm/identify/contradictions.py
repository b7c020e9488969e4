"""Tests that disagree with each other, in ways that a supple fit would follow without a miss."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Complexes
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.log_runs import LOADED_C_RATE
from eis2mod_pybamm.identify.misses import Miss
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model.cell import CellModel

# Of the voltage window. The sound measured cells' logs stay under 0.03, and the Samsung 30Q's
# reach 0.35.
_APART_SHARE = 0.1
_SAME_IMPEDANCE = 1e-5  # far under any instrument's noise, and over a file's rounding
_SOC = np.linspace(-0.15, 1.05, 241)
_LIKE_CELLS_POINTS = 6  # of that grid, so 3 % of the capacity
_HARDER = 1.5  # times the other's current
_HELD_S = 60.0


def twin_notes(spectra: Sequence[Spectrum]) -> list[Note]:
    """No two measurements agree to the last digit, so such a pair is one file given twice."""
    twins = [
        " and ".join(f"{each.source} at {each.temperature_c:g} C" for each in pair)
        for pair in combinations(spectra, 2)
        if _are_equal(pair[0].impedance_ohm, pair[1].impedance_ohm)
    ]
    gist = f"{{count}} spectra are given twice, such as {twins[0]}." if twins else ""
    advice = "Check the files of each [[eis]] entry."
    return [Note(f"{each} are one spectrum, given twice.", advice, True, gist) for each in twins]


def _are_equal(one: Complexes, other: Complexes) -> bool:
    return one.shape == other.shape and bool((abs(one - other) <= _SAME_IMPEDANCE * abs(one)).all())


def order_notes(misses: Sequence[Miss]) -> list[Note]:
    """Discharges at one temperature, compared at the same charge without any model."""
    if len(misses) < 2:
        return []
    model, rmse_v = misses[0].model, {each.run: each.rms_v() for each in misses}
    curves = [(run, _discharge(model, run)) for run in rmse_v if not run.miscount]
    limit_v = _APART_SHARE * (model.voltage_max_v - model.voltage_min_v)
    notes = []
    for pair in combinations(curves, 2):
        if abs(pair[0][0].temperature_c - pair[1][0].temperature_c) > typical("same_test_k"):
            continue
        for (low, own), (high, other) in (pair, pair[::-1]):
            # Under a gentler load a cell must lie higher, and no cycler goes on far past the limit.
            # Like cells differ in capacity, so the harder load is read that much nearer to empty.
            later = other.shift(_LIKE_CELLS_POINTS)
            is_gentler = later["c_rate"] > _HARDER * own["c_rate"]
            is_spent = own["voltage_v"] < model.voltage_min_v - 2 * limit_v
            above_v = later["voltage_v"].where(is_gentler).mask(is_spent, other["voltage_v"])
            under_v = (above_v - own["voltage_v"]).where(other["voltage_v"].notna())
            if under_v.max() > limit_v:
                soc = under_v.idxmax()
                message = (
                    f"{low.source} contradicts {high.source}: at SoC {max(soc, 0):.2f} it has "
                    f"{own['voltage_v'][soc]:.2f} V under {own['c_rate'][soc]:.2g}C, where that "
                    f"has {other['voltage_v'][soc]:.2f} V under {other['c_rate'][soc]:.2g}C. The "
                    f"model misses {high.source} by {1e3 * rmse_v[high]:.0f} mV RMS over time, and "
                    f"the first by {1e3 * rmse_v[low]:.0f}."
                )
                advice = (
                    "The first looks like a weaker or overdischarged cell, and the model may then "
                    "empty too early under load. Check that both are of like cells."
                )
                notes.append(Note(message, advice, warning=True))
    return notes


def _discharge(model: CellModel, run: Run) -> pd.DataFrame:
    """By SoC, the mean voltage under a load that has lasted, with its C-rate."""
    time, c_rate = run.log["time_s"].to_numpy(), run.log["current_a"].to_numpy() / model.capacity_ah
    earlier = np.interp(time - _HELD_S, time, run.drawn_ah)
    mean = (run.drawn_ah - earlier) * 3600 / _HELD_S / model.capacity_ah
    is_held = (mean > LOADED_C_RATE) & (np.abs(c_rate - mean) < 0.2 * mean)
    soc = _SOC[np.searchsorted(_SOC[:-1], run.soc0 - run.drawn_ah / model.capacity_ah)]
    rows = pd.DataFrame({"soc": soc, "c_rate": mean, "voltage_v": run.log["voltage_v"].to_numpy()})
    return rows[is_held].dropna().groupby("soc").mean().reindex(_SOC)
