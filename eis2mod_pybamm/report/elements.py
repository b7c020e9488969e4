"""The circuit as a reader sees it: R0, each arc, and the diffusion ladder as one element."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.equations import GAS_CONSTANT, ZERO_CELSIUS_K
from eis2mod_pybamm.model.parts import PROCESS_TITLES, Process
from eis2mod_pybamm.report.subjects import shown_temperatures_c
from eis2mod_pybamm.report.wording import fixed

_MIN_ARRHENIUS_SPAN_K = 5.0
_MID_SOC = 0.2, 0.8
LOOSE_FIT_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Element:
    """`branches` are positions in the model. A ladder's tau is the R-weighted geometric mean."""

    name: str
    title: str
    process: Process | Literal["ohmic"]
    branches: tuple[int, ...]
    resistance_ohm: Floats
    tau_s: Floats | None = None
    kinetic_n: float | None = None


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
    elements = [Element("r0", "Ohmic", "ohmic", (), model.r0_ohm)]
    processes = [branch.process for branch in model.branches]
    for n, branch in enumerate(model.branches):
        if (process := branch.process) == "diffusion":
            continue
        title = PROCESS_TITLES[process]
        if process == "unresolved":
            title = branch.title
        elif processes.count(process) > 1:
            title += f" {processes[: n + 1].count(process)}"
        tables = branch.resistance_ohm, branch.tau_s
        elements.append(Element(branch.name, title, process, (n,), *tables, branch.kinetic_n))
    if rungs := tuple(n for n, process in enumerate(processes) if process == "diffusion"):
        ohm = np.array([model.branches[n].resistance_ohm for n in rungs])
        log_tau = np.log([model.branches[n].tau_s for n in rungs])
        tau = np.exp(np.average(log_tau, axis=0, weights=ohm))
        elements.append(Element("diffusion", "Diffusion", "diffusion", rungs, ohm.sum(axis=0), tau))
    return elements


def element_named(model: CellModel, name: str) -> Element:
    """`r0`, `diffusion` or any branch, a single rung of the ladder included."""
    known = {
        b.name: Element(b.name, b.name, b.process, (n,), b.resistance_ohm, b.tau_s, b.kinetic_n)
        for n, b in enumerate(model.branches)
    }
    known |= {element.name: element for element in elements_of(model)}
    return known[checked_choice(name, known, f"The model has no element {name!r}")]


def has_temperature_span(model: CellModel) -> bool:
    return bool(np.ptp(shown_temperatures_c(model)) >= _MIN_ARRHENIUS_SPAN_K)


def arrhenius_soc(model: CellModel) -> tuple[float, float]:
    """The middle of the SoC range, as far as the spectra at every temperature cover it."""
    low = max([_MID_SOC[0], *(each.soc_min for each in model.measured)])
    high = min([_MID_SOC[1], *(each.soc_max for each in model.measured)])
    return (low, high) if low <= high else _MID_SOC


def arrhenius_fit(model: CellModel, element: Element, soc: float | None = None) -> Arrhenius:
    """R = R_inf exp(E / (R_gas T)), at one SoC or for the median of R over `arrhenius_soc`.

    The tables' extension past the measured temperatures stays out of the fit.
    """
    if not has_temperature_span(model):
        raise Eis2modError(
            "An activation energy needs spectra at temperatures that are "
            f"{_MIN_ARRHENIUS_SPAN_K:g} K or more apart."
        )
    celsius = np.array(shown_temperatures_c(model))
    at = np.linspace(*arrhenius_soc(model), 61) if soc is None else np.array([soc])
    ohm = np.median(model.lookup(element.resistance_ohm, at[:, None], celsius), axis=0)
    kelvin = celsius + ZERO_CELSIUS_K
    slope, offset = np.polyfit(1 / kelvin, np.log(ohm), 1)
    return Arrhenius(kelvin, ohm, np.exp(offset + slope / kelvin), 1e-3 * GAS_CONSTANT * slope)
