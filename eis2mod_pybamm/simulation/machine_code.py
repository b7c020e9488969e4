"""A tape translated into this processor's own instructions, by LLVM, and the call of those.

A step is then straight code with no physics of its own, made once for each structure of model.
numba would take seconds for each; this takes about a tenth of one.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.compiling import inlined
from eis2mod_pybamm.model.expression import OPERATORS
from eis2mod_pybamm.simulation import elementary
from eis2mod_pybamm.simulation.table_lookup import look_up
from eis2mod_pybamm.simulation.tape import DT, OWNER, SOC, Instruction, tape_of
from eis2mod_pybamm.simulation.vectors import DOUBLE, VECTOR, WHOLE, Vector, joined, load

_STEP = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()] * 4)
_LONG_FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "exp": elementary.exp,
    "arcsinh": elementary.arcsinh,
    "power": elementary.power,
}
_FUNCTIONS: dict[str, Callable[..., Vector]] = (
    OPERATORS
    | _LONG_FUNCTIONS
    | {
        "sqrt": Vector.sqrt,
        "minimum": Vector.at_most,
        "maximum": Vector.at_least,
    }
)
_LONGEST_VECTOR = 4 * VECTOR  # a longer one finds no registers
_FALSE = ir.IntType(1)(0)
_lock = threading.Lock()


class Lanes(Enum):
    """What lies side by side in each row of a step's work and of its new states."""

    ONE = "one step of one cell"
    CELLS = "one step of VECTOR cells, whose length is in the first lane"
    STEPS = "VECTOR steps of one cell, each from where the one before it ends"


@lru_cache(maxsize=64)
def address_of(model: CellModel, lanes: Lanes, *, outputs: bool = False) -> int:
    """Where the model's step is, or the code of its further `outputs`; zero if it has none.

    An address holds in this process only, so it must never be pickled.
    """
    code = tape_of(model).output_code if outputs else tape_of(model).code
    with _lock:
        return translated(code, lanes)[0] if code else 0


@inlined
def step(address: int, numbers: Floats, work: Floats, before: Floats, after: Floats) -> None:
    """In compiled code: run the step at this address, on the tape's `numbers`.

    It reads the inputs in `work` and the states in `before`, and writes the outputs to `work` and
    the new states to `after`. The further outputs read the states there. No size is checked.
    """
    _call(address, numbers.ctypes.data, work.ctypes.data, before.ctypes.data, after.ctypes.data)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, numbers: Any, work: Any, before: Any, after: Any) -> Any:
    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], _STEP.as_pointer())
        builder.call(function, [builder.inttoptr(a, DOUBLE.as_pointer()) for a in arguments[1:]])
        return context.get_dummy_value()

    return types.void(*[types.uintp] * 5), write


@cache  # never emptied: a run in another thread may be in the code that an engine owns
def translated(code: tuple[Instruction, ...], lanes: Lanes) -> tuple[int, llvm.ExecutionEngine]:
    module = ir.Module()
    function = ir.Function(module, _STEP, "step")
    function.attributes.add("nounwind")
    function.attributes.alignstack = 8 * VECTOR  # or a spilled vector may straddle two cache lines
    _Translator(function, lanes).write(code)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=name, features=features, jit=True)
    parsed = llvm.parse_assembly(str(module), llvm.create_context())
    engine = llvm.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return engine.get_function_address("step"), engine


def _processor() -> tuple[str, str]:
    """Its name and features: this machine's, unless numba is told to compile for another."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # where LLVM cannot tell
            features = ""
    return config.CPU_NAME or llvm.get_host_cpu_name(), features


class _Translator:
    """What all lanes share stays a single number, until it meets a vector."""

    def __init__(self, function: ir.Function, lanes: Lanes) -> None:
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.numbers, self.work, self.before, self.after = function.args
        self.numbers.add_attribute("noalias")
        self.lanes, self.width = lanes, 1 if lanes is Lanes.ONE else VECTOR

    def write(self, code: Sequence[Instruction]) -> None:
        results: dict[int, Any] = {}
        self.is_own = self._claim(any(each.operation == "advance" for each in code))

        def operands(line: int) -> list[Any]:
            """A read is made where it is needed, so that it holds no register until then."""
            return [
                results[n] if n in results else self._read(code[n]) for n in code[line].operands
            ]

        for operation, lines in _in_order_of_depth(code):
            calls = defaultdict[int, dict[int, list[Vector]]](dict)  # by their lanes
            for line in lines:
                given = operands(line)
                if operation in _LONG_FUNCTIONS:
                    lanes = max(each.lanes for each in given)
                    calls[lanes][line] = [each.repeated(lanes) for each in given]
                elif given:
                    results[line] = self._apply(code[line], given)
            for alike in calls.values():
                found = _side_by_side(_LONG_FUNCTIONS[operation], list(alike.values()))
                results |= zip(alike, found, strict=True)
        self.builder.ret_void()

    def _claim(self, is_step: bool) -> ir.Value:
        """Whether the work still holds this model's segments. A pack's models share their work.

        Any code overwrites another model's segments, and only a step renews its own.
        """
        builder = self.builder
        if self.lanes is Lanes.ONE:
            return _FALSE
        model = Vector(builder, builder.sitofp(builder.ptrtoint(self.numbers, WHOLE), DOUBLE))
        is_foreign = load(builder, self.work, OWNER * VECTOR).differs_from(model)
        (model if is_step else model.unless(is_foreign, 0.0)).store(self.work, OWNER * VECTOR)
        return builder.not_(is_foreign) if is_step else _FALSE

    def _read(self, instruction: Instruction) -> Vector:
        (place,) = instruction.places
        if instruction.operation == "constant":
            return load(self.builder, self.numbers, place)
        if place >= SOC:
            return load(self.builder, self.after, (place - SOC) * self.width, self.width)
        is_shared = place == DT and self.lanes is Lanes.CELLS
        return load(self.builder, self.work, place * self.width, 1 if is_shared else self.width)

    def _apply(self, instruction: Instruction, operands: list[Any]) -> Any:
        operation, places = instruction.operation, instruction.places
        if operation == "column":
            return operands[0][places[0]]
        lanes = max(each.lanes for each in operands) if operation in _FUNCTIONS else self.width
        operands = [each.repeated(lanes) for each in operands]
        if operation == "output":
            return operands[0].store(self.work, places[0] * self.width)
        if operation == "look_up":
            return look_up(self.numbers, self.work, self.is_own, *operands, *places)
        if operation == "advance":
            return self._advance(places[0], *operands)
        return _FUNCTIONS[operation](*operands)

    def _advance(self, state: int, gained: Vector, decay: Vector | None = None) -> Vector:
        """x becomes decay x + gained."""
        if self.lanes is Lanes.STEPS:
            before = load(self.builder, self.before, state).repeated(VECTOR)
            # Each round joins a lane's steps with as many before them.
            for shift in (1 << n for n in range((VECTOR - 1).bit_length())):
                earlier = [k - shift if k >= shift else VECTOR for k in range(VECTOR)]
                carried = gained.shuffled(0.0, earlier)
                gained = gained + (decay * carried if decay else carried)
                decay = decay and decay * decay.shuffled(1.0, earlier)
        else:
            before = load(self.builder, self.before, state * self.width, self.width)
        after = (decay * before if decay else before) + gained
        after.store(self.after, state * self.width)
        return after


def _side_by_side(function: Callable[..., Vector], calls: list[list[Vector]]) -> list[Vector]:
    """Calls of equal width, joined into long vectors whose parts the processor overlaps.

    One by one, a thermal run takes 1.2 times as long (examples/benchmarks/tricks.py).
    """
    found, lanes = [], calls[0][0].lanes
    at_once = _LONGEST_VECTOR // lanes
    for first in range(0, len(calls), at_once):
        part = calls[first : first + at_once]
        found += function(*map(joined, zip(*part, strict=True))).split(lanes)[: len(part)]
    return found


def _in_order_of_depth(code: Sequence[Instruction]) -> list[tuple[str, list[int]]]:
    """Like instructions that do not wait for each other, which the processor then overlaps."""
    depths: list[int] = []
    for each in code:
        depths.append(1 + max((depths[operand] for operand in each.operands), default=0))
    keys = [(depth, each.operation) for depth, each in zip(depths, code, strict=True)]
    lines = sorted(range(len(code)), key=keys.__getitem__)
    return [(key[1], list(group)) for key, group in groupby(lines, keys.__getitem__)]
