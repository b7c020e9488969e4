"""A log whose signals each stand on rows of their own, as a CAN logger writes them."""

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.numbers import Flags, Parsed
from eis2mod_pybamm.readers.tables.vocabulary import DIMENSION_OF


def gather_on_voltage_rows(columns: Columns, load_role: str, seconds: Floats) -> Flags | None:
    """Where each signal has rows of its own, bring all to the voltage's, and give those rows."""
    has_load, has_voltage = (
        np.isfinite(columns.parsed(columns.index(role)).values) & np.isfinite(seconds)
        for role in (load_role, "voltage")
    )
    fewest = min(has_load.sum(), has_voltage.sum())
    if fewest < 2 or 2 * (has_load & has_voltage).sum() >= fewest:
        return None
    step_s = np.median(np.abs(np.diff(seconds[has_voltage])))

    def moved(rows: Flags) -> float:
        load = columns.parsed(columns.index(load_role)).values[rows]
        return float(np.abs(load[1:]) @ np.abs(np.diff(seconds[rows])))

    logged = moved(has_load)
    for role, (index, *_) in columns.roles.items():
        if DIMENSION_OF.get(role, "time") != "time" and role != "voltage":
            parsed = columns.parsed(index)
            values = _as_last_logged(parsed.values, seconds, step_s)
            columns.replace_parsed(index, Parsed(values, parsed.unreadable))
    kept = moved(has_voltage)
    message = (
        "Current and voltage stand on rows of their own, so each voltage gets the current that "
        "was logged with it, or else last before it."
    )
    # A current that is logged only when it changes cannot be checked so.
    if has_load.sum() > has_voltage.sum() and abs(kept - logged) > 0.03 * logged > 0:
        advice = "The voltage was logged too seldom for this load."
        columns.note(Note(f"{message} That keeps {kept / logged:.0%} of the charge.", advice, True))
    else:
        columns.note(Note(message))
    return np.asarray(has_voltage)


def _as_last_logged(values: Floats, seconds: Floats, step_s: float) -> Floats:
    """A value holds until the next. Of a signal that comes in every step, the nearest counts."""
    logged = pd.DataFrame({"value": values, "time": np.where(np.isnan(values), np.nan, seconds)})
    logged = logged.iloc[np.argsort(seconds, kind="stable")]
    last, coming = logged.ffill().sort_index(), logged.bfill().sort_index()
    wait_s, age_s = ((each["time"] - seconds).abs() for each in (coming, last))
    is_nearer = (wait_s < age_s.fillna(step_s / 2)) & ~(age_s + wait_s > 1.5 * step_s)
    return np.asarray(coming["value"].where(is_nearer, last["value"]))
