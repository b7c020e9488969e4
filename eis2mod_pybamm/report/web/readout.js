// Legends, and the values of the point nearest to the pointer. All text goes in as text nodes.

const REACH = 45; // pixels from the pointer to a point that it still reads
const MARKERS_FIRST = 4; // pixels, so that a measured point can be read beside the model's line
const POINTS_FIRST = 12; // pixels, so that a line is read at its own points where it has any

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
  if (new Set(colours.values()).size > 1) keys.push(scaleKey(partName, low, high, stops));
  if (heat_map) keys.push(scaleKey(`${heat_map.axis.title}:`, ...heat_map.range, DATA.palette));
  return keys;
}

function valueText({ name, unit, categories }, value) {
  const digits = unit == "V" || name == "Time" ? 5 : 4;
  return `${name}: ${categories?.[value] ?? numberText(value, digits)} ${unit}`.trim();
}

// `at` is in shares of the frame, whose `size` is in pixels. Over time, the height counts little.
function nearestPoint(chart, series, frame, size, at) {
  let [nearest, least] = [null, REACH];
  for (const each of series.filter(({ label }) => label)) {
    for (const stop of stops(chart, each, frame)) {
      const handicap = !Number.isInteger(stop.row) ? POINTS_FIRST : each.kind in DASHES ? MARKERS_FIRST : 0;
      const height = ((stop.up - at[1]) * size[1]) / (chart.x.name == "Time" ? 10 : 1);
      const distance = Math.hypot((stop.across - at[0]) * size[0], height) + handicap;
      if (distance < least) [nearest, least] = [stop, distance];
    }
  }
  return nearest && described(chart, nearest);
}

// A stop with its lines of text. A reading that is the point's x or y stands in for that axis.
function described(chart, stop) {
  const { each, row } = stop;
  const others = each.readings.map(([name, unit, scale, values]) => [{ name, unit, scale }, values]);
  const own = ["x", "y"].map((name) => [chart[name], each[name]]).filter(([, mine]) => others.every(([, values]) => values != mine));
  const lines = [...own, ...others].map(([axis, values]) => {
    const between = () => valueAt(axis, mixed((n) => place(axis, array(values)[n]), [Math.floor(row), row % 1]));
    return valueText(axis, array(values)[row] ?? between());
  });
  return { ...stop, lines: [row % 1 ? `${each.label} (between points)` : each.label, ...lines] };
}

// The tile of a heat map at shares of the frame. Of a big map it stands for several values.
function tileAt(chart, frame, at) {
  const { values, shape, pooled, edges, axis } = chart.heat_map;
  const [x, y] = at.map((share, n) => {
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
  return { across: x.middle, up: y.middle, lines: [heading, x.text, y.text, valueText(axis, value)] };
}

// Beside the point, on the side with more room, and above it where a finger would hide it below.
function showReadout(plot, texts, left, top) {
  const lines = texts.map((text, n) => element(n ? "span" : "b", "", text));
  const [ring, box] = [element("div", "ring"), element("div", "readout", ...lines)];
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
