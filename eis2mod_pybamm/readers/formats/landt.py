"""Landt's (LAND, LANHE) exports: its own names for columns and for the state of a step."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import pyarrow.compute as pc

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.formats.nesting import is_summary_header
from eis2mod_pybamm.readers.formats.vendors import LANDT
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.tables.headers import Header, assign_roles, holds_series
from eis2mod_pybamm.readers.tables.table import Cells, RawTable, header_meaning, only_columns

_MEANINGS = {
    r"AuxTemp\w*(/dC\.?)?|辅助温度(/.*)?": "Temperature (C)",
    r"temperature_(\d)_C": r"Temperature\1 (C)",
    r"Step[- ]?Stat(e|us)|工步状态|工作模式": "State",
    r"Step ?No\.?|工步序号": "Step",
    r"(?:工步|步骤)时间(.*)": r"Step Time\1",
    r"SysTime|系统时间|date_time_iso_string": "Date Time",
    r"SOC\|DOD.*": "",  # the share of the step's own charge
}
# As in D_CC, C_CV, CCD and RateD.
_STATES = {
    r"^\s*(D_\w+|(C[CVPR]|Rate)D)\s*$": "Discharge",
    r"^\s*(C_\w+|(C[CVPR]|CCCV|Rate)C)\s*$": "Charge",
}


def landt_table(table: RawTable, options: ReadOptions) -> RawTable:
    """The table in our own words. One from another source is passed on."""
    if table.vendor is not LANDT:
        return table
    table = _without_summaries(replace(table, headers=[_meaning(each) for each in table.headers]))
    roles = assign_roles(table.headers, {})

    def load(indices: Sequence[int]) -> Cells:
        cells = table.load(indices)
        for index in set(indices) & set(roles.get("mode", ())):
            for pattern, word in _STATES.items():
                cells.columns[index] = pc.replace_substring_regex(
                    cells.columns[index], pattern, word
                )
        return cells

    notes = table.notes
    bare = any(each.text.lower() == "current" and not each.unit for each in table.headers)
    if bare and "current" not in options.units:
        message = "Landt's software exports the current in A, mA or µA, and this file does not say."
        notes += (Note(message, f"Check it: {setting('units', 'mA', 'current')}.", warning=True),)
    return replace(table, load=load, notes=notes)


def _meaning(header: Header) -> Header:
    for pattern, meaning in _MEANINGS.items():
        if found := re.fullmatch(pattern, header.text, re.IGNORECASE):
            return header_meaning(header.text, found.expand(meaning))
    return header


def _without_summaries(table: RawTable) -> RawTable:
    """Cycles and steps may stand beside the records, parted by an empty column."""
    headers = table.headers
    kept: list[int] = []
    for _, indices in groupby(range(len(headers)), lambda index: bool(headers[index].text)):
        group = {index: headers[index] for index in indices}
        is_summary = is_summary_header([header.text for header in group.values()])
        if not is_summary or holds_series(assign_roles(list(group.values()), {})):
            kept += group
    return only_columns(table, kept)
