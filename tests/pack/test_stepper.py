"""A pack step by step, and its power limits."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from cells import depleting_cell, full_cell, linear_cell, loaded_cell

import eis2mod_pybamm as e2m

CELL = depleting_cell()
PACK = e2m.Pack(
    [[CELL, CELL, CELL, full_cell()]],
    3,
    4,
    strings=2,
    capacity_spread=0.03,
    temperature_spread_k=1,
    busbar_ohm=1e-3,
    neighbour_w_per_k=0.1,
    core_to_surface_k_per_w=2,
    coolant_w_per_k=3,
    air_conductance_w_per_k=0.02,
    bleed_ohm=30,
    balance_threshold_v=0.002,
)
NAMES = [
    name for name in vars(e2m.PackState) if name[0] != "_" and name[-2:] in ("_a", "_v", "_w", "_c")
]


@pytest.mark.parametrize("plate", [None, 200])
@pytest.mark.parametrize("load", ["current_a", "power_w"])
def test_steps_are_the_rows_of_one_run(plate, load):
    pack, random = replace(PACK, plate_heat_capacity_j_per_k=plate), np.random.default_rng(0)
    time, stepper = np.cumsum(random.choice([0.1, 1, 20], 40)), e2m.Stepper(pack)
    inputs = {
        load: np.append(0, random.normal(3, 9, 39)) * (10 if load == "power_w" else 1),
        "ambient_c": random.uniform(10, 20, 40),
        "air_c": np.full(40, 5.0),
        "coolant_w_per_k": random.choice([0, 3, 9], 40),
        "heater_w": random.choice([0, 10], 40),
    }
    run = pack.simulate(time, **inputs, soc0=0.7, temperature_c=15)
    state = stepper.initial_state(0.7, temperature_c=15)
    for row, dt in enumerate(np.diff(time), 1):
        if row % 3 == 0:  # a step that is only tried leaves no trace
            stepper.step(state, 5, current_a=-9.0)
        state = stepper.step(state, dt, **{key: each[row] for key, each in inputs.items()})
        expected = run.frame[NAMES].iloc[row].tolist()
        assert [getattr(state, name) for name in NAMES] == pytest.approx(
            expected, rel=1e-6, abs=2e-5
        )
    assert run.summary["bleed_ah"] > 0
    for name in ("soc", "voltage_v", "surface_temperature_c", "bleed_a"):
        assert state.cell(name) == pytest.approx(run.cell(name)[-1], abs=1e-6)


def test_a_state_goes_on_in_a_run_and_in_another_stepper():
    stepper, load = e2m.Stepper(PACK), {"current_a": 9.0, "ambient_c": 10}
    whole = PACK.simulate([0, 0, 30, 60, 90], [0, 9, 9, 9, 9], ambient_c=10, soc0=0.7)
    first = stepper.step(
        stepper.step(stepper.initial_state(0.7, temperature_c=10), 0, **load), 30, **load
    )
    run, second = stepper.run(first, [30, 60], **load)
    assert second.voltage_v == run.frame["voltage_v"].iloc[-1]
    other, again = pickle.loads(pickle.dumps((stepper, second)))
    for third in (
        stepper.step(second, 30, **load),
        other.step(again, 30, **load),
        other.step(second, 30, **load),
    ):
        assert third.cell("soc") == pytest.approx(whole.cell("soc")[-1], abs=1e-4)
        assert third.voltage_v == pytest.approx(whole.frame["voltage_v"].iloc[-1], abs=2e-3)


def test_the_state_of_another_shape_is_refused_and_loses_nothing():
    stepper, other = e2m.Stepper(PACK), e2m.Stepper(e2m.Pack(CELL, 2, 2)).initial_state(0.5)
    state = stepper.initial_state(0.5)
    expected = stepper.step(state, 1, current_a=1, ambient_c=20).voltage_v
    with pytest.raises(e2m.Eis2modError, match="another layout"):
        stepper.step(other, 1, current_a=1, ambient_c=20)
    with pytest.raises(e2m.Eis2modError, match="another layout"):
        stepper.run(other, [0, 1], current_a=1, ambient_c=20)
    assert stepper.step(state, 1, current_a=1, ambient_c=20).voltage_v == expected


def test_a_state_names_the_limit_and_its_cell():
    pack = e2m.Pack(linear_cell(), 3, 1)
    stepper = e2m.Stepper(pack, bms=e2m.Bms(soc_max=0.8))
    state = stepper.step(stepper.initial_state([0.5, 0.5, 0.79]), 60, current_a=-2)
    assert (state.limited_by, state.limiting_cell) == ("soc_max", (2, 0))
    assert state.current_a == pytest.approx(-1.2)


def test_each_warning_comes_once_and_only_when_due():
    stepper = e2m.Stepper(e2m.Pack(loaded_cell(), 2, 2))
    state = stepper.initial_state(0.9, temperature_c=20)
    with warnings.catch_warnings(action="error"):
        for _ in range(30):
            state = stepper.step(state, 1, current_a=20)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for celsius in np.linspace(20, 60, 60):
            state = stepper.step(state, 1, current_a=20, temperature_c=celsius)
        stepper.step(state, 200, current_a=5)
    starts = ["The load is far", "The run leaves", "One step moves"]
    assert [str(each.message)[: len(s)] for each, s in zip(caught, starts, strict=True)] == starts


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dt_s": -1}, "dt_s is -1"),
        ({"current_a": np.nan}, "current_a is NaN"),
        ({"current_a": np.ones(2)}, "one number"),
        ({"current_a": "1 A"}, "numbers only"),
        ({"power_w": 1}, "current_a or power_w"),
        ({"current_a": None, "power_w": 1e6}, "cannot give 1e\\+06 W"),
        ({"ambient_c": 300}, "not kelvin"),
        ({"temperature_c": 20}, "not both"),
        ({"heater_w": -1}, "heater_w is -1"),
        ({"state": None}, "a PackState"),
        ({"state": e2m.Stepper(CELL).initial_state(0.5)}, "a PackState"),
    ],
)
def test_a_bad_step_is_named_and_loses_nothing(changes, message):
    stepper, load = e2m.Stepper(PACK), {"dt_s": 1, "current_a": 1, "ambient_c": 20, "heater_w": 0}
    state = stepper.step(stepper.initial_state(0.5), **load)
    expected = stepper.step(state, **load).voltage_v
    with pytest.raises(e2m.Eis2modError, match=message):
        stepper.step(**{"state": state} | load | changes)
    assert stepper.step(state, **load).voltage_v == expected


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")
def test_a_uniform_pack_has_the_scaled_limits_of_its_cell():
    one = e2m.power_limits(CELL, 0.4, 5, charge_max_a=4)
    many = e2m.power_limits(e2m.Pack(CELL, 3, 2), 0.4, 5, charge_max_a=8)
    for name, value in vars(one).items():
        expected = (
            value
            if name.endswith("by")
            else pytest.approx(value * (6 if name[-1] == "w" else 2), rel=1e-4)
        )
        assert getattr(many, name) == expected


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")
def test_a_pack_s_limits_take_its_weakest_cell_to_its_bound():
    stepper = e2m.Stepper(PACK)
    state = stepper.step(stepper.initial_state(0.5, temperature_c=5), 30, current_a=12)
    limits, time = e2m.power_limits(PACK, state=state, soc_max=0.495), np.linspace(0, 10, 1001)
    for name, load in (("discharge_a", "current_a"), ("discharge_w", "power_w")):
        frame = PACK.simulate(time, **{load: getattr(limits, name)}, start=state).frame
        assert frame["cell_voltage_min_v"].min() == pytest.approx(2.7, abs=0.002)
    frame = PACK.simulate(time, limits.charge_a, start=state).frame
    assert (limits.charge_a_limited_by, frame["cell_soc_max"].max()) == (
        "soc",
        pytest.approx(0.495, abs=1e-5),
    )
    with pytest.raises(e2m.Eis2modError, match="to the Pack"):
        e2m.power_limits(PACK, 0.5, capacity_scale=0.8)


def test_a_subclass_of_the_cell_s_stepper_keeps_its_own_arguments():
    class Named(e2m.Stepper):
        def __init__(self, model, name, *, unit):
            super().__init__(model)
            self.title = name + unit

    assert Named(CELL, "a", unit="b").title == "ab"
    with pytest.raises(e2m.Eis2modError, match="Give scales to the Pack"):
        e2m.Stepper(PACK, capacity_scale=0.8)
