"""The file of an [[ocv]] entry: a slow cycle, or a finished table of OCV over SoC."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.logs import log_in_tables
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.columns import Columns, missing_column
from eis2mod_pybamm.readers.tables.headers import (
    assign_roles,
    holds_ocv,
    holds_series,
    holds_spectra,
)
from eis2mod_pybamm.readers.tables.table import Table

_SOC_RANGE = (-0.1, 1.1)


@dataclass(frozen=True, eq=False)
class OcvCurve:
    """A table's rows by rising SoC."""

    soc: Floats
    ocv_v: Floats
    notes: tuple[Note, ...]


def ocv_in_file(path: Path, options: ReadOptions, name: str) -> OcvCurve | pd.DataFrame:
    tables = open_tables(path, options, name)
    roles = [assign_roles(table.headers, options.columns) for table in tables]
    stated = options.columns.keys() & {"soc", "ocv"}
    if stated or (not any(map(holds_series, roles)) and any("soc" in each for each in roles)):
        return curve_in_tables(tables, options, name)
    return log_in_tables(tables, options, name)


def curve_in_tables(tables: Sequence[Table], options: ReadOptions, name: str) -> OcvCurve:
    found = [Columns(table, options, name) for table in tables]
    curves = [each for each in found if holds_ocv(each.roles) and not holds_spectra(each.roles)]
    if not curves:
        lacking = "ocv" if "soc" in found[0] else "soc"
        raise missing_column(tables[0], name, lacking, "an OCV table", options)
    if len(curves) > 1:
        choice = setting("sheet", curves[0].table.sheet)
        raise Eis2modError(f"{name} holds {len(curves)} OCV tables. Choose one, such as {choice}.")
    columns = curves[0]
    role = "ocv" if "ocv" in columns or "ocv" in options.columns else "voltage"
    columns.load(("soc", role))
    keep = columns.complete_rows([columns.index("soc"), columns.index(role)])
    soc, voltage = columns.values("soc")[keep], columns.values(role)[keep]
    levels, which = np.unique(soc, return_inverse=True)
    if levels.size < 2:
        raise WrongContentError(
            f"{columns.name} has {levels.size} SoC values; an OCV table needs more."
        )
    if levels[0] < _SOC_RANGE[0] or levels[-1] > _SOC_RANGE[1]:
        raise Eis2modError(
            f"{columns.name}: the SoC runs from {levels[0]:g} to {levels[-1]:g}, not from 0 to 1. "
            f"State its unit: {setting('units', 'percent', 'soc')}."
        )
    if levels.size < soc.size:
        columns.note(Note(f"{soc.size - levels.size:,} rows repeat an SoC, and were averaged."))
    mean = np.bincount(which, voltage) / np.bincount(which)
    if mean[-1] <= mean[0]:
        raise Eis2modError(
            f"{columns.name}: the voltage does not rise with the SoC. If that column is a depth "
            "of discharge, give 1 minus it."
        )
    return OcvCurve(levels, mean, columns.notes)
