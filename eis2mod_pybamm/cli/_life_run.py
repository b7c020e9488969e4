"""`eis2mod life run`: years of use of a cell or a pack, or a study of many lives."""

import argparse
import importlib
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError, Note, blaming, checked_choice
from eis2mod_pybamm._files import is_pack_file
from eis2mod_pybamm.cli._shared import (
    Commands,
    add_command,
    add_conditions,
    add_list_flags,
    add_number_flags,
    conditions,
    given,
    print_notes,
)
from eis2mod_pybamm.cli.pack import (
    add_pack_flags,
    check_folder,
    keeping_warnings,
    read_job,
    saved_report,
    saved_study,
)
from eis2mod_pybamm.cli.simulate import read_load

if TYPE_CHECKING:
    from eis2mod_pybamm.pack.file import PackFile

EXAMPLES = [
    "eis2mod life run cell.json day.csv --life life.json --years 8 --seasons 10 -o results",
    "eis2mod life run pack.toml --aged-at 5 10 -o results",
]
NO_KNEE = "No knee and no sudden failure is predicted."
_SETTINGS = {
    "years": ("--years", "N", "how long the use goes on (10)"),
    "period_days": ("--period-days", "D", "a rest fills each period up to this (default: no rest)"),
    "end_soh": ("--end-soh", "X", "the SoH of a cell at which the life has ended (0.8)"),
    "interval": ("--interval", "SHARE", "of the cells, that the intervals should hold (0.9)"),
    "stride_days": ("--stride-days", "D", "the longest time that one simulated period stands for"),
}
_SEASONS = "the amplitude of the year's swing in temperature, or what each month adds"
_CELL_FLAGS = ("experiment", "soc0", "temperature", "ambient")
_PACK_FLAGS = ("model", "workers", "scheduler")


def register(steps: Commands) -> None:
    summary = "repeat a period of use for years, on a cell or a pack"
    remark = f"A pack.toml may hold the law and the years in [life]; flags override it.\n{NO_KNEE}"
    parser = add_command(steps, "run", summary, EXAMPLES, run, remark)
    add = parser.add_argument
    add("file", type=Path, metavar="MODEL|PACK_TOML", help="the new cell, or the pack and its load")
    law = parser.add_mutually_exclusive_group().add_argument
    law("--life", type=Path, dest="law", metavar="FILE", help="a file from `eis2mod life fit`")
    law("--blast", metavar="NAME", help="or a model of BLAST-Lite, if that is installed")
    add_number_flags(parser, _SETTINGS)
    add_list_flags(add, {"seasons_k": ("--seasons", "K", _SEASONS)})
    aged = "also write the model, or the pack.toml, of each of these ages"
    add("--aged-at", type=float, nargs="+", default=[], metavar="YEARS", help=aged)
    add = parser.add_argument_group("one period of a cell's use").add_argument
    add("profile", nargs="?", type=Path, help="right after MODEL: time with current or power")
    add("--experiment", nargs="+", metavar="STEP", help="or steps, such as 'Rest for 1 hour'")
    notes = {"soc0": ", else 1", "temperature": ", else 25", "ambient": ", for the thermal model"}
    add_conditions(add, float, **notes)
    add_pack_flags(parser)


@keeping_warnings
def run(arguments: argparse.Namespace) -> None:
    flags = given(arguments, ["law", "seasons_k", *_SETTINGS])
    if arguments.blast:
        flags["law"] = _blast_model(arguments.blast)
    job = _pack_job(arguments) if is_pack_file(arguments.file) else None
    sweep = job.study["sweep"] if job and job.study else {}
    if clash := [key for key in flags if key in sweep]:
        raise Eis2modError(f"The study sweeps {clash[0]}, so its flag has no effect. Remove one.")
    settings = (job.life if job else {}) | flags
    if "law" not in settings | sweep:
        in_file = ', or add `law = "life.json"` under [life]' * bool(job)
        raise Eis2modError(f"No law of fade is named. Give --life or --blast{in_file}.")
    settings["life"] = settings.pop("law", None)
    if (age := max(arguments.aged_at, default=0)) > (years := settings.get("years", math.inf)):
        raise Eis2modError(f"--aged-at {age:g} lies past the forecast's {years:g} years.")
    inputs = (arguments.file, arguments.profile, arguments.law, *(job.inputs if job else ()))
    ending = "toml" if job else "json"
    aged = {f"aged_{years:g}y.{ending}": years for years in arguments.aged_at}
    tables = ["cases", "percentiles"] if job and job.study else ["forecast", *["cells"] * bool(job)]
    names = [*(f"{table}.{arguments.format}" for table in tables), *aged]
    check_folder(arguments.output, names, tuple(filter(None, inputs)))
    if job and job.study:
        paths = _run_study(job, settings, arguments)
    else:
        paths = _run_once(job, settings, aged, arguments)
    print(f"{NO_KNEE}\nWrote {', '.join(path.name for path in paths)} to {arguments.output}")


def _blast_model(name: str) -> type:
    from eis2mod_pybamm.ageing.life.blast_lite import is_blast_model

    try:
        found = vars(importlib.import_module("blast.models"))
    except ImportError as error:
        raise Eis2modError(
            f"--blast needs BLAST-Lite ({error}). Install it with `pip install --no-deps "
            "blast-lite && pip install h5pyd geopy`."
        ) from error
    models = {key: each for key, each in found.items() if is_blast_model(each)}
    models.pop("BatteryDegradationModel", None)  # their base, which has no law
    model: type = models[checked_choice(name, models, f"BLAST-Lite has no model '{name}'")]
    return model


def _pack_job(arguments: argparse.Namespace) -> "PackFile":
    surplus = [f"--{key}" for key in given(arguments, _CELL_FLAGS)]
    surplus += ["--hysteresis0"] * bool(arguments.hysteresis0)
    if surplus := surplus + ["A profile"] * bool(arguments.profile):
        raise Eis2modError(f"{surplus[0]} is for a cell. A pack's use is in its file, in [load].")
    job = read_job(arguments)
    if job.study and arguments.aged_at:
        raise Eis2modError("--aged-at writes one pack, and a study has many. Remove it or [study].")
    print_notes([Note("[output] is left out: a life keeps no traces of cells.")] * bool(job.output))
    return job


def _cell_use(arguments: argparse.Namespace) -> dict[str, Any]:
    if surplus := list(given(arguments, _PACK_FLAGS)):
        raise Eis2modError(f"--{surplus[0]} is for a pack.toml, and {arguments.file} is none.")
    if bool(arguments.profile) == bool(arguments.experiment):
        raise Eis2modError("Give one period of the cell's use: either a profile or --experiment.")
    model = e2m.load(arguments.file)
    if arguments.profile:
        return {"system": model} | read_load(model, arguments)
    return {"system": model, "experiment": arguments.experiment} | conditions(arguments)


def _run_once(
    job: "PackFile | None",
    settings: dict[str, Any],
    aged: dict[str, float],
    arguments: argparse.Namespace,
) -> list[Path]:
    import pandas as pd

    from eis2mod_pybamm.ageing.life.forecast import CELL_VARIABLES
    from eis2mod_pybamm.pack.aged_file import write_aged_file
    from eis2mod_pybamm.readers.writing import write_table
    from eis2mod_pybamm.report.life import save_forecast_plots

    if job:
        use: dict[str, Any] = {"system": job.pack, "time_s": job.time_s} | job.conditions
    else:
        use = _cell_use(arguments)
    with blaming(str(arguments.file)):
        forecast = e2m.simulate_life(**use, **settings, threads=arguments.workers, progress=True)
    folder, suffix = arguments.output, arguments.format
    paths = [write_table(forecast, folder / f"forecast.{suffix}")]
    if job:
        places = pd.MultiIndex.from_product(
            map(range, job.pack.shape), names=["series", "parallel"]
        )
        last = {name: forecast.cell(name)[-1].ravel() for name in CELL_VARIABLES}
        cells = pd.DataFrame(last, places).reset_index()
        paths.append(write_table(cells, folder / f"cells.{suffix}"))
    paths += [*save_forecast_plots(forecast, folder), saved_report(forecast, job, arguments)]
    print("\n".join(_summary(forecast)))
    for name, years in aged.items():
        with blaming(f"The forecast is in {folder}, but --aged-at failed"):
            system = forecast.aged(years=years)
        if isinstance(system, e2m.CellModel):
            paths.append(system.save(folder / name))
        else:
            paths.append(
                write_aged_file(arguments.file, arguments.model, system, years, folder / name)
            )
    return paths


def _summary(forecast: "e2m.Forecast") -> list[str]:
    from eis2mod_pybamm.report.life import life_ending

    first, last = forecast.iloc[0], forecast.iloc[-1]
    lines = [f"At year {last['years']:.3g}, after {last['efc']:.0f} full cycles:"]
    for word, name in (("SoH", "soh"), ("resistance", "resistance_scale")):
        low, high = last[f"{name}_low"], last[f"{name}_high"]
        interval = f" (interval {low:.3f} to {high:.3f})" * math.isfinite(low)
        value = f"{last[name]:.3f}" if (forecast.cell(name) != 1).any() else "kept as new"
        lines.append(f"  {word:15}{value}{interval}")
    now_wh, new_wh = last["usable_energy_wh"], first["usable_energy_wh"]
    lines.append(f"  usable energy  {now_wh:.5g} Wh, of {new_wh:.5g} Wh when new")
    if "weakest_series" in last:
        cell = int(last["weakest_series"]), int(last["weakest_parallel"])
        lines.append(
            f"  weakest cell   {cell}, with the least capacity and an SoH of "
            f"{forecast.cell('soh')[-1][cell]:.3f}"
        )
    return [*lines, life_ending(forecast)]


def _run_study(
    job: "PackFile", settings: dict[str, Any], arguments: argparse.Namespace
) -> list[Path]:
    def study_of(sweep: dict[str, Any], **options: Any) -> "e2m.PackStudy":
        """What the file calls law is the argument `life`."""
        swept = {"life" if key == "law" else key: values for key, values in sweep.items()}
        study = e2m.study_life(job.pack, sweep=swept, **settings, **options)
        return replace(study, cases=study.cases.rename(columns={"life": "law"}), swept=(*sweep,))

    study, paths = saved_study(study_of, job, arguments)
    shown = [*study.swept, "percentile", "soh", "soh_low", "soh_high", "cell_soh_min"]
    table = study.percentiles()[[*shown, "usable_energy_wh", "end_of_life_days"]]
    ended = (study.cases["end_of_life_days"] < math.inf).sum()
    print(f"{ended} of {len(study.cases)} lives end within their forecast; the others show inf.")
    if stopped := study.cases["stopped"].count():
        print(f"{stopped} of the forecasts stop early. The column `stopped` of the cases says why.")
    print(table.dropna(axis=1, how="all").to_string(index=False, float_format="{:.4g}".format))
    return paths
