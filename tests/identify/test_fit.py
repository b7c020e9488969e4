"""The joint fit's parts, each against something that does not share its code."""

import numpy as np
import pytest
from campaigns import TrueCell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.fit.parameters import Parameters, Structure
from eis2mod_pybamm.identify.fit.slow_cycles import SlowCycles
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, Unknowns, covariance_root, solve
from eis2mod_pybamm.identify.fit.spectra import Spectra
from eis2mod_pybamm.identify.runs import replayed
from eis2mod_pybamm.identify.thinning import thinned

CELL = TrueCell()


class Problem:
    """Every part of a two-temperature cell, at a guess well off the prior's centre."""

    def __init__(self):
        cycles = CELL.slow_cycle(), CELL.slow_cycle(5.0)
        evidence = e2m.analyse(CELL.campaign((5.0, 25.0), ocv=cycles), "paper").evidence
        unknowns, self.structure = Unknowns(), Structure(True, True, "from logs")
        self.parameters = Parameters(unknowns, evidence, np.array([0.0, 5.0, 25.0, 30.0]))
        self.spectra = Spectra(unknowns, evidence.points)
        curve = self.parameters.rest.start_v
        runs = evidence.runs()  # the first keeps its start, as `simulate` takes none above 1
        self.logs = SlowCycles(unknowns, runs, 2.0, curve, anchor=runs[0], fits_gain=True)
        self.template = self.parameters.template(self.structure)
        self.vector, self.direction = np.random.default_rng(0).normal(0, 0.3, (2, unknowns.count))

    def cell(self, guess):
        return self.parameters.candidate(self.template, self.structure, guess)

    def residuals(self, guess):
        cell = self.cell(guess)
        return [each.residual for kind in (self.spectra, self.logs) for each in kind(cell, guess)]


@pytest.fixture(scope="module")
def problem():
    return Problem()


def test_derivatives_are_those_of_finite_differences(problem):
    step = 1e-7 * problem.direction
    exact = problem.residuals(Guess(problem.vector, with_derivatives=True))
    above, below = (problem.residuals(Guess(problem.vector + side)) for side in (step, -step))
    for each, up, down in zip(exact, above, below, strict=True):
        change = sum(m @ step[first : first + m.shape[1]] for first, m in each.matrices.items())
        assert np.abs((up.value - down.value) / 2 - change).max() < 1e-4 * np.abs(change).max()


def test_the_fit_sees_the_voltage_that_simulate_gives(problem):
    guess, logs = Guess(problem.vector), problem.logs
    model, run = problem.cell(guess).as_model(), logs.fitted_runs(guess)[0]
    seen_v = (problem.residuals(guess)[-1].value * logs.error_v)[logs.chain.run == 0]
    assert np.median(np.abs(replayed(model, run).frame.error_v - seen_v)) < 1e-4


def test_the_fit_sees_the_impedance_that_the_model_gives(problem):
    guess, spectra = Guess(0 * problem.vector), problem.spectra
    cell, rows = problem.cell(guess), (spectra.point == 2) & (spectra.frequency_hz > 0.009)
    expected = cell.as_model().impedance(spectra.frequency_hz[rows], 0.5, spectra.celsius[2])
    assert spectra.impedance(cell, guess).value[rows] == pytest.approx(expected, rel=0.01)


def line_fit(values, weight):
    unknowns, x = Unknowns(), np.linspace(-1, 1, len(values))
    line = unknowns.add(0.0, np.column_stack([np.ones(x.size), x]))

    def misfits(guess):
        return [Misfit(line(guess) - values, np.full(x.size, weight))]

    return solve(misfits, np.zeros(2), 1e-14, lambda: None), x


def test_small_residuals_give_ridge_regression():
    values = np.random.default_rng(1).normal(0.01, 0.01, 21)
    found, x = line_fit(values, 0.2)
    assert found == pytest.approx([values.sum() / (21 + 5), x @ values / (x @ x + 5)], rel=1e-3)


def test_the_covariance_is_that_of_bayesian_regression():
    unknowns, design = Unknowns(), np.column_stack([np.ones(9), np.arange(9.0)])
    line = unknowns.add(0.0, design)
    root = covariance_root(lambda guess: [Misfit(line(guess), np.ones(9))], np.zeros(2))
    expected = np.linalg.inv(np.eye(2) + design.T @ design)
    assert root @ root.T == pytest.approx(expected, rel=1e-4)


def test_one_wild_value_hardly_moves_the_fit():
    assert line_fit(np.insert(np.ones(100), 50, 1000.0), 1.0)[0] == pytest.approx([1, 0], abs=0.01)


def test_thinning_keeps_the_charge_and_the_edges_however_many_rows_there_are():
    steps = [(0, 600), (0.2, 30000), (0, 3000), (-0.2, 6000)]
    coarse, fine = (thinned(CELL.log(steps, dt_s=dt), 2.0) for dt in (30.0, 3.0))
    assert len(fine) < 1.3 * len(coarse) < 400
    assert fine.current_a[1:] @ np.diff(fine.time_s) == pytest.approx(0.2 * 24000)
    assert {600, 603, 30600, 30603, 33600, 33603} <= set(fine.time_s)
