"""`eis2mod drt`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, expanded, print_notes


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "drt",
        "check loose spectra, and find their DRT peaks",
        ["eis2mod drt cell.mpt", "eis2mod drt spectra/*.DTA -o peaks.csv --lambda 1e-6"],
        run,
    )
    parser.description = (
        f"{parser.description}\nThe exit status is 1 if a spectrum could not be read or failed a "
        "check, and 2 if none could be read."
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write the table, one row per peak, as CSV or Parquet",
    )
    parser.add_argument(
        "--lambda",
        dest="regularisation",
        type=_rule,
        default="evidence",
        metavar="RULE",
        help="evidence (default), l-curve, or a number",
    )
    parser.add_argument(
        "--max-residual",
        type=float,
        default=1.0,
        metavar="PERCENT",
        help="the Kramers-Kronig criterion (default: 1)",
    )
    add_reading_flags(parser, "spectra")


def run(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from eis2mod_pybamm._progress import progress_bar
    from eis2mod_pybamm.readers.writing import write_table
    from eis2mod_pybamm.spectra.table import COLUMNS

    files, rows = expanded(arguments.files), []
    if arguments.output:
        refuse_overwrite(arguments.output, files)
    with progress_bar(len(files), "files", show=True) as bar:
        for path in files:
            rows += _rows_of(path, arguments)
            bar.update()
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"spectrum": "Int64", "peak": "Int64"})
    analysed = table[table["status"] != "error"]
    if analysed.empty:
        return 2
    shown = analysed.drop(columns=["message", "lambda", "inductance_h", "zero_crossing_ohm"])
    print(
        shown.dropna(axis=1, how="all").to_string(
            index=False, float_format="{:.4g}".format, na_rep=""
        )
    )
    if arguments.output:
        print(f"Wrote {write_table(table, arguments.output)}")
    return int(table["status"].isin(["error", "invalid"]).any())


def _rows_of(path: Path, arguments: argparse.Namespace) -> list[dict[str, Any]]:
    from eis2mod_pybamm.readers.spectra import read_spectra
    from eis2mod_pybamm.spectra.analysis import drt
    from eis2mod_pybamm.spectra.table import peak_rows

    def failure(error: Eis2modError, number: int | None = None) -> dict[str, Any]:
        print(f"error: {error}", file=sys.stderr)
        return {"file": str(path), "spectrum": number, "status": "error", "message": str(error)}

    try:
        spectra = read_spectra(path, **reading_options(arguments))
    except Eis2modError as error:
        return [failure(error)]
    print_notes(dict.fromkeys(note for spectrum in spectra for note in spectrum.notes))
    rows = []
    for number, spectrum in enumerate(spectra, 1):
        try:
            result = drt(
                spectrum,
                regularisation=arguments.regularisation,
                max_residual_percent=arguments.max_residual,
            )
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
