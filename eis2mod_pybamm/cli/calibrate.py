"""`eis2mod calibrate`."""

import argparse
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_conditions,
    add_leads,
    add_model,
    add_output,
    conditions,
    expanded,
    numbers,
    print_notes,
    warnings_last,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "calibrate",
        "fit small corrections and thermal values to measured logs",
        [
            "eis2mod calibrate cell.json drive.csv -o tuned.json --held-out us06.csv",
            "eis2mod calibrate cell.json warm.mat cold.mat -o tuned.json --soc0 1 --ambient=25,-10",
            "eis2mod calibrate cell.json cycle.csv -o warm.json --only thermal --ambient 25",
        ],
        run,
    )
    add_model(parser)
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG")
    add_output(parser, "the model file to write")
    scored = "logs to score but not fit"
    parser.add_argument("--held-out", nargs="+", type=Path, default=[], metavar="LOG", help=scored)
    alone = "fit only the thermal values and dOCV/dT, and change no voltage"
    parser.add_argument("--only", choices=["thermal"], help=alone)
    group = parser.add_argument_group("one value for all logs, or one each with commas between")
    add_conditions(group.add_argument, numbers, ambient=", to fit the thermal values")
    add_leads(parser.add_argument)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    fitted, held_out = expanded(arguments.logs), expanded(arguments.held_out)
    refuse_overwrite(arguments.output, [arguments.model, *fitted, *held_out])
    model, options = e2m.load(arguments.model), reading_options(arguments)
    options["capacity_ah"] = model.nominal_capacity_ah
    logs, scored = ([e2m.read_log(log, **options) for log in paths] for paths in (fitted, held_out))
    with warnings_last():
        stated = conditions(arguments) | {"leads_ohm": arguments.leads, "only": arguments.only}
        tuned = e2m.calibrate(model, logs, held_out=scored, **stated, progress=True)
        written = tuned.save(arguments.output)
        print_notes(tuned.provenance.notes[len(model.provenance.notes) :])
    print(f"{'before / mV':>11} {'after / mV':>11}  log")
    for each in tuned.provenance.calibration:
        role = "held out" if each.held_out else "fitted"
        print(f"{each.before_mv:11.1f} {each.after_mv:11.1f}  {each.log} ({role})")
    print(f"Wrote {written}")
