"""Made-up measurements with known answers, and ways to write them down."""

import numpy as np
import openpyxl

FREQUENCY = np.logspace(4, -2, 25)
OMEGA = 2j * np.pi * FREQUENCY
IMPEDANCE = 0.02 + 2e-7 * OMEGA + 0.015 / (1 + (0.01 * OMEGA) ** 0.8) + 0.003 / np.sqrt(OMEGA)
RE, IM, MODULUS, DEGREES = IMPEDANCE.real, IMPEDANCE.imag, abs(IMPEDANCE), np.angle(IMPEDANCE, True)

# Rest, discharge, rest, charge and rest; positive on discharge.
TIME = 10.0 * np.arange(50)
CURRENT = np.repeat([0.0, 1.5, 0.0, -0.75, 0.0], 10)
COUNTED = np.cumsum(CURRENT) * 10 / 3600
VOLTAGE = (3.9 - 0.04 * CURRENT - 0.5 * COUNTED).round(5)


def table(header, *columns, delimiter=",", decimal=".", end="\n"):
    """Delimited text. `header` is its first lines as written, and a scalar fills its column."""
    count = max(np.size(column) for column in columns)
    filled = [np.broadcast_to(column, count).tolist() for column in columns]
    rows = [
        delimiter.join(
            cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", decimal) for cell in row
        )
        for row in zip(*filled, strict=True)
    ]
    return end.join([*(header.split("\n") if header else []), *rows, ""])


def spectrum_text(scale=1.0):
    return table("frequency_hz,z_real_ohm,z_imag_ohm", FREQUENCY, scale * RE, scale * IM)


def log_text():
    return table("time_s,current_a,voltage_v", TIME, CURRENT, VOLTAGE)


def slow_cycle_text(hours=20, capacity_ah=2.0, temperature_c=None, charge=True):
    """A discharge from 4.2 to 3 V and a charge back, with charge positive."""
    direction = np.repeat([0, 1, 0, -1], [5, 200, 5, 200 * charge])
    soc = 1 - np.cumsum(direction) / 200
    columns = [
        np.arange(direction.size) * hours * 18.0,
        -direction * capacity_ah / hours,
        3.01 + 1.18 * soc - 0.01 * direction,
    ]
    header = "Time (s),Current (A),Voltage (V)"
    if temperature_c is not None:
        return table(f"{header},Temperature (C)", *columns, temperature_c)
    return table(header, *columns)


def workbook_of_rows(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def workbook(path, **sheets):
    """Each sheet is a header and its columns."""
    for name, (header, *columns) in sheets.items():
        sheets[name] = [header, *zip(*(np.asarray(each).tolist() for each in columns), strict=True)]
    return workbook_of_rows(path, **sheets)


def assert_spectrum(spectrum, scale=1.0, rows=slice(None)):
    np.testing.assert_allclose(spectrum.frequency_hz, FREQUENCY[rows], rtol=1e-8)
    np.testing.assert_allclose(spectrum.impedance_ohm, scale * IMPEDANCE[rows], rtol=1e-7)


def assert_log(log, rows=slice(None)):
    expected = np.column_stack([TIME, CURRENT, VOLTAGE])[rows]
    found = log[["time_s", "current_a", "voltage_v"]]
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


def said(result):
    """The notes of a log, a spectrum or a campaign as one text."""
    notes = result.attrs["notes"] if hasattr(result, "attrs") else result.notes
    return "\n".join(map(str, notes))
