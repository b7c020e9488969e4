"""What sets the axes of the report's charts, and what the charts hold."""

import dataclasses

import numpy as np
import pytest
from cells import linear_cell
from report.pages import Page

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.parts import MeasuredRange
from eis2mod_pybamm.report.elements import elements_of
from eis2mod_pybamm.report.framing import is_no_spike
from eis2mod_pybamm.report.logs import log_view
from eis2mod_pybamm.report.parameters import element_view, element_views
from eis2mod_pybamm.report.relaxation_times import over_soc_figure
from eis2mod_pybamm.report.spectra import residual_chart, spectra_figure


def framed(chart, axis):
    """The ends of the values that set an axis; 0 is x."""
    series = [each for each in chart.series if not each.is_outlier]
    values = np.concatenate([np.ravel((s.framed or (s.x, s.y))[axis]) for s in series])
    return values.min(), values.max()


def drawn(chart, key):
    return next(each for each in chart.series if each.key == key and np.size(each.y))


@pytest.mark.parametrize("rows", [[0], [40], [40, 41], [99]])
def test_stray_samples_are_spikes_and_a_short_pulse_is_none(rows):
    volts = np.full(100, 3.7)
    volts[60:63], volts[rows] = 3.2, 0.0
    assert np.flatnonzero(~is_no_spike(volts)).tolist() == rows


def test_a_long_log_is_thinned_with_its_extremes_kept(score_with_error):
    error_v = np.zeros(50_000)
    error_v[[12_345, 37_777]] = 1.0, -0.9
    score = score_with_error(linear_cell(), 0.1 * np.arange(error_v.size), 0.5, error_v)
    voltage, error, _ = log_view(score, "", "").charts
    measured, errors = drawn(voltage, "Measured"), drawn(error, "Model less measured")
    assert measured.y.size < 3000
    assert (measured.y.min(), measured.y.max()) == tuple(score.frame.measured_v.agg(["min", "max"]))
    assert 60 * errors.x[[errors.y.argmax(), errors.y.argmin()]] == pytest.approx([1234.5, 3777.7])
    assert framed(voltage, 1) == pytest.approx(score.frame.voltage_v.agg(["min", "max"]).tolist())


def test_a_model_that_runs_away_sets_no_axis_but_one_that_is_off_does(score_with_error):
    score = score_with_error(linear_cell(), np.arange(100.0), 0.0, 0.3)
    score.frame.loc[90:, ["voltage_v", "error_v"]] = -40.0, -43.5
    voltage, error, _ = log_view(score, "", "").charts
    low, high = framed(voltage, 1)
    assert 3 < low <= 3.5 and high == pytest.approx(3.8)
    assert framed(error, 1) == pytest.approx((0, 300))
    assert drawn(voltage, "Model").y.min() == -40


def test_the_losses_add_up_to_the_ocv_less_the_voltage(score_with_error):
    score = score_with_error(linear_cell(), np.arange(1000.0), 2.0, 0.0)
    *layers, total = log_view(score, "", "").charts[2].series
    expected_mv = 1e3 * (score.frame.ocv_v - score.frame.voltage_v).iloc[-1]
    assert [layers[-1].y[-1], total.y[-1]] == pytest.approx([expected_mv] * 2, rel=1e-3)


def test_a_stray_point_of_a_spectrum_is_drawn_and_sets_no_axis(analysis):
    each = next(s for s in analysis.evidence.spectra if s.temperature_c == 20 and s.soc > 0.4)
    ohm = each.spectrum.impedance_ohm.copy()
    ohm[30] *= 100
    result = e2m.drt(dataclasses.replace(each.spectrum, impedance_ohm=ohm))
    spectra = [dataclasses.replace(each, result=result)]
    evidence = dataclasses.replace(analysis.evidence, spectra=spectra)
    alone = dataclasses.replace(analysis, evidence=evidence, residuals_percent=[1.0])
    nyquist, *_, test = spectra_figure(alone).views[0].charts
    assert drawn(nyquist, "Left out").x.max() == pytest.approx(1e3 * ohm[30].real, rel=0.01)
    assert framed(nyquist, 0)[1] == pytest.approx(1e3 * np.delete(ohm, 30).real.max(), rel=0.1)
    assert np.abs(framed(test, 1)).max() < 3 < np.abs(drawn(test, "Left out").y).max()


def test_a_dropped_spectrum_is_named_in_the_picker_and_sets_no_axis(sparse_analysis):
    figure = spectra_figure(sparse_analysis)
    view = figure.views[figure.first_view]
    (dropped,) = (part for part in view.parts if "dropped" in part.label)
    assert dropped.remark == "flipped $x^$.csv: dropped."
    assert framed(view.charts[0], 0)[1] < 100 < drawn(view.charts[0], "Left out").x.max()


def test_the_residuals_that_a_warning_names_are_in_the_frame(analysis):
    residuals = [500.0, *analysis.residuals_percent[1:]]
    chart = residual_chart(dataclasses.replace(analysis, residuals_percent=residuals))
    (worst,) = (each for each in chart.series if each.kind == "filled" and each.y == 500)
    assert analysis.evidence.spectra[0].spectrum.source in worst.label
    assert framed(chart, 1)[1] == 500 and drawn(chart, "Poor fit, 10 %").y == 10


def test_each_tracked_peak_is_a_named_dot_on_its_drt(analysis):
    view = over_soc_figure(analysis).views[0]
    series = [each for each in view.charts[0].series if each.part == view.parts[0].value]
    (curve,) = (each for each in series if each.kind == "line" and each.label)
    dots = [each for each in series if each.kind == "filled"]
    assert dots[-1].key == f"{len(analysis.evidence.labels)}: Charge transfer"
    assert [dot.y for dot in dots] == pytest.approx(
        np.interp(np.log([dot.x for dot in dots]), np.log(curve.x), curve.y)
    )


def test_an_element_is_drawn_from_its_table_at_each_temperature(analysis):
    model = analysis.model
    (chart,) = element_view(analysis, elements_of(model)[0]).charts
    line = drawn(chart, "5 °C")
    assert line.y == pytest.approx(1e3 * model.lookup(model.r0_ohm, line.x, 5.0))
    points = [each for each in chart.series if each.kind == "open"]
    assert sum(each.x.size for each in points) == len(analysis.evidence.points)


def test_a_branch_that_is_part_of_a_peak_is_not_set_against_the_whole_peak(analysis):
    model, last = analysis.model, len(analysis.evidence.labels) - 1
    whole, branches = model.branches[last], list(model.branches)
    branches[last : last + 1] = [
        dataclasses.replace(whole, name=name, resistance_ohm=share * whole.resistance_ohm)
        for name, share in (("first", 0.6), ("second", 0.4))
    ]
    split = dataclasses.replace(analysis, model=model.replace(branches=branches))
    charts = {view.label: view.charts[0] for view in element_views(split, ())}
    marked = [name for name, chart in charts.items() if any(s.kind == "open" for s in chart.series)]
    assert marked[-2:] == ["SEI", "Charge transfer 1 + Charge transfer 2"]
    assert "only their sum" in charts["Charge transfer 1"].remark
    line, series = drawn(charts[marked[-1]], "5 °C"), charts[marked[-1]].series
    assert line.y == pytest.approx(1e3 * model.lookup(whole.resistance_ohm, line.x, 5.0))
    points = np.concatenate([each.y for each in series if each.kind == "open"])
    assert points == pytest.approx(1e3 * analysis.circuit.point_resistance_ohm[:, last])


def test_the_drt_has_the_models_branches_and_every_dropped_spectrum(sparse_analysis):
    hot, warm = over_soc_figure(sparse_analysis).views
    assert (hot.label, hot.parts[0].remark[-28:]) == ("45 °C", "was dropped, and has no DRT.")
    model, flipped = sparse_analysis.model, sparse_analysis.evidence.spectra[3]
    (part,) = (each for each in warm.parts if "dropped" in each.label)
    own, heads, _ = (each for each in warm.charts[0].series if each.part == part.value)
    assert own.key == "Dropped" and np.isin(own.y, 1e3 * flipped.result.gamma_ohm).all()
    for values, name, unit in ((heads.x, "tau_s", 1), (heads.y, "resistance_ohm", 1e3)):
        tables = [unit * getattr(branch, name) for branch in model.branches]
        assert values == pytest.approx(model.lookup(np.dstack(tables), flipped.soc, 20))


def test_capacity_energy_and_curves_reach_the_temperatures_of_the_logs(score_with_error, tmp_path):
    tested = [MeasuredRange(c, 0, 1, 0.01, 1e3, pulse_a=2, long_load_a=2) for c in (15, 25)]
    table = np.ones_like(linear_cell().ocv_v) * linear_cell().temperature_c
    model = linear_cell(measured=tested, ocv_v=linear_cell().ocv_v + 1e-9 * table)
    score = score_with_error(model, [0.0, 1.0], 1.0, 0.0, temperature_c=0.4)
    page = Page(e2m.write_report(model, tmp_path / "r.html", scores=score))
    rows = [row for row in page.rows if len(row) == 7 and row[0].endswith("°C")]
    assert [row[0] for row in rows] == ["25 °C", "15 °C", "0 °C"] * 2
    assert [cell[5:] for cell in rows[0][1:]] == ["", "", "", "", "†", "†"]
    assert [cell[5:] for cell in rows[2][1:]] == ["*", "*", "*", "*", "*†", "*†"]
    # At 1C, which is 2 A, the settled 45 mΩ take 0.09 V off an OCV of 3 V + SoC.
    charge_ah, mean_v = 2 * (1 - 0.09), (3.91 + 3) / 2
    found = [float(rows[n][4]) for n in (0, 3)]
    assert found == pytest.approx([charge_ah, charge_ah * mean_v], abs=0.005)
    for title in ("R and τ over SoC", "OCV and dQ/dV", "Capacity against rate and temperature"):
        for chart in page.figure(title)["views"][0]["charts"]:
            assert "0 °C" in [series.get("key") for series in chart["series"]]
