"""How far two check-ups of a cell that has not aged may differ.

The noise covers the uncertainty of both fits, which is large for overlapping arcs, that of
repeating a test, and any stated difference in the conditions.
"""

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.ageing.check_ups import CheckUp
from eis2mod_pybamm.ageing.common_point import Point
from eis2mod_pybamm.ageing.refitting import Refit
from eis2mod_pybamm.identify.fit.fields import coldness, stretched
from eis2mod_pybamm.identify.fit.priors import spread, typical

DEVIATIONS = 3.0  # with two, a table of some dozen rows would often mark one by chance
CAPACITY_SHARE = DEVIATIONS * np.sqrt(2) * spread("log_charge_gain")

_ACTIVATIONS = {
    "contact": "film_activation",
    "sei": "film_activation",
    "diffusion": "surface_activation",
}
_WALK = 2.5  # the slope, over the stretched SoC, of a curve whose RMS is one


def log_sd(fit: Refit, check_up: CheckUp, point: Point) -> Floats:
    """Of one check-up's resistances and time constants: the fit's, and that of repeating a test."""
    astray = Point(point.soc + spread("spectrum_soc"), point.celsius + spread("repeat_k"))
    share = spread("model_repeat_share" if check_up.model else "repeat_share")
    repeat = np.hypot(by_conditions(fit, point, astray, point), share)
    return np.asarray(np.hypot(fit.log_sd, repeat))


def by_conditions(fit: Refit, one: Point, other: Point, around: Point) -> Floats:
    """By what share each process, and the whole, typically differ between two nearby points."""
    soc, kelvin = np.nan_to_num(np.subtract(other, one))
    inward = around.soc - np.copysign(soc, around.soc - 0.5)
    by_soc = _WALK * np.ptp(stretched(np.array([around.soc, inward])))
    by_kelvin = np.ptp(coldness(around.celsius + np.array([0.0, kelvin])))
    names = [_ACTIVATIONS.get(part.kind, "reaction_activation") for part in fit.processes.parts]
    activation = np.array([typical(name) for name in ("r0_activation", *names)])
    over_soc = np.array([spread("r0_over_soc"), *[spread("arc_over_soc")] * len(names)])
    shares = np.hypot(activation * by_kelvin, over_soc * by_soc)
    return np.append(shares, np.average(shares, weights=fit.resistance_ohm[:-1]))
