"""The recipes of CONTRIBUTING.md, applied as they are written to a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import eis2mod_pybamm as e2m

ROOT = Path(__file__).parents[2]


def apply(diff, package):
    """Returns the files that it changed."""
    _, *parts = re.split(r"^--- (.*)\n", diff, flags=re.M)
    for name, hunks in zip(parts[::2], parts[1::2], strict=True):
        source = (package / name).read_text(encoding="utf-8")
        for hunk in hunks.split("@@\n"):
            lines = hunk.splitlines(keepends=True)
            old, new = ("".join(x[1:] for x in lines if x[0] in " " + sign) for sign in "-+")
            assert source.count(old) == 1, f"{name} no longer holds {old}"
            source = source.replace(old, new)
        (package / name).write_text(source, encoding="utf-8")
    return parts[::2]


def test_a_new_state_and_new_outputs_reach_every_consumer(tmp_path):
    # The compiled loops come along, and stay valid, as no recipe changes them.
    package = shutil.copytree(Path(e2m.__file__).parent, tmp_path / "eis2mod_pybamm")
    shutil.copytree(ROOT / "fmu", tmp_path / "fmu")
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    diffs = re.findall(r"^```diff\n(.*?)^```", page, re.M | re.S)
    assert [len(apply(each, package)) for each in diffs] == [3, 1]
    checks = Path(__file__).with_name("with_the_recipes.py")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", checks, f"--basetemp={tmp_path / 'work'}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
