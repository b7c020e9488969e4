"""A log's voltage: the measured one, across the whole cell, and the right way round."""

from contextlib import suppress

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.readers.options import setting
from eis2mod_pybamm.readers.series.timeline import Rows
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.headers import roles_of
from eis2mod_pybamm.readers.tables.numbers import AmbiguousNumberError, NumberReader
from eis2mod_pybamm.readers.tables.words import RANK_SIMULATED

_HALF_CELL_V = 0.01  # a full cell's anode stays further from lithium: graphite at 0.08 V or more


def _across_the_cell(columns: Columns, working: Floats, counter: Floats) -> Floats:
    if (most_v := np.abs(counter).max()) < _HALF_CELL_V:
        message = (
            f"Ece stays within {1e3 * most_v:.2g} mV of the reference, as in a half cell or with "
            "two electrodes, so the voltage is Ewe alone."
        )
        columns.note(Note(message))
        return working
    header = columns.table.headers[columns.index("voltage")].text
    advice = f"For the working electrode alone: {setting('columns', header, 'voltage')}."
    columns.note(Note("With three electrodes, the voltage is Ewe minus Ece.", advice))
    return working - counter


def _refuse_simulated(columns: Columns, rows: Rows, voltage: Floats) -> None:
    """A model's voltage may stand beside a measured one whose name is not known."""
    index, table = columns.index("voltage"), columns.table
    guess = table.headers[index].guess
    if not guess or guess.rank != RANK_SIMULATED or "voltage" in columns.options.columns:
        return
    unknown = [n for n, header in enumerate(table.headers) if not roles_of(header)]
    for other, cells in table.load(unknown).columns.items() if unknown else ():
        with suppress(AmbiguousNumberError):
            values = NumberReader([cells], columns.options.decimal).parse(cells).values[rows]
            if any(
                np.mean(np.abs(scale * values - voltage) < 0.1 * voltage) > 0.5
                for scale in (1, 1e-3)
            ):
                raise Eis2modError(
                    f"{columns.name}: {table.label(index)} is a model's voltage by its name, and "
                    f"{table.label(other)} looks like the measured one. Name the one to use: "
                    f"{setting('columns', table.headers[other].text or other + 1, 'voltage')}."
                )


def cell_voltage(columns: Columns, rows: Rows) -> Floats | None:
    if "voltage" not in columns:
        return None
    if not np.isfinite(columns.parsed(columns.index("voltage")).values[rows]).all():
        return None  # only in a profile, which needs none
    voltage = columns.values("voltage")[rows]
    _refuse_simulated(columns, rows, voltage)
    counter = columns.optional("counter_voltage")
    if counter is not None and np.isfinite(counter[rows]).all() and counter[rows].any():
        voltage = _across_the_cell(columns, voltage, counter[rows])
    wild = np.abs(voltage) > max(10.0, 5 * float(np.median(np.abs(voltage))))
    if wild.any():  # a row of totals, or a sensor's code for an error
        problem = "is far from every other voltage. Correct or remove the row"
        raise columns.error_at(int(rows[wild.argmax()]), columns.index("voltage"), problem)
    if np.median(voltage[voltage != 0] if voltage.any() else 0) < -1:
        columns.note(
            Note(
                "The voltage is negative, as with swapped leads, and was turned over.", warning=True
            )
        )
        return 0.0 - voltage
    return voltage
