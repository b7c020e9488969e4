"""`eis2mod simulate`."""

import argparse
from pathlib import Path
from typing import Any

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import (
    SCALE_FLAGS,
    Commands,
    add_command,
    add_conditions,
    add_model,
    add_number_flags,
    add_output,
    conditions,
    print_notes,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "simulate",
        "run a current or power profile through a model",
        [
            "eis2mod simulate cell.json profile.csv -o out.csv --soc0 0.9 --temperature 10",
            "eis2mod simulate cell.json profile.csv -o out.parquet --ambient 25 --stop-at-limits",
        ],
        run,
        "A row holds the load of the interval that ENDS at its time, positive on discharge.",
    )
    add_model(parser)
    add = parser.add_argument
    add("profile", type=Path, help="a table of time with current or power, or a cycler's log")
    add_output(parser, "CSV or Parquet; *.bdf.csv or *.bdf.parquet for the Battery Data Format")
    notes = {"soc0": ", else 1", "temperature": ", else 25", "ambient": ", for the thermal model"}
    add_conditions(add, float, **notes)
    add("--stop-at-limits", action="store_true", help="stop at a voltage limit")
    add("--losses", action="store_true", help="add each process's voltage loss")
    add("--interval", type=float, metavar="SHARE", help="add an error band, such as 0.9")
    add("--bdf", action="store_true", help="write the Battery Data Format")
    add("--max-step", type=float, metavar="S", help="split intervals that are longer than this")
    add_number_flags(parser, SCALE_FLAGS, default=1.0)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.readers.writing import write_bdf, write_table

    refuse_overwrite(arguments.output, [arguments.model, arguments.profile])
    is_bdf = arguments.bdf or ".bdf" in arguments.output.name.lower()
    if is_bdf and (arguments.losses or arguments.interval is not None):
        flag = "--losses" if arguments.losses else "--interval"
        raise Eis2modError(f"The Battery Data Format has no columns for {flag}. Leave one out.")
    model = e2m.load(arguments.model)
    frame = e2m.simulate(
        model,
        **read_load(model, arguments),
        stop_at_limits=arguments.stop_at_limits,
        losses=arguments.losses,
        max_step_s=arguments.max_step,
        interval=arguments.interval,
        capacity_scale=arguments.capacity_scale,
        resistance_scale=arguments.resistance_scale,
    )
    written = (write_bdf if is_bdf else write_table)(frame, arguments.output)
    if stopped := frame.attrs["stopped"]:
        print(f"Stopped at {frame['time_s'].iloc[-1]:g} s by the limit {stopped}")
    print(
        f"Wrote {written}: {len(frame)} rows, {frame['voltage_v'].min():.3f} to "
        f"{frame['voltage_v'].max():.3f} V, last SoC {frame['soc'].iloc[-1]:.3f}"
    )


def read_load(model: "e2m.CellModel", arguments: argparse.Namespace) -> dict[str, Any]:
    """The profile and how the run starts, as keywords of `simulate`. Its guesses are printed."""
    from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C
    from eis2mod_pybamm.simulation.measured_run import soc_at_first_rest

    reading = reading_options(arguments)
    profile = e2m.read_profile(arguments.profile, **reading, capacity_ah=model.nominal_capacity_ah)
    notes = list(profile.attrs["notes"])

    celsius, soc0 = arguments.temperature, arguments.soc0
    if celsius is None and arguments.ambient is None:
        celsius = profile.get("temperature_c", DEFAULT_TEMPERATURE_C)
        celsius = profile.get("core_temperature_c", celsius)
        if "temperature_c" not in profile:
            notes.append(Note(f"The cell is at {celsius:g} C.", "--temperature overrides this."))
    if soc0 is None and {"current_a", "voltage_v"} <= set(profile):
        start_c = arguments.ambient if celsius is None else celsius
        row = profile.assign(celsius=start_c).iloc[0]
        first = row["current_a"], row["voltage_v"], row["celsius"], arguments.hysteresis0
        soc0, note = soc_at_first_rest(model, *first, str(arguments.profile))
        notes.append(note)
    elif soc0 is None:
        soc0 = 1.0
        notes.append(Note("The cell starts full.", "--soc0 overrides this."))
    load_column = "current_a" if "current_a" in profile else "power_w"
    loads = profile[load_column].to_numpy()
    if "voltage_v" not in profile and loads.size > 1 and loads[0] not in (0, loads[1]):
        message = f"The first row's load, {loads[0]:g}, lasts for no time."
        advice = "A row holds the load of the interval that ends at its time."
        notes.append(Note(message, advice, warning=True))
    print_notes(notes)
    load = {"time_s": profile["time_s"], load_column: profile[load_column]}
    return load | conditions(arguments) | {"temperature_c": celsius, "soc0": soc0}
