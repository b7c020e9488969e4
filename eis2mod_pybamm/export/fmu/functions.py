"""What an FMU computes, as CasADi functions: the source of its C and of its ModelStructure."""

from typing import Any, NamedTuple

import casadi

from eis2mod_pybamm.export.casadi_symbolic import Symbols, table_reader
from eis2mod_pybamm.export.fmu.system import System
from eis2mod_pybamm.export.fmu.variables import having
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.description import CURRENT
from eis2mod_pybamm.model.expression import Value, tables_by_point
from eis2mod_pybamm.model.states import DT, Relaxing


class Dependencies(NamedTuple):
    """The names that each computed variable depends on, while running and at the start."""

    running: dict[str, list[str]]
    initial: dict[str, list[str]]


class FmuFunctions:
    """`given` is the inputs and parameters; `response` is one cell's, as `System` lists it.

    start(given) -> state
    decays(dt) -> the decay of each state whose time constant never changes
    step(given, state, dt, current, decays) -> state, response
    rates(given, state) -> rates, response
    report(given, state, response) -> outputs, margins
    """

    def __init__(self, model: CellModel) -> None:
        self._system = system = System(model)
        states = list(system.states.values())
        self.response_names = [each.name for each in system.response]
        given = casadi.MX.sym("given", len(system.given))
        state = casadi.MX.sym("state", len(states))
        dt, current = casadi.MX.sym("dt"), casadi.MX.sym("current")
        response = casadi.MX.sym("response", len(system.response))
        readers = {
            point: table_reader(
                list(system.grids[len(point)].values()), {t: system.tables[t] for t in tables}
            )
            for point, tables in tables_by_point(
                [*states, *system.outputs.values(), *system.margins.values()]
            ).items()
        }
        common = {**system.parameters, **system.wiring, DT: dt}
        common |= zip(system.given.values(), casadi.vertsplit(given), strict=True)

        def function(
            name: str, inputs: list[Value], known: dict[Value, Value], *columns: Any
        ) -> Any:
            outputs = map(Symbols(readers, common | known).column, columns)
            return casadi.Function(f"cell_{name}", [given, *inputs], list(outputs))

        now, before = system.at(casadi.vertsplit(state)), system.before(casadi.vertsplit(state))
        responded = now | dict(zip(system.response, casadi.vertsplit(response), strict=True))
        self.start = function("start", [], {}, system.start.values())
        held, rates = before | {CURRENT: current}, [state.derivative for state in states]
        stepping, varying = Symbols(readers, common | held), casadi.vertcat(given, state, current)
        steady = [
            x.decay
            for x in states
            if isinstance(x, Relaxing) and not casadi.depends_on(stepping(x.decay), varying)
        ]
        self.decays = casadi.Function("cell_decays", [dt], [casadi.MX(stepping.column(steady))])
        decays = casadi.MX.sym("decays", len(steady))
        held |= {decay: decays[n] for n, decay in enumerate(steady)}
        self.step = function("step", [state, dt, current, decays], held, states, system.response)
        self.rates = function("rates", [state], now, rates, system.response)
        self.report = function(
            "report",
            [state, response],
            responded,
            [system.outputs[each.name] for each in having(system.variables, "output")],
            [system.margins[each.name] for each in having(system.variables, "flag")],
        )

    def all(self) -> tuple[Any, ...]:
        return self.start, self.decays, self.step, self.rates, self.report

    def dependencies(self) -> Dependencies:
        """Read from the expressions, so that the description cannot drift from the code."""
        given, state = (self.rates.mx_in(n) for n in range(2))
        given_names, state_names = list(self._system.given), list(self._system.states)
        return Dependencies(
            self._depend(given, state, casadi.vertcat(given, state), given_names + state_names),
            self._depend(given, self.start(given), given, given_names),
        )

    def _depend(
        self, given: Value, state: Value, knowns: Value, names: list[str]
    ) -> dict[str, list[str]]:
        rates, response = self.rates(given, state)
        outputs, margins = self.report(given, state, response)
        unknowns = casadi.vertcat(outputs, margins, margins, state, rates)
        pattern = casadi.DM(casadi.jacobian_sparsity(unknowns, knowns), 1).full()
        computed = having(self._system.variables, "output", "flag", "margin", "state", "rate")
        return {
            variable.name: [name for name, used in zip(names, row, strict=True) if used]
            for variable, row in zip(computed, pattern, strict=True)
        }
