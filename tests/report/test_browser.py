"""The report in a real browser. EIS2MOD_CHROMIUM names one that is not on the PATH."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import eis2mod_pybamm as e2m

CHROMIUM = shutil.which(os.environ.get("EIS2MOD_CHROMIUM", "chromium"))
pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="needs chromium on the PATH, or a browser's path in EIS2MOD_CHROMIUM"
)

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]

# The report allows no script, so a page around it takes the measurements, from a frame per width.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify(Array.from(
  document.querySelectorAll("iframe"), ({contentDocument: page}) => ({
    heading: page.querySelector("h1").textContent,
    is_styled: getComputedStyle(page.querySelector("footer")).display == "none",
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: Array.from(page.images, image => image.naturalWidth),
    scrolled_tables: Array.from(page.querySelectorAll(".table"))
      .filter(table => table.scrollWidth > table.clientWidth).length,
    verdict_bottom: page.querySelector("#verdict dl").getBoundingClientRect().bottom,
  })));
</script>"""


def browse(page, folder, *flags):
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", *flags, page.as_uri()]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    return run.stdout


def measure(reports, widths, folder):
    frames = "".join(
        f'<iframe width={width} height=800 srcdoc="{html.escape(report.read_text("utf-8"))}">'
        "</iframe>"
        for report in reports
        for width in widths
    )
    page = folder / "frames.html"
    page.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', encoding="utf-8")
    body = re.search(r"<body>(.*)</body>", browse(page, folder, "--dump-dom"), re.DOTALL)[1]
    return json.loads(html.unescape(body))


def test_pictures_load_and_nothing_overflows(demo_report, score_with_error, analysis, tmp_path):
    name = "<i>R&D</i> 電池 " + "long" * 40
    model = analysis.model.replace(name=name, branches=analysis.model.branches[-1:])
    score = score_with_error(model, [0.0, 1.0], 1.0, 0.2, "deep/" * 40 + "log.csv")
    awkward = e2m.write_report(model, tmp_path / "r.html", scores=score)
    views = measure([demo_report, awkward], (1200, 400), tmp_path)
    assert [view["heading"] for view in views[1:3]] == [analysis.model.name, name]
    for view in views:
        assert view["is_styled"] and view["overflow"] == 0
        assert len(view["pictures"]) > 3 and min(view["pictures"]) > 1000
    for wide in views[::2]:
        assert wide["scrolled_tables"] == 0 and wide["verdict_bottom"] < 800


def test_it_prints_with_every_picture_and_no_waste_of_pages(demo_report, tmp_path):
    browse(demo_report, tmp_path, f"--print-to-pdf={tmp_path / 'r.pdf'}")
    pdf, pictures = (tmp_path / "r.pdf").read_bytes(), demo_report.read_text("utf-8").count("<img")
    assert len(re.findall(rb"/Subtype /Image\b", pdf)) == pictures
    assert pictures / 4 < len(re.findall(rb"/Type /Page\b", pdf)) < pictures
