"""Simulating one cell: a whole profile at once, or step by step with explicit state."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, RangeWarning
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.cell import (
    CellModel,
    at_rest,
    require_model,
    require_thermal,
    rest_voltage,
)
from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_soc,
    checked_temperature,
    checked_temperatures,
    range_excursion,
)
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.inputs import (
    load_per_row,
    long_step,
    per_row,
    subdivided,
    time_steps,
)
from eis2mod_pybamm.simulation.tape import tape_of

_COLUMNS = (
    "time_s", "current_a", "voltage_v", "soc", "usable_soc", "ocv_v", "temperature_c", "power_w",
    "heat_w",
)  # fmt: skip
_SHORTER_STEPS = "Use shorter steps, or max_step_s (--max-step)."

STOP_REASONS = {
    kernel.COMPLETED: None,
    kernel.VOLTAGE_MIN: "voltage_min",
    kernel.VOLTAGE_MAX: "voltage_max",
    kernel.EMPTY: "empty",
    kernel.FULL: "full",
    kernel.POWER_LIMIT: "power",
}


@dataclass(frozen=True)
class State:
    """All that a cell remembers, with the current and voltage of the step that led here."""

    soc: float
    hysteresis: float
    temperature_c: float
    branch_voltages_v: tuple[float, ...]
    current_a: float
    voltage_v: float
    further_states: tuple[float, ...] = ()  # of a model that has more; left out, they are at rest


class Stepper:
    """Steps a cell with explicit state, for controllers and co-simulation.

    It warns once, the first time that it leaves the measured range.
    """

    def __init__(self, model: CellModel) -> None:
        require_model(model)
        self.model = model
        self._warned: set[type[Warning]] = set()

    def initial_state(
        self, soc: float, *, temperature_c: float = DEFAULT_TEMPERATURE_C, hysteresis: float = 0.0
    ) -> State:
        """A cell at rest. `hysteresis` is 1 after a long charge and -1 after a long discharge."""
        soc, celsius = checked_soc(soc, "The initial SoC"), checked_temperature(temperature_c)
        rest_v = float(rest_voltage(self.model, soc, celsius, hysteresis))
        return self._as_state(at_rest(self.model, soc, hysteresis), celsius, 0.0, rest_v)

    def named(self, state: State) -> dict[str, float]:
        """The model's states by name, as `CasadiModel.state_names` lists them."""
        names = (each.name for each in self.model.description.states)
        return dict(zip(names, self._as_vector(state).tolist(), strict=True))

    def step(
        self,
        state: State,
        dt_s: float,
        *,
        current_a: float | None = None,
        power_w: float | None = None,
        temperature_c: float | None = None,
        ambient_c: float | None = None,
    ) -> State:
        """The state after `dt_s`. With neither temperature given, the cell keeps its own."""
        dt = np.array([finite_number(dt_s, "dt_s", low=0.0)])
        return self._advance(state, dt, dt, current_a, power_w, temperature_c, ambient_c)[0]

    def run(
        self,
        state: State,
        time_s: ArrayLike,
        *,
        current_a: ArrayLike | None = None,
        power_w: ArrayLike | None = None,
        temperature_c: ArrayLike | None = None,
        ambient_c: ArrayLike | None = None,
        stop_at_limits: bool = False,
        losses: bool = False,
        max_step_s: float | None = None,
    ) -> tuple[pd.DataFrame, State]:
        """Follow a profile from `state`, which holds at the first time. See `simulate`."""
        time, dt = time_steps(time_s)
        if max_step_s is not None:
            fine, rows = subdivided(time, dt, max_step_s)
            series = {
                "current_a": current_a,
                "power_w": power_w,
                "temperature_c": temperature_c,
                "ambient_c": ambient_c,
            }
            current_a, power_w, temperature_c, ambient_c = (
                None if values is None else per_row(values, name, time.size)[rows]
                for name, values in series.items()
            )
            time, dt = time_steps(fine)
        state, out, stopped = self._advance(
            state, time, dt, current_a, power_w, temperature_c, ambient_c, stop_at_limits, losses
        )
        frame = _as_frame(self.model, time, out)
        frame.attrs["stopped"] = stopped
        return frame, state

    def _advance(
        self,
        state: State,
        time: Floats,
        dt: Floats,
        current_a: ArrayLike | None,
        power_w: ArrayLike | None,
        temperature_c: ArrayLike | None,
        ambient_c: ArrayLike | None,
        stop_at_limits: bool = False,
        losses: bool = False,
    ) -> tuple[State, dict[str, Floats], str | None]:
        load = load_per_row(current_a, power_w, dt.size)
        celsius = self._temperatures(state, temperature_c, ambient_c, dt.size)
        vector = self._as_vector(state)
        modes = power_w is not None, ambient_c is not None, bool(stop_at_limits)
        profile = kernel.Profile(dt, load, celsius, *modes)
        out, reason = follow(self.model, vector, state.temperature_c, profile, losses=losses)
        rows = out["soc"].size
        if reason == kernel.NOT_FINITE:
            raise Eis2modError(
                f"The cell's state overflows at {time[rows]:g} s, under a load of {load[rows]:g}. "
                "Check the units of the profile."
            )
        if reason == kernel.POWER_LIMIT and not (stop_at_limits and rows):
            raise Eis2modError(
                f"The cell cannot give {load[rows]:g} W at {time[rows]:g} s, with SoC "
                f"{vector[0]:.3f}, for a step of {dt[rows]:g} s. Ask for less, take "
                "shorter steps, or stop at the limits."
            )
        soc_trace, cell_c = out["soc"], out["temperature_c"]
        self._warn_once(RangeWarning, range_excursion(self.model.measured, soc_trace, cell_c))
        if rough := long_step(soc_trace, None if ambient_c is None else cell_c):
            self._warn_once(Eis2modWarning, f"{rough} {_SHORTER_STEPS}")
        last = (float(out[key][-1]) for key in ("temperature_c", "current_a", "voltage_v"))
        return self._as_state(vector, *last), out, STOP_REASONS[reason]

    def _temperatures(
        self, state: State, temperature_c: ArrayLike | None, ambient_c: ArrayLike | None, rows: int
    ) -> Floats:
        if ambient_c is None:
            given = state.temperature_c if temperature_c is None else temperature_c
            return per_row(checked_temperatures(given), "temperature_c", rows)
        if temperature_c is not None:
            raise Eis2modError("Give the cell's temperature_c or ambient_c, not both.")
        require_thermal(self.model)
        return per_row(checked_temperatures(ambient_c, "ambient_c"), "ambient_c", rows)

    def _as_vector(self, state: State) -> Floats:
        if len(state.branch_voltages_v) != len(self.model.branches):
            raise Eis2modError("This state belongs to a model with another number of branches.")
        count = len(self.model.description.further_states)
        further = state.further_states or (0.0,) * count
        if len(further) != count:
            raise Eis2modError("This state belongs to a model with other states.")
        values = [state.soc, state.hysteresis, *state.branch_voltages_v, *further]
        return finite_array([*values, state.temperature_c], "state")[:-1]

    def _as_state(
        self, vector: Floats, celsius: float, current_a: float, voltage_v: float
    ) -> State:
        soc, hysteresis, *rest = vector.tolist()
        count = len(self.model.branches)
        branches, further = tuple(rest[:count]), tuple(rest[count:])
        return State(soc, hysteresis, celsius, branches, current_a, voltage_v, further)

    def _warn_once(self, category: type[Warning], message: str | None) -> None:
        if message and category not in self._warned:
            self._warned.add(category)
            warnings.warn(message, category, stacklevel=5)


def simulate(
    model: CellModel,
    time_s: ArrayLike,
    current_a: ArrayLike | None = None,
    *,
    power_w: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    soc0: float = 1.0,
    hysteresis0: float = 0.0,
    stop_at_limits: bool = False,
    losses: bool = False,
    max_step_s: float | None = None,
) -> pd.DataFrame:
    """Follow a current or power profile, positive on discharge, from rest.

    Row k holds the load of the interval that ends at `time_s[k]`. `temperature_c` is the cell's
    (25 if left out). With `ambient_c` the thermal model runs, and `temperature_c` is only the
    cell's first temperature (the ambient one if left out).

    With `stop_at_limits` the last row is the first at or past a limit, and
    `frame.attrs["stopped"]` names it. `losses` adds each process's voltage loss as a column.
    `max_step_s` splits longer intervals, and the frame then has those rows too.
    """
    source, name = (ambient_c, "ambient_c") if temperature_c is None else (temperature_c, "")
    first = finite_array(
        DEFAULT_TEMPERATURE_C if source is None else source, name or "temperature_c"
    )
    if ambient_c is not None:
        if temperature_c is not None and first.ndim:
            raise Eis2modError(
                "With ambient_c, temperature_c is the first temperature: one number."
            )
        temperature_c = None
    stepper = Stepper(model)
    state = stepper.initial_state(
        checked_soc(soc0),
        temperature_c=first.flat[0] if first.size else DEFAULT_TEMPERATURE_C,
        hysteresis=hysteresis0,
    )
    return stepper.run(
        state,
        time_s,
        current_a=current_a,
        power_w=power_w,
        temperature_c=temperature_c,
        ambient_c=ambient_c,
        stop_at_limits=stop_at_limits,
        losses=losses,
        max_step_s=max_step_s,
    )[0]


def follow(
    model: CellModel,
    state: Floats,
    cell_c: float,
    profile: kernel.Profile,
    *,
    losses: bool = False,
    extra: Mapping[str, Value] | None = None,
) -> tuple[dict[str, Floats], int]:
    """The kernel's run, unchecked: its traces by name, `extra` ones too, and why it ended."""
    cell, (tape, rows) = model.description, tape_of(model)
    wanted = {each.name: each for each in (CURRENT, CELSIUS, SOC, *cell.response)} | {
        **(extra or {})
    }
    if losses:
        wanted |= {f"{k.lower().replace(' ', '_')}_loss_v": v for k, v in cell.losses.items()}
    recorded = np.array([rows[each] for each in wanted.values()], np.uint64)
    out = np.empty((recorded.size, profile.dt_s.size))
    thermal = model.thermal
    cooling = (
        (thermal.heat_capacity_j_per_k, thermal.conductance_w_per_k) if thermal else (0.0, 0.0)
    )
    steps, reason = kernel.run(tape, state, float(cell_c), cooling, profile, recorded, out)
    return dict(zip(wanted, out[:, :steps], strict=True)), reason


def _as_frame(model: CellModel, time: Floats, out: dict[str, Floats]) -> pd.DataFrame:
    empty, full = (
        np.interp(out["temperature_c"], model.temperature_c, end) if np.ptp(end) else end[0]
        for end in (model.empty_soc, model.full_soc)
    )
    derived = {
        "time_s": time[: out["soc"].size].copy(),
        "usable_soc": equations.usable_soc(out["soc"], empty, full),
        "power_w": out["current_a"] * out["voltage_v"],
    }
    return pd.DataFrame(dict.fromkeys(_COLUMNS) | out | derived, copy=False)
