"""Driving the compiled stepper to the end of a run, on one thread or several.

The threads are Python's, as numba's own abort a process that forks or runs two packs at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.pack.stepping import REASON, ROWS, RUNNING, Output, groups_per_block

_CELLS_PER_THREAD = 750  # with fewer, handing out a sweep costs more than it saves
_CELL_SWEEPS_PER_ROUND = 200_000  # about 50 ms, after which Ctrl-C and the progress bar get a turn


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def drive(
    advance: Callable[[int, int, int], None],
    series: int,
    parallel: int,
    out: Output,
    threads: int | None,
    progress: bool,
) -> None:
    """Call `stepping.advance`, given all but its last three arguments, until the run ends."""
    cells, block = series * parallel, groups_per_block(parallel)
    blocks, sweeps = -(-series // block), 1 + _CELL_SWEEPS_PER_ROUND // (cells + 10)
    shares = max(1, min(threads or min(usable_cores(), cells // _CELLS_PER_THREAD), blocks))
    own, *others = pairwise(min(series, block * (blocks * n // shares)) for n in range(shares + 1))
    with (
        ThreadPoolExecutor(max(len(others), 1)) as pool,
        progress_bar(len(out.totals), "pack", show=progress) as bar,
    ):
        while out.status[REASON] == RUNNING:
            rows = int(out.status[ROWS])
            handed_out = [(pool.submit(advance, *groups, 0), groups) for groups in others]
            advance(*own, 0 if others else sweeps)
            for future, groups in reversed(handed_out):
                if future.cancel():  # its thread has not had a core yet
                    advance(*groups, 0)
                else:
                    future.result()
            if others:
                advance(0, 0, 1)
            bar.update(int(out.status[ROWS]) - rows)
