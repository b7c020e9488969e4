"""The logs that a build was fitted to, against the finished model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from eis2mod_pybamm.identify.runs import Run, replayed, timed_rmse_v
from eis2mod_pybamm.report.blocks import TextTable
from eis2mod_pybamm.report.subjects import Subject, fitted_runs, model_of
from eis2mod_pybamm.report.wording import fixed, significant
from eis2mod_pybamm.simulation.validation import Score


@dataclass(frozen=True, eq=False)
class FittedLog:
    run: Run
    score: Score
    capacity_ah: float

    @property
    def rmse_mv(self) -> float:
        """Over time."""
        return 1e3 * timed_rmse_v(self.score)


def fitted_logs(subject: Subject) -> list[FittedLog]:
    model = model_of(subject)
    return [
        FittedLog(
            run,
            replayed(model, replace(run, capacity_scale=1.0)),
            model.capacity_ah * run.capacity_scale,
        )
        for run in fitted_runs(subject)
    ]


def fitted_log_table(logs: Sequence[FittedLog]) -> TextTable:
    return TextTable(
        "Every fitted log, with its error against the finished model. The RMSE is over time",
        (
            *("No.", "Log", "T (°C)", "First SoC", "soc0", "Capacity (Ah)"),
            *("RMSE (mV)", "Largest (mV)"),
        ),
        [
            (
                str(n),
                each.run.source,
                fixed(each.run.temperature_c),
                fixed(each.score.soc0, 2),
                "given" if each.run.knows_soc0 else "found",
                significant(each.capacity_ah, 4),
                fixed(each.rmse_mv),
                fixed(each.score.max_error_mv, 0),
            )
            for n, each in enumerate(logs, 1)
        ],
        text_columns=(1, 4),
    )
