"""MATLAB files: each struct of vectors, and each plain matrix, is a table."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from eis2mod_pybamm.readers.formats.vendors import identify
from eis2mod_pybamm.readers.tables.table import Table, array_table

_MAX_TABLES = 5000
_MAX_MATRIX_COLUMNS = 100


def matlab_tables(path: Path) -> list[Table]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        variables = loadmat(file, squeeze_me=True)
    fields = {name: value for name, value in variables.items() if not name.startswith("__")}
    tables = list(islice(_tables(fields, ""), _MAX_TABLES))
    return tables if len(tables) > 1 else [replace(table, sheet="") for table in tables]


def _tables(fields: Mapping[str, Any], path: str) -> Iterator[Table]:
    vectors: list[tuple[str, Any]] = []
    for name, value in fields.items():
        inner = f"{path}.{name}" if path else name
        if not isinstance(value, np.ndarray):
            continue
        if names := value.dtype.names:
            records = value.ravel()
            for count, record in enumerate(records, 1):
                label = f"{inner}({count})" if records.size > 1 else inner
                yield from _tables({field: record[field] for field in names}, label)
        elif value.ndim == 1 and value.dtype.kind == "c":
            vectors += [("Re(Z)", value.real), ("Im(Z)", value.imag)]
        elif value.ndim == 1 and value.size > 1:
            vectors.append((name, value))
        elif value.ndim == 2 and value.dtype.kind in "iuf":
            columns = value.T if value.shape[0] >= value.shape[1] else value
            if 0 < len(columns) <= _MAX_MATRIX_COLUMNS:
                yield array_table([("", column) for column in columns], sheet=inner)
    if len(vectors) > 1:
        length = Counter(len(values) for _, values in vectors).most_common(1)[0][0]
        table = array_table([each for each in vectors if len(each[1]) == length], sheet=path)
        yield replace(table, vendor=identify(table.headers))
