"""The report on a forecast of a cell's or a pack's life."""

from collections.abc import Sequence

from eis2mod_pybamm.ageing.life.forecast import Forecast
from eis2mod_pybamm.report.blocks import Block, Paragraph, Row, Section, Tile, Tiles
from eis2mod_pybamm.report.charts import Charts, View
from eis2mod_pybamm.report.life import forecast_chart, life_ending
from eis2mod_pybamm.report.pack_cells import LIFE_AXES, map_chart
from eis2mod_pybamm.report.pack_parts import PLACES, place, settings, spanned, verdict
from eis2mod_pybamm.report.wording import fixed, significant


def life_sections(forecast: Forecast, raised: Sequence[str]) -> list[Section]:
    pack, years = forecast._cells.new, forecast["years"].to_numpy()
    text, cell = life_ending(forecast), forecast.end_of_life().cell
    text = f"The forecast covers {significant(years[-1])} years. {text}"
    if (is_many := pack.shape != (1, 1)) and cell:
        text += f" The cell is {place(pack, cell)}. {PLACES}"
    names = [name for name in ("soh", "resistance_scale") if (forecast.cell(name) != 1).any()]
    charts = [forecast_chart(forecast, name) for name in (*names, "usable_energy_wh")]
    caption = "The line is the cells' mean. " * is_many + "Usable energy is at C/3 and 25 °C."
    first: list[Block] = [
        Paragraph("No knee and no sudden failure is predicted, and all cells follow one law."),
        Tiles(_tiles(forecast, names)),
        Row([Charts("Over the years", caption, [View(charts)])]),
    ]
    sections = [verdict(text, [*raised, *forecast._cells.warnings], pack.models, first)]
    if is_many and names:
        maps = View([map_chart(forecast, name) for name in names])
        sections.append(Section("cells", "The cells", [Charts("At the end", PLACES, [maps])]))
    return [*sections, settings(pack)]


def _tiles(forecast: Forecast, aged: Sequence[str]) -> list[Tile]:
    last, tiles = forecast.iloc[-1], []
    for name in ("soh", "resistance_scale"):
        ends = last[[f"{name}_low", f"{name}_high"]]
        detail = f"interval {spanned(ends, 3)}" if ends.notna().all() else "the law has no interval"
        value = fixed(last[name], 3) if name in aged else "Kept as new"
        tiles.append(Tile(f"{LIFE_AXES[name].name} at the end", value, f"1 is new; {detail}"))
    new, old = (significant(each, 4) for each in forecast["usable_energy_wh"].iloc[[0, -1]])
    tiles.append(Tile("Usable energy at the end", f"{old} Wh", f"{new} Wh when new"))
    if (pack := forecast._cells.new).shape == (1, 1):
        return [*tiles, Tile("Full cycles", fixed(last["efc"], 0), "equivalent, in all")]
    cell = int(last["weakest_series"]), int(last["weakest_parallel"])
    soh = forecast.cell("soh")[-1]
    detail = f"{place(pack, cell)}. It has the least capacity. SoHs span {spanned(soh, 3)}"
    return [*tiles, Tile("The weakest cell's SoH", fixed(soh[cell], 3), detail)]
