import shutil
import tomllib

import pytest
from readers.samples import FREQUENCY, IM, RE, log_text, slow_cycle_text, spectrum_text, table

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.readers.draft.names import parts_of, soc_in_name, voltage_in_name
from eis2mod_pybamm.readers.labels.reading import Label, temperatures_of


@pytest.mark.parametrize(
    ("name", "temperature", "soc"),
    [
        ("eis_25C_SOC50.csv", 25, 0.5),
        ("-10degC/EIS/80%SOC.mpt", -10, 0.8),
        ("n20degC_soc_0.25.txt", -20, 0.25),
        ("cell-25C-100soc.dta", 25, 1),
        ("EIS_-5°C_soc005.z", -5, 0.05),
        ("T40/SoC 1.csv", 40, 0.01),
        ("0C/50SOC_3.csv", 0, 0.5),
        ("C20 OCV_C20_25dC.mat", 25, None),
        ("20SOC_45C_90%SOH.csv", 45, 0.2),
        ("298K_0.5C.csv", 25, None),
        ("Dis1C_T1_Pan18650PF.csv", None, None),
    ],
)
def test_names(name, temperature, soc):
    (reading,) = temperatures_of([Label(parts_of(name))])
    assert (reading.celsius, soc_in_name(name)) == (temperature, soc)


def test_voltage_in_a_name():
    assert [voltage_in_name(name) for name in ("a_3p7V.csv", "3650mV.csv", "v2.csv")] == [
        3.7,
        3.65,
        None,
    ]


def test_init_sorts_a_folder_and_its_campaign_reads(save, tmp_path):
    save(slow_cycle_text(), "ocv [1] 25C.csv")
    save(slow_cycle_text(hours=10, charge=False), "check 25C.csv")
    save(log_text(), "drive.csv")
    save(b"%PDF-1.7", "sheet.pdf")
    save(spectrum_text(), "-10C/soc20.csv")
    save(spectrum_text(), "copy/soc20.csv")
    for count, voltage in enumerate([4.19, 3.6]):
        save(
            table("f,re,im,T/C,U/V,Ah", FREQUENCY, (2 + count) * RE, IM, 24, voltage, -count),
            f"run/{count}.txt",
        )
        save(
            table("f,re,im,T/C,U/V,Ah", FREQUENCY, (4 + count) * RE, IM, 40, voltage - 0.4, -count),
            f"late/{count}.txt",
        )
    assert main(["init", str(tmp_path), "--keep-back", "all"]) == 0
    campaign = e2m.read_campaign(tmp_path)
    assert (campaign.nominal_capacity_ah, campaign.voltage_min_v, campaign.voltage_max_v) == (
        2,
        3,
        4.2,
    )
    assert campaign.logs == ()
    assert [(each.source, each.temperature_c) for each in campaign.ocv] == [("ocv [1] 25C.csv", 25)]
    assert {
        each.source: (each.temperature_c, each.soc, each.discharged_ah) for each in campaign.spectra
    } == {
        "-10C/soc20.csv": (-10, 0.2, None),
        "run/0.txt": (24, None, 0),
        "run/1.txt": (24, None, 1),
        "late/0.txt": (40, None, None),  # its counter did not start from full
        "late/1.txt": (40, None, None),
    }
    text = (tmp_path / "campaign.toml").read_text(encoding="utf-8")
    for remark in (
        "soc = 0.2  # GUESS",
        "sheet.pdf: is a PDF",
        '\nfile = "drive.csv"',
        '\nfile = "check 25C.csv"',
        "same measurement as -10C/soc20.csv",
    ):
        assert remark in text
    assert {e["file"] for e in tomllib.loads(text)["validate"]} == {"drive.csv", "check 25C.csv"}


def test_init_marks_what_it_cannot_know_and_keeps_an_existing_campaign(save, tmp_path, capsys):
    save(spectrum_text(1000), "lab/a.csv")
    target = tmp_path / "work" / "c.toml"
    command = ["init", str(tmp_path / "lab"), "-o", str(target), "--unit", "impedance=mOhm"]
    assert main(command) == 0
    assert (
        "NEEDED: nominal_capacity_ah, voltage_min_v, voltage_max_v, file, soc"
        in capsys.readouterr().out
    )
    save(slow_cycle_text(temperature_c=25), "work/ocv.csv")
    lines = target.read_text(encoding="utf-8").splitlines()
    filled = "\n".join(line[2:] if "# NEEDED:" in line else line for line in lines)
    target.write_text(filled, encoding="utf-8")
    assert e2m.read_campaign(target).spectra[0].impedance_ohm.real == pytest.approx(RE)
    assert main(command) == 2
    assert target.read_text(encoding="utf-8") == filled


def test_init_writes_nothing_without_spectra_or_logs(save, tmp_path, capsys):
    save(table("f,Z' (ohm cm2),Z'' (ohm cm2)", FREQUENCY, RE, IM))
    assert main(["init", str(tmp_path)]) == 2
    assert "not a known unit" in capsys.readouterr().err
    assert not (tmp_path / "campaign.toml").exists()


def test_inspect_shows_readings_and_guesses_and_goes_on_after_a_bad_file(save, capsys):
    files = [str(save(b"", "empty")), str(save(log_text())), str(save(spectrum_text(), "eis"))]
    assert main(["inspect", *files, "--unit", "current=mA"]) == 1
    out, err = capsys.readouterr()
    for shown in (
        "current: column 'current_a', in mA",
        "current_a: -0.00075 to 0.0015",
        "note: Discharge",
        "spectra: 1",
        "looks like: pulse test",
    ):
        assert shown in out
    assert "empty is empty" in err
    assert main(["inspect", files[0]]) == 2


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")
def test_init_then_build_on_the_panasonic_folder(data, tmp_path):
    source = data / "panasonic_18650pf"
    # One drive cycle stands for the two dozen, which are slow to read.
    leave_out = shutil.ignore_patterns("campaign.toml", "*Cycle_?_*", "*HW*", "*0degC_US06*")
    folder = shutil.copytree(source, tmp_path / "cell", ignore=leave_out)
    assert main(["init", str(folder), "-o", str(tmp_path / "campaign.toml")]) == 0
    drafted, written = e2m.read_campaign(tmp_path), e2m.read_campaign(source)
    assert sorted((each.temperature_c, each.discharged_ah) for each in drafted.spectra) == sorted(
        (each.temperature_c, each.discharged_ah) for each in written.spectra
    )
    assert ["HPPC" in each.source for each in drafted.logs] == [True]
    log = e2m.read_log(next(folder.glob("25degC/Drive*/*US06*")))
    assert e2m.validate(e2m.build(drafted), log, soc0=1.0).rmse_mv < 50
