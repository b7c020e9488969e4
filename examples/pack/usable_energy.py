"""How much usable energy do a 10 K gradient and a 3 % capacity spread cost a 96s4p pack?

    python usable_energy.py OUT [--model cell.json]

Each pack is discharged at 1C from full until its first cell reaches a limit. Without --model the
cell is the bundled one, which is simulated.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import eis2mod_pybamm as e2m

SERIES, PARALLEL = 96, 4
GRADIENT_K, SPREAD = 10.0, 0.03
# Mean temperatures, with colours that colour-blind readers can tell apart.
COLOURS = {0.0: "#0072B2", 25.0: "#E69F00"}
CASES = {
    "10 K across each group": {"temperature_gradient_k": GRADIENT_K, "thermal_axis": "parallel"},
    "10 K along the string": {"temperature_gradient_k": GRADIENT_K},
    "3 % capacity spread": {"capacity_spread": SPREAD},
    "3 % spread and\n10 K along the string": {
        "capacity_spread": SPREAD,
        "temperature_gradient_k": GRADIENT_K,
    },
}


def energy_lost(model: e2m.CellModel, samples: int) -> pd.DataFrame:
    """Percentiles of the energy, and their loss against a uniform pack at the same temperature."""
    time_s = np.arange(0.0, 4000.0, 2.0)
    current_a = PARALLEL * model.capacity_ah
    sweep = {"temperature_c": list(COLOURS)}
    uniform = e2m.Pack(model, SERIES, PARALLEL).study(time_s, current_a, sweep=sweep)
    best_wh = uniform.cases.set_index("temperature_c")["energy_wh"]
    tables = []
    for name, changes in CASES.items():
        pack = e2m.Pack(model, SERIES, PARALLEL, **changes)
        draws = samples if pack.capacity_spread else 1
        study = pack.study(time_s, current_a, samples=draws, sweep=sweep, progress=True)
        table = study.percentiles()[["temperature_c", "percentile", "energy_wh"]]
        lost = 100 * (1 - table["energy_wh"] / table["temperature_c"].map(best_wh))
        tables.append(table.assign(case=name, lost_percent=lost))
    return pd.concat(tables)


def draw(table: pd.DataFrame, title: str) -> Figure:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax = figure.subplots()
    for shift, (celsius, colour) in zip((-0.19, 0.19), COLOURS.items(), strict=True):
        lost = table.loc[table["temperature_c"] == celsius, "lost_percent"]
        most, median, least = lost.to_numpy().reshape(-1, 3).T
        reach, label = np.abs([median - least, most - median]), f"Mean of {celsius:g} °C"
        rows = np.arange(len(CASES)) + shift
        bars = ax.barh(rows, median, 0.36, xerr=reach, color=colour, label=label)
        ax.bar_label(bars, fmt="%.1f", padding=4)
    ax.set_yticks(range(len(CASES)), list(CASES))
    ax.invert_yaxis()
    ax.margins(x=0.1)
    ax.set_xlabel("Usable energy lost (%): median, and 5th to 95th percentile")
    ax.set_title(title, parse_math=False)
    ax.legend(frameon=False, loc="upper right")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the figure and its table go")
    parser.add_argument("--model", help="a model file (default: the simulated demo cell)")
    parser.add_argument("--samples", type=int, default=40, help="random packs for each spread")
    arguments = parser.parse_args()
    model = e2m.load(arguments.model) if arguments.model else e2m.demo_model()

    table = energy_lost(model, arguments.samples)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    title = f"{SERIES}s{PARALLEL}p at 1C: {model.name}"
    draw(table, title).savefig(arguments.folder / "usable_energy.png", dpi=130)
    table["case"] = table["case"].str.replace("\n", " ")
    table.to_csv(arguments.folder / "usable_energy.csv", index=False)
    for row in table[table["percentile"] == 50].itertuples():
        print(f"{row.case:<38} at {row.temperature_c:2.0f} C costs {row.lost_percent:4.1f} %")


if __name__ == "__main__":
    main()
