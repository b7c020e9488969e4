// Printing. Paper has no folds and no pickers, so it gets every view, as vector drawings.

const PAPER_WIDTH = 780; // pixels, at which the text of a plot prints as large as that of a table

async function drawing(chart, series, width, height, workshop) {
  const frame = frameOf(chart, series, frameSize(width, height), false);
  const { view, remove } = await mount(bokehFigure(chart, series, frame, width, height), workshop);
  const svg = view.export("svg").ctx.get_svg();
  svg.setAttribute("viewBox", `0 0 ${view.bbox.width} ${view.bbox.height}`);
  remove();
  return [svg, hasPointsOutside(chart, series, frame)];
}

async function printedView(figure, view, part, width, workshop) {
  const count = view.charts.length;
  const columns = { stack: 1, small: 3, grid: count > 4 ? 3 : Math.min(count, 2) }[figure.layout];
  const panels = element("div", `panels ${figure.layout}`);
  panels.style.setProperty("--columns", columns);
  for (const [n, chart] of view.charts.entries()) {
    const height = heightFor(chart, figure.layout != "stack" ? 200 : n ? 110 : 145);
    const series = seriesOf(chart, part);
    const [svg, isCut] = await drawing(chart, series, width / columns, height, workshop);
    panels.append(panelElement(figure, chart, series, svg, isCut ? OUTSIDE : ""));
  }
  const name = element("b", "", `${figure.picker} ${view.label}${part ? `, ${figure.part_picker} ${part.label}` : ""}`);
  return element("div", "printed", element("p", "remark", name, " ", (part ?? view).remark), panels);
}

async function prepareForPaper(figures) {
  const closed = document.querySelectorAll("details:not([open])");
  closed.forEach((fold) => (fold.open = true));
  addEventListener("afterprint", () => closed.forEach((fold) => (fold.open = false)), { once: true });
  const workshop = document.body.appendChild(element("div", "workshop"));
  for (const { figure, host, view: picked } of figures) {
    if (figure.prints_every_view && host.querySelector(".printed")) continue;
    const width = PAPER_WIDTH / (host.closest(".row")?.children.length ?? 1);
    const copies = [];
    for (const view of figure.prints_every_view ? figure.views : [picked]) {
      const parts = view.parts.filter((part) => part.prints_alone && figure.prints_every_view);
      for (const part of [null, ...parts]) copies.push(await printedView(figure, view, part, width, workshop));
    }
    host.querySelector(".printed")?.remove();
    host.append(...copies);
  }
  workshop.remove();
}
