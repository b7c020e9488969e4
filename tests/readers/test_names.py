import pytest
from readers.samples import FREQUENCY, IM, RE, slow_cycle_text, spectrum_text, table

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.readers.draft.names import parts_of, soc_in_name
from eis2mod_pybamm.readers.labels.reading import Label, temperatures_of


def shown(readings):
    """Each temperature, or - for none, with a ? where it is in doubt."""
    numbers = ("-" if each.celsius is None else f"{each.celsius:g}" for each in readings)
    return " ".join(
        n + "?" * bool(each.ambiguity) for n, each in zip(numbers, readings, strict=True)
    )


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        # Words run into numbers.
        ("eis20C_soc050 EIS25CSOC50 eis25degCsoc50 Eis25CFresh 25C50SOC", "20 25 25 25 25"),
        ("eisn10C eisM10degC xMinus5C eisneg20C soc50T25C eisT=40", "-10 -10 -5 -20 25 40"),
        ("a_22.5C b_22p5degC c_77degF d_263.15K e_25oC temp5", "22.5 22.5 25 -10 25 5"),
        ("a_Tm10 soc50,25C 25Cfresh T_amb40 x_25_C temp_1", "-10 25 25 40 25? -"),
        # A hyphen.
        ("eis20C_soc050 eis-10C_soc050", "20 -10"),
        ("eis-10C_soc050", "-10?"),
        ("eis-25C_soc050", "25?"),
        ("eis_25C eis-10C", "25 -10?"),
        ("eis-10C_soc050 eis-25C_soc050", "10? 25?"),
        ("eis-10C eis-45C", "10 45"),
        ("eis-0C_a eis-10C_a", "0 10"),
        ("eis--10C eis-10C eis-m20C", "-10 10 -20"),
        ("a-hppc-10c a-hppc-25c", "10 25"),
        ("cell-10C-soc50", "10?"),
        ("-10C/eis-10C 20C/run-20C_a", "-10 20"),
        ("ocv_-10C eis-10C", "-10 -10?"),
        ("T-10/a T25/a", "-10 25"),
        ("T-10/a T-25/a T-45/a", "10 25 45"),
        ("eis_−10C", "-10"),
        # Numbers that are no temperatures.
        ("t5/eis20C t5/a", "20 -?"),
        ("t9/a t10/a t11/a", "- - -"),
        ("T5/a T25/a T45/a", "5 25 45"),
        ("T12_a cell12C ch7c_25C", "-? -? 25"),
        ("cell25C ICR18650-26C_40C", "25? 40"),
        ("2024-01-05T10-30_a 5cycles 10cells 250kHz M50_C-rate 0_5C", "- - - - - -"),
        ("r_1C r_2C r_5C r_10C", "- - -? -?"),
        ("discharge_5C 10C_charge", "-? -?"),
        ("25C_5C_discharge", "25"),
        ("discharge_5C_0.1C", "5"),
        ("25degC/discharge_10C", "25"),
        ("25degC/x_10C", "25?"),
        # A letter or a word for the sign.
        ("A123_OCV_N25 A123_OCV_N05 A123_OCV_P05 A123_OCV_P45", "-25 -5 5 45"),
        ("A123_DYN_10_N15_s1 A123_DYN_50_P45_s1", "-15 45"),
        ("n05/a p00/a p5/a p23/a", "-5 0 5 23"),
        ("OCVN10 OCVP40 x-m20SOC50 x-p20SOC50", "-10 40 -20 20"),
        ("a_N25 b_P45 c_m10 d_neg10 e_minus_7 f_Minus10 g_plus5", "-25? 45? -10? -10 -7 -10 5"),
        ("a_P42A b_P45B c_2P3S d_96S2P e_N1 f_p1 g_M50 h_M50T i_M26 j_1p25", "- - - - - - - - - -"),
        ("Molicel_P45 INR21700-P30 sample_N10 soc_p50 a_p5", "-? -? -? -? -?"),
        ("x_N9 x_N10 x_N11 y_P05 y_P06 z_P10.5 neg9 neg10", "- - - - - - - -"),
        ("a_P20_25degC N10_T30 b_N25_C", "25 30? -25"),
        ("lab_25degC/x_N10 lab_25degC/x_P40 N10/r_1C P40/r_1C", "-10 40 -10 40"),
        # The nearest name.
        ("lab_25degC/eis_40C lab_25degC/0C/a lab_25degC/a", "40 0 25"),
        ("lab/25degC/eis_40C", "40?"),
        ("lab_0C_to_45C/a", "0?"),
    ],
)
def test_temperatures_in_names(names, expected):
    labels = [Label(parts_of(f"{name}.csv"), 0 if "eis" in name else 50) for name in names.split()]
    assert shown(temperatures_of(labels)) == expected


@pytest.mark.parametrize(("measured", "expected"), [(-18.2, "-20 -10"), (21.5, "20 10")])
def test_a_measured_temperature_settles_the_hyphens_of_a_series(measured, expected):
    labels = [Label(("eis-20C",), 0, measured), Label(("eis-10C",), 0)]
    assert shown(temperatures_of(labels)) == expected


def test_a_number_above_the_files_own_c_rate_is_a_temperature():
    assert shown(temperatures_of([Label(("x_10C", "25C"), most_c_rate=1.5)])) == "10"


@pytest.mark.parametrize("name", ["eis25Csoc50", "eissoc50cell3", "T25SoC_50", "EisSoC50T25"])
def test_an_soc_that_is_run_into_words(name):
    assert soc_in_name(f"{name}.csv") == 0.5


def test_init_reads_the_names_together_and_marks_a_doubt(save, tmp_path, capsys):
    save(slow_cycle_text(), "t5/ocv.csv")
    save(spectrum_text(), "t5/eis20C_soc050.csv")
    save(spectrum_text(2), "t5/eis-10C_soc050.csv")
    save(spectrum_text(3), "t5/b-15C_soc050.csv")
    save(table("f,re,im,T/C", FREQUENCY, 4 * RE, IM, 21), "t5/c-20C_soc050.csv")
    save(spectrum_text(5), "t5/c-5C_soc050.csv")
    assert main(["init", str(tmp_path / "t5")]) == 0
    assert "temperature of ocv.csv and 1 more open" in capsys.readouterr().out
    campaign = e2m.read_campaign(tmp_path / "t5")
    assert campaign.ocv[0].temperature_c == 25
    assert [each.temperature_c for each in campaign.spectra] == [-15, 5, 20, 20, -10]
    text = (tmp_path / "t5" / "campaign.toml").read_text(encoding="utf-8")
    assert "DOUBT: the hyphen in 'b-15C_soc050' is taken for a minus" in text
    assert "DOUBT: 't5' is taken for the number of a test" in text
