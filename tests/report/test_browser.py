"""The report in a real browser, on a desktop and on a phone."""

import dataclasses
import re

import numpy as np
import pytest
from cells import full_cell
from playwright.sync_api import expect
from report.browsing import (
    DESKTOP,
    LAYOUT,
    PHONE,
    axes,
    opened,
    readout,
    settle,
    unfold,
)

import eis2mod_pybamm as e2m
from eis2mod_pybamm.report.blocks import Section
from eis2mod_pybamm.report.charts import Axis, Chart, Charts, HeatMap, Series, View
from eis2mod_pybamm.report.page import write_page

both_widths = pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])

ODD = '</script><!--<img src=x> $$x^2$$ @{x} $index {{ 1 }} "電池" &amp;'
SPIKE_ROW = 700


@pytest.fixture(scope="module")
def awkward_report(analysis, score_with_error, tmp_path_factory):
    """Odd names, a log that once reads 0 V, and at 20 C a spectrum 30 times as large as it was."""
    spectra = [each for each in analysis.evidence.spectra if each.temperature_c == 20]
    large = min(spectra, key=lambda each: each.soc)
    swollen = dataclasses.replace(
        large,
        spectrum=dataclasses.replace(large.spectrum, source=ODD),
        result=dataclasses.replace(large.result, impedance_ohm=30 * large.result.impedance_ohm),
    )
    spectra = [swollen if each is large else each for each in analysis.evidence.spectra]
    provenance = analysis.model.provenance.after("refined", [e2m.Note(ODD, ODD, warning=True)])
    model = analysis.model.replace(name=ODD + "long" * 30, provenance=provenance)
    evidence = dataclasses.replace(analysis.evidence, spectra=spectra)
    time = np.arange(5000.0)
    score = score_with_error(model, time, 1.0, 0.01, ODD + "deep/" * 30)
    score.frame.loc[SPIKE_ROW, ["measured_v", "error_v"]] = 0.0, score.frame.voltage_v[SPIKE_ROW]
    subject = dataclasses.replace(analysis, model=model, evidence=evidence)
    return e2m.write_report(subject, tmp_path_factory.mktemp("odd") / "r.html", scores=score)


def point_at(page, device, at):
    (page.touchscreen.tap if device is PHONE else page.mouse.move)(*at)
    page.locator(".readout").wait_for()
    return readout(page)


def assert_all_fits(page, device, plots):
    unfold(page)
    found = page.evaluate(LAYOUT)
    assert found.pop("smallest_px") >= 11 and found.pop("plots") >= plots
    nothing_wrong = {"too_wide": [], "cut_off": 0, "cut_plots": 0, "blank_plots": 0}
    assert found == {"width": device["viewport"]["width"], **nothing_wrong}


@both_widths
def test_the_first_screen_has_the_verdict_and_its_plots_can_be_read(
    browser, demo_report, analysis, score, device
):
    with opened(browser, demo_report, device) as page:
        screen = device["viewport"]["height"]
        log, nyquist = page.locator("#verdict .plot").all()
        for each in [page.locator(".tiles"), log] + [nyquist] * (device is DESKTOP):
            box = each.bounding_box()
            assert 0 < box["y"] < box["y"] + box["height"] < screen
        assert page.evaluate("document.body.scrollHeight") < 2.5 * screen
        assert page.locator("details[open]").count() == 0

        row = score.frame.loc[score.frame.measured_v.idxmin()]
        minutes = (row.time_s - score.frame.time_s[0]) / 60
        _, values = point_at(page, device, axes(log, minutes, row.measured_v)["at"])
        row = score.frame.loc[
            (score.frame.time_s - score.frame.time_s[0] - 60 * values["Time"]).abs().idxmin()
        ]
        assert values["Time"] == pytest.approx(minutes, rel=0.02)
        assert [values["Measured"], values["Model"]] == pytest.approx(
            [row.measured_v, row.voltage_v], abs=1e-4
        )
        assert values["Error"] == pytest.approx(1e3 * row.error_v, rel=1e-3)

        cold = max(
            (s for s in analysis.evidence.spectra if s.temperature_c == 5), key=lambda s: s.soc
        )
        page.select_option("#verdict [name=Temperature]", "5 °C")
        page.select_option("#verdict [name=SoC]", f"{cold.soc:.2f}")
        slowest = np.argmin(cold.spectrum.frequency_hz)
        mohm = 1e3 * cold.spectrum.impedance_ohm[slowest]
        heading, values = point_at(page, device, axes(nyquist, mohm.real, -mohm.imag)["at"])
        assert heading == f"{cold.spectrum.source}, SoC {cold.soc:.2f}"
        expected = mohm.real, -mohm.imag, cold.spectrum.frequency_hz[slowest]
        assert values == pytest.approx(
            dict(zip(("Re Z", "-Im Z", "Frequency"), expected, strict=True)), rel=1e-3
        )
        (left, bottom), (right, top) = (axes(nyquist, each, each)["at"] for each in (0, 10))
        assert right - left == pytest.approx(bottom - top, rel=0.01)

        page.click("#drt summary")
        expect(page.locator("#drt [name=Temperature]").first).to_have_value("5 °C")
        expect(page.locator("#drt [name=SoC]").first).to_have_value(f"{cold.soc:.2f}")


@both_widths
def test_odd_names_stay_text_and_outliers_leave_the_frame(
    browser, awkward_report, analysis, device
):
    with opened(browser, awkward_report, device) as page:
        assert page.inner_text("h1").startswith(ODD) and page.title().startswith(ODD)
        assert ODD in page.text_content("#verdict [name=Log]")
        log, spectra = page.locator("#verdict figure").all()

        assert axes(log.locator(".plot"))["y"][0] > 3
        log.get_by_text("Show all").click()
        _, values = point_at(page, device, axes(log.locator(".plot"), SPIKE_ROW / 60, 0)["at"])
        assert (values["Measured"], 60 * values["Time"]) == pytest.approx((0, SPIKE_ROW), abs=0.1)

        here = sorted(
            (s for s in analysis.evidence.spectra if s.temperature_c == 20), key=lambda s: s.soc
        )
        usual = [1e3 * each.spectrum.impedance_ohm.real.max() for each in here]
        nyquist = spectra.locator(".plot")
        assert max(usual[1:]) < axes(nyquist)["x"][1] < 2 * max(usual[1:])
        expect(spectra).to_contain_text(f"Too large for the frame: SoC {here[0].soc:.2f}")
        spectra.get_by_text("Show all").click()
        assert axes(nyquist)["x"][1] > 30 * usual[0]
        spectra.locator("[name=SoC]").select_option(f"{here[0].soc:.2f} (large)")
        mohm = 30e3 * here[0].result.impedance_ohm[-1]
        assert point_at(page, device, axes(nyquist, mohm.real, -mohm.imag)["at"])[0].startswith(ODD)

        assert_all_fits(page, device, plots=24)
        assert page.locator("img").count() == 0


def test_a_dragged_box_zooms_a_whole_stack(browser, demo_report):
    with opened(browser, demo_report, DESKTOP) as page:
        page.click("#validation summary")
        voltage, error, _ = page.locator("#validation .plot").all()
        whole = axes(voltage)
        start, end = (axes(voltage, x, np.interp(x, (1, 4), whole["y"]))["at"] for x in (2, 3))
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
        assert axes(error)["x"] == axes(voltage)["x"] == pytest.approx([2, 3], abs=0.1)
        page.locator("#validation").get_by_text("Reset").first.click()
        assert axes(error)["x"] == axes(voltage)["x"] == whole["x"]


def test_a_finger_scrolls_past_a_plot_unless_zoom_was_pressed(browser, tmp_path):
    with opened(browser, e2m.write_report(full_cell(), tmp_path / "r.html"), PHONE) as page:
        plot, touch = page.locator(".plot").first, page.context.new_cdp_session(page)

        def swipe():
            """Up the plot and to the right. Returns how far the page scrolled, and the SoC axis."""
            x, y = axes(plot, 0.3, np.mean(axes(plot)["y"]))["at"]
            before = page.evaluate("scrollY")
            for n, kind in enumerate(["touchStart", *["touchMove"] * 4, "touchEnd"]):
                points = [{"x": x + 10 * n, "y": y - 20 * n}] * (kind != "touchEnd")
                if kind == "touchEnd":  # at rest, or the browser takes the next tap to stop a fling
                    page.wait_for_timeout(200)
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            settle(page)
            return page.evaluate("scrollY") - before, np.ptp(axes(plot)["x"])

        zoom, reset = (page.get_by_text(text, exact=True).first for text in ("Zoom", "Reset"))
        zoom.tap()
        page.locator("[aria-pressed=true]").wait_for()
        scrolled, zoomed = swipe()
        assert scrolled == 0 and zoomed < 0.3
        reset.tap()
        reset.wait_for(state="hidden")
        scrolled, whole = swipe()
        assert scrolled > 20 and whole > 1


def test_a_comparison_of_check_ups_fits_a_phone(browser, analysis, tmp_path):
    model = analysis.model
    aged = model.replace(r0_ohm=1.5 * model.r0_ohm, capacity_ah=0.9 * model.capacity_ah)
    table = e2m.compare({"fresh": model, ODD: aged}, report=tmp_path / "r.html")
    with opened(browser, tmp_path / "r.html", PHONE) as page:
        capacity = page.locator(".plot").first
        heading, values = point_at(page, PHONE, axes(capacity, 1, aged.capacity_ah)["at"])
        assert heading == ODD and values["Q"] == pytest.approx(aged.capacity_ah, rel=1e-3)
        assert_all_fits(page, PHONE, plots=table["process"].nunique() + 4)


def test_a_big_map_stays_small_and_keeps_its_hot_cell_and_categories_are_read(browser, tmp_path):
    warm = np.random.default_rng(0).normal(30, 1, (1000, 400))
    warm[613, 77] = 60.0
    cell, degrees = Axis("Cell", scale="count"), Axis("T", "°C")
    maps = HeatMap(warm, degrees, x=(0, 9990)), HeatMap([[1, 2, 3], [4, 5, 6]], degrees)
    charts = [Chart("", Axis("Time", "s"), cell, [], heat_map=each) for each in maps]
    medians = Series("filled", "#000", [3, 4], [0, 1], label="Median")
    charts.append(Chart("", degrees, Axis("$$Case$$", categories=["a", ODD]), [medians]))
    full, empty = (
        write_page(tmp_path / name, "", "", [Section("a", "A", [Charts("", "", [View(each)])])])
        for name, each in (("full.html", charts), ("empty.html", []))
    )
    assert full.stat().st_size - empty.stat().st_size < 40_000
    with opened(browser, full, DESKTOP) as page:
        big, small, study = page.locator(".plot").all()
        _, values = point_at(page, DESKTOP, axes(big, 6140, 77)["at"])
        assert values == pytest.approx({"Time": 6130, "Cell": 77, "T": 60}, rel=0.03)
        assert point_at(page, DESKTOP, axes(small, 1, 0)["at"])[1] == {"Time": 1, "Cell": 0, "T": 4}
        assert page.locator(".key").all_text_contents()[1] == "T (°C): 1 6"
        assert axes(study, 3, 0)["at"][1] < axes(study, 4, 1)["at"][1]
        page.mouse.move(*axes(study, 4, 1)["at"])
        expect(page.locator(".readout")).to_contain_text(f"$$Case$$: {ODD}")
        small.focus()
        page.keyboard.press("ArrowUp")
        expect(page.locator("#announcer")).to_have_text("T. Time: 1 s. Cell: 1. T: 5 °C")
        assert_all_fits(page, DESKTOP, plots=3)


def test_without_javascript_the_verdict_and_the_tables_remain(browser, demo_report, score):
    with opened(browser, demo_report, DESKTOP, java_script_enabled=False) as page:
        text = page.inner_text("body")
        assert "The plots need JavaScript" in text and f"{score.rmse_mv:.1f} mV" in text
        page.click("#validation summary")
        assert score.source in page.inner_text("#validation")


def test_the_policy_lets_no_other_script_run(browser, demo_report, tmp_path):
    edited = tmp_path / "edited.html"
    script = "<script>document.title = 'changed'</script></body>"
    edited.write_text(demo_report.read_text("utf-8").replace("</body>\n", script), "utf-8")
    page = browser.new_page()
    with page.expect_console_message(lambda said: "Content Security Policy" in said.text):
        page.goto(edited.as_uri())
    assert page.title() != "changed"
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv]", "content")
    page.close()


def test_it_prints_every_fold_and_every_view_with_no_waste_of_pages(browser, demo_report):
    with opened(browser, demo_report, DESKTOP) as page:
        # The page's own listener comes first, so this one sees what goes onto the paper.
        page.evaluate("""addEventListener("beforeprint", () => (window.onPaper = {
          folded: document.querySelectorAll("details:not([open])").length,
          plots: document.querySelectorAll(".printed svg:has(path)").length,
          spectra: [...document.querySelectorAll("#spectra .remark b")].map((b) => b.textContent),
          undrawn: document.querySelectorAll("figure.charts:not(:has(.printed))").length,
        }))""")
        pages = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
        found = page.evaluate("onPaper")
        assert (found["folded"], found["undrawn"]) == (0, 0)
        assert {f"Temperature {each} °C" for each in (35, 20, 5, "−10")} <= set(found["spectra"])
        assert found["plots"] / 8 < pages < found["plots"] / 3
        assert page.locator("details[open]").count() == 0
