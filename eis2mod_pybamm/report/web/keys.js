// Reading, zooming and panning a plot with the keyboard.

const KEYS = "← → read along a curve (Page Up, Page Down, Home and End jump), ↑ ↓ change the curve, + − zoom, Shift with an arrow pans, 0 resets.";
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const JUMPS = { PageUp: -0.1, PageDown: 0.1, Home: -1, End: 1 }; // shares of a curve
const ZOOMS = { "+": 0.5, "=": 0.5, "-": 2, _: 2 };

// What can be read in a frame, curve by curve. Lone markers with the same key make one curve.
function curvesOf(chart, series, frame) {
  const curves = new Map();
  for (const each of series.filter(({ label }) => label)) {
    const all = [...stops(chart, each, frame)];
    const own = all.filter(({ row }) => Number.isInteger(row));
    const name = array(each.x).length > 1 ? each : each.key;
    if (all.length) curves.set(name, [...(curves.get(name) ?? []), ...(own.length > 2 ? own : all)]);
  }
  return [...curves.values()];
}

// The stop that a key leads to from `cursor`, which a pan may have taken out of the frame.
function nextStop({ chart, series, cursor }, frame, key) {
  const [right, up] = ARROWS[key] ?? [0, 0];
  const from = cursor ? cursor.places.map((at, n) => (at - frame[n][0]) / (frame[n][1] - frame[n][0])) : [0.5, 0.5];
  if (cursor && key in ZOOMS && from.every((share) => share >= 0 && share <= 1)) return { ...cursor, across: from[0], up: from[1] };
  if (chart.heat_map) {
    const { shape, pooled, edges } = chart.heat_map;
    const tile = (n) => ((edges[n][1] - edges[n][0]) * pooled[n]) / shape[n] / (frame[n][1] - frame[n][0]);
    const to = [from[0] + right * tile(0) + (JUMPS[key] ?? 0), from[1] + up * tile(1)];
    return tileAt(chart, frame, to.map((share) => Math.min(Math.max(share, 1e-6), 1 - 1e-6))) ?? tileAt(chart, frame, from);
  }
  const curves = curvesOf(chart, series, frame);
  if (!curves.length) return null;
  const current = Math.max(curves.findIndex((curve) => curve.some(({ each }) => each == cursor?.each)), 0);
  const curve = curves.at((current - (cursor ? up : 0)) % curves.length);
  const distance = (stop) =>
    stop.each == cursor?.each ? Math.abs(stop.row - cursor.row) - 1e9 : Math.abs(stop.across - from[0]);
  const here = curve.reduce((best, stop, n) => (distance(stop) < distance(curve[best]) ? n : best), 0);
  const step = cursor ? right + Math.sign(JUMPS[key] ?? 0) * Math.ceil(Math.abs(JUMPS[key] ?? 0) * curve.length) : 0;
  return described(chart, curve[Math.min(Math.max(here + step, 0), curve.length - 1)]);
}

async function pressed(panel, event) {
  const { key, shiftKey } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(key in { ...ARROWS, ...JUMPS, ...ZOOMS, 0: 0, Escape: 0 })) return;
  event.preventDefault();
  if (key == "Escape") return hideReadouts();
  const pan = (shiftKey && ARROWS[key]) || null;
  if (key == "0") await panel.redraw(false);
  if (pan || key in ZOOMS) {
    panel.setFrame(panel.frame.map(([low, high], n) => {
      const middle = panel.cursor?.places[n] ?? (low + high) / 2;
      return [low, high].map((end) => (pan ? end + 0.2 * pan[n] * (high - low) : middle + ZOOMS[key] * (end - middle)));
    }));
  }
  await panel.mounted;
  const found = nextStop(panel, panel.frame, pan ? "" : key);
  await panel.show(found);
  document.getElementById("announcer").textContent = found?.lines.join(". ") ?? "Nothing to read in this frame. Press 0 to reset.";
}
