"""A build's notes on the terminal."""

import eis2mod_pybamm as e2m
from eis2mod_pybamm._digest import digest
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.cli.main import main

WORDS = [a + b for a in "abcd" for b in "efgh"]


def test_a_few_unlike_notes_stay_as_they_are():
    notes = [Note(f"About {word}.", "Advice.", topic="one") for word in WORDS[:10]]
    assert digest(notes) == notes


def test_notes_that_differ_in_file_and_numbers_become_one_line():
    notes = [
        Note(f"{word}.csv: Dropped {n} rows, from line {3 * n}.", "Look.", True, topic=word)
        for n, word in enumerate(WORDS, 2)
    ]
    assert [str(note) for note in digest(notes)] == [
        "These stand for 16 notes. --verbose and the report show each.",
        "ae.csv: Dropped 2 rows, from line 6. (15 more like this.) Look.",
    ]


def test_a_gist_counts_its_notes_and_leaves_braces_alone():
    notes = [Note(word, gist="Dropped {count}: {a}.csv") for word in WORDS[:3]]
    assert digest(notes)[0].message == "Dropped 3: {a}.csv"


def test_plain_notes_give_way_to_warnings_which_all_stay():
    plain = [Note(f"About {word}.") for word in WORDS]
    warnings = [Note(f"Wrong {word}.", warning=True) for word in WORDS]
    assert len(lines := digest([*warnings[:3], *plain])) == 10
    assert lines[-3:] == warnings[:3]
    assert digest([*warnings, *plain])[1:] == warnings


def test_the_panasonic_prints_ten_lines_and_verbose_and_the_file_keep_all(data, tmp_path, capsys):
    campaign, file = data / "panasonic_18650pf", tmp_path / "cell.json"
    command = ["build", str(campaign), "--method", "paper", "-o", str(file)]
    assert main(command) == 0
    brief = capsys.readouterr().err
    assert len(brief.splitlines()) <= 10
    assert main([*command, "--verbose"]) == 0
    whole, notes = capsys.readouterr().err, e2m.load(file).provenance.notes
    assert len(notes) > 40
    assert all(str(note) in whole for note in notes)
    dropped = sum(note.message.startswith("Dropped") for note in notes)
    assert f"warning: Dropped {dropped} spectra that fail a check: 0degC/EIS/" in brief
