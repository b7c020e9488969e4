"""The bundled demo cell, whose data are simulated."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from eis2mod_pybamm.identify.build import build
from eis2mod_pybamm.model.cell import CellModel

if TYPE_CHECKING:
    from eis2mod_pybamm.simulation.validation import Score


def demo_campaign() -> Path:
    """The path of the simulated demo cell's `campaign.toml`; `profiles/` beside it has its logs."""
    return Path(__file__).resolve().parents[1] / "demo_cell" / "campaign.toml"


@cache
def demo_model() -> CellModel:
    """The model of the simulated demo cell, built on first use."""
    return build(demo_campaign())


def demo_scores(model: CellModel) -> list["Score"]:
    """The model against the demo's logs, less those that repeat the build's slow cycle."""
    from eis2mod_pybamm.simulation.validation import validate  # loads numba

    logs = sorted((demo_campaign().parent / "profiles").glob("*_*.csv"))
    return [
        replace(validate(model, log), source=log.name) for log in logs if "0.1C" not in log.name
    ]
