"""The headers of a vehicle's speed and a road's grade, which play no role in a cycler's log."""

import re
from collections.abc import Sequence

from eis2mod_pybamm.readers.tables.headers import Header
from eis2mod_pybamm.readers.tables.units import tidy

_NAMES = {
    "speed": r"speed|\b(velocity|vel|spd|\w*geschwindigkeit|vitesse|velocidad|km ?h|kph|mph)\b"
    r"|^v\b|\b(mps|m s)$",
    "grade": r"\b(grade|gradient|slope|incline|inclination|steigung|pente|pendiente)\b",
    "altitude": r"\b(alt|altitude|elev|elevation|height|höhe)\b",
}
_OTHER_QUANTITY = r"\b(wind|limit|motor|engine|fan|rpm|acc\w*)\b| v$"


def plain_words(text: str) -> str:
    """In lower case with single spaces, so that `Speed [km/h]` and `speedKmH` are the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text[:200]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[%°]", spaced.lower()))


def road_columns(headers: Sequence[Header], quantity: str) -> list[int]:
    """The columns that could hold the "speed", the "grade" or the "altitude"."""
    names = [plain_words(header.text) for header in headers]
    return [
        index
        for index, name in enumerate(names)
        if re.search(_NAMES[quantity], name) and not re.search(_OTHER_QUANTITY, name)
    ]
