"""The road load, against closed forms and a fine sum over time."""

import numpy as np
import pandas as pd
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("error")

G, MASS, DRAG = 9.80665, 1500.0, 0.36  # DRAG is half the density times the drag area
CAR = {
    "mass_kg": MASS,
    "drag_area_m2": 0.6,
    "air_density_kg_per_m3": 1.2,
    "rolling_resistance": 0.01,
    "rotating_mass_factor": 1.05,
    "drivetrain_efficiency": 0.8,
    "regeneration_share": 0.5,
    "regeneration_max_w": 1e9,
    "auxiliary_w": 0,
}
NO_LOSSES = {"drag_area_m2": 0, "rolling_resistance": 0}


def drive(time_s, speed, grade=0.0, **changes):
    trace = pd.DataFrame({"time_s": time_s, "speed_m_s": speed, "grade_fraction": grade})
    return e2m.profiles.road_load(trace, **CAR | changes)


def joules(profile):
    return profile["power_w"][1:].to_numpy() * np.diff(profile["time_s"])


def test_a_steady_climb_and_a_standstill():
    found = drive([0, 100], [20, 20], 0.25, auxiliary_w=300)
    force_n = MASS * G * (0.01 * 4 + 1) / 17**0.5 + DRAG * 20**2
    assert found.to_dict("list") == {
        "time_s": [0, 100],
        "power_w": [0, pytest.approx(force_n * 20 / 0.8 + 300)],
    }
    assert found.attrs == {"distance_km": 2.0, "notes": ()}
    assert drive([0, 9], [0, 0], -0.2, auxiliary_w=300)["power_w"][1] == 300


def test_a_grade_holds_for_the_interval_that_ends_at_its_row():
    found = drive([0, 10, 20], [10, 10, 10], [0.3, 0, -0.25], **NO_LOSSES)
    assert joules(found) == pytest.approx([0, -0.5 * 0.8 * MASS * G * 100 / 17**0.5])


def test_braking_returns_its_share_of_the_kinetic_energy():
    kinetic = 1.05 * MASS * 30**2 / 2
    found = drive([0, 10, 25], [0, 30, 0], **NO_LOSSES)
    assert joules(found) == pytest.approx([kinetic / 0.8, -0.5 * 0.8 * kinetic])
    for none in ({"regeneration_share": 0}, {"regeneration_max_w": 0}):
        assert joules(drive([0, 15], [30, 0], **none)) == pytest.approx([0], abs=1e-6)


def test_the_cap_cuts_the_tip_off_a_triangle_of_power():
    peak_w = 0.5 * 0.8 * 1.05 * MASS * 2 * 30
    found = drive([0, 15], [30, 0], regeneration_max_w=peak_w / 2, **NO_LOSSES)
    assert joules(found) == pytest.approx([-0.75 * peak_w * 15 / 2])
    assert "costs 25 % of the regeneration" in found.attrs["notes"][0].message


def test_an_interval_that_first_drives_and_then_brakes():
    """Above one speed, drag slows the car more than the trace does."""
    force_n = MASS * (1.05 * 0.25 - 0.01 * G)
    braking = force_n**2 / (4 * DRAG) / 0.25
    net = (DRAG * 40**4 / 4 - force_n * 40**2 / 2) / 0.25
    assert force_n < DRAG * 40**2
    assert joules(drive([0, 160], [40, 0])) == pytest.approx(
        [(net + braking) / 0.8 - 0.4 * braking]
    )


@pytest.mark.parametrize("cap_w", [500, 4000, 1e9])
def test_long_intervals_hold_the_energy_of_a_fine_sum(cap_w):
    random = np.random.default_rng(0)
    time = np.cumsum(random.uniform(5, 200, 60))
    speed, grade = random.choice([0, 5, 20, 35, 50], 60), random.uniform(-0.08, 0.04, 60)
    dt, angle = np.diff(time), np.arctan(grade[1:])
    v = speed[:-1] + np.diff(speed) * (np.arange(20_000)[:, None] + 0.5) / 20_000
    force = MASS * (1.05 * np.diff(speed) / dt + G * (0.01 * np.cos(angle) + np.sin(angle)))
    wheels = (force + DRAG * v**2) * v
    battery = np.where(wheels > 0, wheels / 0.8, np.maximum(0.4 * wheels, -cap_w))
    found = drive(time, speed, grade, regeneration_max_w=cap_w)
    assert found["power_w"][1:].to_numpy() == pytest.approx(battery.mean(axis=0), abs=0.01)


def test_repeats_equal_a_trace_that_is_written_out():
    found = drive([5, 15, 30], [0, 20, 0], repeats=2)
    written = drive([5, 15, 30, 40, 55], [0, 20, 0, 20, 0])
    pd.testing.assert_frame_equal(found, written)
    assert found.attrs["distance_km"] == pytest.approx(0.5)


def test_a_cell_delivers_the_profile():
    profile = drive([0, 10, 25], [0, 0.2, 0], mass_kg=60, auxiliary_w=2)
    frame = e2m.simulate(full_cell(), **profile, soc0=0.6)
    assert (frame.voltage_v * frame.current_a).tolist() == pytest.approx(profile.power_w.tolist())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass_kg": 1.75}, "Give kilograms"),
        ({"mass_kg": "heavy"}, "mass_kg must hold numbers"),
        ({"drag_area_m2": -1}, "drag_area_m2 is -1"),
        ({"drivetrain_efficiency": 90}, "not a percentage"),
        ({"regeneration_share": 60}, "not a percentage"),
        ({"rotating_mass_factor": 0.03}, "1.03 adds 3 %"),
        ({"regeneration_max_w": -5e4}, "at least 0"),
        ({"auxiliary_w": np.nan}, "auxiliary_w is NaN"),
        ({"repeats": 0}, "whole number"),
        ({"repeats": 1.5}, "whole number"),
        ({"repeats": 10**400}, "at most 25,000,000"),
    ],
    ids=lambda each: each if isinstance(each, str) else next(iter(each)),
)
def test_an_impossible_value_is_refused(change, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        drive([0, 10, 20], [0, 10, 0], **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"repeats": 2}, "ends at 36 km/h but starts at 0"),
        ({"auxiliary_w": 0.3}, "auxiliary_w is only 0.3 W"),
        ({"regeneration_max_w": 60}, "Give watts, not kW"),
    ],
)
def test_a_doubtful_value_gets_a_warning(change, message):
    with pytest.warns(e2m.Eis2modWarning, match=message):
        drive([0, 10], [0, 10], **change)


@pytest.mark.parametrize(
    ("cycle", "published_km"),
    [("udds", 11.99), ("us06", 12.89), ("hwfet", 16.51), ("wltc_3b", 23.27)],
)
def test_regulatory_cycles_keep_their_length_and_their_energy_in_finer_rows(
    data, cycle, published_km
):
    path, car = data / "speed_cycles" / f"{cycle}.csv", {"mass_kg": 1750, "drag_area_m2": 0.51}
    found, table = e2m.profiles.road_load(path, **car), pd.read_csv(path)
    assert found.attrs["distance_km"] == pytest.approx(published_km, abs=0.01)
    time = np.arange(0, table["time_s"].max() + 0.1, 0.125)
    finer = pd.DataFrame({"time_s": time, "speed_km_h": np.interp(time, *table.to_numpy().T)})
    in_eighths = joules(e2m.profiles.road_load(finer, **car)).reshape(-1, 8)
    assert in_eighths.sum(axis=1) == pytest.approx(joules(found), abs=1e-3)
