"""Driving a report in a real browser. EIS2MOD_CHROMIUM names one that is not on the PATH."""

import os
import shutil
from contextlib import contextmanager

CHROMIUM = shutil.which(os.environ.get("EIS2MOD_CHROMIUM", "chromium"))
NO_CHROMIUM = "needs chromium on the PATH, or a browser's path in EIS2MOD_CHROMIUM"
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}

_SETTLE = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  const waits = (panel) => panel.plot.clientWidth && panel.plot.clientWidth != panel.width;
  const panels = () => FIGURES.flatMap((figure) => figure.panels);
  for (let n = 0; n < 1000 && (!FIGURES.length || panels().some(waits)); n++) await frame();
  await Promise.all(panels().map((panel) => panel.mounted));
  await frame();
  await frame();
}"""

# Where Bokeh itself has put a plot's axes, and a point on them, in pixels of the window.
_MEASURE = """async (plot, [x, y]) => {
  const panel = FIGURES.flatMap((figure) => figure.panels).find((each) => each.plot == plot);
  const { view } = await panel.mounted;
  const { x_scale, y_scale } = view.frame;
  const corner = view.canvas_view.el.getBoundingClientRect();
  return {
    x: [view.model.x_range.start, view.model.x_range.end],
    y: [view.model.y_range.start, view.model.y_range.end],
    at: [corner.left + x_scale.compute(x), corner.top + y_scale.compute(y)],
  };
}"""

LAYOUT = """async () => {
  const width = document.documentElement.clientWidth;
  const all = [...document.querySelectorAll("body *")].filter((each) => each.checkVisibility());
  const hasText = (each) => [...each.childNodes].some((n) => n.nodeType == 3 && n.data.trim());
  const sizes = all.filter(hasText).map((each) => getComputedStyle(each).fontSize);
  const panels = FIGURES.flatMap((figure) => figure.panels);
  const views = await Promise.all(panels.map(async (panel) => (await panel.mounted).view));
  for (const axis of views.flatMap(({ model }) => [...model.below, ...model.left])) {
    sizes.push(axis.axis_label_text_font_size, axis.major_label_text_font_size);
  }
  const isInked = ({ canvas_view: { primary: { canvas, ctx } }, frame: { bbox } }) => {
    const { data } = ctx.getImageData(bbox.left + 2, bbox.top, bbox.width - 2, bbox.height - 2);
    return data.some((value, n) => value < 200 && data[n | 3] == 255);
  };
  const isCut = (each) => each.matches("table, td") && each.scrollWidth > each.clientWidth + 1;
  const isTooWide = (each) => each.getBoundingClientRect().right > width;
  return {
    width,
    smallest_px: Math.min(...sizes.map(parseFloat)),
    too_wide: all.filter(isTooWide).map((each) => each.outerHTML),
    cut_off: all.filter(isCut).length,
    cut_plots: panels.filter((panel, n) => views[n].bbox.width > panel.plot.clientWidth).length,
    plots: views.length,
    blank_plots: views.filter((view) => !isInked(view)).length,
  };
}"""


@contextmanager
def opened(browser, report, device, **options):
    """The page. It must ask for no other file, and log no error or refusal by its policy."""
    context, requests, errors = browser.new_context(**device, **options), [], []
    page = context.new_page()
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))
    try:
        page.goto(report.as_uri())
        if options.get("java_script_enabled", True):
            settle(page)
        yield page
    finally:
        context.close()
    assert not errors, errors
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def settle(page):
    page.evaluate(_SETTLE)


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    settle(page)


def axes(plot, x=1.0, y=1.0):
    """The ranges of a plot as "x" and "y", and as "at" the place of a point in the window."""
    settle(plot.page)
    plot.scroll_into_view_if_needed()
    return plot.evaluate(_MEASURE, [x, y])


def readout(page):
    """Its heading, and its numbers by name."""
    heading, *lines = page.locator(".readout > *").all_text_contents()
    pairs = (line.replace("−", "-").split(": ") for line in lines)
    return heading, {name: float(value.split()[0]) for name, value in pairs}
