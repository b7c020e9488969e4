"""MATLAB's vectors and table variables as columns, with the unit that their type or table gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.vendors import identify
from eis2mod_pybamm.readers.tables.headers import Header, assign_roles, parse_header, roles_of
from eis2mod_pybamm.readers.tables.table import RawTable, array_table, header_meaning
from eis2mod_pybamm.readers.tables.units import parse_unit

_IMPEDANCE = re.compile(r"(?i)^z|[_.]z|imp")


@dataclass(frozen=True, eq=False)
class Vector:
    header: Header
    values: Any
    note: Note | None = None


def roles_among(vectors: Sequence[Vector]) -> dict[str, list[int]]:
    return assign_roles([each.header for each in _with_parts(vectors)], {})


def named_vector(name: str, values: Any, unit: str = "") -> Vector:
    header = parse_header(name, unit)
    is_time = bool(roles_of(header).keys() & {"time", "date", "step_time"})
    if values.dtype.kind == "M":
        return Vector(header_meaning(name, "Date Time"), values.astype("datetime64[us]"))
    if values.dtype.kind == "m":
        seconds = values.astype("timedelta64[ns]") / np.timedelta64(1, "s")
        header = header if is_time else header_meaning(name, "seconds")
        return Vector(replace(header, unit="s"), seconds)
    return Vector(header, values)


def vector_table(vectors: Sequence[Vector], sheet: str) -> RawTable:
    vectors = _with_parts(vectors)
    headers = [each.header for each in vectors]
    table = array_table([("", each.values) for each in vectors], identify(headers), sheet)
    return replace(table, headers=headers, notes=tuple(each.note for each in vectors if each.note))


def _with_parts(vectors: Sequence[Vector]) -> list[Vector]:
    """A complex vector is the impedance, unless another's name says that it is."""
    complex_ = [each for each in vectors if each.values.dtype.kind == "c"]
    impedances = [each for each in complex_ if _IMPEDANCE.search(each.header.text)] or complex_
    parts = []
    for vector in vectors:
        if vector in impedances:
            unit = vector.header.unit if parse_unit(vector.header.unit, "impedance") else ""
            parts.append(Vector(parse_header("Re(Z)", unit), vector.values.real))
            parts.append(Vector(parse_header("Im(Z)", unit), vector.values.imag))
        elif vector not in complex_:
            parts.append(vector)
    return parts


def frame_vectors(frame: pd.DataFrame, place: str) -> list[Vector]:
    """A table's or timetable's variables, after its row times."""
    names = [str(name) for name in frame.columns]
    units = _by_column(frame, names, "Units")
    if units is None:
        raise Eis2modError(
            f"{place}: the units cannot be matched to the table's columns. Save it again after "
            "splitvars."
        )
    descriptions = _by_column(frame, names, "Descriptions") or [""] * len(names)
    vectors = [
        named_vector(_heading(name, description), _array(frame.iloc[:, index]), unit)
        for index, (name, unit, description) in enumerate(
            zip(names, units, descriptions, strict=True)
        )
    ]
    if frame.index.dtype.kind in "mM":
        vectors.insert(0, named_vector(frame.index.name or "Time", frame.index.to_numpy()))
    return vectors


def _array(column: pd.Series) -> Any:
    values = column.to_numpy()
    if values.dtype.kind != "O":
        return values
    cells = [np.ravel(cell)[0] if np.size(cell) == 1 else "" for cell in values]
    return np.array([str(cell) for cell in cells])


def _by_column(frame: pd.DataFrame, names: Sequence[str], kind: str) -> list[str] | None:
    """A variable with several columns has been split into name_1, name_2 and so on."""
    texts = list(frame.attrs.get(f"Variable{kind}") or frame.attrs.get(f"var{kind}") or ())
    if len(texts) == len(names) or not any(texts):
        return texts if any(texts) else [""] * len(names)
    widths = [len(list(run)) for _, run in groupby(names, lambda name: re.sub(r"_\d+$", "", name))]
    return list(map(str, np.repeat(texts, widths))) if len(widths) == len(texts) else None


def _heading(name: str, description: str) -> str:
    """readtable turns `-Im(Z)/Ohm` into `x_Im_Z__Ohm`, and keeps the heading as a description."""
    heading = re.sub(r"^Original column heading: '(.*)'$", r"\1", description)
    bare_name, bare_heading = (re.sub(r"[^a-z0-9]", "", each.lower()) for each in (name, heading))
    return heading if heading and bare_name in (bare_heading, f"x{bare_heading}") else name
