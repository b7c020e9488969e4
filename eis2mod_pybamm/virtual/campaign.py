"""A whole campaign from a PyBaMM parameter set."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pybamm

from eis2mod_pybamm._errors import Eis2modError, Note, warn
from eis2mod_pybamm._files import PathLike, as_path
from eis2mod_pybamm._progress import progress_bar
from eis2mod_pybamm.virtual.bench import Bench
from eis2mod_pybamm.virtual.folder import CAMPAIGN_FILE, campaign_texts, check_free, write_folder
from eis2mod_pybamm.virtual.physics import PhysicsCell, lumped_thermal, physics_cell
from eis2mod_pybamm.virtual.plan import Plan, checked_plan
from eis2mod_pybamm.virtual.protocol import (
    Measurement,
    count_measurements,
    heat_log,
    measure,
    rated_cell,
)


def virtual_cell(
    parameter_set: "str | pybamm.ParameterValues",
    folder: PathLike,
    *,
    temperatures_c: Sequence[float] = (-10, 5, 20, 35),
    socs: Sequence[float] = (0, 0.25, 0.5, 0.75, 1),
    frequency_min_hz: float = 0.01,
    frequency_max_hz: float = 10_000,
    noise: float = 0.001,
    seed: int = 0,
    physics: str = "DFN",
    physics_options: Mapping[str, Any] | None = None,
    logs: Sequence[str] = ("steps", "driving", "discharge", "rates"),
    log_socs: Sequence[float] = (0.25, 0.5, 0.75),
    name: str | None = None,
    progress: bool = False,
) -> Path:
    """Run the paper's protocol on a PyBaMM physics model, and write it as a simulated campaign.

    Parameters
    ----------
    parameter_set
        The name of one of PyBaMM's sets, such as "Chen2020", or your own values, which stay
        unchanged.
    folder
        It must be new or empty. It is written at the end, whole or not at all.
    temperatures_c
        In °C. Each gets a C/10 cycle, and a spectrum at each of `socs`.
    socs
        Where spectra are taken, from 0 to 1, as shares of that cycle's discharge.
    frequency_min_hz, frequency_max_hz
        The band of the spectra, in Hz. It must span a decade or more.
    noise
        The standard deviation on each part of the impedance, as a share of its modulus.
    seed
        That of the noise, also on the heat log's temperature.
    physics
        "DFN", "SPMe" or "SPM". The last has no ohmic resistance of its own.
    physics_options
        PyBaMM's model options, such as `{"SEI": "constant"}`. The protocol sets "surface form",
        "thermal" and "operating mode" itself.
    logs
        The validation logs, which profiles/index.csv lists: "steps" and "driving" from each of
        `log_socs`, "discharge" at C/10, "rates" from C/5 to 1C at the temperature nearest 20 °C,
        and "seasons", the three slow drives at variable temperature. "heat" adds a cycle in which
        the cell warms itself, from which a build fits the thermal values.
    log_socs
        Where the steps and the drives start, from 0 to 1.
    name
        The campaign's. Left out, it is made from the set's name and the physics.
    progress
        Whether to show a progress bar on a terminal.

    Returns
    -------
    Path
        The campaign.toml, as `build` takes it.
    """
    band = frequency_min_hz, frequency_max_hz
    plan = checked_plan(temperatures_c, socs, band, noise, seed, logs, log_socs)
    if name is not None and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise Eis2modError(f"name is {name!r} but must be one line of text.")
    target = as_path(folder, "a folder's path")
    check_free(target)
    cell = physics_cell(parameter_set, physics, physics_options or {})
    if "heat" in plan.logs and lumped_thermal(cell) is None:
        raise Eis2modError(
            f"{cell.name} lacks values that PyBaMM's lumped thermal model needs, such as the "
            "layers' heat capacities or a heat transfer coefficient above zero. Add them, or take "
            '"heat" out of logs.'
        )
    cell, measurements = _measure_all(cell, plan, progress)
    for note in cell.notes:
        warn(str(note))
    if short := [each.file for each in measurements if each.cut_short]:
        warn(f"These logs end early, at a voltage limit: {', '.join(short)}.")
    if failed := [each.file for each in measurements if each.table.empty]:
        warn(f"PyBaMM could not solve these logs, so they are left out: {', '.join(failed)}.")
    solved = [each for each in measurements if not each.table.empty]
    title = name or f"{cell.name} (simulated, {cell.physics})"
    write_folder(target, campaign_texts(title, cell, plan, solved))
    return target / CAMPAIGN_FILE


def _measure_all(
    cell: PhysicsCell, plan: Plan, progress: bool
) -> tuple[PhysicsCell, list[Measurement]]:
    measurements: list[Measurement] = []
    with progress_bar(count_measurements(plan), cell.name, show=progress) as bar:
        try:
            bench = _bench(cell)
            cell = rated_cell(bench)
            for measurement in measure(bench, cell.capacity_ah, plan):
                measurements.append(measurement)
                bar.update()
            if "heat" in plan.logs:
                warming, notes = _warming_bench(cell)
                cell = replace(cell, notes=(*cell.notes, *notes))
                measurements.append(heat_log(warming, plan))
                bar.update()
        except pybamm.SolverError as error:
            place = f"the run after {measurements[-1].file}" if measurements else "the first run"
            raise Eis2modError(
                f"PyBaMM could not solve {place} of {cell.name} ({error}). The parameters may not "
                "hold there: try milder temperatures or simpler physics."
            ) from error
    return cell, measurements


def _warming_bench(cell: PhysicsCell) -> tuple[Bench, list[Note]]:
    """Without the particles' heat of mixing, PyBaMM's cell loses energy that warms nothing."""

    def bench(mixing: str) -> Bench:
        options = {"heat of mixing": mixing, **cell.options, "thermal": "lumped"}
        return _bench(replace(cell, options=options))

    if cell.options.get("heat of mixing") != "false":
        with suppress(Eis2modError):  # PyBaMM does not have it for every kind of particle
            return bench("true"), []
    note = Note(
        f"The heat log of {cell.name} lacks PyBaMM's heat of mixing, so the cell warms less than "
        "its losses imply, and thermal values that are fitted to it come out too high.",
        "Use the campaign's commented [thermal] values instead.",
        warning=True,
    )
    return bench("false"), [note]


def _bench(cell: PhysicsCell) -> Bench:
    try:
        return Bench(cell)
    except Eis2modError:
        raise
    except (KeyError, ValueError, NotImplementedError, pybamm.ModelError) as error:
        reason = error.args[0] if error.args else type(error).__name__
        raise Eis2modError(
            f"PyBaMM cannot set up its {cell.physics} model with {cell.name}: {reason}"
        ) from error
