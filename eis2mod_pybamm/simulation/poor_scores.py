"""When a score is poor enough for a warning, from `validate` and in the report alike."""

from collections.abc import Iterator
from typing import Protocol

POOR_LOG_PERCENT = 5.0  # of the voltage window: about the paper's worst result
POOR_LOG_ADVICE = (
    "If the body's error is small, the miss lies near empty. Otherwise check the first SoC, the "
    "temperature and the sign of the current, or calibrate the model on another log of this kind."
)
ESCAPE_ADVICE = (
    "The band takes the first SoC, the temperature and the capacity to be right, so check those. "
    "If they are right, do not rely on the band for such loads until the model is calibrated on "
    "one."
)
NOTICED_K = 5.0  # at 4000 K of E/R, that moves a reaction's resistance by a fifth
PEAK_ADVICE = (
    "If the log's own conductance removes most of that, it was only cooled otherwise. If not, fit "
    "the thermal values to a log that warms the cell as much."
)
# Of the band's interval. One log's errors move together, so a little less than all of it is usual.
_LEAST_HELD = 2 / 3


class Scored(Protocol):
    @property
    def rmse_percent(self) -> float: ...
    @property
    def interval(self) -> float | None: ...
    @property
    def held_percent(self) -> float | None: ...
    @property
    def peak_error_k(self) -> float | None: ...


def escapes_the_band(score: Scored) -> bool:
    if score.interval is None or score.held_percent is None:
        return False
    return score.held_percent < 100 * _LEAST_HELD * score.interval


def misses_the_peak(score: Scored) -> bool:
    return abs(score.peak_error_k or 0.0) > NOTICED_K


def score_warnings(score: Scored) -> Iterator[str]:
    if score.rmse_percent > POOR_LOG_PERCENT:
        yield f"The RMSE is {score.rmse_percent:.1f} % of the voltage window. {POOR_LOG_ADVICE}"
    elif escapes_the_band(score):
        yield f"The error band holds only {score.held_percent:.0f} % of the log. {ESCAPE_ADVICE}"
    if misses_the_peak(score):
        yield f"The predicted peak temperature is {score.peak_error_k:+.1f} K off. {PEAK_ADVICE}"
