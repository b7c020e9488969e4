"""`to_modelica`: a cell model as a Modelica package that needs no library."""

import re
from html import escape
from pathlib import Path
from string import Template
from typing import ClassVar

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, warn
from eis2mod_pybamm._files import PathLike, as_path, write_text
from eis2mod_pybamm.export.fmu import variables
from eis2mod_pybamm.export.fmu.identity import TOOL, as_identifier, describe, plain_text
from eis2mod_pybamm.export.fmu.manual import measured_table
from eis2mod_pybamm.export.fmu.resources import template
from eis2mod_pybamm.export.fmu.system import System
from eis2mod_pybamm.export.printing import Printer
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.description import STARTED

_SOLVER_HINTS = {"V": "start = 0, nominal = 0.1", "K": "start = 298.15, nominal = 10"}
_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|"
    "discrete|each|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|"
    "external|false|final|flow|for|function|if|import|impure|in|initial|inner|input|loop|model|not|"
    "operator|or|outer|output|package|parameter|partial|protected|public|pure|record|redeclare|"
    "replaceable|return|stream|then|time|true|type|when|while|within|Boolean|Integer|Modelica|Real|"
    "String"
)


def to_modelica(model: CellModel | PathLike, path: PathLike) -> Path:
    """Write a Modelica package, and return the file to load.

    `path` is a file such as "MyCell.mo", or a folder, which gets a package.mo. The package takes
    its name from the file or the folder. It holds `Cell`, with pins and a heat port, and `Core`,
    with the FMU's inputs and outputs.
    """
    model = as_model(model)
    file = as_path(path)
    if file.is_dir() or not file.suffix:
        file /= "package.mo"
    elif file.suffix != ".mo":
        raise Eis2modError(f"A Modelica package is a folder or ends in .mo, and {file} is neither.")
    return write_text(file, _package(model, _package_name(file)))


def _package_name(file: Path) -> str:
    wanted = file.resolve().parent.name if file.name == "package.mo" else file.stem
    name = wanted if wanted.isascii() and wanted.isidentifier() else as_identifier(wanted)
    if _RESERVED.fullmatch(name):
        name = f"Cell_{name}"
    if name != wanted:
        warn(
            f"'{wanted}' cannot name a Modelica package, so it is called {name}. Some tools load "
            "a package only from a file or folder of its own name."
        )
    return name


class _Modelica(Printer):
    patterns: ClassVar = {
        "power": "({}^{})",
        "arcsinh": "inverse_sinh({})",
        "where": "(if {} then {} else {})",
        "constant": "Tables.{}",
        "position": "Tables.position({}, {})",
        "curve": "Tables.curve({}, {})",
        "surface": "Tables.surface({}, {}, {})",
    }


def _package(model: CellModel, name: str) -> str:
    system = System(model)
    constants = {
        parameter.name: np.array(value) for parameter, value in system.cell.parameters.items()
    }
    info = (
        f"<html><h4>{escape(plain_text(model.name))}</h4><p>{describe(model)} It was "
        f"measured over:</p>{measured_table(model)}<p>Made by {TOOL}.</p></html>"
    )
    return Template(template("modelica/package.mo").decode()).substitute(
        _core(system),
        package=name,
        title=_quoted(plain_text(model.name)),
        info=_quoted(info),
        parameters=_declarations(variables.having(system.variables, "fixed", "tunable")),
        inputs=_declarations(variables.having(system.variables, "input")),
        outputs=_declarations(variables.having(system.variables, "output", "flag")),
        temperature_min_k=variables.TEMPERATURE_MIN_K,
        temperature_max_k=variables.TEMPERATURE_MAX_K,
        capacity_ah=model.capacity_ah,
        n_soc=model.soc.size,
        n_temperatures=model.temperature_c.size,
        n_ranges=system.arrays["range_grid"].size,
        tables="\n".join(
            f"    constant Real {name}{list(values.shape) or ''} =\n      {_array(values)};"
            for name, values in (constants | system.arrays).items()
        ),
    )


def _core(system: System) -> dict[str, str]:
    """The parts of `Core` that follow from the cell's description."""
    known = {node: name for name, node in system.given.items()} | system.at(list(system.states))
    text = _Modelica(system, known, [variable.name for variable in system.variables])
    starts = {name: text(value) for name, value in system.start.items()}
    results = {f"der({name})": text(state.derivative) for name, state in system.states.items()}
    results |= {name: text(output) for name, output in system.outputs.items()}
    results |= {name: f"{text(margin)} < 0" for name, margin in system.margins.items()}
    voltages = [text(state) for state in system.cell.branches]
    units = {v.name: v.unit for v in variables.having(system.variables, "state")}
    states = [
        *(f"Real {x.name} = {text(x)} {_quoted(x.title)};" for x in STARTED),
        f"Real branch_voltage[{len(voltages)}] = {{{', '.join(voltages)}}};",
        *(
            f'Real {x}(unit = "{u}", {_SOLVER_HINTS.get(u, "start = 0")});'
            for x, u in units.items()
        ),
    ]
    parts = {
        "states": states,
        "values": [f"Real {name};" for name in text.lines],
        "starts": [f"{name} = {value};" for name, value in starts.items()],
        "equations": [f"{name} = {value};" for name, value in (text.lines | results).items()],
    }
    return {key: "\n".join(f"    {line}" for line in lines) for key, lines in parts.items()}


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _array(values: Floats) -> str:
    if values.ndim == 0:
        return str(values)
    if values.ndim == 1:
        return "{" + ", ".join(map(repr, values.tolist())) + "}"
    return "{" + ",\n       ".join(map(_array, values)) + "}"


def _declarations(ports: tuple[variables.Variable, ...]) -> str:
    lines = []
    for port in ports:
        attributes = [f'unit = "{port.unit}"'] if port.unit else []
        for key, bound in (("min", port.low), ("max", port.high)):
            if bound is not None:
                attributes.append(f"{key} = {port.literal(bound)}")
        declared = port.name + (f"({', '.join(attributes)})" if attributes else "")
        if port.role in ("fixed", "tunable"):
            prefix, declared = "parameter", f"{declared} = {port.literal(port.start or 0)}"
        else:
            prefix = "input" if port.role == "input" else "output"
        lines.append(f"    {prefix} {port.kind.title()} {declared} {_quoted(port.description)};")
    return "\n".join(lines)
