"""`fit_life`: laws of fade from a table of check-ups, scored on cells that were left out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note, warn_of
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.ageing.life.coverage import Coverage
from eis2mod_pybamm.ageing.life.fitted_law import FittedLaw
from eis2mod_pybamm.ageing.life.law import PLACES, Exposure, states_along
from eis2mod_pybamm.ageing.life.life import CHECK_UP_COLUMNS, MEASURES, SIGNS, Life
from eis2mod_pybamm.ageing.life.regression import Evidence, Fit, fitted
from eis2mod_pybamm.ageing.life.stress import Stress, between_check_ups, impossible_cycles
from eis2mod_pybamm.pack.batches import Integers
from eis2mod_pybamm.readers.ageing_table import CONDITIONS, read_check_ups

_MOST_CHECK_UPS = 40  # of a cell; more add nothing, as its errors go together
_MOST_FOLDS = 24
_FIRST_NOISE = 0.005, 0.03  # so far from 1 a first SoH or resistance may be by noise alone
_SAME = {"temperature_c": 2.0} | dict.fromkeys(CONDITIONS[1:], 0.05)
# Judgements. Before any cell is left out, the intervals are widened by the first, which weighs as
# much as so many folds. A few lucky folds narrow them to no less than the last.
_WIDENING, _ITS_WEIGHT, _LEAST_WIDENING = 1.3, 3, 0.8
_CALIBRATED = 0.9
_MISSED_SOH, _MISSED_SHARE = 0.03, 0.25  # a cell that the law misses by both gets a warning


def fit_life(
    check_ups: Any,
    *,
    columns: Mapping[str, str] | None = None,
    progress: bool = False,
    **stated: Any,
) -> Life:
    """Fit laws of calendar and cycle fade, for the capacity and the resistance.

    Parameters
    ----------
    check_ups
        A file or a frame with a row per check-up, or a list or a dict of them with one per cell.
        The columns are `cell`, `days`, `efc`, `temperature_c`, `soc`, `dod`, `charge_c_rate`,
        `discharge_c_rate`, `soh` and `resistance_scale`, or others that say the same. The table of
        `compare` will do.
    columns
        For any of those names, the header that it has in the table.
    progress
        Show a progress bar.
    **stated
        Columns that the table lacks, each as one number or one for each check-up, such as
        ``days=[0, 90, 180], temperature_c=45``. `capacity_ah` is the new cell's capacity.

    Returns
    -------
    Life
        The laws, with their error on left-out cells and what the table leaves unknown.

    Notes
    -----
    Values that do not start at 1 are divided by that of day 0. A time without a unit is refused.
    Dates may be numbers, as a spreadsheet, MATLAB or Unix counts them. A rate may be text such as
    C/3, and N25 in a column of temperatures is -25 °C. A measured column wins over a simulated one.
    A result of 0 is refused as a failed measurement, so leave that entry empty. A condition whose
    column is missing is left out of the law.

    The interval holds the uncertainty of the law, the scatter between cells and the noise of a
    check-up. The fit leaves out the cells of each condition in turn, and scales the interval until
    it holds 90 % of them. It widens at a stress or an age that was not tested. A new mix of tested
    values, such as deep, fast and cool at once, counts as not tested.
    """
    given, read = read_check_ups(check_ups, columns, **stated)
    checked = [*impossible_cycles(given), *_start_at_one(given)]
    table, stress = _thinned(given)
    cell = pd.factorize(table["cell"])[0]
    tests = _Tests(table, stress, Exposure(stress, len(table)), cell, _folds(table, cell))
    fits = len(MEASURES) * tests.fold_count
    with one_blas_thread(), progress_bar(fits, "life", show=progress) as bar:
        laws = [tests.law(n, bar.update) for n in range(len(MEASURES))]
    if not any(laws):
        raise Eis2modError("The table has no check-up after the first day, so it shows no fade.")
    tested = table[table["days"] > 0]
    notes = [*read, *checked, *map(Note, Coverage(tested).unknown().values()), *_missed(tested)]
    if not tests.fold_count:
        notes.append(Note("With one cell, the error on other cells is unknown.", "Test more."))
    warn_of(notes)
    saved = table[list(CHECK_UP_COLUMNS)].astype(object)
    return Life(tuple(notes), saved.where(saved.notna(), None).to_dict("list"), *laws)


def _start_at_one(table: pd.DataFrame) -> list[Note]:
    """A law starts at 1, and values that are shares of a data sheet's do not. So divide them."""
    notes = []
    for name, noise in zip(MEASURES, _FIRST_NOISE, strict=True):
        first = table[name].where(table["days"] == 0).groupby(table["cell"]).transform("first")
        if (is_off := (first - 1).abs() > noise).any():
            table[name] /= first.where(is_off, 1.0)
            cell, value = table["cell"][is_off].iloc[0], first[is_off].iloc[0]
            message = f"Where {name} starts off 1, as cell '{cell}' does at {value:.4g}, it was"
            notes.append(Note(f"{message} divided by that. The law gives shares of day 0's value."))
    first = table.dropna(subset="soh").drop_duplicates("cell").query("days > 0 and soh > 1.01")
    for row in first[:1].itertuples():
        message = f"Cell '{row.cell}' has no day 0, and its first soh is {row.soh:.4g}."
        advice = "That is fitted as a gain. If it is a share of a data sheet's capacity, add day 0."
        notes.append(Note(message, advice, warning=True))
    return notes


def _thinned(table: pd.DataFrame) -> tuple[pd.DataFrame, Stress]:
    """The check-ups to fit, and all the stress before each, in as few rows as it allows."""
    cells = table.groupby("cell", sort=False)
    place, count = cells.cumcount().to_numpy(), cells["days"].transform("size").to_numpy()
    share = place / np.maximum(count - 1, 1)
    is_kept = (count <= _MOST_CHECK_UPS) | (place == 0)
    is_kept[1:] |= np.diff(np.floor(share * (_MOST_CHECK_UPS - 1))) > 0
    has_resistance = table["resistance_scale"].notna()  # which is often measured at few of them
    is_kept |= has_resistance & (cells["resistance_scale"].transform("count") <= _MOST_CHECK_UPS)
    stress = between_check_ups(table, cells.ngroup().to_numpy())
    rows = pd.DataFrame(stress._replace(owner=np.cumsum(is_kept) - is_kept)._asdict())
    merged = rows.groupby(["owner", *CONDITIONS], as_index=False, dropna=False).sum()
    stress = Stress(*(merged[name].to_numpy() for name in Stress._fields))
    return table[is_kept].reset_index(drop=True), stress


def _folds(table: pd.DataFrame, cell: Integers) -> Integers:
    """Cells of the same conditions are left out together, unless there are no others."""
    later = table[list(CONDITIONS)].where(table["days"] > 0)
    usual = (later.groupby(cell).transform("mean") / pd.Series(_SAME)).round()
    alike = usual.groupby(list(CONDITIONS), dropna=False).ngroup().where(table["days"] > 0)
    groups = alike if alike.nunique() > 1 else pd.Series(cell).where(table["days"] > 0)
    return np.asarray(pd.factorize(groups)[0] % _MOST_FOLDS * groups.notna())


@dataclass(frozen=True)
class _Tests:
    """The check-ups. Each law's fitted and left-out values are added to `table`."""

    table: pd.DataFrame
    stress: Stress
    exposure: Exposure
    cell: Integers
    folds: Integers

    @property
    def fold_count(self) -> int:
        return int(self.folds.max() + self.folds.any())

    def law(self, n: int, advance: Callable[[], object]) -> FittedLaw | None:
        name, (days, efc) = MEASURES[n], self.table[["days", "efc"]].to_numpy().T
        loss = SIGNS[n] * (self.table[name].to_numpy() - 1)
        self.table[[f"{name}_fitted", f"{name}_left_out"]] = np.nan
        if not (is_measured := np.isfinite(loss) & (days > 0)).any():
            return None
        evidence = Evidence(self.exposure, self.cell, days, loss, n)
        whole = fitted(evidence, np.flatnonzero(is_measured))
        left_out, scores = np.full(loss.size, np.nan), []
        for fold in range(self.fold_count):
            rows, others = (is_measured & (self.folds == fold)), is_measured & (self.folds != fold)
            if rows.any() and others.any():
                fit = fitted(evidence, np.flatnonzero(others), whole)
                law, states = self._as_law(evidence, fit, others)
                left_out[rows] = law.loss(states[rows])
                scores.append(law.scores(states[rows], days[rows], efc[rows], loss[rows]))
            advance()
        law, states = self._as_law(evidence, whole, is_measured)
        self.table[f"{name}_fitted"] = 1 + SIGNS[n] * law.loss(states)
        self.table[f"{name}_left_out"] = 1 + SIGNS[n] * left_out
        freedom = float(len(scores) + _ITS_WEIGHT)
        return replace(law, widening=_widening(scores), degrees_of_freedom=freedom)

    def _as_law(self, evidence: Evidence, fit: Fit, rows: np.ndarray) -> tuple[FittedLaw, Floats]:
        """The law that these rows gave, and its state at every row."""
        vector = evidence.coefficients(fit.unknowns)
        own = self.stress.rows(np.isin(self.cell, self.cell[rows])[self.stress.owner])
        law = FittedLaw(
            {name: vector[place].tolist() for name, place in PLACES.items()},
            fit.covariance_root,
            noise=float(fit.errors[0]),
            scatter=float(fit.errors[1]),
            harshest=Exposure(own, rows.size).harshest(vector),
            longest_days=float(self.table["days"][rows].max()),
            most_efc=float(self.table["efc"][rows].max()),
            widening=1.0,
            degrees_of_freedom=1.0,
        )
        return law, states_along(law.step(self.exposure), self.cell)


def _widening(scores: list[Floats]) -> float:
    """What makes the intervals hold their share of the left-out check-ups. Folds weigh the same."""
    if not scores:
        return _WIDENING
    weights = np.concatenate([np.full(each.size, 1 / each.size) for each in scores])
    order = np.argsort(every := np.concatenate(scores))
    reached = np.interp(_CALIBRATED * len(scores), np.cumsum(weights[order]), every[order])
    asked = max(reached / ndtri((1 + _CALIBRATED) / 2), _LEAST_WIDENING)
    return float(np.exp(np.average(np.log([asked, _WIDENING]), weights=[len(scores), _ITS_WEIGHT])))


def _missed(tested: pd.DataFrame) -> list[Note]:
    miss = tested["soh_fitted"] - tested["soh"]
    far = miss[miss.abs() > np.maximum(_MISSED_SOH, _MISSED_SHARE * (1 - tested["soh"]))]
    if far.empty:
        return []
    worst, cells = tested.loc[far.abs().idxmax()], tested.loc[far.index, "cell"].nunique()
    message = (
        f"The law misses {cells} of {tested['cell'].nunique()} cells, most of all cell "
        f"'{worst['cell']}' on day {worst['days']:.0f}: its SoH is {worst['soh']:.3f}, and the "
        f"law's {worst['soh_fitted']:.3f}."
    )
    advice = "Check its row and its conditions. If it has a knee, mind that none is predicted."
    return [Note(message, advice, warning=True)]
