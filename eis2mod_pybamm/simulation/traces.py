"""A model and a profile laid out for the kernel, and its traces by name. Nothing is checked."""

from collections.abc import Mapping

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.tape import CAPACITY_SCALE, RESISTANCE_SCALE, THERMAL, tape_of
from eis2mod_pybamm.simulation.vectors import VECTOR, aligned_zeros

# Steps side by side halve a run's time, or more under a power (examples/benchmarks/tricks.py).
# A shorter run does not wait for their machine code to be made.
LONG_RUN = 200


def run_profile(
    model: CellModel,
    state: Floats,
    cell_c: float,
    profile: kernel.Profile,
    *,
    losses: bool = False,
    extra: Mapping[str, Value] | None = None,
    scales: tuple[float, float] = (1.0, 1.0),
) -> tuple[dict[str, Floats], int]:
    """Advance `state` in place. Returns the traces, `extra` ones too, and why the run ended."""
    cell, tape, steps = model.description, tape_of(model), profile.dt_s.size
    if state.shape != (len(cell.states),) or not state.flags.c_contiguous:
        raise ValueError("The machine code needs one number for each state, side by side.")
    wanted = {each.name: each for each in (CURRENT, CELSIUS, SOC, *cell.outputs)}
    wanted.update(extra or {})
    if losses:
        wanted |= {f"{k.lower().replace(' ', '_')}_loss_v": v for k, v in cell.losses.items()}
    recorded = np.array([tape.rows[each] for each in wanted.values()], np.uint64)
    out = np.empty((recorded.size, steps))
    works = np.zeros((tape.row_count, 1)), aligned_zeros(tape.row_count, VECTOR)
    for work in works:
        work[CAPACITY_SCALE], work[RESISTANCE_SCALE] = scales
        work[THERMAL : THERMAL + tape.thermal.size] = tape.thermal[:, None]
    # The temperature alone takes more passes to settle than steps one by one would cost.
    is_wide = steps >= LONG_RUN and (profile.is_power or not profile.is_thermal)
    laid_out = kernel.Cell(
        address_of(model, Lanes.ONE),
        address_of(model, Lanes.STEPS) if is_wide else 0,
        (
            address_of(model, Lanes.ONE, outputs=True),
            address_of(model, Lanes.STEPS, outputs=True) if is_wide else 0,
        ),
        tape.numbers,
        tape.limits,
        tape.thermal,
        *works,
        np.zeros((kernel.SPARE_ROWS, VECTOR)),
    )
    done, reason = kernel.run(laid_out, state, float(cell_c), profile, recorded, out)
    return dict(zip(wanted, out[:, :done], strict=True)), reason
