"""Made-up files of Landt, Arbin and Neware cyclers, and temperatures on a sheet of their own."""

from types import SimpleNamespace

import numpy as np
import pytest
from readers.samples import (
    CURRENT,
    TIME,
    VOLTAGE,
    assert_log,
    said,
    table,
    workbook,
    workbook_of_rows,
)

from eis2mod_pybamm import Eis2modError, read_log

RECORD = np.arange(1, 51)
WARMTH = 25 + RECORD / 10
CLOCK = np.array([f"{seconds // 60:02.0f}:{seconds % 60:02.0f}" for seconds in TIME])


def states(rest, discharge, charge):
    return np.repeat([rest, discharge, rest, charge, rest], 10)


@pytest.mark.parametrize(
    ("header", "time", "current", "state"),
    [
        ("Index,TestTime/h,Current/mA,Voltage/V,AuxTemp/dC.,State", TIME / 3600, -CURRENT, "R D C"),
        (
            "Record,TestTime/Sec.,Current/mA,Voltage/V,AuxTemp/dC.,Step-State",
            *(TIME, abs(CURRENT), "R RateD RateC"),
        ),
        (
            "Index,TestTime,Current/mA,Voltage/V,AuxTemp/dC.,State",
            *(np.char.add("0-00:", CLOCK), abs(CURRENT), "R D_CC C_CV"),
        ),
        (
            "记录序号,测试时间,电流/mA,电压/V,辅助温度/℃,工步状态",
            *(np.char.add("0.00:", CLOCK), abs(CURRENT), "静置 恒流放电 恒流充电"),
        ),
    ],
    ids=range(4),
)
def test_flat_landt_exports(save, header, time, current, state):
    columns = RECORD, time, 1e3 * current, VOLTAGE, WARMTH, states(*state.split())
    text = table(header.replace(",", "\t"), *columns, delimiter="\t")
    assert_log(log := read_log(save(text, encoding="gb18030")))
    np.testing.assert_allclose(log["temperature_c"], WARMTH)


def test_landt_counts_days_and_charge_is_positive(save):
    times = ["0-23:59:50", "1-00:00:00", "1-00:00:10"]
    header = "Index,TestTime,Current/mA,Voltage/V,AuxTemp/dC."
    log = read_log(save(table(header, [1, 2, 3], times, -2.0, 3.3, "-")))
    assert log.to_numpy().tolist() == [[86390 + 10 * row, 0.002, 3.3] for row in range(3)]
    assert "convention of Landt" in said(log)


def test_a_landt_current_without_its_unit_is_a_warning_until_stated(save):
    header = "Record,Test Time,Current,Voltage,Step-State"
    path = save(table(header, RECORD, TIME, -1e3 * CURRENT, VOLTAGE, "R"))
    assert "this file does not say" in said(read_log(path))
    assert_log(log := read_log(path, units={"current": "mA"}))
    assert "this file does not say" not in said(log)


def nested_rows(repeats_headers, indent=1):
    cycle = ["Cycle", "CapC/mAh", "CapD/mAh", "Efficiency/%", "EnergyC/mWh", "EnergyD/mWh"]
    step = [""] * indent + ["Step", "Mode", "Period", "Capacity/mAh", "EndVolt/V"]
    record = [""] * 2 * indent + ["Record", "TestTime", "Current/mA", "Voltage/V", "SpeCap/mAh/g"]
    rows = [cycle] if repeats_headers else [cycle, step, record]
    rows.append([1, 20, 40, 50, 3, 4])
    for row in range(50):
        if row % 10 == 0:
            summary = [""] * indent + [row // 10 + 1, "Rest", "00:01:40", 12.5, 3.8]
            rows += [step, summary, record] if repeats_headers else [summary]
        values = [row + 1, f"00:{CLOCK[row]}", -1e3 * CURRENT[row], VOLTAGE[row], 0]
        rows.append([""] * 2 * indent + values)
    return rows


def as_text(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("repeats_headers", [False, True])
def test_landt_records_nested_in_steps_and_cycles(save, tmp_path, repeats_headers):
    rows = nested_rows(repeats_headers)
    assert_log(read_log(save(as_text(rows))))
    assert_log(read_log(workbook_of_rows(tmp_path / "book.xlsx", empty=[], all=rows)))


@pytest.mark.parametrize("repeats_headers", [False, True])
def test_landt_levels_that_are_not_indented(save, repeats_headers):
    assert_log(read_log(save(as_text(nested_rows(repeats_headers, indent=0)))))


def test_a_title_about_steps_above_numbered_rows_nests_nothing(save):
    header = "Step,CC\nMode,pulse\n,time_s,current_a,voltage_v"
    assert_log(read_log(save(table(header, RECORD, TIME, CURRENT, VOLTAGE))))


def test_landt_steps_beside_the_records_do_not_label_them(save):
    modes = ["Charge CC"] * 20 + ["Discharge CC"] * 30
    header = "Step,Mode,Period,,Record,TestTime/Sec,Current/mA,Voltage/V,SysTime,,Step-State"
    columns = RECORD, modes, 5, "", RECORD, TIME, 1e3 * abs(CURRENT), VOLTAGE, "", ""
    assert_log(read_log(save(table(header, *columns, states("R", "CCD", "CCC")))))


@pytest.fixture
def database(save, monkeypatch):
    """An Access file is too intricate to write here, so the library is stood in for."""

    def database(missing=0, **tables):
        def get_table(name):
            size = len(next(iter(tables[name].values())))
            head = SimpleNamespace(number_of_rows=size + missing)
            return SimpleNamespace(parse=lambda: tables[name], table_header=head)

        parser = SimpleNamespace(catalog=tables, get_table=get_table)
        monkeypatch.setattr("access_parser.AccessParser", lambda path: parser)
        return save(b"\0\1\0\0Standard Jet DB\0")

    return database


def arbin_rows(*tests):
    order = np.random.default_rng(0).permutation(50 * len(tests))
    columns = {"Data_Point": RECORD, "Test_Time": TIME, "Current": -CURRENT, "Voltage": VOLTAGE}
    rows = {name: np.tile(values, len(tests))[order] for name, values in columns.items()}
    return rows | {"Test_ID": np.repeat(tests, 50)[order]}


def test_arbin_tests_are_sorted_and_get_their_own_temperature(database):
    inputs = {
        "Test_ID": np.repeat([1, 2, 2], 50),
        "Data_Point": np.tile(RECORD[::-1], 3),
        "Auxiliary_Index": np.zeros(150, int),
        "Data_Type": np.repeat([1, 0, 1], 50),
        "X": np.r_[WARMTH + 300, VOLTAGE, WARMTH[::-1] + 273.15],
    }
    sensors = {"Data_Type": [0, 1], "Auxiliary_Index": [0, 0], "Unit": ["V", "K"]}
    path = database(
        Channel_Normal_Table=arbin_rows(1, 2), Auxiliary_Table=inputs, Aux_Global_Data_Table=sensors
    )
    with pytest.raises(Eis2modError, match=r'holds 2 logs.*sheet = "test 1"'):
        read_log(path)
    assert_log(log := read_log(path, sheet="test 2"))
    np.testing.assert_allclose(log["temperature_c"], WARMTH)


def test_an_access_database_that_is_cut_off_or_not_arbins(database):
    with pytest.raises(Eis2modError, match="cut off or damaged: 50 of the 57 rows"):
        read_log(database(7, Channel_Normal_Table=arbin_rows(1)))
    with pytest.raises(Eis2modError, match=r"no Arbin .res file"):
        read_log(database(Customers={}))


def records(rows=slice(None), number="Record Index"):
    header = [number, "Total Time", "Cur(A)", "Voltage(V)"]
    return header, RECORD[rows], np.char.add("0:", CLOCK)[rows], -CURRENT[rows], VOLTAGE[rows]


def readings(rows=slice(None), values=WARMTH, name="Auxiliary channel TU1 T(°C)"):
    return (
        ["Record ID", "Gap of Temperature", name],
        RECORD[rows],
        0 * RECORD[rows] + 2,
        values[rows],
    )


def test_neware_temperatures_are_joined_by_channel_and_record(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx",
        Detail_1_1_3=records(slice(30)),
        Detail_1_1_3_1=records(slice(30, None)),
        DetailVol_1_1_3=readings(values=VOLTAGE, name="Auxiliary channel TU1 U(V)"),
        DetailTemp_1_1_2=readings(values=WARMTH + 9),
        DetailTemp_1_1_3=readings(slice(19, None, -1)),
        DetailTemp_1_1_3_1=readings(slice(20, None)),
    )
    assert_log(log := read_log(path))
    np.testing.assert_allclose(log["temperature_c"], WARMTH)
    np.testing.assert_allclose(read_log(path, sheet="Detail_1_1_3")["temperature_c"], WARMTH[:30])


def test_neware_sensors_below_a_title_with_one_unplugged_and_rows_missing(tmp_path):
    header, *columns = records(number="DataPoint")
    sensors = [[row, 0, value, 1.5] for row, value in zip(RECORD, WARMTH, strict=True)]
    path = workbook_of_rows(
        tmp_path / "book.xlsx",
        record=[header, *zip(*columns, strict=True)],
        auxTemp=[
            ["", "Single cell temperature(℃)"],
            ["DataPoint", "T1", "T2", "Aux.ΔT"],
            *sensors[:7],
            *sensors[9:],
        ],
    )
    np.testing.assert_allclose((log := read_log(path))["temperature_c"], WARMTH)
    assert "missing in 2 of 50 rows" in said(log)


def test_arbin_temperatures_are_joined_by_the_test_time(tmp_path):
    header = ["Test_Time(s)", "Step_Index", "Current(A)", "Voltage(V)", "Charge_Capacity(Ah)"]
    path = workbook(
        tmp_path / "book.xlsx",
        Channel_1=(header, TIME, 0 * TIME, -CURRENT, VOLTAGE, np.full(50, "")),
        Sensors=(["Test_Time(s)", "Aux_Temperature_1(C)"], TIME, WARMTH),
    )
    np.testing.assert_allclose(read_log(path)["temperature_c"], WARMTH)


@pytest.mark.parametrize(
    ("sheets", "reason"),
    [
        ({"auxTemp": readings(), "auxTemp2": readings(values=WARMTH + 9)}, "is not clear"),
        ({"auxTemp": readings(), "other": records()}, "is not clear"),
        ({"auxTemp": (["Record ID", "T1"], RECORD + 50, WARMTH)}, "none of them has a record"),
    ],
)
def test_temperatures_that_do_not_fit_the_log_are_named(tmp_path, sheets, reason):
    log = read_log(workbook(tmp_path / "book.xlsx", record=records(), **sheets), sheet="record")
    assert "temperature_c" not in log
    assert reason in said(log)
