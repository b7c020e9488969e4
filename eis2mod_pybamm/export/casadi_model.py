"""The cell as CasADi functions, for control and estimation."""

from pathlib import Path
from typing import Any

import casadi
import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import PathLike, atomic_path, write_text
from eis2mod_pybamm.export.casadi_symbolic import (
    Expression,
    SymbolicCell,
    temperature_rate,
    temperature_step,
)
from eis2mod_pybamm.model.cell import CellModel, require_model, require_thermal
from eis2mod_pybamm.model.limits import checked_soc, checked_temperature


class CasadiModel:
    """A cell as `casadi.Function`s, which take numbers and symbols alike. See `to_casadi`.

    - `step(x, current_a, temperature_c, dt_s)` -> `x_next, voltage_v`, as `simulate` steps
    - `ode(x, current_a, temperature_c)` -> `x_dot`
    - `outputs(x, current_a, temperature_c)` -> `voltage_v, ocv_v, heat_w`
    - `tables(soc, temperature_c)` -> `ocv_v, r0_ohm, ...`, and each branch's R and tau

    `state_names` names the entries of x. With the thermal model the last of them is the cell's
    temperature, and the argument `temperature_c` of the first three is the ambient one.
    """

    def __init__(self, model: CellModel, *, thermal: bool = False, smooth: bool = False) -> None:
        require_model(model)
        if thermal:
            require_thermal(model)
        self._thermal = model.thermal if thermal else None
        cell = SymbolicCell(model, smooth=smooth)
        self.state_names = cell.state_names + (("cell_temperature_c",) if thermal else ())

        x = casadi.MX.sym("x", len(self.state_names))
        current, given_c, dt = (casadi.MX.sym(n) for n in ("current_a", "temperature_c", "dt_s"))
        cell_c = x[-1] if thermal else given_c
        stepped, now = cell.step(x, current, cell_c, dt), cell.rates(x, current, cell_c)
        x_next, x_dot = stepped.state, now.state
        if self._thermal:
            cooling = (
                given_c,
                self._thermal.heat_capacity_j_per_k,
                self._thermal.conductance_w_per_k,
            )
            x_next = casadi.vertcat(x_next, temperature_step(cell_c, stepped.heat_w, *cooling, dt))
            x_dot = casadi.vertcat(x_dot, temperature_rate(cell_c, now.heat_w, *cooling))

        inputs = [x, current, given_c]
        self.step = _function("step", [*inputs, dt], x_next=x_next, voltage_v=stepped.voltage_v)
        self.ode = _function("ode", inputs, x_dot=x_dot)
        self.outputs = _function(
            "outputs", inputs, voltage_v=now.voltage_v, ocv_v=now.ocv_v, heat_w=now.heat_w
        )
        self.tables = _named_tables(cell)

    def initial_state(
        self, soc: float, *, temperature_c: float | None = None, hysteresis: float = 0.0
    ) -> Floats:
        """A cell at rest. The thermal model needs the cell's first `temperature_c`."""
        state = np.zeros(len(self.state_names))
        state[0] = checked_soc(soc, "The initial SoC")
        state[1] = finite_number(hysteresis, "The initial hysteresis", -1.0, 1.0)
        if temperature_c is not None:
            temperature_c = checked_temperature(temperature_c)
        if self._thermal:
            if temperature_c is None:
                raise Eis2modError(
                    "With the thermal model the cell's temperature is a state: "
                    "give initial_state(soc, temperature_c=...)."
                )
            state[-1] = temperature_c
        return state

    def save(self, path: PathLike) -> Path:
        """Write `step` as a file that `casadi.Function.load` opens without this package."""
        with atomic_path(path) as scratch:
            scratch.touch()  # CasADi's own error would not say why a file cannot be written
            self.step.save(str(scratch))
        return Path(path)

    def save_c(self, path: PathLike) -> Path:
        """Write `step`, `ode` and `outputs` as one C file that needs only the maths library."""
        generator = casadi.CodeGenerator("cell")
        for function in (self.step, self.ode, self.outputs):
            generator.add(function)
        return write_text(path, generator.dump())


def to_casadi(model: CellModel, *, thermal: bool = False, smooth: bool = False) -> CasadiModel:
    """The model as CasADi functions.

    `thermal` makes the cell's temperature a state. `smooth` rounds off the tables' corners with
    cubic B-splines, which optimisers need; the voltage then differs a little from `simulate`'s.
    """
    return CasadiModel(model, thermal=thermal, smooth=smooth)


def _function(name: str, inputs: list[Expression], **outputs: Expression) -> Any:
    input_names = [symbol.name() for symbol in inputs]
    return casadi.Function(name, inputs, list(outputs.values()), input_names, list(outputs))


def _named_tables(cell: SymbolicCell) -> Any:
    names = ["ocv_v", "r0_ohm", "hysteresis_v", "entropic_v_per_k"]
    for suffix in ("resistance_ohm", "tau_s"):
        names += [f"{branch.name}_{suffix}" for branch in cell.model.branches]
    inputs = [casadi.MX.sym("soc"), casadi.MX.sym("temperature_c")]
    columns = casadi.vertsplit(cell.table_row(*inputs))
    return _function("tables", inputs, **dict(zip(names, columns, strict=True)))
