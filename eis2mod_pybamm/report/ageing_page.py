"""`compare`: check-ups of one cell as a table, and as a page."""

from pathlib import Path

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import warn_of
from eis2mod_pybamm._files import PathLike, refuse_overwrite
from eis2mod_pybamm.ageing import noise
from eis2mod_pybamm.ageing.comparison import Capacities, CheckUps, Comparison, compared
from eis2mod_pybamm.report.blocks import (
    Block,
    Facts,
    Finding,
    Findings,
    Headline,
    Paragraph,
    Row,
    Section,
    TextTable,
)
from eis2mod_pybamm.report.charts import Charts
from eis2mod_pybamm.report.check_ups import spectra, trends
from eis2mod_pybamm.report.page import write_page
from eis2mod_pybamm.report.wording import MISSING, celsius, counted, fixed, significant, with_prefix

NO_MECHANISM = (
    "A process is named after its time constant at the first check-up. The name is no diagnosis: "
    "a growing film can show in the charge-transfer arc, and a whole cell's spectrum tells neither "
    "which electrode has changed nor whether lithium or active material was lost."
)
_WITHIN = {True: "", False: " (within the noise)"}


def compare(
    check_ups: CheckUps,
    *,
    soc: float | None = None,
    temperature_c: float | None = None,
    capacity_ah: Capacities = None,
    report: PathLike | None = None,
) -> pd.DataFrame:
    """Follow a cell's capacity, and each process's resistance and time constant, as it ages.

    Parameters
    ----------
    check_ups
        Two or more, the earliest first, as a list or by name. Each is a model, a campaign, a
        spectrum or a list of spectra, or the path of one of these.
    soc, temperature_c
        Where to compare. Left out, it is the shared point nearest to SoC 0.5 and 25 °C.
    capacity_ah
        One for each check-up, or by name. None keeps that of a model or a campaign.
    report
        An HTML file to write.

    Returns
    -------
    pandas.DataFrame
        A row per check-up and process. `change_ohm` is counted from the first check-up, and
        `exceeds_noise` says whether it is beyond `noise_ohm`. `attrs["notes"]` lists the guesses.
    """
    comparison = compared(check_ups, soc, temperature_c, capacity_ah)
    warn_of(comparison.notes)
    if report is not None:
        write_comparison(comparison, report)
    return comparison.table


def write_comparison(comparison: Comparison, path: PathLike) -> Path:
    check_ups = [each.check_up for each in comparison.readings]
    refuse_overwrite(path, [file for each in check_ups for file in each.files])
    sections = [_verdict(comparison), _processes(comparison), _record(comparison)]
    name = f"{check_ups[0].name} to {check_ups[-1].name}"
    return write_page(path, "Ageing report", name, sections)


def _verdict(comparison: Comparison) -> Section:
    table, point = _titled(comparison), comparison.point
    last = table[table["check_up"] == len(comparison.readings) - 1]
    row, changed = last.iloc[0], last[last["exceeds_noise"]]
    capacity = "Unknown"
    if np.isfinite(row["soh"]):
        capacity = (
            f"{significant(row['capacity_ah'], 4)} Ah, {fixed(100 * row['soh'])} % of the first"
        )
        capacity += _WITHIN[row["capacity_exceeds_noise"]]
    growth = row["total_ohm"] / table["total_ohm"].iloc[0]
    total = f"{significant(1e3 * row['total_ohm'])} mΩ, {fixed(100 * growth)} % of the first"
    changes = [
        f"{each.title} {_signed(1e3 * each.change_ohm)} mΩ ({_signed(each.percent)} %)"
        for each in changed.sort_values("change_ohm", key=abs, ascending=False).itertuples()
    ]
    facts = [
        ("SoC", "Unknown" if np.isnan(point.soc) else fixed(point.soc, 2)),
        ("Temperature", "Unknown" if np.isnan(point.celsius) else celsius(point.celsius)),
        ("Last capacity", capacity),
        ("Last resistance", total + _WITHIN[row["total_exceeds_noise"]]),
        ("Beyond the noise", "; ".join(changes) or "No single process"),
        ("Within the noise", ", ".join(last["title"][~last["exceeds_noise"]]) or "No process"),
    ]
    blocks: list[Block] = []
    if warnings := [Finding(note) for note in comparison.notes if note.warning]:
        text = f"⚠ {counted(len(warnings), 'warning')} to read before you use this comparison."
        blocks += [Headline(text, is_warning=True), Findings(warnings)]
    caption = "Grey is the noise about the first check-up. A filled marker is a change beyond it."
    blocks += [
        Facts(facts),
        Row([Charts("Trends", caption, [trends(comparison)], layout="small")]),
        Paragraph(NO_MECHANISM),
    ]
    return Section("verdict", "From the first check-up to the last", blocks)


def _processes(comparison: Comparison) -> Section:
    table = _titled(comparison)
    lowest = with_prefix(comparison.readings[0].frequency_hz[-1], "Hz")
    method = (
        "Each later spectrum is fitted on the first one's processes, which may grow, move and "
        f"broaden. The noise is {noise.DEVIATIONS:g} standard deviations of that fit and of "
        "repeating a test. Diffusion goes on past the sweep, so its figures hold what shows at "
        f"{lowest}."
    )
    caption = (
        "Markers are the spectra, less their leads, or a model's impedance. Lines are the fits."
    )
    rows = [
        (
            str(each.check_up),
            each.title,
            significant(1e3 * each.resistance_ohm),
            _signed(1e3 * each.change_ohm) if each.check_up else MISSING,
            significant(1e3 * each.noise_ohm, 2) if each.check_up else MISSING,
            MISSING if np.isnan(each.tau_s) else with_prefix(each.tau_s, "s"),
            " and ".join(["R"] * each.exceeds_noise + ["τ"] * each.tau_exceeds_noise) or MISSING,
        )
        for each in table.itertuples()
    ]
    headings = "Check-up", "Process", "R (mΩ)", "Change (mΩ)", "Noise (mΩ)", "τ", "Beyond the noise"
    flagged = set(np.flatnonzero(table["exceeds_noise"]).tolist())
    blocks: list[Block] = [
        Paragraph(method),
        Charts("Spectra", caption, [spectra(comparison)], part_picker="Check-up"),
        TextTable("Each process at each check-up", headings, rows, (0, 1, 6), flagged),
    ]
    return Section("processes", "Processes", blocks, "The spectra, their fits and each change")


def _record(comparison: Comparison) -> Section:
    def known(value: float, decimals: int) -> str:
        return fixed(None if np.isnan(value) else value, decimals)

    rows = [
        (
            *(str(each.check_up), each.name, known(each.soc, 2), known(each.temperature_c, 1)),
            MISSING if np.isnan(each.capacity_ah) else significant(each.capacity_ah, 4),
            *(known(100 * each.soh, 1), fixed(each.misfit_percent, 2)),
        )
        for each in comparison.table.drop_duplicates("check_up").itertuples()
    ]
    headings = "Check-up", "Name", "SoC", "T (°C)", "Capacity (Ah)", "SoH (%)", "Misfit (%)"
    blocks: list[Block] = [TextTable("The check-ups", headings, rows, text_columns=(0, 1))]
    if notes := [Finding(note) for note in comparison.notes if not note.warning]:
        blocks.append(Findings(notes))
    return Section("record", "Check-ups", blocks, "Where each was compared, and every guess")


def _titled(comparison: Comparison) -> pd.DataFrame:
    table, titles = comparison.table, comparison.readings[0].fit.processes.titles
    percent = 100 * table["change_ohm"] / (table["resistance_ohm"] - table["change_ohm"])
    return table.assign(title=table["process"].map(titles), percent=percent)


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + significant(value)
