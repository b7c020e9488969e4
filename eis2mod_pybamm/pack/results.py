"""What a run of a pack returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.pack import modules, recording
from eis2mod_pybamm.pack.columns import EXTREME_COLUMNS, EXTREME_NAMES
from eis2mod_pybamm.pack.faults import Fault
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.tables import checked_format, write_traces
from eis2mod_pybamm.readers.writing import write_table

_EVENTS = {
    "voltage_min": "reached its lower voltage limit",
    "voltage_max": "reached its upper voltage limit",
    "empty": "was empty",
    "full": "was full",
    "temperature_max": "reached the temperature limit",
    "power": "could not give the power",
    "cutoff_current": "had tapered to the cutoff current",
    "open_circuit": "failed open and broke the pack's last path",
    "termination": "reached the experiment's termination",
    "unfinished": "had not reached the end of its step",
}
_UNSEEN_K = 0.05  # half of the last digit that a report shows


@dataclass(frozen=True)
class Stop:
    """Why and when a run ended early. `cell` is (series, parallel), or None for the whole pack."""

    reason: str
    time_s: float
    cell: tuple[int, int] | None

    def __str__(self) -> str:
        subject = "The pack" if self.cell is None else f"Cell {self.cell}"
        return f"{subject} {_EVENTS[self.reason]} at {self.time_s:g} s."


class End(NamedTuple):
    """The cells' states after the last row, from which another run can start."""

    states: Floats
    temperature_c: Floats
    bleeding: Floats | None
    faults: list[Fault]  # of this run and those before it, as they were given
    long_load_a: Floats | None = None  # for each cell, the least and greatest among its model's
    plate_c: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PackRun:
    """One run of a pack, as `Pack.simulate` returns it.

    Attributes
    ----------
    pack
        The pack that ran.
    frame
        A row for each time, with the pack's totals and the extremes over its cells.
    stop
        The `reason`, `time_s` and `cell` of an early end, or None after the whole profile.
    faults
        Those that had happened by the last row.

    Notes
    -----
    The frame has these columns:

    - `time_s`, `current_a`, `voltage_v` and `power_w` are those at the terminals.
    - `soc` is weighted by capacity. `temperature_c` and `surface_temperature_c` are means.
    - `heat_w` arises in the cells, their leaks and their contacts, and `busbar_loss_w` in the rails
      and links.
    - `cell_current_min_a`, `cell_voltage_min_v`, `cell_soc_min`, `cell_temperature_min_c` and the
      same with `max` are the extremes over the cells.
    - The thermal model adds `cooling_w`, and where they apply `coolant_outlet_c`, `air_cooling_w`
      and `heater_w`. Each is a mean over the row.
    - Balancing adds `bleed_a` and `bleed_loss_w`. A short or self-discharge adds `leak_a` and
      `leak_loss_w`. Each is summed over the pack.

    A stop's reason is `voltage_min`, `voltage_max`, `empty`, `full`, `temperature_max`,
    `cutoff_current`, `power` or `open_circuit`. An experiment may also stop as `termination` or
    `unfinished`.

    A cell's `current_a` is the one that moves its SoC, so it includes its `leak_a` and its share of
    the group's `bleed_a`.
    """

    pack: Layout
    frame: pd.DataFrame
    stop: Stop | None
    faults: list[Fault] = field(default_factory=list)
    _traces: dict[str, Floats]
    _stride: int
    _doubts: tuple[str, ...] = ()  # the warnings; released as an argument, so the name stays
    _end: End
    _repeat: Callable[..., "PackRun"]
    _sums: dict[str, float] = field(default_factory=dict)  # the summary's integrals over the rows
    _modules: list[Floats] = field(default_factory=list)  # empty until they are recorded
    _conditions: Any = None  # the run's `Conditions`
    _snapshots: list[recording.Snapshot] = field(default_factory=list)
    _ending_cell: tuple[int, int] | None = None  # whose voltage ended an experiment's last step

    def cell(self, variable: str) -> Floats:
        """One variable of every cell.

        Parameters
        ----------
        variable
            `current_a`, `soc`, `temperature_c`, `surface_temperature_c`, `voltage_v`, `heat_w`,
            `leak_a` or `bleed_a`. One that was not recorded costs one more run, which gives the
            same numbers.

        Returns
        -------
        numpy.ndarray
            The values as (time, series, parallel), at the times `cell_time_s`.
        """
        variables = recording.checked_variables(variable, self.pack._outputs)
        if variable not in self._traces:
            self._traces.update(self._repeat(variables)._traces)
        return self._traces[variable]

    @property
    def modules(self) -> pd.DataFrame:
        """A row for each module and each of `cell_time_s`, with its totals and extremes."""
        if not self._modules:
            self._modules.extend(self._repeat((recording.MODULES,))._modules)
        return modules.as_frame(self.cell_time_s, self._modules[0])

    @property
    def cell_time_s(self) -> Floats:
        """The times of `cell`: every `stride`th row of the frame, and its last."""
        time = self.frame["time_s"].to_numpy()
        rows = np.arange(recording.slots(time.size, self._stride)) * self._stride
        return np.asarray(time[np.minimum(rows, time.size - 1)])

    @property
    def summary(self) -> dict[str, float]:
        """The run in a few numbers. Energies are integrated within each row too.

        It has `duration_s`, `energy_wh`, `charge_ah`, `peak_temperature_c` and
        `peak_cell_current_a`. `current_imbalance_a`, `soc_imbalance` and `temperature_imbalance_k`
        are the widest gaps between two cells in any row. `discharged_wh` and `charged_wh` are the
        two parts of the energy, and `heat_wh` and `busbar_loss_wh` are its losses. Where the frame
        has their columns, it adds `cooling_wh`, `air_cooling_wh`, `heater_wh`, `bleed_ah`,
        `bleed_wh`, `leak_ah` and `leak_wh`.

        All cells together lose the charge ``series * charge_ah + bleed_ah + leak_ah``. With their
        reversible heat, they lose the energy ``energy_wh + heat_wh + busbar_loss_wh + bleed_wh``.
        """
        names = ["time_s", "current_a", *EXTREME_NAMES]
        column = {name: self.frame[name].to_numpy() for name in names}
        hours = np.diff(column["time_s"], prepend=column["time_s"][:1]) / 3600.0

        # In a row of no length only R0 shares the current, which is over within microseconds.
        for name in EXTREME_COLUMNS["current_a"] if hours.any() else ():
            column[name] = column[name][hours > 0]

        def span(variable: str) -> float:
            least, greatest = EXTREME_COLUMNS[variable]
            return float((column[greatest] - column[least]).max(initial=0.0))

        hottest = column["cell_temperature_max_c"].max(initial=self._end.temperature_c.max())
        peak = max(np.abs(column[name]).max(initial=0.0) for name in EXTREME_COLUMNS["current_a"])
        return {
            "duration_s": float(np.ptp(column["time_s"])) if hours.size else 0.0,
            "energy_wh": self._sums["energy_wh"],
            "charge_ah": float((column["current_a"] * hours).sum()),
            "peak_temperature_c": float(hottest),
            "peak_cell_current_a": float(peak),
            "current_imbalance_a": span("current_a"),
            "soc_imbalance": span("soc"),
            "temperature_imbalance_k": span("temperature_c"),
        } | self._sums

    def save(self, folder: PathLike, *, format: str = "csv") -> list[Path]:
        """Write the frame as the file `pack`, the recorded traces as `cells`, and any `modules`.

        Parameters
        ----------
        folder
            Where the files go.
        format
            ``"csv"`` or ``"parquet"``.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
        suffix = checked_format(format)
        paths = [write_table(self.frame, Path(folder, f"pack.{suffix}"))]
        if self._traces:
            target = Path(folder, f"cells.{suffix}")
            paths.append(write_traces(self.cell_time_s, self._traces, target))
        if self._modules:
            paths.append(write_table(self.modules, Path(folder, f"modules.{suffix}")))
        return paths

    def _moments(self) -> list[recording.Snapshot]:
        """Snapshots with the last row and the hottest. The run is repeated if it lacks either."""
        hottest, kept = self.frame["cell_temperature_max_c"].to_numpy(), self._snapshots
        rows, last = [each.row for each in kept], hottest.size - 1
        if last not in rows or hottest[rows].max() < hottest.max() - _UNSEEN_K:
            snapshots = recording.Snapshots(self.pack.shape, (int(hottest.argmax()), last))
            kept[:] = self._repeat((), snapshots=snapshots)._snapshots
        return kept

    def _excursion(self) -> str | None:
        return " ".join(self._doubts) or None

    def __repr__(self) -> str:
        ending = self.stop or "It followed the whole profile."
        return f"<PackRun of {self.pack!r}, {len(self.frame)} rows. {ending}>"
