"""pack.toml: a pack, its load, and optionally a study. Its keys are the arguments' names."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note, blaming
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import load
from eis2mod_pybamm.pack import recording
from eis2mod_pybamm.pack.layout import CHOICES
from eis2mod_pybamm.pack.pack import Pack
from eis2mod_pybamm.pack.study import CONDITION_KEYS
from eis2mod_pybamm.readers.logs import read_profile
from eis2mod_pybamm.readers.toml_file import TomlTable, load_toml

_PROFILE_KEYS = ("profile", "scale")
_CONSTANT_KEYS = ("current_a", "power_w", "duration_s", "step_s")
_TEMPERATURE_KEYS = ("temperature_c", "ambient_c")


@dataclass(frozen=True, eq=False)
class PackFile:
    """`conditions` and `output` are keywords of `Pack.simulate`, and `study` of `Pack.study`."""

    pack: Pack
    time_s: Floats
    conditions: dict[str, Any]
    output: dict[str, Any]
    study: dict[str, Any] | None
    inputs: tuple[Path, ...]
    notes: tuple[Note, ...]


def read_pack_file(path: PathLike, model: PathLike | None = None, **reading: Any) -> PackFile:
    """`model` replaces the file's own, and `reading` holds keywords of `read_profile`."""
    top = load_toml(path)
    top.allow(("model", "pack", "load", "output", "study"))
    model_path = top.path("model") if model is None else Path(model)
    if model_path is None:
        raise top.error('no cell model is named. Add `model = "cell.json"` on top, or use --model.')
    layout, duty = top.table("pack"), top.table("load")
    layout.allow(each.name for each in fields(Pack) if each.name != "model")
    layout.require("series", "parallel")
    duty.allow({*CONDITION_KEYS, *_PROFILE_KEYS, *_CONSTANT_KEYS} - {"start"})
    cell, settings = load(model_path), {key: _value(layout, key) for key in layout.values}
    with blaming(layout.place):
        pack = Pack(cell, **settings)

    conditions = {key: _value(duty, key) for key in CONDITION_KEYS if key in duty}
    inputs, notes = [Path(path), model_path], list[Note]()
    if profile := duty.path("profile"):
        time_s = _from_profile(duty, profile, reading, conditions, notes)
        inputs.append(profile)
    else:
        time_s = _even_times(duty)
    if "study" in top and "output" in top:
        raise top.error("a study keeps no traces of cells. Remove [output] or [study].")
    study = _study(top.table("study")) if "study" in top else None
    output = _output(top.table("output"))
    return PackFile(pack, time_s, conditions, output, study, tuple(inputs), tuple(notes))


def _value(table: TomlTable, key: str) -> Any:
    value = table.values[key]
    if key in CHOICES:
        return table.text(key, CHOICES[key])
    if key == "stop_at_limits":
        return table.boolean(key)
    if key in _TEMPERATURE_KEYS and isinstance(value, str) and "profile" in table:
        return table.text(key, ["profile"])
    if not isinstance(value, list):
        table.number(key)
    return value


def _even_times(duty: TomlTable) -> Floats:
    if "scale" in duty:
        raise duty.error("scale multiplies a profile, and none is named.")
    if "duration_s" not in duty:
        raise duty.error('give `profile = "FILE"`, or duration_s with current_a or power_w.')
    duration = duty.required_number("duration_s", positive=True)
    step = duty.number("step_s", low=duration * 1e-12, positive=True) or 1.0
    steps = math.ceil(duration / step - 1e-9)
    with blaming(duty.place):
        recording.require_memory(1, steps)
    return np.append(step * np.arange(max(steps, 1)), duration)


def _from_profile(
    duty: TomlTable,
    path: Path,
    reading: dict[str, Any],
    conditions: dict[str, Any],
    notes: list[Note],
) -> Floats:
    """The profile's times. Its load and the temperatures asked of it go into `conditions`."""
    if surplus := [key for key in _CONSTANT_KEYS if key in duty]:
        raise duty.error(f"give profile or {surplus[0]}, not both.")
    frame = read_profile(path, **reading)
    notes += frame.attrs.get("notes", ())
    name, scale = "current_a" if "current_a" in frame else "power_w", duty.number("scale")
    conditions[name] = frame[name].to_numpy() * (1.0 if scale is None else scale)
    for key in _TEMPERATURE_KEYS:
        if isinstance(conditions.get(key), str):
            if key not in frame:
                raise duty.error(f"{path} has no column for {key}. Give a number.")
            conditions[key] = frame[key].to_numpy()
        elif key in frame and not any(each in duty for each in _TEMPERATURE_KEYS):
            advice = f'To follow it, add `{key} = "profile"` under [load].'
            notes.append(Note(f"The pack is at 25 C, though {path.name} has {key}.", advice))
    return np.asarray(frame["time_s"].to_numpy())


def _output(table: TomlTable) -> dict[str, Any]:
    table.allow(("record", "stride"))
    given = {
        "record": table.texts("record", recording.VARIABLES),
        "stride": table.integer("stride", low=1),
    }
    return {key: value for key, value in given.items() if value is not None}


def _study(table: TomlTable) -> dict[str, Any]:
    table.allow(("samples", "sweep"))
    sweep = table.table("sweep")
    values = {
        key: sweep.texts(key) if key in CHOICES else sweep.numbers(key) for key in sweep.values
    }
    for key in {"series", "parallel"} & set(values):
        values[key] = np.atleast_1d(sweep.values[key]).tolist()  # stay whole numbers
    return {"samples": table.integer("samples", low=1) or 1, "sweep": values}
