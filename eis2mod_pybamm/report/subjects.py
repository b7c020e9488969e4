"""What a plot or a report is about, and the checks on it."""

from collections.abc import Iterable
from typing import Any

from eis2mod_pybamm._arrays import finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_type
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.grid import SAME_TEMPERATURE_K
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.limits import TEMPERATURE_MARGIN_K
from eis2mod_pybamm.simulation.validation import Score

Subject = Analysis | CellModel | PathLike

_ROOM_C = 25.0


def model_of(subject: Subject) -> CellModel:
    return subject.model if isinstance(subject, Analysis) else as_model(subject)


def checked_analysis(subject: object) -> Analysis:
    return checked_type(subject, Analysis, "what `analyse(campaign)` returns, with its spectra")


def checked_scores(scores: Score | Iterable[Score]) -> list[Score]:
    listed = scores if isinstance(scores, Iterable) else [scores]
    return [checked_type(score, Score, "a Score from `validate`") for score in listed]


def calibration_logs(model: CellModel) -> list[dict[str, Any]]:
    """What `calibrate` recorded of each log; empty for a model that was not calibrated."""
    match model.provenance.settings.get("calibration"):
        case [{"log": _, "held_out": _, "before_mv": _, "after_mv": _}, *_] as logs:
            return list(logs)
    return []


def shown_temperatures_c(model: CellModel) -> list[float]:
    """Those of the spectra. A model that was not identified has only its grid to go by."""
    if model.measured:
        return [each.temperature_c for each in model.measured]
    grid = model.temperature_c
    return [float(each) for each in grid[:: -(-grid.size // 5)]]


def nearest_temperature_c(measured_c: Iterable[float], wanted_c: float | None) -> float:
    """The measured temperature that is meant; left out, the one nearest to 25 C."""
    choices = sorted(set(measured_c))
    target = _ROOM_C if wanted_c is None else finite_number(wanted_c, "temperature_c")
    nearest = min(choices, key=lambda each: abs(each - target))
    if wanted_c is not None and abs(nearest - target) > TEMPERATURE_MARGIN_K + SAME_TEMPERATURE_K:
        listed = ", ".join(f"{each:g}" for each in choices)
        raise Eis2modError(f"There are no spectra near {target:g} C. Choose from: {listed}.")
    return nearest
