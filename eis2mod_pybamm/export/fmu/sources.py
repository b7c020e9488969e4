"""The C of a native FMU: the shim, the equations of a cell or a pack, and the variables."""

import re
import tempfile
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import casadi

from eis2mod_pybamm.export.fmu import variables as table
from eis2mod_pybamm.export.fmu.functions import Dependencies, FmuFunctions
from eis2mod_pybamm.export.fmu.identity import TOOL, Identity, describe, identity_of
from eis2mod_pybamm.export.fmu.resources import Files, licences, template
from eis2mod_pybamm.export.fmu.variables import Variable
from eis2mod_pybamm.model import limits
from eis2mod_pybamm.model.cell import CellModel

_SHARED_HEADERS = ("exports.h", "instance.h", "access.h", "running.h", "snapshot.h")
_CELL_HEADERS = ("lookup.h", "memory.h", "model.h", "integrating.h")
# CasADi's call for a row of tables over two grids. In any other form it stays, and is only slower.
_ROW_LOOKUP = r"casadi_interpn\((res\[0\]), 2, (\w+, \w+, \w+, arg\[0\]), \w+, (\d+), iw, w\)"


class Native(NamedTuple):
    """What tells a cell's FMU from a pack's. `variables` has the scalars first, role by role."""

    name: str
    summary: str
    variables: tuple[Variable, ...]
    offered: tuple[Variable, ...]  # those that a host sees
    dependencies: Dependencies
    headers: Files
    constants: dict[str, float]
    clang_flags: tuple[str, ...]

    @property
    def has_model_exchange(self) -> bool:
        return bool(table.having(self.variables, "state"))


def main_source(fmi: int) -> str:
    """The one file to compile; it includes the others."""
    return f"fmi{fmi}.c"


def native_sources(native: Native, fmi: int) -> tuple[Identity, Files]:
    names = main_source(fmi), f"fmi{fmi}_types.h", *_SHARED_HEADERS
    own = {name: template(f"native/{name}") for name in names} | native.headers
    files = {f"sources/{name}": content for name, content in own.items()}
    files["sources/variables.h"] = _variables(native, fmi)
    identity = identity_of(native.name, files.values())
    files["sources/identity.h"] = _identity(identity)
    return identity, files | licences()


def native_cell(model: CellModel) -> Native:
    functions, variables = FmuFunctions(model), table.variables_of(model)
    constants: dict[str, float] = {"CAPACITY_AH": model.capacity_ah}
    for size in ("arg", "res", "iw", "w"):
        needed = (getattr(function, f"sz_{size}")() for function in functions.all())
        constants[f"WORK_{size.upper()}"] = max(1, *needed)
    constants["N_DECAYS"] = max(1, functions.decays.nnz_out())
    constants["N_RESPONSES"] = len(functions.response_names)
    constants |= {f"RESPONSE_{name.upper()}": n for n, name in enumerate(functions.response_names)}
    headers = {name: template(f"native/cell/{name}") for name in _CELL_HEADERS}
    return Native(
        model.name,
        describe(model),
        variables,
        variables,
        functions.dependencies(),
        headers | {"equations.h": _equations(functions)},
        constants,
        # Lets clang fit CasADi's general lookup to our tables, which saves a fifth of a step.
        ("-mllvm", "-inline-threshold=1000"),
    )


def _equations(functions: FmuFunctions) -> bytes:
    options = {"with_export": False, "casadi_int": "int", "verbose": False}
    generator = casadi.CodeGenerator("equations", options)
    for function in functions.all():
        generator.add(function)
    with tempfile.TemporaryDirectory() as folder:
        code = Path(generator.generate(f"{folder}/")).read_text(encoding="utf-8")
    code = re.sub(_ROW_LOOKUP, r"look_up_row(\1, \2, \3)", code)
    # All static, so that a host can link several FMUs into one program.
    function_start = r"^(?!static)(?=\w.* (cell|casadi)_\w+\()"
    return re.sub(function_start, "static inline ", code, flags=re.M).encode()


def _identity(identity: Identity) -> bytes:
    lines = [
        f'#define MODEL_GUID "{identity.guid}"',
        f"#define MODEL_PREFIX {identity.identifier}_",
    ]
    return _header(lines)


def _variables(native: Native, fmi: int) -> bytes:
    variables, names = native.variables, [each.name for each in native.variables]
    *places, count = accumulate((each.size or 1 for each in variables), initial=0)
    references = table.by_reference(table.as_listed(native.offered, fmi)).values()
    constants = {"N_VARIABLES": len(variables), "N_VALUES": count, "N_REFERENCES": len(references)}
    scalars = [each for each in variables if not each.size]
    constants["N_GIVEN"] = len(table.having(scalars, *table.SETTABLE))
    for role in ("output", "flag", "margin", "state", "rate"):
        members = table.having(scalars, role)
        constants[f"FIRST_{role.upper()}"] = variables.index(members[0]) if members else 0
        constants[f"N_{role.upper()}S"] = len(members)
    for variable in table.having(variables, *table.PORTS, "time"):
        constants[f"AT_{variable.name.upper()}"] = variables.index(variable)
    shared = {
        "C_RATE_MAX": table.C_RATE_MAX,
        "LONGEST_DIVIDED_S": table.LONGEST_DIVIDED_S,
        "PERCENT_SCALE": limits.PERCENT_SCALE,
        "RESIZED_PRODUCT": limits.RESIZED_PRODUCT,
    }
    lines = [f"#define {k} {v!r}" for k, v in (constants | shared | native.constants).items()]
    lines.append(f'#define PERCENT_HINT "{limits.PERCENT_HINT}"')
    lines += ["", "static const Variable VARIABLES[N_VARIABLES] = {"]
    for v, place in zip(variables, places, strict=True):
        low = "-DBL_MAX" if v.low is None else repr(v.low)
        high = "DBL_MAX" if v.high is None else repr(v.high)
        numbers = f"{place}, {v.size or 1}, {float(v.start or 0)}, {low}, {high}, {v.nominal or 1}"
        unit = f" {v.unit}" if v.unit not in ("", "1") else ""
        kinds = f"KIND_{v.kind.upper()}, ROLE_{v.role.upper()}"
        lines.append(f'    {{"{v.name}", "{unit}", {kinds}, {numbers}}},')
    lines += ["};", "", "static const Reference REFERENCES[N_REFERENCES] = {"]
    for v in references:
        n = names.index(v.array_name)
        lines.append(f"    {{{n}, {places[n] + v.element}, {v.size or 1}}},")
    return _header([*lines, "};"])


def _header(lines: list[str]) -> bytes:
    return "\n".join([f"/* Generated by {TOOL}. */", "", *lines, ""]).encode()
