"""A drawing of the circuit. The wire runs along y = 0, and each element takes one slot of x."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.blocks import Symbol
from eis2mod_pybamm.report.chart_drawing import public_plot
from eis2mod_pybamm.report.elements import symbols_of
from eis2mod_pybamm.report.subjects import Subject, model_of

_SLOT = 2.0
_RAIL = 0.42  # from the wire to each half of an RC pair
_FORK = 0.72  # from an RC pair's centre to where it meets the wire
_HALF_RESISTOR = 0.4
_PLATE_GAP = 0.07
_RADIUS = 0.34
_MIN_SLOTS = 7  # fewer would be drawn too large
_CHARACTER_WIDTH = 0.62  # in font sizes
_LONGEST_WORD = len("Hysteresis")


@public_plot
def circuit(subject: Subject, *, ax: Axes | None = None) -> Axes:
    """Draw the circuit: the OCV, any lags and hysteresis, R0 and the RC branches.

    An arrow marks a branch with Butler-Volmer kinetics.
    """
    symbols, ax = symbols_of(model_of(subject)), style.axes_for(ax)
    count = len(symbols)
    slots = max(count, _MIN_SLOTS)
    slot_points = 72 * ax.bbox.width / ax.figure.dpi / slots
    font_size = min(9.0, slot_points / (_CHARACTER_WIDTH * _LONGEST_WORD))

    for n, symbol in enumerate(symbols):
        _symbol(ax, n * _SLOT, symbol)
        title = symbol.title.replace(" lag", "\nlag").replace("Charge ", "Charge\n")
        for text in filter(str.strip, (title, f"\n{symbol.detail}")):
            ax.text(n * _SLOT, -1.0, text, ha="center", va="top", size=font_size)
    for x, sign in ((-_SLOT / 2, "−"), ((count - 0.5) * _SLOT, "+")):
        ax.add_patch(Circle((x, 0.0), 0.07, fc="white", ec=style.INK, zorder=3))
        ax.text(x, 0.15, sign, ha="center", va="bottom", size=font_size)

    middle, reach = (count - 1) * _SLOT / 2, slots * _SLOT / 2 + 0.25
    ax.set(xlim=(middle - reach, middle + reach), ylim=(-1.8, 1.0), aspect="equal")
    ax.set_axis_off()
    return ax


def _wire(ax: Axes, x: ArrayLike, y: ArrayLike, width: float = 1.0) -> None:
    ax.plot(x, y, color=style.INK, lw=width, solid_capstyle="butt", zorder=1)


def _resistor(ax: Axes, x: float, y: float, colour: str) -> None:
    corner = x - _HALF_RESISTOR, y - 0.15
    ax.add_patch(Rectangle(corner, 2 * _HALF_RESISTOR, 0.3, fc=colour, ec=style.INK, zorder=2))


def _symbol(ax: Axes, x: float, symbol: Symbol) -> None:
    if symbol.kind == "source":
        ax.add_patch(Circle((x, 0.0), _RADIUS, fill=False, ec=symbol.colour, lw=1.4))
    else:
        _resistor(ax, x, _RAIL if symbol.kind == "pair" else 0.0, symbol.colour)
    if symbol.kind != "pair":
        _wire(ax, [x - _SLOT / 2, x + _SLOT / 2], [0, 0])
        return
    _wire(ax, [x - _FORK, x + _FORK], [_RAIL, _RAIL])
    for side in (-1, 1):
        _wire(ax, x + side * np.array([_FORK, _SLOT / 2]), [0, 0])
        _wire(ax, x + side * np.array([_FORK, _FORK, _PLATE_GAP]), [_RAIL, -_RAIL, -_RAIL])
        _wire(ax, [x + side * _PLATE_GAP] * 2, [-_RAIL - 0.26, -_RAIL + 0.26], width=1.8)
    if symbol.is_kinetic:
        place = Affine2D().rotate_deg(42).translate(x, _RAIL) + ax.transData
        ax.arrow(-0.5, 0, 0.9, 0, head_width=0.11, color=style.INK, transform=place, zorder=3)
