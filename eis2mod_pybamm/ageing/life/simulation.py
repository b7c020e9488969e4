"""`simulate_life`: a period of use, repeated for years on a cell or a pack."""

import inspect
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import finite_number, positive_number, whole_number
from eis2mod_pybamm._errors import Eis2modError, RangeWarning, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm._threads import one_blas_thread
from eis2mod_pybamm.ageing.life.aged import FORECAST_DAY
from eis2mod_pybamm.ageing.life.blast_lite import BlastFade, is_blast_model
from eis2mod_pybamm.ageing.life.fade import Fade, FittedFade
from eis2mod_pybamm.ageing.life.forecast import CELL_VARIABLES, Cells, Forecast, checked_end_soh
from eis2mod_pybamm.ageing.life.life import LIMITS, Life, load_life
from eis2mod_pybamm.ageing.life.own_function import FunctionFade
from eis2mod_pybamm.ageing.life.period import PERIOD_KEYS, Period, period_of
from eis2mod_pybamm.ageing.life.stress import DAYS_PER_YEAR
from eis2mod_pybamm.ageing.life.strides import March
from eis2mod_pybamm.model.cell import CellModel, as_model, require_thermal
from eis2mod_pybamm.operation.bms import Bms
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.simulation.band import checked_interval

_MOST_YEARS = 100.0


def simulate_life(
    system: CellModel | PathLike | Layout,
    life: Any,
    time_s: ArrayLike | None = None,
    current_a: ArrayLike | None = None,
    *,
    power_w: ArrayLike | None = None,
    experiment: Any = None,
    years: float = 10.0,
    period_days: float | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    seasons_k: ArrayLike = 0.0,
    soc0: ArrayLike | None = None,
    bms: Bms | None = None,
    end_soh: float = 0.8,
    interval: float = 0.9,
    stride_days: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Forecast:
    """Repeat a period of use for years. Each cell ages by its own temperature, SoC and cycles.

    No knee and no sudden failure is predicted.

    Parameters
    ----------
    system
        The new cell's model or the path of its file, or a `Pack` of new cells.
    life
        What `fit_life` gave or the path of its file, a model of BLAST-Lite, or a function. That
        takes any of `days`, `efc`, `temperature_c`, `soc`, `dod`, `charge_c_rate` and
        `discharge_c_rate`. It returns the SoH at those constant conditions, or a tuple of that and
        the resistance's scale.
    time_s, current_a, power_w
        One period, such as a day or a week, as in `simulate`.
    experiment
        In their place, one period as the steps of `run_experiment`.
    years
        How long the use goes on.
    period_days
        A rest fills each period up to this length. Left out, the next period follows at once.
    temperature_c, ambient_c
        As in `simulate`. With `ambient_c` the cells heat themselves.
    seasons_k
        What the seasons add to those and to `air_c`. A number is the amplitude of a cosine that is
        lowest on day 0. A list has a value for each equal part of the year, such as each month.
    soc0
        The first state of charge, which is 1 if left out. Without a `bms` or a step that ends at a
        limit, every period starts with its fullest cells there.
    bms
        A `Bms` that lowers the load. Each period then starts where the last one ended.
    end_soh
        The SoH of a cell at which the life has ended.
    interval
        The share of the cells that should lie between each low and high value.
    stride_days
        The longest time for which one simulated period stands. It is never over three months.
    threads
        As in `Pack.simulate`.
    progress
        Show a progress bar.
    **options
        `hysteresis0`, `max_step_s`, `air_c`, `coolant_w_per_k`, `heater_w` and `heater_off_c` as in
        `Pack.simulate`, and an experiment's `step_s`.

    Returns
    -------
    Forecast
        A frame of `days`, `years`, `efc`, `soh` and `resistance_scale` with their intervals, and
        `usable_energy_wh`. For a pack these are the cells' means, and it adds the weakest cell.

    Notes
    -----
    A profile that stops one row short of whole hours or days, such as 0, 60, ..., 86340 s, is
    closed with its first row. A period of a whole year ages the cells month by month, and each
    month has its share of the year's cycles. Strides are shorter early on, with seasons, and where
    the fade is fast. A stride whose period has not settled is simulated twice.

    A function's losses by time and by cycles are taken apart and added, and neither may recover.
    Without a law of its own, the resistance stays as new. Each cell gets a copy of a BLAST-Lite
    model, which counts its stress in its own way. Using one gives NumPy back the name `trapz`,
    which it needs.

    `usable_energy_wh` is that of a C/3 discharge at 25 °C, from the fullest group's upper limit to
    the first cell's lower one. `mean_soc` and `mean_temperature_c` are the cells' means since the
    row before. A pack adds `cell_soh_min`, `cell_soh_max` and `cell_resistance_scale_max`. Its
    `weakest_series` and `weakest_parallel` name the cell with the least capacity against its
    model's, its first spread included.
    """
    given = {key: value for key, value in locals().items() if key in (*PERIOD_KEYS, *LIFE_KEYS)}
    pack, is_pack = as_pack(system), isinstance(system, Layout)
    if ambient_c is not None and not is_pack:
        require_thermal(pack.models[0])
    task = task_of(pack, time_s, **given, **options)
    for finding in (*task.period.findings(pack), pack._scale_warning()):
        warn(finding)
    threads = None if threads is None else whole_number(threads, "threads")
    with one_blas_thread():
        forecast, findings = task.run(is_pack, threads, progress)
    for finding in findings:
        warn(finding, RangeWarning)
    return forecast


class Task(NamedTuple):
    """The checked arguments of one life."""

    pack: Layout
    period: Period
    life: Any
    days: float
    end_soh: float
    interval: float
    stride_days: float | None

    def fade(self, cells: int) -> Fade:
        if isinstance(self.life, Life):
            return FittedFade(self.life, cells, self.interval)
        if is_blast_model(self.life):
            return BlastFade(self.life, cells)
        if callable(self.life):
            return FunctionFade(self.life, cells)
        raise Eis2modError(
            "life must be what fit_life gives, its file, a function or a model of BLAST-Lite, not "
            f"a {type(self.life).__name__}."
        )

    def run(self, is_pack: bool, threads: int | None, progress: bool) -> tuple[Forecast, list[str]]:
        """The forecast and its warnings."""
        pack = self.pack
        fade = self.fade(pack.series * pack.parallel)
        march = March(pack, self.period, fade, self.stride_days, threads)
        with progress_bar(round(self.days), "days", show=progress) as bar:
            march.run(self.days, lambda day: bar.update(round(day) - bar.n))
        days, values = np.array(march.days), np.array(march.cells)
        values[0][np.isnan(values[-1])] = np.nan
        findings = [*march.findings.values(), *fade.findings(values[:, 0].min())]
        if (values[:, 3] >= LIMITS[1][1]).any():
            findings.append(f"The resistance was held at {LIMITS[1][1]:g} times the new one.")
        if np.isnan(values[-1, 3]).any():
            values[:, 3] = 1.0
            if not isinstance(fade, FunctionFade):  # whose author knows
                findings.append("The law has no resistance, so it was kept as new.")
        failed_day = days[-1] if march.stopped else np.inf
        cells = Cells(pack, is_pack, days, values, self.end_soh, failed_day, tuple(findings))
        forecast = Forecast(_columns(cells, march), cells)
        end = forecast.end_of_life().days
        forecast.attrs |= {"stopped": march.stopped, "end_of_life_days": end}
        return forecast, findings


def as_pack(system: CellModel | PathLike | Layout) -> Layout:
    return system if isinstance(system, Layout) else Layout(as_model(system))


def as_life(life: Any) -> Any:
    return load_life(life) if isinstance(life, str | os.PathLike) else life


def task_of(
    pack: Layout,
    time_s: ArrayLike | None,
    life: Any,
    years: float = 10.0,
    period_days: float | None = None,
    seasons_k: ArrayLike = 0.0,
    end_soh: float = 0.8,
    interval: float = 0.9,
    stride_days: float | None = None,
    **conditions: Any,
) -> Task:
    is_forecast = any(FORECAST_DAY in model.provenance.settings for model in pack.models)
    if is_forecast or (pack._given("soh") != 1).any():
        raise Eis2modError(
            "This one has aged already, and a law starts at day 0. Give the new one."
        )
    years = finite_number(positive_number(years, "years"), "years", 0.0, _MOST_YEARS, "Not days.")
    return Task(
        pack,
        period_of(pack, time_s, period_days, seasons_k, **conditions),
        as_life(life),
        DAYS_PER_YEAR * years,
        checked_end_soh(end_soh, "end_soh"),
        checked_interval(interval),
        None if stride_days is None else positive_number(stride_days, "stride_days"),
    )


LIFE_KEYS = tuple(inspect.signature(task_of).parameters)[2:-1]


def _columns(cells: Cells, march: March) -> dict[str, Any]:
    pack, days = cells.new, cells.days
    each = dict(zip(CELL_VARIABLES, cells.values.swapaxes(0, 1), strict=True))
    new_ah = pack.cell("capacity_ah").ravel()
    means = {name: values @ (new_ah / new_ah.sum()) for name, values in each.items()}
    columns = {"days": days, "years": days / DAYS_PER_YEAR, "efc": means.pop("efc")} | means
    # The energy follows the SoH closely, so only their ratio is interpolated.
    rows, soh = list(march.energy_wh), means["soh"].clip(1e-3)
    ratio = np.array(list(march.energy_wh.values())) / soh[rows]
    columns["usable_energy_wh"] = soh * np.interp(days, days[rows], ratio)
    columns |= {name: [use[name] for use in march.uses] for name in march.uses[0]}
    if cells.is_pack:
        model_ah = np.array([model.capacity_ah for model in pack.models])[pack.model_index]
        weakest = np.divmod((each["soh"] * new_ah / model_ah.ravel()).argmin(axis=1), pack.parallel)
        columns |= {
            "cell_soh_min": each["soh"].min(axis=1),
            "cell_soh_max": each["soh"].max(axis=1),
            "cell_resistance_scale_max": each["resistance_scale"].max(axis=1),
            "weakest_series": weakest[0],
            "weakest_parallel": weakest[1],
        }
    return columns
