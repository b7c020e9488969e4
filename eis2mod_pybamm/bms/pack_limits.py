"""A pack under the loads that the search for its power limits tries."""

from dataclasses import dataclass

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.bms.limits_search import Reached
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.operation import control
from eis2mod_pybamm.operation.endings import NO_ENDINGS
from eis2mod_pybamm.operation.rows import rows_of
from eis2mod_pybamm.pack import circuit, ladder, run_warnings, totals
from eis2mod_pybamm.pack.conditions import Conditions
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.running import RunningPack

_JUDGED_STEPS = 50
_VOLTAGES, _SOCS = (2 * totals.EXTREMES.index(row) for row in (ladder.VOLTAGE, circuit.SOC))


@dataclass(frozen=True, eq=False)
class PackCase:
    """A pack as `Loaded`. Each cell keeps its first temperature."""

    pack: Layout
    start: Conditions
    horizon_s: float

    @property
    def model(self) -> CellModel:
        return self.pack.models[0]

    @property
    def one_c_a(self) -> float:
        return self.pack._pack_one_c_a

    @property
    def series(self) -> int:
        return self.pack.series

    def _run(self, load: float, is_power: bool, dt_s: Floats) -> RunningPack | None:
        running = RunningPack(self.pack, self.start, threads=None)
        asked = rows_of(dt_s, load, control.POWER if is_power else control.CURRENT, np.nan)
        return None if running.follow(np.cumsum(dt_s), asked, NO_ENDINGS).failure else running

    def under(self, sign: float, size: float, is_power: bool, dt_s: Floats) -> Reached | None:
        if not (running := self._run(sign * size, is_power, dt_s)):
            return None
        side, out = int(sign < 0), running.out
        worst_v = sign * np.min(sign * out.extremes[:, :, _VOLTAGES + side], axis=0)
        soc = sign * np.min(sign * out.extremes[-1, :, _SOCS + side])
        return Reached(float(np.abs(out.totals[:, totals.CURRENT]).max()), worst_v, float(soc))

    def excursions(self, currents_a: list[float]) -> str | None:
        """Where the first of these currents that does so takes a cell out of its measured range."""
        dt_s = np.append(0.0, np.full(_JUDGED_STEPS, self.horizon_s / _JUDGED_STEPS))
        for running in filter(None, (self._run(each, False, dt_s) for each in currents_a)):
            extremes = running.out.extremes
            long_a = run_warnings.long_loads_of(self.pack, self.start.long_load_a, dt_s, extremes)
            if found := run_warnings.out_of_range(self.pack, extremes, long_a[1:]):
                return " ".join(found)
        return None
