import numpy as np
import pytest
from cells import linear_cell
from hypothesis import given
from hypothesis import strategies as st

import eis2mod_pybamm as e2m
from eis2mod_pybamm.simulation import profiles

DRIVES = [profiles.driving_a, profiles.driving_b, profiles.driving_sequence]


def drawn(profile, column="current_a"):
    """Ah or Wh drawn up to each row."""
    return np.cumsum(np.diff(profile["time_s"], prepend=0) * profile[column]).to_numpy() / 3600


def test_a_row_holds_the_current_of_the_interval_that_ends_there():
    steps = profiles.current_steps(2.0).set_index("time_s")["current_a"]
    assert steps[[0, 300, 301, 600, 601, 900, 901, 1200]].tolist() == [
        0,
        0,
        0.2,
        0.2,
        0,
        0,
        -0.2,
        -0.2,
    ]
    assert steps[[1800, 3000, 4200, 4800]].tolist() == [0.4, 1.0, 2.0, -2.0]
    assert steps.index[-1] == 4800


def test_steps_return_the_charge_that_they_draw():
    charge = drawn(profiles.current_steps(3.0, c_rates=[2.0], step_s=90, dt_s=7))
    assert charge.max() == pytest.approx(0.15)
    assert charge[-1] == pytest.approx(0, abs=1e-12)


def test_constant_discharge_draws_its_depth():
    profile = profiles.constant_discharge(5.0, c_rate=0.7, depth=0.6)
    assert set(profile["current_a"].iloc[1:]) == {3.5}
    assert drawn(profile)[-1] == pytest.approx(3.0)


def test_profile_a_draws_an_eighth_of_its_peak_on_average():
    profile = profiles.driving_a(energy_wh=30, peak_rate=3)
    assert list(profile) == ["time_s", "power_w"]
    assert profile["time_s"].iloc[-1] == 360
    assert (profile["power_w"].max(), profile["power_w"].min()) == (90, -45)
    assert profile["power_w"].iloc[1:].mean() == pytest.approx(90 / 8)


def test_profile_b_is_a_with_a_longer_climb():
    a, b = (each(8.0)["current_a"].to_numpy() for each in DRIVES[:2])
    assert ((a == 5).sum(), (b == 5).sum()) == (24, 120)
    np.testing.assert_array_equal(a[a != 5], b[b != 5])


def test_the_sequence_is_that_of_the_simulated_ecker_logs(data):
    log = np.loadtxt(data / "dfn_ecker2015/profiles/driving_20C_50.csv", delimiter=",", skiprows=1)
    profile = profiles.driving_sequence(0.15625)
    np.testing.assert_array_equal(profile["time_s"], log[:, 0])
    np.testing.assert_allclose(profile["current_a"], -log[:, 1], atol=1e-7)


@given(st.sampled_from(DRIVES), st.floats(0.05, 1000))
def test_the_charge_does_not_depend_on_the_sampling(drive, dt_s):
    profile = drive(2.0, dt_s=dt_s)
    steps = np.diff(profile["time_s"])
    assert 0 < steps.min() <= steps.max() <= dt_s + 1e-8
    assert drawn(profile)[-1] == pytest.approx(drawn(drive(2.0))[-1], rel=1e-9)


@pytest.mark.parametrize(
    ("season", "low", "high"), [("summer", 15, 35), ("spring", 5, 25), ("winter", -5, 15)]
)
def test_a_season_ramps_up_and_down_at_two_kelvin_per_hour(season, low, high):
    celsius = profiles.seasonal_driving(1.0, season=season, dt_s=60).set_index("time_s")
    hourly = celsius["temperature_c"][[0, 3600, 36_000, 39_600]]
    np.testing.assert_allclose(hourly, [low, low + 2, high, high - 2])


def test_a_season_rests_at_half_charge_and_ends_at_a_fifth():
    profile = profiles.seasonal_driving(4.0)
    soc = 1 - drawn(profile) / 4.0
    resting = profile["current_a"].eq(0).rolling(300).sum().eq(300)
    np.testing.assert_allclose(soc[resting], 0.5, atol=0.005)
    assert resting.any()
    assert 0.195 < soc[-1] <= 0.2


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")
def test_simulate_takes_a_profile_as_its_arguments():
    profile = profiles.seasonal_driving(energy_wh=1.0, dt_s=60)
    frame = e2m.simulate(linear_cell(), **profile, soc0=0.9)
    np.testing.assert_allclose(frame[list(profile)], profile, atol=1e-7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: profiles.driving_a(), "either capacity_ah"),
        (lambda: profiles.driving_b(1.0, energy_wh=3.7), "either capacity_ah"),
        (lambda: profiles.current_steps(np.nan), "capacity_ah is NaN"),
        (lambda: profiles.current_steps(1.0, c_rates=[]), "c_rates must list"),
        (lambda: profiles.driving_sequence(1.0, peak_rates=[1, -1]), "peak_rates must list"),
        (lambda: profiles.constant_discharge(1.0, c_rate=0), "c_rate is 0"),
        (lambda: profiles.constant_discharge(1.0, dt_s=1e-6), "Raise dt_s"),
        (lambda: profiles.seasonal_driving(1.0, season="wintr"), "Did you mean 'winter'"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        make()
