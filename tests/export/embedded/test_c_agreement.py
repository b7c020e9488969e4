"""The C gives the numbers of `simulate`."""

import numpy as np
import pytest
from cells import depleting_cell, extended_cell, linear_cell
from firmware import Firmware

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")


@pytest.mark.parametrize("make", [linear_cell, depleting_cell, extended_cell, e2m.demo_model])
def test_the_c_follows_simulate(make, tmp_path):
    model, time = make(), np.arange(3000.0)
    current = model.capacity_ah * (1 + 2 * np.sin(time / 20))
    firmware = Firmware(model, tmp_path)
    found = firmware.run(firmware.at_rest(1.0), time, current, 10.0)
    expected = e2m.simulate(model, time, current, temperature_c=10.0)
    assert np.abs(found.voltage_v - expected.voltage_v).max() < 1e-3
    assert firmware.call("cell_selftest") == 0
