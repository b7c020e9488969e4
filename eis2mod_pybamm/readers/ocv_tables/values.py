"""What a column's values look like, and their conversion to the package's units."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.impedance.sweeps import Rows
from eis2mod_pybamm.readers.tables.columns import Columns, likely_unit
from eis2mod_pybamm.readers.tables.grid import is_cell_voltage

SOC_RANGE = (-0.1, 1.1)
_SOC_REACHED = (0.25, 0.75)  # what a build asks of a table
_LEAST_SWING = 0.005  # of the voltage: 16 mV, or half of what LFP's plateau alone rises
_LEAST_RANK_CORRELATION = 0.9


def numbers(columns: Columns, index: int) -> Floats:
    """For a look at a column that may turn out to be of no use, so without an error."""
    try:
        return columns.parsed(index).values
    except Eis2modError:
        return np.full(columns.cells.count, np.nan)


def nonzero(values: Floats) -> Floats:
    return np.extract(np.isfinite(values) & (values != 0), values)


def holds_voltages(values: Floats) -> bool:
    """Whether the values could be one cell's OCV over a good part of its charge."""
    known = nonzero(values)
    if known.size < 2 or not is_cell_voltage(middle := float(np.median(known))):
        return False
    low, high = np.quantile(known, [0.1, 0.9])
    return bool(np.ptp(known) > _LEAST_SWING * middle and high < 2 * low)


def spans_soc(values: Floats) -> bool:
    """Whether the values run from about empty to about full, as fractions or in %."""
    known = values[np.isfinite(values)]
    return known.size > 2 and any(
        SOC_RANGE[0] <= known.min() / scale <= _SOC_REACHED[0]
        and _SOC_REACHED[1] <= known.max() / scale <= SOC_RANGE[1]
        for scale in (1, 100)
    )


def is_ocv_over(soc: Floats, voltage: Floats) -> bool:
    """Whether these are voltages that rise, or fall, all along the SoC."""
    known = np.isfinite(soc) & np.isfinite(voltage) & (voltage != 0)
    if not (holds_voltages(voltage[known]) and np.ptp(soc[known])):
        return False
    ranks = np.array([np.unique(each[known], return_inverse=True)[1] for each in (soc, voltage)])
    return bool(abs(np.corrcoef(ranks)[0, 1]) > _LEAST_RANK_CORRELATION)


def converted(
    columns: Columns, index: int, dimension: str, written: str, rows: Rows
) -> tuple[Floats, str]:
    """The column's values, and the unit that they were read in. Only `rows` suggest one."""
    values = columns.parsed(index).values
    name = columns.options.units.get(dimension) or written
    if not name:
        name = columns.guessed_units[dimension] = likely_unit(dimension, values[rows])
    unit = columns.unit(name, dimension, index)
    return values * unit.scale + unit.offset, name
