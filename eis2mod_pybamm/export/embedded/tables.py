"""The model's tables as C: their arrays, and the expression that reads each."""

from collections.abc import Iterable, Mapping
from itertools import accumulate

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.export.embedded import packing
from eis2mod_pybamm.export.embedded.text import (
    comment,
    filled,
    float_array,
    listed,
    literal,
    wrapped,
)
from eis2mod_pybamm.export.embedded.thinning import Layered
from eis2mod_pybamm.export.thinning import SMALL_TABLE
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Table

_SHORTS_PER_SOC = 1e4
_MOST_PACKED_BYTES = 65000  # a block's start is a uint16_t


class Tables:
    """`readings` has each table's expression, with `{soc}` and `{temperature}` for the places."""

    def __init__(
        self,
        model: CellModel,
        tables: Iterable[Table],
        forms: Mapping[Table, Layered | packing.Levels],
    ) -> None:
        self._shape = model.ocv_v.shape
        self._arrays: list[str] = []
        self._readers: dict[str, str] = {}
        self._words: dict[str, list[int]] = {}  # by the statement that adds them to the checksum
        self._at_soc = self._add_soc_grid(model.soc, bool(forms) and model.soc.size > SMALL_TABLE)
        self._add_grid("temperature", model.temperature_c, "The temperature of each column [C]")
        self.readings = {
            table: self._reading(table, model.description.tables[table], forms.get(table))
            for table in tables
        }

    @property
    def source(self) -> str:
        return filled(
            "tables.c",
            at_soc=self._at_soc,
            rows=self._shape[0],
            columns=self._shape[1],
            readers="".join(f"\n{text}" for text in self._readers.values()),
            arrays="\n\n".join(self._arrays),
            sums="\n".join(wrapped(f"sum = {call};", "    ", "        ") for call in self._words),
        )

    @property
    def checksum(self) -> int:
        """What `cell_table_checksum` gives: FNV-1a, over numbers instead of bytes."""
        total = 2166136261
        for words in self._words.values():
            for word in words:
                total = (total ^ word) * 16777619 % 2**32
        return total

    def _reading(self, table: Table, values: Floats, form: Layered | packing.Levels | None) -> str:
        name, title = f"cell_{table.name}_table", table.title or table.name
        if not np.ptp(values):
            return literal(values.flat[0])
        if isinstance(form, Layered):
            return self._layered(name, form, title)
        if form:
            return self._packed(name, form, title)
        return self._floats(name, values, title)

    def _floats(self, name: str, values: Floats, title: str) -> str:
        if not np.ptp(values, axis=1).any():
            return self._curve(name, values[:, 0], f"{title}, by SoC", "soc")
        if not np.ptp(values, axis=0).any():
            return self._curve(name, values[0], f"{title}, by temperature", "temperature")
        self._add_floats(name, values, f"{title}, by SoC and temperature")
        return self._call("surface", name, "{soc}", "{temperature}")

    def _call(self, reader: str, *arguments: str) -> str:
        """Only the readers that are called are printed, as compilers warn of the others."""
        self._readers[reader] = filled(f"{reader}.c")
        return f"cell_{reader}({', '.join(arguments)})"

    def _add_grid(self, axis: str, grid: Floats, remark: str) -> None:
        if not np.diff(grid.astype(np.float32)).all():
            raise Eis2modError(
                f"Two points of the model's {axis} grid are so close that a C float cannot tell "
                "them apart. Move or remove one."
            )
        self._add_floats(f"cell_{axis}_grid", grid, remark)

    def _add_soc_grid(self, grid: Floats, saves_space: bool) -> str:
        """Gives the call that finds `soc` in it. A built model's grid has only four decimals."""
        name, points = "cell_soc_grid", (grid * _SHORTS_PER_SOC).round().astype(np.int16)
        is_exact = np.abs(points / _SHORTS_PER_SOC - grid).max() < 1e-12 and np.diff(points).all()
        if not (saves_space and is_exact):
            self._add_grid("soc", grid, "The SoC of each row")
            return f"cell_locate({name}, CELL_ROWS, soc)"
        remark = comment(f"The SoC of each row, times {_SHORTS_PER_SOC:g}")
        self._arrays.append(f"{remark}\n{_integer_array('int16_t', name, map(str, points))}")
        self._words[f"cell_sum_shorts(sum, {name}, CELL_ROWS)"] = points.astype(np.uint32).tolist()
        return self._call("locate_short", name, "CELL_ROWS", f"soc * {literal(_SHORTS_PER_SOC)}")

    def _add_floats(self, name: str, values: Floats, remark: str) -> None:
        self._arrays.append(float_array(name, values, remark))
        stored = np.array([literal(each).removesuffix("f") for each in values.flat], np.float32)
        call = f"cell_sum_floats(sum, &{name}, sizeof {name} / sizeof(float))"
        self._words[call] = stored.view(np.uint32).tolist()

    def _curve(self, name: str, values: Floats, remark: str, axis: str) -> str:
        self._add_floats(name, values, remark)
        return self._call("curve", name, f"{{{axis}}}")

    def _layered(self, name: str, form: Layered, title: str) -> str:
        terms = []
        for n, share in enumerate(form.shares):
            if n:
                curve = self._packed(f"{name}_{n}", form.layers[n - 1], f"{title}: addition {n}")
            else:
                curve = self._curve(name, form.base, f"{title}, by SoC", "soc")
            if (np.abs(share - 1.0) > 1e-7).any():
                remark = "Its share, by temperature"
                curve += f" * {self._curve(f'{name}_share_{n}', share, remark, 'temperature')}"
            terms.append(curve)
        return f"({' + '.join(terms)})"

    def _packed(self, name: str, form: packing.Levels, title: str) -> str:
        blocks, values = packing.packed_blocks(form), form.values
        if sum(map(len, blocks)) > _MOST_PACKED_BYTES:
            return self._floats(name, values, title)
        remark = f"{title}, packed. It runs from {values.min():.3g} to {values.max():.3g}"
        self._add_packed(name, form, blocks, remark)
        if values.shape[1] == 1:
            return self._call("packed_curve", f"&{name}", "{soc}")
        return self._call("packed_surface", f"&{name}", "{soc}", "{temperature}")

    def _add_packed(
        self, name: str, form: packing.Levels, blocks: list[bytes], remark: str
    ) -> None:
        self._readers["packed"] = filled(
            "packed.c",
            block_rows=packing.BLOCK_ROWS,
            key_spacing=packing.KEY_SPACING,
            first_size=packing.FIRST_SIZE,
            stride_order=packing.STRIDE_ORDER,
            level_order=packing.LEVEL_ORDER,
        )
        codes, starts = [*b"".join(blocks), 0, 0, 0], [0, *accumulate(map(len, blocks))]
        numbers = [literal(each) for each in (form.least, form.offset, form.unit)]
        arrays = [
            comment(remark),
            _integer_array("uint8_t", f"{name}_codes", (f"0x{code:02x}" for code in codes)),
            _integer_array("uint16_t", f"{name}_starts", map(str, starts)),
            f"static const cell_packing {name} = {{",
            listed([f"{name}_codes", f"{name}_starts", *numbers]),
            "};",
        ]
        self._arrays.append("\n".join(arrays))
        scales = np.array([form.least, form.offset, form.unit], np.float32).view(np.uint32)
        call = f"cell_sum_packed(sum, &{name}, {len(blocks)}u)"
        self._words[call] = [*scales.tolist(), *starts, *codes]


def _integer_array(kind: str, name: str, numbers: Iterable[str]) -> str:
    items = list(numbers)
    return f"static const {kind} {name}[{len(items)}] = {{\n{listed(items)}\n}};"
