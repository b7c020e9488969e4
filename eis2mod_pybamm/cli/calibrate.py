"""`eis2mod calibrate`."""

import argparse
from pathlib import Path

from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_model, expanded, print_notes


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "calibrate",
        "fit small corrections and thermal values to measured logs",
        [
            "eis2mod calibrate cell.json drive.csv -o tuned.json --held-out us06.csv",
            "eis2mod calibrate cell.json warm.mat cold.mat -o tuned.json --soc0 1 --ambient=25,-10",
        ],
        run,
    )
    add_model(parser)
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the model file to write"
    )
    parser.add_argument(
        "--held-out",
        nargs="+",
        type=Path,
        default=[],
        metavar="LOG",
        help="logs to score but not fit",
    )
    group = parser.add_argument_group("one value for all logs, or one each with commas between")
    group.add_argument(
        "--soc0",
        type=_numbers,
        metavar="X",
        help="the first SoC (default: from the first rest voltage)",
    )
    group.add_argument(
        "--temperature",
        type=_numbers,
        metavar="C",
        help="the cell's temperature (default: the log's)",
    )
    group.add_argument(
        "--ambient",
        type=_numbers,
        metavar="C",
        help="the ambient temperature, to fit the thermal values (default: the log's)",
    )
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.identify.calibration import calibrate
    from eis2mod_pybamm.model.cell import load
    from eis2mod_pybamm.readers.logs import read_log

    fitted, held_out = expanded(arguments.logs), expanded(arguments.held_out)
    refuse_overwrite(arguments.output, [arguments.model, *fitted, *held_out])
    model, options = load(arguments.model), reading_options(arguments)
    tuned = calibrate(
        model,
        [read_log(path, **options) for path in fitted],
        arguments.soc0,
        held_out=[read_log(path, **options) for path in held_out],
        temperature_c=arguments.temperature,
        ambient_c=arguments.ambient,
        progress=True,
    )
    written = tuned.save(arguments.output)
    print_notes(tuned.provenance.notes[len(model.provenance.notes) :])
    print(f"{'before / mV':>11} {'after / mV':>11}  log")
    for each in tuned.provenance.settings["calibration"]:
        role = "held out" if each["held_out"] else "fitted"
        print(f"{each['before_mv']:11.1f} {each['after_mv']:11.1f}  {each['log']} ({role})")
    print(f"Wrote {written}")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is no number or list of numbers") from None
