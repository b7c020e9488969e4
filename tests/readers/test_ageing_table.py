import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from readers.samples import workbook_of_rows

from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm.readers.ageing_table import CONDITIONS, read_check_ups, read_conditions

NAN = np.nan
STUDY = pd.DataFrame(
    [
        ["A", 0, 0, 45, 0.9, 0, 0, 0, 1, 1],
        ["A", 70, 0, 45, 0.9, 0, 0, 0, 0.98, 1.05],
        ["A", 140, 0, 45, 0.9, 0, 0, 0, 0.97, 1.1],
        ["B", 0, 0, 25, 0.5, 0.8, 0.5, 1, 1, 1],
        ["B", 70, 400, 25, 0.5, 0.8, 0.5, 1, 0.95, 1.2],
        ["B", 140, 800, 25, 0.5, 0.8, 0.5, 1, 0.92, 1.3],
    ],
    columns=["cell", "days", "efc", *CONDITIONS, "soh", "resistance_scale"],
).astype({"days": float, "efc": float, "temperature_c": float, "discharge_c_rate": float})
STORED = {"days": [0, 70, 140], "soh": [1, 0.98, 0.97]}


def warnings_in(notes):
    return " ".join(str(note) for note in notes if note.warning)


def assert_study(result, warning=None):
    table, notes = result
    assert_frame_equal(table, STUDY, atol=1e-9)
    assert warning in warnings_in(notes) if warning else not warnings_in(notes)


@pytest.mark.parametrize("name", ["denso_nmc", "naumann_lfp"])
def test_published_studies_read_as_they_stand(data, name):
    path = data / "life" / f"{name}.csv"
    plain = pd.read_csv(path, dtype={"cell": str})
    table, notes = read_check_ups(path)
    assert_frame_equal(table[list(plain)], plain, check_dtype=False)
    assert notes == ()


@pytest.mark.parametrize(
    ("column", "header", "scale", "offset"),
    [
        *(("days", each, 1, 0) for each in ("Day", "Storage time [d]", "Days since start", "Tage")),
        *(("days", each, 24, 0) for each in ("Time (h)", "t/h", "time_hours", "Zeit in Std")),
        ("days", "Weeks", 1 / 7, 0),
        ("days", "Age (months)", 12 / 365.25, 0),
        ("days", "elapsed_s", 86_400, 0),
        *(("efc", each, 1, 0) for each in ("FEC", "Equivalent full cycles", "EFC [-]", "N_EFC")),
        *(("efc", each, 1.25, 0) for each in ("Cycles", "Cycle number", "Zyklenzahl", "n_cycles")),
        *(
            ("temperature_c", each, 1, 0)
            for each in ("Temp [°C]", "T", "T_degC", "Storage T", "Lagertemperatur")
        ),
        *(("temperature_c", each, 1, 273.15) for each in ("T (K)", "temperature", "temperature_c")),
        ("temperature_c", "Temp (°F)", 1.8, 32),
        *(("soc", each, 100, 0) for each in ("SOC (%)", "Mean SoC", "soc", "State of charge / %")),
        *(
            ("dod", each, 100, 0)
            for each in ("DoD %", "Depth of discharge", "ΔSOC", "dod_pct", "Do D %")
        ),
        *(("charge_c_rate", each, 1, 0) for each in ("Charge rate (C)", "C_chg", "Laderate")),
        *(("discharge_c_rate", each, -1, 0) for each in ("Discharge C-rate", "Crate_dis")),
        *(
            ("soh", each, 100, 0)
            for each in ("SoH (%)", "Capacity retention", "Capacity [%]", "Capacity (% of nominal)")
        ),
        *(("soh", each, 1, 0) for each in ("SOH (%)", "Q/Q0", "Relative capacity", "SOH_C")),
        *(("soh", each, 4.8, 0) for each in ("Capacity (Ah)", "C/3 capacity at 25 °C", "Q_Ah")),
        *(("soh", each, 4800, 0) for each in ("Discharge capacity/mAh", "Kapazität [mAh]")),
        *(
            ("soh", each, -100, 100)
            for each in ("Capacity loss (%)", "Fade %", "Q_loss_pct", "Degradation (%)")
        ),
        ("soh", "Capacity change (%)", 100, -100),
        *(
            ("resistance_scale", each, 21, 0)
            for each in ("Resistance (mOhm)", "DCIR", "R0", "R_10s [mΩ]", "DCR @ 50% SOC (mohm)")
        ),
        *(("resistance_scale", each, 1, 0) for each in ("R/R0", "Normalised resistance")),
        ("resistance_scale", "Resistance (%)", 100, 0),
        ("resistance_scale", "ΔR (%)", 100, -100),
        ("resistance_scale", "Resistance increase (%)", 100, -100),
    ],
)
def test_a_column_under_another_name_and_unit(save, column, header, scale, offset):
    frame = STUDY.assign(**{column: STUDY[column] * scale + offset})
    assert_study(read_check_ups(save(frame.rename(columns={column: header}).to_csv(index=False))))


@pytest.mark.parametrize("header", ["Cell ID", "Zelle", "battery_no", "Sample", "Name"])
def test_the_cell_under_another_name(header):
    assert_study(read_check_ups(STUDY.rename(columns={"cell": header})))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_typed_into_a_spreadsheet(save, encoding):
    text = """Ageing study: capacity and resistance over time, by temperature and SOC;;
Operator;Lee

Zelle;Time;Cycles;Temp;SOC;DoD;Charge rate;Discharge rate;Capacity;DCIR;Comment
;weeks;-;°C;%;%;C;C;Ah;mOhm;
A;0;-;45 °C;90%;-;n/a;;5,0;20;new
;10;-;;;;;;4,9;21;
;20;;;;;;;4,85;22;

B;0;0;25;50;80;C/2;-1C;4,0;10;
;10;500;;;;;;3,8;12;moved, 2 days late
;20;1000;;;;;;3,68;13;
;30;;;;;;;;;planned
Mean;10;;;;;;;4,4;16;
Measured at 25 °C, 1 C
"""
    assert_study(read_check_ups(save(text.replace(";30;;", ";30;1500;"), encoding=encoding)))


@pytest.mark.parametrize("separator", ["\t", " ", "|", ";"])
def test_any_order_of_rows_and_columns(save, separator):
    frame = STUDY.iloc[[2, 4, 0, 5, 3, 1], ::-1].assign(operator="Lee", soh_std=0.01)
    assert_study(read_check_ups(save(frame.to_csv(sep=separator, index=separator != " "))))


def test_a_table_for_each_cell(save, tmp_path):
    parts = {name: rows.drop(columns="cell") for name, rows in STUDY.groupby("cell")}
    paths = [save(rows.to_csv(index=False), f"{name}.csv") for name, rows in parts.items()]
    sheets = {name: [list(rows), *rows.to_numpy().tolist()] for name, rows in parts.items()}
    book = workbook_of_rows(tmp_path / "study.xlsx", About=[["A study of capacity"]], **sheets)
    for source in (parts, paths, book, STUDY.to_dict("list"), STUDY.to_dict("records")):
        assert_study(read_check_ups(source))
    assert_study(read_check_ups(STUDY.set_index(["cell", "days"]).convert_dtypes()))
    assert set(read_check_ups(book, sheet="B")[0]["soc"]) == {0.5}
    bare = {name: rows[["efc", "soh", "resistance_scale"]] for name, rows in parts.items()}
    stated = {key: {name: rows[key].iloc[0] for name, rows in parts.items()} for key in CONDITIONS}
    assert_study(read_check_ups(bare, days=[0, 70, 140], **stated))


def test_a_sheet_of_conditions_is_not_passed_over_in_silence(tmp_path):
    sheets = {
        "Plan": [["Cell", "Temperature"], ["A", 45]],
        "Data": [["Cell", "Days", "SoH"], ["A", 0, 1], ["A", 9, 0.99]],
    }
    assert "'Plan'" in warnings_in(
        read_check_ups(workbook_of_rows(tmp_path / "a.xlsx", **sheets))[1]
    )


def test_conditions_in_a_title_are_not_passed_over_in_silence(save):
    path = save("Stored at 45 °C\ndays,soh\n0,1\n30,0.99\n")
    assert "temperature_c=" in warnings_in(read_check_ups(path)[1])
    assert not warnings_in(read_check_ups(path, temperature_c=45)[1])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", None])
def test_dates_count_from_each_cells_first(save, form):
    dates = pd.Timestamp("2024-01-20") + pd.to_timedelta(STUDY["days"] + [0, 0, 0, 5, 5, 5], "D")
    frame = STUDY.drop(columns="days").assign(Date=dates.dt.strftime(form) if form else dates)
    assert_study(read_check_ups(save(frame.to_csv()) if form else frame))
    assert_study(read_check_ups([frame.iloc[[n, n + 3]] for n in range(3)]))


def test_dates_in_a_workbook_and_dates_of_either_order(save, tmp_path):
    rows = [["Date", "SoH"], [dt.date(2024, 1, 2), 1], [dt.date(2024, 3, 4), 0.99]]
    assert list(read_check_ups(workbook_of_rows(tmp_path / "a.xlsx", A=rows))[0]["days"]) == [0, 62]
    path = save("date,soh\n01/02/2024,1\n03/04/2024,0.99\n")
    with pytest.raises(Eis2modError, match="date_order"):
        read_check_ups(path)
    assert list(read_check_ups(path, date_order="mdy")[0]["days"]) == [0, 62]


@pytest.mark.parametrize(
    ("first", "day"), [(45_000, 1), (739_000.5, 1), (1.7e9, 86_400), (1.7e12, 864e5)]
)
def test_dates_as_a_spreadsheet_matlab_and_unix_number_them(save, first, day):
    frame = STUDY.drop(columns="days").assign(timestamp=first + day * STUDY["days"])
    assert_study(read_check_ups(save(frame.to_csv(index=False))))


@pytest.mark.parametrize(
    ("name", "cell", "stated"),
    [
        ("a_45C.csv", "A", {"temperature_c": 45}),
        ("N25/a.csv", "A", {"temperature_c": {"A": -25}}),
        ("a.csv", "A_P45", {"temperature_c": 45}),
        ("a_SoC80.csv", "A", {"soc": 0.8}),
        ("a.csv", "dod80", {"dod": 0}),
    ],
)
def test_conditions_in_a_name_are_not_passed_over_in_silence(save, name, cell, stated):
    path = save(pd.DataFrame(STORED | {"cell": cell}).to_csv(index=False), name)
    assert f"may give {min(stated)}" in warnings_in(read_check_ups(path)[1])
    assert not warnings_in(read_check_ups(path, **stated)[1])


def test_a_letter_for_the_temperatures_sign():
    table, _ = read_check_ups(STORED | {"cell": "P42A", "T": ["N25", "p05", "m10 °C"]})
    assert table["temperature_c"].tolist() == [-25, 5, -10]


def test_a_header_of_bare_units(save):
    table, _ = read_check_ups(save("h,°C,mAh,mOhm\n0,45,5000,20\n48,45,4900,21\n"))
    row = table.loc[1, ["days", "temperature_c", "soh", "resistance_scale"]]
    assert row.tolist() == pytest.approx([2, 45, 0.98, 1.05])


@pytest.mark.parametrize(("model", "measured"), [("soh_sim", "soh_meas"), ("SoH pred", "SoH exp")])
def test_the_measured_column_wins_over_a_models(model, measured):
    frame = pd.DataFrame({model: STUDY["soh"] - 0.02}).join(STUDY.rename(columns={"soh": measured}))
    assert_study(read_check_ups(frame))


def test_an_soc_window_gives_the_mean_and_the_depth():
    rest = STUDY.drop(columns=["soc", "dod"])
    ends = {"SOC min": [90] * 3 + [10] * 3, "SOC max": 90}
    assert_study(read_check_ups(rest.assign(**ends)))
    assert_study(read_check_ups(rest.assign(SOC=["90%"] * 3 + ["10-90 %"] * 3)))


def test_one_c_rate_serves_both_ways_and_currents_become_rates():
    cycled = {"days": [0, 70], "efc": [0, 99], "Capacity (Ah)": [5, 4.9]}
    for more, rates in (
        ({"C-rate": "C/4"}, [0.25, 0.25]),
        ({"Charge current (A)": 2.5, "Discharge current (mA)": -5000}, [0.5, 1]),
    ):
        table, _ = read_check_ups(cycled | more)
        assert table.loc[1, ["charge_c_rate", "discharge_c_rate"]].tolist() == rates
        assert table[["dod", "soc", "resistance_scale"]].isna().all(axis=None)


def test_throughput_says_which_way_it_was_taken():
    rest, both = STUDY.drop(columns="efc"), {"Ah throughput": STUDY["efc"] * 10}
    assert_study(read_check_ups(rest.assign(**both), capacity_ah=5), "charge and discharge")
    one = {"discharged_ah": "Ah throughput"}
    assert_study(read_check_ups(rest.assign(**both), one, capacity_ah=10))
    assert_study(read_check_ups(rest.assign(**{"Discharged Ah": STUDY["efc"]}), capacity_ah=1))
    with pytest.raises(Eis2modError, match="capacity_ah="):
        read_check_ups(rest.assign(**both))


def test_cycles_count_by_the_depth_at_which_they_ran():
    study = {
        "days": [0, 50, 100, 150],
        "cycles": [0, 100, 200, 200],
        "soh": [1, 0.99, 0.98, 0.97],
        "cell": 1,
    }
    table, notes = read_check_ups(study | {"dod": [NAN, 0.5, 1, NAN]})
    assert table["efc"].tolist() == [0, 50, 150, 150]
    assert table["dod"].tolist() == [0.5, 0.5, 1, 0]
    assert not warnings_in(notes)
    table, notes = read_check_ups(study)
    assert table["efc"].tolist() == study["cycles"]
    assert "each cycle counts as a full one" in warnings_in(notes)


def test_a_stated_depth_leaves_stored_cells_stored():
    frame = STUDY.drop(columns=["efc", "dod"]).assign(Cycles=["-"] * 3 + [0, 500, 1000])
    assert_study(read_check_ups(frame, dod=0.8))


def test_days_and_efc_follow_from_each_other_without_rests():
    rates = {"soh": [1, 0.9], "dod": 0.8, "charge_c_rate": 0.5, "discharge_c_rate": 1}
    for given in ({"efc": [0, 800]}, {"days": [0, 100]}):
        table, notes = read_check_ups(rates | given)
        assert table.loc[1, ["days", "efc"]].tolist() == pytest.approx([100, 800])
        assert "without rests" in warnings_in(notes)


@pytest.mark.parametrize("order", [range(6), [0, 3, 1, 4, 2, 5], [2, 4, 0, 5, 3, 1]])
def test_cells_without_names_are_told_apart_by_their_conditions(order):
    table, notes = read_check_ups(STUDY.drop(columns="cell").iloc[list(order)])
    assert_frame_equal(table.drop(columns="cell"), STUDY.drop(columns="cell"))
    assert table["cell"].tolist() == ["1"] * 3 + ["2"] * 3
    assert "2 cells" in notes[0].message


def test_cells_without_names_start_where_the_days_do():
    twins = {"days": [0, 70, 140] * 2, "soh": STUDY["soh"], "temperature_c": 25}
    assert read_check_ups(twins)[0]["cell"].nunique() == 2
    table, notes = read_check_ups(STORED | {"temperature_c": [25, 25, 45]})
    assert table["cell"].nunique() == 1
    assert "change within a cell" in warnings_in(notes)


def test_repeats_are_averaged_before_the_first_check_up_serves_as_new():
    table, notes = read_check_ups({"days": [0, 0, 9], "Capacity (Ah)": [4.99, 5.01, 4.9]})
    assert table["soh"].tolist() == pytest.approx([1, 0.98])
    assert "averaged" in notes[0].message


def test_the_user_names_columns_and_units():
    frame = pd.DataFrame({"x": [0, 48], "y (mAh)": [5000, 4900], "z": [77, 77]})
    columns = {"days": "x", "soh": "y (mAh)", "temperature": "z"}
    table, notes = read_check_ups(frame, columns, units={"time": "h", "temperature_c": "F"}, soc=90)
    row = table.loc[1, ["days", "soh", "temperature_c", "soc"]]
    assert row.tolist() == pytest.approx([2, 0.98, 25, 0.9])
    assert not warnings_in(notes)
    assert read_check_ups(frame, columns, capacity_ah=5.1)[0].loc[1, "soh"] == 4.9 / 5.1


@pytest.mark.parametrize("capacity", [1.0, NAN])
def test_a_comparison_gives_one_row_for_each_check_up(save, capacity):
    frame = pd.DataFrame(
        {
            "check_up": [0, 0, 1, 1],
            "name": ["fresh", "fresh", "aged", "aged"],
            "process": ["Series", "Process 1"] * 2,
            "resistance_ohm": [0.01, 0.01, 0.01, 0.02],
            "change_ohm": [0, 0, 0, 0.01],
            "tau_s": [NAN, 1] * 2,
            "capacity_ah": capacity * np.repeat([5, 4.5], 2),
            "soh": capacity * np.repeat([1, 0.9], 2),
            "capacity_exceeds_noise": False,
            "total_ohm": [0.02, 0.02, 0.03, 0.03],
            "soc": 0.5,
            "temperature_c": 25.0,
        }
    )
    for source in (frame, save(frame.to_csv(index=False))):
        table, notes = read_check_ups(source, days=[0, 90])
        assert table["resistance_scale"].tolist() == pytest.approx([1, 1.5])
        np.testing.assert_allclose(table["soh"], [capacity, 0.9 * capacity])
        assert table["cell"].nunique() == 1
        assert "where the spectra were measured" in warnings_in(notes)
        assert not warnings_in(read_check_ups(source, days=[0, 90], soc=1, temperature_c=45)[1])
    assert read_check_ups(frame.assign(weeks=[0, 0, 2, 2]))[0]["days"].tolist() == [0, 14]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,soh\n0,1\n500,0.9", "column 'time' gives no unit of time"),
        ("days,soh\n0,1\n9,O.9", "line 3, column 'soh': 'O.9' is not a number"),
        ("days,soh\n0,1\n,0.9\n20,0.8", "line 3: the time is missing"),
        ("days,soh\n0,0\n9,0.02\n20,0.03", "line 2: soh comes to 0"),
        ("days,soh\n0,100\n9,0.98", "line 3: soh comes to 0.0098"),
        ("days,capacity loss (%)\n0,100\n9,98", "line 2: soh comes to 0"),
        ("days,resistance increase (%)\n0,100\n9,105", "at day 0"),
        ("days,soh\n0,1\n9,0\n20,0.9", "line 3: soh comes to 0, as a failed measurement"),
        ("date,soh\n739000,1\n45000,0.9", "is no date"),
        ("days,capacity\n0,5\n9,0", "line 3: the capacity is not above 0"),
        ("days,soc,soh\n0,0.5,1\n9,90,0.9", "Give all as fractions"),
        ("days,soc (%),soh\n0,120,1\n9,120,0.9", "soc comes to 1.2"),
        ("days,efc,soh\n0,0,1\n9,50,0.9\n20,40,0.8", "line 4: the cycles or the throughput fall"),
        ("days,efc,c-rate,soh\n0,0,1,1\n10,900,1,0.9", "900 full cycles take 75 days"),
        ("days,dod,soh\n0,0.8,1\n10,0.8,0.9", "Give efc="),
        ("efc,soh\n0,1\n100,0.9", "give days=.*charge_c_rate="),
        ("days,SoH cell 1,SoH cell 2\n0,1,1\n9,0.9,0.8", "could each be soh"),
        ("days,voltage\n0,4\n9,3.9", "no column of SoH.*'days', 'voltage'"),
        ("cell,days,T,soh\n1,0,25,1\n1,0,45,1", "line 3: cell '1' is at day 0 again"),
        ("days,soh\n0,1\n9,0.9\nweeks,soh\n0,1", "line 4.*second table"),
    ],
)
def test_what_would_be_misread_is_refused(save, text, message):
    with pytest.raises(Eis2modError, match=rf"data\.csv.*{message}"):
        read_check_ups(save(text + "\n"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"days": [30, 60], "capacity": [5, 4.9]}, "from day 30, but counts as new"),
        ({"days": [0, 9], "capacity loss": [0, 0.2]}, "taken as a fraction"),
        (STORED | {"SOC (%)": 0.5}, "not as percent"),
        (STORED | {"days": [0, 5000, 9000]}, "long for a study"),
        (STORED | {"soh": [1, 1.05, 1.1]}, "capacity has grown"),
        (STORED | {"efc": [0, 800, 3000], "c_rate": 1}, "take 250 days"),
        (STORED | {"temperature_c": [45, 0, 45]}, "row 2: one row is at 0 °C"),
        (STORED | {"RPT temperature": 25}, "not taken as temperature_c"),
        (STORED | {"Heater temperature": 25}, "is taken as temperature_c"),
    ],
)
def test_doubt_gives_a_warning(columns, message):
    assert message in warnings_in(read_check_ups(columns)[1])


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"days": [0, 1]}, "2 values for 3 rows"),
        ({"temperature": 25}, "Did you mean 'temperature_c'"),
        ({"soc": "full"}, "'full' is not a number"),
        ({"soc": {"C": 0.5}}, "unknown cell 'C'"),
        ({"capacity_ah": [5, 4, 3]}, "one positive number"),
        ({"columns": {"soh": "Health"}}, "no column 'Health'"),
        ({"units": {"days": "m"}}, "no unit of days"),
    ],
)
def test_faulty_statements_are_refused(stated, message):
    with pytest.raises(Eis2modError, match=message):
        read_check_ups(STORED, **stated)


def test_conditions_keep_their_rows_and_index():
    frame = STUDY.iloc[[5, 0, 4, 4, 2]].set_axis(list("vwxyy"))
    for given in (frame, frame.drop(columns="cell")):
        table, notes = read_conditions(given.assign(soh="ignored"))
        assert_frame_equal(table, given.drop(columns=["soh", "resistance_scale"]))
        assert notes == ()


def test_conditions_mix_numbers_and_lists():
    table, _ = read_conditions({"soc": 90, "Temp (K)": 298.15}, days=[730, 365])
    assert table.to_numpy().tolist() == [[each, 0, 25, 0.9, 0, 0, 0] for each in (730, 365)]
    table, notes = read_conditions({}, days=100, efc=50, soc=1, dod=1)
    np.testing.assert_array_equal(table, [[100, 50, NAN, 1, 1, NAN, NAN]])
    assert notes == ()


def test_rows_of_conditions_are_a_history_only_within_a_cell():
    plan = {"days": [100, 200], "cycles": [100, 200], "dod": [0.5, 1]}
    assert read_conditions(plan)[0]["efc"].tolist() == [50, 200]
    assert read_conditions(plan | {"cell": "A"})[0]["efc"].tolist() == [50, 150]
    assert read_conditions(plan | {"cell": "A", "cycles": [200, 50]})[0]["efc"].tolist() == [
        100,
        50,
    ]
    with pytest.raises(Eis2modError, match="row 2"):
        read_conditions({"days": [1, NAN]})
