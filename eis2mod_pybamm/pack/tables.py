"""Writing per-cell traces, which can be too long to hold as one table."""

from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import checked_choice
from eis2mod_pybamm._files import atomic_path

FORMATS = ("csv", "parquet")
_LINES_PER_PIECE = 500_000


def checked_format(name: str) -> str:
    return checked_choice(name, FORMATS, f"The format cannot be {name!r}")


def write_traces(time_s: Floats, traces: Mapping[str, Floats], path: Path) -> Path:
    """One line for each time and cell, written piece by piece."""
    import pyarrow.csv
    import pyarrow.parquet

    pieces = map(pyarrow.table, _pieces(time_s, traces))
    first = next(pieces)
    writer = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pyarrow.parquet.ParquetWriter
    with (
        atomic_path(path) as scratch,
        scratch.open("wb") as file,
        writer(file, first.schema) as sink,
    ):
        for piece in chain([first], pieces):
            sink.write_table(piece)
    return path


def _pieces(time_s: Floats, traces: Mapping[str, Floats]) -> Iterator[dict[str, Any]]:
    shape = next(iter(traces.values())).shape[1:]
    series, parallel = np.indices(shape, dtype=np.int32).reshape(2, -1)
    length = max(1, _LINES_PER_PIECE // series.size)
    for first in range(0, time_s.size, length):
        rows = slice(first, first + length)
        times = time_s[rows]
        yield {
            "time_s": np.repeat(times, series.size),
            "series": np.tile(series, times.size),
            "parallel": np.tile(parallel, times.size),
        } | {name: trace[rows].ravel() for name, trace in traces.items()}
