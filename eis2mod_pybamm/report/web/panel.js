// One chart on the screen: its size, its zoom, and the readout under the pointer.

const OUTSIDE = "Some points lie outside.";
const IS_TOUCH = matchMedia("(pointer: coarse)").matches;

function plotHeight(figure, n, width) {
  if (figure.layout == "stack") return n ? 170 : 250;
  if (figure.layout == "small") return 190;
  return Math.round(Math.min(Math.max(0.62 * width, 240), 350));
}

// A panel is drawn when it first has a width, so a closed fold costs nothing.
class Panel {
  constructor(figure, n, chart, series, shared) {
    Object.assign(this, { figure, n, chart, series, shared, showsAll: false, width: 0 });
    this.canvas = element("div", "canvas");
    this.plot = element("div", "plot", this.canvas);
    this.plot.role = "img";
    this.plot.ariaLabel = `${chart.title} ${chart.y.title} over ${chart.x.title}`.trim();
    this.outside = element("span", "", OUTSIDE);
    this.all = button("Show all", () => this.draw(true));
    this.zoom = button("Zoom", () => this.allowZoom(this.zoom.ariaPressed != "true"));
    this.reset = button("Reset", () => this.shared.panels.forEach((each) => each.draw(false)));
    this.zoom.hidden = !IS_TOUCH;
    const tools = element("span", "tools", this.outside, this.all, this.zoom, this.reset);
    this.element = panelElement(figure, chart, series, this.plot, tools);
    shared.panels.push(this);

    // The canvas keeps its events to itself, so they are caught on their way down.
    for (const name of ["pointermove", "pointerdown"]) {
      this.plot.addEventListener(name, (event) => this.read(event), true);
    }
    this.plot.addEventListener("pointerleave", (event) => event.pointerType == "mouse" && hideReadouts());
    this.observer = new ResizeObserver(() => requestAnimationFrame(() => this.fit()));
    this.observer.observe(this.plot);
  }

  fit() {
    const width = this.plot.clientWidth;
    if (width && width != this.width) this.draw(this.showsAll);
  }

  async draw(showsAll) {
    const { chart, series } = this;
    const width = this.plot.clientWidth;
    const height = heightFor(chart, plotHeight(this.figure, this.n, width));
    const frame = frameOf(chart, series, frameSize(width, height), showsAll);
    Object.assign(this, { showsAll, width });
    this.plot.style.height = `${height}px`;
    this.outside.hidden = this.all.hidden = !hasPointsOutside(chart, series, frame);
    this.reset.hidden = !showsAll;
    hideReadouts();

    const drawn = (this.drawn = bokehFigure(chart, series, frame, width, height));
    this.tool = new Bokeh.BoxZoomTool({ match_aspect: chart.has_equal_axes, dimensions: "both" });
    drawn.add_tools(this.tool);
    this.allowZoom(!IS_TOUCH);
    for (const range of [drawn.x_range, drawn.y_range]) range.change.connect(() => this.zoomed());
    const previous = this.mounted;
    this.mounted = mount(drawn, this.canvas);
    (await previous)?.remove();
  }

  // On a touch screen a drag scrolls the page, unless the reader has asked to zoom.
  allowZoom(isAllowed) {
    this.zoom.ariaPressed = String(isAllowed);
    this.drawn.toolbar.active_drag = isAllowed ? this.tool : null;
    this.tool.active = isAllowed;
  }

  zoomed() {
    const { start, end } = this.drawn.x_range;
    this.reset.hidden = false;
    hideReadouts();
    if (IS_TOUCH) setTimeout(() => this.allowZoom(false));
    for (const other of this.shared.panels) other.drawn?.x_range.setv({ start, end });
  }

  async read(event) {
    const { view } = (await this.mounted) ?? {};
    if (!view) return;
    const { chart, series, drawn } = this;
    const [box, corner] = [view.frame.bbox, this.plot.getBoundingClientRect()];
    const frame = ["x", "y"].map((name) => {
      const { start, end } = drawn[`${name}_range`];
      return chart[name].scale == "log" ? [Math.log10(start), Math.log10(end)] : [start, end];
    });
    const at = [event.clientX - corner.left - box.left, event.clientY - corner.top - box.top];
    const found = (chart.heat_map ? tileAt : nearestPoint)(chart, series, frame, [box.width, box.height], at);
    hideReadouts();
    if (found) showReadout(this.plot, found.lines, box.left + found.left, box.top + found.top);
  }

  async remove() {
    this.observer.disconnect();
    (await this.mounted)?.remove();
  }
}

function button(text, onclick) {
  return Object.assign(element("button", "", text), { type: "button", onclick, hidden: true });
}

function panelElement(figure, chart, series, plot, tools = "") {
  const title = chart.title && figure.layout != "stack" ? element("h4", "", chart.title) : "";
  const under = element("div", "under", ...legend(chart, series, figure.part_picker), tools);
  return element("div", "panel", title, chart.remark && element("p", "remark", chart.remark), plot, under);
}
