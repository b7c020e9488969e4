"""The one fit: any unknowns that give a cell, against any mix of evidence."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from tqdm import tqdm

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.identify.fit.logs import Logs
from eis2mod_pybamm.identify.fit.response import Candidate
from eis2mod_pybamm.identify.fit.solver import Guess, Misfit, solve

ROUGHLY, CLOSELY = 40.0, 0.7  # in chi-squared

Kind = Callable[[Candidate, Guess], Iterable[Misfit]]


@dataclass(frozen=True, eq=False)
class Fit:
    cell: Callable[[Guess], Candidate]
    kinds: Sequence[Kind]

    def misfits(self, guess: Guess) -> Iterator[Misfit]:
        cell = self.cell(guess)
        for kind in self.kinds:
            yield from kind(cell, guess)

    def improved(self, start: Floats, tolerance: float, bar: "tqdm[NoReturn]") -> Floats:
        bar.reset()
        for kind in self.kinds:
            if isinstance(kind, Logs):
                kind.correct(self.cell(Guess(start)), Guess(start))
        return solve(self.misfits, start, tolerance, bar.update)
