"""Monte Carlo studies and sweeps: many runs of a pack, each boiled down to a few numbers."""

from contextlib import closing
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import finite_array, whole_number
from eis2mod_pybamm._errors import (
    Eis2modError,
    Eis2modWarning,
    RangeWarning,
    blaming,
    checked_choice,
    warn,
)
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm._version import __version__
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.operation.means import LONG_ROW_S
from eis2mod_pybamm.operation.steps import experiment_of
from eis2mod_pybamm.pack import engine, executors
from eis2mod_pybamm.pack.checkpoint import Checkpoint, fingerprint, model_digest, model_numbers
from eis2mod_pybamm.pack.columns import OPTIONAL_SUMS
from eis2mod_pybamm.pack.conditions import CONDITION_KEYS, Conditions, conditions_of
from eis2mod_pybamm.pack.driving import usable_cores
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.sweeps import (
    BMS_KEYS,
    FAULT_KEYS,
    Point,
    Sweep,
    points_of,
    with_swept_bms,
    with_swept_fault,
)
from eis2mod_pybamm.pack.tables import checked_format
from eis2mod_pybamm.readers.writing import write_table

_RESULTS_VERSION = "0.1.0"  # change it only to stop studies from going on with wrong results
_SPREADS = ("capacity_spread", "resistance_spread", "soc_spread", "temperature_spread_k")
# Fields that are newer than the first checkpoints count only where used, so that those still fit.
_FIRST_SETTINGS = slice(1, [each.name for each in fields(Layout)].index("wiring"))
_FIRST_CONDITIONS = slice([each.name for each in fields(Conditions)].index("faults"))
_PLACES = ("stop_series", "stop_parallel", "weakest_series", "weakest_parallel")
_BAD_STOPS = {
    "power": "the pack could not give the power, and",
    "open_circuit": "an open cell broke the pack, which",
}
_NOT_MEASURES = ("sample", "seed", "stopped", *_PLACES)


@dataclass(frozen=True, eq=False)
class PackStudy:
    """Many runs of a pack, as `Pack.study` and `study_life` return them.

    Attributes
    ----------
    cases
        A row for each run: the swept values, sample, seed, summary and stop.
    swept
        The keys of the sweep.
    """

    cases: pd.DataFrame
    swept: tuple[str, ...]
    _: KW_ONLY
    # For the report: the pack as given, the models of all its points, and the warnings.
    _pack: Layout | None = field(default=None, repr=False)
    _models: tuple[CellModel, ...] = field(default=(), repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)

    def percentiles(self, percents: ArrayLike = (5, 50, 95)) -> pd.DataFrame:
        """How each result spreads over the samples.

        Parameters
        ----------
        percents
            The percentiles to give, from 0 to 100.

        Returns
        -------
        pandas.DataFrame
            A row for each point of the sweep and each percentile.
        """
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
            | _quantiles(cases[measures], level / 100)
            for point, cases in points
            for level in levels
        )

    def save(self, folder: PathLike, *, format: str = "csv") -> list[Path]:
        """Write the files `cases` and `percentiles`.

        Parameters
        ----------
        folder
            Where the files go.
        format
            ``"csv"`` or ``"parquet"``.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
        suffix = checked_format(format)
        tables = {"cases": self.cases, "percentiles": self.percentiles()}
        return [
            write_table(each, Path(folder, f"{name}.{suffix}")) for name, each in tables.items()
        ]


def _quantiles(cases: pd.DataFrame, share: float) -> dict[str, float]:
    """One that rests on an infinite value, such as a life that has not ended, is infinite."""
    is_endless = cases.quantile(share, interpolation="higher") == np.inf
    largest = np.finfo(float).max
    return dict(cases.replace(np.inf, largest).quantile(share).mask(is_endless, np.inf))


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs. A case's number fixes its point and its seed."""

    pack: Layout
    time_s: ArrayLike | None
    conditions: dict[str, Any]
    points: list[Point]
    version: str

    keys: ClassVar[tuple[str, ...]] = CONDITION_KEYS  # what a case takes, besides the pack's own

    def labels(self, case: int) -> dict[str, Any]:
        """Points share their samples' seeds, so that their differences are not those of luck."""
        sample, point = divmod(case, len(self.points))
        seed = self.pack.seed
        if sample:
            seed = int(np.random.SeedSequence([seed, sample]).generate_state(1)[0])
        return self.points[point].labels | {"sample": sample, "seed": seed}

    def arguments(self, case: int) -> tuple[Layout, dict[str, Any]]:
        changes = self.points[case % len(self.points)].values | {"seed": self.labels(case)["seed"]}
        # A flow is both. It is swept as the pack's, unless it changes in time.
        flow = changes.get("coolant_w_per_k")
        keys = set(self.keys) - (set() if np.ndim(flow) else {"coolant_w_per_k"})  # type: ignore[arg-type]
        conditions = self.conditions | {key: changes.pop(key) for key in keys & set(changes)}
        if "coolant_w_per_k" in changes:
            conditions.pop("coolant_w_per_k", None)
        if swept := {key: changes.pop(key) for key in FAULT_KEYS if key in changes}:
            conditions["faults"] = with_swept_fault(conditions.get("faults"), swept)
        if swept := {key: changes.pop(key) for key in BMS_KEYS if key in changes}:
            conditions["bms"] = with_swept_bms(conditions.get("bms"), swept)
        return replace(self.pack, **changes), conditions

    def inputs(self, case: int) -> tuple[Layout, Conditions, list[Any]]:
        """The last is whatever else decides the case's results."""
        pack, conditions = self.arguments(case)
        return pack, conditions_of(pack, self.time_s, **conditions), []

    def results(self, case: int) -> dict[str, Any]:
        run = engine.run(*self.inputs(case)[:2], variables=(), threads=1)
        series, parallel = (run.stop and run.stop.cell) or (None, None)
        stop = {"stopped": run.stop and run.stop.reason, "stop_series": series}
        return run.summary | stop | {"stop_parallel": parallel, "excursion": run._excursion()}


def run_case(plan: Plan, case: int) -> dict[str, Any]:
    if plan.version != __version__:
        raise Eis2modError(
            f"A worker has eis2mod-pybamm {__version__}, and this machine {plan.version}. "
            "Install the same version on both."
        )
    with blaming(f"In the case {plan.labels(case)}"):
        return plan.results(case)


def run_study(
    pack: Layout,
    time_s: ArrayLike | None,
    conditions: dict[str, Any],
    samples: int,
    sweep: Sweep,
    workers: int | None,
    scheduler: Any,
    checkpoint: PathLike | None,
    progress: bool,
    kind: type[Plan] = Plan,
) -> PackStudy:
    samples = whole_number(samples, "samples")
    if workers is not None and scheduler is not None:
        raise Eis2modError("Give workers for local cores or a scheduler, not both.")
    workers = usable_cores() if workers is None else whole_number(workers, "workers")
    for key in conditions:
        checked_choice(key, kind.keys, f"A study takes no '{key}'")
    known = {*(each.name for each in fields(pack)), *kind.keys} - {"seed", "start"}
    if conditions.get("experiment") is not None:  # read once, so that no worker needs PyBaMM
        conditions = conditions | {"experiment": experiment_of(conditions["experiment"])}
    plan = kind(pack, time_s, conditions, points_of(sweep, known, samples), __version__)
    identity, has_long_rows, models, early = _check_points(plan, samples)
    for finding in early:
        warn(finding)

    total = samples * len(plan.points)
    with Checkpoint(checkpoint, identity) as kept:
        # A case that was saved without its heat took each row's energy from the row's end.
        old = {n for n, own in kept.results.items() if "energy_wh" in own and "heat_wh" not in own}
        done = set(kept.results) - old if has_long_rows else set(kept.results)
        waiting = [case for case in range(total) if case not in done]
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
    cases = cases.astype({name: "Int64" for name in _PLACES if name in cases})
    cases = cases.fillna(dict.fromkeys(OPTIONAL_SUMS, 0.0))  # where only some points have them
    late: dict[str, type[Warning]] = {}
    if len(excursions := cases.pop("excursion").dropna()):
        message = f"In {len(excursions)} of {total} cases, such as this one: {excursions.iloc[0]}"
        late[message] = RangeWarning
    for reason, words in _BAD_STOPS.items():
        if count := int((cases["stopped"] == reason).sum()):
            late[f"In {count} of {total} cases {words} stopped there."] = Eis2modWarning
    for message, category in late.items():
        warn(message, category)
    return PackStudy(cases, tuple(sweep), _pack=pack, _models=models, _warnings=(*early, *late))


def _check_points(plan: Plan, samples: int) -> tuple[str, bool, tuple[CellModel, ...], list[str]]:
    """Refuse a bad point before any case runs.

    Returns a digest of all that decides the results, whether any row is long, the cells' models,
    and the warnings.
    """
    longest_s, used = 0.0, dict[CellModel, None]()
    digests, models, varies, warnings_by_point, percent = [], [], False, [], None
    for case in range(len(plan.points)):
        pack, conditions, more = plan.inputs(case)
        pack._thermal(are_needed=conditions.profile.is_thermal)
        varies |= any(getattr(pack, key) for key in _SPREADS)
        warnings_by_point.append(conditions.findings(pack))
        longest_s = max(longest_s, conditions.profile.dt_s.max())
        percent = percent or pack._scale_warning()
        digests += [_digest(pack, conditions), *more]
        used |= dict.fromkeys(pack.models)
        models.append([model_digest(model) for model in pack.models])
    shared = [x for x in warnings_by_point[-1] if all(x in others for others in warnings_by_point)]
    findings = [each for each in (*shared, percent) if each]
    if samples > 1 and not varies:
        findings.append("The pack has no spread, so all its samples are the same.")
    has_one_model = all(each == models[0][:1] for each in models)
    numbers = model_numbers(pack.models[0]) if has_one_model else models
    identity = fingerprint(_RESULTS_VERSION, numbers, digests)
    return identity, longest_s > LONG_ROW_S, tuple(used), findings


def _digest(pack: Layout, conditions: Conditions) -> str:
    """Of one point, but for its models' numbers."""
    newer: list[tuple[str, Any, Any]] = [
        (f.name, getattr(pack, f.name), f.default) for f in fields(pack)[_FIRST_SETTINGS.stop :]
    ]
    used: list[Any] = [
        (name, value)
        for name, value, default in newer
        if name != "odd_cells" and not np.array_equal(value, default)
    ]
    if pack.odd_cells or len(pack.models) > 1:
        used.append(("cells", pack.model_index, *pack._cells.values()))
    if conditions.faults or conditions.bleeding is not None:
        used.append(("faults", conditions.faults, conditions.bleeding))
    if any("conductance" in key for entry in pack.odd_cells for key in entry):
        used.append(("cooled", pack._thermal(False), pack._given("air_conductance_w_per_k")))
    if (cooling := conditions.cooling).given or conditions.plate_c is not None:
        used.append(("cooling", cooling.rows, cooling.heater_off_c, conditions.plate_c))
    if conditions.bms or conditions.experiment:
        used.append(("operation", conditions.bms, conditions.experiment, conditions.step_s))
    return fingerprint(
        [getattr(pack, each.name) for each in fields(pack)[_FIRST_SETTINGS]],
        [getattr(conditions, each.name) for each in fields(conditions)[_FIRST_CONDITIONS]],
        *used,
    )
