import numpy as np
import pytest
from readers.log_layouts import stamps
from readers.samples import (
    CURRENT,
    DEGREES,
    FREQUENCY,
    IM,
    MODULUS,
    RE,
    TIME,
    VOLTAGE,
    assert_log,
    assert_spectrum,
    said,
    table,
)

from eis2mod_pybamm import Eis2modError, read_log, read_spectra
from eis2mod_pybamm.readers.tables.headers import parse_header, roles_of


@pytest.mark.parametrize(
    ("header", "scales"),
    [
        ("timeVec,currVec,volVec", (1, 1, 1)),
        ("t_data,I_data,V_data", (1, 1, 1)),
        ("T_DATA,I_DATA,V_DATA", (1, 1, 1)),
        ("tvec,Imeas,Ubatt", (1, 1, 1)),
        ("data.time,data.current,data.voltage", (1, 1, 1)),
        ("timeInHours,measCurrent_mA,cell_mV_voltage", (1 / 3600, 1000, 1000)),
        ("time_ms_vec,measCurrentmA,Voltage (raw)", (1000, 1000, 1)),
        ("Elapsed Time (s),Current (A),Working Electrode (V)", (1, 1, 1)),
        ("myTime,I_load,keithleyVoltage", (1, 1, 1)),
    ],
)
def test_a_log_is_read_by_the_words_of_its_names(save, header, scales):
    log = read_log(save(table(header, *(np.array([TIME, CURRENT, VOLTAGE]).T * scales).T)))
    assert_log(log)
    assert f"voltage is taken from column '{header.split(',')[2]}'" in said(log)


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("freqVec,Zreal_data,Zimag_data", (RE, IM)),
        ("f_meas,Re(Z_exp),-Im(Z_exp)", (RE, -IM)),
        ("eis.freq,Z_re_mOhm_raw,Z_im_mOhm_raw", (1000 * RE, 1000 * IM)),
        ("freqs,magZ_vec,phaseDeg_vec", (MODULUS, DEGREES)),
        ("fVec,Zre_fit,Zim_fit,Zre_meas,Zim_meas", (2 * RE, 2 * IM, RE, IM)),
        ("fVec,real_data,imag_data,mag_data,phase_data", (-RE, IM, MODULUS, DEGREES)),
    ],
)
def test_so_is_a_spectrum(save, header, parts):
    (spectrum,) = read_spectra(save(table(header, FREQUENCY, *parts)))
    assert_spectrum(spectrum)


def test_spectra_side_by_side_and_their_conditions(save):
    header = "freqVec,Zre_fresh,Zim_fresh,Zre_aged,Zim_aged,refSoC,meanOCV,T_data"
    _, aged = read_spectra(save(table(header, FREQUENCY, RE, IM, 2 * RE, 2 * IM, 50, 3.7, 25)))
    assert_spectrum(aged, scale=2)
    assert (aged.soc, aged.rest_voltage_v, aged.temperature_c) == (0.5, 3.7, 25)


@pytest.mark.parametrize(
    ("text", "role", "unit"),
    [
        ("refSoC (%)", "soc", "%"),
        ("OCV_25C", "ocv", ""),
        ("OCV at -10 degC (V)", "ocv", "V"),
        ("OCV (25 C)", "ocv", ""),
        ("ocv_m10C_mV", "ocv", "mV"),
        ("Temp_amb", "ambient", ""),
        ("Temp_1_F_data", "temperature", "F"),
        ("stepTimeVec", "step_time", ""),
        ("cycleNum", "sweep", ""),
    ],
)
def test_a_condition_in_a_name_is_no_unit(text, role, unit):
    header = parse_header(text)
    assert (list(roles_of(header)), header.unit) == ([role], unit)


def test_decoys_play_no_role():
    decoys = """voltageLimit setCurrent V_ref currentStep currentStep(A) timeStep dt dV vol_ml
        V_max current_mA_cm2 currVec(A/kg) currentDensity logFreq timeout timeConstant Expt x_data
        volume Voltage_drop(V) OCV_error T_set V_anode"""
    assert [text for text in decoys.split() if roles_of(parse_header(text))] == []


@pytest.mark.parametrize(
    ("decoy", "values"),
    [
        ("simVoltage", VOLTAGE + 0.1),
        ("Simulated voltage (V)", VOLTAGE + 0.1),
        ("volVec", np.arange(50)),
        ("sampleTime", 10),
        ("timeVec", 10),
        ("i_vec", np.arange(50)),
        ("curr_data", "on"),
    ],
)
def test_a_guess_gives_way_to_a_better_column(save, decoy, values):
    assert_log(
        read_log(save(table(f"{decoy},t_data,I_data,V_data", values, TIME, CURRENT, VOLTAGE)))
    )


def test_a_temperature_is_not_taken_for_the_time(save):
    warming = 25 + TIME / 100
    header = "T_data,timestamp,I_data,V_data"
    log = read_log(save(table(header, warming, stamps("%Y-%m-%d %H:%M:%S"), CURRENT, VOLTAGE)))
    assert_log(log)
    np.testing.assert_allclose(log["temperature_c"], warming)


def test_a_counter_electrode_is_subtracted(save):
    header = "Elapsed Time (s),Current (A),Working Electrode (V),Counter Electrode (V)"
    assert_log(read_log(save(table(header, TIME, CURRENT, VOLTAGE + 0.1, 0.1))))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (
            read_log,
            table("t,I,volVec", TIME, CURRENT, TIME),
            "'volVec' is not taken as the voltage.*0 to 490.*--column voltage=",
        ),
        (read_log, table("timeVec,I,V", CURRENT, TIME, VOLTAGE), "do not run on.*--column time="),
        (read_log, table("stampData,timestamp_vec,I,V", 1, 7, CURRENT, VOLTAGE), "do not run on"),
        (
            read_spectra,
            table("freqVec,re,im", np.log10(FREQUENCY), RE, IM),
            "not taken as the frequency",
        ),
        (read_spectra, table("f,re_data,im_data", FREQUENCY, IM, RE), "not taken as the real"),
    ],
    ids=["voltage", "time", "date", "frequency", "real"],
)
def test_a_refuted_guess_is_an_error_that_says_why(save, read, text, message):
    with pytest.raises(Eis2modError, match=message):
        read(save(text))


def test_a_refuted_condition_is_left_out_unless_it_is_named(save):
    path = save(table("f,re,im,socVec", FREQUENCY, RE, IM, 500))
    (spectrum,) = read_spectra(path)
    assert spectrum.soc is None
    assert "'socVec' is not taken as the soc" in said(spectrum)
    assert read_spectra(path, columns={"soc": "socVec"}, units={"soc": "0.1 %"})[0].soc == 0.5
