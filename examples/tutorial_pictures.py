"""The tutorial's pictures, from the simulated demo cell's raw files. It needs FMPy.

python tutorial_pictures.py FOLDER
"""

import argparse
import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

DEMO = e2m.demo_campaign().parent
TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
DRIVE, DISCHARGE = "driving_5C_soc050.csv", "discharge_20C_0.5C.csv"


def panels(layout: str, height: float, *titles: str, **options: object) -> dict[str, Axes]:
    axes = Figure(figsize=(9, height), layout="constrained").subplot_mosaic(layout, **options)
    for ax, title in zip(axes.values(), titles, strict=True):
        ax.set_title(title, loc="left", fontsize=11, weight="bold")
    return axes


def raw_files(campaign: e2m.Campaign) -> Figure:
    axes = panels("abc", 2.8, "Spectra at half charge", "A slow cycle", "A log")
    for each in sorted(campaign.spectra, key=lambda each: each.temperature_c):
        if each.soc == 0.5 and each.temperature_c > 0:
            milliohm = 1e3 * each.impedance_ohm
            axes["a"].plot(milliohm.real, -milliohm.imag, ".", label=f"{each.temperature_c:g} °C")
    axes["a"].set(xlabel="Real part (mΩ)", ylabel="−Imaginary part (mΩ)")
    axes["a"].set_aspect("equal", "datalim")
    axes["a"].legend(ncols=3, columnspacing=0.3, handletextpad=0, fontsize=9, frameon=False)
    for key, name, unit, seconds in (
        ("b", "ocv/20C.csv", "h", 3600),
        ("c", f"logs/{DRIVE}", "min", 60),
    ):
        log = e2m.read_log(f"lab/{name}")
        axes[key].plot(log["time_s"] / seconds, log["voltage_v"], "k", lw=1)
        axes[key].set(xlabel=f"Time ({unit})", ylabel="Voltage (V)")
    return axes["a"].figure


def one_spectrum() -> Figure:
    result = e2m.drt(e2m.read_spectra("lab/eis/20C_soc050.csv")[0])
    axes = panels("ab", 3.2, "The spectrum: arcs overlap", "Its DRT: a peak for each process")
    e2m.plots.nyquist(result, ax=axes["a"])
    e2m.plots.drt(result, legend=False, ax=axes["b"])
    for text, place in {
        "Contacts and\nsurface film": (2e-4, 10),
        "Electrode\nreaction": (0.25, 42),
        "Diffusion": (100, 22),
    }.items():
        axes["b"].annotate(text, place, ha="center")
    return axes["a"].figure


def legend_beside(ax: Axes) -> None:
    ax.get_legend().set_loc("upper left")
    ax.get_legend().set_bbox_to_anchor((1, 1))


def places(analysis: e2m.Analysis) -> Figure:
    ax = panels("a", 2.8, "What was measured")["a"]
    legend_beside(e2m.plots.measured_range(analysis, ax=ax))
    return ax.figure


def built_model(analysis: e2m.Analysis) -> Figure:
    titles = "The circuit", "The arcs at 20 °C", "The electrode reaction's resistance"
    axes = panels("aa;bc", 5.2, *titles, height_ratios=[1, 1.9])
    e2m.plots.circuit(analysis, ax=axes["a"])
    e2m.plots.nyquist(analysis, temperature_c=20, arcs_only=True, ax=axes["b"])
    legend_beside(e2m.plots.resistance(analysis, "charge_transfer", ax=axes["c"]))
    return axes["a"].figure


def validation(score: e2m.Score) -> Figure:
    axes = panels("a;b", 4.6, "The voltage", "The model less the log", height_ratios=[1.5, 1])
    e2m.plots.voltage(score, ax=axes["a"]).set_xlabel("")
    e2m.plots.voltage_error(score, ax=axes["b"])
    return axes["a"].figure


def faults(model: e2m.CellModel, scores: dict[str, e2m.Score]) -> Figure:
    larger = model.replace(capacity_ah=1.1 * model.capacity_ah)
    cases = {
        "First SoC 0.55, not 0.5": (DRIVE, model, {"soc0": 0.55}),
        "Taken as 20 °C, not 5 °C": (DRIVE, model, {"temperature_c": 20}),
        "Capacity 10 % too large": (DISCHARGE, larger, {"soc0": 1}),
    }
    axes = panels("abc", 2.8, *cases)
    for ax, (name, cell, given) in zip(axes.values(), cases.values(), strict=True):
        wrong = e2m.validate(cell, f"lab/logs/{name}", **given)
        for label, score, colour in (("Right", scores[name], "0.6"), ("Wrong", wrong, "#D55E00")):
            minutes, error_mv = score.frame["time_s"] / 60, 1e3 * score.frame["error_v"]
            ax.plot(minutes, error_mv, color=colour, lw=1, label=label)
        ax.set(xlabel="Time (min)", ylabel="Error (mV)")
    axes["c"].legend(frameon=False)
    return axes["a"].figure


def drawn_by(script: str) -> Figure:
    """What one of the tutorial's own scripts draws."""
    figure = plt.figure(figsize=(9, 3), layout="constrained")
    exec(script.replace("plt.show()", ""), {})
    return figure


def pictures() -> dict[str, Figure]:
    """Follows the tutorial, in the current folder."""
    for name in ("eis", "ocv", "heat"):
        shutil.copytree(DEMO / name, f"lab/{name}")
    Path("lab/logs").mkdir()
    logs = [*DEMO.glob("profiles/driving_*"), DEMO / "profiles" / DISCHARGE]
    logs = [Path(shutil.copy(log, "lab/logs")) for log in logs]
    main(["init", "lab", "--keep-back", "logs"])
    campaign = e2m.read_campaign("lab")
    analysis = e2m.analyse(campaign)
    scores = {log.name: e2m.validate(analysis.model, log) for log in logs}
    e2m.to_fmu(analysis.model.save("cell.json"), "cell.fmu")
    text = TUTORIAL.read_text(encoding="utf-8")
    in_pybamm, as_fmu = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    return {
        "files": raw_files(campaign),
        "drt": one_spectrum(),
        "campaign": places(analysis),
        "model": built_model(analysis),
        "validation": validation(scores[DRIVE]),
        "faults": faults(analysis.model, scores),
        "pybamm": drawn_by(in_pybamm),
        "fmu": drawn_by(as_fmu),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write tutorial_*.png")
    folder = parser.parse_args().folder
    plt.switch_backend("agg")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        figures = pictures()
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(full_colour := io.BytesIO(), dpi=120)
        small = Image.open(full_colour).convert("RGB").quantize(256)
        small.save(file := folder / f"tutorial_{name}.png", optimize=True)
        print(f"Wrote {file}")
