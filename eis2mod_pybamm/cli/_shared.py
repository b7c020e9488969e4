"""What the commands have in common."""

import argparse
import sys
from collections.abc import Callable, Iterable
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


def print_notes(notes: Iterable[Note]) -> None:
    """Guesses and warnings go to standard error, so that results can be piped."""
    for note in notes:
        print(f"{'warning' if note.warning else 'note'}: {note}", file=sys.stderr)
