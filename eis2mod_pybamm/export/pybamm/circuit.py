"""The circuit's shape and names, on which a PyBaMM model and its parameter set must agree."""

from collections.abc import Sequence
from typing import NamedTuple

from eis2mod_pybamm._arrays import positive_number
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import PROCESS_TITLES, Branch, Process

# After this many time constants a branch is within 0.005 % of its settled voltage.
_SETTLING_TAUS = 10.0


class Element(NamedTuple):
    """One branch without its numbers. A folded one has no state: it acts as part of R0."""

    title: str
    process: Process
    is_kinetic: bool
    is_folded: bool

    @property
    def resistance_key(self) -> str:
        return f"{self.title} resistance [Ohm]"

    @property
    def tau_key(self) -> str:
        return f"{self.title} time constant [s]"

    @property
    def overpotential_key(self) -> str:
        return f"{self.title} branch overpotential [V]"

    @property
    def kinetic_key(self) -> str:
        return f"{self.title} Butler-Volmer n"


def elements_of(model: CellModel, time_scale_s: float | None = None) -> tuple[Element, ...]:
    """One per branch. Those that settle within `time_scale_s`, all over their tables, fold."""
    scale_s = 0.0 if time_scale_s is None else positive_number(time_scale_s, "time_scale_s")
    return tuple(
        Element(
            _title(branch),
            branch.process,
            branch.kinetic_n is not None,
            bool(_SETTLING_TAUS * branch.tau_s.max() <= scale_s),
        )
        for branch in model.branches
    )


def circuit_key(elements: Sequence[Element]) -> str:
    """A parameter whose name spells out the circuit.

    PyBaMM ignores parameters that a model does not ask for, so without it a model would run
    another cell's set and silently leave out the branches that it lacks.
    """
    titles = (each.title + (" (kinetic)" if each.is_kinetic else "") for each in elements)
    return f"EIS2MOD circuit: {', '.join(titles)}"


def _title(branch: Branch) -> str:
    """'sei_2' becomes 'SEI 2'."""
    name = branch.name
    if name.startswith(branch.process):
        name = PROCESS_TITLES[branch.process] + name.removeprefix(branch.process)
    return (name[0].upper() + name[1:]).replace("_", " ")
