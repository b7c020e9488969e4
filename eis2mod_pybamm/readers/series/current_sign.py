"""Which sign of the current is discharge: by the voltage, a mode column or the vendor."""

import re

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.response import voltage_response
from eis2mod_pybamm.readers.options import Sign, setting
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.series.unsigned import restored_sign
from eis2mod_pybamm.readers.tables.columns import Columns

_DISCHARGE = re.compile(
    r"^d$|dis|dch|dsg|entl|(ont|ur)lad|^ela$|d[ée]s?c(h?arg|h$)|scaric|rozład|раз|放|방전"
)
_CHARGE = re.compile(r"^c$|ch[ag]|crg|lad|carg|caric|ładow|заряд|充|충전")
_OTHER: dict[Sign, Sign] = {"positive": "negative", "negative": "positive"}

_LEAST_RESPONSE_V = 0.002
_LEAST_RESPONSE_AGAINST_CONVENTION_V = 0.02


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
    if not stated and voltage is not None and not both and _has_one_sign(load):
        has_mode = "mode" in columns
        labels = columns.codes(columns.index("mode"))[0][rows] if has_mode else np.zeros(rows.size)
        restored, doubt = restored_sign(np.abs(load), voltage, labels, columns.name)
        if doubt:
            columns.note(doubt)
        if restored is not None:
            return restored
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
