"""The unknowns of a cell, and the tables that they give."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.circuit import Evidence
from eis2mod_pybamm.identify.fit.arcs import first_arcs
from eis2mod_pybamm.identify.fit.dual import Dual, at_most
from eis2mod_pybamm.identify.fit.fields import Fields, coldness
from eis2mod_pybamm.identify.fit.priors import spread, typical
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

_ELECTROLYTE_TAU_S = 0.5 * 4.0 ** np.arange(5)
_SURFACE_TAU_S = 10.0 * 5.0 ** np.arange(5)
_KNEE_TAU_S = np.array([12.0, 90.0, 700.0, 5000.0])
# With this, a ladder's gains add up to about a sphere's r^2 / (15 D), over 3600 s.
_SPHERE_END = 0.13

_TIME_SCALES = ("fast", "fast", "medium", "medium", "medium", "slow", "slow")  # arcs, then rungs
_KINETIC = ("sei", "charge_transfer")
_MOST_WAVES, _SOME_WAVES, _FEW_WAVES = 12, 8, 4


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
            return unknowns.add(np.log(given or typical(name)), 0.0 if given else spread(name))

        def table(level: str, name: str, waves: int) -> Unknown:
            size = spread(f"{name}_over_soc")
            activation = f"{name}_activation"
            return fields.logarithm(
                level, activation, over_soc=size, waves=waves, reshaping=spread(f"{name}_reshaping")
            )

        def deviations(name: str, tau_s: Floats, waves: int) -> list[Unknown]:
            return [
                fields.logarithm(name, "branch_activation", over_soc=spread(name) / 2, waves=waves)
                for _ in tau_s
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
            "flank", "capacitance_activation", over_soc=spread("arc_over_soc"), waves=_SOME_WAVES
        )
        self.kinetic_n = number("kinetic_n", settings.kinetic_n)
        self.electrolyte = table("electrolyte_v", "electrolyte", _SOME_WAVES)
        self.electrolyte_s = fields.logarithm("electrolyte_s", "electrolyte_s_activation")
        self.rungs = deviations("electrolyte_branch", _ELECTROLYTE_TAU_S, _FEW_WAVES)
        self.surface_s = table("surface_s", "surface", _MOST_WAVES)
        self.surface_lags = deviations("surface_lag", _SURFACE_TAU_S, _FEW_WAVES)
        self.knee_s = fields.logarithm("knee_s", "knee_activation")
        self.knee_lags = deviations("knee_lag", _KNEE_TAU_S, 0)
        self.exponent = number("knee_exponent")
        self.hysteresis = fields.logarithm(
            "hysteresis_v", over_soc=spread("hysteresis_over_soc"), waves=_MOST_WAVES
        )
        self.gamma = number("hysteresis_gamma", settings.hysteresis_gamma)

    def _tracked(self, values: Floats, celsius: Floats, over_soc: str, activation: str) -> Unknown:
        """A table whose level starts from its values at these temperatures."""
        activation, cold = f"{activation}_activation", coldness(celsius) - self.fields.centre
        return self.fields.logarithm(
            "arc_level",
            activation,
            over_soc=spread(f"{over_soc}_over_soc"),
            waves=_MOST_WAVES,
            measured=np.exp(np.median(np.log(values) - typical(activation) * cold)),
            reshaping=spread("arc_reshaping") * spread(f"{over_soc}_over_soc"),
        )

    def template(self, structure: Structure) -> CellModel:
        """A model with the right parts, and with placeholders for their numbers."""
        campaign = self.evidence.campaign
        ones = np.ones((WIDE_SOC.size, self.celsius.size))
        small = 1e-3 * ones / self.evidence.capacity_ah
        return CellModel(
            name=campaign.name,
            capacity_ah=self.evidence.capacity_ah,
            voltage_min_v=campaign.voltage_min_v,
            voltage_max_v=campaign.voltage_max_v,
            soc=WIDE_SOC,
            temperature_c=self.celsius,
            ocv_v=WIDE_SOC[:, None] * ones,
            r0_ohm=small,
            branches=tuple(
                Branch(name, process, small, ones, 1.0 if is_kinetic else None)
                for name, process, is_kinetic in self._branches(structure)
            ),
            depletion=Depletion(
                surface_v=ones,
                surface_gain=np.array([ones] * _SURFACE_TAU_S.size),
                surface_tau_s=_SURFACE_TAU_S,
                knee_v=0 * ones,
                knee_gain=np.array([ones] * _KNEE_TAU_S.size),
                knee_tau_s=_KNEE_TAU_S,
                knee_linear_soc=typical("knee_linear_soc"),
                surface_linear_soc=typical("surface_linear_soc"),
            ),
        )

    def _branches(self, structure: Structure) -> list[tuple[str, Process, bool]]:
        """Each one's name and process, and whether it is kinetic."""
        if not (labels := self.evidence.labels):
            names = branch_names(_TIME_SCALES)
            return [(name, "unresolved", n < len(self.arcs)) for n, name in enumerate(names)]
        rungs: list[Process] = ["diffusion"] * _ELECTROLYTE_TAU_S.size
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
        for own, tau in zip(self.rungs, _ELECTROLYTE_TAU_S, strict=True):
            ohm = warburg * value(own) * np.sqrt(tau) / (1 + (tau / end_s) ** 2)
            pairs.append((ohm, Dual(np.full(self.fields.soc.size, tau))))
        surface = lags("surface", self.surface_s, self.surface_lags, _SURFACE_TAU_S)
        knee = lags("knee", self.knee_s, self.knee_lags, _KNEE_TAU_S)
        knee = [gain / (1 + gain / typical("largest_knee_gain")) for gain in knee]
        exponent = Dual(typical("knee_exponent"))
        if structure.exponent == "uncertain":
            exponent = exponent + value(self.exponent).change
        elif structure.exponent != "typical":
            exponent = at_most(value(self.exponent), 1.0, 0.02)
        if structure.exponent == "from logs":
            # A warm log's exponent would give wild lags in the cold, where the gains' priors go
            # with the typical one. So the gains make up for it at one current.
            linear = typical("knee_linear_soc") / typical("knee_pivot")
            knee = [knee_lag(gain, linear, typical("knee_exponent") / exponent) for gain in knee]
        opening = np.clip(self.fields.soc / typical("hysteresis_closes_soc"), 0.0, 1.0)
        rest = self.rest(guess)
        tables = {
            d.OCV_TABLE: rest.ocv_v,
            d.SURFACE_TABLE: rest.surface_v,
            d.KNEE_TABLE: rest.knee_v,
            d.ENTROPIC_TABLE: rest.entropic_v_per_k,
            d.R0_TABLE: value(self.r0),
            d.HYSTERESIS_TABLE: (
                value(self.hysteresis) * opening if structure.has_hysteresis else Dual(0 * opening)
            ),
            **dict(zip(d.gain_tables(d.SURFACE, len(surface)), surface, strict=True)),
            **dict(zip(d.gain_tables(d.KNEE, len(knee)), knee, strict=True)),
        }
        for branch, (ohm, tau) in zip(template.branches, pairs, strict=True):
            tables |= {d.resistance_table(branch): ohm, d.tau_table(branch): tau}
        numbers = {d.GAMMA.name: value(self.gamma), d.KNEE_EXPONENT.name: exponent}
        numbers[d.NEW_CAPACITY.name] = Dual(template.capacity_ah)
        numbers |= {f"{b.name}_kinetic_n": value(self.kinetic_n) for b in template.branches}
        return Candidate(template, tables, numbers)


def _sphere_gains(diffusion_s: Dual, tau_s: Floats, tail: float) -> list[Dual]:
    """A sphere's lag, shared out over these time constants.

    Well under the diffusion time it is a Warburg, sqrt(diffusion_s tau) / (3 pi) per unit of ln
    tau. Beyond, only a `tail` of that is left.
    """
    weight = np.log(tau_s[1] / tau_s[0]) / (3 * np.pi * 3600)
    return [
        weight * np.sqrt(diffusion_s * tau) * (np.exp(-tau / (_SPHERE_END * diffusion_s)) + tail)
        for tau in tau_s
    ]
