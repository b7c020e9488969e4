"""Which logs are fitted, and which are kept back for validation."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.draft.entries import Key
from eis2mod_pybamm.readers.draft.loads import Kind, Load
from eis2mod_pybamm.readers.draft.scan import Found
from eis2mod_pybamm.readers.paths import matches
from eis2mod_pybamm.readers.toml_file import portable_path

_LEAST_PLACES = 4  # logs at as many SoCs outline an OCV curve
_MOST = 0.8  # of the charge that the deepest log moves
_RICHEST_FIRST = (Kind.DRIVE, Kind.STEPS, Kind.RATE)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A log that a build could use. `paths` are its own and those of its copies."""

    file: Found
    load: Load
    temperature: Key
    paths: tuple[Path, ...]

    @property
    def name(self) -> str:
        return self.file.name


@dataclass(frozen=True)
class Choice:
    """The logs to choose from, and what the campaign has without them."""

    logs: Sequence[Candidate]
    has_ocv: bool
    has_spectra: bool

    def default(self) -> list[Candidate]:
        """The logs to keep back: all but the pulse tests and the fewest that a build needs."""
        fitted = [log for log in self.logs if log.load.kind is Kind.PULSES]
        if not (self.has_spectra or fitted):
            for celsius in dict.fromkeys(log.temperature.value for log in self.logs):
                peers = [log for log in self.logs if log.temperature.value == celsius]
                fitted.append(max(peers, key=_richness))
        if not self.has_ocv and not self.has_deep(fitted):
            deep = [log for log in self.logs if log.load.is_deep]
            fitted += [max(deep, key=lambda log: log.load.span_ah)] if deep else self.logs
        return [log for log in self.logs if log not in fitted]

    def has_deep(self, fitted: Collection[Candidate]) -> bool:
        """Whether one of them crosses most of the cell, as far as all the logs tell its size."""
        most_ah = max((log.load.span_ah for log in self.logs if log.load.is_deep), default=0.0)
        return any(log.load.is_deep and log.load.span_ah > _MOST * most_ah for log in fitted)

    def shows_ocv(self, fitted: Collection[Candidate]) -> bool:
        return self.has_ocv or self.has_deep(fitted) or len(fitted) >= _LEAST_PLACES

    def checked(self, kept: list[Candidate]) -> list[Candidate]:
        """Refuse to keep back what the build cannot do without."""
        fitted = [log for log in self.logs if log not in kept]
        if self.logs and not (self.has_spectra or fitted):
            raise Eis2modError(
                "Without spectra, the circuit comes from the logs, so they cannot all be kept "
                "back. Leave one in the fit, best a pulse test."
            )
        if self.shows_ocv(self.logs) and not self.shows_ocv(fitted):
            deepest = max(kept, key=lambda log: log.load.span_ah)
            raise Eis2modError(
                "Without a slow cycle, the OCV comes from the logs, and those left in the fit "
                f"show too little of it. Leave one in that does, such as {deepest.name}."
            )
        return kept

    def named(self, patterns: Sequence[str], folder: Path) -> list[Candidate]:
        """The logs that the patterns name, or that one of the words none, all and default means."""
        words = {"none": [], "all": list(self.logs), "default": self.default()}
        kept: list[Candidate] = []
        for pattern in patterns:
            if pattern.lower() in words:
                if pattern.lower() == "none" and len(patterns) > 1:
                    raise Eis2modError("'none' keeps no log back, so give it alone.")
                kept += words[pattern.lower()]
            elif found := [log for log in self.logs if is_named(log.paths, pattern, folder)]:
                kept += found
            else:
                shown = ", ".join(log.name for log in self.logs[:5]) or "there are none"
                raise Eis2modError(
                    f"'{pattern}' matches no log that can be kept back ({shown}"
                    f"{', ...' if len(self.logs) > 5 else ''}). Spectra and the slow cycles that "
                    "give the OCV are always fitted."
                )
        return [log for log in self.logs if log in kept]

    def answered(self, answer: str, folder: Path) -> list[Candidate]:
        """The logs that a typed line names: by their numbers from 1, or as `named` does."""
        if not re.fullmatch(r"[\d\s,;-]+", answer):
            return self.named([answer.strip().strip("\"'") or "default"], folder)
        if not answer.strip():
            return self.default()
        numbers: set[int] = set()
        for part in re.findall(r"[^\s,;]+", re.sub(r"\s*-\s*", "-", answer)) or [answer.strip()]:
            found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
            first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
            if not 1 <= first <= last <= len(self.logs):
                raise Eis2modError(f"'{part}' is no number or range from 1 to {len(self.logs)}.")
            numbers.update(range(first, last + 1))
        return [self.logs[number - 1] for number in sorted(numbers)]


def _richness(log: Candidate) -> tuple[int, float]:
    """A changing current shows more of the circuit than a steady one, and a large one too."""
    return -_RICHEST_FIRST.index(log.load.kind), log.load.span_ah * log.load.peak_a


def is_named(paths: Sequence[Path], pattern: str, folder: Path) -> bool:
    """Whether the pattern names one of the files, or a folder that it is in, in any case.

    It may start anywhere below `folder`, or be a path as a shell fills it in.
    """
    whole = Path(portable_path(pattern)).absolute().as_posix().lower()
    for path in paths:
        name = Path(os.path.relpath(path, folder)).as_posix().lower()
        parts, above = name.split("/"), folder.absolute().as_posix().lower()
        places = ("/".join([above, *parts[:end]]) for end in range(1, len(parts) + 1))
        if matches(name, pattern) or any(p == whole or fnmatchcase(p, whole) for p in places):
            return True
    return False
