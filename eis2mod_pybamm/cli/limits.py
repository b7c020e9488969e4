"""`eis2mod limits`."""

import argparse
from collections.abc import Iterator
from math import floor, log10
from pathlib import Path
from typing import TYPE_CHECKING

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._shared import (
    SCALE_FLAGS,
    Commands,
    add_command,
    add_model,
    add_number_flags,
    add_output,
    given,
    numbers,
)

if TYPE_CHECKING:
    import pandas as pd

# By the keyword of `power_limit_map`: the flag, its value, and its help.
_OPTIONS = {
    "horizon_s": ("--horizon", "S", "for how long the load is held (default: 10)"),
    "hysteresis": ("--hysteresis", "H", "1 after a charge, -1 after a discharge (default: 0)"),
    "voltage_min_v": ("--voltage-min", "V", "default: the model's"),
    "voltage_max_v": ("--voltage-max", "V", "default: the model's"),
    "discharge_max_a": ("--discharge-max", "A", "a cap on the current, such as the data sheet's"),
    "charge_max_a": ("--charge-max", "A", "that on charge, with either sign"),
    "soc_min": ("--soc-min", "X", "the SoC that a discharge may reach (default: 0)"),
    "soc_max": ("--soc-max", "X", "the SoC that a charge may reach (default: 1)"),
    **SCALE_FLAGS,
}
_TITLES = {
    "discharge_w": "Discharge power / W",
    "charge_w": "Charge power / W",
    "discharge_a": "Discharge current / A",
    "charge_a": "Charge current / A",
}
_MARKS = {"voltage": "", "current": "i", "soc": "s", "peak_power": "p"}
_KEY = {
    "i": "the current binds",
    "s": "the SoC binds",
    "p": "the peak of the power binds",
    "?": "outside the measured range",
}


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "limits",
        "map the largest power and current over SoC and temperature",
        [
            "eis2mod limits cell.json --horizon 10 --discharge-max 15 --charge-max 5",
            "eis2mod limits cell.json --soc 0.2,0.5 --temperature -10,25 -o map.csv --plot map.png",
        ],
        run,
        "Each is held from rest, at a constant temperature, and is positive on discharge.",
    )
    add_model(parser)
    add = parser.add_argument
    add("--soc", type=numbers, metavar="LIST", help="such as 0.2,0.5 (default: 0 to 1 in tenths)")
    add("--temperature", type=numbers, metavar="LIST", help="in C (default: those measured)")
    add_number_flags(parser, _OPTIONS)
    add_output(parser, "also write the table, as CSV or Parquet", default=None)
    add("--plot", type=Path, metavar="FILE", help="also draw the map, as PNG, SVG or PDF")


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.readers.writing import write_table

    output, plot = arguments.output, arguments.plot
    for path in filter(None, (output, plot)):
        refuse_overwrite(path, [arguments.model])
    if plot:
        from eis2mod_pybamm.report.limits import check_picture_name, write_limit_map

        check_picture_name(plot)
        if output and output.resolve() == plot.resolve():
            raise Eis2modError(f"{plot} cannot hold both the table and the plot. Give two names.")
    options = given(arguments, _OPTIONS)
    table = e2m.power_limit_map(arguments.model, arguments.soc, arguments.temperature, **options)
    written = [write_table(table, output)] if output else []
    written += [write_limit_map(table, plot)] if plot else []
    print(*_lines(table), *(f"Wrote {path}" for path in written), sep="\n")


def _lines(table: "pd.DataFrame") -> Iterator[str]:
    """A block for each limit, with a row for each SoC and a column for each temperature."""
    used = set[str]()
    for column, title in _TITLES.items():
        marks = table[f"{column}_limited_by"].map(_MARKS)
        marks += table["is_measured"].map({True: "", False: "?"})
        used.update(*marks)
        decimals = max(3 - floor(log10(table[column].abs().max() or 1.0)), 0)
        texts = table[column].map(f"{{:10.{decimals}f}}".format) + marks.str.ljust(2)
        yield f"{title}, for {table['horizon_s'].iloc[0]:g} s from rest"
        yield "   SoC" + "  ".join(f"{each:8g} C" for each in table["temperature_c"].unique())
        for soc, row in texts.groupby(table["soc"]):
            yield f"{soc:6g}{''.join(row)}".rstrip()
        yield ""
    key = "".join(f"  {mark}: {meaning}." for mark, meaning in _KEY.items() if mark in used)
    yield f"Without a letter, the voltage binds.{key}"
