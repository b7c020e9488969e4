"""Whatever a file holds, read without being told what to expect."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.logs import log_in_tables
from eis2mod_pybamm.readers.ocv import OcvCurve, curve_in_tables
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError
from eis2mod_pybamm.readers.spectra import spectra_in_tables
from eis2mod_pybamm.readers.tables.headers import assign_roles, holds_series
from eis2mod_pybamm.readers.tables.table import Table

_SPECTRUM_ROLES = {"frequency", "real", "imaginary", "modulus", "phase"}


@dataclass
class Survey:
    """A file may hold spectra and a log at once. `problems` are with a part that was not read."""

    tables: Sequence[Table]
    spectra: list[Spectrum] = field(default_factory=list)
    log: pd.DataFrame | None = None  # a profile if it has no voltage
    curve: OcvCurve | None = None
    problems: list[Eis2modError] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        notes = [note for spectrum in self.spectra for note in spectrum.notes]
        notes += self.log.attrs["notes"] if self.log is not None else ()
        notes += self.curve.notes if self.curve else ()
        notes += [Note(str(problem), warning=True) for problem in self.problems]
        return list(dict.fromkeys(notes))


def survey(path: Path, options: ReadOptions, name: str) -> Survey:
    """Read all that the file holds, or raise the error that best says why nothing could be."""
    tables = open_tables(path, options, name)
    roles = [assign_roles(table.headers, options.columns) for table in tables]
    found = Survey(tables)
    errors: dict[str, Eis2modError] = {}
    try:
        found.spectra = spectra_in_tables(tables, options, name, name)
    except Eis2modError as error:
        errors["spectra"] = error
    series = [each for each in roles if holds_series(each)]
    try:
        no_log = not any(
            "voltage" in each and each.keys() & {"current", "charge_step", "set_current"}
            for each in series
        )
        is_profile = bool(series) and no_log and not found.spectra
        found.log = log_in_tables(tables, options, name, profile=is_profile)
    except Eis2modError as error:
        errors["log"] = error
    if not series and not found.spectra and any("soc" in each for each in roles):
        found.curve = curve_in_tables(tables, options, name)
    found.problems = [each for each in errors.values() if not isinstance(each, WrongContentError)]
    if found.spectra or found.log is not None or found.curve:
        return found
    if found.problems:
        raise found.problems[0]
    like_spectrum = any(len(each.keys() & _SPECTRUM_ROLES) >= 2 for each in roles)
    raise errors["spectra" if like_spectrum else "log"]
