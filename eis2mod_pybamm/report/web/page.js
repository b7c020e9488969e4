// The page's figures and their pickers.

const FIGURES = [];
const fitPanels = () => FIGURES.flatMap(({ panels }) => panels).forEach((panel) => panel.fit());

const seriesOf = (chart, part) => chart.series.filter((each) => !part || (each.part ?? part.value) == part.value);

function picker(name, onchange) {
  const select = Object.assign(element("select", ""), { onchange, name });
  return [select, element("label", "", name, select)];
}

// A figure with its pickers. `part` is the value of the chosen part, or null for all of them.
class Figure {
  constructor(host) {
    this.host = host;
    this.figure = DATA.figures[host.dataset.figure];
    const { views, picker: viewName, part_picker: partName, first_view, layout } = this.figure;
    Object.assign(this, { view: views[first_view], part: null, panels: [] });
    const [viewSelect, viewLabel] = picker(viewName, () => {
      for (const each of FIGURES) each.pickView(viewName, views[viewSelect.selectedIndex], this);
    });
    const [partSelect, partLabel] = picker(partName, () => {
      const part = this.view.parts[partSelect.selectedIndex - 1]?.value ?? null;
      for (const each of FIGURES) each.pickPart(partName, part);
    });
    viewSelect.append(...views.map(({ label }) => new Option(label)));
    Object.assign(this, { viewSelect, partSelect });
    this.remark = element("p", "remark");
    this.holder = element("div", `panels ${layout}`);
    const pickers = [viewName && viewLabel, partName && partLabel].filter(Boolean);
    host.append(element("div", "pickers", ...pickers), this.remark, this.holder);
    this.show();
  }

  // Labels need not differ, so the figure that was picked in goes by the view itself.
  pickView(name, view, origin) {
    if (name != this.figure.picker) return;
    const same = origin == this ? view : this.figure.views.find(({ label }) => label == view.label);
    if (same) Object.assign(this, { view: same }).show();
  }

  pickPart(name, part) {
    if (name == this.figure.part_picker) Object.assign(this, { part }).show();
  }

  // Each temperature has its own SoCs, so the nearest one is meant.
  partOf(view) {
    if (this.part === null) return null;
    const distance = ({ value }) => Math.abs(value - this.part);
    return view.parts.reduce((best, each) => (distance(each) < distance(best) ? each : best));
  }

  show() {
    const { figure, view } = this;
    const part = this.partOf(view);
    this.viewSelect.selectedIndex = figure.views.indexOf(view);
    this.partSelect.replaceChildren(new Option("All"), ...view.parts.map(({ label }) => new Option(label)));
    this.partSelect.selectedIndex = view.parts.indexOf(part) + 1;
    this.remark.textContent = part ? part.remark : view.remark;
    this.panels.forEach((panel) => panel.remove());
    const stack = { panels: [] };
    this.panels = view.charts.map((chart, n) => {
      return new Panel(figure, n, chart, seriesOf(chart, part), figure.layout == "stack" ? stack : { panels: [] });
    });
    this.holder.replaceChildren(...this.panels.map((panel) => panel.element));
    this.panels.forEach((panel) => panel.fit());
  }
}

// A link such as report.html#spectra opens its section.
function openLinkedSection() {
  const fold = document.getElementById(location.hash.slice(1))?.querySelector("details:has(h2)");
  if (fold) fold.open = true;
}

// A warning's link opens its figure's section and sets the pickers. The browser then goes there.
function followLink({ hash, dataset: { view, part, chart } }) {
  const target = FIGURES.find(({ host }) => host.id == decodeURIComponent(hash.slice(1)));
  if (!target) return;
  const { picker, part_picker, views } = target.figure;
  target.host.closest("details")?.setAttribute("open", "");
  for (const each of FIGURES) {
    if (view && picker) each.pickView(picker, views[view], target);
    if (part_picker) each.pickPart(part_picker, part ? Number(part) : null);
  }
  fitPanels();
  const panel = target.panels.find((each) => each.chart.title == chart);
  requestAnimationFrame(() => panel?.element.scrollIntoView({ block: "nearest" }));
}

addEventListener("click", ({ target }) => target.matches?.(".findings a") && followLink(target));
// A fold that was open only to be printed has its old size, so no observer sees it open again.
addEventListener("toggle", fitPanels, true);
addEventListener("hashchange", openLinkedSection);
addEventListener("pointerdown", (event) => event.target.closest?.(".plot") || hideReadouts());
addEventListener("beforeprint", () => prepareForPaper(FIGURES));
openLinkedSection();
unpackArrays().then(() => {
  for (const host of document.querySelectorAll("figure.charts")) FIGURES.push(new Figure(host));
  for (const host of document.querySelectorAll(".lookup")) (host.oninput = () => showValues(host))();
});
