"""Zahner's .ism: one spectrum as big-endian arrays, followed by the measurement's description.

Zahner's own reader is not used, as it requires a closed library for driving the instruments.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.formats.vendors import ZAHNER
from eis2mod_pybamm.readers.tables.table import RawTable, array_table
from eis2mod_pybamm.readers.temperatures import MAX_GAP_K

_HEAD_BYTES = 12  # the version and the last point's number, six bytes each
_POINT_BYTES = 34  # frequency, modulus, phase and time in eight bytes, and a weight in two
_TEXTS = ("date", "system", "voltage", "current", "temperature")
_NUMBER = r"\s*([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*"
_CONDITIONS = {
    "voltage": rf"{_NUMBER}(?P<unit>[mu]?V)\b",
    "current": rf"{_NUMBER}(?P<unit>[mun]?A)\b",
    "temperature": rf"{_NUMBER}(?:(?:\+/?-|\ufffd+)(?P<spread>{_NUMBER}))?\W?(?P<unit>[CK])\b",
}
# A sensor on a cell gave 23.8+-0.1C, and an input without one 0.1+-0.8C.
_MOST_LIVE_SPREAD_K = 0.4


def ism_tables(path: Path, name: str) -> list[RawTable]:
    content = path.read_bytes()
    count = int.from_bytes(content[6:_HEAD_BYTES]) + 1
    end = _HEAD_BYTES + count * _POINT_BYTES
    if len(content) < end:
        raise Eis2modError(
            f"{name} is a Zahner .ism file that is cut off or damaged: its {count:,} points take "
            f"{end:,} bytes, and it has {len(content):,}. Copy it again."
        )
    points = np.frombuffer(content, ">f8", 3 * count, _HEAD_BYTES).reshape(3, count)
    frequency, modulus, phase = points
    sound = np.isfinite(points).all(axis=0) & (frequency > 0) & (modulus > 0)
    if np.count_nonzero(phase == 0) > 2 and np.ptp(modulus[sound & (phase == 0)].tolist() or 0):
        sound &= phase != 0  # a stretch of zero bytes, as only a resistor has no phase
    if not (sound := sound & (np.abs(phase) <= 2 * np.pi)).all():
        raise Eis2modError(
            f"{name} is a damaged Zahner .ism file: point {sound.argmin() + 1} is no impedance. "
            "Copy it again, or export it as text."
        )
    sweep = _sweep(frequency)
    labels = ("Frequency (Hz)", "|Z| (ohm)", "Phase (rad)")
    arrays = list(zip(labels, points[:, sweep], strict=True))
    size = frequency[sweep].size
    notes = []
    if size < count:
        notes.append(Note(f"Dropped {count - size} points that run up to the sweep or back."))
    texts = _description(content, end)
    if len(texts) < len(_TEXTS):
        message = "The file ends within its description, which gives voltage and temperature."
        notes.append(Note(message, "Copy it again.", warning=True))
    for quantity, pattern in _CONDITIONS.items():
        if not (found := re.match(pattern, texts.get(quantity, ""))):
            continue
        value = float(found[1].replace(",", "."))
        spread = float((found.groupdict().get("spread") or "0").replace(",", "."))
        if spread > max(_MOST_LIVE_SPREAD_K, abs(value) / 2):
            message = f"The temperature '{found[0]}' is noise about zero, as of an unplugged sensor"
            notes.append(Note(f"{message}, and is left out.", "Give temperature_c."))
            continue
        arrays.append((f"{quantity} ({found['unit']})", np.full(size, value)))
        if quantity == "temperature" and value:
            message = f"The temperature is that in the file's description: '{found[0]}'."
            advice = "If no sensor was on the cell, give temperature_c."
            notes.append(Note(message, advice, warning=spread > MAX_GAP_K))
    return [replace(array_table(arrays, ZAHNER), notes=tuple(notes))]


def _sweep(frequency: Floats) -> slice:
    """A run starts inside its range, goes to one end, and only then sweeps to the other."""
    start, stop = sorted((int(frequency.argmin()), int(frequency.argmax())))
    runs_back = _is_one_way(frequency[stop:]) and frequency[-1] != frequency[start]
    return slice(
        start if _is_one_way(frequency[: start + 1]) else 0, stop + 1 if runs_back else None
    )


def _is_one_way(frequency: Floats) -> bool:
    steps = np.diff(frequency)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _description(content: bytes, start: int) -> dict[str, str]:
    """Each text follows its length, and has upper and lower case swapped."""
    texts = {}
    for key in _TEXTS:
        stop = start + 2 + int.from_bytes(content[start : start + 2])
        if stop > len(content):
            break
        texts[key] = content[start + 2 : stop].decode("ascii", "replace").swapcase()
        start = stop
    return texts
