"""The circuit as a reader sees it: R0, each arc, and the ladder or a time scale as one element."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import GAS_CONSTANT, ZERO_CELSIUS_K
from eis2mod_pybamm.model.parts import PROCESS_TITLES, Branch, Process
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.blocks import Symbol
from eis2mod_pybamm.report.subjects import shown_temperatures_c
from eis2mod_pybamm.report.wording import fixed

_MIN_ARRHENIUS_SPAN_K = 5.0
_MID_SOC = 0.2, 0.8
LOOSE_FIT_RATIO = 1.5
# A build without spectra names its branches after these, as in "fast_2".
TIME_SCALE_MEANINGS = {
    "fast": "the quick drop after a step of the current",
    "medium": "the drop over the next seconds",
    "slow": "the drift over the next minutes",
}


@dataclass(frozen=True, eq=False)
class Element:
    """`branches` are positions in the model. Of several, tau is the R-weighted geometric mean."""

    name: str
    title: str
    process: Process | Literal["ohmic"]
    branches: tuple[int, ...]
    resistance_ohm: Floats
    tau_s: Floats | None = None
    kinetic_n: float | None = None

    @property
    def time_scale(self) -> str | None:
        is_one = self.process == "unresolved" and self.name in TIME_SCALE_MEANINGS
        return self.name if is_one else None

    @property
    def colour(self) -> str:
        if self.time_scale:
            return style.TIME_SCALE_COLOURS[self.time_scale]
        return style.PROCESS_COLOURS[self.process]


@dataclass(frozen=True, eq=False)
class Arrhenius:
    """R at the measured temperatures, and the straight line through ln R over 1 / T."""

    kelvin: Floats
    resistance_ohm: Floats
    fitted_ohm: Floats
    energy_kj_per_mol: float

    @property
    def is_loose(self) -> bool:
        """Whether a point is too far from the line for one energy to describe the element."""
        worst = np.abs(np.log(self.resistance_ohm / self.fitted_ohm)).max()
        return bool(worst > np.log(LOOSE_FIT_RATIO))

    @property
    def energy_text(self) -> str:
        return ("≈ " if self.is_loose else "") + fixed(self.energy_kj_per_mol, 0)


def elements_of(model: CellModel) -> list[Element]:
    """From fast to slow. Branches that mean nothing one by one make one element."""
    groups: dict[tuple[str, Process], list[int]] = {}
    for n, branch in sorted(enumerate(model.branches), key=lambda b: b[1].process == "diffusion"):
        groups.setdefault((_group_of(branch) or branch.name, branch.process), []).append(n)
    ohmic = Element("r0", "Ohmic", "ohmic", (), model.r0_ohm)
    return [ohmic, *(element_of(model, name, members) for (name, _), members in groups.items())]


def symbols_of(model: CellModel) -> list[Symbol]:
    """The circuit's drawing: the parts that are a voltage and no resistance, then the elements."""
    symbols = [Symbol("source", "OCV", style.INK)]
    for kind in model.description.lags:
        colour = style.PROCESS_COLOURS.get(kind.lower(), style.GREY)
        symbols.append(Symbol("source", f"{kind} lag", colour))
    if model.has_hysteresis:
        symbols.append(Symbol("source", "Hysteresis", style.PROCESS_COLOURS["hysteresis"]))
    ohmic, *pairs = elements_of(model)
    symbols.append(Symbol("resistor", "Ohmic, R0", ohmic.colour))
    for each in pairs:
        detail = f"{len(each.branches)} in series" if len(each.branches) > 1 else ""
        symbols.append(Symbol("pair", each.title, each.colour, detail, each.kinetic_n is not None))
    return symbols


def _group_of(branch: Branch) -> str | None:
    if branch.process == "diffusion":
        return "diffusion"
    stem = branch.name.partition("_")[0]
    return stem if branch.process == "unresolved" and stem in TIME_SCALE_MEANINGS else None


def element_of(model: CellModel, name: str, members: Sequence[int]) -> Element:
    branches = [model.branches[n] for n in members]
    ohm = np.array([branch.resistance_ohm for branch in branches])
    tau = np.exp(np.average(np.log([branch.tau_s for branch in branches]), axis=0, weights=ohm))
    each_n = {branch.kinetic_n for branch in branches}
    kinetic_n = each_n.pop() if len(each_n) == 1 else None
    title, process = _title(model, members[0]), branches[0].process
    return Element(name, title, process, tuple(members), ohm.sum(axis=0), tau, kinetic_n)


def _title(model: CellModel, n: int) -> str:
    branch, processes = model.branches[n], [each.process for each in model.branches]
    if group := _group_of(branch):
        return group.capitalize()
    if branch.process == "unresolved":
        return branch.title
    title = PROCESS_TITLES[branch.process]
    if processes.count(branch.process) > 1:
        title += f" {processes[: n + 1].count(branch.process)}"
    return title


def is_unresolved(model: CellModel) -> bool:
    """Whether it has branches that no spectrum has given a process."""
    return any(branch.process == "unresolved" for branch in model.branches)


def element_named(model: CellModel, name: str) -> Element:
    """`r0`, `diffusion`, a time scale or any branch, a single rung of the ladder included."""
    known = {
        b.name: Element(b.name, b.name, b.process, (n,), b.resistance_ohm, b.tau_s, b.kinetic_n)
        for n, b in enumerate(model.branches)
    }
    known |= {element.name: element for element in elements_of(model)}
    return known[checked_choice(name, known, f"The model has no element {name!r}")]


def has_temperature_span(model: CellModel) -> bool:
    return bool(np.ptp(shown_temperatures_c(model)) >= _MIN_ARRHENIUS_SPAN_K)


def arrhenius_soc(model: CellModel) -> tuple[float, float]:
    """The middle of the SoC range, as far as it was measured at every temperature."""
    low = max([_MID_SOC[0], *(each.soc_min for each in model.measured)])
    high = min([_MID_SOC[1], *(each.soc_max for each in model.measured)])
    return (low, high) if low <= high else _MID_SOC


def arrhenius_fit(model: CellModel, element: Element, soc: float | None = None) -> Arrhenius:
    """R = R_inf exp(E / (R_gas T)), at one SoC or for the median of R over `arrhenius_soc`.

    The tables' extension past the measured temperatures stays out of the fit.
    """
    if not has_temperature_span(model):
        raise Eis2modError(
            "An activation energy needs spectra or logs at temperatures that are "
            f"{_MIN_ARRHENIUS_SPAN_K:g} K or more apart."
        )
    celsius = np.array(shown_temperatures_c(model))
    at = np.linspace(*arrhenius_soc(model), 61) if soc is None else np.array([soc])
    ohm = np.median(model.lookup(element.resistance_ohm, at[:, None], celsius), axis=0)
    kelvin = celsius + ZERO_CELSIUS_K
    slope, offset = np.polyfit(1 / kelvin, np.log(ohm), 1)
    return Arrhenius(kelvin, ohm, np.exp(offset + slope / kelvin), 1e-3 * GAS_CONSTANT * slope)
