"""Experiments on a cell and a pack, against PyBaMM and closed forms."""

from datetime import datetime

import experiments as benchmark
import numpy as np
import pybamm
import pytest
from cells import full_cell, linear_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore:The run leaves", "ignore:One step moves")

RESISTOR = linear_cell(branches=[(0.005, 1e-6)])  # 20 mOhm, and 7200 F
CELL = full_cell()
PACK = e2m.Pack(CELL, 4, 3, capacity_spread=0.03, resistance_spread=0.1, busbar_ohm=1e-3)
EXPERIMENTS = benchmark.experiments()
BOTH = pytest.mark.parametrize("system", [RESISTOR, e2m.Pack(RESISTOR, 3, 2)], ids=["cell", "pack"])


def frame_of(*arguments, **options):
    run = e2m.run_experiment(*arguments, **options)
    return getattr(run, "frame", run)


def ends_of(frame):
    return frame.groupby("step").last()


def durations_s(frame):
    return frame.groupby("step")["time_s"].agg(np.ptp).tolist()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_steps_agree_with_pybamm(name, demo_model):
    share_of_allowed, rmse_mv = benchmark.misses(demo_model, *EXPERIMENTS[name])
    assert share_of_allowed < 1 and rmse_mv < 1


@BOTH
@pytest.mark.parametrize("step_s", [None, 900])
def test_a_step_ends_at_its_limit_and_not_at_the_row_after_it(system, step_s):
    steps = [("Charge at 0.7C until 3.9 V", "Discharge at C/3 until 30% SoC"), "Rest for 7 seconds"]
    frame = frame_of(system, steps, soc0=0.2, step_s=step_s)
    top = 0.9 - 1.4 * 0.02
    assert durations_s(frame) == pytest.approx(
        [(top - 0.2) * 3600 / 0.7, (top - 0.3) * 10_800, 7], abs=0.02
    )
    ends = ends_of(frame)
    assert ends["ended_by"].tolist() == ["voltage", "soc", "duration"]
    assert ends["cycle"].tolist() == [0, 0, 1]
    assert 0.3 - 1e-6 < ends["soc"][1] <= 0.3
    assert (frame["ended_by"] != "").sum() == 3 and frame.attrs["stopped"] is None


@BOTH
@pytest.mark.parametrize(("voltage", "sign"), [(3.7, -1), (3.3, 1)])
def test_a_held_voltage_decays_as_its_rc_circuit(system, voltage, sign):
    frame = frame_of(system, f"Hold at {voltage} V until C/10", soc0=0.5)[1:]
    amperes = frame["current_a"] / getattr(system, "parallel", 1)
    assert amperes.to_numpy() == pytest.approx(sign * 10 * np.exp(-frame["time_s"] / 144), rel=0.01)
    assert frame["time_s"].iloc[-1] == pytest.approx(144 * np.log(50), abs=1)


def test_a_pack_s_furthest_cell_decides_and_its_loads_are_its_own():
    steps = ["Charge at 0.1 kW until 4.1 V", "Hold at 4.1 V until 600 mA"]
    steps += ["Discharge at 1C until 3.2 V", "Hold at 3.2 V for 1 minute"]
    run = e2m.run_experiment(PACK, steps, soc0=0.5, ambient_c=20)
    rows = [each for _, each in run.frame.groupby("step")]
    assert rows[0]["power_w"].to_numpy() == pytest.approx(-100)
    assert rows[1]["cell_voltage_max_v"].to_numpy() == pytest.approx(4.1, abs=2e-6)
    assert rows[1]["current_a"].iloc[-1] == pytest.approx(-0.6, abs=1e-4)
    assert (rows[2]["current_a"] == 9).all()
    assert rows[3]["cell_voltage_min_v"].to_numpy() == pytest.approx(3.2, abs=2e-6)
    assert rows[3]["cell_voltage_max_v"].min() > 3.22
    assert np.array_equal(run.cell("soc").min(axis=(1, 2)), run.frame["cell_soc_min"])
    again = PACK.simulate(run.frame["time_s"], run.frame["current_a"], soc0=0.5, ambient_c=20)
    assert again.frame["voltage_v"].to_numpy() == pytest.approx(run.frame["voltage_v"], abs=1e-4)


def test_a_voltage_between_the_cells_draws_no_current():
    frame = frame_of(e2m.Pack(RESISTOR, 2), "Hold at 3.5 V for 5 seconds", soc0=[0.4, 0.6])
    assert not frame["current_a"].any()


@BOTH
def test_periods_temperatures_and_terminations_of_pybamm_s_objects(system):
    cycle = pybamm.step.c_rate(1, duration=250, temperature="10oC"), pybamm.step.rest(50)
    timed = pybamm.Experiment([cycle] * 9, period="7.3 seconds", termination="10.5 minutes")
    frame = frame_of(system, timed, temperature_c=30)
    assert durations_s(frame) == pytest.approx([250, 50, 250, 50, 30])
    assert ends_of(frame)["temperature_c"].tolist() == pytest.approx([10, 30, 10, 30, 10])
    assert np.isin(np.round(7.3 * np.arange(35), 6), frame["time_s"].round(6)).all()
    assert frame.attrs["stopped"] == "termination"
    low = frame_of(system, pybamm.Experiment([cycle] * 9, termination="3.8 V"))
    assert low[["cycle", "step"]].iloc[-1].tolist() == [2, 5]


def test_a_drive_cycle_keeps_its_charge_in_long_rows():
    cycle = pybamm.step.current(np.array([[0, 0], [100, 4], [130, -1], [300, 2.0]]), duration=800)
    frame = frame_of(RESISTOR, [cycle], step_s=60)
    assert 1 - frame["soc"].iloc[-1] == pytest.approx(2 * (200 + 45 + 85 + 100) / 7200)
    assert len(frame) < 25


@BOTH
def test_a_cell_that_is_driven_too_far_stops_the_experiment(system):
    steps = ["Discharge at 1C for 2 hours", "Rest for 1 day"]
    with pytest.warns(e2m.Eis2modWarning, match="stopped the experiment after 1800 s: empty"):
        assert frame_of(system, steps, soc0=0.5).attrs["stopped"] == "empty"
    with pytest.warns(e2m.Eis2modWarning, match="takes a cell to 2.960 V, past"):
        frame_of(system, steps, soc0=0.5)
    with pytest.warns(e2m.Eis2modWarning, match="voltage_min"):
        frame = frame_of(system, steps, soc0=0.5, stop_at_limits=True)
    assert frame["time_s"].iloc[-1] == pytest.approx(0.46 * 3600, abs=0.1)
    held = frame_of(
        system, ["Charge at 1C until 4 V", "Hold at 4 V until C/5"], soc0=0.9, stop_at_limits=True
    )
    assert ends_of(held)["ended_by"].tolist() == ["voltage", "current"]


def test_a_pack_names_the_cell_that_stopped_it_and_takes_faults():
    weak = e2m.Pack(CELL, 3, 2, odd_cells=[{"cell": [(1, 0), (1, 1)], "capacity_scale": 0.8}])
    fault = {"kind": "open", "cell": (1, 0), "time_s": 70.5}
    steps = ["Discharge at 1C for 1 minute", "Discharge at 1C for 2 hours"]
    with pytest.warns(e2m.Eis2modWarning, match="voltage_min"):
        run = e2m.run_experiment(weak, steps, faults=[fault], stop_at_limits=True)
    assert (run.stop.reason, run.stop.cell, len(run.faults)) == ("voltage_min", (1, 1), 1)
    assert np.array_equal(run.cell("current_a")[:, 1, 0] == 0, run.cell_time_s > 70.5)
    assert 70.5 in run.cell_time_s


@BOTH
def test_a_power_that_collapses_ends_at_its_voltage_first_or_stops(system):
    watts = 140 * getattr(system, "series", 1) * getattr(system, "parallel", 1)
    with pytest.warns(e2m.Eis2modWarning, match="past its model's limit"):
        frame = frame_of(system, f"Discharge at {watts} W until 2.5 V", step_s=900)
    assert frame["ended_by"].iloc[-1] == "voltage"
    with pytest.raises(e2m.Eis2modError, match="cannot give"):
        frame_of(system, f"Discharge at {10 * watts} W until 2.5 V")


@BOTH
@pytest.mark.parametrize(
    ("step", "options", "message"),
    [
        ("Charge at 1C until 3.2 V", {}, "took no time"),
        ("Discharge at 1C until 45 C", {}, "C is a C-rate"),
        ("Rest until > 3.9 V", {}, "had not ended after 24 h"),
        ("Rest for 1 minute or until 3.9 V", {}, "does not end at 3.9 V"),
        (
            "Charge at 1C until 90% SoC",
            {"bms": e2m.Bms(soc_max=0.6)},
            "ended it, at the limit soc_max",
        ),
        (
            "Hold at 3.9 V until C/20",
            {"bms": e2m.Bms(temperature_max_c=20), "step_s": 600},
            "The BMS held its load at the limit temperature_max",
        ),
    ],
)
def test_a_step_that_does_not_do_as_it_says_warns(system, step, options, message):
    with pytest.warns(e2m.Eis2modWarning, match=message):
        frame_of(system, step, soc0=0.5, **options)


@BOTH
def test_a_step_may_end_at_the_bms_s_own_limit(system):
    steps = ["Charge at 1C until 4 V", "Discharge at 1C until 20% SoC"]
    frame = frame_of(system, steps, soc0=0.5, bms=e2m.Bms(soc_min=0.2))
    assert durations_s(frame) == pytest.approx([0.46 * 3600, 0.76 * 3600], abs=0.02)
    assert ends_of(frame)["ended_by"].tolist() == ["voltage", "soc"]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "list of steps"),
        ([()], "a cycle with no step"),
        ([3], "not a int"),
        ("Charge until full", "PyBaMM cannot read it"),
        ("Charge at 1C until 0.8 SoC", "in percent"),
        ("Charge at 1C until 180% SoC", "from 0 to 100"),
        ("Charge at -1C for 1 hour", "minus sign"),
        ("Charge at 1C until 400 V", "A voltage is one cell's"),
        ("Hold at 400 V for 1 hour", "A voltage is one cell's"),
        ("Discharge at 1 Ohm for 1 hour", "Resistance is not supported"),
        ("Discharge at 1C for 1e9 hours", "rows"),
        (["Rest for 1 second"] * 1_000_001, "1,000,001 steps"),
        ([pybamm.step.current(np.sin, duration=9)], "a function or an input parameter"),
        ([pybamm.step.current(pybamm.InputParameter("I"), duration=9)], "an input parameter"),
        ([pybamm.step.rest(9, start_time=datetime(2020, 1, 1))], "start_time is not supported"),
        ([pybamm.step.rest(9, temperature=25)], "kelvin"),
        ([pybamm.step.current(np.array([[0, 1], [0, 2], [5, 2.0]]))], "times that rise"),
        ([pybamm.step.current(1, termination=pybamm.step.CustomTermination("a", abs))], "CustomT"),
        ([pybamm.step.current(-1, termination="3 V", skip_ok=False)], "may not be skipped"),
        (pybamm.Experiment(["Rest for 1 hour"], termination="80% capacity"), "by capacity"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_run_is_refused_by_name(steps, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.run_experiment(RESISTOR, steps, soc0=0.5)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (CELL, {"heater_w": 5}, "on a cell takes no 'heater_w'"),
        (PACK, {"max_step_s": 5}, "Did you mean 'step_s'"),
        (PACK, {"ambient_c": [1, 2, 3]}, "there are 1 steps"),
        (RESISTOR, {"ambient_c": 20}, "no thermal values"),
        (CELL, {"bms": {"soc_max": 0.9}}, "as a Bms"),
    ],
)
def test_bad_options_are_named(system, options, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.run_experiment(system, "Rest for 1 minute", **options)


def test_a_cell_s_frame_has_what_simulate_gives(demo_model):
    options = {"soc0": 0.6, "ambient_c": 5, "losses": True, "interval": 0.9, "capacity_scale": 0.8}
    frame = e2m.run_experiment(demo_model, "Discharge at 1C for 100 seconds", **options)
    plain = e2m.simulate(demo_model, frame["time_s"], 4.0, **options)
    assert list(frame) == [*plain, "cycle", "step", "ended_by"]
    assert frame[list(plain)].to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-9)


def test_a_study_sweeps_experiments_and_limits(tmp_path):
    steps = {rate: [f"Charge at {rate} until 70% SoC"] for rate in ("1C", "C/2")}
    plan = {"soc0": 0.2, "step_s": 30, "checkpoint": tmp_path / "study.jsonl"}
    pack, sweep = e2m.Pack(RESISTOR, 2, 2), {"experiment": steps, "bms_soc_max": [0.6, 0.9]}
    with pytest.warns(e2m.Eis2modWarning, match="In 2 of 4 cases.*The BMS ended it"):
        cases = pack.study(sweep=sweep, **plan).cases
    assert cases["duration_s"].tolist() == pytest.approx([1440, 1800, 2880, 3600], abs=31)
    assert cases["steps_ended_by_bms"].tolist() == [1, 0, 1, 0]
    for changes in ({"bms_soc_max": [0.6, 0.8]}, {"experiment": steps | {"1C": steps["C/2"]}}):
        with pytest.raises(e2m.Eis2modError, match="another model, pack, load"):
            pack.study(sweep=sweep | changes, **plan)


@pytest.mark.parametrize("system", [CELL, e2m.Pack(CELL)], ids=["cell", "pack"])
@pytest.mark.parametrize("derating_s", [0, 30])
def test_a_step_that_starts_hot_is_derated_from_its_first_row(system, derating_s):
    bms = e2m.Bms(temperature_max_c=30, temperature_derating_s=derating_s)
    steps = ["Charge at 3C until 65% SoC", "Charge at 60 W until 4 V"]
    second = frame_of(system, steps, soc0=0.2, ambient_c=28, bms=bms).query("step == 1")
    assert (second["limited_by"] == "temperature_max").all()
    assert second["soc"].iloc[-1] > 0.75


@pytest.mark.parametrize(("step", "amperes"), [("Rest", 0), ("Charge at 0.1 A", -0.1)])
def test_a_short_ends_an_experiment_as_it_does_a_profile(step, amperes):
    short = {"kind": "short", "cell": (1, 0), "time_s": 900, "resistance_ohm": 2}
    options = {"soc0": 0.7, "stop_at_limits": True, "faults": [short]}
    expected = PACK.simulate(np.arange(0, 36_000, 10), amperes, **options).stop
    with pytest.warns(e2m.Eis2modWarning, match="voltage_min"):
        stop = e2m.run_experiment(PACK, f"{step} for 10 hours", step_s=10, **options).stop
    assert (stop.reason, stop.cell) == (expected.reason, expected.cell)
    assert expected.time_s - 10 < stop.time_s <= expected.time_s


def test_a_cell_that_is_cut_off_ends_no_step():
    faults = [{"kind": "open", "cell": (0, 1), "time_s": 0}]
    pack = e2m.Pack(RESISTOR, 1, 2)
    frame = frame_of(pack, "Charge at 2 A until 3.6 V", soc0=[0.2, 0.9], faults=faults)
    assert frame["time_s"].iloc[-1] == pytest.approx(0.36 * 3600, abs=0.02)
