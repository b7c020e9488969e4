"""Scoring a model on logs, which are named one by one or kept back in a campaign."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any, NoReturn

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError, Eis2modWarning, Note, blaming
from eis2mod_pybamm._files import sha256_of
from eis2mod_pybamm.cli._digest import MOST_LINES, digest
from eis2mod_pybamm.cli._reading import add_reading_flags, reading_options
from eis2mod_pybamm.cli._shared import add_conditions, conditions, expanded, print_notes

_WORTH_A_REMARK = 1.5  # times the whole log's RMSE


@dataclass(frozen=True)
class Trial:
    """A log with the keywords of `read_log` and of `validate`. `place` is its campaign's line."""

    path: Path
    reading: dict[str, Any]
    conditions: dict[str, Any]
    place: str = ""


@dataclass
class Outcome:
    scores: list[e2m.Score] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def print_notes_and_errors(self, verbose: bool) -> None:
        notes = list(dict.fromkeys(self.notes))
        print_notes(notes if verbose or len(notes) <= MOST_LINES else digest(notes))
        for error in self.errors:
            print(f"error: {error}", file=sys.stderr)


class _LineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Eis2modError(f"{message}. Correct the command there.")


def kept_back(campaign: Path) -> list[Trial]:
    """The logs of the `eis2mod validate` lines that `init` wrote into the campaign."""
    from eis2mod_pybamm.readers.draft.commands import UNKNOWN_SOC, commands_in
    from eis2mod_pybamm.readers.toml_file import portable_path

    def number(text: str) -> float | None:
        return None if text == UNKNOWN_SOC else float(text)

    parser = _LineParser(add_help=False)
    parser.add_argument("model")
    parser.add_argument("logs", nargs="+", metavar="LOG")
    add_conditions(parser.add_argument, number)
    add_reading_flags(parser)
    trials = []
    for place, words in commands_in(campaign).items():
        with blaming(place):
            line = parser.parse_args(words)
        paths = expanded(map(Path, map(portable_path, line.logs)), campaign.parent)
        trials += [Trial(path, reading_options(line), conditions(line), place) for path in paths]
    if not trials:
        raise Eis2modError(
            f"{campaign} keeps no log back for validation. `eis2mod init --keep-back` chooses "
            "some. Or name the logs: eis2mod validate cell.json LOG..."
        )
    return trials


def score_all(model: e2m.CellModel, trials: Sequence[Trial], **keywords: Any) -> Outcome:
    """A campaign's log that cannot be scored does not stop the others."""
    from eis2mod_pybamm._progress import tracked

    outcome, names = Outcome(), [trial.path.name for trial in trials]
    for trial in tracked(trials, "logs"):
        name = trial.path.name if names.count(trial.path.name) == 1 else trial.path.as_posix()
        try:
            _score_one(model, trial, name, keywords, outcome)
        except Eis2modError as error:
            if not trial.place:
                raise
            outcome.errors.append(f"{trial.place}: {error}")
    return outcome


def _score_one(
    model: e2m.CellModel, trial: Trial, name: str, keywords: dict[str, Any], outcome: Outcome
) -> None:
    log = e2m.read_log(trial.path, **trial.reading)
    log.attrs["source"] = name
    if sha256_of(trial.path) in {each.sha256 for each in model.provenance.inputs}:
        verdict = "so it is not scored" if trial.place else "so its score flatters the model"
        message = f"{name}: The model was made from this log, {verdict}."
        outcome.notes.append(Note(message, warning=not trial.place, topic=name))
        if trial.place:
            return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Eis2modWarning)
        scored = e2m.validate(model, log, **trial.conditions, **keywords)
    outcome.scores.append(scored)
    for note in (*scored.notes, *(Note(str(each.message), warning=True) for each in caught)):
        whole = Note(str(note), warning=note.warning)  # a warning may come as a note too
        outcome.notes.append(replace(whole, topic=name) if str(note).startswith(name) else whole)


def print_scores(scores: Sequence[e2m.Score]) -> None:
    banded = [score for score in scores if score.interval]
    print(f"{'RMSE / mV':>10} {'RMSE / %':>9} {'max / mV':>9}  log")
    for score in scores:
        remarks = []
        if (discharge_mv := score.discharge_rmse_mv or 0.0) > _WORTH_A_REMARK * score.rmse_mv:
            remarks.append(f" ({discharge_mv:.1f} mV on discharge)")
        if score.temperature_rmse_k is not None:
            remarks.append(f" (temperature: {score.temperature_rmse_k:.2f} K RMSE)")
        if score.interval:
            remarks.append(_held([score]))
        figures = f"{score.rmse_mv:10.1f} {score.rmse_percent:9.2f} {score.max_error_mv:9.1f}"
        print(f"{figures}  {score.source}{''.join(remarks)}")
    if len(scores) > 1:
        millivolts = fmean(score.rmse_mv for score in scores)
        percent = fmean(score.rmse_percent for score in scores)
        print(f"{millivolts:10.1f} {percent:9.2f} {'':9}  mean{_held(banded) if banded else ''}")


def _held(scores: Sequence[e2m.Score]) -> str:
    interval, half_width_mv, held = (
        fmean(getattr(score, key) for score in scores)
        for key in ("interval", "half_width_mv", "held_percent")
    )
    return f" (the {100 * interval:.4g} % band of +/-{half_width_mv:.0f} mV holds {held:.0f} %)"
