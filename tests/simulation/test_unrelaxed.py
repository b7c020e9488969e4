"""A first voltage that is not that of a relaxed cell."""

import warnings

import numpy as np
import pytest
from cells import linear_cell

import eis2mod_pybamm as e2m

PROFILES = e2m.demo_campaign().parent / "profiles"
CELL = linear_cell()


def after_a_load(rest_s, **scales):
    """It begins as a load ends at SoC 0.7, with 40 mV left that decay in 50 s."""
    current = np.concatenate([np.full(721, 2.0), np.zeros(rest_s), np.tile([2.0, -1, 0], 300)])
    frame = e2m.simulate(CELL, np.arange(current.size), current, soc0=0.9, **scales)
    return frame[["time_s", "current_a", "voltage_v", "temperature_c"]][721:]


def doubts(*arguments):
    with warnings.catch_warnings(action="ignore", category=e2m.Eis2modWarning):
        notes = e2m.validate(*arguments).notes
    return [note for note in notes if "relaxed" in note.message]


def test_a_first_rest_that_settles_gives_the_soc_at_its_end():
    log = after_a_load(600)
    assert e2m.validate(CELL, log).soc0 == pytest.approx(0.7, abs=1e-4)
    assert [note.warning for note in doubts(CELL, log)] == [False]


def test_a_first_rest_that_still_drifts_is_warned_of():
    with pytest.warns(e2m.Eis2modWarning, match="where the voltage still moves"):
        score = e2m.validate(CELL, after_a_load(60))
    assert score.soc0 == pytest.approx(0.7 - 0.04 * np.exp(-59 / 50), abs=1e-4)
    assert not doubts(CELL, after_a_load(60), 0.7)


def test_a_single_row_before_the_load_is_doubted_if_another_soc_fits_far_better():
    with pytest.warns(e2m.Eis2modWarning, match=r"first SoC of 0\.(69|70)\d fits far better"):
        score = e2m.validate(CELL, after_a_load(1))
    assert score.soc0 < 0.66


def test_a_slow_discharge_is_no_drifting_rest():
    frame = e2m.simulate(CELL, np.arange(0, 1e5, 60), 0.04, soc0=0.9)
    assert not doubts(CELL, frame)


@pytest.mark.parametrize("scale", [{"resistance_scale": 1.5}, {"capacity_scale": 0.7}])
def test_a_wrong_resistance_or_capacity_is_not_blamed_on_the_start(scale):
    frame = e2m.simulate(CELL, np.arange(1200), np.append(0, np.full(1199, 2.0)), soc0=0.9, **scale)
    assert e2m.validate(CELL, frame).rmse_mv > 30
    assert not doubts(CELL, frame)


def test_the_demo_s_logs_are_doubted_only_once_they_are_cut_after_a_load(demo_model):
    assert [log.name for log in PROFILES.glob("*_*.csv") if doubts(demo_model, log)] == []
    log = e2m.read_log(PROFILES / "driving_-10C_soc050.csv")
    assert [note.warning for note in doubts(demo_model, log[1256:])] == [True]
