"""How near a point of SoC and temperature lies to where logs have loaded the cell."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.log_runs import seen_c_rate
from eis2mod_pybamm.identify.runs import Run

_VISITS = 1000  # of each run


def visits(runs: Sequence[Run], capacity_ah: float) -> Floats:
    """Rows of SoC and temperature, at which the runs carry a brisk current."""
    found = [np.empty((0, 2))]
    for run in runs:
        counts = np.abs(seen_c_rate(run, capacity_ah)) > typical("brisk_c_rate")
        points = np.column_stack([run.soc(capacity_ah), run.log["temperature_c"]])[counts]
        found.append(points[:: 1 + len(points) // _VISITS])
    return np.concatenate(found)


def coverage(visited: Floats, soc: Floats, celsius: Floats) -> Floats:
    """At each point: 1 where it was visited, and falling to 0 away from there."""
    reach = np.array([typical("reach_soc"), typical("reach_k")])
    distance = KDTree(visited / reach).query(np.stack([soc, celsius], axis=-1) / reach)[0]
    return np.asarray(np.exp(-(distance**2) / 2))
