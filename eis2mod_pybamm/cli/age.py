"""`eis2mod age`."""

import argparse
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_model,
    add_output,
    expanded,
    numbers,
    print_notes,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "age",
        "update a fresh cell's model from a few spectra of the aged cell",
        [
            "eis2mod age cell.json a.mpt b.mpt c.mpt --soc 0.1,0.5,0.9 --temperature 25 "
            "--capacity 4.2 -o aged.json",
            "eis2mod age cell.json check_up/campaign.toml --capacity 4.2 -o aged.json",
        ],
        run,
    )
    add_model(parser)
    add = parser.add_argument
    add("spectra", nargs="+", type=Path, metavar="SPECTRA", help="their files, or one campaign")
    add_output(parser, "the model file to write")
    add("--capacity", type=float, metavar="AH", help="the aged cell's, on a slow discharge")
    group = parser.add_argument_group("in place of the files' own: one value for all, or one each")
    group.add_argument("--soc", type=numbers, metavar="X", help="such as 0.2,0.5,0.9")
    group.add_argument("--temperature", type=numbers, metavar="C", help="such as -10,25")
    add_reading_flags(parser, "spectra")


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.ageing.check_ups import as_check_up

    check_up = as_check_up(expanded(arguments.spectra), **reading_options(arguments))
    refuse_overwrite(arguments.output, [arguments.model, *check_up.files])
    fresh = e2m.load(arguments.model)
    conditions = {"soc": arguments.soc, "temperature_c": arguments.temperature}
    aged = e2m.age(fresh, check_up, arguments.capacity, **conditions)
    written = aged.save(arguments.output)
    print_notes(aged.provenance.notes[len(fresh.provenance.notes) :])
    print(f"Wrote {written}")
