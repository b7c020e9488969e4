from dataclasses import replace

import numpy as np
import pytest
from cells import depleting_cell, linear_cell
from scipy.stats import logistic, uniform

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

ONES = np.ones((2, 2))
UNCERTAINTY = e2m.Uncertainty(
    [0, 1], [0, 40], 0.003 * ONES, 0.06 * ONES, 0.12 * ONES, 0.5 * ONES, 0.004, 0.012, 0.16, 0.16
)
CELL = linear_cell(uncertainty=UNCERTAINTY)
TIME = np.arange(601.0)


def half_width_v(model, current_a, **options):
    frame = e2m.simulate(model, TIME, current_a, **{"soc0": 0.8, "interval": 0.9} | options)
    above_v = frame.voltage_high_v - frame.voltage_v
    assert np.allclose(above_v, frame.voltage_v - frame.voltage_low_v)
    return above_v.to_numpy()


@pytest.mark.parametrize("interval", [0.5, 0.9, 0.99])
def test_the_band_follows_its_closed_form(interval):
    slow_v = 2 * (0.01 * -np.expm1(-TIME / 2) + 0.02 * -np.expm1(-TIME / 50))
    deviation_v = np.sqrt(0.013**2 + (0.1 * 2 * 0.015) ** 2 + (0.2 * slow_v) ** 2)
    expected = logistic.interval(interval)[1] / logistic.std() * deviation_v
    assert half_width_v(CELL, 2.0, interval=interval) == pytest.approx(expected)


def test_the_cell_may_rest_anywhere_in_its_hysteresis_gap():
    cell = CELL.replace(hysteresis_v=0.02, hysteresis_gamma=10)
    expected = np.hypot(1, uniform(-0.02, 0.04).std() / 0.013) * half_width_v(CELL, 0.0)
    assert half_width_v(cell, 0.0, hysteresis0=1) == pytest.approx(expected)


def test_it_adds_two_columns_and_changes_nothing_else():
    cell = depleting_cell(uncertainty=UNCERTAINTY)
    for options in ({"current_a": 3.0, "losses": True}, {"power_w": 9.0, "ambient_c": 10}):
        plain, banded = (e2m.simulate(cell, TIME, **options, interval=p) for p in (None, 0.9))
        assert banded.drop(columns=["voltage_low_v", "voltage_high_v"]).equals(plain)


def test_it_widens_with_the_load_and_away_from_the_evidence(demo_model):
    by_load = [half_width_v(demo_model, c, temperature_c=20).mean() for c in (0.0, 2.0, 8.0)]
    assert (np.diff(by_load) > 0).all()

    def share_of_the_loss(celsius):
        frame = e2m.simulate(demo_model, TIME, 5.0, temperature_c=celsius, soc0=0.8, interval=0.9)
        return ((frame.voltage_high_v - frame.voltage_v) / (frame.ocv_v - frame.voltage_v)).mean()

    coldest_c = demo_model.measured[0].temperature_c
    assert (np.diff([share_of_the_loss(coldest_c - k) for k in (0, 15, 25, 35)]) > 0).all()


def test_validate_counts_the_rows_inside_it():
    log = e2m.simulate(CELL, TIME[:100], 0.0, soc0=0.5)
    log["voltage_v"] += np.where(np.arange(100) < 75, 0.02, -0.022)  # the band is +/-21.1 mV
    score = e2m.validate(CELL, log, 0.5)
    assert (score.interval, score.held_percent) == (0.9, 75)
    assert score.half_width_mv == pytest.approx(21.1, abs=0.1)
    assert e2m.validate(CELL, log, 0.5, interval=0.99).held_percent == 100
    assert e2m.validate(linear_cell(), log, 0.5).held_percent is None


def test_a_model_with_no_basis_says_so(demo_model):
    for model in (linear_cell(), e2m.reduce(demo_model, 1)):
        with pytest.raises(e2m.Eis2modError, match="no basis for an error band"):
            half_width_v(model, 1.0)


@pytest.mark.parametrize("interval", [90, 0, 1, -0.5, np.nan, "wide", [0.5, 0.9]])
def test_a_bad_interval_is_named(interval):
    with pytest.raises(e2m.Eis2modError, match="interval"):
        half_width_v(CELL, 1.0, interval=interval)


def test_the_uncertainty_is_saved_whole(demo_model, tmp_path):
    loaded = e2m.load(demo_model.save(tmp_path / "cell.json"))
    assert np.array_equal(half_width_v(loaded, 5.0), half_width_v(demo_model, 5.0))
    assert loaded.uncertainty.parts == demo_model.uncertainty.parts != {}
    assert loaded.uncertainty.next_tests == demo_model.uncertainty.next_tests != {}


@pytest.mark.parametrize(
    "change",
    [{"ocv_v": -ONES}, {"slow_share": [1, 2]}, {"soc": [1, 0]}, {"floor_v": -1}, {"parts": [1]}],
    ids=lambda change: next(iter(change)),
)
def test_a_damaged_uncertainty_is_named(change):
    with pytest.raises(e2m.Eis2modError, match=next(iter(change))):
        replace(UNCERTAINTY, **change)
