"""Expressions spelled out as text, for the exports that are source code."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from eis2mod_pybamm.export.fmu.system import System
from eis2mod_pybamm.model.expression import Evaluator, Lookup, Named, Value

_COMMON = {
    "add": "({} + {})",
    "subtract": "({} - {})",
    "multiply": "({}*{})",
    "divide": "({}/{})",
    "negative": "(-{})",
    "greater": "({} > {})",
    "sqrt": "sqrt({})",
    "exp": "exp({})",
    "minimum": "min({}, {})",
    "maximum": "max({}, {})",
}


class Listing(Evaluator):
    """Gives an expression's text. The named values in it go to `lines`, each after those it needs.

    A language brings `patterns` for the operations that it spells in its own way.
    """

    patterns: ClassVar[Mapping[str, str]]

    def __init__(self, known: Mapping[Value, Value], taken: Iterable[str]) -> None:
        super().__init__(known)
        self.lines: dict[str, str] = {}
        self._taken = set(taken)

    def __call__(self, node: Value) -> str:
        value = super().__call__(node)
        return value if isinstance(value, str) else f"({value})" if value < 0 else str(value)

    def apply(self, operation: str, *operands: Value) -> str:
        return (self.patterns.get(operation) or _COMMON[operation]).format(*operands)

    def name(self, node: Named, value: Value) -> str:
        return self._assign(node.name, value)

    def _assign(self, name: str, text: str) -> str:
        """Users name the branches, so a name may be in use already."""
        while name in self._taken or self.lines.setdefault(name, text) != text:
            name += "_"
        return name


class Printer(Listing):
    """Lists the FMU's system.

    Its `patterns` also spell a "constant" of the model, a "position" in a grid, and reading a
    "curve" or a "surface" there.
    """

    def __init__(self, system: System, known: Mapping[Value, str], taken: Iterable[str]) -> None:
        parameters = {each: self.apply("constant", each.name) for each in system.parameters}
        super().__init__({**parameters, **system.wiring, **known}, taken)
        self._grids = system.grids

    def look_up(self, node: Lookup, *point: Value) -> str:
        table = self.apply("constant", node.table.name)
        return self.apply("curve" if len(point) == 1 else "surface", table, *self.positions(point))

    def positions(self, point: tuple[Value, ...]) -> list[str]:
        return [
            self._assign(f"in_{grid}", self.apply("position", self.apply("constant", grid), value))
            for grid, value in zip(self._grids[len(point)], point, strict=True)
        ]
