"""Which further tests would narrow the error band most."""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.probes import LONG_LOAD, PULSE, Probes
from eis2mod_pybamm.model.uncertainty import Uncertainty
from eis2mod_pybamm.simulation.band import floor_variance

_REST, _PULSE, _LONG_LOAD = range(3)
_TESTS = {
    "A slow cycle": [_REST],
    "A pulse test from full to empty": [_REST, _PULSE],
    "A whole discharge at 1C": [_LONG_LOAD],
}
_MOST_TESTS = 2
_LEAST_GAIN = 0.01


def most_telling(probes: Probes, left_open: Floats, doubt: Uncertainty) -> dict[str, float]:
    """By test, the share of the band that it would remove, after those before it.

    The band is taken at every probe: at rest, after a pulse and under a long load. A test reads
    some of those voltages, each as closely as the band's floor allows.
    """
    stated = doubt.left_open(probes.soc, probes.celsius).T
    scale = stated / np.maximum(np.linalg.norm(left_open, axis=-1), 1e-12)
    losses_v = [[each.value for each in probes.losses_v(load)] for load in (PULSE, LONG_LOAD)]
    quick_v, slow_v = np.insert(np.array(losses_v), _REST, 0.0, axis=0).swapaxes(0, 1)
    # By part, load and probe. The band adds the parts as if they were independent.
    sizes = np.array([np.ones_like(quick_v), -quick_v, -slow_v])
    parts = sizes[..., None] * (left_open * scale[..., None])[:, None]
    floor = floor_variance(probes.cell.as_model(), doubt, probes.soc, quick_v, slow_v)

    def narrowed(readings: list[np.ndarray]) -> float:
        """The mean logarithm of the band, once these voltages have been read."""
        variance = floor + (parts**2).sum(axis=(0, -1))
        if readings:
            read = np.concatenate([parts.sum(axis=0)[each] for each in readings])
            noise = np.concatenate([floor[each] for each in readings])
            gain = np.linalg.solve(np.linalg.cholesky(read @ read.T + np.diag(noise)), read)
            variance = variance - ((parts @ gain.T) ** 2).sum(axis=(0, -1))
        return float(np.log(variance).mean() / 2)

    tests = {
        f"{name} at {round(celsius)} C": np.isin(range(3), loads)[:, None]
        & (probes.celsius == celsius)
        for celsius in np.unique(probes.celsius)
        for name, loads in _TESTS.items()
    }
    chosen, width = dict[str, float](), narrowed([])
    for _ in range(_MOST_TESTS):
        done = [tests[name] for name in chosen]
        widths = {k: narrowed([*done, v]) for k, v in tests.items() if k not in chosen}
        best = min(widths, key=widths.__getitem__)
        if (share := -float(np.expm1(widths[best] - width))) < _LEAST_GAIN:
            break
        chosen[best], width = round(share, 2), widths[best]
    return chosen
