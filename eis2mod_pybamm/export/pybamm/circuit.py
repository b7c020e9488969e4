"""The circuit's shape, on which a PyBaMM model and its parameter set must agree."""

from collections import namedtuple

from eis2mod_pybamm._arrays import positive_number
from eis2mod_pybamm.model.cell import CellModel

# After this many time constants a branch is within 0.005 % of its settled voltage.
_SETTLING_TAUS = 10.0

# Only for PyBaMM models that were pickled at format version 1, which name it.
Element = namedtuple("Element", "title process is_kinetic is_folded")


def folded_branches(model: CellModel, time_scale_s: float | None) -> tuple[str, ...]:
    """The names of those that settle within `time_scale_s`, all over their tables."""
    scale_s = 0.0 if time_scale_s is None else positive_number(time_scale_s, "time_scale_s")
    return tuple(b.name for b in model.branches if _SETTLING_TAUS * b.tau_s.max() <= scale_s)


def circuit_key(model: CellModel) -> str:
    """A parameter whose name spells out the circuit.

    PyBaMM ignores parameters that a model does not ask for, so without it a model would run
    another cell's set and silently leave out the states that it lacks.
    """
    titles = [each.title + (" (kinetic)" if each.kinetic_n else "") for each in model.branches]
    titles += [state.title for state in model.description.further_states]
    return f"EIS2MOD circuit: {', '.join(titles)}"
