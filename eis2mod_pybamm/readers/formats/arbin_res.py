"""Arbin's .res: an Access database with the rows of one test or more, in any order."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.formats.libraries import quiet
from eis2mod_pybamm.readers.formats.vendors import ARBIN
from eis2mod_pybamm.readers.options import WrongContentError
from eis2mod_pybamm.readers.tables.table import Column, RawTable, array_table

_ROWS = "Channel_Normal_Table"
_TEMPERATURE = 1  # the Data_Type of an auxiliary input; 0 is a voltage


def res_tables(path: Path, name: str) -> list[RawTable]:
    from access_parser import AccessParser

    with quiet("access_parser"):
        database = AccessParser(str(path))
        if _ROWS not in database.catalog:
            raise WrongContentError(
                f"{name} is an Access database, but no Arbin .res file: it has no {_ROWS}. "
                "Export the table as CSV or xlsx."
            )
        rows, inputs, sensors = (
            _frame(database, table, name)
            for table in (_ROWS, "Auxiliary_Table", "Aux_Global_Data_Table")
        )
    if rows.empty:
        raise WrongContentError(f"{name} is an Arbin .res file without a measured row.")
    tables = []
    for test, own in rows.groupby("Test_ID"):
        own = own.sort_values("Data_Point", kind="stable")
        arrays = [(label, own[label]) for label in own.select_dtypes("number")]
        arrays += _temperatures(own["Data_Point"], test, inputs, sensors)
        tables.append(array_table(arrays, ARBIN, f"test {test}"))
    return tables if len(tables) > 1 else [replace(tables[0], sheet="")]


def _frame(database: Any, table: str, name: str) -> pd.DataFrame:
    """The library skips what it cannot read, so the rows are counted against the table's head."""
    if table not in database.catalog:
        return pd.DataFrame()
    stored = database.get_table(table)
    columns = {label: list(values) for label, values in stored.parse().items()}
    counts = {len(values) for values in columns.values()} or {0}
    expected = stored.table_header.number_of_rows
    if len(counts) > 1 or min(counts) < expected:
        raise Eis2modError(
            f"{name} is an Arbin .res file that is cut off or damaged: {min(counts):,} of the "
            f"{expected:,} rows of its {table} can be read. Copy it again, or export it as xlsx."
        )
    return pd.DataFrame(columns)


def _temperatures(
    points: pd.Series, test: int, inputs: pd.DataFrame, sensors: pd.DataFrame
) -> Iterator[tuple[str, Column]]:
    if inputs.empty:
        return
    own = inputs[(inputs["Test_ID"] == test) & (inputs["Data_Type"] == _TEMPERATURE)]
    units = {
        sensor["Auxiliary_Index"]: sensor["Unit"]
        for sensor in sensors.to_dict("records")
        if sensor["Data_Type"] == _TEMPERATURE and isinstance(sensor["Unit"], str)
    }
    for index, readings in own.groupby("Auxiliary_Index"):
        by_point = readings.drop_duplicates("Data_Point").set_index("Data_Point")["X"]
        label = f"Aux_Temperature_{index + 1} ({units.get(index) or 'C'})"
        yield label, by_point.reindex(points).to_numpy(np.float64)
