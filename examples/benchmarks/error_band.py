"""Sets the error band's floors, and scores the band on each cell with that cell left out.

    python error_band.py DATA

DATA is that of accuracy.py. It takes about two minutes.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import log_builds
import numpy as np
import pandas as pd
import scoring
import yardstick
from scipy.optimize import minimize

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.uncertainty import Uncertainty

INTERVAL = 0.9
HELD_PERCENT, MOST_WIDTH = (80, 98), 2.5  # the targets; the width is over the RMSE
_ROWS = 1000  # of each log, to set the floors
# A floor that few cells hardly show would else go to zero, which no further cell would bear out.
_FIRST_FLOORS, _PULL = (0.01, 0.01, 0.1, 0.1), 0.002

Logs = list[tuple[pd.DataFrame, float | None]]  # each with its first SoC


class Case(NamedTuple):
    cell: str
    model: e2m.CellModel
    logs: Logs


def m50_logs(folder: Path, *patterns: str) -> Logs:
    return [(scoring.read_log(p), None) for each in patterns for p in sorted(folder.glob(each))]


def panasonic_logs(folder: Path) -> Logs:
    return [(log, 1.0) for c in scoring.PANASONIC_C for log in scoring.panasonic_logs(folder, c)]


def leaf_logs(folder: Path) -> Logs:
    return [(log, 1.0) for logs in log_builds.leaf_discharges(folder).values() for log in logs]


def lfp_logs(folder: Path) -> Logs:
    return [(scoring.read_log(folder / "udds.csv"), 1.0)]


# By folder: the logs that none of `log_builds.CASES` is fitted to.
UNFITTED: Mapping[str, Callable[[Path], Logs]] = {
    "lg_m50": lambda folder: m50_logs(folder, "cycles/*_0.5C.csv", "cycles/*_2C.csv"),
    "panasonic_18650pf": panasonic_logs,
    "leaf_ornl": leaf_logs,
}


def cases(data: Path) -> dict[str, Case]:
    m50, panasonic, lfp = data / "lg_m50", data / "panasonic_18650pf", data / "lfp_26650"
    usual, cycles = e2m.build(panasonic), panasonic_logs(panasonic)
    found = {
        "LG M50": Case(m50.name, e2m.build(m50), m50_logs(m50, "cycles/*.csv", "pulses/*.csv")),
        "Panasonic": Case(panasonic.name, usual, cycles),
        "Panasonic, calibrated": Case(panasonic.name, scoring.calibrated(usual, panasonic), cycles),
        "LFP": Case(lfp.name, e2m.build(lfp), lfp_logs(lfp)),
    }
    for name, (cell, campaign, *_) in log_builds.CASES.items():
        found[name] = Case(cell, e2m.build(campaign(data / cell)), UNFITTED[cell](data / cell))
    return dict(sorted(found.items()))


def figures(model: e2m.CellModel, logs: Logs, interval: float = INTERVAL) -> scoring.Figures:
    """Over all rows of all logs."""
    frame = pd.concat([e2m.validate(model, *each, interval=interval).frame for each in logs])
    error_v, half_v = frame["error_v"], frame["voltage_high_v"] - frame["voltage_v"]
    rmse_v = np.sqrt((error_v**2).mean())
    return {
        "held %": 100 * (error_v.abs() <= half_v).mean(),
        "half-width mV": 1e3 * half_v.mean(),
        "RMSE mV": 1e3 * rmse_v,
        "ratio": half_v.mean() / rmse_v,
    }


def is_on_target(found: scoring.Figures) -> bool:
    return HELD_PERCENT[0] <= found["held %"] <= HELD_PERCENT[1] and found["ratio"] < MOST_WIDTH


def with_floors(model: e2m.CellModel, floors: Iterable[float]) -> e2m.CellModel:
    assert model.uncertainty
    changes = dict(zip(Uncertainty.FLOORS, floors, strict=True))
    return model.replace(uncertainty=replace(model.uncertainty, **changes))


def terms(model: e2m.CellModel, logs: Logs) -> np.ndarray:
    """By row: |error|, the squared half-width without floors, and what each floor adds to it."""
    columns = []
    for floors in np.eye(len(Uncertainty.FLOORS) + 1)[:, 1:]:
        trial = with_floors(model, floors)
        frame = pd.concat([e2m.validate(trial, *each).frame for each in logs])
        frame = frame[:: 1 + len(frame) // (_ROWS * len(logs))]
        columns.append((frame["voltage_high_v"] - frame["voltage_v"]).to_numpy() ** 2)
    return np.array([frame["error_v"].abs(), columns[0], *(c - columns[0] for c in columns[1:])])


def best_floors(cells: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
    """By the interval score, which charges for width and for misses. Cells count alike."""

    def score(rows: np.ndarray, floors: np.ndarray) -> float:
        half_v = np.sqrt(rows[1] + floors**2 @ rows[2:])
        return np.log(np.mean(half_v + np.maximum(rows[0] - half_v, 0) / (1 - INTERVAL)))

    def mean_score(logarithms: np.ndarray) -> float:
        mean = np.mean([np.mean([score(r, np.exp(logarithms)) for r in cell]) for cell in cells])
        return mean + _PULL * np.sum((logarithms - np.log(_FIRST_FLOORS)) ** 2)

    found = minimize(mean_score, np.log(_FIRST_FLOORS), method="Nelder-Mead")
    return np.exp(found.x)


def print_band(data: Path) -> None:
    every = cases(data)
    cells: dict[str, list[np.ndarray]] = {}
    for case in every.values():
        cells.setdefault(case.cell, []).append(terms(case.model, case.logs))
    floors = {
        out: best_floors([rows for cell, rows in cells.items() if cell != out])
        for out in (*cells, "no cell")
    }
    table = pd.DataFrame(floors, Uncertainty.FLOORS).T.round(4)
    print(f"\nThe error band's floors, leaving out\n{table.to_string()}")
    left_out = {
        name: figures(with_floors(case.model, floors[case.cell]), case.logs)
        for name, case in every.items()
    }
    _print_table("The 90 % band, with floors set without that cell", left_out)
    own = {
        name: figures(case.model, case.logs)
        | {f"held by {p:.0%}": figures(case.model, case.logs, p)["held %"] for p in (0.5, 0.99)}
        for name, case in every.items()
    }
    _print_table("With the product's floors, which have seen every cell", own)
    print_cost(every["Panasonic"].model)


def print_cost(model: e2m.CellModel) -> None:
    for rows in (600, 200_000):
        run = partial(e2m.simulate, model, *yardstick.drive(rows, model.capacity_ah), soc0=0.8)
        best = yardstick.best_seconds({"plain": run, "band": partial(run, interval=INTERVAL)}, 15)
        ratio = best["band"] / best["plain"]
        print(f"simulate on {rows:,} rows takes {ratio:.2f} times as long with a band (target 3)")


def _print_table(title: str, rows: Mapping[str, scoring.Figures]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(2).to_string()}")
    if missed := [name for name, found in rows.items() if not is_on_target(found)]:
        print(f"MISSED ({HELD_PERCENT} % held, ratio under {MOST_WIDTH}): {'; '.join(missed)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    print_band(parser.parse_args().data)
