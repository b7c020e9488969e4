"""The body and the cut-off, on a cell whose voltage is 3 V + SoC - I R."""

import numpy as np
import pandas as pd
import pytest
from cells import linear_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

OHM = 0.05
DISCHARGE = (2.0, 3240)  # from full to SoC 0.1, where the cell of 2 Ah has 3 V


def cell(capacity_ah=2.0, ohm=OHM):
    return linear_cell(((1e-9, 1.0),), capacity_ah=capacity_ah, r0_ohm=ohm)


def log_of(*steps, soc0=1.0):
    """Each step is a current and its seconds."""
    current = np.concatenate([[0.0], *(np.full(seconds, amperes) for amperes, seconds in steps)])
    voltage = 3 + soc0 - np.cumsum(current) / 7200 - OHM * current
    rows = {"time_s": np.arange(current.size), "current_a": current, "voltage_v": voltage}
    return pd.DataFrame(rows).assign(temperature_c=25.0)


def errors(score):
    return score.charge_error_percent, score.energy_error_percent


def test_the_body_is_weighted_by_time_and_ends_before_the_emptiest_part():
    log = log_of((2.0, 1000), (0.0, 500), (-2.0, 1000))
    # The body is the first and last 850 s. Few rows hold the error of the first 425 s.
    log["voltage_v"] += 0.02 * (log.time_s <= 425) + 0.5 * log.time_s.between(852, 1648)
    thinned = log[(log.time_s > 425) | (log.time_s % 85 == 0)]
    assert e2m.validate(cell(), thinned, 1.0).body_rmse_mv == pytest.approx(10, rel=0.002)


def test_below_the_lower_limit_the_body_has_no_error():
    log = log_of((30.0, 10), (0.0, 100), (2.0, 1000))
    log.loc[1:10, "voltage_v"] -= 0.3
    assert e2m.validate(cell(), log, 1.0).body_rmse_mv == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("scale", [0.9, 1.0, 1.02, 1.3])
@pytest.mark.parametrize(
    "steps",
    [
        [DISCHARGE],
        [(0.0, 60), (2.0, 1000), (0.0, 600), (2.0, 2240), (0.0, 600), (-2.0, 2000)],
        [DISCHARGE, (-2.0, 3240), DISCHARGE],
    ],
)
def test_another_capacity_gives_that_much_more_charge_and_energy(steps, scale):
    score = e2m.validate(cell(2 * scale), log_of(*steps), 1.0)
    assert errors(score) == pytest.approx([100 * (scale - 1)] * 2, abs=0.02)
    assert score.reached_cut_off == (scale <= 1)


@pytest.mark.parametrize("ohm", [0.02, 0.1])
@pytest.mark.parametrize("before", [[], [(2.0, 360), (-2.0, 3240)]])
def test_another_resistance_moves_the_cut_off_of_the_whole_discharge(before, ohm):
    soc0 = 0.2 if before else 1.0
    score = e2m.validate(cell(ohm=ohm), log_of(*before, DISCHARGE, soc0=soc0), soc0)
    depth = 1 - 2 * ohm
    expected = depth / 0.9, depth * (3 + depth / 2) / (0.9 * 3.45)
    assert errors(score) == pytest.approx(100 * (np.array(expected) - 1), abs=0.03)


def test_a_drive_cycle_goes_on_with_its_peaks():
    steps = [(6.0, 4), (-2.0, 2), (1.0, 4)] * 400
    whole = log_of(*steps)
    log = whole[: int(np.argmax(whole.voltage_v <= 3)) + 1]
    score = e2m.validate(cell(2.2), log, 1.0)
    assert (score.charge_error_percent, score.reached_cut_off) == (
        pytest.approx(10, abs=0.5),
        False,
    )


def test_a_log_that_goes_below_the_limit_needs_no_estimate():
    score = e2m.validate(cell(2.1), log_of((2.0, 3500)), 1.0)
    assert (*errors(score), score.reached_cut_off) == pytest.approx((5, 5, True), abs=0.25)


def test_a_log_that_ends_just_above_the_limit_is_compared_at_that_voltage():
    assert errors(e2m.validate(cell(), log_of((2.0, 3150)), 1.0)) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("steps", [[(2.0, 2900)], [(0.0, 50)], [(30.0, 10), (0.0, 50)]])
def test_a_log_without_a_discharge_to_the_limit_has_no_such_errors(steps):
    score = e2m.validate(cell(2.2), log_of(*steps), 1.0)
    assert (*errors(score), score.reached_cut_off) == (None, None, None)


def test_a_gap_counts_towards_the_charge_but_leaves_the_energy_unknown():
    log = log_of((2.0, 900), (0.0, 4000), (2.0, 2340)).assign(unlogged_ah=0.0)
    log.loc[4000, "unlogged_ah"] = 0.5
    score = e2m.validate(cell(1.8), log.drop(range(1, 4000)), 1.0)
    assert errors(score) == (pytest.approx(-10, abs=0.02), None)


def test_a_list_of_models_gives_a_list_of_scores():
    scores = e2m.validate([cell(1.8), cell(2.2)], log_of(DISCHARGE))
    assert [each.charge_error_percent for each in scores] == pytest.approx([-10, 10], abs=0.02)
    with pytest.raises(e2m.Eis2modError, match="is empty"):
        e2m.validate([], log_of(DISCHARGE))
