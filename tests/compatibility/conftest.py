from pathlib import Path

import pytest

import eis2mod_pybamm as e2m


@pytest.fixture(params=sorted(Path(__file__).parent.glob("version_*")), ids=lambda path: path.name)
def release(request):
    """The folder that tests/releases.py recorded at a release."""
    return request.param


@pytest.fixture
def model(release):
    return e2m.load(release / "cell.json")
