"""`eis2mod build`."""

import argparse
from dataclasses import replace
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._digest import digest
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._scoring import kept_back, print_scores, score_all
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_output,
    campaign_file,
    print_notes,
    warnings_last,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "build",
        "identify a cell model from a campaign",
        [
            "eis2mod build campaign.toml -o cell.json --validate --report report.html",
            "eis2mod build campaign.toml -o cell.json --method paper",
        ],
        run,
    )
    parser.add_argument("campaign", type=Path, help="campaign.toml, or the folder that holds it")
    add_output(parser, "the model file to write (default: cell.json)", default=Path("cell.json"))
    methods = "refined (default), or the paper's linear circuit"
    parser.add_argument("--method", choices=("refined", "paper"), default="refined", help=methods)
    kept = "then score the model on the logs that the campaign keeps back, in the report too"
    parser.add_argument("--validate", action="store_true", help=kept)
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    parser.add_argument("-v", "--verbose", action="store_true", help="print every note")


def run(arguments: argparse.Namespace) -> int:
    path = campaign_file(arguments.campaign)
    campaign = e2m.read_campaign(path)
    trials = kept_back(path) if arguments.validate else []
    inputs = [path, *(path.parent / each.path for each in campaign.inputs)]
    for output in filter(None, (arguments.output, arguments.report)):
        refuse_overwrite(output, [*inputs, *(path for trial in trials for path in trial.paths)])
    if arguments.report and arguments.report.resolve() == arguments.output.resolve():
        raise Eis2modError("The model and the report need different names.")
    with warnings_last():
        analysis = e2m.analyse(campaign, arguments.method, progress=True)
        written = [analysis.model.save(arguments.output)]
        outcome = score_all(analysis.model, trials)
        if arguments.report:
            written.append(e2m.write_report(analysis, arguments.report, scores=outcome.scores))
        # Last, so that a closed pipe cannot keep a file from being written.
        record = analysis.model.provenance
        print_notes(record.notes if arguments.verbose else digest(record.notes))
    print(analysis.model.replace(provenance=replace(record, notes=())), flush=True)  # not twice
    outcome.print_notes_and_errors(arguments.verbose)
    if outcome.scores:
        print("On the logs that were kept back:")
        print_scores(outcome.scores)
    print(*(f"Wrote {path}" for path in written), sep="\n")
    return int(bool(outcome.errors or (trials and not outcome.scores)))
