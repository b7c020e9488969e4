"""The look that all plots share. Every palette here stays legible with colour blindness."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure

from eis2mod_pybamm._files import atomic_path

# Okabe and Ito's palette.
BLUE, SKY, GREEN, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#e69f00"
VERMILION, PURPLE, YELLOW = "#d55e00", "#cc79a7", "#f0e442"
INK, GREY = "#1a1a1a", "#8c8c8c"

PROCESS_COLOURS = {
    "ohmic": "#555555",
    "contact": SKY,
    "sei": GREEN,
    "charge_transfer": VERMILION,
    "diffusion": BLUE,
    "unresolved": BLUE,
    "surface": ORANGE,
    "knee": YELLOW,
    "hysteresis": PURPLE,
}
TIME_SCALE_COLOURS = {"fast": SKY, "medium": BLUE, "slow": "#003557"}
MARKERS = "os^Dv<>"  # as in drawing.js
MAP_COLOURS = colormaps["viridis"]

# Both maps end before their yellow, which is lost on white paper.
_SOC_MAP = ListedColormap(colormaps["viridis"](np.linspace(0.0, 0.88, 256)))
_WARMEST = 0.82


def axes_for(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.grid(True, color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def page_figure(height_in: float) -> Figure:
    return Figure(figsize=(8, height_in), layout="constrained")


def save_figure(figure: Figure, path: Path) -> Path:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)
    return path


def soc_colour(soc: float) -> str:
    return to_hex(_SOC_MAP(float(soc)))


def soc_scale() -> ScalarMappable:
    return ScalarMappable(Normalize(0.0, 1.0), _SOC_MAP)


def temperature_colours(temperatures_c: Sequence[float]) -> dict[float, str]:
    """From dark blue to orange by rank, so that close temperatures still differ."""
    ordered = sorted(set(temperatures_c))
    shades = colormaps["plasma"](np.linspace(0.0, _WARMEST, len(ordered)))
    return {each: to_hex(shade) for each, shade in zip(ordered, shades, strict=True)}
