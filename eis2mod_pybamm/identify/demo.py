"""The bundled demo cell, whose data are simulated.

docs/virtual-cells.md has the command that makes `demo_cell/`. Its model is stored, so that loading
it needs no fit. After a change to the data or the fit, store it anew:

    eis2mod build eis2mod_pybamm/demo_cell/campaign.toml -o eis2mod_pybamm/identify/demo_model.json
"""

from functools import cache
from pathlib import Path

from eis2mod_pybamm.model.cell import CellModel, load


def demo_campaign() -> Path:
    """Find the campaign of the bundled demo cell, whose data are simulated.

    Returns
    -------
    Path
        Its `campaign.toml`. The folder `profiles` beside it has logs to validate on.
    """
    return Path(__file__).resolve().parents[1] / "demo_cell" / "campaign.toml"


@cache
def demo_model() -> CellModel:
    """Load the model of the bundled demo cell, whose data are simulated.

    Returns
    -------
    CellModel
        As `build(demo_campaign())` makes it.
    """
    return load(Path(__file__).with_name("demo_model.json"))
