"""Sections as one HTML file that works offline and prints well."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from eis2mod_pybamm._files import PathLike, write_text
from eis2mod_pybamm._version import __version__
from eis2mod_pybamm.report.blocks import Section


def write_page(path: PathLike, kind: str, name: str, sections: Sequence[Section]) -> Path:
    templates = Environment(
        loader=PackageLoader("eis2mod_pybamm.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        kind=kind, name=name, version=__version__, sections=sections
    )
    # A file name that is not valid UTF-8 arrives with lone surrogates.
    return write_text(path, page.encode("utf-8", "replace").decode("utf-8"))
