"""What a pack is asked to do: the arguments of `Pack.simulate`, checked."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_number, positive_number
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.model.cell import at_rest, checked_hysteresis
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_soc,
    checked_temperature,
    checked_temperatures,
)
from eis2mod_pybamm.operation.bms import Bms, checked_bms
from eis2mod_pybamm.operation.steps import Experiment, experiment_of
from eis2mod_pybamm.pack.checkpoint import model_digest
from eis2mod_pybamm.pack.cooling import Cooling, cooling_of
from eis2mod_pybamm.pack.faults import Fault, after, by_then, checked_faults, with_fault_times
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.per_cell import per_cell
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.pack.state import PackState
from eis2mod_pybamm.simulation.inputs import (
    load_per_row,
    per_row,
    per_step,
    subdivided,
    time_steps,
)

Start = PackRun | PackState
PROFILE_KEYS = (
    "time_s", "current_a", "power_w", "charge_voltage_v", "charge_cell_voltage_v",
    "cutoff_current_a", "max_step_s",
)  # fmt: skip


class Profile(NamedTuple):
    """`celsius` is the coolant's at the inlet with the thermal model, and else the cells'."""

    dt_s: Floats
    load: Floats
    celsius: Floats
    is_power: bool
    is_thermal: bool
    stop_at_limits: bool
    cutoff_current_a: float  # negative for none
    temperature_max_c: float


@dataclass(frozen=True, eq=False)
class Conditions:
    """Per-cell arrays are flat. `states` is (state, cell), padded to the largest model's.

    With an experiment, the profile and the cooling have a row of no length for each of its steps.
    """

    time_s: Floats
    profile: Profile
    charge_voltage_v: float
    charge_cell_voltage_v: float | Floats
    states: Floats
    start_c: Floats
    offset_k: Floats
    faults: list[Fault]  # in the order of time
    bleeding: Floats | None  # 1 for each group whose resistor is on at the start
    # As they were given, so that a list which is passed to every run of a chain acts once.
    earlier_faults: list[Fault]
    new_faults: list[Fault]
    long_load_a: Floats | None  # as the run before left it
    plate_c: Floats | None  # likewise
    cooling: Cooling
    bms: Bms | None
    experiment: Experiment | None
    step_s: float | None

    def idle_faults(self, end_s: float | None = None) -> list[str]:
        """An experiment's end is known only after its run."""
        if end_s is None:
            end_s = np.inf if self.experiment else self.time_s[-1]
        late = self.faults[len(by_then(self.faults, end_s)) :]
        return [
            f"The fault at {fault['time_s']:g} s has no effect: the profile ends at {end_s:g} s."
            for fault in late[:1]
        ]

    def findings(self, pack: Layout) -> list[str]:
        """A warning for each setting that has no effect."""
        found = pack._setting_warnings(self.profile.is_thermal)
        return [*found, *self.cooling.findings, *self.idle_faults()]


def conditions_of(
    pack: Layout,
    time_s: ArrayLike | None,
    *,
    current_a: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    soc0: ArrayLike | None = None,
    hysteresis0: ArrayLike | None = None,
    start: Start | None = None,
    stop_at_limits: bool = False,
    temperature_max_c: float | None = None,
    charge_voltage_v: float | None = None,
    charge_cell_voltage_v: ArrayLike | None = None,
    cutoff_current_a: float | None = None,
    faults: Sequence[Mapping[str, Any]] | None = None,
    bms: Bms | None = None,
    max_step_s: float | None = None,
    air_c: ArrayLike | None = None,
    coolant_w_per_k: ArrayLike | None = None,
    heater_w: ArrayLike | None = None,
    heater_off_c: float | None = None,
    experiment: Any = None,
    step_s: float | None = None,
) -> Conditions:
    given = locals()
    if experiment is None:
        if step_s is not None:
            raise Eis2modError("step_s is for an experiment. To split a profile, give max_step_s.")
        if time_s is None:
            raise Eis2modError("Give time_s with current_a or power_w, or an experiment.")
        time, dt = time_steps(time_s)
        load = load_per_row(current_a, power_w, dt.size)
    else:
        if surplus := [key for key in PROFILE_KEYS if given[key] is not None]:
            raise Eis2modError(f"An experiment's steps set the load, so it takes no {surplus[0]}.")
        experiment = experiment_of(experiment)
        time = dt = load = np.zeros(len(experiment.steps))
    bms = checked_bms(bms)
    is_charged = charge_voltage_v is not None or charge_cell_voltage_v is not None or bms
    if cutoff_current_a is not None and not is_charged:
        raise Eis2modError(
            "cutoff_current_a needs charge_voltage_v or charge_cell_voltage_v, or a bms."
        )
    if bms:
        for model in pack.models:
            bms._voltages(model)

    states = _states(pack, soc0, hysteresis0) if start is None else _carried_over(pack, start)
    if start is not None and not (soc0 is None and hysteresis0 is None):
        raise Eis2modError("Give start, or soc0 and hysteresis0, not both.")
    celsius, start_c, offset = _temperatures(
        pack, temperature_c, ambient_c, start, dt.size, experiment
    )
    inputs = air_c, coolant_w_per_k, heater_w, heater_off_c
    cooling = cooling_of(pack, celsius, ambient_c is not None, experiment is not None, *inputs)
    cutoff, hottest = -1.0, np.inf
    if cutoff_current_a is not None:
        cutoff = positive_number(cutoff_current_a, "cutoff_current_a")
    if temperature_max_c is not None:
        hottest = checked_temperature(temperature_max_c, "temperature_max_c")
    modes = power_w is not None, ambient_c is not None, bool(stop_at_limits)
    earlier = start._end.faults if start else []
    new = [each for each in checked_faults(faults, pack.shape) if each not in earlier]
    failing = after(earlier, new, float(time[0])) if start else new
    parts = np.arange(time.size)
    if max_step_s is not None:
        time, parts = subdivided(time, dt, max_step_s)
    time, rows = with_fault_times(time, failing)
    rows = parts[rows]
    is_alike = start is not None and start.pack._group_width == pack._group_width
    return Conditions(
        time,
        Profile(time_steps(time)[1], load[rows], celsius[rows], *modes, cutoff, hottest),
        _charge_limit(pack, charge_voltage_v, "charge_voltage_v", pack.series),
        _cell_limits(pack, charge_cell_voltage_v),
        states,
        start_c.ravel(),
        offset.ravel(),
        failing,
        start._end.bleeding if start and is_alike else None,
        earlier,
        new,
        start._end.long_load_a if start else None,
        start._end.plate_c if start and temperature_c is None else None,
        cooling._replace(rows=cooling.rows[:, rows]),
        bms,
        experiment,
        None if step_s is None else positive_number(step_s, "step_s"),
    )


CONDITION_KEYS = tuple(inspect.signature(conditions_of).parameters)[2:]


def starting_conditions(pack: Layout, **start: Any) -> Conditions:
    """Only where a pack starts, for a caller that brings the rows itself."""
    return conditions_of(pack, [0.0], current_a=0.0, **start)


def _charge_limit(pack: Layout, voltage_v: float | None, name: str, cells: int) -> float:
    if voltage_v is None:
        return np.inf
    # The margin above is for what the busbars drop.
    low = cells * min(model.voltage_min_v for model in pack.models)
    high = 1.25 * cells * max(model.voltage_max_v for model in pack.models)
    hint = "charge_voltage_v is the whole pack's, and charge_cell_voltage_v the highest cell's."
    return finite_number(voltage_v, name, low, high, hint)


def _cell_limits(pack: Layout, given: ArrayLike | None) -> float | Floats:
    if given is None:
        return np.inf
    name = "charge_cell_voltage_v"
    limits = per_cell(given, name, pack.shape).ravel()
    low, high = (_charge_limit(pack, each, name, 1) for each in (limits.min(), limits.max()))
    return low if low == high else limits


def _states(pack: Layout, soc0: ArrayLike | None, hysteresis0: ArrayLike | None) -> Floats:
    soc = per_cell(1.0 if soc0 is None else soc0, "soc0", pack.shape)
    hysteresis = per_cell(0.0 if hysteresis0 is None else hysteresis0, "hysteresis0", pack.shape)
    for extreme in (np.min, np.max):
        checked_soc(extreme(soc))
        checked_hysteresis(extreme(hysteresis), "hysteresis0")
    soc = np.clip(pack._with_odd_cells("soc0", soc) + pack.cell("soc_offset"), 0.0, 1.0)
    largest = max(pack.models, key=lambda model: len(model.description.states))
    return at_rest(largest, soc.ravel(), hysteresis.ravel())  # those two lead in every model


def _carried_over(pack: Layout, start: Start) -> Floats:
    other = getattr(start, "pack", None)
    if other is None:
        raise Eis2modError("start must be an earlier run, as `Pack.simulate` returns it.")
    firsts = other.models[0], pack.models[0]
    sizes = {(len(model.branches), len(model.description.states)) for model in firsts}
    is_mixed = len(other.models) > 1 or len(pack.models) > 1
    if other.shape != pack.shape or (len(sizes) > 1 and not is_mixed):
        raise Eis2modError("start comes from a pack with another layout or another circuit.")
    if is_mixed:
        was, now = (
            np.array([model_digest(model) for model in each.models])[each.model_index]
            for each in (other, pack)
        )
        if changed := np.argwhere(was != now).tolist():
            raise Eis2modError(
                f"start comes from a pack whose cell {tuple(changed[0])} has another model, and "
                "one model's states mean nothing in another. Start from soc0 instead."
            )
    return start._end.states


def _temperatures(
    pack: Layout,
    temperature_c: ArrayLike | None,
    ambient_c: ArrayLike | None,
    start: Start | None,
    rows: int,
    experiment: Experiment | None,
) -> tuple[Floats, Floats, Floats]:
    """The profile's temperature, the cells' first ones, and their offsets from the profile's."""
    own = pack.cell("temperature_offset_k")
    carried = None if start is None or temperature_c is not None else start._end.temperature_c
    name, given = (
        ("temperature_c", temperature_c) if ambient_c is None else ("ambient_c", ambient_c)
    )
    has_own = experiment and any(step.temperature_c is not None for step in experiment.steps)
    if given is None and carried is not None and not has_own:
        return np.zeros(rows), carried, carried
    values = checked_temperatures(DEFAULT_TEMPERATURE_C if given is None else given, name)
    offset = own
    if values.ndim > 1:
        cells = per_cell(values, name, pack.shape)
        values = np.asarray(cells.mean())
        offset = own + cells - values
    celsius = per_step(values, name, experiment) if experiment else per_row(values, name, rows)
    first = celsius[0] + offset
    if ambient_c is not None and temperature_c is not None:
        first = per_cell(temperature_c, "temperature_c, the first temperature,", pack.shape) + own
    elif carried is not None and ambient_c is not None:
        first = carried
    extremes = [celsius.min() + offset.min(), celsius.max() + offset.max()]
    checked_temperatures(np.append(first, extremes), "A cell's temperature")
    return celsius, first, offset
