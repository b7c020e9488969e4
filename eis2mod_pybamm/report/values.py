"""The section in which values are read off: at any point, and of whole discharges."""

from collections.abc import Sequence

from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import SOC_MARGIN, TEMPERATURE_MARGIN_K
from eis2mod_pybamm.model.summary import reference_temperature_c
from eis2mod_pybamm.report.blocks import Lookup, Paragraph, Section, TextTable
from eis2mod_pybamm.report.capacity import C_RATES, Discharges
from eis2mod_pybamm.report.elements import elements_of
from eis2mod_pybamm.report.subjects import is_measured_temperature
from eis2mod_pybamm.report.wording import celsius, fixed_digits

_TABLE_RATES = 0.1, 0.2, 0.5, 1.0, 2.0, 3.0
_SAME_CURRENT = 1.05  # a test's current is rounded, and seldom exactly what was set


def values(model: CellModel, discharges: Discharges) -> Section:
    text = (
        "Capacity and energy are those of a constant current from full to the lower voltage limit, "
        f"with the cell held at the temperature. 1C is {model.nominal_capacity_ah:g} A. "
    )
    if model.measured:
        text += (
            "A marked entry is extrapolated: * lies outside the measured temperatures, and † is "
            "a higher current than any long load, there or colder, that the model was made from."
        )
    else:
        text += "The model does not say what was measured, so any entry may be extrapolated."
    tables = [
        _table(model, discharges, n, caption)
        for n, caption in enumerate(("Capacity (Ah)", "Energy (Wh)"))
    ]
    hint = "The model at any temperature and SoC, and its capacity and energy"
    return Section("values", "Values", [_lookup(model), Paragraph(text), *tables], hint)


def _lookup(model: CellModel) -> Lookup:
    volts = {"OCV (V)": model.ocv_v}
    if model.has_hysteresis:
        volts["Hysteresis, to each side (mV)"] = 1e3 * model.hysteresis_v
    rows = [(name, [table]) for name, table in volts.items()]
    rows.append(("Ohmic, R0 (mΩ)", [1e3 * model.r0_ohm]))
    for element in elements_of(model):
        for rank, branch in enumerate((model.branches[n] for n in element.branches), 1):
            title = f"{element.title} {rank}" if len(element.branches) > 1 else element.title
            rows.append((f"{title}, R (mΩ)", [1e3 * branch.resistance_ohm, branch.tau_s]))
    measured = [
        (r.temperature_c, r.soc_min - SOC_MARGIN, r.soc_max + SOC_MARGIN) for r in model.measured
    ]
    start_c = reference_temperature_c(model)
    return Lookup(model.soc, model.temperature_c, rows, start_c, measured, TEMPERATURE_MARGIN_K)


def _table(model: CellModel, discharges: Discharges, n: int, caption: str) -> TextTable:
    rows: list[Sequence[str]] = []
    for each_c in sorted(discharges, reverse=True):
        colder = [r for r in model.measured if r.temperature_c <= each_c + TEMPERATURE_MARGIN_K]
        tested_a = max((r.long_load_a or 0.0 for r in colder or model.measured[:1]), default=None)
        star, cells = "" if is_measured_temperature(model, each_c) else "*", []
        for rate in _TABLE_RATES:
            current_a = rate * model.nominal_capacity_ah
            dagger = "†" if tested_a is not None and current_a > _SAME_CURRENT * tested_a else ""
            value = discharges[each_c][C_RATES.index(rate)][n]
            cells.append(f"{fixed_digits(value)} {star}{dagger}".strip())
        rows.append((celsius(each_c), *cells))
    return TextTable(caption, ("Temperature", *(f"{rate:g}C" for rate in _TABLE_RATES)), rows)
