from eis2mod_pybamm.bms.limits import HORIZON_RANGE_S
from eis2mod_pybamm.export.embedded.text import Part, filled
from eis2mod_pybamm.model.cell import CellModel


def limits_part(model: CellModel) -> Part:
    shortest_s, longest_s = HORIZON_RANGE_S
    header = filled("limits.h", horizon_min_s=shortest_s, horizon_max_s=longest_s)
    return Part(header, filled("limits.c"), "static int cell_check_limits(void){return 0;}", "cell_check_limits")
