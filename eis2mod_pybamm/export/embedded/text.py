"""Pieces of C, and the `Part` in which a module hands them to the assembler.

All of it is written with the prefix cell_ or CELL_, which the assembler replaces by the user's.
"""

import re
import textwrap
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._errors import Eis2modError

WIDTH = 100

_KEYWORDS = re.compile(
    "and|asm|auto|bool|break|case|catch|char|class|const|continue|default|delete|do|double|else|"
    "enum|errno|extern|false|float|for|friend|goto|if|inline|int|long|new|not|operator|or|private|"
    "public|register|restrict|return|short|signed|sizeof|static|struct|switch|template|this|true|"
    "try|typedef|union|unsigned|using|virtual|void|volatile|while|[A-Z0-9_]+"
)


class Part(NamedTuple):
    """What one feature adds to each file. It may use all that the parts before it define."""

    header: str
    source: str
    selftest: str  # defines `static int <check>(void)`, which gives 0, or 1 to 99 for a failure
    check: str


def filled(template: str, **values: object) -> str:
    """A file of `templates/` with its $placeholders replaced. Floats become C's literals."""
    text = (files(__package__) / "templates" / template).read_text(encoding="ascii")
    shown = {k: literal(v) if isinstance(v, float) else v for k, v in values.items()}
    return Template(text).substitute(shown)


def literal(value: float) -> str:
    """The shortest text that gives the nearest `float`."""
    if not abs(value) <= float(np.finfo(np.float32).max):
        raise Eis2modError(f"The model holds {value:g}, which a C float cannot. Check its units.")
    is_tiny = abs(value) < float(np.finfo(np.float32).tiny)  # compilers warn of those
    return f"{np.float32(0.0 if is_tiny else value)!s}f"


def listed(items: Iterable[str]) -> str:
    """The inside of an initialiser, on indented lines."""
    return wrapped(", ".join(items), "    ", "    ")


def float_array(name: str, values: ArrayLike, remark: str) -> str:
    """A constant array. One of two dimensions holds its rows in turn, each on a line."""
    array = np.asarray(values, dtype=float)
    body = ",\n".join(listed(map(literal, row)) for row in np.atleast_2d(array))
    size = " * ".join(map(str, array.shape))
    return f"{comment(remark)}\nstatic const float {name}[{size}] = {{\n{body}\n}};"


def wrapped(text: str, first: str, later: str) -> str:
    return textwrap.fill(
        text,
        WIDTH - 4,  # leaves room for a longer prefix
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def comment(*paragraphs: str) -> str:
    """Any text as a comment, in ASCII, that can neither end it early nor upset a compiler."""
    safe = [_harmless(each) for each in paragraphs]
    if len(safe) == 1 and len(safe[0]) <= WIDTH - 10:
        return f"/* {safe[0]} */"
    return "/*\n" + "\n *\n".join(wrapped(each, " * ", " * ") for each in safe) + "\n */"


def _harmless(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text)
    shown = re.sub(r"[^ -~]|\\(?= |$)", lambda found: f"<U+{ord(found[0]):04X}>", shown)
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", shown)


def identifier(name: str) -> str:
    """A name from the model as one that is no keyword, no macro, and none of ours or of C's."""
    is_taken = name.lower().startswith(("cell_", "_")) or _KEYWORDS.fullmatch(name)
    return f"own_{name.lstrip('_')}" if is_taken else name
