"""What a report is made of. All strings are plain text: the template escapes them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from eis2mod_pybamm._errors import Note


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
class Table:
    """Columns hold numbers, but for `text_columns`. `flagged_rows` stand out."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Collection[int] = (0,)
    flagged_rows: Collection[int] = ()


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png_base64: str


@dataclass(frozen=True)
class Finding:
    """A note, with the cases that it covers."""

    note: Note
    cases: Sequence[str] = ()


@dataclass(frozen=True)
class Findings:
    items: Sequence[Finding]


Block = Heading | Paragraph | Facts | Table | Picture | Findings


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]
