"""A cell's tape and the formulas of its heat in C, for the translated stepper to call.

A step takes eight cells side by side, in loops that a compiler turns into vector instructions.
"""

import ast
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from eis2mod_pybamm.export.translation import scalars
from eis2mod_pybamm.export.translation.memory import Memory, View
from eis2mod_pybamm.export.translation.scalars import Number, Scalar, bare, binary
from eis2mod_pybamm.model.expression import Evaluator, Value
from eis2mod_pybamm.model.thermal import THERMAL_PARAMETERS
from eis2mod_pybamm.simulation import heating, machine_code, table_lookup
from eis2mod_pybamm.simulation.tape import DT, SOC, Instruction
from eis2mod_pybamm.simulation.vectors import VECTOR

Code = tuple[Instruction, ...]

_SIGNS = {"add": ast.Add, "subtract": ast.Sub, "multiply": ast.Mult, "divide": ast.Div}
_SHORT: dict[str, Callable[..., Number]] = {
    **{name: partial(binary, sign) for name, sign in _SIGNS.items()},
    "negative": scalars.negative,
    "sqrt": partial(scalars.call, "sqrt", float),
    "expm1": partial(scalars.call, "expm1", float),
    "minimum": scalars.FUNCTIONS[min],
    "maximum": scalars.FUNCTIONS[max],
}
_ARGUMENTS = "const double *numbers, double *work, const double *before, double *after"

# What lanes.h needs to know.
CONSTANTS = {"LANES": VECTOR, **table_lookup.LAYOUT}


def steps_in_c(codes: Sequence[Code]) -> str:
    """`cell_step` runs one of them, by its position."""
    functions = [_step(f"cell_step_{n}", code) for n, code in enumerate(codes)]
    cases = [
        f"    if (code == {n}) cell_step_{n}(numbers, work, before, after);"
        for n in range(len(codes))
    ]
    return "\n".join(
        [*functions, f"static void cell_step(int64_t code, {_ARGUMENTS}) {{", *cases, "}\n"]
    )


def _needed(code: Code) -> list[int]:
    needed = {n for n, each in enumerate(code) if each.operation in ("output", "advance")}
    for line in reversed(range(len(code))):
        needed.update(code[line].operands if line in needed else ())
    return sorted(needed)


def _input(row: int) -> str:
    if row >= SOC:
        return f"after[{(row - SOC) * VECTOR} + k]"
    return f"work[{DT * VECTOR}]" if row == DT else f"work[{row * VECTOR} + k]"


def _step(name: str, code: Code) -> str:
    """A stage is a loop of short operations, and then the calls that take whole vectors."""
    rows: dict[int, str] = {}  # of each instruction's result
    ready: dict[int, int] = {}  # the stage from which that can be read
    declared, reads, writes = list[str](), list[str](), list[str]()
    loops, calls = defaultdict[int, list[str]](list), defaultdict[int, list[str]](list)

    def lane(line: int) -> Scalar:
        return Scalar(rows[line] + ("" if code[line].operation == "constant" else "[k]"), float)

    def vector(line: int) -> str:
        if code[line].operation != "constant":
            return rows[line]
        return f"(double[LANES]){{{', '.join([rows[line]] * VECTOR)}}}"

    for line in _needed(code):
        operation, operands, places = code[line]
        row, stage = f"v{line}", max((ready[each] for each in operands), default=0)
        if operation not in ("constant", "column", "output"):
            columns = f"[{places[1]}]" if operation == "look_up" else ""
            declared.append(f"{row}{columns}[LANES]")
        if operation == "constant":
            row = f"numbers[{places[0]}]"
        elif operation == "column":
            row = f"{rows[operands[0]]}[{places[0]}]"
        elif operation == "output":
            writes.append(f"work[{places[0] * VECTOR} + k] = {lane(operands[0]).text};")
        elif operation == "input":
            reads.append(f"{row}[k] = {_input(places[0])};")
        elif operation == "advance":
            gained, *decay = (lane(each).text for each in operands)
            reads.append(f"{row}[k] = before[{places[0] * VECTOR} + k];")
            loops[stage].append(f"{row}[k] = {' * '.join([*decay, row])}[k] + {gained};")
            writes.append(f"after[{places[0] * VECTOR} + k] = {row}[k];")
        elif operation in _SHORT:
            loops[stage].append(f"{row}[k] = {bare(_SHORT[operation](*map(lane, operands)))};")
        else:
            given = [row, *map(vector, operands), *(["numbers", *places[:2]] if places else [])]
            calls[stage].append(f"lanes_{operation}({', '.join(map(str, given))});")
            stage += 1
        rows[line], ready[line] = row, stage

    def looped(lines: list[str]) -> list[str]:
        return ["EACH_LANE {", *(f"    {each}" for each in lines), "}"] if lines else []

    # Reads and writes have a loop each, as the caller's arrays may overlap.
    body = [f"double {each};" for each in declared] + [f"EACH_LANE {each}" for each in reads]
    for stage in range(max(ready.values()) + 1):
        body += looped(loops[stage]) + calls[stage]
    body += [f"EACH_LANE {each}" for each in writes]
    return "\n".join([f"static void {name}({_ARGUMENTS}) {{", *(f"    {x}" for x in body), "}\n"])


def _call_step(memory: Memory, code: Number, numbers: View, work: View, *states: View) -> Scalar:
    for each in (work, states[1]):
        memory.writes(each)
    pointers = (Scalar(f"&{each.element().text}", int) for each in (numbers, work, *states))
    return scalars.call("cell_step", None, code, *pointers)


class _Formula(Evaluator):
    def apply(self, operation: str, *operands: Value) -> Value:
        return _SHORT[operation](*operands)


def _call_formula(function: Any, _: Memory, thermal: View, given: tuple[Number, ...]) -> Number:
    node, inputs = heating.FORMULAS[function]
    known = {x: thermal.indexed((n,)).element() for n, x in enumerate(THERMAL_PARAMETERS)}
    return _Formula(known | dict(zip(inputs, given, strict=True)))(node)


EXTERNAL = {
    machine_code.step: _call_step,
    **{function: partial(_call_formula, function) for function in heating.FORMULAS},
}
