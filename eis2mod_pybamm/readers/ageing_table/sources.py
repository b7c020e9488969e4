"""Files, DataFrames and dicts to the tables in them."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import as_path
from eis2mod_pybamm.readers.ageing_table.names import QUANTITIES, meaning_of, unit_of
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.options import ReadOptions
from eis2mod_pybamm.readers.own_tables import find_header, frame_table
from eis2mod_pybamm.readers.tables.headers import Header, find_column
from eis2mod_pybamm.readers.tables.table import RawTable


class Source(NamedTuple):
    """`name` starts messages. `cell` names the cell if no column does, or always if `is_named`."""

    table: RawTable
    name: str
    cell: str
    is_named: bool = False
    is_file: bool = False


def sources_of(given: Any, options: ReadOptions, named: Mapping[str, str]) -> list[Source]:
    """Each table, and each sheet of a workbook."""
    if isinstance(given, Mapping) and given and all(map(_is_table, given.values())):
        if not any(key in QUANTITIES for key in given):
            parts = [(str(key), each, True) for key, each in given.items()]
            return _several(parts, options, named)
    elif isinstance(given, list | tuple):
        if not given:
            raise Eis2modError("The list of tables is empty. Give at least one.")
        if all(isinstance(row, Mapping) and not any(map(np.ndim, row.values())) for row in given):
            return _single(pd.DataFrame(given), "The table", options, named)
        stems = [Path(each).stem if _is_path(each) else str(n) for n, each in enumerate(given, 1)]
        if len(set(stems)) < len(stems):
            stems = [str(each) if _is_path(each) else str(n) for n, each in enumerate(given, 1)]
        parts = [(stem, each, False) for stem, each in zip(stems, given, strict=True)]
        return _several(parts, options, named)
    return _single(given, "The table", options, named)


def _several(
    parts: Sequence[tuple[str, Any, bool]], options: ReadOptions, named: Mapping[str, str]
) -> list[Source]:
    sources = []
    for cell, given, is_named in parts:
        sheets = _single(given, f"Table '{cell}'", options, named)
        for each in sheets:
            label = f"{cell}/{each.cell}" if len(sheets) > 1 else cell
            sources.append(each._replace(cell=label, is_named=is_named))
    return sources


def _single(given: Any, name: str, options: ReadOptions, named: Mapping[str, str]) -> list[Source]:
    if isinstance(given, Mapping):
        given = _frame_of(given, name)
    if isinstance(given, pd.DataFrame):
        return [Source(frame_table(given), name, "1")]
    path = as_path(given, "a file's path, a DataFrame or a dict of columns")
    finder = partial(find_header, partial(_quantities, named), _is_unit)
    tables = open_tables(path, options, str(path), finder)
    return [
        Source(each, str(path), (len(tables) > 1 and each.sheet) or path.stem, is_file=True)
        for each in tables
    ]


def _frame_of(columns: Mapping[Any, Any], name: str) -> pd.DataFrame:
    lists = {key: list(each) for key, each in columns.items() if pd.api.types.is_list_like(each)}
    if len(lengths := set(map(len, lists.values()))) > 1:
        listed = ", ".join(f"{key} has {len(each)}" for key, each in lists.items())
        raise Eis2modError(f"{name} has columns of unequal length: {listed}. Make them equal.")
    return pd.DataFrame({**columns, **lists}, index=range(max(lengths, default=1)))


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def _is_table(given: object) -> bool:
    return _is_path(given) or isinstance(given, pd.DataFrame | Mapping)


def _quantities(named: Mapping[str, str], headers: Sequence[Header]) -> set[str]:
    known = {meaning.quantity for each in headers if (meaning := meaning_of(each))}
    return known | {key for key, each in named.items() if find_column(headers, each) is not None}


def _is_unit(word: str) -> bool:
    return any(unit_of(word, each.dimension) for each in QUANTITIES.values())
