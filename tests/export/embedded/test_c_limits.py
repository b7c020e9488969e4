"""The C's power limits, against a closed form and simulated in Python."""

import subprocess

import numpy as np
import pytest
from cells import depleting_cell, linear_cell
from firmware import Firmware, gcc

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

NAMES = "discharge_w", "charge_w", "discharge_a", "charge_a"
FAULT, VOLTAGE, CURRENT, SOC, PEAK_POWER = range(5)
DRIVER = "void fill(cell_bounds *bounds) { *bounds = cell_default_bounds(); }"
MODEL = depleting_cell()


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return Firmware(MODEL, tmp_path_factory.mktemp("limits"), DRIVER, flags=["-O0"])


def limits_of(firmware, state, celsius=25.0, horizon_s=10.0, **changes):
    bounds, limits = firmware.new("cell_bounds"), np.ones(8, "f4")
    firmware.call("fill", bounds)
    for key, value in changes.items():
        bounds[key] = value
    given = state, float(celsius), float(horizon_s), bounds, limits
    status = firmware.status("cell_power_limits", *given)
    return status, limits[:4].tolist(), limits[4:].view("i4").tolist()


def held(state, name, load, horizon_s):
    times = horizon_s * np.sin(np.linspace(0, np.pi / 2, 2000)) ** 2
    keyword = "power_w" if name.endswith("_w") else "current_a"
    return e2m.Stepper(MODEL).run(state, times, **{keyword: load})[0]


def both_after(firmware, soc, celsius, pulses=()):
    stepper, in_c = e2m.Stepper(MODEL), firmware.at_rest(soc)
    state = stepper.initial_state(soc, temperature_c=celsius)
    for current_a, seconds in pulses:
        state = stepper.step(state, seconds, current_a=current_a)
        firmware.run(in_c, [0, seconds], [0, current_a], celsius)
    return state, in_c


@pytest.mark.parametrize(
    ("soc", "celsius", "horizon_s", "pulses"),
    [
        (0.5, 25, 10, []),
        (0.5, -20, 10, []),
        (0.04, 25, 30, []),
        (0.6, 0, 0.1, [(6, 30)]),
        (0.6, 0, 10, [(6, 120), (-4, 2)]),
        (0.6, 0, 10, [(-3, 200), (0, 1)]),
    ],
)
def test_a_limit_keeps_just_inside_the_voltage(firmware, soc, celsius, horizon_s, pulses):
    state, in_c = both_after(firmware, soc, celsius, pulses)
    before = in_c.tobytes()
    status, loads, causes = limits_of(firmware, in_c, celsius, horizon_s)
    assert (status, causes, in_c.tobytes()) == ("CELL_OK", [VOLTAGE] * 4, before)
    for name, load in zip(NAMES, loads, strict=True):
        volts = held(state, name, load, horizon_s).voltage_v
        assert 0 < (volts.min() - 2.7 if load > 0 else 4.2 - volts.max()) < 2e-3, name


def test_the_caps_and_the_soc_hold_under_constant_power_too(firmware):
    state, in_c = both_after(firmware, 0.5, 25, [(-6, 60)])
    _, loads, causes = limits_of(firmware, in_c, 25, 60, charge_max_a=-2, soc_min=0.51)
    assert causes == [SOC, CURRENT] * 2
    assert loads[2:] == pytest.approx([(state.soc - 0.51) * 3 * 3600 / 60, -2], rel=1e-4)
    assert held(state, "_w", loads[0], 60).soc.iloc[-1] == pytest.approx(0.51, abs=1e-5)
    assert held(state, "_w", loads[1], 60).current_a.min() == pytest.approx(-2, rel=1e-4)


def test_a_cell_past_a_bound_can_only_go_back(firmware):
    _, loads, causes = limits_of(firmware, firmware.at_rest(0.5), voltage_min_v=3.9)
    assert (loads[::2], causes) == ([0, 0], [VOLTAGE] * 4)
    _, loads, causes = limits_of(firmware, firmware.at_rest(1.0))
    assert (loads[1::2], causes[1::2]) == ([0, 0], [SOC, SOC])
    assert min(loads[::2]) > 0


def test_a_resistor_gives_its_peak_power_and_the_self_test_sees_a_wrong_limit(tmp_path):
    resistor = Firmware(linear_cell([(1e-9, 1.0)], capacity_ah=50), tmp_path, DRIVER, flags=["-O0"])
    _, loads, causes = limits_of(resistor, resistor.at_rest(0.5), 25, 0.01, voltage_min_v=0)
    assert loads[::2] == pytest.approx([3.5**2 / 0.06, 3.5 / 0.015], rel=1e-3)
    assert causes[::2] == [PEAK_POWER, VOLTAGE]
    assert resistor.call("cell_selftest") == 0

    source = resistor.files.source
    source.write_text(source.read_text().replace("GUARD_V 0.0005f", "GUARD_V -0.005f"))
    gcc("-DCELL_SELFTEST_MAIN", "cell.c", "cell_selftest.c", "-o", "test", "-lm", cwd=tmp_path)
    assert b"11 failed" in subprocess.run([tmp_path / "test"], capture_output=True).stdout


@pytest.mark.parametrize(
    "wrong",
    [
        {"celsius": np.nan},
        {"celsius": 298},
        {"horizon_s": 0},
        {"horizon_s": np.inf},
        {"voltage_min_v": 4.3},
        {"voltage_max_v": np.nan},
        {"discharge_max_a": -1},
        {"charge_max_a": np.nan},
        {"soc_max": 90},
    ],
    ids=str,
)
def test_bad_input_gives_a_status_and_no_load(firmware, wrong):
    found = limits_of(firmware, firmware.at_rest(0.5), **wrong)
    assert found == ("CELL_BAD_INPUT", [0] * 4, [FAULT] * 4)


@pytest.mark.parametrize(
    ("field", "status"), [("soc", "CELL_BAD_STATE"), ("sei_v", "CELL_STATE_REPAIRED")]
)
def test_a_corrupt_state_gives_no_load(firmware, field, status):
    state = firmware.at_rest(0.5)
    state["now"][field] = np.nan
    assert limits_of(firmware, state) == (status, [0] * 4, [FAULT] * 4)
    assert limits_of(firmware, None)[0] == "CELL_BAD_INPUT"
