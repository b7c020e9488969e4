"""How the steppers are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import overload, register_jitable

from eis2mod_pybamm.model import equations, lookup
from eis2mod_pybamm.simulation import elementary

_Function = TypeVar("_Function", bound=Callable[..., object])

# Fusing a multiply with an add is the only liberty taken: NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
# Counting references to arrays would take longer than the arithmetic, so that is off.
_INLINED = {"_nrt": False, "forceinline": True, **_OPTIONS}


def inlined(function: _Function) -> _Function:
    """Let compiled code call this function, which must not allocate."""
    register_jitable(**_INLINED)(function)
    return function


def compiled(*calls_into: object) -> Callable[[_Function], _Function]:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable.

    numba checks only the function's own file before it reuses a cache, and would run the old
    equations after an upgrade. So the cache is named after every source that went into it:
    `calls_into` holds a function from each other module that the code calls.
    """

    def decorate(function: _Function) -> _Function:
        options = {"nogil": True, **_OPTIONS}
        try:
            function.__qualname__ += "_" + _digest(
                equations, lookup, elementary, compiled, *calls_into
            )
            return cast(_Function, njit(cache=True, **options)(function))
        except (OSError, RuntimeError):  # no source files, or no writable folder
            return cast(_Function, njit(**options)(function))

    return decorate


def _digest(*members: object) -> str:
    files = [Path(inspect.getfile(cast(type, member))) for member in members]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


def _register_equations() -> None:
    """Let compiled code call the equations, with `elementary` behind np.exp and np.arcsinh."""
    numpy = ModuleType("numpy")
    vars(numpy).update(vars(np), exp=inlined(elementary.exp), arcsinh=inlined(elementary.arcsinh))
    names = vars(equations) | {"np": numpy}

    def register(equation: FunctionType) -> None:
        twin = FunctionType(equation.__code__, names, argdefs=equation.__defaults__)
        overload(equation, jit_options=_INLINED, strict=False)(lambda *_: twin)

    for _, equation in inspect.getmembers(equations, inspect.isfunction):
        register(equation)


_register_equations()
