"""The comment at the head of each file."""

from eis2mod_pybamm.export.embedded.accuracy import C_RATES, DURATIONS_S, SOC_MOVED
from eis2mod_pybamm.export.embedded.text import comment
from eis2mod_pybamm.export.embedded.thinning import Thinned
from eis2mod_pybamm.export.fmu.identity import TOOL, plain_text
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.loads import measured_currents


def preface(model: CellModel, thin: Thinned) -> str:
    reduction = [n.message for n in model.provenance.notes if n.message.startswith("Reduced to")]
    return comment(
        f'The cell "{plain_text(model.name)}": {model.capacity_ah:.4g} Ah, '
        f"{model.voltage_min_v:g} to {model.voltage_max_v:g} V, {len(model.branches)} RC "
        f"branch(es). Its method was: {model.provenance.method}. Written by {TOOL}; export it "
        "again instead of editing it.",
        *reduction[-1:],
        "Current is positive on discharge. SoC runs from 0 to 1, and temperatures are in degrees "
        "Celsius.",
        _valid_range(model),
        _thinning(model, thin),
    )


def _valid_range(model: CellModel) -> str:
    covered = "; ".join(
        f"SoC {each.soc_min:.2f} to {each.soc_max:.2f} at {each.temperature_c:.3g} C"
        + (f" ({currents})" if (currents := measured_currents(model, each)) else "")
        for each in model.measured
    )
    return (
        f"The tables cover SoC {model.soc[0]:g} to {model.soc[-1]:g} and "
        f"{model.temperature_c[0]:g} to {model.temperature_c[-1]:g} C. "
        + (f"Trust them most where the cell was measured: {covered}." if covered else "")
    )


def _thinning(model: CellModel, thin: Thinned) -> str:
    if not (thin.rows or thin.mixed):
        return "The tables are whole: each number is only rounded to a float."
    return (
        f"Thinning the tables moved the voltage by at most {1e3 * thin.error_v:.2g} mV, of "
        f"{1e3 * thin.tolerance_v:g} mV allowed. That was tried from rest at every point of the "
        f"tables, with loads from {-C_RATES[0]:g}C charge to {C_RATES[-1]:g}C discharge that last "
        f"from {DURATIONS_S[0]:g} s until they have moved {100 * SOC_MOVED:g} % of the capacity. "
        f"Where a load loses more than the {model.voltage_max_v - model.voltage_min_v:g} V between "
        "the limits, the error grows in proportion."
    )
