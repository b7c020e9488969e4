"""What the verdict says of the error band: what it rests on, how it held, and how to narrow it."""

from collections.abc import Sequence
from statistics import fmean
from typing import get_args

from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.uncertainty import Basis, Uncertainty
from eis2mod_pybamm.report.blocks import Tile
from eis2mod_pybamm.report.wording import counted, fixed, percent
from eis2mod_pybamm.simulation.band import NO_BAND
from eis2mod_pybamm.simulation.poor_scores import escapes_the_band
from eis2mod_pybamm.simulation.validation import Score


def band_facts(model: CellModel, scores: Sequence[Score]) -> list[tuple[str, str]]:
    if (uncertainty := model.uncertainty) is None:
        return [("Error band", f"The model {NO_BAND.replace('`', '')}")]
    held = " ".join(_held(each, scores) for each in intervals_of(scores))
    facts = [("Error band", held or "The model has one, but no log in this report checks it.")]
    for word in get_args(Basis):
        if titles := [title for title, basis in uncertainty.basis.items() if basis == word]:
            facts.append((word.capitalize(), f"{'; '.join(titles)}."))
    return [*facts, ("Next test", _next_tests(uncertainty))]


def band_tile(model: CellModel, scores: Sequence[Score]) -> Tile:
    if model.uncertainty is None:
        return Tile("Error band", "None", "this model has no basis for one")
    if not (intervals := intervals_of(scores)):
        return Tile("Error band", "Not checked", "no log in this report checks it")
    alike = [score for score in scores if score.interval == intervals[-1]]
    held = [score.held_percent or 0.0 for score in alike]
    half_mv = fmean(score.half_width_mv or 0.0 for score in alike)
    detail, escapes = (
        f"held {fixed(fmean(held), 0)} % of the rows",
        any(map(escapes_the_band, alike)),
    )
    if escapes and len(alike) > 1:
        detail += f", {fixed(min(held), 0)} % at worst"
    return Tile(f"{percent(intervals[-1])} error band", f"±{fixed(half_mv, 0)} mV", detail, escapes)


def intervals_of(scores: Sequence[Score]) -> list[float]:
    """Each log may have been validated with an interval of its own."""
    return sorted({score.interval for score in scores if score.interval})


def _held(interval: float, scores: Sequence[Score]) -> str:
    alike = [score for score in scores if score.interval == interval]
    held = [score.held_percent or 0.0 for score in alike]
    half_mv = fmean(score.half_width_mv or 0.0 for score in alike)
    text = (
        f"The {percent(interval)} band is ±{fixed(half_mv, 0)} mV on average, and held "
        f"{fixed(fmean(held), 0)} % of the rows"
    )
    if len(alike) == 1:
        return f"{text} of one log."
    return f"{text} as the mean of {counted(len(alike), 'log')}, and {min(held):.0f} % at worst."


def _next_tests(uncertainty: Uncertainty) -> str:
    sentences = [
        f"{title} would {'then ' if n else ''}narrow the band by about {100 * share:.0f} %."
        for n, (title, share) in enumerate(uncertainty.next_tests.items())
    ]
    return " ".join(sentences) or "No further test is expected to narrow the band much."
