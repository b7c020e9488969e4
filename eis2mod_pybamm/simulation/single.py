"""Simulating one cell: a whole profile at once, or step by step with explicit state."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, RangeWarning
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.cell import CellModel, require_model, require_thermal
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_soc,
    checked_temperature,
    checked_temperatures,
    range_excursion,
)
from eis2mod_pybamm.model.parts import PROCESS_TITLES
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.inputs import (
    load_per_row,
    long_step,
    per_row,
    subdivided,
    time_steps,
)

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


class Stepper:
    """Steps a cell with explicit state, for controllers and co-simulation.

    It warns once, the first time that it leaves the measured range.
    """

    def __init__(self, model: CellModel) -> None:
        require_model(model)
        self.model = model
        self._cell = kernel.cell_of(model)
        self._warned: set[type[Warning]] = set()

    def initial_state(
        self, soc: float, *, temperature_c: float = DEFAULT_TEMPERATURE_C, hysteresis: float = 0.0
    ) -> State:
        """A cell at rest. `hysteresis` is 1 after a long charge and -1 after a long discharge."""
        model = self.model
        soc, celsius = checked_soc(soc, "The initial SoC"), checked_temperature(temperature_c)
        hysteresis = finite_number(hysteresis, "The initial hysteresis", -1.0, 1.0)
        rest_v = model.lookup(model.ocv_v + hysteresis * model.hysteresis_v, soc, celsius)
        return State(soc, hysteresis, celsius, (0.0,) * len(model.branches), 0.0, float(rest_v))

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
        frame = _as_frame(self.model, time[: out.shape[1]].copy(), out)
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
    ) -> tuple[State, Floats, str | None]:
        load = load_per_row(current_a, power_w, dt.size)
        celsius = self._temperatures(state, temperature_c, ambient_c, dt.size)
        vector = self._as_vector(state)
        width = kernel.OUT_FIRST_BRANCH + len(self.model.branches) if losses else kernel.OUT_OHMIC
        out = np.empty((width, dt.size))
        modes = power_w is not None, ambient_c is not None, bool(stop_at_limits)
        rows, reason = kernel.run(self._cell, vector, dt, load, celsius, *modes, out)
        if reason == kernel.NOT_FINITE:
            raise Eis2modError(
                f"The cell's state overflows at {time[rows]:g} s, under a load of {load[rows]:g}. "
                "Check the units of the profile."
            )
        if reason == kernel.POWER_LIMIT and not (stop_at_limits and rows):
            raise Eis2modError(
                f"The cell cannot give {load[rows]:g} W at {time[rows]:g} s, with SoC "
                f"{vector[kernel.SOC]:.3f}, for a step of {dt[rows]:g} s. Ask for less, take "
                "shorter steps, or stop at the limits."
            )
        out = out[:, :rows]
        soc_trace, cell_c = out[kernel.OUT_SOC], out[kernel.OUT_TEMPERATURE]
        self._warn_once(RangeWarning, range_excursion(self.model.measured, soc_trace, cell_c))
        if rough := long_step(soc_trace, None if ambient_c is None else cell_c):
            self._warn_once(Eis2modWarning, f"{rough} {_SHORTER_STEPS}")
        soc, hysteresis, temperature, *voltages = vector.tolist()
        current, voltage = out[[kernel.OUT_CURRENT, kernel.OUT_VOLTAGE], -1].tolist()
        state = State(soc, hysteresis, temperature, tuple(voltages), current, voltage)
        return state, out, STOP_REASONS[reason]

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
        values = [state.soc, state.hysteresis, state.temperature_c, *state.branch_voltages_v]
        return finite_array(values, "state")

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


def _as_frame(model: CellModel, time: Floats, out: Floats) -> pd.DataFrame:
    soc, celsius = out[kernel.OUT_SOC], out[kernel.OUT_TEMPERATURE]
    empty, full = (
        np.interp(celsius, model.temperature_c, end) if np.ptp(end) else end[0]
        for end in (model.empty_soc, model.full_soc)
    )
    columns = {
        "time_s": time,
        "current_a": out[kernel.OUT_CURRENT],
        "voltage_v": out[kernel.OUT_VOLTAGE],
        "soc": soc,
        "usable_soc": equations.usable_soc(soc, empty, full),
        "ocv_v": out[kernel.OUT_OCV],
        "temperature_c": celsius,
        "power_w": out[kernel.OUT_CURRENT] * out[kernel.OUT_VOLTAGE],
        "heat_w": out[kernel.OUT_HEAT],
    }
    if len(out) > kernel.OUT_OHMIC:
        columns["ohmic_loss_v"] = out[kernel.OUT_OHMIC]
        for process in PROCESS_TITLES:
            members = [branch.process == process for branch in model.branches]
            columns[f"{process}_loss_v"] = out[kernel.OUT_FIRST_BRANCH :][members].sum(axis=0)
        columns["hysteresis_loss_v"] = out[kernel.OUT_HYSTERESIS]
    return pd.DataFrame(columns, copy=False)
