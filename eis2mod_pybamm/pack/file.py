"""pack.toml: a pack, its load, and any study or life. Its keys are the arguments' names."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note, blaming
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.operation.bms import RATE_KEYS, Bms
from eis2mod_pybamm.pack import faults, recording
from eis2mod_pybamm.pack.conditions import CONDITION_KEYS
from eis2mod_pybamm.pack.layout import CHOICES
from eis2mod_pybamm.pack.pack import Pack
from eis2mod_pybamm.pack.per_cell import ODD_KEYS, model_loader
from eis2mod_pybamm.pack.sweeps import labelled
from eis2mod_pybamm.readers.logs import read_profile
from eis2mod_pybamm.readers.toml_file import TomlTable, load_toml
from eis2mod_pybamm.simulation.vehicle import road_load

_PROFILE_KEYS = ("profile", "road", "scale")
_ROAD_KEYS = tuple(inspect.signature(road_load).parameters)[1:]
_MOST_REPEATS = 100_000
_CONSTANT_KEYS = ("current_a", "power_w", "duration_s", "step_s")
_TEMPERATURE_KEYS = ("temperature_c", "ambient_c")
_ENTRY_KEYS = {"odd_cells": ODD_KEYS, "faults": faults.KEYS}
_OPTIONAL_KEYS = ("bleed_ohm", "balance_above_v", "bms", "heater_w")  # "none" in a sweep
LIFE_KEYS = ("law", "years", "period_days", "seasons_k", "end_soh", "interval", "stride_days")
NEW_CELLS = Note("[life] is left out, so no cell ages here.", "`eis2mod life run` ages them.")


@dataclass(frozen=True, eq=False)
class PackFile:
    """`conditions` and `output` are keywords of `Pack.simulate`, and `study` of `Pack.study`.

    An experiment has no times, and its keywords are those of `run_experiment`. `life` has the
    `LIFE_KEYS`, with `law` as a path.
    """

    pack: Pack
    time_s: Floats | None
    conditions: dict[str, Any]
    output: dict[str, Any]
    study: dict[str, Any] | None
    inputs: tuple[Path, ...]
    notes: tuple[Note, ...]
    life: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _ModelFiles:
    """Reads each model file once, and keeps the paths."""

    paths: set[Path] = field(default_factory=set)
    load: Callable[[Path], CellModel] = field(default_factory=model_loader)

    def read(self, path: Path) -> CellModel:
        self.paths.add(path)
        return self.load(path)

    def named_in(self, table: TomlTable) -> Any:
        """The model, or the nested lists of them, that the table's key `model` names."""
        value = table.values["model"]
        if isinstance(value, list):
            return [self.named_in(_holding(table, "model", each)) for each in value]
        path = table.path("model")
        assert path
        with blaming(table.place):
            return self.read(path)


def _pack(top: TomlTable, model: PathLike | None, files: _ModelFiles) -> Pack:
    top.allow(("model", "pack", "bms", "load", "output", "study", "life"))
    top.table("life").allow(LIFE_KEYS)
    if model is None and "model" not in top:
        raise top.error('no cell model is named. Add `model = "cell.json"` on top, or use --model.')
    layout = top.table("pack")
    layout.allow(each.name for each in fields(Pack) if each.name != "model")
    layout.require("series", "parallel")
    keys = {*CONDITION_KEYS, *_PROFILE_KEYS, *_CONSTANT_KEYS, "cycles"} - {"start", "bms"}
    top.table("load").allow(keys)
    cells = files.named_in(top) if model is None else files.read(Path(model))
    settings = {key: _value(layout, key, files) for key in layout.values}
    with blaming(layout.place):
        return Pack(cells, **settings)


def read_pack_alone(path: PathLike, model: PathLike | None = None) -> PackFile:
    """The pack and its BMS, for an FMU, whose host brings the load."""
    top, files = load_toml(path), _ModelFiles()
    pack, duty = _pack(top, model, files), top.table("load")
    if "study" in top:
        raise top.error("an FMU holds one pack, and no study. Export a file without [study].")
    if duty.values.get("faults"):
        raise duty.error("an FMU cannot hold faults. Export a file without them.")
    conditions = {"bms": _value(top, "bms", files)} if "bms" in top else {}
    left_out = f"The FMU leaves out [load], with its {', '.join(duty.values)}."
    advice = "Its host sets the inputs, such as temperature, and the start, such as soc_start."
    if "ambient_c" in duty and not pack._cooling_keys():
        advice += " Switch on its parameter thermal, or the cells will not warm."
    notes = [Note(left_out, advice)] if duty.values else []
    notes += [NEW_CELLS] * bool(top.table("life").values)
    return PackFile(pack, None, conditions, {}, None, (Path(path), *files.paths), tuple(notes))


def read_pack_file(path: PathLike, model: PathLike | None = None, **reading: Any) -> PackFile:
    """`model` replaces the file's own, and `reading` holds keywords of `read_profile`."""
    top, files = load_toml(path), _ModelFiles()
    pack, duty = _pack(top, model, files), top.table("load")
    conditions = {key: _value(duty, key, files) for key in CONDITION_KEYS if key in duty}
    if "bms" in top:
        conditions["bms"] = _value(top, "bms", files)
    inputs, notes = [Path(path)], list[Note]()
    time_s = _load(duty, reading | {"capacity_ah": pack._pack_one_c_a}, conditions, inputs, notes)
    if "study" in top and "output" in top:
        raise top.error("a study keeps no traces of cells. Remove [output] or [study].")
    study = _study(top.table("study"), files) if "study" in top else None
    if model is not None and study and "model" in study["sweep"]:
        raise top.error("the study sweeps model, so --model would have no effect. Remove one.")
    output = _output(top.table("output"), pack)
    life = {key: _value(top.table("life"), key, files) for key in top.table("life").values}
    inputs += files.paths
    return PackFile(pack, time_s, conditions, output, study, tuple(inputs), tuple(notes), life)


def _value(table: TomlTable, key: str, files: _ModelFiles) -> Any:
    value = table.values[key]
    if key == "model":
        return files.named_in(table)
    if key == "law" and (path := table.path(key)):
        files.paths.add(path)
        return path
    if key in _ENTRY_KEYS:
        return [_entry(entry, _ENTRY_KEYS[key], files) for entry in table.tables(key)]
    if key == "bms":
        return _bms(table.table(key), files)
    if key.removeprefix("bms_") in RATE_KEYS and isinstance(value, dict):
        return _rates(table.table(key))
    if key == "experiment":
        return _steps(table)
    if key in CHOICES:
        return table.text(key, CHOICES[key])
    if key == "stop_at_limits":
        return table.boolean(key)
    if key in _TEMPERATURE_KEYS and isinstance(value, str) and "profile" in table:
        return table.text(key, ["profile"])
    _require_numbers(table, key, value)
    return value


def _require_numbers(table: TomlTable, key: str, value: Any) -> None:
    if isinstance(value, list):
        for each in value:
            _require_numbers(table, key, each)
    else:
        _holding(table, key, value).number(key)


def _holding(table: TomlTable, key: str, value: Any) -> TomlTable:
    """A part of a key's value, for the table's getters to check."""
    return replace(table, values={key: value})


def _entry(table: TomlTable, keys: tuple[str, ...], files: _ModelFiles) -> dict[str, Any]:
    table.allow(keys)
    return {k: table.text(k) if k == "kind" else _value(table, k, files) for k in table.values}


def _bms(table: TomlTable, files: _ModelFiles) -> Bms:
    table.allow(each.name for each in fields(Bms))
    values = {key: _value(table, key, files) for key in table.values}
    with blaming(table.place):
        return Bms(**values)


def _rates(table: TomlTable, is_over_soc: bool = False) -> dict[str, Any]:
    rates: dict[str, Any] = {}
    for key, value in table.values.items():
        # TOML takes the point in a bare key for a table within a table.
        if isinstance(value, dict) and (is_over_soc or all(map(str.isdigit, value))):
            raise table.error(
                'put a key with a decimal point in quotes, as in { "0.5" = 2 }, and write '
                'the SoCs 0 and 1 as "0.0" and "1.0".'
            )
        rates[key] = (
            _rates(table.table(key), True) if isinstance(value, dict) else table.number(key)
        )
    return rates


def _steps(table: TomlTable) -> list[Any]:
    """A list within the list is one cycle."""
    given = table.values["experiment"]
    parts = (
        _holding(table, "experiment", each)
        for each in (given if isinstance(given, list) else [given])
    )
    return [tuple(part.texts("experiment") or ()) for part in parts]


def _load(
    duty: TomlTable,
    reading: dict[str, Any],
    conditions: dict[str, Any],
    inputs: list[Path],
    notes: list[Note],
) -> Floats | None:
    """The times of the rows. The load goes into `conditions`, and its file into `inputs`."""
    if len(sources := [key for key in ("profile", "road", "experiment") if key in duty]) > 1:
        raise duty.error(f"give {sources[0]} or {sources[1]}, not both.")
    if "scale" in duty and not {"profile", "road"} & set(sources):
        raise duty.error("scale multiplies a profile, and none is named.")
    if "cycles" in duty and "experiment" not in duty:
        raise duty.error("cycles repeats an experiment, and there is none.")
    own = ("step_s",) if "experiment" in duty else ()
    if sources and (surplus := [key for key in _CONSTANT_KEYS if key in duty and key not in own]):
        raise duty.error(f"give {sources[0]} or {surplus[0]}, not both.")
    if "experiment" in duty:
        if cycles := duty.integer("cycles", 1, _MOST_REPEATS):
            conditions["experiment"] = [sum(conditions["experiment"], ())] * cycles
        return None
    if not sources:
        conditions.pop("step_s", None)
        return _even_times(duty)
    if path := duty.path("profile"):
        frame = read_profile(path, **reading)
    else:
        if not isinstance(duty.values["road"], dict):
            raise duty.error(
                'write road as a table [load.road], with file = "..." and the vehicle.'
            )
        path, frame = _road(duty.table("road"))
    inputs.append(path)
    return _from_profile(duty, path, frame, conditions, notes)


def _road(table: TomlTable) -> tuple[Path, pd.DataFrame]:
    table.allow(("file", *_ROAD_KEYS))
    table.require("file", "mass_kg", "drag_area_m2")
    path = table.path("file")
    assert path
    options = {key: value for key, value in table.values.items() if key != "file"}
    for key in _ROAD_KEYS[: _ROAD_KEYS.index("columns")]:
        table.number(key)
    with blaming(table.place):
        return path, road_load(path, **options)


def _even_times(duty: TomlTable) -> Floats:
    if "duration_s" not in duty:
        raise duty.error(
            'give `profile = "FILE"`, or duration_s with current_a or power_w, or an experiment.'
        )
    duration = duty.required_number("duration_s", positive=True)
    step = duty.number("step_s", low=duration * 1e-12, positive=True) or 1.0
    steps = math.ceil(duration / step - 1e-9)
    with blaming(duty.place):
        recording.require_memory(1, steps)
    return np.append(step * np.arange(max(steps, 1)), duration)


def _from_profile(
    duty: TomlTable,
    path: Path,
    frame: pd.DataFrame,
    conditions: dict[str, Any],
    notes: list[Note],
) -> Floats:
    """The profile's times. Its load and the temperatures asked of it go into `conditions`."""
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


def _output(table: TomlTable, pack: Pack) -> dict[str, Any]:
    table.allow(("record", "stride"))
    given = {
        "record": table.texts("record", recording.rows_of(pack._outputs)),
        "stride": table.integer("stride", low=1),
    }
    return {key: value for key, value in given.items() if value is not None}


def _study(table: TomlTable, files: _ModelFiles) -> dict[str, Any]:
    table.allow(("samples", "sweep"))
    sweep = table.table("sweep")
    values = {key: _swept(sweep, key, files) for key in sweep.values}
    return {"samples": table.integer("samples", low=1) or 1, "sweep": values}


def _swept(sweep: TomlTable, key: str, files: _ModelFiles) -> dict[Any, Any]:
    """The values by label. Models are labelled by their paths, as the file has them."""
    given = sweep.values[key]
    if key == "experiment" and not isinstance(given, dict):
        raise sweep.error(
            'name each experiment, as in experiment = { slow = ["..."], fast = ["..."] }.'
        )
    if not isinstance(given, list | dict):
        given = [given]
    if isinstance(given, list) and key not in ("series", "parallel"):  # those stay whole numbers
        given = [float(each) if type(each) is int and abs(each) < 1e300 else each for each in given]
    with blaming(sweep.place):
        named = labelled(key, given)
    return {
        label: None
        if value == "none" and key in _OPTIONAL_KEYS
        else _value(_holding(sweep, key, value), key, files)
        for label, value in named.items()
    }
