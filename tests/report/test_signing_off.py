"""What someone who must sign a model off does with its report, in a real browser."""

import dataclasses

import numpy as np
import pytest
from playwright.sync_api import expect
from report.browsing import LAPTOP, PHONE, axes, opened, readout, settle

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.limits import range_excursion

POOR, DROPPED = 8, 9  # positions among the spectra


@pytest.fixture(scope="module")
def report(analysis, score_with_error, tmp_path_factory):
    """A spectrum that is missed and one that was dropped, and logs that are too hot and warm up."""
    spectra, residuals = list(analysis.evidence.spectra), list(analysis.residuals_percent)
    spectra[DROPPED] = dataclasses.replace(spectra[DROPPED], is_outlier=True)
    residuals[POOR], residuals[DROPPED] = 80.0, None
    evidence = dataclasses.replace(analysis.evidence, spectra=spectra)
    model, time = analysis.model.replace(thermal=None), np.arange(1000.0)
    scores = [
        score_with_error(model, time, 1.0, 0.0, name, temperature_c=first + rise * time / 999)
        for name, first, rise in (("a.csv", 45, 0), ("b.csv", 10, 12), ("c.csv", 50, 0))
    ]
    scores[0].frame.loc[500, "measured_v"] = 0.0
    changes = {"model": model, "evidence": evidence, "residuals_percent": residuals}
    path = tmp_path_factory.mktemp("doubtful") / "r.html"
    return e2m.write_report(dataclasses.replace(analysis, **changes), path, scores=scores)


@pytest.fixture(scope="module")
def page(browser, report):
    with opened(browser, report, LAPTOP) as page:
        yield page


def figure(page, title):
    found = page.get_by_label(title, exact=True)
    found.evaluate("(figure) => (figure.closest('details').open = true)")
    settle(page)
    return found


def press(page, *keys):
    """What the live region then says."""
    for key in keys:
        page.evaluate("announcer.textContent = ''")
        page.keyboard.press(key)
        expect(page.locator("#announcer[role=status]")).not_to_be_empty()
    return page.text_content("#announcer")


def test_warnings_come_first_under_a_headline_that_is_not_calm(browser, report, page):
    with opened(browser, report, PHONE) as phone:
        for each in (page, phone):
            each.evaluate("scrollTo(0, 0)")
            expect(each.locator(".headline")).to_contain_text("⚠ 3 warnings")
            expect(each.locator(".headline")).to_have_css("background-color", "rgb(163, 53, 0)")
            warnings, tiles = (
                each.locator(n).first.bounding_box() for n in (".findings", ".tiles")
            )
            assert warnings["y"] + warnings["height"] <= tiles["y"] < each.viewport_size["height"]


def test_each_warning_and_case_leads_to_its_plot(page, analysis):
    spectra, ranges, warming = page.locator("#verdict .warning").all()
    poor = analysis.evidence.spectra[POOR]
    spectra.locator(".see").click()
    expect(page.locator("#spectra .plot").first).to_be_in_viewport(ratio=1)
    expect(page.locator("#spectra [name=Temperature]")).to_have_value(f"{poor.temperature_c:g} °C")
    expect(page.locator("#spectra [name=SoC]")).to_have_value(f"{poor.soc:.2f} (poor fit)")
    ranges.get_by_text("Log 3, c.csv").click()
    expect(page.locator("#basis .plot")).to_be_in_viewport(ratio=1)
    expect(page.locator("#basis [name=Path]")).to_have_value("3: c.csv")
    page.select_option("#verdict [name=Log]", index=0)
    warming.locator(".see").click()
    assert page.input_value("#validation [name=Log]").endswith("b.csv")
    expect(page.get_by_label("Temperature (°C) over Time")).to_be_in_viewport(ratio=0.9)


def test_the_evidence_for_a_warning_is_whole_on_screen_and_on_paper(page, analysis):
    residuals = figure(page, "Residuals against the finished model")
    assert axes(residuals.locator(".plot"))["y"][1] > 80
    page.evaluate("prepareForPaper(FIGURES.filter(({ host }) => host.closest('#spectra')))")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    printed = residuals.locator(".printed").text_content()
    assert "80" in printed and "outside" not in printed
    poor, names = analysis.evidence.spectra[POOR], page.locator("#spectra .printed .remark b")
    assert f"Temperature 20 °C, SoC {poor.soc:.2f} (poor fit)" in names.all_text_contents()


def test_the_drt_follows_a_dropped_spectrum(page, analysis):
    dropped, spectra = analysis.evidence.spectra[DROPPED], figure(page, "Spectra against the model")
    spectra.locator("[name=Temperature]").select_option(f"{dropped.temperature_c:g} °C")
    spectra.locator("[name=SoC]").select_option(label := f"{dropped.soc:.2f} (dropped)")
    drt = figure(page, "DRTs over SoC")
    expect(drt.locator("[name=SoC]")).to_have_value(label)
    assert {"Dropped", "◆Model's branch"} <= set(drt.locator(".key").all_text_contents())


@pytest.mark.parametrize(
    ("celsius", "soc"), [(0, 0.5), (23.7, 0.013), (-33, 1), (35, 0), (150, 0.77)]
)
def test_values_are_read_anywhere_as_the_model_reads_them(page, analysis, celsius, soc):
    page.evaluate("document.querySelector('#values details').open = true")
    page.fill("[name=celsius]", str(celsius))
    page.fill("[name=soc]", str(soc))
    model = analysis.model
    tables = [model.ocv_v, *[1e3 * model.hysteresis_v] * model.has_hysteresis, 1e3 * model.r0_ohm]
    tables += [each for b in model.branches for each in (1e3 * b.resistance_ohm, b.tau_s)]
    shown = [float(t.replace("−", "-")) for t in page.locator("[data-table]").all_text_contents()]
    assert shown == pytest.approx([float(model.lookup(t, soc, celsius)) for t in tables], rel=6e-5)
    is_outside = range_excursion(model.measured, np.array([soc]), np.array([celsius]))
    assert page.inner_text(".lookup p").startswith("Extrapolated" if is_outside else "Inside")
    page.fill("[name=soc]", "50")
    assert "SoC from 0 to 1" in page.inner_text(".lookup p")
    assert set(page.locator("[data-table]").all_text_contents()) == {"–"}


def test_a_plot_is_read_zoomed_and_panned_with_the_keyboard(page, analysis):
    capacity = figure(page, "Capacity against rate and temperature")
    plot = capacity.locator(".plot")
    plot.focus()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Tab")
    expect(plot).to_be_focused()
    expect(capacity.get_by_text("Shift with an arrow pans")).to_be_visible()
    whole = axes(plot)
    assert press(page, "End", "End", *["ArrowLeft"] * 3).startswith("−10 °C. Current: 1 C-rate.")
    assert press(page, "ArrowDown").startswith("5 °C. Current: 1 C-rate.")
    one_c = readout(page)[1]
    assert (
        f"{one_c['Capacity']:.2f}"
        in page.locator("#values tr:has-text('5 °C')").all_text_contents()[2]
    )
    press(page, "+")
    zoomed = axes(plot)
    assert (
        np.ptp(zoomed["y"]) == pytest.approx(np.ptp(whole["y"]) / 2) and readout(page)[1] == one_c
    )
    press(page, "Shift+ArrowUp")
    assert axes(plot)["y"] == pytest.approx(np.add(zoomed["y"], 0.2 * np.ptp(zoomed["y"])))
    press(page, "0")
    assert axes(plot)["y"] == whole["y"]


def test_a_line_that_is_zoomed_between_its_points_is_still_read(page):
    plot = figure(page, "Capacity against rate and temperature").locator(".plot")
    plot.focus()
    press(page, "0", "End")
    at_3c = readout(page)[1]["Capacity"]
    press(page, "ArrowLeft")
    at_2c = readout(page)[1]["Capacity"]
    middle = np.sqrt(2 * 3), (at_2c + at_3c) / 2  # the current's axis is logarithmic
    page.mouse.move(*axes(plot, *middle)["at"])
    expect(page.locator(".readout")).to_contain_text("(between points)")
    press(page, *["+"] * 6)
    assert 2 < axes(plot)["x"][0] < axes(plot)["x"][1] < 3
    rate = readout(page)[1]["Current"] - 0.04 * np.ptp(axes(plot)["x"])
    page.keyboard.press("Escape")
    expected = np.interp(np.log(rate), np.log([2, 3]), [at_2c, at_3c])
    page.mouse.move(*axes(plot, rate, expected)["at"])
    page.locator(".readout").wait_for()
    values = readout(page)[1]
    assert [values["Current"], values["Capacity"]] == pytest.approx([rate, expected], rel=2e-3)


def test_show_all_keeps_a_stack_on_one_time_axis(page):
    stack = figure(page, "Validation logs")
    stack.locator("[name=Log]").select_option(index=0)
    plots = stack.locator(".plot").all()
    whole = axes(plots[0])["x"]
    plots[0].focus()
    press(page, "+")
    assert axes(plots[2])["x"] == axes(plots[0])["x"] != whole
    stack.get_by_text("Show all").first.click()
    first, *others = (axes(each)["x"] for each in plots)
    assert others == [first] * 2 and first == pytest.approx(whole, abs=1e-3)
    assert axes(plots[0])["y"][0] < 0
