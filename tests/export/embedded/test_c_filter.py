"""The C's filter is Python's, also in float and through faults."""

import numpy as np
import pytest
from firmware import hard_cycle

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")


@pytest.fixture(scope="module")
def log(demo_model):
    """From the whole model, so that the reduced one has errors to deal with."""
    cycle = hard_cycle(demo_model, 15.0, 30.0)
    return e2m.simulate(demo_model, **cycle | {"current_a": 0.3 * cycle["current_a"]})


def assert_alike(found, expected):
    assert found.status.tolist() == expected.status.tolist()
    for name in ("soc", "soc_sd", "voltage_v", "current_offset_a"):
        assert np.abs(found[name] - expected[name]).max() < 2e-4, name


@pytest.mark.parametrize(("first", "soc0"), [(0, 0.7), (900, 0.2)])
def test_it_follows_python(small_model, small_firmware, log, first, soc0):
    log = log.assign(current_a=log.current_a + 0.05)[first:]
    found = small_firmware.follow(small_firmware.new_filter(soc0, rested=not first), log)
    assert_alike(found, e2m.estimate_soc(small_model, log, soc0, rested=not first))


def test_it_meets_each_fault_as_python_does(small_model, small_firmware, log):
    log = log.copy()
    log.loc[[0, 50, *range(3000, 3300)], "current_a"] = np.nan
    log.loc[[1, 60], "voltage_v"] = np.nan, 12.0
    log.loc[70:90, "temperature_c"] = 1e30
    log.loc[1000:1100, "voltage_v"] -= 0.7
    log.loc[2000:, "time_s"] += 500.0  # samples that never came
    found = small_firmware.follow(small_firmware.new_filter(0.7), log)
    assert_alike(found, e2m.estimate_soc(small_model, log, 0.7, rested=True))
    assert found.status.nunique() == 6


def test_it_takes_the_scales_and_the_sensors(small_model, small_firmware, log):
    made, sensors = small_firmware.new("cell_filter"), np.array([0.2, 0.02, 9.0], "f4")
    small_firmware.call("cell_filter_init", made, 0.9, 0.05, 1, sensors)
    scales = {"capacity_scale": 0.9, "resistance_scale": 1.2}
    for name, scale in scales.items():
        made["state"][name] = scale
    told = dict(zip(small_firmware.dtype("cell_sensors").names, sensors.tolist(), strict=True))
    expected = e2m.estimate_soc(small_model, log, 0.9, soc0_sd=0.05, rested=True, **told, **scales)
    assert_alike(small_firmware.follow(made, log), expected)


def test_it_does_not_stall_at_a_kilohertz_and_ten_milliamperes(small_model, small_firmware):
    log = e2m.simulate(small_model, np.linspace(0, 200, 200_001), 0.01, soc0=0.9)
    found = small_firmware.follow(small_firmware.new_filter(0.9, 0.0), log).soc
    assert 0.9 - found.iloc[-1] == pytest.approx(0.9 - log.soc.iloc[-1], rel=0.01)


def test_a_refused_call_changes_nothing(small_firmware, log):
    made, found = small_firmware.new_filter(0.5), small_firmware.new("cell_estimate")
    small_firmware.follow(made, log[:100])
    before = made.tobytes()
    for dt_s in (np.nan, -1.0, 1e30):
        assert small_firmware.call("cell_filter_update", made, 1.0, 3.7, 25.0, dt_s, found) == 1
    assert small_firmware.call("cell_filter_update", made, 1.0, 3.7, 25.0, 1.0, None) == 7
    for soc, soc_sd in ((50.0, 0.3), (0.5, np.nan)):
        status = small_firmware.status("cell_filter_init", made, soc, soc_sd, 1, None)
        assert status == "CELL_BAD_INPUT"
    assert (made.tobytes(), found["soc"]) == (before, 0)


def test_corrupt_memory_is_started_afresh(small_firmware, log):
    made = small_firmware.new_filter(0.5)
    small_firmware.follow(made, log[:1000])
    made["memory"]["covariance"][2, 5] = np.nan
    found = small_firmware.follow(made, log[999:])
    assert found.status[found.status != "ok"].to_dict() == {0: "restarted"}
    assert found.soc.iloc[-1] == pytest.approx(log.soc.iloc[-1], abs=0.02)
