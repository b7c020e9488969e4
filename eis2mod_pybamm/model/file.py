"""The model file: versioned JSON, one table row to a line."""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from eis2mod_pybamm._arrays import finite_number
from eis2mod_pybamm._errors import Eis2modError, Note, did_you_mean
from eis2mod_pybamm._files import PathLike, as_path, write_text
from eis2mod_pybamm._versioned import Format
from eis2mod_pybamm.model.parts import (
    Branch,
    InputFile,
    MeasuredRange,
    Provenance,
)
from eis2mod_pybamm.model.tables import OPTIONAL_PARTS, SURFACES, CellTables

FORMAT = Format(
    "eis2mod-cell",
    "model file",
    "`eis2mod build` makes one from a campaign.",
    "Restore it or build it again.",
)
FORMAT_VERSION = 2
# By version: a function from the content of such a file to that of the next version.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: lambda content: {"depletion": None, "uncertainty": None} | content,
}

_Model = TypeVar("_Model", bound=CellTables)

_EXPORT_SUFFIXES = (".fmu", ".mo", ".casadi", ".c", ".html")


def write(model: CellTables, path: PathLike) -> Path:
    if as_path(path).suffix.lower() in _EXPORT_SUFFIXES:
        raise Eis2modError(f"{path}: a model file is JSON. Save it as .json, then export it.")
    content = _plain(model)
    for key in (*SURFACES, "branches"):  # the long ones go last
        table = content.pop(key)
        content[key] = table if np.any(table) else 0.0
    content |= {key: content.pop(key) for key in ("depletion", "uncertainty")}
    try:
        _model_from(json.loads(json.dumps(content, allow_nan=False)), CellTables)
    except (ValueError, TypeError) as error:
        raise Eis2modError(f"{path} was not written, as it would not load: {error}") from error
    return write_text(path, _layout(FORMAT.header(FORMAT_VERSION) | content, "") + "\n")


def read(path: PathLike, kind: type[_Model]) -> _Model:
    content, version = FORMAT.read(path, FORMAT_VERSION)
    try:
        if version not in (*MIGRATIONS, FORMAT_VERSION):
            raise Eis2modError(f"format_version is {version!r}.")
        for earlier in range(int(version), FORMAT_VERSION):
            content = MIGRATIONS[earlier](content)
        return _model_from(content, kind)
    except (ValueError, TypeError, KeyError) as error:
        raise Eis2modError(f"{path} is damaged: {error} {FORMAT.cure}") from error


def _model_from(content: dict[str, Any], kind: type[_Model]) -> _Model:
    content = _entries(content, kind)
    origin = _entries(content["provenance"], Provenance)
    origin["inputs"] = tuple(InputFile(**_entries(each, InputFile)) for each in origin["inputs"])
    origin["notes"] = tuple(Note(**_entries(each, Note)) for each in origin["notes"])
    origin["settings"] = dict(origin["settings"])
    content["provenance"] = Provenance(**origin)
    content["branches"] = tuple(Branch(**_entries(each, Branch)) for each in content["branches"])
    content["measured"] = tuple(
        MeasuredRange(**{k: finite_number(v, k) for k, v in _entries(each, MeasuredRange).items()})
        for each in content["measured"]
    )
    for key, part in OPTIONAL_PARTS.items():
        if content[key] is not None:
            content[key] = part(**_entries(content[key], part))
    return kind(**content)


def _saved_fields(kind: Any) -> list[str]:
    return [each.name for each in fields(kind) if each.metadata.get("saved", True)]


def _entries(content: object, kind: Any) -> dict[str, Any]:
    """`content`, once it is known to hold exactly the fields of the dataclass `kind`."""
    keys = _saved_fields(kind)
    if not isinstance(content, dict):
        raise Eis2modError(f"expected a table with the keys {', '.join(keys)}.")
    if unknown := [key for key in content if key not in keys]:
        raise Eis2modError(f"'{unknown[0]}' is no known key. {did_you_mean(unknown[0], keys)}")
    if missing := [key for key in keys if key not in content]:
        raise Eis2modError(f"the key '{missing[0]}' is missing.")
    return dict(content)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {name: _plain(getattr(value, name)) for name in _saved_fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return value


def _layout(value: Any, indent: str) -> str:
    """JSON in which only containers of containers are spread over lines."""
    children = value.values() if isinstance(value, dict) else value
    if not isinstance(value, dict | list) or not any(isinstance(c, dict | list) for c in children):
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_layout(each, inner)}" for key, each in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _layout(each, inner) for each in value) + f"\n{indent}]"
