"""What each trick in the stepper is worth: the time without it, over the time with it.

    python tricks.py

A trick stays in the source only while it saves over 20 % somewhere. Each is taken out of a copy of
the package, which then compiles afresh, so this takes a few minutes.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from yardstick import all_seconds, compile_loop, drive, ten_branch_cell

import eis2mod_pybamm as e2m

# The file, the text that applies the trick, and the plain text.
TRICKS = {
    "no reference counts": ("model/compiling.py", "_nrt=False", ""),
    "long functions together": (
        "simulation/machine_code.py",
        "operation in _LONG_FUNCTIONS",
        "False",
    ),
    "segments kept": (
        "simulation/table_lookup.py",
        "of_lanes(_KEPT_CELSIUS).differs_from(celsius)",
        "celsius.is_below(np.inf)",
    ),
    "steps side by side": ("simulation/traces.py", "steps >= LONG_RUN", "False"),
}


def seconds() -> dict[str, float]:
    """Each as a multiple of the C loop's in the same turn, as a shared machine's speed changes."""
    cell = ten_branch_cell()
    time_s, current_a = drive(50_000, cell.capacity_ah)
    simulate = partial(e2m.simulate, cell, time_s, current_a, soc0=0.8)
    pack = e2m.Pack(cell, 96, 4, capacity_spread=0.03)
    runs = {
        "simulate": simulate,
        "power": partial(e2m.simulate, cell, time_s, power_w=simulate()["power_w"], soc0=0.8),
        "thermal": partial(simulate, ambient_c=20.0),
        "96s4p": partial(pack.simulate, time_s[:300], 4 * current_a[:300], soc0=0.8, threads=1),
    }
    demo = e2m.Pack(e2m.demo_model(), 96, 4, capacity_spread=0.03)
    runs["96s4p demo"] = partial(demo.simulate, *runs["96s4p"].args, **runs["96s4p"].keywords)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = partial(compile_loop(Path(folder)), cell, time_s, current_a, 0 * time_s + 25, 0.8)
        found = all_seconds(runs | {"C": plain}, 51)
    return {name: float(np.median(found[name] / found["C"])) for name in runs}


def seconds_in_copy(folder: Path, file: str = "", trick: str = "", plain: str = "") -> dict:
    copy = folder / "eis2mod_pybamm"
    shutil.copytree(Path(e2m.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    if file:
        source = (copy / file).read_text(encoding="utf-8")
        if trick not in source:
            raise SystemExit(f"{file} no longer holds {trick}")
        (copy / file).write_text(source.replace(trick, plain), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.check_output([sys.executable, __file__, "time"], env=environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with_all = seconds_in_copy(Path(scratch, "all"))
        print(f"{'time without / time with':<26}", *(f"{name:>10}" for name in with_all))
        for name, change in TRICKS.items():
            without = seconds_in_copy(Path(scratch, name), *change)
            print(f"{name:<26}", *(f"{without[key] / with_all[key]:10.2f}" for key in with_all))


if __name__ == "__main__":
    if sys.argv[1:] == ["time"]:
        print(json.dumps(seconds()))
    else:
        main()
