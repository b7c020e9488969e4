"""From a fit to the model's uncertainty: what is known, what is assumed, and what to measure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.coverage import coverage, visits
from eis2mod_pybamm.identify.fit.next_tests import best_next_tests
from eis2mod_pybamm.identify.fit.priors import spread, typical
from eis2mod_pybamm.identify.fit.probes import LONG_LOAD, PULSE, Load, Probes
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.grid import distinct_temperatures, rounded
from eis2mod_pybamm.identify.measured_range import empty_range, with_runs
from eis2mod_pybamm.identify.misses import saved_misses
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.parts import PROCESS_TITLES
from eis2mod_pybamm.model.uncertainty import Uncertainty

OCV_TITLE = "Open-circuit voltage"

_OVER_TEMPERATURE = "Change with temperature"
_SOC = np.round([0.0, 0.02, *np.arange(0.05, 0.96, 0.05), 0.98, 1.0], 2)
_TESTED_SOC = np.arange(0.05, 1.0, 0.1)
_USUAL_C = (0.0, 10.0, 25.0, 40.0)
_CHANGE_K = 10.0
_GENTLE, _HARD = Load(0.3, PULSE.seconds), Load(3.0, PULSE.seconds)
_LEAST_LOSS_V = 1e-4
_NEGLIGIBLE = 0.01  # of a part's largest spread, as the knee's is at high SoC
_PART_TITLES = {
    d.OHMIC: "Ohmic resistance",
    **{title: f"{title} resistance" for title in PROCESS_TITLES.values()},
    PROCESS_TITLES["unresolved"]: "Resistance of the branches",
}


def fitted_uncertainty(
    cell: Candidate,
    root: Floats,
    measured_c: Sequence[float],
    logs: Sequence[Run],
    before: Uncertainty | None = None,
    slow_cycles: Sequence[Run] = (),
    tested_v: float = 0.0,
) -> Uncertainty:
    """`cell` carries its derivatives. Where `before` has the smaller uncertainty, that is kept.

    The advice leaves out the tests among the runs, and those in the template's measured range.
    """
    grid = cell.template.temperature_c

    def probes(soc: Floats, celsius: Sequence[float] | Floats) -> Probes:
        points = np.meshgrid(soc, celsius, indexing="ij")
        return Probes(cell, root, *(each.ravel() for each in points))

    everywhere = probes(_SOC, grid)
    loaded = visits(logs, cell.template.capacity_ah)
    untested = np.sqrt(1 - coverage(loaded, everywhere.soc, everywhere.celsius) ** 2).round(2)
    tables = np.vstack([np.linalg.norm(_left_open(everywhere), axis=-1), untested])
    tables[0] = np.hypot(tables[0], _by_capacity_v(everywhere, logs))
    parts = _parts(probes(_TESTED_SOC, measured_c))
    if len(measured_c) == 1:  # what narrows then is only the mix of the processes
        parts = {**parts, _OVER_TEMPERATURE: 1.0}
    if before:
        tables = np.minimum(tables, before.left_open(everywhere.soc, everywhere.celsius).T)
        parts = {**before.parts} | {k: min(v, before.parts.get(k, v)) for k, v in parts.items()}
    numbers: dict[str, Any] = {key: spread(key) for key in Uncertainty.FLOORS}
    numbers |= zip(Uncertainty.TABLES, rounded(tables, 2).reshape(4, _SOC.size, -1), strict=True)
    numbers |= {"tested_share": typical("tested_share"), "tested_v": tested_v}
    found = Uncertainty(_SOC, grid, **numbers, parts=parts)
    usual_c = distinct_temperatures((c for c in _USUAL_C if grid[0] <= c <= grid[-1]), measured_c)
    tested = probes(_TESTED_SOC, usual_c)
    earlier = cell.template.measured or [empty_range(each) for each in measured_c]
    measured = with_runs(earlier, cell.template.capacity_ah, logs, slow_cycles)
    return replace(found, next_tests=best_next_tests(tested, _left_open(tested), found, measured))


def error_where_tested_v(model: CellModel, logs: Sequence[Run]) -> float:
    """From the saved model's usual error in the body of its brisk logs."""
    brisk = [run for run in logs if visits([run], model.capacity_ah).size]
    if not (errors_v := [miss.rms_v(miss.body) for miss in saved_misses(model, brisk)]):
        return model.uncertainty.tested_v if model.uncertainty else 0.0
    return round(typical("tested_error") * float(np.median(errors_v)), 5)


def _left_open(probes: Probes) -> Floats:
    """`Probes.by_fit` of the OCV, and of the quick and the slow losses as shares."""
    losses = probes.losses_v(PULSE)[0], probes.losses_v(LONG_LOAD)[1]
    shares = [each / np.maximum(each.value, _LEAST_LOSS_V) for each in losses]
    # A sustained load shows the hysteresis too, whose uncertainty adds to the OCV's.
    return np.array([probes.by_fit(v) for v in (probes.under(LONG_LOAD)(d.REST_VOLTAGE), *shares)])


def _by_capacity_v(probes: Probes, logs: Sequence[Run]) -> Floats:
    """The OCV's standard deviation from the scatter of the logs' capacities, as a new log has."""
    model = probes.cell.as_model()
    depth = [np.ptp(run.soc(model.capacity_ah)) ** 2 for run in logs]
    squares = [(run.capacity_scale - 1) ** 2 for run in logs]
    shift = np.sqrt(np.average(squares, weights=depth)) * (1 - probes.soc) if logs else 0.0
    low, high = (model.lookup(model.ocv_v, probes.soc + s, probes.celsius) for s in (-shift, shift))
    return (high - low) / 2


def _parts(probes: Probes) -> Mapping[str, float]:
    """The median share of each one's spread that is left. What was not fitted is left out."""
    shares = {}
    for title, value in _features(probes):
        prior, left = (np.linalg.norm(by(value), axis=1) for by in (probes.by_prior, probes.by_fit))
        if (acts := prior > _NEGLIGIBLE * prior.max()).any():
            shares[title] = round(float(np.median(left[acts] / prior[acts])), 2)
    return shares


def _features(probes: Probes) -> Iterator[tuple[str, Value]]:
    cell, response = probes.cell.template.description, probes.under(LONG_LOAD)
    yield OCV_TITLE, response(d.OCV)
    for title, loss in cell.losses.items():
        yield (
            f"{title} lag" if title in cell.lags else _PART_TITLES.get(title, title),
            response(loss),
        )

    def ohm(at: Probes, load: Load) -> Value:
        return np.log(sum(at.losses_v(load)) / load.c_rate)

    colder, warmer = (replace(probes, celsius=probes.celsius + k) for k in (-_CHANGE_K, _CHANGE_K))
    yield _OVER_TEMPERATURE, ohm(colder, PULSE) - ohm(warmer, PULSE)
    yield "Change with current", ohm(probes, _HARD) - ohm(probes, _GENTLE)
