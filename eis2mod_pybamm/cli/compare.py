"""`eis2mod compare`."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from eis2mod_pybamm._digest import digest
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_output,
    expanded,
    numbers,
    print_notes,
)

_MARKS = {True: "*", False: ""}


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "compare",
        "follow the capacity and each process from check-up to check-up",
        [
            "eis2mod compare fresh.json aged.json",
            "eis2mod compare fresh/campaign.toml aged/campaign.toml --report ageing.html",
            "eis2mod compare week_0.mpt week_4.mpt week_8.mpt --capacity 4.9,4.8,4.6 -o ageing.csv",
        ],
        run,
    )
    add = parser.add_argument
    kinds = "a model, a campaign or a file of spectra; the earliest first"
    add("check_ups", nargs="+", type=Path, metavar="CHECK-UP", help=kinds)
    add_output(parser, "write the table as CSV or Parquet", default=None)
    add("--report", type=Path, metavar="FILE", help="write an HTML page")
    add("--verbose", action="store_true", help="print every note, and not a digest")
    shared = "where to compare (default: the shared point nearest to {})"
    add("--soc", type=float, metavar="X", help=shared.format(0.5))
    add("--temperature", type=float, metavar="C", help=shared.format(25))
    add("--capacity", type=numbers, metavar="AH,AH", help="one for each, with commas between")
    add_reading_flags(parser, "spectra")


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.ageing.check_ups import as_check_up
    from eis2mod_pybamm.ageing.comparison import compared
    from eis2mod_pybamm.readers.writing import write_table
    from eis2mod_pybamm.report.ageing_page import NO_MECHANISM, write_comparison

    options = reading_options(arguments)
    check_ups = [as_check_up(path, **options) for path in expanded(arguments.check_ups)]
    outputs = [path for path in (arguments.output, arguments.report) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise Eis2modError("The table and the report need a name each.")
    for path in outputs:
        refuse_overwrite(path, [file for each in check_ups for file in each.files])
    comparison = compared(check_ups, arguments.soc, arguments.temperature, arguments.capacity)
    written = [write_table(comparison.table, arguments.output)] if arguments.output else []
    written += [write_comparison(comparison, arguments.report)] if arguments.report else []
    print_notes(comparison.notes if arguments.verbose else digest(comparison.notes))
    print(f"At {comparison.point}. A * marks a change beyond the noise.")
    for _, rows in comparison.table.groupby("check_up"):
        _print_check_up(list(rows.itertuples()))
    print(f"\n{textwrap.fill(NO_MECHANISM, 80)}")
    for path in written:
        print(f"Wrote {path}")


def _print_check_up(rows: list[Any]) -> None:
    row = rows[0]
    capacity = f", {row.capacity_ah:.4g} Ah" if row.capacity_ah > 0 else ""
    if row.soh > 0:
        capacity += f", SoH {100 * row.soh:.1f} %{_MARKS[row.capacity_exceeds_noise]}"
    print(f"\n{row.check_up}: {row.name}{capacity}")
    print(f"  {'process':20}{'R / mohm':>10}{'change':>10} {'noise':>9}{'tau / s':>11}")
    for each in rows:
        change = f"{1e3 * each.change_ohm:+z10.3f}{_MARKS[each.exceeds_noise]:1}"
        change = f"{change}{1e3 * each.noise_ohm:9.3f}" if row.check_up else " " * 20
        tau = f"{each.tau_s:11.3g}{_MARKS[each.tau_exceeds_noise]}" if each.tau_s > 0 else ""
        print(f"  {each.process:20}{1e3 * each.resistance_ohm:10.3f}{change}{tau}".rstrip())
    print(f"  {'total':20}{1e3 * row.total_ohm:10.3f}{_MARKS[row.total_exceeds_noise]}")
