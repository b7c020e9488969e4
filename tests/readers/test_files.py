"""Files that cannot be read, files that are too large, and the files that we write."""

import csv
import gzip
import runpy
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from readers.samples import CURRENT, TIME, VOLTAGE, assert_log, log_text, table

from eis2mod_pybamm import Eis2modError, Note, read_log
from eis2mod_pybamm.readers.formats import detect, mpr
from eis2mod_pybamm.readers.writing import write_bdf, write_table

BDF = "Test Time / s,Voltage / V,Current / A"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"Dear colleague,\nthe cell is in the post.\n", "no table of numbers"),
        (np.random.default_rng(0).bytes(5000), "binary file of an unknown kind. Export"),
        (b"\x00\x01\x00\x00Standard Jet DB\x00", "Arbin's .res.*CSV or xlsx"),
        (b"MATLAB 7.3 MAT-file cut short", "damaged"),
        (b"\x10\x11\x09\x88" + bytes(60), "Landt .cex file.*Export"),
        (gzip.compress(log_text().encode(), mtime=0), "Unpack it"),
        (b"MATLAB 5.0 MAT-file cut short", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"NEWARE\0\0 cut short", "damaged"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_an_unreadable_file_says_what_to_do(save, content, message):
    with pytest.raises(Eis2modError, match=message):
        read_log(save(content))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(Eis2modError, match="does not exist"):
        read_log(tmp_path / "absent.csv")
    with pytest.raises(Eis2modError, match="is a folder"):
        read_log(tmp_path)


def test_mpr_without_its_extra_names_the_extra(save, monkeypatch):
    monkeypatch.setattr(mpr, "find_spec", lambda name: None)
    with pytest.raises(Eis2modError, match=r"\[mpr\].*\.mpt"):
        read_log(save(b"BIO-LOGIC MODULAR FILE\x1a"))


def test_size_limits(save, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(3_000_000))
    monkeypatch.setattr(detect, "MAX_BINARY_BYTES", 2_000_000)
    with pytest.raises(Eis2modError, match="unpacks to 3 MB; the limit is 2 MB"):
        read_log(tmp_path / "book.xlsx")
    monkeypatch.setattr(detect, "MAX_FILE_BYTES", 2_000_000)
    with pytest.raises(Eis2modError, match="has 3 MB; the limit is 2 MB"):
        read_log(save(bytes(3_000_000)))


def test_a_stray_cell_far_out_in_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(Eis2modError, match="1,048,576 rows by 16,384 columns"):
        read_log(tmp_path / "book.xlsx")


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_what_we_write_reads_back(tmp_path, suffix):
    frame = pd.DataFrame({"time_s": TIME, "current_a": CURRENT, "voltage_v": VOLTAGE})
    frame = frame.assign(soc=0.5, usable_soc=0.5, ocv_v=3.0, temperature_c=0.0, power_w=9, heat_w=1)
    frame.attrs["notes"] = (Note("no JSON"),)
    for write in (write_table, write_bdf):
        log = read_log(write(frame, tmp_path / f"out{suffix}"))
        assert_log(log)
        assert list(log["temperature_c"]) == [0] * 50
    stored = (pd.read_csv if suffix == ".csv" else pd.read_parquet)(tmp_path / f"out{suffix}")
    np.testing.assert_array_equal(stored["Current / A"], -CURRENT)
    assert list(stored)[:4] == [*BDF.split(","), "Surface Temperature / degC"]


@pytest.mark.parametrize(
    "label", ["Surface Temperature", "Surface Temperature T1", "Temperature T1"]
)
def test_each_bdf_label_of_the_cells_temperature_reads(save, label):
    log = read_log(save(table(f"{BDF},{label} / degC", TIME, VOLTAGE, -CURRENT, 30 + TIME / 500)))
    np.testing.assert_allclose(log["temperature_c"], 30 + TIME / 500)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_text_never_becomes_a_formula(tmp_path, delimiter):
    texts = ["=1+1", "+1", "-10C.csv", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\r=1", "fine"]
    frame = pd.DataFrame({"=name": texts, "kind": pd.Categorical(texts), "value": -1.5})
    with write_table(frame, tmp_path / "out.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert {cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))} <= {"-1.5"}
    assert any(cell.endswith("fine,fine,-1.5") or cell == "fine" for cell in cells)
    assert list(frame["=name"]) == texts


def test_the_benchmarks_logs_read_back(tmp_path):
    benchmark = runpy.run_path(Path(__file__).parents[2] / "examples/benchmarks/reading.py")
    for delimiter in ",;":
        benchmark["write_log"](tmp_path / "log.csv", 1200, delimiter)
        log = read_log(tmp_path / "log.csv")
        np.testing.assert_allclose(log["time_s"], np.arange(1200) / 10)
        np.testing.assert_allclose(log["current_a"], np.repeat([2.5, -2.5], 600), atol=0.02)
