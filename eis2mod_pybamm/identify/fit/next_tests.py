"""Which further tests would narrow the error band most.

The candidates are a slow cycle, a pulse test and a discharge at 1C. Each is considered at the
measured temperatures, and at the usual ones that the model's tables reach. A gain is an estimate,
averaged over those temperatures and over SoC.
"""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.coverage import coverage
from eis2mod_pybamm.identify.fit.probes import LONG_LOAD, PULSE, Load, Probes
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.loads import load_excess
from eis2mod_pybamm.model.numeric import after_loads
from eis2mod_pybamm.model.parts import CellTestKind, MeasuredRange
from eis2mod_pybamm.model.summary import reference_temperature_c
from eis2mod_pybamm.model.uncertainty import Uncertainty
from eis2mod_pybamm.simulation.band import floor_variance, overload_variance, usual_variance

_REST, _PULSE, _LONG_LOAD = range(3)
_TESTS: dict[CellTestKind, tuple[str, list[int]]] = {
    "slow_cycle": ("A slow cycle", [_REST]),
    "pulse_test": ("A pulse test from full to empty", [_REST, _PULSE]),
    "discharge_1c": ("A whole discharge at 1C", [_LONG_LOAD]),
}
_SAME_K = 5.0  # a test this near to one that was made would repeat it
_HIGH_LOAD = Load(5.0, 300.0)
_MOST_TESTS = 2
_LEAST_GAIN = 0.02


def best_next_tests(
    probes: Probes, left_open: Floats, uncertainty: Uncertainty, measured: Sequence[MeasuredRange]
) -> dict[str, float]:
    """By test, the share of the band that it would remove, after those before it.

    The band is taken at every probe: at rest, after a pulse and under a long load. A test reads
    some of those voltages, each as closely as the band's floor allows. No test is asked for twice.
    """
    *stated, untested = uncertainty.left_open(probes.soc, probes.celsius).T
    scale = np.array(stated) / np.maximum(np.linalg.norm(left_open, axis=-1), 1e-12)
    losses_v = [[each.value for each in probes.losses_v(load)] for load in (PULSE, LONG_LOAD)]
    quick_v, slow_v = np.insert(np.array(losses_v), _REST, 0.0, axis=0).swapaxes(0, 1)
    # By part, load and probe. The band adds the parts as if they were independent.
    sizes = np.array([np.ones_like(quick_v), -quick_v, -slow_v])
    parts = sizes[..., None] * (left_open * scale[..., None])[:, None]
    model, points = probes.cell.as_model(), np.column_stack([probes.soc, probes.celsius])
    before, together = (parts**2).sum(axis=(0, -1)), parts.sum(axis=0)

    def narrowed(is_read: np.ndarray) -> float:
        """The mean logarithm of the band, once these voltages have been read."""
        near = coverage(points[is_read[_PULSE] | is_read[_LONG_LOAD]], *points.T)
        left = np.minimum(untested, np.sqrt(1 - near**2))
        floor, read = (
            floor_variance(model, uncertainty, probes.soc, left, quick_v, slow_v),
            together[is_read],
        )
        gain = np.linalg.solve(np.linalg.cholesky(read @ read.T + np.diag(floor[is_read])), read)
        return float(np.log(floor + before - ((parts @ gain.T) ** 2).sum(axis=(0, -1))).mean() / 2)

    made = [test for each in measured for test in each.tests]
    tests = {
        f"{name} at {round(c)} C": np.isin(range(3), loads)[:, None] & (probes.celsius == c)
        for c in np.unique(probes.celsius)
        for kind, (name, loads) in _TESTS.items()
        if not any(each.kind == kind and abs(each.temperature_c - c) <= _SAME_K for each in made)
    }
    done = np.zeros(quick_v.shape, bool)
    chosen, width = dict[str, float](), narrowed(done)
    for _ in range(min(_MOST_TESTS, len(tests))):
        widths = {k: narrowed(done | v) for k, v in tests.items() if k not in chosen}
        best = min(widths, key=widths.__getitem__)
        if (share := -float(np.expm1(widths[best] - width))) < _LEAST_GAIN:
            break
        chosen[best], width, done = round(share, 2), widths[best], done | tests[best]
    return chosen | _higher_load(probes, model.replace(measured=measured), uncertainty)


def _higher_load(probes: Probes, model: CellModel, uncertainty: Uncertainty) -> dict[str, float]:
    """If `_HIGH_LOAD` is far beyond the tests, the share of the band under it that this causes."""
    soc, celsius = np.unique(probes.soc), reference_temperature_c(model)
    at_c = np.full(soc.size, celsius)
    load_a = np.full(soc.size, _HIGH_LOAD.c_rate * model.nominal_capacity_ah)
    if (excess := load_excess(model, load_a, load_a, at_c)) is None:
        return {}
    cell = model.description
    quick_v, slow_v = map(after_loads(model, cell, soc, at_c, _HIGH_LOAD), cell.quick_and_slow_loss)
    usual = usual_variance(model, uncertainty, soc, at_c, quick_v, slow_v)
    left = np.sqrt(usual / (usual + overload_variance(excess.max(), quick_v + slow_v)))
    if (share := 1 - float(np.exp(np.log(left).mean()))) < _LEAST_GAIN:
        return {}
    title = f"A discharge at {_HIGH_LOAD.c_rate:g}C at {round(celsius)} C (for such loads only)"
    return {title: round(share, 2)}
