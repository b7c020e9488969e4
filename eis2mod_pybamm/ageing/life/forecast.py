"""`Forecast`: what `simulate_life` returns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.ageing.life.aged import aged_cell, aged_pack
from eis2mod_pybamm.ageing.life.life import RESULTS
from eis2mod_pybamm.ageing.life.stress import DAYS_PER_YEAR
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.pack.layout import Layout

CELL_VARIABLES = (*RESULTS, "efc")


class EndOfLife(NamedTuple):
    """When the first cell falls to an SoH. A day is infinite if that lies past the forecast.

    If the cells can no longer follow the use before that, their life ends with the forecast.

    Attributes
    ----------
    days
        The day on which it does.
    days_low, days_high
        The days on which the two ends of the interval do. They are NaN if the law has no interval.
    cell
        That cell, as (series, parallel), or None if none gets there.
    """

    days: float
    days_low: float
    days_high: float
    cell: tuple[int, int] | None


class Cells(NamedTuple):
    """`values` is (row, variable, cell), with the `CELL_VARIABLES`."""

    new: Layout
    is_pack: bool
    days: Floats
    values: Floats
    end_soh: float
    failed_day: float  # infinite if the cells followed the use throughout
    warnings: tuple[str, ...]


class Forecast(pd.DataFrame):  # type: ignore[misc]
    """A frame with a row for each stride of a life, which also knows every cell.

    Get one from `simulate_life`. A slice or a copy of it is a plain frame.

    Parameters
    ----------
    data
        Internal. The columns.
    """

    _metadata = ["_cells"]  # noqa: RUF012

    def __init__(self, data: Any, _cells: Cells) -> None:
        super().__init__(data)
        self._cells = _cells

    def cell(self, variable: str) -> Floats:
        """One variable of every cell.

        Parameters
        ----------
        variable
            `soh` or `resistance_scale`, either of them with `_low` or `_high`, or `efc`.

        Returns
        -------
        numpy.ndarray
            The values as (row, series, parallel).
        """
        checked_choice(variable, CELL_VARIABLES, f"{variable!r} is no variable of a cell's life")
        values = self._cells.values[:, CELL_VARIABLES.index(variable)]
        return np.array(values.reshape(-1, *self._cells.new.shape))

    def end_of_life(self, soh: float | None = None) -> EndOfLife:
        """Find when the first cell falls to this SoH.

        Parameters
        ----------
        soh
            Left out, it is the `end_soh` of `simulate_life`.

        Returns
        -------
        EndOfLife
            The day, its interval, and the cell.
        """
        level = self._cells.end_soh if soh is None else checked_end_soh(soh, "soh")
        days, values = self._cells.days, self._cells.values
        central, low, high = (_crossings(days, values[:, n], level) for n in range(3))
        cell = divmod(int(central.argmin()), self._cells.new.parallel)
        first = np.minimum(np.min([central, low, high], axis=1), self._cells.failed_day).tolist()
        return EndOfLife(first[0], first[1], first[2], cell if central.min() < np.inf else None)

    def aged(self, *, days: float | None = None, years: float | None = None) -> CellModel | Any:
        """The cell's model, or the pack, on one day. It runs and exports like any other.

        Parameters
        ----------
        days, years
            The age, in one of the two. Left out, it is that of the last row.

        Returns
        -------
        CellModel or Pack
            What was simulated, with each cell's capacity and resistance of that day.
        """
        new, is_pack, known, values, *_ = self._cells
        if days is not None and years is not None:
            raise Eis2modError("Give the age in days or in years, not both.")
        hint, day = "The forecast goes no further.", known[-1]
        if days is not None:
            day = finite_number(days, "days", 0.0, day + 1e-6, hint)
        elif years is not None:
            day = DAYS_PER_YEAR * finite_number(years, "years", 0, day / DAYS_PER_YEAR + 1e-9, hint)
        row, share = divmod(float(np.interp(day, known, np.arange(known.size))), 1.0)
        before, after = values[int(row)], values[min(int(row) + 1, known.size - 1)]
        soh, resistance = (before + share * (after - before))[[0, 3]]
        if is_pack:
            return aged_pack(new, soh, resistance)
        return aged_cell(new.models[0], float(soh[0]), float(resistance[0]), day)


def checked_end_soh(value: float, name: str) -> float:
    return finite_number(value, name, 0.01, 0.999, "It is a fraction: 80 % is 0.8.")


def _crossings(days: Floats, soh: Floats, level: float) -> Floats:
    """For each cell, the first day on which it is at the level."""
    is_past, cells = soh <= level, np.arange(soh.shape[1])
    row = is_past.argmax(axis=0).clip(1)
    before, after = soh[row - 1, cells], soh[row, cells]
    share = (before - level) / np.where(before > after, before - after, 1.0)
    day = np.where(is_past.any(axis=0), days[row - 1] + share * np.diff(days)[row - 1], np.inf)
    return np.asarray(np.where(np.isnan(soh[-1]), np.nan, day))
