"""What a report is made of. All strings are plain text: the template escapes them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.report.charts import Charts


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Facts:
    """Names with their values."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class TextTable:
    """Columns hold numbers, but for `text_columns`. `flagged_rows` stand out."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Collection[int] = (0,)
    flagged_rows: Collection[int] = ()


@dataclass(frozen=True)
class Headline:
    """The verdict in a sentence."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    detail: str
    is_flagged: bool = False


@dataclass(frozen=True)
class Tiles:
    """The few figures that a reader looks for first."""

    items: Sequence[Tile]


@dataclass(frozen=True)
class Symbol:
    kind: Literal["source", "resistor", "pair"]
    title: str
    colour: str
    detail: str = ""
    is_kinetic: bool = False


@dataclass(frozen=True)
class CircuitDiagram:
    caption: str
    symbols: Sequence[Symbol]


@dataclass(frozen=True)
class Row:
    """The first figures of a page: side by side where there is room, over how to use them."""

    figures: Sequence[Charts]


@dataclass(frozen=True, eq=False)
class Lookup:
    """Tables over SoC and temperature, read where the reader says. A row has a value, or R and tau.

    `measured` has each measured temperature, with the least and greatest SoC that count as inside.
    """

    soc: Floats
    temperature_c: Floats
    rows: Sequence[tuple[str, Sequence[Floats]]]
    first_c: float
    measured: Sequence[tuple[float, float, float]]
    margin_k: float


@dataclass(frozen=True)
class Link:
    """A figure by its title, with the name or label of a view and the value of a part.

    `chart` is the title of the chart to bring into sight, if that is not the first.
    """

    figure: str
    view: str = ""
    part: float | None = None
    chart: str = ""


@dataclass(frozen=True)
class Finding:
    """A note with the cases that it covers, and links to what shows it and each of them."""

    note: Note
    cases: Sequence[str] = ()
    link: Link | None = None
    case_links: Sequence[Link] = ()


@dataclass(frozen=True)
class Findings:
    items: Sequence[Finding]


Block = (
    Heading
    | Paragraph
    | Facts
    | TextTable
    | Headline
    | Tiles
    | CircuitDiagram
    | Charts
    | Row
    | Findings
    | Lookup
)


@dataclass(frozen=True)
class Section:
    """With a `hint` of what it holds, a section is folded until the reader opens it."""

    anchor: str
    title: str
    blocks: Sequence[Block]
    hint: str = ""
