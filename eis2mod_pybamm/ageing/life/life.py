"""`Life`: the laws that `fit_life` found, their predictions and their file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, rms
from eis2mod_pybamm._errors import Eis2modError, Note, RangeWarning, warn, warn_of
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._versioned import Format
from eis2mod_pybamm.ageing.life.coverage import Coverage
from eis2mod_pybamm.ageing.life.fitted_law import FittedLaw
from eis2mod_pybamm.ageing.life.law import Exposure, exponents, states_along
from eis2mod_pybamm.ageing.life.stress import between_check_ups, impossible_cycles
from eis2mod_pybamm.readers.ageing_table import CONDITIONS, read_conditions
from eis2mod_pybamm.readers.ageing_table.histories import history_numbers
from eis2mod_pybamm.simulation.band import checked_interval

FORMAT = Format(
    "eis2mod-life", "law of fade", "`eis2mod life fit` makes one.", "Restore it or fit it again."
)
FORMAT_VERSION = 3  # the first, numbered like the model file of its release
MEASURES = ("soh", "resistance_scale")
# A loss of capacity lowers its measure, and that of the resistance raises it.
SIGNS = (-1.0, 1.0)
# No law reaches further than these, for each measure.
LIMITS = ((0.0, 1.1), (0.5, 10.0))
RESULTS = tuple(name + end for name in MEASURES for end in ("", "_low", "_high"))
CHECK_UP_COLUMNS = (
    "cell", "days", "efc", *CONDITIONS, *MEASURES,
    *(f"{name}_{kind}" for kind in ("fitted", "left_out") for name in MEASURES),
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Life:
    """How a type of cell loses capacity and gains resistance, with time and with cycling.

    Get one from `fit_life` or `load_life`. It predicts no knee and no sudden failure.

    Attributes
    ----------
    notes
        What was guessed of the table, what it cannot show, and which cells the laws miss.
    table
        Internal. The columns of `check_ups`.
    capacity, resistance
        Internal. The fitted laws, or None where the table has no such values.
    """

    notes: tuple[Note, ...]
    table: Mapping[str, Any]
    capacity: FittedLaw | None
    resistance: FittedLaw | None

    def __post_init__(self) -> None:
        if tuple(self.table) != CHECK_UP_COLUMNS or self._coverage.tested.empty:
            raise Eis2modError(f"the table needs rows of {', '.join(CHECK_UP_COLUMNS)}.")

    @property
    def check_ups(self) -> pd.DataFrame:
        """The check-ups, with each measure as `_fitted`, and as predicted when `_left_out`."""
        kinds = dict.fromkeys(CHECK_UP_COLUMNS, float) | {"cell": str}
        return pd.DataFrame(dict(self.table)).astype(kinds)

    @property
    def left_out(self) -> pd.DataFrame:
        """A row per cell, with the RMS of `soh_error` and of `resistance_scale_error`.

        Each cell was predicted while all cells of its conditions were left out of the fit.
        """
        tested = self._coverage.tested
        errors = {f"{name}_error": tested[f"{name}_left_out"] - tested[name] for name in MEASURES}
        return (pd.DataFrame(errors) ** 2).groupby(tested["cell"], sort=False).mean() ** 0.5

    @property
    def error(self) -> float:
        """The RMS error of the SoH on left-out cells, as a share. With one cell it is NaN."""
        return self._error("soh")

    @property
    def unknown(self) -> dict[str, str]:
        """What the check-ups cannot show, such as "cycling" or "temperature_c", with a sentence."""
        return self._coverage.unknown()

    def predict(self, conditions: Any = None, interval: float = 0.9, **stated: Any) -> pd.DataFrame:
        """The SoH and the resistance after so many days and cycles.

        Parameters
        ----------
        conditions
            A frame, a dict or a file with the columns of the check-ups, but for the measured ones.
            A row's conditions hold from the start. With a column `cell`, they hold since that
            cell's row before.
        interval
            The share of the cells that should lie between each low and high value.
        **stated
            Columns to add or replace, such as ``days=[365, 730], temperature_c=25, soc=0.5``.

        Returns
        -------
        pandas.DataFrame
            For each row `soh`, `soh_low` and `soh_high`, and the same of `resistance_scale`. What
            the check-ups lack is NaN. Stress that they do not cover gives a `RangeWarning`.
        """
        interval = checked_interval(interval)
        if conditions is None:
            conditions = {key: stated.pop(key) for key in ("cell", "days") if key in stated}
        given, notes = read_conditions(conditions, **stated)
        warn_of([*notes, *impossible_cycles(given)])
        order = np.lexsort((given["days"], cell := history_numbers(given)))
        table, cell = given.iloc[order], cell[order]
        stress = self._coverage.completed(between_check_ups(table, cell))
        exposure = Exposure(stress, len(table))
        states = [states_along(law.step(exposure), cell) if law else None for law in self._laws]
        days, efc = table[["days", "efc"]].to_numpy(float).T
        values = self._results(states, days, efc, interval)
        reasons = self._coverage.new_stress(stress)
        counts = {why: np.count_nonzero(new * amount) for why, (new, amount) in reasons.items()}
        if new := [f"in {n} of {len(table)} rows, {why}" for why, n in counts.items() if n]:
            listed = "; ".join(new)
            warn(f"The stress is new to the check-ups: {listed}. Mind the interval.", RangeWarning)
        warn(self._coverage.past_the_tests(values[0].min(initial=1.0)), RangeWarning)
        return pd.DataFrame(values.T[np.argsort(order)], given.index, list(RESULTS))

    def save(self, path: PathLike) -> Path:
        """Write JSON that `load_life` reads. It holds the check-ups too.

        Parameters
        ----------
        path
            The file to write, such as "life.json". An earlier one is replaced.

        Returns
        -------
        Path
            The file.
        """
        return FORMAT.write(path, FORMAT_VERSION, self)

    @property
    def _laws(self) -> tuple[FittedLaw | None, FittedLaw | None]:
        return self.capacity, self.resistance

    def _error(self, name: str) -> float:
        tested = self._coverage.tested
        errors = (tested[f"{name}_left_out"] - tested[name]).dropna().to_numpy()
        return rms(errors) if errors.size else np.nan

    @property
    def _cell_count(self) -> str:
        count = self._coverage.tested["cell"].nunique()
        return f"{count} cell{'s' * (count > 1)}"

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.check_ups.query("days > 0"))

    def _results(
        self, states: list[Floats | None], days: Floats, efc: Floats, interval: float
    ) -> Floats:
        """A row for each of the `RESULTS`."""
        values = np.full((len(MEASURES), 3, days.size), np.nan)
        for n, (law, own) in enumerate(zip(self._laws, states, strict=True)):
            if law and own is not None:
                bounds = np.sort(SIGNS[n] * law.bounds(own, days, efc, interval), axis=0)
                values[n] = np.clip(1 + np.vstack([SIGNS[n] * law.loss(own), bounds]), *LIMITS[n])
        return values.reshape(len(RESULTS), -1)

    def __str__(self) -> str:
        tested = self._coverage.tested
        lines = [
            f"Laws of fade from {len(tested)} check-ups of {self._cell_count}, over "
            f"{tested['days'].max():.0f} days and {tested['efc'].max():.0f} full cycles."
        ]
        for word, law in zip(("capacity", "resistance"), self._laws, strict=True):
            if law:
                time, cycles, _ = exponents(law.vector)
                more = f", and with the cycles to the power {cycles:.2f}" if law.most_efc else ""
                lines.append(f"The {word} changes with time to the power {time:.2f}{more}.")
        for word, name in zip(("SoH", "resistance"), MEASURES, strict=True):
            if np.isfinite(points := 100 * self._error(name)):
                lines.append(f"On left-out cells, the {word} is off by {points:.1f} points RMS.")
        return "\n".join([*lines, *map(str, self.notes)])

    def __repr__(self) -> str:
        score = f", off by {100 * self.error:.1f} points on those left out"
        unknown = f"; unknown: {', '.join(self.unknown)}" if self.unknown else ""
        return f"<Life: {self._cell_count}{score if np.isfinite(self.error) else ''}{unknown}>"


def load_life(path: PathLike) -> Life:
    """Read the laws that `Life.save` or `eis2mod life fit` wrote.

    Parameters
    ----------
    path
        Their file.

    Returns
    -------
    Life
        It gives the predictions that it gave before it was saved.
    """
    return FORMAT.read(path, FORMAT_VERSION, {}, Life)
