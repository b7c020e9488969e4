"""How the steppers are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from eis2mod_pybamm.model import thermal

# Unsigned, which spares numba its test for a negative index.
Indices = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., object])

# Fusing a multiply with an add is the only liberty taken: NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
# `_nrt` is private to numba, and turns off its counting of references to arrays. With the counting,
# a pack takes 1.5 times as long (examples/benchmarks/tricks.py).
_UNCOUNTED = {"_nrt": False, **_OPTIONS}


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
        try:
            function.__qualname__ += "_" + _digest(thermal, compiled, *calls_into)
            return cast(_Function, njit(cache=True, **options)(function))
        except (OSError, RuntimeError):  # no source files, or no writable folder
            return cast(_Function, njit(**options)(function))

    return decorate


def _digest(*members: object) -> str:
    files = [Path(inspect.getfile(cast(type, member))) for member in members]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]
