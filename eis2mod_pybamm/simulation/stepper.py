"""`Stepper`: one cell, run on from an explicit state."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number, non_negative_number
from eis2mod_pybamm._errors import Eis2modError, checked_type, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import CellModel, as_model, at_rest, require_thermal, rest_voltage
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_scales,
    checked_soc,
    checked_temperature,
    checked_temperatures,
    resized_lags,
)
from eis2mod_pybamm.model.loads import load_excess, load_excursion
from eis2mod_pybamm.operation import control, experiment
from eis2mod_pybamm.operation.bms import Bms, checked_bms
from eis2mod_pybamm.operation.endings import NO_ENDINGS
from eis2mod_pybamm.operation.rows import rows_of
from eis2mod_pybamm.simulation import band, kernel
from eis2mod_pybamm.simulation.driven import DrivenCell
from eis2mod_pybamm.simulation.inputs import load_per_row, per_row, subdivided, time_steps
from eis2mod_pybamm.simulation.long_load import long_loads
from eis2mod_pybamm.simulation.quick_step import QuickStep, quick_step
from eis2mod_pybamm.simulation.results import as_frame, findings_of, warn_once
from eis2mod_pybamm.simulation.state import State, as_state
from eis2mod_pybamm.simulation.traces import run_profile, wanted_traces


class _Inputs(NamedTuple):
    current_a: ArrayLike | None
    power_w: ArrayLike | None
    temperature_c: ArrayLike | None
    ambient_c: ArrayLike | None


class _ForPacksToo:
    """A pack brings a stepper of its own, as this folder knows no packs."""

    def __new__(cls, model: Any = None, *_: Any, **options: Any) -> Any:
        if not hasattr(model, "_stepper"):
            return super().__new__(cls)
        if others := options.keys() - {"bms"}:
            raise Eis2modError(f"A pack's stepper takes no {min(others)}. Give scales to the Pack.")
        return model._stepper(options.get("bms"))


class Stepper(_ForPacksToo):
    """Steps a cell with explicit state, for controllers and co-simulation.

    It gives each of `simulate`'s warnings once. Given a `Pack`, it makes a `PackStepper`.

    Parameters
    ----------
    model
        The cell, or the path of its file, or a pack.
    capacity_scale, resistance_scale
        Factors on the cell's capacity and on every resistance, as in `simulate`.
    bms
        A `Bms` that lowers each step's load. The state has the current that it gave.
    """

    _quick: QuickStep
    _quick_model: CellModel | None = None  # the one that `_quick` was made for
    _bms: Bms | None = None

    def __init__(
        self,
        model: CellModel | PathLike,
        *,
        capacity_scale: float = 1.0,
        resistance_scale: float = 1.0,
        bms: Bms | None = None,
    ) -> None:
        self.model = as_model(model)
        self._scales = checked_scales(capacity_scale, resistance_scale)
        warn(resized_lags(*self._scales) if self.model.depletion else None)
        self._bms = checked_bms(bms)
        self._warned: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_quick")}

    def initial_state(
        self, soc: float, *, temperature_c: float = DEFAULT_TEMPERATURE_C, hysteresis: float = 0.0
    ) -> State:
        """A cell at rest.

        Parameters
        ----------
        soc
            Its state of charge, from 0 to 1.
        temperature_c
            Its temperature.
        hysteresis
            It is 1 after a long charge, and -1 after a long discharge.

        Returns
        -------
        State
            The start for `step` or `run`.
        """
        soc, celsius = checked_soc(soc, "The initial SoC"), checked_temperature(temperature_c)
        rest_v = float(rest_voltage(self.model, soc, celsius, hysteresis))
        vector = at_rest(self.model, soc, hysteresis)
        return as_state(self.model, vector, celsius, celsius, 0.0, rest_v)

    def named(self, state: State) -> dict[str, float]:
        """The model's states by name.

        Parameters
        ----------
        state
            A state of this stepper's model.

        Returns
        -------
        dict
            Each state's value, under the name that `CasadiModel.state_names` gives it.
        """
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
        """Take one step under a constant load.

        Parameters
        ----------
        state
            Where the step starts. It stays as it is, so a step can be tried again.
        dt_s
            The step's length.
        current_a, power_w
            The load, positive on discharge. Give one of the two.
        temperature_c, ambient_c
            The cell's temperature, or the ambient one, with which the thermal model runs. With
            neither, the cell keeps its own.

        Returns
        -------
        State
            The cell at the end of the step.
        """
        is_power, is_thermal = current_a is None, ambient_c is not None
        is_doubled = (power_w is not None and not is_power) or (
            is_thermal and temperature_c is not None
        )
        if self._quick_model is self.model and type(state) is State and not is_doubled:
            load: Any = power_w if is_power else current_a
            celsius = ambient_c if is_thermal else temperature_c
            celsius = state.temperature_c if celsius is None else celsius
            after = self._quick(state, dt_s, load, is_power, celsius, is_thermal)
            if after is not None:
                return after
        dt = np.array([non_negative_number(dt_s, "dt_s")])
        inputs = _Inputs(current_a, power_w, temperature_c, ambient_c)
        after = self._advance(state, dt, dt, inputs)[0]
        if self._bms is None:
            self._quick = quick_step(self.model, self._scales, after, self._warned)
            self._quick_model = self.model
        return after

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
        interval: float | None = None,
    ) -> tuple[pd.DataFrame, State]:
        """Follow a profile from a state, as `simulate` does from rest.

        Parameters
        ----------
        state
            The cell at the first time.
        time_s, current_a, power_w
            The profile, as in `simulate`.
        temperature_c, ambient_c
            The cell's temperature or the ambient one, as in `step`, but also one for each row.
        stop_at_limits, losses, max_step_s, interval
            As in `simulate`.

        Returns
        -------
        frame : pandas.DataFrame
            The rows, as `simulate` gives them.
        state : State
            The cell in the last row.
        """
        time, dt = time_steps(time_s)
        inputs = _Inputs(current_a, power_w, temperature_c, ambient_c)
        if max_step_s is not None:
            fine, rows = subdivided(time, dt, max_step_s)
            given = {name: each for name, each in inputs._asdict().items() if each is not None}
            inputs = inputs._replace(
                **{k: per_row(v, k, time.size)[rows] for k, v in given.items()}
            )
            time, dt = time_steps(fine)
        state, out, decisions, stopped = self._advance(
            state, time, dt, inputs, stop_at_limits, losses, interval
        )
        frame = as_frame(self.model, time, out, decisions)
        frame.attrs["stopped"] = stopped
        return frame, state

    def _run_experiment(
        self,
        state: State,
        plan: experiment.Plan,
        is_thermal: bool,
        losses: bool = False,
        interval: float | None = None,
    ) -> pd.DataFrame:
        vector = self._as_vector(state)
        cell = self._driven(
            state, vector, losses, interval, is_thermal=is_thermal, stop_at_limits=False
        )
        course = experiment.run(cell, plan)
        if course.stopped == "overflow" or not cell.dt_s.size:
            step = plan.experiment.steps[len(course.ended_by) - 1]
            raise Eis2modError(f"The cell cannot give what {step.text!r} asks. Check its unit.")
        out = self._judged(state, vector, cell.dt_s, cell.traces(), is_thermal, interval)[1]
        more = cell.decisions() | course.columns(plan.experiment)
        frame = as_frame(self.model, np.concatenate(course.time_s), out, more)
        frame.attrs["stopped"] = course.stopped
        for message in course.warnings.values():
            warn(message)
        return frame

    def _driven(
        self, state: State, vector: Floats, losses: bool, interval: float | None, **modes: Any
    ) -> DrivenCell:
        wanted = wanted_traces(self.model, losses, self._band_traces(interval))
        start = self.model, vector, state.temperature_c
        return DrivenCell(*start, bms=self._bms, wanted=wanted, scales=self._scales, **modes)

    def _band_traces(self, interval: float | None) -> Mapping[str, Value]:
        return {} if interval is None else band.band_traces(self.model)

    def _advance(
        self,
        state: State,
        time: Floats,
        dt: Floats,
        inputs: _Inputs,
        stop_at_limits: bool = False,
        losses: bool = False,
        interval: float | None = None,
    ) -> tuple[State, dict[str, Floats], dict[str, Any], str | None]:
        """The last state, the traces, the columns that a BMS adds, and why the run ended."""
        vector, is_thermal = self._as_vector(state), inputs.ambient_c is not None
        load = load_per_row(inputs.current_a, inputs.power_w, dt.size)
        celsius = self._temperatures(state, inputs, dt.size)
        is_power, decisions = inputs.power_w is not None, {}
        if self._bms is None:
            profile = kernel.Profile(dt, load, celsius, is_power, is_thermal, bool(stop_at_limits))
            start, extra = (vector, state.temperature_c), self._band_traces(interval)
            out, reason = run_profile(
                self.model, *start, profile, losses=losses, extra=extra, scales=self._scales
            )
        else:
            modes = {"is_thermal": is_thermal, "stop_at_limits": bool(stop_at_limits)}
            cell = self._driven(state, vector, losses, interval, **modes)
            asked = rows_of(dt, load, control.POWER if is_power else control.CURRENT, celsius)
            cell.follow(time, asked, NO_ENDINGS)
            out, reason, decisions = cell.traces(), cell.reason, cell.decisions()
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
        after, out = self._judged(state, vector, dt, out, is_thermal, interval)
        return after, out, decisions, kernel.STOP_REASONS[reason]

    def _judged(
        self,
        start: State,
        vector: Floats,
        dt: Floats,
        out: dict[str, Floats],
        is_thermal: bool,
        interval: float | None,
    ) -> tuple[State, dict[str, Floats]]:
        """Give a run's warnings and its error band. `vector` holds its last states."""
        first_a = finite_number(start.long_load_a, "The state's long_load_a")
        long_a = long_loads(dt, out["current_a"], first_a)
        loads = out["current_a"], long_a, out["temperature_c"], self._scales[0]
        if interval is not None:
            excess, extra = load_excess(self.model, *loads), self._band_traces(interval)
            half_v = band.half_width_v(self.model, out, band.checked_interval(interval), excess)
            out = {name: trace for name, trace in out.items() if name not in extra}
            out["voltage_low_v"] = out["voltage_v"] - half_v
            out["voltage_high_v"] = out["voltage_v"] + half_v
        overload = load_excursion(self.model, *loads)
        warn_once(self._warned, findings_of(self.model, start, out, is_thermal, overload))
        ends = ("temperature_c", "surface_temperature_c", "current_a", "voltage_v")
        last = (float(each[-1]) for each in (*(out[name] for name in ends), long_a))
        return as_state(self.model, vector, *last), out

    def _temperatures(self, state: State, inputs: _Inputs, rows: int) -> Floats:
        if inputs.ambient_c is None:
            given = state.temperature_c if inputs.temperature_c is None else inputs.temperature_c
            return per_row(checked_temperatures(given), "temperature_c", rows)
        if inputs.temperature_c is not None:
            raise Eis2modError("Give the cell's temperature_c or ambient_c, not both.")
        require_thermal(self.model)
        return per_row(checked_temperatures(inputs.ambient_c, "ambient_c"), "ambient_c", rows)

    def _as_vector(self, state: State) -> Floats:
        checked_type(state, State, "a State, as `initial_state` and `step` return it")
        if len(state.branch_voltages_v) != len(self.model.branches):
            raise Eis2modError("This state belongs to a model with another number of branches.")
        count = len(self.model.description.further_states)
        further = state.further_states or (0.0,) * count
        if len(further) != count:
            raise Eis2modError("This state belongs to a model with other states.")
        values = [state.soc, state.hysteresis, *state.branch_voltages_v, *further]
        return finite_array([*values, state.temperature_c], "state")[:-1]
