"""Array types and the check that numbers from a caller go through."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eis2mod_pybamm._errors import Eis2modError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
OneOrEach = float | Sequence[float | None] | None


def finite_array(values: ArrayLike, name: str) -> Floats:
    """`values` as floats, or an error that names the first entry that is no finite number."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (OverflowError, TypeError, ValueError) as error:
        raise Eis2modError(f"{name} must hold numbers only ({error}).") from error
    finite = np.isfinite(array)
    if not finite.all():
        first = int(np.argmin(finite))
        value = "NaN" if np.isnan(array.flat[first]) else "infinite"
        place = f" at index {first}" if array.ndim else ""
        raise Eis2modError(f"{name} is {value}{place}. Give finite numbers.")
    return array


def finite_number(
    value: float, name: str, low: float = -np.inf, high: float = np.inf, hint: str = ""
) -> float:
    """`value` as one float from `low` to `high`."""
    array = finite_array(value, name)
    if array.ndim:
        raise Eis2modError(f"{name} must be one number, not an array.")
    if not low <= array <= high:
        bounds = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise Eis2modError(f"{name} is {array:g} but must be {bounds}. {hint}".strip())
    return float(array)


def positive_number(value: float, name: str) -> float:
    """`value` as one float above zero."""
    number = finite_number(value, name)
    if number <= 0:
        raise Eis2modError(f"{name} is {number:g} but must be above zero.")
    return number


def non_negative_number(value: float, name: str) -> float:
    return finite_number(value, name, low=0.0)


def whole_number(value: Any, name: str, low: int = 1) -> int:
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else value
        number = operator.index(number)
    except TypeError:
        number = None
    if number is None or number < low or isinstance(value, bool):
        raise Eis2modError(f"{name} is {value!r} but must be a whole number, at least {low}.")
    return int(number)


def frozen_array(values: ArrayLike, name: str) -> Floats:
    """A finite, read-only copy."""
    array = np.array(finite_array(values, name), order="C")
    array.flags.writeable = False
    return array


def rising_grid(values: ArrayLike, name: str) -> Floats:
    grid = frozen_array(values, name)
    if grid.ndim != 1 or grid.size < 2 or (np.diff(grid) <= 0).any():
        raise Eis2modError(f"The grid {name} needs two or more strictly rising values.")
    return grid


def one_each(value: OneOrEach, name: str, count: int, things: str) -> list[float | None]:
    """From one value for all, or one for each."""
    values = np.array(value, dtype=object).ravel().tolist()
    if len(values) not in (1, count):
        raise Eis2modError(
            f"{name} has {len(values)} values for {count} {things}. Give one, or one each."
        )
    return list(values * (count // len(values)))


def rms(values: Floats, weights: Floats | None = None) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))
