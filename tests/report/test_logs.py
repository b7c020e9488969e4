"""Reports and plots of campaigns that hold logs."""

import dataclasses

import numpy as np
import pytest
from campaigns import CAPACITY_AH, FREQUENCY_HZ, TrueCell
from matplotlib.figure import Figure
from report.pages import Page, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.report import plots, sections, tables
from eis2mod_pybamm.report.elements import elements_of

CELL = TrueCell()
OF_ANY_SPECTRA = ["bode", "kramers_kronig", "nyquist"]
OF_USED_SPECTRA = ["drt_over_soc", "drt_over_temperature", "lambda_choice", "spectrum_residuals"]


def pulses(celsius, count, soc0=1.0):
    log = CELL.log([(0, 60), *[(2, 360), (0, 600)] * count], celsius, soc0, dt_s=20.0)
    return e2m.Log(log, celsius, source=f"<u>{celsius:g}C.csv")


@pytest.fixture(scope="module")
def logs_alone():
    """No slow cycle, and its only spectrum is too short to use."""
    short = CELL.spectrum(0.5, frequency_hz=FREQUENCY_HZ[:5])
    logs = pulses(25.0, 10), dataclasses.replace(pulses(5.0, 3, 0.7), soc0=0.7)
    return e2m.analyse(CELL.campaign(spectra=(short,), ocv=(), logs=logs))


@pytest.fixture(scope="module")
def no_spectra(logs_alone):
    evidence = dataclasses.replace(logs_alone.evidence, spectra=())
    return dataclasses.replace(logs_alone, evidence=evidence, residuals_percent=())


@pytest.fixture(scope="module")
def mixed():
    """Two spectra at 25 C, pulses at 5 C and an OCV table."""
    soc = np.linspace(0, 1, 51)
    table = e2m.OcvTable(soc, CELL.ocv(soc), 25.0)
    return e2m.analyse(CELL.campaign(socs=(0.3, 0.7), ocv=(table,), logs=(pulses(5.0, 3, 0.7),)))


@pytest.fixture(scope="module")
def page(no_spectra, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sections, "MAX_FITTED_FIGURES", 1)
        return Page(e2m.write_report(no_spectra, tmp_path_factory.mktemp("logs") / "r.html"))


def test_a_report_without_spectra_has_no_section_on_them(page):
    assert list(page.text)[1:] == [
        *("verdict", "basis", "circuit", "values", "fitted"),
        *("parameters", "ocv", "record"),
    ]
    assert page.first_pictures == ["Voltage against a fitted log"]
    assert "None, so the resistances come from logs" in page.text["basis"]
    assert "single spectra" not in page.text["parameters"]
    assert "At 5 °C, 25 °C there are logs but no spectra" in page.text["parameters"]
    assert "the OCV is fitted to the logs" in page.text["ocv"]


def test_every_fitted_log_is_listed_and_the_worst_is_drawn(page):
    warm, cold = page.row("<u>25C.csv"), page.row("<u>5C.csv")
    assert "u" not in page.tags
    assert (warm[4], cold[4]) == ("found", "given")
    for row, celsius, soc0 in ((warm, 25, 1.0), (cold, 5, 0.7)):
        found = [float(row[n]) for n in (2, 3, 5)]
        assert found == pytest.approx([celsius, soc0, CAPACITY_AH], rel=0.05)
        assert 0 < float(row[6]) < min(10, float(row[7]))
    worst = max(warm, cold, key=lambda row: float(row[6]))
    assert page.views("Fitted logs") == [f"{worst[0]}: {worst[1]}"]
    assert all("no validation" in page.text[section] for section in ("basis", "fitted"))
    assert "Not validated" in page.text["verdict"]


def test_scoring_a_fitted_log_is_warned_of(no_spectra, score_with_error):
    score = score_with_error(no_spectra.model, [0.0, 1.0], 1.0, 0.0, "<u>5C.csv")
    found = [each for each in warnings_of(no_spectra, [score]) if "same name" in each.note.message]
    assert [each.cases for each in found] == [["Log 1, <u>5C.csv"]]


def test_unresolved_branches_are_grouped_by_time_scale(no_spectra, page):
    model = no_spectra.model
    elements = elements_of(model)
    assert [each.title for each in elements] == ["Ohmic", "Fast", "Medium", "Slow"]
    assert len({each.colour for each in elements}) == 4
    assert "Butler-Volmer" in page.row("Fast")[-1] and "3 branches" in page.row("Medium")[-1]
    slow = [b.resistance_ohm for b in model.branches if b.name.startswith("slow")]
    assert float(page.row("Slow")[1]) == pytest.approx(1e3 * model.lookup(sum(slow), 0.5, 25), 0.01)
    for name in ("medium", "medium_2"):
        assert plots.time_constant(no_spectra, name, ax=Figure().subplots()).has_data()


def test_an_ocv_from_logs_is_drawn_with_their_rests(no_spectra):
    ax = plots.ocv(no_spectra, ax=Figure().subplots())
    soc, volts = np.concatenate([n.get_xydata() for n in ax.lines if n.get_marker() == "o"]).T
    assert soc.size == 11 + 4
    assert volts[soc > 0.15] == pytest.approx(CELL.ocv(soc[soc > 0.15]), abs=0.02)


@pytest.mark.parametrize("name", OF_ANY_SPECTRA + OF_USED_SPECTRA)
def test_a_plot_of_spectra_draws_those_there_are_or_says_why_not(
    name, no_spectra, logs_alone, mixed
):
    plot = getattr(plots, name)
    assert plot(mixed, ax=Figure().subplots()).has_data()
    with pytest.raises(e2m.Eis2modError, match="the campaign has none"):
        plot(no_spectra)
    if name in OF_USED_SPECTRA:
        with pytest.raises(e2m.Eis2modError, match="all were dropped"):
            plot(logs_alone)


def test_spectra_that_were_all_dropped_are_still_shown(logs_alone):
    remark, figure, _, table = sections.spectra(logs_alone).blocks
    assert "Every spectrum was dropped" in remark.text and [
        view.label for view in figure.views
    ] == ["25 °C"]
    assert [each.kind for each in figure.views[0].charts[0].series if len(each.x)] == ["cross"]
    assert [row[-1] for row in table.rows] == ["dropped"]


def test_a_temperature_may_have_logs_and_no_spectrum(mixed):
    assert [(row[0], *row[3:5]) for row in tables.range_table(mixed).rows] == [
        ("25 °C", "0", "2 of 2"),
        ("5 °C", "1", "0"),
    ]
    keys = plots.resistance(mixed, ax=Figure().subplots()).get_legend_handles_labels()[0]
    assert [bool(key.get_marker()) for key in keys] == [False, True]
    ax = plots.measured_range(mixed, ax=Figure().subplots())
    (path,) = [line for line in ax.lines if line.get_label() == "Fitted log"]
    assert path.get_xydata()[[0, -1]] == pytest.approx(np.array([[0.7, 5], [0.4, 5]]), abs=0.03)


def test_the_body_and_the_cut_off_are_shown_and_only_like_logs_are_compared(demo_model, tmp_path):
    log = e2m.demo_campaign().parent / "profiles" / "discharge_20C_0.2C.csv"
    smaller = demo_model.replace(capacity_ah=0.9 * demo_model.capacity_ah)
    with pytest.warns(e2m.Eis2modWarning):
        score = e2m.validate(smaller, log)
    page = Page(e2m.write_report(smaller, tmp_path / "a.html", scores=score))
    body, charge, energy = (float(x.replace("\u2212", "-")) for x in page.row("reached")[2:5])
    assert body == pytest.approx(score.body_rmse_mv, abs=0.05)
    assert (charge, energy) == pytest.approx((-10, -10), abs=0.5)
    with pytest.raises(e2m.Eis2modError, match="not of the same logs"):
        e2m.write_report(smaller, tmp_path / "b.html", scores=score, compared={"other": []})
