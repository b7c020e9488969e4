"""What a pack remembers between the steps of a `PackStepper`."""

from typing import Any, NamedTuple

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm.operation.control import LIMITS
from eis2mod_pybamm.pack import balancing, circuit, ladder, recording, totals
from eis2mod_pybamm.pack.batches import Integers
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import End

# The cells' rows that a step reads from the one before, or that a user may.
RUNG_ROWS, CELL_ROWS = slice(ladder.SLOPE + 1), slice(circuit.CURRENT, circuit.PLATE + 1)
_ROWS = np.r_[RUNG_ROWS, CELL_ROWS].tolist()


class Key(NamedTuple):
    """How to read the states of one pack."""

    pack: Layout
    places: dict[str, int]
    shapes: list[tuple[int, ...]]  # of the parts of the memory
    vector: Integers
    lane: Integers


def _total(name: str, text: str) -> Any:
    return property(lambda state: state._totals[state._key.places[name]], doc=text)


class PackState:
    """A pack at the end of a step. Its values have the names of the columns of a run's frame.

    A `PackStepper` makes these and takes them back, and `Pack.simulate` takes one as its `start`.
    """

    __slots__ = ("_key", "_long_a", "_memory", "_totals")

    def __init__(
        self, _key: Key, _memory: Floats, _totals: list[float], _long_a: list[tuple[float, float]]
    ) -> None:
        self._key, self._memory, self._totals, self._long_a = _key, _memory, _totals, _long_a

    current_a = _total("current_a", "The current that the step gave, positive on discharge.")
    voltage_v = _total("voltage_v", "The voltage at the pack's terminals.")
    power_w = _total("power_w", "The power that the step gave, positive on discharge.")
    soc = _total("soc", "The cells' state of charge, weighted by their capacity.")
    temperature_c = _total("temperature_c", "The mean temperature of the cells' cores.")
    surface_temperature_c = _total("surface_temperature_c", "That of their surfaces.")
    heat_w = _total("heat_w", "The heat of all cells.")
    cooling_w = _total("cooling_w", "The heat that the coolant carried off.")
    air_cooling_w = _total("air_cooling_w", "The heat that the air took.")
    coolant_outlet_c = _total(
        "coolant_outlet_c", "With the thermal model, the outlet's temperature."
    )
    cell_current_min_a = _total("cell_current_min_a", "The least current of a cell.")
    cell_current_max_a = _total("cell_current_max_a", "The greatest current of a cell.")
    cell_voltage_min_v = _total("cell_voltage_min_v", "The voltage of the lowest cell.")
    cell_voltage_max_v = _total("cell_voltage_max_v", "The voltage of the highest cell.")
    cell_soc_min = _total("cell_soc_min", "The SoC of the emptiest cell.")
    cell_soc_max = _total("cell_soc_max", "The SoC of the fullest cell.")
    cell_temperature_min_c = _total(
        "cell_temperature_min_c", "The temperature of the coldest core."
    )
    cell_temperature_max_c = _total(
        "cell_temperature_max_c", "The temperature of the hottest core."
    )

    @property
    def pack(self) -> Layout:
        """The pack whose state this is."""
        return self._key.pack

    @property
    def limited_by(self) -> str:
        """The limit of the BMS that lowered the step's load. It is empty if none did."""
        return LIMITS[int(self._totals[totals.DECISION])]

    @property
    def limiting_cell(self) -> tuple[int, int] | None:
        """The cell that was at that limit, as (series, parallel)."""
        cell = int(self._totals[totals.DECIDING_CELL])
        return None if cell < 0 else divmod(cell, self.pack.parallel)

    def cell(self, variable: str) -> Floats:
        """One variable of every cell.

        Parameters
        ----------
        variable
            As in `PackRun.cell`.

        Returns
        -------
        numpy.ndarray
            The values as (series, parallel).
        """
        (name,) = recording.checked_variables(variable, ())
        return self._cells(recording.rows_of(())[name]).reshape(self.pack.shape).copy()

    def _cells(self, row: int) -> Floats:
        count = self._key.vector.size
        return self._memory[_ROWS.index(row) * count :][:count]

    def _parts(self) -> list[Floats]:
        """The cells' rows, in two parts, their states, the groups, and all that follows those."""
        ends = np.cumsum([np.prod(shape) for shape in self._key.shapes])
        parts = np.split(self._memory, ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._key.shapes, strict=True)]

    @property
    def _end(self) -> End:
        key, (_, _, states, groups, *_) = self._key, self._parts()
        return End(
            states[key.vector, :, key.lane].T,
            self.cell("temperature_c"),
            balancing.bleeding(groups),
            [],
            np.array(self._long_a)[key.pack.model_index],
            self._cells(circuit.PLATE) if key.pack.plate_heat_capacity_j_per_k else None,
        )

    def __repr__(self) -> str:
        values = f"{self.voltage_v:.4g} V, {self.current_a:.4g} A, SoC {self.soc:.3f}"
        return f"<PackState of {self.pack!r}: {values}, {self.temperature_c:.1f} C>"
