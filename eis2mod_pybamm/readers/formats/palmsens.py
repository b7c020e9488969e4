"""PalmSens' .pssession: JSON with a set of arrays for each measurement."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.vendors import PALMSENS
from eis2mod_pybamm.readers.options import WrongContentError
from eis2mod_pybamm.readers.tables.table import RawTable, array_table

_Json = Mapping[str, Any]

# By an array's type. 33 is the potential as measured during a sweep, and 1 as it was set.
_SPECTRUM = {5: "Frequency (Hz)", 7: "Re(Z) (ohm)", 8: "-Im(Z) (ohm)"}
_DURING_SWEEP = {33: "Voltage (V)", 1: "Voltage (V)", 2: "Current (A)"}
_LOG = {0: "Time (s)", 1: "Voltage (V)", 2: "Current (A)"}
# A unit's symbol is that of the base unit; only the name of its type has the prefix.
_PREFIXES = {"Pico": 1e-12, "Nano": 1e-9, "Micro": 1e-6, "Milli": 1e-3, "Kilo": 1e3, "Mega": 1e6}
_SECONDS = {"min": 60.0, "h": 3600.0}
# Their time runs, but they scan the potential, and some keep the difference of two currents.
_VOLTAMMETRY = {"cv", "fcv", "lsv", "dpv", "swv", "npv", "acv"}


def is_palmsens(start: str) -> bool:
    return "{" in start[:200] and bool(re.search(r'(?i)":\s*"(PalmSens\.|#PSTrace)', start))


def palmsens_tables(text: str, name: str) -> list[RawTable]:
    try:
        # Older versions write the keys in lower case, and all write a mark after the JSON.
        decoder = json.JSONDecoder(object_hook=_with_lower_keys, strict=False)
        session = decoder.raw_decode(text, text.index("{"))[0]
    except json.JSONDecodeError as error:
        raise Eis2modError(
            f"{name}, line {error.lineno}, character {error.colno:,}: the PalmSens session is cut "
            "off or damaged. Save it again in PSTrace."
        ) from error
    tables, skipped = [], []
    for count, measurement in enumerate(session.get("measurements") or (), 1):
        label = f"measurement {count}"
        found = list(_tables(measurement, f"{name}, {label}"))
        tables += [replace(table, sheet=label) for table in found]
        if not found:
            skipped.append(f"'{measurement.get('title') or label}' ({_method(measurement)})")
    listed = ", ".join(skipped[:5]) + (", ..." if len(skipped) > 5 else "")
    if not tables:
        raise WrongContentError(
            f"{name} is a PalmSens session with {listed or 'no measurement'}. It holds neither "
            "a spectrum nor a log of time, current and voltage."
        )
    notes = [Note(f"Left out what is no spectrum and no log: {listed}.")] if skipped else []
    if any(len(each.get("eisdatalist") or ()) > 1 for each in session["measurements"]):
        message = "The spectra are those of several channels, which may be several cells."
        notes.append(Note(message, "To use one cell, export its channel alone."))
    return [
        replace(table, notes=tuple(notes), sheet=table.sheet if len(tables) > 1 else "")
        for table in tables
    ]


def _with_lower_keys(fields: dict[str, Any]) -> _Json:
    return {key.lower(): value for key, value in fields.items()}


def _method(measurement: _Json) -> str:
    found = re.search(r"METHOD_ID=(\w+)", measurement.get("method") or "")
    return found[1].lower() if found else "unknown method"


def _tables(measurement: _Json, place: str) -> Iterator[RawTable]:
    own = _arrays(measurement)
    # The plots repeat a measurement's own arrays, but a multiplexer has one for each channel. One
    # that scans the time or the potential keeps its sweeps as subscans.
    channels = measurement.get("eisdatalist") or ()
    plots = [_arrays(scan) for each in channels for scan in each.get("subscans") or [each]]
    if plots or 5 in own:
        for arrays in plots if len(plots) > 1 or 5 not in own else [own]:
            yield from _spectra(arrays, place)
    elif _LOG.keys() <= own.keys() and _method(measurement) not in _VOLTAMMETRY:
        yield from _logs(own, place)


def _arrays(owner: _Json) -> dict[int, list[Floats]]:
    """By their type. Each scan or channel has its own."""
    arrays: dict[int, list[Floats]] = {}
    for array in (owner.get("dataset") or {}).get("values") or ():
        kind = int(array["arraytype"])
        if kind in _SPECTRUM | _DURING_SWEEP | _LOG and array.get("datavalues"):
            values = np.array([point.get("v") for point in array["datavalues"]], float)
            arrays.setdefault(kind, []).append(values * _scale(array.get("unit") or {}))
    return arrays


def _scale(unit: _Json) -> float:
    kind = unit.get("type", "").rpartition(".")[2]
    scale = next((size for prefix, size in _PREFIXES.items() if kind.startswith(prefix)), 1.0)
    sign = -1 if unit.get("q") == "Z''" else 1  # it is -Z'' as a rule
    return sign * scale * _SECONDS.get(unit.get("s", ""), 1.0)


def _spectra(arrays: Mapping[int, Sequence[Floats]], place: str) -> Iterator[RawTable]:
    if 5 not in arrays:
        return
    for count, columns in enumerate(_scans(arrays, _SPECTRUM, place)):
        size = len(columns["Frequency (Hz)"])
        for kind, label in _DURING_SWEEP.items():
            for values in arrays.get(kind, ())[count : count + 1]:
                if values.size == size:
                    columns.setdefault(label, values)
        yield array_table(list(columns.items()), PALMSENS)


def _logs(arrays: Mapping[int, Sequence[Floats]], place: str) -> Iterator[RawTable]:
    scans = list(_scans(arrays, _LOG, place))
    if len(scans) > 1:
        raise Eis2modError(
            f"{place} has {len(scans)} curves of the current or the potential. Export the one "
            "that you need as CSV or xlsx."
        )
    yield array_table(list(scans[0].items()), PALMSENS)


def _scans(
    arrays: Mapping[int, Sequence[Floats]], labels: Mapping[int, str], place: str
) -> Iterator[dict[str, Floats]]:
    """The columns of each scan. Scans may share an array."""
    lists = [arrays.get(kind, ()) for kind in labels]
    count = max(map(len, lists))
    for scan in range(count):
        columns = [each[scan % len(each)] for each in lists if len(each) in (1, count)]
        if len(columns) < len(labels) or len({values.size for values in columns}) > 1:
            raise Eis2modError(
                f"{place} is incomplete: {', '.join(labels.values())} differ in length. Save the "
                "session again in PSTrace, or export it as CSV."
            )
        yield dict(zip(labels.values(), columns, strict=True))
