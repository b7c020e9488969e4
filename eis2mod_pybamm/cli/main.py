"""The entry point: parse, dispatch, and turn errors into messages and exit codes."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._version import __version__
from eis2mod_pybamm.cli._shared import print_once
from eis2mod_pybamm.cli._streams import Guarded, status_after

# Each is a module here with `register(commands)`. Their work loads only when it runs, through the
# public names or an import inside `run`, which keeps `--help` quick.
COMMANDS = (
    "demo", "init", "inspect", "drt", "build", "simulate", "validate", "calibrate", "reduce",
    "estimate", "limits", "export", "pack", "compare", "age", "health", "life", "virtual_cell",
)  # fmt: skip

EXAMPLES = """examples:
  eis2mod demo demo                       the whole job on the bundled, simulated cell
  eis2mod init lab_folder                 draft lab_folder/campaign.toml
  eis2mod build lab_folder/campaign.toml -o cell.json --validate --report report.html
  eis2mod export cell.json --to fmu -o cell.fmu"""


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eis2mod",
        description="From impedance spectra, slow cycles and pulse tests to a battery model.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"eis2mod {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        importlib.import_module(f"eis2mod_pybamm.cli.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 partly done, 2 bad input or full disk, 130 interrupted, 141 pipe."""
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit a legacy console
    print_once.cache_clear()
    status, output, errors = 141, Guarded(sys.stdout), Guarded(sys.stderr)
    try:
        with redirect_stdout(output), redirect_stderr(errors), suppress(BrokenPipeError):
            status = _run(sys.argv[1:] if argv is None else argv)
    except SystemExit as stop:  # argparse ends so, after its help or its complaint
        raise SystemExit(status_after(int(stop.code or 0), output, errors)) from None
    return status_after(status, output, errors)


def _run(words: Sequence[str]) -> int:
    try:
        arguments = make_parser().parse_args(_joined(words))
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            return int(arguments.run(arguments) or 0)
    except Eis2modError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def _joined(words: Sequence[str]) -> list[str]:
    """argparse takes a list such as -10,25 for a flag, unless = joins it to its own."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+ -\.?\d\S*,.*", f"{joined[-1]} {word}"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print_once(f"warning: {message}")
