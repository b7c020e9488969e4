"""TOML files as people save them, with typed getters whose errors name the place."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eis2mod_pybamm._errors import Eis2modError, did_you_mean
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.readers.text import detect_encoding, is_binary, read_bytes
from eis2mod_pybamm.readers.toml_text import parse_toml

MAX_TOML_BYTES = 10_000_000


@dataclass(frozen=True)
class TomlTable:
    """One table. `place` starts each message, and paths are relative to `folder`.

    A getter returns None for a key that is absent; `required_...` and `require` raise instead.
    """

    values: Mapping[str, Any]
    place: str
    folder: Path

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, message: str) -> Eis2modError:
        return Eis2modError(f"{self.place}: {message}")

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse any key but these."""
        known = set(keys)
        for key in self.values:
            if key not in known:
                raise self.error(f"unknown key '{key}'. {did_you_mean(key, known)}")

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.values:
                raise self.error(f"the key '{key}' is missing. Add a line `{key} = ...`.")

    def number(
        self, key: str, low: float = -math.inf, high: float = math.inf, *, positive: bool = False
    ) -> float | None:
        if key not in self.values:
            return None
        return self._number(key, self.values[key], low, high, positive)

    def required_number(
        self, key: str, low: float = -math.inf, high: float = math.inf, *, positive: bool = False
    ) -> float:
        self.require(key)
        return self._number(key, self.values[key], low, high, positive)

    def numbers(
        self, key: str, low: float = -math.inf, high: float = math.inf
    ) -> list[float] | None:
        """A list of numbers; a single number counts as a list of one."""
        if key not in self.values:
            return None
        return [self._number(key, value, low, high, False) for value in self._list(key)]

    def window(self, key: str, low: float = -math.inf) -> tuple[float, float] | None:
        """A range, written [from, to]."""
        if (ends := self.numbers(key, low)) is None:
            return None
        if len(ends) != 2:
            raise self.error(f"{key} must be two numbers, written {key} = [from, to].")
        if ends[0] >= ends[1]:
            raise self.error(
                f"{key} runs from {ends[0]:.10g} to {ends[1]:.10g}. Give two different numbers, "
                "the lower one first."
            )
        return ends[0], ends[1]

    def integer(self, key: str, low: float = -math.inf, high: float = math.inf) -> int | None:
        number = self.number(key, low, high)
        if number is not None and not number.is_integer():
            raise self.error(f"{key} must be a whole number, not {number:g}.")
        return None if number is None else int(self.values[key])

    def boolean(self, key: str) -> bool | None:
        value = self.values.get(key)
        if value is not None and not isinstance(value, bool):
            raise self.error(f"{key} must be true or false, without quotes, not {value!r}.")
        return value

    def text(self, key: str, choices: Iterable[str] | None = None) -> str | None:
        return self._text(key, self.values[key], choices) if key in self.values else None

    def texts(self, key: str, choices: Iterable[str] | None = None) -> list[str] | None:
        """A list of texts; a single text counts as a list of one."""
        if key not in self.values:
            return None
        known = None if choices is None else list(choices)
        return [self._text(key, value, known) for value in self._list(key)]

    def path(self, key: str) -> Path | None:
        """A path relative to the TOML file, with either kind of slash. `PATH_KEYS` lists `key`."""
        text = self.text(key)
        return None if text is None else self.folder / portable_path(text)

    def table(self, key: str) -> "TomlTable":
        """A sub-table, empty if absent."""
        value = self.values.get(key, {})
        if not isinstance(value, dict):
            raise self.error(f"{key} must be one table, written [{key}] or {key} = {{ ... }}.")
        return TomlTable(value, f"{self.place}, [{key}]", self.folder)

    def tables(self, key: str) -> list["TomlTable"]:
        """The `[[key]]` entries. A lone `[key]` counts as one."""
        entries = self._list(key) if self.values.get(key, []) != [] else []
        if not all(isinstance(entry, dict) for entry in entries):
            raise self.error(f"{key} must be entries that each start with a line [[{key}]].")
        return [
            TomlTable(entry, f"{self.place}, [[{key}]] entry {count}", self.folder)
            for count, entry in enumerate(entries, 1)
        ]

    def _list(self, key: str) -> list[Any]:
        value = self.values[key]
        if value == []:
            raise self.error(f"{key} is an empty list. Fill it in or remove it.")
        return value if isinstance(value, list) else [value]

    def _number(self, key: str, value: object, low: float, high: float, positive: bool) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(f"{key} must be a number, without quotes or unit, not {value!r}.")
        if not abs(value) < 1e300:
            raise self.error(f"{key} must be a finite number.")
        if positive and value <= 0:
            raise self.error(f"{key} is {value:g} but must be above zero.")
        if not low <= value <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self.error(f"{key} is {value:g} but must be {bounds}.")
        return float(value)

    def _text(self, key: str, value: object, choices: Iterable[str] | None) -> str:
        if not isinstance(value, str):
            raise self.error(f"{key} must be text in quotes, not {value!r}.")
        if choices is not None and value not in (known := list(choices)):
            raise self.error(f"{key} cannot be '{value}'. {did_you_mean(value, known)}")
        return value


def portable_path(text: str) -> str:
    """A path as typed on any system, with forward slashes."""
    return text.strip().replace("\\", "/")


def load_toml(path: PathLike) -> TomlTable:
    """Read a TOML file in any of Notepad's encodings, with Windows paths as they are pasted."""
    file = Path(path)
    content = read_bytes(file, MAX_TOML_BYTES)
    text = content.decode(detect_encoding(content), "replace")
    if is_binary(text):
        raise Eis2modError(f"{file} is a binary file. Give a TOML file, saved as plain text.")
    text = re.sub(r"\r+\n|\r", "\n", text).strip("\ufeff\x1a")
    return TomlTable(parse_toml(text, str(file)), str(file), file.parent)
