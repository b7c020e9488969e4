"""The file of an [[ocv]] entry: a slow cycle, or a finished table of OCV over SoC."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.logs import log_in_tables
from eis2mod_pybamm.readers.ocv_tables.curves import OcvCurve
from eis2mod_pybamm.readers.ocv_tables.finding import curves_in_tables, is_series, states_ocv
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError
from eis2mod_pybamm.readers.refusals import why_unread
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_spectra
from eis2mod_pybamm.readers.temperatures import MAX_GAP_K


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


def placed_curves(
    curves: Sequence[OcvCurve], stated: Sequence[float] | None, name: str
) -> tuple[dict[float, OcvCurve], list[Note]]:
    """By temperature. A `stated` one places a single curve, and picks from several."""
    own = {each.temperature_c: each for each in curves if each.temperature_c is not None}
    listed = ", ".join(f"{celsius:g}" for celsius in own)
    if stated is None:
        if not own:
            raise Eis2modError(f"{name} holds no temperature. Add temperature_c.")
        advice = "temperature_c picks from them." if curves[1:] else "temperature_c overrides it."
        return own, [Note(f"The table gives the OCV at {listed} °C.", advice)]
    if len(curves) == 1:
        if len(stated) > 1:
            raise Eis2modError(f"{name} holds one curve, so temperature_c must be one number.")
        differs = any(abs(celsius - stated[0]) > MAX_GAP_K for celsius in own)
        message = f"The table says {listed} °C, but is placed at the stated {stated[0]:g} °C."
        return {stated[0]: curves[0]}, [Note(message, warning=True)] if differs else []
    picked = {celsius: min(own, key=lambda each: abs(each - celsius)) for celsius in stated}
    for celsius, nearest in picked.items():
        if abs(nearest - celsius) > MAX_GAP_K:
            raise Eis2modError(
                f"{name} gives the OCV at {listed} °C, but not at {celsius:g} °C. Remove "
                "temperature_c to use them all, or state some of these."
            )
    left = ", ".join(f"{each:g}" for each in own if each not in picked.values())
    note = Note(f"The table's OCV at {left} °C is not used.", "Remove temperature_c to use it.")
    return {celsius: own[nearest] for celsius, nearest in picked.items()}, [note] if left else []
