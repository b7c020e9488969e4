"""`eis2mod init`: draft a campaign from the files in a folder."""

import argparse
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import write_text
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_output
from eis2mod_pybamm.readers.options import ReadOptions

_REASONS_SHOWN = 5


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "init",
        "draft a campaign.toml from the files in a folder",
        ["eis2mod init lab_folder", "eis2mod init /archive/cell_7 -o work/campaign.toml"],
        run,
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="one cell type's raw exports")
    add_output(parser, "default: FOLDER/campaign.toml", metavar="TOML", default=None)
    parser.add_argument("--force", action="store_true", help="replace an existing campaign")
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
    if not scan.spectra:
        reasons = [f"\n  {name}: {why}" for name, why in scan.skipped.items()][:_REASONS_SHOWN]
        raise Eis2modError(
            f"{folder} holds no impedance spectrum that can be read, in {len(scan.names)} files. "
            f"`eis2mod inspect FILE` shows what is read from one.{''.join(reasons)}"
        )
    plan = make_plan(scan, folder.resolve().name)
    write_text(target, render(plan, scan, options))

    spectra = sum(len(file.spectra) for file in scan.spectra)
    curves = sum(len(entry.files) for entry in plan.entries if entry.kind == "ocv")
    print(f"Wrote {target}")
    print(f"  spectra: {spectra}, in {len(scan.spectra)} files")
    print(f"  slow cycles and OCV tables: {curves}")
    print(f"  other logs: {len(scan.other_logs)}")
    print(f"  skipped: {len(scan.skipped)}" + (", each with its reason" if scan.skipped else ""))
    if needed := dict.fromkeys(key.name for key in plan.keys if key.needed):
        print(f"Fill in the lines marked NEEDED: {', '.join(needed)}.")
    print(f'Check the lines marked GUESS, then run: eis2mod build "{target}" -o cell.json')
