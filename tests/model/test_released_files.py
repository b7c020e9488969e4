"""Files that a release wrote. Never write them again: a new format version adds one."""

import json
from pathlib import Path

import pytest

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.file import FORMAT_VERSION

RELEASED = Path(__file__).parent / "released"


def test_each_format_version_has_a_file():
    versions = [json.loads(path.read_text())["format_version"] for path in RELEASED.glob("*.json")]
    assert sorted(versions) == list(range(1, FORMAT_VERSION + 1))


def test_version_1_opens_whole(tmp_path):
    original = json.loads((RELEASED / "version_1.json").read_text())
    saved = json.loads(
        e2m.load(RELEASED / "version_1.json").save(tmp_path / "again.json").read_text()
    )
    del original["written_by"], original["format_version"]
    assert {key: saved[key] for key in original} == original


def test_version_1_gives_the_results_that_it_gave_on_release():
    model = e2m.load(RELEASED / "version_1.json")
    frame = e2m.simulate(model, [0, 1, 30, 600, 700], [0, 10, 5, -2, 0], ambient_c=0, soc0=0.6)
    assert frame.voltage_v.tolist() == pytest.approx(
        [3.849271, 3.4503886, 3.4994691, 4.1626276, 3.9557799], abs=1e-6
    )
    assert frame.temperature_c.iloc[-1] == pytest.approx(5.182798, abs=1e-5)
