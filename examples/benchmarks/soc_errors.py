"""The SoC filter's error in points, and how often its standard deviation holds the truth.

    python soc_errors.py DATA [--virtual STORE]

DATA and STORE are those of accuracy.py. The filter starts 30 points wrong, and the current gets an
offset of 0.01C, once with each sign. The truth is the log's own count over the model's capacity.
"""

import argparse
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import log_builds
import numpy as np
import pandas as pd
import scoring

import eis2mod_pybamm as e2m

WRONG_SOC, OFFSET_C_RATE, SETTLING_S = 0.3, 0.01, 600.0
RMSE_TARGETS = {"Panasonic 25 C": 2.0, "Panasonic -10 C": 4.0}
HELD_TARGET, TIME_TARGET_US = 85.0, 5.0
LATE_STARTS = (0.3, 0.6)  # of the charge that the log takes out


def runs(
    model: e2m.CellModel, log: pd.DataFrame, soc0: float | None, taken: float = 0.0
) -> Iterator[dict[str, float]]:
    """The figures for each sign of the offset, from where that share of the charge is `taken`."""
    truth = e2m.validate(model, log, soc0).frame["soc"].to_numpy()
    first = int(np.argmax(truth <= truth[0] - taken * (truth[0] - truth.min())))
    log, truth, since_s = log[first:], truth[first:], log["time_s"].to_numpy()[first:]
    since_s = since_s - since_s[0]
    is_settled = since_s >= min(SETTLING_S, since_s[-1] / 2)
    for sign in (1, -1):
        guess = truth[0] + sign * WRONG_SOC
        guess = guess if 0 <= guess <= 1 else truth[0] - sign * WRONG_SOC
        sensed_a = log["current_a"] + sign * OFFSET_C_RATE * model.capacity_ah
        frame = e2m.estimate_soc(model, log.assign(current_a=sensed_a), guess)
        error, sd = frame["soc"].to_numpy() - truth.clip(0, 1), frame["soc_sd"].to_numpy()
        yield {
            "rmse": 100 * float(np.sqrt(np.mean(error[is_settled] ** 2))),
            "sd": 100 * float(sd[is_settled].mean()),
            "held": 100 * float(np.mean(np.abs(error) <= 2 * sd)),
        }


def summary(
    model: e2m.CellModel,
    logs: Sequence[pd.DataFrame],
    soc0: float | None,
    starts: Iterable[float] = (0.0,),
) -> dict[str, float]:
    each = pd.DataFrame(run for at in starts for log in logs for run in runs(model, log, soc0, at))
    worst = {"worst rmse": each["rmse"].max(), "least held": each["held"].min()}
    return {str(name): value for name, value in each.mean().items()} | worst


Cases = Mapping[str, tuple[e2m.CellModel, Sequence[pd.DataFrame], float | None]]


def measured(data: Path) -> Cases:
    folder = data / "panasonic_18650pf"
    panasonic, m50, lfp = (e2m.build(data / name) for name in (folder.name, "lg_m50", "lfp_26650"))
    leaf = e2m.build(log_builds.leaf_campaign(data / "leaf_ornl"))
    leaf_logs = [logs[0] for logs in log_builds.leaf_discharges(data / "leaf_ornl").values()]
    warming = list(map(scoring.read_log, folder.glob("*Trise/*.mat")))
    return {
        **{
            f"Panasonic {c} C": (panasonic, scoring.panasonic_logs(folder, c), 1.0)
            for c in scoring.PANASONIC_C
        },
        "Panasonic, warming": (panasonic, warming, 1.0),
        "LG M50": (m50, list(map(scoring.read_log, sorted(data.glob("lg_m50/cycles/*")))), None),
        "LFP UDDS": (lfp, [scoring.read_log(data / "lfp_26650" / "udds.csv")], 1.0),
        "Leaf": (leaf, leaf_logs, None),
    }


def simulated(store: Path) -> Cases:
    folders = [scoring.virtual_folder(name, store) for name in scoring.VIRTUAL_SETS]
    logs = {f: [log for each in scoring.indexed_logs(f).values() for log in each] for f in folders}
    return {f"{f.name}, simulated": (e2m.build(f), logs[f], None) for f in folders}


def print_table(title: str, cases: Cases, starts: Iterable[float] = (0.0,)) -> pd.DataFrame:
    table = pd.DataFrame({name: summary(*case, starts) for name, case in cases.items()}).T
    print(f"\n{title}\n{table.round(1).to_string()}")
    return table


def print_speed(model: e2m.CellModel) -> None:
    rows = 100_000
    load = model.capacity_ah * np.sin(np.arange(rows) / 50)
    for dt_s in (1.0, 0.1):
        log = e2m.simulate(model, dt_s * np.arange(rows), load, soc0=0.5)
        start = time.process_time()
        e2m.estimate_soc(model, log)
        row_us = 1e6 * (time.process_time() - start) / rows
        missed = f" MISSED: {TIME_TARGET_US:g} us" * (row_us > TIME_TARGET_US)
        print(f"estimate_soc, rows {dt_s:g} s apart: {row_us:.1f} us a row{missed}")
    follower, start = e2m.SocFilter(model), time.process_time()
    for sample in log[["current_a", "voltage_v", "temperature_c"]].to_numpy().tolist():
        follower.update(dt_s, *sample)
    print(f"SocFilter.update: {1e6 * (time.process_time() - start) / rows:.1f} us a call")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--virtual", type=Path, metavar="STORE")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", e2m.Eis2modWarning)

    cases = measured(arguments.data)
    table = print_table("From each log's start", cases)
    for name in [*RMSE_TARGETS, "LFP UDDS"]:
        worst = table.loc[name]
        if (
            worst["worst rmse"] > RMSE_TARGETS.get(name, np.inf)
            or worst["least held"] < HELD_TARGET
        ):
            print(f"MISSED: {name}")
    print_table("Switched on in the middle of each log", cases, LATE_STARTS)
    small = {model: e2m.reduce(model, 2) for model in {case[0] for case in cases.values()}}
    print_table("With two branches", {k: (small[m], *rest) for k, (m, *rest) in cases.items()})
    if arguments.virtual:
        print_table("From each log's start", simulated(arguments.virtual))
    print_speed(cases["Panasonic 25 C"][0])


if __name__ == "__main__":
    main()
