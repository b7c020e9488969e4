import numpy as np
import pytest
from cells import full_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli._scoring import print_scores


def log_of(model, **options):
    current = np.append(0.0, np.full(399, 2.0))
    frame = e2m.simulate(model, np.arange(400.0), current, soc0=0.7, **options)
    return frame[["time_s", "current_a", "voltage_v", "temperature_c"]]


def test_the_figures_of_a_known_error():
    model = linear_cell(voltage_min_v=2.0)
    log = log_of(model)
    log.loc[300:, "voltage_v"] += 0.02
    score = e2m.validate(model, log)
    assert score.soc0 == pytest.approx(0.7)
    figures = score.rmse_mv, score.rmse_percent, score.max_error_mv, score.mean_error_mv
    assert figures == pytest.approx((10, 0.5, 20, -5))


@pytest.mark.parametrize(
    ("error_v", "found"),
    [(0.0, []), (0.05, ["The error band holds only 25 %"]), (0.2, ["The RMSE is 10.2 %"])],
)
def test_a_poor_score_is_a_warning(demo_model, recwarn, error_v, found):
    log = log_of(demo_model)
    log.loc[100:, "voltage_v"] -= error_v
    e2m.validate(demo_model, log, soc0=0.7)
    assert len(recwarn) == len(found)
    assert all(text in str(each.message) for text, each in zip(found, recwarn, strict=True))


def test_a_missed_peak_is_a_warning_here_and_in_the_report(demo_model, tmp_path):
    hotter = demo_model.replace(thermal=e2m.Thermal(2.0, 0.01))
    log = log_of(hotter, ambient_c=20)
    peak_c = log_of(demo_model, ambient_c=20)["temperature_c"].max()
    error = f"{peak_c - log['temperature_c'].max():+.1f} K"
    with pytest.warns(e2m.Eis2modWarning, match=f"peak temperature is {error} off"):
        score = e2m.validate(demo_model, log.assign(ambient_c=20.0), soc0=0.7)
    page = e2m.write_report(demo_model, tmp_path / "report.html", scores=score).read_text("utf-8")
    assert "misses the peak temperature of 1 log" in page
    assert f"by {error}" in page


def test_a_long_rest_does_not_hide_the_error_on_discharge(capsys):
    model, time = linear_cell(), np.arange(400.0)
    current = np.select([time < 1, time <= 25, time > 350], [0.0, 2.0, -2.0], 0.001)
    log = e2m.simulate(model, time, current, soc0=0.7)[["time_s", "current_a", "voltage_v"]]
    log = log.assign(voltage_v=log.voltage_v + 0.04 * (current > 1), temperature_c=25.0)
    score = e2m.validate(model, log)
    assert (score.rmse_mv, score.discharge_rmse_mv) == pytest.approx((10, 40))
    assert e2m.validate(model, log[350:], 0.7).discharge_rmse_mv is None
    print_scores([score])
    assert "(40.0 mV on discharge)" in capsys.readouterr().out


def test_the_measured_temperature_is_the_input_unless_an_ambient_is_given():
    model = full_cell()
    log = log_of(model, ambient_c=-10)
    assert e2m.validate(model, log).rmse_mv < 0.1
    assert e2m.validate(model, log, temperature_c=-10).rmse_mv > 10
    assert e2m.validate(model, log, ambient_c=-10).temperature_rmse_k < 1e-6
    assert e2m.validate(model, log, ambient_c=0).temperature_rmse_k > 1


@pytest.mark.parametrize("hysteresis0", [1, -1, 0.4])
def test_the_first_soc_allows_for_the_stated_hysteresis(hysteresis0):
    model = full_cell(hysteresis_v=0.02)
    score = e2m.validate(model, log_of(model, hysteresis0=hysteresis0), hysteresis0=hysteresis0)
    assert score.soc0 == pytest.approx(0.7, abs=1e-9)
    assert score.max_error_mv < 1e-6


def test_a_flat_ocv_makes_the_first_soc_a_warning():
    model = linear_cell(ocv_v=[[3.3, 3.3], [3.32, 3.32]])
    with pytest.warns(e2m.Eis2modWarning, match="OCV is flat"):
        e2m.validate(model, log_of(model))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda log: log[5:], "does not start at rest"),
        (lambda log: log.drop(columns="temperature_c"), "has no temperature"),
        (lambda log: log.drop(columns="voltage_v"), "has no voltage_v"),
        (lambda log: log.assign(voltage_v=12.0), "log of this cell"),
    ],
)
def test_a_log_that_cannot_be_scored_says_why(change, cause):
    model = full_cell()
    with pytest.raises(e2m.Eis2modError, match=cause):
        e2m.validate(model, change(log_of(model)))
