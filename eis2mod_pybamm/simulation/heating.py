"""The description's heat balance as functions that compiled loops call.

Each takes an array of the cell's `THERMAL_PARAMETERS`, and a tuple of its other arguments.
"""

from typing import Any, ClassVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eis2mod_pybamm.model.expression import Evaluator, Named, Value
from eis2mod_pybamm.model.states import DT
from eis2mod_pybamm.model.thermal import (
    AMBIENT,
    SURFACE_SHARE,
    THERMAL_PARAMETERS,
    WARMING,
    Temperature,
    surface_temperature,
)
from eis2mod_pybamm.simulation.vectors import DOUBLE, Vector, load


def _expm1(x: Vector) -> Vector:
    function = x.builder.module.declare_intrinsic("expm1", fnty=ir.FunctionType(DOUBLE, [DOUBLE]))
    return Vector(x.builder, x.builder.call(function, [x.value]))


class _Instructions(Evaluator):
    functions: ClassVar = {"expm1": _expm1}


FORMULAS: dict[Any, tuple[Value, tuple[Value, ...]]] = {}  # each function's, with its arguments


def _formula(node: Value, *inputs: Value) -> Any:
    """numba writes the expression into its caller, so it costs what a line of that code would."""

    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        array = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        known = {x: load(builder, array, n) for n, x in enumerate(THERMAL_PARAMETERS)}
        for n, x in enumerate(inputs):
            known[x] = Vector(builder, builder.extract_value(arguments[1], n))
        return _Instructions(known)(node).value

    typed = types.float64(types.float64[::1], types.UniTuple(types.float64, len(inputs)))
    function = intrinsic(lambda _, thermal, values: (typed, write))
    FORMULAS[function] = node, inputs
    return function


_CELSIUS, _HEAT = Named("temperature_c"), Named("heat_w")
_CELL = Temperature(_CELSIUS, _HEAT)

temperature_after = _formula(_CELL, _CELSIUS, _HEAT, AMBIENT, DT)
surface_c = _formula(surface_temperature(_CELSIUS), _CELSIUS, AMBIENT)
# The step in two parts, for loops that keep the costly first one while their steps are alike.
warming_k_per_w = _formula(WARMING, DT)
temperature_warmed = _formula(_CELL, _CELSIUS, _HEAT, AMBIENT, WARMING)
# A pack keeps each cell's `SURFACE_SHARE` too, which spares it a division for each cell and step.
surface_share = _formula(SURFACE_SHARE, DT)
pack_temperature = _formula(_CELL, _CELSIUS, _HEAT, AMBIENT, WARMING, SURFACE_SHARE)
pack_net_heat_w = _formula(_CELL.net_heat, _CELSIUS, _HEAT, AMBIENT, SURFACE_SHARE)
pack_surface_c = _formula(surface_temperature(_CELSIUS), _CELSIUS, AMBIENT, SURFACE_SHARE)
