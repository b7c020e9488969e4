"""A model and a profile laid out for the kernel, and its traces by name. Nothing is checked."""

from collections.abc import Mapping

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.compiling import Indices
from eis2mod_pybamm.model.description import CELSIUS, CURRENT, SOC
from eis2mod_pybamm.model.expression import Value
from eis2mod_pybamm.simulation import kernel
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of
from eis2mod_pybamm.simulation.tape import CAPACITY_SCALE, RESISTANCE_SCALE, THERMAL, tape_of
from eis2mod_pybamm.simulation.vectors import VECTOR, aligned_zeros

# Steps side by side halve a run's time, or more under a power (examples/benchmarks/tricks.py).
# A shorter run does not wait for their machine code to be made.
LONG_RUN = 200


def wanted_traces(
    model: CellModel, losses: bool = False, extra: Mapping[str, Value] | None = None
) -> dict[str, Value]:
    cell = model.description
    wanted: dict[str, Value] = {x.name: x for x in (CURRENT, CELSIUS, SOC, *cell.outputs)}
    wanted.update(extra or {})
    if losses:
        wanted |= {f"{k.lower().replace(' ', '_')}_loss_v": v for k, v in cell.losses.items()}
    return wanted


def work_rows(model: CellModel, wanted: Mapping[str, Value]) -> Indices:
    rows = tape_of(model).rows
    return np.array([rows[each] for each in wanted.values()], np.uint64)


def pays_side_by_side(steps: int, is_power: bool, is_thermal: bool) -> bool:
    # The temperature alone takes more passes to settle than steps one by one would cost.
    return steps >= LONG_RUN and (is_power or not is_thermal)


def laid_out(model: CellModel, scales: tuple[float, float], is_wide: bool) -> kernel.Cell:
    tape = tape_of(model)
    works = np.zeros((tape.row_count, 1)), aligned_zeros(tape.wide_row_count, VECTOR)
    for work in works:
        work[CAPACITY_SCALE], work[RESISTANCE_SCALE] = scales
        work[THERMAL : THERMAL + tape.thermal.size] = tape.thermal[:, None]
    return kernel.Cell(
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
    if state.shape != (len(model.description.states),) or not state.flags.c_contiguous:
        raise ValueError("The machine code needs one number for each state, side by side.")
    wanted, steps = wanted_traces(model, losses, extra), profile.dt_s.size
    out = np.empty((len(wanted), steps))
    is_wide = pays_side_by_side(steps, profile.is_power, profile.is_thermal)
    cell, recorded = laid_out(model, scales, is_wide), work_rows(model, wanted)
    done, reason = kernel.run(cell, state, float(cell_c), profile, recorded, out)
    return dict(zip(wanted, out[:, :done], strict=True)), reason
