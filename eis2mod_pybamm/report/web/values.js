// The model's values at any temperature and SoC: bilinear and clamped, as in model/lookup.py.

// The index of the grid point below a value, and the weight of the one above.
function locate(grid, value) {
  const below = Math.max(Math.min(grid.findLastIndex((each) => each <= value), grid.length - 2), 0);
  return [below, Math.min(Math.max((value - grid[below]) / (grid[below + 1] - grid[below]) || 0, 0), 1)];
}

const mixed = (at, [below, weight]) => at(below) + (weight && weight * (at(below + 1) - at(below)));

function rangeText({ temperature_c, measured, margin_k }, celsius, soc) {
  if (!measured.length) return "The model does not say what was measured.";
  const where = locate(measured.map(([each]) => each), celsius);
  const [low, high] = [1, 2].map((end) => mixed((n) => measured[n][end], where));
  if (celsius < temperature_c[0] || celsius > temperature_c.at(-1)) return "Extrapolated: the tables are held at their edge.";
  const isInside = celsius >= measured[0][0] - margin_k && celsius <= measured.at(-1)[0] + margin_k && soc >= low && soc <= high;
  return isInside ? "Inside the measured range." : "Extrapolated: outside the measured range.";
}

function showValues(host) {
  const lookup = DATA.lookups[host.dataset.lookup];
  const inputs = [...host.querySelectorAll("input")];
  const [celsius, soc] = inputs.map((each) => each.valueAsNumber);
  const isValid = inputs.every((each) => each.checkValidity());
  const [row, column] = [locate(lookup.soc, soc), locate(lookup.temperature_c, celsius)];
  const status = host.querySelector("[role=status]");
  status.textContent = isValid ? rangeText(lookup, celsius, soc) : "Give −100 to 200 °C, and an SoC from 0 to 1.";
  status.classList.toggle("flagged", !status.textContent.startsWith("Inside"));
  for (const cell of host.querySelectorAll("[data-table]")) {
    const table = array(cell.dataset.table);
    const value = mixed((j) => mixed((i) => table[i * lookup.temperature_c.length + j], row), column);
    cell.textContent = isValid ? numberText(value, 5) : "–";
  }
}
