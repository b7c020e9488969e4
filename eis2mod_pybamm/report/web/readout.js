// Legends, and the values of the point nearest to the pointer. All text goes in as text nodes.

const REACH = 45; // pixels from the pointer to a point that it still reads
const MARKERS_FIRST = 4; // pixels, so that a measured point can be read beside the model's line

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function scaleKey(name, low, high, stops) {
  const scale = element("i", "scale");
  scale.style.background = `linear-gradient(to right, ${stops})`;
  return element("span", "key", `${name} ${numberText(low, 4)}`, scale, ` ${numberText(high, 4)}`);
}

// A key that stands for curves of many colours is black. A scale explains the parts' colours.
function legend({ heat_map }, series, partName) {
  const keys = [...new Set(series.map((each) => each.key))].filter(Boolean).map((key) => {
    const alike = series.filter((each) => each.key == key);
    const { sign } = shapeOf(alike[0]);
    const mark = element("i", `mark-${alike[0].kind}`, { filled: sign, open: sign, cross: "✕" }[alike[0].kind] ?? "");
    const isOneColour = alike.every((each) => each.colour == alike[0].colour);
    mark.style.setProperty("--shade", isOneColour ? alike[0].colour : "#1a1a1a");
    return element("span", "key", mark, key);
  });
  // Of a part's series the first has the part's own colour; a DRT's dots come after it.
  const colours = new Map(series.filter((each) => "part" in each).map((each) => [each.part, each.colour]).reverse());
  const parts = [...colours.keys()].sort((a, b) => a - b);
  const [low, high] = [parts[0], parts.at(-1)];
  const stops = parts.map((part) => `${colours.get(part)} ${(100 * (part - low)) / (high - low)}%`);
  if (parts.length > 1) keys.push(scaleKey(partName, low, high, stops));
  if (heat_map) keys.push(scaleKey(`${heat_map.axis.title}:`, ...heat_map.range, DATA.palette));
  return keys;
}

function valueText({ name, unit, categories }, value) {
  const digits = unit == "V" || name == "Time" ? 5 : 4;
  return `${name}: ${categories?.[value] ?? numberText(value, digits)} ${unit}`.trim();
}

// `at` and the result's `left` and `top` are in pixels from the frame's upper left corner.
function nearestPoint(chart, series, frame, [width, height], at) {
  let nearest = null;
  for (const each of series.filter(({ label }) => label)) {
    const handicap = each.kind in DASHES ? MARKERS_FIRST : 0;
    for (const { row, across, up, isInside } of positions(chart, each, frame)) {
      const [left, top] = [across * width, (1 - up) * height];
      const distance = Math.hypot(left - at[0], (top - at[1]) / (chart.x.name == "Time" ? 10 : 1)) + handicap;
      if (isInside && distance < (nearest?.distance ?? REACH)) nearest = { each, row, left, top, distance };
    }
  }
  return nearest && { ...nearest, lines: readoutLines(chart, nearest) };
}

// A reading that is the point's x or y stands in for that axis.
function readoutLines(chart, { each, row }) {
  const isRead = (name) => each.readings.some(([, , values]) => values == each[name]);
  const own = ["x", "y"].filter((name) => !isRead(name)).map((name) => [chart[name], each[name]]);
  const readings = [...own, ...each.readings.map(([name, unit, values]) => [{ name, unit }, values])];
  return [each.label, ...readings.map(([axis, values]) => valueText(axis, array(values)[row]))];
}

// The tile of a heat map at a place. Of a big map it stands for several values.
function tileAt(chart, _, frame, size, at) {
  const { values, shape, pooled, edges, axis } = chart.heat_map;
  const [x, y] = [at[0] / size[0], 1 - at[1] / size[1]].map((share, n) => {
    const [[low, high], [start, end]] = [frame[n], edges[n]];
    const step = (end - start) / shape[n];
    const tile = Math.floor((low + share * (high - low) - start) / step / pooled[n]);
    const ends = [tile * pooled[n], Math.min((tile + 1) * pooled[n], shape[n]) - 1];
    const [first, last] = ends.map((index) => start + (index + 0.5) * step);
    const text = valueText(n ? chart.y : chart.x, first) + (last > first ? ` to ${numberText(last, 5)}` : "");
    const middle = Math.min(Math.max(((first + last) / 2 - low) / (high - low), 0), 1);
    return tile >= 0 && ends[0] < shape[n] && share >= 0 && share <= 1 && { tile, text, middle };
  });
  if (!x || !y) return null;
  const value = array(values)[y.tile * Math.ceil(shape[0] / pooled[0]) + x.tile];
  const heading = pooled[0] * pooled[1] > 1 ? "The value furthest from the median" : axis.name;
  return { left: x.middle * size[0], top: (1 - y.middle) * size[1], lines: [heading, x.text, y.text, valueText(axis, value)] };
}

// Beside the point, on the side with more room, and above it where a finger would hide it below.
function showReadout(plot, texts, left, top) {
  const lines = texts.map((text, n) => element(n ? "span" : "b", "", text));
  const [ring, box] = [element("div", "ring"), element("div", "readout", ...lines)];
  box.role = "status";
  plot.append(ring, box);
  const beside = left > plot.clientWidth / 2 ? left - 14 - box.offsetWidth : left + 14;
  const above = top - 14 - box.offsetHeight;
  Object.assign(ring.style, { left: `${left}px`, top: `${top}px` });
  box.style.left = `${Math.max(0, Math.min(beside, plot.clientWidth - box.offsetWidth))}px`;
  box.style.top = `${above >= -30 ? above : top + 14}px`;
}

function hideReadouts() {
  for (const each of document.querySelectorAll(".readout, .ring")) each.remove();
}
