"""`to_pybamm`: the two objects that a PyBaMM script starts from."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pybamm
from numpy.typing import ArrayLike

from eis2mod_pybamm._arrays import Floats, finite_array, finite_number
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, RangeWarning, warn
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.bms.rc_pairs import with_rc_pairs
from eis2mod_pybamm.export.pybamm.circuit import BRANCH_COUNT_KEY, folded_branches
from eis2mod_pybamm.export.pybamm.stock import stock_shortfall, stock_values
from eis2mod_pybamm.export.pybamm.thevenin import Eis2modThevenin, with_branch_count
from eis2mod_pybamm.export.pybamm.values import CellParameterValues, Conditions, full_values
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model.cell import CellModel, as_model, require_thermal
from eis2mod_pybamm.model.limits import (
    DEFAULT_TEMPERATURE_C,
    checked_scales,
    checked_soc,
    checked_temperatures,
    range_excursion,
)
from eis2mod_pybamm.model.tables import with_numbers


def to_pybamm(
    model: CellModel | PathLike,
    *,
    stock: bool = False,
    thermal: bool = False,
    temperature_c: ArrayLike = DEFAULT_TEMPERATURE_C,
    time_s: ArrayLike | None = None,
    initial_soc: float | str = 1.0,
    time_scale_s: float | None = None,
    options: Mapping[str, Any] | None = None,
    capacity_scale: float = 1.0,
    resistance_scale: float = 1.0,
) -> tuple[Any, Any]:
    """Make a PyBaMM model of the cell, and its parameter values.

    Parameters
    ----------
    model
        The cell's model, or the path of its file.
    stock
        Whether to give PyBaMM's Thevenin class unmodified. A warning then says what it cannot
        carry.
    thermal
        Whether to use the lumped thermal model. The model must have thermal values.
    temperature_c
        The cell's, or with `thermal` the ambient one, in °C. It is a number, or a trace over
        `time_s`.
    time_s
        The times of that trace, in seconds, rising from 0. Leave it out for a constant temperature.
    initial_soc
        A fraction from 0 to 1, or a rest voltage such as "3.7 V".
    time_scale_s
        A branch whose time constant is at most a tenth of this, in seconds, acts as part of R0.
        Left out, every branch keeps its state.
    options
        Those of PyBaMM's Thevenin, such as "operating mode".
    capacity_scale
        It multiplies the capacity, but not the nominal one.
    resistance_scale
        It multiplies each resistance and each lag's gain, and leaves the time constants.

    Returns
    -------
    tuple
        The model and its `pybamm.ParameterValues`, as `pybamm.Simulation` takes them.

    Notes
    -----
    The default solver is ``IDAKLUSolver(rtol=1e-6, atol=1e-6)``, and ``pybamm.print_citations()``
    lists the EIS2MOD paper. A trace of temperature is linear between its times, and holds its last
    value. A folded branch keeps its kinetics and its variables, but follows the current at once.
    The two scales go into the values themselves, for the stock model too.

    The summary variables are the time and the throughput capacity at the end of each cycle, and
    their changes over it. The option "calculate discharge energy" adds the throughput energy.
    Without it, PyBaMM leaves the variables of energy at zero. The stock model has no summary
    variables unless you append some.

    The tables of the hysteresis, the entropic change, the lags' gains and the surface's and the
    knee's parts of the OCV are functions of the SoC and the temperature. "Empty SoC" and "Full SoC"
    are functions of the temperature, which only "Usable SoC" reads. The stock keys "R1 [Ohm]" and
    "C1 [F]" take the stock model's functions of temperature, current and SoC. On a kinetic branch,
    the resistance is that at a small current.

    The check for a load far beyond the tests cannot see how long a constant current lasts, so its
    warning says from when it holds. Keys without effect are checked in the stock values too, unless
    those were converted to PyBaMM's own class.
    """
    scales = checked_scales(capacity_scale, resistance_scale)
    model = _scaled(as_model(model), *scales)
    options = dict(options or {})
    thermal = _is_lumped(thermal, options.pop("thermal", None))
    if thermal:
        require_thermal(model)
    conditions = _conditions(model, initial_soc, temperature_c, time_s)
    folded = folded_branches(model, time_scale_s)
    warn(_temperature_excursion(model, conditions.temperature_c), RangeWarning)
    if not stock:
        values = CellParameterValues(full_values(model, conditions))
        options["thermal"] = "lumped" if thermal else "isothermal"
        full = Eis2modThevenin(options=options, cell=model, folded=folded, values=values)
        full._capacity_scale = scales[0]
        return full, values

    pairs = with_rc_pairs(model)
    folded = folded_branches(pairs, time_scale_s)
    values = CellParameterValues(stock_values(pairs, folded, conditions, thermal=thermal))
    options = with_branch_count(options, values[BRANCH_COUNT_KEY])
    warn(stock_shortfall(model, pairs, conditions.first_temperature_c))
    return pybamm.equivalent_circuit.Thevenin(options=options), values


def _scaled(model: CellModel, capacity_scale: float, resistance_scale: float) -> CellModel:
    """The scales go into the tables, so that they hold wherever the values are taken."""
    if capacity_scale == resistance_scale == 1:
        return model
    cell = model.description
    tables = [d.R0_TABLE, *map(d.resistance_table, model.branches)]
    tables += [gain for lags in cell.lags.values() for gain in lags.gains]
    scaled = {table.name: resistance_scale * cell.tables[table] for table in tables}
    # A large scale is no sign of a wrong unit.
    with warnings.catch_warnings(action="ignore", category=Eis2modWarning):
        return with_numbers(model, scaled.get, capacity_ah=capacity_scale * model.capacity_ah)


def _is_lumped(thermal: object, option: object) -> bool:
    """PyBaMM's users write options={"thermal": "lumped"}, which means the same."""
    if not isinstance(thermal, bool | np.bool_):
        raise Eis2modError(f"thermal is {thermal!r} but must be True (lumped) or False.")
    if option not in (None, "lumped") and (thermal or option != "isothermal"):
        allowed = "'lumped', as thermal is True" if thermal else "'isothermal' or 'lumped'"
        raise Eis2modError(f"The option 'thermal' is {option!r} but must be {allowed}.")
    return bool(thermal) or option == "lumped"


def _conditions(
    model: CellModel, initial_soc: float | str, temperature_c: ArrayLike, time_s: ArrayLike | None
) -> Conditions:
    celsius = checked_temperatures(temperature_c)
    time = None if time_s is None else finite_array(time_s, "time_s")
    if time is None and celsius.ndim:
        raise Eis2modError("A trace of temperature_c needs its times: give time_s.")
    if time is not None:
        if time.ndim != 1 or not time.size or celsius.shape != time.shape:
            raise Eis2modError("With time_s, temperature_c must hold one value for each time.")
        if time[0] != 0 or (np.diff(time) <= 0).any():
            raise Eis2modError("time_s must start at 0, as PyBaMM's clock does, and rise strictly.")
    return Conditions(_soc(model, initial_soc, celsius.flat[0]), celsius, time)


def _temperature_excursion(model: CellModel, celsius: Floats) -> str | None:
    """Only the temperature is known before the run, so any SoC counts as measured."""
    measured = [replace(each, soc_min=0.0, soc_max=1.0) for each in model.measured]
    return range_excursion(measured, np.full(celsius.size, 0.5), celsius.ravel())


def _soc(model: CellModel, initial_soc: float | str, celsius: float) -> float:
    if not isinstance(initial_soc, str):
        return checked_soc(initial_soc, "initial_soc")
    try:
        number, unit = float(initial_soc.strip()[:-1]), initial_soc.strip()[-1]
    except ValueError:
        unit = ""
    if unit != "V":
        raise Eis2modError(
            f"initial_soc is {initial_soc!r}. Give a fraction, or a voltage such as '3.7 V'."
        )
    voltage = finite_number(number, "The initial voltage", model.voltage_min_v, model.voltage_max_v)
    return model.soc_at_voltage(voltage, celsius)
