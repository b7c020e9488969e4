"""The grid that a build tabulates on, and operations along its axes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.model.lookup import hat_weights

# Dense where the OCV bends. The points past 0 and 1 let a slow current reach the voltage limits.
SOC = np.round(
    np.concatenate(
        [
            [-0.03, -0.015, -0.005],
            np.arange(0.0, 0.0299, 0.0025),
            np.arange(0.03, 0.0599, 0.005),
            np.arange(0.06, 0.9699, 0.01),
            [0.97, 0.975, 0.98, 0.985, 0.99, 0.9925, 0.995, 0.9975, 1.0, 1.005, 1.015, 1.03],
        ]
    ),
    4,
)
# A surface that runs ahead of the bulk reads the tables well past both ends.
WIDE_SOC = np.round(
    np.concatenate(
        [
            [-0.3, -0.2, -0.15, -0.1, -0.08, -0.06, -0.05, -0.04, -0.035, -0.03, -0.025],
            np.arange(-0.02, -0.001, 0.0025),
            np.union1d(SOC[SOC >= 0], [0.065, 0.075, 0.085, 0.095]),
            [1.06, 1.15],
        ]
    ),
    4,
)
MID_SOC = (SOC >= 0.2) & (SOC <= 0.8)

SAME_TEMPERATURE_K = 1.5
# A straight line over this step is within 4 % of an exponential of 70 kJ/mol.
_TEMPERATURE_STEP_K = 5.0


def group_temperatures(temperatures_c: Sequence[float]) -> list[float]:
    """For each temperature, the mean of those that count as the same."""
    groups: list[list[float]] = []
    for value in sorted(temperatures_c):
        if groups and value - groups[-1][0] <= SAME_TEMPERATURE_K:
            groups[-1].append(value)
        else:
            groups.append([value])
    mean_of = {value: round(float(np.mean(group)), 2) for group in groups for value in group}
    return [mean_of[value] for value in temperatures_c]


def distinct_temperatures(more_c: Iterable[float], kept_c: Iterable[float]) -> list[float]:
    """All of `kept_c`, with those of `more_c` that are not near another, from cold to warm."""
    found = set(kept_c)
    for celsius in sorted(more_c):
        if all(abs(celsius - each) > typical("same_test_k") for each in found):
            found.add(celsius)
    return sorted(found)


def temperature_grid(measured_c: Iterable[float], *, extension_k: float, refine: bool) -> Floats:
    """The measured temperatures, with an extension at each end and points between if asked."""
    nodes = sorted(set(measured_c))
    if extension_k:
        nodes = [nodes[0] - extension_k, *nodes, nodes[-1] + extension_k]
    if len(nodes) == 1:
        return np.array([nodes[0], nodes[0] + _TEMPERATURE_STEP_K])
    if not refine:
        return np.array(nodes)
    steps = np.ceil(np.diff(nodes) / _TEMPERATURE_STEP_K - 0.05).clip(1).astype(int)
    positions = np.concatenate([[0], np.cumsum(steps)])
    return np.asarray(np.interp(np.arange(positions[-1] + 1), positions, nodes).round(2))


def interpolated(known: ArrayLike, table: Floats, wanted: ArrayLike) -> Floats:
    """Along the table's last axis: linear between the rising `known` values, and held outside."""
    known = np.asarray(known, dtype=np.float64)
    wanted = np.asarray(wanted, dtype=np.float64)
    return np.asarray(table @ hat_weights(known, wanted))


def across_temperature(known_c: Sequence[float], columns: Sequence[Floats], grid: Floats) -> Floats:
    """A table from columns at rising temperatures."""
    return interpolated(known_c, np.stack(columns, axis=-1), grid)


def smoothed(values: Floats, width: float) -> Floats:
    """A Gaussian average along SoC."""
    weights = np.exp(-0.5 * ((SOC[:, None] - SOC) / width) ** 2) * np.gradient(SOC)
    return np.asarray(weights @ values / weights.sum(axis=1))


def rounded(table: Floats, digits: int = 5) -> Floats:
    """To significant digits, which keeps the model file readable."""
    distinct, places = np.unique(table, return_inverse=True)
    return np.array([float(f"{v:.{digits}g}") for v in distinct.tolist()])[places].reshape(
        table.shape
    )
