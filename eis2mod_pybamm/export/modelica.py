"""`to_modelica`: a cell model as a Modelica package that needs no library."""

import inspect
import re
import warnings
from collections.abc import Callable
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning
from eis2mod_pybamm._files import PathLike, write_text
from eis2mod_pybamm.export.fmu import variables
from eis2mod_pybamm.export.fmu.identity import TOOL, as_identifier, describe, plain_text
from eis2mod_pybamm.export.fmu.manual import measured_table
from eis2mod_pybamm.export.fmu.ranges import ranges_of
from eis2mod_pybamm.export.fmu.resources import template
from eis2mod_pybamm.model import equations
from eis2mod_pybamm.model.cell import CellModel, require_model

_EQUATIONS: tuple[Callable[..., object], ...] = (
    equations.soc_rate,
    equations.kinetic_factor,
    equations.branch_rate,
    equations.hysteresis_rate,
    equations.terminal_voltage,
    equations.heat_flow,
    equations.temperature_rate,
    equations.usable_soc,
)
_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|"
    "discrete|each|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|"
    "external|false|final|flow|for|function|if|import|impure|in|initial|inner|input|loop|model|not|"
    "operator|or|outer|output|package|parameter|partial|protected|public|pure|record|redeclare|"
    "replaceable|return|stream|then|time|true|type|when|while|within|Boolean|Integer|Modelica|Real|"
    "String"
)


def to_modelica(model: CellModel, path: PathLike) -> Path:
    """Write a Modelica package, and return the file to load.

    `path` is a file such as "MyCell.mo", or a folder, which gets a package.mo. The package takes
    its name from the file or the folder. It holds `Cell`, with pins and a heat port, and `Core`,
    with the FMU's inputs and outputs.
    """
    require_model(model)
    file = Path(path)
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
        warnings.warn(
            f"'{wanted}' cannot name a Modelica package, so it is called {name}. Some tools load "
            "a package only from a file or folder of its own name.",
            Eis2modWarning,
            stacklevel=3,
        )
    return name


def _package(model: CellModel, name: str) -> str:
    ranges, count = ranges_of(model), len(model.branches)
    ports = variables.ports_of(model)
    info = (
        f"<html><h4>{escape(plain_text(model.name))}</h4><p>{describe(model)} The spectra cover:"
        f"</p>{measured_table(model)}<p>Made by {TOOL}.</p></html>"
    )
    return Template(template("modelica/package.mo").decode()).substitute(
        package=name,
        title=_quoted(plain_text(model.name)),
        info=_quoted(info),
        parameters=_declarations(variables.having(ports, "fixed", "tunable")),
        inputs=_declarations(variables.having(ports, "input")),
        outputs=_declarations(variables.having(ports, "output", "flag")),
        equations="\n\n".join(map(_function, _EQUATIONS)),
        zero_celsius_k=equations.ZERO_CELSIUS_K,
        temperature_min_k=variables.TEMPERATURE_MIN_K,
        temperature_max_k=variables.TEMPERATURE_MAX_K,
        capacity_ah=model.capacity_ah,
        voltage_min_v=model.voltage_min_v,
        voltage_max_v=model.voltage_max_v,
        hysteresis_gamma=model.hysteresis_gamma,
        branch_names=", ".join(branch.name for branch in model.branches),
        kinetic_n=_array(np.array([branch.kinetic_n or 0.0 for branch in model.branches])),
        n_branches=count,
        n_soc=model.soc.size,
        n_temperatures=model.temperature_c.size,
        n_ranges=ranges.temperature_c.size,
        lookups=_lookups(model),
        tables=_tables(model),
        coldest_c=ranges.coldest_c,
        warmest_c=ranges.warmest_c,
    )


def _lookups(model: CellModel) -> str:
    return "\n".join(
        f"    resistance[{k}] = resistance_scale*Tables.surface(Tables.r_{b.name}_ohm, x, y);\n"
        f"    tau[{k}] = Tables.surface(Tables.tau_{b.name}_s, x, y);"
        for k, b in enumerate(model.branches, 1)
    )


def _tables(model: CellModel) -> str:
    ranges = ranges_of(model)
    tables = {"range_grid": ranges.temperature_c}
    tables.update(
        zip(("empty_soc", "full_soc", "lowest_soc", "highest_soc"), ranges.rows.T, strict=True)
    )
    tables |= {"soc_grid": model.soc, "temperature_grid": model.temperature_c}
    for name in ("ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k"):
        tables[name] = getattr(model, name)
    for branch in model.branches:
        tables[f"r_{branch.name}_ohm"] = branch.resistance_ohm
        tables[f"tau_{branch.name}_s"] = branch.tau_s
    return "\n".join(
        f"    constant Real {name}{list(values.shape)} =\n      {_array(values)};"
        for name, values in tables.items()
    )


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _array(values: Floats) -> str:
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


def _operator(pattern: str) -> Callable[["_Text", object], "_Text"]:
    def apply(self: "_Text", other: object) -> "_Text":
        is_negative = isinstance(other, int | float) and other < 0
        return _Text(pattern.format(self, f"({other})" if is_negative else other))

    return apply


class _Text:
    """A value that spells out, in Modelica, the arithmetic that is done to it."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text

    __add__, __radd__ = _operator("({0} + {1})"), _operator("({1} + {0})")
    __sub__, __rsub__ = _operator("({0} - {1})"), _operator("({1} - {0})")
    __mul__, __rmul__ = _operator("({0}*{1})"), _operator("({1}*{0})")
    __truediv__, __rtruediv__ = _operator("({0}/{1})"), _operator("({1}/{0})")

    def __neg__(self) -> "_Text":
        return _Text(f"(-{self})")

    def sqrt(self) -> "_Text":
        return _Text(f"sqrt({self})")

    def arcsinh(self) -> "_Text":
        return _Text(f"inverse_sinh({self})")


def _function(equation: Callable[..., object]) -> str:
    """One of the model's equations as a Modelica function."""
    name, arguments = equation.__name__, list(inspect.signature(equation).parameters)
    summary = (inspect.getdoc(equation) or "").partition("\n")[0]
    lines = [
        f"function {name} {_quoted(summary)}",
        *(f"  input Real {argument};" for argument in arguments),
        "  output Real result;",
        "algorithm",
        f"  result := {equation(*map(_Text, arguments))};",
        "  annotation(Inline = true);",
        f"end {name};",
    ]
    return "\n".join(f"    {line}" for line in lines)
