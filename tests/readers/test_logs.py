import datetime as dt

import numpy as np
import pandas as pd
import pytest
from readers.log_layouts import LAYOUTS, stamps
from readers.samples import (
    COUNTED,
    CURRENT,
    TIME,
    VOLTAGE,
    assert_log,
    log_text,
    said,
    spectrum_text,
    table,
    workbook,
)
from scipy.io import savemat

from eis2mod_pybamm import Eis2modError, read_log
from eis2mod_pybamm.readers.logs import read_profile


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_log(save, layout):
    assert_log(read_log(save(LAYOUTS[layout], "no_suffix")))


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S+02:00", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
     "%d-%b-%y %I:%M:%S %p", "%d %B %Y %H:%M:%S", "%Y/%m/%d %H:%M:%S,000", "%b %d, %Y %H:%M:%S"],
)  # fmt: skip
def test_dates_across_midnight(save, pattern):
    assert_log(read_log(save(table("Date;I;V", stamps(pattern), CURRENT, VOLTAGE, delimiter=";"))))


def test_a_time_of_day_runs_on_past_midnight(save):
    log = read_log(save(table("Time,I,V", stamps("%H:%M:%S"), CURRENT, VOLTAGE)))
    np.testing.assert_allclose(log["time_s"] - log["time_s"][0], TIME)


def test_an_ambiguous_date_asks_for_its_order(save):
    path = save("date,I,V\n01/02/2024 10:00,0,3.7\n03/02/2024 10:00,0,3.7\n")
    with pytest.raises(Eis2modError, match=r"line 2.*--date-order"):
        read_log(path)
    assert read_log(path, date_order="dmy")["time_s"][1] == 2 * 86400
    assert read_log(path, date_order="mdy")["time_s"][1] == 60 * 86400


def test_a_workbooks_log_continues_over_sheets(tmp_path):
    header = ["Test_Time(s)", "Current(A)", "Voltage(V)"]
    columns = np.array([TIME, -CURRENT, VOLTAGE])
    summary = ([*header, "Vmax"], *columns[:, ::10], VOLTAGE[::10])
    halves = {"Channel_1_1": (header, *columns[:, :30]), "Channel_1_2": (header, *columns[:, 30:])}
    assert_log(read_log(workbook(tmp_path / "one.xlsx", Statistics=summary, **halves)))
    path = workbook(tmp_path / "two.xlsx", A=(header, *columns), B=(header, *columns))
    with pytest.raises(Eis2modError, match=r"sheet 'B', row 2.*--sheet"):
        read_log(path)
    assert_log(read_log(path, sheet="B"))


def test_times_as_a_workbook_and_parquet_store_them(tmp_path):
    durations = [dt.timedelta(seconds=each) for each in TIME]
    dates = [dt.datetime(2024, 3, 4, 23, 56) + each for each in durations]
    for times in (durations, dates):
        assert_log(
            read_log(
                workbook(tmp_path / "a.xlsx", log=(["Time", "I", "V"], times, CURRENT, VOLTAGE))
            )
        )
        pd.DataFrame({"time": times, "current": CURRENT, "voltage": VOLTAGE}).to_parquet(
            tmp_path / "a"
        )
        assert_log(read_log(tmp_path / "a"))


@pytest.mark.parametrize(
    ("chamber", "kept"), [(np.full(50, 25), True), (np.zeros(50), False), ([], False)]
)
def test_matlab_struct_and_its_chamber_column(tmp_path, chamber, kept):
    fields = {
        "Time": TIME,
        "Current": -CURRENT,
        "Voltage": VOLTAGE,
        "Battery_Temp_degC": np.full(50, 26.0),
    }
    savemat(tmp_path / "log.mat", {"meas": fields | {"Chamber_Temp_degC": chamber}})
    log = read_log(tmp_path / "log.mat")
    assert_log(log)
    assert list(log)[3:] == ["temperature_c", *["ambient_c"] * kept]
    assert log.attrs["source"] == "log.mat"


@pytest.mark.parametrize(
    ("header", "value"),
    [("T (K)", 298.15), ("Temp", 298.15), ("Aux_Temperature_1 (°F)", 77), ("T", 25)],
)
def test_temperature_units(save, header, value):
    log = read_log(save(table(f"{header},t,I,V", value, TIME, CURRENT, VOLTAGE)))
    np.testing.assert_allclose(log["temperature_c"], 25)


def test_a_slow_sensor_costs_no_rows_and_a_dead_one_is_passed_over(save):
    sparse = ["" if row % 7 else str(20 + row / 10) for row in range(50)]
    log = read_log(save(table("t,I,V,Temp 1,Temp 2", TIME, CURRENT, VOLTAGE, -327.6, sparse)))
    np.testing.assert_allclose(log["temperature_c"], 20 + np.arange(50) / 10)
    assert "missing in 42 of 50 rows" in said(log)


def test_empty_cells_are_dropped_with_a_count_and_repeated_stamps_kept(save):
    voltage = VOLTAGE.astype(object)
    voltage[[3, 17]] = "", "#N/A"
    rows = np.r_[0:20, 19:50]
    log = read_log(save(table("t,I,V", TIME[rows], CURRENT[rows], voltage[rows])))
    assert_log(log, np.delete(rows, [3, 17]))
    assert "Dropped 2 rows with an empty cell or NaN, from line 5" in said(log)


@pytest.mark.parametrize("lost", range(2, 11))
def test_a_cut_off_last_row_is_dropped(save, lost):
    text = table("t,I,V", TIME, CURRENT, [f"{each:.5f}" for each in VOLTAGE])
    log = read_log(save(text[:-lost]))
    assert_log(log, slice(49))
    assert "Dropped 1 row" in said(log)


def test_a_long_log_keeps_its_line_numbers_across_blocks(save):
    time = np.arange(120_000)
    lines = table("time_s,current_a,voltage_v", time, 1.25, 4 - time * 1e-6).split("\n")
    lines[70_000:70_000] = ["", "paused"]
    lines[9:9] = ["", "0,,4"]
    log = read_log(save("\n".join(lines)))
    np.testing.assert_array_equal(log["time_s"], time)
    assert "NaN: line 11." in said(log)
    assert "text: line 70004." in said(log)


def test_a_gap_is_reported_only_if_the_counter_contradicts_it(save):
    def without(rows):
        columns = (np.delete(each, rows) for each in (TIME, -CURRENT, VOLTAGE, -COUNTED))
        return said(read_log(save(table("t/s,I/A,V/V,AhAccu", *columns))))

    assert "gap of 110 s before line 12, the charge counter moves by 0.0417 Ah" in without(
        range(10, 20)
    )
    assert "gap" not in without(range(12, 19))


def test_the_counter_exposes_milliamperes_without_a_unit(save):
    path = save(
        table(
            "Time (s),Current,Voltage,Net Capacity (Ah)", TIME, -1000 * CURRENT, VOLTAGE, -COUNTED
        )
    )
    with pytest.raises(Eis2modError, match="--unit current=mA"):
        read_log(path)
    assert_log(read_log(path, units={"current": "mA"}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            log_text().replace("-0.75", "(0.75)"),
            r"line 32, column 'current_a': '\(0.75\)' is not a number",
        ),
        (log_text() + log_text(), "line 53.*step back in time"),
        (log_text() + "500,0,191.2\n", "line 52.*far from every other voltage"),
        (log_text().replace("\n200,", "200,"), "line 21 has 5 cells"),
        (
            table("t,I,V", TIME, CURRENT + 0.1, VOLTAGE, decimal=","),
            "both separator and decimal mark",
        ),
        (table("t,I (A/kg),V", TIME, CURRENT, VOLTAGE), "'A/kg' is not a known unit"),
        (table("t,I,V", TIME, "", VOLTAGE), "column 'I', which is empty"),
        (table("t,I", TIME, CURRENT), "no voltage column"),
        (table("", TIME, CURRENT, VOLTAGE), "no header.*--column time=1"),
        ("t\tI\tV\n1,000\t0.5\t3.7\n2,000\t0.5\t3.6\n", "line 2.*--decimal"),
        ("time,I,V\n10:30,1,3.7\n10:31,1,3.6\n", "hours and minutes, or minutes and seconds"),
        (spectrum_text(), "holds impedance spectra"),
        ("t,I,V\n", "0 complete rows"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_log_is_refused_with_its_cause(save, text, message):
    with pytest.raises(Eis2modError, match=message):
        read_log(save(text))


def test_the_options_that_messages_ask_for_settle_them(save):
    assert_log(
        read_log(
            save(table("", VOLTAGE, TIME, CURRENT)), columns={"time": 2, "current": 3, "voltage": 1}
        )
    )
    path = save("t\tI\tV\n1,000\t0.5\t3.7\n2,000\t0.5\t3.6\n")
    assert list(read_log(path, decimal=".")["time_s"]) == [1000, 2000]
    path = save("time,I,V\n10:30,1,3.7\n10:31,1,3.6\n")
    assert [
        np.ptp(read_log(path, units={"time": unit})["time_s"]) for unit in ("mm:ss", "hh:mm")
    ] == [1, 60]
    path = save(table("Время,Ток,U", TIME, CURRENT, VOLTAGE), encoding="koi8-r")
    assert_log(read_log(path, encoding="koi8-r", columns={"time": "Время", "current": "Ток"}))


def test_a_profile_without_voltage_follows_its_formats_sign(save):
    plain = read_profile(save(table("time_s,power_kW", TIME, CURRENT)))
    assert list(plain) == ["time_s", "power_w"]
    np.testing.assert_allclose(plain["power_w"], 1000 * CURRENT)
    assert "taken to be positive" in said(plain)
    bdf = read_profile(save(table("Test Time / s,Current / A", TIME, -CURRENT)))
    np.testing.assert_allclose(bdf["current_a"], CURRENT)


def test_a_profile_runs_on_current_unless_the_power_is_named(save):
    path = save(table("time_s,current_a,power_w", TIME, CURRENT, 4 * CURRENT))
    assert list(read_profile(path)) == ["time_s", "current_a"]
    assert list(read_profile(path, columns={"power": "power_w"})) == ["time_s", "power_w"]


@pytest.mark.parametrize(
    "row", ["2,NaN,25", "2,,25", "2", ",1,25", "NaN,NaN,25", "2,inf,25", "2,high,25", "2,1,nan"]
)
@pytest.mark.parametrize("after", ["\n3,1,25\n", ""])
def test_a_hole_in_a_profile_is_an_error_that_names_the_line(save, row, after):
    with pytest.raises(Eis2modError, match="line 4"):
        read_profile(save(f"time_s,current_a,temperature_c\n0,0,25\n1,1,25\n{row}{after}"))
