// One chart on the screen: its size, its zoom, and its readout.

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
    Object.assign(this.plot, { role: "application", tabIndex: 0, ariaDescription: KEYS });
    this.plot.addEventListener("keydown", (event) => pressed(this, event));
    this.plot.addEventListener("blur", () => this.plot.querySelector(".readout") && hideReadouts());
    this.plot.ariaLabel = `${chart.title} ${chart.y.title} over ${chart.x.title}`.trim();
    this.outside = element("span", "", OUTSIDE);
    this.all = button("Show all", () => this.redraw(true));
    this.zoom = button("Zoom", () => this.allowZoom(this.zoom.ariaPressed != "true"));
    this.reset = button("Reset", () => this.redraw(false));
    this.zoom.hidden = !IS_TOUCH;
    const tools = element("span", "tools", this.outside, this.all, this.zoom, this.reset);
    this.element = panelElement(figure, chart, series, this.plot, tools);
    this.element.append(element("div", "keys", KEYS));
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

  redraw(showsAll) {
    return Promise.all(this.shared.panels.map((each) => each.draw(showsAll)));
  }

  async draw(showsAll) {
    const { chart, series } = this;
    const width = this.plot.clientWidth;
    const height = heightFor(chart, plotHeight(this.figure, this.n, width));
    const frame = frameOf(chart, series, frameSize(width, height), showsAll);
    if (this.shared.panels.length > 1) {
      const ends = this.shared.panels.flatMap((each) => frameOf(each.chart, each.series, [1, 1], showsAll)[0]);
      frame[0] = [Math.min(...ends), Math.max(...ends)];
    }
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

  // The places of the ends of both axes, as they are now.
  get frame() {
    return ["x", "y"].map((name) => {
      const { start, end } = this.drawn[`${name}_range`];
      return this.chart[name].scale == "log" ? [Math.log10(start), Math.log10(end)] : [start, end];
    });
  }

  setFrame(frame) {
    for (const [n, name] of ["x", "y"].entries()) {
      const [start, end] = frame[n].map((at) => fromPlace(this.chart[name], at));
      this.drawn[`${name}_range`].setv({ start, end });
    }
  }

  async read(event) {
    const { view } = (await this.mounted) ?? {};
    if (!view) return;
    const { chart, series, frame } = this;
    const [box, corner] = [view.frame.bbox, this.plot.getBoundingClientRect()];
    const at = [(event.clientX - corner.left - box.left) / box.width, (box.bottom + corner.top - event.clientY) / box.height];
    this.show(chart.heat_map ? tileAt(chart, frame, at) : nearestPoint(chart, series, frame, [box.width, box.height], at));
  }

  // The keys go on from the last point that was read.
  async show(found) {
    const places = found && this.frame.map(([low, high], n) => low + [found.across, found.up][n] * (high - low));
    this.cursor = found && { ...found, places };
    const box = (await this.mounted).view.frame.bbox;
    hideReadouts();
    if (found) showReadout(this.plot, found.lines, box.left + found.across * box.width, box.bottom - found.up * box.height);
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
