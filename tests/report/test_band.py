"""The error band in plots and in the verdict."""

import dataclasses

import numpy as np
import pytest
from cells import linear_cell
from matplotlib.figure import Figure
from report.pages import Page, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.uncertainty import Uncertainty
from eis2mod_pybamm.report import plots
from eis2mod_pybamm.report.band_summary import band_facts
from eis2mod_pybamm.report.tables import log_table

TIME = np.arange(10.0)


def banded_cell(**titles):
    """Its 90 % band is 16 mV to each side at rest, and wider under load."""
    grid, zeros = ([0.0, 1.0], [-20.0, 60.0]), np.zeros((3, 2, 2))
    uncertainty = Uncertainty(*grid, *zeros, np.ones((2, 2)), 0.01, 0.0, 0.2, 0.0, **titles)
    return linear_cell(uncertainty=uncertainty)


def shaded(ax):
    (band,) = ax.collections
    return band.get_paths()[0].vertices[:, 1]


def test_the_band_of_a_long_log_is_thinned_with_its_extremes_kept(score_with_error):
    current = np.zeros(50_000)
    current[[12_345, 37_777]] = 10.0, -10.0
    score = score_with_error(banded_cell(), 0.1 * np.arange(current.size), current, 0.0)
    upper, lower = Figure().subplots(2)
    volts, frame = shaded(plots.voltage(score, ax=upper)), score.frame
    assert volts.size < current.size / 2
    assert (volts.min(), volts.max()) == (frame.voltage_low_v.min(), frame.voltage_high_v.max())
    assert upper.get_legend().get_texts()[-1].get_text() == "90 % band"
    widest_mv = 1e3 * (frame.voltage_high_v - frame.voltage_v).max()
    assert shaded(plots.voltage_error(score, ax=lower)).max() == pytest.approx(widest_mv)


@pytest.mark.parametrize("columns", [["voltage_low_v"], ["voltage_low_v", "voltage_v"]])
def test_a_blow_up_leaves_the_frame_and_the_usual_band_stays_in_it(score_with_error, columns):
    score = score_with_error(banded_cell(), TIME, 0.0, 0.0)
    score.frame.loc[8:, columns] = -40.0
    low, high = plots.voltage(score, ax=Figure().subplots()).get_ylim()
    assert 3.75 < low < score.frame.voltage_low_v[0] < score.frame.voltage_high_v[0] < high < 3.85


def test_a_model_that_is_off_throughout_stays_in_the_frame(score_with_error):
    ax = plots.voltage(score_with_error(linear_cell(), TIME, 0.0, 0.3), ax=Figure().subplots())
    assert ax.dataLim.intervaly == pytest.approx([3.5, 3.8])
    assert not ax.collections


def test_how_much_the_band_held_is_stated_and_far_too_little_is_warned_of(score_with_error):
    model = banded_cell()
    most, few = (score_with_error(model, TIME, 0.0, 0.03 * (n > TIME)) for n in (2, 7))
    narrow = dataclasses.replace(few, interval=0.4)
    (found,) = warnings_of(model, [most, few, narrow])
    assert found.cases == ["Log 2, log.csv: the 90 % band held 30 %"]
    table = log_table(model, [most, few, narrow])
    assert [row[-3:-1] for row in table.rows] == [("–", "80"), ("–", "30"), ("30", "–")]
    assert table.flagged_rows == {1}
    assert dict(band_facts(model, [most, few]))["Error band"] == (
        "The 90 % band is ±16 mV on average, and held 55 % of the rows as the mean of 2 logs, and "
        "30 % at worst."
    )


def test_a_model_file_says_what_was_measured_and_what_to_test_next(tmp_path):
    parts = {"OCV": 0.1, "<u>R0": 0.2, "Knee lag": 0.5, "Hysteresis": 1.0}
    tests = {"A <u>pulse test at 0 C": 0.31, "A slow cycle": 0.05}
    banded_cell(parts=parts, next_tests=tests).save(tmp_path / "cell.json")
    page = Page(e2m.write_report(tmp_path / "cell.json", tmp_path / "r.html"))
    assert "u" not in page.tags
    for text in (
        *("MeasuredOCV; <u>R0.", "Partly measuredKnee lag.", "AssumedHysteresis."),
        "A <u>pulse test at 0 C would narrow the band by about 31 %.",
        "A slow cycle would then narrow the band by about 5 %.",
    ):
        assert text in page.text["basis"]


def test_a_model_that_no_test_would_help_says_so():
    assert "No further test" in dict(band_facts(banded_cell(), []))["Next test"]
