"""An estimator's file: versioned JSON."""

import json
from pathlib import Path

from eis2mod_pybamm._files import PathLike, write_text
from eis2mod_pybamm._versioned import Format, plain
from eis2mod_pybamm.ageing.health.learned import Learned

FORMAT = Format(
    "eis2mod-health",
    "health estimator",
    "`eis2mod health fit` makes one.",
    "Restore it or fit it again.",
)
FORMAT_VERSION = 2  # the first, numbered like the model file of its release


def write(learned: Learned, path: PathLike) -> Path:
    lines = (
        f'  "{key}": {json.dumps(value, allow_nan=False)}'
        for key, value in (FORMAT.header(FORMAT_VERSION) | plain(learned)).items()
    )
    return write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
