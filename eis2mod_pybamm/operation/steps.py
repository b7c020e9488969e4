"""An experiment in PyBaMM's words or objects, as plain steps. What cannot be run is refused."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError, blaming, warn
from eis2mod_pybamm.model.equations import ZERO_CELSIUS_K
from eis2mod_pybamm.model.limits import checked_temperature

_UNITS = {"Current": "A", "Rest": "A", "CRate": "C", "Power": "W", "Voltage": "V"}
_ENDING_UNITS = {
    "VoltageTermination": "V",
    "CurrentTermination": "A",
    "CRateTermination": "C",
    "CrateTermination": "C",
}
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
_UNTIL_SOC = re.compile(rf"(?<=until )\s*([<>]?)\s*{_NUMBER}\s*(%?)\s*SoC\b", re.IGNORECASE)
# Units of a pack's size, in those that PyBaMM knows.
_LARGER = {
    "kW": (1e3, "W"),
    "MW": (1e6, "W"),
    "kA": (1e3, "A"),
    "day": (24, "h"),
    "days": (24, "h"),
}
_IN_LARGER = re.compile(rf"{_NUMBER}\s*({'|'.join(_LARGER)})\b")
_STAND_IN = "0 A"  # an ending that PyBaMM reads, in place of the SoC that it does not know
_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class Until:
    """`sign` is 1 for a rise to the level and -1 for a fall. With 0, the step's current tells."""

    unit: str  # "V", "A", "C" or "SoC"
    level: float
    sign: int


@dataclass(frozen=True, eq=False)
class Step:
    """`load` is positive on discharge. A drive cycle has a row for each time and load."""

    text: str
    unit: str  # "A", "C", "W" or "V"
    load: float | Floats
    duration_s: float | None
    period_s: float | None
    temperature_c: float | None
    until: tuple[Until, ...]
    may_skip: bool


@dataclass(frozen=True, eq=False)
class Experiment:
    steps: tuple[Step, ...]
    cycles: tuple[int, ...]  # of each step
    duration_s: float = np.inf
    lowest_v: float = -np.inf  # it ends after the first cycle that falls to this


def experiment_of(given: Any) -> Experiment:
    """From a `pybamm.Experiment`, or the steps and tuples of steps that one is made of."""
    if isinstance(given, Experiment):
        return given
    import pybamm

    if isinstance(given, pybamm.Experiment):
        return _from_pybamm(given)
    entries = [given] if isinstance(given, str | pybamm.step.BaseStep) else given
    if not isinstance(entries, Sequence) or not entries:
        raise Eis2modError(
            "Give the experiment as a list of steps, such as ['Discharge at 1C until 3 V'], or as "
            "a pybamm.Experiment."
        )
    cycles = [each if isinstance(each, tuple | list) else (each,) for each in entries]
    if (count := sum(map(len, cycles))) > _MOST_STEPS or not all(cycles):
        problem = f"{count:,} steps" if all(cycles) else "a cycle with no step"
        raise Eis2modError(f"The experiment has {problem}. Give from 1 to {_MOST_STEPS:,}.")
    known: dict[int, Step] = {}
    for each in (each for cycle in cycles for each in cycle if id(each) not in known):
        known[id(each)] = _from_text(each) if isinstance(each, str) else _step_of(each)
    return Experiment(
        tuple(known[id(each)] for cycle in cycles for each in cycle),
        tuple(number for number, cycle in enumerate(cycles) for _ in cycle),
    )


def _from_pybamm(experiment: Any) -> Experiment:
    ends = dict(experiment.termination)
    whole = Experiment(
        tuple(map(_step_of, experiment.steps)),
        tuple(n for n, length in enumerate(experiment.cycle_lengths) for _ in range(length)),
        float(np.ravel(ends.pop("time", np.inf))[0]),
        float(ends.pop("voltage", (-np.inf,))[0]),
    )
    if ends:
        raise Eis2modError(
            f"An experiment's termination by {next(iter(ends))} is not supported, as cells do not "
            "age during a run. End it by time or voltage, or give the number of cycles."
        )
    return whole


def _from_text(text: str) -> Step:
    import pybamm

    with blaming(f"The step {text!r}"):
        soc = _UNTIL_SOC.search(text)
        if soc and not soc[3]:
            raise Eis2modError("give the SoC in percent, as in 'until 80% SoC'.")
        if re.search(r"harge +at +-", text):
            raise Eis2modError("leave out the minus sign. 'Charge' and 'Discharge' give the sign.")
        plain = _IN_LARGER.sub(_in_smaller_unit, _UNTIL_SOC.sub(_STAND_IN, text))
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The voltage termination at")  # we say so too
                parsed = pybamm.step.string(plain)
        except (ValueError, KeyError, IndexError, ZeroDivisionError) as error:
            cause = " ".join(str(error).split("For example")[0].split()).rstrip(".")
            raise Eis2modError(
                f"PyBaMM cannot read it ({cause}). Steps look like 'Discharge at 1C for 10 minutes "
                "or until 3 V', 'Hold at 4.2 V until C/20' or 'Charge at 50 W until 80% SoC'."
            ) from error
        percent = finite_number(float(soc[2]), "Its SoC in %", 0.0, 100.0) if soc else 0.0
    parsed.description = text
    step = _step_of(parsed)
    return replace(step, until=(Until("SoC", percent / 100, _sign(soc[1])),)) if soc else step


def _in_smaller_unit(found: re.Match[str]) -> str:
    factor, unit = _LARGER[found[2]]
    return f"{factor * float(found[1]):f} {unit}"


def _sign(operator: str | None) -> int:
    return {">": 1, "<": -1}.get(operator or "", 0)


def _step_of(step: Any) -> Step:
    import pybamm

    if not isinstance(step, pybamm.step.BaseStep):
        raise Eis2modError(f"A step is text or one of pybamm.step, not a {type(step).__name__}.")
    kind, load = type(step).__name__, step.input_value
    is_cycle = isinstance(load, np.ndarray)
    text = step.description or (f"{kind}, a drive cycle" if is_cycle else f"{kind}({load})")
    with blaming(f"The step {text!r}"):
        if kind not in _UNITS:
            raise Eis2modError(
                f"a step of the kind {kind} is not supported. Give a current, a C-rate, a power, a "
                "voltage or a rest."
            )
        if callable(load) or isinstance(load, pybamm.Symbol):
            raise Eis2modError(
                "a function or an input parameter as its value is not supported. Give a number, or "
                "a drive cycle of times and values."
            )
        if step.start_time is not None:
            raise Eis2modError("start_time is not supported. Fill the time with a rest.")
        load = _checked_cycle(load) if is_cycle else finite_number(load, "Its value")
        has_duration = is_cycle or step.input_duration is not None
        kelvin = step.temperature
        return Step(
            text,
            _UNITS[kind],
            load,
            positive_number(step.duration, "Its duration") if has_duration else None,
            None if step.period is None else positive_number(step.period, "Its period"),
            None if kelvin is None else _celsius(kelvin),
            tuple(filter(None, (_until(each, step, text) for each in step.termination))),
            bool(step.skip_ok),
        )


def _celsius(kelvin: float) -> float:
    name = "Its temperature in C, from a number that PyBaMM takes as kelvin,"
    return checked_temperature(round(kelvin - ZERO_CELSIUS_K, 10), name)


def _checked_cycle(given: Floats) -> Floats:
    cycle = np.array(finite_array(given, "The drive cycle"))
    if len(cycle) < 2 or (np.diff(cycle[:, 0]) <= 0).any():
        raise Eis2modError("a drive cycle needs two or more times that rise.")
    return cycle


def _until(ending: Any, step: Any, text: str) -> Until | None:
    if not (unit := _ENDING_UNITS.get(type(ending).__name__)):
        raise Eis2modError(
            f"a {type(ending).__name__} is not supported. End it by a voltage, a current, a C-rate "
            "or, in a step that is text, by 'until 80% SoC'."
        )
    level, sign = finite_number(ending.value, "Its termination"), _sign(ending.operator)
    if unit == "V" and not (sign := sign or {"charge": 1, "discharge": -1}.get(step.direction, 0)):
        warn(
            f"The step {text!r} does not end at {level:g} V, as it starts with neither a charge "
            f"nor a discharge. Write '< {level:g} V' or '> {level:g} V'."
        )
        return None
    return Until(unit, level, 0 if unit == "C" else sign)  # PyBaMM compares a C-rate's size
