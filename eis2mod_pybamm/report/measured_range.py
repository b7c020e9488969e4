"""Where the model was measured, in SoC and temperature."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.identify.build import Analysis
from eis2mod_pybamm.report import style
from eis2mod_pybamm.report.chart_drawing import drawn, public_plot
from eis2mod_pybamm.report.charts import SOC_AXIS, Axis, Chart, Series
from eis2mod_pybamm.report.findings import log_title
from eis2mod_pybamm.report.subjects import Subject, checked_scores, fitted_runs, model_of
from eis2mod_pybamm.simulation.validation import Score

_TRAJECTORY_POINTS = 500


@public_plot
def measured_range(
    subject: Subject,
    *,
    scores: Score | Iterable[Score] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw where the model was measured in SoC and temperature, with the paths of scored logs.

    Parameters
    ----------
    subject
        A model, the path of its file, or what `analyse` returned. An analysis adds the spectra and
        the fitted logs.
    scores
        What `validate` returned, for each log whose path is to be drawn.
    """
    if not model_of(subject).measured:
        raise Eis2modError("This model does not say what was measured.")
    return drawn(measured_range_chart(subject, checked_scores(scores)), legend, ax)


def measured_range_chart(subject: Subject, scores: Sequence[Score]) -> Chart:
    model = model_of(subject)
    at, low, high = np.transpose([(r.temperature_c, r.soc_min, r.soc_max) for r in model.measured])
    outline = np.concatenate([low, high[::-1]]), np.concatenate([at, at[::-1]])
    series = [Series("band", style.SKY, *outline, key="Measured range")]
    for each, ends in zip(at, zip(low, high, strict=True), strict=True):
        series.append(Series("line", style.SKY, ends, (each, each), label="Measured range"))
    for run in fitted_runs(subject):
        path = _path(run.soc(model.capacity_ah), run.log["temperature_c"])
        series.append(Series("line", style.GREEN, *path, key="Fitted log", label=run.source))
    for n, score in enumerate(scores, 1):
        path, title = _path(score.frame["soc"], score.frame["temperature_c"]), log_title(n, score)
        key = "Validation log"
        series.append(Series("line", style.VERMILION, *path, key=key, label=title, part=n))
    for each in subject.evidence.spectra if isinstance(subject, Analysis) else ():
        place, label = (each.soc, each.temperature_c), each.spectrum.source
        if each.is_used:
            series.append(Series("filled", style.BLUE, *place, key="Spectrum", label=label))
        else:
            series.append(Series("cross", style.INK, *place, key="Dropped spectrum", label=label))
    axis = Axis("Cell temperature", "°C", includes=(at.min() - 2, at.max() + 2))
    return Chart("", SOC_AXIS, axis, series)


def _path(soc: ArrayLike, temperature_c: ArrayLike) -> Floats:
    path = np.array([soc, temperature_c])
    return path[:, np.linspace(0, path.shape[1] - 1, _TRAJECTORY_POINTS).astype(int)]
