"""Progress bars, shown on a terminal only so that piped output stays clean."""

from typing import NoReturn

from tqdm import tqdm


def progress_bar(total: int, description: str, *, show: bool) -> "tqdm[NoReturn]":
    """A bar on standard error. Use it in a `with` block and call `update()`."""
    return tqdm(total=total, desc=description, leave=False, disable=None if show else True)
