"""The unknowns of a cell, and the tables that they give."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.fit.arcs import first_arcs
from eis2mod_pybamm.identify.fit.dual import Dual, at_most
from eis2mod_pybamm.identify.fit.fields import Fields, coldness
from eis2mod_pybamm.identify.fit.priors import spread, typical, values
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.rest_voltage import RestVoltage
from eis2mod_pybamm.identify.fit.solver import Guess, Unknown, Unknowns
from eis2mod_pybamm.identify.grid import WIDE_SOC
from eis2mod_pybamm.identify.labels import branch_names
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import knee_lag
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.parts import Branch, Depletion, Process

_TIME_SCALES = ("fast", "fast", "medium", "medium", "medium", "slow", "slow")  # arcs, then rungs
_KINETIC = ("sei", "charge_transfer")


class Structure(NamedTuple):
    """Which of the optional parts a model has."""

    has_flank: bool  # a second branch for the slowest arc, which is often broad
    has_hysteresis: bool
    # The knee's. One that is "uncertain" stays typical, but has the derivatives of its prior.
    exponent: Literal["typical", "uncertain", "from slow cycles", "from logs"] = "typical"


class Parameters:
    """Each unknown table is the logarithm of a positive one."""

    def __init__(self, unknowns: Unknowns, evidence: Evidence, celsius: Floats) -> None:
        self.evidence, self.celsius, settings = evidence, celsius, evidence.campaign.circuit
        self.fields = fields = Fields(unknowns, WIDE_SOC, celsius, evidence.dynamic_c)
        self.rest = RestVoltage(fields, evidence)

        def number(name: str, given: float | None = None) -> Unknown:
            return unknowns.add(
                np.log(given or typical(name)), 0.0 if given else spread(name), name
            )

        def table(level: str, name: str, waves: float) -> Unknown:
            return fields.logarithm(
                level,
                f"{name}_activation",
                f"{name}_over_soc",
                waves,
                reshaping="transport_reshaping",
            )

        def deviations(name: str, tau_s: Floats, waves: float) -> list[Unknown]:
            return [
                fields.logarithm(name, "branch_activation", "branch_over_soc", waves) for _ in tau_s
            ]

        start = first_arcs(evidence)
        self.r0 = self._tracked(start.r0_ohm, start.celsius, "r0", "r0")
        self.arcs = [
            (
                self._tracked(ohm, start.celsius, "arc", kind),
                self._tracked(tau / ohm, start.celsius, "capacitance", "capacitance"),
            )
            for kind, ohm, tau in start.arcs
        ]
        self.flank = fields.logarithm(
            "flank",
            "capacitance_activation",
            "arc_over_soc",
            typical("some_waves"),
        )
        self.kinetic_n = number("kinetic_n", settings.kinetic_n)
        self.electrolyte = table("electrolyte_v", "electrolyte", typical("some_waves"))
        self.electrolyte_s = fields.logarithm("electrolyte_s", "electrolyte_s_activation")
        self.rungs = deviations(
            "electrolyte_branch", values("electrolyte_tau_s"), typical("few_waves")
        )
        self.surface_s = table("surface_s", "surface", typical("most_waves"))
        self.surface_lags = deviations("surface_lag", values("surface_tau_s"), typical("few_waves"))
        self.knee_s = fields.logarithm("knee_s", "knee_activation")
        self.knee_lags = deviations("knee_lag", values("knee_tau_s"), 0)
        self.exponent = number("knee_exponent")
        self.hysteresis = fields.logarithm(
            "hysteresis_v",
            "hysteresis_activation",
            over_soc="hysteresis_over_soc",
            waves=typical("most_waves"),
        )
        self.silicon_v, self.silicon_soc = number("silicon_v"), number("silicon_soc")
        self.surface_limit = number(
            "surface_linear_soc", None if evidence.logs else typical("surface_linear_soc")
        )
        self.gamma = number("hysteresis_gamma", settings.hysteresis_gamma)

    def _tracked(self, found: Floats, celsius: Floats, over_soc: str, activation: str) -> Unknown:
        """A table whose level starts from its values at these temperatures."""
        activation, cold = f"{activation}_activation", coldness(celsius) - self.fields.centre
        return self.fields.logarithm(
            "arc_level",
            activation,
            over_soc=f"{over_soc}_over_soc",
            waves=typical("most_waves"),
            measured=np.exp(np.median(np.log(found) - typical(activation) * cold)),
            reshaping="arc_reshaping",
        )

    def template(self, structure: Structure) -> CellModel:
        """A model with the right parts, and with placeholders for their numbers."""
        ones = np.ones((WIDE_SOC.size, self.celsius.size))
        small = 1e-3 * ones / self.evidence.capacity_ah
        return self.evidence.model(
            WIDE_SOC,
            self.celsius,
            ocv_v=WIDE_SOC[:, None] * ones,
            r0_ohm=small,
            branches=tuple(
                Branch(name, process, small, ones, 1.0 if is_kinetic else None)
                for name, process, is_kinetic in self._branches(structure)
            ),
            depletion=Depletion(
                surface_v=ones,
                surface_gain=np.array([ones] * values("surface_tau_s").size),
                surface_tau_s=values("surface_tau_s"),
                knee_v=0 * ones,
                knee_gain=np.array([ones] * values("knee_tau_s").size),
                knee_tau_s=values("knee_tau_s"),
                knee_linear_soc=typical("knee_linear_soc"),
                surface_linear_soc=typical("surface_linear_soc"),
            ),
        )

    def _branches(self, structure: Structure) -> list[tuple[str, Process, bool]]:
        """Each one's name and process, and whether it is kinetic."""
        if not (labels := self.evidence.labels):
            names = branch_names(_TIME_SCALES)
            return [(name, "unresolved", n < len(self.arcs)) for n, name in enumerate(names)]
        rungs: list[Process] = ["diffusion"] * values("electrolyte_tau_s").size
        processes = [*labels, *(labels[-1:] if structure.has_flank else ()), *rungs]
        names = branch_names(processes)
        return [(name, p, p in _KINETIC) for name, p in zip(names, processes, strict=True)]

    def candidate(self, template: CellModel, structure: Structure, guess: Guess) -> Candidate:
        def value(unknown: Unknown) -> Value:
            return np.exp(unknown(guess))

        def lags(name: str, diffusion_s: Unknown, own: Sequence[Unknown], tau_s: Floats) -> Value:
            sphere = _sphere_gains(value(diffusion_s), tau_s, typical(f"{name}_tail"))
            return [gain * value(each) for gain, each in zip(sphere, own, strict=True)]

        pairs = [(value(r), value(r) * value(c)) for r, c in self.arcs]
        if structure.has_flank:
            pairs.append((pairs[-1][0] * value(self.flank), pairs[-1][1] * typical("flank_tau")))
        warburg, end_s = value(self.electrolyte) / template.capacity_ah, value(self.electrolyte_s)
        for own, tau in zip(self.rungs, values("electrolyte_tau_s"), strict=True):
            ohm = warburg * value(own) * np.sqrt(tau) / (1 + (tau / end_s) ** 2)
            pairs.append((ohm, Dual(np.full(self.fields.soc.size, tau))))
        surface = lags("surface", self.surface_s, self.surface_lags, values("surface_tau_s"))
        knee = lags("knee", self.knee_s, self.knee_lags, values("knee_tau_s"))
        knee = [gain / (1 + gain / typical("largest_knee_gain")) for gain in knee]
        exponent = Dual(typical("knee_exponent"))
        if structure.exponent == "uncertain":
            exponent = exponent + value(self.exponent).change
        elif structure.exponent != "typical":
            exponent = at_most(value(self.exponent), 1.0, 0.02)
        if structure.exponent == "from logs":
            # The gains' priors assume the typical exponent, and another one would give wild lags in
            # the cold. So the gains are rescaled to give the same lag at the pivot's current.
            linear = typical("knee_linear_soc") / typical("knee_pivot")
            knee = [knee_lag(gain, linear, typical("knee_exponent") / exponent) for gain in knee]
        opening = np.clip(self.fields.soc / typical("hysteresis_closes_soc"), 0.0, 1.0)
        # Silicon in the anode opens the gap to 200 mV or more below a fifth of the charge, and
        # leaves it narrow above. So the hysteresis has a second term, which fades with rising SoC.
        depth = self.fields.soc.clip(0) / value(self.silicon_soc)
        half_gap = value(self.hysteresis) + value(self.silicon_v) * np.exp(-depth * depth / 2)
        rest = self.rest(guess)
        tables = {
            d.OCV_TABLE: rest.ocv_v,
            d.SURFACE_TABLE: rest.surface_v,
            d.KNEE_TABLE: rest.knee_v,
            d.ENTROPIC_TABLE: rest.entropic_v_per_k,
            d.R0_TABLE: value(self.r0),
            d.HYSTERESIS_TABLE: (
                half_gap * opening if structure.has_hysteresis else Dual(0 * opening)
            ),
            **dict(zip(template.description.lags[d.SURFACE].gains, surface, strict=True)),
            **dict(zip(template.description.lags[d.KNEE].gains, knee, strict=True)),
        }
        for branch, (ohm, tau) in zip(template.branches, pairs, strict=True):
            tables |= {d.resistance_table(branch): ohm, d.tau_table(branch): tau}
        gamma = value(self.gamma)
        if self.evidence.campaign.circuit.hysteresis_gamma is None:
            gamma = -at_most(-gamma, -typical("least_gamma"), 1.0)
        numbers = {d.GAMMA.name: gamma, d.KNEE_EXPONENT.name: exponent}
        numbers[d.SURFACE_LIMIT] = value(self.surface_limit)
        numbers |= {f"{b.name}_kinetic_n": value(self.kinetic_n) for b in template.branches}
        return Candidate(template, tables, numbers)


def _sphere_gains(diffusion_s: Dual, tau_s: Floats, tail: float) -> list[Dual]:
    """A sphere's lag, shared out over these time constants.

    Well under the diffusion time it is a Warburg, sqrt(diffusion_s tau) / (3 pi) per unit of ln
    tau. Beyond, only a `tail` of that is left.
    """
    weight = np.log(tau_s[1] / tau_s[0]) / (3 * np.pi * 3600)
    return [
        weight
        * np.sqrt(diffusion_s * tau)
        * (np.exp(-tau / (typical("sphere_end") * diffusion_s)) + tail)
        for tau in tau_s
    ]
