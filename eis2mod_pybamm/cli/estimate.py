"""`eis2mod estimate`."""

import argparse
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    SCALE_FLAGS,
    Commands,
    add_command,
    add_model,
    add_number_flags,
    add_output,
    given,
    print_notes,
)

# By the keywords of `estimate_soc`: the flag, its value, and its meaning.
_SETTINGS = {
    "soc0": ("--soc0", "X", "the first guess of the SoC, 0 to 1 (default 0.5)"),
    "soc0_sd": ("--soc0-sd", "X", "its standard deviation (default 0.3: unknown)"),
    "hysteresis0": ("--hysteresis0", "H", "1 after a charge, -1 after a discharge (default 0)"),
    "temperature_c": ("--temperature", "C", "the cell's temperature (default: the file's)"),
    "offset_sd_a": ("--offset-sd", "A", "the current sensor's likely offset (default 0.01C)"),
    "voltage_sd_v": ("--voltage-sd", "V", "the voltage sensor's likely error (default 0.002)"),
    "max_current_a": ("--max-current", "A", "a larger reading is a fault"),
    **SCALE_FLAGS,
}


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "estimate",
        "follow the state of charge through a log with a Kalman filter",
        [
            "eis2mod estimate cell.json drive.csv",
            "eis2mod estimate cell.json drive.csv --soc0 0.8 --temperature 10 -o soc.csv",
        ],
        run,
    )
    add_model(parser)
    parser.add_argument("log", type=Path, help="a log of time, current and voltage")
    add_output(parser, "the estimate for every row, as CSV or Parquet", default=None)
    add_number_flags(parser, _SETTINGS)
    relaxed = "whether the cell had relaxed before the log (default: as its first rows show)"
    parser.add_argument("--rested", action=argparse.BooleanOptionalAction, help=relaxed)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from eis2mod_pybamm.readers.writing import write_table

    if arguments.output:
        refuse_overwrite(arguments.output, [arguments.model, arguments.log])
    model = e2m.load(arguments.model)
    log = e2m.read_log(
        arguments.log, **reading_options(arguments), capacity_ah=model.nominal_capacity_ah
    )
    frame = e2m.estimate_soc(model, log, rested=arguments.rested, **given(arguments, _SETTINGS))
    print_notes(frame.attrs["notes"])
    time = frame["time_s"].to_numpy()
    shown = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], 11)))
    print(f"{'time / s':>12} {'SoC / %':>8} {'2 sd / %':>9} {'offset / A':>11}")
    for row in frame.iloc[shown].to_dict("records"):
        soc = f"{100 * row['soc']:8.1f} {200 * row['soc_sd']:9.1f}"
        print(f"{row['time_s']:12.0f} {soc} {row['current_offset_a']:11.4f}")
    if arguments.output:
        print(f"Wrote {write_table(frame, arguments.output)}: {len(frame)} rows")
