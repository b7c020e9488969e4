"""A mismatched, cooled pack for 1 h at 1 Hz, beside a plain C loop of one cell and liionpack.

    python pack_speed.py [--liionpack-python OTHER_ENVIRONMENT/bin/python]

The targets on two cores: 96s4p in 1 s; 96s74p in 10 s and 1 GB; time linear in cells and in steps;
a cell-step within 3 times the C loop's, and over 5,000 times faster than liionpack's. liionpack
needs an environment of its own: `pip install liionpack==0.4.0 pybamm==25.4.2 "pandas<3"`.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from yardstick import best_seconds, compile_loop, drive, ten_branch_cell

import eis2mod_pybamm as e2m

SERIES = 96


def seconds_of(cell: e2m.CellModel, parallel: int, steps: int, **options: int) -> float:
    """The time from the cell model to the result, with the traces that are kept by default."""
    time_s, current_a = drive(steps + 1, parallel * cell.capacity_ah)

    def run() -> None:
        pack = e2m.Pack(
            cell,
            SERIES,
            parallel,
            capacity_spread=0.03,
            resistance_spread=0.05,
            soc_spread=0.01,
            contact_ohm=1e-3,
            busbar_ohm=1e-5,
            neighbour_w_per_k=0.1,
            coolant_w_per_k=20.0 * parallel,
        )
        pack.simulate(time_s, current_a, ambient_c=20.0, soc0=0.8, **options)

    return best_seconds({"pack": run}, 3 if parallel * steps < 20_000 else 1)["pack"]


def peak_gb() -> float:
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset) / 1e9
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--liionpack-python", metavar="PATH", help="a Python that has liionpack")
    parser.add_argument("--steps", type=int, default=3600, help="the steps of 1 s in a whole run")
    arguments = parser.parse_args()
    cell, steps = ten_branch_cell(), arguments.steps
    seconds_of(cell, 4, 1)  # compiles the stepper, or loads it

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        time_s, current_a = drive(100_000, cell.capacity_ah)
        profile = time_s, current_a, np.full(time_s.size, 20.0), 0.8
        plain = partial(compile_loop(Path(folder)), cell, *profile)
        plain_s = best_seconds({"C": plain}, 15)["C"] / time_s.size
    print(f"{cell.name}; the plain C loop takes {1e9 * plain_s:.0f} ns a step on one core")
    print(
        f"{'pack':<8}{'cells':>6}{'steps':>7}{'threads':>9}{'s':>7}{'ns/cell-step':>14}{'/ C':>7}"
    )
    per_step = {}
    for parallel, length, options in [
        (4, steps, {}),
        (18, steps, {"threads": 1}),
        (37, steps, {"threads": 1}),
        (74, steps, {"threads": 1}),
        (37, steps, {}),
        (74, steps // 4, {}),
        (74, steps // 2, {}),
        (74, steps, {}),
    ]:
        seconds = seconds_of(cell, parallel, length, **options)
        each = per_step[parallel] = seconds / (SERIES * parallel * length)
        name, threads = f"{SERIES}s{parallel}p", options.get("threads", "auto")
        print(
            f"{name:<8}{SERIES * parallel:6}{length:7}{threads:>9}{seconds:7.2f}"
            f"{1e9 * each:14.0f}{each / plain_s:7.2f}"
        )
    seconds_of(demo := e2m.demo_model(), 4, 1)
    print(f"96s74p of the demo cell, which has lags: {seconds_of(demo, 74, steps):.2f} s")
    print(f"Peak memory of this process: {peak_gb():.2f} GB")

    if arguments.liionpack_python:
        command = [arguments.liionpack_python, Path(__file__).with_name("peer_liionpack.py")]
        peer = subprocess.run(command, capture_output=True, text=True)
        if peer.returncode:
            raise SystemExit(f"liionpack failed:\n{peer.stderr[-2000:]}")
        theirs = float(peer.stdout.split()[-1])
        print(
            f"liionpack (24s4p of its SPM, set-up left out): {1e3 * theirs:.2f} ms a cell-step, "
            f"{theirs / per_step[4]:,.0f} times our 96s4p's and {theirs / per_step[74]:,.0f} times "
            "our 96s74p's"
        )


if __name__ == "__main__":
    main()
