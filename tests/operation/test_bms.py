"""Each limit of a BMS against its closed form, and the energy of long rows."""

import numpy as np
import pandas as pd
import pytest
from cells import depleting_cell, full_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.simulation import traces

pytestmark = pytest.mark.filterwarnings("ignore:The run leaves", "ignore:One step moves")

RESISTOR = linear_cell(branches=[(0.005, 1e-6)], thermal=e2m.Thermal(50.0, 0.1))  # 20 mOhm
ENDLESS = RESISTOR.replace(capacity_ah=1e9, nominal_capacity_ah=2.0)
BOTH = pytest.mark.parametrize("as_pack", [False, True], ids=["cell", "pack"])


def frame_of(as_pack, model, *arguments, **options):
    if as_pack:
        return e2m.Pack(model).simulate(*arguments, **options).frame
    return e2m.simulate(model, *arguments, **options)


@BOTH
@pytest.mark.parametrize(
    ("limits", "load", "amperes", "name"),
    [
        ({}, {"current_a": 1e6}, 25, "voltage_min"),
        ({"voltage_max_v": 3.6}, {"power_w": -500}, -5, "voltage_max"),
        ({"discharge_c_rate": {0: 1, 40: 3}}, {"power_w": 50}, 4.5, "discharge_current"),
        (
            {"charge_c_rate": {0: 0.5, 20: {0.4: 2, 0.8: 1}}},
            {"current_a": -9},
            -3.5,
            "charge_current",
        ),
        ({"charge_c_rate": {30: 0, 40: 1}}, {"current_a": -9}, 0, "charge_current"),
        ({"soc_min": 0.6}, {"current_a": 1}, 0, "soc_min"),
        ({"soc_min": 0.6}, {"current_a": -1}, -1, ""),
        ({"temperature_max_c": 20}, {"current_a": -1}, 0, "temperature_max"),
        ({"voltage_min_v": 0.5}, {"power_w": 500}, 3.5 / 0.04, "peak_power"),
    ],
)
def test_each_limit_gives_its_current_and_its_name(as_pack, limits, load, amperes, name):
    frame = frame_of(as_pack, ENDLESS, np.arange(4.0), **load, soc0=0.5, bms=e2m.Bms(**limits))[1:]
    assert frame["current_a"].to_numpy() == pytest.approx(amperes, rel=2e-4)
    assert (frame["limited_by"] == name).all()
    ((key, asked),) = load.items()
    assert (frame[f"demand_{key[-1]}"] == asked).all()


@BOTH
@pytest.mark.parametrize("derating_s", [0, 30])
def test_a_hot_cell_settles_at_the_current_that_its_cooling_bears(as_pack, derating_s):
    bms = e2m.Bms(temperature_max_c=30, temperature_derating_s=derating_s)
    frame = frame_of(as_pack, ENDLESS, np.arange(900.0), 15.0, soc0=0.5, ambient_c=20, bms=bms)
    assert frame["temperature_c"].max() < 30.00001
    assert frame["current_a"].iloc[-1] == pytest.approx(np.sqrt(0.1 * 10 / 0.02), rel=1e-3)
    largest_jump_a = frame["current_a"].diff().abs().max()
    assert largest_jump_a < 0.25 if derating_s else largest_jump_a > 3


@BOTH
def test_the_soc_nears_its_limit_with_the_derating_s_time_constant(as_pack):
    bms, time = e2m.Bms(soc_max=0.8, soc_derating_s=200), np.arange(0.0, 1000, 10)
    frame = frame_of(as_pack, RESISTOR, time, -9.0, soc0=0.7, bms=bms)
    assert frame["soc"].to_numpy() == pytest.approx(0.8 - 0.1 * np.exp(-time / 200), abs=1e-6)


@BOTH
@pytest.mark.parametrize("load", ["current_a", "power_w"])
def test_a_bms_that_has_nothing_to_do_changes_nothing(as_pack, load):
    time = np.arange(300.0)
    options = {load: 4 * np.sin(time / 9), "soc0": 0.6, "ambient_c": 10}
    plain = frame_of(as_pack, depleting_cell(), time, **options)
    watched = frame_of(as_pack, depleting_cell(), time, **options, bms=e2m.Bms(charge_c_rate=5))
    assert watched[list(plain)].to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-6)
    assert (watched["limited_by"] == "").all()


def test_a_pack_names_the_cell_and_counts_what_was_withheld():
    pack = e2m.Pack(RESISTOR, 3, 1, capacity_scale=[1, 0.5, 1])
    run = pack.simulate(
        np.arange(0, 3601, 900), 1.0, soc0=0.5, bms=e2m.Bms(soc_min=0.1), stop_at_limits=True
    )
    assert run.frame["current_a"].tolist() == pytest.approx([1, 1, 0.6, 0, 0])
    assert run.frame["limiting_series"].fillna(-1).tolist() == [-1, -1, 1, 1, 1]
    assert (run.summary["limited_s"], run.stop) == (2700, None)
    assert run.summary["unmet_ah"] == pytest.approx(0.6)


def test_each_model_has_its_own_voltage_limits_and_a_cutoff_ends_the_charge():
    pack = e2m.Pack([RESISTOR, RESISTOR.replace(voltage_max_v=3.8)], 2)
    run = pack.simulate(np.arange(4000.0), -2.0, soc0=0.5, bms=e2m.Bms(), cutoff_current_a=0.1)
    assert run.stop.reason == "cutoff_current"
    assert run.cell("voltage_v").max() == pytest.approx(3.8, abs=1e-6)
    assert run.frame["limiting_series"].iloc[-1] == 1


def test_a_stepper_takes_a_bms():
    stepper = e2m.Stepper(RESISTOR, bms=e2m.Bms(discharge_c_rate=1))
    state = stepper.initial_state(0.5)
    for _ in range(3):
        state = stepper.step(state, 1.0, current_a=5.0)
    assert state.current_a == pytest.approx(2)


@pytest.mark.parametrize("bms", [None, e2m.Bms()])
def test_the_losses_of_a_cycle_in_rows_of_900_s_are_those_of_short_rows(bms, demo_model):
    pack, time = e2m.Pack(demo_model, 2, 2, capacity_spread=0.03), np.arange(0.0, 28_801, 900)
    amperes = np.where(time <= 14_400, 1, -1) * 2 * demo_model.capacity_ah / 6
    coarse, fine = (
        pack.simulate(time, amperes, soc0=0.85, bms=bms, max_step_s=each) for each in (None, 1)
    )
    assert len(fine.frame) == 28_801
    for key in ("energy_wh", "heat_wh", "charged_wh", "discharged_wh"):
        assert coarse.summary[key] == pytest.approx(fine.summary[key], rel=0.02)
    from_ends = coarse.frame["current_a"][1:] @ coarse.frame["voltage_v"][1:] / 4
    assert from_ends / fine.summary["energy_wh"] > 1.2


def test_a_power_in_long_rows_is_met_throughout_with_a_bms_and_warns_without():
    pack, time = e2m.Pack(full_cell()), np.arange(0.0, 28_801, 900)
    load = {"power_w": np.where(time <= 14_400, 1.8, -1.8), "soc0": 0.85}
    lost = 0.85 - pack.simulate(time, **load, max_step_s=1).frame["soc"].iloc[-1]
    run = pack.simulate(time, **load, bms=e2m.Bms())
    assert 0.85 - run.frame["soc"].iloc[-1] == pytest.approx(lost, rel=0.02)
    assert run.summary["discharged_wh"] == pytest.approx(1.8 * 4)
    with pytest.warns(e2m.RangeWarning, match="A power is met at the end of each step"):
        pack.simulate(time, **load)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"soc_max": 95}, "not a percentage"),
        ({"soc_min": None}, "soc_min is NaN"),
        ({"soc_min": 0.9, "soc_max": 0.1}, "must be under soc_max"),
        ({"temperature_max_c": 328}, "not kelvin"),
        ({"voltage_max_v": 400}, "one cell's"),
        ({"voltage_min_v": 4.1}, "must be under voltage_max_v"),
        ({"charge_c_rate": -1}, "size of a C-rate"),
        ({"charge_c_rate": {}}, "one C-rate for each temperature"),
        ({"charge_c_rate": {273: 1}}, "not kelvin"),
        ({"charge_c_rate": {25: {80: 1}}}, "not a percentage"),
        ({"charge_c_rate": {0.2: 2, 0.8: 1}}, "look like SoCs"),
        ({"charge_c_rate": [1, 2]}, "one number"),
        ({"soc_derating_s": -1}, "at least 0"),
    ],
)
def test_bad_limits_are_named(limits, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.simulate(RESISTOR, [0, 1], 1.0, bms=e2m.Bms(**limits))


@BOTH
def test_scales_that_stand_for_a_larger_cell_warn_if_it_has_lags(as_pack):
    make, scales = (
        e2m.Pack if as_pack else e2m.Stepper,
        {"capacity_scale": 9, "resistance_scale": 1 / 9},
    )
    with pytest.warns(e2m.Eis2modWarning, match="do not make a larger cell"):
        system = make(depleting_cell(), **scales)
        if as_pack:
            system.simulate([0], 0)


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")
@pytest.mark.parametrize("celsius", ["temperature_c", "ambient_c"])
@pytest.mark.parametrize(("name", "scale"), [("current_a", 1.0), ("power_w", 3.6)])
def test_steps_side_by_side_give_the_rows_of_single_steps(monkeypatch, name, scale, celsius):
    """Limits, long rows, rests and absurd loads interrupt them, at every place in a vector."""
    random, cell = np.random.default_rng(0), full_cell()
    time = np.cumsum(random.choice([1, 0.3, 0, 20], 3000, p=[0.8, 0.17, 0.02, 0.01]))
    c_rate = random.normal(0.5, 1, 3000) * random.choice([1, 0, 1e9], 3000, p=[0.9, 0.09, 0.01])
    given = {name: scale * cell.capacity_ah * c_rate, celsius: 15 + np.sin(time / 50)}
    bms = e2m.Bms(soc_min=0.3, discharge_c_rate=2.5, charge_c_rate={0: 1, 30: 2})

    frame = e2m.simulate(cell, time, **given, soc0=0.7, bms=bms, losses=True)
    monkeypatch.setattr(traces, "LONG_RUN", np.inf)
    single = e2m.simulate(cell, time, **given, soc0=0.7, bms=bms, losses=True)
    assert {"", "soc_min", "discharge_current", "charge_current"} <= set(single["limited_by"])
    # The search finds a limit to 1e-6 C, or some 1e-5 W. At the SoC's limit, a row of no length
    # turns a rounding of 1e-13 into milliamperes.
    lasts = np.diff(time, prepend=0) > 0
    pd.testing.assert_frame_equal(frame[lasts], single[lasts], rtol=0, atol=1e-4)
