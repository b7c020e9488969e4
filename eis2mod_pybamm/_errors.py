"""What the package raises, warns about and notes."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class Eis2modError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class Eis2modWarning(UserWarning):
    """A result that was delivered but deserves a look."""


class RangeWarning(Eis2modWarning):
    """A simulation left the state of charge or temperature that was measured."""


@dataclass(frozen=True)
class Note:
    """A guess or a finding. `advice` says how to override it or what to do about it."""

    message: str
    advice: str = ""
    warning: bool = False

    def __str__(self) -> str:
        return f"{self.message} {self.advice}".strip()


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or all of them."""
    choices = sorted(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
