import numpy as np
import pytest
from readers.samples import (
    DEGREES,
    IM,
    IMPEDANCE,
    MODULUS,
    RE,
    assert_spectrum,
    log_text,
    said,
    spectrum_text,
    table,
    workbook,
)
from readers.spectrum_layouts import LAYOUTS, TAB, F
from scipy.io import savemat

from eis2mod_pybamm import Eis2modError, read_spectra


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_spectrum(save, layout):
    (spectrum,) = read_spectra(save(LAYOUTS[layout], "no_suffix"))
    assert_spectrum(spectrum)


def test_minus_im_under_a_plain_header_is_found_and_can_be_overridden(save):
    path = save(table("Freq (Hz),Zreal (ohm),Zimag (ohm)", F, RE, -IM))
    (spectrum,) = read_spectra(path)
    assert_spectrum(spectrum)
    assert "capacitive_sign" in said(spectrum)
    (forced,) = read_spectra(path, capacitive_sign="negative")
    np.testing.assert_allclose(forced.impedance_ohm, IMPEDANCE.conj())
    assert "speaks for the other" in said(forced)


@pytest.mark.parametrize("extra", [5e-5j * F, 0.01 * 10j * F / (1 + 10j * F)])
def test_inductance_does_not_flip_the_sign(save, extra):
    impedance = IMPEDANCE + extra
    (spectrum,) = read_spectra(save(table("f/Hz,Re/ohm,Im/ohm", F, impedance.real, impedance.imag)))
    np.testing.assert_allclose(spectrum.impedance_ohm, impedance)
    assert not spectrum.notes


def test_stated_columns_and_units_win(save):
    path = save(table("a,b,c,d", 7, 2000 * RE, 2000 * IM, F))
    columns = {"frequency": "D", "real": 2, "imaginary": "c"}
    assert_spectrum(read_spectra(path, columns=columns, units={"impedance": "0.5 mOhm"})[0])


@pytest.mark.parametrize(
    "rows",
    [np.arange(25)[::-1], np.random.default_rng(1).permutation(25), np.repeat(np.arange(25), 2),
     np.r_[0:25, 0], np.r_[0:9, 10, 9, 11:25]],
    ids=["ascending", "shuffled", "each twice", "first again", "two swapped"],
)  # fmt: skip
def test_order_and_repeats_leave_one_spectrum(save, rows):
    (spectrum,) = read_spectra(save(table("f,re,im", F[rows], RE[rows], IM[rows])))
    assert_spectrum(spectrum, rows=rows)


def test_a_run_of_discharges_and_sweeps_keeps_each_spectrums_conditions(save):
    text = (
        "BT-Lab ASCII FILE\nNs\ttime/s\tEcell/V\tI/mA\t(Q-Qo)/mA.h\tfreq/Hz\tRe(Z)/Ohm\t"
        "-Im(Z)/Ohm\tTemperature/°C\n"
    )
    text += table("", 0, [0, 1], 4.2, 900, [0, 300], 0, 0, 0, 25, **TAB)  # a charge to full
    for count, (voltage, charge) in enumerate([(4.1, 300), (3.8, -200), (3.6, -700)]):
        text += table("", 1, [2, 3], [3.0, voltage], [-900, 0], charge, 0, 0, 0, 25, **TAB)
        sequence = np.where(F > 1, 2, 3)  # one sweep in two sequences
        text += table(
            "",
            sequence,
            4,
            voltage + 0.003,
            0,
            charge,
            F,
            (1 + count) * RE,
            -(1 + count) * IM,
            24 + count,
            **TAB,
        )
    spectra = read_spectra(save(text, "run.mpt", "cp1252"))
    assert [each.source for each in spectra] == ["run.mpt #1", "run.mpt #2", "run.mpt #3"]
    assert [each.rest_voltage_v for each in spectra] == [4.1, 3.8, 3.6]
    assert [each.discharged_ah for each in spectra] == pytest.approx([0, 0.5, 1.0])
    assert [each.temperature_c for each in spectra] == [24, 25, 26]
    assert_spectrum(spectra[2], scale=3)


@pytest.mark.parametrize("order", ["by spectrum", "by frequency", "shuffled"])
def test_a_tidy_table_splits_by_its_labels(save, order):
    soc, temperature, point = (
        each.ravel() for each in np.meshgrid([20, 80], [10, 40], range(25), indexing="ij")
    )
    scale = 1 + soc / 100 + temperature
    rows = {
        "by spectrum": np.arange(100),
        "by frequency": np.argsort(point, kind="stable"),
        "shuffled": np.random.default_rng(0).permutation(100),
    }[order]
    columns = [soc, temperature + 273.15, F[point], scale * RE[point], scale * IM[point]]
    spectra = read_spectra(save(table("SoC (%),T (K),f,re,im", *(each[rows] for each in columns))))
    assert sorted((each.soc, round(each.temperature_c)) for each in spectra) == [
        (0.2, 10),
        (0.2, 40),
        (0.8, 10),
        (0.8, 40),
    ]
    for each in spectra:
        falling = np.argsort(-each.frequency_hz)
        np.testing.assert_allclose(
            each.impedance_ohm[falling], (1 + each.soc + each.temperature_c) * IMPEDANCE
        )


def test_spectra_side_by_side_and_below_each_other(save):
    beside = read_spectra(save(table("f,Z',Z'',f,Z',Z''", F, RE, IM, F, 2 * RE, 2 * IM)))
    below = read_spectra(save(spectrum_text() + "\n" + spectrum_text(2)))
    for first, second in (beside, below):
        assert_spectrum(first)
        assert_spectrum(second, scale=2)


def test_three_electrodes_are_pointed_out(save):
    header = "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t<Ewe>/V\t<Ece>/V\tRe(Zwe-ce)/Ohm\t-Im(Zwe-ce)/Ohm"
    path = save(table(header, F, RE, -IM, 3.9, 0.1, 3 * RE, -3 * IM, **TAB))
    (electrode,) = read_spectra(path)
    assert_spectrum(electrode)
    assert 'real = "Re(Zwe-ce)/Ohm"' in said(electrode)
    (cell,) = read_spectra(path, columns={"real": "Re(Zwe-ce)/Ohm", "imaginary": "-Im(Zwe-ce)/Ohm"})
    assert_spectrum(cell, scale=3)
    assert (electrode.rest_voltage_v, cell.rest_voltage_v) == pytest.approx((3.9, 3.8))


def test_digatron_frequencies_rounded_to_a_millihertz_are_restored(save):
    exact = 6000 * 0.75 ** np.arange(54)
    (spectrum,) = read_spectra(
        save(table("Zreal1;Zimg1;ActFreq", 20, -1, exact.round(3), delimiter=";"))
    )
    np.testing.assert_allclose(spectrum.frequency_hz, exact, rtol=0.02)


def test_workbook_sheets(tmp_path):
    path = workbook(
        tmp_path / "book.dat",
        nyquist=(["f", "Z'", "-Z''"], F, RE, -IM),
        bode=(["f", "|Z|", "phase"], F, MODULUS, DEGREES),
        cold=(["f", "Z'", "Z''"], F, 2 * RE, 2 * IM),
    )
    first, second = read_spectra(path)
    assert_spectrum(second, scale=2)
    assert "'bode' repeats" in said(first)
    assert_spectrum(read_spectra(path, sheet="Cold")[0], scale=2)
    with pytest.raises(Eis2modError, match="Choose from nyquist, bode, cold"):
        read_spectra(path, sheet="warm")


def test_arbin_spectra_take_their_conditions_from_the_log_sheet(tmp_path):
    log_header = [
        "Test_Time(s)",
        "Step_Index",
        "Cycle_Index",
        "Voltage(V)",
        "Current(A)",
        "Charge_Capacity(Ah)",
        "Discharge_Capacity(Ah)",
    ]
    path = workbook(
        tmp_path / "arbin.xlsx",
        ACIM_Chan1=(
            ["Test_ID", "Cycle_ID", "Step_ID", "Freq", "Zmod", "Zphz"],
            [7] * 50,
            [1] * 50,
            [2] * 50,
            *np.tile([F, MODULUS, DEGREES], 2),
        ),
        Channel_1_1=(
            log_header,
            range(5),
            [1, 2, 3, 1, 2],
            [1] * 5,
            [4.1, 4.0, 3.5, 3.7, 3.6],
            [0, 0.1, -1, 0, 0.1],
            [0] * 5,
            [0, 0, 0.8, 0.8, 0.8],
        ),
    )
    assert [(each.rest_voltage_v, each.discharged_ah) for each in read_spectra(path)] == [
        (4.1, 0),
        (3.7, 0.8),
    ]


def test_matlab_complex_vector_and_matrix(tmp_path):
    savemat(tmp_path / "struct.mat", {"eis": {"freq": F, "Z": IMPEDANCE}})
    savemat(tmp_path / "matrix.mat", {"data": np.column_stack([F, RE, IM])})
    for name in ("struct.mat", "matrix.mat"):
        assert_spectrum(read_spectra(tmp_path / name)[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Re(Z)/Ohm,-Im(Z)/Ohm", RE, IM), "no frequency column.*--column frequency="),
        (table("f,Z' (Ohm.cm2),Z'' (Ohm.cm2)", F, RE, IM), "'Ohm.cm2' is not a known unit"),
        (table("f (MHZ),re,im", F, RE, IM), "--unit frequency=Hz"),
        (table("f,re,im", np.log10(F), RE, IM), "line 19.*must be above zero"),
        (table("", F, RE, IM, MODULUS), "no header"),
        (log_text(), "holds a time series"),
        (log_text().partition("\n")[2], "no header"),
        ("f,re,im\n", "no measured point"),
        ("f,re,im\n100,1,\n10,2,\n1,3,\n", "column 'im' is empty"),
        (
            spectrum_text() + table("f (kHz),re (mOhm),im (mOhm)", F, RE, IM),
            "line 27.*second table",
        ),
        (table("f,re,im", np.geomspace(1e5, 1e-2, 10_001), 1, -1), "limit is 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_a_spectrum_is_refused_with_its_cause(save, text, message):
    with pytest.raises(Eis2modError, match=message):
        read_spectra(save(text))
