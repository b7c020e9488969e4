"""When a score is poor enough for a warning, from `validate` and in the report alike."""

from typing import Protocol

POOR_LOG_PERCENT = 5.0  # of the voltage window: about the paper's worst result
POOR_LOG_ADVICE = (
    "Check the first SoC, the temperature and the sign of the current. If they are right, "
    "calibrate the model on another log of this kind."
)
ESCAPE_ADVICE = (
    "The band takes the first SoC, the temperature and the capacity to be right, so check those. "
    "If they are right, do not rely on the band for such loads until the model is calibrated on "
    "one."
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


def escapes_the_band(score: Scored) -> bool:
    if score.interval is None or score.held_percent is None:
        return False
    return score.held_percent < 100 * _LEAST_HELD * score.interval


def score_warning(score: Scored) -> str | None:
    if score.rmse_percent > POOR_LOG_PERCENT:
        return f"The RMSE is {score.rmse_percent:.1f} % of the voltage window. {POOR_LOG_ADVICE}"
    if escapes_the_band(score):
        return f"The error band holds only {score.held_percent:.0f} % of the log. {ESCAPE_ADVICE}"
    return None
