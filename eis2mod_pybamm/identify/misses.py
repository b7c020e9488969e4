"""The saved model against each log that it came from, and what would explain a bad miss.

A fit gives a log a capacity and a first SoC of its own. The user gets neither, so here it has none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.identify.runs import Run, traces
from eis2mod_pybamm.identify.thinning import merged
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.simulation.cut_off import in_body

# Of the voltage window, in the body of a log. The sound measured cells reach 2.7 %, in the cold.
_POOR_SHARE = 0.03
# The change of capacity that the end of a log may need. Like cells differ by 1 to 2 %.
_POOR_END = 0.04
_RECONCILED = 0.5  # of the RMSE
_ROWS = 20_000
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Miss:
    """Errors are over time, with both voltages clipped at the limits, as a cycler stops there."""

    model: CellModel
    run: Run

    @cached_property
    def error_v(self) -> Floats:
        voltages = traces(self.model, self.run)["voltage_v"], self.run.log["voltage_v"]
        simulated, measured = np.clip(voltages, self.model.voltage_min_v, self.model.voltage_max_v)
        return np.asarray(simulated - measured)

    def rms_v(self, rows: np.ndarray | bool = True) -> float:
        weights = self.run.dt_s * (rows & np.isfinite(self.error_v))
        return float(np.sqrt(weights @ np.nan_to_num(self.error_v) ** 2 / max(weights.sum(), 1e-9)))

    @cached_property
    def body(self) -> np.ndarray:
        return in_body(self.run.log)

    @cached_property
    def is_bad(self) -> bool:
        """The voltage is so steep near empty that a miss there is judged by the capacity."""
        limit_v = _POOR_SHARE * (self.model.voltage_max_v - self.model.voltage_min_v)
        if self.rms_v(self.body) > limit_v:
            return True
        starts_empty = not self.body[0]
        if self.rms_v() <= limit_v or starts_empty or self.run.miscount:
            return False
        return abs(self.best(_with_capacity, 0.75, 1.25, end=True)[0] - 1) > _POOR_END

    def best(
        self, change: Callable[[Run, float], Run], low: float, high: float, *, end: bool = False
    ) -> tuple[float, float]:
        """The value between these for which the changed run is missed least, and that RMSE."""
        run = coarse(self.run)
        rows = ~in_body(run.log) if end else True
        found = minimize_scalar(
            lambda value: Miss(self.model, change(run, value)).rms_v(rows),
            bounds=(low, high),
            options={"xatol": (high - low) / 500},
        )
        return float(found.x), float(found.fun)

    def __str__(self) -> str:
        return (
            f"The model misses {self.run.source} by {1e3 * self.rms_v():.1f} mV RMS over time "
            f"({1e3 * self.rms_v(self.body):.1f} mV without its emptiest part)."
        )


def coarse(run: Run) -> Run:
    """With few enough rows to be simulated many times."""
    return replace(run, log=merged(run.log, np.arange(0, len(run.log), 1 + len(run.log) // _ROWS)))


def saved_misses(model: CellModel, runs: Sequence[Run]) -> list[Miss]:
    """A slow cycle that miscounted its charge says nothing of the capacity, so it keeps its own."""
    return [Miss(model, run if run.miscount else replace(run, capacity_scale=1.0)) for run in runs]


def miss_notes(misses: Sequence[Miss], other: str = "") -> list[Note]:
    """One for each run. `other` names any further evidence that the model follows."""
    followed = [each.run for each in misses if not each.is_bad]
    worst_mv = max((1e3 * each.rms_v() for each in misses if not each.is_bad), default=0.0)
    gist = (
        f"The model misses {{count}} slow cycles and logs by up to {worst_mv:.1f} mV RMS over time."
    )
    bad = sorted((each for each in misses if each.is_bad), key=lambda each: -each.rms_v())
    # A few are worth a line each.
    bad_gist = f"The model misses {{count}} logs widely. {bad[0]}" if bad[_MOST_NAMED:] else ""
    notes = []
    for miss in misses:
        if not miss.is_bad:
            notes.append(Note(str(miss), gist=gist, topic="fit"))
            continue
        near = sorted(followed, key=lambda run: abs(run.temperature_c - miss.run.temperature_c))
        names = [*dict.fromkeys(run.source for run in near[:_MOST_NAMED]), *filter(None, [other])]
        against = f" It contradicts what the model follows: {', '.join(names)}." if names else ""
        notes.append(Note(f"{miss}{against}", _cure(miss), True, bad_gist))
    return notes


def _with_capacity(run: Run, scale: float) -> Run:
    return replace(run, capacity_scale=scale)


def _cure(miss: Miss) -> str:
    """The one change to the run that removes most of its error."""
    run, model, log = miss.run, miss.model, miss.run.log
    most_ohm = (model.voltage_max_v - model.voltage_min_v) / 2 / log["current_a"].abs().max()

    def warmer(run: Run, kelvin: float) -> Run:
        return replace(run, log=run.log.assign(temperature_c=run.log["temperature_c"] + kelvin))

    scale, by_scale = miss.best(_with_capacity, 0.5, 1.5)
    ohm, by_ohm = miss.best(lambda r, x: replace(r, leads_ohm=r.leads_ohm + x), -most_ohm, most_ohm)
    kelvin, by_kelvin = miss.best(warmer, -40, 40)
    soc0, by_soc0 = miss.best(lambda r, x: replace(r, soc0=x), 0, 1)
    flipped = Miss(model, replace(run, log=log.assign(current_a=-log["current_a"]))).rms_v()
    left_v, cause = min(
        (by_scale, f"a capacity of {scale * model.capacity_ah:.3g} Ah ({scale - 1:+.0%})"),
        (by_ohm, f"{1e3 * abs(ohm):.2g} mOhm {'more' if ohm > 0 else 'less'} in series"),
        (by_kelvin, f"a cell {abs(kelvin):.0f} K {'warmer' if kelvin > 0 else 'colder'}"),
        (by_soc0, f"soc0 = {soc0:.2f} for {run.soc0:.2f}"),
        (flipped, "the other sign of the current"),
    )
    if left_v < _RECONCILED * miss.rms_v():
        return f"With {cause} it would be {1e3 * left_v:.0f} mV. Check that, or leave the log out."
    return (
        "No other capacity, resistance, temperature or soc0 explains that alone. Check the sign of "
        "its current and that all tests are of like cells, or trust the model less under that load."
    )
