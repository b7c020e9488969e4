"""The cell as CasADi functions, for control and estimation."""

from pathlib import Path
from typing import Any

import casadi
import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, atomic_path, write_text
from eis2mod_pybamm.export.casadi_symbolic import Symbols, table_reader
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import (
    CellModel,
    as_model,
    at_rest,
    checked_hysteresis,
    require_thermal,
)
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.model.limits import checked_scales, checked_soc, checked_temperature
from eis2mod_pybamm.model.states import DT
from eis2mod_pybamm.model.thermal import AMBIENT

# Hysteresis follows |I|, whose corner stalls optimisers. This form is exact from a few times the
# width on, and at rest it leaves the state where it is.
_ROUNDING_C_RATE = 0.01
_ROUNDED_AT_REST = {
    d.C_RATE_SIGN: np.tanh(d.C_RATE / _ROUNDING_C_RATE),
    d.C_RATE_SIZE: d.C_RATE * d.C_RATE_SIGN,
}


class CasadiModel:
    """A cell as CasADi functions, which take numbers and symbols alike.

    Current is positive on discharge. With the thermal model the last entry of the state x is the
    cell's temperature, and the argument `temperature_c` of every function but `tables` is the
    ambient one.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    thermal
        Whether the cell's temperature is a state. The model must then have thermal values.
    smooth
        Whether to round off every corner, in the tables and at zero current, which optimisers need.
        The voltage then differs a little from that of `simulate`.
    capacity_scale, resistance_scale
        Factors on the capacity and on the resistances, as in `simulate`.

    Attributes
    ----------
    step
        Takes `x, current_a, temperature_c, dt_s`, and gives `x_next, voltage_v`, as `simulate`
        steps.
    ode
        Takes `x, current_a, temperature_c`, and gives `x_dot`.
    outputs
        Takes `x, current_a, temperature_c`, and gives `voltage_v, ocv_v, heat_w`.
    all_outputs
        The same, and any further output of the model. Take its results by name, as a later release
        may add some.
    tables
        Takes `soc, temperature_c`, and gives `ocv_v`, `r0_ohm` and every other table before
        scaling, such as each branch's R and tau.
    state_names
        The name of each entry of x.

    Notes
    -----
    The states are `soc`, `hysteresis`, each branch's loss as `NAME_v`, any `surface_lag_N` and
    `knee_lag_N`, and with the thermal model `cell_temperature_c`. First and second derivatives are
    finite at zero current.

    The smooth tables are cubic B-splines, which do not pass through the points, and level off
    gradually at their edges. The smooth hysteresis rounds off the corner of the current's size over
    0.01C, so from C/20 on it moves as in `simulate`, and at rest it stays where it is.
    """

    def __init__(
        self,
        model: CellModel | PathLike,
        *,
        thermal: bool = False,
        smooth: bool = False,
        capacity_scale: float = 1.0,
        resistance_scale: float = 1.0,
    ) -> None:
        model = as_model(model)
        scales = dict(
            zip(d.UNSCALED, checked_scales(capacity_scale, resistance_scale), strict=True)
        )
        self._model, self._is_thermal = model, thermal
        cell, grids = model.description, (model.soc, model.temperature_c)
        if thermal:
            require_thermal(model)
        states = (*cell.states, cell.temperature) if thermal else cell.states
        self.state_names = tuple(state.name for state in states)

        x = casadi.MX.sym("x", len(self.state_names))
        current, given_c, dt = (casadi.MX.sym(n) for n in ("current_a", "temperature_c", "dt_s"))
        known = {**cell.parameters, **cell.thermal, **scales, d.CURRENT: current, DT: dt}
        known |= {AMBIENT: given_c, d.CELSIUS: x[-1] if thermal else given_c}
        if smooth:
            known |= _ROUNDED_AT_REST
        readers = {
            point: table_reader(grids, {t: cell.tables[t] for t in tables}, smooth=smooth)
            for point, tables in cell.reads.items()
        }
        now = Symbols(readers, known | {each: x[n] for n, each in enumerate(cell.states)})
        after = Symbols(readers, known | {each.before: x[n] for n, each in enumerate(cell.states)})

        inputs = [x, current, given_c]
        self.step = _function(
            "step", [*inputs, dt], x_next=after.column(states), voltage_v=after(cell.voltage)
        )
        self.ode = _function("ode", inputs, x_dot=now.column(each.derivative for each in states))
        # Programs unpack the results of `outputs`, so their number can never grow.
        self.outputs, self.all_outputs = (
            _function(name, inputs, **{y.name: now(y) for y in outputs})
            for name, outputs in (("outputs", cell.outputs[:3]), ("all_outputs", cell.outputs))
        )
        point = [casadi.MX.sym("soc"), given_c]
        row = table_reader(grids, cell.tables, smooth=smooth)(*point)
        self.tables = _function("tables", point, **{t.name: row[t.name] for t in cell.tables})

    def initial_state(
        self, soc: float, *, temperature_c: float | None = None, hysteresis: float = 0.0
    ) -> Floats:
        """The state of a cell at rest.

        Parameters
        ----------
        soc
            The state of charge, from 0 to 1.
        temperature_c
            The cell's, in °C. Only the thermal model uses it, and must have it.
        hysteresis
            The hysteresis state: 1 after a charge, -1 after a discharge, and 0 midway.

        Returns
        -------
        numpy.ndarray
            The state x, in the order of `state_names`.
        """
        state = at_rest(
            self._model, checked_soc(soc, "The initial SoC"), checked_hysteresis(hysteresis)
        )
        celsius = None if temperature_c is None else checked_temperature(temperature_c)
        if not self._is_thermal:
            return state
        if celsius is None:
            raise Eis2modError(
                "With the thermal model the cell's temperature is a state: "
                "give initial_state(soc, temperature_c=...)."
            )
        return np.append(state, celsius)

    def save(self, path: PathLike) -> Path:
        """Write `step` as a file that `casadi.Function.load` opens without this package.

        Parameters
        ----------
        path
            The file to write, such as "cell.casadi". An earlier one is replaced.

        Returns
        -------
        Path
            The file.
        """
        with atomic_path(path) as scratch:
            scratch.touch()  # CasADi's own error would not say why a file cannot be written
            self.step.save(str(scratch))
        return Path(path)

    def save_c(self, path: PathLike) -> Path:
        """Write every function but `tables` as one C file that needs only the maths library.

        Parameters
        ----------
        path
            The file to write, such as "cell.c". An earlier one is replaced.

        Returns
        -------
        Path
            The file.
        """
        generator = casadi.CodeGenerator("cell")
        for function in (self.step, self.ode, self.outputs, self.all_outputs):
            generator.add(function)
        return write_text(path, generator.dump())


def to_casadi(
    model: CellModel | PathLike,
    *,
    thermal: bool = False,
    smooth: bool = False,
    capacity_scale: float = 1.0,
    resistance_scale: float = 1.0,
) -> CasadiModel:
    """Turn the model into CasADi functions, for control and estimation.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    thermal
        Whether the cell's temperature is a state. The model must then have thermal values.
    smooth
        Whether to round off every corner, in the tables and at zero current, which optimisers need.
        The voltage then differs a little from that of `simulate`.
    capacity_scale, resistance_scale
        Factors on the capacity and on the resistances, as in `simulate`.

    Returns
    -------
    CasadiModel
        With the functions `step`, `ode`, `outputs` and `tables`.
    """
    scales = {"capacity_scale": capacity_scale, "resistance_scale": resistance_scale}
    return CasadiModel(model, thermal=thermal, smooth=smooth, **scales)


def _function(name: str, inputs: list[Value], /, **outputs: Value) -> Any:
    input_names = [symbol.name() for symbol in inputs]
    return casadi.Function(name, inputs, list(outputs.values()), input_names, list(outputs))
