"""`eis2mod validate`."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._scoring import kept_back, print_scores, score_all
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_conditions,
    add_leads,
    add_model,
    campaign_file,
    conditions,
    expanded,
    is_campaign,
    print_notes,
)

if TYPE_CHECKING:
    from eis2mod_pybamm.readers.kept_back import Trial

_FIGURES = (
    "rmse_mv", "rmse_percent", "max_error_mv", "mean_error_mv", "soc0", "temperature_rmse_k",
    "interval", "held_percent", "half_width_mv", "discharge_rmse_mv", "body_rmse_mv",
    "charge_error_percent", "energy_error_percent", "reached_cut_off", "peak_error_k",
)  # fmt: skip


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "validate",
        "compare a model's voltage with measured logs",
        [
            "eis2mod validate cell.json us06.mat hwfet.mat --soc0 1",
            "eis2mod validate cell.json logs/*.csv --report validation.html --json",
            "eis2mod validate cell.json lab_folder/campaign.toml",
            "eis2mod validate cell.json tuned.json us06.mat --soc0 1",
        ],
        run,
        "Further .json models before the logs are scored beside the first.",
    )
    add_model(parser)
    logs = "a log; or a campaign or its folder, for the logs that it keeps back"
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help=logs)
    add_conditions(parser.add_argument, float, ambient=", to predict and score the cell's too")
    add_leads(parser.add_argument)
    band = "of the error band (default: 0.9)"
    parser.add_argument("--interval", type=float, default=0.9, metavar="SHARE", help=band)
    entries = "print a JSON list, one entry per log and model"
    parser.add_argument("--json", action="store_true", help=entries)
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    parser.add_argument("-v", "--verbose", action="store_true", help="print every note")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from eis2mod_pybamm.simulation.band import NO_BAND, checked_interval

    paths, files = expanded(arguments.logs), [arguments.model]
    while paths and paths[0].suffix.lower() == ".json":
        files.append(paths.pop(0))
    if not paths:
        raise Eis2modError(f"{files[-1]} is taken for a model. Name a log or a campaign after it.")
    trials = [trial for path in paths for trial in _trials(path, arguments)]
    if arguments.report:
        refuse_overwrite(
            arguments.report, [*files, *paths, *(path for trial in trials for path in trial.paths)]
        )
    models = {str(file): e2m.load(file) for file in files}
    outcome = score_all(models, trials, interval=checked_interval(arguments.interval))
    outcome.print_notes_and_errors(arguments.verbose)
    if not (scores := outcome.scores):
        raise Eis2modError("No log was scored. Name one that the model was not made from.")
    for name, model in models.items():
        if model.uncertainty is None:
            print_notes([Note(f"{name if files[1:] else 'The model'} {NO_BAND}")])
    if arguments.json:
        entries = [
            {"log": score.source, "model": name} | _figures(score)
            for of_log in zip(*outcome.by_model, strict=True)
            for name, score in zip(models, of_log, strict=True)
        ]
        print(json.dumps(entries, indent=2))
    else:
        print_scores(*outcome.by_model, names=list(models))
    if arguments.report:
        first, *others = models
        compared = dict(zip(others, outcome.by_model[1:], strict=True))
        written = e2m.write_report(
            models[first], arguments.report, scores=scores, compared=compared
        )
        if not arguments.json:
            print(f"Wrote {written}")
    return int(bool(outcome.errors))


def _figures(score: e2m.Score) -> dict[str, Any]:
    figures = {key: getattr(score, key) for key in _FIGURES}
    for key in ("temperature", "own_cooling"):
        part = getattr(score, key)
        figures[key] = part and {name: x for name, x in vars(part).items() if name != "frame"}
    return figures


def _trials(path: Path, arguments: argparse.Namespace) -> list[Trial]:
    """A flag on the command line wins over the same key in a campaign."""
    from eis2mod_pybamm.readers.kept_back import Trial
    from eis2mod_pybamm.simulation.validation import overriding

    reading, stated = reading_options(arguments), conditions(arguments)
    stated["leads_ohm"] = arguments.leads
    if not (path.is_dir() or is_campaign(path)):
        return [Trial(path, reading, stated)]
    stated = overriding(stated)
    return [
        replace(each, reading=_merged(each.reading, reading), conditions=each.conditions | stated)
        for each in kept_back(campaign_file(path))
    ]


def _merged(own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    tables = {key: own[key] | given[key] for key in {"columns", "units"} & own.keys() & set(given)}
    return own | given | tables
