"""A full disk or a closed pipe behind standard output and standard error."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

FULL = Path("/dev/full")
NO_SPACE = "error: Cannot write to standard output: No space left on device.\n"
needs_full = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


def run(*words, unbuffered="", **streams):
    """In a process of its own, as Python's last flush on exit can fail too."""
    return subprocess.run(
        [sys.executable, "-m", "eis2mod_pybamm", *words],
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


@pytest.fixture
def log(tmp_path):
    """Its units are guessed, which gives a note."""
    (tmp_path / "log.csv").write_text("time,current,voltage\n0,0,3.8\n1,1,3.7\n2,1,3.69\n")
    return str(tmp_path / "log.csv")


@needs_full
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_is_one_error(unbuffered):
    with FULL.open("w") as full:
        ended = run("--version", stdout=full, unbuffered=unbuffered)
        assert (ended.returncode, ended.stderr) == (2, NO_SPACE)
        assert run("--help", stdout=full, stderr=full, unbuffered=unbuffered).returncode == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports it as another error")
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(("stream", "word"), [("stdout", "--help"), ("stderr", "--unknown")])
def test_a_closed_pipe_ends_quietly(stream, word, unbuffered):
    reading, writing = os.pipe()
    os.close(reading)
    ended = run(word, unbuffered=unbuffered, **{stream: writing})
    os.close(writing)
    assert (ended.returncode, ended.stdout or ended.stderr or "") == (141, "")


@needs_full
@pytest.mark.parametrize(("stream", "status"), [("stdout", 2), ("stderr", 1)])
def test_a_command_still_writes_its_file(tmp_path, log, capsys, monkeypatch, stream, status):
    model, output = e2m.demo_model().save(tmp_path / "cell.json"), tmp_path / "run.csv"
    with FULL.open("w", buffering=1) as full, monkeypatch.context() as patch:
        patch.setattr(sys, stream, full)
        assert main(["simulate", str(model), log, "-o", str(output)]) == status
    assert len(output.read_text().splitlines()) == 4
    assert capsys.readouterr().err.endswith(NO_SPACE) == (stream == "stdout")


def test_streams_that_the_shell_closed(log, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["inspect", log + ".missing"]) == 2
    assert "error" not in capsys.readouterr().out
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["inspect", log]) == 0
