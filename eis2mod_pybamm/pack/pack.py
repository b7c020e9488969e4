"""`Pack`: parallel groups in series or strings in parallel, with every cell its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import whole_number
from eis2mod_pybamm._errors import Eis2modError, RangeWarning, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.pack import engine, recording
from eis2mod_pybamm.pack.conditions import conditions_of
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.pack.study import CONDITION_KEYS, PackStudy, run_study
from eis2mod_pybamm.pack.sweeps import Sweep


@dataclass(frozen=True, eq=False, repr=False)
class Pack(Layout):
    """`series` groups of `parallel` cells. Cell (s, p) is position p of group s, counted from 0.

    `model`, the scales, `contact_ohm` and `self_discharge_a` are one value, or arrays of shape
    (series, parallel). `odd_cells` changes them, or `soc0`, for a few cells, with entries such as
    `{"cell": (3, 1), "model": aged}`. A spread is a standard deviation over the cells, relative for
    capacity and resistance, drawn from `seed`.

    `busbar_ohm` lies between neighbours on each of a group's two rails, and `link_ohm` between
    groups. The gradient rises, and the coolant flows, along `thermal_axis`. `coolant_w_per_k` is
    the whole flow's mass rate times its specific heat; without it the coolant does not warm. A
    cell's heat capacity and its conductance to the coolant are the model's unless given here.

    With `wiring="strings"`, cell (s, p) is the s-th of string p. `link_ohm` then lies between the
    cells of a string, and `busbar_ohm` between neighbouring strings on the pack's two rails.

    With `bleed_ohm`, a group (in strings, a cell) bleeds through that resistor while it is more
    than `balance_threshold_v` above the lowest of its string, and above `balance_above_v`.
    """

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
        charge_cell_voltage_v: ArrayLike | None = None,
        cutoff_current_a: float | None = None,
        faults: Sequence[Mapping[str, Any]] | None = None,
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

        A fault is `{"kind": "open", "cell": (3, 1), "time_s": 600}`, or of the kind "short" with
        a `resistance_ohm`. One between two times adds a row at its own.
        """
        given = locals()
        conditions = conditions_of(self, time_s, **{key: given[key] for key in CONDITION_KEYS})
        for finding in (
            self._doubtful_settings(conditions.profile.is_thermal) + conditions.idle_faults()
        ):
            warn(finding)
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
        if run.stop and run.stop.reason == "open_circuit" and not (stop_at_limits and rows):
            cure = "Stop at the limits to keep the run until then." if rows else "No row can run."
            raise Eis2modError(f"{run.stop} The pack then has no voltage. {cure}")
        warn(run._excursion(), RangeWarning)
        return run

    def study(
        self,
        time_s: ArrayLike,
        current_a: ArrayLike | None = None,
        *,
        samples: int = 1,
        sweep: Sweep | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
        **conditions: Any,
    ) -> PackStudy:
        """Run `samples` draws of the spreads at every combination of the `sweep`'s values.

        `conditions` are those of `simulate`, but `stop_at_limits` is on unless turned off. A
        sweep's keys are conditions or arguments of `Pack`, or `fault_time_s`, `fault_cell` and
        `fault_resistance_ohm` of the first fault. Each has a list of values, or a dict of named
        ones. Cases run on `workers` local cores, or on the Dask cluster whose address or client is
        `scheduler`. Each finished case is added to the file `checkpoint`, and the same call goes
        on from there.
        """
        load = {} if current_a is None else {"current_a": current_a}
        conditions = {"stop_at_limits": True} | load | conditions
        return run_study(
            self, time_s, conditions, samples, sweep or {}, workers, scheduler, checkpoint, progress
        )
