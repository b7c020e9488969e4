"""Impedance spectra from a file."""

from pathlib import Path
from typing import Any

import numpy as np

from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.readers.measurements import Spectrum
from eis2mod_pybamm.readers.options import ReadOptions


def read_spectra(path: PathLike, **options: Any) -> list[Spectrum]:
    """Read every spectrum in a file."""
    return spectra_in_file(Path(path), ReadOptions(**options), Path(path).name)


def spectra_in_file(path: Path, options: ReadOptions, name: str) -> list[Spectrum]:
    lines = path.read_text("latin-1").splitlines()
    if header := next((line.split(";") for line in lines if "Zreal1" in line), None):
        keys = ("ActFreq", "Zreal1", "Zimg1", "Temp45", "AhAccu", "Voltage")
        rows = [line.split(";") for line in lines if ";EIS;" in line]
        table = np.array([[row[header.index(key)] for key in keys] for row in rows], float)
        f, re, im, temperature, charge, voltage = table[table[:, 0] > 0].T
        z = (re + 1j * im) / 1000
        return [
            Spectrum(f, z, float(np.median(temperature)), None, -charge[0], voltage[0], source=name)
        ]
    f, first, second = np.loadtxt(lines[1:], delimiter=",").T
    z = first * np.exp(1j * np.radians(second)) if "Phase" in lines[0] else first + 1j * second
    return [Spectrum(f, z, source=name)]
