"""The cell's equations as CasADi MX expressions, for the CasADi model and the FMU's C."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import casadi

from eis2mod_pybamm.export.casadi_tables import table_function
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.lookup import ENTROPIC, FIRST_BRANCH, HYSTERESIS, OCV, R0

Expression = Any  # an MX; arguments may also be numbers


@contextmanager
def numpy_on_symbols() -> Iterator[None]:
    """Let `np.exp` of an MX give an MX, with no warning, whatever mode the user has chosen."""
    options = casadi.GlobalOptions
    users_mode = options.getNumpyMode()
    options.setNumpyMode(-1)
    try:
        yield
    finally:
        options.setNumpyMode(users_mode)


class Response(NamedTuple):
    """`state` is the next state from `SymbolicCell.step`, and its rate from `rates`."""

    state: Expression
    voltage_v: Expression
    ocv_v: Expression
    heat_w: Expression


class SymbolicCell:
    """Builds expressions of an electrical state: SoC, hysteresis, then the branch voltages.

    `temperature_c` is always the cell's. `capacity_scale` multiplies the capacity;
    `resistance_scale` multiplies R0 and every branch's R, and leaves each tau alone.
    """

    def __init__(self, model: CellModel, *, smooth: bool = False) -> None:
        self.model = model
        self.state_names = ("soc", "hysteresis", *(f"{b.name}_v" for b in model.branches))
        self.table_row = table_function(model, smooth=smooth)

    @numpy_on_symbols()
    def step(
        self,
        state: Expression,
        current_a: Expression,
        temperature_c: Expression,
        dt_s: Expression,
        *,
        capacity_scale: Expression = 1.0,
        resistance_scale: Expression = 1.0,
    ) -> Response:
        """One exact step, in the order of `simulation.kernel`. The outputs hold at its end."""
        capacity_ah, gamma = self.model.capacity_ah * capacity_scale, self.model.hysteresis_gamma
        soc = state[0] + eq.soc_rate(current_a, capacity_ah) * dt_s
        hysteresis = state[1]
        if gamma > 0:
            hysteresis = eq.hysteresis_step(hysteresis, current_a, gamma, capacity_ah, dt_s)
        row = self._row(soc, temperature_c, resistance_scale)
        voltages = [
            eq.branch_step(state[2 + n], current_a, resistance, tau, dt_s)
            for n, (resistance, tau) in enumerate(self._branches(row, current_a, temperature_c))
        ]
        outputs = _outputs(row, hysteresis, voltages, current_a, temperature_c)
        return Response(casadi.vertcat(soc, hysteresis, *voltages), *outputs)

    @numpy_on_symbols()
    def rates(
        self,
        state: Expression,
        current_a: Expression,
        temperature_c: Expression,
        *,
        capacity_scale: Expression = 1.0,
        resistance_scale: Expression = 1.0,
    ) -> Response:
        """The state's time derivative, and the outputs at this state."""
        capacity_ah, gamma = self.model.capacity_ah * capacity_scale, self.model.hysteresis_gamma
        soc, hysteresis, *voltages = (state[n] for n in range(len(self.state_names)))
        row = self._row(soc, temperature_c, resistance_scale)
        branches = self._branches(row, current_a, temperature_c)
        rates = casadi.vertcat(
            eq.soc_rate(current_a, capacity_ah),
            eq.hysteresis_rate(hysteresis, current_a, gamma, capacity_ah),
            *(
                eq.branch_rate(voltage, current_a, resistance, tau)
                for voltage, (resistance, tau) in zip(voltages, branches, strict=True)
            ),
        )
        return Response(rates, *_outputs(row, hysteresis, voltages, current_a, temperature_c))

    def _row(self, soc: Expression, celsius: Expression, scale: Expression) -> list[Expression]:
        row: list[Expression] = casadi.vertsplit(self.table_row(soc, celsius))
        for column in (R0, *range(FIRST_BRANCH, FIRST_BRANCH + len(self.model.branches))):
            row[column] = row[column] * scale
        return row

    def _branches(
        self, row: list[Expression], current_a: Expression, celsius: Expression
    ) -> list[tuple[Expression, Expression]]:
        """Each branch's R and tau at this current."""
        count, branches = len(self.model.branches), []
        for n, branch in enumerate(self.model.branches):
            resistance, tau = row[FIRST_BRANCH + n], row[FIRST_BRANCH + count + n]
            if branch.kinetic_n:
                factor = eq.kinetic_factor(resistance, current_a, celsius, branch.kinetic_n)
                resistance, tau = resistance * factor, tau * factor
            branches.append((resistance, tau))
        return branches


def _outputs(
    row: list[Expression],
    hysteresis: Expression,
    voltages: list[Expression],
    current_a: Expression,
    celsius: Expression,
) -> tuple[Expression, Expression, Expression]:
    ocv = row[OCV]
    voltage = eq.terminal_voltage(
        ocv, hysteresis, row[HYSTERESIS], current_a, row[R0], sum(voltages)
    )
    return voltage, ocv, eq.heat_flow(current_a, ocv, voltage, celsius, row[ENTROPIC])


# The shared thermal equations, safe to call on an MX.
temperature_step = numpy_on_symbols()(eq.temperature_step)
temperature_rate = eq.temperature_rate
