"""The bundled demo cell, whose data are simulated."""

from functools import cache
from pathlib import Path

from eis2mod_pybamm.model.cell import CellModel, load


def demo_campaign() -> Path:
    """The path of the simulated demo cell's `campaign.toml`; `profiles/` beside it has its logs."""
    return Path(__file__).resolve().parents[1] / "demo_cell" / "campaign.toml"


@cache
def demo_model() -> CellModel:
    """The model of the simulated demo cell, as `build(demo_campaign())` makes it."""
    return load(Path(__file__).with_name("demo_model.json"))
