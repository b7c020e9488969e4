"""What the commands have in common."""

import argparse
import sys
from collections.abc import Callable, Iterable
from functools import cache
from glob import glob
from pathlib import Path
from typing import TypeAlias

from eis2mod_pybamm._errors import Note

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands,
    name: str,
    summary: str,
    examples: Iterable[str],
    run: Callable[[argparse.Namespace], int | None],
) -> argparse.ArgumentParser:
    """Add a command whose help ends with examples."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "\n".join(f"  {example}" for example in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    return parser


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a model file, such as cell.json")


def add_hysteresis0(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hysteresis0",
        type=float,
        default=0.0,
        metavar="H",
        help="the first hysteresis state: 1 after a charge, -1 after a discharge (default: 0)",
    )


def expanded(paths: Iterable[Path]) -> list[Path]:
    """The paths with their wildcards filled in, which Windows shells leave to the program."""
    return [
        Path(match)
        for path in paths
        for match in ([] if path.exists() else sorted(glob(str(path)))) or [str(path)]  # noqa: PTH207
    ]


def print_notes(notes: Iterable[Note]) -> None:
    """Guesses and warnings go to standard error, so that results can be piped."""
    for note in sorted(notes, key=lambda note: note.warning):  # warnings last, in view
        print_once(f"{'warning' if note.warning else 'note'}: {note}")


@cache
def print_once(line: str) -> None:
    """A finding may arrive both as a warning and as a note. `main` clears the cache."""
    print(line, file=sys.stderr)
