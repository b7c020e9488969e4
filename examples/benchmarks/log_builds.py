"""The campaigns that hold logs, with how each is scored and its targets in mV."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scoring

import eis2mod_pybamm as e2m

LEAF_C = (10, 25, 40)
_LEAF_COLUMNS = {"time": 2, "current": 9, "voltage": 10}  # of the log that has lost its header


def m50_logs(paths: Iterable[Path]) -> tuple[e2m.Log, ...]:
    return tuple(
        e2m.Log(scoring.read_log(path), float(path.name.split("C")[0]), source=path.name)
        for path in sorted(paths)
    )


def m50_with_cycles(folder: Path) -> e2m.Campaign:
    return replace(e2m.read_campaign(folder), logs=m50_logs(folder.glob("cycles/*_1C.csv")))


def m50_without_spectra(folder: Path) -> e2m.Campaign:
    campaign = m50_with_cycles(folder)
    return replace(campaign, spectra=(), logs=campaign.logs + m50_logs(folder.glob("pulses/*.csv")))


def panasonic_without_spectra(folder: Path) -> e2m.Campaign:
    (path,) = folder.glob("25degC/5 pulse*/*.mat")
    hppc = e2m.Log(scoring.read_log(path), 25.0, 1.0, path.name)
    return replace(e2m.read_campaign(folder), spectra=(), logs=(hppc,))


def leaf_campaign(folder: Path) -> e2m.Campaign:
    logs = []
    for celsius in LEAF_C:
        (path,) = folder.glob(f"*hppc-{celsius}c*.csv")
        log = e2m.read_log(path, columns=_LEAF_COLUMNS if celsius == 10 else None)
        logs.append(e2m.Log(log, celsius, source=path.name))
    return e2m.Campaign("Nissan Leaf", 33.1, 3.0, 4.2, logs=tuple(logs))


def leaf_discharges(folder: Path) -> dict[str, list[pd.DataFrame]]:
    """By rate. Each starts full, with a row at rest a second before its load."""
    found: dict[str, list[pd.DataFrame]] = {}
    for rate in ("1C", "2C", "3C"):
        log = scoring.read_log(folder / f"cell-discharge-bitrode-{rate.lower()}.csv")
        edges = np.flatnonzero(np.diff(log["current_a"] > 20, prepend=False, append=False))
        full_v = log["voltage_v"][edges[2] - 1]
        for start, stop in edges.reshape(-1, 2):
            rest = {"time_s": [log["time_s"][start] - 1], "current_a": 0.0, "voltage_v": full_v}
            whole = pd.concat([pd.DataFrame(rest), log[start:stop]], ignore_index=True)
            found.setdefault(rate, []).append(whole.assign(temperature_c=25.0))
    return found


def leaf_figures(folder: Path, voltage_of: Callable[[pd.DataFrame], np.ndarray]) -> scoring.Figures:
    """Over the rows under load; and by time, as half of those rows lie in the first minute."""
    by_row, by_time = {}, {}
    for rate, logs in leaf_discharges(folder).items():
        squares = [(1e3 * (voltage_of(log) - log["voltage_v"].to_numpy())[1:]) ** 2 for log in logs]
        timed = [
            np.average(s, weights=np.diff(log["time_s"]))
            for s, log in zip(squares, logs, strict=True)
        ]
        by_row[rate] = float(np.mean([np.sqrt(each.mean()) for each in squares]))
        by_time[f"{rate} by time"] = float(np.sqrt(timed).mean())
    return by_row | by_time


def leaf(model: e2m.CellModel, folder: Path) -> scoring.Figures:
    return leaf_figures(
        folder, lambda log: e2m.validate(model, log, 1.0).frame["voltage_v"].to_numpy()
    )


class Case(NamedTuple):
    folder: str
    campaign: Callable[[Path], e2m.Campaign]
    score: Callable[[e2m.CellModel, Path], scoring.Figures]
    targets: scoring.Figures


CASES: Mapping[str, Case] = {
    "LG M50, with its 1C cycles": Case(
        "lg_m50", m50_with_cycles, scoring.lg_m50, {"cycle 0.5C": 30, "cycle 2C": 28, "rest": 45}
    ),
    "LG M50, no spectra": Case(
        "lg_m50",
        m50_without_spectra,
        scoring.lg_m50,
        {"cycle 0.5C": 35, "cycle 2C": 35, "rest": 50},
    ),
    "Leaf, HPPC alone": Case("leaf_ornl", leaf_campaign, leaf, {"1C": 20, "2C": 30, "3C": 55}),
    "Panasonic, C/20 and HPPC": Case(
        "panasonic_18650pf", panasonic_without_spectra, scoring.panasonic, {"25 C": 30}
    ),
}
