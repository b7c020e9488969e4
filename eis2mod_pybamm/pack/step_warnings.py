"""The warnings of a `PackStepper`. A step inside a box that needs none is not judged further."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.operation import control
from eis2mod_pybamm.pack import run_warnings, totals
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.state import PackState
from eis2mod_pybamm.simulation.inputs import LONG_STEP_K, LONG_STEP_SOC, long_step
from eis2mod_pybamm.simulation.long_load import share_of
from eis2mod_pybamm.simulation.quick_step import QuietBox, quiet_box
from eis2mod_pybamm.simulation.results import warn_once


class Watch:
    def __init__(self, pack: Layout) -> None:
        self._pack, self._warned = pack, set[str]()
        self._boxes = [QuietBox(*[math.nan] * 8)] * len(pack.models)  # nothing lies in these

    def say_once(self, findings: Iterable[str]) -> None:
        warn_once(self._warned, {finding: finding for finding in findings})

    def after(
        self,
        before: PackState,
        sums: list[float],
        extremes: Floats,
        asked: tuple[Any, ...],
        is_thermal: bool,
    ) -> list[tuple[float, float]]:
        """Judge a step. Returns the long loads of each model's least and greatest current."""
        share, long_a = share_of(float(asked[control.DT])), []
        for n, own in enumerate(extremes.tolist()):
            low_a, high_a, low_v, high_v, low_soc, high_soc, low_c, high_c = own
            box, (least, greatest) = self._boxes[n], before._long_a[n]
            least += share * (low_a - least)
            greatest += share * (high_a - greatest)
            long_a.append((least, greatest))
            if (
                not (
                    box.low_soc <= low_soc <= high_soc <= box.high_soc
                    and box.low_c <= low_c <= high_c <= box.high_c
                    and box.low_v <= low_v <= high_v <= box.high_v
                    and -box.most_a <= low_a <= high_a <= box.most_a
                    and -box.most_long_a <= least <= greatest <= box.most_long_a
                )
                and before._totals
            ):
                self._judge(n, extremes, np.array(long_a[-1]))
        if before._totals and (
            abs(sums[totals.SOC] - before._totals[totals.SOC]) > LONG_STEP_SOC
            or abs(sums[totals.TEMPERATURE] - before._totals[totals.TEMPERATURE]) > LONG_STEP_K
            or sums[totals.VOLTAGE] < 0.0
        ):
            soc, celsius = np.array([before._totals, sums])[:, [totals.SOC, totals.TEMPERATURE]].T
            rough = long_step(soc, celsius if is_thermal else None)
            reversal = " ".join(run_warnings.reversed_voltage(np.array(sums[totals.VOLTAGE])))
            warn_once(
                self._warned, {"step": rough and f"{rough} Use shorter steps.", "pack": reversal}
            )
        return long_a

    def _judge(self, n: int, extremes: Floats, long_a: Floats) -> None:
        pack, own = self._pack, extremes[n]
        long_loads = np.broadcast_to(long_a, (1, len(pack.models), 2))
        warn_once(self._warned, run_warnings.excursions(pack, n, extremes[None], long_loads))
        loads_a, scale = np.abs([own[:2], long_a]).max(axis=1), run_warnings.load_scale(pack, n)
        self._boxes[n] = quiet_box(pack.models[n], scale, own[4:6], own[6:], loads_a, self._warned)
