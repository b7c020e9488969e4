"""A finished OCV curve as evidence."""

import numpy as np

from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate, Place
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit
from eis2mod_pybamm.identify.grid import SOC
from eis2mod_pybamm.identify.ocv import SlowCurves
from eis2mod_pybamm.model.description import OCV_TABLE


class GivenOcv:
    """A table that holds less than the whole capacity was measured under load, so its knee came
    early and is left out.
    """

    def __init__(self, curves: SlowCurves) -> None:
        (trace,) = curves.traces
        ends_early = curves.empty_soc > spread("log_soc0")
        lowest = curves.empty_soc + typical("knee_soc") if ends_early else -np.inf
        known = np.isfinite(trace.voltage_v) & (lowest <= SOC)
        self.soc, self.ocv_v = SOC[known], trace.voltage_v[known]
        self.celsius = np.full(self.soc.size, curves.temperature_c)

    def __call__(self, cell: Candidate, guess: Guess) -> list[Misfit]:
        error = Place(cell, self.soc, self.celsius).read(OCV_TABLE) - self.ocv_v
        return [Misfit(error / spread("table_error_v"), np.ones(self.soc.size))]
