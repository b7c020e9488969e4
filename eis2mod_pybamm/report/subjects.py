"""What a plot or a report is about, and the checks on it."""

from collections.abc import Iterable, Sequence

from eis2mod_pybamm._arrays import finite_number
from eis2mod_pybamm._errors import Eis2modError, checked_type
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.identify.grid import SAME_TEMPERATURE_K
from eis2mod_pybamm.identify.operating_points import OperatingPoint
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.limits import TEMPERATURE_MARGIN_K
from eis2mod_pybamm.simulation.validation import Score

Subject = Analysis | CellModel | PathLike

_ROOM_C = 25.0


def model_of(subject: Subject) -> CellModel:
    return subject.model if isinstance(subject, Analysis) else as_model(subject)


def checked_analysis(subject: object) -> Analysis:
    """For a plot of spectra. They may all have been dropped."""
    analysis = checked_type(subject, Analysis, "what `analyse(campaign)` returns, with its spectra")
    if not analysis.evidence.spectra:
        raise Eis2modError("This plot is about spectra, and the campaign has none.")
    return analysis


def checked_points(subject: object) -> Sequence[OperatingPoint]:
    """For a plot of the spectra that were used."""
    if not (points := checked_analysis(subject).evidence.points):
        raise Eis2modError(
            "This plot is about the spectra that were used, and all were dropped. The model's "
            "notes say why."
        )
    return points


def has_ocv_from_logs(subject: Subject) -> bool:
    return isinstance(subject, Analysis) and not subject.evidence.campaign.ocv


def fitted_runs(subject: Subject) -> Sequence[Run]:
    """The campaign's logs as the build fitted them. A model file does not hold them."""
    return subject.circuit.logs if isinstance(subject, Analysis) else ()


def checked_scores(scores: Score | Iterable[Score]) -> list[Score]:
    listed = scores if isinstance(scores, Iterable) else [scores]
    return [checked_type(score, Score, "a Score from `validate`") for score in listed]


def shown_temperatures_c(model: CellModel) -> list[float]:
    """The measured ones. A model that was not identified has only its grid to go by."""
    if model.measured:
        return [each.temperature_c for each in model.measured]
    grid = model.temperature_c
    return [float(each) for each in grid[:: -(-grid.size // 5)]]


def with_others(temperatures_c: Sequence[float], others_c: Iterable[float]) -> list[float]:
    """With those of the others that are near none of them, in rising order."""
    found = list(temperatures_c)
    for each in others_c:
        if all(abs(each - known) > TEMPERATURE_MARGIN_K for known in found):
            found.append(each)
    return sorted(found)


def is_measured_temperature(model: CellModel, celsius: float) -> bool:
    """True too if the model does not say what was measured."""
    known = [each.temperature_c for each in model.measured] or [celsius]
    return known[0] - TEMPERATURE_MARGIN_K <= celsius <= known[-1] + TEMPERATURE_MARGIN_K


def nearest(choices: Iterable[float], target: float) -> float:
    return min(choices, key=lambda each: abs(each - target))


def nearest_temperature_c(measured_c: Iterable[float], wanted_c: float | None) -> float:
    """The measured temperature that is meant; left out, the one nearest to 25 C."""
    choices = sorted(set(measured_c))
    target = _ROOM_C if wanted_c is None else finite_number(wanted_c, "temperature_c")
    found = nearest(choices, target)
    if wanted_c is not None and abs(found - target) > TEMPERATURE_MARGIN_K + SAME_TEMPERATURE_K:
        listed = ", ".join(f"{each:g}" for each in choices)
        raise Eis2modError(f"There are no spectra near {target:g} C. Choose from: {listed}.")
    return found
