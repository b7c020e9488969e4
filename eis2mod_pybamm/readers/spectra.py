"""Impedance spectra from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.formats.vendors import ARBIN, DIGATRON
from eis2mod_pybamm.readers.impedance.conditions import (
    CONDITION_ROLES,
    Conditions,
    describe_from_log,
    steps_of,
)
from eis2mod_pybamm.readers.impedance.sweeps import Rows, split_sweeps, unround
from eis2mod_pybamm.readers.impedance.unnamed import guess_columns
from eis2mod_pybamm.readers.impedance.values import (
    Triple,
    find_triples,
    read_impedance,
    whole_cell_columns,
)
from eis2mod_pybamm.readers.limits import (
    MAX_POINTS_PER_FILE,
    MAX_POINTS_PER_SPECTRUM,
    MAX_SPECTRA_PER_FILE,
)
from eis2mod_pybamm.readers.ocv_tables.finding import refuse_ocv_table
from eis2mod_pybamm.readers.options import Decimal, ReadOptions, Sign, WrongContentError
from eis2mod_pybamm.readers.tables.columns import Columns, missing_column
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_series, holds_spectra
from eis2mod_pybamm.readers.tables.table import RawTable, join_sheets
from eis2mod_pybamm.readers.tables.vocabulary import IMPEDANCE_PARTS


def read_spectra(
    path: PathLike,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    capacitive_sign: Sign | None = None,
    discharge_sign: Sign | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> list[Spectrum]:
    """Read every impedance spectrum in a file.

    The keywords describe the file. What is left out is guessed, so they are only needed where a
    note or an error asks for one.

    Parameters
    ----------
    path
        A potentiostat's own file or export, or a plain table.
    columns
        For a role, the column's header or its number from 1, as in
        `{"frequency": 1, "real": "Zre"}`.
    units
        For a quantity, its unit in the file, as in `{"impedance": "mOhm"}`. A factor may lead it,
        as in "0.5 ohm".
    capacitive_sign
        The sign that the file gives a capacitive imaginary part or phase: "positive" or "negative".
    discharge_sign
        The sign in which the file's charge counter moves on discharge: "positive" or "negative".
    sheet
        A workbook's sheet, a MATLAB variable, or one of a file's tests.
    encoding
        That of a text file, such as "cp1251".
    decimal
        The decimal mark: "." or ",".

    Returns
    -------
    list of Spectrum
        In the file's order. Each has the temperature, rest voltage, charge count and SoC that the
        file gives it, and its `notes` list each guess and dropped row.
    """
    options = ReadOptions(
        columns or {}, units or {}, discharge_sign, capacitive_sign, sheet, encoding, decimal
    )
    tables = open_tables(as_path(path), options, str(path))
    return spectra_in_tables(tables, options, str(path), Path(path).name)


def spectra_in_file(path: Path, options: ReadOptions, name: str) -> list[Spectrum]:
    return spectra_in_tables(open_tables(path, options, name), options, name, name)


def spectra_in_tables(
    tables: Sequence[RawTable], options: ReadOptions, name: str, source: str
) -> list[Spectrum]:
    """At least one spectrum. `name` starts each message, and `source` each spectrum's name."""
    read: list[tuple[Columns, list[Spectrum]]] = []
    for table in tables:
        guess = guess_columns(table, options, name)
        columns = Columns(table, guess[0] if guess else options, name)
        if guess:
            columns.note(guess[1])
        if holds_spectra(columns.roles):
            read.append((columns, _read_table(columns, tables)))
    if not read:
        refuse_ocv_table(tables, name, "impedance spectra")
        raise _no_spectrum(tables, options, name)
    labels = [_temperature_label(columns) if len(read) > 1 else None for columns, _ in read]
    found: list[tuple[str, Spectrum]] = []
    for (columns, spectra), label in zip(read, labels, strict=True):
        if label == 0 and any(labels) and None not in labels:
            # Beside sheets at 25 and 45 throughout, zero is a label and no dead sensor.
            named = {**columns.options.columns}
            named["temperature"] = columns.table.headers[columns.index("temperature")].text
            again = Columns(columns.table, replace(columns.options, columns=named), name)
            spectra = _read_table(again, tables)
        found += [(columns.table.sheet, each) for each in spectra]
    if not found:
        cause = _empty_part(read[0][0])
        raise WrongContentError(
            f"{name} has the columns of a spectrum but no measured point{cause}."
        )
    return _named(_without_copies(found), source)


def _temperature_label(columns: Columns) -> float | None:
    """The one value in a table's temperature column, if it has no other."""
    if "temperature" not in columns:
        return None
    values = columns.parsed(columns.index("temperature")).values
    levels = np.unique(values[np.isfinite(values)])
    return float(levels[0]) if levels.size == 1 and abs(levels[0]) < 100 else None


def _empty_part(columns: Columns) -> str:
    for role in ("frequency", *IMPEDANCE_PARTS) if columns.cells.count else ():
        if role in columns and not np.isfinite(columns.parsed(columns.index(role)).values).any():
            return f": {columns.table.label(columns.index(role))} is empty. Export it again"
    return ""


def _no_spectrum(tables: Sequence[RawTable], options: ReadOptions, name: str) -> Eis2modError:
    def known(table: RawTable) -> set[str]:
        return assign_roles(table.headers, options.columns).keys() & {"frequency", *IMPEDANCE_PARTS}

    nearest = max(tables, key=lambda table: len(known(table)))
    roles = known(nearest)
    if len(roles) < 2 and not options.columns and holds_series(assign_roles(nearest.headers, {})):
        return WrongContentError(f"{name} holds a time series, not impedance spectra.")
    polar = len(roles & {"modulus", "phase"}) > len(roles & {"real", "imaginary"})
    needed = ("frequency", *(IMPEDANCE_PARTS[2:] if polar else IMPEDANCE_PARTS[:2]))
    lacking = next(role for role in needed if role not in roles)
    return missing_column(nearest, name, lacking, "a spectrum", options)


def _read_table(columns: Columns, tables: Sequence[RawTable]) -> list[Spectrum]:
    is_stated = columns.options.columns.keys() & set(IMPEDANCE_PARTS)
    cell_columns = {} if is_stated else whole_cell_columns(columns)
    triples = _load(columns, list(cell_columns.values()))
    for each in triples:  # before the conditions are read, of which a total is no part
        columns.skip_summaries([each.frequency, each.first, each.second], len(triples) == 1)
    of_cell = "wece" in columns.table.headers[triples[0].first].key
    conditions = Conditions(columns, whole_cell=of_cell)
    if any(columns.parsed(index).values.any() for index in cell_columns.values()):
        _note_three_electrodes(columns, cell_columns)
    read = [
        each
        for triple in triples
        for each in _read_triple(columns, triple, conditions, len(triples) > 1)
    ]
    spectra = [replace(each, notes=(*columns.notes, *each.notes)) for each, _ in read]
    logs = [
        each
        for each in tables
        if each.vendor is ARBIN and holds_series(assign_roles(each.headers, {}))
    ]
    if read and logs and "sweep" in columns and "step" in columns and conditions.voltage is None:
        longest = max(logs, key=lambda table: table.size)
        log = join_sheets([each for each in logs if each.headers == longest.headers])
        steps = steps_of(columns, np.array([rows[0] for _, rows in read]))
        return describe_from_log(
            spectra, steps, Columns(replace(log, used={}), ReadOptions(), columns.name)
        )
    return spectra


def _load(columns: Columns, more: Sequence[int]) -> list[Triple]:
    """Load the spectra's columns, and those of their conditions that are named clearly."""
    stated = columns.options.columns.keys()
    roles = {"frequency", *stated & set(IMPEDANCE_PARTS)}
    roles |= {
        role for role in CONDITION_ROLES if role not in columns or not columns.is_ambiguous(role)
    }
    triples, loaded = find_triples(columns), None
    roles |= set(triples[0].pair)
    if any(columns.table.headers[columns.index(role)].guess for role in triples[0].pair):
        roles |= set(IMPEDANCE_PARTS)
    while triples != loaded:  # the values may refute a guess
        parts = [index for each in triples for index in (each.frequency, each.first, each.second)]
        columns.load(roles, [*parts, *more])
        triples, loaded = find_triples(columns), triples
    return triples


def _note_three_electrodes(columns: Columns, indices: Mapping[str, int]) -> None:
    cell_columns = {role: columns.table.headers[index].text for role, index in indices.items()}
    keys = ", ".join(f'{role} = "{header}"' for role, header in cell_columns.items())
    columns.table.suggested_columns.update(cell_columns)
    columns.note(
        Note(
            "With three electrodes, this is the working electrode's impedance and voltage.",
            f"For the whole cell: columns = {{ {keys} }}, or the same with --column.",
            warning=True,
        )
    )


def _read_triple(
    columns: Columns, triple: Triple, conditions: Conditions, side_by_side: bool
) -> list[tuple[Spectrum, Rows]]:
    needed = [triple.frequency, triple.first, triple.second]
    raw, first, second = (columns.parsed(index).values for index in needed)
    # Time rows between the sweeps have a frequency of zero, and a range not yet found zero ohm.
    measured = (raw != 0) & ~((first == 0) & (second == 0))
    if side_by_side:
        measured &= np.isfinite(first) | np.isfinite(second)
    rows = np.flatnonzero(columns.complete_rows(needed, among=measured))
    if not rows.size:
        return []
    _refuse_above(columns, rows.size, MAX_POINTS_PER_FILE, "points of impedance")
    frequency = np.array(columns.values("frequency", triple.frequency))
    if (negative := frequency[rows] < 0).any():
        problem = "is no frequency, which must be above zero. Give it in Hz, not as a logarithm"
        raise columns.error_at(int(rows[negative.argmax()]), triple.frequency, problem)
    if empty := int(np.count_nonzero((raw > 0) & (first == 0) & (second == 0))):
        columns.note(Note(f"Dropped {empty:,} of the rows for an impedance of exactly zero."))
    after_time_row = np.r_[False, raw[:-1] == 0][rows]
    groups = split_sweeps(frequency[rows], after_time_row, conditions.labels(rows))
    sweeps = [rows[group] for group in groups]
    _refuse_above(columns, len(sweeps), MAX_SPECTRA_PER_FILE, "spectra")
    _refuse_above(columns, max(map(len, sweeps)), MAX_POINTS_PER_SPECTRUM, "points in one spectrum")
    for sweep in sweeps if columns.table.vendor is DIGATRON else ():
        if (exact := unround(frequency[sweep])) is not None:
            frequency[sweep] = exact
            columns.note(Note("Rounded low frequencies were restored from the sweep's spacing."))
    impedance = read_impedance(columns, triple, frequency, sweeps)
    read = []
    for sweep in sweeps:
        before = int(sweep[0]) - 1 if sweep[0] and raw[sweep[0] - 1] == 0 else None
        spectrum = Spectrum(frequency[sweep], impedance[sweep], source=columns.name)
        read.append((conditions.describe(spectrum, sweep, before), sweep))
    return read


def _refuse_above(columns: Columns, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Eis2modError(
            f"{columns.name} has {count:,} {what}; the limit is {limit:,}. Split it or thin it out."
        )


def _without_copies(found: list[tuple[str, Spectrum]]) -> list[tuple[str, Spectrum]]:
    """Workbooks often show one spectrum on several sheets, as Nyquist and as Bode data."""
    kept: list[tuple[str, Spectrum]] = []
    for sheet, spectrum in found:
        original = (
            next(
                (
                    index
                    for index, (other, each) in enumerate(kept)
                    if other != sheet and _same(each, spectrum)
                ),
                None,
            )
            if sheet != found[0][0] and len(found) < 1000
            else None
        )
        if original is None:
            kept.append((sheet, spectrum))
        else:
            other, each = kept[original]
            note = Note(f"Sheet '{sheet}' repeats a spectrum of sheet '{other}', and was left out.")
            kept[original] = other, replace(each, notes=(*each.notes, note))
    return kept


def _same(one: Spectrum, other: Spectrum) -> bool:
    return (
        one.frequency_hz.size == other.frequency_hz.size
        and np.allclose(one.frequency_hz, other.frequency_hz, rtol=1e-6, atol=0)
        and np.allclose(one.impedance_ohm, other.impedance_ohm, rtol=1e-6, atol=0)
    )


def _named(found: list[tuple[str, Spectrum]], source: str) -> list[Spectrum]:
    several_sheets = len({sheet for sheet, _ in found}) > 1
    named = []
    for count, (sheet, spectrum) in enumerate(found, 1):
        number = f" #{count}" if len(found) > 1 else ""
        named.append(
            replace(spectrum, source=f"{source}{number}{f' ({sheet})' if several_sheets else ''}")
        )
    return named
