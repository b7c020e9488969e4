"""A campaign's entries: the keys that each kind takes, and the part of a file that it uses."""

from dataclasses import replace

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.data.gaps import UNLOGGED
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.toml_file import TomlTable

CELL_KEYS = ("name", "nominal_capacity_ah", "voltage_min_v", "voltage_max_v")
PLACEMENTS = ("soc", "discharged_ah", "rest_voltage_v")  # in the order that a build tries them
_SHARED_KEYS = (
    "file", "exclude", "temperature_c", "columns", "units", "discharge_sign", "sheet", "encoding",
    "decimal",
)  # fmt: skip
_SERIES_KEYS = ("date_order", "sample_s", "time_s", "join")
OWN_KEYS = {
    "ocv": ("cell", "capacity_ah", *_SERIES_KEYS),
    "eis": ("cell", *PLACEMENTS, "soc_from", "capacitive_sign", "frequency_hz"),
    "log": ("soc0", *_SERIES_KEYS, "only"),
    "validate": ("soc0", *_SERIES_KEYS, "hysteresis0", "ambient_c", "leads_ohm"),
}

Window = tuple[float, float]


def entries_of(top: TomlTable, kind: str) -> list[TomlTable]:
    entries = top.tables(kind)
    for entry in entries:
        if misplaced := [name for name in CELL_KEYS if name in entry]:
            raise entry.error(
                f"{misplaced[0]} belongs at the top of the file, above every [[...]]."
            )
        if "cell" in entry and kind == "log":
            raise entry.error(
                "cell has no use here, as the fit tells an aged cell by its capacity. Remove it."
            )
        entry.allow((*_SHARED_KEYS, *OWN_KEYS[kind]))
    return entries


def join_of(entry: TomlTable, count: int) -> bool | None:
    """To give each of its `count` files a first SoC is to keep them apart."""
    join, soc0 = entry.boolean("join"), entry.values.get("soc0")
    return False if join is None and isinstance(soc0, list) and len(soc0) == count else join


def first_socs(entry: TomlTable, count: int) -> list[float | None]:
    """The `soc0` of each of the entry's logs."""
    soc0 = entry.numbers("soc0", 0, 1)
    if soc0 and isinstance(entry.values["soc0"], list) and len(soc0) != count:
        raise entry.error(
            f"soc0 lists {len(soc0)} value(s) for {count} file(s). Give one for each "
            "file, or a single number for all. Files that are joined count as one."
        )
    return [soc0[n % len(soc0)] if soc0 else None for n in range(count)]


def rows_within(log: pd.DataFrame, time_s: Window | None, name: str) -> pd.DataFrame:
    if time_s is None:
        return log
    part = log[log["time_s"].between(*time_s)].reset_index(drop=True)
    if part["time_s"].nunique() < 2:
        raise Eis2modError(
            f"{name} runs from {log['time_s'].min():.10g} to {log['time_s'].max():.10g} s, so "
            f"time_s = [{time_s[0]:.10g}, {time_s[1]:.10g}] leaves {len(part)} of its rows. Give "
            "a range in seconds that holds at least two."
        )
    if UNLOGGED in part:
        part.loc[0, UNLOGGED] = 0.0  # that gap lies before the part
    return part


def points_within(spectrum: Spectrum, frequency_hz: Window | None) -> Spectrum:
    if frequency_hz is None:
        return spectrum
    (low, high), hertz = frequency_hz, spectrum.frequency_hz
    kept = (low <= hertz) & (hertz <= high)
    if kept.sum() < 2:
        raise Eis2modError(
            f"{spectrum.source} runs from {hertz.min():g} to {hertz.max():g} Hz, so frequency_hz "
            f"= [{low:g}, {high:g}] leaves {kept.sum()} of its points. Widen the range, or "
            "exclude the file."
        )
    return replace(spectrum, frequency_hz=hertz[kept], impedance_ohm=spectrum.impedance_ohm[kept])
