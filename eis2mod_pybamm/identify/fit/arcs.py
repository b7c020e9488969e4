"""Where R0 and the arcs start: at the tracked peaks, or else at what steps of current show."""

from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.identify.evidence import Evidence
from eis2mod_pybamm.identify.fit.fields import coldness
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.log_runs import step_ohm


class FirstArcs(NamedTuple):
    """Every array has a value for each of `celsius`."""

    celsius: Floats
    r0_ohm: Floats
    arcs: list[tuple[str, Floats, Floats]]  # "film" or "reaction", R and tau


def first_arcs(evidence: Evidence) -> FirstArcs:
    if not evidence.points:
        return _from_steps(evidence)
    ohm, tau = evidence.tracks.resistance_ohm, evidence.tracks.tau_s
    kinds = ["reaction" if label == "charge_transfer" else "film" for label in evidence.labels]
    return FirstArcs(
        np.array([point.temperature_c for point in evidence.points]),
        np.maximum(evidence.r0_ohm, 0.01 * ohm.sum(axis=1)),
        list(zip(kinds, ohm.T, tau.T, strict=True)),
    )


def _from_steps(evidence: Evidence) -> FirstArcs:
    ohm = np.array([step_ohm(run, evidence.capacity_ah) for run in evidence.logs])
    if not (ohm > 0).any():
        raise Eis2modError(
            "There are no spectra, and no log shows the voltage's answer to a step of the "
            "current, so the resistance is unknown. Add pulses that start from rest, or spectra."
        )
    celsius = np.array([run.temperature_c for run in evidence.logs])[ohm > 0]
    growth = {
        kind: np.exp(typical(f"{kind}_activation") * coldness(celsius))
        for kind in ("r0", "film", "reaction")
    }
    shares = {kind: typical(f"step_{kind}") * factor for kind, factor in growth.items()}
    scale = ohm[ohm > 0] / sum(shares.values())
    arcs = [(k, scale * shares[k], typical(f"{k}_s") * growth[k]) for k in ("film", "reaction")]
    return FirstArcs(celsius, scale * shares["r0"], arcs)
