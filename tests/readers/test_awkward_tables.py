"""Files after faults that people met, against the readings that come with them."""

import json
import re

import numpy as np
import pytest
from readers.rigs import charges_ah, warnings_of
from readers.samples import said

import eis2mod_pybamm as e2m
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


@pytest.mark.parametrize(
    "name",
    [
        *("bare_units.xlsx", "bare_units.xlsx#columns", "clock_forward.csv", "datenum.csv"),
        *("eis_rows.csv", "hours.mat", "labview.txt", "own_rows.csv", "unsigned_pulses.csv"),
        *("zero_volts.csv", "zustand.csv"),
    ],
)
def test_files_against_their_stated_readings(data, name):
    stated = json.loads((data / "awkward_more" / "expected.json").read_text())[name]
    path = data / "awkward_more" / name.partition("#")[0]
    log = read_log(path, **stated.get("options", {}))
    if name == "hours.mat":
        assert re.search(r"The time has no unit.*--unit time=h", warnings_of(log))
        log = read_log(path, units={"time": "h"})
    if stated["check"] == "vmin":
        assert log["voltage_v"].min() == stated["voltage_min_v"]
    else:
        expected = [stated[key] for key in ("span_s", "out_ah", "in_ah")]
        assert [np.ptp(log["time_s"]), *charges_ah(log)] == pytest.approx(expected, rel=1e-4)


def test_twice_the_nominal_capacity_is_a_warning(data):
    with pytest.warns(e2m.Eis2modWarning) as caught:
        e2m.build(data / "awkward_more" / "off_nominal" / "campaign.toml")
    assert any("of the nominal 3 Ah" in str(each.message) for each in caught)
