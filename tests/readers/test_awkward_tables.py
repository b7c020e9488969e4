"""Files after faults that people met, against the readings that come with them."""

import numpy as np
import pytest
from readers.samples import said

from eis2mod_pybamm import read_log, read_spectra


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("dead_sensor", "reads 0 throughout, as a dead sensor does"),
        ("time_beside_dates", "'TestTime' is in minutes"),
        ("script_names", "voltage is taken from column 'volVec'"),
    ],
)
def test_logs(data, name, note):
    log = read_log(data / "awkward" / f"{name}.csv")
    assert list(log) == ["time_s", "current_a", "voltage_v"]
    np.testing.assert_allclose(log["time_s"], np.arange(0, 7200, 10), atol=1e-3)
    assert set(log["current_a"]) == {0, 2}
    assert list(log["voltage_v"].iloc[[0, -1]]) == [4.1, 3.6]
    assert note in said(log)


def test_summary_row(data):
    (spectrum,) = read_spectra(data / "awkward" / "summary_row.csv")
    np.testing.assert_allclose(spectrum.frequency_hz, np.logspace(4, -2, 61))
    assert "Skipped 1 row that sums up others: line 63" in said(spectrum)
