"""The statements of one step, printed from the cell's description."""

from collections.abc import Mapping
from typing import ClassVar

from eis2mod_pybamm.export.embedded.text import identifier, literal, wrapped
from eis2mod_pybamm.export.printing import Listing
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.expression import Expression, Lookup, Named, Table, Value
from eis2mod_pybamm.model.states import DT, Relaxing, Variable

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)  # how tightly an expression binds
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
    first, *others = cell.quick_losses
    return {
        "voltage_v": cell.voltage,
        "ocv_v": d.OCV,
        "r0_ohm": d.R0,
        "quick_loss_v": sum(others, first),
        "hysteresis_v": d.HYSTERESIS_TABLE.at(d.SOC, d.CELSIUS),
        "hysteresis_rate_per_s": d.HYSTERESIS.rate_per_s,
    }


def table_symbol(table: Table) -> str:
    return f"cell_{table.name}_table"


def step_body(cell: d.Description, constants: Mapping[Table, float]) -> str:
    """The body of `cell_advance`. The tables that are no `constants` go by `table_symbol`."""
    text = _Step(cell, constants)
    for state in cell.states:
        text(state)
    for name, output in outputs_of(cell).items():
        text.say(f"outputs->{name} = {text(output)};")
    unused = [] if text.reads_temperature else ["    (void)temperature_c;"]
    return "\n".join([*unused, *text.statements])


class _Step(Listing):
    """Writes a statement for each named value, and one that advances each state in its place."""

    patterns: ClassVar = {
        "power": "powf({}, {})",
        "sqrt": "sqrtf({})",
        "exp": "expf({})",
        "arcsinh": "asinhf({})",
        "minimum": "fminf({}, {})",
        "maximum": "fmaxf({}, {})",
    }

    def __init__(self, cell: d.Description, constants: Mapping[Table, float]) -> None:
        defined = {k: v for k, v in cell.parameters.items() if k not in _INPUTS}
        super().__init__(_INPUTS, [*_INPUTS.values(), "state", "outputs", "now", "carry"])
        self.definitions |= defined
        self.statements: list[str] = []
        self.reads_temperature = False
        self._fields, self._constants = field_names(cell), constants
        self._binding: dict[str, int] = {}

    def __call__(self, node: Value) -> str:
        self.reads_temperature |= node is d.CELSIUS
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
        if node.table in self._constants:
            return literal(self._constants[node.table])
        return f"cell_read(&{table_symbol(node.table)}, {', '.join(point)})"

    def _declare(self, kind: str, name: str, value: str) -> str:
        count = len(self.lines)
        name = self._assign(identifier(name), value)
        if len(self.lines) > count:
            self.say(f"const {kind} {name} = {value};")
        return name
