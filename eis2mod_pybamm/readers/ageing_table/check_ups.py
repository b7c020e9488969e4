"""The check-ups of an ageing study, and the conditions for which to predict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.ageing_table.gathering import STATED, Gathered
from eis2mod_pybamm.readers.ageing_table.histories import (
    NEEDS_CAPACITY,
    check_pace,
    doubt,
    either,
    history_numbers,
    refuse,
    with_history,
)
from eis2mod_pybamm.readers.ageing_table.names import CONDITIONS, COUNTS, RESULTS, stating

_HISTORY = ["days", "efc", *CONDITIONS]
_RESULTS = ["soh", "resistance_scale"]
_LIMITS = {
    "days": (0, 36_525), "efc": (0, 1e7), "temperature_c": (-60, 120), "soc": (0, 1), "dod": (0, 1),
    "charge_c_rate": (0, 100), "discharge_c_rate": (0, 100), "soh": (0.05, 1.3),
    "resistance_scale": (0.1, 50),
}  # fmt: skip
_LONGEST_STUDY_DAYS = 4000
_HOTTEST_STUDY_C = 75
_CURE = "Check the value, and state its column or unit: columns= (--column), units= (--unit)."


def read_check_ups(
    source: Any, columns: Mapping[str, str] | None = None, **stated: Any
) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """One row for each check-up, by cell and days. What the table does not tell is NaN.

    `source` is a path, a DataFrame, a dict of columns, a list of those, or a mapping from the
    cells' names to them. `columns` maps quantities to headers. `stated` gives or overrides `days`,
    `efc` and the conditions, and takes the new cell's `capacity_ah`, `units`, `sheet`, `encoding`,
    `decimal` and `date_order`.
    """
    gathered = Gathered(source, columns, stated, has_results=True)
    rows, notes = gathered.rows, gathered.notes
    is_measured = rows[list(RESULTS)].notna().any(axis=1)
    refuse(rows, ~is_measured & ~is_measured.any(), "no row has a capacity or a resistance.")
    if not is_measured.all():
        first, count = rows["place"][~is_measured].iloc[0], (~is_measured).sum()
        notes.append(Note(f"Rows without a result are left out: {count}, from {first}."))
    rows["stated_ah"] = gathered.new_ah
    in_order = rows.sort_values(["days", "date", *COUNTS])
    first_ah = in_order.groupby("key")["capacity_ah"].transform("first")
    rows, more = with_history(rows, gathered.new_ah.fillna(first_ah))
    notes += more
    _check_limits(rows, _HISTORY)
    notes += check_pace(rows, strict=True)
    rows = _once_each(rows[is_measured[rows.index]], notes)
    rows["soh"] = _soh(rows, notes)
    scale = either(rows, rows["resistance_scale"], 1 + rows["resistance_increase"])
    rows["resistance_scale"] = either(rows, scale, _relative(rows, "resistance_ohm", scale, notes))
    for name in _RESULTS:
        problem = f"{name} comes to 0, as a failed measurement does. If it is one, leave it empty."
        refuse(rows, (rows[name] == 0) & (rows["days"] > 0), problem)
    _check_limits(rows, _RESULTS)
    notes += _check_results(rows)
    table = rows[["cell", *_HISTORY, *_RESULTS]].reset_index(drop=True)
    return table.astype({"cell": str}), tuple(dict.fromkeys(notes))


def read_conditions(
    source: Any, columns: Mapping[str, str] | None = None, **stated: Any
) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """Days, efc and the conditions for each given row, in its order and with its index.

    The rows of one `cell` are its history. Without that column, each row stands for itself.
    """
    if isinstance(source, Mapping):  # a stated list may then set the number of rows
        plain = [key for key in STATED if not isinstance(stated.get(key), Mapping | None)]
        source = {**source, **{key: stated[key] for key in plain}}
    gathered = Gathered(source, columns, stated, has_results=False)
    rows = gathered.rows.assign(key=history_numbers(gathered.rows))
    rows, notes = with_history(rows, gathered.new_ah)
    _check_limits(rows, _HISTORY)
    notes = [*gathered.notes, *notes, *check_pace(rows, strict=False)]
    table = rows.sort_index()[[each for each in ("cell", *_HISTORY) if each in rows]]
    if isinstance(source, pd.DataFrame):
        table.index = source.index
    return table, tuple(dict.fromkeys(notes))


def _check_limits(rows: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        low, high = _LIMITS[name]
        problem = f"{name} comes to {{{name}:g}}, which is not within {low:g} to {high:g}. {_CURE}"
        refuse(rows, (rows[name] < low) | (rows[name] > high + 1e-9), problem)


def _once_each(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The mean of the check-ups that a cell has on one day."""
    is_repeat = rows.duplicated(["key", "days"])
    if not is_repeat.any():
        return rows.copy()
    groups = rows.groupby(["key", "days"], sort=False)[["efc", *CONDITIONS, *RESULTS]]
    spread = groups.transform("max") - groups.transform("min")
    differs = (spread["temperature_c"] > 2) | (spread[list(CONDITIONS[1:])] > 0.02).any(axis=1)
    problem = "cell '{cell}' is at day {days:g} again, with other conditions."
    refuse(rows, is_repeat & differs, f"{problem} Give each cell its own name.")
    apart = spread["soh"].fillna(spread["capacity_ah"] / rows["capacity_ah"]) > 0.02
    first = rows["place"][is_repeat].iloc[0]
    message = f"Repeated check-ups are averaged: {is_repeat.sum()}, from {first}."
    notes.append(Note(message, "If they are other cells, give each its name.", bool(apart.any())))
    return rows.assign(**groups.transform("mean")[["efc", *RESULTS]])[~is_repeat]


def _soh(rows: pd.DataFrame, notes: list[Note]) -> pd.Series:
    lost_ah = rows["capacity_loss_ah"]
    loss = either(rows, rows["capacity_loss"], lost_ah / rows["new_ah"])
    if loss.mean() < 0 and loss.max() < -loss.min() / 2:
        loss = -loss
        message = "The change in capacity is negative, and is taken as a loss."
        notes.append(Note(message, "Check its sign.", warning=bool(loss.max() < 0.02)))
    stated = either(rows, rows["soh"], rows["capacity_ah"] / rows["stated_ah"])
    soh = either(rows, stated, _relative(rows, "capacity_ah", stated, notes), 1 - loss)
    refuse(rows, soh.isna() & lost_ah.notna(), f"a loss in Ah {NEEDS_CAPACITY}")
    return soh


def _relative(rows: pd.DataFrame, name: str, better: pd.Series, notes: list[Note]) -> pd.Series:
    """Over the cell's first value, for the cells that have nothing `better`."""
    values = rows[name].mask(better.notna().groupby(rows["key"]).transform("any"))
    known, word = values.notna(), name.split("_")[0]
    refuse(rows, values <= 0, f"the {word} is not above 0. If it is unknown, leave it empty.")
    if known.any():
        notes.append(Note(f"Each {word} is divided by that of the cell's first check-up."))
    is_first = known & (known.groupby(rows["key"]).cumsum() == 1)
    finding = f"the first {word} of cell '{{cell}}' is from day {{days:g}}, but counts as new."
    cure = f"Give {stating('capacity_ah')}, or add" if word == "capacity" else "Add"
    notes += doubt(rows, is_first & (rows["days"] >= 1), finding, f"{cure} the check-up of day 0.")
    return values / values.groupby(rows["key"]).transform("first")


def _check_results(rows: pd.DataFrame) -> list[Note]:
    """A wrong unit, or a loss that was taken for what remains, shows in the course of a cell."""
    cells, notes = rows.groupby("key"), []
    is_low = cells["soh"].transform("max") < 0.5
    refuse(rows, is_low, f"soh comes to {{soh:g}}, and never to 0.5. {_CURE}")
    for name in _RESULTS:
        off = (rows[name] - 1).abs().where(rows["days"] == 0)
        finding = f"{name} comes to {{{name}:.3g}} at day 0, where it should be about 1."
        refuse(rows, off > 0.5, f"{finding} {_CURE}")
        notes += doubt(rows, off > 0.05, finding, _CURE)
    is_last = ~rows["key"].duplicated(keep="last")
    gain = rows["soh"] - cells["soh"].transform("first")
    around = np.fmin(*(cells["temperature_c"].shift(by).abs() for by in (1, -1)))
    for odd, finding in (
        ((rows["temperature_c"] == 0) & (around > 5), "one row is at 0 °C, as if a sensor failed."),
        (is_last & (gain > 0.05), "the capacity has grown, to a soh of {soh:.3g}."),
        (cells["soh"].diff() > 0.1, "soh leaps up to {soh:.3g}, as if another cell began."),
        (is_last & (rows["days"] > _LONGEST_STUDY_DAYS), "{days:g} days is long for a study."),
        (is_last & (rows["temperature_c"] > _HOTTEST_STUDY_C), "{temperature_c:g} °C is very hot."),
    ):
        notes += doubt(rows, odd, finding, _CURE)
    for name in ("temperature_c", "soc"):
        lacks = is_last & rows[name].isna() & rows[name].notna().any()
        notes += doubt(
            rows, lacks, f"cell '{{cell}}' has no {name}, though others do.", "Fill it in."
        )
    return notes
