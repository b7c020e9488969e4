// A chart as a Bokeh figure. Bokeh would read a string as TeX or as a template, so it gets text only
// as PlainText or from a tick formatter.

const BORDER = { left: 66, right: 12, top: 6, bottom: 42 }; // pixels around the frame
const FONT = { text_font: "system-ui, Helvetica, Arial, sans-serif", text_font_size: "12px", text_color: "#333" };
const DASHES = { line: [], dotted: [2, 3], dashed: [5, 3], whisker: [] };
const SHAPES = [
  { marker: "circle", sign: "●" },
  { marker: "square", sign: "■" },
  { marker: "triangle", sign: "▲" },
  { marker: "diamond", sign: "◆" },
  { marker: "inverted_triangle", sign: "▼" },
  { marker: "triangle", sign: "◀", angle: Math.PI / 2 },
  { marker: "triangle", sign: "▶", angle: -Math.PI / 2 },
];

const MARKS = {
  whisker: { marker: "dash", size: 8, angle: Math.PI / 2 },
  open: { size: { field: "size" }, fill_color: null },
  dot: { size: 2 },
  filled: { size: 8, line_color: "#1a1a1a", line_width: 0.5 },
  cross: { marker: "x", size: 7, line_width: 1.3 },
  ring: { size: 14, fill_color: null, line_width: 2 },
};

const shapeOf = (series) => SHAPES[(series.shape ?? 0) % SHAPES.length];
const frameSize = (width, height) => [width - BORDER.left - BORDER.right, height - BORDER.top - BORDER.bottom];
const heightFor = (chart, usual) => Math.max(usual, BORDER.bottom + 30 * chart.y.categories.length);

function numberText(value, digits) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const isPlain = size == 0 || (size >= 0.99e-3 && size < 1e5);
  return (isPlain ? String(rounded) : rounded.toExponential().replace("+", "")).replaceAll("-", "−");
}

class Ticks extends Bokeh.TickFormatter {
  doFormat(ticks) {
    const { scale, categories } = this.axis;
    const shortened = (name = "") => (name.length > 22 ? `${name.slice(0, 10)}…${name.slice(-11)}` : name);
    if (categories.length) return ticks.map((tick) => shortened(categories[tick]));
    if (scale == "root") return ticks.map((tick) => numberText(tick * tick, 3));
    const step = Math.abs(ticks[1] - ticks[0]) || 0;
    return ticks.map((tick, n) => numberText(n && Math.abs(tick) < 1e-6 * step ? 0 : tick, 7));
  }
}

// Bokeh's own leave a short axis with a tick or two, and crowd a long one.
class RoundLogTicks extends Bokeh.LogTicker {
  get_ticks_no_defaults(low, high, ...others) {
    const [decades, wanted] = [Math.log10(high / low), this.desired_num_ticks];
    if (!(decades > 0.6 && decades < 100)) return super.get_ticks_no_defaults(low, high, ...others);
    const digits = decades < Math.max(wanted / 2.5, 1.7) ? [1, 2, 5] : [1];
    const step = Math.ceil(decades / (wanted + 1));
    const major = [];
    for (let power = step * Math.floor(Math.log10(low) / step); 10 ** power < high; power += step) {
      major.push(...digits.map((digit) => digit * 10 ** power));
    }
    return { major: major.filter((tick) => tick >= low && tick <= high), minor: [] };
  }
}

function styleAxis(drawn, axis, ticks) {
  if (axis.scale == "log") drawn.ticker = new RoundLogTicks();
  drawn.axis_label = new Bokeh.PlainText({ text: axis.title });
  drawn.formatter = Object.assign(new Ticks(), { axis });
  drawn.ticker.desired_num_ticks = 2 * axis.categories.length || ticks;
  drawn.ticker.num_minor_ticks = 0;
  if (axis.scale == "count" || axis.categories.length) drawn.ticker.min_interval = 1;
  for (const [name, value] of Object.entries(FONT)) {
    drawn[`axis_label_${name}`] = drawn[`major_label_${name}`] = value;
  }
  drawn.axis_label_text_font_style = "normal";
  drawn.axis_label_standoff = drawn.major_label_standoff = 3;
  drawn.major_tick_in = 0;
  drawn.major_tick_out = 3;
  drawn.axis_line_color = drawn.major_tick_line_color = "#777";
}

function outline(each, x, y) {
  if (each.base === undefined) return [x, y];
  let base = [...array(each.base)];
  if (each.kind == "steps") {
    const half = (x[1] - x[0]) / 2;
    x = x.flatMap((middle) => [middle - half, middle + half]);
    [y, base] = [y, base].map((values) => values.flatMap((value) => [value, value]));
  }
  return [x.concat([...x].reverse()), y.concat(base.reverse())];
}

// All series of one kind make one renderer, as each renderer takes time to set up.
function addSeries(figure, chart, kind, series) {
  const values = (name) => series.map((each) => Array.from(array(each[name]), (v) => forBokeh(chart[name], v)));
  const [xs, ys, colours] = [values("x"), values("y"), series.map((each) => each.colour)];
  const source = (data) => new Bokeh.ColumnDataSource({ data });
  const [x, y, color] = ["x", "y", "colour"].map((field) => ({ field }));
  if (FILLS.includes(kind)) {
    const shapes = series.map((each, n) => outline(each, xs[n], ys[n]));
    const data = { x: shapes.map(([x]) => x), y: shapes.map(([, y]) => y), colour: colours };
    const fill_alpha = kind == "band" ? 0.3 : 1;
    figure.patches({ xs: x, ys: y, source: source(data), fill_color: color, fill_alpha, line_color: null });
  } else if (kind in DASHES) {
    const line = { line_color: color, line_width: kind != "dashed" && xs[0].length < 500 ? 1.4 : 1, line_dash: { value: DASHES[kind] } };
    figure.multi_line({ xs: x, ys: y, source: source({ x: xs, y: ys, colour: colours }), ...line });
  } else if (RULES.includes(kind)) {
    for (const [n, { colour, key }] of series.entries()) {
      const line = { line_color: colour, line_dash: key ? "dashed" : "solid" };
      kind == "level" ? figure.hspan(ys[n], line) : figure.vspan(xs[n], line);
    }
  }
  if (kind in MARKS) {
    const atEachPoint = (values) => xs.flatMap((each, n) => each.map(() => values[n]));
    const [shape, turn] = ["marker", "angle"].map((name) => atEachPoint(series.map((each) => shapeOf(each)[name] ?? 0)));
    const data = { x: xs.flat(), y: ys.flat(), colour: atEachPoint(colours), shape, turn, size: shape.map((name) => (name == "circle" ? 5 : 8)) };
    const look = { x, y, source: source(data), marker: { field: "shape" }, angle: { field: "turn" }, color, ...MARKS[kind] };
    if (chart.heat_map) figure.scatter({ ...look, line_color: "white", line_width: 4 });
    figure.scatter(look);
  }
}

// A map's last tiles may stand for fewer values than the others, and then reach past its edges.
function addHeatMap(figure, { values, shape, pooled, edges, range: [low, high] }) {
  const [width, height] = edges.map(([start, end], n) => ((end - start) * pooled[n]) / shape[n]);
  const [tiles, columns] = [[...array(values)], Math.ceil(shape[0] / pooled[0])];
  const x = tiles.map((_, n) => edges[0][0] + width * ((n % columns) + 0.5));
  const y = tiles.map((_, n) => edges[1][0] + height * (Math.floor(n / columns) + 0.5));
  const shade = (value) => DATA.palette[Math.round(((value - low) / (high - low || 1)) * (DATA.palette.length - 1))];
  const color = tiles.map((value) => shade(Math.min(Math.max(value, low), high)) ?? "white");
  figure.rect({ x, y, width, height, color, line_width: 0.7 });
}

function rangeOf(axis, ends) {
  const [start, end] = ends.map((at) => fromPlace(axis, at));
  return new Bokeh.Range1d({ start, end });
}

// Long tick labels narrow the frame, but for equal axes, whose frame must keep its size.
function bokehFigure(chart, series, frame, width, height) {
  const [frame_width, frame_height] = frameSize(width, height);
  const figure = Bokeh.Plotting.figure({
    ...(chart.has_equal_axes ? { frame_width, frame_height } : { width, height }),
    min_border_left: BORDER.left,
    min_border_right: chart.has_equal_axes ? 0 : BORDER.right,
    min_border_top: BORDER.top,
    min_border_bottom: BORDER.bottom,
    x_range: rangeOf(chart.x, frame[0]),
    y_range: rangeOf(chart.y, frame[1]),
    x_axis_type: chart.x.scale == "log" ? "log" : "linear",
    y_axis_type: chart.y.scale == "log" ? "log" : "linear",
    tools: [],
    toolbar_location: null,
    context_menu: null,
    outline_line_color: null,
  });
  styleAxis(figure.below[0], chart.x, Math.min(Math.max(Math.round(frame_width / 70), 3), 10));
  styleAxis(figure.left[0], chart.y, Math.max(Math.round(frame_height / 45), 3));
  for (const grid of figure.center) grid.ticker = [...figure.below, ...figure.left][grid.dimension].ticker;
  if (chart.heat_map) addHeatMap(figure, chart.heat_map);
  for (const kind of new Set([...FILLS, ...RULES, "dotted", "dashed", "line", ...Object.keys(MARKS)])) {
    const alike = series.filter((each) => each.kind == kind);
    if (alike.length) addSeries(figure, chart, kind, alike);
  }
  return figure;
}

// This waits for no timer and no frame, so it also ends within the event that precedes printing.
async function mount(figure, host) {
  const bokehDocument = new Bokeh.Document({ roots: [figure] });
  const views = await Bokeh.embed.add_document_standalone(bokehDocument, host);
  return { view: views.get_one(figure), remove: () => views.clear() };
}
