"""The errors in the body and at the cut-off, for one model or for several side by side."""

from collections.abc import Mapping, Sequence

from eis2mod_pybamm.report.blocks import Block, Paragraph, Section, TextTable
from eis2mod_pybamm.report.wording import fixed
from eis2mod_pybamm.simulation.validation import Score

_HEADINGS = ("RMSE (mV)", "Body (mV)", "Charge (%)", "Energy (%)", "Model at cut\u2011off")
_REACHED = {None: "no cut-off in the log", True: "reached", False: "not reached: estimates"}
_MEANING = (
    "The body's RMSE is over time, without the emptiest 15 % of the charge that the log spans. "
    "The errors in charge and energy are those of a discharge to the lower voltage limit, and are "
    "positive where the model gives more. Where the model has not reached that limit when the "
    "discharge ends, they are estimated by repeating the end of the load."
)


def body_and_cut_off(scores: Sequence[Score]) -> list[Block]:
    rows = [(str(n), score.source, *_cells(score)[1:]) for n, score in enumerate(scores, 1)]
    headings = ("No.", "Log", *_HEADINGS[1:])
    caption = "Error in the body and at the cut-off"
    return [TextTable(caption, headings, rows, text_columns=(1, 5)), Paragraph(_MEANING)]


def comparison(scores: Sequence[Score], others: Mapping[str, Sequence[Score]]) -> Section:
    models = [("This model", scores), *others.items()]
    rows = [
        (each[n].source, name, *_cells(each[n]))
        for n in range(len(scores))
        for name, each in models
    ]
    table = TextTable("Every log with each model", ("Log", "Model", *_HEADINGS), rows, (0, 1, 6))
    return Section("comparison", "Models side by side", [table, Paragraph(_MEANING)])


def _cells(score: Score) -> tuple[str, ...]:
    errors = score.charge_error_percent, score.energy_error_percent
    figures = map(fixed, (score.rmse_mv, score.body_rmse_mv, *errors))
    return *figures, _REACHED[score.reached_cut_off]
