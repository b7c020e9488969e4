"""A table's complex impedance: from either pair of columns, with capacitive negative."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.impedance.gain_phase import agreement, misfit
from eis2mod_pybamm.readers.impedance.sweeps import Rows
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.headers import Header, roles_of

_CARTESIAN, _POLAR = ("real", "imaginary"), ("modulus", "phase")
_CLEAR_AGREEMENT = 0.3
_MOST_SWEEPS_JUDGED = 50


@dataclass(frozen=True)
class Triple:
    """The columns of the frequency and of the two parts, whose roles are `pair`."""

    frequency: int
    first: int
    second: int
    pair: tuple[str, str]


def find_triples(columns: Columns) -> list[Triple]:
    """One triple, or several where spectra stand side by side under the same headers."""
    headers, stated = columns.table.headers, columns.options.columns.keys()

    def rank(pair: tuple[str, str]) -> tuple[int, bool, bool]:
        # A bare R or X may be anything, so a modulus and phase beside them go first.
        vague = any(headers[columns.index(role)].core in ("r", "x", "rs") for role in pair)
        return -len(stated & set(pair)), any(map(columns.is_ambiguous, pair)), vague

    pairs = [each for each in (_CARTESIAN, _POLAR) if all(role in columns for role in each)]
    # With no pair left, the error comes from the one whose values refuted a part of it.
    pair = min(pairs or [_CARTESIAN if columns.roles.keys() & _CARTESIAN else _POLAR], key=rank)

    def alike(role: str) -> list[int]:
        if role in stated:
            return columns.roles[role]
        first = _kind(headers[columns.index(role)])
        return sorted(
            index
            for index in columns.roles[role]
            if _kind(headers[index]) == first and roles_of(headers[index])[role] < 300
        )

    frequencies, firsts, seconds = (alike(role) for role in ("frequency", *pair))
    if len(firsts) != len(seconds) or len(firsts) < 2 or columns.table.vendor.instrument:
        first, second = (columns.index(role) for role in pair)
        return [Triple(columns.index("frequency"), first, second, pair)]
    if len(frequencies) != len(firsts):
        frequencies = [columns.index("frequency")] * len(firsts)
    return [Triple(f, a, b, pair) for f, a, b in zip(frequencies, firsts, seconds, strict=True)]


def _kind(header: Header) -> tuple[str, int]:
    """What the columns of spectra side by side share. A fit beside a measurement differs."""
    return header.core.rstrip("0123456789"), header.guess.rank if header.guess else 0


def read_impedance(
    columns: Columns, triple: Triple, frequency: Floats, sweeps: Sequence[Rows]
) -> Complexes:
    """The impedance of every row, in ohm."""
    judged = sweeps[:_MOST_SWEEPS_JUDGED]
    first = columns.values(triple.pair[0], triple.first)
    if triple.pair == _CARTESIAN:
        impedance = first + 1j * columns.values("imaginary", triple.second)
    else:
        unit = _phase_unit(columns, triple, frequency, first, judged[0])
        impedance = first * np.exp(1j * columns.values("phase", triple.second, unit))
    negated = columns.table.headers[triple.second].negated
    part = "phase" if triple.pair == _POLAR else "imaginary part"
    score = float(np.median([agreement(frequency[rows], impedance[rows]) for rows in judged]))
    if stated := columns.options.capacitive_sign:
        turn = (stated == "positive") != negated
        if (-score if turn else score) < -_CLEAR_AGREEMENT:
            message = f"The {part} has the stated sign, but the modulus speaks for the other."
            columns.note(Note(message, "Check capacitive_sign.", warning=True))
        return np.conj(impedance) if turn else impedance
    contradicted = score < -_CLEAR_AGREEMENT
    turn = contradicted and not columns.table.vendor.instrument
    taken, other = ("positive", "negative") if turn != negated else ("negative", "positive")
    advice = f"If not: {setting('capacitive_sign', other)}."
    if contradicted:
        how = (
            "the modulus shows"
            if turn
            else "the format has it, but the modulus speaks against that"
        )
        message = f"A capacitive {part} is taken to be {taken} in the file, as {how}."
        columns.note(Note(message, advice, warning=columns.table.has_header))
    elif not columns.table.has_header:
        columns.note(Note(f"A capacitive {part} is taken to be {taken} in the file.", advice))
    return np.conj(impedance) if turn else impedance


def _phase_unit(
    columns: Columns, triple: Triple, frequency: Floats, modulus: Floats, rows: Rows
) -> str:
    """The unit to assume if none is written."""
    phase = columns.parsed(triple.second).values[rows]
    if np.abs(phase).max() > np.pi:
        return "deg"
    as_degrees, as_radians = (
        misfit(frequency[rows], np.asarray(modulus[rows] * np.exp(1j * angle), complex))
        for angle in (np.radians(phase), phase)
    )
    return "rad" if as_radians < as_degrees else "deg"


def whole_cell_columns(columns: Columns) -> dict[str, int]:
    """With three electrodes BioLogic's Z is the working electrode's; these are the cell's."""
    index = {header.key: count for count, header in enumerate(columns.table.headers)}
    if {"rezwece", "imzwece"} <= index.keys():
        return {"real": index["rezwece"], "imaginary": index["imzwece"]}
    if {"|zwece|", "phasezwece"} <= index.keys():
        return {"modulus": index["|zwece|"], "phase": index["phasezwece"]}
    return {}
