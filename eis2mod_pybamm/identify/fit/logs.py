"""Pulses, rate tests and drive cycles as evidence.

A row weighs by the charge that it moves. The ends of rests weigh extra, and the minutes after a gap
or after a start under load weigh less.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.chain import Chain, Nuisance
from eis2mod_pybamm.identify.fit.leads import NO_LEADS, Ohms
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns, held_at_zero
from eis2mod_pybamm.identify.log_runs import (
    LOADED_C_RATE,
    loads_the_knee,
    rest_ends,
    switching_share,
)
from eis2mod_pybamm.identify.runs import Run, traces
from eis2mod_pybamm.identify.thinning import interval_means, merged, sampled_rows

_CHAIN_ROWS = 1500  # memory grows with a chain's rows
_SIDE = 1 - 1e-9
_HELD_SOC = 5e-4


class Logs:
    """Each run has an error level of its own.

    Derivatives come from a thinned run, whose rows carry mean currents. The residuals are still
    those of all rows: `correct` simulates the whole log, and sets the thinned run's target voltages
    so that it has the same errors.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        runs: Sequence[Run],
        capacity_ah: float,
        curve: tuple[Floats, Floats],
        *,
        capacities: Floats,
        leads: Ohms = NO_LEADS,
        fits_starts: bool = True,
        are_alone: bool = False,
    ) -> None:
        """`curve` is a rough OCV over SoC. `capacities` says how the runs' may differ from the
        model's: each column is one way, and has a row for each run. Runs that `are_alone` compete
        with no other evidence, so their weight has no limit.
        """
        self.runs, self.capacity_ah, each = runs, capacity_ah, np.eye(len(runs))
        soc0_sd = [
            spread("stated_soc0" if run.knows_soc0 or run.looks_full else "found_soc0")
            for run in runs
        ]
        free = each if fits_starts else 0 * each
        soc0 = unknowns.add(np.array([run.soc0 for run in runs]), free * soc0_sd)
        sides = np.arctanh(np.clip([run.hysteresis0 for run in runs], -_SIDE, _SIDE))
        side = unknowns.add(sides, free * spread("log_hysteresis0"))
        capacity = unknowns.add(0.0, spread("aged_capacity") * capacities)
        gain = unknowns.add(0.0, spread("log_charge_gain") * each)
        self.nuisance = Nuisance(soc0, side, capacity, gain, leads)

        self.rows = [sampled_rows(run.log, capacity_ah) for run in runs]
        chain_of = np.cumsum([rows.size for rows in self.rows]) // _CHAIN_ROWS
        self.members = [np.flatnonzero(chain_of == n).tolist() for n in np.unique(chain_of)]
        self.chains = [
            Chain({n: _thinned(runs[n], self.rows[n], capacity_ah) for n in members}, self.nuisance)
            for members in self.members
        ]
        found = [
            _errors_and_weights(*pair, capacity_ah, curve)
            for pair in zip(runs, self.rows, strict=True)
        ]
        # A log's errors repeat themselves, so a longer one tells ever less that is new.
        for _, weight in () if are_alone else found:
            weight /= 1 + weight.sum() / typical("most_load_points")
        self.floor = 0.0 if are_alone else typical("load_floor")
        self.weighting = [np.hstack([found[n] for n in members]) for members in self.members]
        self.aims_v = [np.nan_to_num(chain.voltage_v) for chain in self.chains]
        self.missed_v = np.zeros(len(runs))

    def correct(self, cell: Candidate, guess: Guess) -> None:
        model, errors_v = cell.as_model(), []
        for run, rows in zip(self.fitted_runs(guess), self.rows, strict=True):
            error_v = traces(model, run)["voltage_v"] - run.log["voltage_v"].to_numpy()
            errors_v.append(interval_means(run.log["time_s"].to_numpy(), error_v, rows))
        self.missed_v = np.sqrt([np.nanmean(each**2) for each in errors_v])
        self.aims_v = [
            chain(cell, guess, as_saved=True).value
            - np.nan_to_num(np.hstack([errors_v[n] for n in members]))
            for chain, members in zip(self.chains, self.members, strict=True)
        ]

    def __call__(self, cell: Candidate, guess: Guess) -> Iterator[Misfit]:
        for chain, aim_v, (error_v, weight) in zip(
            self.chains, self.aims_v, self.weighting, strict=True
        ):
            usual_v = np.hypot(error_v, typical("load_outlier") * self.missed_v[chain.run])
            error = (chain(cell, guess) - aim_v) / usual_v
            # A log that can be matched to a millivolt would else drown out all the others.
            group, floor = chain.run - chain.run[0], self.floor * error_v / usual_v
            yield Misfit(error, weight, typical("load_degrees_of_freedom"), group, floor)

    def as_saved(self, least: float, guess: Guess) -> Callable[[object, Guess], list[Misfit]]:
        """As evidence: that the runs which load the knee share a capacity, and start as stated.

        With a capacity and a start of its own, each would explain an early end by those, and the
        knee would learn nothing. Runs under the `least` scale are of an aged cell, and keep theirs.
        """
        capacity, soc0 = self.nuisance.capacity, self.nuisance.soc0
        alike = 1.0 * (np.exp(capacity(guess).value) > least)
        alike *= [loads_the_knee([run], self.capacity_ah) for run in self.runs]
        apart = np.diag(alike) - np.outer(alike, alike) / max(alike.sum(), 1)
        stated = alike * [run.knows_soc0 or run.looks_full for run in self.runs]
        return lambda _, new: [
            held_at_zero(capacity(new).mapped(apart.__matmul__), _HELD_SOC),
            held_at_zero((soc0(new) - soc0.typical) * stated, 2 * _HELD_SOC),
        ]

    def fitted_runs(self, guess: Guess) -> list[Run]:
        return self.nuisance.applied(self.runs, guess)


def _thinned(run: Run, rows: np.ndarray, capacity_ah: float) -> pd.DataFrame:
    log = merged(run.log, rows)
    return log.assign(switching=switching_share(run, rows, capacity_ah))


def _errors_and_weights(
    run: Run, rows: np.ndarray, capacity_ah: float, curve: tuple[Floats, Floats]
) -> Floats:
    """For each of these rows, its expected error and the independent points that it counts as."""
    time, c_rate = run.log["time_s"].to_numpy(), run.log["current_a"].to_numpy() / capacity_ah
    load = interval_means(time, np.abs(c_rate), rows)
    slope = np.interp(run.soc(capacity_ah)[rows], curve[0], np.gradient(curve[1], curve[0]))
    is_unseen = run.log["voltage_v"].isna().to_numpy().copy()
    is_unseen[0] = abs(c_rate[0]) > LOADED_C_RATE
    since_s = time - np.maximum.accumulate(np.where(is_unseen, time, -np.inf))
    unseen_v = spread("unseen_load_v") * np.exp(-since_s[rows] / typical("unseen_load_s"))
    parts = spread("load_error_soc") * slope, spread("error_per_c") * load, unseen_v
    error_v = np.sqrt(spread("load_error_v") ** 2 + np.sum(np.square(parts), axis=0))

    moved = load * np.diff(time[rows], prepend=time[0]) / 3600
    weight = typical("load_row_points") + typical("load_soc_points") * moved
    rests = typical("load_rest_points") * rest_ends(run, capacity_ah)[rows]
    weight += rests / (1 + rests.sum() / typical("most_rest_points"))
    weight *= run.log["voltage_v"].notna().to_numpy()[rows]
    return np.array([error_v, weight])
