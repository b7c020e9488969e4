"""Time series from a cycler."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eis2mod_pybamm._files import PathLike

_NAMES = {
    "time_s": ("time", "time_s", "test time / s"),
    "current_a": ("current", "current_a", "current / a"),
    "voltage_v": ("voltage", "voltage_v", "voltage / v"),
    "temperature_c": ("battery_temp_degc", "temperature_c", "surface temperature / degc"),
    "ambient_c": ("chamber_temp_degc",),
}


def read_log(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read a log, with the current positive on discharge."""
    if Path(path).suffix == ".mat":
        from scipy.io import loadmat

        raw = loadmat(path, simplify_cells=True)["meas"]
    else:
        raw = pd.read_csv(path)
    frame = pd.DataFrame(
        {
            name: np.asarray(raw[key], float)
            for name, known in _NAMES.items()
            for key in raw
            if key.lower() in known and len(raw[key])
        }
    )
    if "ambient_c" in frame and not frame["ambient_c"].fillna(0).any():
        del frame["ambient_c"]
    if "voltage_v" in frame:
        current, voltage = frame["current_a"].to_numpy(), frame["voltage_v"].to_numpy()
        if (current[3:] - current[:-3]) @ (voltage[3:] - voltage[:-3]) > 0:
            frame["current_a"] = 0.0 - current
    frame.attrs = {"notes": (), "source": Path(path).name}
    return frame


read_profile = read_log
