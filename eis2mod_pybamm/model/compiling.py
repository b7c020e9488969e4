"""How the steppers are compiled and cached."""

import hashlib
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from eis2mod_pybamm.model import thermal

# Unsigned, which spares numba its test for a negative index.
Indices = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., object])
_lock = threading.RLock()


def _if_known(**options: bool) -> dict[str, bool]:
    """Those that this numba has. They are private to it, and only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Fusing a multiply with an add is the only liberty taken: NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS |= _if_known(no_cfunc_wrapper=True)
# `_nrt` turns off numba's counting of references to arrays. With the counting, a pack takes 1.5
# times as long (examples/benchmarks/tricks.py).
_UNCOUNTED = _OPTIONS | _if_known(_nrt=False)


def inlined(function: _Function) -> _Function:
    """Let compiled code call this function, which must not allocate."""
    register_jitable(forceinline=True, **_UNCOUNTED)(function)
    return function


def called(function: _Function) -> _Function:
    """As `inlined`, for a long function with several callers, which then compiles only once."""
    register_jitable(forceinline=False, **_UNCOUNTED)(function)
    return function


def compiled(*calls_into: object, allocates: bool = True) -> Callable[[_Function], _Function]:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable.

    numba checks only the function's own file before it reuses a cache, and would run the old
    equations after an upgrade. So the cache is named after every source that went into it:
    `calls_into` holds the other modules that the code calls. A function that takes arrays from an
    `inlined` one must not count references either, and so cannot allocate.
    """

    def decorate(function: _Function) -> _Function:
        options = {"nogil": True, **(_OPTIONS if allocates else _UNCOUNTED)}
        with _jit_enabled():
            try:
                function.__qualname__ += "_" + _digest(function, thermal, compiled, *calls_into)
                dispatcher = njit(cache=True, **options)(function)
            except (OSError, RuntimeError):  # no source files, or no writable folder
                dispatcher = njit(**options)(function)
        dispatcher.compile = _jit_enabled()(dispatcher.compile)
        if cache := getattr(dispatcher, "_cache", None):  # private, so it may go
            for name in {"load_overload", "save_overload"} & set(dir(cache)):
                setattr(cache, name, _forgiving(cache)(getattr(cache, name)))
        return cast(_Function, dispatcher)

    return decorate


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Our loops hold machine code, so NUMBA_DISABLE_JIT is left to apply to other code alone."""
    with _lock:
        config.reload_config()  # or numba would, in the middle of its work
        before, config.DISABLE_JIT = config.DISABLE_JIT, False
        try:
            yield
        finally:
            config.DISABLE_JIT = before


@contextmanager
def _forgiving(cache: Any) -> Iterator[None]:
    """A damaged file or a full disk costs only the time to compile again."""
    try:
        yield
    except Exception:  # unpickling a damaged file can raise anything
        with suppress(Exception):
            cache.flush()  # its index is damaged, or names code that is damaged or was not saved


def _digest(*members: object) -> str:
    files = [Path(inspect.getfile(cast(type, member))) for member in members]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]
