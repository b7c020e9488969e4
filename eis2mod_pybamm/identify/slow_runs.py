"""The slow cycles as runs: what was logged, from a known SoC, in a few hundred rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eis2mod_pybamm.identify.ocv import SlowCurves
from eis2mod_pybamm.identify.runs import SENSOR_TOLERANCE_K, Run
from eis2mod_pybamm.identify.slow_cycle import Cycle, Sweep
from eis2mod_pybamm.identify.thinning import thinned


def slow_runs(curves: SlowCurves, capacity_ah: float) -> list[Run]:
    """A run for each log of a temperature's slow cycles."""
    runs = []
    for cycle in (each for each in curves.sources if isinstance(each, Cycle)):
        own_ah = cycle.capacity_ah / (curves.full_soc - curves.empty_soc)
        miscount = float(np.mean([abs(sweep.gain - 1) for sweep in cycle.sweeps]))
        for log in dict.fromkeys(sweep.log for sweep in cycle.sweeps):
            sweeps = [sweep for sweep in cycle.sweeps if sweep.log is log]
            frame, earlier_ah = _logged(sweeps)
            soc0 = curves.full_soc - (sweeps[0].start_ah - earlier_ah) / own_ah
            # A cell that is about to discharge was last charged.
            side = float(np.sign(earlier_ah) if abs(earlier_ah) > own_ah / 10 else sweeps[0].sign)
            start = soc0, side, own_ah / capacity_ah
            run = Run(log.source, thinned(frame, own_ah), curves.temperature_c, *start)
            runs.append(replace(run, miscount=miscount))
    return runs


def _logged(sweeps: list[Sweep]) -> tuple[pd.DataFrame, float]:
    """The rows around these sweeps with the current corrected, and the Ah drawn before them."""
    cycle, start, end = sweeps[0].log, sweeps[0].context.start, sweeps[-1].context.stop
    time, current, voltage = (
        np.array(cycle.log[name], dtype=float) for name in ("time_s", "current_a", "voltage_v")
    )
    for sweep in sweeps:
        current[sweep.rows] *= sweep.gain
    celsius = np.array(cycle.log.get("temperature_c", np.nan), dtype=float)
    if not np.abs(celsius - cycle.temperature_c).max() <= SENSOR_TOLERANCE_K:
        celsius = np.array(cycle.temperature_c)
    columns = {"time_s": time, "current_a": current, "voltage_v": voltage, "temperature_c": celsius}
    drawn_ah = np.cumsum(current * np.diff(time, prepend=time[0])) / 3600
    earlier_ah = drawn_ah[max(sweeps[0].rows.start - 1, start)] - drawn_ah[start]
    return pd.DataFrame(columns).iloc[start:end], float(earlier_ah)
