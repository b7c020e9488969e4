"""Which rows are one cell's, and what the names of the cells and their table hold."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.ageing_table.names import COUNTS, SETTINGS, mentions, stating
from eis2mod_pybamm.readers.ageing_table.sources import Source
from eis2mod_pybamm.readers.labels.reading import Label, temperatures_of

_FEWEST_IN_RUN = 3


def number_cells(rows: pd.DataFrame, name: str) -> tuple[pd.Series, list[Note]]:
    """Cells follow each other where the time starts again. Failing that, conditions tell."""
    clocks = rows.filter(["days", "date", *COUNTS]).dropna(axis=1, how="all")
    if clocks.empty:
        return pd.Series(0, rows.index), []
    time, settings = clocks.iloc[:, 0].bfill().ffill(), rows.filter(SETTINGS)
    kind = pd.Series(map(repr, settings.to_numpy().tolist()), rows.index).factorize()[0]
    kind = pd.Series(kind, rows.index).where(settings.notna().any(axis=1)).ffill().bfill().fillna(0)
    runs = _runs(time, kind)
    if runs is None:
        within = [_runs(each, kind[each.index]) for _, each in time.groupby(kind)]
        is_in_order = all(each is not None for each in within)
        runs = kind * len(rows) + (pd.concat(within).sort_index() if is_in_order else 0)
    numbers = pd.Series(runs.factorize()[0], rows.index)
    count, changes = numbers.nunique(), (kind.groupby(numbers).nunique() > 1).any()
    is_mixed = count == 1 and not (time.is_monotonic_increasing or time.is_monotonic_decreasing)
    if count == 1 and not (changes or is_mixed):
        return numbers, []
    how = f"{count} cells, by their conditions and where the time starts again"
    message = f"{name} names no cells, so its rows are taken as {how if count > 1 else 'one cell'}."
    message += " The conditions change within a cell." if changes else ""
    starts_differ = time.groupby(numbers).min().nunique() > 1 and time.name != "date"
    is_unsure = bool(changes or is_mixed or starts_differ)
    return numbers, [Note(message, "If that is wrong, add a column 'cell'.", is_unsure)]


def _runs(time: pd.Series, kind: pd.Series) -> pd.Series | None:
    """The stretches in which the time rises, if they can be cells."""
    runs = ((time.diff() < 0) & (not time.is_monotonic_decreasing)).cumsum()
    if (kind.groupby([runs, time]).nunique() > 1).any():
        return None
    # Rows in no order give short runs that start anywhere.
    is_long = runs.value_counts().min() >= _FEWEST_IN_RUN
    return runs if is_long or time.groupby(runs).min().nunique() == 1 else None


def unread_labels(source: Source, rows: pd.DataFrame, given: Sequence[str]) -> list[Note]:
    """A condition that stands only in a title or a name would count as unknown in silence."""
    names = [source.table.preamble[-500:], source.table.sheet, source.cell]
    names += list(rows["cell"].dropna().unique()) if "cell" in rows else []
    placed = [*names, Path(source.name).parent.name if source.is_file else ""]
    readings = zip(placed, temperatures_of([Label((each,)) for each in placed]), strict=True)
    notes = []
    for key in ("temperature_c", "soc", "dod", "c_rate"):
        found = [each for each in names if mentions(each, key)]
        found += [n for n, each in readings if each.celsius is not None] * (key == "temperature_c")
        if found and not any(key in each for each in given):
            message = f"{source.name}: '{found[0][:60]}' may give {key}, but only columns are read."
            notes.append(Note(message, f"Add a column, or give {stating(key)}.", warning=True))
    return notes
