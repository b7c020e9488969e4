"""The time, the cycling and the conditions that a cell has seen up to each row."""

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.ageing_table.names import CONDITIONS, COUNTS, CYCLING, stating
from eis2mod_pybamm.readers.options import setting

NEEDS_CAPACITY = f"needs the new cell's capacity in Ah. Give {stating('capacity_ah')}."
_RATES = list(CYCLING[1:])
# An aged cell passes a cycle sooner than a new one, so the C-rates are no strict bound.
_ODD_PACE, _IMPOSSIBLE_PACE = 1.4, 3.0
_FASTEST_C_RATE = 10.0


def refuse(rows: pd.DataFrame, faulty: pd.Series, problem: str) -> None:
    """Raise for the first faulty row. `problem` may quote its values, as in {days:g}."""
    if faulty.any():
        row = rows[faulty].iloc[0]
        raise Eis2modError(f"{row['place']}: {problem.format_map(row)}")


def doubt(rows: pd.DataFrame, odd: pd.Series, finding: str, advice: str = "") -> list[Note]:
    """A warning about the first odd row, which counts the others."""
    if not odd.any():
        return []
    row, others = rows[odd].iloc[0], int(odd.sum()) - 1
    more = f" Rows like it: {others} more." if others else ""
    return [Note(f"{row['place']}: {finding.format_map(row)}{more}", advice, warning=True)]


def either(rows: pd.DataFrame, *choices: pd.Series) -> pd.Series:
    """For each cell, the first choice that has values. Two in one cell may differ in their base."""
    chosen, *others = choices
    for each in others:
        if chosen.isna().any() and each.notna().any():
            chosen = chosen.where(_ever(rows, chosen.notna()), each)
    return chosen


def history_numbers(rows: pd.DataFrame) -> np.ndarray:
    """The rows of a cell share a number, unless they cannot follow each other."""
    own = np.arange(len(rows))
    key = pd.factorize(rows.get("cell", own), use_na_sentinel=False)[0]
    in_time = rows.filter(["days", *COUNTS]).set_axis(key).sort_values("days")
    steps = in_time.groupby(level=0).diff()
    clashes = steps.index[(steps["days"] == 0) | (steps < 0).any(axis=1)]
    return np.asarray(pd.factorize(np.where(np.isin(key, clashes), own + len(rows), key))[0])


def with_history(rows: pd.DataFrame, new_ah: pd.Series) -> tuple[pd.DataFrame, list[Note]]:
    """The rows of each `key` in the order of time, with days, efc and the conditions filled in."""
    rows = rows.assign(new_ah=new_ah)
    _combine_forms(rows)
    rows["says_cycled"] = _is_cycled(rows)
    # Merged cells leave a condition on its first row alone, and day 0 may have none.
    key, names = rows["key"], list(CONDITIONS)
    rows[names] = rows[names].groupby(key).ffill().groupby(key).bfill(limit=1)
    since_first = rows["date"] - rows["date"].groupby(key).transform("min")
    rows["days"] = either(rows, rows["days"], since_first)
    rows = rows.sort_values(["key", "days", *COUNTS], kind="stable")
    return rows, [*_count_cycles(rows), *_fill_days(rows), *_fill_efc(rows)]


def _combine_forms(rows: pd.DataFrame) -> None:
    low, high = rows["soc_min"], rows["soc_max"]
    refuse(rows, low > high, "the lowest SoC is above the highest. Swap them.")
    rows["dod"] = rows["dod"].fillna((high - low).round(12))
    for middle in ((low + high) / 2, low + rows["dod"] / 2, high - rows["dod"] / 2):
        rows["soc"] = rows["soc"].fillna(middle.round(12))
    for rate, current in zip(_RATES, ("charge_a", "discharge_a"), strict=True):
        rows[rate] = rows[rate].fillna(rows["c_rate"]).fillna(rows[current] / rows["new_ah"]).abs()
        problem = f"a current {NEEDS_CAPACITY}"
        refuse(rows, rows[rate].isna() & (rows[current].abs() > 0), problem)
    is_stored = rows["dashed"].notna() & ~(rows[[*CYCLING, *COUNTS]] > 0).any(axis=1)
    rows.loc[is_stored, list(CYCLING)] = 0.0


def _is_cycled(rows: pd.DataFrame) -> pd.Series:
    return (rows[list(CYCLING)] > 0).any(axis=1)


def _ever(rows: pd.DataFrame, flags: pd.Series) -> pd.Series:
    """Whether any row of the same cell has the flag."""
    return flags.groupby(rows["key"]).transform("any")


def _steps(rows: pd.DataFrame, total: pd.Series) -> pd.Series:
    """The rise since the cell's row before."""
    return total - total.shift().where(rows["key"].diff() == 0, 0.0)


def _best_count(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """For each cell that counts any cycles, its most telling count, and the kind of that."""
    counts = rows[list(COUNTS)].where(_ever(rows, rows[list(COUNTS)].abs() > 0)).abs()
    choices = {
        "efc": counts["efc"],
        "partial": counts["cycles"].where(_ever(rows, rows["dod"] > 0)),
        "discharged": counts["discharged_ah"] / rows["new_ah"],
        "throughput": counts["throughput_ah"] / rows["new_ah"] / 2,
        "cycles": counts["cycles"],
    }
    count, kind = pd.Series(np.nan, rows.index), pd.Series("", rows.index)
    for name, each in choices.items():
        if each.notna().any():
            is_best = (kind == "") & _ever(rows, each.notna())
            count, kind = count.mask(is_best, each), kind.mask(is_best, name)
    problem = f"a throughput {NEEDS_CAPACITY}"
    refuse(rows, (kind == "") & counts.notna().any(axis=1), problem)
    refuse(rows, (rows[["efc", "cycles"]] < 0).any(axis=1), "the cycles are negative. Correct it.")
    return count, kind


def _count_cycles(rows: pd.DataFrame) -> list[Note]:
    count, kind = _best_count(rows)
    is_later, says_cycled = rows["days"] != 0, rows["says_cycled"]
    gap = (kind != "") & count.isna() & is_later
    refuse(rows, gap & says_cycled, "the cell is cycled, but the count is missing. Fill it in.")
    count = count.groupby(rows["key"]).ffill().fillna(0.0)
    finding = "no cycles are counted, so the cell is taken as stored since the row before."
    notes = doubt(rows, gap & (count > 0) & rows["dashed"].isna(), finding, "Fill them in.")
    steps = _steps(rows, count)
    problem = "the cycles or the throughput fall in time. Give the total since the cell's start"
    refuse(rows, steps < 0, f"{problem}, and each cell its own name.")
    finding = "the cycles rise at a dod of 0, so the depth is taken as unknown."
    notes += doubt(rows, (steps > 0) & (rows["dod"] == 0), finding, "For storage, set them to 0.")

    # The count tells storage from cycling, whatever was copied from the rows above.
    stays_zero = (kind == "") & _ever(rows, (rows[list(COUNTS)] == 0).any(axis=1) & is_later)
    pauses = (kind != "") & (steps == 0) & ~says_cycled & (_steps(rows, rows["days"]) > 0)
    is_stored = stays_zero | pauses | ((kind == "") & ~_is_cycled(rows))
    for name in CYCLING:
        rows[name] = rows[name].mask((steps > 0) & (rows[name] == 0)).mask(is_stored, 0.0)
    partial = (steps * rows["dod"].fillna(1.0)).groupby(rows["key"]).cumsum()
    rows["efc"] = count.mask(kind == "partial", partial).where((kind != "") | stays_zero)

    if (kind.isin(["cycles", "partial"]) & rows["dod"].isna() & (steps > 0)).any():
        message = "No depth of discharge is given, so each cycle counts as a full one."
        notes.append(Note(message, f"For partial cycles, give {stating('dod')}.", warning=True))
    if (kind == "throughput").any():
        message = "The throughput is taken as charge and discharge together, so half of it counts."
        advice = f"If it is one direction, say so: {setting('columns', 'HEADER', 'discharged_ah')}."
        notes.append(Note(message, advice, warning=True))
    if (kind == "discharged").any():
        notes.append(Note("The throughput is taken as the discharge alone."))
    return notes


def _days_per_efc(rows: pd.DataFrame, unknown_rate: float = np.nan) -> pd.Series:
    return (1 / rows[_RATES].where(rows[_RATES] > 0, unknown_rate)).sum(axis=1, skipna=False) / 24


def _fill_days(rows: pd.DataFrame) -> list[Note]:
    lacks = ~_ever(rows, rows["days"].notna())
    refuse(
        rows, ~lacks & rows["days"].isna(), "the time is missing. Fill it in, or remove the row."
    )
    if not lacks.any():
        return []
    steps = _steps(rows, rows["efc"])
    is_start = (steps == 0) & (_is_cycled(rows) | _ever(rows, rows["efc"] > 0))
    spans = (steps * _days_per_efc(rows)).mask(is_start, 0.0)
    problem = (
        f"no time is given. Add a column of days or dates, or give {stating('days')}. For cycling "
        f"without rests, efc with {' and '.join(map(stating, _RATES))} will do."
    )
    refuse(rows, lacks & spans.isna(), problem)
    rows["days"] = rows["days"].mask(lacks, spans.groupby(rows["key"]).cumsum())
    message = "No time is given, so the days follow from the cycles and C-rates, without rests."
    return [Note(message, f"If there were rests, give {stating('days')}.", warning=True)]


def _fill_efc(rows: pd.DataFrame) -> list[Note]:
    if not (lacks := rows["efc"].isna()).any():
        return []
    spans = _steps(rows, rows["days"])
    is_cycled = lacks & _is_cycled(rows) & (spans != 0)
    gains = (spans / _days_per_efc(rows)).where(is_cycled, 0.0)
    problem = f"the cell's cycles are not counted. Give {stating('efc')}, or both C-rates."
    refuse(rows, gains.isna(), problem)
    rows["efc"] = rows["efc"].fillna(gains.groupby(rows["key"]).cumsum())
    message = "No cycles are counted, so efc follows from the days and C-rates, without rests."
    note = Note(message, f"If there were rests, give {stating('efc')}.", warning=True)
    return [note] if is_cycled.any() else []


def check_pace(rows: pd.DataFrame, strict: bool) -> list[Note]:
    """Too many cycles for the days reveal a wrong unit of time, or a wrong kind of count."""
    spans = _steps(rows, rows["efc"]) * _days_per_efc(rows, _FASTEST_C_RATE)
    rows = rows.assign(needed=spans.where(rows["days"] > 0, 0.0).groupby(rows["key"]).cumsum())
    pace = rows["needed"] / (rows["days"] + 1)
    finding = "{efc:g} full cycles take {needed:.3g} days or more, but {days:g} have passed."
    advice = "Check the unit of time, the C-rates, and whether the cycles are full ones."
    refuse(rows, (pace > _IMPOSSIBLE_PACE) & strict, f"{finding} {advice}")
    return doubt(rows, pace > _ODD_PACE, finding, advice)
