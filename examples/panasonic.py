"""Build, validate and report on the public Panasonic 18650PF data.

    python panasonic.py DATA OUT

DATA is the folder that holds 25degC, 10degC and so on, from Phillip Kollmeyer's "Panasonic 18650PF
Li-ion Battery Data" (University of Wisconsin-Madison; Mendeley Data, doi:10.17632/wykht8y7tg.1).
"""

import argparse
import json
import warnings
from pathlib import Path

import eis2mod_pybamm as e2m

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("data", type=Path, help="the downloaded and unpacked data set")
parser.add_argument("out", type=Path, help="gets campaign.toml, cell.json and report.html")
arguments = parser.parse_args()
data, out = arguments.data.resolve(), arguments.out

spectra = sorted(data.glob("*degC/EIS/*_EIS0*.csv"))
slow_cycles = sorted(data.glob("25degC/C20*/*C20_25dC.mat"))
if not spectra or not slow_cycles:
    parser.error(f"{data} does not hold 25degC/EIS and the C/20 test beside it")


def listed(paths: list[Path]) -> str:
    return json.dumps([path.as_posix() for path in paths], indent=4, ensure_ascii=False)


out.mkdir(parents=True, exist_ok=True)
campaign = out / "campaign.toml"
campaign.write_text(
    f"""name = "Panasonic 18650PF (measured by Phillip Kollmeyer)"
nominal_capacity_ah = 2.9
voltage_min_v = 2.5
voltage_max_v = 4.2

[[ocv]]
temperature_c = 25
file = {listed(slow_cycles)}

[[eis]]
soc_from = "charge_counter"
columns = {{ temperature = "Temp45" }}  # the cell's own sensor, not the chamber's
file = {listed(spectra)}
""",
    encoding="utf-8",
)

analysis = e2m.analyse(campaign, progress=True)
analysis.model.save(out / "cell.json")
print(analysis.model)

warnings.simplefilter("ignore", e2m.RangeWarning)  # the report lists them
logs = sorted(data.glob("*degC/Drive*/*degC_US06_*.mat"))
scores = [e2m.validate(analysis.model, log, soc0=1.0) for log in logs]
for score in scores:
    print(f"{score.rmse_mv:6.1f} mV RMSE  {score.source}")
print("Wrote", e2m.write_report(analysis, out / "report.html", scores=scores))
