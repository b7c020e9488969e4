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
from eis2mod_pybamm.export.thinning import Mixed
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Table

_MOST_PACKED_BYTES = 65000  # a block's start is a uint16_t


class Tables:
    """`readings` has each table's expression, with `{soc}` and `{temperature}` for the places."""

    def __init__(
        self,
        model: CellModel,
        tables: Iterable[Table],
        forms: Mapping[Table, Mixed | packing.Levels],
    ) -> None:
        self._shape = model.ocv_v.shape
        self._arrays: list[str] = []
        self._readers: dict[str, str] = {}
        self._words: dict[str, list[int]] = {}  # by the statement that adds them to the checksum
        self._add_grid("soc", model.soc, "The SoC of each row")
        self._add_grid("temperature", model.temperature_c, "The temperature of each column [C]")
        self.readings = {
            table: self._reading(table, model.description.tables[table], forms.get(table))
            for table in tables
        }

    @property
    def source(self) -> str:
        return filled(
            "tables.c",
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

    def _reading(self, table: Table, values: Floats, form: Mixed | packing.Levels | None) -> str:
        name, title = f"cell_{table.name}_table", table.title or table.name
        if not np.ptp(values):
            return literal(values.flat[0])
        if isinstance(form, Mixed):
            return self._mixed(name, form, title)
        if form and sum(map(len, blocks := packing.packed_blocks(form))) <= _MOST_PACKED_BYTES:
            remark = f"{title}, packed. It runs from {values.min():.4g} to {values.max():.4g}"
            self._add_packed(name, form, blocks, remark)
            if form.levels.shape[1] == 1:
                return self._call("packed_curve", f"&{name}", "{soc}")
            return self._call("packed_surface", f"&{name}", "{soc}", "{temperature}")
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
        if not (np.diff(grid.astype(np.float32)) > 0).all():
            raise Eis2modError(
                f"Two points of the model's {axis} grid are so close that a C float cannot tell "
                "them apart. Move or remove one."
            )
        self._add_floats(f"cell_{axis}_grid", grid, remark)

    def _add_floats(self, name: str, values: Floats, remark: str) -> None:
        self._arrays.append(float_array(name, values, remark))
        stored = np.array([literal(each).removesuffix("f") for each in values.flat], np.float32)
        call = f"cell_sum_floats(sum, &{name}, sizeof {name} / sizeof(float))"
        self._words[call] = stored.view(np.uint32).tolist()

    def _curve(self, name: str, values: Floats, remark: str, axis: str) -> str:
        self._add_floats(name, values, remark)
        return self._call("curve", name, f"{{{axis}}}")

    def _mixed(self, name: str, form: Mixed, title: str) -> str:
        terms = [
            self._curve(f"{name}_{n}", curve, f"{title}: curve {n}, by SoC", "soc")
            + " * "
            + self._curve(f"{name}_share_{n}", share, "Its share, by temperature", "temperature")
            for n, (curve, share) in enumerate(zip(*form, strict=True), 1)
        ]
        return f"({' + '.join(terms)})"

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
        self._arrays.append(
            f"{comment(remark)}\n"
            f"static const uint8_t {name}_codes[{len(codes)}] = {{\n"
            f"{listed(f'0x{code:02x}' for code in codes)}\n}};\n"
            f"static const uint16_t {name}_starts[{len(starts)}] = {{\n"
            f"{listed(map(str, starts))}\n}};\n"
            f"static const cell_packing {name} = {{\n"
            f"{listed([f'{name}_codes', f'{name}_starts', *numbers])}\n}};"
        )
        scales = np.array([form.least, form.offset, form.unit], np.float32).view(np.uint32)
        call = f"cell_sum_packed(sum, &{name}, {len(blocks)}u)"
        self._words[call] = [*scales.tolist(), *starts, *codes]
