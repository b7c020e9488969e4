"""`run_experiment`: PyBaMM's experiments on a cell or a pack."""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import positive_number
from eis2mod_pybamm._errors import checked_choice
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import CellModel, as_model, require_thermal
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_soc,
    checked_temperature,
    checked_temperatures,
)
from eis2mod_pybamm.operation.bms import Bms
from eis2mod_pybamm.operation.experiment import Plan
from eis2mod_pybamm.operation.steps import experiment_of
from eis2mod_pybamm.pack import engine
from eis2mod_pybamm.pack.conditions import CONDITION_KEYS, PROFILE_KEYS, conditions_of
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.simulation.inputs import per_step
from eis2mod_pybamm.simulation.stepper import Stepper

_OUTPUT_KEYS = tuple(inspect.signature(engine.run_for_user).parameters)[2:]
_CELL_KEYS = ("losses", "interval", "capacity_scale", "resistance_scale")


def run_experiment(
    system: CellModel | PathLike | Layout,
    experiment: Any,
    *,
    soc0: ArrayLike | None = None,
    hysteresis0: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    bms: Bms | None = None,
    stop_at_limits: bool = False,
    temperature_max_c: float | None = None,
    step_s: float | None = None,
    **options: Any,
) -> pd.DataFrame | PackRun:
    """Run steps such as "Charge at 1C until 4.2 V" and "Hold at 4.2 V until C/20".

    Currents, C-rates and powers are the whole system's. A voltage is one cell's: the highest cell
    decides on charge, and the lowest on discharge. A step may also end "until 80% SoC".

    Parameters
    ----------
    system
        A cell's model or the path of its file, or a `Pack`.
    experiment
        A `pybamm.Experiment`, or a list of its steps, in which a tuple of steps is one cycle.
    soc0, hysteresis0
        The first state of charge and hysteresis, which are 1 and 0 if left out.
    temperature_c, ambient_c
        As in `simulate`, but with one value for each step in place of one for each row. A step's
        own temperature replaces `ambient_c`, or without that the cells' temperature.
    bms
        A `Bms` that lowers each step's demand.
    stop_at_limits
        End the experiment at a cell's voltage limit. Otherwise it ends 1 V past it, as in PyBaMM.
    temperature_max_c
        End the experiment when a cell's core reaches this temperature.
    step_s
        The length of the rows. Left out, each step has rows that suit its load. Given, a row has
        the mean of a drive cycle, which lowers sharp peaks.
    **options
        For a cell, `losses`, `interval`, `capacity_scale` and `resistance_scale`. For a pack,
        `air_c`, `coolant_w_per_k` and `heater_w`, each of them one value or one for each step, and
        `heater_off_c`, `start`, `faults`, `record`, `stride`, `threads` and `progress`.

    Returns
    -------
    pandas.DataFrame or PackRun
        What `simulate` returns for this system. The frame adds `cycle` and `step`, both counted
        from 0 through the whole experiment, and in each step's last row `ended_by`.

    Notes
    -----
    A C-rate is of the nominal capacity times `capacity_scale`, and in a pack of the median group. A
    held voltage that lies between a pack's highest and lowest cell draws no current. A drive cycle
    follows straight lines between its points, and a row ends at each multiple of a step's `period`.

    Rows last 1 s at 1C, and longer at lower rates. They are much shorter at the start of a step and
    on a drive cycle's ramps. The first row of a step has no length, so its time appears twice.

    A `pybamm.Experiment` may also end by time or voltage. A step at a resistance, a custom step or
    termination, a function as a value, `start_time` and a termination by capacity are refused. The
    frame's `attrs["stopped"]` says why an experiment ended early.

    A step without a duration that the BMS keeps from its end stops at C/50, with `ended_by` as
    `bms`. A pack's summary counts those steps as `steps_ended_by_bms`.
    """
    shared: dict[str, Any] = {
        "soc0": soc0,
        "hysteresis0": hysteresis0,
        "temperature_c": temperature_c,
        "ambient_c": ambient_c,
        "bms": bms,
        "stop_at_limits": stop_at_limits,
        "temperature_max_c": temperature_max_c,
        "step_s": step_s,
    }
    if not isinstance(system, Layout):
        for key in options:
            checked_choice(key, {*shared, *_CELL_KEYS}, f"An experiment on a cell takes no '{key}'")
        return _on_cell(as_model(system), experiment, **shared, **options)
    known = {*CONDITION_KEYS, *_OUTPUT_KEYS} - {*PROFILE_KEYS, "experiment"}
    for key in options:
        checked_choice(key, known, f"An experiment takes no '{key}'")
    output = {key: options.pop(key) for key in _OUTPUT_KEYS if key in options}
    steps = experiment_of(experiment)
    conditions = conditions_of(system, None, experiment=steps, **shared, **options)
    return engine.run_for_user(system, conditions, **output)


def _on_cell(
    model: CellModel,
    experiment: Any,
    *,
    soc0: float | None,
    hysteresis0: float | None,
    temperature_c: Any,
    ambient_c: ArrayLike | None,
    bms: Bms | None,
    stop_at_limits: bool,
    temperature_max_c: float | None,
    step_s: float | None,
    losses: bool = False,
    interval: float | None = None,
    **scales: float,
) -> pd.DataFrame:
    steps, is_thermal = experiment_of(experiment), ambient_c is not None
    name, given = ("ambient_c", ambient_c) if is_thermal else ("temperature_c", temperature_c)
    given = checked_temperatures(DEFAULT_TEMPERATURE_C if given is None else given, name)
    celsius = per_step(given, name, steps)
    if is_thermal:
        require_thermal(model)
    stepper = Stepper(model, **scales, bms=bms)
    state = stepper.initial_state(
        checked_soc(1.0 if soc0 is None else soc0),
        temperature_c=temperature_c if is_thermal and temperature_c is not None else celsius[0],
        hysteresis=0.0 if hysteresis0 is None else hysteresis0,
    )
    hottest_c = np.inf
    if temperature_max_c is not None:
        hottest_c = checked_temperature(temperature_max_c, "temperature_max_c")
    step_s = None if step_s is None else positive_number(step_s, "step_s")
    plan = Plan(steps, celsius[:, None], step_s, bool(stop_at_limits), hottest_c)
    return stepper._run_experiment(state, plan, is_thermal, losses, interval)
