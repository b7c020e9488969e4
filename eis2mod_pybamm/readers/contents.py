"""Whatever a file holds, read without being told what to expect."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm.data.spectrum import Spectrum
from eis2mod_pybamm.readers.formats.detect import open_tables
from eis2mod_pybamm.readers.logs import log_in_tables
from eis2mod_pybamm.readers.ocv_tables.curves import OcvCurve
from eis2mod_pybamm.readers.ocv_tables.finding import curves_in_tables, is_series
from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError
from eis2mod_pybamm.readers.refusals import CONTENTS, nearest_content, why_unread
from eis2mod_pybamm.readers.spectra import spectra_in_tables
from eis2mod_pybamm.readers.tables.headers import assign_roles
from eis2mod_pybamm.readers.tables.table import RawTable
from eis2mod_pybamm.readers.tables.vocabulary import CURRENT_ROLES


@dataclass
class FileContents:
    """A file may hold spectra and a log at once. `problems` are with a part that was not read."""

    tables: Sequence[RawTable]
    spectra: list[Spectrum] = field(default_factory=list)
    log: pd.DataFrame | None = None  # a profile if it has no voltage
    curves: list[OcvCurve] = field(default_factory=list)
    problems: list[Eis2modError] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        notes = [note for spectrum in self.spectra for note in spectrum.notes]
        notes += self.log.attrs["notes"] if self.log is not None else ()
        notes += [note for curve in self.curves for note in curve.notes]
        notes += [Note(str(problem), warning=True) for problem in self.problems]
        return list(dict.fromkeys(notes))


def read_contents(path: Path, options: ReadOptions, name: str) -> FileContents:
    """Read all that the file holds, or raise the error that best says why nothing could be."""
    tables = open_tables(path, options, name)
    found = FileContents(tables)
    errors: dict[str, Eis2modError] = {}
    try:
        found.spectra = spectra_in_tables(tables, options, name, name)
    except Eis2modError as error:
        errors["a spectrum"] = error
    series = [
        assign_roles(each.headers, options.columns) for each in tables if is_series(each, options)
    ]
    try:
        no_log = not any("voltage" in each and each.keys() & CURRENT_ROLES for each in series)
        is_profile = bool(series) and no_log and not found.spectra
        found.log = log_in_tables(tables, options, name, profile=is_profile)
    except Eis2modError as error:
        errors["a log"] = error
    # Beside spectra, a sheet of voltages is more often their summary, so it must name the OCV.
    likely = [
        each for each in tables if not found.spectra or "ocv" in assign_roles(each.headers, {})
    ]
    try:
        found.curves = [] if series else curves_in_tables(likely, options, name)
    except Eis2modError as error:
        if not found.spectra:
            raise
        errors["an OCV table"] = error
    found.problems = [each for each in errors.values() if not isinstance(each, WrongContentError)]
    if found.spectra or found.log is not None or found.curves:
        return found
    if found.problems:
        raise found.problems[0]
    if (nearest := nearest_content(tables, options, CONTENTS)) and nearest[0] in errors:
        raise errors[nearest[0]]
    raise why_unread(tables, options, name, CONTENTS)
