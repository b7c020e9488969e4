"""Tables of speed and grade, as `road_load` reads them."""

import numpy as np
import pandas as pd
import pytest

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("error")

CAR = {"mass_kg": 1000, "drag_area_m2": 0.5}
TRACE = pd.DataFrame(
    {"time_s": [0, 30, 60, 90], "speed_m_s": [0, 10, 20, 5], "grade_fraction": [0, 0.05, -0.02, 0]}
)
ROWS = "0,0\n10,20\n20,30\n30,0\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **keywords):
        (tmp_path / "trip.csv").write_text(text, encoding="utf-8")
        return e2m.profiles.road_load(tmp_path / "trip.csv", **CAR, **keywords)

    return from_text


def assert_is_the_trace(found):
    pd.testing.assert_frame_equal(found, e2m.profiles.road_load(TRACE, **CAR))
    assert found.attrs["distance_km"] == pytest.approx(0.975)


@pytest.mark.parametrize(
    ("head", "seconds", "m_per_s", "keywords"),
    [
        ("time_s,speed_km_h,grade_percent", 1, 1 / 3.6, {}),
        ("Time (min),Vehicle Speed (mph),Slope (%)", 60, 0.44704, {}),
        ("Hill route\n\nZeit [s],Geschwindigkeit [km/h],Steigung [%]", 1, 1 / 3.6, {}),
        ("time,speed,grade\ns,km/h,%", 1, 1 / 3.6, {}),
        ("time_ms,v (m/s),gradePct", 1e-3, 1, {}),
        ("time_seconds,speed_meters_per_second,grade_pct", 1, 1, {}),
        ("t/s,kph,incline in %", 1, 1 / 3.6, {}),
        ("time_s,speed_mph,grade", 1, 1, {"units": {"speed": "m/s", "grade": "%"}}),
        (
            "",
            1,
            1,
            {
                "columns": {"time": 1, "speed": 2, "grade": 3},
                "units": {"time": "s", "speed": "m/s", "grade": "percent"},
            },
        ),
    ],
)
def test_headers_and_units(read, head, seconds, m_per_s, keywords):
    rows = (TRACE / [seconds, m_per_s, 0.01]).to_csv(index=False, header=False)
    found = read(f"{head}\n{rows}", **keywords)
    assert_is_the_trace(found)
    assert found.attrs["notes"] == ()


def test_degrees_decimal_commas_and_other_speeds(read):
    table = TRACE[["time_s", "speed_m_s"]].assign(
        wind_speed_m_s=3, motor_speed_rpm=900, slope_deg=np.degrees(np.arctan(TRACE.grade_fraction))
    )
    assert_is_the_trace(read(table.to_csv(index=False, sep=";", decimal=",")))


def test_an_empty_column_does_not_hide_the_header(read):
    assert_is_the_trace(read(TRACE.to_csv(index=False).replace(",", ",,")))


def test_a_frame_may_have_its_time_as_an_index_as_durations_or_as_dates():
    durations = pd.to_timedelta(TRACE["time_s"], unit="s")
    for frame in (
        TRACE.set_index("time_s"),
        TRACE.assign(time_s=durations),
        TRACE.drop(columns="time_s").assign(timestamp=pd.Timestamp("2024-03-01") + durations),
        TRACE.iloc[[0, 1, 1, 2, 3]],
    ):
        assert_is_the_trace(e2m.profiles.road_load(frame, **CAR))


def test_a_workbook_of_several_cycles_needs_its_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "cycles.xlsx") as book:
        TRACE[:3].to_excel(book, sheet_name="town", index=False)
        TRACE.to_excel(book, sheet_name="hill", index=False)
    with pytest.raises(e2m.Eis2modError, match='"town", "hill"'):
        e2m.profiles.road_load(path, **CAR)
    assert_is_the_trace(e2m.profiles.road_load(path, **CAR, sheet="hill"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"time_s,speed\n{ROWS}",
            r"trip.csv, column 'speed': .* no known unit .* units = \{ speed",
        ),
        (f"time_s,speed (0.1 km/h)\n{ROWS}", "no known unit of speed"),
        (f"time_s,speed (cm/s)\n{ROWS}", "no known unit of speed"),
        (f"time_s,speed (ft/s)\n{ROWS}", "no known unit of speed"),
        (f"time_s,CH1\n{ROWS}", "no speed column. It has column 'time_s', column 'CH1'"),
        (f"metres,speed_kph\n{ROWS}", "no time column"),
        ("time_s,speed_kph,speed_mph\n0,0,0\n9,16,10\n", "could be in any of"),
        ("time_s,speed_kph,grade\n0,0,0\n9,9,2\n", "no known unit of grade"),
        ("time_s,speed_kph,grade_fraction\n0,0,0\n9,9,2\n", "line 3.* grade of over 50 %"),
        ("time_s,speed_kph,grade_deg\n0,0,0\n9,9,180\n", "grade of over 50 %"),
        ("time_s,speed_kph\n0,0\n5,-4\n9,0\n", "line 3.* negative speed"),
        ("time_s,speed_m_s\n0,0\n60,130\n", "over 400 km/h"),
        ("time,speed_kph\n0,0\n0.1,50\n0.2,50\n", "line 3.* more than 15 m/s²"),
        ("time_s,speed_kph\n0,0\n5,10\n5,20\n9,0\n", "line 4.* more than 15 m/s²"),
        (f"time_s,speed_kph\n{ROWS}{ROWS}", "line 6.* step back in time"),
        ("time_s,speed_kph\n0,0\n1,1\n2,2\n3,\n4,4\n", "line 5.* not a number"),
        (f"time_s,speed_kph\nn/a,0\n{ROWS}", "line 2.* not a number"),
        ("time_s,speed_kph\n0,0\n0,0\n", "two or more times"),
    ],
)
def test_a_faulty_table_is_refused(read, text, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("trace", "keywords", "message"),
    [
        (TRACE, {"units": {"speed": "knots"}}, "'knots' is no known unit"),
        (TRACE, {"units": {"sped": "mph"}}, "Did you mean 'speed'"),
        (TRACE, {"units": "mph"}, "must map"),
        (TRACE, {"columns": {"grade": "hill"}}, "no column 'hill'"),
        (TRACE[:0], {}, "two or more times"),
        (pd.DataFrame(), {}, "no time column|no header"),
        ([0, 1], {}, "a file's path or a DataFrame"),
    ],
)
def test_a_faulty_argument_is_refused(trace, keywords, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.profiles.road_load(trace, **CAR, **keywords)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,speed_m_s\n0,0\n60,90\n", "reaches 324 km/h"),
        ("time_s,speed_kph,grade_pct\n0,0,0\n9,9,0.06\n", "at most 0.06 %"),
        ("time_s,speed_kph,altitude_m\n0,0,400\n9,9,401\n", "taken as flat"),
        (f"time_s,speed_kph\n{ROWS}60,50\n", "line 6 looks like a total"),
    ],
)
def test_a_doubtful_table_gets_a_warning(read, text, message):
    with pytest.warns(e2m.Eis2modWarning, match=message):
        read(text)


def test_a_time_without_a_unit_is_noted_and_a_flat_road_needs_no_unit(read):
    (note,) = read("time,speed_kph,grade\n0,0,0\n9,9,0\n").attrs["notes"]
    assert "time in s" in note.message
