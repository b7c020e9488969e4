"""Logs as evidence: the model's voltage along each one, rests included."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import at_most
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate, Response
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknown, Unknowns
from eis2mod_pybamm.identify.grid import WIDE_SOC
from eis2mod_pybamm.identify.slow_cycle import REST_C_RATE
from eis2mod_pybamm.identify.slow_runs import Run
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.states import DT

_FULLEST = 1.002, 0.00025  # a limit on the first SoC, rounded off too finely to move SoC 1


class Logs:
    """Runs, end to end. Each has a first SoC and hysteresis, a capacity and a gain on its charge.

    Their errors share one level: on its own, a cold run that is hard to match would be given up.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        runs: Sequence[Run],
        capacity_ah: float,
        ocv_v: Floats,
        *,
        anchor: Run | None,
        fits_gain: bool,
    ) -> None:
        """The `anchor`'s first SoC defines the axis. `ocv_v` is a rough curve on the wide grid."""
        self.runs = runs
        time, self.current_a, self.voltage_v, self.celsius = (
            np.concatenate([run.log[name] for run in runs])
            for name in ("time_s", "current_a", "voltage_v", "temperature_c")
        )
        self.run = np.repeat(np.arange(len(runs)), [len(run.log) for run in runs])
        self.is_first = np.diff(self.run, prepend=-1) > 0
        self.dt_s = np.where(self.is_first, 0.0, np.diff(time, prepend=0.0))

        def per_run(values: Sequence[float], shapes: Floats) -> Unknown:
            return unknowns.add(np.array(values)[self.run], shapes[self.run])

        each = np.eye(len(runs))
        is_free = [run is not anchor for run in runs]
        self.soc0 = per_run([run.soc0 for run in runs], spread("log_soc0") * each * is_free)
        # The runs of one temperature are one test, with one capacity. The model's is their mean.
        chamber_c = np.array([run.temperature_c for run in runs])
        tests = 1.0 * (chamber_c[:, None] == np.unique(chamber_c))
        deviations = spread("log_capacity") * (tests - 1 / tests.shape[1])
        self.capacity = per_run([np.log(run.capacity_scale) for run in runs], deviations)
        # In a run that only charges, a gain would be a second capacity.
        has_gain = [
            fits_gain and run.log["current_a"].max() > REST_C_RATE * capacity_ah for run in runs
        ]
        self.gain = per_run([0.0] * len(runs), spread("log_charge_gain") * each * has_gain)
        sides = [typical("log_hysteresis0") * run.hysteresis0 for run in runs]
        self.hysteresis0 = per_run(sides, spread("log_hysteresis0") * each)

        c_rate = self.current_a / capacity_ah
        slope = np.interp(self.voltage_v, ocv_v, np.gradient(ocv_v, WIDE_SOC))
        by_state = np.hypot(spread("log_error_soc") * slope, spread("log_error_per_c") * c_rate)
        self.error_v = np.hypot(spread("log_error_v"), by_state)
        rests = np.abs(c_rate) < REST_C_RATE
        ends_a_rest = rests & np.append(~rests[1:] | self.is_first[1:], True)
        self.weight = typical("log_row_points") + typical("log_rest_points") * ends_a_rest

    def __call__(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        known = {d.CELSIUS: self.celsius, DT: self.dt_s, d.RESISTANCE_SCALE: 1.0}
        response = Response(cell, self.is_first, known | self._inputs(guess))
        error = (response(cell.template.description.voltage) - self.voltage_v) / self.error_v
        return [Misfit(error, self.weight, typical("error_doubt"))]

    def _inputs(self, guess: Guess) -> dict[Value, Value]:
        return {
            d.CURRENT: self.current_a * np.exp(self.gain(guess) * (self.current_a < 0)),
            d.CAPACITY_SCALE: np.exp(self.capacity(guess)),
            d.SOC.before: at_most(self.soc0(guess), *_FULLEST),
            d.HYSTERESIS.before: np.tanh(self.hysteresis0(guess)),
        }

    def fitted_runs(self, guess: Guess) -> list[Run]:
        current, capacity, soc0, side = (each.value for each in self._inputs(guess).values())
        return [
            replace(
                run,
                log=run.log.assign(current_a=current[self.run == n]),
                soc0=float(soc0[first]),
                hysteresis0=float(side[first]),
                capacity_scale=float(capacity[first]),
            )
            for n, (run, first) in enumerate(
                zip(self.runs, np.flatnonzero(self.is_first), strict=True)
            )
        ]
