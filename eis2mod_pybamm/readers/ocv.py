"""The file of an [[ocv]] entry: a slow cycle, or a finished table of OCV over SoC."""

from pathlib import Path

import pandas as pd

from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.logs import log_in_tables
from eis2mod_pybamm.readers.ocv_tables.curves import OcvCurve
from eis2mod_pybamm.readers.ocv_tables.finding import curves_in_tables, is_series, states_ocv
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError
from eis2mod_pybamm.readers.refusals import why_unread
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_spectra


def ocv_in_file(path: Path, options: ReadOptions, name: str) -> list[OcvCurve] | pd.DataFrame:
    tables = open_tables(path, options, name)
    roles = [assign_roles(table.headers, options.columns) for table in tables]
    if any(is_series(table, options) for table in tables) and not states_ocv(options):
        return log_in_tables(tables, options, name)
    if curves := curves_in_tables(tables, options, name, expected=True):
        return curves
    if any(map(holds_spectra, roles)):
        raise WrongContentError(f"{name} holds impedance spectra, not a slow cycle or OCV table.")
    raise why_unread(tables, options, name, ("a log", "an OCV table"))
