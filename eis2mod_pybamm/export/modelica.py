"""`to_modelica`: a cell model as a Modelica package that needs no library."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from string import Template
from typing import ClassVar

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError, warn
from eis2mod_pybamm._files import PathLike, as_path, write_text
from eis2mod_pybamm.export.fmu import variables
from eis2mod_pybamm.export.fmu.identity import TOOL, as_identifier, describe, plain_text
from eis2mod_pybamm.export.fmu.manual import measured_table
from eis2mod_pybamm.export.fmu.resources import template
from eis2mod_pybamm.export.fmu.system import System
from eis2mod_pybamm.export.printing import Printer
from eis2mod_pybamm.export.thinning import Mixed, thinned
from eis2mod_pybamm.model import limits
from eis2mod_pybamm.model.cell import CellModel, as_model
from eis2mod_pybamm.model.description import STARTED
from eis2mod_pybamm.model.expression import Lookup, TableKey, Value

_SOLVER_HINTS = {
    "V": "start = 0, nominal = 0.1",
    "K": "start = 298.15, nominal = 10",
    "A": "start = 0, nominal = 1000",
    "J": "start = 0, nominal = 1000",
}
_NOT_OFFERED = ("power_control", "max_step")  # the class sets one, and a solver needs no steps
_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|"
    "discrete|each|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|"
    "external|false|final|flow|for|function|if|import|impure|in|initial|inner|input|loop|model|not|"
    "operator|or|outer|output|package|parameter|partial|protected|public|pure|record|redeclare|"
    "replaceable|return|stream|then|time|true|type|when|while|within|Boolean|Integer|Modelica|Real|"
    "String"
)


def to_modelica(
    model: CellModel | PathLike, path: PathLike, *, tolerance_v: float = 0.5e-3
) -> Path:
    """Write the model as a Modelica package.

    It holds `Cell`, with pins and a heat port, and `Core` and `PowerCore`, with the FMU's inputs
    and outputs as signals.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    path
        A file such as "MyCell.mo", or a folder, which gets a package.mo. The package takes its name
        from the file or the folder.
    tolerance_v
        The tables are thinned so that one cell's voltage stays within this, in volts. Zero keeps
        them.

    Returns
    -------
    Path
        The file to load.

    Notes
    -----
    For a model without thermal values, `thermal_conductance` starts at -1 and must be set. To make
    the heat port the cell's surface, set that conductance far above 1 /
    `core_to_surface_resistance`.
    """
    model = as_model(model)
    tolerance_v = finite_number(tolerance_v, "tolerance_v", 0.0, 0.1, "It is in volts.")
    file = as_path(path)
    if file.is_dir() or not file.suffix:
        file /= "package.mo"
    elif file.suffix != ".mo":
        raise Eis2modError(f"A Modelica package is a folder or ends in .mo, and {file} is neither.")
    return write_text(file, _package(model, _package_name(file), tolerance_v))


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

    def __init__(self, system: System, mixed: Mapping[TableKey, Mixed]) -> None:
        inputs = {v.name: f"given_{v.name}" for v in variables.having(system.variables, "input")}
        known = {node: inputs.get(name, name) for name, node in system.given.items()}
        taken = [*inputs.values(), *(variable.name for variable in system.variables)]
        super().__init__(system, known | system.at(list(system.states)), taken)
        self._tables, self._mixed = system.tables, mixed

    def look_up(self, node: Lookup, *point: Value) -> str:
        name = f"Tables.{node.table.name}"
        if not np.ptp(self._tables[node.table]):
            return name
        if node.table in self._mixed:
            return (
                f"Tables.mixed({name}_curves, {name}_weights, {', '.join(self.positions(point))})"
            )
        return super().look_up(node, *point)


def _package(model: CellModel, name: str, tolerance_v: float) -> str:
    system, mixed = System(model), thinned(model, tolerance_v)
    info = (
        f"<html><h4>{escape(plain_text(model.name))}</h4><p>{describe(model)} It was "
        f"measured over:</p>{measured_table(model)}<p>Made by {TOOL}.</p></html>"
    )
    return Template(template("modelica/package.mo").decode()).substitute(
        _equations(system, mixed) | _ports(model, system),
        package=name,
        title=_quoted(plain_text(model.name)),
        info=_quoted(info),
        temperature_min_k=variables.TEMPERATURE_MIN_K,
        temperature_max_k=variables.TEMPERATURE_MAX_K,
        percent_scale=limits.PERCENT_SCALE,
        resized_product=limits.RESIZED_PRODUCT,
        percent_hint=limits.PERCENT_HINT,
        capacity_ah=model.capacity_ah,
        n_soc=model.soc.size,
        n_temperatures=model.temperature_c.size,
        n_ranges=system.arrays["range_grid"].size,
        tables="\n".join(
            f"    constant Real {name}{list(values.shape) or ''} =\n      {_array(values)};"
            for name, values in _constants(system, mixed).items()
        ),
    )


def _constants(system: System, mixed: Mapping[TableKey, Mixed]) -> dict[str, Floats]:
    found = {each.name: np.array(value) for each, value in system.parameters.items()}
    found |= system.grids[1] | system.grids[2]
    for table, values in system.tables.items():
        if table in mixed:
            found |= {f"{table.name}_{part}": v for part, v in mixed[table]._asdict().items()}
        else:
            found[table.name] = values if np.ptp(values) else np.array(values.flat[0])
    return found


def _equations(system: System, mixed: Mapping[TableKey, Mixed]) -> dict[str, str]:
    """The parts of `Equations` that follow from the cell's description."""
    text = _Modelica(system, mixed)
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


def _ports(model: CellModel, system: System) -> dict[str, str]:
    """On the icon, the inputs are on the left, the outputs on top and the flags below."""
    named = {each.name: each for each in system.variables if each.name not in _NOT_OFFERED}
    named["power"] = replace(named["power"], description="Power of the pack, positive on discharge")
    if not model.thermal:
        # It is unknown, and must not start at 0, which insulates.
        named["thermal_conductance"] = replace(named["thermal_conductance"], start=-1, low=None)

    def having(*roles: variables.Role) -> tuple[variables.Variable, ...]:
        return variables.having(named.values(), *roles)

    def in_a_row(ports: Sequence[variables.Variable], y: int) -> list[str]:
        gap = min(16, 176 // (len(ports) - 1))
        return [
            _connector(each, gap * n - 88, y, 90 if y > 0 else -90) for n, each in enumerate(ports)
        ]

    return {
        "parameters": "\n".join(
            f"    parameter {each.kind.title()} {_declared(each)} = "
            f"{each.literal(each.start or 0)} {_quoted(each.description)};"
            for each in having("fixed", "tunable")
        ),
        "outputs": "\n".join([*in_a_row(having("output"), 107), *in_a_row(having("flag"), -107)]),
        **{
            each.name: _connector(each, -107, -50 if each.name == "temperature" else 50, 0)
            for each in having("input")
        },
    }


def _connector(port: variables.Variable, x: int, y: int, degrees: int) -> str:
    kind = port.kind.title() + ("Input" if port.role == "input" else "Output")
    place = f"origin = {{{x}, {y}}}, extent = {{{{-7, -7}}, {{7, 7}}}}, rotation = {degrees}"
    return (
        f"    Interfaces.{kind} {_declared(port)} {_quoted(port.description)}\n"
        f"      annotation(Placement(transformation({place})));"
    )


def _declared(port: variables.Variable) -> str:
    attributes = [f'unit = "{port.unit}"'] if port.unit else []
    for key, bound in (("min", port.low), ("max", port.high)):
        if bound is not None:
            attributes.append(f"{key} = {port.literal(bound)}")
    return port.name + (f"({', '.join(attributes)})" if attributes else "")
