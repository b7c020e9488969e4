"""A uniform pack of the cell behind the FMU's ports: what both FMUs and Modelica compute."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.export.fmu.variables import SETTABLE, having, start_name, variables_of
from eis2mod_pybamm.model import description as d
from eis2mod_pybamm.model import equations as eq
from eis2mod_pybamm.model import limits
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.expression import Expression, Named, Table, Value
from eis2mod_pybamm.model.states import DT, Variable

_RANGES = tuple(map(Table, ("empty_soc", "full_soc", "lowest_soc", "highest_soc")))


class System:
    """Expressions by the FMU's own names. A flag is true while its margin is negative.

    `given` holds the inputs and parameters, and `wiring` defines the cell's inputs by them.
    """

    def __init__(self, model: CellModel) -> None:
        self.cell = cell = model.description
        self.variables = variables_of(model)
        self.given = given = {v.name: Named(v.name) for v in having(self.variables, *SETTABLE)}
        given |= {scale.name: scale for scale in d.UNSCALED}

        # The thermal equations hold only differences of temperature, so kelvin will do.
        thermal, outside, own = given["thermal"], given["temperature"], Named("own_kelvin")
        kelvin = Named("kelvin", _where(thermal, own, outside))
        heating = own, cell.heat, outside, given["heat_capacity"], given["thermal_conductance"]
        stepped = _where(thermal, eq.temperature_step(*heating, DT), outside)
        temperature = Variable("temperature_state", stepped)
        temperature.before = own
        temperature.derivative = _where(thermal, eq.temperature_rate(*heating), 0.0)
        self.wiring = {
            d.CURRENT: given["current"] / given["n_parallel"],
            d.CELSIUS: kelvin - eq.ZERO_CELSIUS_K,
        }

        names = [each.name for each in having(self.variables, "state")]
        self.states = dict(zip(names, [*cell.states, temperature], strict=True))
        first_k = _where(given["temperature_start"] > 0.0, given["temperature_start"], outside)
        starts = [given[start_name(x)] if x is d.SOC or x.start else 0.0 for x in cell.states]
        self.start = dict(zip(names, [*starts, _where(thermal, first_k, outside)], strict=True))

        range_c, ranges, (coldest, warmest) = _ranges(model)
        self.tables = dict(zip(_RANGES, ranges, strict=True)) | cell.tables
        # By the number of a lookup's arguments.
        self.grids = {
            1: {"range_grid": range_c},
            2: {"soc_grid": model.soc, "temperature_grid": model.temperature_c},
        }
        empty, full, lowest, highest = (table.at(d.CELSIUS) for table in _RANGES)
        cells = given["n_series"] * given["n_parallel"]
        conducted = given["thermal_conductance"] * (own - outside)
        self.outputs = {
            "voltage": cell.voltage * given["n_series"],
            "soc": d.SOC,
            "ocv": d.OCV * given["n_series"],
            "heat_flow": cell.heat * cells,
            "cell_temperature": kelvin,
            "usable_soc": eq.usable_soc(d.SOC, empty, full),
            "coolant_heat_flow": _where(thermal, conducted, cell.heat) * cells,
        }
        inside = d.SOC - lowest, highest - d.SOC, d.CELSIUS - coldest, warmest - d.CELSIUS
        self.margins = {
            "below_voltage_min": cell.voltage - model.voltage_min_v,
            "above_voltage_max": model.voltage_max_v - cell.voltage,
            "below_soc_min": d.SOC,
            "above_soc_max": 1.0 - d.SOC,
            "outside_measured_range": reduce(np.minimum, inside),
        }

    @property
    def arrays(self) -> dict[str, Floats]:
        """The grids and the tables, by name."""
        return self.grids[1] | self.grids[2] | {k.name: v for k, v in self.tables.items()}

    def before(self, values: Iterable[Value]) -> dict[Value, Value]:
        """What is known when a step starts from these values of the states."""
        return dict(zip((state.before for state in self.states.values()), values, strict=True))

    def at(self, values: list[Value]) -> dict[Value, Value]:
        """What is known while the states have these values."""
        return self.before(values) | dict(zip(self.states.values(), values, strict=True))


def _where(condition: Value, then: Value, otherwise: Value) -> Expression:
    return Expression("where", condition, then, otherwise)


def _ranges(model: CellModel) -> tuple[Floats, list[Floats], tuple[float, float]]:
    """A grid of temperature, `_RANGES` on it, and the temperatures past which `simulate` warns."""
    measured_c = [each.temperature_c for each in model.measured]
    grid = np.union1d(model.temperature_c, measured_c)
    usable = [
        np.interp(grid, model.temperature_c, end) for end in (model.empty_soc, model.full_soc)
    ]
    lowest, highest = np.zeros(grid.size), np.ones(grid.size)
    coldest, warmest = limits.TEMPERATURE_MIN_C, limits.TEMPERATURE_MAX_C
    if model.measured:
        lowest = np.interp(grid, measured_c, [max(m.soc_min, 0.0) for m in model.measured])
        highest = np.interp(grid, measured_c, [min(m.soc_max, 1.0) for m in model.measured])
        coldest, warmest = measured_c[0], measured_c[-1]
    trusted = lowest - limits.SOC_MARGIN, highest + limits.SOC_MARGIN
    margin_k = limits.TEMPERATURE_MARGIN_K
    return grid, [*usable, *trusted], (coldest - margin_k, warmest + margin_k)
