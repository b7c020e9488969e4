"""The report on a study of packs or of lives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eis2mod_pybamm.pack.study import PackStudy
from eis2mod_pybamm.report.blocks import Block, Paragraph, Row, Section, Tile, Tiles
from eis2mod_pybamm.report.charts import Charts, View
from eis2mod_pybamm.report.pack_parts import settings, table, verdict
from eis2mod_pybamm.report.study import MEASURE_AXES, point_names, study_chart
from eis2mod_pybamm.report.wording import counted, significant, span

_OF_RUNS = "energy_wh", "peak_temperature_c", "soc_imbalance", "duration_s"
_OF_LIVES = "end_of_life_days", "soh", "resistance_scale", "usable_energy_wh"
_LIFE_STOPS = {"use": "a use that the cells could not follow", "soh": "the lowest SoH"}
_MOST_POINTS = 60  # each is a line of 30 pixels in every chart
_POOLED = "The points are too many to show each, so those of the other keys are pooled."
_SPREAD = "The spread is that of the packs, and leaves out the errors of the models."


def study_sections(study: PackStudy, raised: Sequence[str]) -> list[Section]:
    cases, is_life = study.cases, "end_of_life_days" in study.cases
    # Without a thermal model, the peak temperature is only the one that was given.
    of_runs = [name for name in _OF_RUNS if "cooling_wh" in cases or name != "peak_temperature_c"]
    main = _OF_LIVES if is_life else of_runs
    endings, points = _endings(cases), np.array(point_names(cases, study.swept))
    counts = ", ".join(f"{count} at {name}" for name, count in endings.value_counts().items())
    text = f"{counted(len(cases), 'case')} ended: {counts}."
    text += f" The study sweeps {', '.join(study.swept)}." * bool(study.swept)
    whole, parts = _along(study, ()).percentiles(), [study]
    first: list[Block] = [Tiles([_tile(name, whole[name]) for name in main])]
    if len(set(points)) > _MOST_POINTS:
        keys = [[key] for key in study.swept if cases[key].nunique() <= _MOST_POINTS]
        parts, first = [_along(study, each) for each in keys or [[]]], [*first, Paragraph(_POOLED)]
    sizes = endings.groupby(points, sort=False).value_counts(sort=False).reset_index()
    sizes.columns = [", ".join(study.swept) or "Point", "Ended at", "Cases"]
    details: list[Block] = [table("How the cases ended", dict(sizes.items()), (0, 1))]
    for part in parts:
        levels, by = part.percentiles(), f" by {', '.join(part.swept)}" * bool(part.swept)
        others = [name for name in MEASURE_AXES if name in levels and name not in main]
        shown, more = ([study_chart(part, n, levels) for n in names] for names in (main, others))
        first.append(Row([Charts(f"The main results{by}", _SPREAD, [View(shown)])]))
        columns = {", ".join(part.swept) or "Point": point_names(levels, part.swept)}
        columns |= {"Percentile": levels["percentile"]}
        columns |= {MEASURE_AXES[name].title: list(map(_number, levels[name])) for name in main}
        details.append(table(f"The percentiles{by}", columns))
        details.append(Charts(f"The other results{by}", _SPREAD, [View(more)]))
    results = Section("results", "Results", details, "Endings, percentiles, and all other results")
    sections = [verdict(text, [*raised, *study._warnings], study._models, first), results]
    return sections + ([settings(study._pack)] if study._pack else [])


def _along(study: PackStudy, keys: Sequence[str]) -> PackStudy:
    """The study as if it had swept only these. A life's chart needs its years."""
    dropped = [key for key in study.swept if key not in (*keys, "years")]
    return PackStudy(study.cases.drop(columns=dropped), tuple(keys))


def _endings(cases: pd.DataFrame) -> pd.Series:
    if "end_of_life_days" not in cases:
        stops = cases["stopped"].astype(object).fillna("the end of the load")
        return stops.replace("unfinished", "the time limit of a step")
    named = np.where(cases["end_of_life_days"] < np.inf, "the end of life", "the forecast's end")
    return cases["stopped"].map(_LIFE_STOPS).astype(object).where(cases["stopped"].notna(), named)


def _number(value: float) -> str:
    return significant(value, 4) if value < np.inf else "not reached"


def _tile(name: str, levels: pd.Series) -> Tile:
    axis, (low, median, high) = MEASURE_AXES[name], map(_number, levels)
    value = f"{median} {axis.unit}" if levels.iloc[1] < np.inf else "Not reached"
    return Tile(axis.name, value, f"median of all; 5th to 95th percentile: {span(low, high)}")
