"""`eis2mod init`: draft a campaign from the files in a folder."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from eis2mod_pybamm._errors import Eis2modError, blaming
from eis2mod_pybamm._files import write_text
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_output
from eis2mod_pybamm.readers.options import ReadOptions

if TYPE_CHECKING:
    from eis2mod_pybamm.readers.draft.entries import Plan
    from eis2mod_pybamm.readers.draft.keep_back import Candidate, Choice
    from eis2mod_pybamm.readers.draft.scan import Scan

_ROOM_C = 15.0, 35.0  # where a chamber has least to do, and so drifts least


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "init",
        "draft a campaign.toml from the files in a folder",
        [
            "eis2mod init lab_folder",
            "eis2mod init /archive/cell_7 -o work/campaign.toml",
            'eis2mod init lab_folder --keep-back "*US06*" rate_tests',
            'eis2mod init lab_folder --fit "*_1C.csv"',
        ],
        run,
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="one cell type's raw exports")
    add_output(parser, "default: FOLDER/campaign.toml", metavar="TOML", default=None)
    parser.add_argument("--force", action="store_true", help="replace an existing campaign")
    parser.add_argument(
        "--keep-back",
        nargs="+",
        action="extend",
        metavar="PATTERN",
        help="the logs to keep out of the fit, for validation: file names, folders or globs, or "
        "none, all or default; the other logs are fitted (default: ask on a terminal, or else fit "
        "the pulse tests and keep back what the build can do without)",
    )
    parser.add_argument(
        "--fit",
        nargs="+",
        action="extend",
        metavar="PATTERN",
        help="logs to fit although --keep-back or the default would keep them back, such as one "
        "that warms the cell, for thermal values",
    )
    add_reading_flags(parser, "both")


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.readers.draft.plan import make_plan
    from eis2mod_pybamm.readers.draft.render import render
    from eis2mod_pybamm.readers.draft.scan import scan_folder

    folder: Path = arguments.folder
    target: Path = arguments.output or folder / "campaign.toml"
    if target.suffix.lower() != ".toml":
        raise Eis2modError(f"Cannot write {target}: a campaign's name ends in .toml.")
    if target.exists() and not arguments.force:
        raise Eis2modError(
            f"{target} exists. Give another name with -o, or replace it with --force."
        )
    options = ReadOptions(**reading_options(arguments))
    scan = scan_folder(folder, target, options, progress=True)
    plan = make_plan(scan, folder.resolve().name, partial(_keep_back, arguments))
    write_text(target, render(plan, scan, options))
    print(f"Wrote {target}")
    _print_summary(plan, scan)
    _print_fitted_anyway(plan, scan, arguments)
    _print_unused_warming(plan, scan, folder)
    if needed := dict.fromkeys(key.name for key in plan.keys if key.needed):
        print(f"Fill in the lines marked NEEDED: {', '.join(needed)}.")
    entries = [*plan.entries, *plan.kept_back]
    if unsure := [
        name for each in entries if any(k.ambiguity for k in each.keys) for name in each.files
    ]:
        more = f" and {len(unsure) - 1} more" if unsure[1:] else ""
        print(f"The name leaves the temperature of {unsure[0]}{more} open: see each DOUBT.")
    flags = f"-o cell.json {'--validate ' if plan.kept_back else ''}--report report.html"
    print(f'Check the lines marked GUESS, then run: eis2mod build "{target}" {flags}')


def _keep_back(arguments: argparse.Namespace, choice: Choice) -> list[Candidate]:
    if arguments.keep_back or arguments.fit:
        with blaming("--fit"):
            fitted = choice.named(arguments.fit or (), arguments.folder)
        with blaming("--keep-back"):
            kept = choice.named(arguments.keep_back or ["default"], arguments.folder)
            return choice.checked([log for log in kept if log not in fitted])
    if not choice.logs:
        return []
    if all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        return _ask(choice, arguments.folder)
    kept = choice.default()
    _print_logs(choice, kept)
    print("This is no terminal to ask on, so that default applies. --keep-back overrides it.")
    return kept


def _ask(choice: Choice, folder: Path) -> list[Candidate]:
    _print_logs(choice, choice.default())
    print("Answer with numbers (1 3-5), a name or glob, none or all. Enter accepts the default.")
    while True:
        print("Which logs are kept back for validation? ", end="", flush=True)
        answer = sys.stdin.readline()
        if not answer:  # the end of the input, which a terminal does not echo
            print()
        try:
            return choice.checked(choice.answered(answer, folder))
        except Eis2modError as error:
            print(error)


def _print_logs(choice: Choice, kept: list[Candidate]) -> None:
    from eis2mod_pybamm.readers.draft.log_entries import duration

    print("Logs, and what is done with each by default:")
    for number, log in enumerate(choice.logs, 1):
        use = "keep back" if log in kept else "fit"
        facts = f"{log.load.kind:13} {log.temperature.value:5g} °C {duration(log.load):>8}"
        print(f"{number:4}  {use:9}  {facts}  {log.name}")


def _print_summary(plan: Plan, scan: Scan) -> None:
    spectra = sum(len(file.spectra) for file in scan.spectra)
    print(f"  spectra: {spectra}, in {len(scan.spectra)} files")
    print(f"  slow cycles and OCV tables: {len(plan.files('ocv'))}")
    print(f"  logs in the fit: {len(plan.files('log'))}")
    kept = sum(len(entry.files) for entry in plan.kept_back)
    print(f"  logs kept back for validation: {kept}")
    if cores := sum(file.has_core_sensor for file in scan.logs):
        print(f"  logs with a core sensor: {cores}")
    print(f"  other logs: {len(scan.other_logs)}")
    print(f"  skipped: {len(scan.skipped)}" + (", each with its reason" if scan.skipped else ""))
    for file in scan.logs:
        if file.borrowed:
            print(f"{file.name} has no header, so it is read like {file.borrowed.lender}.")
    if bare := [name for name, why in scan.skipped.items() if why.startswith("has no header")]:
        more = f" and {len(bare) - 1} more" if bare[1:] else ""
        print(
            f"Skipped for lack of a header: {bare[0]}{more}. To fit such a log, add a [[log]] "
            "that numbers its columns, as in columns = { time = 1, current = 2, voltage = 3 }."
        )
    if plan.to_measure:
        print(f"This folder cannot give a model yet. {plan.to_measure}")
        if scan.skipped:
            print("If that was measured, its file may be a skipped one: see the campaign's end.")


def _print_unused_warming(plan: Plan, scan: Scan, folder: Path) -> None:
    """It proposes the log that warms most, where the entropic heat is the least share."""
    from eis2mod_pybamm.identify.fit.priors import typical
    from eis2mod_pybamm.readers.paths import relative_name

    warm = [file for file in scan.logs if file.warming_k >= typical("least_warming_k")]
    names = {name for entry in plan.kept_back for name in entry.files}
    kept = [file for file in warm if file.name in names]
    kept = [file for file in kept if _ROOM_C[0] < (file.chamber_c or 0.0) < _ROOM_C[1]] or kept
    if kept and not {file.name for file in warm} & set(plan.files("log")):
        name = relative_name(scan.paths[max(kept, key=lambda file: file.warming_k).name][0], folder)
        print(
            "No fitted log warms the cell, so the model will have no thermal values. To get them, "
            f'fit one that does: run this again with --force --fit "{name}"'
        )


def _print_fitted_anyway(plan: Plan, scan: Scan, arguments: argparse.Namespace) -> None:
    """A score on a file that the user takes for unseen would flatter the model."""
    from eis2mod_pybamm.readers.draft.keep_back import is_named

    patterns = arguments.keep_back or ()
    for name in plan.files("ocv"):
        if any(is_named(scan.paths[name], pattern, arguments.folder) for pattern in patterns):
            print(f"{name} matches --keep-back, but gives the OCV and so stays in the fit.")
