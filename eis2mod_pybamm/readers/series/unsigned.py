"""A current that was logged without its sign, which the voltage gives away."""

from collections.abc import Iterator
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
_STRAY_SHARE = 0.001  # of the summed current; blips in cold drive cycles can look like a charge
_MOST_LABELS = 20
_CURE = (
    f"Name a column that says which is which, {setting('columns', 'HEADER', 'mode')}, or if the "
    f"sign is real, give {setting('discharge_sign', 'positive')} or negative."
)


def restored_sign(
    size: Floats, voltage: Floats, labels: Floats, name: str
) -> tuple[Floats | None, Note | None]:
    """The current, positive on discharge, if the voltage shows that it went both ways.

    A spell of load ends at a rest or with its label. A current that turns within a spell cannot
    be restored, and is refused.
    """
    has_labels = np.ptp(labels) > 0
    if not has_labels and (trip := _round_trip(size, voltage)):
        raise _refusal(name, "falls by {:.2f} V and rises by {:.2f} V".format(*trip))
    step_a, step_v = np.abs(_jumps(size)), np.abs(_jumps(voltage))
    large = step_a > max(0.3 * step_a.max(), _TELLING_SHARE * size.max())
    if not large.any() or not (ohm := float(np.median(step_v[large] / step_a[large]))):
        return None, None
    guesses = list(_directions(size, voltage, labels, ohm))
    if two_way := [each for each in guesses if _goes_both_ways(size, each)]:
        # Labels leave less to guess, so a few glitches do not speak against them.
        allowed, advice = (0.05, "Check them.") if has_labels else (0.0, _CURE)
        for direction in two_way:
            if _fits(size, direction, voltage, ohm, allowed):
                message = "The current has no sign, so its loads are told apart by the voltage."
                return size * direction + 0.0, Note(message, advice, warning=True)
        unknown = " and the mode column does not say which" if has_labels else ""
        raise _refusal(name, f"falls under some loads and rises under others{unknown}")
    # A spell that turns halfway has no clear direction, so either is tried where it is steady.
    by_spell = guesses[-1]
    is_steady = minimum_filter1d(size, 5) > 0.9 * size
    ways = (np.where(by_spell, by_spell, sign * is_steady) * size for sign in (1, -1))
    turns = np.count_nonzero(np.any([_turns(each, voltage, ohm) for each in ways], axis=0))
    message = (
        f"The current keeps one sign, but the voltage jumps back in {turns:,} row(s), as if "
        "charge and discharge were not told apart."
    )
    return None, Note(message, _CURE, warning=True) if turns else None


def _refusal(name: str, finding: str) -> Eis2modError:
    return Eis2modError(
        f"{name}: the current keeps one sign while the voltage {finding}, so charge and discharge "
        f"cannot be told apart. {_CURE}"
    )


def _jumps(values: Floats) -> Floats:
    """Over two rows, as some cyclers log the voltage one row behind the current."""
    padded = np.r_[values[0], values, values[-1]]
    return np.asarray(padded[2:] - padded[:-2])


def _loaded(size: Floats) -> Flags:
    """A sensor's offset may keep the current from zero at rest."""
    offset_a = min(np.quantile(size, 0.05), 2.5 * _REST_SHARE * size.max())
    return np.asarray(size > offset_a + _REST_SHARE * size.max())


def _directions(size: Floats, voltage: Floats, labels: Floats, ohm: float) -> Iterator[Floats]:
    """1 for a clear discharge, -1 for a charge and 0 otherwise: by label, and then by spell."""
    loaded, step_v = _loaded(size), _jumps(voltage)

    def shown(own: Floats, rows: slice) -> float:
        # A relaxation that goes on through a load cancels between its start and its end.
        step_a = _jumps(own)
        own_ohm = -step_a @ step_v[rows] / (step_a @ step_a or np.inf)
        is_clear = abs(own_ohm) > max(_CLEAR_SHARE * ohm, _CLEAR_JUMP_V / 2 / own[own > 0].mean())
        return float(np.sign(own_ohm)) if is_clear else 0.0

    if 1 < (kinds := np.unique(labels[loaded])).size <= _MOST_LABELS:
        masks = [labels == kind for kind in kinds]
        yield np.sum([shown(size * mask, slice(None)) * mask for mask in masks], axis=0)
    direction, telling_a = np.zeros(size.size), _TELLING_SHARE * size.max()
    starts = np.flatnonzero(np.r_[True, np.diff(loaded) | (np.diff(labels) != 0)])
    for start, end in pairwise([*starts.tolist(), size.size]):
        is_telling = size[start:end].max() > telling_a
        if loaded[start] and end - start > (1 if is_telling else 5):
            before, after = min(start, 2), min(size.size - end, 2)
            own = np.pad(size[start:end], (before, after))
            direction[start:end] = shown(own, slice(start - before, end + after))
    yield direction


def _goes_both_ways(size: Floats, direction: Floats) -> bool:
    lesser = min(size[direction > 0].sum(), size[direction < 0].sum())
    return bool(lesser > _STRAY_SHARE * size.sum())


def _fits(size: Floats, direction: Floats, voltage: Floats, ohm: float, allowed: float) -> bool:
    """Whether nearly every load has a direction, and the voltage goes with the steps."""
    step_a = _jumps(current := size * direction)
    is_step = np.abs(step_a) > _TELLING_SHARE * size.max()
    against_v = np.sign(step_a) * _jumps(voltage)
    is_wrong = is_step & (against_v > np.maximum(ohm * np.abs(step_a) / 2, _CLEAR_JUMP_V))
    is_whole = size[_loaded(size) & (direction == 0)].sum() <= 0.01 * size.sum()
    return bool(
        is_whole and (is_wrong | _turns(current, voltage, ohm)).sum() <= allowed * is_step.sum()
    )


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
    # The rows next to a step are left out, as the voltage may be logged early or late.
    inner = minimum_filter1d(level, 3, axis=1)
    moves = np.where((inner[:, 1:] & inner[:, :-1]).any(axis=0), np.diff(voltage), 0.0)
    path = np.cumsum(np.where(np.abs(moves) < _ROUND_TRIP_V, moves, 0.0))
    if path.size < 10 or 2 * level.any(axis=0).sum() < loaded.sum():
        return None
    fall = (np.maximum.accumulate(path) - path).max()
    rise = (path - np.minimum.accumulate(path)).max()
    return (fall, rise) if min(fall, rise) > max(_ROUND_TRIP_V, 0.5 * max(fall, rise)) else None
