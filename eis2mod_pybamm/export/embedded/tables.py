"""The model's tables as C: their arrays, and the expression that reads each."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.export.embedded.text import filled, float_array, literal, wrapped
from eis2mod_pybamm.export.embedded.thinning import Thinned
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import TableKey


class Reading(NamedTuple):
    text: str  # with {soc} and {temperature} for the places that it needs
    grids: tuple[str, str]  # in which those two lie


class Tables:
    def __init__(self, model: CellModel, tables: Iterable[TableKey], thin: Thinned) -> None:
        self._model, self._thin = model, thin
        self._arrays: dict[str, tuple[Floats, str]] = {}
        self._readers: dict[str, str] = {}
        self._add_grid("soc", model.soc, "The SoC of each row")
        self._add_grid("temperature", model.temperature_c, "The temperature of each column [degC]")
        self.readings = {table: self._reading(table) for table in tables}

    @property
    def source(self) -> str:
        sums = (f"sum = cell_sum_floats(sum, {name}, CELL_COUNT({name}));" for name in self._arrays)
        return filled(
            "tables.c",
            readers="".join(f"\n{text}" for text in self._readers.values()),
            arrays="\n\n".join(float_array(name, *each) for name, each in self._arrays.items()),
            sums="\n".join(wrapped(line, "    ", "        ") for line in sums),
        )

    @property
    def checksum(self) -> int:
        """What `cell_table_checksum` gives: FNV-1a, over numbers instead of bytes."""
        total = 2166136261
        for values, _ in self._arrays.values():
            stored = np.array([literal(x).removesuffix("f") for x in values.flat], np.float32)
            for word in stored.view(np.uint32).tolist():
                total = (total ^ word) * 16777619 % 2**32
        return total

    def _reading(self, table: TableKey) -> Reading:
        values, grid = self._model.description.tables[table], "soc"
        if (rows := self._thin.rows.get(table)) is not None:
            values, grid = values[rows], "knot"
            self._add_grid(grid, self._model.soc[rows], "The SoC of each row of a thinned table")
        return Reading(self._stored(table, values, f"cell_{grid}_grid"), (grid, "temperature"))

    def _stored(self, table: TableKey, values: Floats, grid: str) -> str:
        name, title = f"cell_{table.name}_table", table.title or table.name
        if mixed := self._thin.mixed.get(table):
            self._arrays[name] = mixed.curves.T, f"{title}: a column for each curve, along {grid}"
            self._arrays[f"{name}_shares"] = mixed.weights.T, "Their shares at each temperature"
            count = f"{len(mixed.curves)}u"
            return self._call("mixed", name, f"{name}_shares", count, "{soc}", "{temperature}")
        if not np.ptp(values):
            return literal(values.flat[0])
        if not np.ptp(values, axis=1).any():
            self._arrays[name] = values[:, 0], f"{title}, along {grid}"
            return self._call("curve", name, "{soc}")
        if not np.ptp(values, axis=0).any():
            self._arrays[name] = values[0], f"{title}, at each temperature"
            return self._call("curve", name, "{temperature}")
        self._arrays[name] = values, f"{title}: a column for each temperature, along {grid}"
        return f"cell_surface({name}, {values.shape[1]}u, {{soc}}, {{temperature}})"

    def _call(self, reader: str, *arguments: str) -> str:
        """Only the readers that are called are printed, as compilers warn of the others."""
        self._readers[reader] = filled(f"{reader}.c")
        return f"cell_{reader}({', '.join(arguments)})"

    def _add_grid(self, name: str, grid: Floats, remark: str) -> None:
        if not np.diff(grid.astype(np.float32)).all():
            raise Eis2modError(
                f"Two points of the model's {name} grid are so close that a C float cannot tell "
                "them apart. Move or remove one."
            )
        self._arrays[f"cell_{name}_grid"] = grid, remark
