"""A current that was logged without its sign, which the voltage gives away."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.tables.numbers import Flags

_REST_SHARE = 0.02  # of the peak current
_TELLING_SHARE = 0.1  # smaller loads drown in the relaxation from larger ones
_CLEAR_JUMP_V = 0.01
_CLEAR_SHARE = 0.25  # of the usual resistance, which changes over a log by a factor of a few
_ROUND_TRIP_V = 0.3
_CURE = (
    f"Name the column that does, {setting('columns', 'HEADER', 'mode')}, or if the sign is real, "
    f"give {setting('discharge_sign', 'positive')} or negative."
)


def restored_sign(
    size: Floats, voltage: Floats, labels: Floats, name: str
) -> tuple[Floats | None, Note | None]:
    """The current, positive on discharge, if the voltage shows that it went both ways.

    A spell of load ends at a rest or with its label. A current that turns within a spell cannot
    be restored, and is refused.
    """
    if not np.ptp(labels) and (trip := _round_trip(size, voltage)):
        raise _refusal(name, "falls by {:.2f} V and rises by {:.2f} V".format(*trip))
    step_a, step_v = np.abs(_jumps(size)), np.abs(_jumps(voltage))
    large = step_a > max(0.3 * step_a.max(), _TELLING_SHARE * size.max())
    if not large.any() or not (ohm := float(np.median(step_v[large] / step_a[large]))):
        return None, None
    direction = _spell_directions(size, voltage, labels, ohm)
    telling = direction[size > _TELLING_SHARE * size.max()]
    if not telling.min() < 0 < telling.max():
        # A spell that turns halfway has no clear direction, so either is tried where it is steady.
        is_steady = minimum_filter1d(size, 5) > 0.9 * size
        ways = (np.where(direction, direction, sign * is_steady) * size for sign in (1, -1))
        turns = np.count_nonzero(np.any([_turns(each, voltage, ohm) for each in ways], axis=0))
        message = (
            f"The current keeps one sign, but the voltage jumps back in {turns:,} row(s), as if "
            "charge and discharge were not told apart."
        )
        return None, Note(message, _CURE, warning=True) if turns else None
    current = size * direction + 0.0
    unclear = (direction == 0) & (size > _REST_SHARE * size.max())
    step_a = _jumps(current)
    against_v = np.where(np.abs(step_a) > _TELLING_SHARE * size.max(), np.sign(step_a), 0) * _jumps(
        voltage
    )
    is_wrong = against_v > np.maximum(ohm * np.abs(step_a) / 2, _CLEAR_JUMP_V)
    if size[unclear].sum() > 0.01 * size.sum() or (is_wrong | _turns(current, voltage, ohm)).any():
        raise _refusal(name, "falls under some loads and rises under others")
    message = "The current has no sign, so each load is told apart by the jumps of the voltage."
    return current, Note(message, _CURE, warning=True)


def _refusal(name: str, finding: str) -> Eis2modError:
    return Eis2modError(
        f"{name}: the current keeps one sign while the voltage {finding}, so charge and discharge "
        f"cannot be told apart. {_CURE}"
    )


def _jumps(values: Floats) -> Floats:
    """Over two rows, as some cyclers log the voltage one row behind the current."""
    padded = np.r_[values[0], values, values[-1]]
    return np.asarray(padded[2:] - padded[:-2])


def _spell_directions(size: Floats, voltage: Floats, labels: Floats, ohm: float) -> Floats:
    """1 in each spell that is clearly a discharge, -1 in a charge, and 0 in the others."""
    loaded, step_v = size > _REST_SHARE * size.max(), _jumps(voltage)
    starts = np.flatnonzero(np.r_[True, np.diff(loaded) | (np.diff(labels) != 0)])
    direction = np.zeros(size.size)
    for start, end in pairwise([*starts.tolist(), size.size]):
        if loaded[start] and end - start > 1:
            # A relaxation that goes on through the spell cancels between its start and its end.
            before, after = min(start, 2), min(size.size - end, 2)
            step_a = _jumps(np.pad(size[start:end], (before, after)))
            own = -step_a @ step_v[start - before : end + after] / (step_a @ step_a or np.inf)
            if abs(own) > max(_CLEAR_SHARE * ohm, _CLEAR_JUMP_V / size[start:end].mean()):
                direction[start:end] = np.sign(own)
    return direction


def _turns(current: Floats, voltage: Floats, ohm: float) -> Flags:
    """The rows where the voltage jumps against a load that has not eased."""
    size = np.abs(current)
    back_v = np.sign(current) * np.diff(voltage, prepend=voltage[0])
    before = maximum_filter1d(size, 4, origin=1, mode="nearest")
    is_kept_up = np.minimum(size, np.r_[size[1:], size[-1]]) > 0.9 * before
    is_clear = back_v > np.maximum(ohm * size, _CLEAR_JUMP_V)
    is_clear &= back_v > 3 * np.r_[0, back_v[:-1]]  # an empty cell falls fast, but smoothly
    return np.asarray(is_clear & is_kept_up & (size > _TELLING_SHARE * size.max()))


def _round_trip(size: Floats, voltage: Floats) -> tuple[float, float] | None:
    """Steady currents of one direction cannot take the voltage both far down and far up."""
    loaded = size > 0.01 * size.max()
    usual = np.quantile(size[loaded], [0.25, 0.5, 0.75], method="nearest")
    # Under a far smaller load the voltage does recover.
    usual = usual[np.abs(np.log(usual / usual[1])) < 1, None]
    level = np.abs(size - usual) < 0.05 * usual
    moves = np.where((level[:, 1:] & level[:, :-1]).any(axis=0), np.diff(voltage), 0.0)
    path = np.cumsum(np.where(np.abs(moves) < _ROUND_TRIP_V, moves, 0.0))
    if path.size < 10 or 2 * level.any(axis=0).sum() < loaded.sum():
        return None
    fall = (np.maximum.accumulate(path) - path).max()
    rise = (path - np.minimum.accumulate(path)).max()
    return (fall, rise) if min(fall, rise) > max(_ROUND_TRIP_V, 0.5 * max(fall, rise)) else None
