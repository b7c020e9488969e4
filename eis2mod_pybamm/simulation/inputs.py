"""Checks on the time series that drive a simulation."""

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array
from eis2mod_pybamm._errors import Eis2modError


def time_steps(time_s: ArrayLike) -> tuple[Floats, Floats]:
    """The times, and the length of the interval that ends at each; the first has none."""
    if np.asarray(time_s).dtype.kind in "mM":
        raise Eis2modError("time_s holds dates or durations. Give seconds as numbers.")
    time = finite_array(time_s, "time_s")
    if time.ndim != 1 or not time.size:
        raise Eis2modError("time_s must be a list of one or more times.")
    dt = np.diff(time, prepend=time[0])
    if dt.min() < 0:
        row = int(np.argmax(dt < 0))
        raise Eis2modError(
            f"time_s goes backwards at index {row}, from {time[row - 1]:g} to {time[row]:g}."
        )
    return time, dt


def per_row(values: ArrayLike, name: str, rows: int) -> Floats:
    """One finite value per row, from a number or a list."""
    array = finite_array(values, name)
    if array.ndim and array.shape != (rows,):
        raise Eis2modError(
            f"{name} has shape {array.shape}, but there are {rows} times. Give one value for each, "
            "or a single number."
        )
    return np.array(np.broadcast_to(array, rows))


def load_per_row(current_a: ArrayLike | None, power_w: ArrayLike | None, rows: int) -> Floats:
    """Whichever of the two was given."""
    if current_a is not None and power_w is None:
        return per_row(current_a, "current_a", rows)
    if power_w is not None and current_a is None:
        return per_row(power_w, "power_w", rows)
    raise Eis2modError("Give either current_a or power_w, positive on discharge.")
