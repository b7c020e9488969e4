"""Logs of common tests on a made-up cell of 2 Ah, as lists of (seconds, amperes) steps."""

import numpy as np
import pandas as pd
from readers.samples import table

CAPACITY_AH = 2.0
HPPC = [(600, 0), *[(10, 4), (40, 0), (10, -3), (40, 0), (355, 2), (1200, 0)] * 10]
GITT = [(600, 0), *[(1800, 0.2), (1800, 0)] * 20]
ONE_PULSE = [(5, 0), (10, 2), (30, 0)]
RATE = [(60, 0), (3600, 2), (1800, 0), (7200, -1), (600, 0)]
STEPS = [step for a in (0.4, 1, 2) for step in [(300, 0), (300, a), (300, 0), (300, -a)]]
_LOADS = np.random.default_rng(1).normal(1.2, 2, 900)
DRIVE = [(20, 0), *((5, a) for a in _LOADS), (300, 0)]
TOP_UP = [(60, 0), (900, -1), (600, 0)]
REST = [(3600, 0)]


def run(steps, soc0=1.0, celsius=None, rows_per_step=12):
    """A log as `read_log` gives it, with `counted_ah` for the cycler's charge counter."""
    seconds, amperes = np.transpose(steps)
    dt_s = np.append(0, np.repeat(seconds / rows_per_step, rows_per_step))
    current = np.append(amperes[0], np.repeat(amperes, rows_per_step))
    counted = np.cumsum(current * dt_s / 3600)
    soc = soc0 - counted / CAPACITY_AH
    ohm = 0.02 * np.exp((25 - (25 if celsius is None else celsius)) / 40)
    voltage = 3.5 + 0.7 * soc - 0.45 * np.exp(-20 * soc) - ohm * current
    log = {"time_s": np.cumsum(dt_s), "current_a": current, "voltage_v": voltage}
    log = pd.DataFrame(log).assign(counted_ah=counted)
    return log if celsius is None else log.assign(temperature_c=celsius)


def text(steps, soc0=1.0, celsius=None):
    log = run(steps, soc0, celsius).drop(columns="counted_ah")
    return table(",".join(log), *log.to_numpy().T)


def with_gaps(counter="Net Capacity (Ah)", sign=-1):
    """HPPC without its long discharges and most of the rests after them, and its whole log."""
    whole = run(HPPC)
    step, row = np.divmod(np.arange(len(whole)) - 13, 12)
    lost = (step >= 0) & ((step % 6 == 4) | ((step % 6 == 5) & (row < 10)))
    kept = whole[~lost]
    columns = kept["time_s"], -kept["current_a"], kept["voltage_v"], sign * kept["counted_ah"]
    return table(f"Time (s),Current (A),Voltage (V),{counter}", *columns), kept
