"""Which per-cell traces a run keeps, and whether they fit in memory."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, checked_choice
from eis2mod_pybamm.model.outputs import Output
from eis2mod_pybamm.pack import circuit, ladder, totals

# In the order in which a run keeps them when it is not told.
_VARIABLES = {
    "current_a": circuit.CURRENT,
    "soc": circuit.SOC,
    "temperature_c": circuit.TEMPERATURE,
    "voltage_v": ladder.VOLTAGE,
    "heat_w": circuit.HEAT,
    "leak_a": circuit.LEAK,
    "bleed_a": circuit.BLEED,
    "surface_temperature_c": circuit.SURFACE,
}
_UNASKED = tuple(_VARIABLES)[:5]
MODULES = "modules"  # recorded like a variable

_UNASKED_BYTES = 256e6
_USABLE_SHARE = 0.8
_BYTES_PER_ROW = 8 * 3 * totals.COLUMNS  # the totals, the frame and the profile
_BYTES_PER_ROW_AND_MODEL = 8 * 2 * len(totals.EXTREMES)
_BYTES_PER_MODULE = 8 * 40  # its values, and its row of the frame
_BYTES_PER_CELL = 8 * 150  # the states, the tables of the pack and scratch
# A judgement: it is over 250 times a car's 96s74p, and so more likely a slip than a pack.
_MOST_CELLS = 2_000_000
_MOST_SNAPSHOTS, _SNAPSHOT_BYTES = 200, 64e6
_FIRST_INTERVAL_S, _ROWS_AHEAD = 0.125, 4096


class Snapshot(NamedTuple):
    row: int
    time_s: float  # since the first row
    temperature_c: Floats
    soc: Floats


class Snapshots:
    """All cells at a bounded number of moments, spread evenly over a run of any length.

    Their interval doubles whenever there are too many. The last row, the hottest that was looked
    at, and the `wanted` rows are kept as well. The run pauses for each, which changes no number.
    """

    def __init__(self, shape: tuple[int, int], wanted: Iterable[int] = ()) -> None:
        self._shape, self._wanted, self._interval_s = shape, set(wanted), _FIRST_INTERVAL_S
        self._most = np.clip(_SNAPSHOT_BYTES // (16 * np.prod(shape)), 4, _MOST_SNAPSHOTS)
        self._even: dict[float, Snapshot] = {}  # the first in each interval
        self._others: dict[int | str, Snapshot] = {}

    @property
    def kept(self) -> list[Snapshot]:
        by_row = {each.row: each for each in (*self._even.values(), *self._others.values())}
        return [by_row[row] for row in sorted(by_row)]

    def next_row(self, cells: Floats, dt_s: Floats, done: int, is_between_rows: bool) -> int:
        """Keep the last of the rows that are `done`, and say which row is due next."""
        last = self._others.get("last")
        seen, time_s = (last.row + 1, last.time_s) if last else (0, 0.0)
        time_s += float(dt_s[seen:done].sum())
        if done > seen and is_between_rows:
            celsius, soc = cells[[circuit.TEMPERATURE, circuit.SOC]].reshape(2, *self._shape)
            self._keep(Snapshot(done - 1, time_s, celsius, soc))
        ahead_s = np.cumsum(dt_s[done:][:_ROWS_AHEAD])
        due = done + int(np.searchsorted(ahead_s, self._interval_s - time_s % self._interval_s))
        return min(row for row in (due if done else 0, *self._wanted) if row >= done)

    def _keep(self, new: Snapshot) -> None:
        hottest = self._others.get("hottest")
        if hottest is None or new.temperature_c.max() > hottest.temperature_c.max():
            self._others["hottest"] = new
        if new.row in self._wanted:
            self._others[new.row] = new
        self._others["last"] = new
        self._even.setdefault(new.time_s // self._interval_s, new)
        while len(self._even) > self._most:
            self._interval_s *= 2
            latest_first = sorted(self._even.values(), key=lambda each: -each.row)
            self._even = {each.time_s // self._interval_s: each for each in latest_first}


def slots(rows: int, stride: int) -> int:
    """Every `stride`th row is kept, and the last."""
    return (rows + stride - 2) // stride + 1 if rows else 0


def rows_of(outputs: Sequence[Output]) -> dict[str, int]:
    """Each variable's row among the cells', for a pack with these further outputs."""
    return _VARIABLES | {x.name: row for row, x in enumerate(outputs, circuit.FIRST_OUTPUT)}


def checked_variables(names: str | Iterable[str], outputs: Sequence[Output]) -> tuple[str, ...]:
    unique = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
    for name in unique:
        checked_choice(name, rows_of(outputs), f"{name!r} is no variable of a cell")
    return unique


def variables_that_fit(cells: int, rows: int, stride: int) -> tuple[str, ...]:
    return _UNASKED[: int(_UNASKED_BYTES // (8 * cells * slots(rows, stride)))]


def modules_fit(modules: int, rows: int, stride: int) -> bool:
    return _BYTES_PER_MODULE * modules * slots(rows, stride) <= _UNASKED_BYTES


def require_memory(
    cells: int,
    rows: int = 0,
    variables: int = 0,
    stride: int = 1,
    models: int = 1,
    modules: int = 0,
    more_bytes_per_cell: int = 0,
) -> None:
    """Refuse a run that would not fit, before any of it is allocated."""
    fixed = _BYTES_PER_CELL * cells + (_BYTES_PER_ROW + _BYTES_PER_ROW_AND_MODEL * models) * rows
    fixed += more_bytes_per_cell * cells
    per_slot = 8 * cells * variables + _BYTES_PER_MODULE * modules
    needed = fixed + per_slot * slots(rows, stride)
    if needed < 1e6:
        return
    usable = _USABLE_SHARE * free_bytes()
    if needed <= usable and cells > _MOST_CELLS:
        raise Eis2modError(
            f"A pack of {cells:,} cells is too large: the most is {_MOST_CELLS:,}. Simulate one "
            "string or module, under its share of the load."
        )
    if needed <= usable:
        return
    cure = "Use fewer cells or rows."
    if per_slot and (room := int((usable - fixed) // per_slot)) > 2:
        cure = f"Record fewer variables, or use a stride of {-(-rows // (room - 2))} or more."
    raise Eis2modError(
        f"A run of {cells:,} cells needs {needed / 1e9:.3g} GB of memory, and only "
        f"{usable / 1e9:.3g} GB can be spared. {cure}"
    )


def free_bytes() -> float:
    """The machine's free memory, or a container's limit where that is lower."""
    free = float(psutil.virtual_memory().available)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = float(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free
