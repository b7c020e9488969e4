"""Parquet, and Neware's nda and ndax, each through its library."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.formats.libraries import quiet
from eis2mod_pybamm.readers.formats.vendors import NEWARE, identify
from eis2mod_pybamm.readers.limits import MAX_ROWS
from eis2mod_pybamm.readers.tables.headers import parse_header
from eis2mod_pybamm.readers.tables.table import Cells, Column, RawTable, array_table

_TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def parquet_tables(path: Path, name: str) -> list[RawTable]:
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        schema, size = file.schema_arrow, file.metadata.num_rows
    if size > MAX_ROWS:
        raise Eis2modError(f"{name} has {size:,} rows; the limit is {MAX_ROWS:,}. Split it.")
    headers = [
        parse_header(field.name, "s" if pa.types.is_duration(field.type) else "")
        for field in schema
    ]

    def load(indices: Sequence[int]) -> Cells:
        try:
            with pq.ParquetFile(path) as file:
                columns = {
                    index: _from_arrow(file.read([schema.names[index]]).column(0))
                    for index in indices
                }
        except (pa.ArrowException, OSError) as error:
            raise Eis2modError(f"{name} cannot be read as Parquet: {error}") from error
        return Cells(columns, size, lambda row: f"row {row + 1}")

    return [RawTable(headers, load, identify(headers), size=size)]


def _from_arrow(column: Column) -> Column:
    kind = column.type
    if pa.types.is_duration(kind):
        return _from_arrow(column.cast(pa.int64())) / _TICKS_PER_SECOND[kind.unit]
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp("us"), safe=False)
    return pc.fill_null(column.cast(pa.string()), "")


def neware_tables(path: Path, suffix: str) -> list[RawTable]:
    import NewareNDA

    with tempfile.TemporaryDirectory() as folder, quiet("newarenda"):
        if path.suffix != suffix:  # the library goes by the suffix
            path = Path(shutil.copyfile(path, Path(folder) / f"log{suffix}"))
        frame = NewareNDA.read(str(path), software_cycle_number=False, log_level="CRITICAL")
    # Time counts from the step's start in some versions, and from the test's in others.
    names = {"Time": "Time (s)", "Voltage": "Voltage (V)"}
    arrays = [(names.get(name, name), frame[name]) for name in frame if name != "Timestamp"]
    return [array_table(arrays, NEWARE)]
