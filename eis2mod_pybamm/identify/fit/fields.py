"""Smooth unknown functions of SoC and temperature, on a model's flattened grid."""

from collections.abc import Sequence

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.priors import spread, typical, values
from eis2mod_pybamm.identify.fit.solver import Unknown, Unknowns
from eis2mod_pybamm.model.equations import ZERO_CELSIUS_K

_ROOM_C = 25.0


def coldness(celsius: Floats | float) -> Floats:
    """1 / T less its value at 25 C. Times E / R_gas, it is Arrhenius's exponent."""
    return np.asarray(1 / (celsius + ZERO_CELSIUS_K) - 1 / (_ROOM_C + ZERO_CELSIUS_K))


def stretched(soc: Floats) -> Floats:
    """From 0 to 1, with more room near empty and full, where resistances climb as a power."""
    with_ends, (low, high) = np.append(soc, [0, 1]).clip(0, 1), values("stretched_soc")
    logit = np.log((with_ends - low) / (high - with_ends))
    return np.asarray((logit[:-2] - logit[-2]) / (logit[-1] - logit[-2]))


class Fields:
    """Makes the unknowns of one grid. `measured_c` are the temperatures of the spectra and logs."""

    def __init__(
        self, unknowns: Unknowns, soc: Floats, celsius: Floats, measured_c: Sequence[float]
    ) -> None:
        self.unknowns = unknowns
        self.soc, self.celsius = (each.ravel() for each in np.meshgrid(soc, celsius, indexing="ij"))
        self.coldness, known = coldness(self.celsius), coldness(np.array(measured_c))
        self.centre = float(known.mean())
        # Each measured temperature allows one more power of 1 / T. Beyond the measured ones, the
        # curves go on straight.
        place = (self.coldness - self.centre) / coldness(_ROOM_C - 20.0)
        held = place.clip(*(np.sort(known)[[0, -1]] - self.centre) / coldness(_ROOM_C - 20.0))
        self.trends = np.column_stack([held, held**2 / 2, held**3 / 6])[:, : known.size - 1]
        self.bends = self.trends[:, 1:] + (place - held)[:, None] * self.trends[:, :-1]

    def waves(self, count: float) -> Floats:
        """Cosines over SoC that add up to a random walk with an RMS of about one.

        Such a curve is straight between the places where it is known, and level beyond them.
        """
        k = np.arange(1, count + 1)
        return np.asarray(1.1 * np.cos(np.pi * np.outer(stretched(self.soc), k)) / k)

    def logarithm(
        self,
        level: str,
        activation: str | None = None,
        over_soc: str | None = None,
        waves: float = 0,
        *,
        measured: float | None = None,
        reshaping: str | None = None,
        widened: float = 1.0,
    ) -> Unknown:
        """The logarithm of a table, from the names of its priors.

        The level is that at 25 C, unless it was `measured` amid the measured temperatures. With
        `reshaping`, the table may bend away from Arrhenius, and change its shape with temperature.
        The spread over SoC is `widened` by a factor.
        """
        mean = np.full(self.soc.size, np.log(measured or typical(level)))
        shapes = [(level, np.ones((self.soc.size, 1)))]
        if over_soc:
            shapes.append((over_soc, widened * self.waves(waves)))
        if activation:
            cold = self.coldness - (self.centre if measured else 0.0)
            mean += typical(activation) * cold
            shapes.append((activation, cold[:, None]))
        if reshaping and over_soc:
            shapes.append(("arrhenius_bend", self.bends))
            curves = spread(over_soc) * self.waves(waves)
            shapes += [(reshaping, curves * trend[:, None]) for trend in self.trends.T[:2]]
        columns = np.hstack([spread(name) * each for name, each in shapes])
        return self.unknowns.add(mean, columns, [name for name, each in shapes for _ in each.T])
