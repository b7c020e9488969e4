"""The range and the fast charge of a car's pack in winter: docs/vehicle.md, and its pictures.

python vehicle_pack.py FOLDER [--trace SPEED.csv] [--every-cell]

It runs the page's own code, so change the pack and the car there. The cell is simulated, and the
other values are assumed.
"""

import argparse
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import eis2mod_pybamm as e2m

PAGE = Path(__file__).resolve().parents[1] / "docs" / "vehicle.md"
WARM, COLD, DARK = "#D55E00", "#56B4E9", "#0072B2"


def run_page(trace: Path | None, every_cell: bool) -> dict[str, Any]:
    """The names that the page's code leaves behind."""
    blocks = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.M | re.S)
    make_pack, make_trace, drive, charge = blocks
    names: dict[str, Any] = {"trace": trace}
    exec(make_pack, names)
    if every_cell:
        names.update(pack=whole_pack(names["pack"], names["share"]), share=1)
    if trace is None:
        exec(make_trace, names)
    exec(drive, names)
    exec(charge, names)
    return names


def whole_pack(part: e2m.Pack, share: float) -> e2m.Pack:
    return replace(
        part,
        parallel=round(part.parallel / share),
        plate_heat_capacity_j_per_k=part.plate_heat_capacity_j_per_k / share,
        capacity_spread=0.01,
        resistance_spread=0.03,
    )


def panels(x_label: str, *titles: str) -> list[Axes]:
    axes = Figure(figsize=(9, 3.2), layout="constrained").subplots(1, len(titles), sharex=True)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize=11, weight="bold")
        ax.set_xlabel(x_label)
        ax.spines[["top", "right"]].set_visible(False)
    return list(axes)


def range_picture(drives: dict[str, pd.DataFrame]) -> Figure:
    soc, heat = panels("Distance (km)", "State of charge (%)", "Cell temperature (°C)")
    for (name, frame), colour in zip(drives.items(), (WARM, COLD, DARK), strict=True):
        km = frame["distance_km"]
        soc.plot(km, 100 * frame["soc"], colour, label=f"{name}: {km.iloc[-1]:.0f} km")
        heat.plot(km, frame["temperature_c"], colour)
    soc.set_ylim(0, 100)
    soc.figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return soc.figure


def charge_picture(charges: dict[str, e2m.PackRun], share: float) -> Figure:
    titles = "Charging power (kW)", "State of charge (%)", "Cell temperature (°C)"
    power, soc, heat = panels("Time (min)", *titles)
    for (name, run), colour in zip(charges.items(), (DARK, WARM), strict=True):
        frame, minutes = run.frame, run.frame["time_s"] / 60
        power.plot(minutes, -frame["power_w"] / share / 1000, colour, label=name)
        soc.plot(minutes, 100 * frame["soc"], colour)
        heat.plot(minutes, frame["temperature_c"], colour)
    power.legend(frameon=False)
    return power.figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write vehicle_*.png")
    parser.add_argument("--trace", type=Path, help="a table with time_s and speed_km_h to drive")
    parser.add_argument("--every-cell", action="store_true", help="simulate all, with spreads")
    arguments = parser.parse_args()
    try:
        page = run_page(arguments.trace, arguments.every_cell)
    except e2m.Eis2modError as error:
        parser.error(str(error))
    figures = {
        "range": range_picture(page["drives"]),
        "charge": charge_picture(page["charges"], page["share"]),
    }
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(full_colour := io.BytesIO(), dpi=120)
        small = Image.open(full_colour).convert("RGB").quantize(256)
        small.save(file := arguments.folder / f"vehicle_{name}.png", optimize=True)
        print(f"Wrote {file}")
