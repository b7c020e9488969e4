"""Driving the compiled stepper to the end of a run, on one thread or several.

The threads are Python's, as numba's own abort a process that forks or runs two packs at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.pack.circuit import Circuit
from eis2mod_pybamm.pack.stepping import REASON, ROWS, RUNNING
from eis2mod_pybamm.pack.totals import Output
from eis2mod_pybamm.simulation.tape import shared_work

_CELLS_PER_THREAD = 750  # with fewer, handing out a sweep costs more than it saves
_CELL_SWEEPS_PER_ROUND = 200_000  # about 50 ms, after which Ctrl-C and the progress bar get a turn


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def drive(
    advance: Callable[[Floats, int, int, int], None],
    wired: Circuit,
    work_rows: int,
    out: Output,
    between_rounds: Callable[[], None],
    threads: int | None,
    progress: bool,
) -> None:
    """Call `stepping.advance`, given all but its last four arguments, until the run ends."""
    cells, first_cell = wired.cells.shape[1], wired.order.first_group * wired.groups.width
    sweeps = 1 + _CELL_SWEEPS_PER_ROUND // (cells + 10)
    count = threads or min(usable_cores(), cells // _CELLS_PER_THREAD)
    even = np.linspace(0, cells, min(max(count, 1), first_cell.size - 1) + 1)
    ends = np.unique(np.rint(np.interp(even, first_cell, np.arange(first_cell.size))))
    own, *others = (
        (shared_work(work_rows, wired.order.lanes), int(first), int(last))
        for first, last in pairwise(ends)
    )
    with (
        ThreadPoolExecutor(max(len(others), 1)) as pool,
        progress_bar(len(out.totals), "pack", show=progress) as bar,
    ):
        between_rounds()
        while out.status[REASON] == RUNNING:
            rows = int(out.status[ROWS])
            handed_out = [(pool.submit(advance, *share, 0), share) for share in others]
            advance(*own, 0 if others else sweeps)
            for future, share in reversed(handed_out):
                if future.cancel():  # its thread has not had a core yet
                    advance(*share, 0)
                else:
                    future.result()
            if others:
                advance(own[0], 0, 0, 1)
            between_rounds()
            bar.update(int(out.status[ROWS]) - rows)
