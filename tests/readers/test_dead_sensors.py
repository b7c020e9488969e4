import numpy as np
import pytest
from readers.samples import (
    CURRENT,
    FREQUENCY,
    IM,
    RE,
    TIME,
    VOLTAGE,
    assert_log,
    said,
    table,
    workbook,
)

import eis2mod_pybamm as e2m
from eis2mod_pybamm.readers.writing import with_zero_marked, write_bdf, write_table

ROW = np.arange(50)
WARM = (25 + np.sin(ROW / 9)).round(2)


def log_with(save, header, *temperatures, **options):
    return e2m.read_log(
        save(table(f"t,I,V,{header}", TIME, CURRENT, VOLTAGE, *temperatures)), **options
    )


def spectra_with(save, temperatures):
    sweeps = len(temperatures) // 25
    parts = (np.tile(each, sweeps) for each in (FREQUENCY, RE, IM))
    return e2m.read_spectra(save(table("f,re,im,Temp", *parts, temperatures)))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        *(("Temp", code) for code in (0, -999, 3276.7, -273.15, 850, -127, 127, 255, 327.67)),
        ("T (°F)", 32),
        ("T (°F)", 0),
        ("T (K)", 0),
        *(("Temp", np.where(ROW < 35, WARM, code)) for code in (0, -999, 85, -40)),
        ("Temp", np.where(ROW < 35, 25, 0)),
        ("Temp", np.where(ROW < 10, 0, WARM + 273.15)),
    ],
)
def test_a_dead_sensor_gives_no_temperature_or_way_to_the_next(save, header, values):
    log = log_with(save, header, values)
    assert_log(log)
    assert "temperature_c" not in log
    assert "as a dead sensor does" in said(log)
    log = log_with(save, f"{header},T2 (C)", values, WARM)
    np.testing.assert_allclose(log["temperature_c"], WARM)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Temp", (0.2 * np.sin(ROW / 5)).round(1)),
        ("Temp", np.where(ROW < 45, 0, 1)),
        ("Temp", np.maximum(0, 10 - ROW / 2)),
        ("Temp", 25),
        ("Temp", 32),
        ("Temp", -40),
        ("Chamber Temp", np.where(ROW < 25, 25, 0)),
    ],
)
def test_a_true_temperature_is_kept(save, header, values):
    log = log_with(save, header, values)
    np.testing.assert_allclose(log.iloc[:, 3], values)
    assert "dead" not in said(log)


def test_a_short_dropout_is_bridged(save):
    log = log_with(save, "Temp", np.where((ROW == 20) | (ROW == 21), 0, WARM))
    np.testing.assert_allclose(log["temperature_c"], WARM, atol=0.02)
    assert "reads 0 in 2 of 50 rows" in said(log)


def test_naming_the_column_as_the_note_says_keeps_its_zeros(save):
    assert 'columns = { temperature = "Temp" }' in said(log_with(save, "Temp", 0))
    assert (
        list(log_with(save, "Temp", 0, columns={"temperature": "Temp"})["temperature_c"])
        == [0] * 50
    )


def test_zero_is_true_in_a_load_profile_and_in_our_own_files(save, tmp_path, demo_model):
    profile = e2m.read_profile(save(table("t,I,Temp", TIME, CURRENT, 0)))
    run = e2m.simulate(demo_model, TIME, current_a=CURRENT / 10, temperature_c=0, soc0=0.5)
    virtual = run[["time_s", "current_a", "voltage_v", "temperature_c"]]
    paths = (
        write_table(run, tmp_path / "a.csv"),
        write_bdf(run, tmp_path / "b.csv"),
        write_table(with_zero_marked(virtual), tmp_path / "c.csv"),
    )
    for frame in (profile, *map(e2m.read_log, paths)):
        assert list(frame["temperature_c"]) == [0] * 50
    assert "temperature_c" not in e2m.read_log(write_table(virtual, tmp_path / "unmarked.csv"))


@pytest.mark.parametrize(
    ("temperatures", "expected"),
    [
        (np.zeros(25), [None]),
        (np.full(25, -999), [None]),
        (np.repeat([0, 25, 45], 25), [0, 25, 45]),
        (np.repeat([25, 0], [5, 20]), [25]),
        (np.r_[np.resize([24.9, 25, 25.1], 25), np.zeros(50)], [25, None, None]),
    ],
)
def test_spectra_tell_a_dead_sensor_from_a_label(save, temperatures, expected):
    spectra = spectra_with(save, temperatures)
    assert [each.temperature_c for each in spectra] == expected
    assert ("dead sensor" in said(spectra[-1])) == (0 not in expected)


def test_zero_is_a_label_beside_sheets_with_other_labels(tmp_path):
    header = ["f", "re", "im", "Temp"]
    sheets = {f"at{each}": (header, FREQUENCY, RE + each, IM, [each] * 25) for each in (0, 25)}
    spectra = e2m.read_spectra(workbook(tmp_path / "a.xlsx", **sheets))
    assert [each.temperature_c for each in spectra] == [0, 25]


def test_the_advice_can_be_pasted_into_a_shell(save):
    log = e2m.read_log(save(table("t,I,V,Temperature (C)", TIME, CURRENT, VOLTAGE, 0)))
    assert '(--column "temperature=Temperature (C)")' in said(log)
