"""The mean of a cell's voltage and heat over a long row, by Gauss's rule, compiled.

A step gives the values at its end. Those miss half the row's change of the OCV, which in 900 s at
C/6 is a third of the losses. So the step is taken again from its start to each node of the rule.

With a BMS and in experiments, a power is met as the row's mean, and the mean heat warms the cells.
Otherwise both are taken at the row's end. A pack's summary is integrated even then, but counts a
power as it was asked. The tables are read once in a row in any case, and the limits hold at its
end.
"""

import numpy as np

from eis2mod_pybamm.model.compiling import inlined

# A shorter row counts with its end, as a step of the FMU does. That misses the losses by the row's
# length over twice the cell's resistance times the OCV's capacitance, which is about 400 s.
LONG_ROW_S = 1.5
_MOST_NODES = 32
_SOC_PER_NODE = 0.01  # the OCV's table has corners about this far apart


def _rules() -> tuple[np.ndarray, np.ndarray]:
    """Row n has n nodes, as shares of the row, and their weights.

    Time runs as a square, which puts the nodes close together where the fast branches settle.
    """
    shares, weights = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
    shares[1, 0], weights[1, 0] = 0.5, 1.0
    for count in range(2, _MOST_NODES + 1):
        nodes, weight = np.polynomial.legendre.leggauss(count)
        root = (nodes + 1.0) / 2.0
        shares[count, :count], weights[count, :count] = root**2, weight * root
    return shares, weights


SHARES, WEIGHTS = _rules()


@inlined
def node_count(dt_s: float, soc_moved: float) -> int:
    """One node more for each factor of five in the row's length, and for each corner passed."""
    return int(min(1.0 + np.log(dt_s) / np.log(5.0) + soc_moved / _SOC_PER_NODE, _MOST_NODES))
