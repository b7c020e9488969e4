"""The file of an [[ocv]] entry."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.readers.logs import read_log
from eis2mod_pybamm.readers.options import ReadOptions


@dataclass(frozen=True, eq=False)
class OcvCurve:
    soc: Floats
    ocv_v: Floats
    notes: tuple[Note, ...]


def ocv_in_file(path: Path, options: ReadOptions, name: str) -> OcvCurve | pd.DataFrame:
    return read_log(path)
