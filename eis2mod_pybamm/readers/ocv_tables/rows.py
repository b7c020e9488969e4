"""The rows of an OCV table by temperature, and by the sweeps that are averaged within one."""

import re
from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.impedance.sweeps import Rows
from eis2mod_pybamm.readers.labels.mentions import RANGE_C, mentions_in
from eis2mod_pybamm.readers.ocv_tables.headings import LEAST_STEP_K, Heading, branch_in, of_kind
from eis2mod_pybamm.readers.ocv_tables.values import converted, numbers
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.temperatures import MAX_GAP_K, MAX_SPAN_K

_LEAST_SWEEP_ROWS = 4  # fewer can run one way by chance
_MOST_SWEEPS = 200
_REPEATS = r"(?i)cell|zelle|sample|run|cycle|rep|test|batch|lot|step|curr|\b(id|no|nr|i)\b"


def by_temperature(
    columns: Columns, headings: Sequence[Heading], soc: Floats, rows: Rows
) -> dict[float | None, Rows]:
    """Under None, if no column gives the temperature."""
    if not rows.size:
        return {None: rows}
    _refuse_titled_blocks(columns, rows)
    for heading in sorted(of_kind(headings, "temperature"), key=lambda each: each.rank):
        if (celsius := _temperatures(columns, heading, soc, rows)) is not None:
            return _groups(columns, celsius, soc, rows)
    return {None: rows}


def _repeats(soc: Floats) -> bool:
    return 3 * np.unique(soc).size <= 2 * soc.size


def _is_sweep(soc: Floats, whole: Floats) -> bool:
    return bool(2 * np.ptp(soc) > np.ptp(whole))


def _refuse_titled_blocks(columns: Columns, rows: Rows) -> None:
    for row in np.setdiff1d(np.arange(rows[0], rows[-1]), rows)[:1000].tolist():
        cells = {index: columns.cell(row, index) for index in columns.cells.columns}
        filled = {index: text for index, text in cells.items() if text not in ("", "nan")}
        first = next(iter(filled), None)
        if first is None or np.isfinite(numbers(columns, first)[row]):
            continue
        if mentions_in(" ".join(filled.values())):
            problem = (
                "starts the table of another temperature. Give the temperature a column of its "
                "own, or save each table as its own file"
            )
            raise columns.error_at(row, first, problem)


def _temperatures(columns: Columns, heading: Heading, soc: Floats, rows: Rows) -> Floats | None:
    """For each of `rows`, unless the column is no temperature after all."""
    parsed, label = columns.parsed(heading.index), columns.table.label(heading.index)
    known = np.isfinite(parsed.values[rows])
    levels = np.unique(parsed.values[rows][known])
    if columns.table.headers[heading.index].text == "t" and 2 * levels.size > rows.size:
        return None  # a time
    if (bad := parsed.unreadable[rows]).any() and _repeats(soc[rows]):
        problem = "is no temperature. Write it as a number"
        raise columns.error_at(int(rows[bad.argmax()]), heading.index, problem)
    if not levels.size:
        return None
    values, unit = converted(columns, heading.index, "temperature", heading.unit, rows)
    values = values[rows]
    if (wild := (values < RANGE_C[0]) | (values > RANGE_C[1])).any():
        advice = f"If its unit is wrong: {setting('units', 'K', 'temperature')}"
        if levels.size > 1 and _repeats(soc[rows]):
            problem = f"is no plausible temperature in {unit}. {advice}"
            raise columns.error_at(int(rows[wild.argmax()]), heading.index, problem)
        columns.note(Note(f"The {label} holds no plausible temperature.", f"{advice}.", True))
        return None
    columns.table.used["temperature"] = f"{label}, in {unit}"
    if known.all():
        return values
    # Merged cells leave the temperature in the first row of each block.
    blocks = np.split(soc[rows], np.flatnonzero(known)[1:])
    if not (known[0] and all(_is_sweep(block, soc[rows]) for block in blocks)):
        if np.ptp(values[known]) <= MAX_SPAN_K and not _repeats(soc[rows]):
            return np.where(known, values, np.median(values[known]))
        problem = "leaves the row's temperature open. Fill it in"
        raise columns.error_at(int(rows[known.argmin()]), heading.index, problem)
    columns.note(Note("Rows without a temperature take the one above them."))
    return np.asarray(values[known][np.cumsum(known) - 1], dtype=float)


def _groups(columns: Columns, celsius: Floats, soc: Floats, rows: Rows) -> dict[float | None, Rows]:
    """Set points stay apart however close they are, and a sensor's scatter stays together."""
    levels = np.unique(celsius)
    gaps = np.diff(levels)
    are_set = (gaps >= 1).all() and _repeats(soc[rows])
    are_set = are_set and all(_is_sweep(soc[rows][celsius == each], soc[rows]) for each in levels)
    starts = levels[1:] if are_set else levels[1:][gaps > MAX_GAP_K]
    which = np.searchsorted(starts, celsius, side="right")
    groups = [which == n for n in range(starts.size + 1)]
    is_one_run = not any(_is_sweep(soc[rows][each], soc[rows]) for each in groups[1:])
    if is_one_run and not _repeats(soc[rows]) and np.ptp(levels) <= 2 * MAX_SPAN_K:
        groups = [which >= 0]  # the cell warmed
    for each in groups:
        low, high = celsius[each].min(), celsius[each].max()
        if high - low <= MAX_SPAN_K:
            continue
        spread = f"temperatures from {low:g} to {high:g} °C"
        if high - low > 2 * MAX_SPAN_K or 2 * np.unique(soc[rows][each]).size < each.sum():
            raise Eis2modError(
                f"{columns.name} has {spread} with no gap that parts them into curves. Give each "
                "row its chamber's set point."
            )
        columns.note(Note(f"One curve has {spread}, and is placed at their median.", warning=True))
    return {round(float(np.median(celsius[each])), 1) + 0.0: rows[each] for each in groups}


def sweeps(columns: Columns, headings: Sequence[Heading], soc: Floats, rows: Rows) -> list[Rows]:
    """The rows of one temperature, split wherever they cross the SoC more than once."""
    steps = np.diff(soc[rows])
    if not _repeats(soc[rows]) and ((steps >= 0).all() or (steps <= 0).all()):
        return [rows]
    labelled = [
        (each.index, parts)
        for each in of_kind(headings, "")
        if (parts := _by_label(columns, each.index, soc, rows))
    ]
    if labelled:
        notes = [_label_note(columns, index, parts) for index, parts in labelled]
        columns.note(notes[0])
        return labelled[0][1]
    parts = _runs(soc, rows)
    if len(parts) < 2 or not all(
        each.size >= _LEAST_SWEEP_ROWS and _is_sweep(soc[each], soc[rows]) for each in parts
    ):
        parts = [rows]
    if repeated := rows.size - np.unique(soc[rows]).size:
        message = f"{repeated:,} rows repeat an SoC, and were averaged."
    else:
        message = f"The rows cross the SoC {len(parts)} times, and were averaged."
    there_and_back = len(parts) == 2 and np.prod([np.diff(soc[p[[0, -1]]]) for p in parts]) < 0
    if not there_and_back and (parts[1:] or _repeats(soc[rows])):
        advice = "If they are of several temperatures, add a column that gives each row's."
        columns.note(Note(message, advice, warning=True))
    elif repeated or parts[1:]:
        columns.note(Note(message))
    return parts


def _by_label(columns: Columns, index: int, soc: Floats, rows: Rows) -> list[Rows]:
    """The rows by their value in this column, if each value has a whole sweep."""
    labels = columns.codes(index)[0][rows]
    levels = np.unique(labels)
    if not 2 <= levels.size <= min(rows.size / 2, _MOST_SWEEPS):
        return []
    parts = [rows[labels == each] for each in levels]
    is_whole = all(_is_sweep(soc[each], soc[rows]) for each in parts)
    is_even = 2 * min(map(len, parts)) >= max(map(len, parts))
    return parts if is_whole and is_even and _overlap(soc, rows, parts) else []


def _overlap(soc: Floats, rows: Rows, parts: Sequence[Rows]) -> bool:
    """Unlike a coarse column of shuffled rows, sweeps share their SoCs or follow each other."""
    in_blocks = np.array_equal(np.concatenate(sorted(parts, key=lambda each: each[0])), rows)
    return in_blocks or _repeats(soc[rows])


def _label_note(columns: Columns, index: int, parts: Sequence[Rows]) -> Note:
    header, label = columns.table.headers[index].text, columns.table.label(index)
    firsts = [int(each[0]) for each in parts]
    if all(branch_in(columns.cell(row, index)) for row in firsts):
        return Note(f"The OCV is the mean of the charge and the discharge in {label}.")
    steps = np.diff(np.sort(numbers(columns, index)[firsts]))
    names = [columns.cell(row, index) for row in firsts]
    are_counts = (steps < LEAST_STEP_K).all() or all(len(name) == 1 for name in names)
    are_repeats = are_counts or re.search(_REPEATS, header.replace("_", " "))
    if are_repeats and not any(map(mentions_in, names)):
        return Note(f"The {len(parts)} curves that {label} tells apart were averaged.")
    raise Eis2modError(
        f"{columns.name} holds {len(parts)} curves that {label} tells apart: "
        f"{', '.join(names[:6])}. If that is the temperature, write it in numbers and name it: "
        f"{setting('columns', header or str(index + 1), 'temperature')}. To average them, call "
        "it 'cell'."
    )


def _runs(soc: Floats, rows: Rows) -> list[Rows]:
    """The stretches in which the SoC runs one way."""
    starts, way = [], 0.0
    for row, step in enumerate(np.sign(np.diff(soc[rows])).tolist(), 1):
        if step * way < 0:
            is_turn = soc[rows[row - 1]] == soc[rows[row - 2]]  # both hold the point of return
            starts.append(row - int(is_turn))
            way = 0.0
        else:
            way = way or step
    return np.split(rows, starts)
