"""The manual's picture of a pack's report: pack/fast_charge.toml, with the simulated demo cell.

    python pack_report_picture.py FOLDER

Like report_picture.py, it needs Playwright and chromium.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

browser = shutil.which(os.environ.get("EIS2MOD_CHROMIUM", "chromium"))
if len(sys.argv) != 2 or not browser:
    sys.exit(__doc__)
picture = Path(sys.argv[1], "pack_report.png")

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    model = e2m.demo_model().save(Path(scratch, "cell.json"))
    pack = Path(__file__).parent / "pack" / "fast_charge.toml"
    if status := main(["pack", str(pack), "--model", str(model), "-o", scratch]):
        sys.exit(status)
    page = playwright.chromium.launch(executable_path=browser).new_page()
    page.set_viewport_size({"width": 1100, "height": 900})
    page.goto(Path(scratch, "report.html").as_uri())
    page.locator(".row .plot").last.locator("canvas").first.wait_for()
    page.evaluate("new Promise(requestAnimationFrame)")
    height = page.locator(".help").bounding_box()["y"]
    page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": 1100, "height": height})

Image.open(picture).convert("RGB").quantize(256).save(picture, optimize=True)
print(f"Wrote {picture}")
