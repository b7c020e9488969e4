"""The self-test of the model's step, with vectors from Python's unthinned model."""

from eis2mod_pybamm.export.embedded.text import filled
from eis2mod_pybamm.model.cell import CellModel


def model_check(model: CellModel) -> str:
    return filled("model_selftest.c", ocv_v=float(model.lookup(model.ocv_v, 0.5, 25.0)))
