"""`eis2mod life`, with its `fit` and `predict`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli import _life_run
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_list_flags,
    add_output,
    expanded,
    given,
    print_notes,
)

_FIT_EXAMPLES = [
    "eis2mod life fit check_ups.csv -o life.json",
    "eis2mod life fit compared.csv --days 0 90 180 --temperature 45 --soc 0.5 -o life.json",
]
_PREDICT_EXAMPLES = [
    "eis2mod life predict life.json --days 365 730 --temperature 25 --soc 0.5",
    "eis2mod life predict life.json conditions.csv -o predicted.csv",
]
_TABLE = """A table has a row per check-up, with the conditions since the cell's row before:

  cell,days,efc,temperature_c,soc,dod,charge_c_rate,discharge_c_rate,soh,resistance_scale

The table of `eis2mod compare` will do. A plot of the fit is written beside the output, as PNG."""
_STATED = {
    "days": ("--days", "D", "the days since the cell was new"),
    "efc": ("--efc", "N", "the equivalent full cycles since then"),
    "cycles": ("--cycles", "N", "or the cycles, each of the depth --dod"),
    "temperature_c": ("--temperature", "C", "the cell's temperature"),
    "soc": ("--soc", "X", "the SoC in storage, or amid a cycle, 0 to 1"),
    "dod": ("--dod", "X", "the depth of a cycle, 0 to 1"),
    "c_rate": ("--c-rate", "X", "the rate of both charge and discharge"),
    "charge_c_rate": ("--charge-c-rate", "X", "the rate of charge"),
    "discharge_c_rate": ("--discharge-c-rate", "X", "the rate of discharge"),
}


def register(commands: Commands) -> None:
    summary = "fit laws of fade to check-ups, and age a cell or a pack over years"
    examples = [_FIT_EXAMPLES[0], _PREDICT_EXAMPLES[0], *_life_run.EXAMPLES]
    actions = add_command(commands, "life", summary, examples, lambda _: None, _life_run.NO_KNEE)
    steps = actions.add_subparsers(title="commands", metavar="fit|predict|run", required=True)
    summary = "fit laws of calendar and cycle fade to a table of check-ups"
    fit = add_command(steps, "fit", summary, _FIT_EXAMPLES, run_fit, _TABLE)
    fit.add_argument("tables", nargs="+", type=Path, metavar="TABLE", help="one, or one per cell")
    add_output(fit, "the laws to write, such as life.json")

    summary = "predict the SoH and the resistance after so many days and cycles"
    predict = add_command(steps, "predict", summary, _PREDICT_EXAMPLES, run_predict)
    add = predict.add_argument
    add("life", type=Path, help="a file from `eis2mod life fit`")
    add("conditions", nargs="?", type=Path, help="right after it: a table as for fit, but no SoH")
    add("--interval", type=float, default=0.9, metavar="SHARE", help="that it should hold (0.9)")
    add_output(predict, "write the table, as CSV or Parquet, and do not print it", default=None)
    for parser in (fit, predict):
        group = parser.add_argument_group("columns to add or replace (one number, or one per row)")
        add_list_flags(group.add_argument, _STATED)
        meaning = "the new cell's capacity, for a table in Ah"
        parser.add_argument(
            "--capacity", type=float, dest="capacity_ah", metavar="AH", help=meaning
        )
        add_reading_flags(parser, "ageing")
    _life_run.register(steps)


def run_fit(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.report.life import save_fit_plot

    tables, output = expanded(arguments.tables), arguments.output
    if output.is_dir() or output.suffix.lower() == ".png":
        raise Eis2modError(f"Cannot write the laws to {output}. Give a name such as life.json.")
    for path in (output, plot := output.with_suffix(".png")):
        refuse_overwrite(path, tables)
    # Its warnings are among the notes that it prints.
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):
        life = e2m.fit_life(
            tables if tables[1:] else tables[0], progress=True, **_stated(arguments)
        )
    print(life)
    print(f"Wrote {life.save(output)} and {save_fit_plot(life, plot)}")


def run_predict(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.readers.ageing_table import read_conditions
    from eis2mod_pybamm.readers.writing import write_table

    if arguments.conditions is None and arguments.days is None:
        raise Eis2modError("Give --days with the conditions, or a table of them.")
    if arguments.output:
        refuse_overwrite(arguments.output, filter(None, [arguments.life, arguments.conditions]))
    life, source, stated = e2m.load_life(arguments.life), arguments.conditions, _stated(arguments)
    table, notes = read_conditions(source or {}, **stated)
    print_notes(notes)
    table = table.dropna(axis=1, how="all").join(life.predict(source, arguments.interval, **stated))
    if arguments.output:
        print(f"Wrote {write_table(table, arguments.output)}: {len(table)} rows")
    else:
        shown = table.dropna(axis=1, how="all").round(4)
        print(shown.to_string(index=False, float_format="{:g}".format, na_rep=""))


def _stated(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, [*_STATED, "capacity_ah"]) | reading_options(arguments)
