"""What the pack's work queue saves against a plain thread pool, on two threads.

    python thread_pool.py

The pool gets the same compiled work in two even shares, and Python hands out each task.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest.mock import patch

import numba
import numpy as np
from pack_speed import MISMATCH, SERIES
from yardstick import all_seconds, drive, ten_branch_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.pack import blocks, circuit, ladder, running, stepping, totals
from eis2mod_pybamm.pack.stepping import REASON, ROWS, RUNNING

STEPS, LEAST_GAIN = 400, 1.2
compiled = numba.njit(nogil=True, _nrt=False, error_model="numpy", fastmath={"contract"})


# The parts of `stepping.advance` that one string under a current needs.
@compiled
def begin(pack, operation, status):
    stepping._begin(pack, operation, status)
    pack.strings.rungs[ladder.FLOW, 0] = operation.search.trial


@compiled
def solve(tapes, pack, search, status, first, last, work):
    for block in range(first, last):
        blocks.solve(tapes, pack, block, status[ROWS], search.dt_s, False, work)


@compiled
def pass_heat(pack, network, operation, out):
    circuit.add_up_strings(pack.groups, pack.strings.rungs)
    ladder.improve(pack.strings, 0, operation.search.trial, 1)
    stepping._judge(pack, network, operation, out, False)


@compiled
def tally(pack, out, first, last):
    for block in range(first, last):
        totals.tally(pack, block, out, out.status[ROWS], False)


@compiled
def conclude(limits, pack, network, operation, out):
    out.status[REASON] = stepping._conclude(limits, pack, network, operation, out)


def drive_with_a_pool(advance, crew, status, _):
    tapes, wired, network, operation, out = advance.args
    solving, rest = (tapes, wired, operation.search, status), (wired, network, operation, out)
    (own, other), count = crew.works, wired.order.first_group.size - 1
    with ThreadPoolExecutor(1) as pool:
        while status[REASON] == RUNNING:
            begin(wired, operation, status)
            second = pool.submit(solve, *solving, count // 2, count, other)
            solve(*solving, 0, count // 2, own)
            second.result()
            pass_heat(*rest)
            second = pool.submit(tally, wired, out, count // 2, count)
            tally(wired, out, 0, count // 2)
            second.result()
            conclude(tapes.limits, *rest)


def voltage_v(pack, driver, threads):
    time_s, current_a = drive(STEPS + 1, pack.parallel * pack.models[0].capacity_ah)
    current_a[0] = 0.0
    with patch.object(running, "drive", driver):
        run = pack.simulate(time_s, current_a, ambient_c=20.0, soc0=0.8, threads=threads)
    return run.frame["voltage_v"].to_numpy()


def main():
    warnings.simplefilter("ignore", e2m.RangeWarning)
    print(f"Times the queue's time on two threads, as the median of 21 turns of {STEPS} steps")
    print(f"{'pack':<8}{'one thread':>12}{'pool':>8}")
    for parallel in (18, 37, 74):
        cooling = {"neighbour_w_per_k": 0.1, "coolant_w_per_k": 20.0 * parallel}
        pack = e2m.Pack(ten_branch_cell(), SERIES, parallel, **cooling, **MISMATCH)
        runs = {
            "queue": partial(voltage_v, pack, running.drive, 2),
            "one": partial(voltage_v, pack, running.drive, 1),
            "pool": partial(voltage_v, pack, drive_with_a_pool, 2),
        }
        if not np.allclose(runs["pool"](), runs["queue"](), rtol=1e-9):
            raise SystemExit("The pool gives other voltages.")
        seconds = all_seconds(runs, 21)
        one, pool = (np.median(seconds[key] / seconds["queue"]) for key in ("one", "pool"))
        verdict = "" if pool > LEAST_GAIN else f"  under {LEAST_GAIN}"
        print(f"{f'{SERIES}s{parallel}p':<8}{one:12.2f}{pool:8.2f}{verdict}")


if __name__ == "__main__":
    main()
