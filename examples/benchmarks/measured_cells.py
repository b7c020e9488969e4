"""The ten measured cells: each one's campaign, its kept-back logs, and how those are scored."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import log_builds
import numpy as np
import pandas as pd
import scoring
from scipy.optimize import minimize_scalar

import eis2mod_pybamm as e2m
from eis2mod_pybamm.simulation.cut_off import drawn_ah, durations_s, in_body

_WHOLE_SHARE, _NEAR_LIMIT_V = 0.8, 0.1  # a log has an end if it gives this much and comes this near
_SCALES = 0.75, 1.25

# A model's voltage along a log, from this first SoC and with this capacity_scale.
Voltage = Callable[[pd.DataFrame, float, float], np.ndarray]


class KeptBack(NamedTuple):
    """The log has a temperature. Without `soc0`, its first voltage gives that."""

    log: pd.DataFrame
    soc0: float | None


class Cell(NamedTuple):
    folder: str
    campaign: Callable[[Path], e2m.Campaign]
    kept_back: Callable[[Path], list[KeptBack]]


def listed(folder: Path) -> list[KeptBack]:
    found = []
    for file, celsius, soc0 in pd.read_csv(folder / "validate.csv").itertuples(index=False):
        log = scoring.read_log(folder / file)
        found.append(KeptBack(log.assign(temperature_c=log.get("temperature_c", celsius)), soc0))
    return found


def m50_cycles(folder: Path) -> list[KeptBack]:
    return [KeptBack(scoring.read_log(path), None) for path in sorted(folder.glob("cycles/*.csv"))]


def panasonic_cycles(folder: Path) -> list[KeptBack]:
    return _from_full(log for c in scoring.PANASONIC_C for log in scoring.panasonic_logs(folder, c))


def lfp_drive(folder: Path) -> list[KeptBack]:
    log = scoring.read_log(folder / "udds.csv")
    return _from_full([log.assign(temperature_c=log.get("temperature_c", 25.0))])


def leaf_discharges(folder: Path) -> list[KeptBack]:
    return _from_full(log for logs in log_builds.leaf_discharges(folder).values() for log in logs)


def _from_full(logs: Iterable[pd.DataFrame]) -> list[KeptBack]:
    return [KeptBack(log, 1.0) for log in logs]


CONTRADICTORY = "samsung_30q"
_WITHOUT_SPECTRA = "a123_lfp", "hakadi_sodium", "k2_lfp", "nmc_pouch", "samsung_30q", "sony_vtc5a"
CELLS: Mapping[str, Cell] = {
    "lg_m50": Cell("lg_m50", e2m.read_campaign, m50_cycles),
    "panasonic_18650pf": Cell("panasonic_18650pf", e2m.read_campaign, panasonic_cycles),
    "lfp_26650": Cell("lfp_26650", e2m.read_campaign, lfp_drive),
    "leaf_ornl": Cell("leaf_ornl", log_builds.leaf_campaign, leaf_discharges),
    **{name: Cell(f"cells/{name}", e2m.read_campaign, listed) for name in _WITHOUT_SPECTRA},
}


# The body in mV and the end in %. The first four may be 5 % worse than with release 0.2.0.
TARGETS = {
    "lg_m50": (1.05 * 13.3, 1.05 * 1.29),
    "panasonic_18650pf": (1.05 * 35.1, 1.05 * 1.67),
    "lfp_26650": (1.05 * 16.0, np.inf),
    "leaf_ornl": (1.05 * 16.7, 1.05 * 1.93),
    "a123_lfp": (6, 1.5),
    "hakadi_sodium": (10, 1.5),
    "k2_lfp": (10, 1.5),
    "nmc_pouch": (8, 1.5),
    "sony_vtc5a": (25, 2),
}
HELD_PERCENT, MOST_WIDTH = (80, 98), 3.0  # the width is over the body's RMSE


def missed_targets(cell: str, found: pd.Series) -> list[str]:
    """`found` is the mean of `by_log`, without signs."""
    if cell == CONTRADICTORY:
        return []
    most = dict(zip(("body mV", "end %"), TARGETS[cell], strict=True))
    most |= {"band holds %": HELD_PERCENT[1], "its half-width mV": MOST_WIDTH * found["body mV"]}
    missed = [f"{key} over {limit:.3g}" for key, limit in most.items() if found[key] > limit]
    return missed + [f"band holds % under {HELD_PERCENT[0]}"] * int(
        found["band holds %"] < HELD_PERCENT[0]
    )


def with_log(campaign: e2m.Campaign, kept: KeptBack) -> e2m.Campaign:
    celsius, source = float(kept.log["temperature_c"].iloc[0]), kept.log.attrs["source"]
    return replace(campaign, logs=(*campaign.logs, e2m.Log(kept.log, celsius, kept.soc0, source)))


def errors(voltage: Voltage, log: pd.DataFrame, soc0: float, cell: e2m.Campaign) -> scoring.Figures:
    """By time, with both voltages clipped at the lower limit.

    The body is the RMSE without the emptiest rows, and the end is the change of capacity that
    fits those rows best.
    """
    low_v, body, dt_s = cell.voltage_min_v, in_body(log), durations_s(log)
    measured_v = log["voltage_v"].to_numpy().clip(low_v)

    def rmse_mv(rows: np.ndarray | bool, scale: float) -> float:
        error_v = voltage(log, soc0, scale).clip(low_v) - measured_v
        return 1e3 * float(np.sqrt(np.average(error_v**2, weights=dt_s * rows)))

    found = {"body mV": rmse_mv(body, 1.0), "end %": np.nan, "whole mV": rmse_mv(True, 1.0)}
    is_whole = np.ptp(drawn_ah(log)) >= _WHOLE_SHARE * cell.nominal_capacity_ah
    ends_low = measured_v.min() < low_v + _NEAR_LIMIT_V and body[0]  # and is no charge from empty
    if is_whole and ends_low:
        search = {"bounds": _SCALES, "options": {"xatol": 5e-4}}
        found["end %"] = 100 * (minimize_scalar(partial(rmse_mv, ~body), **search).x - 1)
    return found


def model_voltage(model: e2m.CellModel, log: pd.DataFrame, soc0: float, scale: float) -> np.ndarray:
    conditions = {"temperature_c": log["temperature_c"], "soc0": soc0, "capacity_scale": scale}
    return e2m.simulate(model, log["time_s"], log["current_a"], **conditions)[
        "voltage_v"
    ].to_numpy()


def by_log(model: e2m.CellModel, cell: e2m.Campaign, logs: Iterable[KeptBack]) -> pd.DataFrame:
    rows = []
    for log, soc0 in logs:
        score, dt_s = e2m.validate(model, log, soc0), durations_s(log)
        found = errors(partial(model_voltage, model), log, score.soc0, cell)
        half_v = (score.frame["voltage_high_v"] - score.frame["voltage_v"]).to_numpy()
        found["band holds %"] = 100 * np.average(score.frame["error_v"].abs() <= half_v, None, dt_s)
        found["its half-width mV"] = 1e3 * np.average(half_v, weights=dt_s * in_body(log))
        rows.append(pd.Series(found, name=Path(score.source).name))
    return pd.DataFrame(rows)
