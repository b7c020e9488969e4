"""Made-up MATLAB files, and spectra beside a log in them or in a workbook."""

import sys

import numpy as np
import pandas as pd
import pytest
from readers.samples import (
    CURRENT,
    IM,
    IMPEDANCE,
    RE,
    TIME,
    VOLTAGE,
    assert_log,
    assert_spectrum,
    said,
    table,
    workbook,
)
from readers.samples import FREQUENCY as F
from scipy.io import savemat

from eis2mod_pybamm import Eis2modError, Eis2modWarning, read_log, read_spectra
from eis2mod_pybamm.cli.main import main

LOG = {"time": TIME, "current": CURRENT, "voltage": VOLTAGE}
EIS = {"freq": F, "Zreal": RE, "Zimag": IM}


@pytest.fixture
def mat(tmp_path):
    def mat(**variables):
        savemat(tmp_path / "data.mat", variables)
        return tmp_path / "data.mat"

    return mat


def with_objects(path, version, **variables):
    with pd.option_context("future.infer_string", True):
        library = pytest.importorskip("matio", reason="the extra `mat` is not installed")
        library.save_to_mat(str(path), variables, version=version)
    return path


def cells(*values):
    array = np.empty(len(values), object)
    array[:] = values
    return array


def structs(*records):
    rows = [tuple(record.values()) for record in records]
    return np.array(rows, [(name, object) for name in records[0]])


@pytest.mark.filterwarnings("ignore")  # the library's, on writing
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_tables_with_units_durations_and_dates(tmp_path, monkeypatch, version):
    elapsed = (1000 * TIME).astype("timedelta64[ms]")
    values = {"current": 1e3 * CURRENT, "voltage": VOLTAGE}
    frames = {
        "durations": pd.DataFrame({"since": elapsed, **values}),
        "dates": pd.DataFrame({"when": np.datetime64("2026-01-31T23:58") + elapsed, **values}),
        "timetable": pd.DataFrame(values, pd.Index(elapsed, name="Time")),
        "eis": pd.DataFrame({"f_Hz_": F, "Re_Z__Ohm": RE, "x_Im_Z__Ohm": -IM}),
    }
    path = with_objects(tmp_path / "data.mat", version, **frames)
    from matio import load_from_mat

    def load_with_properties(*arguments, **keywords):
        """The library reads a table's properties, but writes none."""
        found = load_from_mat(*arguments, **keywords)
        found["durations"].attrs["VariableUnits"] = ["", "mA", "V"]
        found["dates"].attrs["VariableUnits"] = ["", "mA", "V"]
        found["timetable"].attrs["varUnits"] = ["mA", "V"]
        found["eis"].attrs["VariableDescriptions"] = ["f (Hz)", "Re(Z)/Ohm", "-Im(Z)/Ohm"]
        return found

    monkeypatch.setattr("matio.load_from_mat", load_with_properties)
    for sheet in ("durations", "dates", "timetable"):
        assert_log(read_log(path, sheet=sheet))
    assert_spectrum(*read_spectra(path))
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(Eis2modError, match="cannot be read"):
        read_spectra(path)


DATES = np.datetime64("2026-01-31T23:58") + (1000 * TIME).astype("timedelta64[ms]")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("version", "variables"),
    [
        ("v7.3", LOG),
        ("v7", {"log": pd.DataFrame(LOG)}),
        ("v7", LOG | {"time": DATES}),
        ("v7", {"run": LOG | {"time": DATES}}),
    ],
)
def test_a_file_that_needs_mat_io_says_what_to_install(tmp_path, monkeypatch, version, variables):
    path = with_objects(tmp_path / "data.mat", version, **variables)
    assert_log(read_log(path))
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(Eis2modError, match=r"data.mat: .* without mat-io.*eis2mod-pybamm\[mat\]"):
        read_log(path)


@pytest.mark.filterwarnings("ignore")
def test_a_bare_matrix_beside_a_table_without_mat_io(tmp_path, monkeypatch):
    variables = {"log": pd.DataFrame(LOG), "eis": np.column_stack([F, RE, IM])}
    path = with_objects(tmp_path / "data.mat", "v7", **variables)
    monkeypatch.setitem(sys.modules, "matio", None)
    assert_spectrum(*read_spectra(path))
    with pytest.warns(Eis2modWarning, match=r"\[mat\]"), pytest.raises(Eis2modError):
        read_log(path)


def test_plain_files_need_no_mat_io(mat, monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    for variables in LAYOUTS.values():
        assert_log(log := read_log(mat(**variables)))
        assert "mat-io" not in said(log)
    assert_spectrum(*read_spectra(mat(**EIS)))


@pytest.mark.filterwarnings("ignore")
def test_vectors_beside_objects_are_read_without_mat_io(tmp_path, monkeypatch):
    path = with_objects(tmp_path / "data.mat", "v7", run=LOG | {"started": DATES[:1]})
    monkeypatch.setitem(sys.modules, "matio", None)
    assert_log(log := read_log(path))
    assert any(note.warning and "[mat]" in note.advice for note in log.attrs["notes"])


LAYOUTS = {
    "deep": {"a": {"b": {"c": LOG}}},
    "spread": {"run": {"time": TIME, "cell": {"current": CURRENT, "voltage": VOLTAGE}}},
    "signals": {
        "current": {"time": TIME, "data": 1e3 * CURRENT, "unit": "mA"},
        "voltage": {"time": TIME, "data": VOLTAGE, "unit": "V"},
    },
    "simulink": {
        "out": {
            "time": TIME,
            "signals": structs(
                {"values": CURRENT, "label": "current"}, {"values": VOLTAGE, "label": "voltage"}
            ),
        }
    },
    "records": {
        "log": structs(
            *(dict(zip(LOG, row, strict=True)) for row in zip(*LOG.values(), strict=True))
        )
    },
    "units": {"log": LOG | {"time": TIME / 60, "units": {"time": "min"}}},
    "importdata": {"a": {"data": np.column_stack([*LOG.values()]), "colheaders": cells(*LOG)}},
    "xlsread": {"raw": np.array([[*LOG], *zip(*LOG.values(), strict=True)], object)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_log_in_structs_and_cells(mat, layout):
    assert_log(read_log(mat(**LAYOUTS[layout])))


def test_signals_on_different_clocks_are_not_joined(mat):
    path = mat(current={"time": TIME, "data": CURRENT}, voltage={"time": 2 * TIME, "data": VOLTAGE})
    with pytest.raises(Eis2modError, match="no voltage column"):
        read_log(path)


def test_date_numbers_count_days(mat):
    log = read_log(mat(t=738_000.5 + TIME / 86_400, i=CURRENT, v=VOLTAGE))
    np.testing.assert_allclose(log["time_s"], TIME, atol=1e-4)
    assert "date numbers" in said(log)
    assert read_log(mat(t=738_000.5 + TIME, i=CURRENT, v=VOLTAGE))["time_s"].diff()[1] == 10


def test_an_array_of_operations(mat):
    log = {"Time": TIME, "Current_measured": -CURRENT, "Voltage_measured": VOLTAGE}
    sweep = {"Sense_current": 1j * F, "Battery_impedance": IMPEDANCE}
    start = np.array([2026, 1, 2, 3, 4, 5.0])
    steps = [{"time": start, "data": each} for each in (log, sweep, log)]
    path = mat(B1={"cycle": structs(*steps)})
    with pytest.raises(Eis2modError, match=r'2 logs.*sheet = "B1.cycle\(1\).data"'):
        read_log(path)
    assert_log(read_log(path, sheet="B1.cycle(3).data"))
    with pytest.raises(Eis2modError, match="no frequency column"):
        read_spectra(path)
    assert_spectrum(*read_spectra(mat(data=sweep | {"freq": F})))


SWEEPS = [{"freq": F, "Z": scale * IMPEDANCE, "soc": 20.0 * scale, "temp": 5} for scale in (1, 2)]
MATRIX = np.outer(IMPEDANCE, [1, 2])


@pytest.mark.parametrize(
    "eis",
    [
        structs(*SWEEPS),
        cells(*SWEEPS),
        {"freq": F, "Z_mOhm": 1e3 * MATRIX, "soc": [20, 40], "temp": 5},
        {"freq": [F, F], "Zre": MATRIX.real.T, "Zim": MATRIX.imag.T, "soc": [20, 40], "temp": 5},
    ],
    ids=["structs", "cells", "columns", "rows"],
)
def test_several_spectra_with_their_conditions(mat, eis):
    for scale, spectrum in zip((1, 2), read_spectra(mat(eis=eis)), strict=True):
        assert_spectrum(spectrum, scale)
        assert (spectrum.soc, spectrum.temperature_c) == pytest.approx((0.2 * scale, 5))


def beside(*parts):
    """Columns of different lengths under one header."""
    columns = [column for part in parts for column in part.items()]
    size = max(len(values) for _, values in columns)
    padded = [np.array([*values, *[""] * (size - len(values))], object) for _, values in columns]
    return [name for name, _ in columns], *padded


@pytest.mark.parametrize("rows", [50, 25, 22])
@pytest.mark.parametrize("layout", ["workspace", "struct", "structs", "sheets", "gap", "csv"])
def test_spectra_beside_a_log(mat, save, tmp_path, capsys, layout, rows):
    log = {name: values[:rows] for name, values in (LOG | {"temperature": 20 + TIME / 9}).items()}
    header, *columns = beside(EIS, log)
    book = tmp_path / "book.xlsx"
    path = {
        "workspace": lambda: mat(**EIS, **log),
        "struct": lambda: mat(cell=log | EIS),
        "structs": lambda: mat(cell={"eis": EIS, "log": log}),
        "sheets": lambda: workbook(book, log=beside(log), eis=beside(EIS)),
        "gap": lambda: workbook(book, both=beside(log, {"": []}, EIS)),
        "csv": lambda: save(table(",".join(header), *columns) + "End of file\n"),
    }[layout]()
    assert_spectrum(spectrum := read_spectra(path)[0])
    if rows == F.size and layout in ("workspace", "struct", "csv"):
        # Nothing tells them from a spectrum with the time, current and voltage of each point.
        assert spectrum.rest_voltage_v == pytest.approx(np.median(VOLTAGE[:rows]))
        return
    assert (spectrum.rest_voltage_v, spectrum.temperature_c) == (None, None)
    assert_log(read_log(path), slice(rows))
    assert main(["inspect", str(path)]) == 0
    shown = capsys.readouterr().out
    assert "spectra: 1," in shown
    assert f"log: {rows} rows" in shown


def test_a_spectrum_that_is_cut_off_keeps_its_own_voltage(save):
    text = table("freq,Zre,Zim,time,current,voltage", F, RE, IM, TIME[:25], 0, 3.5)
    assert read_spectra(save(text.removesuffix(",240,0,3.5\n")))[0].rest_voltage_v == 3.5


def test_timed_spectra_do_not_pass_for_a_shorter_log(mat, tmp_path):
    timed = EIS | {name: values[:25] + 1 for name, values in LOG.items()}
    short = {name: values[:22] for name, values in LOG.items()}
    book = workbook(tmp_path / "book.xlsx", eis=beside(timed), log=beside(short))
    for path in (book, mat(eis=timed, log=short)):
        assert_log(read_log(path), slice(22))
        assert_spectrum(*read_spectra(path))


def test_a_column_beside_the_spectra_can_be_given_to_them(tmp_path):
    path = workbook(tmp_path / "book.xlsx", both=beside(EIS, LOG | {"voltage": 0 * TIME + 3.5}))
    assert "rows of its own" in said(read_spectra(path)[0])
    assert read_spectra(path, columns={"voltage": 6})[0].rest_voltage_v == 3.5
    assert read_spectra(path, columns={"voltage": "voltage"})[0].rest_voltage_v == 3.5
