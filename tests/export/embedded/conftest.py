import pytest
from firmware import Firmware

import eis2mod_pybamm as e2m


@pytest.fixture(scope="session")
def small_model(demo_model):
    return e2m.reduce(demo_model, branches=2)


@pytest.fixture(scope="session")
def small_firmware(small_model, tmp_path_factory):
    return Firmware(small_model, tmp_path_factory.mktemp("firmware"))
