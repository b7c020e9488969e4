"""Progress bars, shown on a terminal only so that piped output stays clean."""

from collections.abc import Iterable
from typing import NoReturn, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def progress_bar(total: int | None, description: str, *, show: bool) -> "tqdm[NoReturn]":
    """A bar on standard error. Use it in a `with` block and call `update()`."""
    return tqdm(total=total, desc=description, leave=False, disable=None if show else True)


def tracked(items: Iterable[_Item], description: str, *, show: bool = True) -> Iterable[_Item]:
    return tqdm(list(items), description, leave=False, disable=None if show else True)
