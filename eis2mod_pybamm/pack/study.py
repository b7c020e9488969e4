"""Monte Carlo studies and sweeps: many runs of a pack, each boiled down to a few numbers."""

import inspect
import itertools
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import finite_array, whole_number
from eis2mod_pybamm._errors import Eis2modError, RangeWarning, blaming, checked_choice, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm._version import __version__
from eis2mod_pybamm.model.parts import Provenance
from eis2mod_pybamm.pack import engine, executors
from eis2mod_pybamm.pack.checkpoint import Checkpoint, fingerprint
from eis2mod_pybamm.pack.conditions import Conditions, conditions_of
from eis2mod_pybamm.pack.driving import usable_cores
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.tables import checked_format
from eis2mod_pybamm.readers.writing import write_table

CONDITION_KEYS = tuple(inspect.signature(conditions_of).parameters)[2:]
_RESULTS_VERSION = "0.1.0"  # change it only to stop studies from going on with wrong results
_SPREADS = ("capacity_spread", "resistance_spread", "soc_spread", "temperature_spread_k")
_NOT_MEASURES = ("sample", "seed", "stopped", "stop_series", "stop_parallel")


@dataclass(frozen=True, eq=False)
class PackStudy:
    """`cases` has a row for each run: the `swept` values, sample, seed, summary and stop."""

    cases: pd.DataFrame
    swept: tuple[str, ...]

    def percentiles(self, percents: ArrayLike = (5, 50, 95)) -> pd.DataFrame:
        """A row for each point of the sweep and each percentile over its samples."""
        levels = np.atleast_1d(finite_array(percents, "percents"))
        if levels.ndim != 1 or not levels.size or levels.min() < 0 or levels.max() > 100:
            raise Eis2modError("percents must be a list of numbers from 0 to 100.")
        measures = [name for name in self.cases if name not in (*self.swept, *_NOT_MEASURES)]
        points = (
            self.cases.groupby(list(self.swept), sort=False) if self.swept else [((), self.cases)]
        )
        return pd.DataFrame(
            dict(zip(self.swept, point, strict=True))
            | {"percentile": level}
            | cases[measures].quantile(level / 100).to_dict()
            for point, cases in points
            for level in levels
        )

    def save(self, folder: PathLike, *, format: str = "csv") -> list[Path]:
        """Write `cases` and `percentiles`, as "csv" or "parquet"."""
        suffix = checked_format(format)
        tables = {"cases": self.cases, "percentiles": self.percentiles()}
        return [
            write_table(each, Path(folder, f"{name}.{suffix}")) for name, each in tables.items()
        ]


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs. A case's number fixes its point and its seed."""

    pack: Layout
    time_s: ArrayLike
    conditions: dict[str, Any]
    points: list[dict[str, float | str]]
    version: str

    def labels(self, case: int) -> dict[str, Any]:
        """Points share their samples' seeds, so that their differences are not those of luck."""
        sample, point = divmod(case, len(self.points))
        seed = self.pack.seed
        if sample:
            seed = int(np.random.SeedSequence([seed, sample]).generate_state(1)[0])
        return self.points[point] | {"sample": sample, "seed": seed}

    def inputs(self, case: int) -> tuple[Layout, Conditions]:
        changes = self.labels(case)
        del changes["sample"]
        conditions = {key: changes.pop(key) for key in CONDITION_KEYS if key in changes}
        pack = replace(self.pack, **changes)
        return pack, conditions_of(pack, self.time_s, **self.conditions | conditions)


def run_case(plan: Plan, case: int) -> dict[str, Any]:
    if plan.version != __version__:
        raise Eis2modError(
            f"A worker has eis2mod-pybamm {__version__}, and this machine {plan.version}. "
            "Install the same version on both."
        )
    with blaming(f"In the case {plan.labels(case)}"):
        run = engine.run(*plan.inputs(case), variables=(), threads=1)
    series, parallel = (run.stop and run.stop.cell) or (None, None)
    stop = {"stopped": run.stop and run.stop.reason, "stop_series": series}
    return run.summary | stop | {"stop_parallel": parallel, "excursion": run._excursion()}


def run_study(
    pack: Layout,
    time_s: ArrayLike,
    conditions: dict[str, Any],
    samples: int,
    sweep: Mapping[str, Iterable[float | str]],
    workers: int | None,
    scheduler: Any,
    checkpoint: PathLike | None,
    progress: bool,
) -> PackStudy:
    samples = whole_number(samples, "samples")
    if workers is not None and scheduler is not None:
        raise Eis2modError("Give workers for local cores or a scheduler, not both.")
    workers = usable_cores() if workers is None else whole_number(workers, "workers")
    for key in conditions:
        checked_choice(key, CONDITION_KEYS, f"A study takes no '{key}'")
    plan = Plan(pack, time_s, conditions, _points(pack, sweep), __version__)
    identity = _check_points(plan, samples)

    total = samples * len(plan.points)
    with Checkpoint(checkpoint, identity) as kept:
        waiting = [case for case in range(total) if case not in kept.results]
        if scheduler is None:
            finishing = executors.on_threads(run_case, plan, waiting, workers)
        else:
            finishing = executors.on_dask(run_case, plan, waiting, scheduler)
        with progress_bar(total, "cases", show=progress) as bar, closing(finishing):
            bar.update(total - len(waiting))
            for case, result in finishing:
                kept.add(case, result)
                bar.update()

    order = sorted(range(total), key=lambda case: case % len(plan.points))
    cases = pd.DataFrame([plan.labels(case) | kept.results[case] for case in order])
    cases = cases.astype({"stop_series": "Int64", "stop_parallel": "Int64"})
    if len(excursions := cases.pop("excursion").dropna()):
        message = f"In {len(excursions)} of {total} cases, such as this one: {excursions.iloc[0]}"
        warn(message, RangeWarning)
    if count := int((cases["stopped"] == "power").sum()):
        warn(f"In {count} of {total} cases the pack could not give the power, and stopped there.")
    return PackStudy(cases, tuple(sweep))


def _points(
    pack: Layout, sweep: Mapping[str, Iterable[float | str]]
) -> list[dict[str, float | str]]:
    known = {each.name for each in fields(pack)} | set(CONDITION_KEYS)
    known -= {"model", "seed", "start"}
    axes = []
    for key, given in sweep.items():
        checked_choice(key, known, f"Cannot sweep '{key}'")
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        values = [v.item() if isinstance(v, np.generic) else v for v in given] if is_list else []
        is_plain = all(isinstance(value, Real | str) for value in values)
        if not values or not is_plain or len(set(values)) < len(values):
            raise Eis2modError(f"The sweep of {key} must be a list of different numbers or words.")
        axes.append(values)
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*axes)]


def _check_points(plan: Plan, samples: int) -> str:
    """Refuse a bad point before any case runs. Returns a digest of all that decides the results."""
    digests, varies = [], False
    for case in range(len(plan.points)):
        pack, conditions = plan.inputs(case)
        engine.network_of(pack, conditions)
        varies |= any(getattr(pack, key) for key in _SPREADS)
        settings = [getattr(pack, each.name) for each in fields(pack) if each.name != "model"]
        digests.append(fingerprint(settings, conditions))
    pack._warn_if_cooling_is_idle(conditions.profile.is_thermal)
    if samples > 1 and not varies:
        warn("The pack has no spread, so all its samples are the same.")
    numbers: dict[str, Any] = pack.model.__getstate__() | {"name": "", "provenance": Provenance()}
    del numbers["uncertainty"]  # a pack has no error band
    # Fields that are newer than `provenance` count only if set, so that old checkpoints fit.
    values, count = list(numbers.values()), list(numbers).index("provenance") + 1
    has_newer = any(np.any(each) for each in values[count:])
    return fingerprint(_RESULTS_VERSION, values if has_newer else values[:count], digests)
