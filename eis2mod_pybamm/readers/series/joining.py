"""One test that a logger has split over several files."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.gaps import UNLOGGED

ORIGIN = "origin_s"  # in a log's attrs: what its zero stands for, if its time is by the calendar
_REST_SHARE = 0.02  # of the peak current
_SAME_TEST_K = 4.0  # set points lie 5 K apart or more


@dataclass(frozen=True)
class Part:
    """A log's place on its clock. `step_s` is among the longest between its rows."""

    start_s: float
    end_s: float
    step_s: float
    first_sign: float  # of its first load, and of its last
    last_sign: float
    starts_at_rest: bool
    celsius: float

    @classmethod
    def of(cls, log: pd.DataFrame) -> "Part":
        time, current = log["time_s"].to_numpy() + log.attrs.get(ORIGIN, 0.0), log["current_a"]
        step_s = np.quantile(np.diff(time), 0.99, method="higher")
        loaded = current.abs() > _REST_SHARE * current.abs().max()
        first, last = np.sign(current[loaded].iloc[[0, -1]]) if loaded.any() else (0, 0)
        celsius = np.median(log.get("ambient_c", log.get("temperature_c", np.nan)))
        return cls(time[0], time[-1], step_s, first, last, not loaded.iloc[0], celsius)

    def gap_to(self, later: "Part") -> float:
        return round(later.start_s - self.end_s, 3)

    def runs_on_in(self, later: "Part") -> bool:
        return 0 <= self.gap_to(later) <= 2 * max(self.step_s, later.step_s)

    def is_continued_by(self, later: "Part", is_slow: bool) -> bool:
        """A slow discharge and its charge are a curve each, and so are tests in other climates."""
        turns = is_slow and self.last_sign * later.first_sign < 0
        is_other_test = later.starts_at_rest and abs(later.celsius - self.celsius) > _SAME_TEST_K
        return self.runs_on_in(later) and not turns and not is_other_test


def tests_among(parts: Sequence[Part], join: bool | None, is_slow: bool = False) -> list[list[int]]:
    """The parts that make each test, in the order of time. Without `join`, their clocks decide."""
    given = list(range(len(parts)))
    by_clock = sorted(given, key=lambda index: parts[index].start_s)
    if join:
        is_one_clock = all(parts[a].gap_to(parts[b]) >= 0 for a, b in pairwise(by_clock))
        return [by_clock if is_one_clock else given]
    tests: list[list[int]] = []
    for index in by_clock:
        ends = [each for each in tests if parts[each[-1]].is_continued_by(parts[index], is_slow)]
        if join is None and len(ends) == 1:
            ends[0].append(index)
        else:
            tests.append([index])
    return sorted(tests, key=min)


def joined(parts: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    """One log on the first part's clock, with the columns that all parts have."""
    if len(parts) == 1:
        return parts[0]
    shifted, notes = [parts[0]], [note for part in parts for note in part.attrs["notes"]]
    for (last, own), part, name in zip(
        pairwise(map(Part.of, parts)), parts[1:], names[1:], strict=True
    ):
        gap_s = last.gap_to(own)
        # A pause can only be kept as a rest, since a row's current fills the interval before it.
        if not (last.runs_on_in(own) or (gap_s > 0 and own.starts_at_rest)):
            gap_s = float(part["time_s"].iloc[1] - part["time_s"].iloc[0])
            notes.append(Note(f"{name} is taken to follow without a pause."))
        start_s = shifted[-1]["time_s"].iloc[-1] + gap_s
        shifted.append(part.assign(time_s=part["time_s"] - part["time_s"].iloc[0] + start_s))
    whole = pd.concat(shifted, ignore_index=True)
    if UNLOGGED in whole:
        whole[UNLOGGED] = np.nan_to_num(whole[UNLOGGED])
    for column in whole.columns[whole.isna().any()]:
        notes.append(Note(f"{column} is left out, as only some parts have it.", warning=True))
    message = f"It is joined with {', '.join(names[1:])}, as parts of one test."
    notes.append(Note(message, "join = false keeps them apart."))
    whole = whole.dropna(axis="columns")
    whole.attrs = parts[0].attrs | {"notes": tuple(dict.fromkeys(notes))}
    return whole
