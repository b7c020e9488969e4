"""`eis2mod health fit` and `eis2mod health estimate`."""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import refuse_overwrite
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import Commands, add_command, add_output, expanded, print_notes
from eis2mod_pybamm.readers.options import ReadOptions

_FIT_EXAMPLE = "eis2mod health fit labels.csv -o health.json"
_ESTIMATE_EXAMPLE = "eis2mod health estimate health.json used/*.DTA --soc 0.5 --temperature 25"
_LABELS = """A table of labels has a row per spectrum, and its paths are relative to itself:

  file,cell,soc,temperature_c,soh
  eis/A_cycle200.DTA,A,0.5,25,0.93

With a column 'spectrum' in place of 'file', the points are in one long table with that column."""


def register(commands: Commands) -> None:
    summary = "learn the state of health from labelled spectra, and estimate it"
    examples = [_FIT_EXAMPLE, _ESTIMATE_EXAMPLE]
    actions = add_command(commands, "health", summary, examples, lambda _: None)  # a step runs
    steps = actions.add_subparsers(title="commands", metavar="fit|estimate", required=True)
    fit = add_command(
        steps,
        "fit",
        "learn the state of health (SoH) from labelled spectra of three cells or more",
        [_FIT_EXAMPLE],
        run_fit,
        _LABELS,
    )
    fit.add_argument("labels", type=Path, help="the table, or a folder with index.csv")
    add_output(fit, "the estimator to write, such as health.json")
    limit = "the Kramers-Kronig criterion, also for the estimates (1)"
    fit.add_argument("--max-residual", type=float, default=1.0, metavar="PERCENT", help=limit)

    estimate = add_command(
        steps,
        "estimate",
        "estimate the SoH from each spectrum, with an interval",
        [
            _ESTIMATE_EXAMPLE,
            "eis2mod health estimate health.json --labels used.csv -o soh.csv",
        ],
        run_estimate,
        "The exit status is 1 if a file could not be read, or a spectrum is flagged as unlike "
        "those\ntrained on.",
    )
    add = estimate.add_argument
    add("estimator", type=Path, help="a file from `eis2mod health fit`")
    add("files", nargs="+", type=Path, metavar="FILE", help="spectra, or with --labels their table")
    add("--labels", action="store_true", help="FILE is a table as for fit; it needs no soh or cell")
    add("--soc", type=float, metavar="X", help="of all spectra, 0 to 1 (default: each one's own)")
    add("--temperature", type=float, metavar="C", help="of all spectra (default: each one's own)")
    add("--interval", type=float, default=0.9, metavar="SHARE", help="that it should hold (0.9)")
    add_output(estimate, "write the table, as CSV or Parquet", default=None)
    for parser in (fit, estimate):
        points = "the long table of points (default: spectra.csv beside the labels)"
        parser.add_argument("--points", type=Path, metavar="TABLE", help=points)
        add_reading_flags(parser, "spectra")


def run_fit(arguments: argparse.Namespace) -> None:
    spectra, soh, inputs = _labelled(arguments.labels, arguments)
    refuse_overwrite(arguments.output, inputs)
    for spectrum, label in zip(spectra, soh, strict=True):
        if math.isnan(label):
            raise Eis2modError(
                f"{inputs[0]} gives no soh for {spectrum.source}. Fill in a column 'soh' with each "
                "capacity as a share of the fresh one."
            )
    health = e2m.fit_health(spectra, soh, max_residual_percent=arguments.max_residual)
    print_notes(health.notes)
    path, table = health.save(arguments.output), health.left_out
    points = (100 * table[["error", "bias", "guess_error"]]).join(table["spectra"]).reset_index()
    print("Errors in points of SoH, with each cell left out of the fit:")
    print(points.to_string(index=False, float_format="{:.1f}".format))
    print(
        f"Mean absolute error: {100 * health.error:.1f} points "
        f"(guessing the mean: {100 * health.guess_error:.1f})\nWrote {path}"
    )


def run_estimate(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from eis2mod_pybamm.readers.writing import write_table

    if (arguments.labels and arguments.files[1:]) or (arguments.points and not arguments.labels):
        raise Eis2modError("Give either files of spectra, or --labels with one table of them.")
    health, soh, unread = e2m.load_health(arguments.estimator), list[float](), False
    if arguments.labels:
        spectra, soh, inputs = _labelled(arguments.files[0], arguments)
    else:
        spectra, unread = _loose(inputs := expanded(arguments.files), arguments)
    if not spectra:
        return 2
    if arguments.output:
        refuse_overwrite(arguments.output, [arguments.estimator, *inputs])
    if arguments.soc is not None:
        spectra = [replace(each, soc=arguments.soc) for each in spectra]
    if arguments.temperature is not None:
        spectra = [replace(each, temperature_c=arguments.temperature) for each in spectra]
    keys = ("source", "cell", "soc", "temperature_c")
    table = pd.DataFrame({key: [getattr(each, key) for each in spectra] for key in keys})
    if not all(map(math.isnan, soh)):
        table["soh_label"] = soh
    table = table.join(health.estimate(spectra, arguments.interval))
    shown = table.drop(columns=["flagged"] if table["flagged"].any() else ["flagged", "reason"])
    shown = shown.dropna(axis=1, how="all").fillna(math.nan)
    print(shown.to_string(index=False, float_format="{:.3f}".format, na_rep=""))
    if arguments.output:
        print(f"Wrote {write_table(table, arguments.output)}")
    return int(unread or table["flagged"].any())


def _labelled(
    table: Path,
    arguments: argparse.Namespace,
) -> tuple[list["e2m.Spectrum"], list[float], list[Path]]:
    from eis2mod_pybamm.readers.labelled_spectra import read_with_inputs

    options = ReadOptions(**reading_options(arguments))
    spectra, soh, inputs = read_with_inputs(table, arguments.points, options)
    print_notes(dict.fromkeys(note for each in spectra for note in each.notes))
    return spectra, soh.tolist(), inputs


def _loose(paths: list[Path], arguments: argparse.Namespace) -> tuple[list["e2m.Spectrum"], bool]:
    """The spectra, and whether a file could not be read."""
    spectra, unread = [], False
    for path in paths:
        try:
            spectra += e2m.read_spectra(path, **reading_options(arguments))
        except Eis2modError as error:
            print(f"error: {error}", file=sys.stderr)
            unread = True
    print_notes(dict.fromkeys(note for each in spectra for note in each.notes))
    return spectra, unread
