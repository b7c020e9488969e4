"""`eis2mod reduce`."""

import argparse

import eis2mod_pybamm as e2m
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._shared import Commands, add_command, add_model, add_output


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "reduce",
        "cut a model to 1, 2 or 3 branches, for a BMS or a real-time rig",
        ["eis2mod reduce cell.json -o small.json --branches 2 --dt 0.1"],
        run,
    )
    add_model(parser)
    add_output(parser, "the model file to write")
    parser.add_argument("--branches", type=int, choices=(1, 2, 3), default=2, help="default: 2")
    parser.add_argument(
        "--dt", type=float, default=1.0, metavar="S", help="the sample time in seconds (default: 1)"
    )
    smooth = "smooth the tables to fit a small chip, as is always done for a model with lags"
    parser.add_argument("--small-tables", action="store_true", help=smooth)


def run(arguments: argparse.Namespace) -> None:
    refuse_overwrite(arguments.output, [arguments.model])
    options = {"dt_s": arguments.dt, "small_tables": arguments.small_tables}
    small = e2m.reduce(arguments.model, arguments.branches, **options)
    print(small, small.provenance.notes[-1], f"Wrote {small.save(arguments.output)}", sep="\n")
