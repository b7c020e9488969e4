"""Which sign of the current is discharge: by the voltage, a mode column or the vendor."""

import re

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import Sign, setting
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.tables.columns import Columns

_DISCHARGE = re.compile(r"^d$|dis|dch|entlad|^ela$|décharge|放")
_CHARGE = re.compile(r"^c$|ch[ag]|crg|lad|充")
_OTHER: dict[Sign, Sign] = {"positive": "negative", "negative": "positive"}

_LEAST_RESPONSE_V = 0.002
_LEAST_RESPONSE_AGAINST_CONVENTION_V = 0.02
_ROUND_TRIP_V = 0.3


def voltage_response(current: Floats, voltage: Floats) -> float:
    """How far the voltage moved with the current, in volts; zero where that is not clear.

    It is positive if a positive current charges. Two effects add up: a step in the current moves
    the voltage at once, and a steady current keeps moving it.
    """
    size = np.abs(current)
    if current.size < 2 or not size.any():
        return 0.0
    scale = np.quantile(size[size > 0.01 * size.max()], 0.9)
    jumps = np.clip(np.diff(current) / scale, -1, 1)
    stepping = np.abs(jumps) > 0.05
    moves = np.diff(voltage)
    late = np.r_[moves[1:], 0.0]  # some cyclers sample the voltage before they set the current
    at_once, one_late = (float(jumps[stepping] @ each[stepping]) for each in (moves, late))
    step, moves = (one_late, late) if abs(one_late) > 1.2 * abs(at_once) else (at_once, moves)
    weights = np.where(stepping, 0.0, np.clip(current[1:] / scale, -1, 1))
    drift = float(weights @ moves)
    calm = np.diff(moves)[~stepping[1:] & ~stepping[:-1]]
    noise = 0.6 * float(np.median(np.abs(calm))) if calm.size > 4 else 0.0
    chance = 4 * noise * np.sqrt(2 + 3 * float(jumps[stepping] @ jumps[stepping]))
    total = step + drift
    return total if abs(total) > max(chance, 0.5 * (abs(step) + abs(drift))) else 0.0


def discharge_positive(
    columns: Columns, rows: Rows, load: Floats, voltage: Floats | None
) -> Floats:
    """The current or power in `load`, positive on discharge."""
    direction = _direction(columns, rows, load)
    both = direction.any() and direction.min() < 0 < direction.max()
    stated = columns.options.discharge_sign
    if both and _is_unsigned(load, direction):
        signed = np.where(direction == 0, load, np.abs(load) * direction) + 0.0
        columns.note(
            Note(f"The current has no sign, and takes it from {columns.table.used['mode']}.")
        )
        if (
            voltage is not None
            and voltage_response(signed, voltage) > _LEAST_RESPONSE_AGAINST_CONVENTION_V
        ):
            columns.note(
                Note("The voltage rises where the file says discharge.", "Check the leads.", True)
            )
        return signed
    columns.table.used.pop("mode", None)
    response = 0.0 if voltage is None else voltage_response(load, voltage)
    shown: Sign = "negative" if response > 0 else "positive"
    if stated and stated != shown and abs(response) > _LEAST_RESPONSE_AGAINST_CONVENTION_V:
        message = f"Discharge is {stated} as stated, but the voltage then rises on discharge."
        columns.note(Note(message, "Check discharge_sign.", warning=True))
    if not stated and voltage is not None and not both:
        _refuse_unsigned_cycle(columns, load, voltage)
    sign = stated or _guess(columns, load, direction, shown, abs(response), voltage is not None)
    return load + 0.0 if sign == "positive" else 0.0 - load


def _guess(
    columns: Columns,
    load: Floats,
    direction: Floats,
    shown: Sign,
    response: float,
    has_voltage: bool,
) -> Sign:
    vendor = columns.table.vendor
    expected, reason = vendor.discharge_sign, f"the convention of {vendor.name} files"
    if labelled := float(load @ direction):
        expected, reason = "positive" if labelled > 0 else "negative", "the file's own labels"
    conflict = expected is not None and expected != shown
    if response > (_LEAST_RESPONSE_AGAINST_CONVENTION_V if conflict else _LEAST_RESPONSE_V):
        sign, warning = shown, conflict
        why = "as the voltage shows" + (f", against {reason}" if conflict else "")
    elif expected:
        sign, why, warning = expected, f"by {reason}", False
    else:
        sign, warning = "positive", has_voltage
        why = "as the voltage does not tell" if has_voltage else "with no voltage to tell by"
    if load.any() and not (vendor.name == "eis2mod" and sign == "positive"):
        advice = f"If not: {setting('discharge_sign', _OTHER[sign])}."
        columns.note(Note(f"Discharge is taken to be {sign} in the file, {why}.", advice, warning))
    return sign


def _direction(columns: Columns, rows: Rows, load: Floats) -> Floats:
    """1 where the file calls a row discharge, -1 for charge, and 0 where it says neither."""
    for index in columns.roles.get("mode", [])[:2]:
        if columns.text(index) is not None:
            codes, labels = columns.codes(index)
            meanings = np.array([_meaning(label) for label in labels[:1000]] + [0.0])
            if meanings.any():
                columns.table.used["mode"] = columns.table.label(index)
                return _carry_on(meanings[np.minimum(codes[rows], 1000).astype(np.intp)], load)
    if "charged" in columns and "discharged" in columns and _has_one_sign(load):
        growth = [
            np.diff(columns.parsed(columns.index(role)).values[rows], prepend=np.nan) > 0
            for role in ("discharged", "charged")
        ]
        direction = np.where(load != 0, growth[0].astype(float) - growth[1], 0.0)
        columns.table.used["mode"] = "the charge and discharge counters"
        # A step's first row has counted nothing yet.
        return _carry_on(_carry_on(direction[::-1], load[::-1])[::-1], load)
    return np.zeros(load.size)


def _meaning(label: str) -> float:
    text = label.lower()
    return 1.0 if _DISCHARGE.search(text) else -1.0 if _CHARGE.search(text) else 0.0


def _carry_on(direction: Floats, load: Floats) -> Floats:
    """An unlabelled row under load, such as a step's closing record, goes on as the last did."""
    settled = (direction != 0) | (load == 0)
    return np.asarray(direction[np.maximum.accumulate(np.where(settled, np.arange(load.size), 0))])


def _has_one_sign(load: Floats) -> bool:
    return bool(min(load.max(), -load.min()) < 0.01 * np.abs(load).max())


def _is_unsigned(load: Floats, direction: Floats) -> bool:
    discharge, charge = load[direction > 0], load[direction < 0]
    # A signed drive cycle may run under one label, with both signs in it.
    return _has_one_sign(np.r_[discharge, charge]) and bool(
        min(np.abs(discharge).max(), np.abs(charge).max()) > 0
        and discharge.sum() * charge.sum() > 0
    )


def _refuse_unsigned_cycle(columns: Columns, load: Floats, voltage: Floats) -> None:
    """One steady current cannot take the voltage both far down and far up."""
    size = np.abs(load)
    loaded = size > 0.01 * size.max()
    if not loaded.any() or not _has_one_sign(load):
        return
    usual = np.median(size[loaded])
    steady = np.abs(size - usual) < 0.05 * usual
    moves = np.where(steady[1:] & steady[:-1], np.diff(voltage), 0.0)
    path = np.cumsum(np.where(np.abs(moves) < _ROUND_TRIP_V, moves, 0.0))
    if path.size < 10 or 2 * steady.sum() < loaded.sum():
        return
    fall, rise = (
        (np.maximum.accumulate(path) - path).max(),
        (path - np.minimum.accumulate(path)).max(),
    )
    if min(fall, rise) > max(_ROUND_TRIP_V, 0.5 * max(fall, rise)):
        raise Eis2modError(
            f"{columns.name}: the current keeps one sign while the voltage falls by {fall:.2f} V "
            f"and rises by {rise:.2f} V, so charge and discharge cannot be told apart. Name the "
            f"column that does, {setting('columns', 'HEADER', 'mode')}, or if the sign is real, "
            f"give {setting('discharge_sign', 'positive')} or negative."
        )
