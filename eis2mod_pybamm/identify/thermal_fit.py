"""Heat capacity and conductance from logs of a cell that heats itself."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.identify.fit.priors import typical
from eis2mod_pybamm.identify.runs import as_run, traces
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.parts import Thermal
from eis2mod_pybamm.simulation import heating, vectors
from eis2mod_pybamm.simulation.compiling import compiled
from eis2mod_pybamm.simulation.inputs import time_steps
from eis2mod_pybamm.simulation.validation import MeasuredRun, rms

# The typical values only start the search, bound it, and tell when a result is odd.
_SEARCH_FACTOR = 100.0
_PLAUSIBLE_FACTOR = 3.0


def fit_thermal(model: CellModel, runs: Sequence[MeasuredRun]) -> tuple[Thermal | None, Note]:
    """The lumped values, or None where the logs do not settle them, and a note on either."""
    usable = [
        (run, run.ambient_c) for run in runs if run.has_temperature and run.ambient_c is not None
    ]
    if not usable:
        message = (
            "No thermal values were fitted: no log has both a cell and an ambient temperature."
        )
        return None, Note(message, "Give ambient_c (--ambient) for logs with a cell temperature.")
    rise = np.concatenate([run.temperature_c - ambient for run, ambient in usable])
    if np.ptp(rise) < typical("least_warming_k"):
        message = f"No thermal values were fitted: the cell warms by only {np.ptp(rise):.2g} K."
        return None, Note(message, "Use a log at a higher current.", warning=True)
    series = [
        (time_steps(run.time_s)[1], traces(model, as_run(run))["heat_w"], np.array(ambient))
        for run, ambient in usable
    ]

    def error_k(logs: Floats) -> Floats:
        return np.concatenate(
            [
                _temperatures(run.temperature_c[0], *inputs, np.exp(logs)) - run.temperature_c
                for (run, _), inputs in zip(usable, series, strict=True)
            ]
        )

    usual = typical("heat_capacity")
    start = np.log(usual * model.capacity_ah / np.array([1.0, typical("cooling_s")]))
    reach = np.log(_SEARCH_FACTOR)
    fit = least_squares(error_k, start, bounds=(start - reach, start + reach))
    if (
        rms(fit.fun) > typical("most_unexplained_warming") * rms(rise)
        or np.abs(fit.x - start).max() > 0.95 * reach
    ):
        message = (
            f"No thermal values were fitted: the cell's own heat does not explain its temperature "
            f"({rms(fit.fun):.2g} K RMSE)."
        )
        return None, Note(message, "Check the ambient temperature of each log.", warning=True)
    thermal = Thermal(*(float(f"{value:.4g}") for value in np.exp(fit.x)))
    per_ah = thermal.heat_capacity_j_per_k / model.capacity_ah
    is_odd = not 1 / _PLAUSIBLE_FACTOR < per_ah / usual < _PLAUSIBLE_FACTOR
    advice = "The conductance is that of the test rig; a pack's differs."
    if is_odd:
        advice = (
            f"That is {per_ah:.0f} J/K per Ah, where cells have about {usual:g}: "
            "check the ambient temperature, and whether a fixture warms with the cell."
        )
    return thermal, Note(
        f"Fitted {thermal.heat_capacity_j_per_k:g} J/K and {thermal.conductance_w_per_k:g} W/K on "
        f"the {len(usable)} log(s) with an ambient temperature, to {rms(fit.fun):.2f} K RMSE.",
        advice,
        is_odd,
    )


@compiled(heating, vectors)
def _temperatures(
    start_c: float, dt_s: Floats, heat_w: Floats, ambient_c: Floats, thermal: Floats
) -> Floats:
    out, celsius = np.empty(dt_s.size), start_c
    for k in range(dt_s.size):
        given = celsius, heat_w[k], ambient_c[k], dt_s[k]
        out[k] = celsius = heating.temperature_after(thermal, given)
    return out
