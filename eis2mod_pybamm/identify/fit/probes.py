"""What a fit leaves open, as seen through simple tests of the fitted cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import Dual, dual
from eis2mod_pybamm.identify.fit.response import Candidate, Response
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.states import DT


class Load(NamedTuple):
    """A discharge from rest, during which the SoC is held."""

    c_rate: float
    seconds: float


PULSE, LONG_LOAD = Load(1.0, 10.0), Load(1.0, 900.0)


@dataclass(frozen=True, eq=False)
class Probes:
    """Points of SoC and temperature. `root` times its transpose is the unknowns' covariance."""

    cell: Candidate
    root: Floats
    soc: Floats
    celsius: Floats

    def under(self, load: Load) -> Response:
        known = {
            **d.UNSCALED,
            d.CURRENT: np.full(self.soc.size, load.c_rate * self.cell.template.capacity_ah),
            d.CELSIUS: self.celsius,
            DT: load.seconds,
            d.SOC: self.soc,
        }
        return Response(self.cell, np.ones(self.soc.size, bool), known)

    def losses_v(self, load: Load) -> tuple[Dual, Dual]:
        """The quick ones and the slow ones."""
        quick, slow = map(self.under(load), self.cell.template.description.quick_and_slow_loss)
        return quick, slow

    def by_prior(self, value: Value) -> Floats:
        """A row for each point, whose norm is the standard deviation before any evidence."""
        rows = np.zeros((self.soc.size, len(self.root)))
        for first, matrix in dual(value).matrices.items():
            rows[:, first : first + matrix.shape[1]] = matrix
        return rows

    def by_fit(self, value: Value) -> Floats:
        """The same after the evidence. The product of two rows is their covariance."""
        return self.by_prior(value) @ self.root
