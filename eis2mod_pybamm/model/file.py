"""The model file: versioned JSON, one table row to a line."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, as_path, write_text
from eis2mod_pybamm._versioned import Format, migrated, plain, typed
from eis2mod_pybamm.model.migrations import MIGRATIONS
from eis2mod_pybamm.model.tables import SURFACES, CellTables

FORMAT = Format(
    "eis2mod-cell",
    "model file",
    "`eis2mod build` makes one from a campaign.",
    "Restore it or build it again.",
)
FORMAT_VERSION = max(MIGRATIONS) + 1

_Model = TypeVar("_Model", bound=CellTables)

_EXPORT_SUFFIXES = (".fmu", ".mo", ".casadi", ".c", ".html")


def write(model: CellTables, path: PathLike) -> Path:
    if as_path(path).suffix.lower() in _EXPORT_SUFFIXES:
        raise Eis2modError(f"{path}: a model file is JSON. Save it as .json, then export it.")
    content = plain(model)
    for key in (*SURFACES, "branches"):  # the long ones go last
        table = content.pop(key)
        content[key] = table if np.any(table) else 0.0
    content |= {key: content.pop(key) for key in ("depletion", "uncertainty", "filter_noise")}
    try:
        typed(json.loads(json.dumps(content, allow_nan=False)), CellTables)
    except (ValueError, TypeError) as error:
        raise Eis2modError(f"{path} was not written, as it would not load: {error}") from error
    return write_text(path, _layout(FORMAT.header(FORMAT_VERSION) | content, "") + "\n")


def read(path: PathLike, kind: type[_Model]) -> _Model:
    return FORMAT.read(path, FORMAT_VERSION, MIGRATIONS, kind)


def unpickled(state: dict[str, Any]) -> dict[str, Any]:
    """A model's fields from its pickle. An older one lacks some, and holds what it had cached."""
    content = {each.name: state[each.name] for each in fields(CellTables) if each.name in state}
    if "filter_noise" in content:
        return content
    content["provenance"] = vars(content["provenance"])
    content = migrated(
        content, range(2 if "depletion" in content else 1, FORMAT_VERSION), MIGRATIONS
    )
    hints = get_type_hints(CellTables)
    return {key: typed(value, hints[key], key) for key, value in content.items()}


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
