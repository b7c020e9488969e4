"""How two unlike cells in parallel share their current: simulated, beside a measurement.

    python parallel_pair.py [DATA] [-o parallel_pair.png]

DATA is the folder with `params_cell*.csv` and `expt_c_over_*.csv`; left out, it is `parallel_pair`
in the folder that EIS2MOD_DATA names. The measurements are Andrew Weng's, from the repository
wengandrew/current-imbalance (MIT licence).

Each model is its cell's OCV and DC resistance over SoC, as that author tabulated them. The pack is
given the total current, and starts at the measured rest voltage. Nothing is fitted to the split.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import eis2mod_pybamm as e2m

CAPACITY_AH = {"151805": 1.83, "152098": 1.93}  # the cells of current_1 and current_2
RATES = {"C/10": "expt_c_over_10.csv", "C/4": "expt_c_over_4.csv"}
COLOURS = "#0072B2", "#D55E00"
REST_A = 0.02  # the total current's noise stays under this


def cell_model(folder: Path, name: str) -> e2m.CellModel:
    table = pd.read_csv(folder / f"params_cell{name}.csv")
    ocv_v, ohm = (np.tile(table[[column]].to_numpy(), 2) for column in ("ocv", "dcr"))
    # A model needs a branch. This one settles at once, so that it and R0 act as one resistor.
    branch = e2m.Branch("instant", "diffusion", ohm / 2, np.full_like(ohm, 1e-3))
    return e2m.CellModel(
        name=f"Cell {name}",
        capacity_ah=CAPACITY_AH[name],
        voltage_min_v=3.0,
        voltage_max_v=4.2,
        soc=table["soc"].to_numpy() / 100,
        temperature_c=np.array([0.0, 50.0]),
        ocv_v=ocv_v,
        r0_ohm=ohm / 2,
        branches=(branch,),
    )


def compare(folder: Path, rate: str) -> pd.DataFrame:
    """Both currents, measured and simulated, from the first charge to the end of the discharge."""
    log = pd.read_csv(folder / RATES[rate])
    measured = -log[["current_1", "current_2"]].to_numpy()  # the file's are positive on charge
    total = measured.sum(axis=1)
    rest, last = np.argmax(total < -REST_A) - 1, np.flatnonzero(total > REST_A)[-1]
    rows = slice(rest, last + 1)

    models = [cell_model(folder, name) for name in CAPACITY_AH]
    soc0 = [model.soc_at_voltage(log["voltage_v"][rest]) for model in models]
    pack = e2m.Pack([models], series=1, parallel=2)
    run = pack.simulate(log["test_time_s"][rows], total[rows], soc0=soc0)
    columns = ["time_s", "measured_1", "measured_2", "simulated_1", "simulated_2"]
    values = np.column_stack([run.cell_time_s, measured[rows], run.cell("current_a")[:, 0]])
    return pd.DataFrame(values, columns=columns)


def misses_ma(table: pd.DataFrame) -> tuple[float, float]:
    """The RMS error of the first cell's current: the simulation's, and that of an even split."""
    even = (table["measured_1"] + table["measured_2"]) / 2
    errors = (each - table["measured_1"] for each in (table["simulated_1"], even))
    return tuple(1000 * float(np.sqrt(np.mean(each**2))) for each in errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", metavar="DATA", help="the measurements")
    parser.add_argument("-o", "--output", type=Path, default="parallel_pair.png", help="the plot")
    arguments = parser.parse_args()
    folder = arguments.folder or Path(os.environ.get("EIS2MOD_DATA", "."), "parallel_pair")
    if not (folder / RATES["C/4"]).is_file():
        parser.error(
            f"{folder} has no {RATES['C/4']}. Give the data's folder, or set EIS2MOD_DATA."
        )

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    for ax, rate in zip(figure.subplots(2), RATES, strict=True):
        table = compare(folder, rate)
        hours = (table["time_s"] - table["time_s"][0]) / 3600
        for n, (name, colour) in enumerate(zip(CAPACITY_AH, COLOURS, strict=True), 1):
            ax.plot(hours, table[f"measured_{n}"], c=colour, alpha=0.35, label=f"{name}, measured")
            ax.plot(hours, table[f"simulated_{n}"], "--", c=colour, label=f"{name}, simulated")
        ours, even = misses_ma(table)
        title = f"{rate}: {ours:.1f} mA RMS off, where an even split is {even:.1f} mA off"
        ax.set(title=title, xlabel="Time (h)", ylabel="Discharge current (A)")
        print(title)
    ax.legend(frameon=False, loc="lower right")
    figure.supxlabel("Measurements: Andrew Weng, wengandrew/current-imbalance", size="small")
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output, dpi=130)


if __name__ == "__main__":
    main()
