"""The model's own part of the C: its state, its tables and its step."""

from eis2mod_pybamm.export.embedded.selftest import model_check
from eis2mod_pybamm.export.embedded.step import field_names, ocv_body, step_body, tables_read
from eis2mod_pybamm.export.embedded.tables import Tables
from eis2mod_pybamm.export.embedded.text import Part, comment, filled, literal
from eis2mod_pybamm.export.embedded.thinning import Thinned
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import TEMPERATURE_MAX_C, TEMPERATURE_MIN_C
from eis2mod_pybamm.model.states import Variable


def model_part(model: CellModel, thin: Thinned) -> Part:
    cell = model.description
    fields = field_names(cell)
    header = filled(
        "model.h",
        capacity_ah=model.capacity_ah,
        voltage_min_v=model.voltage_min_v,
        voltage_max_v=model.voltage_max_v,
        soc_min=model.soc[0],
        soc_max=model.soc[-1],
        table_min_c=model.temperature_c[0],
        table_max_c=model.temperature_c[-1],
        tolerance_v=thin.tolerance_v,
        temperature_min_c=TEMPERATURE_MIN_C,
        temperature_max_c=TEMPERATURE_MAX_C,
        fields="\n".join(f"    float {name}; {comment(_meaning(x))}" for x, name in fields.items()),
    )
    tables = Tables(model, tables_read(cell), thin)
    source = filled(
        "model.c",
        tables=tables.source,
        ocv=ocv_body(tables.readings),
        step=step_body(cell, tables.readings),
        mendings="\n".join(
            f"    count += cell_mend(&now->{name}, &carry->{name}, {literal(_largest(model, x))});"
            for x, name in fields.items()
            if x is not d.SOC
        ),
    )
    return Part(header, source, model_check(model, tables.checksum), "cell_check_model")


def _meaning(state: Variable) -> str:
    if state is d.SOC:
        return "State of charge: 0 is empty and 1 is full"
    if state.start:
        return f"{state.title}: {state.start.meaning}"
    return state.title if "[" in state.title else f"{state.title} [{state.unit}]"


def _largest(model: CellModel, state: Variable) -> float:
    """A size that no sound state has. It is wide, as the C must follow Python past the limits."""
    if state.start:
        return 1.001 * max(-state.start.low, state.start.high)
    return {"V": 10.0 * model.voltage_max_v, "1": 100.0}.get(state.unit, 1e30)
