"""Tables of speed and grade, as `road_load` reads them."""

import numpy as np
import pandas as pd
import pytest
from readers.samples import workbook_of_rows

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


SECONDS = np.arange(300.0)
LOGGED = pd.DataFrame(
    {
        "time_s": SECONDS,
        "speed_kph": (60 * np.sin(SECONDS / 8)).clip(min=0).round(2),
        "grade_pct": 1.5,
    }
)


def assert_is_logged(found):
    pd.testing.assert_frame_equal(found, e2m.profiles.road_load(LOGGED, **CAR))


@pytest.mark.parametrize("name", ["udds", "us06", "hwfet", "wltc_3b"])
@pytest.mark.parametrize(
    ("unit", "seconds"), [("ms", 1e-3), ("min", 60), ("h", 3600), ("days", 86_400)]
)
def test_a_time_in_another_unit_is_refused_with_that_unit(data, name, unit, seconds):
    cycle = pd.read_csv(data / "speed_cycles" / f"{name}.csv")
    right = e2m.profiles.road_load(cycle, **CAR)
    bare = cycle.drop(columns="time_s").assign(time=cycle["time_s"] / seconds)
    with pytest.raises(e2m.Eis2modError, match=f'unit seems wrong.*time = "{unit}"'):
        e2m.profiles.road_load(bare, **CAR)
    pd.testing.assert_frame_equal(e2m.profiles.road_load(bare, **CAR, units={"time": unit}), right)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LOGGED.assign(time_s=1000 * SECONDS), 'unit seems wrong.*"ms"'),
        (LOGGED.rename(columns={"time_s": "time"}) * [10, 0.5, 1], '"0.1 s"'),
        (pd.DataFrame({"time": [0, 0.5, 1], "kph": 100}), 'takes 1 s.*"h"'),
        (LOGGED.assign(time_s=SECONDS + 600 * (SECONDS > 10)), "row 12: the time leaps by 601 s"),
    ],
)
def test_a_doubtful_time_gets_a_warning(frame, message):
    with pytest.warns(e2m.Eis2modWarning, match=message):
        e2m.profiles.road_load(frame, **CAR)


@pytest.mark.parametrize("rows", [[5], [12, 13, 14], [12, 62]])
def test_dropouts_are_bridged_and_stops_are_kept(rows):
    faulty = LOGGED.assign(speed_kph=LOGGED["speed_kph"].mask(LOGGED.index.isin(rows), 0))
    with pytest.warns(e2m.Eis2modWarning, match=f"row {rows[0] + 1}: the speed drops out"):
        found = e2m.profiles.road_load(faulty, **CAR)
    pd.testing.assert_frame_equal(found, e2m.profiles.road_load(LOGGED.drop(rows), **CAR))


def test_a_sensor_that_reads_zero_at_walking_pace_has_no_dropouts():
    speed = 10 * np.sin(SECONDS / 30).clip(min=0)
    frame = pd.DataFrame({"time_s": SECONDS / 10, "kph": np.where(speed < 3, 0, speed)})
    assert len(e2m.profiles.road_load(frame, **CAR)) == 300


@pytest.mark.parametrize("other", ["Target speed (km/h)", "v_sim [m/s]", "v_soll (km/h)"])
def test_the_measured_speed_wins(other):
    found = e2m.profiles.road_load(pd.DataFrame({other: SECONDS / 9}).join(LOGGED), **CAR)
    assert_is_logged(found)
    assert "taken from column 'speed_kph'" in found.attrs["notes"][0].message


def test_a_trace_without_a_time(read):
    untimed = LOGGED.drop(columns="time_s")
    with pytest.raises(e2m.Eis2modError, match=r"no time column.*sample_s"):
        read(untimed[["speed_kph"]].to_csv(index=False))
    assert_is_logged(read(untimed.to_csv(index=False), sample_s=1))
    assert_is_logged(e2m.profiles.road_load(untimed, **CAR, sample_s=1))
    assert read("km/h\n0\n18,5\n37\n", sample_s=360).attrs["distance_km"] == pytest.approx(3.7)


def test_a_trace_as_a_spreadsheet_shows_it(read):
    dates = pd.Timestamp("2024-03-14 10:00") + pd.to_timedelta(SECONDS, "s")
    shown = {"Time": dates.strftime("%d %b %Y %H:%M:%S"), "Speed (km/h)": LOGGED["speed_kph"]}
    assert_is_logged(read(pd.DataFrame(shown | {"Grade": "1.5%"}).to_csv(index=False)))
    typed = (LOGGED.astype(str) + np.array([" s", " km/h", " %"])).to_csv(index=False, header=False)
    assert_is_logged(read(f"time,speed,grade\n{typed}"))


def test_a_sheet_that_only_speaks_of_the_speed_is_no_trace(tmp_path):
    about = [["Speed trace"], ["Mass", 1700], ["Year", 2024]]
    path = workbook_of_rows(
        tmp_path / "a.xlsx", about=about, hill=[list(TRACE), *TRACE.to_numpy().tolist()]
    )
    assert_is_the_trace(e2m.profiles.road_load(path, **CAR))
