"""The logs to score a model on, such as those of a campaign's [[validate]] entries."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from eis2mod_pybamm._errors import Eis2modError, Note
from eis2mod_pybamm._files import sha256_of
from eis2mod_pybamm.model.limits import TEMPERATURE_MAX_C, TEMPERATURE_MIN_C
from eis2mod_pybamm.model.parts import InputFile
from eis2mod_pybamm.readers.campaign_settings import read_options
from eis2mod_pybamm.readers.entries import Window, entries_of, first_socs, join_of, rows_within
from eis2mod_pybamm.readers.logs import read_log
from eis2mod_pybamm.readers.options import WrongContentError
from eis2mod_pybamm.readers.paths import NamedFile, find_files, relative_name
from eis2mod_pybamm.readers.series.joining import Part, joined, tests_among
from eis2mod_pybamm.readers.toml_file import TomlTable


@dataclass(frozen=True)
class Trial:
    """A log that is yet to be read, with the keywords of `read_log` and of `validate`."""

    path: Path
    reading: dict[str, Any]
    conditions: dict[str, Any]
    place: str = ""  # in its campaign, if it has one
    chamber_c: float | None = None
    time_s: Window | None = None
    globbed: bool = False
    fitted: tuple[Window | None, ...] = ()  # the parts of the same file that the campaign fits
    campaign: Path | None = None
    notes: tuple[Note, ...] = ()
    later_parts: tuple[Path, ...] = ()  # of a test in several files
    error: str = ""  # why its entry has no file, which must not stop the other entries

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.path, *self.later_parts

    @property
    def is_fitted(self) -> bool:
        """Parts that only touch share no interval of time."""
        own = self.time_s
        return any(
            own is None or part is None or (part[0] < own[1] and own[0] < part[1])
            for part in self.fitted
        )


def kept_back_entries(top: TomlTable, joins: bool = True) -> list[Trial]:
    """It checks the entries' values and finds their files. It opens them only to see to `joins`."""
    capacity_ah = top.number("nominal_capacity_ah", positive=True)
    entries = entries_of(top, "validate")
    trials = [trial for entry in entries for trial in _trials(entry, capacity_ah, joins)]
    fitted: dict[Path, list[Window | None]] = {}
    for entry in [*top.tables("log"), *top.tables("ocv")] if trials else []:
        with suppress(Eis2modError):  # scoring does not need the build's files
            for file in find_files(entry)[0]:
                fitted.setdefault(file.path.resolve(), []).append(entry.window("time_s"))
    return [
        replace(each, fitted=tuple(fitted.get(each.path.resolve(), ())), campaign=Path(top.place))
        for each in trials
    ]


def _trials(entry: TomlTable, capacity_ah: float | None, joins: bool) -> Iterator[Trial]:
    entry.require("file")
    for key in ("file", "exclude"):
        entry.texts(key)  # a value of the wrong type is an error, unlike a missing file
    limits_c = TEMPERATURE_MIN_C, TEMPERATURE_MAX_C
    entry.boolean("join")
    options = read_options(entry, capacity_ah)
    reading = {key: value for key, value in vars(options).items() if value}
    conditions = {
        "soc0": entry.numbers("soc0", 0, 1),
        "hysteresis0": entry.number("hysteresis0", -1, 1) or 0.0,
        "ambient_c": entry.number("ambient_c", *limits_c),
        "leads_ohm": entry.number("leads_ohm", 0) or 0.0,
    }
    stated = entry.number("temperature_c", *limits_c), entry.window("time_s")
    shared = Trial(entry.folder, reading, conditions, entry.place, *stated)
    try:
        files, notes = find_files(entry)
        join = join_of(entry, len(files)) if joins and files[1:] else False
        tests = _tests(files, reading, join)
        socs = first_socs(entry, len(tests)) if joins else [None] * len(tests)
    except Eis2modError as error:
        yield replace(shared, error=str(error).removeprefix(f"{entry.place}: "))
        return
    for (file, *later), soc0 in zip(tests, socs, strict=True):
        own = replace(shared, path=file.path, conditions=conditions | {"soc0": soc0}, notes=notes)
        yield replace(own, globbed=file.globbed, later_parts=tuple(each.path for each in later))


def _tests(
    files: list[NamedFile], reading: dict[str, Any], join: bool | None
) -> list[list[NamedFile]]:
    """A file that cannot be read stays alone, so that its error is given when it is scored."""
    parts = {}
    for file in files if join is not False else ():
        with suppress(Eis2modError):
            parts[file] = Part.of(read_log(file.path, **reading))
    read = list(parts)
    tests = [[read[n] for n in test] for test in tests_among(list(parts.values()), join) if test]
    tests += [[file] for file in files if file not in parts]
    return sorted(tests, key=lambda test: files.index(test[0]))


def overlap_notes(top: TomlTable) -> list[Note]:
    """A warning for each kept-back log that the campaign also fits."""
    return [
        Note(
            f"{relative_name(trial.path, top.folder)}: It is named both for the fit and under "
            "[[validate]], so it is fitted and will not be scored.",
            "Take it out of one entry with exclude, or give each its own time_s.",
            warning=True,
        )
        for trial in kept_back_entries(top, joins=False)
        if trial.is_fitted
    ]


def trial_names(trials: Sequence[Trial]) -> list[str]:
    """The file's name, or its path where files share a name, and the part that is used."""
    paths = {trial.path for trial in trials}
    names = [path.name for path in paths]
    return [
        (trial.path.name if names.count(trial.path.name) == 1 else trial.path.as_posix())
        + (" from {:.10g} to {:.10g} s".format(*trial.time_s) if trial.time_s else "")
        for trial in trials
    ]


def read_trial(
    trial: Trial, name: str, records: Sequence[Sequence[InputFile]]
) -> tuple[pd.DataFrame | None, dict[str, Any], list[Note]]:
    """The log, or None if it is not to be scored, the keywords of `validate`, and notes.

    `records` has the input files of each model that is scored.
    """
    if trial.error:
        raise Eis2modError(trial.error)
    notes, conditions = list(trial.notes), dict(trial.conditions)
    try:
        parts = [read_log(path, **trial.reading) for path in trial.paths]
        log = joined(parts, [path.name for path in trial.paths])
        log = rows_within(log, trial.time_s, trial.path.name)
    except WrongContentError as error:
        if not trial.globbed:
            raise
        return None, conditions, [*notes, Note(f"Skipped: {error}")]
    log.attrs["source"] = name
    if "temperature_c" not in log and conditions.get("temperature_c") is None:
        conditions["temperature_c"] = trial.chamber_c
        if trial.chamber_c is None and trial.campaign and "ambient_c" in log:
            conditions["temperature_c"] = float(log["ambient_c"].median())
    if "ambient_c" not in log and trial.chamber_c is not None:
        log["ambient_c"] = trial.chamber_c
    own = set(map(sha256_of, trial.paths))
    subject = "One of the models" if records[1:] else "The model"
    for inputs in records:
        digests = [each.sha256 for each in inputs]
        if not own.intersection(digests):
            continue
        # A second record of the file is a copy of it, or a calibration on all its rows.
        if trial.is_fitted or not trial.fitted or max(map(digests.count, own)) > 1:
            verdict = "so it is not scored" if trial.place else "so its score flatters the model"
            message = f"{name}: {subject} was made from this log, {verdict}."
            note = Note(message, warning=not trial.place, topic=name)
            return None if trial.place else log, conditions, [*notes, note]
        if trial.campaign and sha256_of(trial.campaign) not in digests:
            message = (
                f"{name}: {subject} was made from this file, but not with this campaign as it now "
                "stands. If these rows were fitted then, their score flatters the model."
            )
            notes.append(Note(message, "Build it again to be sure.", warning=True, topic=name))
    return log, conditions, notes
