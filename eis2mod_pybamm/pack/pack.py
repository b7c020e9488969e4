"""`Pack`: parallel groups in series, in one string or several, with every cell its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.operation.bms import Bms
from eis2mod_pybamm.pack import engine
from eis2mod_pybamm.pack.conditions import CONDITION_KEYS, conditions_of
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.pack.state import PackState
from eis2mod_pybamm.pack.stepper import PackStepper
from eis2mod_pybamm.pack.study import PackStudy, run_study
from eis2mod_pybamm.pack.sweeps import Sweep


@dataclass(frozen=True, eq=False, repr=False)
class Pack(Layout):
    """`series` groups of `parallel` cells. Cell (s, p) is position p of group s, counted from 0.

    A value per cell is one value, or an array of shape (series, parallel).

    Parameters
    ----------
    model
        Per cell: a model or the path of its file.
    series, parallel
        The number of groups, and of cells in each.
    capacity_scale, resistance_scale
        Per cell: factors on the capacity and on every resistance.
    soh
        Per cell: one more factor on the capacity. Unlike `capacity_scale`, it leaves C-rates alone.
    capacity_spread, resistance_spread
        The relative standard deviation of each over the cells.
    soc_spread, temperature_spread_k
        The standard deviation of the first state of charge, and of a lasting offset in temperature.
    temperature_gradient_k
        A lasting rise from the first cell to the last, along `thermal_axis`.
    seed
        It fixes every random draw.
    contact_ohm
        Per cell: a resistance in series with it, whose loss heats it.
    busbar_ohm
        The resistance between neighbours on each of a group's two rails.
    rail_ohm
        That between neighbouring strings, on each of the pack's two rails. Left out, it is
        `busbar_ohm`.
    link_ohm
        The resistance between groups, or between the cells of a string.
    terminals
        Whether the rails' two terminals lie at the ``"same_end"`` or at ``"opposite_ends"``.
    heat_capacity_j_per_k, conductance_w_per_k
        One cell's heat capacity, and per cell its conductance to the coolant. Left out, they are
        its model's.
    air_conductance_w_per_k
        Per cell: the conductance from its surface to the air.
    plate_heat_capacity_j_per_k
        That of the whole cooling plate, with the coolant in it.
    core_to_surface_k_per_w
        One cell's thermal resistance from its core to its surface. Left out, it is its model's.
    neighbour_w_per_k
        The conductance from a cell's surface to that of each of its up to four neighbours.
    coolant_w_per_k
        The whole flow's mass rate times its specific heat, which may be 0. Without it the coolant
        does not warm.
    thermal_axis
        Whether the coolant flows, and the gradient rises, along ``"series"`` or ``"parallel"``.
    wiring
        ``"groups"``, or ``"strings"``, in which cell (s, p) is the s-th of string p.
    strings
        Divide the `parallel` positions among so many strings of groups: 3 of 96s2p are 96s6p.
    groups_per_module
        How many groups of a string make one module, for `PackRun.modules`. Left out, all do.
    self_discharge_a
        Per cell: a constant current inside it.
    bleed_ohm, balance_threshold_v, balance_above_v
        A group (in strings, a cell) bleeds through `bleed_ohm` while it is more than
        `balance_threshold_v` above the lowest of its string, and above `balance_above_v`.
    odd_cells
        Other values per cell, or another `soc0`, for a few cells, as entries such as
        ``{"cell": (3, 1), "model": aged}``.

    Notes
    -----
    A value per cell may also have the shape (series, 1) or (1, parallel). `cell` shows what each
    cell was given. The spreads of capacity and resistance are log-normal with the mean 1, and the
    first state of charge is clipped to 0 and 1. Changing one spread leaves the other draws alone. A
    gradient is centred on the given temperature. It and a spread shift each cell's surroundings and
    its first temperature.

    The cells' models may differ in everything, and each cell has its own model's limits, thermal
    values and measured range. Cells that share a model object or a path are stepped together, which
    is faster.

    Along ``"series"``, the coolant flows in one stream for each parallel position. Without a plate
    it stores no heat. With one, each cell sits on an equal part of the plate, which is as warm as
    the coolant in it and starts as warm as its cell. A pack with both `neighbour_w_per_k` and
    `core_to_surface_k_per_w` solves for all surfaces together. That takes more time and memory, and
    more still if the flow changes and there is no plate.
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
        start: PackRun | PackState | None = None,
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
        bms: Bms | None = None,
        max_step_s: float | None = None,
        air_c: ArrayLike | None = None,
        coolant_w_per_k: ArrayLike | None = None,
        heater_w: ArrayLike | None = None,
        heater_off_c: float | None = None,
    ) -> PackRun:
        """Follow the pack's current or power, positive on discharge, as `simulate` does for a cell.

        Parameters
        ----------
        time_s
            The time of each row. Row k holds the load of the interval that ends at ``time_s[k]``.
        current_a, power_w
            The pack's load, as one number or one for each row. Give one of the two.
        temperature_c
            The cells' temperature: a number, one for each row, or an array of shape (series,
            parallel). It is 25 if left out. With `ambient_c` it is only the first temperature.
        ambient_c
            The coolant's temperature at the inlet. With it the thermal model runs.
        soc0, hysteresis0
            Per cell: the first state of charge and hysteresis, which are 1 and 0 if left out.
        start
            An earlier run or a stepper's state to go on from, in place of those two.
        stop_at_limits
            End at the first row where a cell is at one of its voltage limits, empty or full.
        temperature_max_c
            End when a cell's core reaches this temperature.
        charge_voltage_v, charge_cell_voltage_v
            Lower a charging current to hold the pack, or its highest cell, at this voltage.
        cutoff_current_a
            End when the held current has fallen to this size.
        faults
            Entries such as ``{"kind": "open", "cell": (3, 1), "time_s": 600}``, or of the kind
            ``"short"`` with a `resistance_ohm`. One between two times adds a row at its own.
        record
            The names of the per-cell traces to keep. Left out, as many are kept as fit in 256 MB.
        stride
            Keep those traces at every so many rows, and at the last.
        threads
            Left out, a large pack takes as many as there are cores. No number depends on it.
        progress
            Show a progress bar.
        bms
            A `Bms` that lowers the load. The frame adds `demand_a` or `demand_w`, `limited_by`,
            and that limit's cell as `limiting_series` and `limiting_parallel`.
        max_step_s
            Split longer intervals. The frame then has those rows too.
        air_c
            The air's temperature, as one number or one for each row. Left out, it is `ambient_c`.
        coolant_w_per_k
            The coolant's flow in place of the pack's, as one number or one for each row.
        heater_w
            The power of a heater that all surfaces share evenly, as one number or one for each
            row. It is not drawn from the pack.
        heater_off_c
            A thermostat then holds the coldest core at this temperature, as far as `heater_w` can.

        Returns
        -------
        PackRun
            The pack's totals, the cells' traces, and why the run ended.

        Notes
        -----
        A power that the pack cannot give raises `Eis2modError`. After the first row,
        `stop_at_limits` ends the run there instead. For a pack of unlike models, `start` must be a
        run of the same models. Failed cells stay failed.

        A short lies across its cell, behind the contact resistance, and a later short of that cell
        replaces it. If an open cell was the last of its group, the rest of its string carries no
        current either, and stops balancing. Such cells still show in the results.

        A cell's limit ends a run only while the pack's current drives the cell towards it. With
        unlike models, strings, leaks or bleeding, the cell's own current counts instead once it is
        over C/50, and any discharge counts while something leaks or bleeds. Without
        `stop_at_limits`, a shorted cell goes on past empty, with a `RangeWarning`.

        Left out, `threads` is one for every 750 cells, up to the number of cores. On a busy
        machine, one thread can be faster. A `record` that does not fit in free memory is refused
        before the run, with a stride that would fit.
        """
        given = locals()
        options = {key: given[key] for key in CONDITION_KEYS if key in given}
        conditions = conditions_of(self, time_s, **options)
        return engine.run_for_user(self, conditions, record, stride, threads, progress)

    def _stepper(self, bms: Bms | None) -> PackStepper:
        return PackStepper(self, bms)

    def study(
        self,
        time_s: ArrayLike | None = None,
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

        Parameters
        ----------
        time_s, current_a
            The profile, as in `simulate`. Leave them out for an experiment.
        samples
            The number of draws at each point of the sweep.
        sweep
            For each key, a list of values or a dict of named ones. The keys are conditions or
            arguments of `Pack`, or `fault_time_s`, `fault_cell` and `fault_resistance_ohm` of the
            first fault, or an argument of `Bms` with `bms_` before it.
        workers
            The number of local cores to use.
        scheduler
            The address or the client of a Dask cluster to run the cases on.
        checkpoint
            A file to which each finished case is added. The same call goes on from there.
        progress
            Show a progress bar.
        **conditions
            Those of `simulate`, but `stop_at_limits` is on unless turned off. For steps in place
            of a profile, give `experiment` and any `step_s`, as in `run_experiment`.

        Returns
        -------
        PackStudy
            A few numbers for each case.

        Notes
        -----
        The results depend on the pack's `seed` alone, and ``replace(pack, seed=...)`` with a case's
        seed gives that pack again. Named experiments can be swept too. A checkpoint goes on with
        more samples if asked, and that of another study is refused and left alone. A Dask cluster
        needs no shared files, and the cases of a lost worker run again.
        """
        load = {} if current_a is None else {"current_a": current_a}
        conditions = {"stop_at_limits": True} | load | conditions
        return run_study(
            self, time_s, conditions, samples, sweep or {}, workers, scheduler, checkpoint, progress
        )
