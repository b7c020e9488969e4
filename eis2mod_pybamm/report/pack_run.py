"""The report on one run of a pack: what ended it, what limited it, and how its cells differ."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm.model.thermal import THERMAL_PARAMETERS
from eis2mod_pybamm.pack.columns import EXTREME_COLUMNS
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.report import pack_figures
from eis2mod_pybamm.report.blocks import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Row,
    Section,
    TextTable,
    Tile,
    Tiles,
)
from eis2mod_pybamm.report.pack_figures import LIMITS, Clock, lasted
from eis2mod_pybamm.report.pack_parts import PLACES, place, settings, spanned, table, verdict
from eis2mod_pybamm.report.wording import MISSING, counted, fixed, significant

_STEP_ENDS = {
    "duration": "its duration",
    "voltage": "a cell's voltage",
    "current": "the pack's current",
    "soc": "the pack's SoC",
    "bms": "the BMS",
}
_NO_HEAT = "No thermal model ran, so the temperatures are as given. Add ambient_c to run it."
_NAMED_FAULTS = 5
_PAST_V, _PAST_K = 0.005, 0.05  # less than this past a limit is lost in the page's rounding


def run_sections(run: PackRun, raised: Sequence[str]) -> list[Section]:
    pack, conditions = run.pack, run._conditions
    found = [*raised, *conditions.findings(pack), pack._scale_warning(), *run._doubts]
    # The run's last warning joins all its doubts, which the page lists one by one.
    warnings = [
        text for text in found if text and (text in run._doubts or text != run._excursion())
    ]
    first = [_limits(run), Tiles(_tiles(run)), Row([pack_figures.load_figure(run)])]
    first += [Paragraph(PLACES)] * (pack.shape != (1, 1))
    cells: list[Block] = [pack_figures.spread_figure(run)]
    cells += [] if conditions.profile.is_thermal else [Paragraph(_NO_HEAT)]
    alone = Paragraph("The pack is one cell, so it has no spread and no map.")
    cells += [alone] if pack.shape == (1, 1) else pack_figures.map_figures(run)
    sections = [
        verdict(_ending(run), warnings, pack.models, first),
        Section("cells", "The cells", cells),
    ]
    return [*sections, settings(pack, conditions.bms, [*_tables(run), *_surroundings(run)])]


def _ending(run: PackRun) -> str:
    last, steps, cell = run.frame.iloc[-1], run._conditions.experiment, run._ending_cell
    length = lasted(run.summary["duration_s"])
    text = f"The run reached the end of its profile, after {length}."
    if run.stop:
        text, cell = f"The run stopped after {length}: {str(run.stop).lower()}", run.stop.cell
    elif steps:
        step, cause = steps.steps[last["step"]].text, _STEP_ENDS[last["ended_by"]]
        text = f"The experiment took {length}. Its last step, {step!r}, was ended by {cause}."
        if last["ended_by"] == "bms" and pd.notna(last["limiting_series"]):
            cell = last["limiting_series"], last["limiting_parallel"]
    text += f" The cell is {place(run.pack, cell)}." if cell else ""
    return " ".join([text, *_events(run)])


def _events(run: PackRun) -> Iterator[str]:
    """What a reader must not miss, however the run ended."""
    frame, clock = run.frame, Clock(run)
    if early := int(run.summary.get("steps_ended_by_bms", 0)):
        yield f"The BMS ended {counted(early, 'step')} early."
    limits = list(frame.get("limited_by", ()))
    for limit, words in (("soc_min", "lowest"), ("soc_max", "highest")):
        if limit in limits:
            when = clock.at(frame["time_s"].iloc[limits.index(limit)])
            yield f"A cell reached the {words} SoC that the BMS allows at {when}."
    if len(limits) > 1 and limits[-1]:
        yield "The BMS was lowering the load at the end."
    if faults := [f"{each['kind']} in cell {tuple(each['cell'])}" for each in run.faults]:
        yield f"The pack had {counted(len(faults), 'fault')}: {', '.join(faults[:_NAMED_FAULTS])}."


def _limits(run: PackRun) -> Block:
    if "limited_by" not in run.frame:
        return Paragraph("The run had no BMS.")
    frame = run.frame.assign(dt_s=run.frame["time_s"].diff().fillna(0.0))
    groups = frame[frame["limited_by"] != ""].groupby("limited_by", observed=True)
    if not (order := groups["dt_s"].sum().sort_values(ascending=False)).size:
        return Paragraph("The BMS never lowered the load.")
    rows = [_limit(run, name, groups.get_group(name)) for name in order.index]
    headings = "Limit", "Held for", "Withheld meanwhile", "The cell that decided it most"
    caption = f"The BMS lowered the load for {lasted(order.sum())}."
    return TextTable(caption, headings, rows, (0, 3))


def _limit(run: PackRun, name: str, rows: pd.DataFrame) -> tuple[str, ...]:
    seconds, withheld, cell = rows["dt_s"], [], "None: it is the whole pack's"
    for asked, given, unit in (("demand_a", "current_a", "Ah"), ("demand_w", "power_w", "Wh")):
        if asked in rows and rows[asked].notna().any():
            gap = ((rows[asked] - rows[given]).abs() * seconds).sum() / 3600
            withheld.append(f"{significant(gap)} {unit}")
    if (
        by_cell := seconds.groupby([rows["limiting_series"], rows["limiting_parallel"]]).sum()
    ).size:
        cell = f"{place(run.pack, by_cell.idxmax())}, for {lasted(by_cell.max())}"
    return LIMITS[name][0], lasted(seconds.sum()), " and ".join(withheld) or MISSING, cell


def _tiles(run: PackRun) -> list[Tile]:
    frame, summary, models, bms = run.frame, run.summary, run.pack.models, run._conditions.bms
    way = "Net energy taken in" if summary["energy_wh"] < 0 else "Net energy given"
    first, last = (fixed(100 * soc) for soc in frame["soc"].iloc[[0, -1]])
    charge = f"{abs(summary['charge_ah']):.2f} Ah; SoC from {first} to {last} %"
    energy = Tile(way, f"{significant(abs(summary['energy_wh']), 4)} Wh", charge)
    heat = Tile("Hottest cell", "Not simulated", "No thermal model ran")
    if run._conditions.profile.is_thermal:
        peak = max(run._moments(), key=lambda each: each.temperature_c.max())
        cell = divmod(int(peak.temperature_c.argmax()), run.pack.parallel)
        detail = f"Cell {cell} at {Clock(run).at(frame['time_s'].iloc[peak.row])}"
        value, most = summary["peak_temperature_c"], bms and bms.temperature_max_c
        is_over = most is not None and value > most + _PAST_K
        detail += ", past the limit" * is_over
        if "conductance_w_per_k" not in run.pack._cooling_keys():
            detail += ". The conductance is that of the cell's test chamber"
        heat = Tile(heat.name, f"{fixed(value)} °C", detail, is_over)
    volts = frame[list(EXTREME_COLUMNS["voltage_v"])].to_numpy()
    # The page does not know whose voltage each extreme is, so it takes the narrowest limits.
    low, high = max(m.voltage_min_v for m in models), min(m.voltage_max_v for m in models)
    is_past = bool(volts.min() < low - _PAST_V or volts.max() > high + _PAST_V)
    whose = "model's" if len(models) == 1 else "models' narrowest"
    limits = f"{'Past the' if is_past else 'The'} {whose} limits: {low:g} to {high:g} V"
    kelvin, amperes = summary["temperature_imbalance_k"], summary["current_imbalance_a"]
    gaps = f"{fixed(100 * summary['soc_imbalance'])} % SoC", f"{kelvin:.1f} K and {amperes:.2f} A"
    voltage = Tile("Cell voltages", f"{spanned(volts, 3)} V", limits, is_past)
    return [energy, heat, voltage, Tile("Widest gap between cells", *gaps)]


def _tables(run: PackRun) -> list[Block]:
    pack, frame, clock, tables = run.pack, run.frame, Clock(run), list[Block]()
    if experiment := run._conditions.experiment:
        steps = frame.groupby("step")
        last = steps.tail(1)
        columns: dict[str, Any] = {
            "Step": [f"{n}: {experiment.steps[n].text}" for n in last["step"]],
            "Cycle": last["cycle"],
            "Took": [lasted(s) for s in last["time_s"].to_numpy() - steps["time_s"].first()],
            "Ended by": [_STEP_ENDS.get(each, each) for each in last["ended_by"]],
            "Last SoC": last["soc"],
            "Last voltage (V)": last["voltage_v"],
            "Hottest cell (°C)": steps["cell_temperature_max_c"].max(),
        }
        tables.append(table("The steps", columns, (0, 3)))
    if run.faults:
        columns = {
            "Fault": [each["kind"] for each in run.faults],
            "Cell": [place(pack, each["cell"]) for each in run.faults],
            "Time": [clock.at(each["time_s"]) for each in run.faults],
            "Resistance (Ω)": [each.get("resistance_ohm", MISSING) for each in run.faults],
        }
        tables.append(table("The faults", columns, (0, 1)))
    return [*tables, _modules(run)] if np.prod(pack._module_shape) > 1 else tables


def _surroundings(run: PackRun) -> list[Block]:
    pack, conditions = run.pack, run._conditions
    profile, given = conditions.profile, "temperature_c"
    facts = [("soc0", spanned(conditions.states[0]))]
    if profile.is_thermal:
        given, values = "ambient_c", pack._thermal(True).T
        for each, own in zip(THERMAL_PARAMETERS, values, strict=True):
            source = "" if getattr(pack, each.name, None) is not None else ", from the model"
            facts.append((each.name, spanned(own) + source))
    if np.isfinite(profile.celsius).all():
        facts.append((given, spanned(profile.celsius)))
    return [Heading("The start and the surroundings"), Facts(facts)]


def _modules(run: PackRun) -> Block:
    moments, (count, strings) = run._moments(), run.pack._module_shape

    def by_module(values: Any) -> Any:
        cells = values.reshape(count, -1, strings, run.pack._group_width)
        return cells.swapaxes(1, 2).reshape(count * strings, -1)

    module, string = np.divmod(np.arange(count * strings), strings)
    peaks = np.max([each.temperature_c for each in moments], axis=0)
    columns = {
        "Module": module,
        "String": string,
        "Hottest cell (°C)": by_module(peaks).max(axis=1),
        "Last temperatures (°C)": by_module(moments[-1].temperature_c),
        "Last SoCs": by_module(moments[-1].soc),
    }
    return table(f"The modules, from {len(moments)} moments of the run", columns, ())
