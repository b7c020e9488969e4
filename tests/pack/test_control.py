"""Power, CCCV and stops."""

import numpy as np
import pytest
from cells import full_cell, linear_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

CELL = full_cell()
PACK = e2m.Pack(CELL, 4, 3, capacity_spread=0.03, resistance_spread=0.1, busbar_ohm=1e-3)
RESISTOR = linear_cell(branches=[(0.005, 1e-6)])  # 20 mOhm, and 7200 F


@pytest.mark.parametrize("step_s", [0.1, 5.0, 120.0])
def test_power_is_met(step_s):
    power = np.repeat(np.random.default_rng(0).choice([-60.0, 0.0, 30.0, 90.0], 10), 3)
    run = PACK.simulate(step_s * np.arange(30), power_w=power, soc0=0.7, ambient_c=0)
    assert run.frame["power_w"].to_numpy() == pytest.approx(power, rel=1e-8, abs=0)


def test_the_most_power_is_that_of_a_matched_load():
    pack = e2m.Pack(linear_cell(), 2, 3, link_ohm=0.005)
    most = 7.0**2 / (4 * (2 * 0.015 / 3 + 0.005))
    run = pack.simulate([0.0], power_w=0.9999 * most, soc0=0.5)
    assert run.frame["voltage_v"][0] == pytest.approx(3.5 * 1.01, rel=1e-5)
    with pytest.raises(e2m.Eis2modError, match=r"cannot give 816\.748 W at 0 s"):
        pack.simulate([0.0], power_w=1.0001 * most, soc0=0.5, stop_at_limits=True)


def test_too_much_power_raises_or_stops_but_is_never_nan():
    time, power = np.arange(5.0), [10, 10, 10, 1e5, 10]
    with pytest.raises(e2m.Eis2modError, match="cannot give 100000 W at 3 s"):
        PACK.simulate(time, power_w=power, soc0=0.5)
    run = PACK.simulate(time, power_w=power, soc0=0.5, stop_at_limits=True, stride=2)
    assert (run.stop.reason, run.stop.time_s, run.stop.cell) == ("power", 3.0, None)
    assert run.frame.equals(PACK.simulate(time[:3], power_w=10, soc0=0.5).frame)
    assert np.isfinite(run.cell("current_a")).all()


def test_overflow_is_an_error():
    with pytest.raises(e2m.Eis2modError, match="no solution at 1 s"):
        PACK.simulate([0, 1], [0, 1e300])


def test_cccv_decays_as_its_rc_circuit():
    time = np.arange(0.0, 2000.0, 0.2)
    run = e2m.Pack(RESISTOR, 3, 2).simulate(
        time, -4.0, soc0=0.7, charge_voltage_v=3 * 3.9, cutoff_current_a=0.2
    )
    switch_s, tau_s = (0.9 - 0.04 - 0.7) * 3600, 0.02 * 7200
    expected = -4.0 * np.exp(-np.maximum(run.frame["time_s"] - switch_s, 0) / tau_s)
    assert run.frame["current_a"].to_numpy() == pytest.approx(expected, rel=3e-3)
    assert run.stop.reason == run.frame.attrs["stopped"] == "cutoff_current"
    assert run.stop.time_s == pytest.approx(switch_s + tau_s * np.log(20), abs=0.7)


@pytest.mark.parametrize("step_s", [2.0, 900.0])
@pytest.mark.parametrize("load", [{"current_a": -9.0}, {"power_w": -140.0}])
@pytest.mark.parametrize(
    ("key", "column", "limit"),
    [("charge_voltage_v", "voltage_v", 16.0), ("charge_cell_voltage_v", "cell_voltage_max_v", 4.2)],
)
def test_a_charge_follows_its_load_or_its_limit(step_s, load, key, column, limit):
    limits = {key: limit, "cutoff_current_a": 0.5, "stop_at_limits": True}
    run = PACK.simulate(np.arange(0, 20_000, step_s), soc0=0.1, ambient_c=10, **load, **limits)
    ((name, asked),) = load.items()
    is_held = np.abs(run.frame[column] - limit) < 1e-6
    assert run.stop.reason == "cutoff_current"
    assert is_held.any() and not is_held.all()
    assert run.frame[column].max() < limit + 1e-6
    assert run.frame[name][~is_held].to_numpy() == pytest.approx(asked)
    assert run.frame[name].min() > asked * (1 + 1e-7)
    assert run.frame["current_a"].iloc[-2] < -0.5 <= run.frame["current_a"].iloc[-1]


def test_a_charger_never_discharges_and_leaves_discharge_alone():
    run = PACK.simulate(np.arange(4.0), [-5, -5, 3, -5], soc0=0.95, charge_voltage_v=15.0)
    assert run.frame["current_a"].tolist() == [0, 0, 3, 0]


@pytest.mark.parametrize(("current", "reason"), [(6.0, "voltage_min"), (-6.0, "voltage_max")])
def test_the_stop_names_the_first_cell_at_a_limit(current, reason):
    capacity = np.ones((3, 2))
    capacity[1] = 0.85, 0.8
    pack, time = e2m.Pack(CELL, 3, 2, capacity_scale=capacity), np.arange(0.0, 2500.0, 5.0)
    whole = pack.simulate(time, current, soc0=0.5)
    voltage = whole.cell("voltage_v")
    first = np.argmax(((voltage <= 2.7) | (voltage >= 4.2)).any(axis=(1, 2)))
    run = pack.simulate(time, current, soc0=0.5, stop_at_limits=True)
    assert whole.stop is None
    assert (run.stop.reason, run.stop.time_s, run.stop.cell) == (reason, time[first], (1, 1))
    assert run.frame.equals(whole.frame[: first + 1])
    assert "Cell (1, 1) reached its" in str(run.stop)


def test_a_bad_weld_stops_the_run_on_temperature():
    pack = e2m.Pack(CELL, 4, 1, contact_ohm=[0, 0, 0.05, 0])
    run = pack.simulate(np.arange(900.0), 6.0, ambient_c=25, temperature_max_c=35)
    assert (run.stop.reason, run.stop.cell) == ("temperature_max", (2, 0))
    assert run.frame["cell_temperature_max_c"].iloc[-2] < 35 <= run.summary["peak_temperature_c"]


@pytest.mark.parametrize("temperature", [{"ambient_c": 5.0}, {"temperature_c": 5.0}])
def test_a_run_goes_on_from_another(temperature):
    time = np.arange(200.0)
    whole = PACK.simulate(time, 9.0, soc0=0.9, **temperature)
    first = PACK.simulate(time[:76], 9.0, soc0=0.9, **temperature)
    ambient = {key: value for key, value in temperature.items() if key == "ambient_c"}
    second = PACK.simulate(time[75:], 9.0, start=first, **ambient)
    for name in ("voltage_v", "temperature_c", "soc"):
        assert second.cell(name)[1:] == pytest.approx(whole.cell(name)[76:], abs=1e-6)
