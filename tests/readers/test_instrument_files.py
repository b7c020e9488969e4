"""Real files from public test suites, against readings by other programs."""

import csv
from importlib.util import find_spec

import numpy as np
import pytest
from readers.samples import said

from eis2mod_pybamm import Eis2modError, read_campaign, read_log, read_spectra

FOLDERS = "arbin autolab basytec bdf biologic chi gamry maccor neware novonix par plain zplot mpr"
MORE_SPECTRA = [
    "ivium/data.idf",
    "ivium/data.ids",
    "palmsens/data.pssession",
    "zahner/li-ion-battery.ism",
    "zahner/rc-data.ism",
]


@pytest.mark.parametrize("folder", FOLDERS.split())
def test_every_expected_reading(data, folder):
    if folder == "mpr" and not find_spec("yadg"):
        pytest.skip("needs the mpr extra")
    with (data / "formats" / "expected.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows = [
        row
        for row in rows
        if folder == ("mpr" if row["file"].endswith(".mpr") else row["file"].split("/")[0])
    ]
    assert rows
    for row in rows:
        (check_spectra if row["kind"] == "eis" else check_log)(data / "formats" / row["file"], row)


def more_expected(data, file):
    with (data / "formats_more" / "expected.csv").open(newline="") as stream:
        rows = {row["file"]: row for row in csv.DictReader(stream)}
    assert rows.keys() == {*MORE_SPECTRA, "arbin/arbin_example.res", "biologic/biol.mpr"}
    return data / "formats_more" / file, rows[file]


@pytest.mark.parametrize("file", MORE_SPECTRA)
def test_more_expected_spectra(data, file):
    path, row = more_expected(data, file)
    (spectrum,) = read_spectra(path)  # the two blocks of the .ids file are copies
    assert spectrum.frequency_hz.size == int(row["n_points"] or 29)
    point = spectrum.frequency_hz.argmin() if "the lowest frequency" in row["note"] else 0
    impedance = complex(float(row["first_re_ohm"]), float(row["first_im_ohm"]))
    found = spectrum.frequency_hz[point], spectrum.impedance_ohm[point]
    assert found == pytest.approx((float(row["first_freq_Hz"]), impedance))


def test_a_zahner_file_gives_its_order_and_its_conditions(data):
    (spectrum,) = read_spectra(data / "formats_more/zahner/rc-data.ism")
    assert spectrum.frequency_hz[0] == pytest.approx(1e5)
    assert (np.diff(spectrum.frequency_hz) < 0).all()
    assert (spectrum.temperature_c, spectrum.rest_voltage_v) == pytest.approx((23.8, 0.9995))


def test_an_arbin_database(data, save):
    path, row = more_expected(data, "arbin/arbin_example.res")
    check_log(path, row)
    with pytest.raises(Eis2modError, match=r"cut off or damaged: [\d,]+ of the 2,150 rows"):
        read_log(save(path.read_bytes()[: -20 * 4096]))


def test_an_mpr_file_with_an_unknown_setting(data, save):
    pytest.importorskip("galvani")
    path, row = more_expected(data, "biologic/biol.mpr")
    log = read_log(path)
    assert len(log) == int(row["n_rows"])
    assert log["voltage_v"][0] == pytest.approx(float(row["first_voltage_V"]))
    assert "Ewe alone" in said(log)
    assert sum(each.frequency_hz.size for each in read_spectra(path)) == 310
    with pytest.raises(Eis2modError, match="damaged"):
        read_log(save(path.read_bytes()[:2_000_000]))


def check_spectra(path, row):
    if not row["n_spectra"]:
        with pytest.raises(Eis2modError, match="no frequency column"):
            read_spectra(path)
        return
    spectra = read_spectra(path)
    counts = len(spectra), sum(each.frequency_hz.size for each in spectra)
    assert counts == (int(row["n_spectra"]), int(row["n_points"])), path
    first = (
        float(row["first_freq_Hz"]),
        complex(float(row["first_re_ohm"]), float(row["first_im_ohm"])),
    )
    assert (spectra[0].frequency_hz[0], spectra[0].impedance_ohm[0]) == pytest.approx(first), path


def check_log(path, row):
    log = read_log(path)
    assert len(log) == int(row["n_rows"]), path
    assert log["voltage_v"][0] == pytest.approx(float(row["first_voltage_V"])), path
    assert log["time_s"].is_monotonic_increasing, path
    stored = row["discharge_current_sign"].split()[0]
    if stored in ("positive", "negative"):
        assert log.equals(read_log(path, discharge_sign=stored)), path


def test_mpr_and_its_text_export_agree(data):
    pytest.importorskip("yadg")
    binary, text = (
        read_log(data / f"formats/biologic/gcpl.issue_149.{end}") for end in ("mpr", "mpt")
    )
    np.testing.assert_allclose(binary, text, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("pattern", "hours"), [("TestFile.nda", 20.10), ("TESTCELL*.ndax", 21.58)])
def test_neware_time_is_total_whether_stored_so_or_by_step(data, pattern, hours):
    log = read_log(next((data / "formats" / "neware").glob(pattern)))
    assert log["time_s"].iloc[-1] / 3600 == pytest.approx(hours, abs=0.01)


def test_the_panasonic_campaign(data):
    campaign = read_campaign(data / "panasonic_18650pf")
    assert (len(campaign.spectra), len(campaign.inputs)) == (58, 60)
    temperatures = sorted({each.temperature_c for each in campaign.spectra})
    assert temperatures == pytest.approx([-18, -8, 2, 12, 27], abs=1)
    assert all(0.015 < each.impedance_ohm.real.min() < 0.05 for each in campaign.spectra)
    assert max(each.discharged_ah for each in campaign.spectra) == pytest.approx(
        0.95 * 2.9, abs=0.01
    )


def test_the_pulse_test_that_leaves_out_its_discharges_is_reported(data):
    assert "13 such gaps" in said(
        read_log(next(data.glob("panasonic_18650pf/25degC/5 pulse*/*.mat")))
    )
