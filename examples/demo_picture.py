"""The README's picture: from the simulated demo cell's spectra to a circuit and its voltage.

python demo_picture.py FOLDER
"""

import argparse
import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import eis2mod_pybamm as e2m

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", type=Path, help="where to write demo.png")
folder = parser.parse_args().folder

campaign = e2m.demo_campaign()
analysis = e2m.analyse(campaign)
score = e2m.validate(analysis.model, campaign.parent / "profiles" / "driving_20C_soc050.csv")

figure = Figure(figsize=(9.5, 7.6), layout="constrained")
figure.suptitle("The demo cell. Its data are simulated, by PyBaMM's DFN model.", color="#555555")
axes = figure.subplot_mosaic("ab;cc;dd", height_ratios=[1.5, 1.1, 1])

e2m.plots.nyquist(analysis, temperature_c=20, arcs_only=True, ax=axes["a"])
axes["a"].legend(axes["a"].get_legend_handles_labels()[0], ["Data", "Model"], loc="upper left")
e2m.plots.drt_over_temperature(analysis, legend=False, ax=axes["b"])
curves = axes["b"].get_legend_handles_labels()[0][: len(analysis.model.measured)]
axes["b"].legend(curves, [each.get_label().split(",")[0] for each in curves], loc="upper left")
e2m.plots.circuit(analysis, ax=axes["c"])
e2m.plots.voltage(score, ax=axes["d"]).legend(["Data", "Model"], ncols=2)

titles = (
    "1. The spectra's arcs at 20 °C",
    "2. Their relaxation times, at half charge",
    "3. The circuit that the peaks give",
    "4. Its voltage on a drive cycle that it has not seen",
)
for ax, title in zip(axes.values(), titles, strict=True):
    ax.set_title(title, loc="left", fontsize=11, weight="bold")

figure.savefig(full_colour := io.BytesIO(), dpi=160)
folder.mkdir(parents=True, exist_ok=True)
Image.open(full_colour).convert("RGB").quantize(256).save(folder / "demo.png", optimize=True)
print(f"Wrote {folder / 'demo.png'}")
