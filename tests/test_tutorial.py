"""The tutorial, followed as it is written."""

import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", TEXT, re.M | re.S)
INSTALLING = ("python3 -m venv ", "source ", "pip install ")
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")


def run_command(line):
    program, *words = shlex.split(line)
    if program == "eis2mod":
        assert main(words) == 0, line
    elif not line.startswith(INSTALLING):
        subprocess.run(["sh", "-c", line], check=True)


def is_among(shown, lines):
    """The same words, up to any "...", and numbers that are still about right."""

    def parts(line):
        return " ".join(NUMBER.sub("#", line).split()), [float(n) for n in NUMBER.findall(line)]

    words, numbers = parts(shown.removesuffix("..."))
    return any(
        (its_words.startswith(words) if shown.endswith("...") else its_words == words)
        and its_numbers[: len(numbers)] == pytest.approx(numbers, rel=0.1)
        for its_words, its_numbers in map(parts, lines)
    )


@pytest.mark.skipif(sys.platform == "win32", reason="the tutorial's commands are a POSIX shell's")
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_tutorial_leads_from_raw_files_to_a_checked_fmu(tmp_path, monkeypatch, capsys):
    (tmp_path / "eis2mod_pybamm").mkdir()
    (tmp_path / "eis2mod_pybamm" / "demo_cell").symlink_to(e2m.demo_campaign().parent)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    printed, results = [], {}
    for language, block in BLOCKS:
        if language == "sh":
            for line in block.splitlines():
                run_command(line)
            printed = "".join(capsys.readouterr()).splitlines()
        elif language == "python":
            exec(compile(block, "tutorial.md", "exec"), script := {})  # each stands alone
            results |= script
        else:
            drafted = Path("lab/campaign.toml")
            lines = drafted.read_text("utf-8").splitlines() if language == "toml" else printed
            assert [shown for shown in block.splitlines() if not is_among(shown, lines)] == []

    assert results["solution"].cycles[0]["Voltage [V]"].entries[-1] == pytest.approx(2.5, abs=1e-3)
    # The simulated cell's own values, from PyBaMM's parameter set.
    thermal = results["cell"].thermal
    assert thermal.heat_capacity_j_per_k == pytest.approx(42.8, rel=0.03)
    assert thermal.conductance_w_per_k == pytest.approx(0.0531, rel=0.03)
    assert results["fmu"]["soc"][-1] == pytest.approx(0.9 - 40 / 60)
    assert results["apart_v"] < 1e-6
    report = Path("report.html").read_text(encoding="utf-8")
    assert ("20C_soc050" in report, "driving_5C_soc050" in report) == (True, True)
    held_out = e2m.load("tuned.json").provenance.calibration[-1]
    assert held_out.after_mv < held_out.before_mv


def test_other_words_or_numbers_do_not_pass_for_the_shown_ones():
    lines = ["  19.2  a.csv (holds 99 %)"]
    assert [is_among(shown, lines) for shown in ("19 a.csv ...", "25 a.csv ...", "19 a.csv")] == [
        True,
        False,
        False,
    ]
