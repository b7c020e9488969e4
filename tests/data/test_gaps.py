import numpy as np
import pandas as pd
import pytest

from eis2mod_pybamm.data.gaps import bridged


def log_with_gap(unlogged_ah, gap_s, current_after_a=0.0):
    log = pd.DataFrame(
        {
            "time_s": [0, 10, 10 + gap_s, 20 + gap_s],
            "current_a": [0, 1, current_after_a, 0.0],
            "voltage_v": [4.0, 3.9, 3.8, 3.7],
            "temperature_c": [25, 25, 26, 26.0],
            "unlogged_ah": [0, 0, unlogged_ah, 0.0],
        }
    )
    log.attrs["source"] = "pulses"
    return log


def drawn_ah(log):
    return np.cumsum(log["current_a"] * np.diff(log["time_s"], prepend=0) / 3600).to_numpy()


@pytest.mark.parametrize(
    ("unlogged_ah", "gap_s", "current_after_a"),
    [(0.2, 3600, 0), (-0.2, 3600, 0), (1.0, 100, 0), (-1.8, 3600, 2), (-2.0, 3600, 2)],
)
def test_the_counted_charge_moves_and_the_measured_rows_stay(unlogged_ah, gap_s, current_after_a):
    log = log_with_gap(unlogged_ah, gap_s, current_after_a)
    whole = bridged(log, capacity_ah=2)
    measured = whole["voltage_v"].notna()
    expected = drawn_ah(log) + np.cumsum(log["unlogged_ah"])
    np.testing.assert_allclose(drawn_ah(whole)[measured], expected, atol=1e-12)
    np.testing.assert_array_equal(whole[measured], log.drop(columns="unlogged_ah"))
    assert whole["time_s"].is_monotonic_increasing
    assert whole["temperature_c"].notna().all()
    assert whole.attrs == {"source": "pulses"}


@pytest.mark.parametrize(("gap_s", "load_a", "load_s"), [(3600, 1, 720), (720, 2, 360)])
def test_a_gap_holds_half_a_c_and_then_a_rest_of_half_its_length_or_more(gap_s, load_a, load_s):
    whole = bridged(log_with_gap(0.2, gap_s), capacity_ah=2)
    loaded = whole[whole["voltage_v"].isna() & (whole["current_a"] != 0)]
    np.testing.assert_allclose(loaded["current_a"], load_a)
    assert loaded["time_s"].max() == pytest.approx(10 + load_s)


def test_a_log_without_gaps_keeps_its_rows():
    log = log_with_gap(0.0, 100)
    plain = log.drop(columns="unlogged_ah")
    assert bridged(plain, 2) is plain
    np.testing.assert_array_equal(bridged(log, 2), plain)
