"""The OCV tables among a file's tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.labels.reading import Label, temperatures_of
from eis2mod_pybamm.readers.ocv_tables.curves import OcvCurve, curves_of
from eis2mod_pybamm.readers.ocv_tables.headings import AXES, headings_of, of_kind
from eis2mod_pybamm.readers.ocv_tables.pairs import Pair, pairs_in
from eis2mod_pybamm.readers.ocv_tables.shapes import upright
from eis2mod_pybamm.readers.ocv_tables.values import nonzero, numbers
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_series, holds_spectra
from eis2mod_pybamm.readers.tables.table import RawTable

_STEADY = 0.1  # of the current's size


def states_ocv(options: ReadOptions) -> bool:
    return bool(options.columns.keys() & {"soc", "ocv"})


def is_series(table: RawTable, options: ReadOptions) -> bool:
    """Beside SoC and OCV, a T is the temperature."""
    roles = assign_roles(table.headers, options.columns)
    has_bare_t = "time" in roles and table.headers[roles["time"][0]].text == "T"
    return holds_series(roles) and not (has_bare_t and {"soc", "ocv"} <= roles.keys())


def curves_in_tables(
    tables: Sequence[RawTable], options: ReadOptions, name: str, *, expected: bool = False
) -> list[OcvCurve]:
    """From cold to warm, and none if no table looks like an OCV table.

    Where one is `expected`, any voltage over charge will do.
    """
    sheets: list[tuple[str, list[OcvCurve]]] = []
    for table in tables:
        roles = assign_roles(table.headers, options.columns)
        if holds_spectra(roles) or (is_series(table, options) and not states_ocv(options)):
            continue
        columns = upright(table, options, name)
        try:
            headings = headings_of(columns)
        except WrongContentError:  # a stated column is not on this sheet
            continue
        pairs = pairs_in(columns, headings)
        if pairs and (states_ocv(options) or _is_at_rest(columns, pairs, expected)):
            sheets.append((table.sheet, curves_of(columns, headings, pairs)))
    return _by_sheet(sheets, name) if sheets else []


def refuse_ocv_table(tables: Sequence[RawTable], name: str, wanted: str) -> None:
    """For a file that lacks the columns of what is `wanted`: say so if it is an OCV table."""
    if any(map(_is_ocv_table, tables)):
        raise WrongContentError(
            f"{name} holds an OCV table, not {wanted}. In a campaign, it belongs under [[ocv]]."
        )


def _is_ocv_table(table: RawTable) -> bool:
    roles = assign_roles(table.headers, {})
    is_timed = "date" in roles or ("time" in roles and table.headers[roles["time"][0]].text != "T")
    if is_timed or roles.keys() & {"current", "power", "frequency"}:
        return False
    if not table.has_header and len(table.headers) > 2:
        return False  # the lost header is cause enough, and a long log need not be loaded
    try:
        columns = upright(table, ReadOptions(), "")
        headings = headings_of(columns)
        if of_kind(headings, "ocv") and of_kind(headings, *AXES):
            return True
        pairs = pairs_in(columns, headings)
    except Eis2modError:
        return False
    return bool(pairs) and _is_at_rest(columns, pairs, expected=False)


def _is_at_rest(columns: Columns, pairs: Sequence[Pair], expected: bool) -> bool:
    """A log that lacks its time has a voltage over SoC or charge too."""
    if any(each.voltage.kind == "ocv" for each in pairs):
        return True
    roles = assign_roles(columns.table.headers, columns.options.columns)
    if pairs[0].axis.kind == "charge":
        is_log = roles.keys() & {"time", "date", "current", "power"}
        return not is_log and (expected or pairs[0].celsius is not None)
    if "current" not in roles:
        return True
    sizes = np.abs(nonzero(numbers(columns, roles["current"][0])))
    return not sizes.size or bool(np.ptp(sizes) <= _STEADY * np.max(sizes))


def _by_sheet(sheets: Sequence[tuple[str, list[OcvCurve]]], name: str) -> list[OcvCurve]:
    """A workbook may have a sheet for each temperature."""
    if len(sheets) == 1:
        return sheets[0][1]
    readings = temperatures_of([Label((sheet,), most_c_rate=0.0) for sheet, _ in sheets])
    curves = []
    for (sheet, found), reading in zip(sheets, readings, strict=True):
        notes = [Note("The temperatures come from the names of the sheets.")]
        if reading.ambiguity:
            notes.append(
                Note(f"In the name of sheet '{sheet}', {reading.ambiguity}.", warning=True)
            )
        curves += [
            replace(each, temperature_c=reading.celsius, notes=(*each.notes, *notes))
            if each.temperature_c is None
            else each
            for each in found
        ]
    temperatures = {each.temperature_c for each in curves}
    if None in temperatures or len(temperatures) < len(curves):
        raise Eis2modError(
            f"{name} holds {len(sheets)} OCV tables that no temperature tells apart. Choose one, "
            f"such as {setting('sheet', sheets[0][0])}, or name the sheets as in 25C."
        )
    return sorted(curves, key=lambda each: each.temperature_c or 0.0)
