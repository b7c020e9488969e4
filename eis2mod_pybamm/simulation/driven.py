"""One cell under a BMS or in an experiment: its arrays, and its traces by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.operation import control, endings
from eis2mod_pybamm.operation.bms import Bms, limits_of
from eis2mod_pybamm.operation.experiment import Piece
from eis2mod_pybamm.operation.rows import demand_columns, grown
from eis2mod_pybamm.simulation import driven_kernel, kernel
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.tape import CELSIUS
from eis2mod_pybamm.simulation.traces import laid_out, pays_side_by_side, work_rows

_FIRST_ROOM = 16_384  # rows of an experiment: a cycle or two, so that they need not be moved


class DrivenCell:
    """It advances `state` in place. It is a `System` for experiments."""

    series, marks_s = 1, np.empty(0)

    def __init__(
        self,
        model: CellModel,
        state: Floats,
        cell_c: float,
        *,
        is_thermal: bool,
        stop_at_limits: bool,
        bms: Bms | None,
        wanted: Mapping[str, Value],
        scales: tuple[float, float],
    ) -> None:
        self.models: tuple[CellModel, ...] = (model,)
        self.one_c_a, self.has_bms = model.nominal_capacity_ah * scales[0], bms is not None
        self.reason, self._done, self._state = kernel.COMPLETED, 0, state
        cell = laid_out(model, scales, is_wide=False)
        cell.narrow[CELSIUS] = cell_c
        self._driven = driven_kernel.Driven(
            cell,
            is_thermal,
            stop_at_limits,
            model.capacity_ah * scales[0],
            bms._voltages(model) if bms else (-np.inf, np.inf),
            limits_of(bms),
            control.new_search(self.one_c_a, model.r0_ohm.min() * scales[1], self.has_bms)[0],
            endings.new_cut()[0],
        )
        self._names, self._recorded = list(wanted), work_rows(model, wanted)
        self._rows, self._out = np.empty((0, control.ROW_COLUMNS)), np.empty((len(wanted) + 2, 0))

    def follow(self, time_s: Floats, table: Floats, ends: Floats) -> Piece:
        first, last = self._done, self._done + len(table)
        room = max(last, _FIRST_ROOM) if len(ends) else last
        self._rows, self._out = grown(self._rows, room), grown(self._out, room, axis=1)
        self._rows[first:last] = table
        arrays = self._state, self._rows[:last], ends, self._recorded, self._out
        self._done, self.reason = driven_kernel.run(self._ready_for(table), *arrays, first)
        voltage_v = self._out[self._names.index("voltage_v"), first : self._done]
        return Piece(
            self._done - first,
            self._rows[self._done - 1, control.DT],
            int(self._driven.cut["ending"]) if self.reason == kernel.ENDED else None,
            kernel.STOP_REASONS[self.reason],
            voltage_v.min(initial=np.inf),
            voltage_v.max(initial=-np.inf),
            control.LIMITS[control.decision(self._driven.search)],
        )

    def _ready_for(self, table: Floats) -> driven_kernel.Driven:
        """With the code for steps side by side, if these rows would gain from it."""
        driven, kind = self._driven, table[0, control.KIND]
        pays = pays_side_by_side(len(table), kind == control.POWER, driven.is_thermal)
        if kind == control.VOLTAGE or not pays:
            return driven
        address = address_of(self.models[0], Lanes.STEPS)
        return driven._replace(cell=driven.cell._replace(several_steps=address))

    @property
    def dt_s(self) -> Floats:
        return np.ascontiguousarray(self._rows[: self._done, control.DT])

    def traces(self) -> dict[str, Floats]:
        out = self._out[:, : self._done]
        return dict(zip(self._names, out, strict=False)) | {"power_w": out[driven_kernel.POWER]}

    def decisions(self) -> dict[str, Any]:
        """The columns that a BMS adds to the frame."""
        decided = self._out[driven_kernel.DECISION, : self._done]
        return demand_columns(self._rows[: self._done], decided) if self.has_bms else {}
