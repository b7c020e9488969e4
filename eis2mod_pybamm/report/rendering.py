"""Figures as embedded pictures, without pyplot and whatever the user's matplotlib settings are."""

import base64
import io
from contextlib import AbstractContextManager

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from eis2mod_pybamm.report.blocks import Picture

_WIDTH_IN = 7.2  # the text of an A4 or a Letter page
_DPI = 220
_SETTINGS = {
    "font.size": 7.5,
    "axes.titlesize": 8.0,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.handlelength": 1.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


def report_style() -> AbstractContextManager[None]:
    """The report's settings, for as long as the context lasts."""
    return matplotlib.style.context(["default", _SETTINGS])


def new_figure(height_in: float) -> Figure:
    return Figure((_WIDTH_IN, height_in), _DPI)


def as_picture(figure: Figure, title: str, caption: str) -> Picture:
    return Picture(title, caption, base64.b64encode(as_png(figure)).decode("ascii"))


def as_png(figure: Figure) -> bytes:
    """A PNG of 256 colours. Unlike a vector drawing, it does not grow with the data."""
    for ax in figure.axes:
        ax.minorticks_off()  # too small to read on a page, and slow to draw
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]
    image = Image.fromarray(pixels).quantize(256, Image.Quantize.FASTOCTREE)
    # Quantising averages the paper's white with its neighbours, which would print as a grey box.
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 248] = 255
    image.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
