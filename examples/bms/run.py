"""From a campaign to firmware: build, reduce, export, compile, and replay a log through main.c.

    python run.py FOLDER [CAMPAIGN_OR_MODEL LOG]

It needs a C compiler as `cc`. Without the last two, it takes the simulated demo cell. The log must
start at rest, which the program is told. Its current gets an offset of 0.01C, as from a sensor.
"""

import argparse
import io
import subprocess
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import eis2mod_pybamm as e2m

DEMO_LOG = e2m.demo_campaign().parent / "profiles" / "driving_20C_soc050.csv"

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", type=Path, help="where to write the C, the program and bms.png")
parser.add_argument("cell", nargs="?", type=Path, default=e2m.demo_campaign())
parser.add_argument("log", nargs="?", type=Path, default=DEMO_LOG)
folder, cell, log_path = vars(parser.parse_args()).values()

model = e2m.load(cell) if cell.suffix == ".json" else e2m.build(cell)
small = e2m.reduce(model, branches=2)
files = e2m.to_c(small, folder)
sources = Path(__file__).with_name("main.c"), files.source, files.selftest
program = folder.resolve() / "bms"
subprocess.run(["cc", "-std=c99", "-O2", f"-I{folder}", *sources, "-lm", "-o", program], check=True)

counted = e2m.validate(model, log_path).frame
log = counted[["time_s", "current_a", "temperature_c"]].assign(voltage_v=counted["measured_v"])
log["current_a"] += 0.01 * model.capacity_ah
log["dt_s"] = log["time_s"].diff().fillna(0.0)
readings = log[["dt_s", "current_a", "voltage_v", "temperature_c"]]
lines = readings.to_csv(sep=" ", header=False, index=False)
printed = subprocess.run(program, input=lines, capture_output=True, text=True, check=True).stdout
found = pd.read_csv(io.StringIO(printed))

in_python = e2m.estimate_soc(small, log, soc0=0.8, rested=True)
for name, other in (("the log's own count", counted), ("Python's filter", in_python)):
    print(
        f"The C's SoC is within {100 * (found.soc - other.soc).abs().max():.3f} points of {name}."
    )

figure = Figure(figsize=(8, 5), layout="constrained")
soc, power = figure.subplots(2, sharex=True)
minutes, percent, two_sd = log["time_s"] / 60, 100 * found.soc, 200 * found.soc_sd
soc.plot(minutes, 100 * counted.soc, "k--", label="Counted from the true current")
soc.plot(minutes, percent, label="Estimated in C, from a guess of 80 %")
soc.fill_between(minutes, percent - two_sd, percent + two_sd, alpha=0.2, label="Two deviations")
soc.set(ylabel="SoC / %", title=model.name.replace("$", r"\$"))
power.plot(minutes, found.discharge_w, label="Limit on discharge, for 10 s")
power.plot(minutes, found.charge_w, label="Limit on charge")
power.plot(minutes, log["current_a"] * log["voltage_v"], "k", linewidth=0.8, label="Load")
power.set(xlabel="Time / min", ylabel="Power / W")
soc.legend()
power.legend(loc="upper center", bbox_to_anchor=(0.5, 0.9), ncols=3)
figure.savefig(folder / "bms.png", dpi=110)
print(f"Wrote {files.header}, {files.source}, {files.selftest}, {program} and bms.png")
