// The part of a chart that its axes show.

const MARGIN = 0.04; // of the span, on each side
const LEAST_LOG_SPAN = 0.08; // decades, so that rounding in a constant table does not fill an axis
const STOP_GAP = 0.02; // of the frame, between the places at which a line can be read
const FILLS = ["band", "steps"];
const RULES = ["level", "upright"];

// Distances along an axis are linear in its `place`.
function place(axis, value) {
  if (axis.scale == "log") return Math.log10(value);
  return axis.scale == "root" ? Math.sign(value) * Math.sqrt(Math.abs(value)) : value;
}

// Bokeh has a logarithmic scale, but is given the roots themselves.
const fromPlace = (axis, at) => (axis.scale == "log" ? 10 ** at : at);
const valueAt = (axis, at) => (axis.scale == "root" ? at * Math.abs(at) : fromPlace(axis, at));
const forBokeh = (axis, value) => (axis.scale == "root" ? place(axis, value) : value);

function span(axis, values) {
  if (axis.categories.length) return [axis.categories.length - 0.5, -0.5];
  let [low, high] = [Infinity, -Infinity];
  for (const at of [...values, ...axis.includes].map((value) => place(axis, value))) {
    if (Number.isFinite(at)) [low, high] = [Math.min(low, at), Math.max(high, at)];
  }
  if (low > high) return [0, 1];
  const least = axis.scale == "log" ? LEAST_LOG_SPAN : 1e-3 * Math.abs(high) || 1;
  const room = Math.max(MARGIN * (high - low), (least - (high - low)) / 2);
  return [axis.scale == "root" ? 0 : low - room, high + room];
}

// The places of the ends of both axes, for a frame of `size` pixels. Outliers set them only if
// there is nothing else, or if the reader asks for all.
function frameOf(chart, series, size, showsAll) {
  if (chart.heat_map) return [...chart.heat_map.edges];
  const framing = series.filter((each) => each.extent.flat().length);
  const usual = framing.filter((each) => !each.is_outlier);
  const frame = ["x", "y"].map((name, n) => {
    const values = (usual.length ? usual : framing).flatMap((each) => each.extent[n]);
    const all = showsAll ? counted(series).flatMap((each) => [...array(each[name])]) : [];
    return span(chart[name], values.concat(all));
  });
  if (!chart.has_equal_axes) return frame;
  const perPixel = Math.max(...frame.map(([low, high], n) => (high - low) / size[n]));
  return frame.map(([low], n) => [low, low + perPixel * size[n]]);
}

// The series whose points a reader would miss outside the frame.
function counted(series) {
  return series.filter(({ kind }) => !["band", "dotted", "unseen", ...RULES].includes(kind));
}

// Each point of a series that can be drawn, with its position as shares of the frame.
function* positions(chart, each, [[left, right], [bottom, top]]) {
  const [x, y] = [array(each.x), array(each.y)];
  for (let row = 0; row < x.length; row++) {
    const across = (place(chart.x, x[row]) - left) / (right - left);
    const up = (place(chart.y, y[row]) - bottom) / (top - bottom);
    const isInside = across >= 0 && across <= 1 && up >= 0 && up <= 1;
    if (Number.isFinite(across + up)) yield { row, across, up, isInside };
  }
}

// Where a series can be read: at its points, and along a line wherever they are far apart. There
// the row is a fraction. Over time, a curve above or below the frame is read at the frame's edge.
function* stops(chart, each, frame) {
  const isLine = each.kind in DASHES || [...FILLS, "unseen"].includes(each.kind);
  const bounded = chart.x.name == "Time" && isLine ? ["across"] : ["across", "up"];
  const stop = (row, across, up) => ({ each, row, across, up: Math.min(Math.max(up, 0), 1) });
  let last = null;
  for (const point of positions(chart, each, frame)) {
    if (isLine && last?.row == point.row - 1) {
      const along = (name, share) => last[name] + share * (point[name] - last[name]);
      const cuts = bounded.map((name) => [0, 1].map((edge) => (edge - last[name]) / (point[name] - last[name])));
      const [enters, leaves] = [Math.max(0, ...cuts.map((c) => Math.min(...c))), Math.min(1, ...cuts.map((c) => Math.max(...c)))];
      const count = Math.floor(((leaves - enters) * Math.hypot(...bounded.map((name) => point[name] - last[name]))) / STOP_GAP);
      for (let n = 0; n < count; n++) {
        const share = enters + ((n + 0.5) / count) * (leaves - enters);
        yield stop(last.row + share, along("across", share), along("up", share));
      }
    }
    if (bounded.every((name) => point[name] >= 0 && point[name] <= 1)) yield stop(point.row, point.across, point.up);
    last = point;
  }
}

function hasPointsOutside(chart, series, frame) {
  return counted(series).some((each) => [...positions(chart, each, frame)].some((p) => !p.isInside));
}
