"""Made-up files in the formats of Ivium, PalmSens, Zahner, RelaxIS and BioLogic."""

import json

import numpy as np
import pytest
from readers.samples import (
    CURRENT,
    IM,
    IMPEDANCE,
    MODULUS,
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

from eis2mod_pybamm import Eis2modError, read_log, read_spectra


def ivium(method, technique, *columns, settings="", decimal="."):
    rows = [" ".join(f"{value: .9E}" for value in row) for row in zip(*columns, strict=True)]
    lines = [
        "\0" * 16 + "\xfb\0\0\0\r\0Version=11",
        *(f"Method={method}", f"Technique={technique}", *settings.split(";")),
        *("primary_data", "3", str(len(rows)), *(row.replace(".", decimal) for row in rows)),
        *("osc_data", "1", "3", "1", "1.0E+00 2.0E+00 3.0E+00", "\0\0\0\0"),
    ]
    return "\r\n".join(lines).encode("latin-1")


@pytest.mark.parametrize("decimal", ".,")
def test_an_ivium_set_holds_spectra_beside_a_log(save, decimal):
    held, relative = "E start=3.7", "E start=0.01;Apply wrt OCP=true"
    path = save(
        ivium("Impedance", "Constant E", RE, IM, F, settings=held, decimal=decimal)
        + ivium("CyclicVoltammetry", "Standard", VOLTAGE, CURRENT, 0 * TIME)
        + ivium("Transients", "Mixed Mode", TIME, -CURRENT, VOLTAGE, decimal=decimal)
        + ivium("Impedance", "Constant E", 2 * RE, 2 * IM, F, settings=relative)
    )
    first, second = read_spectra(path)
    assert_spectrum(first)
    assert_spectrum(second, 2)
    assert (first.rest_voltage_v, second.rest_voltage_v) == (3.7, None)
    assert "Left out the scans of CyclicVoltammetry" in said(first)
    assert_log(read_log(path))


@pytest.mark.parametrize(("end", "encoding"), [("\r", "utf-8"), (";;\r\n", "utf-16")])
def test_an_ivium_file_that_was_saved_again(save, end, encoding):
    text = ivium("Impedance", "Constant E", RE, IM, F).decode("latin-1").replace("\0", "")
    assert_spectrum(*read_spectra(save(text.replace("\r\n", end), encoding=encoding)))


def test_ivium_methods_that_are_no_spectrum(save):
    path = save(ivium("Transients", "ChronoPotentiometry", TIME, VOLTAGE, -CURRENT))
    assert_log(read_log(path))
    with pytest.raises(Eis2modError, match="a time series, not impedance"):
        read_spectra(path)
    with pytest.raises(Eis2modError, match="no current column"):
        read_log(save(ivium("Transients", "ChronoPotentiometry", TIME, VOLTAGE, 0 * TIME)))
    path = save(ivium("Novel", "Standard", VOLTAGE, TIME, -CURRENT))
    with pytest.raises(Eis2modError, match="Ivium file of Novel Standard, which is not known"):
        read_log(path)
    assert_log(read_log(path, columns={"voltage": 1, "time": 2, "current": 3}))


def test_a_cut_ivium_file_is_never_read_in_part(save):
    whole = ivium("Impedance", "Constant E", RE[:4], IM[:4], F[:4])
    for size in range(whole.index(b"\r\nosc_data") - 1, whole.index(b"Technique"), -2):
        with pytest.raises(Eis2modError, match="cut off or damaged"):
            read_spectra(save(whole[:size]))
    assert "cut off" not in said(read_spectra(save(whole))[0])
    assert "later scans may be lost" in said(read_spectra(save(whole[:-35]))[0])
    with pytest.raises(Eis2modError, match="before the data of a scan"):
        read_spectra(save(whole + whole[:70]))


def arrays(*columns):
    values = [
        {
            "ArrayType": kind,
            "Unit": {"Type": f"PalmSens.Units.{unit}"},
            "DataValues": [{"V": value} for value in np.asarray(column).tolist()],
        }
        for kind, unit, column in columns
    ]
    return {"DataSet": {"Values": values}}


def sweep(scale=1, size=None):
    set_and_measured = (1, "Volt", 0 * F), (33, "Volt", 0 * F + 3.6)
    parts = (7, "ZRe", scale * RE), (8, "ZIm", -scale * IM[:size])
    return arrays(*set_and_measured, (5, "Hertz", F), *parts)


def transient(method):
    columns = (0, "Time", TIME), (1, "Volt", VOLTAGE), (2, "MicroAmpere", -1e6 * CURRENT)
    return {"Title": "Run", "Method": f"METHOD_ID={method}\r\n", **arrays(*columns)}


def session(*measurements):
    return json.dumps({"Type": "PalmSens.DataFiles.SessionFile", "Measurements": measurements})


@pytest.mark.parametrize("keys", [str, str.lower])
def test_a_palmsens_session_holds_spectra_beside_a_log(save, keys):
    single = sweep() | {"EISDataList": [sweep()]}
    multiplexed = sweep(2) | {"EISDataList": [sweep(2), sweep(3)]}
    text = session(single, transient("cv"), transient("pot"), multiplexed)
    for key in ("Measurements", "DataSet", "Values", "ArrayType", "DataValues", "V", "Unit"):
        text = text.replace(f'"{key}":', f'"{keys(key)}":')
    path = save(text + "\ufeff", encoding="utf-16")
    for spectrum, scale in zip(read_spectra(path), (1, 2, 3), strict=True):
        assert_spectrum(spectrum, scale)
        assert spectrum.rest_voltage_v == 3.6
    assert_log(log := read_log(path))
    assert "no spectrum and no log: 'Run' (cv)" in said(log)


@pytest.mark.parametrize("own", [{}, sweep(9)])
@pytest.mark.parametrize("channels", [[(1, 2)], [(1, 2), (3, 4), (5,)]])
def test_palmsens_channels_keep_their_sweeps_in_subscans(save, own, channels):
    plots = [{"SubScans": [sweep(scale) for scale in each]} for each in channels]
    spectra = read_spectra(save(session(own | {"EISDataList": plots}), encoding="utf-16"))
    for spectrum, scale in zip(spectra, sum(channels, ()), strict=True):
        assert_spectrum(spectrum, scale)
    assert ("several channels" in said(spectra[0])) == (len(channels) > 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (session(transient("dpv")), r"with 'Run' \(dpv\). It holds neither"),
        (session(), "no measurement"),
        (session(sweep())[:-40], "cut off or damaged"),
        (session(sweep(size=9)), "measurement 1 is incomplete"),
        (session({"DataSet": 3}), "damaged"),
    ],
    ids=range(5),
)
def test_a_palmsens_session_without_a_sound_spectrum(save, text, message):
    with pytest.raises(Eis2modError, match=message):
        read_spectra(save(text, encoding="utf-16"))


def ism(order, *texts):
    points = np.array([F, MODULUS, np.angle(IMPEDANCE), 0 * F], ">f8")[:, order]
    head = b"\0\0\xff\xff\xff\xfe" + (len(order) - 1).to_bytes(6)
    written = [text.swapcase().encode("latin-1") for text in texts]
    description = b"".join(len(text).to_bytes(2) + text for text in written)
    return head + points.tobytes() + bytes(2 * len(order)) + description


@pytest.mark.parametrize(
    ("order", "rows"),
    [
        ([3, 2, 1, *range(25)], slice(None)),
        ([22, 23, *range(24, -1, -1)], slice(None, None, -1)),
        ([*range(25), 23, 22], slice(None)),
    ],
)
def test_a_zahner_sweep_is_read_without_its_run_up(save, order, rows):
    (spectrum,) = read_spectra(save(ism(order, "010126", "", "3712mV, Ampl: 5mV", "0A", "-9.5C")))
    assert_spectrum(spectrum, rows=rows)
    assert (spectrum.rest_voltage_v, spectrum.temperature_c) == pytest.approx((3.712, -9.5))
    assert f"Dropped {len(order) - 25} points" in said(spectrum)


@pytest.mark.parametrize(
    ("text", "celsius"),
    [
        *((each, None) for each in ("0.1+-0.8C", "-0,4 +- 0,6 C", "1.1±0.9°C", "12+/-40C")),
        *(("23.8+-0.1C", 23.8), ("0.1+-0.1C", 0.1), ("-9.5+-0.8C", -9.5), ("298.15+-0.8K", 25)),
    ],
)
def test_an_unplugged_zahner_sensor_gives_no_temperature(save, text, celsius):
    whole = ism(range(25), "010126", "", "3.7V", "0A", text)
    (spectrum,) = read_spectra(save(whole))
    assert spectrum.temperature_c == pytest.approx(celsius)
    assert ("unplugged sensor" in said(spectrum)) == (celsius is None)
    assert not any(note.warning for note in spectrum.notes)


def test_a_damaged_zahner_file(save):
    whole = ism(range(25), "010126", "", "3.7V", "0A", "RT")
    assert read_spectra(save(whole))[0].temperature_c is None
    assert "ends within its description" in said(read_spectra(save(whole[:-10]))[0])
    with pytest.raises(Eis2modError, match="cut off or damaged: its 25 points"):
        read_spectra(save(whole[:500]))
    with pytest.raises(Eis2modError, match="point 2 is no impedance"):
        read_spectra(save(whole[:20] + b"\xff" * 8 + whole[28:]))
    with pytest.raises(Eis2modError, match="point 1 is no impedance"):
        read_spectra(save(whole[:412] + bytes(80) + whole[492:]))


RELAXIS = "Data: Frequency\tData: Z'\tData: Z''\tModel: Frequency\tModel: Z'\tModel: Z''"
TITLE = "RelaxIS 3.0 Spectrum export\nDate: 01.02.2026 10:00:00\n"


def relaxis_block(settings, scale=1, size=25, decimal="."):
    """The fit has more points than the data."""
    head = f"{RELAXIS}\n{settings}\tModel: R-(R)(P)\tcell T=99.txt\t\t\t"
    fit = np.geomspace(1e5, 1e-3, 30)
    data = [
        [*values[:size].tolist(), *[""] * (30 - size)] for values in (F, scale * RE, scale * IM)
    ]
    data = [np.array(column, object) for column in data]
    return table(head, *data, fit, 0 * fit + 7, 0 * fit - 7, delimiter="\t", decimal=decimal)


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("beside", [True, False])
def test_relaxis_gives_the_data_and_never_the_fit(save, beside, decimal):
    blocks = [
        relaxis_block(f"T=25{decimal}5, DC=3{decimal}7, AC=0{decimal}01", decimal=decimal),
        relaxis_block("FV2=1, AC=1", 2, 20, decimal),
    ]
    rows = map("\t".join, zip(*(block.splitlines() for block in blocks), strict=True))
    first, second = read_spectra(save(TITLE + ("\n".join(rows) if beside else "".join(blocks))))
    assert_spectrum(first)
    assert_spectrum(second, 2, slice(20))
    assert (first.temperature_c, first.rest_voltage_v) == (25.5, 3.7)
    assert (second.temperature_c, second.rest_voltage_v) == (None, None)
    assert "Dropped" not in said(first) + said(second)


def test_relaxis_in_a_workbook_and_as_modulus_and_phase(tmp_path):
    header = ["Fit: Z'", "Fit: Z''", "Data: |Z|", "Data: Frequency", "Data: Theta (Z)"]
    sheet = header, 2 * RE, 2 * IM, MODULUS, F, np.angle(IMPEDANCE, deg=True)
    assert_spectrum(*read_spectra(workbook(tmp_path / "book.xlsx", one=sheet)))


def test_relaxis_spectra_whose_columns_were_moved_are_refused(save):
    header = "\t".join(["Data: Z'", "Data: Z''", "Data: Frequency"] * 2)
    with pytest.raises(Eis2modError, match="leave the columns in their order"):
        read_spectra(save(table(header, RE, IM, F, RE, IM, 2 * F, delimiter="\t")))


def test_a_relaxis_export_of_the_fit_alone_is_no_measurement(save):
    text = table(TITLE + "Fit: Frequency\tFit: Z'\tFit: Z''", F, RE, IM, delimiter="\t")
    with pytest.raises(Eis2modError, match="fitted values only"):
        read_spectra(save(text))


def test_an_mpr_file_of_an_unknown_technique_and_with_an_odd_log(save):
    pytest.importorskip("galvani")

    def module(name, version, content):
        sizes = np.array([len(content), version], "<u4").tobytes()
        return b"MODULE" + name.ljust(10) + name.ljust(25) + sizes + b"01/02/26" + content

    rows = np.rec.fromarrays([TIME, VOLTAGE, -1e3 * CURRENT], "<f8,<f4,<f4")
    head = np.uint32(50).tobytes() + b"\3" + np.array([4, 6, 8], "<u2").tobytes()
    path = save(
        b"BIO-LOGIC MODULAR FILE\x1a".ljust(48)
        + bytes(4)
        + module(b"VMP Set", 0, b"\xee" * 99)
        + module(b"VMP data", 2, head.ljust(405, b"\0") + rows.tobytes())
        + module(b"VMP LOG", 0, bytes(700))
    )
    assert_log(read_log(path))
