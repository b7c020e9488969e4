"""A pack that is being run: its arrays, and the rows that it has followed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.operation import control, endings
from eis2mod_pybamm.operation.bms import limits_of
from eis2mod_pybamm.operation.experiment import Piece
from eis2mod_pybamm.operation.rows import grown
from eis2mod_pybamm.pack import assembly, circuit, modules, recording, stepping, totals
from eis2mod_pybamm.pack.batches import Integers, tapes_of
from eis2mod_pybamm.pack.columns import PLACES
from eis2mod_pybamm.pack.conditions import Conditions
from eis2mod_pybamm.pack.driving import crew_for, drive
from eis2mod_pybamm.pack.faults import Fault, first_row
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.stepping import OPEN_CIRCUIT, PAUSE, REASON, ROWS, RUNNING
from eis2mod_pybamm.simulation import kernel

REASONS = kernel.STOP_REASONS | {
    stepping.CUTOFF_CURRENT: "cutoff_current",
    stepping.TEMPERATURE_MAX: "temperature_max",
    OPEN_CIRCUIT: "open_circuit",
}


class RunningPack:
    """It is a `System` for experiments.

    `on_rows` gets it, and how many rows were just finished. If that function held it instead, the
    two would keep each other and the traces alive.
    """

    def __init__(
        self,
        pack: Layout,
        conditions: Conditions,
        variables: tuple[str, ...] = (),
        stride: int = 1,
        threads: int | None = 1,
        on_rows: Callable[["RunningPack", int], None] = lambda running, count: None,
    ) -> None:
        self.models, self.series, self.one_c_a = pack.models, pack.series, pack._pack_one_c_a
        self.has_bms, self._on_rows = conditions.bms is not None, on_rows
        self.marks_s = np.array([fault["time_s"] for fault in conditions.faults])
        self.waiting = conditions.faults[::-1]
        self.variables = tuple(name for name in variables if name != recording.MODULES)
        self.tapes = tapes_of(pack.models, tuple(x.name for x in pack._outputs))
        self.wired = wired = assembly.circuit_of(pack, conditions)
        self.network = assembly.network_of(pack, conditions, conditions.cooling.steady_flow)
        self.crew = crew_for(wired, self.tapes.work_rows, threads)
        blocks, more = wired.order.first_group.size - 1, len(pack._outputs)
        profile, is_stepwise = conditions.profile, conditions.experiment is not None
        self.search = control.new_search(
            self.one_c_a, assembly.least_ohm(pack, conditions), self.has_bms
        )
        self.operation = stepping.Operation(
            profile.is_thermal,
            self.has_bms or is_stepwise,
            profile.stop_at_limits and not is_stepwise,  # its endings find the very time
            bool(np.min(conditions.charge_cell_voltage_v) < np.inf),
            conditions.charge_voltage_v / pack.series,
            profile.cutoff_current_a,
            np.inf if is_stepwise else profile.temperature_max_c,
            assembly.balancer_of(pack),
            limits_of(conditions.bms),
            self.search[0],
            endings.new_cut()[0],
            np.zeros(blocks, np.int64),
            np.empty((0, control.ROW_COLUMNS)),
            endings.NO_ENDINGS,
        )
        shape = pack._module_shape if recording.MODULES in variables else (0, 0)
        rows = recording.rows_of(pack._outputs)
        self.out = totals.Records(
            np.empty((0, totals.COLUMNS + more)),
            np.empty((0, len(pack.models), 2 * len(totals.EXTREMES))),
            np.empty((blocks, totals.BLOCK_SUMS + more)),
            np.empty((wired.order.models.size, 2 * len(totals.EXTREMES))),
            np.empty((len(self.variables), 0, pack.series * pack.parallel)),
            np.array([rows[name] for name in self.variables], dtype=np.uint64),
            np.empty((0, *shape, len(modules.COLUMNS))),
            stride,
            np.zeros(stepping.STATUS_SIZE, np.int64),
        )
        self.out.status[PAUSE] = -1

    @property
    def done(self) -> int:
        return int(self.out.status[ROWS])

    def reserve(self, rows: int) -> None:
        out = self.out
        if rows <= len(out.totals):
            return
        rows = max(rows, 2 * len(out.totals))
        count, cells = out.traces.shape[::2]
        module_count = out.modules.shape[1] * out.modules.shape[2]
        recording.require_memory(cells, rows, count, out.stride, len(self.models), module_count)
        slots = recording.slots(rows, out.stride)
        self.operation = self.operation._replace(rows=grown(self.operation.rows, rows))
        self.out = out._replace(
            totals=grown(out.totals, rows),
            extremes=grown(out.extremes, rows),
            traces=grown(out.traces, slots, axis=1),
            modules=grown(out.modules, slots),
        )

    def follow(self, time_s: Floats, table: Floats, ends: Floats) -> Piece:
        first, status = self.done, self.out.status
        self.reserve(first + len(table))
        self.operation = self.operation._replace(ends=ends)
        self.operation.rows[first : first + len(table)] = table
        status[stepping.LAST_ROW], status[REASON] = first + len(table), RUNNING
        # A later piece starts where the last one ended, so its first row may come before a fault.
        known_s = np.append(-np.inf, time_s) if first else time_s
        faults = [(first + first_row(each, known_s) - bool(first), each) for each in self.waiting]
        told = first

        def between_rounds() -> None:
            nonlocal told
            _put_in_faults(faults, self.wired, status)
            self._on_rows(self, self.done - told)
            told = self.done

        arguments = self.tapes, self.wired, self.network, self.operation, self.out
        drive(partial(stepping.advance, *arguments), self.crew, status, between_rounds)
        self.waiting = [fault for _, fault in faults]
        sums, reason = self.out.totals[first : self.done], int(status[REASON])
        return Piece(
            self.done - first,
            self.operation.rows[self.done - 1, control.DT],
            int(self.operation.cut["ending"]) if reason == kernel.ENDED else None,
            REASONS[reason],
            sums[:, PLACES["cell_voltage_min_v"]].min(initial=np.inf),
            sums[:, PLACES["cell_voltage_max_v"]].max(initial=-np.inf),
            control.LIMITS[control.decision(self.operation.search)],
        )


def _put_in_faults(
    waiting: list[tuple[int, Fault]], wired: circuit.PackCircuit, status: Integers
) -> None:
    """Take the next row's faults off the end of the list. One that breaks the path stays there."""
    while waiting and waiting[-1][0] == status[ROWS] and status[REASON] == RUNNING:
        if assembly.put_in(waiting[-1][1], wired):
            waiting.pop()
        else:
            status[REASON] = OPEN_CIRCUIT
    status[PAUSE] = waiting[-1][0] if waiting else -1
