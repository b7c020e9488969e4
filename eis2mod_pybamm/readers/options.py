"""What a user can state about a file, where the file itself leaves doubt."""

import codecs
import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from eis2mod_pybamm._arrays import positive_number
from eis2mod_pybamm._errors import Eis2modError, checked_choice

Sign = Literal["positive", "negative"]
Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]

CORE = "core_temperature"
COLUMN_ROLES = (
    "time", "step_time", "current", "voltage", "power", "temperature", "ambient", "charge", "mode",
    "frequency", "real", "imaginary", "modulus", "phase", "soc", "ocv", CORE,
)  # fmt: skip
UNIT_ROLES = (
    "time", "current", "voltage", "power", "temperature", "charge", "frequency", "impedance",
    "phase", "soc", CORE,
)  # fmt: skip
CHOICES = {
    "discharge_sign": ("positive", "negative"),
    "capacitive_sign": ("positive", "negative"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
}


class WrongContentError(Eis2modError):
    """The file holds something other than what was asked for. A scan of many files skips it."""


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of the readers, a campaign key and a flag of the same name.

    Only `capacity_ah`, which turns C-rates into amperes, comes from the campaign or the model.
    """

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    discharge_sign: Sign | None = None
    capacitive_sign: Sign | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sample_s: float | None = None
    capacity_ah: float | None = None

    def __post_init__(self) -> None:
        for key in ("sample_s", "capacity_ah"):
            if (number := getattr(self, key)) is not None:
                positive_number(number, key)
        for key, roles in (("columns", COLUMN_ROLES), ("units", UNIT_ROLES)):
            stated = getattr(self, key)
            if not isinstance(stated, Mapping):
                raise Eis2modError(f"{key} must map quantities to values, not be {stated!r}.")
            for role, value in stated.items():
                checked_choice(role, roles, f"{key} names the unknown quantity {role!r}")
                if not (isinstance(value, str) or (key == "columns" and type(value) is int)):
                    raise Eis2modError(f"{key}: {role} must be text, not {value!r}.")
        for key, choices in CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                raise Eis2modError(
                    f"{key} is {value!r} but must be {choices[0]!r} or {choices[1]!r}."
                )
        if self.sample_s and self.columns.keys() & {"time", "step_time"}:
            raise Eis2modError("Give sample_s or a column for the time, not both.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)  # refuses codecs that are not for text
            except LookupError:
                raise Eis2modError(
                    f"encoding {self.encoding!r} is unknown. Give one such as 'utf-8' or 'cp1251'."
                ) from None


def setting(key: str, value: str | float, role: str | None = None) -> str:
    """How to state an option, as a campaign key or keyword and as a flag."""
    text, word = json.dumps(value, ensure_ascii=False), f"{role}={value}" if role else str(value)
    if not re.fullmatch(r"[\w=.,:/+-]+", word):
        word = shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'  # any shell
    if role is None:
        return f"{key} = {text} (--{key.replace('_', '-')} {word})"
    return f"{key} = {{ {role} = {text} }} (--{key.removesuffix('s')} {word})"
