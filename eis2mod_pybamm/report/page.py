"""Sections as one HTML file that works offline and prints well."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path

from bokeh.util.paths import static_path
from jinja2 import Environment, PackageLoader, StrictUndefined

from eis2mod_pybamm._files import PathLike, write_text
from eis2mod_pybamm._version import __version__
from eis2mod_pybamm.report.blocks import Link, Row, Section
from eis2mod_pybamm.report.chart_data import ChartData
from eis2mod_pybamm.report.charts import Charts

_BOKEH_SCRIPTS = "bokeh.min.js", "bokeh-api.min.js"
_OWN_SCRIPTS = "data", "frames", "drawing", "readout", "keys", "panel", "values", "paper", "page"


def write_page(path: PathLike, kind: str, name: str, sections: Sequence[Section]) -> Path:
    templates = Environment(
        loader=PackageLoader("eis2mod_pybamm.report", "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    scripts = _scripts()
    blocks = [block for section in sections for block in section.blocks]
    blocks += [figure for row in blocks if isinstance(row, Row) for figure in row.figures]
    figures = {each.title: each for each in blocks if isinstance(each, Charts)}
    page = templates.get_template("page.html").render(
        kind=kind,
        name=name,
        version=__version__,
        sections=sections,
        data=ChartData(),
        target=partial(_target, figures),
        anchor=_anchor,
        scripts=scripts,
        policy=_security_policy(scripts),
    )
    # A file name that is not valid UTF-8 arrives with lone surrogates.
    return write_text(path, page.encode("utf-8", "replace").decode("utf-8"))


def _anchor(title: str) -> str:
    return "figure-" + re.sub(r"\W+", "-", title.lower())


def _target(figures: Mapping[str, Charts], link: Link | None) -> dict[str, object] | None:
    """A link's attributes, or None if the page lacks its figure or its view."""
    if link is None or link.figure not in figures:
        return None
    names = [view.name or view.label for view in figures[link.figure].views]
    if link.view and link.view not in names:
        return None
    view = names.index(link.view) if link.view else None
    choices: dict[str, object] = {"href": f"#{_anchor(link.figure)}", "data-view": view}
    return choices | {"data-part": link.part, "data-chart": link.chart or None}


def _scripts() -> list[str]:
    folder = files("eis2mod_pybamm.report") / "web"
    own = "\n".join((folder / f"{name}.js").read_text("utf-8") for name in _OWN_SCRIPTS)
    return [*((static_path() / "js" / name).read_text("utf-8") for name in _BOKEH_SCRIPTS), own]


def _security_policy(scripts: Sequence[str]) -> str:
    """Nothing is fetched, and only these very scripts run. Bokeh writes styles as it draws."""
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()) for each in scripts)
    allowed = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
