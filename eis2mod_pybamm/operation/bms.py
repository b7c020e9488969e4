"""`Bms`: the limits that a battery management system keeps every cell within."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eis2mod_pybamm._arrays import Floats, finite_number, non_negative_number
from eis2mod_pybamm._errors import Eis2modError, blaming, checked_type
from eis2mod_pybamm.model.cell import CellModel
from eis2mod_pybamm.model.limits import (
    checked_soc,
    checked_temperature,
    checked_voltages,
    require_order,
)
from eis2mod_pybamm.operation.limits import Limits

RateLimit = float | Mapping[float, float | Mapping[float, float]]
RATE_KEYS = ("discharge_c_rate", "charge_c_rate")
_LARGEST_C_RATE = 1000.0


@dataclass(frozen=True, kw_only=True)
class Bms:
    """A battery management system. It lowers a demand until no cell passes one of its limits.

    It knows each cell's true state. It never raises or reverses a demand, so it cannot stop heat
    from the surroundings, a leak, or the current that cells pass to each other.

    Parameters
    ----------
    voltage_min_v, voltage_max_v
        The limits on a cell's voltage. Left out, they are those of each cell's model.
    soc_min, soc_max
        The limits on a cell's state of charge.
    temperature_max_c
        The limit on the temperature of a cell's core.
    discharge_c_rate, charge_c_rate
        The limit on a cell's current, as a multiple of its nominal capacity. It is one number, or a
        table over temperature such as ``{0: 0.3, 25: 2}``. In place of a number, the table may hold
        one over SoC, as in ``{0: 0.3, 25: {0.5: 2, 0.8: 1}}``. Tables are interpolated linearly,
        and held at their ends.
    temperature_derating_s, soc_derating_s
        A cell may near that limit no faster than it would reach it in this time, so the current
        falls smoothly. With 0, the current stays whole until the cell is at the limit.

    Notes
    -----
    Each cell reads the tables at its own temperature and state of charge. A cell that the BMS holds
    at a limit does not count for `stop_at_limits`.

    A run's frame has the demand as `demand_a`, `demand_w` or `demand_v`, and the limit that lowered
    it as `limited_by`. That is `pack_voltage` where `charge_voltage_v` held a pack. A pack's
    summary has the time under any limit as `limited_s`.
    """

    voltage_min_v: float | None = None
    voltage_max_v: float | None = None
    soc_min: float = 0.0
    soc_max: float = 1.0
    temperature_max_c: float | None = None
    discharge_c_rate: RateLimit | None = None
    charge_c_rate: RateLimit | None = None
    # At 2C a cell warms by about 2 K in a minute, so the derating starts about 1 K under the limit.
    temperature_derating_s: float = 30.0
    soc_derating_s: float = 0.0

    def __post_init__(self) -> None:
        checks = {
            **dict.fromkeys(("voltage_min_v", "voltage_max_v"), non_negative_number),
            **dict.fromkeys(("soc_min", "soc_max"), checked_soc),
            "temperature_max_c": checked_temperature,
            **dict.fromkeys(RATE_KEYS, _checked_rates),
            **dict.fromkeys(("temperature_derating_s", "soc_derating_s"), non_negative_number),
        }
        given = vars(self)  # written directly, as the instance is frozen
        for key, check in checks.items():
            if given[key] is not None or getattr(Bms, key) is not None:
                given[key] = check(given[key], key)
        require_order("soc_{}", self.soc_min, self.soc_max)
        if self.voltage_min_v is not None and self.voltage_max_v is not None:
            require_order("voltage_{}_v", self.voltage_min_v, self.voltage_max_v)

    def _voltages(self, model: CellModel) -> tuple[float, float]:
        """The two limits for the cells of this model."""
        own_v = model.voltage_min_v, model.voltage_max_v
        return checked_voltages(own_v, self.voltage_min_v, self.voltage_max_v)

    @cached_property
    def _limits(self) -> Limits:
        """Both tables on one grid that has the corners of each."""
        tables = [_nested(getattr(self, key)) for key in RATE_KEYS]
        grid_c = _grid([celsius for table in tables for celsius in table])
        grid_soc = _grid([soc for table in tables for row in table.values() for soc in row])
        rates = np.array([_on_grids(table, grid_c, grid_soc) for table in tables])
        return Limits(
            (self.soc_min, self.soc_max),
            np.inf if self.temperature_max_c is None else self.temperature_max_c,
            self.soc_derating_s,
            self.temperature_derating_s,
            (bool(rates[0].min() == rates[0].max()), bool(rates[1].min() == rates[1].max())),
            grid_c,
            grid_soc,
            rates,
        )


def checked_bms(bms: Any) -> Bms | None:
    return None if bms is None else checked_type(bms, Bms, "bms as a Bms, such as Bms(soc_max=0.9)")


def limits_of(bms: Bms | None) -> Limits:
    """Compiled code takes limits even where it reads none."""
    return (bms or _ANY)._limits


def _checked_rates(given: Any, name: str, depth: int = 0) -> Any:
    """A copy with sorted numbers as its keys. A file's keys are text."""
    if not isinstance(given, Mapping) or depth > 1:
        hint = "It is the size of a C-rate, or a table of them by temperature."
        return finite_number(given, name, 0.0, _LARGEST_C_RATE, hint)
    axis, check = ("SoC", checked_soc) if depth else ("temperature", checked_temperature)
    with blaming(name):
        table = {check(key, f"the {axis} {key}"): value for key, value in given.items()}
    if not table or len(table) < len(given):
        raise Eis2modError(f"{name} must have one C-rate for each {axis} of its table.")
    if not depth and len(table) > 1 and 0 <= min(table) <= max(table) <= 1 and set(table) - {0, 1}:
        raise Eis2modError(
            f"{name} is a table over temperature, but its keys look like SoCs. Put a table over "
            "SoC under a temperature, as in {25: {0.5: 2, 0.8: 1}}."
        )
    return {k: _checked_rates(table[k], f"{name} at {k:g}", depth + 1) for k in sorted(table)}


def _nested(limit: Any) -> dict[float, dict[float, float]]:
    table = limit if isinstance(limit, dict) else {0.0: np.inf if limit is None else limit}
    return {c: row if isinstance(row, dict) else {0.0: row} for c, row in table.items()}


def _grid(points: list[float]) -> Floats:
    return np.unique([*points, 0.0, 1.0])


def _on_grids(table: dict[float, dict[float, float]], grid_c: Floats, grid_soc: Floats) -> Floats:
    rows = np.array([np.interp(grid_soc, list(row), list(row.values())) for row in table.values()])
    return np.transpose([np.interp(grid_c, list(table), column) for column in rows.T])


_ANY = Bms()
