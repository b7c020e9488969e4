"""Faults, balancing and self-discharge: closed forms, stops, and going on from a run."""

import numpy as np
import pandas as pd
import pytest
from cells import full_cell, linear_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

CELL = full_cell()
RESISTOR = linear_cell(branches=[(0.005, 1e-6)])  # 20 mOhm, and 7200 F
TIME = np.arange(0.0, 101.0, 10.0)
WIRINGS = pytest.mark.parametrize("wiring", ["groups", "strings"])


def opens(cell, time_s):
    return {"kind": "open", "cell": cell, "time_s": time_s}


def shorts(cell, time_s, ohm):
    return {"kind": "short", "cell": cell, "time_s": time_s, "resistance_ohm": ohm}


def test_a_short_drains_its_cell_as_an_rc_circuit_and_heats_it():
    pack = e2m.Pack(RESISTOR, 2, heat_capacity_j_per_k=1000, conductance_w_per_k=0)
    faults = [shorts((1, 0), 100.25, 1.98)]
    run = pack.simulate(np.arange(9000.0), 0.0, ambient_c=20, faults=faults, stop_at_limits=True)
    ocv = 4.0 * np.exp(-np.maximum(run.cell_time_s - 100.25, 0) / (2.0 * 7200))
    assert run.cell("soc")[:, 1, 0] == pytest.approx(ocv - 3.0, abs=1e-4)
    assert (run.stop.reason, run.stop.cell) == ("voltage_min", (1, 0))
    assert ocv[-1] * 0.99 == pytest.approx(3.0, abs=1e-3)
    joules = 7200 / 2 * (4.0**2 - ocv[-1] ** 2)
    assert run.cell("temperature_c")[-1].ravel() == pytest.approx(
        [20, 20 + joules / 1000], abs=0.01
    )
    assert run.summary["leak_wh"] == pytest.approx(0.99 * joules / 3600, rel=1e-3)


def test_self_discharge_takes_its_current_from_each_cell():
    pack = e2m.Pack(CELL, 2, self_discharge_a=[1e-4, 3e-4])
    soc = pack.simulate(86_400.0 * np.arange(31), 0.0, soc0=0.8).cell("soc")[-1].ravel()
    assert soc == pytest.approx([0.8 - 0.072 / 3, 0.8 - 0.216 / 3], abs=1e-12)
    with pytest.warns(e2m.Eis2modWarning, match="empties a cell in 1.5 h"):
        e2m.Pack(CELL, self_discharge_a=2).simulate(TIME, 0.0)


@WIRINGS
@pytest.mark.parametrize("threshold_v", [0.02, 0.0005])  # the resistor's own drop is over 3 mV
def test_balancing_ends_at_the_threshold_and_spares_the_lowest(wiring, threshold_v):
    pack = e2m.Pack(RESISTOR, 3, 2, wiring=wiring, bleed_ohm=10, balance_threshold_v=threshold_v)
    run = pack.simulate(np.arange(0.0, 9000.0, 2.0), 0.0, soc0=[[0.7], [0.6], [0.65]])
    ends = [0.6 + threshold_v, 0.6, 0.6 + threshold_v]
    assert run.cell("soc")[-1, :, 0] == pytest.approx(ends, abs=2e-4)
    assert not run.cell("bleed_a")[:, 1].any()
    assert run.summary["bleed_ah"] == pytest.approx(4 * (0.15 - 2 * threshold_v), abs=1e-3)


def test_balancing_waits_for_its_voltage_and_warns_of_long_steps():
    pack = e2m.Pack(RESISTOR, 3, bleed_ohm=10, balance_threshold_v=0.01, balance_above_v=3.68)
    with pytest.warns(e2m.RangeWarning, match="One step of bleeding"):
        run = pack.simulate([0, 300], 0.0, soc0=[0.7, 0.6, 0.65])
    assert run.cell("bleed_a")[1].ravel() == pytest.approx([3.7 / (10.02 + 300 / 7200), 0, 0])


@WIRINGS
def test_an_open_cell_rests_and_neither_stops_nor_holds_the_pack(wiring):
    pack, faults = e2m.Pack(RESISTOR, 2, 2, wiring=wiring), [opens((1, 1), 0)]
    for soc, current, hold in ((0.0, 1.0, {}), (1.0, -1.0, {"charge_cell_voltage_v": 3.9})):
        soc0 = [[0.5, 0.5], [0.5, soc]]
        run = pack.simulate(TIME, current, soc0=soc0, faults=faults, stop_at_limits=True, **hold)
        assert run.stop is None
        assert (run.cell("current_a")[:, 1] == [current, 0]).all()
        assert (run.cell("voltage_v")[:, 1, 1] == 3 + soc).all()
        assert run.cell("current_a")[:, 0, 1].any() == (wiring == "groups")


@pytest.mark.parametrize(("wiring", "last"), [("groups", (0, 1)), ("strings", (1, 1))])
def test_a_broken_path_stops_or_raises(wiring, last):
    pack, faults = e2m.Pack(CELL, 2, 2, wiring=wiring), [opens(last, 35), opens((0, 0), 20)]
    with pytest.raises(e2m.Eis2modError, match="broke the pack's last path at 35 s"):
        pack.simulate(TIME, 1.0, faults=faults)
    run = pack.simulate(TIME, 1.0, faults=faults, stop_at_limits=True)
    assert (run.stop.reason, run.stop.time_s, run.stop.cell) == ("open_circuit", 35, last)
    assert run.frame["time_s"].tolist() == [0, 10, 20, 30, 35]
    with pytest.raises(e2m.Eis2modError, match="No row can run"):
        pack.simulate(TIME, 1.0, start=run, stop_at_limits=True)
    with pytest.warns(e2m.Eis2modWarning, match="In 2 of 3 cases an open cell broke the pack"):
        cases = pack.study(
            TIME, 1.0, faults=faults[::-1], sweep={"fault_time_s": [0, 50, 500]}
        ).cases
    assert cases["stopped"].fillna("").tolist() == ["open_circuit", "open_circuit", ""]
    assert cases["duration_s"].tolist() == [35, 50, 100]


@WIRINGS
def test_faults_and_bleeding_go_on_from_a_run_and_ignore_threads(wiring):
    spreads = {"soc_spread": 0.02, "capacity_spread": 0.03, "neighbour_w_per_k": 0.2}
    pack = e2m.Pack(CELL, 20, 12, wiring=wiring, bleed_ohm=5, balance_threshold_v=0.01, **spreads)
    faults = [opens((3, 1), 15), shorts((19, 4), 45, 2.0), shorts((19, 4), 72, 1.0)]
    load = {"power_w": -800.0, "charge_cell_voltage_v": 3.9, "ambient_c": 20}
    whole = pack.simulate(TIME, soc0=0.6, faults=faults, threads=1, **load)
    assert whole.frame.equals(pack.simulate(TIME, soc0=0.6, faults=faults, threads=3, **load).frame)
    assert whole.frame["cell_voltage_max_v"].max() < 3.9 + 1e-6
    first = pack.simulate(TIME[:6], soc0=0.6, faults=faults[:2], **load)
    assert first.faults == faults[:2]
    second = pack.simulate(TIME[:6], start=first, faults=[shorts((19, 4), 22, 1.0)], **load)
    assert second.cell("soc")[-1] == pytest.approx(whole.cell("soc")[-1], abs=1e-7)
    assert second.cell("leak_a")[1:] == pytest.approx(whole.cell("leak_a")[-6:], abs=1e-6)
    assert not second.cell("current_a")[:, 3, 1].any()


def test_a_balanced_run_in_two_parts_is_the_whole():
    pack = e2m.Pack(RESISTOR, 2, bleed_ohm=10, balance_threshold_v=0.01)
    whole, first = (pack.simulate(time, 0.0, soc0=[0.615, 0.6]) for time in (TIME, TIME[:2]))
    second = pack.simulate(TIME[1:], 0.0, start=first)
    assert len(set(whole.frame["bleed_a"][1:] > 0)) == 2
    assert second.cell("soc") == pytest.approx(whole.cell("soc")[1:], abs=1e-9)


def test_strings_are_charged_at_a_held_voltage():
    pack = e2m.Pack(RESISTOR, 2, 2, wiring="strings", contact_ohm=[[0.0, 0.02]])
    run = pack.simulate([0.0, 1.0], -50.0, soc0=0.8, charge_voltage_v=7.8)
    expected = [-0.1 / (ohm + 1 / 7200) for ohm in (0.02, 0.04)]
    assert run.cell("current_a")[1] == pytest.approx(np.array([expected] * 2), abs=1e-5)


def test_rounding_in_the_times_adds_no_row_and_a_late_fault_warns():
    pack, time = e2m.Pack(CELL, 1, 2), 0.1 * np.arange(6)
    run = pack.simulate(time, 1.0, faults=[opens((0, 1), 0.3)])
    assert run.cell("current_a")[:, 0, 1] == pytest.approx([0.5] * 4 + [0] * 2)
    with pytest.warns(e2m.Eis2modWarning, match="fault at 30 s has no effect"):
        assert pack.simulate(time, 1.0, faults=[opens((0, 1), 30)]).faults == []


def test_plots_show_faults_and_the_cells_mean_current():
    pack = e2m.Pack(CELL, 3, 2, wiring="strings", bleed_ohm=10, balance_threshold_v=0.001)
    run = pack.simulate(TIME, 2.0, soc0=0.8, faults=[shorts((2, 1), 25, 2.0)])
    spread, grid = e2m.plots.pack_spread(run), e2m.plots.pack_map(run, "leak_a")
    assert spread.lines[0].get_ydata() == pytest.approx(run.cell("current_a").mean(axis=(1, 2)))
    assert grid.lines[0].get_xydata().tolist() == [[2, 1]]
    assert grid.get_ylabel() == "String (from 0)"


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ("open", "must be a list of dicts"),
        ([opens((0, 0), 1), opens((0, 2), 1)], r"entry 2: a 2s2p pack has no cell \(0, 2\)"),
        ([opens((0, -1), 1)], "whole number, at least 0"),
        ([opens(3, 1)], r"Give \[series, parallel\]"),
        ([opens((0, 0), np.nan)], "time_s is NaN"),
        ([opens((0, 0), 1) | {"kind": "shorted"}], "Did you mean 'short'"),
        ([opens((0, 0), 1) | {"kind": "short"}], "give resistance_ohm for a short"),
        ([opens((0, 0), 1) | {"ohm": 1}], "unknown key 'ohm'"),
        ([shorts((0, 0), 1, 0)], "resistance_ohm is 0"),
        ([shorts((0, 0), 1, 2), shorts((0, 0), 1, 3)], "two shorts"),
    ],
)
def test_a_bad_fault_is_named(faults, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.Pack(CELL, 2, 2).simulate(TIME, 1.0, faults=faults)


@pytest.mark.parametrize("shift_s", [0, 100], ids=["each from zero", "one clock"])
def test_a_short_that_has_worsened_stays_so_along_a_chain_of_runs(shift_s):
    pack, faults = e2m.Pack(RESISTOR), [shorts((0, 0), 20, 100.0), shorts((0, 0), 60, 5.0)]
    run = pack.simulate(TIME, 0.0, soc0=0.8, faults=faults)
    for n in range(1, 4):
        run = pack.simulate(TIME + n * shift_s, 0.0, start=run, faults=faults)
        np.testing.assert_allclose(run.frame["leak_a"], run.frame["voltage_v"] / 5.0)


def test_places_and_shapes_that_could_be_misread_are_refused():
    odd = {"cell": np.where([[False, True], [True, False]]), "capacity_scale": 0.5}
    with pytest.raises(e2m.Eis2modError, match="argwhere"):
        e2m.Pack(CELL, 2, 2, odd_cells=[odd])
    with pytest.raises(e2m.Eis2modError, match="Give series and parallel"):
        e2m.Pack([[CELL, RESISTOR]])
    assert e2m.Pack(pd.Series([CELL, RESISTOR]), 1, 2).model_index.tolist() == [[0, 1]]
