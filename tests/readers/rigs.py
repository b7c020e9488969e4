"""A made-up cell of 2 Ah, and two tests of it with known answers."""

import numpy as np
import pandas as pd
from readers.samples import table

TOP = "nominal_capacity_ah = 2\nvoltage_min_v = 3.0\nvoltage_max_v = 4.2\n"
HEADER = "Time (s),Current (A),Voltage (V)"


def run(*steps, soc0=1.0):
    """Time, current and voltage for steps of amperes, seconds and the interval between rows."""
    current = np.concatenate([[0.0], *(np.full(round(s / dt), a) for a, s, dt in steps)])
    dt_s = np.concatenate([[0.0], *(np.full(round(s / dt), dt) for _, s, dt in steps)])
    soc = soc0 - np.cumsum(current * dt_s) / 7200
    loss_v = np.zeros(current.size)
    for row in range(1, current.size):
        settled_v = 0.015 * current[row]
        loss_v[row] = settled_v + (loss_v[row - 1] - settled_v) * np.exp(-dt_s[row] / 20)
    voltage = 3.45 + 0.73 * soc - 0.35 * np.exp(-soc / 0.05) - 0.025 * current - loss_v
    return np.cumsum(dt_s), current, voltage.round(4)


STEPS = run((0, 60, 5), (2, 300, 5), (0, 200, 5), (-1, 200, 5), (0, 200, 5), soc0=0.6)
_SET = (4, 10, 1), (0, 40, 4), (-2, 10, 1), (0, 40, 4), (2, 350, 10), (0, 900, 60)
HPPC = run((0, 300, 60), *_SET * 10)


def text(log, header=HEADER):
    return table(header, log[0], -log[1], log[2])


def stamps(start, seconds, pattern="%Y-%m-%d %H:%M:%S"):
    return list((pd.Timestamp(start) + pd.to_timedelta(seconds, "s")).strftime(pattern))


def assert_read(frame, log, atol=1e-6):
    np.testing.assert_allclose(frame[["time_s", "current_a", "voltage_v"]].T, log, atol=atol)


def warnings_of(result):
    notes = result.attrs["notes"] if hasattr(result, "attrs") else result.notes
    return "\n".join(str(note) for note in notes if note.warning)


def charges_ah(log):
    drawn = log["current_a"] * log["time_s"].diff() / 3600
    return drawn[drawn > 0].sum(), -drawn[drawn < 0].sum()
