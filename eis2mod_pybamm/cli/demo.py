"""`eis2mod demo`."""

import argparse
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.cli._shared import Commands, add_command
from eis2mod_pybamm.cli.validate import print_scores


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "demo",
        "run the whole job on the bundled, simulated cell",
        ["eis2mod demo demo"],
        run,
    )
    parser.add_argument(
        "folder", type=Path, metavar="OUT", help="gets cell.json, cell.fmu and report.html"
    )


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.export.fmu.build import to_fmu
    from eis2mod_pybamm.identify.build import analyse
    from eis2mod_pybamm.identify.demo import demo_campaign, demo_scores
    from eis2mod_pybamm.report.html import write_report

    folder = arguments.folder
    if folder.is_file():
        raise Eis2modError(f"{folder} is a file. Give a folder for the demo's results.")
    print(f"The demo cell's data are simulated. They are in {demo_campaign().parent}")
    analysis = analyse(demo_campaign(), progress=True)
    _refuse_another_cell(folder / "cell.json", analysis.model.name)
    print(analysis.model)
    print(f"Wrote {analysis.model.save(folder / 'cell.json')}")
    scores = demo_scores(analysis.model)
    print_scores(scores)
    print(f"Wrote {write_report(analysis, folder / 'report.html', scores=scores)}")
    print(f"Wrote {to_fmu(analysis.model, folder / 'cell.fmu', progress=True)}")


def _refuse_another_cell(path: Path, name: str) -> None:
    """cell.json is also the name that users give their own models."""
    from eis2mod_pybamm.model.cell import load

    if path.exists() and load(path).name != name:
        raise Eis2modError(f"{path} holds another cell's model. Give the demo a folder of its own.")
