"""What an FMU computes, as CasADi functions: the source of its C and of its ModelStructure."""

from functools import reduce
from typing import Any, NamedTuple

import casadi

from eis2mod_pybamm.export import casadi_symbolic
from eis2mod_pybamm.export.casadi_symbolic import Expression, Response, SymbolicCell
from eis2mod_pybamm.export.fmu.ranges import ranges_of
from eis2mod_pybamm.export.fmu.variables import SETTABLE, having, variables_of
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel


class Dependencies(NamedTuple):
    """The names that each computed variable depends on, while running and at the start."""

    running: dict[str, list[str]]
    initial: dict[str, list[str]]


class FmuFunctions:
    """`given` is the inputs and parameters; `response` is one cell's voltage, OCV and heat.

    start(given) -> state
    step(given, state, dt) -> state, response
    rates(given, state) -> rates, response
    report(given, state, response) -> outputs, margins
    """

    def __init__(self, model: CellModel) -> None:
        self._model = model
        self._cell = SymbolicCell(model)
        self._variables = variables_of(model)
        names = [variable.name for variable in having(self._variables, *SETTABLE)]
        given = casadi.MX.sym("given", len(names))
        state = casadi.MX.sym("state", len(having(self._variables, "state")))
        dt, response = casadi.MX.sym("dt"), casadi.MX.sym("response", 3)

        self._given = dict(zip(names, casadi.vertsplit(given), strict=True))
        *self._electrical, own_k = casadi.vertsplit(state)
        self._kelvin = casadi.if_else(self._given["thermal"], own_k, self._given["temperature"])
        self._celsius = self._kelvin - eq.ZERO_CELSIUS_K
        self._current = self._given["current"] / self._given["n_parallel"]
        self._scales = {key: self._given[key] for key in ("capacity_scale", "resistance_scale")}

        self.start = casadi.Function("cell_start", [given], [self._start()])
        self.step = casadi.Function("cell_step", [given, state, dt], self._step(dt))
        self.rates = casadi.Function("cell_rates", [given, state], self._rates())
        self.report = casadi.Function(
            "cell_report", [given, state, response], self._report(response)
        )

    def all(self) -> tuple[Any, ...]:
        return self.start, self.step, self.rates, self.report

    def dependencies(self) -> Dependencies:
        """Read from the expressions, so that the description cannot drift from the code."""
        given, state = (self.rates.mx_in(n) for n in range(2))
        given_names = list(self._given)
        state_names = [variable.name for variable in having(self._variables, "state")]
        return Dependencies(
            self._depend(given, state, casadi.vertcat(given, state), given_names + state_names),
            self._depend(given, self.start(given), given, given_names),
        )

    def _depend(
        self, given: Expression, state: Expression, knowns: Expression, names: list[str]
    ) -> dict[str, list[str]]:
        rates, response = self.rates(given, state)
        outputs, margins = self.report(given, state, response)
        unknowns = casadi.vertcat(outputs, margins, margins, state, rates)
        pattern = casadi.DM(casadi.jacobian_sparsity(unknowns, knowns), 1).full()
        computed = having(self._variables, "output", "flag", "margin", "state", "rate")
        return {
            variable.name: [name for name, used in zip(names, row, strict=True) if used]
            for variable, row in zip(computed, pattern, strict=True)
        }

    def _start(self) -> Expression:
        given = self._given
        has_own = given["thermal"] * given["temperature_start"]
        kelvin = casadi.if_else(has_own, given["temperature_start"], given["temperature"])
        at_rest = [0.0] * len(self._model.branches)
        return casadi.vertcat(given["soc_start"], given["hysteresis_start"], *at_rest, kelvin)

    def _step(self, dt: Expression) -> list[Expression]:
        cell = self._cell.step(self._electrical, self._current, self._celsius, dt, **self._scales)
        stepped = casadi_symbolic.temperature_step(*self._thermal_arguments(cell), dt_s=dt)
        kelvin = casadi.if_else(self._given["thermal"], stepped, self._kelvin)
        return [casadi.vertcat(cell.state, kelvin), casadi.vertcat(*cell[1:])]

    def _rates(self) -> list[Expression]:
        cell = self._cell.rates(self._electrical, self._current, self._celsius, **self._scales)
        rate = casadi_symbolic.temperature_rate(*self._thermal_arguments(cell))
        rates = casadi.vertcat(cell.state, casadi.if_else(self._given["thermal"], rate, 0.0))
        return [casadi.densify(rates), casadi.vertcat(*cell[1:])]

    def _thermal_arguments(self, cell: Response) -> tuple[Any, Any, Any, Any, Any]:
        """The thermal equations hold only differences of temperature, so kelvin will do."""
        given = self._given
        cooling = given["temperature"], given["heat_capacity"], given["thermal_conductance"]
        return self._kelvin, cell.heat_w, *cooling

    def _report(self, response: Expression) -> list[Expression]:
        given, model, soc, celsius = self._given, self._model, self._electrical[0], self._celsius
        voltage, ocv, heat = casadi.vertsplit(response)
        ranges = ranges_of(model)
        grid = ranges.temperature_c
        table = casadi.interpolant(
            "ranges", "linear", [grid.tolist()], ranges.rows.ravel().tolist()
        )
        clamped = casadi.fmin(casadi.fmax(celsius, grid[0]), grid[-1])
        empty, full, lowest, highest = casadi.vertsplit(table(clamped))

        cells = given["n_series"] * given["n_parallel"]
        conducted = given["thermal_conductance"] * (self._kelvin - given["temperature"])
        outputs = {
            "voltage": voltage * given["n_series"],
            "soc": soc,
            "ocv": ocv * given["n_series"],
            "heat_flow": heat * cells,
            "cell_temperature": self._kelvin,
            "usable_soc": eq.usable_soc(soc, empty, full),
            "coolant_heat_flow": casadi.if_else(given["thermal"], conducted, heat) * cells,
        }
        inside = [
            soc - lowest,
            highest - soc,
            celsius - ranges.coldest_c,
            ranges.warmest_c - celsius,
        ]
        margins = {
            "below_voltage_min": voltage - model.voltage_min_v,
            "above_voltage_max": model.voltage_max_v - voltage,
            "below_soc_min": soc,
            "above_soc_max": 1.0 - soc,
            "outside_measured_range": reduce(casadi.fmin, inside),
        }
        return [
            casadi.vertcat(*(outputs[each.name] for each in having(self._variables, "output"))),
            casadi.vertcat(*(margins[each.name] for each in having(self._variables, "flag"))),
        ]
