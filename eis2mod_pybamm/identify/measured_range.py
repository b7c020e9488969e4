"""What the tests covered, as a model records it."""

import numpy as np

from eis2mod_pybamm.identify.evidence import Evidence, Identified
from eis2mod_pybamm.identify.grid import rounded
from eis2mod_pybamm.model.parts import MeasuredRange


def measured_ranges(evidence: Evidence, circuit: Identified) -> tuple[MeasuredRange, ...]:
    """A log covers the frequencies from one over its length to half its fastest sampling rate."""
    temperatures, ranges = evidence.dynamic_c, []
    for celsius in temperatures:
        points = [point for point in evidence.points if point.temperature_c == celsius]
        soc = [point.soc for point in points]
        hertz = [f for point in points for f in point.result.without_inductance()[0]]
        for run in circuit.logs:
            if celsius == min(temperatures, key=lambda each: abs(each - run.temperature_c)):
                soc += np.quantile(run.soc(circuit.model.capacity_ah).clip(0, 1), [0, 1]).tolist()
                hertz += [1 / run.dt_s.sum(), 0.5 / np.quantile(run.dt_s[run.dt_s > 0], 0.05)]
        band = rounded(np.array([min(hertz), max(hertz)])).tolist()
        ranges.append(MeasuredRange(celsius, round(min(soc), 4), round(max(soc), 4), *band))
    return tuple(ranges)
