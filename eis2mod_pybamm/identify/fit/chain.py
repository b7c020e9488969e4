"""Runs, end to end, and a candidate's voltage along them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import Dual, at_most, dual
from eis2mod_pybamm.identify.fit.leads import Ohms
from eis2mod_pybamm.identify.fit.response import Candidate, Response
from eis2mod_pybamm.identify.fit.solver import Guess, Unknown
from eis2mod_pybamm.identify.runs import COLUMNS, Run
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.states import DT

_FULLEST = 1.002, 0.00025  # a limit on the first SoC, rounded off too finely to move SoC 1


class Nuisance(NamedTuple):
    """What is not quite known of each run. Each is a vector with an element per run."""

    soc0: Unknown
    hysteresis0: Unknown  # its artanh
    capacity: Unknown  # the logarithm of its scale
    gain: Unknown  # the logarithm of a factor on the charge current
    leads: Ohms  # one value for all runs

    def values(self, guess: Guess) -> list[Dual]:
        soc0, side, capacity, gain = (each(guess) for each in self[:-1])
        return [at_most(soc0, *_FULLEST), np.tanh(side), np.exp(capacity), gain]

    def applied(self, runs: Sequence[Run], guess: Guess) -> list[Run]:
        found = np.transpose([each.value for each in self.values(guess)]).tolist()
        return [
            replace(
                run,
                log=run.log.assign(current_a=(a := run.log["current_a"]) * np.exp(gain * (a < 0))),
                soc0=soc0,
                hysteresis0=side,
                capacity_scale=scale,
                leads_ohm=float(self.leads(guess).value[0]),
            )
            for run, (soc0, side, scale, gain) in zip(runs, found, strict=True)
        ]


class Chain:
    """`logs` are by the number of their run. One may have `switching_share` as a column."""

    def __init__(self, logs: dict[int, pd.DataFrame], nuisance: Nuisance) -> None:
        self.nuisance = nuisance
        self.time_s, self.current_a, self.voltage_v, self.celsius = (
            np.concatenate([log[name] for log in logs.values()]) for name in COLUMNS
        )
        self.run = np.repeat(list(logs), [len(log) for log in logs.values()])
        self.switching = np.concatenate(
            [log.get("switching", np.ones(len(log))) for log in logs.values()]
        )
        self.is_first = np.diff(self.run, prepend=-1) > 0
        self.dt_s: Floats = np.where(self.is_first, 0.0, np.diff(self.time_s, prepend=0.0))

    def __call__(self, cell: Candidate, guess: Guess, *, as_saved: bool = False) -> Dual:
        soc0, side, scale, gain = (each[self.run] for each in self.nuisance.values(guess))
        known = {
            d.CURRENT: self.current_a * np.exp(gain * (self.current_a < 0)),
            d.CELSIUS: self.celsius,
            DT: self.dt_s,
            d.CAPACITY_SCALE: scale,
            d.RESISTANCE_SCALE: 1.0,
            d.SOC.before: soc0,
            d.HYSTERESIS.before: side,
        }
        response = Response(cell, self.is_first, known)
        if not as_saved:
            rate = d.HYSTERESIS.rate_per_s
            response.values[rate] = response(rate) * self.switching
        leads_v = self.nuisance.leads(guess) * self.current_a
        return dual(response(cell.template.description.voltage) - leads_v)
