"""A fresh model as the prior: the unknowns are what ageing has done to each process."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.corrections import numbers_of, still_rising
from eis2mod_pybamm.identify.fit.dual import Dual, at_most, dual
from eis2mod_pybamm.identify.fit.fields import Fields
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import Guess, Unknown, Unknowns
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Branch


class _Arc(NamedTuple):
    """The first two are logarithms of factors."""

    resistance: Unknown
    capacitance: Unknown
    film_share: Unknown  # of the growth; below zero where the arc already held a film
    film: Unknown  # the logarithm of the fresh R amid the spectra, with a film's activation


class Changes:
    """Unlike those of `calibrate`, they act at every SoC and temperature.

    Slower kinetics multiply an arc, and a film adds to it. Spectra at several SoCs tell the two
    apart, which matters most at the temperatures that they leave out. The more capacity is lost,
    the further the electrodes slip against each other, and the more every curve may change shape.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        fresh: CellModel,
        capacity_ah: float,
        points: Sequence[OperatingPoint],
    ) -> None:
        self.model = fresh.replace(capacity_ah=capacity_ah)
        soc, celsius = np.transpose([(p.soc, p.temperature_c) for p in points])
        fields = Fields(unknowns, fresh.soc, fresh.temperature_c, sorted(set(celsius)))

        lost = abs(1 - capacity_ah / fresh.capacity_ah)
        growth = 1 + lost * spread("aged_reshaping") / spread("aged_over_soc")

        def factor(level: str) -> Unknown:
            return fields.logarithm(
                level, "aged_activation", "aged_over_soc", typical("aged_waves"), widened=growth
            )

        def changing(arc: Branch) -> _Arc:
            ohm = np.exp(np.log(fresh.lookup(arc.resistance_ohm, soc, celsius)).mean())
            return _Arc(
                factor("aged_arc"),
                fields.logarithm("aged_capacitance"),
                unknowns.add(typical("aged_film_share"), spread("aged_film_share")),
                fields.logarithm("aged_film_level", "aged_film_activation", measured=ohm),
            )

        self.ohmic, self.transport = factor("aged_ohmic"), factor("aged_transport")
        self.arcs = {arc: changing(arc) for arc in fresh.branches if not arc.is_slow}
        self.ocv = unknowns.add(0.0, lost * _ocv_shapes(fresh, fields))

    def __call__(self, guess: Guess) -> Candidate:
        return self.with_aged_ocv(self.with_fresh_ocv(guess), guess)

    def with_aged_ocv(self, cell: Candidate, guess: Guess) -> Candidate:
        ocv_v = cell.tables[d.OCV_TABLE] + still_rising(self.model, self.ocv(guess))
        return replace(cell, tables={**cell.tables, d.OCV_TABLE: ocv_v})

    def with_fresh_ocv(self, guess: Guess) -> Candidate:
        model = self.model
        tables, numbers = numbers_of(model)
        tables[d.R0_TABLE] = tables[d.R0_TABLE] * np.exp(self.ohmic(guess))
        for branch, arc in self.arcs.items():
            ohm, tau = d.resistance_table(branch), d.tau_table(branch)
            film = arc.film_share(guess) * (np.exp(arc.film(guess)) / tables[ohm] - 1)
            growth = 1 + (np.exp(arc.resistance(guess)) - 1) * _at_least(1 + film, 0.0)
            growth = _at_least(growth, 0.1)
            tables[ohm] = tables[ohm] * growth
            tables[tau] = tables[tau] * growth * np.exp(arc.capacitance(guess))
        slow = [d.resistance_table(branch) for branch in model.branches if branch.is_slow]
        for kind, lags in model.description.lags.items():
            slow += lags.gains if kind != d.KNEE else []
        transport = np.exp(self.transport(guess))
        return Candidate(model, tables | {key: tables[key] * transport for key in slow}, numbers)


def _at_least(value: Dual, limit: float) -> Dual:
    return dual(-at_most(-value, -limit, 0.05))


def _ocv_shapes(model: CellModel, fields: Fields) -> Floats:
    """How the OCV may move, per share of the capacity lost. Its ends stay at the voltage limits.

    Lost lithium ends the discharge early, and so stretches the curve from its full end.
    """
    soc = fields.soc.clip(0, 1)
    low_v, high_v = model.lookup(model.ocv_v, [0.2, 0.9], model.temperature_c.mean())
    inside = np.minimum(soc / typical("knee_soc"), 1.0)
    stretch = (1 - soc) * inside * (high_v - low_v) / 0.7
    waves = np.sin(np.pi * np.outer(soc, np.arange(1, typical("aged_ocv_waves") + 1)))
    return np.column_stack([spread("aged_ocv_shift") * stretch, spread("aged_ocv_v") * waves])
