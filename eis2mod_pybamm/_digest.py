"""Many notes as the few lines that a reader will look at."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

from eis2mod_pybamm._errors import Note

MOST_LINES = 10


def digest(notes: Iterable[Note]) -> list[Note]:
    """At most `MOST_LINES` notes, unless there are more kinds of warning: none is left out."""
    every = list(dict.fromkeys(notes))
    lines = [_one_for_like(group) for group in _grouped(every, _kind)]
    if len(lines) == len(every) <= MOST_LINES:
        return every
    room = MOST_LINES - 1
    if len(lines) > room:
        lines = [_one_for_topic(group) for group in _grouped(lines, _topic)]
    warnings = [line for line in lines if line.warning]
    plain = [line for line in lines if not line.warning][: max(room - len(warnings), 0)]
    rest = Note(f"These stand for {len(every)} notes.", "--verbose and the report show each.")
    return [*plain, rest, *warnings]


def _grouped(notes: Sequence[Note], key: Callable[[Note], Hashable]) -> Iterable[list[Note]]:
    groups: dict[Hashable, list[Note]] = {}
    for note in notes:
        groups.setdefault(key(note), []).append(note)
    return groups.values()


def _kind(note: Note) -> Hashable:
    """Without a gist, notes are alike if they differ only in their file and their numbers."""
    finding = note.message.split(": ", 1)[-1] if note.topic else note.message
    return note.warning, note.gist or re.sub(r"-?\d[\d.,e+-]*", "", finding)


def _topic(note: Note) -> Hashable:
    return note.topic if note.topic and not note.warning else note


def _one_for_like(group: Sequence[Note]) -> Note:
    first = group[0]
    if len(group) == 1:
        return first
    if first.gist:
        advice = first.advice if all(note.advice == first.advice for note in group) else ""
        return replace(first, message=first.gist.replace("{count}", str(len(group))), advice=advice)
    return replace(first, message=f"{first.message} ({len(group) - 1} more like this.)", topic="")


def _one_for_topic(group: Sequence[Note]) -> Note:
    first, *others = group
    if not others:
        return first
    prefix = f"{first.topic}: " if first.message.startswith(f"{first.topic}: ") else ""
    return Note(" ".join([first.message, *(note.message.removeprefix(prefix) for note in others)]))
