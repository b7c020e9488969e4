import dataclasses
import re
import subprocess
import sys

import numpy as np
import pytest
from cells import full_cell, linear_cell
from report.pages import Page, warnings_of

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.limits import range_excursion
from eis2mod_pybamm.model.parts import InputFile, MeasuredRange, Provenance
from eis2mod_pybamm.report import sections
from eis2mod_pybamm.report.blocks import Link
from eis2mod_pybamm.report.tables import adjustment_tables, error_summary_table, setting_table
from eis2mod_pybamm.report.wording import celsius, with_prefix


def test_the_report_opens_with_the_verdict_and_has_every_figure(demo_report, score):
    page = Page(demo_report)
    assert list(page.text)[1:] == [
        *(
            "verdict",
            "basis",
            "circuit",
            "values",
            "validation",
            "spectra",
            "drt",
            "parameters",
            "ocv",
        ),
        *("heat", "record"),
    ]
    for text in ("−10 to 35 °C", f"{score.rmse_mv:.1f} mV", f"held {score.held_percent:.0f} %"):
        assert text in page.text["verdict"]
    assert page.first_pictures == [
        "Voltage against a validation log",
        "Impedance against the spectra",
    ]
    assert "−10 °C to 35 °C" in page.text["basis"]
    assert f"RMSE of {score.rmse_mv:.1f} mV" in page.text["basis"]
    assert f"held {score.held_percent:.0f} % of the rows of one log" in page.text["basis"]
    assert page.row(score.source)[-2] == f"{score.held_percent:.0f}"
    assert set(page.pictures) >= {
        *("The measured range", "Residuals against the finished model", "DRTs over SoC"),
        *("DRTs over temperature", "The choice of λ", "Activation energies", "OCV and dQ/dV"),
    }
    assert page.views("Spectra against the model") == ["35 °C", "20 °C", "5 °C", "−10 °C"]
    assert page.views("Validation logs") == ["1: driving_20C_soc050.csv"]
    assert "Ohmic, R0" in page.text["circuit"] and "svg" in page.tags


def test_the_headline_names_what_stands_against_the_model(score_with_error, tmp_path):
    model = full_cell(provenance=Provenance(inputs=(InputFile("logs/seen.csv", "0" * 64),)))
    good, fair, poor, seen = (
        score_with_error(model, np.arange(10.0), 1.0, error_v, name)
        for error_v, name in ((0.01, "a"), (0.02, "b"), (0.2, "c"), (0.01, "seen.csv"))
    )
    for scores, headline in [
        ([], "Not validated: no log in this report checks the model's voltage."),
        (
            [good, fair],
            "Checked against 2 logs, with an RMSE of 20.0 mV (1.3 %) at most. No warnings.",
        ),
        (
            [good, seen],
            "⚠ 1 warning to read before you use this model. Not independent: the model may have "
            "been made from 1 of 2 logs.",
        ),
        (
            [poor, seen],
            "⚠ 2 warnings to read before you use this model. Check before use: the RMSE is over "
            "5 % of the voltage window on 1 of 2 logs.",
        ),
    ]:
        page = Page(e2m.write_report(model, tmp_path / "r.html", scores=scores))
        assert headline in page.text["verdict"]


def test_the_first_log_to_show_is_the_median_one(score_with_error, tmp_path):
    model = linear_cell()
    scores = [score_with_error(model, [0.0, 1.0], 1.0, 1e-3 * mv) for mv in (9, 1, 2, 5, 7)]
    page = Page(e2m.write_report(model, tmp_path / "r.html", scores=scores))
    (title,) = page.first_pictures
    assert page.views(title)[page.figure(title)["first_view"]] == "4 (median): log.csv"
    assert page.views(title)[0] == "1 (worst): log.csv"


def test_the_report_shows_the_lags_the_capacity_and_each_slow_cycle(demo_report, campaign):
    page = Page(demo_report)
    assert "surface runs ahead" in page.row("Surface lag")[-1]
    assert "comes early under load" in page.row("Knee lag")[-1]
    assert "Capacity against rate and temperature" in page.pictures
    cycles = [label.split(": ")[1] for label in page.views("Slow cycles")]
    assert set(cycles) == {each.source for each in campaign.ocv}


def test_the_report_needs_no_other_file(demo_report):
    page = Page(demo_report)
    assert all(link.startswith("#") for link in page.links) and "link" not in page.tags
    assert not re.search(r"url\(|@import", "".join(page.styles))


def test_each_spectrum_has_its_residual_against_the_model(demo_report, analysis):
    page = Page(demo_report)
    for each in analysis.evidence.spectra:
        frequency, measured = each.result.without_inductance()
        modelled = analysis.model.impedance(frequency, each.soc, each.temperature_c)
        expected = 100 * np.sqrt(np.mean(np.abs(1 - modelled / measured) ** 2))
        assert float(page.row(each.spectrum.source)[-2]) == pytest.approx(expected, abs=0.051)


def test_a_sparse_campaign_with_dropped_spectra_and_unusual_names(sparse_analysis, tmp_path):
    page = Page(e2m.write_report(sparse_analysis, tmp_path / "new folder" / "r.html"))
    assert sparse_analysis.model.name in page.text["top"]
    assert "i" not in page.tags
    assert "20 °C only" in page.text["basis"] and "2 of 4 used" in page.text["verdict"]
    assert "Not validated" in page.text["verdict"]
    assert "Not checked against a log" in page.text["basis"]
    assert "Activation energies" not in page.pictures
    for each in sparse_analysis.evidence.spectra[2:]:
        assert page.row(each.spectrum.source)[-2:] == ["–", "dropped"]
    notes = sparse_analysis.model.provenance.notes
    assert sum(note.warning for note in notes) >= 2
    for note in notes:
        section = page.text["verdict" if note.warning else "record"]
        assert note.message in section and note.advice in section


def test_a_bare_model_with_many_logs(score_with_error, tmp_path, monkeypatch):
    monkeypatch.setattr(sections, "MAX_LOG_FIGURES", 3)
    model, time = linear_cell(), np.arange(50.0)
    scores = [score_with_error(model, time, 1.0, -1e-3 * n, f"{n}.csv") for n in range(1, 30)]
    scores.append(score_with_error(model, [0.0], 0.0, 0.04, "one row \udcff.csv"))
    page = Page(e2m.write_report(model, tmp_path / "r.html", scores=iter(scores)))
    assert list(page.text)[1:] == [
        *("verdict", "basis", "circuit", "values", "validation"),
        *("parameters", "ocv", "record"),
    ]
    assert page.row("12.csv")[4:9] == ["0.5", "12.0", "1.20", "−12.0", "12"]
    assert page.views("Validation logs") == [
        "28: 28.csv",
        "29: 29.csv",
        "30 (worst): one row \udcff.csv",
    ]
    assert page.row("one row ?.csv")[0] == "30"
    assert "no basis for an error band" in page.text["basis"]
    assert "The 3 logs with the largest RMSE are drawn" in page.text["validation"]


def test_logs_are_grouped_by_their_temperature_under_load(score_with_error):
    model, time = linear_cell(), np.arange(4.0)
    cooled = score_with_error(model, time, [0, 0, 1, 1], 0.03, temperature_c=[24, 5, -9, -6])
    cold, warm = (score_with_error(model, time, 1.0, 0.01, temperature_c=c) for c in (-11, 26))
    assert [row[:4] for row in error_summary_table([cooled, cold, warm]).rows] == [
        ("25 °C", "1", "10.0", "1.00"),
        ("−10 °C", "2", "20.0", "2.00"),
        ("All", "3", "16.7", "1.67"),
    ]


def test_a_log_is_warned_of_when_it_is_poor_out_of_range_or_an_input(score_with_error):
    model = full_cell(provenance=Provenance(inputs=(InputFile("logs/seen.csv", "0" * 64),)))
    time = np.arange(10.0)
    good = score_with_error(model, time, 1.0, 0.01)
    assert not warnings_of(model, [good])
    guess = e2m.Note("log.csv: The OCV is flat.", "Give soc0.", warning=True)
    scores = [
        score_with_error(model, time, 1.0, 0.2, "poor.csv"),
        score_with_error(model, time, 1.0, 0.01, "hot.csv", temperature_c=58),
        score_with_error(model, time, 1.0, 0.01, "seen.csv"),
        *[dataclasses.replace(good, notes=(guess,))] * 2,
    ]
    found = warnings_of(model, scores)
    assert [list(each.cases) for each in found[:3]] == [
        ["Log 1, poor.csv: 200.0 mV"],
        ["Log 2, hot.csv: the cell reaches 58 C, and the measurements cover -20 to 50 C."],
        ["Log 3, seen.csv"],
    ]
    assert [each.note.message for each in found[3:]] == ["Logs 4, 5: The OCV is flat."]
    assert all(each.note.advice for each in found)


def test_a_spectrum_that_the_model_misses_is_warned_of(analysis):
    residuals = [25.0, *[1.0] * (len(analysis.residuals_percent) - 1)]
    found = warnings_of(dataclasses.replace(analysis, residuals_percent=residuals))[0]
    assert len(found.cases) == 1 and analysis.evidence.spectra[0].spectrum.source in found.cases[0]


def test_warming_is_warned_of_if_the_model_cannot_predict_it(score_with_error):
    cold, time = full_cell(thermal=None), np.arange(10.0)
    steady, warming = (
        score_with_error(cold, time, 1.0, 0.01, temperature_c=20 + rise * time / 9)
        for rise in (3, 12)
    )
    (found,) = warnings_of(cold, [steady, warming])
    assert list(found.cases) == ["Log 2, log.csv: by 12 K"]
    assert not warnings_of(full_cell(), [warming])


def test_missed_spectra_are_warned_of_once(analysis):
    note = e2m.Note("The model misses the spectra by 1.0 % RMS in the median.", "Check.", True)
    model = analysis.model.replace(provenance=Provenance(notes=(note,)))
    residuals = [25.0, *[1.0] * (len(analysis.residuals_percent) - 1)]
    whole = dataclasses.replace(analysis, model=model, residuals_percent=residuals)
    assert [len(each.cases) for each in warnings_of(whole)] == [1]
    assert [each.note for each in warnings_of(model)] == [note]


def test_a_model_files_warning_sends_the_reader_to_the_builds_report_and_has_no_dead_link(tmp_path):
    message = "The model misses the spectra by 1.0 % RMS in the median."
    note = e2m.Note(message, "The report lists them, each with its SoC and temperature.", True)
    model = full_cell(provenance=Provenance(notes=(note,)))
    page = Page(e2m.write_report(model, tmp_path / "r.html"))
    assert "The build's report (eis2mod build --report) lists them" in page.text["verdict"]
    assert not page.links


def test_a_warning_of_the_build_links_to_the_file_or_topic_that_it_names(analysis):
    spectrum, cycle = analysis.evidence.spectra[3], analysis.circuit.runs[-1].source
    texts = f"Dropped {spectrum.spectrum.source}.", f"It misses {cycle}.", "The OCV is a guess."
    notes = tuple(e2m.Note(text, warning=True) for text in texts)
    model = analysis.model.replace(provenance=Provenance(notes=notes))
    assert [each.link for each in warnings_of(dataclasses.replace(analysis, model=model))][-3:] == [
        Link("Spectra against the model", celsius(spectrum.temperature_c), round(spectrum.soc, 2)),
        Link("Slow cycles", cycle),
        Link("OCV and dQ/dV"),
    ]


@pytest.mark.parametrize(
    ("soc", "celsius", "text"),
    [
        ([-0.001, 0.5], [20, 20], ": SoC reaches 0.00 at 20 C, where"),
        (
            [1, 0],
            [0, 20],
            "0.00 at 20 C and 1.00 at 0 C, where the measurements cover 0.10 to 0.90",
        ),
        (
            [1, 0],
            [0, 40],
            "0.00 at 40 C, where the measurements cover 0.20 to 0.90; SoC reaches 1.00",
        ),
        ([1.1, -0.1], [0, 20], "from -0.1 to 1.1, past empty and full,"),
        (
            [0.5, 0.5],
            [-9, 50],
            "the cell reaches -9 C and 50 C, and the measurements cover 0 to 40",
        ),
    ],
)
def test_the_range_warning_names_each_end_that_was_left(soc, celsius, text):
    measured = [
        MeasuredRange(c, low, 0.9, 0.01, 1e3) for c, low in ((0, 0.1), (20, 0.1), (40, 0.2))
    ]
    assert text in range_excursion(measured, np.array(soc), np.array(celsius))


def test_calibration_and_reduction_get_tables_of_their_own(analysis, score):
    log = e2m.demo_campaign().parent / "profiles" / score.source
    tuned = e2m.calibrate(analysis.model, [log])
    small = e2m.reduce(tuned, branches=2)
    (calibration,) = adjustment_tables(tuned)
    ((name, role, before, after),) = calibration.rows
    assert (name, role) == (score.source, "fitted")
    expected = score.rmse_mv, e2m.validate(tuned, log, score.soc0).rmse_mv
    assert (float(before), float(after)) == pytest.approx(expected, abs=0.06)
    # A step's score is not that of the model which a later step makes of its result.
    (reduction,) = adjustment_tables(small)
    assert "20 °C" in reduction.headings
    assert not list(adjustment_tables(small.replace(provenance=small.provenance.after("aged", []))))
    assert setting_table(small).rows == setting_table(analysis.model).rows
    assert any("same name" in each.note.message for each in warnings_of(small, [score]))


def test_bad_input_leaves_an_earlier_report_whole(tmp_path):
    path = tmp_path / "r.html"
    path.write_text("earlier")
    with pytest.raises(e2m.Eis2modError, match="Give a CellModel"):
        e2m.write_report({"name": "cell"}, path)
    with pytest.raises(e2m.Eis2modError, match="Give a Score"):
        e2m.write_report(linear_cell(), path, scores=["log.csv"])
    assert path.read_text() == "earlier"


def test_the_users_matplotlib_settings_neither_change_nor_matter(tmp_path):
    linear_cell().save(tmp_path / "cell.json")
    program = """
import sys, matplotlib, eis2mod_pybamm as e2m
assert "bokeh" not in sys.modules
matplotlib.use("pdf")
matplotlib.rcParams.update({"font.size": 30, "axes.facecolor": "black", "text.usetex": True})
before = dict(matplotlib.rcParams)
e2m.write_report(e2m.load("cell.json"), "theirs.html")
assert dict(matplotlib.rcParams) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    ours = e2m.write_report(linear_cell(), tmp_path / "ours.html")
    assert ours.read_bytes() == (tmp_path / "theirs.html").read_bytes()


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.00142, "Hz", "1.42 mHz"),
        (999.9, "Hz", "1 kHz"),
        (3.8e-5, "s", "38 µs"),
        (2048, "s", "2050 s"),
    ],
)
def test_prefixes(value, unit, text):
    assert with_prefix(value, unit) == text


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")
def test_the_panasonic_report_with_its_validation_logs_is_under_5_mb(
    data, panasonic_analysis, tmp_path
):
    folder, analysis = data / "panasonic_18650pf", panasonic_analysis
    logs = [p for p in folder.rglob("*.mat") if re.search("Cycle_2|US06|HWF|trise", p.name)]
    scores = [e2m.validate(analysis.model, log, soc0=1.0) for log in logs]
    path = e2m.write_report(analysis, tmp_path / "r.html", scores=scores)
    assert len(Page(path).views("Validation logs")) == 17
    assert path.stat().st_size < 5e6
