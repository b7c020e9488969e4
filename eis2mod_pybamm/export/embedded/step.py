"""The statements of one step, printed from the cell's description."""

from collections.abc import Mapping
from typing import ClassVar

from eis2mod_pybamm.export.embedded.tables import Reading
from eis2mod_pybamm.export.embedded.text import identifier, literal, wrapped
from eis2mod_pybamm.export.printing import Listing
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.expression import (
    Expression,
    Lookup,
    Named,
    TableKey,
    Value,
    tables_by_point,
)
from eis2mod_pybamm.model.states import DT, Relaxing, Variable

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)  # how tightly an expression binds
_AXES = "soc", "temperature"
_INFIX = {
    "add": ("+", _SUM),
    "subtract": ("-", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
}
_INPUTS: dict[Value, str] = {
    d.CURRENT: "current_a",
    d.CELSIUS: "temperature_c",
    DT: "dt_s",
    d.CAPACITY_SCALE: "state->capacity_scale",
    d.RESISTANCE_SCALE: "state->resistance_scale",
    d.NEW_CAPACITY: "CELL_CAPACITY_AH",
}


def field_names(cell: d.Description) -> dict[Variable, str]:
    """Each state's field in `cell_variables`, in the order of the struct."""
    names: dict[Variable, str] = {}
    for state in cell.states:
        name = identifier(state.name)
        while name in names.values():
            name += "_"
        names[state] = name
    return names


def outputs_of(cell: d.Description) -> dict[str, Value]:
    """The fields of `cell_outputs`."""
    return {
        "voltage_v": cell.voltage,
        "ocv_v": d.OCV,
        "r0_ohm": d.R0,
        "quick_loss_v": cell.quick_and_slow_loss[0],
        "hysteresis_v": d.HYSTERESIS_TABLE.at(d.SOC, d.CELSIUS),
    }


def tables_read(cell: d.Description) -> list[TableKey]:
    found = tables_by_point([*cell.states, *outputs_of(cell).values()]).values()
    return [table for table in cell.tables if any(table in tables for tables in found)]


def step_body(cell: d.Description, readings: Mapping[TableKey, Reading]) -> str:
    """The body of `cell_advance`, given the `readings` of `Tables`."""
    text = _Step(cell, readings)
    text.definitions[d.OCV] = Expression("ocv", d.SOC, d.CELSIUS)
    for state in cell.states:
        text(state)
    outputs = {name: text(output) for name, output in outputs_of(cell).items()}
    for name, output in outputs.items():
        text.say(f"outputs->{name} = {output};")
    return "\n".join(text.statements)


def ocv_body(readings: Mapping[TableKey, Reading]) -> str:
    """The body of `cell_ocv_v`."""
    reading = readings[d.OCV_TABLE].text.format(soc="at_soc", temperature="at_temperature")
    lines = [
        "const cell_place at_soc = CELL_PLACE(cell_soc_grid, soc);",
        "const cell_place at_temperature = CELL_PLACE(cell_temperature_grid, temperature_c);",
        *([] if "at_temperature" in reading else ["(void)at_temperature;"]),
        f"return {reading};",
    ]
    return "\n".join(wrapped(line, "    ", "        ") for line in lines)


class _Step(Listing):
    """Writes a statement for each named value, and one that advances each state in its place."""

    patterns: ClassVar = {
        "ocv": "cell_ocv_v({}, {})",
        "power": "powf({}, {})",
        "sqrt": "sqrtf({})",
        "exp": "expf({})",
        "arcsinh": "asinhf({})",
        "minimum": "fminf({}, {})",
        "maximum": "fmaxf({}, {})",
    }

    def __init__(self, cell: d.Description, readings: Mapping[TableKey, Reading]) -> None:
        defined: dict[Value, Value] = {k: v for k, v in cell.parameters.items() if k not in _INPUTS}
        called = [pattern.partition("(")[0] for pattern in self.patterns.values()]
        super().__init__(_INPUTS, [*_INPUTS.values(), "state", "outputs", "now", "carry", *called])
        self.definitions |= defined
        self.statements: list[str] = []
        self._fields, self._readings = field_names(cell), readings
        self._binding: dict[str, int] = {}

    def __call__(self, node: Value) -> str:
        return super().__call__(node) if isinstance(node, Expression) else literal(node)

    def say(self, statement: str) -> None:
        self.statements.append(wrapped(statement, "    ", "        "))

    def compute(self, node: Expression) -> Value:
        if not isinstance(node, Variable):
            return super().compute(node)
        field = self._fields[node]
        sums = f"&now->{field}, &carry->{field}"
        if isinstance(node, Relaxing):
            self.say(f"cell_relax({sums}, {self(node.target)}, {self(node.rate_per_s)}, dt_s);")
        else:
            self.say(f"cell_add({sums}, {self(node.derivative * DT)});")
        self.statements.append("")
        return f"now->{field}"

    def apply(self, operation: str, *operands: Value) -> str:
        """With only the brackets that keep the order of the arithmetic."""
        if operation == "negative":
            text, binding = f"-{self._bracketed(operands[0], _ATOM)}", _SIGNED
        elif operation in _INFIX:
            sign, binding = _INFIX[operation]
            left, right = map(self._bracketed, operands, (binding, binding + 1))
            text = f"{left} {sign} {right}"
        else:
            return super().apply(operation, *operands)
        self._binding[text] = binding
        return text

    def _bracketed(self, text: str, needed: int) -> str:
        binding = self._binding.get(text, _SIGNED if text.startswith("-") else _ATOM)
        return text if binding >= needed else f"({text})"

    def name(self, node: Named, value: Value) -> str:
        return self._declare("float", node.name, value)

    def look_up(self, node: Lookup, *point: Value) -> str:
        (reading, grids), places = self._readings[node.table], {}
        for axis, grid, given, value in zip(_AXES, grids, node.operands, point, strict=True):
            if f"{{{axis}}}" in reading:
                name = f"{grid}_at_{given.name if isinstance(given, Named) else axis}"
                place = f"CELL_PLACE(cell_{grid}_grid, {value})"
                places[axis] = self._declare("cell_place", name.removeprefix(f"{axis}_"), place)
        value = reading.format(**places)
        return self._declare("float", f"{node.table.name}_read", value) if places else value

    def _declare(self, kind: str, name: str, value: str) -> str:
        count = len(self.lines)
        name = self._assign(identifier(name), value)
        if len(self.lines) > count:
            self.say(f"const {kind} {name} = {value};")
        return name
