"""The power limits' part of the C. Its self-test holds limits from Python's unthinned model."""

from eis2mod_pybamm.bms.limits import HORIZON_RANGE_S
from eis2mod_pybamm.bms.limits_search import Case, Side, largest_loads
from eis2mod_pybamm.export.embedded.text import Part, filled, literal
from eis2mod_pybamm.model.cell import CellModel, at_rest, rest_voltage
from eis2mod_pybamm.model.limits import DEFAULT_TEMPERATURE_C

_SOC, _HORIZON_S = 0.5, 10.0
# The voltage bounds lie this share from the rest voltage, so that any cell meets them mildly.
_SWING = 0.05
_WIDE_C_RATE = 20.0


def limits_part(model: CellModel) -> Part:
    shortest_s, longest_s = HORIZON_RANGE_S
    header = filled("limits.h", horizon_min_s=shortest_s, horizon_max_s=longest_s)
    rest_v = float(rest_voltage(model, _SOC, DEFAULT_TEMPERATURE_C, 0.0))
    out = Side(1.0, (1 - _SWING) * rest_v, _WIDE_C_RATE * model.capacity_ah, 0.0)
    into = Side(-1.0, (1 + _SWING) * rest_v, out.current_a, 1.0)
    cases = [
        _test_case(model, out, into),
        _test_case(
            model, out._replace(current_a=0.1 * model.capacity_ah), into._replace(soc=0.501)
        ),
    ]
    selftest = filled("limits_selftest.c", case_count=len(cases), cases=",\n".join(cases))
    return Part(header, filled("limits.c"), selftest, "cell_check_limits")


def _test_case(model: CellModel, out: Side, into: Side) -> str:
    """The initialiser of a `cell_test_limit`."""
    case = Case(model, at_rest(model, _SOC, 0.0), DEFAULT_TEMPERATURE_C, (1.0, 1.0), _HORIZON_S)
    (out_a, out_w), (in_a, in_w) = largest_loads(case, out), largest_loads(case, into)
    start, bounds, expected = (
        ", ".join(map(literal, values))
        for values in (
            (_SOC, case.celsius, _HORIZON_S),
            (out.voltage_v, into.voltage_v, out.current_a, into.current_a, out.soc, into.soc),
            (out_w.size, -in_w.size, out_a.size, -in_a.size),
        )
    )
    return f"    {{{start},\n     {{{bounds}}},\n     {{{expected}}}}}"
