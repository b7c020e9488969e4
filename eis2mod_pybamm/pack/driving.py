"""Driving the compiled stepper to the end of a run, on one thread or several.

The threads are Python's, as numba's own abort a process that forks or runs two packs at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.pack.batches import Integers, most_vectors
from eis2mod_pybamm.pack.circuit import PackCircuit
from eis2mod_pybamm.pack.stepping import REASON, RUNNING
from eis2mod_pybamm.pack.work_queue import close, new_queue
from eis2mod_pybamm.simulation.vectors import VECTOR, aligned_zeros

_CELLS_PER_THREAD = 750  # with fewer, a thread's share is too few blocks to come out even
_CELL_SWEEPS_PER_ROUND = 500_000  # about 50 ms, after which Ctrl-C and the progress bar get a turn


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew(NamedTuple):
    """Where the threads' shares of the blocks end, each one's work, and the sweeps of a round."""

    ends: Integers
    works: list[Floats]
    sweeps: int


def crew_for(wired: PackCircuit, work_rows: int, threads: int | None) -> Crew:
    cells, first_cell = wired.cells.shape[1], wired.order.first_cell
    count = threads or min(usable_cores(), cells // _CELLS_PER_THREAD)
    even = np.linspace(0, cells, min(max(count, 1), first_cell.size - 1) + 1)
    ends = np.unique(np.rint(np.interp(even, first_cell, np.arange(first_cell.size))))
    works = [aligned_zeros(most_vectors(wired.order), work_rows, VECTOR) for _ in ends[1:]]
    return Crew(ends.astype(np.int64), works, 1 + _CELL_SWEEPS_PER_ROUND // (cells + 10))


def drive(
    advance: Callable[[Integers, int, Floats, int], None],
    crew: Crew,
    status: Integers,
    between_rounds: Callable[[], None],
) -> None:
    """Call `stepping.advance`, given all but its last four arguments, until the run ends."""
    queue, (own, *others) = new_queue(crew.ends), crew.works
    with ThreadPoolExecutor(max(len(others), 1)) as pool:
        try:
            if others:  # so that Ctrl-C need not wait for a thread that compiles
                advance(queue, 0, own, 0)
            for thread, work in enumerate(others, 1):
                pool.submit(advance, queue, thread, work, 1)
            between_rounds()
            while status[REASON] == RUNNING:
                advance(queue, 0, own, crew.sweeps)
                between_rounds()
        finally:
            close(queue)
