"""Tables that we write: CSV, Parquet and the Battery Data Format."""

from pathlib import Path

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, atomic_path
from eis2mod_pybamm.readers.tables.sensors import TRUE_ZERO

_FORMULA_STARTS = ("=", "+", "-", "@")
_BDF_REQUIRED = {"time_s": "Test Time / s", "voltage_v": "Voltage / V", "current_a": "Current / A"}
_BDF_OPTIONAL = {
    "temperature_c": "Surface Temperature / degC",
    "core_temperature_c": "Core Temperature / degC",
    "ambient_c": "Ambient Temperature / degC",
}


def write_table(frame: pd.DataFrame, path: PathLike) -> Path:
    """Write Parquet if the name ends in .parquet, and CSV otherwise, without the index.

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods", ".mat", ".json"):
        raise Eis2modError(f"Cannot write {target}: end the name in .csv or .parquet.")
    plain = frame.copy(deep=False)
    plain.attrs = {}  # Parquet would store them as JSON, which notes are not
    with atomic_path(target) as scratch:
        if suffix in (".parquet", ".pq"):
            plain.to_parquet(scratch, index=False)
        else:
            for position, dtype in enumerate(plain.dtypes):
                if not pd.api.types.is_numeric_dtype(dtype):
                    plain.isetitem(position, plain.iloc[:, position].astype(object).map(_as_text))
            plain.columns = [_as_text(name) for name in plain.columns]
            plain.to_csv(scratch, index=False, lineterminator="\n", errors="backslashreplace")
    return target


def write_bdf(frame: pd.DataFrame, path: PathLike) -> Path:
    """Write a log or a simulation in the Battery Data Format, with charge positive."""
    if missing := [name for name in _BDF_REQUIRED if name not in frame]:
        raise Eis2modError(f"The Battery Data Format needs the column {missing[0]}.")
    surface = frame.get("surface_temperature_c")
    if surface is not None and not surface.equals(frame["temperature_c"]):
        # A simulation's temperature_c is the core's, but a log's is the surface's.
        frame = frame.assign(core_temperature_c=frame["temperature_c"], temperature_c=surface)
    labels = _BDF_REQUIRED | {key: label for key, label in _BDF_OPTIONAL.items() if key in frame}
    table = frame[list(labels)].assign(current_a=0.0 - frame["current_a"])
    return write_table(with_zero_marked(table).rename(columns=labels), path)


def with_zero_marked(log: pd.DataFrame) -> pd.DataFrame:
    """Unmarked, a temperature that is exactly zero would be read as a dead sensor."""
    has_zero = (log[[name for name in _BDF_OPTIONAL if name in log]] == 0).to_numpy().any()
    return log.assign(**{TRUE_ZERO: 1}) if has_zero else log


def _as_text(value: object) -> object:
    if isinstance(value, Path):
        value = str(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet set to semicolons starts a new cell there, whatever our own quoting says.
    for separator in ";\t\r\n":
        first, *rest = value.split(separator)
        value = separator.join([first, *map(_defuse, rest)])
    return _defuse(value)


def _defuse(text: str) -> str:
    return f"'{text}" if text.lstrip(' \t\r\n"').startswith(_FORMULA_STARTS) else text
