"""Slow cycles as evidence: the model's voltage along each one, rests included."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.chain import Chain, Nuisance
from eis2mod_pybamm.identify.fit.leads import NO_LEADS, Ohms
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns
from eis2mod_pybamm.identify.grid import WIDE_SOC
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.identify.slow_cycle import REST_C_RATE


class SlowCycles:
    """Each run has a first SoC and hysteresis, a capacity and a gain on its charge.

    All runs share one error level. With a level of its own, a cold run that is hard to match would
    get a large one, and the fit would then ignore it.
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
        leads: Ohms = NO_LEADS,
        has_logs: bool = False,
    ) -> None:
        """The `anchor`'s first SoC defines the axis. `ocv_v` is a rough curve on the wide grid."""
        self.runs, each = runs, np.eye(len(runs))
        is_free = [run is not anchor for run in runs]
        soc0 = unknowns.add(np.array([r.soc0 for r in runs]), spread("log_soc0") * each * is_free)
        # The runs of one temperature are one test, with one capacity. The model's is their mean.
        chamber_c = np.array([run.temperature_c for run in runs])
        tests = 1.0 * (chamber_c[:, None] == np.unique(chamber_c))
        deviations = spread("log_capacity") * (tests - 1 / tests.shape[1])
        # A test that miscounted its charge yields to the logs, if there are any.
        miscount = has_logs * np.array([run.miscount for run in runs])
        deviations = np.hstack([deviations, tests * miscount[:, None]])
        capacity = unknowns.add(np.log([run.capacity_scale for run in runs]), deviations)
        # In a run that only charges, a gain would be a second capacity.
        has_gain = [
            fits_gain and run.log["current_a"].max() > REST_C_RATE * capacity_ah for run in runs
        ]
        gain = unknowns.add(0.0, spread("log_charge_gain") * each * has_gain)
        sides = typical("log_hysteresis0") * np.array([run.hysteresis0 for run in runs])
        side = unknowns.add(sides, spread("log_hysteresis0") * each)
        nuisance = Nuisance(soc0, side, capacity, gain, leads)
        self.chain = chain = Chain({n: run.log for n, run in enumerate(runs)}, nuisance)

        c_rate = chain.current_a / capacity_ah
        slope = np.interp(chain.voltage_v, ocv_v, np.gradient(ocv_v, WIDE_SOC))
        error_soc = np.hypot(
            spread("log_error_soc"), typical("miscount_error") * miscount[chain.run]
        )
        by_state = np.hypot(error_soc * slope, spread("error_per_c") * c_rate)
        self.error_v = np.hypot(spread("log_error_v"), by_state)
        rests = np.abs(c_rate) < REST_C_RATE
        ends_a_rest = rests & np.append(~rests[1:] | chain.is_first[1:], True)
        self.weight = typical("log_row_points") + typical("log_rest_points") * ends_a_rest
        if has_logs:  # cycles at many temperatures must not outvote the loads that the model is for
            self.weight /= 1 + self.weight.sum() / typical("most_cycle_points")

    def __call__(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        error = (self.chain(cell, guess) - self.chain.voltage_v) / self.error_v
        return [Misfit(error, self.weight, typical("degrees_of_freedom"))]

    def fitted_runs(self, guess: Guess) -> list[Run]:
        return self.chain.nuisance.applied(self.runs, guess)
