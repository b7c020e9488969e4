"""The self-test of the model's step, with vectors from Python's unthinned model."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.export.embedded.text import filled, literal, wrapped
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.limits import TEMPERATURE_MAX_C, TEMPERATURE_MIN_C
from eis2mod_pybamm.model.numeric import Numbers
from eis2mod_pybamm.model.states import DT

# Each run's first SoC and hysteresis, and its place between the coldest column and the warmest.
_SOC = np.array([0.953, 0.722, 0.487, 0.264, 0.118])
_HYSTERESIS = np.array([1.0, 0.0, -0.5, 0.5, -1.0])
_WARMTH = np.array([0.52, 0.13, 0.71, 0.37, 0.94])
# The samples of every run: a share of its current, and a time.
_SAMPLES = ((1.0, 0.01), (1.0, 1.0), (0.7, 100.0), (-0.5, 10.0), (0.0, 60.0))
_LOSS_SHARE = 0.25  # of the span between the voltage limits, which a run's current may lose


def model_check(model: CellModel, checksum: int) -> str:
    coldest, warmest = model.temperature_c[[0, -1]].clip(TEMPERATURE_MIN_C, TEMPERATURE_MAX_C)
    celsius = (coldest + _WARMTH * (warmest - coldest)).round(2)
    at_1c = _runs(model, celsius, np.full(_SOC.shape, model.capacity_ah))
    loss_v = np.ptp(at_1c[:, :, 2], axis=1)
    allowed_v = _LOSS_SHARE * (model.voltage_max_v - model.voltage_min_v)
    runs = _runs(model, celsius, model.capacity_ah * allowed_v / loss_v.clip(allowed_v))

    def listed(values: Floats) -> str:
        return ", ".join(map(literal, values))

    entries = [
        f"    {{{listed(start)}, {{\n"
        + ",\n".join(wrapped(f"{{{listed(row)}}}", " " * 8, " " * 9) for row in run)
        + "\n    }}"
        for start, run in zip(np.column_stack([_SOC, _HYSTERESIS, celsius]), runs, strict=True)
    ]
    return filled(
        "model_selftest.c",
        run_count=len(runs),
        sample_count=len(_SAMPLES),
        runs=",\n".join(entries),
        checksum=f"0x{checksum:08x}",
    )


def _runs(model: CellModel, celsius: Floats, current_a: Floats) -> Floats:
    """For each run and sample: the current and dt, and the voltage and SoC that follow."""
    cell = model.description
    states: dict[Value, Value] = dict.fromkeys(cell.states, 0.0)
    states |= {d.SOC: _SOC, d.HYSTERESIS: _HYSTERESIS}
    rows = []
    for share, dt_s in _SAMPLES:
        inputs = {d.CURRENT: share * current_a, d.CELSIUS: celsius, DT: dt_s}
        after = Numbers(model, cell, {x.before: value for x, value in states.items()} | inputs)
        states = {state: after(state) for state in cell.states}
        rows.append(np.broadcast_arrays(share * current_a, dt_s, after(cell.voltage), after(d.SOC)))
    return np.transpose(rows, (2, 0, 1))
