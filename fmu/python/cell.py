"""The cell that this FMU runs. Edit it, equations.py or cell.json, and zip the FMU again.

`given` holds the inputs and parameters by name. A state is a dictionary of numbers; whatever you
add to it is saved and rolled back with the rest.
"""

import json
from bisect import bisect_right
from pathlib import Path
from typing import Any

Values = dict[str, Any]
Position = tuple[int, float]


class Cell:
    def __init__(self, folder: Path, equations: Any) -> None:
        self.data = json.loads((folder / "cell.json").read_text(encoding="utf-8"))
        self.equations = equations

    def start(self, given: Values) -> Values:
        """The state of a cell at rest."""
        return dict(self.equations.start(self, given))

    def step(self, given: Values, state: Values, dt_s: float) -> Values:
        """The next state, with one cell's voltage, OCV and heat. Leave `state` as it is."""
        if dt_s == 0:
            return state | dict(self.equations.respond(self, given, state))
        return state | dict(self.equations.step(self, given, state, dt_s))

    def report(self, given: Values, state: Values) -> Values:
        """The pack's outputs by name, for a state that `step` gave."""
        return dict(self.equations.report(self, given, state))

    def position(self, grid: list[float], value: float) -> Position:
        """The grid point below, and the weight of the one above, clamped at the ends."""
        below = min(max(bisect_right(grid, value) - 1, 0), len(grid) - 2)
        weight = (value - grid[below]) / (grid[below + 1] - grid[below])
        return below, min(max(weight, 0.0), 1.0)

    def curve(self, values: list[float], position: Position) -> float:
        i, weight = position
        return values[i] + weight * (values[i + 1] - values[i])

    def surface(self, table: list[list[float]], soc: Position, temperature: Position) -> float:
        (i, a), (j, b) = soc, temperature
        colder = table[i][j] + a * (table[i + 1][j] - table[i][j])
        warmer = table[i][j + 1] + a * (table[i + 1][j + 1] - table[i][j + 1])
        return colder + b * (warmer - colder)
