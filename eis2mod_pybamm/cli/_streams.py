"""Standard output and error that may fail, as on a full disk or a closed pipe."""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO


class Guarded:
    """A stream that keeps its first failure, so that a command can still write its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # Python has none for one that the shell closed
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more on exit, which would print a second error.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if isinstance(error, BrokenPipeError):  # nobody waits for the rest
                raise


def status_after(status: int, output: Guarded, errors: Guarded) -> int:
    """The exit status, once all that was printed has arrived or is known to be lost."""
    with suppress(BrokenPipeError):
        output.flush()
        if (lost := output.failure) and not isinstance(lost, BrokenPipeError):
            errors.write(f"error: Cannot write to standard output: {lost.strerror or lost}.\n")
        errors.flush()
    if any(isinstance(each.failure, BrokenPipeError) for each in (output, errors)):
        return 141
    return max(status, 2 if output.failure else 1 if errors.failure else 0)
