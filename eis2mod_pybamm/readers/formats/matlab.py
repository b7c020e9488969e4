"""MATLAB files: each table, matrix and set of vectors of one length, however deeply it lies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note, warn_of
from eis2mod_pybamm.readers.formats.matlab_columns import (
    Vector,
    frame_vectors,
    named_vector,
    roles_among,
    vector_table,
)
from eis2mod_pybamm.readers.formats.matlab_values import read_variables
from eis2mod_pybamm.readers.formats.workbooks import sheet_tables
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.tables.headers import (
    assign_roles,
    holds_series,
    holds_spectra,
    parse_header,
    roles_of,
)
from eis2mod_pybamm.readers.tables.table import RawTable, array_table
from eis2mod_pybamm.readers.tables.vocabulary import IMPEDANCE_PARTS

_Struct = Mapping[str, Any]

_MAX_MATRIX_COLUMNS = 100
_CONDITION_ROLES = {"soc", "ocv", "temperature", "ambient"}
_SIGNAL_FIELDS = ("data", "values", "value")


@dataclass
class _Found:
    """`loose` are vectors that make no log or spectrum within their own struct."""

    tables: list[RawTable] = field(default_factory=list)
    loose: list[Vector] = field(default_factory=list)


def matlab_tables(path: Path, options: ReadOptions, name: str) -> list[RawTable]:
    variables, notes = read_variables(path)
    tables = _in_struct(variables, "", options, name).tables
    is_stated = options.columns or options.sample_s
    if notes and not any(is_stated or not _lacks_time(table) for table in tables):
        raise Eis2modError(f"{name}: {notes[0]}")
    if not any(table.has_header for table in tables):
        warn_of(notes)  # a refusal of the bare matrices would carry no note
    return [
        replace(table, notes=table.notes + notes, sheet=table.sheet if len(tables) > 1 else "")
        for table in tables
    ]


def _lacks_time(table: RawTable) -> bool:
    """A log's time may be in dates that were not read, which is then the cause to name."""
    roles = assign_roles(table.headers, {})
    is_untimed = {"current", "voltage"} <= roles.keys() and not holds_series(roles)
    return is_untimed and not holds_spectra(roles)


def _in_struct(fields: _Struct, path: str, options: ReadOptions, file: str) -> _Found:
    found, own = _Found(), []
    spectra, fields = _split_matrices(fields)
    for count, spectrum in enumerate(spectra, 1):
        found.tables += _in_struct(spectrum, f"{path or 'spectrum'}({count})", options, file).tables
    for name, value in fields.items():
        inner = f"{path}.{name}" if path else name
        if (values := _as_vector(value)) is not None:
            own.append(_vector(name, values, fields, path))
        elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iuf":
            found.tables += _matrix(value, fields, inner)
        else:
            within = _in_container(value, inner, options, file)
            found.tables += within.tables
            found.loose += within.loose
    tables, found.loose = _by_length(own, found.loose, fields, path)
    found.tables += tables
    return found


def _in_container(value: Any, path: str, options: ReadOptions, file: str) -> _Found:
    if isinstance(value, pd.DataFrame):
        vectors = frame_vectors(value, f"{file}, table '{path}'")
        return _Found([vector_table(vectors, path)] if vectors else [])
    if isinstance(value, dict):
        return _in_struct(value, path, options, file)
    if not isinstance(value, list):
        return _Found()
    if all(isinstance(row, list) and all(map(_is_scalar, row)) for row in value):
        return _Found(_grid(value, path, options, file))
    if all(isinstance(each, dict) and all(map(_is_scalar, each.values())) for each in value):
        records = {name: [each.get(name) for each in value] for name in value[0]}
        return _in_struct(records, path, options, file)
    found = _Found()
    for count, each in enumerate(value, 1):
        label = f"{path}({count})"
        if isinstance(each, np.ndarray) and each.ndim == 2 and each.dtype.kind in "iuf":
            found.tables += _matrix(each, {}, label)
            continue
        within = _in_container(each, label, options, file)
        found.tables += within.tables
        if isinstance(each, dict) and _text(each, "label", "name"):  # Simulink's signals
            found.loose += within.loose
    return found


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str) or getattr(value, "ndim", 1) == 0


def _as_vector(value: Any) -> Any:
    if isinstance(value, list) and all(map(_is_scalar, value)):
        known = [cell for cell in value if cell is not None]
        if any(isinstance(cell, str) for cell in known):
            return np.array(["" if cell is None else str(cell) for cell in value])
        empty = np.array("NaT", known[0].dtype) if known and known[0].dtype.kind in "mM" else np.nan
        return np.array([empty if cell is None else cell for cell in value])
    return value if isinstance(value, np.ndarray) and value.ndim == 1 else None


def _text(fields: _Struct, *names: str) -> str:
    texts = (value for name, value in fields.items() if name.lower() in names)
    return next((text for text in texts if isinstance(text, str)), "")


def _vector(name: str, values: Any, fields: _Struct, path: str) -> Vector:
    """A signal's struct names its data and may give the unit, as may a struct `units` beside it."""
    if name.lower() in _SIGNAL_FIELDS and path:
        label = _text(fields, "label", "name") or path.rpartition(".")[2]
        return named_vector(label, values, _text(fields, "unit", "units"))
    units = next((value for key, value in fields.items() if key.lower() == "units"), None)
    return named_vector(name, values, _text(units, name.lower()) if isinstance(units, dict) else "")


def _matrix(matrix: Any, fields: _Struct, path: str) -> list[RawTable]:
    """Its columns have names if a list of as many stands beside it, as importdata leaves one."""
    columns = matrix.T if matrix.shape[0] >= matrix.shape[1] else matrix
    if len(columns) > _MAX_MATRIX_COLUMNS:
        return []
    lists = {
        key.lower(): value
        for key, value in fields.items()
        if isinstance(value, list)
        and len(value) == len(columns)
        and all(isinstance(cell, str) for cell in value)
    }
    units = lists.get("units") or lists.get("unit") or [""] * len(columns)
    for names in lists.values():
        vectors = [named_vector(*each) for each in zip(names, columns, units, strict=True)]
        if _is_whole(vectors):
            return [vector_table(vectors, path)]
    return [array_table([("", column) for column in columns], sheet=path)]


def _grid(
    rows: Sequence[Sequence[Any]], path: str, options: ReadOptions, file: str
) -> list[RawTable]:
    """A cell array as xlsread and readcell give it."""
    if len({len(row) for row in rows}) > 1:
        return []
    cells = [
        ["" if cell is None else cell if isinstance(cell, str) else _item(cell) for cell in row]
        for row in rows
    ]
    return [replace(table, continues=False) for table in sheet_tables(cells, path, options, file)]


def _item(cell: Any) -> Any:
    return cell.astype(f"{cell.dtype.kind}8[us]" if cell.dtype.kind in "mM" else cell.dtype).item()


def _is_whole(vectors: Sequence[Vector]) -> bool:
    roles = roles_among(vectors)
    return holds_spectra(roles) or (holds_series(roles) and "voltage" in roles)


def _by_length(
    own: Sequence[Vector], nested: Sequence[Vector], fields: _Struct, path: str
) -> tuple[list[RawTable], list[Vector]]:
    """The tables of a struct's vectors, and the vectors that are still loose."""
    groups: dict[int, list[Vector]] = {}
    for vector in own:
        groups.setdefault(len(vector.values), []).append(vector)
    usual = max(groups, key=lambda length: len(groups[length]), default=None)
    kept, loose = [], []
    for length in dict.fromkeys(len(each.values) for each in (*own, *nested)):
        group = groups.get(length, [])
        if not _is_whole(group):
            wider = _on_one_clock([*group, *(v for v in nested if len(v.values) == length)])
            if _is_whole(wider):
                group = wider
            else:
                loose += wider
        if len(roles_among(group)) > 1 or (length == usual and len(group) > 1):
            kept.append(group)
    logs = [group for group in kept if holds_series(roles_among(group))]
    tables = []
    for group in kept:
        sheet = path
        if len(logs) > 1 and group in logs and not (path and len(group[0].values) == usual):
            sheet = f"{path}.{group[0].header.text}".lstrip(".")
        # Beside a log, a lone SoC or temperature may as well be the log's.
        conditions = [] if logs else list(_conditions(group, fields))
        tables.append(vector_table([*group, *conditions], sheet))
    return tables, loose


def _on_one_clock(vectors: Sequence[Vector]) -> list[Vector]:
    """Signals may each bring their time, and belong together only if it is the same."""
    clocks = [each for each in vectors if each.header.key == "time"]
    if not all(np.array_equal(each.values, clocks[0].values) for each in clocks):
        return []
    return [each for each in vectors if each not in clocks[1:]]


def _conditions(group: Sequence[Vector], fields: _Struct) -> Iterator[Vector]:
    """The single numbers beside a spectrum that say where it was measured."""
    if not holds_spectra(roles := roles_among(group)):
        return
    for name, value in fields.items():
        header = parse_header(name)
        is_number = isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf"
        # A bare T could be a period.
        if (
            is_number
            and len(name) > 1
            and roles_of(header).keys() & _CONDITION_ROLES - roles.keys()
        ):
            note = Note(
                f"'{name}' is taken to describe the spectrum beside it.",
                "If it does not, give the right value in the campaign.",
            )
            yield Vector(header, np.full(len(group[0].values), value), note)


def _split_matrices(fields: _Struct) -> tuple[list[_Struct], _Struct]:
    """The spectra whose impedance is a matrix with one in each row or column, and what is left."""
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    roles = {name: roles_of(parse_header(name)).keys() for name in arrays}
    frequency = next((name for name in arrays if "frequency" in roles[name]), None)
    matrices = {
        name: value
        for name, value in arrays.items()
        if value.ndim == 2 and (value.dtype.kind == "c" or roles[name] & set(IMPEDANCE_PARTS))
    }
    if frequency is None or len(shapes := {each.shape for each in matrices.values()}) != 1:
        return [], fields
    (shape,), hertz = shapes, arrays[frequency]
    if hertz.shape == shape:
        matrices[frequency] = hertz
        axis = int(np.ptp(hertz[0]) > np.ptp(hertz[:, 0]))
    elif hertz.ndim == 1 and shape.count(hertz.size) == 1:
        axis = shape.index(hertz.size)
    else:
        return [], fields
    count = shape[1 - axis]
    conditions = {
        name: np.broadcast_to(value, count)
        for name, value in arrays.items()
        if roles[name] & _CONDITION_ROLES and value.shape in ((), (count,))
    }
    spectra: list[_Struct] = [
        {frequency: hertz}
        | {name: value.take(index, 1 - axis) for name, value in matrices.items()}
        | {name: np.asarray(value[index]) for name, value in conditions.items()}
        for index in range(count)
    ]
    return spectra, {name: value for name, value in fields.items() if name not in matrices}
