"""The flags that settle what a file leaves in doubt."""

import argparse
from typing import Any, Literal

from eis2mod_pybamm.readers.options import CHOICES, COLUMN_ROLES, UNIT_ROLES

_KEYWORDS = {
    "discharge_sign": (None, "the sign of a discharge current in the file"),
    "capacitive_sign": (None, "the sign of a capacitive imaginary part or phase in the file"),
    "date_order": (None, "day first or month first"),
    "sample_s": ("SECONDS", "the time between rows, in a file without a time column"),
    "sheet": ("NAME", "the workbook's sheet or MATLAB variable"),
    "encoding": ("NAME", "the text encoding, such as cp1251"),
    "decimal": ("MARK", "the decimal mark: . or ,"),
}
_NOT_FOR = {
    "logs": ["capacitive_sign"],
    "spectra": ["date_order", "sample_s"],
    "ageing": ["capacitive_sign", "discharge_sign", "sample_s"],
}
_AGEING_ROLES = ("days", "efc", "temperature", "soc", "dod", "soh", "capacity", "resistance", "...")


def add_reading_flags(
    parser: argparse.ArgumentParser, kind: Literal["logs", "spectra", "both", "ageing"] = "logs"
) -> None:
    """Add the flags of the readers of logs and profiles, spectra, both, or ageing tables."""
    group = parser.add_argument_group("reading (only needed where a message asks for it)")
    example = "days=weeks" if kind == "ageing" else "current=mA"
    for flag, value, meaning, roles in (
        ("--column", "HEADER", "the column to use, by header or number from 1", COLUMN_ROLES),
        ("--unit", "UNIT", f"the unit in the file, such as {example}", UNIT_ROLES),
    ):
        text = f"{meaning}, for: {', '.join(_AGEING_ROLES if kind == 'ageing' else roles)}"
        group.add_argument(
            flag, action="append", type=_pair, metavar=f"QUANTITY={value}", help=text
        )
    for key, (metavar, meaning) in _KEYWORDS.items():
        if key not in _NOT_FOR.get(kind, ()):
            flag = f"--{key.replace('_', '-')}"
            parse = float if key == "sample_s" else str
            group.add_argument(
                flag, type=parse, choices=CHOICES.get(key), metavar=metavar, help=meaning
            )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The readers' keywords for the flags that were given."""
    given = {key: getattr(arguments, key, None) for key in _KEYWORDS}
    options = {key: value for key, value in given.items() if value not in (None, "")}
    for flag in ("column", "unit"):
        if pairs := getattr(arguments, flag, None):
            options[f"{flag}s"] = dict(pairs)
    return options


def _pair(text: str) -> tuple[str, str]:
    quantity, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"'{text}' must have the form QUANTITY=VALUE")
    return quantity.strip().lower(), value.strip()
