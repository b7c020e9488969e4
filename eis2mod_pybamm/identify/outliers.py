"""Spectra that are sound in themselves, but contradict the rest of the campaign.

The joint fit is supple enough to follow such a spectrum, so it must be left out beforehand.
"""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.identify.fit.fields import coldness, stretched
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.operating_points import OperatingPoint

_SAME_SOC = 0.04


def contradicting(points: Sequence[OperatingPoint]) -> dict[OperatingPoint, Note]:
    """The points to leave out, each with a warning."""
    real = [point.result.without_inductance()[1].real for point in points]
    ohmic = np.array([each.min() for each in real])
    slow = np.array(
        [point.result.impedance(typical("past_the_arcs_hz")).real[0] for point in points]
    )
    found: dict[OperatingPoint, Note] = {}
    for name, ohm in (("arc", slow - ohmic), ("ohmic", ohmic)):
        logs = dict(zip(points, np.log(np.maximum(ohm, 1e-3 * np.abs(slow))), strict=True))
        while True:
            kept = {point: value for point, value in logs.items() if point not in found}
            excess = {point: _excess(point, kept) for point in kept}
            if excess[worst := max(excess, key=excess.__getitem__)] <= 1:
                break
            message = (
                f"{worst.source}: its {name} resistance is far from its neighbours' in SoC or "
                "temperature, so it was left out."
            )
            found[worst] = Note(message, "Check its SoC, temperature and contacts.", warning=True)
    return found


def _excess(point: OperatingPoint, logs: dict[OperatingPoint, float]) -> float:
    """How far a point stands out, as a share of what is allowed."""
    rows = {c: [p for p in logs if p.temperature_c == c] for c in {p.temperature_c for p in logs}}
    row = rows.pop(point.temperature_c)
    place = row.index(point)
    near = row[max(place - 1, 0) : place + 2]
    position, own = stretched(np.array([p.soc for p in near])), np.array([logs[p] for p in near])
    # What the other temperatures show at the same SoCs, if they have a spectrum at this one's.
    others = {
        celsius: np.interp(position, stretched(soc), [logs[p] for p in other])
        for celsius, other in rows.items()
        if np.abs((soc := np.array([p.soc for p in other])) - point.soc).min() < _SAME_SOC
    }
    here = near.index(point)
    line = {c: values[here] for c, values in others.items()} | {point.temperature_c: own[here]}
    ordered = sorted(line, key=lambda celsius: float(coldness(celsius)))
    place = ordered.index(point.temperature_c)
    over_temperature = _spike(np.array([line[c] for c in ordered[max(place - 1, 0) : place + 2]]))

    allowed, allowed_at_end = np.log(typical("outlier")), np.log(typical("outlier_at_an_end"))
    shapes = [values for celsius, values in others.items() if len(rows[celsius]) > 2]
    if len(near) == 3:
        # Over SoC, resistance forms a bowl. A hump in it is real only if no temperature lacks it.
        unshared = max((abs(_hump(position, own - each)) for each in shapes), default=np.inf)
        over_soc = min(max(_hump(position, own), _spike(own)), unshared) / allowed
    elif len(row) > 2:
        over_soc = min((float(np.ptp(own - each)) for each in shapes), default=0.0) / allowed_at_end
    else:
        over_soc = 0.0
    return float(max(over_soc, over_temperature / allowed))


def _hump(position: Floats, values: Floats) -> float:
    """How far the middle one of three lies above the line between the others."""
    return float(values[1] - np.interp(position[1], position[::2], values[::2]))


def _spike(values: Floats) -> float:
    """How far the middle one of three lies beyond both others."""
    if values.size < 3:
        return 0.0
    return float(max(values[1] - values[::2].max(), values[::2].min() - values[1]))
