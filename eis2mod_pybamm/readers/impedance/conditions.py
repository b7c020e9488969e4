"""What a file knows of the cell during each spectrum: voltage, charge, SoC and temperature."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.impedance.sweeps import Rows
from eis2mod_pybamm.readers.series.counter import net_charge
from eis2mod_pybamm.readers.tables.columns import Columns
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.temperatures import group_temperatures

CONDITION_ROLES = (
    "voltage", "ocv", "counter_voltage", "current", "charge", "charged", "discharged", "soc",
    "temperature", "ambient", "sweep", "step",
)  # fmt: skip
_LOADED_V = 0.01  # a direct current that shifts the voltage by more is no rest


class Conditions:
    """One value per row of each quantity, or None. `whole_cell` is for three electrodes."""

    def __init__(self, columns: Columns, whole_cell: bool = True) -> None:
        self._columns = columns
        has_ocv = "ocv" in columns and "voltage" not in columns.options.columns
        self.voltage = columns.optional("ocv" if has_ocv else "voltage")
        if whole_cell and self.voltage is not None and not has_ocv:
            is_electrode = columns.table.headers[columns.index("voltage")].core == "ewe"
            if is_electrode and (counter := columns.optional("counter_voltage")) is not None:
                self.voltage = self.voltage - counter
        self.current = columns.optional("current")
        self.soc = columns.optional("soc")
        self.temperature = columns.temperature("temperature")
        if self.temperature is None:
            self.temperature = columns.temperature("ambient")
        charge = net_charge(columns)
        # Full is the most that the counter shows, or its zero if it only counts down.
        self.discharged = None if charge is None else np.nanmax(charge, initial=0.0) - charge

    def labels(self, rows: Rows) -> list[Floats]:
        """Columns whose values may tell spectra apart."""
        columns = self._columns
        labels = [
            columns.codes(columns.index(role))[0][rows]
            for role in ("sweep", "step")
            if role in columns
        ]
        if not columns.table.vendor.instrument:
            labels += [
                np.nan_to_num(each[rows])
                for each in (self.soc, self.discharged, self.voltage)
                if each is not None
            ]
            if self.temperature is not None:
                measured = np.nan_to_num(self.temperature[rows]).round(1)
                shared = group_temperatures(np.unique(measured))
                labels.append(np.array([shared[value] for value in measured.tolist()]))
        return labels

    def describe(self, spectrum: Spectrum, rows: Rows, row_before: int | None) -> Spectrum:
        """The spectrum with the conditions in `rows`. `row_before` is the time row before them."""
        voltage, notes = _typical(self.voltage, rows), spectrum.notes
        if self.voltage is not None and self.current is not None:
            drop = abs(_typical(self.current, rows) or 0.0) * float(
                spectrum.impedance_ohm.real.max()
            )
            if (
                row_before is not None
                and self.current[row_before] == 0
                and self.voltage[row_before] > 0
            ):
                voltage = float(self.voltage[row_before])
            elif voltage and voltage > 1 and drop > _LOADED_V:
                message = (
                    "A direct current flows during a spectrum, so its voltage is no rest voltage."
                )
                notes += (Note(message, "Place it by soc or by the charge counter.", warning=True),)
        voltage = voltage or self._voltage_in_preamble()
        if voltage and voltage < -1:
            voltage = -voltage
            notes += (Note("The voltage is negative, as with swapped leads, and was turned over."),)
        return replace(
            spectrum,
            temperature_c=_typical(self.temperature, rows),
            soc=_typical(self.soc, rows),
            discharged_ah=_typical(self.discharged, rows),
            rest_voltage_v=voltage or None,
            notes=notes,
        )

    def _voltage_in_preamble(self) -> float | None:
        table = self._columns.table
        pattern = table.vendor.rest_voltage
        found = (
            re.search(pattern, table.preamble, re.IGNORECASE | re.MULTILINE) if pattern else None
        )
        return number_in(found[1].rstrip(",")) if found else None


def _typical(values: Floats | None, rows: Rows) -> float | None:
    """The median, which the order of the rows and a stray value leave alone."""
    known = np.empty(0) if values is None else values[rows][np.isfinite(values[rows])]
    return float(np.median(known)) + 0.0 if known.size else None


def steps_of(columns: Columns, rows: Rows) -> list[tuple[float, ...]]:
    """The cycle and the step of each row."""
    numbers = [
        columns.parsed(columns.index(role)).values[rows].tolist() for role in ("sweep", "step")
    ]
    return list(zip(*numbers, strict=True))


def describe_from_log(
    spectra: Sequence[Spectrum], steps: Sequence[tuple[float, ...]], log: Columns
) -> list[Spectrum]:
    """Arbin keeps spectra on one sheet and the run on another, linked by cycle and step."""
    log.load(CONDITION_ROLES)
    if "sweep" not in log or "step" not in log or not log.cells.count:
        return list(spectra)
    conditions = Conditions(log)
    step = log.parsed(log.index("step")).values
    cycle = log.parsed(log.index("sweep")).values
    starts = np.flatnonzero(np.r_[True, (np.diff(step) != 0) | (np.diff(cycle) != 0)])
    visits: dict[tuple[float, ...], list[int]] = {}
    for start, key in zip(starts.tolist(), steps_of(log, starts), strict=True):
        visits.setdefault(key, []).append(start)
    expected = Counter(steps)
    unambiguous = {key: iter(rows) for key, rows in visits.items() if len(rows) == expected[key]}
    described = []
    for spectrum, key in zip(spectra, steps, strict=True):
        if key in unambiguous:
            before = max(next(unambiguous[key]) - 1, 0)
            spectrum = conditions.describe(spectrum, np.array([before]), before)
        described.append(spectrum)
    return described
