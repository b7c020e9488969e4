"""The table of a comparison, which says of each change whether it exceeds the noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Complexes, Floats
from eis2mod_pybamm.ageing import noise
from eis2mod_pybamm.ageing.check_ups import CheckUp
from eis2mod_pybamm.ageing.common_point import USUAL, Point
from eis2mod_pybamm.ageing.refitting import Refit


@dataclass(frozen=True, eq=False)
class Reading:
    """A check-up's spectrum, measured or its model's, and the fit on the first one's processes."""

    check_up: CheckUp
    point: Point
    frequency_hz: Floats
    impedance_ohm: Complexes
    fit: Refit


def as_table(readings: Sequence[Reading], point: Point) -> pd.DataFrame:
    frames = [_rows(n, each, readings[0], point.filled(USUAL)) for n, each in enumerate(readings)]
    return pd.concat(frames, ignore_index=True)


def _rows(number: int, later: Reading, first: Reading, point: Point) -> pd.DataFrame:
    one, other = (noise.log_sd(each.fit, each.check_up, point) for each in (first, later))
    apart = noise.by_conditions(later.fit, first.point, later.point, point)
    ohm, first_ohm = later.fit.resistance_ohm, first.fit.resistance_ohm
    sd_ohm = np.linalg.norm([first_ohm * one[0], ohm * other[0], ohm * apart], axis=0)
    exceeds = np.abs(ohm - first_ohm) > noise.DEVIATIONS * sd_ohm
    tau_ratio = later.fit.tau_s / first.fit.tau_s
    tau_sd = np.linalg.norm([one[1], other[1], apart], axis=0)
    capacity_ah = later.check_up.capacity_ah or np.nan
    soh = capacity_ah / (first.check_up.capacity_ah or np.nan)
    processes = {
        "resistance_ohm": ohm,
        "change_ohm": ohm - first_ohm,
        "noise_ohm": noise.DEVIATIONS * sd_ohm,
        "exceeds_noise": exceeds,
        "tau_s": later.fit.tau_s,
        "tau_ratio": tau_ratio,
        "tau_exceeds_noise": np.abs(np.log(tau_ratio)) > noise.DEVIATIONS * tau_sd,
    }
    columns = {
        "check_up": number,
        "name": later.check_up.name,
        "process": list(first.fit.processes.titles),
        **{name: values[:-1] for name, values in processes.items()},
        "capacity_ah": capacity_ah,
        "soh": soh,
        "capacity_exceeds_noise": abs(soh - 1) > noise.CAPACITY_SHARE,
        "total_ohm": ohm[-1],
        "total_exceeds_noise": exceeds[-1],
        "soc": later.point.soc,
        "temperature_c": later.point.celsius,
        "misfit_percent": 100 * later.fit.misfit,
    }
    return pd.DataFrame(columns)
