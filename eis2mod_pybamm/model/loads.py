"""Which loads lie far beyond those that a model was measured at. Every back end asks here.

A load has two sizes, of either sign: the current itself, which is what a pulse tries, and the long
load, which is the current's mean over the recent past.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.parts import MeasuredRange
from eis2mod_pybamm.model.tables import CellTables

# The long load follows the current with this time constant. At 5C, the electrolyte of PyBaMM's DFN
# of the LG M50 (Chen2020) runs out after 61 s, and the long load passes its limit after 57 s. The
# hardest measured drive cycle, an LFP cell's with peaks of 12C, reaches a long load of 3.1C.
LONG_LOAD_S = 30.0

# No load under these C-rates counts as far beyond, since models hold well past their tests. Those
# from spectra and a slow cycle follow that drive cycle, and the Panasonic's with peaks of 7C. The
# measured cells that models are scored on hold up to 4.0C, with long loads of 0.3C in the fit. At
# 5C, that DFN gives 0.4 Ah, and a model of the M50 over 3 Ah.
_PULSE_C_RATE, _LONG_C_RATE = 15.0, 4.25
# Above them, this many times the measured load does. It is a judgement: the M50's model from its
# 1C cycles follows those at 2C.
_FAR = 2.0


class LoadLimits(NamedTuple):
    """At each measured temperature, the amperes past which a load is far beyond the tests."""

    temperature_c: Floats
    pulse_a: Floats
    long_load_a: Floats

    def at(self, celsius: ArrayLike) -> Floats:
        """The two limits, along a first axis."""
        points = np.asarray(celsius)
        return np.array([np.interp(points, self.temperature_c, each) for each in self[1:]])


def load_limits(model: CellTables) -> LoadLimits | None:
    """None if the model does not know its currents. What a cold cell bore, a warmer one bears."""
    found = np.array([(each.pulse_a, each.long_load_a) for each in model.measured], float)
    if not found.size or np.isnan(found).any():
        return None
    least_a = np.array([_PULSE_C_RATE, _LONG_C_RATE]) * model.nominal_capacity_ah
    limits_a = np.maximum(_FAR * np.maximum.accumulate(found), least_a)
    return LoadLimits(np.array([each.temperature_c for each in model.measured]), *limits_a.T)


def load_excess(
    model: CellTables, current_a: Floats, long_load_a: Floats, celsius: Floats, scale: float = 1.0
) -> Floats | None:
    """The currents and the long loads over their limits, as two rows; None if none passes 1.

    `scale` is the cell's `capacity_scale`: the limits hold as C-rates, so they scale with it.
    """
    limits, loads_a = load_limits(model), (current_a, long_load_a)
    if limits is None or all(
        max(each.max(initial=0.0), -each.min(initial=0.0)) <= scale * limit_a[0]
        for each, limit_a in zip(loads_a, limits[1:], strict=True)
    ):
        return None
    excess = np.abs(loads_a) / (scale * limits.at(celsius))
    return excess if excess.max() > 1 else None


def load_excursion(
    model: CellTables, current_a: Floats, long_load_a: Floats, celsius: Floats, scale: float = 1.0
) -> str | None:
    """A message that names the load furthest beyond the tests, and the test that would cover it."""
    if (excess := load_excess(model, current_a, long_load_a, celsius, scale)) is None:
        return None
    row = int(excess.max(axis=0).argmax())
    is_long = excess[0, row] <= 1
    load_a = (long_load_a if is_long else current_a)[row] / scale
    way = "discharge" if load_a > 0 else "charge"
    kind, test = ("long load", f"a {way}") if is_long else ("pulse", f"{way} pulses")
    # The long load trails the current, which is what a test is set to.
    asked = as_c_rate(model, max(abs(load_a), abs(current_a[row]) / scale))
    tested = [each for each in model.measured if each.temperature_c <= celsius[row]]
    known_a = max(
        (each.long_load_a if is_long else each.pulse_a) or 0.0
        for each in tested or model.measured[:1]
    )
    known = as_c_rate(model, known_a) if known_a else "only small signals"
    return (
        f"The load is far beyond the measured range: a {kind} reaches {as_c_rate(model, load_a)} "
        f"at {celsius[row]:.3g} C, where the tests cover {known}. A real cell may reach its voltage"
        f" limit much sooner. A log of {test} at {asked} near that temperature would cover it."
    )


def as_c_rate(model: CellTables, current_a: float) -> str:
    return f"{float(f'{abs(current_a) / model.nominal_capacity_ah:.2g}'):g}C"


def measured_currents(model: CellTables, measured: MeasuredRange) -> str:
    """In words, which are none if the model does not know them."""
    pulse_a, long_a = measured.pulse_a, measured.long_load_a
    if pulse_a is None or long_a is None:
        return ""
    if not pulse_a:
        return "small signals only"
    pulse, long = (f"{each:.3g} A ({as_c_rate(model, each)})" for each in (pulse_a, long_a))
    return f"long loads to {long}" if pulse == long else f"pulses to {pulse}, long loads to {long}"
