import numpy as np
import pandas as pd
import pytest
from readers.samples import (
    CURRENT,
    FREQUENCY,
    IM,
    RE,
    TIME,
    VOLTAGE,
    assert_log,
    assert_spectrum,
    said,
    table,
)

from eis2mod_pybamm import Eis2modError, read_log, read_profile, read_spectra
from eis2mod_pybamm.readers.ocv import ocv_in_file
from eis2mod_pybamm.readers.options import ReadOptions

SPECTRUM = pd.DataFrame({"f (Hz)": FREQUENCY, "Z' (ohm)": RE, "Z'' (ohm)": IM})
LOG = pd.DataFrame({"t (s)": TIME, "I (A)": CURRENT, "V (V)": VOLTAGE})
GROUPS = [
    {"Total": "sum"},
    {"Keskiarvo": "mean"},
    {"Yhteensä": "sum"},
    {"Max": "max"},
    {"Min": "min", "Max": "max", "Std. dev.": "std"},
    {"pienin": "min", "suurin": "max", "hajonta": "std", "lukumäärä": "count", "合計": "sum"},
]


def with_summary(frame, group, label, top=False):
    """`label` is the column that holds it, which may be a new one, or None."""
    summary = frame.agg(list(group.values())).astype(object)
    if label:
        summary[label] = list(group)
    return pd.concat([summary, frame] if top else [frame, summary])


def saved(save, *frames):
    return save(pd.concat(frames).to_csv(index=False))


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: "+".join(group.values()))
@pytest.mark.parametrize("top", [False, True])
@pytest.mark.parametrize("column", [0, 1, "Remark"])
def test_summary_rows_are_skipped_with_a_note(save, group, top, column):
    def path(frame):
        label = column if column == "Remark" else frame.columns[column]
        return saved(save, with_summary(frame, group, label, top))

    (spectrum,) = read_spectra(path(SPECTRUM))
    assert_spectrum(spectrum)
    assert_log(log := read_log(path(LOG)))
    for result in (spectrum, log):
        assert f"Skipped {len(group)} row" in said(result)


@pytest.mark.parametrize("label", [None, "f (Hz)", "SoC"])
@pytest.mark.parametrize("group", GROUPS[1:3], ids=["mean", "sum"])
def test_between_spectra_and_without_a_label(save, label, group):
    blocks = [(SPECTRUM * [1, scale, scale]).assign(SoC=scale / 4) for scale in (1, 2, 3)]
    spectra = read_spectra(saved(save, *(with_summary(each, group, label) for each in blocks)))
    assert [each.soc for each in spectra] == [0.25, 0.5, 0.75]
    for scale, spectrum in enumerate(spectra, 1):
        assert_spectrum(spectrum, scale)


def test_between_the_steps_of_a_log_or_a_profile(save):
    steps = [
        with_summary(LOG[row : row + 10], {"Mean": "mean"}, "Step") for row in range(0, 50, 10)
    ]
    assert_log(read_log(saved(save, *steps)))
    assert_log(read_profile(saved(save, *steps)))


def test_in_a_workbook_and_an_ocv_table(save, tmp_path):
    with_summary(SPECTRUM, GROUPS[4], "f (Hz)").to_excel(tmp_path / "a.xlsx", index=False)
    assert_spectrum(*read_spectra(tmp_path / "a.xlsx"))
    soc = np.linspace(0, 1, 11)
    frame = pd.DataFrame({"SoC": soc, "OCV": 3 + soc**2})
    for label in ("SoC", "Remark"):
        path = saved(save, with_summary(frame, {"Summe": "sum"}, label))
        (curve,) = ocv_in_file(path, ReadOptions(), "ocv")
        np.testing.assert_allclose(curve.soc, soc)


def test_at_the_end_of_a_long_log(save):
    time = np.arange(6000.0)
    frame = pd.DataFrame({"t": time, "I": 1 + time % 2, "V": 4 - time / 1e4})
    for group in GROUPS[:4]:
        log = read_log(saved(save, with_summary(frame, group, "Remark")))
        np.testing.assert_array_equal(log["time_s"], time)


@pytest.mark.parametrize("typo", ["1O.5", "12..3", "oops"])
@pytest.mark.parametrize("row", [0, 9, 15, -1])
@pytest.mark.parametrize("column", [0, 2])
def test_a_mistyped_number_is_still_an_error(save, typo, row, column):
    for read, frame in ((read_spectra, SPECTRUM), (read_log, LOG)):
        mistyped = frame.astype(object)
        mistyped.iloc[row, column] = typo
        with pytest.raises(Eis2modError, match=f"line {row % len(frame) + 2}.*not a number"):
            read(saved(save, mistyped))


def test_a_remark_or_a_name_does_not_make_data_a_summary(save):
    remarks = np.select([RE.min() == RE, RE.max() == RE, IM[12] == IM], ["min", "max", "mean"], "")
    both = SPECTRUM.assign(Name=remarks), SPECTRUM.assign(Name="Mean")
    spectra = read_spectra(saved(save, *both))
    assert len(spectra) == 2
    for spectrum in spectra:
        assert_spectrum(spectrum)


def test_repeated_stamps_in_a_slow_log_are_no_summary(save):
    time = np.cumsum(np.resize([5, 0, 1, 30, 5], 7000))
    frame = pd.DataFrame({"t": time, "I": 1, "V": (4 - time / 1e6).round(4)})
    frame["Remark"] = np.resize(["", "max", *[""] * 11], 7000)
    np.testing.assert_array_equal(read_log(saved(save, frame))["time_s"], time)


@pytest.mark.parametrize(
    "row",
    [
        f"A,Keskiarvo,{RE.mean():.3f},{IM.mean():.4f}",
        f"Jumlah,{FREQUENCY.sum():.0f},{RE.sum():.2f},{IM.sum():.2f}",
        "Jumlah,500,1,2",
        "Total,,1,2",
    ],
)
def test_numbers_that_are_rounded_missing_or_no_known_statistic(save, row):
    text = table("Cell,f,re,im", "A", FREQUENCY, RE, IM)
    assert_spectrum(*read_spectra(save(f"{text}\n{row}\n")))
