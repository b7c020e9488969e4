"""The electrical states. Each gives its differential equation and the exact step of it.

As an expression, a state is its value after a step of `DT` from `before`. So whatever is computed
from a state sees it already advanced. A solver gives the state's value itself instead.
"""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm.model.expression import Named, Value

DT = Named("dt_s")


class Start(NamedTuple):
    """The range of a first value that the user gives, and what its ends mean."""

    low: float
    high: float
    meaning: str


class Variable(Named):
    """A state. It starts at zero unless it has a `start`, as those do that last through a rest."""

    before: Named
    derivative: Value
    target: Value = None
    unit = "1"
    start: Start | None = None


class Accumulating(Variable):
    """dx/dt = rate."""

    def __init__(self, name: str, title: str, *, rate_per_s: Value) -> None:
        self.before, self.derivative = Named(f"{name}_before"), rate_per_s
        super().__init__(name, self.before + rate_per_s * DT, title)


class Relaxing(Variable):
    """dx/dt = (target - x) / tau. `rate_per_s` is 1 / tau, and may be zero."""

    def __init__(
        self,
        name: str,
        title: str,
        *,
        target: Value,
        rate_per_s: Value,
        unit: str = "1",
        start: Start | None = None,
    ) -> None:
        self.target, self.rate_per_s, self.unit, self.start = target, rate_per_s, unit, start
        self.before, self.derivative = Named(f"{name}_before"), (target - self) * rate_per_s
        self.decay = decay = Named(f"{name}_decay", np.exp(-DT * rate_per_s))
        super().__init__(name, decay * self.before + (1.0 - decay) * target, title)
