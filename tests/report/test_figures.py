"""The figures have fixed margins, so check that their text fits."""

import dataclasses
from itertools import combinations

import numpy as np
import pytest
from cells import full_cell

from eis2mod_pybamm.model.parts import MeasuredRange
from eis2mod_pybamm.report import figures, plots
from eis2mod_pybamm.report.elements import elements_of
from eis2mod_pybamm.report.rendering import as_png, report_style


def many_temperatures():
    ranges = [MeasuredRange(float(c), 0.1, 0.9, 0.01, 1e4) for c in np.arange(-22.5, 50, 6)]
    return full_cell(measured=tuple(ranges))


def many_arcs():
    model = full_cell()
    more = [dataclasses.replace(model.branches[2], name=f"more_{n}") for n in range(4)]
    return model.replace(branches=(*model.branches, *more))


FIGURES = {
    "spectra": lambda analysis, score: figures.spectra(analysis, -10.0),
    "drts": lambda analysis, score: figures.drts_over_soc(analysis, [35.0, 20.0, -10.0]),
    "lambda": lambda analysis, score: figures.lambda_choice(analysis),
    "ocv": lambda analysis, score: figures.ocv(analysis),
    "log": lambda analysis, score: figures.log(score),
    "energies": lambda analysis, score: figures.single(plots.arrhenius, many_arcs(), 1.5),
    "parameters": lambda analysis, score: figures.parameters(
        many_temperatures(), elements_of(many_temperatures())[:2]
    ),
}


@pytest.mark.parametrize("name", FIGURES)
def test_panels_stay_on_the_page_and_clear_of_each_other(name, analysis, score):
    with report_style():
        figure = FIGURES[name](analysis, score)
        as_png(figure)
        boxes = [each.get_tightbbox() for each in (*figure.axes, *figure.legends)]
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    if name != "log":  # its panels share their legends' column
        assert not any(a.padded(-1).overlaps(b) for a, b in combinations(boxes, 2))


def test_the_labels_of_a_long_circuit_do_not_touch():
    with report_style():
        figure = figures.circuit(many_arcs())
        as_png(figure)
        labels = [text for text in figure.axes[0].texts if "in series" not in text.get_text()]
        boxes = [text.get_window_extent() for text in labels]
    assert len(boxes) == 13 + 2
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
