"""eis2mod pack: run a pack, or a study of many, from pack.toml."""

import argparse
import json
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eis2mod_pybamm._errors import Eis2modError, blaming
from eis2mod_pybamm._files import refuse_overwrite, write_text
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_output, print_notes

if TYPE_CHECKING:
    from eis2mod_pybamm.pack.file import PackFile
    from eis2mod_pybamm.pack.study import PackStudy

_MAPPED = ("current_a", "soc", "temperature_c")
_ALL_ROWS = 2**40
_REPORT = "report.html"
_Command = Callable[[argparse.Namespace], None]


def register(commands: Commands) -> None:
    examples = [
        "eis2mod pack pack.toml -o results",
        "eis2mod pack pack.toml --model cell.json -o results --format parquet",
        "eis2mod pack study.toml -o results --scheduler tcp://127.0.0.1:8786",
    ]
    summary = "simulate every cell of a pack, or run a study of many packs"
    parser = add_command(commands, "pack", summary, examples, run)
    parser.add_argument("file", metavar="PACK_TOML", help="the pack, its load and any study")
    add_pack_flags(parser)


def add_pack_flags(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "where results go", metavar="FOLDER")
    parser.add_argument("--model", metavar="FILE", help="the cell model, in place of the file's")
    parser.add_argument(
        "--format", choices=("csv", "parquet"), default="csv", help="of the tables (default: csv)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local cores (default: all)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run a study on this Dask cluster")
    add_reading_flags(parser)


def keeping_warnings(command: _Command) -> _Command:
    """Have a command list the warnings that it prints as `arguments.raised`, for its report."""

    def kept(arguments: argparse.Namespace) -> None:
        arguments.raised, show = [], warnings.showwarning

        def keep(message: Warning | str, *where: Any, **more: Any) -> None:
            arguments.raised.append(str(message))
            show(message, *where, **more)

        with warnings.catch_warnings():
            warnings.showwarning = keep
            command(arguments)

    return kept


def saved_report(subject: Any, job: "PackFile | None", arguments: argparse.Namespace) -> Path:
    from eis2mod_pybamm.report.pack_page import write_pack_report

    raised = [str(note) for note in (job.notes if job else ()) if note.warning] + arguments.raised
    return write_pack_report(subject, arguments.output / _REPORT, raised)


@keeping_warnings
def run(arguments: argparse.Namespace) -> None:
    from eis2mod_pybamm.pack.file import LIFE_KEYS, NEW_CELLS

    job = read_job(arguments)
    print_notes([NEW_CELLS] * bool(job.life))
    if swept := [key for key in LIFE_KEYS if job.study and key in job.study["sweep"]]:
        raise Eis2modError(f"{arguments.file} sweeps {swept[0]}, so it is for `eis2mod life run`.")
    tables = ("pack", "cells", "modules") if job.study is None else ("cases", "percentiles")
    names = [*(f"{table}.{arguments.format}" for table in tables), "summary.json"]
    check_folder(arguments.output, names, job.inputs)
    paths = _run_once(job, arguments) if job.study is None else _run_study(job, arguments)
    print(f"Wrote {', '.join(path.name for path in paths)} to {arguments.output}")


def read_job(arguments: argparse.Namespace) -> "PackFile":
    from eis2mod_pybamm._arrays import whole_number
    from eis2mod_pybamm.pack.file import read_pack_file

    if arguments.workers is not None:
        whole_number(arguments.workers, "--workers")
    job = read_pack_file(arguments.file, arguments.model, **reading_options(arguments))
    print_notes(job.notes)
    if arguments.scheduler and job.study is None:
        raise Eis2modError(f"--scheduler is for studies, and {arguments.file} has no [study].")
    return job


def check_folder(folder: Path, names: Iterable[str], inputs: tuple[Path, ...]) -> None:
    for name in (*names, _REPORT):
        refuse_overwrite(folder / name, inputs)
    if folder.is_file():
        raise Eis2modError(f"{folder} is a file. Give a folder for the results.")


def _load_of(job: "PackFile") -> str:
    return "experiment" if job.time_s is None else "profile"


def _run_once(job: "PackFile", arguments: argparse.Namespace) -> list[Path]:
    from eis2mod_pybamm.pack.conditions import conditions_of
    from eis2mod_pybamm.pack.engine import run_for_user
    from eis2mod_pybamm.pack.recording import Snapshots
    from eis2mod_pybamm.report.pack_cells import save_run_plots

    # Unasked, only the first and last rows of the cells are kept: whole traces run to gigabytes.
    output: dict[str, Any] = {"record": _MAPPED, "stride": 1 if job.output else _ALL_ROWS}
    output |= job.output | {"snapshots": Snapshots(job.pack.shape)}  # for the report's maps
    with blaming(arguments.file):
        conditions = conditions_of(job.pack, job.time_s, **job.conditions)
        result = run_for_user(
            job.pack, conditions, **output, threads=arguments.workers, progress=True
        )
    summary: dict[str, Any] = result.summary | {"stop": result.stop and asdict(result.stop)}
    if result.faults:
        summary["faults"] = result.faults
    paths = result.save(arguments.output, format=arguments.format)
    paths.append(
        write_text(arguments.output / "summary.json", json.dumps(summary, indent=2) + "\n")
    )
    paths += save_run_plots(result, result._traces, arguments.output)
    paths.append(saved_report(result, job, arguments))
    print(result.stop or f"The pack followed the whole {_load_of(job)}.")
    if early := int(result.summary.get("steps_ended_by_bms", 0)):
        print(f"The BMS ended {early} of its steps early.")
    if "limited_by" in result.frame:
        seconds = result.frame["time_s"].diff().groupby(result.frame["limited_by"], observed=True)
        for limit, each in seconds.sum().drop("", errors="ignore").items():
            length = f"for {each:.6g} s" if each else "at the start"
            print(f"The BMS lowered the load {length}, at its limit {limit}.")
    for name, value in result.summary.items():
        print(f"  {name:<24} {value:.6g}")
    return paths


def saved_study(
    study_of: Callable[..., "PackStudy"], job: "PackFile", arguments: argparse.Namespace
) -> tuple["PackStudy", list[Path]]:
    """Run it, from the folder's checkpoint if there is one, and write its files."""
    from eis2mod_pybamm.report.study import save_study_plots

    checkpoint = arguments.output / "unfinished.jsonl"
    options = {"workers": arguments.workers, "scheduler": arguments.scheduler}
    options |= job.conditions | (job.study or {})
    with blaming(arguments.file):
        study = study_of(time_s=job.time_s, **options, checkpoint=checkpoint, progress=True)
    paths = study.save(arguments.output, format=arguments.format)
    paths += [*save_study_plots(study, arguments.output), saved_report(study, job, arguments)]
    checkpoint.unlink(missing_ok=True)
    return study, paths


def _run_study(job: "PackFile", arguments: argparse.Namespace) -> list[Path]:
    study, paths = saved_study(job.pack.study, job, arguments)
    endings = study.cases["stopped"].fillna(f"the end of the {_load_of(job)}").value_counts()
    counts = ", ".join(f"{count} at {ending}" for ending, count in endings.items())
    print(f"{len(study.cases)} cases stopped: {counts}.")
    shown = [*study.swept, "percentile", "energy_wh", "peak_temperature_c", "soc_imbalance"]
    shown += [name for name in ("steps_ended_by_bms", "limited_s") if name in study.cases][:1]
    shown += ["duration_s"] * (job.time_s is None)
    print(study.percentiles()[shown].to_string(index=False, float_format="{:.5g}".format))
    return paths
