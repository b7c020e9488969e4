"""Export a native FMU for all platforms, and step it from C. Needs Linux or macOS, and `cc`.

    python fmu_speed.py [cell.json]

It needs the `test` extra. The targets are 60 s for a cold export, 10 s for a warm one, and
for a step 500 ns and 0.8 times the plain C loop's.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import fmpy
import numpy as np
from yardstick import best_seconds, compile_loop, verdict

import eis2mod_pybamm as e2m

STEPS = 3600  # as in fmu_speed.c
TIMES_C_TARGET = 0.8
OUTPUTS = ("voltage", "soc", "ocv", "heat_flow", "cell_temperature")


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def compiled_driver(folder):
    source, headers = Path(__file__).with_suffix(".c"), f"-I{fmpy.__path__[0]}/c-code"
    subprocess.run(["cc", "-O2", headers, source, "-o", folder / "driver", "-ldl"], check=True)
    return folder / "driver"


def step_from_c(driver, folder, size, *, thermal, power=False, soc=1, cycles=800, outputs=OUTPUTS):
    """Nanoseconds per step, and the last voltage. `size` is the load's, in amperes or watts."""
    description = fmpy.read_model_description(folder)
    references = {each.name: each.valueReference for each in description.modelVariables}
    (library,) = (folder / "binaries" / fmpy.platform).iterdir()
    given = "soc_start", "thermal", "power_control", "power" if power else "current", "temperature"
    arguments = [library, description.guid, cycles, size, soc, int(thermal), int(power)]
    arguments += [references[name] for name in (*given, *outputs)]
    return tuple(map(float, subprocess.check_output([driver, *map(str, arguments)]).split()))


def step_in_plain_loop(loop, model, thermal, cycles):
    """The same two figures, for the same profile."""
    k = np.arange(STEPS)
    current = model.capacity_ah * (np.where(k < STEPS / 2, 1, -1) + 0.1 * (k % 9 - 4))
    celsius = 290 + 0.01 * (k % 1000) - 273.15
    profile = np.arange(STEPS + 1.0), np.r_[0, current], np.r_[celsius[0], celsius]
    run = partial(loop, model, *profile, 1.0, is_thermal=thermal)
    return 1e9 * best_seconds({"C": run}, cycles)["C"] / STEPS, run()[-1]


def chosen_model(usage):
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("model", nargs="?", help="a model file (default: the demo cell)")
    path = parser.parse_args().model
    warnings.simplefilter("ignore", e2m.RangeWarning)
    return e2m.load(path) if path else e2m.demo_model()


def main():
    model = chosen_model(__doc__)
    print(f"{model.name}: {len(model.branches)} branches, tables of {model.ocv_v.shape}")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        fmu, driver = folder / "cell.fmu", compiled_driver(folder)
        # Each export starts with an empty compiler cache; a cold one also starts Python.
        command = ["export", model.save(folder / "cell.json"), "--to", "fmu", "-o", fmu]
        command = [sys.executable, "-m", "eis2mod_pybamm", *command]
        cold, _ = seconds(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
        warm, _ = seconds(e2m.to_fmu, model, fmu, progress=True)
        platforms = ", ".join(sorted(fmpy.supported_platforms(fmu)))
        print(f"export ({platforms}): {cold:.1f} s cold, {warm:.1f} s warm")

        fmpy.extract(fmu, folder / "cell")
        step = partial(step_from_c, driver, folder / "cell", model.capacity_ah, cycles=40)
        loop = compile_loop(folder)
        print("A step from C, as the median of 21 turns that each take the best of 40 hours")
        print(f"{'thermal':<9}{'V apart':>8}{'ns':>6}{'C, ns':>7}{'/ C':>9}{'target':>8}")
        for thermal in [False, True] if model.thermal else [False]:
            fmu_ns, fmu_v, plain_ns, plain_v = np.transpose(
                [
                    (*step(thermal=thermal), *step_in_plain_loop(loop, model, thermal, 40))
                    for _ in range(21)
                ]
            )
            print(
                f"{'on' if thermal else 'off':<9}{np.abs(fmu_v - plain_v).max():8.0e}"
                f"{np.median(fmu_ns):6.0f}{np.median(plain_ns):7.0f}"
                f"{verdict(np.median(fmu_ns / plain_ns), TIMES_C_TARGET)}"
            )


if __name__ == "__main__":
    main()
