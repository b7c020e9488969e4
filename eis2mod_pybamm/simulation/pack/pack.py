"""`Pack`: parallel groups in series, with every cell its own."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_number, frozen_array, positive_number
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, RangeWarning, did_you_mean
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.model.cell import CellModel, require_model
from eis2mod_pybamm.simulation.pack import engine, recording
from eis2mod_pybamm.simulation.pack.conditions import conditions_of, per_cell, whole_number
from eis2mod_pybamm.simulation.pack.results import PackRun
from eis2mod_pybamm.simulation.pack.study import PackStudy, run_study

CHOICES = {"terminals": ("same_end", "opposite_ends"), "thermal_axis": ("series", "parallel")}
_THERMAL_KEYS = ("heat_capacity_j_per_k", "conductance_w_per_k")
_LARGEST_SPREAD = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Pack:
    """`series` groups of `parallel` cells. Cell (s, p) is position p of group s, counted from 0.

    Scales and `contact_ohm` are numbers or arrays of shape (series, parallel). A spread is a
    standard deviation over the cells, relative for capacity and resistance, drawn from `seed`.

    `busbar_ohm` lies between neighbours on each of a group's two rails, and `link_ohm` between
    groups. The gradient rises, and the coolant flows, along `thermal_axis`. `coolant_w_per_k` is
    the whole flow's mass rate times its specific heat; without it the coolant does not warm. A
    cell's heat capacity and its conductance to the coolant are the model's unless given here.
    """

    model: CellModel
    series: int = 1
    parallel: int = 1
    _: KW_ONLY
    capacity_scale: ArrayLike = 1.0
    resistance_scale: ArrayLike = 1.0
    capacity_spread: float = 0.0
    resistance_spread: float = 0.0
    soc_spread: float = 0.0
    temperature_spread_k: float = 0.0
    temperature_gradient_k: float = 0.0
    seed: int = 0
    contact_ohm: ArrayLike = 0.0
    busbar_ohm: float = 0.0
    link_ohm: float = 0.0
    terminals: Literal["same_end", "opposite_ends"] = "same_end"
    heat_capacity_j_per_k: float | None = None
    conductance_w_per_k: float | None = None
    neighbour_w_per_k: float = 0.0
    coolant_w_per_k: float | None = None
    thermal_axis: Literal["series", "parallel"] = "series"

    def __post_init__(self) -> None:
        require_model(self.model)
        given = vars(self)  # written directly, as the instance is frozen
        for key in ("series", "parallel", "seed"):
            given[key] = whole_number(given[key], key, low=0 if key == "seed" else 1)
        recording.require_memory(self.series * self.parallel)
        for key in ("capacity_scale", "resistance_scale", "contact_ohm"):
            least = per_cell(given[key], key, self.shape).min()
            if key == "contact_ohm":
                finite_number(least, key, low=0.0)
            else:
                positive_number(least, key)
            given[key] = frozen_array(given[key], key) if np.ndim(given[key]) else float(least)
        for key in ("capacity_spread", "resistance_spread", "soc_spread"):
            hint = "A spread is a fraction: 3 % is 0.03."
            given[key] = finite_number(given[key], key, 0.0, _LARGEST_SPREAD, hint)
        for key in ("temperature_spread_k", "busbar_ohm", "link_ohm", "neighbour_w_per_k"):
            given[key] = finite_number(given[key], key, low=0.0)
        for key in (*_THERMAL_KEYS, "coolant_w_per_k"):
            given[key] = None if given[key] is None else positive_number(given[key], key)
        for key, choices in CHOICES.items():
            if given[key] not in choices:
                hint = did_you_mean(str(given[key]), choices)
                raise Eis2modError(f"{key} cannot be {given[key]!r}. {hint}")
        key = "temperature_gradient_k"
        given[key] = finite_number(given[key], key)
        if given[key] and given[self.thermal_axis] == 1:
            raise Eis2modError(
                f"{key} runs along thermal_axis = '{self.thermal_axis}', where the pack has only "
                "one cell. Choose the other axis."
            )

    @property
    def shape(self) -> tuple[int, int]:
        return self.series, self.parallel

    def cell(self, name: str) -> Floats:
        """What each cell was given, spreads included, as (series, parallel).

        The names are capacity_ah, resistance_scale, contact_ohm, soc_offset and
        temperature_offset_k.
        """
        if name not in self._cells:
            hint = did_you_mean(str(name), self._cells)
            raise Eis2modError(f"{name!r} is no property of a pack's cells. {hint}")
        return self._cells[name]

    @cached_property
    def _cells(self) -> dict[str, Floats]:
        # All four are always drawn, so that changing one spread leaves the others' cells alone.
        capacity, resistance, soc, celsius = np.random.default_rng(self.seed).standard_normal(
            (4, *self.shape)
        )
        along = np.indices(self.shape)[0 if self.thermal_axis == "series" else 1]
        ramp = along / max(along.max(), 1) - 0.5
        scales = {
            key: per_cell(getattr(self, f"{key}_scale"), key, self.shape)
            * _log_normal(draw, getattr(self, f"{key}_spread"))
            for key, draw in (("capacity", capacity), ("resistance", resistance))
        }
        values = {
            "capacity_ah": self.model.capacity_ah * scales["capacity"],
            "resistance_scale": scales["resistance"],
            "contact_ohm": per_cell(self.contact_ohm, "contact_ohm", self.shape),
            "soc_offset": self.soc_spread * soc,
            "temperature_offset_k": self.temperature_spread_k * celsius
            + self.temperature_gradient_k * ramp,
        }
        return {name: frozen_array(value, name) for name, value in values.items()}

    def _thermal(self) -> tuple[float, float]:
        """A cell's heat capacity and its conductance to the coolant."""
        values = [getattr(self, k) or getattr(self.model.thermal, k, None) for k in _THERMAL_KEYS]
        if values[0] is None or values[1] is None:
            raise Eis2modError(
                f"'{self.model.name}' has no thermal values. Give the pack heat_capacity_j_per_k "
                "and conductance_w_per_k, each for one cell, or leave out ambient_c."
            )
        return values[0], values[1]

    def _warn_if_cooling_is_idle(self, is_thermal: bool) -> None:
        keys = (*_THERMAL_KEYS, "neighbour_w_per_k", "coolant_w_per_k")
        if not is_thermal and (given := [key for key in keys if getattr(self, key)]):
            message = f"{given[0]} has no effect: the thermal model runs only with ambient_c."
            warnings.warn(message, Eis2modWarning, stacklevel=3)

    def simulate(
        self,
        time_s: ArrayLike,
        current_a: ArrayLike | None = None,
        *,
        power_w: ArrayLike | None = None,
        temperature_c: ArrayLike | None = None,
        ambient_c: ArrayLike | None = None,
        soc0: ArrayLike | None = None,
        hysteresis0: ArrayLike | None = None,
        start: PackRun | None = None,
        stop_at_limits: bool = False,
        temperature_max_c: float | None = None,
        charge_voltage_v: float | None = None,
        charge_cell_voltage_v: float | None = None,
        cutoff_current_a: float | None = None,
        record: Iterable[str] | None = None,
        stride: int = 1,
        threads: int | None = None,
        progress: bool = False,
    ) -> PackRun:
        """Follow the pack's current or power, positive on discharge, as `simulate` does for a cell.

        The cells start at rest at `soc0` (1 if left out), or where the run `start` ended. `soc0`
        and the temperatures also take arrays of shape (series, parallel). With `ambient_c`, the
        coolant's at the inlet, the thermal model runs.

        A charge is held at `charge_voltage_v` across the pack or `charge_cell_voltage_v` across its
        highest cell, and ends at `cutoff_current_a`. `record` names the per-cell traces to keep,
        at every `stride`th row; left out, as many are kept as fit in 256 MB.
        """
        conditions = conditions_of(
            self,
            time_s,
            current_a=current_a,
            power_w=power_w,
            temperature_c=temperature_c,
            ambient_c=ambient_c,
            soc0=soc0,
            hysteresis0=hysteresis0,
            start=start,
            stop_at_limits=stop_at_limits,
            temperature_max_c=temperature_max_c,
            charge_voltage_v=charge_voltage_v,
            charge_cell_voltage_v=charge_cell_voltage_v,
            cutoff_current_a=cutoff_current_a,
        )
        self._warn_if_cooling_is_idle(conditions.profile.is_thermal)
        stride = whole_number(stride, "stride")
        threads = None if threads is None else whole_number(threads, "threads")
        if record is None:
            cells = self.series * self.parallel
            record = recording.variables_that_fit(cells, conditions.time_s.size, stride)
        variables = recording.checked_variables(record)
        run = engine.run(self, conditions, variables, stride, threads, progress)

        rows = len(run.frame)
        if run.stop and run.stop.reason == "power" and not (stop_at_limits and rows):
            raise Eis2modError(
                f"The pack cannot give {conditions.profile.load[rows]:g} W at {run.stop.time_s:g} "
                f"s, with its lowest SoC at {run._end.states[0].min():.3f}. Ask for less, or stop "
                "at the limits."
            )
        if message := run._excursion():
            warnings.warn(message, RangeWarning, stacklevel=2)
        return run

    def study(
        self,
        time_s: ArrayLike,
        current_a: ArrayLike | None = None,
        *,
        samples: int = 1,
        sweep: Mapping[str, Iterable[float | str]] | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
        **conditions: Any,
    ) -> PackStudy:
        """Run `samples` draws of the spreads at every combination of the `sweep`'s values.

        `conditions` are those of `simulate`, but `stop_at_limits` is on unless turned off. A
        sweep's keys are conditions or arguments of `Pack`. Cases run on `workers` local cores, or
        on the Dask cluster whose address or client is `scheduler`. Each finished case is added to
        the file `checkpoint`, and the same call goes on from there.
        """
        load = {} if current_a is None else {"current_a": current_a}
        conditions = {"stop_at_limits": True} | load | conditions
        return run_study(
            self, time_s, conditions, samples, sweep or {}, workers, scheduler, checkpoint, progress
        )

    def __repr__(self) -> str:
        return f"<Pack {self.series}s{self.parallel}p of {self.model.name!r}>"


def _log_normal(normal: Floats, spread: float) -> Floats:
    """Factors of mean 1 and this standard deviation, none of them zero or less."""
    variance = np.log1p(spread**2)
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))
