"""Pictures as plain values. chart_drawing.py draws them with matplotlib, and page.js with Bokeh.

All strings are text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

Kind = Literal[
    "line",  # a NaN breaks any line
    "dotted",
    "dashed",
    "whisker",  # a line with a cap at each point, as in a horizontal error bar
    "open",
    "filled",
    "dot",
    "cross",
    "ring",
    "band",  # between `base` and `y`, or without a base inside the outline of its points
    "steps",  # a band whose points are as wide as they are apart
    "level",  # a line across the plot at each y: dashed if it has a key, and else solid
    "upright",  # the same at each x
    "unseen",  # it can only be read
]
NO_POINTS = (), ()


@dataclass(frozen=True)
class Axis:
    """The frame always takes in the values of `includes`."""

    name: str
    unit: str = ""
    scale: Literal["linear", "log", "root", "count"] = "linear"
    includes: Sequence[float] = ()
    note: str = ""  # stands in the title where there is no unit, but not after a value
    categories: Sequence[str] = ()  # of a y axis: the names of 0, 1, 2 and so on, from the top

    @property
    def title(self) -> str:
        return f"{self.name} ({aside})" if (aside := self.unit or self.note) else self.name


SOC_AXIS = Axis("SoC", includes=(0.0, 1.0), note="0 to 1")
TAU_AXIS = Axis("τ", "s", "log")


@dataclass(frozen=True, eq=False)
class Series:
    kind: Kind
    colour: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    base: ArrayLike | None = None
    shape: int = 0  # of a marker: a position in style.MARKERS
    key: str = ""  # in the legend
    label: str = ""  # heads the readout; a series without one cannot be read
    tag: str = ""  # matplotlib has no readout, and writes this beside the last point
    readings: Mapping[Axis, ArrayLike] = field(default_factory=dict)  # read beside x and y
    part: float | None = None  # the value of the `Part` that it belongs to
    framed: tuple[ArrayLike, ArrayLike] | None = None  # the x and y that set the axes, if not all
    is_outlier: bool = False  # then it sets the axes only when no other series does


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values[i, j]` lies at the i-th x and the j-th y. The colours take in `axis.includes` too.

    `x` and `y` are the first and the last of evenly spaced centres. Left out, they count from 0.
    """

    values: ArrayLike
    axis: Axis
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Only the page shows the `title`. The `remark` stands over the plot in both."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    has_equal_axes: bool = False
    _: KW_ONLY
    remark: str = ""
    heat_map: HeatMap | None = None  # under the series


@dataclass(frozen=True)
class Part:
    """A choice of the second picker, such as one SoC of a temperature's spectra."""

    value: float
    label: str
    remark: str = ""
    prints_alone: bool = False  # as well as among the others, where it may leave the frame


@dataclass(frozen=True, eq=False)
class View:
    """A choice of the first picker, such as a temperature or a log."""

    charts: Sequence[Chart]
    label: str = ""
    remark: str = ""
    parts: Sequence[Part] = ()
    name: str = ""  # for a link, where the label will not do


@dataclass(frozen=True, eq=False)
class Charts:
    """A figure, which shows one view at a time. Pickers of the same name move together.

    The charts of a stack share their x axis.
    """

    title: str
    caption: str
    views: Sequence[View]
    _: KW_ONLY
    picker: str = ""
    part_picker: str = ""
    first_view: int = 0
    layout: Literal["grid", "small", "stack"] = "grid"
    prints_every_view: bool = True
