"""What the three columns of a spectrum without a header are."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.impedance.gain_phase import misfit
from eis2mod_pybamm.readers.options import ReadOptions, setting
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.table import RawTable

_MOST_MISFIT = 0.25
_USUAL_ORDER_BONUS = 3.0  # another order must fit this many times better


def guess_columns(
    table: RawTable, options: ReadOptions, name: str
) -> tuple[ReadOptions, Note] | None:
    """The options with the columns filled in, if the table is a spectrum in three columns."""
    if table.has_header or len(table.headers) != 3 or options.columns:
        return None
    columns = Columns(table, options, name)
    columns.load((), range(3))
    values = np.array([columns.parsed(index).values for index in range(3)])
    values = values[:, np.isfinite(values).all(axis=0)]
    scores: dict[tuple[int, int, int, bool], float] = {}
    for f, first, second in permutations(range(3)):
        if not _is_sweep(values[f]):
            continue
        penalty = 1.0 if (f, first, second) == (0, 1, 2) else _USUAL_ORDER_BONUS
        fit = misfit(values[f], values[first] + 1j * values[second])
        scores[f, first, second, False] = penalty * fit
        if (values[first] > 0).all() and np.abs(values[second]).max() <= 180:
            angles = (np.radians(values[second]), values[second])
            fit = min(misfit(values[f], values[first] * np.exp(1j * each)) for each in angles)
            scores[f, first, second, True] = 1.5 * penalty * fit
    best = min(scores, key=lambda order: scores[order], default=None)
    if best is None or scores[best] > _MOST_MISFIT * _USUAL_ORDER_BONUS:
        return None
    roles = ("frequency", "modulus", "phase") if best[3] else ("frequency", "real", "imaginary")
    stated = {role: index + 1 for role, index in zip(roles, best[:3], strict=True)}
    order = ", ".join(sorted(stated, key=lambda role: stated[role]))
    note = Note(
        f"With no header, the columns are taken to be {order}.",
        f"If not, give each by number, such as {setting('columns', '1', 'frequency')}.",
        warning=scores[best] > _MOST_MISFIT,
    )
    return replace(options, columns=stated), note


def _is_sweep(values: Floats) -> bool:
    """Frequencies lie about evenly on a logarithmic axis, as times and voltages do not."""
    if values.size < 5 or (values <= 0).any():
        return False
    logs = np.log10(np.unique(values))
    even = np.linspace(logs[0], logs[-1], logs.size)
    return bool(np.ptp(logs) >= 1 and np.abs(logs - even).max() < 0.2 * np.ptp(logs))
