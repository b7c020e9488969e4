"""Resistance in the leads of the cycler or of the potentiostat."""

from collections.abc import Callable

import numpy as np

from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.fit.dual import Dual, at_most, dual
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns, held_at_zero
from eis2mod_pybamm.model.parts import Leads

Ohms = Callable[[Guess], Dual]

_ROUNDING = 0.002  # of the cell's resistance


def constant(ohm: float) -> Ohms:
    return lambda _: Dual(ohm)


NO_LEADS = constant(0.0)


class UnknownLeads:
    """Only the difference between the two instruments shows, so the cell gets the lower figure."""

    def __init__(self, unknowns: Unknowns, evidence: Evidence) -> None:
        warmest = [
            p for p in evidence.points if p.temperature_c == evidence.points[-1].temperature_c
        ]
        hertz = 1 / (2 * np.pi * typical("step_response_s"))
        ohms = [point.result.impedance(hertz).real[0] for point in warmest]
        self.cell_ohm = float(np.median(ohms)) if ohms and evidence.logs else 0.0
        self.share = unknowns.add(0.0, spread("leads") * bool(self.cell_ohm))
        # Nothing says whether the slow cycles ran on the logs' cycler.
        self.slow = unknowns.add(0.5, 0.5 * bool(self.cell_ohm))

    def of_cycler(self, guess: Guess) -> Dual:
        return dual(-self.cell_ohm * at_most(-self.share(guess), 0.0, _ROUNDING))

    def of_slow_cycles(self, guess: Guess) -> Dual:
        return dual(self.of_cycler(guess) * self.slow(guess))

    def of_potentiostat(self, guess: Guess) -> Dual:
        return dual(-self.cell_ohm * at_most(self.share(guess), 0.0, _ROUNDING))

    def are_clear(self, guess: Guess) -> bool:
        return bool(abs(self.share(guess).value[0]) > typical("least_leads"))

    def removed(self, _: object, guess: Guess) -> list[Misfit]:
        """As evidence: that there are none."""
        return [held_at_zero(self.share(guess), _ROUNDING)]

    def found(self, guess: Guess) -> Leads:
        ohm = float(f"{self.cell_ohm * self.share(guess).value[0]:.3g}")
        return Leads(max(ohm, 0.0), max(-ohm, 0.0))
