"""`eis2mod drt`."""

import argparse
import sys
from pathlib import Path
from typing import Any

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_output, expanded, print_notes


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "drt",
        "check loose spectra, and find their DRT peaks",
        ["eis2mod drt cell.mpt", "eis2mod drt spectra/*.DTA -o peaks.csv --lambda 1e-6"],
        run,
        "The exit status is 1 if a spectrum could not be read or failed a check, and 2 if none "
        "could be read.",
    )
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE")
    add_output(parser, "write the table, one row per peak, as CSV or Parquet", default=None)
    rules, limit = "evidence (default), l-curve, or a number", "the Kramers-Kronig criterion (1)"
    add("--lambda", dest="rule", type=_rule, default="evidence", metavar="RULE", help=rules)
    add("--max-residual", type=float, default=1.0, metavar="PERCENT", help=limit)
    add_reading_flags(parser, "spectra")


def run(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from eis2mod_pybamm._progress import tracked
    from eis2mod_pybamm.readers.writing import write_table
    from eis2mod_pybamm.spectra.table import COLUMNS

    files = expanded(arguments.files)
    if arguments.output:
        refuse_overwrite(arguments.output, files)
    rows = [row for path in tracked(files, "files") for row in _rows_of(path, arguments)]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"spectrum": "Int64", "peak": "Int64"})
    analysed = table[table["status"] != "error"]
    if analysed.empty:
        return 2
    shown = analysed.drop(columns=["message", "lambda", "inductance_h", "zero_crossing_ohm"])
    shown = shown.dropna(axis=1, how="all")
    print(shown.to_string(index=False, float_format="{:.4g}".format, na_rep=""))
    if arguments.output:
        print(f"Wrote {write_table(table, arguments.output)}")
    return int(table["status"].isin(["error", "invalid"]).any())


def _rows_of(path: Path, arguments: argparse.Namespace) -> list[dict[str, Any]]:
    from eis2mod_pybamm.spectra.table import peak_rows

    def failure(error: Eis2modError, number: int | None = None) -> dict[str, Any]:
        print(f"error: {error}", file=sys.stderr)
        return {"file": str(path), "spectrum": number, "status": "error", "message": str(error)}

    try:
        spectra = e2m.read_spectra(path, **reading_options(arguments))
    except Eis2modError as error:
        return [failure(error)]
    print_notes(dict.fromkeys(note for spectrum in spectra for note in spectrum.notes))
    rows, rule, limit = [], arguments.rule, arguments.max_residual
    for number, spectrum in enumerate(spectra, 1):
        try:
            result = e2m.drt(spectrum, regularisation=rule, max_residual_percent=limit)
        except Eis2modError as error:
            rows.append(failure(error, number))
            continue
        print_notes(result.notes)
        rows += [
            {"file": str(path), "spectrum": number, **row} for row in peak_rows(spectrum, result)
        ]
    return rows


def _rule(text: str) -> str | float:
    if text in ("evidence", "l-curve"):
        return text
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("give evidence, l-curve or a number") from None
