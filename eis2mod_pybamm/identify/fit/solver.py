"""Robust least squares with a prior, by Levenberg-Marquardt. It knows nothing about batteries."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.dual import Block, Dual

MAX_ITERATIONS = 40
_LEAST_DAMPING, _MOST_DAMPING = 0.01, 1e7


class Guess(NamedTuple):
    """A value for every unknown. Each has the standard normal distribution as its prior."""

    vector: Floats
    with_derivatives: bool = False


@dataclass(frozen=True, eq=False)
class Unknown:
    """A vector that is its typical value plus a weighted sum of shapes, one for each column."""

    typical: Floats | float
    shapes: Block

    def __call__(self, guess: Guess) -> Dual:
        ((first, matrix),) = self.shapes.matrices.items()
        value = self.typical + matrix @ guess.vector[first : first + matrix.shape[1]]
        return Dual(value, {self.shapes: 1.0} if guess.with_derivatives and matrix.size else {})


class Posterior(NamedTuple):
    """For each unknown: the name of its prior, and its mean and variance in that prior's units."""

    priors: list[str]
    mean: Floats
    variance: Floats


class Unknowns:
    """Hands out the places in a guess."""

    def __init__(self) -> None:
        self.priors: list[str] = []  # for each place, the name of its prior if it was given

    @property
    def count(self) -> int:
        return len(self.priors)

    def add(
        self, typical: Floats | float, shapes: Floats | float, priors: str | list[str] = ""
    ) -> Unknown:
        """`shapes` has a column per unknown, of one standard deviation. A number is one column."""
        matrix = np.atleast_2d(shapes)
        acts = matrix.any(axis=0)
        block = Block({self.count: np.ascontiguousarray(matrix[:, acts])})
        self.priors += np.broadcast_to(priors, acts.shape)[acts].tolist()
        return Unknown(typical, block)


class Misfit(NamedTuple):
    """Residuals, real or complex, in units of their expected size.

    `weight` is how many independent points each counts as. The residuals of one `group` share an
    error level, which is itself estimated. The more `degrees_of_freedom`, the closer that level
    stays to the expected size. It does not fall under the `floor`, however close the match.
    """

    residual: Dual
    weight: Floats
    degrees_of_freedom: float = 1e6
    group: np.ndarray | int = 0
    floor: Floats | float = 0.0


def held_at_zero(value: Dual, tolerance: float) -> Misfit:
    """A constraint. Small residuals of great weight stay clear of the robust loss's soft part."""
    return Misfit(value / (100 * tolerance), np.full(value.value.size, 1e4))


Problem = Callable[[Guess], Iterable[Misfit]]


def solve(
    problem: Problem, start: Floats, tolerance: float, advance: Callable[[], object]
) -> Floats:
    """The most probable unknowns near `start`. `advance` is called once in each iteration.

    It stops when two iterations together lower chi-squared by less than `tolerance`.
    """
    vector, damping = start, 1.0
    costs = [np.inf, _cost(problem, vector)]
    while len(costs) < MAX_ITERATIONS + 2:
        advance()
        normal, gradient = _normal_equations(problem, vector)
        while True:
            factor = cho_factor(normal + damping * np.eye(vector.size), check_finite=False)
            step = cho_solve(factor, gradient)
            if (cost := _cost(problem, vector - step)) < costs[-1]:
                break
            if (damping := max(8 * damping, 1.0)) > _MOST_DAMPING:
                return vector
        achieved = (costs[-1] - cost) / (step @ (gradient + damping * step))
        damping = max(damping / 4, _LEAST_DAMPING) if achieved > 0.5 else 2 * damping
        vector = vector - step
        costs.append(cost)
        if costs[-3] - cost < tolerance:
            break
    return vector


def covariance_root(problem: Problem, vector: Floats) -> Floats:
    """R, where R R' is the unknowns' covariance about this solution."""
    upper = cholesky(_normal_equations(problem, vector)[0], check_finite=False)
    return np.asarray(solve_triangular(upper, np.eye(vector.size), check_finite=False))


def _cost(problem: Problem, vector: Floats) -> float:
    """Twice the negative logarithm of the posterior, or NaN where the model overflows."""
    with np.errstate(all="ignore"):
        return float(vector @ vector + sum(_loss(each)[0] for each in problem(Guess(vector))))


def _loss(misfit: Misfit) -> tuple[float, Floats]:
    """The loss, and each residual's weight in it.

    A single residual counts in proportion once it is large (soft L1). A group follows Student's t,
    so one that cannot be matched weighs less, and one that is matched closely weighs more.
    """
    root = np.sqrt(1 + np.abs(misfit.residual.value) ** 2)
    group = np.broadcast_to(misfit.group, root.shape)
    squares = np.bincount(group, misfit.weight * (2 * (root - 1) + misfit.floor**2))
    points = np.bincount(group, misfit.weight) + misfit.degrees_of_freedom
    trust = points / (misfit.degrees_of_freedom + squares)
    loss = points @ np.log1p(squares / misfit.degrees_of_freedom)
    return float(loss), misfit.weight / root * trust[group]


def _normal_equations(problem: Problem, vector: Floats) -> tuple[Floats, Floats]:
    normal, gradient = np.eye(vector.size), vector.copy()
    for misfit in problem(Guess(vector, with_derivatives=True)):
        if not (matrices := misfit.residual.matrices):
            continue
        columns = np.concatenate([first + np.arange(m.shape[1]) for first, m in matrices.items()])
        rows = np.column_stack([*matrices.values(), misfit.residual.value])
        rows *= np.sqrt(_loss(misfit)[1])[:, None]
        if np.iscomplexobj(rows):
            rows = np.vstack([rows.real, rows.imag])
        product = rows.T @ rows
        normal[np.ix_(columns, columns)] += product[:-1, :-1]
        gradient[columns] += product[:-1, -1]
    return normal, gradient
