"""The manual's picture of the report: the first screen of the simulated demo cell's.

    python report_picture.py FOLDER

It needs Playwright, from the test extra, and chromium on the PATH or its path in EIS2MOD_CHROMIUM.
"""

import argparse
import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import eis2mod_pybamm as e2m

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", type=Path, help="where to write report.png")
folder = parser.parse_args().folder
if not (chromium := shutil.which(os.environ.get("EIS2MOD_CHROMIUM", "chromium"))):
    parser.error("put chromium on the PATH, or a browser's path in EIS2MOD_CHROMIUM")

campaign = e2m.demo_campaign()
analysis = e2m.analyse(campaign)
logs = sorted((campaign.parent / "profiles").glob("driving_*.csv"))
scores = [e2m.validate(analysis.model, log) for log in logs]

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    report = e2m.write_report(analysis, Path(scratch, "report.html"), scores=scores)
    browser = playwright.chromium.launch(executable_path=chromium)
    page = browser.new_page(viewport={"width": 1100, "height": 1000})
    page.goto(report.as_uri())
    page.locator(".row .plot canvas").last.wait_for()
    page.locator(".row .plot").last.hover(position={"x": 300, "y": 100})
    page.locator(".readout").wait_for()
    page.evaluate("new Promise(requestAnimationFrame)")
    bottom = page.locator(".help").bounding_box()["y"]
    shot = page.screenshot(clip={"x": 0, "y": 0, "width": 1100, "height": bottom})
    browser.close()

folder.mkdir(parents=True, exist_ok=True)
Image.open(io.BytesIO(shot)).convert("RGB").quantize(256).save(folder / "report.png", optimize=True)
print(f"Wrote {folder / 'report.png'}")
