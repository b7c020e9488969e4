from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from aged_cells import cells, spectrum

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

SPECTRA, SOH = cells(4, points=[(0.3, 0), (0.8, 0)], spread=0.002)
LABELS = pd.DataFrame(
    {"file": f"eis/run {n}.csv", "cell": each.cell, "soc": each.soc, "temperature_c": 0, "soh": soh}
    for n, (each, soh) in enumerate(zip(SPECTRA, SOH, strict=True))
)


def points(each):
    ohm = each.impedance_ohm
    columns = {"frequency_hz": each.frequency_hz, "z_real_ohm": ohm.real, "z_imag_ohm": ohm.imag}
    return pd.DataFrame(columns)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("eis").mkdir()
    for name, each in zip(LABELS.file, SPECTRA, strict=True):
        points(each).to_csv(name, index=False)
    LABELS.to_csv("labels.csv", index=False)


@pytest.fixture
def run(capsys):
    return lambda line: (main(["health", *line.split()]), *capsys.readouterr())


def assert_read_rightly(path, **options):
    spectra, soh = e2m.read_labelled_spectra(path, **options)
    assert soh == pytest.approx(SOH)
    for found, true in zip(spectra, SPECTRA, strict=True):
        assert found.cell == true.cell
        assert (found.soc, found.temperature_c) == pytest.approx((true.soc, 0))
        order = np.argsort(-found.frequency_hz)
        assert found.impedance_ohm[order] == pytest.approx(true.impedance_ohm)


def test_labels_as_people_keep_them():
    table = LABELS.assign(soc=100 * LABELS.soc, soh=100 * SOH, temperature_c=273.15)
    table["file"] = table.file.str.replace("/", "\\")
    table["cell"] = table.cell.str.replace(" ", "\u00a0")
    table.columns = ["File name", "Cell ID", "SoC (%)", "T / K", "SoH [%]"]
    text = "Ageing study, file 2\n\n" + table.to_csv(sep=";", decimal=",", index=False) + ";;;;\n"
    Path("typed.csv").write_text(text, encoding="utf-16")
    table.to_excel("labels.xlsx", index=False)
    table.to_parquet("labels.parquet")
    LABELS.rename(columns={"temperature_c": "T"}).to_csv("terse.csv", index=False)
    for name in ("labels.csv", "terse.csv", "typed.csv", "labels.xlsx", "labels.parquet"):
        assert_read_rightly(name)


def test_a_file_s_own_conditions_fill_the_gaps():
    two = [points(each).assign(soc=each.soc, temperature_c=21) for each in SPECTRA[:2]]
    pd.concat(two).to_csv("two.csv", index=False)
    Path("few.csv").write_text("file,spectrum,cell,soc\ntwo.csv,2,007,\ntwo.csv,1,7,0.35\n")
    spectra, soh = e2m.read_labelled_spectra("few.csv")
    found = [(each.cell, each.soc, each.temperature_c) for each in spectra]
    assert found == [("007", 0.8, 21), ("7", 0.35, 21)]
    assert np.isnan(soh).all()
    Path("few.csv").write_text("file\ntwo.csv\n")
    with pytest.raises(
        e2m.Eis2modError, match=r"line 2: two\.csv holds 2 spectra. Give each a row"
    ):
        e2m.read_labelled_spectra("few.csv")


def test_an_index_and_one_table_of_points_in_any_order():
    LABELS.drop(columns="file").to_csv("index.csv", index_label="spectrum")
    with pytest.raises(e2m.Eis2modError, match=r"holds no spectra\.csv.*--points"):
        e2m.read_labelled_spectra("index.csv")
    long = pd.concat(points(each).assign(spectrum=n) for n, each in enumerate(SPECTRA))
    long.sample(frac=1, random_state=0).to_csv("spectra.csv", index=False)
    long.to_parquet("points.parquet", index=False)
    assert_read_rightly(".")
    assert_read_rightly("index.csv", points="points.parquet")
    long[long.spectrum != 3].to_csv("spectra.csv", index=False)
    with pytest.raises(e2m.Eis2modError, match=r"line 5: .* no points of the spectrum '3'"):
        e2m.read_labelled_spectra(".")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("run 1", "run 9", "line 3: the file 'eis/run 9.csv' does not exist"),
        ("run 1", "run 0", "line 3: eis/run 0.csv is already labelled in labels.csv, line 2"),
        ("eis/run 1.csv", "", "line 3 names no file"),
        ("0.8,0,1.0", "0.8,0,100", "line 3, column 'soh': '100' is no share"),
        ("0.8,0,1.0", "0.8,0,", "gives no soh for eis/run 1.csv"),
        ("0.8,0,1.0", "full,0,1.0", "line 3, column 'soc': 'full' is not a number"),
        ("0.8,0,1.0", "80,0,1.0", "line 3, column 'soc': '80' is no share"),
        ("0.8,0,1.0", "0.8,0,0,93", "line 3 has more cells than the header"),
        ("soh", "soh %", "though the header says percent"),
        ("file", "name", "is no table of labels"),
        ("cell,", "group,", "eis/run 0.csv names no cell"),
        ("cell,", "path,", "'file' and 'path' could each be the file"),
    ],
)
def test_a_faulty_table(run, old, new, message):
    Path("labels.csv").write_text(Path("labels.csv").read_text().replace(old, new, 1))
    status, _, errors = run("fit labels.csv -o health.json")
    assert (status, Path("health.json").exists()) == (2, False)
    assert message in errors


def test_fit_and_estimate(run):
    status, output, errors = run("fit labels.csv -o health.json")
    health = e2m.load_health("health.json")
    assert status == 0
    assert f"{100 * health.error:.1f} points (guessing the mean: 11.1)" in output
    assert errors.startswith("note: With only 4 cells")

    points(spectrum(0.88, 0.8, 0)).to_csv("used.csv", index=False)
    status, output, _ = run("estimate health.json --soc 0.8 --temperature 0 used.csv -o soh.csv")
    row = pd.read_csv("soh.csv").iloc[0]
    assert (status, row.source, row.flagged) == (0, "used.csv", False)
    assert row.soh_low < row.soh == pytest.approx(0.88, abs=0.01)
    assert f"{row.soh:.3f}" in output

    assert run("estimate health.json --labels labels.csv -o soh.csv")[0] == 0
    table = pd.read_csv("soh.csv")
    assert table.soh.tolist() == pytest.approx(table.soh_label.tolist(), abs=0.01)

    for line, expected, message in (
        ("used.csv --temperature 0", 1, "warning: 1 of 1 spectra are unlike"),
        ("used.csv lost.csv --soc 0.8 --temperature 0", 1, "lost.csv does not exist"),
        ("lost.csv", 2, "lost.csv does not exist"),
        ("used.csv --soc 80", 2, "not percent"),
        ("used.csv -o used.csv", 2, "is an input"),
        ("--labels labels.csv used.csv", 2, "Give either files"),
    ):
        status, _, errors = run(f"estimate health.json {line}")
        assert (status, message in errors) == (expected, True), errors
    assert main(["health", "fit", "labels.csv", "-o", "eis/run 3.csv"]) == 2
