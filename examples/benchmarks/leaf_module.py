"""A pack of the Leaf's model beside a measured module of 6s2p: each group's error in mV.

    python leaf_module.py DATA

DATA is that of accuracy.py, with leaf_module beside leaf_ornl. Each group's capacity and resistance
are fitted to the 1C discharge alone. Of the other discharges the pack gets only the current, the
temperature and each group's first voltage.
"""

import argparse
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import log_builds
import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import eis2mod_pybamm as e2m

SERIES, PARALLEL = 6, 2
FILES = {"0.3C": "0_3c", "1C": "1_0c", "2C": "2_0c", "2.75C": "2_75c"}
FITTED, TARGETED = "1C", "2C"
MOST_MV, MOST_PERCENT = 15.0, 2.0
GROUPS = [f"group {number}" for number in range(1, SERIES + 1)]
_SENSORS = 3
_LOADED_A = 1.0  # the cycler reads some 20 mA at rest


class Discharge(NamedTuple):
    """From the last row at rest to the cut-off. `voltage_v` has a column for each group."""

    time_s: np.ndarray
    current_a: np.ndarray
    temperature_c: np.ndarray
    voltage_v: np.ndarray

    @property
    def shares(self) -> np.ndarray:
        """Each row's share of the time, as the rows are unevenly spaced."""
        return np.diff(self.time_s, prepend=self.time_s[0]) / np.ptp(self.time_s)


def read_discharge(folder: Path, rate: str) -> Discharge:
    """The sensors' places are unknown, so every cell gets their mean."""
    (path,) = folder.glob(f"*-{FILES[rate]}.csv")
    logs = [
        e2m.read_log(
            path,
            columns={
                "voltage": f"Cell Voltage A{group + 1}",
                "temperature": f"Temperature A{group % _SENSORS + 1}",
            },
        )
        for group in range(SERIES)
    ]
    loaded = np.flatnonzero(logs[0]["current_a"] > _LOADED_A)
    logs = [log[loaded[0] - 1 : loaded[-1] + 1] for log in logs]
    return Discharge(
        logs[0]["time_s"].to_numpy(),
        logs[0]["current_a"].to_numpy(),
        np.mean([log["temperature_c"] for log in logs], axis=0),
        np.column_stack([log["voltage_v"] for log in logs]),
    )


def _per_cell(per_group: np.ndarray | list[float]) -> np.ndarray:
    return np.repeat(np.reshape(per_group, (SERIES, 1)), PARALLEL, axis=1)


def simulate(
    model: e2m.CellModel, scales: np.ndarray, run: Discharge, stop_at_limits: bool = False
) -> e2m.PackRun:
    """`scales` has a row for the groups' capacities, and one for their resistances."""
    capacity, resistance = map(_per_cell, scales)
    pack = e2m.Pack(model, SERIES, PARALLEL, capacity_scale=capacity, resistance_scale=resistance)
    soc0 = [model.soc_at_voltage(volts, run.temperature_c[0]) for volts in run.voltage_v[0]]
    return pack.simulate(
        run.time_s,
        run.current_a,
        temperature_c=run.temperature_c,
        soc0=_per_cell(soc0),
        stop_at_limits=stop_at_limits,
        record=["voltage_v"],
    )


def weighted_errors_mv(model: e2m.CellModel, scales: np.ndarray, run: Discharge) -> np.ndarray:
    """The norm of a column is that group's RMSE by time."""
    error_v = simulate(model, scales, run).cell("voltage_v")[:, :, 0] - run.voltage_v
    return 1e3 * error_v * np.sqrt(run.shares)[:, None]


def fit_scales(model: e2m.CellModel, run: Discharge) -> np.ndarray:
    def residuals(flat: np.ndarray) -> np.ndarray:
        return weighted_errors_mv(model, flat.reshape(2, SERIES), run).ravel()

    # A group's voltage depends only on its own scales, so one run varies all six groups.
    own = np.tile(np.eye(SERIES), (run.time_s.size, 2))
    found = least_squares(residuals, np.ones(2 * SERIES), bounds=(0.3, 3), jac_sparsity=own)
    return found.x.reshape(2, SERIES)


def figures(model: e2m.CellModel, scales: np.ndarray, run: Discharge) -> dict[str, float]:
    """Each group's RMSE, the group that ends the run, and the error in the charge until then."""
    rmse_mv = np.linalg.norm(weighted_errors_mv(model, scales, run), axis=0)
    # The pack may outlast the log, so the last current goes on for as long again.
    more_s = run.time_s[-1] + np.arange(1.0, np.ptp(run.time_s))
    longer = run._replace(
        time_s=np.r_[run.time_s, more_s],
        current_a=np.pad(run.current_a, (0, more_s.size), "edge"),
        temperature_c=np.pad(run.temperature_c, (0, more_s.size), "edge"),
    )
    ended = simulate(model, scales, longer, stop_at_limits=True)
    measured_ah = run.current_a[1:] @ np.diff(run.time_s) / 3600
    return dict(zip(GROUPS, rmse_mv, strict=True)) | {
        "ended by": ended.stop.cell[0] + 1,
        "measured": int(run.voltage_v[-1].argmin()) + 1,
        "charge %": 100 * (ended.summary["charge_ah"] / measured_ah - 1),
    }


def missed_targets(found: Mapping[str, float]) -> list[str]:
    missed = [f"{group} over {MOST_MV:g} mV" for group in GROUPS if not found[group] <= MOST_MV]
    if found["ended by"] != found["measured"]:
        missed.append("the wrong group ends the run")
    if not abs(found["charge %"]) <= MOST_PERCENT:
        missed.append(f"charge over {MOST_PERCENT:g} % off")
    return missed


def print_comparison(model: e2m.CellModel, folder: Path) -> None:
    print("Three Nissan Leaf modules, measured at Oak Ridge National Laboratory")
    runs = {rate: read_discharge(folder, rate) for rate in FILES}
    fitted = fit_scales(model, runs[FITTED])
    print(pd.DataFrame(fitted, ["capacity_scale", "resistance_scale"], GROUPS).round(3).to_string())
    for title, scales in (("No scales", np.ones_like(fitted)), (f"Scales from {FITTED}", fitted)):
        found = {rate: figures(model, scales, run) for rate, run in runs.items()}
        print(f"\n{title}\n{pd.DataFrame(found.values(), list(found)).round(1).to_string()}")
    if missed := missed_targets(found[TARGETED]):
        print(f"MISSED at {TARGETED}: {'; '.join(missed)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    print_comparison(e2m.build(log_builds.leaf_campaign(data / "leaf_ornl")), data / "leaf_module")
