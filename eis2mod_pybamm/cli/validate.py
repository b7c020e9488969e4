"""`eis2mod validate`."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_hysteresis0,
    add_model,
    expanded,
    print_notes,
)

if TYPE_CHECKING:
    from eis2mod_pybamm.simulation.validation import Score

_FIGURES = (
    "rmse_mv",
    "rmse_percent",
    "max_error_mv",
    "mean_error_mv",
    "soc0",
    "temperature_rmse_k",
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "validate",
        "compare a model's voltage with measured logs",
        [
            "eis2mod validate cell.json us06.mat hwfet.mat --soc0 1",
            "eis2mod validate cell.json logs/*.csv --report validation.html --json",
        ],
        run,
    )
    add_model(parser)
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG")
    parser.add_argument(
        "--soc0",
        type=float,
        metavar="X",
        help="the first SoC, 0 to 1 (default: from the first rest voltage)",
    )
    parser.add_argument(
        "--temperature", type=float, metavar="C", help="the cell's temperature (default: the log's)"
    )
    parser.add_argument(
        "--ambient",
        type=float,
        metavar="C",
        help="predict the cell's temperature from this one, and score it too",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON list, one entry per log")
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    add_hysteresis0(parser)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm._progress import progress_bar
    from eis2mod_pybamm.model.cell import load
    from eis2mod_pybamm.readers.logs import read_log
    from eis2mod_pybamm.simulation.validation import validate

    paths, scores = expanded(arguments.logs), []
    if arguments.report:
        refuse_overwrite(arguments.report, [arguments.model, *paths])
    model = load(arguments.model)
    options = {
        "temperature_c": arguments.temperature,
        "ambient_c": arguments.ambient,
        "hysteresis0": arguments.hysteresis0,
    }
    with progress_bar(len(paths), "logs", show=True) as bar:
        for path in paths:
            log = read_log(path, **reading_options(arguments))
            scores.append(validate(model, log, arguments.soc0, **options))
            bar.update()
    print_notes(note for score in scores for note in score.notes)
    if arguments.json:
        entries = [{"log": s.source} | {key: getattr(s, key) for key in _FIGURES} for s in scores]
        print(json.dumps(entries, indent=2))
    else:
        print_scores(scores)
    if arguments.report:
        from eis2mod_pybamm.report.html import write_report

        written = write_report(model, arguments.report, scores=scores)
        if not arguments.json:
            print(f"Wrote {written}")


def print_scores(scores: Sequence["Score"]) -> None:
    print(f"{'RMSE / mV':>10} {'RMSE / %':>9} {'max / mV':>9}  log")
    for score in scores:
        kelvin = score.temperature_rmse_k
        thermal = "" if kelvin is None else f" (temperature: {kelvin:.2f} K RMSE)"
        figures = f"{score.rmse_mv:10.1f} {score.rmse_percent:9.2f} {score.max_error_mv:9.1f}"
        print(f"{figures}  {score.source}{thermal}")
    if len(scores) > 1:
        millivolts, percent = (
            fmean(s.rmse_mv for s in scores),
            fmean(s.rmse_percent for s in scores),
        )
        print(f"{millivolts:10.1f} {percent:9.2f} {'':9}  mean")
