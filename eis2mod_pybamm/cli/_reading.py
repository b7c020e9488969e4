"""The flags that settle what a file leaves in doubt."""

import argparse
from typing import Any, Literal

from eis2mod_pybamm.readers.options import CHOICES, COLUMN_ROLES, UNIT_ROLES

_KEYWORDS = ("discharge_sign", "capacitive_sign", "date_order", "sheet", "encoding", "decimal")


def add_reading_flags(
    parser: argparse.ArgumentParser, kind: Literal["logs", "spectra", "both"] = "logs"
) -> None:
    """Add the flags of `read_log` and `read_profile`, of `read_spectra`, or of all three."""
    group = parser.add_argument_group("reading (only needed where a message asks for it)")
    group.add_argument(
        "--column",
        action="append",
        type=_pair,
        metavar="QUANTITY=HEADER",
        help=f"the column to use, by header or number from 1, for: {', '.join(COLUMN_ROLES)}",
    )
    group.add_argument(
        "--unit",
        action="append",
        type=_pair,
        metavar="QUANTITY=UNIT",
        help=f"the unit in the file, such as current=mA, for: {', '.join(UNIT_ROLES)}",
    )
    group.add_argument(
        "--discharge-sign",
        choices=CHOICES["discharge_sign"],
        help="the sign of a discharge current in the file",
    )
    if kind != "logs":
        group.add_argument(
            "--capacitive-sign",
            choices=CHOICES["capacitive_sign"],
            help="the sign of a capacitive imaginary part or phase in the file",
        )
    if kind != "spectra":
        group.add_argument(
            "--date-order", choices=CHOICES["date_order"], help="day first or month first"
        )
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet or MATLAB variable")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    group.add_argument(
        "--decimal", choices=CHOICES["decimal"], metavar="MARK", help="the decimal mark: . or ,"
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The readers' keywords for the flags that were given."""
    options = {key: value for key in _KEYWORDS if (value := getattr(arguments, key, None))}
    for flag in ("column", "unit"):
        if pairs := getattr(arguments, flag, None):
            options[f"{flag}s"] = dict(pairs)
    return options


def _pair(text: str) -> tuple[str, str]:
    quantity, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"'{text}' must have the form QUANTITY=VALUE")
    return quantity.strip().lower(), value.strip()
