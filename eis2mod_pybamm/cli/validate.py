"""`eis2mod validate`."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_conditions,
    add_model,
    conditions,
    expanded,
    print_notes,
)

_FIGURES = (
    "rmse_mv", "rmse_percent", "max_error_mv", "mean_error_mv", "soc0", "temperature_rmse_k",
    "interval", "held_percent", "half_width_mv",
)  # fmt: skip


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
    add_conditions(parser.add_argument, float, ambient=", to predict and score the cell's too")
    band = "of the error band (default: 0.9)"
    parser.add_argument("--interval", type=float, default=0.9, metavar="SHARE", help=band)
    parser.add_argument("--json", action="store_true", help="print a JSON list, one entry per log")
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm._progress import tracked
    from eis2mod_pybamm.simulation.band import NO_BAND

    paths = expanded(arguments.logs)
    if arguments.report:
        refuse_overwrite(arguments.report, [arguments.model, *paths])
    model = e2m.load(arguments.model)
    logs = (e2m.read_log(path, **reading_options(arguments)) for path in tracked(paths, "logs"))
    given = conditions(arguments) | {"interval": arguments.interval}
    scores = [e2m.validate(model, log, **given) for log in logs]
    print_notes(note for score in scores for note in score.notes)
    if model.uncertainty is None:
        print_notes([Note(f"The model {NO_BAND}")])
    if arguments.json:
        entries = [{"log": s.source} | {key: getattr(s, key) for key in _FIGURES} for s in scores]
        print(json.dumps(entries, indent=2))
    else:
        print_scores(scores)
    if arguments.report:
        written = e2m.write_report(model, arguments.report, scores=scores)
        if not arguments.json:
            print(f"Wrote {written}")


def print_scores(scores: Sequence["e2m.Score"]) -> None:
    banded = [score for score in scores if score.interval]
    print(f"{'RMSE / mV':>10} {'RMSE / %':>9} {'max / mV':>9}  log")
    for score in scores:
        remarks = []
        if score.temperature_rmse_k is not None:
            remarks.append(f" (temperature: {score.temperature_rmse_k:.2f} K RMSE)")
        if score.interval:
            remarks.append(_held([score]))
        figures = f"{score.rmse_mv:10.1f} {score.rmse_percent:9.2f} {score.max_error_mv:9.1f}"
        print(f"{figures}  {score.source}{''.join(remarks)}")
    if len(scores) > 1:
        millivolts = fmean(score.rmse_mv for score in scores)
        percent = fmean(score.rmse_percent for score in scores)
        print(f"{millivolts:10.1f} {percent:9.2f} {'':9}  mean{_held(banded) if banded else ''}")


def _held(scores: Sequence["e2m.Score"]) -> str:
    interval, half_width_mv, held = (
        fmean(getattr(score, key) for score in scores)
        for key in ("interval", "half_width_mv", "held_percent")
    )
    return f" (the {100 * interval:.4g} % band of +/-{half_width_mv:.0f} mV holds {held:.0f} %)"
